/* What a history comes to: how far it has been tested, its capacity, and the worth of repairs. */
#ifndef MIEVLOG_HEALTH_SUMMARY_H
#define MIEVLOG_HEALTH_SUMMARY_H

#include "mievlog/health/history.h"

/* The cells' rating, and the one base for "new". */
#define NEW_CELL_AH 50.0

struct coverage {
    unsigned cells;       /* That were tested; 1 if only the pack's lowest cell was. */
    double least_percent; /* The smallest fault that would have shown in all of them. */
    struct stamp time;    /* Of the oldest of those tests. */
};

struct repair {
    size_t count; /* The first so many of `worst_first`. */
    double gain_km;
};

enum { MOST_REPAIRS = 4 };

struct summary {
    struct coverage resistance, capacity;
    unsigned cells_judged; /* For either. */
    unsigned weak_count;
    double scores[CELL_SLOTS]; /* 1 is the threshold of a finding; UNKNOWN if untested. */
    int worst;                 /* A slot, or NOT_FOUND. */

    /* Without the cells that are misread or have changed since. */
    struct measurement cap1, cap2;
    enum oddity oddity;
    enum basis basis;
    double capacity_ah, typical_ah, new_ah; /* The pack's, by that basis, and its typical cell's. */
    double percent;                         /* Of new. UNKNOWN for a pack that we do not know. */
    struct stamp measured;

    size_t worst_first[CELL_SLOTS];
    struct repair repairs[MOST_REPAIRS];
    size_t repair_count;
};

/* What the history does not hold. Any figure may be UNKNOWN. */
struct circumstances {
    const struct model_settings *settings;
    unsigned cells;
    double car_ah, wh_per_km;
};

void summarise(struct summary *summary, const struct history *history,
               const struct circumstances *car);

#endif
