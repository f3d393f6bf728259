/* Compares what a conversion would write with a file that is already there, to tell whether the log
 * has been converted before. */
#ifndef MIEVLOG_BATCH_SET_COMPARISON_H
#define MIEVLOG_BATCH_SET_COMPARISON_H

#include "mievlog/logset/logs.h"

#include <time.h>
#include <zlib.h>

enum comparison_result { SET_UNDECIDED, SET_SAME, SET_SHORTER, SET_DIFFERENT };

struct set_comparison {
    struct sink sink; /* Takes the lines that would be written. */
    enum comparison_result result;
    gzFile existing; /* NULL unless it is open. */
    bool holds_records;
    bool start_is_enough, takes_any_decimal;
    uint64_t lines;
};

/* A set's files are given the mtime that their log had before it was read, so that a later run can
 * tell that it has not changed. This is that time, or UTIME_OMIT if it would prove nothing. */
struct timespec settled_mtime(const struct log_file *log);
bool has_mtime(const char *path, struct timespec mtime);

/* False if the file cannot be opened. */
bool set_comparison_open(struct set_comparison *comparison, const char *path, enum file_kind kind);
/* Settles `result`, and closes the file. Does nothing if it is not open. */
void set_comparison_close(struct set_comparison *comparison);

/* Whether the file at `path` begins as a conversion of `log` does, whatever the decimal mark and
 * --mask-vin were. It reads the log's start once more, so that must be no pipe. */
bool set_begins_like(const struct context *context, const struct log_file *log, const char *path,
                     enum file_kind kind, bool uncorrected);

#endif
