/* The simulated car's physics and its driver, in steps of 10 ms. The car works through the steps of
 * its scenario. While it drives, the driver picks random speeds, and the power for acceleration,
 * rolling resistance and drag is drawn from the pack. */
#include "mievlog/sim/vehicle.h"

#include "mievlog/base/number.h"

#define STEP_S (STEP_US / 1e6)
#define MASS_KG 1270.0
#define ROLL_N 170.0
#define DRAG_KG_M 0.44
#define DRIVE_EFFICIENCY 0.86
#define REGEN_EFFICIENCY 0.6
/* A drive ends at the latest when the gauge or the worst cell is down to this, in %. */
#define EMPTY_SOC 2.0

/* Spreads the seeds out, so that neighbouring ones give unrelated sequences. */
static uint32_t hash_seed(double seed)
{
    return (uint32_t)seed * 2654435761U;
}

void vehicle_init(struct vehicle *vehicle, const struct sim_config *config)
{
    *vehicle = (struct vehicle){
        .config = config,
        .wanted_kmh = UNKNOWN,
        .act = config->script->acts,
        .random = (config->has[CAR_CHANGED_PACK] ? 2016U : 2011U) + hash_seed(config->seed),
    };
    sim_pack_init(&vehicle->pack, config, &vehicle->random);
    vehicle->random += hash_seed(config->route);
}

bool vehicle_drives(const struct vehicle *vehicle)
{
    const enum action action = vehicle->act->action;
    return action == ACT_TOWN || action == ACT_MIXED || action == ACT_MOTORWAY;
}

static double battery_watts(const struct vehicle *vehicle, double speed_ms, double acceleration)
{
    const double air_ms = speed_ms + vehicle->config->script->headwind_ms;
    const double wheel_w =
        (MASS_KG * acceleration + ROLL_N + DRAG_KG_M * air_ms * air_ms) * speed_ms;
    const double aux_w = vehicle->config->has[CAR_HEATER] ? HEATER_W + 250 : 200;
    return (wheel_w > 0 ? wheel_w / DRIVE_EFFICIENCY : wheel_w * REGEN_EFFICIENCY) + aux_w;
}

double vehicle_cruise_watts(const struct vehicle *vehicle, double kmh)
{
    return battery_watts(vehicle, kmh / 3.6, 0);
}

static bool drive_is_done(const struct vehicle *vehicle)
{
    const struct sim_pack *pack = &vehicle->pack;
    const double trip_km = vehicle->config->trip_km;
    if (sim_pack_soc(pack) <= fmax(vehicle->act->until_soc, EMPTY_SOC) ||
        sim_cell_soc(pack, pack->worst) <= EMPTY_SOC)
        return true;
    return known(trip_km) ? vehicle->truth.km >= trip_km
                          : vehicle->act_s >= vehicle->act->seconds - 20;
}

static bool act_is_done(const struct vehicle *vehicle)
{
    const struct act *act = vehicle->act;
    const struct sim_pack *pack = &vehicle->pack;
    if (vehicle_drives(vehicle))
        return drive_is_done(vehicle);
    const double until_soc = fmin(act->until_soc, fmin(vehicle->config->full_soc, pack->full_soc));
    return vehicle->act_s >= act->seconds || (until_soc > 0 && sim_pack_soc(pack) >= until_soc);
}

static double choose_speed_kmh(struct vehicle *vehicle)
{
    const double chance = sim_random(&vehicle->random);
    const bool country = vehicle->act->action == ACT_MIXED && fmod(vehicle->act_s, 900) > 400;
    if (known(vehicle->wanted_kmh))
        return vehicle->wanted_kmh;
    if (vehicle->act->action == ACT_MOTORWAY)
        return 80 + 28 * chance;
    if (country)
        return 55 + 35 * chance;
    return chance < 0.35 && vehicle->speed_ms > 0 ? 0 : 25 + 35 * chance;
}

