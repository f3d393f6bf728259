/* Gathers an outing's readings into sums of a fixed size. It judges nothing. */
#include "survey.h"

#include <string.h>

/* After this long, the pack's voltage says too little about the moment of a reading. */
#define MEAN_LIFE_US (5 * SECOND)
/* Short enough that a worn cell's drift from the others is a straight line. */
#define CELL_STRETCH_AH 3.0
/* Up to these currents, even a bad joint moves a cell by less than an imbalance worth naming. The
 * second lets a charge from the mains count. */
#define LIGHT_DISCHARGE_A 5.0
#define LIGHT_CHARGE_A 12.0
/* Cell readings lag the current by up to a second. */
#define SETTLE_US (2 * SECOND)
/* Where current is logged seldom, a cell's reading may be from a moment of quite another load. Up
 * to the second of these it counts if 373's extremes bear it out; beyond, a drive gives false
 * findings. */
#define CLOSE_US (3 * SECOND)
#define FAR_APART_US (6500 * MILLISECOND)
#define BEYOND_EXTREMES_V 0.0101
/* The pack is sampled about as often as each cell is broadcast, and evenly: logs that keep only
 * changed frames would else weigh the brisk moments more. */
#define GAUGES_EVERY_US (450 * MILLISECOND)

/* Two steps of the reading, against a mean that moves ten. A new cell in a worn pack moves only a
 * third as far as the others, so each step that a cell did move asks for three more. */
#define STUCK_WITHIN_V 0.0101
#define STUCK_MEAN_V 0.05
enum { STUCK_READINGS = 10, STUCK_STIFFNESS = 3 };

/* A jump is far more than the others moved: twice as far, which only a doubled resistance could
 * mimic, or eight times, which nothing that still carries the current could. */
#define JUMP_V 0.08
enum { JUMP_FACTOR = 2, SURE_JUMP_FACTOR = 8 };
/* More than the whole range of current moves a cell, so it counts even if the neighbour jumps. */
#define WILD_JUMP_V 0.6

void survey_reset(struct survey *survey, const struct model *model)
{
    memset(survey, 0, sizeof *survey);
    survey->model = model;
    survey->start_us = model->car->now_us;
    survey->now.time_us = survey->now.loaded_us = survey->gauges_us = NEVER;
    survey->low_mean_v = survey->high_mean_v = UNKNOWN;
    for (size_t gauge = 0; gauge < GAUGES; gauge++) {
        survey->watches[gauge].time_us = NEVER;
        survey->watches[gauge].volts = UNKNOWN;
    }
}

static void add_to_band(struct band *band, size_t gauge, const struct moment *now, double volts)
{
    struct sums *sums = &band->cells[gauge];
    if (band->count == 0 || now->soc < band->lowest_soc)
        band->lowest_soc = now->soc;
    if (band->count == 0 || now->soc > band->highest_soc)
        band->highest_soc = now->soc;
    band->count++;
    band->soc += now->soc;
    band->amps += now->amps;
    band->mean_v += now->mean_v;
    sums->count++;
    sums->volts += (float)volts;
    sums->squares += (float)(volts * volts);
    sums->amps += (float)now->amps;
}

static void add_deviation(struct survey *survey, size_t gauge, double volts)
{
    const struct moment *now = &survey->now;
    const double deviation_v = volts - now->mean_v;
    if (now->driving) {
        const double band = clamp((now->amps - LOWEST_BAND_A) / AMP_BAND_A, 0, AMP_BANDS - 1);
        fit_add(&survey->watches[gauge].fit, CELL_STRETCH_AH, now->amps, now->ah, deviation_v);
        add_to_band(&survey->by_amps[(size_t)band], gauge, now, deviation_v);
    }
    if (!known(now->soc))
        return;
    const enum load load = now->time_us - now->loaded_us < SETTLE_US ? LOAD_HEAVY : LOAD_LIGHT;
    const double band = clamp(now->soc / SOC_BAND_POINTS, 0, SOC_BANDS - 1);
    add_to_band(&survey->bands[load][(size_t)band], gauge, now, deviation_v);
}

