/* Wording and tables that the text and HTML reports share. */
#ifndef MIEVLOG_REPORT_WORDS_H
#define MIEVLOG_REPORT_WORDS_H

#include "mievlog/report/report.h"

struct label {
    char text[64];
};

/* Fills in the car's verdict, evidence and limits. */
void judge(struct car_report *car);

/* "1G, no. 7" */
struct label cell_label(const struct car_report *car, size_t slot);
/* "2017-04-15 19:21", cut to `length` characters. */
struct label time_label(struct stamp time, size_t length);
/* "-" if unknown. */
struct label number_label(double value, unsigned decimals);
struct label car_label(const struct car_report *car, bool whole_vin);
const char *charge_kind(enum episode_kind kind);
/* The last voltage heard, or UNKNOWN. */
double last_cell_volts(const struct car_report *car, size_t slot);
void describe_input(const struct report *report, char *to, size_t size);

enum { DATE_LENGTH = 10, MINUTE_LENGTH = 16, GRID_COLUMNS = 12 };

/* A table of text; the first row is its header. */
struct grid {
    const char *title;
    struct label (*rows)[GRID_COLUMNS];
    size_t row_count, column_count;
};

enum grid_kind { GRID_CELLS, GRID_HISTORY, GRID_TRIPS, GRID_CHARGES, GRID_KINDS };

/* Columns in which nothing is known are left out. Free its rows. */
struct grid make_grid(const struct car_report *car, enum grid_kind kind);

#endif
