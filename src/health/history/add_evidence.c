/* Adds each outing's evidence to the history. A finding stands until newer evidence that could have
 * shown it shows the subject to be ordinary. So an old healthy log never outweighs a newer one, and
 * a parked log clears nothing that takes a drive to see. */
#include "../internal.h"

#include <stdlib.h>

/* A resistance finding is cleared by a figure under this share of the threshold, or under half of
 * its own. One just under the threshold is the same fault on a better day, not a repair. */
#define ORDINARY_SHARE 0.7
/* A cell's extra resistance differs by this share from one drive to the next. */
#define RESISTANCE_ERROR_SHARE 0.12
/* The errors of CAP1 and CAP2 as measurements of the typical cell. On real LEV50N curves both read
 * 3 to 6 % low. CAP1 also rests on the car's count, and NMC cells differ more in their curves. */
static const struct {
    double cap1, cap2;
} cap_errors[] = {[CHEMISTRY_LEV] = {0.07, 0.05}, [CHEMISTRY_NMC] = {0.15, 0.07}};
/* Outings that only repeat the table's bands are fitted this often, to follow a slow drift. */
#define FIT_EVERY_US (14 * DAY)

static bool clears(const struct finding_test *test, const struct finding *finding)
{
    /* The new test must have been able to show a fault of the size that was found, to within the
     * errors of both. */
    return !finding_traits[finding->kind].is_resistance ||
           (test->least <= finding->figure + 2 * (finding->severity.error + test->error) &&
            test->figure < fmax(ORDINARY_SHARE * RESISTANCE_EXCESS_PERCENT, finding->figure / 2));
}

/* Where single cells were tested, the pack's lowest and highest cell count as tested and ordinary.
 * That clears their findings, which those of the single cells replace. */
static struct finding_test test_of(const struct evidence *evidence, size_t subject,
                                   enum finding_kind kind)
{
    struct finding_test all = {0, 0, UNKNOWN, false};
    if (!evidence->has_cells || subject < CELL_SLOTS || subject >= CELL_CHANNELS)
        return evidence->tests[subject][kind];
    for (size_t slot = 0; slot < CELL_SLOTS; slot++)
        all.least = fmin(all.least, evidence->tests[slot][kind].least);
    return all;
}

static void add_test(struct history *history, const struct evidence *evidence, size_t subject,
                     enum finding_kind kind)
{
    const struct finding_test test = test_of(evidence, subject, kind);
    if (!test.found && !known(test.least))
        return;
    struct finding *finding = find_finding(history, subject, kind);
    const bool stood = finding && !finding->cleared;
    if (test.found)
        record_finding(history,
                       (struct finding){
                           .subject = subject,
                           .kind = kind,
                           .figure = test.figure,
                           .error = test.error,
                           .number = evidence->numbers[subject == CHANNEL_LOWEST],
                           .last = evidence->origin,
                           .severity = {finding_traits[kind].is_resistance ? test.figure : UNKNOWN,
                                        hypot(test.error, RESISTANCE_ERROR_SHARE * test.figure)},
                       });
    else if (stood && evidence->had_load && clears(&test, finding))
        clear_finding(finding, evidence->origin.time);
    else if (stood)
        return;
    if (kind == FINDING_RESISTANCE && subject < CELL_CHANNELS)
        record_result(history, subject, WEAK_RESISTANCE,
                      (struct result){test, evidence->origin.time}, test.found || stood);
}

void history_conclude(struct history *history)
{
    if (!history->needs_fit)
        return;
    judge_bands(history);
    note_checkup(history);
    history->needs_fit = false;
    history->fitted_us = history->newest.time.us;
}

/* A cell that reads otherwise is untested, unless it has a finding. That stands until it is
 * cleared. */
static void note_changed_cell(struct history *history, size_t channel)
{
    struct finding *finding = find_finding(history, channel, FINDING_CAPACITY);
    if (!history_fitted(history, channel)) {
        const struct result none = {untested, history->newest.time};
        record_result(history, channel, WEAK_CAPACITY, none, true);
        record_result(history, channel, WEAK_LOW, none, true);
    } else if (!finding->reads_otherwise) {
        finding->reads_otherwise = true;
        finding->changed_in = history->newest;
    }
}

static void add_bands(struct history *history, const struct evidence *evidence)
{
    bool worn[CELL_CHANNELS];
    bool changed[CELL_CHANNELS];
    for (size_t channel = 0; channel < CELL_CHANNELS; channel++)
        worn[channel] = history_kinds(history, channel) & 1U << FINDING_CAPACITY;
    const bool adds_something =
        band_table_add(&history->bands, &history->first_bands, evidence->bands,
                       evidence->band_count, worn, changed);
    for (size_t channel = 0; channel < CELL_CHANNELS; channel++)
        if (changed[channel])
            note_changed_cell(history, channel);
    history->needs_fit |= evidence->band_count > 0;
    if (adds_something || evidence->cap2.serial)
        history_conclude(history);
}

