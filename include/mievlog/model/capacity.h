/* The two capacity measurements, CAP1 and CAP2. */
#ifndef MIEVLOG_MODEL_CAPACITY_H
#define MIEVLOG_MODEL_CAPACITY_H

#include "mievlog/car/pack.h"
#include "mievlog/model/journey.h"

/* After the cells come the pack's highest, mean and lowest, for cars without cell data. */
enum { GAUGE_HIGHEST = CELL_SLOTS, GAUGE_MEAN, GAUGE_LOWEST, GAUGES };

#define PROVISIONAL_REST_US (15 * MINUTE)
#define FULL_REST_US (30 * MINUTE)

enum capacity_step {
    STEP_DISCHARGE,
    STEP_REST_LOW,
    STEP_CHARGE, /* CAP2 only, as is the next. */
    STEP_REST_HIGH,
    STEP_DONE,
};

struct measurement {
    unsigned serial; /* Counts the measurements; 0 before the first. */
    bool provisional;
    struct stamp time;
    double celsius;
    double ah[GAUGES];
};

struct spread {
    double highest, mean, lowest;
};

struct capacity {
    struct measurement cap1, cap2;
    enum capacity_step cap1_step, cap2_step;
    const char *abandoned; /* Why the last CAP2 came to nothing, or NULL. */
    double low_soc[GAUGES], soc_rise[GAUGES];
    struct totals at_low;
    double charged_ah;
    bool cap1_open, cap2_open; /* The present rest has already given a result. */
};

/* What holds for all the readings of one moment. */
struct rest_reading {
    const struct inputs *now;
    const struct totals *totals;
    struct stamp time;
    int64_t rest_us;
    double celsius;
};

void capacity_init(struct capacity *capacity);
void capacity_update(struct capacity *capacity, const struct rest_reading *state);
/* One cell's state of charge, read after at least the provisional rest. */
void capacity_take(struct capacity *capacity, const struct rest_reading *state, size_t gauge,
                   double soc);
/* Charge has moved while nobody counted. */
void capacity_lose_count(struct capacity *capacity);

/* CAP2, unless CAP1 is all there is or is of a later occasion. */
const struct measurement *capacity_best(const struct capacity *capacity);
struct spread measurement_spread(const struct measurement *measurement);

#endif
