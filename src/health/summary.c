/* Sums a history up: what was tested, which capacity to believe, and what a repair would gain. */
#include "mievlog/health/summary.h"

#include <stdlib.h>

/* A pack loses a few per cent a year, so after that the car's own figure is the better guess. */
#define MEASUREMENT_LIFE_US (365 * DAY)
/* Between two of these, CAP2 is the better; CAP1 rests on the car's own count. */
#define SAME_OCCASION_US (30 * DAY)
/* No original cell measures this much. */
#define MOST_ORIGINAL_AH 58.0
/* The last tenth is turtle mode. */
#define USABLE_SHARE 0.9
/* The mean voltage of a cell over the charge that a repair adds, which is near empty. */
#define GAINED_AT_V 3.8
/* The figures that go into a gain are good to no better than this. */
#define GAIN_STEP_KM 5.0

static struct coverage coverage_of(const struct history *history, enum finding_kind kind)
{
    struct coverage coverage = {.least_percent = UNKNOWN};
    for (size_t gauge = 0; gauge < GAUGES; gauge++) {
        const struct result *result = history_result(history, gauge, kind);
        if ((gauge < CELL_SLOTS) != history->has_cells || !known(result->test.least) ||
            !history_believes(history, gauge))
            continue;
        if (!coverage.cells++ || result->time.us < coverage.time.us)
            coverage.time = result->time;
        /* A cell with a finding is off the scale that the others are tested on. */
        if (!result->test.found || !history->has_cells)
            coverage.least_percent = fmax(coverage.least_percent, result->test.least);
    }
    return coverage;
}

static void score_cells(struct summary *summary, const struct history *history)
{
    static const double thresholds[WEAKNESSES] = {RESISTANCE_EXCESS_PERCENT, CAPACITY_LOSS_PERCENT,
                                                  LOW_POINTS};
    for (size_t slot = 0; slot < CELL_SLOTS; slot++) {
        double *score = &summary->scores[slot];
        *score = UNKNOWN;
        if (!history_believes(history, slot))
            continue;
        for (size_t i = 0; i < WEAKNESSES; i++) {
            const struct test *test = &history->results[slot][i].test;
            /* Any finding outranks every cell that has none. */
            *score = fmax(*score, test->found ? 1 + test->figure / thresholds[i]
                                              : test->figure / fmax(test->least, test->figure));
        }
        summary->weak_count += history_is_weak(history, slot);
        summary->cells_judged +=
            known(history_result(history, slot, FINDING_RESISTANCE)->test.least) ||
            known(history_result(history, slot, FINDING_CAPACITY)->test.least);
        if (known(*score) &&
            (summary->worst == NOT_FOUND || *score > summary->scores[summary->worst]))
            summary->worst = (int)slot;
    }
}

static struct measurement still_true(const struct history *history, struct measurement measurement)
{
    for (size_t gauge = 0; gauge < GAUGES; gauge++)
        if (!measurement.serial || !history_believes(history, gauge))
            measurement.ah[gauge] = UNKNOWN;
    for (size_t i = 0; i < history->finding_count; i++) {
        const struct finding *finding = &history->findings[i];
        const bool spoilt = finding->kind == FINDING_CAPACITY || is_faulty_reading(finding->kind);
        if (finding->subject < GAUGES && spoilt && finding->cleared &&
            finding->since.us <= measurement.time.us &&
            finding->cleared_on.us > measurement.time.us)
            measurement.ah[finding->subject] = UNKNOWN;
    }
    return measurement;
}

