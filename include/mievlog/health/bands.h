/* Each cell's voltage against the median cell's, at each charge level and kind of load. Capacity,
 * balance and reading errors are all judged from this.
 *
 * A band sums up about 1 Ah of a drive, a charge or a stop. The table keeps only the newest band
 * for each 2.5 points of charge and kind of load, so short trips and parked snapshots add up and
 * its size is fixed. "Sag" is how far a cell's voltage lies under its rest voltage because of
 * load. */
#ifndef MIEVLOG_HEALTH_BANDS_H
#define MIEVLOG_HEALTH_BANDS_H

#include "mievlog/model/capacity.h"

/* The cells of an old pack sag this much more or less than each other, as a share. */
#define SAG_SPREAD 0.2

enum { LOG_NAME_SIZE = 96, MOST_BANDS = 128, SOC_BANDS = 44 };
#define SOC_BAND_POINTS 2.5

/* When, and in which log, something was seen. */
struct origin {
    struct stamp time;
    unsigned outing; /* Counted from 1. It gives their order even where the clock was wrong. */
    char log[LOG_NAME_SIZE];
};

enum load { LOAD_DRIVE, LOAD_REST, LOAD_MAINS, LOAD_RAPID, LOADS };

struct band {
    struct origin origin; /* Of its outing. */
    enum load load;
    bool has_cells;  /* If not, it holds the pack's highest and lowest cell against its mean. */
    double soc;      /* The median cell's, by its voltage. The car's own follows the worst cell. */
    double noise_v;  /* The standard error of a typical cell's `volts`. */
    double spread_v; /* How much the cells differ, as a standard deviation. */
    double slow_v;   /* The typical cell's slow sag, which takes minutes to build up. */
    double sag_v;    /* The rest of its sag; 0 if each cell's own was measured and taken out. */
    /* The model's totals. `count_ah` can be compared only between equal values of `gap_s`. */
    double count_ah, gap_s;
    /* Each cell's volts above the median cell. NaN if it was not read, or has changed since. */
    float volts[CELL_CHANNELS];
};

/* Start from zeros. */
struct band_table {
    struct band bands[MOST_BANDS]; /* Oldest first. */
    size_t count;
};

static inline size_t soc_band(double soc)
{
    return (size_t)clamp(soc / SOC_BAND_POINTS, 0, SOC_BANDS - 1);
}

/* Adds one outing's bands, and sets `changed` for each cell that now reads differently at the same
 * charge. `firsts` keeps the oldest band of each kind, to compare with. Returns false if the bands
 * only repeat what the table held. */
bool band_table_add(struct band_table *table, struct band_table *firsts, const struct band *bands,
                    size_t count, const bool worn[CELL_CHANNELS], bool changed[CELL_CHANNELS]);
void band_table_forget(struct band_table *table, size_t channel);
void band_table_drop_before(struct band_table *table, unsigned outing);

/* A cell's mean offset in the bands above some charge. `newest` is NULL if there are none. */
struct offset {
    double volts, error_v;
    const struct band *newest;
};

struct offset band_table_offset(const struct band_table *table, size_t channel, double from_soc);

#endif
