/* The power that driving takes, by OBDZero's formula: rolling resistance, air drag, acceleration
 * and auxiliaries. An observer (a slow feedback loop) adjusts an error term, and separately a
 * headwind, until the formula matches the measured power. */
#ifndef MIEVLOG_MODEL_POWER_H
#define MIEVLOG_MODEL_POWER_H

#include "mievlog/model/inputs.h"

/* Moving averages. The watts leave out the auxiliaries, which are added back at their present
 * level, so that switching the heater on shows at once. */
struct average {
    double speed_kmh, measured_w, model_w;
    double start_share; /* How much of the averages is still their starting value. */
};

struct power {
    double mass_kg, roll_n, drag;
    double error, wind_ms;
    double model_w, wind_model_w; /* Over the last interval. */
    double acceleration_w;        /* Smoothed, for display. */
    double last_kmh;
    double start_w;    /* The averages' starting value, less the auxiliaries. */
    double learning_s; /* For how long that has been taken from the car's Wh/km. */
    double driven_s;
    bool seeded; /* The averages may be shown. */
    struct average recent, long_run;
    double shown_kmh;
};

struct advice {
    double speed_kmh, watts, wh_per_km;
    double slope;     /* Kilometres of range for each km/h. */
    bool falls_short; /* No speed is enough; this is the one of longest range. */
};

void power_init(struct power *power, double load_kg);
/* `car_wh_per_km` gives the averages' starting value; it may be unknown, or come late. */
void power_update(struct power *power, const struct inputs *now, double measured_w, double seconds,
                  double car_wh_per_km);
/* The highest speed at which `usable_wh` lasts for `needed_km`. */
struct advice power_advise(const struct power *power, double aux_w, double usable_wh,
                           double needed_km);

#endif
