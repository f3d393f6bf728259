/* Gathers an outing's readings into sums of a fixed size: bands for capacity and balance, linear
 * fits for resistance, and counts for faulty readings. It judges nothing. Frame 373 carries the
 * pack's voltage and current, and the voltages of its highest and lowest cell. */
#include "accumulator.h"

#include <stdlib.h>

/* A cell's reading is compared with the pack's mean only if that is at most this old. */
#define MEAN_LIFE_US (5 * SECOND)
/* The length of a segment in a cell's resistance fit: short enough that a worn cell's drift from
 * the others is linear. */
#define CELL_SEGMENT_AH 3.0
#define BAND_AH 1.0
/* The limits of light load. Within them, even a bad joint moves a cell by less than an imbalance
 * worth naming. The limit for charging is higher, so that a charge from the mains counts. */
#define LIGHT_DISCHARGE_A 5.0
#define LIGHT_CHARGE_A 12.0
/* A parked car is charging if it takes in more than MAINS_A, and rapid charging from RAPID_A,
 * which the mains never give. */
#define MAINS_A 2.0
#define RAPID_A 20.0
/* Only the first RAMP_AH of a rapid charge test resistance. After that the current is steady, or
 * falls only as the cells fill. */
#define RAMP_AH 6.0
/* The limits of what is believed of a cell's instant resistance. */
#define LEAST_OHM 0.0004
#define MOST_OHM 0.008
/* The resistance sums of short trips are pooled for at most this long, since cells get replaced. */
#define SLOPES_LIFE_US (14 * DAY)
/* Where current is logged seldom, a cell's reading may be from a moment of quite another load. With
 * currents up to CLOSE_US apart, every reading counts. Up to FAR_APART_US, it counts if it lies
 * between 373's lowest and highest cell, to within BEYOND_EXTREMES_V. Beyond that it would give
 * false jumps and resistances, so it goes only into the band, where noise is allowed for. */
#define CLOSE_US (3 * SECOND)
#define FAR_APART_US (6500 * MILLISECOND)
#define BEYOND_EXTREMES_V 0.0101
/* How often the pack's voltage and its highest and lowest cell are sampled: about as often as each
 * cell is broadcast. The rate is even, because logs that keep only changed frames would otherwise
 * give more weight to moments when the load changes. */
#define SAMPLE_EVERY_US (450 * MILLISECOND)

/* A reading is stuck if it stays within two 5 mV steps while the pack's mean moves by ten. A new
 * cell in a worn pack moves only a third as far as the others, so for each step that the cell did
 * move, the mean must move three more. */
#define STUCK_WITHIN_V 0.0101
#define STUCK_MEAN_V 0.05
/* Readings above this during a charge are never stuck: the charger holds its highest cell just
 * above it, while the others still rise. */
#define HELD_V 4.08
enum { STUCK_READINGS = 10, NEW_CELL_FACTOR = 3 };

/* A jump is a step of over JUMP_V that is far more than the other cells moved. Twice as far could
 * still come from a doubled resistance. Eight times as far is sure: no cell that still carries the
 * current could do that. */
#define JUMP_V 0.08
enum { JUMP_FACTOR = 2, SURE_JUMP_FACTOR = 8 };
/* A step this much larger than the mean's is a sure jump even if the other cell in the frame jumps
 * too. The whole range of current moves a cell less. */
#define HUGE_JUMP_V 0.6

/* A module that is further than this from the pack's median has a fault, or is far too hot. */
#define MODULE_OFF_CELSIUS 20.0

void accumulator_init(struct accumulator *acc, const struct model *model)
{
    acc->model = model;
    acc->bands = must_alloc(MOST_BANDS, sizeof *acc->bands);
    acc->slopes = must_alloc(1, sizeof *acc->slopes);
    acc->slopes->since_us = acc->sag.time_us = NEVER;
    acc->run = (struct run){.last_us = NEVER, .soc = UNKNOWN, .odometer_km = UNKNOWN};
    acc->ohm = acc->ohm_celsius = UNKNOWN;
}

void accumulator_free(struct accumulator *acc)
{
    free(acc->bands);
    free(acc->slopes);
}

