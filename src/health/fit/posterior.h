/* Works out how probable each fault of a cell is, given its bands. It knows nothing of findings. */
#ifndef MIEVLOG_HEALTH_POSTERIOR_H
#define MIEVLOG_HEALTH_POSTERIOR_H

#include "mievlog/health/history.h"

/* Cells are fitted in blocks of this many, which lets the compiler use vector instructions. */
enum { BLOCK_CELLS = 8, MOST_COLUMNS = 14 * BLOCK_CELLS };

/* Cells that have the same bands and the same priors, one to a column. */
struct fit_problem {
    enum chemistry chemistry;
    double offset_sd_v; /* How far an ordinary cell's reading may be off. */
    double low_sd;      /* How many points it may be low or high. */
    double fault_odds;  /* The prior odds of a fault, relative to a single cell's. */
    double sag_sd;      /* How much more or less than the typical cell it may sag, as a share. */
    double scatter_v;   /* How far its bands stray from a smooth curve, if by more than usual. */
    double loss_limit, low_limit; /* Beyond these a cell is worn (a share) or low (points). */
    const struct band *bands[MOST_BANDS]; /* The fullest first. */
    float volts[MOST_BANDS][MOST_COLUMNS];
    size_t band_count, column_count;
};

/* `loss` and `unusable` are shares, `low` is in points, and `offset` is in volts if misread. */
struct posterior {
    /* Probabilities. `behind` is that of being misread, low or short of usable charge. */
    double misread, worn, is_low, behind;
    double faulty; /* The probability of being misread, worn or low. */
    struct figure loss, low, offset, unusable;
};

void weigh_hypotheses(const struct fit_problem *problem, struct posterior posteriors[MOST_COLUMNS]);

#endif
