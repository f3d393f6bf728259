/* Reads the model's inputs from the car, with fallbacks for cars and logs that lack a signal. The
 * watts assumed for the lights and other loads are OBDZero's. */
#include "mievlog/model/inputs.h"

enum input {
    AMPS,
    VOLTS,
    SPEED,
    SHOWN,
    WHEEL1,
    WHEEL2,
    WHEEL3,
    WHEEL4,
    SOC1,
    SOC2,
    CAPACITY,
    BMU_CAPACITY,
    BMU_REMAINING,
    RANGE,
    ODOMETER,
    AIR,
    READY,
    MAINS,
    MAINS_AMPS,
    CHARGING_AC,
    CHADEMO,
    LEVER,
    GEAR,
    KEY,
    HEATER,
    COOLING,
    REGEN,
    FAN,
    FAN_MAX,
    BRAKE,
    HEADLIGHTS,
    HIGH_BEAM,
    FRONT_FOG,
    REAR_FOG,
    DEFROSTER,
    WIPERS,
    INPUTS
};

_Static_assert((int)INPUTS <= (int)INPUT_SIGNALS, "struct input_map is too small");

static const struct {
    const char *name;
    double watts; /* What the load draws when on; for the fan, at each step. */
} sources[INPUTS] = {
    [AMPS] = {"BatACalOut", 0},
    [VOLTS] = {"BatteryV", 0},
    [SPEED] = {"Speed", 0},
    [SHOWN] = {"SpeedShown", 0},
    [WHEEL1] = {"Speed1", 0},
    [WHEEL2] = {"Speed2", 0},
    [WHEEL3] = {"Speed3", 0},
    [WHEEL4] = {"Speed4", 0},
    [SOC1] = {"SoC1", 0},
    [SOC2] = {"SoC2", 0},
    [CAPACITY] = {"BatCapAh", 0},
    [BMU_CAPACITY] = {"BMUCapAh", 0},
    [BMU_REMAINING] = {"BMURemAh", 0},
    [RANGE] = {"RestRange", 0},
    [ODOMETER] = {"Odometer", 0},
    [AIR] = {"AirTemp", 0},
    [READY] = {"Ready", 0},
    [MAINS] = {"ChargeVAC", 0},
    [MAINS_AMPS] = {"ChargeAAC", 0},
    [CHARGING_AC] = {"ChargingAC", 0},
    [CHADEMO] = {"QuickChargeOn/Off", 0},
    [LEVER] = {"Gear418", 0},
    [GEAR] = {"Gear", 0},
    [KEY] = {"KeyOn/Off", 0},
    [HEATER] = {"HeaterA", 0},
    [COOLING] = {"ACAmps", 0},
    [REGEN] = {"RegenA", 0},
    [FAN] = {"FanSpeed", 14},
    [FAN_MAX] = {"FanMax", 150},
    [BRAKE] = {"BrakeOn/Off", 100},
    [HEADLIGHTS] = {"LDrive", 160},
    [HIGH_BEAM] = {"LHigh", 170},
    [FRONT_FOG] = {"LFrontFog", 100},
    [REAR_FOG] = {"LRearFog", 50},
    [DEFROSTER] = {"RearDefrost", 180},
    [WIPERS] = {"WindWiper", 80},
};

enum { BASE_LOAD_W = 160, GEAR_REVERSE = 2, GEAR_DRIVE = 4 };
enum { LEVER_C = 50, LEVER_D = 68, LEVER_R = 82, LEVER_B = 131 };

void inputs_bind(struct input_map *map, const struct table *table,
                 const struct model_settings *settings)
{
    *map = (struct input_map){.since_us = NEVER,
                              .speed100_kmh = settings->speed100_kmh,
                              .panel_unit_kmh = settings->odometer_in_miles ? KM_PER_MILE : 1};
    for (size_t i = 0; i < INPUTS; i++)
        map->signals[i] = table_signal(table, sources[i].name);
}