static double measured_ohm(const struct accumulator *acc)
{
    const double mohm = ratio(fit_mohm(&acc->slopes->pack_with_lag), acc->model->pack->cells);
    return clamp(mohm / 1000, LEAST_OHM, MOST_OHM);
}

/* Takes a resistance from one temperature to the pack's present one. */
static double ohm_now(const struct accumulator *acc, double ohm, double celsius)
{
    const double colder_by = or_else(celsius - acc->model->celsius, 0);
    return clamp(ohm * pow(RESISTANCE_PER_DEGREE, colder_by), LEAST_OHM, MOST_OHM);
}

double usual_ohm(const struct accumulator *acc)
{
    return ohm_now(acc, USUAL_OHM, USUAL_CELSIUS);
}

bool accumulator_knows_ohm(const struct accumulator *acc)
{
    return known(or_else(measured_ohm(acc), acc->ohm));
}

double accumulator_ohm(const struct accumulator *acc)
{
    return or_else(measured_ohm(acc),
                   or_else(ohm_now(acc, acc->ohm, acc->ohm_celsius), usual_ohm(acc)));
}

static void reset_slopes(struct accumulator *acc)
{
    memset(acc->slopes, 0, sizeof *acc->slopes);
    acc->slopes->since_us = acc->model->car->now_us;
}

void accumulator_begin_outing(struct accumulator *acc)
{
    const int64_t now_us = acc->model->car->now_us;
    if (known(measured_ohm(acc))) {
        acc->ohm = measured_ohm(acc);
        acc->ohm_celsius = acc->model->celsius;
    }
    if (slopes_suffice(acc->slopes) || acc->slopes->most_rapid_a > 0 ||
        llabs(now_us - acc->slopes->since_us) > SLOPES_LIFE_US)
        reset_slopes(acc);
    *acc = (struct accumulator){.model = acc->model,
                                .bands = acc->bands,
                                .slopes = acc->slopes,
                                .sag = acc->sag,
                                .run = acc->run,
                                .ohm = acc->ohm,
                                .ohm_celsius = acc->ohm_celsius};
    acc->start_us = now_us;
    acc->now.time_us = acc->sampled_us = NEVER;
    acc->low_mean_v = acc->high_mean_v = acc->now.load_amps = UNKNOWN;
    for (size_t channel = 0; channel < CELL_CHANNELS; channel++) {
        acc->cell_stats[channel].time_us = NEVER;
        acc->cell_stats[channel].volts = UNKNOWN;
    }
}

static void add_to_band(struct accumulator *acc, size_t channel, double volts)
{
    if (acc->band)
        line_add(&acc->band->cells[channel], acc->now.amps, volts - acc->now.mean_v);
}

static void add_to_slopes(struct accumulator *acc, size_t channel, double volts)
{
    const struct moment *now = &acc->now;
    if (!known(now->load_amps))
        return;
    const double band = clamp((now->amps - LOWEST_BAND_A) / AMP_BAND_A, 0, AMP_BANDS - 1);
    fit_add(&acc->slopes->cells[channel], CELL_SEGMENT_AH, now->load_amps, now->ah,
            volts - now->mean_v);
    line_add(&acc->slopes->by_amps[(size_t)band][channel], now->amps, volts - now->mean_v);
}

/* Samples 373's highest and lowest cell. The lowest is left out under strong regeneration, when the
 * cell with the most resistance is the highest instead. */
static void sample_extremes(struct accumulator *acc)
{
    const struct model *model = acc->model;
    const struct moment *now = &acc->now;
    const double lowest_v = car_read(model->car, model->pack->lowest);
    const double highest_v = car_read(model->car, model->pack->highest);
    struct cell_stats *lowest = &acc->cell_stats[CHANNEL_LOWEST];
    acc->sampled_us = now->time_us;
    if (!(lowest_v - EXTREMES_TOLERANCE_V <= now->mean_v &&
          now->mean_v <= highest_v + EXTREMES_TOLERANCE_V))
        return;
    lowest->heard++;
    lowest->invalid += lowest_v < FLOOR_V;
    if (lowest_v >= FLOOR_V && now->amps > -LIGHT_CHARGE_A) {
        add_to_band(acc, CHANNEL_LOWEST, lowest_v);
        add_to_slopes(acc, CHANNEL_LOWEST, lowest_v);
    }
    if (now->amps < LIGHT_DISCHARGE_A && now->amps > -LIGHT_CHARGE_A)
        add_to_band(acc, CHANNEL_HIGHEST, highest_v);
}

