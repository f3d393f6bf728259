/* The simulated car's physics and driver, in steps of 10 ms. */
#include "mievlog/sim/vehicle.h"

#include "mievlog/base/number.h"

#define STEP_S (STEP_US / 1e6)
#define MASS_KG 1270.0
#define ROLL_N 170.0
#define DRAG_KG_M 0.44
#define DRIVE_EFFICIENCY 0.86
#define REGEN_EFFICIENCY 0.6
#define CELL_OHM 0.0015
#define POLARISATION_OHM 0.0001
#define POLARISATION_S 150.0
#define AIR_COLDER_BY 5.0
enum { WEAK_RESISTANCE_CELL = 6, NMC_RATED_AH = 45 };

/* From 0 to 1, the same on every run. */
static double next_random(struct vehicle *vehicle)
{
    vehicle->random = vehicle->random * 1664525U + 1013904223U;
    return (vehicle->random >> 8) / 16777216.0;
}

static double lev_volts(double x, double celsius)
{
    return 4.284409 - 0.445338 * (0.898293 - 0.696993 * x) -
           0.0832 * pow(0.682268 * x + 0.0176541, -0.385) + 0.00063556 * (celsius - 25);
}

static double nmc_volts(double x)
{
    static const double curve[][2] = {{0, 2.75},      {0.01, 3.0},    {0.167, 3.468},
                                      {0.349, 3.606}, {0.56, 3.721},  {0.639, 3.809},
                                      {0.785, 3.921}, {0.861, 3.997}, {1, 4.099}};
    size_t i = 1;
    while (i + 1 < COUNT_OF(curve) && x > curve[i][0])
        i++;
    return curve[i - 1][1] + (curve[i][1] - curve[i - 1][1]) * (x - curve[i - 1][0]) /
                                 (curve[i][0] - curve[i - 1][0]);
}

/* The cells are balanced at the top, as the car's charger leaves them. */
static void update_rest_volts(struct vehicle *vehicle)
{
    vehicle->rest_volts = 0;
    for (size_t i = 0; i < vehicle->cell_count; i++) {
        struct sim_cell *cell = &vehicle->cells[i];
        const double x = fmax(1 - cell->low_share - vehicle->used_ah / cell->capacity_ah, 0);
        cell->rest_volts = vehicle->config->has[CAR_NMC]
                               ? nmc_volts(x)
                               : lev_volts(x, vehicle->celsius - cell->colder_by);
        vehicle->rest_volts += cell->rest_volts;
    }
}

static double defect_of(const struct sim_config *config, enum defect_kind kind,
                        const struct sim_cell *cell)
{
    return sim_defect(config, kind, cell->module, cell->letter);
}

/* Resistance rises by 3 % for each degree colder, and a new cell has a third less. */
static void spoil_cell(const struct sim_config *config, struct sim_cell *cell)
{
    const double new_ah = defect_of(config, DEFECT_NEW_CELL, cell);
    for (size_t i = 0; i < config->defect_count; i++)
        cell->suspect |=
            config->defects[i].module == cell->module && config->defects[i].kind >= DEFECT_INVALID;
    cell->colder_by = or_else(defect_of(config, DEFECT_COLD, cell), 0);
    cell->low_share = fmin(or_else(defect_of(config, DEFECT_LOW, cell), 0) / 100, 0.9);
    cell->capacity_ah = or_else(new_ah, cell->capacity_ah) *
                        (1 - or_else(defect_of(config, DEFECT_WORN, cell), 0) / 100);
    cell->ohm *= pow(1.03, 20 - config->celsius + fmin(cell->colder_by, 40)) *
                 (known(new_ah) ? 0.67 : 1) *
                 (1 + or_else(defect_of(config, DEFECT_RESISTANCE, cell), 0) / 100);
    cell->ohm += or_else(defect_of(config, DEFECT_JOINT, cell), 0) / 1000;
}

