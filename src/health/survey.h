/* The sums that an outing's readings are gathered into, and the judges that read them.
 *
 * Everything is a deviation: a cell's volts less the pack's mean at the last 373. What all cells
 * share (polarisation, charge level, a stale current) cancels in it, so frames need no times of
 * their own. Absolute volts would give each module another share of the polarisation. */
#ifndef MIEVLOG_HEALTH_SURVEY_H
#define MIEVLOG_HEALTH_SURVEY_H

#include "mievlog/health/evidence.h"
#include "mievlog/model/model.h"

/* A current that varies for less than this, in effect five minutes, tells nothing. */
#define LEAST_DRIVE_S 285.0
/* A median of fewer cells is no yardstick. */
enum { LEAST_CELLS = 20 };

enum load { LOAD_LIGHT, LOAD_HEAVY, LOADS };

struct band {
    double count, soc, amps, mean_v, lowest_soc, highest_soc; /* Sums, but for the last two. */
    struct sums {
        float count, volts, squares, amps;
    } cells[GAUGES];
};

/* A run of readings that stay together, and how far the pack's mean ranged meanwhile. */
struct run {
    unsigned count;
    double low_v, high_v;
    double lowest_means[3], highest_means[3];
};

struct watch {
    double heard, invalid;
    double heard_by_others; /* Their count when this cell was last heard. */
    double volts, mate_v, mean_v;
    int64_t time_us;
    struct run run;
    double stuck_readings;
    unsigned jumps[2][2]; /* By whether no resistance could explain it, then by direction. */
    struct fit fit;
};

struct sensor_watch {
    double heard, invalid, off, off_celsius, celsius;
    int64_t time_us;
};

/* The last 373, and what the model knew then. */
struct moment {
    int64_t time_us, loaded_us;
    int64_t apart_us; /* From the one before. */
    double mean_v, amps, ah, soc;
    bool driving;
};

struct survey {
    const struct model *model;
    struct moment now;
    bool from_values; /* A missing reading then says nothing. */
    double driven_s, charged_s, low_mean_v, high_mean_v;
    double paired, loosely_paired; /* Cell readings; those that only 373's extremes bear out. */
    double letters_heard[MODULE_CELLS];
    struct fit pack_fit;
    struct watch watches[GAUGES];
    struct sensor_watch sensors[SENSOR_SLOTS];
    double colder_by[MODULES], colder_count[MODULES];
    int64_t start_us, gauges_us;
    struct band bands[LOADS][SOC_BANDS];
    struct band by_amps[AMP_BANDS];
};

/* survey.c */
void survey_reset(struct survey *survey, const struct model *model);
void survey_hear_current(struct survey *survey);
void survey_hear_cell(struct survey *survey, size_t slot);
void survey_hear_sensors(struct survey *survey);

/* What the judges share. They run in the order of their declarations. */
struct inquiry {
    const struct survey *survey;
    struct evidence *evidence;
    bool believed[GAUGES];
    double typical_mohm;
    struct resistance excess[GAUGES]; /* Over the median cell. */
    bool has_resistance;
    /* Each cell against the median cell, less what its resistance explains. */
    struct offset {
        double count, volts, error_v;
    } offsets[SOC_BANDS][GAUGES];
    struct level {
        double soc, lowest_soc, highest_soc; /* The car's. */
        double rest_v;                       /* The median cell's. */
    } levels[SOC_BANDS];
    double depth_scale; /* The typical cell's points of charge for each of the car's. */
};

/* How much colder than the pack a module ran; 0 if unknown. */
double survey_colder_by(const struct survey *survey, size_t module);
/* What a cell is compared with: the median cell, or for the highest and lowest the pack's mean. */
double inquiry_median(const struct inquiry *inquiry, const double values[GAUGES]);
/* The mean offset in the bands from that state of charge up. */
struct offset inquiry_offset(const struct inquiry *inquiry, size_t gauge, double from_soc);

void judge_readings(struct inquiry *inquiry);
void measure_resistance(struct inquiry *inquiry);
void measure_offsets(struct inquiry *inquiry);
void judge_offsets(struct inquiry *inquiry);
void judge_sensors(struct inquiry *inquiry);
void judge_resistance(struct inquiry *inquiry);
void judge_charge(struct inquiry *inquiry);

/* variant.c: PACK_UNSEEN if this moment cannot tell. */
enum oddity pack_oddity(const struct model *model);

#endif
