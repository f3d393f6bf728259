/* Sums a history up: how well the cells have been tested, the pack's capacity, range and ageing,
 * and what repairs would gain. */
#ifndef MIEVLOG_HEALTH_SUMMARY_H
#define MIEVLOG_HEALTH_SUMMARY_H

#include "mievlog/health/history.h"
#include "mievlog/health/usage.h"

/* The consumption at which cars are compared. */
#define STANDARD_WH_PER_KM 125.0

/* A figure and the bounds that it lies within. If only those are known, `value` is UNKNOWN. */
struct bounds {
    double value, low, high;
};

/* How well the cells have been tested for one kind of fault. */
struct coverage {
    unsigned cells;       /* How many were tested; 1 if only the pack's lowest cell was. */
    double least_percent; /* The smallest fault that would have shown in all of them. */
    struct stamp time;    /* Of the oldest of those tests. */
};

/* The car's capacity figure against the measurement. */
enum gauge { GAUGE_UNTESTED, GAUGE_AGREES, GAUGE_TOO_HIGH, GAUGE_TOO_LOW };

/* Any figure may be UNKNOWN. */
struct pack_capacity {
    enum pack_variant variant;
    struct measurement typical; /* The median cell's. */
    enum gauge gauge;
    bool measured;    /* The measurement is good enough for the grade and the range. */
    bool may_be_new;  /* The pack may have been changed since the measurement. */
    enum basis basis; /* Of `ah`. */
    struct figure ah; /* The pack's, which is its weakest cell's. */
    double car_ah, new_ah;
    double percent; /* Of new. UNKNOWN for a pack that we do not know. */

    /* The finding of the cell that empties first, or NULL. It points into the history. */
    const struct finding *limit;
    bool gauge_misses_cell;   /* It will show charge left when that cell is empty. */
    double worst_share;       /* Of a typical cell's usable charge. */
    struct bounds typical_ah; /* By the measurement, or else what the car's figure allows. */
    struct bounds usable_ah;  /* From full until the gauge or the worst cell is at 10 %. */
    double standard_km;       /* The range at STANDARD_WH_PER_KM. */
};

/* The range on a full charge. Every figure is UNKNOWN without enough driving. */
struct range {
    struct bounds km;
    bool as_last_trip; /* There was enough driving in weather like the last trip's. */
    double wh_per_km, celsius;
    double cold_km, warm_km;
};

struct repair {
    size_t count; /* How many cells it takes, from the start of `worst_first`. */
    struct bounds gain_km;
};

enum { MOST_REPAIRS = 4 };
/* A repair that gains less is not worth taking the pack out for. */
#define LEAST_GAIN_KM 5.0

struct ageing {
    enum basis basis; /* BASIS_STOPS, BASIS_CAR, or BASIS_NONE if it is unknown. */
    struct stamp since;
    struct figure percent_per_year;
};

struct summary {
    struct coverage resistance, capacity;
    /* Tested for resistance or capacity, and tested for both. */
    unsigned cells_judged, cells_fully_judged;
    unsigned weak_count;
    double scores[CELL_SLOTS]; /* Higher is worse; UNKNOWN if untested. */
    int worst;                 /* A slot, or NOT_FOUND. */
    /* Without the cells that are misread or have changed since. */
    struct cap_result cap1, cap2;

    struct pack_capacity pack;
    struct ageing ageing;
    struct range range;
    size_t worst_first[CELL_SLOTS];
    struct repair repairs[MOST_REPAIRS];
    size_t repair_count;
    bool gains_known; /* If so, a repair that is not listed gains too little. */
};

/* The summary points into the history. */
void summarise(struct summary *summary, const struct history *history, const struct usage *usage);

#endif
