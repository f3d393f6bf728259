/* How fast the pack has been losing capacity: a straight line through the logarithm of its
 * measurements, or else of the car's own figures. It looks back only, and is no forecast. */
#include "../internal.h"

/* The least time over which ageing is given. Over less, the seasons would pass for it. */
#define LEAST_SPAN_US (450 * DAY)
enum { LEAST_FIGURES = 5 };
/* Added to the line's own error, in per cent a year: the curve changes as the cells age. */
#define LEAST_ERROR_PERCENT 1.0

struct figures {
    struct stamp first, last;
    struct line_sums line; /* Of the logarithm of Ah against years. */
};

static void add_figure(struct figures *figures, struct stamp time, double ah)
{
    if (time.kind != STAMP_DATED || !(ah > 0))
        return;
    figures->first = figures->line.count > 0 ? figures->first : time;
    figures->last = time;
    line_add(&figures->line, years_of(time.us - figures->first.us), log(ah));
}

static struct ageing ageing_of(const struct figures *figures, enum basis basis)
{
    const struct line_sums *line = &figures->line;
    if (line->count < LEAST_FIGURES || figures->last.us - figures->first.us < LEAST_SPAN_US)
        return (struct ageing){.basis = BASIS_NONE, .percent_per_year = {UNKNOWN, UNKNOWN}};
    const double x_x = line->x_x - line->x * line->x / line->count;
    const double x_y = line->x_y - line->x * line->y / line->count;
    const double y_y = line->y_y - line->y * line->y / line->count;
    const double error = sqrt(fmax(y_y - x_y * x_y / x_x, 0) / (line->count - 2) / x_x);
    return (struct ageing){basis,
                           figures->first,
                           {100 - 100 * exp(x_y / x_x), hypot(100 * error, LEAST_ERROR_PERCENT)}};
}

static struct ageing by_measurements(const struct measurements *all, double least_error)
{
    struct figures figures = {0};
    for (size_t i = all->first; i < all->count; i++) {
        const struct measurement *next = &all->list[i];
        if (next->basis == BASIS_STOPS && next->error >= least_error &&
            next->error <= LIKE_QUALITY_FACTOR * least_error)
            add_figure(&figures, next->time, next->ah);
    }
    return ageing_of(&figures, BASIS_STOPS);
}

/* The car's figure since it last jumped. */
static struct ageing by_car(const struct life *life)
{
    struct figures figures = {0};
    unsigned since = 0;
    for (size_t i = 0; i < life->change_count; i++)
        since = life->changes[i].kind == CHANGE_CELLS ? since : life->changes[i].first.outing;
    for (size_t i = 0; i < life->checkup_count; i++)
        if (life->checkups[i].outing >= since)
            add_figure(&figures, life->checkups[i].time, life->checkups[i].car_ah);
    return ageing_of(&figures, BASIS_CAR);
}

/* Takes the most exact measurements that are enough. */
struct ageing judge_ageing(const struct history *history)
{
    for (int step = 0; step < 20; step++) {
        const struct ageing ageing = by_measurements(&history->measurements, 0.02 * pow(1.1, step));
        if (ageing.basis != BASIS_NONE)
            return ageing;
    }
    const bool car_knows = history->chemistry == CHEMISTRY_LEV && is_original(history->variant);
    return by_car(car_knows ? &history->life : &(struct life){0});
}
