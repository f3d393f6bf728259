/* A car with physics, whose true state is known. It shares no code or table with the decoder and
 * the model, so that it can catch their mistakes. */
#ifndef MIEVLOG_SIM_VEHICLE_H
#define MIEVLOG_SIM_VEHICLE_H

#include "mievlog/base/frame.h"
#include "mievlog/sim/config.h"

enum { SIM_CELLS = 88, STEP_US = 10000 };

struct sim_cell {
    uint8_t module, letter; /* From 1 and from 0. */
    double capacity_ah, ohm, rest_volts;
    double low_share, colder_by;
    bool suspect; /* Its board has a defect. */
};

/* The ground truth. */
struct truth {
    double km, driven_ah, driven_wh, regen_wh, charged_ah, charged_wh;
};

struct vehicle {
    const struct sim_config *config;
    struct sim_cell cells[SIM_CELLS];
    size_t cell_count;
    double rest_volts, ohm; /* Of the pack. */
    double rated_ah;        /* What the car believes. */
    double used_ah, polarisation_v, celsius;
    double amps, volts; /* Discharging is positive. */
    double speed_ms, acceleration;
    double wanted_kmh; /* If known, the driver keeps to this instead of the script. */

    const struct act *act;
    double act_s;
    uint64_t steps;
    uint32_t random;
    struct {
        double from_ms, to_ms, change_s, hold_s, elapsed_s;
    } leg;
    double paused_s[2];
    struct truth truth;
};

void vehicle_init(struct vehicle *vehicle, const struct sim_config *config);
/* Moves on by STEP_US. */
void vehicle_step(struct vehicle *vehicle);
double vehicle_soc(const struct vehicle *vehicle);
double vehicle_cell_volts(const struct vehicle *vehicle, size_t index);
/* As its board measures it. */
double vehicle_cell_reading(const struct vehicle *vehicle, size_t index);
double vehicle_sensor_celsius(const struct vehicle *vehicle, unsigned module, unsigned sensor);
/* The battery's power at a steady speed. */
double vehicle_cruise_watts(const struct vehicle *vehicle, double kmh);
bool vehicle_drives(const struct vehicle *vehicle);

/* Fills in the data of `frame->id`; `round` counts how often that id has been sent. */
void vehicle_encode(const struct vehicle *vehicle, uint64_t round, struct frame *frame);
/* Replies of the battery unit and of an Orion BMS. 0 if the request is unknown. */
size_t bmu_reply(const struct vehicle *vehicle, const uint8_t *request, size_t size,
                 uint8_t *reply);
size_t orion_reply(const struct sim_config *config, const uint8_t *request, size_t size,
                   uint8_t *reply);

#endif
