/* What one outing shows of each cell, sensor and module. An outing is a drive or a charge with the
 * standing around it, however many logs it was written to. */
#ifndef MIEVLOG_HEALTH_EVIDENCE_H
#define MIEVLOG_HEALTH_EVIDENCE_H

#include "mievlog/health/measurement.h"

/* Findings that are equally serious are listed in this order. */
enum finding_kind {
    /* Faulty readings. The first two apply to temperature sensors too. */
    FINDING_INVALID,
    FINDING_SILENT,
    FINDING_STUCK,
    FINDING_JUMPING,
    FINDING_OPPOSITE,
    FINDING_HIGH,
    FINDING_MISREAD,
    /* Faults of the cell itself. */
    FINDING_RESISTANCE,
    FINDING_CAPACITY,
    FINDING_LOW,
    FINDING_BEHIND, /* Worn, low or misread: the logs cannot tell which. */
    /* Faults of a temperature sensor (the first) or of a whole module. */
    FINDING_OUTLIER,
    FINDING_COLD_MODULE,
    FINDING_MODULE_RESISTANCE,
    FINDING_KINDS
};

struct finding_traits {
    int reading_rank;  /* 0 unless the reading is at fault. A higher rank explains a lower one. */
    bool is_count;     /* Its figure counts readings, and is no size of a fault. */
    bool costs_charge; /* The cell has less charge to give than the others. */
    bool is_resistance;
};

extern const struct finding_traits finding_traits[FINDING_KINDS];

/* A subject is what a finding is about. Subjects are numbered: first the cell channels, then the
 * temperature sensors, then the modules. */
enum {
    FIRST_SENSOR = CELL_CHANNELS,
    FIRST_MODULE = FIRST_SENSOR + SENSOR_SLOTS,
    SUBJECTS = FIRST_MODULE + MODULES
};

/* The least extra resistance that is a finding. The cells of a healthy real pack differ by a tenth,
 * so a quarter is beyond doubt. */
#define RESISTANCE_EXCESS_PERCENT 25.0
/* The least loss of capacity that is a finding. A smaller one cannot be told from the spread of a
 * healthy pack, even by a measurement or a wide span of charge. */
#define CAPACITY_LOSS_PERCENT 10.0
/* The least imbalance that is a finding, in points of charge. Near full, it is three 5 mV steps of
 * a cell's reading. */
#define LOW_POINTS 4.0

/* Resistance rises by this factor for each degree colder. */
#define RESISTANCE_PER_DEGREE 1.03
/* The temperature at which resistances are compared. */
#define USUAL_CELSIUS 20.0
/* The standard deviation of a normal spread, over its median absolute deviation. */
#define SD_PER_MAD 1.48

struct figure {
    double value, error;
};

/* The result of testing one subject for one kind of fault. The figure is per cent for resistance
 * and capacity, points of charge for low and behind, mV for opposite, high and misread, °C for an
 * outlier, and otherwise a count. */
struct finding_test {
    double figure, error;
    double least; /* The smallest fault that would have shown; UNKNOWN if not tested. */
    bool found;
};

static const struct finding_test untested = {UNKNOWN, UNKNOWN, UNKNOWN, false};

enum { AMP_BANDS = 20 };
#define AMP_BAND_A 15.0
#define LOWEST_BAND_A (-127.5)

/* Each cell's millivolts above the median cell, in bands of charge or of current. */
struct profile {
    struct stamp time;
    bool filled;
    double at[SOC_BANDS]; /* Each band's SoC or current; UNKNOWN if it is empty. */
    float mv[SOC_BANDS][CELL_CHANNELS];
    double sag_v[SOC_BANDS]; /* In bands of charge: the typical cell's sag that is left in `mv`. */
};

/* The kind of pack. */
enum pack_variant {
    PACK_UNSEEN,
    PACK_USUAL,
    PACK_REPLACED,
    PACK_TITANATE,
    PACK_72_CELLS,
    PACK_OUTLANDER,
    PACK_VARIANTS
};

/* Whether our voltage curve and our capacity for a new cell fit the pack. */
static inline bool is_original(enum pack_variant variant)
{
    return variant == PACK_UNSEEN || variant == PACK_USUAL;
}

/* Whether the pack's modules are laid out as we know them. If not, no cell can be named. */
static inline bool has_our_modules(enum pack_variant variant)
{
    return is_original(variant) || variant == PACK_REPLACED;
}

/* The cells in series, or 0 if unknown. A pack's own `cells` tells only 80 from 88. The first goes
 * by the last frame 373, and the second by the kind of pack. */
unsigned cells_in_series(const struct pack *pack, const struct car *car);
unsigned cells_of_variant(const struct pack *pack, enum pack_variant variant);

/* Figures that are shown but not judged. Each is UNKNOWN where there was none. */
struct readout {
    double mohm[CELL_SLOTS];
    double sag_v[CELL_SLOTS]; /* Furthest below the median cell under light load. */
    double last_v[CELL_SLOTS];
    /* The car's SoC at each cell's `sag_v`. */
    double sag_soc[CELL_SLOTS];
    double celsius[SENSOR_SLOTS];
};

struct evidence {
    struct origin origin;
    bool has_cells;
    bool had_load; /* The car was driven or charged for some minutes. */
    enum pack_variant variant;
    unsigned cells;      /* In series; 0 if unknown. */
    double car_ah;       /* The car's capacity figure, as last known in this outing. */
    unsigned numbers[2]; /* The battery unit's numbers for the highest and the lowest cell, or 0. */
    struct finding_test tests[SUBJECTS][FINDING_KINDS];
    bool has_resistance; /* There was enough load to test it, and to fill in the next three. */
    /* Each cell's resistance above the median cell's, in per cent; may be UNKNOWN. */
    struct figure excess[CELL_CHANNELS];
    double colder_by[MODULES]; /* Than the pack, in degrees. */
    double celsius;            /* The pack's. */
    struct readout readout;
    struct profile by_amps;
    struct band bands[MOST_BANDS];
    size_t band_count;
    struct stop stops[MOST_BANDS];
    size_t stop_count;
    double zero_amps;             /* What the current sensor adds to every reading. */
    struct cap_result cap1, cap2; /* Those that were made in this outing. */
};

static inline bool is_faulty_reading(enum finding_kind kind)
{
    return finding_traits[kind].reading_rank > 0;
}

void readout_init(struct readout *readout);

#endif
