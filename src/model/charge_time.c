/* Forecasts the rest of a charge. The charger gives its power until the highest cell reaches a
 * ceiling, and then holds it there. The current is then the headroom between the ceiling and the
 * cell's rest voltage, over its resistance, so it tapers as the cell fills. The power and the
 * resistance are measured in this charge, which takes in the charger, the cold and the pack's age.
 *
 * Currents here are positive into the pack. No real charge has been seen. */
#include "internal.h"

/* The car charges a cell to 4.10 or 4.11 V, as frame 373 reads it in steps of 10 mV. */
#define CEILING_V 4.105
#define HELD_V 4.095
#define READING_STEP_V 0.01
/* The rest curve is not known better than this, so less headroom is not believed. */
#define LEAST_HEADROOM_V 0.01
/* The current at which a charge is taken to end. */
#define END_A 1.0
/* From a real drive: a cell has 2.9 mΩ at 15 °C, of which half builds up only over minutes. */
#define USUAL_OHM 0.0029
#define SLOW_SHARE 0.5
#define SLOW_S 150.0
#define USUAL_CELSIUS 15.0
#define OHM_FALL_PER_DEGREE 0.03
/* At this current the measured resistance weighs as much as the usual one. Below it, the error of
 * the rest curve hides the rise in voltage. */
#define TELLING_A 20.0
/* A charger ramps up for some seconds, and the readings are noisy. */
#define SETTLING_S 30.0
#define SMOOTHING_S 10.0
#define FORECAST_EVERY_S 2.0
/* The current is tapering if it is under this share of its mean over the last minute. */
#define FALLING_SHARE 0.98
#define RECENT_S 60.0
/* The car pauses a mains charge twice, for some minutes, at levels that it does not announce. Their
 * length is an assumption, and so are the points of level in which both come. A stop of over
 * LONGEST_PAUSE_MIN is taken for a timer's. */
#define PAUSES 2.0
#define PAUSE_MIN 8.0
#define PAUSES_SPAN 80.0
#define LONGEST_PAUSE_MIN 20.0
#define SOC1_STEP 0.5

static void forget_charge(struct charge_time *time)
{
    time->to_80_min = time->to_full_min = time->level = time->amps = UNKNOWN;
    time->recent_amps = time->ohm = time->held_ohm = UNKNOWN;
    time->held = false;
    time->flowing_s = 0;
}

void charge_time_init(struct charge_time *time, enum chemistry chemistry)
{
    *time = (struct charge_time){.lagged_amps = UNKNOWN};
    rest_curve_init(&time->curve, chemistry);
    forget_charge(time);
}

/* One step of a first-order lag, which is stable however long the step. */
static double lag(double before, double value, double seconds, double lag_s)
{
    return known(before) ? before + (value - before) * seconds / (seconds + lag_s) : value;
}

static double headroom_v(const struct charge_time *time, double level)
{
    return fmax(CEILING_V - rest_curve_volts(&time->curve, level), LEAST_HEADROOM_V);
}

static double capacity_ah(const struct model *model)
{
    return model->settings.chemistry == CHEMISTRY_NMC
               ? model->settings.nmc_capacity_ah
               : or_else(model->now.capacity_ah, model->now.bmu_capacity_ah);
}

static double next_level(const struct model *model, double seconds)
{
    const double soc1 = model->now.soc1;
    if (model->settings.chemistry == CHEMISTRY_NMC)
        return clamp(100 * ratio(model->bases.nmc_ah - model->totals.ah, capacity_ah(model)), 0,
                     100);
    const double counted = model->charge_time.level -
                           100 * ratio(model->step.amps * seconds / 3600, capacity_ah(model));
    /* It stays short of the next step, so that a level is reached only when SoC1 says so. */
    return known(soc1) ? clamp(or_else(counted, soc1), soc1, soc1 + 0.9 * SOC1_STEP) : UNKNOWN;
}

/* A rapid charge may taper before any cell reads the ceiling, and then counts as if one did. */
static bool is_held(const struct charge_time *time, const struct model *model, double highest_v)
{
    return highest_v > HELD_V - (time->held ? READING_STEP_V : 0) ||
           (model->now.on_chademo && time->amps < FALLING_SHARE * time->recent_amps);
}

static void measure(struct charge_time *time, const struct model *model, double seconds)
{
    const double amps = -model->step.amps;
    const double highest_v = car_read(model->car, model->pack->highest);
    const double load_a = (1 - SLOW_SHARE) * amps + SLOW_SHARE * fmax(time->lagged_amps, 0);
    const double rise_v = fmax(highest_v - rest_curve_volts(&time->curve, time->level), 0);
    const double weight = known(highest_v) ? pow(load_a / hypot(load_a, TELLING_A), 2) : 0;
    const double usual_ohm =
        USUAL_OHM * exp(OHM_FALL_PER_DEGREE * or_else(USUAL_CELSIUS - model->celsius, 0));
    const double ohm = usual_ohm + weight * (rise_v / load_a - usual_ohm);
    time->held = is_held(time, model, highest_v);
    time->amps = lag(time->amps, amps, seconds, SMOOTHING_S);
    /* The ramp is left out, as it would hold the mean down and hide a taper for minutes. */
    time->recent_amps =
        time->flowing_s < SETTLING_S ? amps : lag(time->recent_amps, amps, seconds, RECENT_S);
    time->ohm = lag(time->ohm, ohm, seconds, SMOOTHING_S);
    time->held_ohm =
        lag(time->held_ohm, headroom_v(time, time->level) / load_a, seconds, SMOOTHING_S);
    time->flowing_s += seconds;
}

