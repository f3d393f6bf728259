/* The set in the output folder that a log is converted to. */
#ifndef MIEVLOG_BATCH_OUTPUT_SET_H
#define MIEVLOG_BATCH_OUTPUT_SET_H

#include "mievlog/base/file_id.h"
#include "mievlog/logset/logs.h"

struct output_set {
    const struct context *context;
    const struct log_list *list;
    const struct log_file *file;
    struct file_id input;

    /* Set by output_set_choose. */
    char stamp[STAMP_FILE_SIZE];
    bool holds_input;  /* The log is itself one of its files. */
    bool is_doubtful;  /* It is there, and may be another log's. */
    bool has_old_time; /* It was made before the log's times were corrected. */
};

/* Chooses the stamp, which is none of `taken`. `first` is the time of the log's first frame, to
 * which `correction_us` has been added. */
void output_set_choose(struct output_set *set, const struct name_map *taken, struct stamp first,
                       int64_t correction_us);
/* Free the result. */
char *output_set_path(const struct output_set *set, enum file_kind kind, bool compressed);

/* Whether the set's Info_ file, or the lack of one, says something else of the clock than it
 * should. */
bool output_set_needs_info(const struct output_set *set);
/* An Info_ file that is there keeps its name, whatever the settings say. */
bool output_set_compresses_info(const struct output_set *set);
/* Writes the lines that the Info_ file has, and then one on the clock. */
void output_set_write_info(const struct output_set *set, struct obdzero *files, struct stamp time);

#endif
