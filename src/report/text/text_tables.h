/* The tables that the text and HTML reports share. */
#ifndef MIEVLOG_REPORT_TEXT_TABLES_H
#define MIEVLOG_REPORT_TEXT_TABLES_H

#include "../labels.h"

enum { GRID_COLUMNS = 12 };

/* A table of text; the first row is its header. */
struct grid {
    const char *title;
    struct label (*rows)[GRID_COLUMNS];
    size_t row_count, column_count;
};

enum grid_kind {
    GRID_FINDINGS,
    GRID_CELLS,
    GRID_EVENTS,
    GRID_HISTORY,
    GRID_MONTHS,
    GRID_TRIPS,
    GRID_CHARGES,
    GRID_KINDS
};

/* Columns in which nothing is known are left out. Free its rows. */
struct grid make_grid(const struct car_report *car, enum grid_kind kind);
/* Keeps only the first or the last `count` rows below the header. Returns how many it dropped. */
size_t shorten_grid(struct grid *grid, size_t count, bool keep_last);

#endif
