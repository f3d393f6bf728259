/* OBDZero's two procedures, CAP1 and CAP2, which measure each cell's capacity from its voltage at
 * rest. capacity.c describes them. */
#ifndef MIEVLOG_MODEL_CAPACITY_H
#define MIEVLOG_MODEL_CAPACITY_H

#include "mievlog/car/pack.h"
#include "mievlog/model/journey.h"

/* A channel is one cell's slot, or the pack's highest, mean or lowest cell. Those three come after
 * the slots, and serve cars that send no cell voltages. */
enum { CHANNEL_HIGHEST = CELL_SLOTS, CHANNEL_MEAN, CHANNEL_LOWEST, CELL_CHANNELS };

/* OBDZero's rest times: a cell's voltage has settled after 30 minutes, and nearly so after 15. */
#define PROVISIONAL_REST_US (15 * MINUTE)
#define FULL_REST_US (30 * MINUTE)

/* What a measurement is waiting for. */
enum capacity_step {
    STEP_DISCHARGE,
    STEP_REST_LOW,
    STEP_CHARGE, /* CAP2 only, as is the next. */
    STEP_REST_HIGH,
    STEP_DONE,
};

struct cap_result {
    unsigned serial;  /* Counts the measurements; 0 before the first. */
    bool provisional; /* The rest was shorter than FULL_REST_US. */
    bool shallow;     /* A CAP1 taken while the pack was too full. */
    struct stamp time;
    double celsius;
    double ah[CELL_CHANNELS];
};

struct spread {
    double highest, mean, lowest;
};

struct capacity {
    struct cap_result cap1, cap2;
    enum capacity_step cap1_step, cap2_step;
    const char *abandoned; /* Why the last CAP2 came to nothing, or NULL. */
    /* For CAP2: each cell's SoC at the low rest, and its rise since. */
    double low_soc[CELL_CHANNELS], soc_rise[CELL_CHANNELS];
    double low_soc1; /* The car's SoC1 and the model's totals at the low rest. */
    struct totals low_totals;
    double charged_ah;
    double last_soc1;
    bool cap1_open, cap2_open; /* The present rest has already given a result. */
};

/* The conditions that all the cell readings of one moment share. */
struct rest_reading {
    const struct inputs *now;
    const struct totals *totals;
    struct stamp time;
    int64_t rest_us;
    double celsius, mean_soc, lowest_soc;
    double zero_amps; /* What the current sensor adds to every reading. */
};

void capacity_init(struct capacity *capacity);
/* Moves CAP1 and CAP2 on to their next step. Call it at every tick. */
void capacity_update(struct capacity *capacity, const struct rest_reading *state);
/* Takes one channel's SoC, worked out from its voltage after at least the provisional rest. */
void capacity_add_reading(struct capacity *capacity, const struct rest_reading *state,
                          size_t channel, double soc);
/* Call this when charge has flowed without being logged. It abandons what depends on the count. */
void capacity_lose_count(struct capacity *capacity);

/* Returns UNKNOWN outside 5 to 120 Ah. No cell that fits this car holds less or more, so such a
 * result comes from bad data. */
static inline double possible_capacity(double ah)
{
    return ah >= 5 && ah <= 120 ? ah : UNKNOWN;
}

static inline bool cap_is_proper(const struct cap_result *cap)
{
    return cap->serial && !cap->provisional && !cap->shallow;
}

/* The highest, mean and lowest capacity: of the cells if any were read, else of the other
 * channels. */
struct spread cap_spread(const struct cap_result *cap);

#endif