/* Ends every segment and band, because charge is not counted across a gap. */
static void break_at_gap(struct accumulator *acc)
{
    fit_break(&acc->slopes->pack);
    fit_break(&acc->slopes->pack_with_lag);
    for (size_t channel = 0; channel < CELL_CHANNELS; channel++)
        fit_break(&acc->slopes->cells[channel]);
    for (enum load load = 0; load < LOADS; load++)
        acc->open_bands[load] = NULL;
}

static enum load load_of(const struct moment *now)
{
    if (now->driving)
        return LOAD_DRIVE;
    if (now->amps > -MAINS_A)
        return LOAD_REST;
    return now->amps > -RAPID_A ? LOAD_MAINS : LOAD_RAPID;
}

/* `car` is NULL if the model's inputs are from before a gap. */
static void extend_band(struct accumulator *acc, const struct inputs *car)
{
    const struct moment *now = &acc->now;
    const enum load load = load_of(now);
    struct band_sums *band = acc->open_bands[load];
    if (!band || fabs(now->ah - band->from_ah) >= BAND_AH) {
        band = acc->band_count < MOST_BANDS ? &acc->bands[acc->band_count++] : NULL;
        if (band)
            *band =
                (struct band_sums){.load = load, .from_ah = now->ah, .opening = acc->run.opening};
    }
    acc->band = acc->open_bands[load] = band;
    if (!band)
        return;
    band->count++;
    band->amps += now->amps;
    band->mean_v += now->mean_v;
    band->fast_amps += acc->sag.fast_amps;
    band->slow_amps += acc->sag.slow_amps;
    band->unknown_share += acc->sag.unknown_share;
    band->assumed_amps += acc->sag.assumed_amps;
    band->ah += now->ah;
    band->gap_s = acc->model->totals.gap_s;
    if (car && known(car->soc1)) {
        band->car_count++;
        band->car_soc += car->soc1;
    }
}

static void count_time(struct accumulator *acc, double seconds, enum episode_kind episode)
{
    const struct moment *now = &acc->now;
    if (now->driving) {
        acc->driven_s += seconds;
        acc->slopes->driven_s += seconds;
        acc->slopes->sparse_s += seconds > seconds_of(CLOSE_US) ? seconds : 0;
    } else if (load_of(now) == LOAD_RAPID) {
        acc->rapid_ah -= now->amps * seconds / 3600;
        acc->slopes->rapid_s += known(now->load_amps) ? seconds : 0;
    }
    if (!now->driving && episode != EPISODE_NONE && now->amps < 0)
        acc->charged_s += seconds;
}

/* The current, plus the share of its past that still makes the cells sag. */
static double lagged_amps(const struct accumulator *acc)
{
    return acc->now.amps + sag_past_amps(&acc->sag);
}

/* Returns the current to fit resistance against, or UNKNOWN if this moment is no test of it.
 *
 * A drive's current changes so often that the slow sag averages out. A rapid charge has one ramp,
 * and the slow sag that follows would swamp a plain slope, so it uses the lagged current. The sums
 * start again whenever the one follows the other. */
static double load_amps(struct accumulator *acc, enum episode_kind episode)
{
    struct slopes *slopes = acc->slopes;
    const double charge_a = -acc->now.amps;
    /* A log that begins with regeneration looks like a charge until the speed has been heard. */
    if (acc->now.driving && slopes->most_rapid_a > 0)
        reset_slopes(acc);
    if (acc->now.driving)
        return acc->now.amps;
    if (acc->rapid_ah >= RAMP_AH || acc->driven_s > 0 ||
        !(charge_a > RAPID_A || (charge_a > 0 && episode == EPISODE_CHADEMO)))
        return UNKNOWN;
    if (slopes->most_rapid_a == 0) {
        reset_slopes(acc);
        slopes->first_rapid_a = charge_a;
    }
    slopes->most_rapid_a = fmax(slopes->most_rapid_a, charge_a);
    return lagged_amps(acc);
}

