/* Tests each cell and module for high resistance, by its excess over the latest outings. A finding
 * must pass RESISTANCE_EXCESS_PERCENT, SURE_EXCESS_PERCENT and SPREADS. */
#include "../internal.h"

#include <stdlib.h>

/* The excess must stay above this after taking off its standard errors. */
#define SURE_EXCESS_PERCENT 20.0
enum { STANDARD_ERRORS = 4 };
/* A cell counts as untested if an excess of this size could have been missed. */
#define COARSEST_PERCENT 80.0
/* The excess must also be this many times the pack's own spread, which is 10 to 15 % in an old
 * pack. */
#define SPREADS 3.5
/* Without cell data the pack's spread cannot be seen, so that of an old pack is assumed. */
#define ASSUMED_SPREAD_PERCENT 14.0

/* Outings are pooled while they agree: to within three errors and AGREE_SHARE of the figure, and
 * no more than POOL_US apart. The older ones together count at most MOST_OLD_WEIGHT times as much
 * as the newest. */
#define AGREE_SHARE 0.25
#define POOL_US (60 * DAY)
#define MOST_OLD_WEIGHT 3.0
/* The fewest cells that test a module. The median of fewer could be one bad cell's doing. */
enum { LEAST_MODULE_CELLS = 3 };

static struct figure pooled(struct figure old, struct figure newer)
{
    const double allowed =
        3 * hypot(old.error, newer.error) + AGREE_SHARE * fmin(fabs(old.value), fabs(newer.value));
    if (!(fabs(newer.value - old.value) <= allowed))
        return newer;
    const double weight = fmin(pow(newer.error / old.error, 2), MOST_OLD_WEIGHT);
    return (struct figure){(weight * old.value + newer.value) / (weight + 1),
                           fmax(newer.error / sqrt(weight + 1), fmin(newer.error, old.error))};
}

/* Fills in `found` and `least`. `allowed` is the excess that cold, or the cell's module,
 * explains. */
static struct finding_test apply_threshold(struct finding_test test, double spread, double allowed)
{
    const double threshold = allowed + fmax(fmax(RESISTANCE_EXCESS_PERCENT, SPREADS * spread),
                                            SURE_EXCESS_PERCENT + STANDARD_ERRORS * test.error);
    const double least = threshold + 2 * test.error;
    test.found = test.figure > threshold;
    test.least = known(test.figure) && (test.found || least <= COARSEST_PERCENT) ? least : UNKNOWN;
    return test;
}

static struct finding_test test_of(struct figure excess)
{
    return (struct finding_test){.figure = excess.value, .error = excess.error};
}

static double pack_spread_percent(const struct figure excess[CELL_SLOTS])
{
    double distances[CELL_SLOTS];
    for (size_t slot = 0; slot < CELL_SLOTS; slot++)
        distances[slot] = fabs(excess[slot].value);
    return SD_PER_MAD * median(distances, CELL_SLOTS);
}

static struct finding_test median_excess(const struct figure excess[MODULE_CELLS])
{
    double figures[MODULE_CELLS];
    double errors[MODULE_CELLS];
    size_t count = 0;
    for (size_t i = 0; i < MODULE_CELLS; i++) {
        figures[count] = excess[i].value;
        errors[count] = excess[i].error;
        count += known(excess[i].value);
    }
    return (struct finding_test){.figure =
                                     count >= LEAST_MODULE_CELLS ? median(figures, count) : UNKNOWN,
                                 .error = median(errors, count)};
}

static void judge_module(struct evidence *evidence, const struct figure excess[CELL_SLOTS],
                         size_t module, double spread)
{
    struct finding_test(*tests)[FINDING_KINDS] = evidence->tests;
    const size_t first = module * MODULE_CELLS;
    const double by_cold =
        fmax(100 * pow(RESISTANCE_PER_DEGREE, evidence->colder_by[module]) - 100, 0);
    const struct finding_test shared = apply_threshold(median_excess(excess + first), spread, 0);
    const bool cold = by_cold > shared.figure / 3;
    tests[FIRST_MODULE + module][FINDING_COLD_MODULE] = shared;
    tests[FIRST_MODULE + module][FINDING_MODULE_RESISTANCE] = shared;
    tests[FIRST_MODULE + module][FINDING_COLD_MODULE].found &= cold;
    tests[FIRST_MODULE + module][FINDING_MODULE_RESISTANCE].found &= !cold;
    for (size_t slot = first; slot < first + MODULE_CELLS; slot++)
        tests[slot][FINDING_RESISTANCE] =
            apply_threshold(test_of(excess[slot]), spread, shared.found ? shared.figure : by_cold);
}

void judge_resistance(struct history *history, struct evidence *evidence)
{
    struct figure *excess = history->excess;
    const bool recent = llabs(evidence->origin.time.us - history->excess_us) <= POOL_US;
    if (!evidence->has_resistance)
        return;
    history->excess_us = evidence->origin.time.us;
    for (size_t channel = 0; channel < CELL_CHANNELS; channel++)
        excess[channel] =
            recent ? pooled(excess[channel], evidence->excess[channel]) : evidence->excess[channel];
    const double spread = pack_spread_percent(excess);
    for (size_t module = 0; module < MODULES; module++)
        judge_module(evidence, excess, module, spread);
    evidence->tests[CHANNEL_LOWEST][FINDING_RESISTANCE] =
        apply_threshold(test_of(excess[CHANNEL_LOWEST]), ASSUMED_SPREAD_PERCENT, 0);
}