static void choose_capacity(struct summary *summary, const struct history *history,
                            const struct circumstances *car)
{
    const bool nmc = car->settings->chemistry == CHEMISTRY_NMC;
    const struct measurement *const candidates[] = {&summary->cap2, &history->rests,
                                                    &summary->cap1};
    static const enum basis bases[] = {BASIS_CAP2, BASIS_RESTS, BASIS_CAP1};
    const struct measurement *best = NULL;
    summary->basis = known(car->car_ah) && !nmc ? BASIS_CAR : BASIS_NONE;
    summary->capacity_ah = summary->typical_ah = nmc ? UNKNOWN : car->car_ah;
    summary->new_ah = nmc ? car->settings->nmc_capacity_ah : NEW_CELL_AH;
    for (size_t i = 0; i < COUNT_OF(candidates); i++) {
        const struct measurement *next = candidates[i];
        const bool outdated =
            history->newest.us - next->time.us > MEASUREMENT_LIFE_US && known(car->car_ah) && !nmc;
        if (!measurement_proper(next) || outdated ||
            (best && next->time.us - best->time.us < SAME_OCCASION_US))
            continue;
        const struct spread spread = measurement_spread(next);
        best = next;
        summary->basis = bases[i];
        summary->measured = next->time;
        summary->typical_ah = spread.mean;
        summary->capacity_ah = or_else(spread.lowest, spread.mean);
    }
    summary->oddity = history->oddity;
    if (!nmc && best && summary->typical_ah > MOST_ORIGINAL_AH)
        summary->oddity = PACK_REPLACED;
    summary->percent =
        summary->oddity > PACK_USUAL ? UNKNOWN : 100 * summary->capacity_ah / summary->new_ah;
}

static int by_usable(const void *left, const void *right, void *context)
{
    const double *shares = context;
    const size_t a = *(const size_t *)left;
    const size_t b = *(const size_t *)right;
    return shares[a] != shares[b] ? (shares[a] < shares[b] ? -1 : 1) : (a < b ? -1 : 1);
}

/* Against a typical cell's capacity. The figures of cells without a finding are mostly error. */
static double usable_share(const struct history *history, size_t slot)
{
    const unsigned kinds = history_kinds(history, slot);
    const struct test *capacity = &history_result(history, slot, FINDING_CAPACITY)->test;
    const struct test *low = &history_result(history, slot, FINDING_LOW)->test;
    if (kinds & 1U << FINDING_LOW)
        return USABLE_SHARE - fmin(low->figure / 100, USABLE_SHARE);
    if (kinds & 1U << FINDING_CAPACITY)
        return USABLE_SHARE * (1 - capacity->figure / 100);
    const double sure_loss =
        history_believes(history, slot) ? capacity->figure - 2 * capacity->error : 0;
    return USABLE_SHARE * (1 - fmax(sure_loss, 0) / 100);
}

/* The pack ends where its worst cell does, so a repair gains only as far as the next worst. */
static void plan_repairs(struct summary *summary, const struct history *history,
                         const struct circumstances *car)
{
    double shares[CELL_SLOTS];
    double gained_km = 0;
    for (size_t slot = 0; slot < CELL_SLOTS; slot++) {
        shares[slot] = usable_share(history, slot);
        summary->worst_first[slot] = slot;
    }
    qsort_r(summary->worst_first, CELL_SLOTS, sizeof *summary->worst_first, by_usable, shares);
    const double km_per_share =
        ratio(summary->typical_ah * car->cells * GAINED_AT_V, car->wh_per_km);
    for (size_t count = 1; count < CELL_SLOTS; count++) {
        const size_t *order = summary->worst_first;
        const unsigned kinds = history_kinds(history, order[count - 1]);
        const double gain_km = GAIN_STEP_KM * round((shares[order[count]] - shares[order[0]]) *
                                                    km_per_share / GAIN_STEP_KM);
        if (!(kinds & (1U << FINDING_CAPACITY | 1U << FINDING_LOW)))
            break;
        if (!(gain_km > gained_km))
            continue;
        summary->repair_count -= summary->repair_count == MOST_REPAIRS;
        summary->repairs[summary->repair_count++] = (struct repair){count, gain_km};
        gained_km = gain_km;
    }
}

void summarise(struct summary *summary, const struct history *history,
               const struct circumstances *car)
{
    *summary = (struct summary){
        .resistance = coverage_of(history, FINDING_RESISTANCE),
        .capacity = coverage_of(history, FINDING_CAPACITY),
        .worst = NOT_FOUND,
        .cap1 = still_true(history, history->cap1),
        .cap2 = still_true(history, history->cap2),
    };
    score_cells(summary, history);
    choose_capacity(summary, history, car);
    plan_repairs(summary, history, car);
}
