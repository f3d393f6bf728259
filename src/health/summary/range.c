/* How far a full charge goes, which cell limits that, and what a repair would add. */
#include "../internal.h"

#include <stdlib.h>

/* The range in cold or in warm weather needs this much driving in it. */
#define LEAST_SEASON_KM 30.0
/* Stands for no limit of temperature, since no pack is this cold or this hot. */
#define FAR_CELSIUS 100.0
/* Consumption over d km is within this over the root of d of the owner's usual: a fifth after 5 km,
 * and 3 % after 300. */
#define CONSUMPTION_ERROR 0.45
/* A gain is counted from the worst cell's likeliest usable share plus this many of its errors. */
#define GAIN_CAUTION 0.4

static int by_share(const void *left, const void *right, void *context)
{
    const double *shares = context;
    const size_t a = *(const size_t *)left;
    const size_t b = *(const size_t *)right;
    if (shares[a] != shares[b])
        return shares[a] < shares[b] ? -1 : 1;
    return a < b ? -1 : 1;
}

static double km_per_ah(struct driving driving, double least_km)
{
    return driving.km >= least_km ? ratio(driving.km, driving.ah) : UNKNOWN;
}

/* Adds an error, as a share, to those that the bounds already show. */
static struct bounds widened(struct bounds bounds, double share)
{
    const double middle = or_else(bounds.value, (bounds.low + bounds.high) / 2);
    return (struct bounds){bounds.value,
                           fmax(middle - hypot(middle - bounds.low, share * bounds.low), 0),
                           middle + hypot(bounds.high - middle, share * bounds.high)};
}

static struct range range_of(const struct pack_capacity *pack, const struct usage *usage,
                             struct driving lately)
{
    const struct bounds ah =
        scaled_bounds(pack->usable_ah, pack->variant == PACK_OUTLANDER ? UNKNOWN : 1);
    const struct driving cold = usage_between(usage, -FAR_CELSIUS, COLD_CELSIUS);
    const struct driving warm = usage_between(usage, WARM_CELSIUS, FAR_CELSIUS);
    const struct bounds km = scaled_bounds(ah, km_per_ah(lately, LEAST_RANGE_KM));
    const bool has_range = known(km.low);
    return (struct range){
        .km = has_range ? widened(km, CONSUMPTION_ERROR / sqrt(lately.km)) : km,
        .wh_per_km = has_range ? lately.wh / lately.km : UNKNOWN,
        .celsius = lately.celsius,
        .as_last_trip = usage->trip_count && fabs(usage->trips[usage->trip_count - 1].celsius -
                                                  lately.celsius) <= LIKE_CELSIUS,
        .cold_km = ah.value * km_per_ah(cold, LEAST_SEASON_KM),
        .warm_km = ah.value * km_per_ah(warm, LEAST_SEASON_KM),
    };
}

/* The pack ends where its worst cell does, so a repair gains only as far as the next worst.
 * `whole_km` is the range of a pack of typical cells. */
static void plan_repairs(struct summary *summary, const struct history *history,
                         const double shares[CELL_SLOTS], struct bounds whole_km)
{
    const size_t *order = summary->worst_first;
    const struct finding *worst = costly_finding(history, order[0]);
    const double likeliest_km = or_else(whole_km.value, sqrt(whole_km.low * whole_km.high));
    double gained_km = 0;
    summary->gains_known = known(likeliest_km);
    for (size_t count = 1; count < CELL_SLOTS && costly_finding(history, order[count - 1]);
         count++) {
        const double share = shares[order[count]] - shares[order[0]];
        const double error = worst->severity.error / 100;
        /* The gain errs on the low side. A curve that overstates a loss overstates the capacity. */
        const struct bounds gain_km = {round((share - GAIN_CAUTION * error) * likeliest_km),
                                       share * whole_km.low, share * whole_km.high};
        if (!(gain_km.value >= gained_km + LEAST_GAIN_KM))
            continue;
        /* When the list is full, the largest repair takes its last place. */
        if (summary->repair_count == MOST_REPAIRS)
            summary->repair_count--;
        summary->repairs[summary->repair_count++] =
            (struct repair){count, widened(gain_km, 1.5 * error / share)};
        gained_km = gain_km.value;
    }
}

void work_out_range(struct summary *summary, const struct history *history,
                    const struct usage *usage)
{
    const struct pack_capacity *pack = &summary->pack;
    const struct driving lately = usage_lately(usage);
    const double per_ah = or_else(km_per_ah(lately, LEAST_RANGE_KM),
                                  ratio(history->cells * MEAN_CELL_V, usage->car_wh_per_km));
    double shares[CELL_SLOTS];
    for (size_t slot = 0; slot < CELL_SLOTS; slot++) {
        shares[slot] = fmin(cell_usable_share(history, slot), 1);
        summary->worst_first[slot] = slot;
    }
    qsort_r(summary->worst_first, CELL_SLOTS, sizeof *summary->worst_first, by_share, shares);
    summary->range = range_of(pack, usage, lately);
    plan_repairs(summary, history, shares, scaled_bounds(pack->typical_ah, USABLE_SHARE * per_ah));
}