/* Each change of speed is half a cosine wave. */
static void drive(struct vehicle *vehicle)
{
    const bool stopping = act_is_done(vehicle) && vehicle->leg.to_ms > 0 &&
                          vehicle->leg.elapsed_s >= vehicle->leg.change_s;
    if (stopping || vehicle->leg.elapsed_s >= vehicle->leg.change_s + vehicle->leg.hold_s) {
        vehicle->leg.from_ms = vehicle->speed_ms;
        vehicle->leg.to_ms = act_is_done(vehicle) ? 0 : choose_speed_kmh(vehicle) / 3.6;
        vehicle->leg.change_s = 8 + fabs(vehicle->leg.to_ms - vehicle->leg.from_ms);
        vehicle->leg.hold_s =
            known(vehicle->wanted_kmh) ? 0 : 5 + 25 * sim_random(&vehicle->random);
        vehicle->leg.elapsed_s = 0;
    }
    vehicle->leg.elapsed_s += STEP_S;
    const double done =
        (1 - cos(M_PI * fmin(vehicle->leg.elapsed_s / vehicle->leg.change_s, 1))) / 2;
    const double speed_ms =
        vehicle->leg.from_ms + (vehicle->leg.to_ms - vehicle->leg.from_ms) * done;
    vehicle->acceleration = (speed_ms - vehicle->speed_ms) / STEP_S;
    vehicle->speed_ms = speed_ms;
}

/* A slow charge draws 2.9 kW and tapers off near full. Like the real car's, it pauses twice. */
static double mains_amps(struct vehicle *vehicle)
{
    static const double pause_soc[] = {30, 70};
    static const double pause_s[] = {600, 360};
    const double soc = sim_pack_soc(&vehicle->pack);
    for (size_t i = 0; i < COUNT_OF(pause_soc); i++) {
        const bool reached =
            vehicle->paused_s[i] > 0 || (soc >= pause_soc[i] && soc < pause_soc[i] + 0.1);
        if (reached && vehicle->paused_s[i] < pause_s[i]) {
            vehicle->paused_s[i] += STEP_S;
            return 0.1;
        }
    }
    return -clamp(1.5 + (vehicle->pack.full_soc - soc) * 1.5, 0, 2900 / vehicle->pack.volts);
}

static double battery_amps(struct vehicle *vehicle)
{
    const enum action action = vehicle->act->action;
    if (action == ACT_MAINS)
        return mains_amps(vehicle);
    if (action == ACT_CHADEMO)
        return -fmin(clamp(190 - 2 * sim_pack_soc(&vehicle->pack), 20, 120), 10 * vehicle->act_s);
    if (action != ACT_PARK && !vehicle_drives(vehicle))
        return 0;
    return sim_pack_amps_for(&vehicle->pack,
                             battery_watts(vehicle, vehicle->speed_ms, vehicle->acceleration));
}

static void add_to_truth(struct vehicle *vehicle)
{
    struct truth *truth = &vehicle->truth;
    const double ah = vehicle->pack.amps * STEP_S / 3600;
    truth->km += vehicle->speed_ms * STEP_S / 1000;
    if (vehicle_drives(vehicle)) {
        truth->driven_ah += ah;
        truth->driven_wh += ah * vehicle->pack.volts;
        truth->regen_wh -= fmin(ah, 0) * vehicle->pack.volts;
        truth->climate_wh += vehicle->config->has[CAR_HEATER] ? HEATER_W * STEP_S / 3600 : 0;
    } else if (vehicle->act->action == ACT_MAINS || vehicle->act->action == ACT_CHADEMO) {
        truth->charged_ah -= ah;
        truth->charged_wh -= ah * vehicle->pack.volts;
    }
    if (vehicle->act->action == ACT_MAINS)
        truth->mains_wh -= fmin(ah, 0) * vehicle->pack.volts / CHARGER_EFFICIENCY;
}

void vehicle_step(struct vehicle *vehicle)
{
    if (vehicle->act->action != ACT_END && vehicle->speed_ms == 0 && act_is_done(vehicle)) {
        vehicle->act++;
        vehicle->act_s = vehicle->acceleration = 0;
    }
    vehicle->act_s += STEP_S;
    if (vehicle_drives(vehicle))
        drive(vehicle);
    if (vehicle->steps++ % 100 == 0)
        sim_pack_update_rest_volts(&vehicle->pack);
    sim_pack_pass(&vehicle->pack, battery_amps(vehicle), STEP_S);
    add_to_truth(vehicle);
}