static void fit_pack(struct accumulator *acc, double volts)
{
    const struct moment *now = &acc->now;
    fit_add(&acc->slopes->pack, now->driving ? PACK_SEGMENT_AH : CELL_SEGMENT_AH, now->load_amps,
            now->ah, volts);
    if (now->driving)
        fit_add(&acc->slopes->pack_with_lag, PACK_SEGMENT_AH / 2, lagged_amps(acc), now->ah, volts);
}

void accumulator_add_current(struct accumulator *acc)
{
    const struct model *model = acc->model;
    const struct car *car = model->car;
    struct moment *now = &acc->now;
    const double amps = car_read(car, model->amps_signal);
    const double volts = car_read(car, model->pack->volts);
    const int64_t elapsed_us = car->now_us - now->time_us;
    if (!known(amps + volts) || !model->pack->cells)
        return;
    /* Just after a gap, the model still holds what it knew before it. */
    const bool up_to_date = !model->started || llabs(car->now_us - model->step.time.us) <= GAP_US;
    const enum episode_kind episode = up_to_date ? model->journey.present.kind : EPISODE_NONE;
    const bool driving =
        episode == EPISODE_TRIP && car->now_us - model->journey.present.end.time.us < MINUTE;
    if (elapsed_us > GAP_US)
        break_at_gap(acc);
    else
        count_time(acc, seconds_of(elapsed_us), episode);
    *now = (struct moment){
        .time_us = car->now_us,
        .apart_us = elapsed_us ? elapsed_us : now->apart_us,
        .mean_v = volts / model->pack->cells,
        .amps = amps,
        .ah = model->totals.ah,
        .driving = driving,
    };
    if (!(now->mean_v >= acc->low_mean_v))
        acc->low_mean_v = now->mean_v;
    if (!(now->mean_v <= acc->high_mean_v))
        acc->high_mean_v = now->mean_v;
    sag_follow(&acc->sag, now->time_us, amps);
    now->load_amps = load_amps(acc, episode);
    extend_band(acc, up_to_date ? &model->now : NULL);
    if (car->now_us - acc->sampled_us < SAMPLE_EVERY_US)
        return;
    sample_extremes(acc);
    if (known(now->load_amps))
        fit_pack(acc, volts);
}

/* Keeps the three least values seen, in rising order. */
static void keep_least(double least[3], double value)
{
    for (size_t i = 0; i < 3; i++) {
        const double kept = least[i];
        least[i] = value < kept ? value : kept;
        value = value < kept ? kept : value;
    }
}

/* Looks for a stuck reading. The range of the mean leaves out its two furthest values each way,
 * because when the car pulls away, 373 shows it a reading or two before the cells do. */
static void check_for_stuck(struct cell_stats *stats, double volts, double mean_v)
{
    struct plateau *flat = &stats->plateau;
    if (!flat->count || volts - flat->low_v > STUCK_WITHIN_V ||
        flat->high_v - volts > STUCK_WITHIN_V)
        *flat = (struct plateau){0, volts, volts, {HUGE_VAL, HUGE_VAL, HUGE_VAL}, {0, 0, 0}};
    flat->low_v = volts < flat->low_v ? volts : flat->low_v;
    flat->high_v = volts > flat->high_v ? volts : flat->high_v;
    keep_least(flat->lowest_means, mean_v);
    keep_least(flat->highest_means, -mean_v);
    const double moved_v = -flat->highest_means[2] - flat->lowest_means[2];
    if (++flat->count >= STUCK_READINGS &&
        moved_v > STUCK_MEAN_V + NEW_CELL_FACTOR * (flat->high_v - flat->low_v))
        stats->stuck_readings = fmax(stats->stuck_readings, flat->count);
}

