/* Remarks that can apply to many logs, and so are made once for all of them. */
#ifndef MIEVLOG_LOGSET_REMARKS_H
#define MIEVLOG_LOGSET_REMARKS_H

#include "mievlog/base/basics.h"

enum remark {
    REMARK_CLOCK_WRONG,
    REMARK_CLOCK_UNSYNCHRONISED,
    REMARK_CLOCK_CORRECTED,
    REMARK_CUT_SHORT,
    REMARK_PASSED_OVER,
    REMARK_TAKEN_AS_ENDED,
    REMARK_UNDATED,
    REMARK_KINDS
};

/* Start from zeros. */
struct remarks {
    size_t counts[REMARK_KINDS];
    char names[REMARK_KINDS][MESSAGE_SIZE / 2];
};

/* `kinds` has a bit for each enum remark that applies to the file. */
void remarks_add(struct remarks *remarks, unsigned kinds, const char *path);
/* Writes a sentence without its capital and full stop. False if it applies to no file. */
bool describe_remark(const struct remarks *remarks, enum remark kind, char *to, size_t size);
void print_remarks(const struct remarks *remarks);

#endif
