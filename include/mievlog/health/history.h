/* The battery over its life: dated findings, what has been tested, measurements and changes. It
 * grows by a few hundred bytes for each outing. */
#ifndef MIEVLOG_HEALTH_HISTORY_H
#define MIEVLOG_HEALTH_HISTORY_H

#include "mievlog/health/evidence.h"
#include "mievlog/health/life.h"

/* Below this charge the car goes into turtle mode, so range is counted down to here. */
#define TURTLE_SOC 10.0

/* The original cells' rating, and the one base for "new". */
#define NEW_CELL_AH 50.0

/* The SoC of a cell when the median cell is at `median_soc`, if it holds `loss` (a share) less and
 * is `low` points low when full. */
static inline double own_soc(double median_soc, double loss, double low)
{
    return 100 - low - (100 - median_soc) / (1 - loss);
}

/* How far above the median cell such a cell rests. */
static inline double expected_offset_v(const struct rest_curve *curve, double median_soc,
                                       double loss, double low)
{
    return rest_curve_volts(curve, own_soc(median_soc, loss, low)) -
           rest_curve_volts(curve, median_soc);
}

/* The charge that such a cell gives from full down to turtle mode, as a share of a typical
 * cell's. */
static inline double usable_share(double loss, double low)
{
    return (1 - loss) * (1 - clamp(low / (100 - TURTLE_SOC), 0, 1));
}

enum trend { TREND_UNKNOWN, TREND_STEADY, TREND_WORSE, TREND_BETTER };

struct finding {
    size_t subject;
    enum finding_kind kind;
    enum basis basis;
    bool of_module; /* The cell has it together with the others of its module. */
    double figure, error;
    unsigned number; /* For the highest or lowest cell: its number by the battery unit, or 0. */
    unsigned times;  /* In how many outings it has been seen. */
    struct stamp since;
    struct origin last;
    bool cleared;
    struct stamp cleared_on;
    bool reads_otherwise; /* The cell's bands have changed since it was last seen. */
    struct origin changed_in;

    /* What the trend follows, in per cent: extra resistance, or the charge that cannot be used. */
    struct figure severity, first_severity;
    struct stamp trend_since; /* The time of `first_severity`. */
    /* From the fit: the cell's likeliest state, and the band in which it was furthest off. */
    double loss, low, offset_v;
    double furthest_soc, furthest_v;
    bool seen_at_rest; /* It was well under the others in a band with little sag. */
};

/* The figure that counts for a cell: the newest, unless a recent one was more exact. */
struct result {
    struct finding_test test;
    struct stamp time;
};

/* The three faults that every cell has a figure for, whether or not it has a finding. */
enum weakness { WEAK_RESISTANCE, WEAK_CAPACITY, WEAK_LOW, WEAKNESSES };
enum { TREND_POINTS = 48 };

struct trend_point {
    struct stamp time;
    float figures[CELL_CHANNELS][WEAKNESSES];
};

struct history {
    enum chemistry chemistry;
    enum pack_variant variant;
    unsigned cells;       /* In series; 0 if unknown. */
    struct origin newest; /* The latest outing. */
    double new_ah;
    double car_ah; /* The car's capacity figure, and when it was last known. */
    int64_t car_ah_us;

    struct finding *findings;
    size_t finding_count;
    struct result results[CELL_CHANNELS][WEAKNESSES];
    struct readout readout;
    struct profile by_soc, by_amps;
    struct trend_point trend[TREND_POINTS];
    size_t trend_count;
    struct cap_result cap1, cap2;
    struct measurements measurements;
    struct life life;

    struct figure excess[CELL_CHANNELS]; /* The evidence's, pooled over the latest outings. */
    int64_t excess_us;

    struct band_table bands, first_bands;
    int64_t fitted_us;
    unsigned numbers[2]; /* Of the highest and the lowest cell, as last known. */
    /* How many cells are high, if they are too many to blame any one; else 0. */
    unsigned high_cells;
    bool has_cells;
    bool needs_fit;    /* It has bands that no fit has seen. */
    bool by_soc_tests; /* Whether the bands in `by_soc` were enough to test capacity. */
};

void history_init(struct history *history, const struct model_settings *settings);
void history_free(struct history *history);
/* `to` must have been initialised, or be all zeros. */
void history_copy(struct history *to, const struct history *from);
/* Add the oldest evidence first, and call history_conclude before looking at the findings. The
 * evidence's tests of resistance are filled in here, since they rest on earlier outings too. */
void history_add(struct history *history, struct evidence *evidence);
void history_conclude(struct history *history);

/* Whether the fit over the bands (cell_fit.c) gives this kind. A cell has at most one of these. */
static inline bool is_from_fit(enum finding_kind kind)
{
    return kind == FINDING_MISREAD || finding_traits[kind].costs_charge;
}

/* A finding stands unless it has been cleared, or another finding explains it or puts the cell's
 * reading in doubt. */
bool finding_stands(const struct history *history, const struct finding *finding);
enum trend finding_trend(const struct finding *finding);
/* The finding from the fit that stands for this cell, or NULL. */
const struct finding *history_fitted(const struct history *history, size_t channel);
/* A bit for each kind of finding that stands. */
unsigned history_kinds(const struct history *history, size_t subject);
/* Whether the subject is free of faulty readings. */
bool history_believes(const struct history *history, size_t subject);
bool history_is_weak(const struct history *history, size_t subject);

#endif