/* `mate_v` is the other cell in the same frame. */
static void check_for_jump(struct cell_stats *stats, double volts, double mate_v, double mean_v)
{
    const double step_v = volts - stats->volts;
    if (!(fabs(step_v) > JUMP_V))
        return;
    const double sign = step_v > 0 ? 1 : -1;
    const double mean_step_v = sign * (mean_v - stats->mean_v);
    const double others_v = fmax(sign * (mate_v - stats->mate_v), mean_step_v);
    const bool huge = fabs(step_v) - fabs(mean_step_v) > HUGE_JUMP_V;
    /* If the neighbour jumps the other way, the two share a loose sense wire. That is
     * FINDING_OPPOSITE, and no jump. */
    if (sign * (mate_v - stats->mate_v) < -fabs(step_v) / 2)
        return;
    stats->jumps[0][step_v > 0] += fabs(step_v) > JUMP_FACTOR * others_v;
    stats->jumps[1][step_v > 0] += huge || fabs(step_v) > SURE_JUMP_FACTOR * others_v;
}

/* Whether the reading is from about the same moment as the last current. */
static bool shares_moment(const struct accumulator *acc, double volts)
{
    const struct model *model = acc->model;
    const struct moment *now = &acc->now;
    const enum episode_kind episode = model->journey.present.kind;
    if (now->apart_us <= CLOSE_US ||
        (episode != EPISODE_TRIP && now->amps < LIGHT_DISCHARGE_A &&
         (episode != EPISODE_NONE || model->now.speed_kmh == 0 || model->now.key_off)))
        return true;
    return now->apart_us <= FAR_APART_US &&
           volts >= car_read(model->car, model->pack->lowest) - BEYOND_EXTREMES_V &&
           volts <= car_read(model->car, model->pack->highest) + BEYOND_EXTREMES_V;
}

void accumulator_add_cell(struct accumulator *acc, size_t slot)
{
    const struct model *model = acc->model;
    const struct car *car = model->car;
    struct cell_stats *stats = &acc->cell_stats[slot];
    const double volts = pack_cell_volts(model->pack, car, slot);
    const double mate_v = pack_cell_volts(model->pack, car, slot ^ 1U);
    const double mean_v = acc->now.mean_v;
    stats->heard++;
    stats->heard_by_others = ++acc->letters_heard[slot % MODULE_CELLS];
    stats->invalid += !known(volts);
    if (!known(volts))
        return;
    const bool has_mean = car->now_us - acc->now.time_us <= MEAN_LIFE_US;
    const bool paired = has_mean && shares_moment(acc, volts);
    if (paired && car->now_us - stats->time_us <= GAP_US)
        check_for_jump(stats, volts, mate_v, mean_v);
    stats->volts = volts;
    stats->mate_v = mate_v;
    stats->mean_v = mean_v;
    stats->time_us = paired ? car->now_us : NEVER;
    if (has_mean)
        add_to_band(acc, slot, volts);
    if (!paired)
        return;
    if (volts > HELD_V && !acc->now.driving && acc->now.amps < 0)
        stats->plateau.count = 0;
    else
        check_for_stuck(stats, volts, mean_v);
    add_to_slopes(acc, slot, volts);
}

static void hear_module_sensors(struct accumulator *acc, size_t module)
{
    const struct model *model = acc->model;
    const double module_celsius = pack_module_celsius(model->pack, model->car, module);
    const double usual_celsius = fabs(module_celsius - model->celsius) > MODULE_OFF_CELSIUS
                                     ? model->celsius
                                     : module_celsius;
    for (size_t slot = module * MODULE_SENSORS; slot < (module + 1) * MODULE_SENSORS; slot++) {
        const int signal = model->pack->sensor_signals[slot];
        const double celsius = car_read(model->car, signal);
        struct sensor_stats *stats = &acc->sensors[slot];
        const int64_t heard_us = car_heard_us(model->car, signal);
        if (!pack_has_sensor(model->pack, slot) || heard_us < acc->start_us ||
            heard_us == stats->time_us)
            continue;
        stats->time_us = heard_us;
        stats->heard++;
        stats->invalid += !known(celsius);
        stats->celsius = celsius;
        if (fabs(celsius - usual_celsius) > SENSOR_OFF_CELSIUS) {
            stats->off++;
            stats->off_celsius += celsius - usual_celsius;
        }
    }
    if (known(module_celsius + model->celsius)) {
        acc->colder_by[module] += model->celsius - module_celsius;
        acc->colder_count[module]++;
    }
}

void accumulator_add_sensors(struct accumulator *acc)
{
    for (size_t module = 0; module < MODULES; module++)
        hear_module_sensors(acc, module);
}
