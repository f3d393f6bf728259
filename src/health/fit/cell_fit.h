/* Each cell's capacity, balance and reading error, from one fit over the table of bands. */
#ifndef MIEVLOG_HEALTH_CELL_FIT_H
#define MIEVLOG_HEALTH_CELL_FIT_H

#include "mievlog/health/history.h"

struct estimate {
    enum finding_kind kind; /* Misread, capacity, low or behind; FINDING_KINDS for none. */
    bool ordinary;          /* Most likely it has none of those. */
    bool of_module;         /* All is its module's, whose cells read alike. */
    struct figure loss_percent, low_points, offset_mv;
    struct figure unusable_percent; /* Of a typical cell's charge between full and 10 %. */
    double least_percent; /* The least loss that would have shown; UNKNOWN if over 40 %. */
};

/* `excess` is how much more resistance each cell is known to have, as a share, or 0. A cell that
 * has no band gets no finding, and is not ordinary either. */
void fit_cells(const struct band_table *table, enum chemistry chemistry,
               const double excess[CELL_CHANNELS], struct estimate estimates[CELL_CHANNELS]);

#endif
