/* A car with physics, whose true state is known. It shares no code or table with the decoder and
 * the model, so that it can catch their mistakes. */
#ifndef MIEVLOG_SIM_VEHICLE_H
#define MIEVLOG_SIM_VEHICLE_H

#include "mievlog/base/frame.h"
#include "mievlog/sim/pack.h"

enum { STEP_US = 10000 };

/* True totals since the start, for tests to compare with. */
#define HEATER_W 3450.0
#define CHARGER_EFFICIENCY 0.9

struct truth {
    double km, driven_ah, driven_wh, regen_wh, charged_ah, charged_wh;
    double climate_wh, mains_wh;
};

struct vehicle {
    const struct sim_config *config;
    struct sim_pack pack;
    double speed_ms, acceleration;
    double wanted_kmh; /* If known, the driver keeps to this instead of the script. */

    const struct act *act;
    double act_s;
    uint64_t steps;
    uint32_t random;
    /* The present change of speed (in m/s), and the time for which the new speed is then held. */
    struct {
        double from_ms, to_ms, change_s, hold_s, elapsed_s;
    } leg;
    double paused_s[2];
    struct truth truth;
};

void vehicle_init(struct vehicle *vehicle, const struct sim_config *config);
/* Moves on by STEP_US. */
void vehicle_step(struct vehicle *vehicle);
/* The battery's power at a steady speed. */
double vehicle_cruise_watts(const struct vehicle *vehicle, double kmh);
bool vehicle_drives(const struct vehicle *vehicle);

/* Fills in the data of `frame->id`; `round` counts how often that id has been sent. */
void vehicle_encode(const struct vehicle *vehicle, uint64_t round, struct frame *frame);
/* The same for an id of the modules' own bus. */
void module_encode(const struct vehicle *vehicle, struct frame *frame);
/* These write the reply of the battery unit (BMU) or of an Orion BMS. They return its size, or 0 if
 * the request is unknown. */
size_t bmu_reply(const struct vehicle *vehicle, const uint8_t *request, size_t size,
                 uint8_t *reply);
size_t orion_reply(const struct sim_config *config, const uint8_t *request, size_t size,
                   uint8_t *reply);

#endif
