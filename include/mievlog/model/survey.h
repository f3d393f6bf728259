/* What ordinary logs tell of each cell: its resistance, and how its voltage compares. */
#ifndef MIEVLOG_MODEL_SURVEY_H
#define MIEVLOG_MODEL_SURVEY_H

#include "mievlog/model/capacity.h"
#include "mievlog/model/fit.h"

enum { SOC_BANDS = 21, SOC_BAND_WIDTH = 5 };

/* Each cell's voltage less the pack's mean, under light load, within one band of SoC1. */
struct band {
    float offset_v[CELL_SLOTS];
    uint8_t samples[CELL_SLOTS];
    float mean_cell_v;
    int64_t time_us;
};

struct survey {
    struct fit cell_fits[CELL_SLOTS], pack_fit; /* Of the trip under way. */
    struct resistance cells[CELL_SLOTS], pack;  /* Of the last trip that gave any. */
    struct band bands[SOC_BANDS];
    int64_t newest_band_us;
    uint64_t readings, paired_readings, coarse_readings;
};

enum weakness { WEAK_RESISTANCE = 1, WEAK_CAPACITY = 2, WEAK_VOLTAGE = 4 };

/* Figures are UNKNOWN where the logs gave none. */
struct cell_health {
    unsigned weak;
    double resistance_mohm, resistance_ratio; /* Ratios are to the pack's median. */
    double capacity_ah, capacity_ratio;
    double sag_v, sag_soc; /* Furthest below the median cell, and at which SoC1. */
    double score;          /* 1 is the threshold of weak, by whichever figure is worst. */
};

struct health {
    struct cell_health cells[CELL_SLOTS];
    double median_mohm, median_ah;
    int worst; /* A slot, or NOT_FOUND. */
    unsigned weak_count;
};

void survey_init(struct survey *survey);
void survey_add_offset(struct survey *survey, size_t slot, double volts, double mean_cell_v,
                       double soc, int64_t time_us);
void survey_break(struct survey *survey);
/* Keeps the trip's results if it has any, starts afresh, and returns the pack's. */
struct resistance survey_end_trip(struct survey *survey);

/* Of the trip under way if it can tell, else of the last one that could. `errors` may be NULL. */
void survey_cells(const struct survey *survey, double *mohm, double *errors_mohm);
struct resistance survey_pack(const struct survey *survey);
/* Each cell's voltage against the median cell in one band. False if the band is empty or old. */
bool survey_band(const struct survey *survey, size_t band, double offsets_v[CELL_SLOTS]);

void health_assess(struct health *health, const struct survey *survey,
                   const struct capacity *capacity, const struct ocv *ocv);

#endif
