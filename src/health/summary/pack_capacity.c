/* Decides what the pack holds, and whether the car's gauge is right. The car's figure is largely a
 * formula of the odometer, and a workshop can reset it, so a measurement comes first. */
#include "../internal.h"

/* The grade and the range rest on a measurement with at most this error. */
#define TRUSTED_ERROR 0.08
/* The gauge agrees only with a measurement that has at most this error. */
#define CONFIRMING_ERROR 0.06
/* How far off an untested gauge is taken to be, and the least by which one is called wrong. */
#define GAUGE_ERROR 0.1
/* The gauge has missed a limiting cell if that has under this share of the charge that it shows. */
#define MISSED_SHARE 0.85
/* How far off the worst cell's share may be if it has no finding. */
#define SHARE_ERROR 0.025
/* A cell that measures more than this has been replaced by a larger one. */
#define MOST_ORIGINAL_AH 58.0

/* The worst cell against the typical one. */
struct worst_cell {
    double capacity_share;
    struct figure usable_share;
};

/* A cell that is behind may be worn or low, so all that it lacks counts as capacity. */
static struct worst_cell worst_cell_of(const struct history *history)
{
    struct worst_cell worst = {1, {1, SHARE_ERROR}};
    for (size_t channel = 0; channel < CELL_CHANNELS; channel++) {
        const struct finding *finding = history_fitted(history, channel);
        const double share = cell_usable_share(history, channel);
        const double loss = history->results[channel][WEAK_CAPACITY].test.figure / 100;
        if (!known(share) || (channel >= CELL_SLOTS && history->has_cells && !finding))
            continue;
        worst.capacity_share = fmin(worst.capacity_share, or_else(1 - loss, share));
        if (share < worst.usable_share.value)
            worst.usable_share =
                (struct figure){share, finding ? finding->severity.error / 100 : SHARE_ERROR};
    }
    return worst;
}

static enum gauge gauge_against(const struct measurement *typical, double car_ah,
                                const struct worst_cell *worst)
{
    const double margin = fmax(2 * typical->error, GAUGE_ERROR);
    if (car_ah > typical->ah * (1 + margin))
        return GAUGE_TOO_HIGH;
    if (car_ah <
        typical->ah * (worst->usable_share.value - worst->usable_share.error) * (1 - margin))
        return GAUGE_TOO_LOW;
    const bool confirms = typical->basis != BASIS_CAR_COUNT && typical->error <= CONFIRMING_ERROR;
    return confirms && known(car_ah) ? GAUGE_AGREES : GAUGE_UNTESTED;
}

/* Whether the car's figure has jumped since that outing, with no drive to show the same pack. */
static bool may_be_new_pack(const struct life *life, unsigned outing)
{
    for (size_t i = 0; i < life->change_count; i++)
        if (life->changes[i].kind == CHANGE_GAUGE && life->changes[i].first.outing > outing &&
            life->changes[i].first.outing > life->matched)
            return true;
    return false;
}

/* The car's own count is used only where it contradicts the car's figure, and ours does not say
 * otherwise. A gauge that sets itself by the voltage would always agree with itself.
 *
 * Ours has no say against a newer count of the car's that differs from it, unless a drive has shown
 * since that the pack is the same. */
static struct measurement choose_count(const struct history *history, struct measurement ours,
                                       struct measurement cars, enum gauge by_cars)
{
    const bool is_newer = cars.since.outing > ours.since.outing && cars.run != ours.run &&
                          history->life.matched < cars.since.outing;
    const bool differs = measurements_differ(&cars, &ours);
    const bool ours_is_better =
        cars.time.us - ours.time.us <= RECENT_MEASUREMENT_US &&
        (ours.error <= cars.error || fabs(cars.ah / ours.ah - 1) > 2 * ours.error);
    if (by_cars != GAUGE_UNTESTED && cars.error <= MOST_ERROR &&
        (!ours_is_better || (is_newer && differs)))
        return cars;
    return is_newer && differs && may_be_new_pack(&history->life, ours.since.outing)
               ? no_measurement
               : ours;
}

static struct bounds around(double value, double share)
{
    return (struct bounds){value, value * fmax(1 - share, 0), value * (1 + share)};
}

static struct bounds lesser(struct bounds a, struct bounds b)
{
    return (struct bounds){fmin(a.value, b.value), fmin(a.low, b.low), fmin(a.high, b.high)};
}

/* The typical cell's capacity for the range and for repairs. The car's figure may be the typical
 * cell's or already the worst one's. Even the car's count can tell which; without a measurement of
 * either kind, the value is unknown. */
