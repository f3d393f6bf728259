/* One of the report's tables alone, as CSV or JSON lines. */
#ifndef MIEVLOG_REPORT_LIST_H
#define MIEVLOG_REPORT_LIST_H

#include "mievlog/report/report.h"

struct list_style {
    bool json_lines;
    char separator, decimal;
};

/* `name` is one of the choices of --list. The table is that of the car that was logged last. */
void report_write_list(struct sink *out, const struct report *report, const char *name,
                       struct list_style style);

#endif
