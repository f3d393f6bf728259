/* Sums a history up: what was tested, which cell is worst, and what the other files work out. */
#include "../internal.h"

static struct coverage coverage_of(const struct history *history, enum weakness weakness)
{
    struct coverage coverage = {.least_percent = UNKNOWN};
    for (size_t channel = 0; channel < CELL_CHANNELS; channel++) {
        const struct result *result = &history->results[channel][weakness];
        if ((channel < CELL_SLOTS) != history->has_cells || !known(result->test.least) ||
            !history_believes(history, channel))
            continue;
        if (!coverage.cells++ || result->time.us < coverage.time.us)
            coverage.time = result->time;
        /* A cell with a finding is left out, because its `least` is not comparable with the
         * others'. */
        if (!result->test.found || !history->has_cells)
            coverage.least_percent = fmax(coverage.least_percent, result->test.least);
    }
    return coverage;
}

/* Any finding outranks every cell that has none. Among equals, less usable charge is worse, and
 * where that is untested, more resistance. */
static double score_of(const struct history *history, size_t slot)
{
    const double resistance = history->results[slot][WEAK_RESISTANCE].test.figure / 100;
    const double unusable = 1 - cell_usable_share(history, slot);
    if (!history_believes(history, slot))
        return UNKNOWN;
    if (history_fitted(history, slot))
        return 200 + unusable;
    return history_is_weak(history, slot) ? 100 + resistance : or_else(unusable, resistance);
}

static bool is_tested(const struct history *history, size_t slot, enum weakness weakness)
{
    return known(history->results[slot][weakness].test.least);
}

static void score_cells(struct summary *summary, const struct history *history)
{
    for (size_t slot = 0; slot < CELL_SLOTS; slot++) {
        const double score = summary->scores[slot] = score_of(history, slot);
        if (!known(score))
            continue;
        summary->weak_count += history_is_weak(history, slot);
        const bool resistance = is_tested(history, slot, WEAK_RESISTANCE);
        const bool capacity = is_tested(history, slot, WEAK_CAPACITY);
        summary->cells_judged += resistance || capacity;
        summary->cells_fully_judged += resistance && capacity;
        if (summary->worst == NOT_FOUND || score > summary->scores[summary->worst])
            summary->worst = (int)slot;
    }
}

/* A result without the cells that are misread, or whose fault has been cleared since it was
 * made. */
static struct cap_result without_outdated_cells(const struct history *history,
                                                struct cap_result cap)
{
    for (size_t channel = 0; channel < CELL_CHANNELS; channel++)
        if (!cap.serial || !history_believes(history, channel))
            cap.ah[channel] = UNKNOWN;
    for (size_t i = 0; i < history->finding_count; i++) {
        const struct finding *finding = &history->findings[i];
        const bool spoilt = is_from_fit(finding->kind) || is_faulty_reading(finding->kind);
        if (finding->subject < CELL_CHANNELS && spoilt && finding->cleared &&
            finding->since.us <= cap.time.us && finding->cleared_on.us > cap.time.us)
            cap.ah[finding->subject] = UNKNOWN;
    }
    return cap;
}

void summarise(struct summary *summary, const struct history *history, const struct usage *usage)
{
    *summary = (struct summary){
        .resistance = coverage_of(history, WEAK_RESISTANCE),
        .capacity = coverage_of(history, WEAK_CAPACITY),
        .worst = NOT_FOUND,
        .cap1 = without_outdated_cells(history, history->cap1),
        .cap2 = without_outdated_cells(history, history->cap2),
        .pack = judge_capacity(history),
        .ageing = judge_ageing(history),
    };
    score_cells(summary, history);
    work_out_range(summary, history, usage);
}
