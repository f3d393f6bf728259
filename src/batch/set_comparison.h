/* Compares what a conversion would write with a file that is already there, to tell whether the log
 * has been converted before. */
#ifndef MIEVLOG_BATCH_SET_COMPARISON_H
#define MIEVLOG_BATCH_SET_COMPARISON_H

#include "mievlog/base/atomic_file.h"
#include "mievlog/logset/logs.h"

#include <zlib.h>

enum comparison_result { SET_UNDECIDED, SET_SAME, SET_SHORTER, SET_DIFFERENT };

struct set_comparison {
    struct sink sink; /* Takes the lines that would be written. */
    enum comparison_result result;
    gzFile existing; /* NULL unless it is open. */
    bool holds_records;
    uint64_t lines, enough_lines;
};

/* False if the file cannot be opened. Unless `whole` is set, only the start is compared if the log
 * has not changed since the file was written. */
bool set_comparison_open(struct set_comparison *comparison, const char *path, enum file_kind kind,
                         const struct log_file *log, bool whole);
/* Settles `result`, and closes the file. Does nothing if it is not open. */
void set_comparison_close(struct set_comparison *comparison);
/* Gives closed files that may lack the end of their log its time of change, so that a later run
 * compares them whole. */
bool mark_as_cut(const struct atomic_file atomics[FILE_KINDS], const struct log_file *log,
                 struct error *error);

#endif
