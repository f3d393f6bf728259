/* Pairs stops into measurements, keeps the best of each run, and pools the recent ones. */
#include "mievlog/health/measurement.h"

#include <stdlib.h>

/* A pair must lie this many points apart. */
#define LEAST_SPAN_POINTS 20.0
/* A figure by the car's count is kept up to this error, since it still shows whether the car has
 * noticed a bad cell. */
#define MOST_CAR_COUNT_ERROR 0.22
/* The errors of the current sensor: its gain, and what is left of its offset. */
#define COUNT_ERROR 0.015
#define ZERO_ERROR_A 0.1
/* Our count and the car's must agree to this share plus COUNTS_DIFFER_AH, which covers the steps of
 * its SoC. If they do not, we have missed some charge, or the gauge has jumped. */
#define COUNTS_DIFFER 0.1
#define COUNTS_DIFFER_AH 0.5
/* The typical cell is this many points from 100 % when the car's count starts from full. */
#define FULL_ERROR_POINTS 2.5
/* Stops further apart are not paired, because self-discharge is not counted. */
#define STOP_LIFE_US (14 * DAY)
/* A stop gives way to a newer one that is this many points less exact for each day between them. */
#define STALE_POINTS_A_DAY 0.2
/* A run can last for years if every trip and charge is logged. It gives one measurement in this
 * time. */
#define MEASURE_EVERY_US (7 * DAY)
/* A measurement that is not recent counts only if it is more exact than the recent ones, after this
 * error for each year, and never beyond a year. */
#define AGEING_ERROR 0.05

static struct measurement between(const struct stop *full, const struct stop *empty,
                                  double zero_amps, double most_error)
{
    const double span = full->soc - empty->soc;
    const double hours = empty->counted_h - full->counted_h;
    const double drawn_ah = empty->count_ah - full->count_ah - zero_amps * hours;
    const double points =
        hypot(hypot(full->error, empty->error), full->sag_error - empty->sag_error);
    const double error = hypot(points / span, hypot(COUNT_ERROR, ZERO_ERROR_A * hours / drawn_ah));
    const double ah = possible_capacity(100 * drawn_ah / span);
    if (!(span >= LEAST_SPAN_POINTS && error <= most_error && known(ah)) ||
        fabs(empty->used_ah - full->used_ah - drawn_ah) >
            COUNTS_DIFFER * drawn_ah + COUNTS_DIFFER_AH)
        return no_measurement;
    const struct stop *first = full->time.us < empty->time.us ? full : empty;
    return (struct measurement){.basis = BASIS_STOPS,
                                .since = {.time = first->time, .outing = first->outing},
                                .time = first == full ? empty->time : full->time,
                                .run = full->run,
                                .ah = ah,
                                .error = error};
}

static struct measurement by_car_count(const struct stop *stop)
{
    struct stop full = *stop;
    full.count_ah -= stop->used_ah;
    full.used_ah = full.sag_error = 0;
    full.soc = 100;
    full.error = FULL_ERROR_POINTS;
    struct measurement measurement = between(&full, stop, 0, MOST_CAR_COUNT_ERROR);
    measurement.basis = BASIS_CAR_COUNT;
    return measurement;
}

void measurements_add(struct measurements *measurements, struct measurement measurement)
{
    if (!known(measurement.ah))
        return;
    for (size_t i = measurements->count; measurement.run && i-- > measurements->first_trusted;) {
        struct measurement *old = &measurements->list[i];
        if (llabs(measurement.time.us - old->time.us) > MEASURE_EVERY_US)
            break;
        if (old->basis == measurement.basis && old->run == measurement.run) {
            *old = measurement.error < old->error ? measurement : *old;
            return;
        }
    }
    measurements->list = must_grow(measurements->list, measurements->count, sizeof measurement);
    measurements->list[measurements->count++] = measurement;
}

static double points_of_error(const struct stop *stop)
{
    return hypot(stop->error, stop->sag_error);
}

static bool can_pair(const struct stop *old, const struct stop *stop)
{
    return old->run == stop->run && stop->time.us - old->time.us <= STOP_LIFE_US;
}

void measurements_add_stop(struct measurements *measurements, const struct stop *stop,
                           double zero_amps)
{
    struct stop *like = &measurements->stops[soc_band(stop->soc)];
    for (const struct stop *old = measurements->stops; old < measurements->stops + SOC_BANDS; old++)
        if (can_pair(old, stop))
            measurements_add(measurements, old->soc > stop->soc
                                               ? between(old, stop, zero_amps, MOST_ERROR)
                                               : between(stop, old, zero_amps, MOST_ERROR));
    measurements_add(measurements, by_car_count(stop));
    const double days = seconds_of(stop->time.us - like->time.us) / seconds_of(DAY);
    if (!can_pair(like, stop) ||
        points_of_error(stop) <= points_of_error(like) + STALE_POINTS_A_DAY * days)
        *like = *stop;
}

/* Starts from the newest, and adds older ones only while they agree. All share the error of the
 * voltage curve, so together they are no more exact than the best, which weighs the most. */
struct measurement measurements_pool(const struct measurements *measurements, size_t first,
                                     size_t end, bool by_car_count, int64_t now_us)
{
    struct measurement pool = no_measurement;
    int64_t cap2_us = NEVER;
    double weights = 0;
    double sum_ah = 0;
    for (size_t i = end; i-- > first;) {
        struct measurement next = measurements->list[i];
        const int64_t age_us = llabs(now_us - next.time.us);
        next.error = hypot(next.error, AGEING_ERROR * years_of(age_us));
        if ((next.basis == BASIS_CAR_COUNT) != by_car_count ||
            (age_us > RECENT_MEASUREMENT_US && (by_car_count || next.error >= pool.error)))
            continue;
        if (age_us > YEAR || measurements_differ(&next, &pool))
            break;
        const double weight = pow(next.error, -4);
        weights += weight;
        sum_ah += weight * next.ah;
        pool = next.error >= pool.error ? pool : next;
        pool.ah = sum_ah / weights;
        cap2_us = next.basis == BASIS_CAP2 && cap2_us == NEVER ? next.time.us : cap2_us;
    }
    /* The stops of a CAP2 night are its two rests, so the result bears its name. */
    pool.basis = llabs(pool.time.us - cap2_us) < DAY ? BASIS_CAP2 : pool.basis;
    return pool;
}