static struct bounds typical_bounds(const struct pack_capacity *pack, struct measurement cars,
                                    bool nmc, struct figure share)
{
    const struct measurement *best = known(pack->typical.ah) ? &pack->typical : &cars;
    if (known(best->ah) && (!nmc || pack->measured))
        return around(best->ah, 2 * best->error);
    if (nmc)
        return around(pack->new_ah, GAUGE_ERROR);
    const struct bounds gauge = around(pack->car_ah, GAUGE_ERROR);
    return (struct bounds){
        UNKNOWN, gauge.low,
        clamp(gauge.high / share.value, gauge.high, fmax(gauge.high, pack->new_ah))};
}

/* The car goes until its gauge or its worst cell is at 10 %, whichever comes first. */
static struct bounds usable_charge(const struct pack_capacity *pack, bool nmc, struct figure share,
                                   bool is_limited)
{
    const struct bounds *typical = &pack->typical_ah;
    const struct bounds gauge = around(pack->car_ah, GAUGE_ERROR);
    const double error = hypot(typical->high / typical->value - 1, 2 * share.error / share.value);
    struct bounds ah = gauge;
    if (known(error) && (pack->measured || is_limited || nmc))
        ah = lesser(gauge, around(typical->value * share.value, error));
    else if (is_limited)
        ah = (struct bounds){UNKNOWN, gauge.low * fmax(share.value - share.error, 0),
                             fmin(gauge.high, typical->high * (share.value + 2 * share.error))};
    return scaled_bounds(ah, USABLE_SHARE);
}

struct pack_capacity judge_capacity(const struct history *history)
{
    const bool nmc = history->chemistry == CHEMISTRY_NMC;
    const struct worst_cell worst = worst_cell_of(history);
    const struct measurements *all = &history->measurements;
    const struct measurement ours =
        measurements_pool(all, all->first_trusted, all->count, false, history->newest.time.us);
    const struct measurement cars =
        measurements_pool(all, all->first_trusted, all->count, true, history->newest.time.us);
    /* With NMC cells, the car's gauge still assumes the cells that it was built with. */
    struct pack_capacity pack = {.variant = history->variant,
                                 .car_ah = nmc ? UNKNOWN : history->car_ah,
                                 .new_ah = history->new_ah};
    pack.typical = choose_count(history, ours, cars, gauge_against(&cars, pack.car_ah, &worst));
    pack.gauge = gauge_against(&pack.typical, pack.car_ah, &worst);
    /* Capacity only falls, so an old measurement can show only that the gauge is too high. */
    if (history->newest.time.us - pack.typical.time.us > RECENT_MEASUREMENT_US &&
        pack.gauge != GAUGE_TOO_HIGH)
        pack.gauge = GAUGE_UNTESTED;
    pack.may_be_new =
        known(pack.typical.ah) && may_be_new_pack(&history->life, pack.typical.since.outing);
    pack.measured = pack.gauge != GAUGE_UNTESTED || pack.typical.error <= TRUSTED_ERROR;
    if (!nmc && pack.measured && pack.typical.ah * (1 - pack.typical.error) > MOST_ORIGINAL_AH)
        pack.variant = PACK_REPLACED;
    pack.basis = known(pack.car_ah) ? BASIS_CAR : BASIS_NONE;
    pack.ah = (struct figure){pack.car_ah, UNKNOWN};
    if (pack.measured) {
        pack.basis = pack.typical.basis;
        pack.ah.value = pack.typical.ah * worst.capacity_share;
        pack.ah.error = pack.ah.value * hypot(pack.typical.error,
                                              worst.usable_share.error / worst.usable_share.value);
    }
    pack.percent = is_original(pack.variant) ? 100 * pack.ah.value / pack.new_ah : UNKNOWN;
    pack.limit = limiting_finding(history);
    pack.worst_share = worst.usable_share.value;
    pack.typical_ah = typical_bounds(&pack, cars, nmc, worst.usable_share);
    pack.usable_ah = usable_charge(&pack, nmc, worst.usable_share, pack.limit != NULL);
    pack.gauge_misses_cell = pack.limit && pack.gauge != GAUGE_TOO_HIGH &&
                             pack.usable_ah.value < MISSED_SHARE * USABLE_SHARE * pack.car_ah;
    pack.standard_km = pack.variant == PACK_OUTLANDER || pack.variant == PACK_TITANATE
                           ? UNKNOWN
                           : ratio(pack.usable_ah.value * history->cells * MEAN_CELL_V,
                                   history->cells ? STANDARD_WH_PER_KM : 0);
    return pack;
}
