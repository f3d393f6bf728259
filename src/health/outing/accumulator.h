/* The sums that an outing's readings are gathered into, and the tests that read them.
 *
 * Every sum is of deviations: a cell's volts less the pack's mean at the last frame 373, which
 * carries the pack's voltage and current. What all cells share (polarisation, charge level, a stale
 * current) cancels in a deviation, so frames need no times of their own. Absolute volts would give
 * each module a different share of the polarisation.
 *
 * In a cell's line_sums, x is the current in A, and y is its deviation in V. */
#ifndef MIEVLOG_HEALTH_ACCUMULATOR_H
#define MIEVLOG_HEALTH_ACCUMULATOR_H

#include "mievlog/health/evidence.h"
#include "mievlog/model/model.h"
#include "sag.h"

/* The least driving that tests resistance: about five minutes. */
#define LEAST_DRIVE_S 285.0
/* The least rapid charging that does, provided that its opening ramp was logged. */
#define LEAST_RAPID_S 60.0
/* An old cell's instant resistance at 20 °C, until a drive has measured it. */
#define USUAL_OHM 0.0011
/* About how a cell's rest voltage falls with the charge drawn. */
#define FALL_V_PER_AH 0.012
/* The fewest cells whose median is reliable enough to compare a cell with. */
enum { LEAST_CELLS = 20 };

/* Sums over the ticks of a stop. `stop` has the figures of the last. */
struct stop_sums {
    struct stop stop;
    int64_t from_us;
    double count, mean_v, sag_amps, busy_amps, unknown_amps, unknown_share;
};

/* The sag that a car had as it opened a log parked: what the recovery of its voltage shows, and
 * what it could have had besides. */
struct opening {
    double left_v, unseen_v;
};

/* The run that the stops belong to. After a gap, it waits for the car's figures to show whether
 * charge has flowed. */
struct run {
    unsigned serial;
    bool awaits_figures;
    int64_t last_us, gap_end_us;
    double gap_s; /* Negative if time ran back. */
    struct opening opening;
    bool is_settling, has_rested; /* It has stood since the gap, and it did so during the gap. */
    int64_t settling_since_us;
    double first_v, first_sag_v; /* The mean cell's voltage then, and its modelled sag. */
    double soc, odometer_km;     /* As last known. */
};

/* About 1 Ah of one kind of load. */
struct band_sums {
    enum load load;
    double from_ah, gap_s;
    double count, amps, mean_v, fast_amps, slow_amps, assumed_amps, unknown_share,
        ah;                    /* Sums over the frames 373. */
    double car_count, car_soc; /* Sums over those with SoC1 known. */
    struct opening opening;
    struct stop_sums stop; /* Its best. */
    struct line_sums cells[CELL_CHANNELS];
};

/* Readings in a row that stay together, and how far the pack's mean ranged meanwhile. */
struct plateau {
    unsigned count;
    double low_v, high_v;
    /* The three lowest means, and the three highest with their sign reversed. */
    double lowest_means[3], highest_means[3];
};

/* What is kept of one cell's readings to find faulty ones. */
struct cell_stats {
    double heard, invalid;
    double heard_by_others; /* `letters_heard` for its letter when this cell was last heard. */
    /* At its last reading: its volts, those of the other cell in its frame, and the pack's mean. */
    double volts, mate_v, mean_v;
    int64_t time_us;
    struct plateau plateau;
    double stuck_readings;
    /* [0] counts all jumps, [1] those that no resistance could explain; each down, then up. */
    unsigned jumps[2][2];
};

/* `off` counts the readings that were far from their module's; `off_celsius` sums how far. */
struct sensor_stats {
    double heard, invalid, off, off_celsius, celsius;
    int64_t time_us;
};

/* The last 373, and what the model knew then. */
struct moment {
    int64_t time_us;
    int64_t apart_us; /* From the one before. */
    double mean_v, amps, ah;
    bool driving;
    /* What resistance is fitted against; UNKNOWN if this moment is no test of it. */
    double load_amps;
};

