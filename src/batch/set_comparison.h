/* Compares what a conversion would write with a file that is already there, to tell whether the log
 * has been converted before. */
#ifndef MIEVLOG_BATCH_SET_COMPARISON_H
#define MIEVLOG_BATCH_SET_COMPARISON_H

#include "mievlog/logset/logs.h"

#include <zlib.h>

/* SET_SHORTER ends before the log does, and SET_LONGER goes on after it. */
enum comparison_result { SET_UNDECIDED, SET_SAME, SET_SHORTER, SET_LONGER, SET_DIFFERENT };

struct set_comparison {
    struct sink sink; /* Takes the lines that would be written. */
    enum comparison_result result;
    gzFile existing; /* NULL unless it is open. */
    bool holds_records;
    bool start_is_enough, takes_any_decimal;
    uint64_t lines;
    char differing[STAMP_TEXT_SIZE]; /* The time of a record that differs, if one does. */
};

/* A later run can skip most of a log that has not changed. For that, the nanoseconds of a new
 * file's mtime are set to a hash of its log's size and mtime. The seconds stay, since backups go by
 * them. Where the mark is lost, the whole log is compared. */
enum { NO_MARK = -1 };
long mark_of_log(const struct log_file *log);
void mark_file(const char *path, long mark);
bool has_mark(const char *path, long mark);

/* False if the file cannot be opened. */
bool set_comparison_open(struct set_comparison *comparison, const char *path, enum file_kind kind);
/* Settles `result`, and closes the file. Does nothing if it is not open. */
void set_comparison_close(struct set_comparison *comparison);
/* The latest local time of a row in a set's file, which may be compressed; or `latest_us` if that
 * is later. */
int64_t latest_row_us(const char *path, int64_t latest_us);

/* Compares the file at `path` with a conversion of `log`, whatever the decimal mark and --mask-vin
 * were. It reads the log once more, so that must be no pipe. */
enum comparison_result compare_with_log(const struct context *context, const struct log_file *log,
                                        const char *path, enum file_kind kind,
                                        bool start_is_enough);

#endif