static double median_cell_ah(const struct history *history, const struct cap_result *cap)
{
    double ah[CELL_SLOTS];
    for (size_t slot = 0; slot < CELL_SLOTS; slot++)
        ah[slot] = history_believes(history, slot) ? cap->ah[slot] : UNKNOWN;
    return median(ah, CELL_SLOTS);
}

static void judge_cap2(struct history *history, const struct evidence *evidence)
{
    const struct cap_result *cap2 = &evidence->cap2;
    struct origin origin = evidence->origin;
    const double middle_ah = median_cell_ah(history, cap2);
    const double typical_ah = or_else(middle_ah, cap2->ah[CHANNEL_MEAN]);
    origin.time = cap2->time;
    for (size_t channel = 0; channel < CELL_CHANNELS; channel++)
        if ((known(middle_ah) ? channel < CELL_SLOTS : channel == CHANNEL_LOWEST) &&
            history_believes(history, channel) && known(cap2->ah[channel] + typical_ah))
            judge_measured_loss(history, channel, &origin,
                                100 - 100 * cap2->ah[channel] / typical_ah);
}

static void add_cap(struct history *history, const struct cap_result *cap, enum basis basis,
                    double error)
{
    const double ah = or_else(median_cell_ah(history, cap), cap->ah[CHANNEL_MEAN]);
    if (cap_is_proper(cap))
        measurements_add(&history->measurements,
                         (struct measurement){basis, history->newest, cap->time, 0, ah, error});
}

/* CAP1 gives no finding: it mistakes an imbalance for wear, and the fit has seen the same
 * voltages. */
static void add_measurements(struct history *history, const struct evidence *evidence)
{
    if (cap_is_proper(&evidence->cap1) || (evidence->cap1.serial && !cap_is_proper(&history->cap1)))
        history->cap1 = evidence->cap1;
    if (cap_is_proper(&evidence->cap2)) {
        judge_cap2(history, evidence);
        history->cap2 = evidence->cap2;
    }
    add_cap(history, &evidence->cap1, BASIS_CAP1, cap_errors[history->chemistry].cap1);
    add_cap(history, &evidence->cap2, BASIS_CAP2, cap_errors[history->chemistry].cap2);
}

static void add_readout(struct history *history, const struct evidence *evidence)
{
    const struct readout *newer = &evidence->readout;
    struct readout *kept = &history->readout;
    /* Resistance moves with temperature, so the figures of different outings are never mixed. */
    for (size_t channel = 0; channel < CELL_CHANNELS; channel++) {
        if (known(evidence->tests[channel][FINDING_RESISTANCE].least)) {
            history->by_amps = evidence->by_amps;
            memcpy(kept->mohm, newer->mohm, sizeof kept->mohm);
            break;
        }
    }
    for (size_t slot = 0; slot < CELL_SLOTS; slot++) {
        kept->last_v[slot] = or_else(newer->last_v[slot], kept->last_v[slot]);
        if (known(newer->sag_v[slot])) {
            kept->sag_v[slot] = newer->sag_v[slot];
            kept->sag_soc[slot] = newer->sag_soc[slot];
        }
    }
    for (size_t slot = 0; slot < SENSOR_SLOTS; slot++)
        kept->celsius[slot] = or_else(newer->celsius[slot], kept->celsius[slot]);
}

static void add_identity(struct history *history, const struct evidence *evidence)
{
    history->newest = evidence->origin;
    history->variant = evidence->variant ? evidence->variant : history->variant;
    history->cells = evidence->cells ? evidence->cells : history->cells;
    history->has_cells |= evidence->has_cells;
    if (known(evidence->car_ah)) {
        history->car_ah = evidence->car_ah;
        history->car_ah_us = evidence->origin.time.us;
    }
    for (size_t i = 0; i < COUNT_OF(history->numbers); i++)
        history->numbers[i] = evidence->numbers[i] ? evidence->numbers[i] : history->numbers[i];
}

void history_add(struct history *history, struct evidence *evidence)
{
    if (llabs(evidence->origin.time.us - history->fitted_us) > FIT_EVERY_US)
        history_conclude(history);
    look_for_changes(history, evidence);
    for (size_t i = 0; i < evidence->stop_count; i++)
        measurements_add_stop(&history->measurements, &evidence->stops[i], evidence->zero_amps);
    look_for_other_capacity(history);
    add_identity(history, evidence);
    judge_resistance(history, evidence);
    for (size_t subject = 0; subject < SUBJECTS; subject++)
        for (enum finding_kind kind = 0; kind < FINDING_KINDS; kind++)
            add_test(history, evidence, subject, kind);
    add_bands(history, evidence);
    add_measurements(history, evidence);
    add_readout(history, evidence);
    note_checkup(history);
}
