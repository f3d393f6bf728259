/* Keeps what each trip has used. Consumption depends on the weather more than on anything else, so
 * only trips in like weather are added up. */
#include "mievlog/health/usage.h"

#include <stdlib.h>

#define RECENT_KM 300.0
/* If the trips in like weather are too few, LIKE_CELSIUS is doubled up to this. */
#define WIDEST_CELSIUS 16.0
/* Below this SoC, the car's range is too coarse to show the consumption that it assumes. */
#define CAR_RANGE_FROM_SOC 50.0

void usage_init(struct usage *usage)
{
    *usage = (struct usage){.car_wh_per_km = UNKNOWN};
}

void usage_free(struct usage *usage)
{
    free(usage->trips);
}

struct driving driving_in(const struct episode *episode)
{
    const struct totals *from = &episode->start.totals;
    const struct totals *to = &episode->end.totals;
    return (struct driving){
        .km = to->km - from->km,
        .ah = to->ah - from->ah,
        .wh = to->wh - from->wh,
        .celsius =
            ratio(to->celsius_s - from->celsius_s, to->celsius_known_s - from->celsius_known_s),
    };
}

void usage_follow(struct usage *usage, const struct model *model)
{
    const struct episode *present = &model->journey.present;
    if (present->kind == EPISODE_TRIP && present->end.totals.km > present->start.totals.km) {
        if (!usage->trip_count || present->start.totals.counted_s != usage->last_start_s)
            usage->trips = must_grow(usage->trips, usage->trip_count++, sizeof *usage->trips);
        usage->last_start_s = present->start.totals.counted_s;
        usage->trips[usage->trip_count - 1] = driving_in(present);
    }
    if (model->now.soc1 > CAR_RANGE_FROM_SOC) {
        const struct ledger_view view = model_ledger_view(model, &model->now);
        usage->car_wh_per_km =
            or_else(ratio(ledgers_car_usable_wh(&view), model->now.range_km), usage->car_wh_per_km);
    }
}

/* With unknown limits every trip counts, even one whose temperature is unknown. */
struct driving usage_between(const struct usage *usage, double from_celsius, double to_celsius)
{
    struct driving sum = {0};
    for (size_t i = usage->trip_count; i-- > 0 && sum.km < RECENT_KM;) {
        const struct driving *trip = &usage->trips[i];
        if (known(from_celsius) && !(trip->celsius >= from_celsius && trip->celsius <= to_celsius))
            continue;
        sum.km += trip->km;
        sum.ah += trip->ah;
        sum.wh += trip->wh;
        sum.celsius += trip->km * trip->celsius;
    }
    sum.celsius = ratio(sum.celsius, sum.km);
    return sum;
}

struct driving usage_lately(const struct usage *usage)
{
    const double celsius =
        usage->trip_count ? usage->trips[usage->trip_count - 1].celsius : UNKNOWN;
    for (int times = 1; times * LIKE_CELSIUS <= WIDEST_CELSIUS; times *= 2) {
        const struct driving like =
            usage_between(usage, celsius - times * LIKE_CELSIUS, celsius + times * LIKE_CELSIUS);
        if (like.km >= LEAST_RANGE_KM)
            return like;
    }
    return usage_between(usage, UNKNOWN, UNKNOWN);
}