static void add_cell(struct vehicle *vehicle, unsigned module, unsigned letter)
{
    const struct sim_config *config = vehicle->config;
    struct sim_cell *cell = &vehicle->cells[vehicle->cell_count];
    *cell = (struct sim_cell){.module = (uint8_t)module, .letter = (uint8_t)letter};
    cell->capacity_ah =
        config->capacity_ah * (1 + config->spread_percent / 100 * (2 * next_random(vehicle) - 1));
    cell->ohm = CELL_OHM * (0.95 + 0.1 * next_random(vehicle));
    if (config->has[CAR_WEAK_CELL] && vehicle->cell_count == WEAK_RESISTANCE_CELL)
        cell->ohm = 1.4 * CELL_OHM;
    if (config->has[CAR_WEAK_CAPACITY] && module == 9 && letter == 2)
        cell->capacity_ah = 0.85 * config->capacity_ah;
    spoil_cell(config, cell);
    vehicle->cell_count++;
    vehicle->ohm += cell->ohm;
    vehicle->rated_ah = fmin(vehicle->rated_ah, cell->capacity_ah * (1 - cell->low_share));
}

void vehicle_init(struct vehicle *vehicle, const struct sim_config *config)
{
    *vehicle = (struct vehicle){
        .config = config,
        .rated_ah = HUGE_VAL,
        .celsius = config->celsius,
        .wanted_kmh = UNKNOWN,
        .act = config->script->acts,
        .random = 2011,
    };
    for (unsigned module = 1; module <= 12; module++) {
        const unsigned letters = module % 6 ? 8 : config->has[CAR_80_CELLS] ? 0 : 4;
        for (unsigned letter = 0; letter < letters; letter++)
            add_cell(vehicle, module, letter);
    }
    vehicle->rated_ah = config->has[CAR_NMC] ? NMC_RATED_AH : floor(vehicle->rated_ah * 10) / 10;
    vehicle->used_ah = vehicle->rated_ah * (1 - config->start_soc / 100);
    update_rest_volts(vehicle);
    vehicle->volts = vehicle->rest_volts;
}

double vehicle_soc(const struct vehicle *vehicle)
{
    return 100 * (1 - vehicle->used_ah / vehicle->rated_ah);
}

double vehicle_cell_volts(const struct vehicle *vehicle, size_t index)
{
    const struct sim_cell *cell = &vehicle->cells[index];
    return cell->rest_volts - cell->ohm * vehicle->amps - vehicle->polarisation_v;
}

double vehicle_cell_reading(const struct vehicle *vehicle, size_t index)
{
    const struct sim_config *config = vehicle->config;
    const struct sim_cell *cell = &vehicle->cells[index];
    const double volts = vehicle_cell_volts(vehicle, index);
    if (!cell->suspect)
        return volts;
    const bool dropped = vehicle->steps * STEP_US % (47 * SECOND) > 42 * SECOND;
    const double error_mv =
        or_else(defect_of(config, DEFECT_HIGH, cell), 0) +
        or_else(defect_of(config, DEFECT_OPPOSITE, cell), 0) -
        or_else(sim_defect(config, DEFECT_OPPOSITE, cell->module, cell->letter - 1U), 0) -
        (dropped ? or_else(defect_of(config, DEFECT_JUMPING, cell), 0) : 0);
    return or_else(2.1 + defect_of(config, DEFECT_INVALID, cell) / 200,
                   or_else(defect_of(config, DEFECT_STUCK, cell) / 1000, volts + error_mv / 1000));
}

double vehicle_sensor_celsius(const struct vehicle *vehicle, unsigned module, unsigned sensor)
{
    const double celsius = vehicle->celsius + 0.3 * ((module * 5 + sensor * 3) % 7) - 0.9 -
                           or_else(sim_defect(vehicle->config, DEFECT_COLD, module, 0), 0);
    return sensor == 2 ? or_else(sim_defect(vehicle->config, DEFECT_SENSOR, module, 0), celsius)
                       : celsius;
}

bool vehicle_drives(const struct vehicle *vehicle)
{
    return vehicle->act->action >= ACT_TOWN && vehicle->act->action <= ACT_MOTORWAY;
}

static double battery_watts(const struct vehicle *vehicle, double speed_ms, double acceleration)
{
    const double air_ms = speed_ms + vehicle->config->script->headwind_ms;
    const double wheel_w =
        (MASS_KG * acceleration + ROLL_N + DRAG_KG_M * air_ms * air_ms) * speed_ms;
    const double aux_w = vehicle->config->has[CAR_HEATER] ? 3700 : 200;
    return (wheel_w > 0 ? wheel_w / DRIVE_EFFICIENCY : wheel_w * REGEN_EFFICIENCY) + aux_w;
}