/* The sums for resistance. One short trip is too little to test it, so these carry over from outing
 * to outing until they suffice. */
struct slopes {
    int64_t since_us;
    double driven_s, sparse_s; /* `sparse_s` is the part in which current was logged seldom. */
    double rapid_s, first_rapid_a, most_rapid_a; /* All 0 unless they are of a rapid charge. */
    struct fit pack;
    struct fit pack_with_lag; /* Against the current plus the share of its past that still sags. */
    struct fit cells[CELL_CHANNELS];
    struct line_sums by_amps[AMP_BANDS][CELL_CHANNELS];
};

struct accumulator {
    const struct model *model;
    struct band_sums *bands; /* Room for MOST_BANDS. */
    /* These outlast an outing. */
    struct slopes *slopes;
    struct sag sag;
    struct run run;
    double ohm, ohm_celsius; /* The typical cell's instant resistance, as last measured. */

    /* The rest starts afresh with each outing. */
    struct moment now;
    bool from_values; /* Fed from a file of values, where a missing reading is no fault. */
    double driven_s, charged_s, rapid_ah, low_mean_v, high_mean_v;
    /* Readings of each letter A to H, over all modules. */
    double letters_heard[MODULE_CELLS];
    struct cell_stats cell_stats[CELL_CHANNELS];
    struct sensor_stats sensors[SENSOR_SLOTS];
    /* For the mean of how much colder than the pack each module ran: the sum and the count. */
    double colder_by[MODULES], colder_count[MODULES];
    /* How many of the battery unit's replies contradict 373's highest or lowest cell, less those
     * that agree. A positive count means that a bridge on the bus rewrites the frame. */
    int rewritten[CELL_CHANNELS];
    int64_t start_us, sampled_us;
    struct stop_sums stop;
    struct band_sums *band, *open_bands[LOADS]; /* Each may be NULL. */
    size_t band_count;
};

static inline bool slopes_suffice(const struct slopes *slopes)
{
    return slopes->driven_s >= LEAST_DRIVE_S ||
           (slopes->rapid_s >= LEAST_RAPID_S && 2 * slopes->first_rapid_a < slopes->most_rapid_a);
}

/* accumulator.c */
void accumulator_init(struct accumulator *acc, const struct model *model);
void accumulator_free(struct accumulator *acc);
void accumulator_begin_outing(struct accumulator *acc);
void accumulator_add_current(struct accumulator *acc);
void accumulator_add_cell(struct accumulator *acc, size_t slot);
void accumulator_add_sensors(struct accumulator *acc);
/* The typical cell's instant resistance: this outing's, else the last known, else the usual one. */
double accumulator_ohm(const struct accumulator *acc);
bool accumulator_knows_ohm(const struct accumulator *acc);
double usual_ohm(const struct accumulator *acc);

/* stops.c. Call the first at each of the model's ticks. `median_v` is how far the median cell reads
 * above the pack's mean. */
void accumulator_add_tick(struct accumulator *acc);
struct stop stop_of(const struct accumulator *acc, const struct band_sums *band, double median_v,
                    const struct rest_curve *curve);

/* What the tests of one outing share. The judge_ and measure_ functions must run in the order in
 * which they are declared below. */
struct analysis {
    const struct accumulator *acc;
    struct evidence *evidence;
    bool believed[CELL_CHANNELS];
    double typical_mohm;
    struct resistance excess[CELL_CHANNELS]; /* Over the median cell's; may be UNKNOWN. */
};

/* The median of the believed cells' values. Without cell data it is 0, so that the highest and
 * lowest cell are compared with the pack's mean. */
double analysis_median(const struct analysis *analysis, const double values[CELL_CHANNELS]);

void judge_readings(struct analysis *analysis);
void measure_resistance(struct analysis *analysis);
void judge_sensors(struct analysis *analysis);
void measure_offsets(struct analysis *analysis);

/* pack_variant.c. Returns PACK_UNSEEN if the car's present values do not show the kind. */
enum pack_variant find_pack_variant(const struct model *model);

#endif