static double true_speed_kmh(const double *values, double speed100_kmh)
{
    double sum = 0;
    double wheels = 0;
    const double wheel_kmh[] = {values[WHEEL1], values[WHEEL2], values[WHEEL3], values[WHEEL4]};
    for (size_t i = 0; i < COUNT_OF(wheel_kmh); i++) {
        sum += or_else(wheel_kmh[i], 0);
        wheels += known(wheel_kmh[i]);
    }
    const double shown_kmh = values[SHOWN] * speed100_kmh / 100;
    return fabs(or_else(values[SPEED], or_else(ratio(sum, wheels), shown_kmh)));
}

static double climate_watts(const double *values)
{
    if (!known(values[HEATER]) && !known(values[COOLING]))
        return UNKNOWN;
    return or_else(values[HEATER], 0) * values[VOLTS] + or_else(values[COOLING], 0) * values[VOLTS];
}

static double aux_watts(const double *values)
{
    static const enum input switched[] = {BRAKE,    HEADLIGHTS, HIGH_BEAM, FRONT_FOG,
                                          REAR_FOG, DEFROSTER,  WIPERS};
    double watts = BASE_LOAD_W + or_else(climate_watts(values), 0);
    watts +=
        values[FAN_MAX] > 0 ? sources[FAN_MAX].watts : or_else(values[FAN], 0) * sources[FAN].watts;
    for (size_t i = 0; i < COUNT_OF(switched); i++)
        if (values[switched[i]] > 0)
            watts += sources[switched[i]].watts;
    return watts;
}

struct inputs inputs_read(const struct input_map *map, struct car *car)
{
    double values[INPUTS];
    car_catch_up(car);
    for (size_t i = 0; i < INPUTS; i++) {
        const int signal = map->signals[i];
        const bool fresh = signal != NOT_FOUND && car->readings[signal].time_us >= map->since_us;
        values[i] = fresh ? car_read(car, signal) : UNKNOWN;
    }
    values[SHOWN] *= map->panel_unit_kmh;
    const double speed_kmh = true_speed_kmh(values, map->speed100_kmh);
    const int lever = (int)clamp(or_else(values[LEVER], 0), 0, 255);
    bool forward = lever == LEVER_D || lever == LEVER_B || lever == LEVER_C;
    if (!lever)
        forward = known(values[GEAR]) ? values[GEAR] == GEAR_DRIVE : speed_kmh > 0;
    return (struct inputs){
        .amps = values[AMPS],
        .volts = values[VOLTS],
        .speed_kmh = speed_kmh,
        .shown_kmh = values[SHOWN],
        .soc1 = values[SOC1],
        .soc2 = values[SOC2],
        .capacity_ah = values[CAPACITY],
        .bmu_capacity_ah = values[BMU_CAPACITY],
        .bmu_remaining_ah = values[BMU_REMAINING],
        .range_km = values[RANGE],
        .odometer_km = values[ODOMETER],
        .aux_w = aux_watts(values),
        .climate_w = climate_watts(values),
        .regen_w = values[REGEN] * values[VOLTS],
        .air_celsius = values[AIR],
        .mains_volts = values[MAINS],
        .mains_w = values[MAINS] * values[MAINS_AMPS],
        .forward = forward,
        .in_gear = forward || (lever ? lever == LEVER_R : values[GEAR] == GEAR_REVERSE),
        .key_off = values[KEY] == 0,
        .not_ready = values[READY] == 0,
        .on_mains = values[MAINS] > LEAST_MAINS_V || values[CHARGING_AC] > 0,
        .on_chademo = values[CHADEMO] > 0,
    };
}

double inputs_used_ah(const struct inputs *inputs)
{
    return or_else(inputs->bmu_capacity_ah - inputs->bmu_remaining_ah,
                   inputs->capacity_ah * (1 - inputs->soc2 / 100));
}