/* Under regeneration the cell with the most resistance is the highest, not the lowest. */
static void hear_gauges(struct survey *survey)
{
    const struct model *model = survey->model;
    const double lowest_v = car_read(model->car, model->pack->lowest);
    const double highest_v = car_read(model->car, model->pack->highest);
    struct watch *lowest = &survey->watches[GAUGE_LOWEST];
    survey->gauges_us = survey->now.time_us;
    if (!known(lowest_v + highest_v))
        return;
    lowest->heard++;
    lowest->invalid += lowest_v < FLOOR_V;
    if (lowest_v >= FLOOR_V && survey->now.amps > -LIGHT_CHARGE_A)
        add_deviation(survey, GAUGE_LOWEST, lowest_v);
    if (!survey->now.driving || fabs(survey->now.amps) < LIGHT_DISCHARGE_A)
        add_deviation(survey, GAUGE_HIGHEST, highest_v);
}

static void break_fits(struct survey *survey)
{
    fit_break(&survey->pack_fit);
    for (size_t gauge = 0; gauge < GAUGES; gauge++)
        fit_break(&survey->watches[gauge].fit);
}

/* The car's own figure counts against the capacity of the cells that it was built with. */
static double state_of_charge(const struct model *model)
{
    return model->settings.chemistry == CHEMISTRY_NMC
               ? 100 * (model->bases.nmc_ah - model->totals.ah) / model->settings.nmc_capacity_ah
               : model->now.soc1;
}

void survey_hear_current(struct survey *survey)
{
    const struct model *model = survey->model;
    const struct car *car = model->car;
    struct moment *now = &survey->now;
    const double amps = car_read(car, model->amps_signal);
    const double volts = car_read(car, model->pack->volts);
    const int64_t elapsed_us = car->now_us - now->time_us;
    if (!known(amps + volts) || !model->pack->cells)
        return;
    /* Just after a gap, the model still holds what it knew before it. */
    const bool current = !model->started || car->now_us - model->step.time.us <= GAP_US;
    const enum episode_kind episode = current ? model->journey.present.kind : EPISODE_NONE;
    const bool light = amps < LIGHT_DISCHARGE_A && amps > -LIGHT_CHARGE_A &&
                       !(episode == EPISODE_TRIP && elapsed_us > CLOSE_US);
    if (elapsed_us > GAP_US)
        break_fits(survey);
    else if (now->driving)
        survey->driven_s += seconds_of(elapsed_us);
    else if (episode != EPISODE_NONE && amps < 0)
        survey->charged_s += seconds_of(elapsed_us);
    *now = (struct moment){
        .time_us = car->now_us,
        .apart_us = elapsed_us ? elapsed_us : now->apart_us,
        .loaded_us = light ? now->loaded_us : car->now_us,
        .mean_v = volts / model->pack->cells,
        .amps = amps,
        .ah = model->totals.ah,
        .soc = current ? state_of_charge(model) : UNKNOWN,
        .driving =
            episode == EPISODE_TRIP && car->now_us - model->journey.present.end.time.us < MINUTE,
    };
    if (!(now->mean_v >= survey->low_mean_v))
        survey->low_mean_v = now->mean_v;
    if (!(now->mean_v <= survey->high_mean_v))
        survey->high_mean_v = now->mean_v;
    if (car->now_us - survey->gauges_us < GAUGES_EVERY_US)
        return;
    hear_gauges(survey);
    if (now->driving)
        fit_add(&survey->pack_fit, PACK_STRETCH_AH, amps, now->ah, volts);
}

static void keep_least(double least[3], double value)
{
    for (size_t i = 0; i < 3; i++) {
        const double kept = least[i];
        least[i] = value < kept ? value : kept;
        value = value < kept ? kept : value;
    }
}

/* The mean's range leaves out its two furthest values each way: when the car pulls away, 373 tells
 * of it a reading or two before the cells do. */
static void watch_sticking(struct watch *watch, double volts, double mean_v)
{
    struct run *run = &watch->run;
    if (!run->count || volts - run->low_v > STUCK_WITHIN_V || run->high_v - volts > STUCK_WITHIN_V)
        *run = (struct run){0, volts, volts, {HUGE_VAL, HUGE_VAL, HUGE_VAL}, {0, 0, 0}};
    run->low_v = volts < run->low_v ? volts : run->low_v;
    run->high_v = volts > run->high_v ? volts : run->high_v;
    keep_least(run->lowest_means, mean_v);
    keep_least(run->highest_means, -mean_v);
    const double moved_v = -run->highest_means[2] - run->lowest_means[2];
    if (++run->count >= STUCK_READINGS &&
        moved_v > STUCK_MEAN_V + STUCK_STIFFNESS * (run->high_v - run->low_v))
        watch->stuck_readings = fmax(watch->stuck_readings, run->count);
}