/* Steps through the charge, at most one point of level at a time. */
static double charging_minutes(const struct charge_time *time, double target, double point_ah)
{
    const int steps = (int)ceil(target - time->level);
    const double step = (target - time->level) / steps;
    const double watts = time->amps * rest_curve_volts(&time->curve, time->level);
    const double ohm = time->held ? time->held_ohm : time->ohm;
    double lagged_amps = time->lagged_amps;
    double total_s = 0;
    for (int i = 0; i < steps; i++) {
        const double level = time->level + (i + 0.5) * step;
        const double held_amps =
            (headroom_v(time, level) / ohm - SLOW_SHARE * lagged_amps) / (1 - SLOW_SHARE);
        const double amps =
            fmin(watts / rest_curve_volts(&time->curve, level), fmax(held_amps, END_A));
        const double seconds = 3600 * step * point_ah / amps;
        lagged_amps = lag(lagged_amps, amps, seconds, SLOW_S);
        total_s += seconds;
    }
    return total_s / 60;
}

static double idle_s(const struct model *model)
{
    return seconds_of(model->tick.time.us - model->journey.present.end.time.us);
}

/* The rest of a pause under way, or else a share of those to come, as if they were spread evenly
 * over the levels. UNKNOWN if the current has stopped and that is no pause. */
static double pause_minutes(const struct model *model, double target)
{
    const struct journey *journey = &model->journey;
    const bool on_mains = journey->present.kind == EPISODE_AC && model->now.on_mains;
    const double pauses_left = on_mains ? PAUSES - (double)journey->slow.pause_count : 0;
    const double idle_min = idle_s(model) / 60;
    if (idle_s(model) <= SMOOTHING_S)
        return PAUSE_MIN *
               clamp(PAUSES * (target - model->charge_time.level) / PAUSES_SPAN, 0, pauses_left);
    return pauses_left > 0 && idle_min <= LONGEST_PAUSE_MIN ? fmax(PAUSE_MIN - idle_min, 0)
                                                            : UNKNOWN;
}

/* At the ceiling the current dies away as in a capacitor. This needs no gauge, which may well read
 * 100 % early, or never in a pack that is out of balance. */
static double taper_minutes(const struct charge_time *time, double point_ah)
{
    const double point_v =
        (rest_curve_volts(&time->curve, 100) - rest_curve_volts(&time->curve, 90)) / 10;
    return 60 * time->ohm * point_ah / point_v * log(fmax(time->amps / END_A, 1.1));
}

static void forecast(struct charge_time *time, const struct model *model)
{
    const double point_ah = ratio(capacity_ah(model), 100);
    const bool has_ended = time->held && time->amps < 3 * END_A && idle_s(model) > 0;
    time->to_80_min = time->level >= 80 ? 0 : UNKNOWN;
    time->to_full_min = has_ended ? 0 : UNKNOWN;
    if (has_ended || !known(time->level) || time->flowing_s < SETTLING_S)
        return;
    if (time->level < 80)
        time->to_80_min = charging_minutes(time, 80, point_ah) + pause_minutes(model, 80);
    const double minutes = time->held || time->level >= 100 ? taper_minutes(time, point_ah)
                                                            : charging_minutes(time, 100, point_ah);
    time->to_full_min = minutes + pause_minutes(model, 100);
    if (time->to_full_min < time->to_80_min)
        time->to_full_min = UNKNOWN;
}

void charge_time_tick(struct model *model, double seconds)
{
    struct charge_time *time = &model->charge_time;
    const struct episode *present = &model->journey.present;
    const double amps = -model->step.amps;
    /* A tick of no length follows a gap. */
    time->lagged_amps = lag(seconds > 0 ? time->lagged_amps : UNKNOWN, amps, seconds, SLOW_S);
    if (!episode_is_charge(present) || present->start.time.us != time->start_us) {
        time->start_us = present->start.time.us;
        forget_charge(time);
        return;
    }
    time->level = next_level(model, seconds);
    if (model->step.amps < CHARGING_A && known(time->level))
        measure(time, model, seconds);
    time->since_forecast_s += seconds;
    if (seconds > 0 && time->since_forecast_s < FORECAST_EVERY_S)
        return;
    time->since_forecast_s = 0;
    forecast(time, model);
}