double vehicle_cruise_watts(const struct vehicle *vehicle, double kmh)
{
    return battery_watts(vehicle, kmh / 3.6, 0);
}

static bool act_is_done(const struct vehicle *vehicle)
{
    const struct act *act = vehicle->act;
    const double soc = vehicle_soc(vehicle);
    if (vehicle_drives(vehicle))
        return vehicle->act_s >= act->seconds - 20 || soc <= fmax(act->until_soc, 2);
    return vehicle->act_s >= act->seconds ||
           (act->until_soc > 0 && soc >= fmin(act->until_soc, vehicle->config->full_soc));
}

static double choose_speed_kmh(struct vehicle *vehicle)
{
    const double draw = next_random(vehicle);
    const bool country = vehicle->act->action == ACT_MIXED && fmod(vehicle->act_s, 900) > 400;
    if (known(vehicle->wanted_kmh))
        return vehicle->wanted_kmh;
    if (vehicle->act->action == ACT_MOTORWAY)
        return 80 + 28 * draw;
    if (country)
        return 55 + 35 * draw;
    return draw < 0.35 && vehicle->speed_ms > 0 ? 0 : 25 + 35 * draw;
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
        vehicle->leg.hold_s = known(vehicle->wanted_kmh) ? 0 : 5 + 25 * next_random(vehicle);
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

static double mains_amps(struct vehicle *vehicle)
{
    static const double pause_soc[] = {30, 70};
    static const double pause_s[] = {600, 360};
    const double soc = vehicle_soc(vehicle);
    for (size_t i = 0; i < COUNT_OF(pause_soc); i++) {
        const bool reached =
            vehicle->paused_s[i] > 0 || (soc >= pause_soc[i] && soc < pause_soc[i] + 0.1);
        if (reached && vehicle->paused_s[i] < pause_s[i]) {
            vehicle->paused_s[i] += STEP_S;
            return 0.1;
        }
    }
    return -clamp(1.5 + (100 - soc) * 1.5, 0, 2900 / vehicle->volts);
}

static double battery_amps(struct vehicle *vehicle)
{
    const enum action action = vehicle->act->action;
    if (action == ACT_MAINS)
        return mains_amps(vehicle);
    if (action == ACT_CHADEMO)
        return -fmin(clamp(190 - 2 * vehicle_soc(vehicle), 20, 120), 10 * vehicle->act_s);
    if (action != ACT_PARK && !vehicle_drives(vehicle))
        return 0;
    const double watts = battery_watts(vehicle, vehicle->speed_ms, vehicle->acceleration);
    const double source_v =
        vehicle->rest_volts - (double)vehicle->cell_count * vehicle->polarisation_v;
    return (source_v - sqrt(fmax(source_v * source_v - 4 * vehicle->ohm * watts, 0))) /
           (2 * vehicle->ohm);
}

static void account(struct vehicle *vehicle)
{
    struct truth *truth = &vehicle->truth;
    const double ah = vehicle->amps * STEP_S / 3600;
    vehicle->used_ah += ah;
    truth->km += vehicle->speed_ms * STEP_S / 1000;
    if (vehicle_drives(vehicle)) {
        truth->driven_ah += ah;
        truth->driven_wh += ah * vehicle->volts;
        truth->regen_wh -= fmin(ah, 0) * vehicle->volts;
    } else if (vehicle->act->action == ACT_MAINS || vehicle->act->action == ACT_CHADEMO) {
        truth->charged_ah -= ah;
        truth->charged_wh -= ah * vehicle->volts;
    }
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
        update_rest_volts(vehicle);
    const double amps = vehicle->amps = battery_amps(vehicle);
    vehicle->polarisation_v +=
        (POLARISATION_OHM * amps - vehicle->polarisation_v) * STEP_S / POLARISATION_S;
    vehicle->volts = vehicle->rest_volts - vehicle->ohm * amps -
                     (double)vehicle->cell_count * vehicle->polarisation_v;
    vehicle->celsius += (amps * amps * vehicle->ohm -
                         3 * (vehicle->celsius - vehicle->config->celsius + AIR_COLDER_BY)) *
                        STEP_S / 120000;
    account(vehicle);
}
