/* Tells from its first bytes which of OBDZero's files a log is, since it may have any name. */
#ifndef MIEVLOG_INPUT_SNIFF_H
#define MIEVLOG_INPUT_SNIFF_H

#include "mievlog/input/reader.h"

enum content {
    CONTENT_PID,
    CONTENT_PID_INT,
    CONTENT_OBD,
    CONTENT_INFO,
    CONTENT_CELLS,
    CONTENT_TEMPERATURES,
    CONTENT_CALC,
    CONTENT_OTHER_LOG,
    CONTENT_UNKNOWN, /* No log, or one without any data in what was read. */
};

static inline bool is_part_of_set(enum content content)
{
    return content != CONTENT_OTHER_LOG && content != CONTENT_UNKNOWN;
}

struct sniffed {
    enum content content;
    int64_t start_us; /* The first time in one of OBDZero's files; NEVER if it has none. */
};

/* Judges by `head` alone. */
struct sniffed sniff_head(const struct reader_options *options, struct span head);
/* Reads as far as it takes. */
struct sniffed sniff_source(const struct reader_options *options, struct source *source);

#endif
