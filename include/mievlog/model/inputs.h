/* What the model reads from the car, gathered in one place. */
#ifndef MIEVLOG_MODEL_INPUTS_H
#define MIEVLOG_MODEL_INPUTS_H

#include "mievlog/car/car.h"
#include "mievlog/model/ocv.h"

/* The charger reads more than this only from a live supply. */
#define LEAST_MAINS_V 100.0

/* The charge left in replacement (NMC) cells, with the car's SoC1 and odometer at that moment. */
struct nmc_reading {
    double remaining_ah, soc1, odometer_km;
};

struct model_settings {
    double speed100_kmh; /* True speed when the panel shows 100. */
    double margin_km;
    double load_kg;
    double distance_km; /* To the charger, at the start. */
    double nmc_capacity_ah;
    double nmc_remaining_ah; /* Saved by an earlier run. If UNKNOWN, the car's figures are used. */
    double nmc_soc;          /* SoC1 when that was saved. If UNKNOWN, it is used unchecked. */
    double nmc_odometer_km;  /* The odometer then, or UNKNOWN. */
    enum chemistry chemistry;
    bool new_calibration;
    bool range_in_miles, odometer_in_miles;
};

struct inputs {
    double amps, volts; /* Discharging is positive. */
    double speed_kmh, shown_kmh;
    double soc1, soc2, capacity_ah, bmu_capacity_ah, bmu_remaining_ah;
    double range_km, odometer_km;
    double aux_w;
    double climate_w; /* The part of `aux_w` that heats or cools; UNKNOWN if it is not heard. */
    double regen_w, air_celsius;
    double mains_volts, mains_w;
    bool forward; /* In D, B or C. */
    bool in_gear;
    bool key_off, not_ready, on_mains, on_chademo;
};

enum { INPUT_SIGNALS = 40 };

struct input_map {
    int signals[INPUT_SIGNALS];
    int64_t since_us; /* Anything heard before this is unknown. */
    double speed100_kmh;
    double panel_unit_kmh; /* The panel shows mph where the odometer counts miles. */
};

void inputs_bind(struct input_map *map, const struct table *table,
                 const struct model_settings *settings);
struct inputs inputs_read(const struct input_map *map, struct car *car);
/* The Ah used since the pack was full: by the BMU's figures if known, else by the broadcast
 * ones. */
double inputs_used_ah(const struct inputs *inputs);

#endif