static void watch_jumping(struct watch *watch, double volts, double mate_v, double mean_v)
{
    const double step_v = volts - watch->volts;
    if (!(fabs(step_v) > JUMP_V))
        return;
    const double sign = step_v > 0 ? 1 : -1;
    const double mean_step_v = sign * (mean_v - watch->mean_v);
    const double others_v = fmax(sign * (mate_v - watch->mate_v), mean_step_v);
    const bool wild = fabs(step_v) - fabs(mean_step_v) > WILD_JUMP_V;
    /* A neighbour that jumps the other way shares a loose sense wire, which is found as such. */
    if (sign * (mate_v - watch->mate_v) < -fabs(step_v) / 2)
        return;
    watch->jumps[0][step_v > 0] += fabs(step_v) > JUMP_FACTOR * others_v;
    watch->jumps[1][step_v > 0] += wild || fabs(step_v) > SURE_JUMP_FACTOR * others_v;
}

enum pairing { UNPAIRED, LOOSELY_PAIRED, PAIRED };

static enum pairing pairing_with_current(const struct survey *survey, double volts)
{
    const struct model *model = survey->model;
    const struct moment *now = &survey->now;
    if (model->car->now_us - now->time_us > MEAN_LIFE_US)
        return UNPAIRED;
    const enum episode_kind episode = model->journey.present.kind;
    const bool calm = episode != EPISODE_TRIP && now->amps < LIGHT_DISCHARGE_A &&
                      (episode != EPISODE_NONE || model->now.speed_kmh == 0 || model->now.key_off);
    if (now->apart_us <= CLOSE_US || calm)
        return PAIRED;
    const bool within = volts >= car_read(model->car, model->pack->lowest) - BEYOND_EXTREMES_V &&
                        volts <= car_read(model->car, model->pack->highest) + BEYOND_EXTREMES_V;
    return within && now->apart_us <= FAR_APART_US ? LOOSELY_PAIRED : UNPAIRED;
}

void survey_hear_cell(struct survey *survey, size_t slot)
{
    const struct model *model = survey->model;
    const struct car *car = model->car;
    struct watch *watch = &survey->watches[slot];
    const double volts = pack_cell_volts(model->pack, car, slot);
    const double mate_v = pack_cell_volts(model->pack, car, slot ^ 1U);
    const double mean_v = survey->now.mean_v;
    watch->heard++;
    watch->heard_by_others = ++survey->letters_heard[slot % MODULE_CELLS];
    watch->invalid += !known(volts);
    if (!known(volts))
        return;
    const enum pairing pairing = pairing_with_current(survey, volts);
    const bool paired = pairing != UNPAIRED;
    survey->paired += paired;
    survey->loosely_paired += pairing == LOOSELY_PAIRED;
    if (paired && car->now_us - watch->time_us <= GAP_US)
        watch_jumping(watch, volts, mate_v, mean_v);
    watch->volts = volts;
    watch->mate_v = mate_v;
    watch->mean_v = mean_v;
    watch->time_us = paired ? car->now_us : NEVER;
    if (!paired)
        return;
    watch_sticking(watch, volts, mean_v);
    add_deviation(survey, slot, volts);
}

static void hear_module_sensors(struct survey *survey, size_t module)
{
    const struct model *model = survey->model;
    const double module_celsius = pack_module_celsius(model->pack, model->car, module);
    for (size_t slot = module * MODULE_SENSORS; slot < (module + 1) * MODULE_SENSORS; slot++) {
        const int signal = model->pack->sensor_signals[slot];
        const double celsius = car_read(model->car, signal);
        struct sensor_watch *watch = &survey->sensors[slot];
        const int64_t heard_us = car_heard_us(model->car, signal);
        if (!pack_has_sensor(model->pack, slot) || heard_us < survey->start_us ||
            heard_us == watch->time_us)
            continue;
        watch->time_us = heard_us;
        watch->heard++;
        watch->invalid += !known(celsius);
        watch->celsius = celsius;
        if (fabs(celsius - module_celsius) > SENSOR_OFF_CELSIUS) {
            watch->off++;
            watch->off_celsius += celsius - module_celsius;
        }
    }
    if (known(module_celsius + model->celsius)) {
        survey->colder_by[module] += model->celsius - module_celsius;
        survey->colder_count[module]++;
    }
}

void survey_hear_sensors(struct survey *survey)
{
    for (size_t module = 0; module < MODULES; module++)
        hear_module_sensors(survey, module);
}

double survey_colder_by(const struct survey *survey, size_t module)
{
    return module < MODULES
               ? or_else(ratio(survey->colder_by[module], survey->colder_count[module]), 0)
               : 0;
}
