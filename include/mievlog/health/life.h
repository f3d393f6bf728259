/* What the history keeps of the pack's life: the changes that were made to it, and its figures
 * before and after them. */
#ifndef MIEVLOG_HEALTH_LIFE_H
#define MIEVLOG_HEALTH_LIFE_H

#include "mievlog/health/bands.h"

/* The figures at the end of one outing, or of several in a row. Either may be UNKNOWN. */
struct checkup {
    struct stamp time;
    unsigned outing;
    double car_ah, standard_km;
};

enum change_kind {
    CHANGE_PACK,
    CHANGE_CELLS, /* Cells that were worn or low no longer are. */
    CHANGE_GAUGE  /* The car's capacity figure jumped, with no change of pack. */
};

struct change {
    enum change_kind kind;
    struct origin first; /* The first outing after it. */
    bool cells[CELL_SLOTS];
    struct checkup before, after;
};

/* How each cell's resistance differs from its neighbours', pooled over outings. It is as much a
 * pack's own as a fingerprint. Start from zeros. */
struct fingerprint {
    struct origin since;
    double celsius; /* The pack's, in the last of them. */
    double percent[CELL_SLOTS];
    double weight[CELL_SLOTS]; /* One over the variance; 0 if the cell was not tested. */
};

/* Start from zeros. */
struct life {
    struct checkup *checkups; /* Oldest first, as are the changes. */
    struct change *changes;
    size_t checkup_count, change_count;
    /* The pack's fingerprint, and that of the latest outings if they have not yet matched it. */
    struct fingerprint known, unmatched;
    unsigned unmatched_count;
    unsigned matched; /* The last outing that was of the known pack for sure. */
};

#endif
