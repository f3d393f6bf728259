/* Finding logs and reading them into a pipeline. */
#ifndef MIEVLOG_RUN_LOGS_H
#define MIEVLOG_RUN_LOGS_H

#include "mievlog/run/context.h"

#include "mievlog/input/reader.h"
#include "mievlog/output/pivot.h"

struct log_file {
    char *path;
    uint64_t size;
    bool regular;
    bool in_folder; /* It was not named, so it need not be a log. */
};

struct log_list {
    struct log_file *files;
    size_t count;
    uint64_t bytes;
    size_t unreadable; /* Folders. */
};

/* The operands, with folders searched in order of name. No operand means standard input. */
struct log_list list_logs(const struct settings *settings);
void log_list_free(struct log_list *list);
const char *log_name(const struct log_file *file);

struct reading_job {
    const struct context *context;
    struct pipeline *pipeline;
    int64_t skip_until_us; /* Frames at the start, up to this time, are known already. 0: none. */

    /* Optional, as in struct reader_output. */
    void *owner;
    enum verdict (*on_row)(void *owner, const struct logged_row *row);
    bool (*on_progress)(void *owner, uint64_t done, uint64_t total);

    const struct reader *reader;   /* While reading. */
    struct reader_summary summary; /* Afterwards. */
    struct error error;
};

enum read_result { READ_DONE, READ_NO_LOG, READ_FAILED };

enum read_result read_log(struct reading_job *job, const struct log_file *file);
/* A line from a device that is not on CAN. */
enum verdict decode_text(struct pipeline *pipeline, struct stamp time, struct span text,
                         bool unfinished);

/* "9 damaged lines skipped: ...; 3 overflows". False, and empty, if there was none of either. */
bool describe_damage(const struct tally *tally, char *to, size_t size);
/* All that the user should know of a log that has been read. */
void tell_about_log(const struct reading_job *job, const struct log_file *file);

#endif
