/* The outputs that only the `log` job has. */
#ifndef MIEVLOG_LIVE_LOG_OUTPUTS_H
#define MIEVLOG_LIVE_LOG_OUTPUTS_H

#include "mievlog/app/file_outputs.h"
#include "mievlog/view/output.h"
#include "write/disk.h"

/* The sets of files, standard output, standard error and MQTT. */
extern const struct output files_output, rows_output, messages_output, mqtt_output;

/* What files_output opens. The recorder uses it directly for what concerns no other output. */
struct log_files {
    struct outputs *outputs;
    struct disk *disk;
    struct sink *sinks[FILE_KINDS];
    struct file_outputs set;
    char decimal; /* The decimal mark. It is looked up once, since that reads the locale's files. */
    unsigned sets; /* How many have been begun. The disk may be behind. */
    int64_t flushed_us;
    struct disk_status status;     /* At the last view. */
    struct disk_tally reported;    /* The tally when writing last resumed. */
    char error_text[MESSAGE_SIZE]; /* The present error; empty while all is well. */
};

/* See disk_next_set. */
void files_next_set(struct log_files *files, bool shares_clock);
/* Takes the place of outputs_close; see disk_close. A `summary` that is not empty goes to Info_.
 * The names of the files are then appended to it. */
void files_close(struct log_files *files, bool keep_data, char summary[MESSAGE_SIZE],
                 struct error *failure);

#endif
