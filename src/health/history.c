/* Findings over time. A finding stands until newer evidence of its own kind, which could have seen
 * it, shows the subject ordinary. So an old healthy log outvotes nothing, and parking clears
 * nothing. */
#include "mievlog/health/history.h"

#include <stdlib.h>
#include <string.h>

/* For this long, a more exact figure is not replaced by a rougher one. */
#define RECENT_US (30 * DAY)
/* A figure just under the threshold is the same fault on a better day, not a repair. */
#define ORDINARY_SHARE 0.7
/* Between cells, as the simulator shows; CAP1 also takes any imbalance for a loss. */
#define CAP2_ERROR_PERCENT 1.0
#define CAP1_ERROR_PERCENT 2.5

static const struct test untested = {UNKNOWN, UNKNOWN, UNKNOWN, false};

void readout_init(struct readout *readout)
{
    for (size_t slot = 0; slot < CELL_SLOTS; slot++)
        readout->mohm[slot] = readout->sag_v[slot] = readout->sag_soc[slot] =
            readout->last_v[slot] = UNKNOWN;
    for (size_t slot = 0; slot < SENSOR_SLOTS; slot++)
        readout->celsius[slot] = UNKNOWN;
}

void history_init(struct history *history)
{
    memset(history, 0, sizeof *history);
    history->newest = (struct stamp){.us = NEVER, .kind = STAMP_NONE};
    readout_init(&history->readout);
    for (size_t gauge = 0; gauge < GAUGES; gauge++)
        for (size_t i = 0; i < WEAKNESSES; i++)
            history->results[gauge][i] = (struct result){untested, history->newest};
}

void history_free(struct history *history)
{
    free(history->findings);
}

static struct finding *append(struct history *history)
{
    history->findings =
        must_grow(history->findings, history->finding_count, sizeof *history->findings);
    return &history->findings[history->finding_count++];
}

void history_copy(struct history *to, const struct history *from)
{
    history_free(to);
    *to = *from;
    to->findings = NULL;
    to->finding_count = 0;
    for (size_t i = 0; i < from->finding_count; i++)
        *append(to) = from->findings[i];
}

static struct finding *find(const struct history *history, size_t subject, enum finding_kind kind)
{
    for (size_t i = 0; i < history->finding_count; i++)
        if (history->findings[i].subject == subject && history->findings[i].kind == kind)
            return &history->findings[i];
    return NULL;
}

bool history_believes(const struct history *history, size_t subject)
{
    for (size_t i = 0; i < history->finding_count; i++) {
        const struct finding *finding = &history->findings[i];
        if (finding->subject == subject && is_faulty_reading(finding->kind) && !finding->cleared)
            return false;
    }
    return true;
}

bool finding_stands(const struct history *history, const struct finding *finding)
{
    return !finding->cleared &&
           (is_faulty_reading(finding->kind) || history_believes(history, finding->subject));
}

unsigned history_kinds(const struct history *history, size_t subject)
{
    unsigned kinds = 0;
    for (size_t i = 0; i < history->finding_count; i++)
        if (history->findings[i].subject == subject &&
            finding_stands(history, &history->findings[i]))
            kinds |= 1U << history->findings[i].kind;
    return kinds;
}

bool history_is_weak(const struct history *history, size_t subject)
{
    return history_kinds(history, subject) &
           (1U << FINDING_RESISTANCE | 1U << FINDING_CAPACITY | 1U << FINDING_LOW);
}

/* One test, and where it comes from. */
struct trial {
    size_t subject;
    enum finding_kind kind;
    enum basis basis;
    const struct origin *origin;
    struct test test;
    unsigned number;
    bool may_clear;
};

static bool clears(const struct trial *trial, const struct finding *finding)
{
    static const double thresholds[FINDING_KINDS] = {
        [FINDING_RESISTANCE] = RESISTANCE_EXCESS_PERCENT,
        [FINDING_CAPACITY] = CAPACITY_LOSS_PERCENT,
        [FINDING_LOW] = LOW_POINTS,
        [FINDING_COLD_MODULE] = HUGE_VAL,
        [FINDING_MODULE_RESISTANCE] = HUGE_VAL,
    };
    const struct test *test = &trial->test;
    const double threshold = thresholds[trial->kind];
    if (!trial->may_clear || !known(test->least))
        return false;
    /* The fault was found, so it was no smaller than the least that a like test can show. */
    return threshold == 0 ||
           (test->least <= fabs(finding->figure) + 2 * (finding->error + test->error) &&
            test->figure < fmax(ORDINARY_SHARE * threshold, finding->figure / 2));
}

static void note_result(struct history *history, const struct trial *trial, bool changed)
{
    if (trial->subject >= GAUGES || trial->kind < FINDING_RESISTANCE || trial->kind > FINDING_LOW)
        return;
    struct result *result = &history->results[trial->subject][trial->kind - FINDING_RESISTANCE];
    const struct stamp time = trial->origin->time;
    if (changed || !(trial->test.least > result->test.least) ||
        time.us - result->time.us > RECENT_US)
        *result = (struct result){trial->test, time};
}

static void hold_trial(struct history *history, const struct trial *trial)
{
    const struct test *test = &trial->test;
    if (!test->found && !known(test->least))
        return;
    struct finding *finding = find(history, trial->subject, trial->kind);
    const bool stood = finding && !finding->cleared;
    if (test->found) {
        finding = finding ? finding : append(history);
        *finding = (struct finding){
            .subject = trial->subject,
            .kind = trial->kind,
            .basis = trial->basis,
            .figure = test->figure,
            .error = test->error,
            .number = trial->number,
            .times = stood ? finding->times + 1 : 1,
            .since = stood ? finding->since : trial->origin->time,
            .last = *trial->origin,
        };
    } else if (stood && clears(trial, finding)) {
        finding->cleared = true;
        finding->cleared_on = trial->origin->time;
    } else if (stood) {
        return;
    }
    note_result(history, trial, test->found || stood);
}

/* What the pack's lowest or highest cell hinted at is settled once all cells have been tried. */
static struct test test_of(const struct evidence *evidence, size_t subject, enum finding_kind kind)
{
    struct test all = {0, 0, UNKNOWN, false};
    if (!evidence->has_cells || subject < CELL_SLOTS || subject >= GAUGES)
        return evidence->tests[subject][kind];
    for (size_t slot = 0; slot < CELL_SLOTS; slot++)
        all.least = fmin(all.least, evidence->tests[slot][kind].least);
    return all;
}

static void add_tests(struct history *history, const struct evidence *evidence)
{
    for (size_t subject = 0; subject < SUBJECTS; subject++)
        for (enum finding_kind kind = 0; kind < FINDING_KINDS; kind++)
            hold_trial(history, &(struct trial){
                                    .subject = subject,
                                    .kind = kind,
                                    .origin = &evidence->origin,
                                    .test = test_of(evidence, subject, kind),
                                    .number = evidence->numbers[subject == GAUGE_LOWEST],
                                    .may_clear = evidence->exercised,
                                });
}

/* CAP1 cannot tell a low cell from a worn one, so it yields to what could. */
static struct test measured_test(const struct history *history, size_t gauge, enum basis basis,
                                 struct stamp time, double share)
{
    const struct result *low = history_result(history, gauge, FINDING_LOW);
    const struct result *known_already = history_result(history, gauge, FINDING_CAPACITY);
    const double error = basis == BASIS_CAP1 ? CAP1_ERROR_PERCENT : CAP2_ERROR_PERCENT;
    const double least = CAPACITY_LOSS_PERCENT + 2 * error;
    if (!known(share) || !history_believes(history, gauge) ||
        (basis == BASIS_CAP1 &&
         (low->test.found ||
          (known_already->test.least <= least && time.us - known_already->time.us < RECENT_US))))
        return untested;
    return (struct test){100 - 100 * share, error, least,
                         100 - 100 * share > CAPACITY_LOSS_PERCENT};
}

static void add_measurement(struct history *history, const struct evidence *evidence,
                            const struct measurement *measurement, enum basis basis)
{
    struct origin origin = evidence->origin;
    double ah[CELL_SLOTS];
    for (size_t slot = 0; slot < CELL_SLOTS; slot++)
        ah[slot] = history_believes(history, slot) ? measurement->ah[slot] : UNKNOWN;
    const double middle_ah = median(ah, CELL_SLOTS);
    const double typical_ah = or_else(middle_ah, measurement->ah[GAUGE_MEAN]);
    origin.time = measurement->time;
    for (size_t gauge = 0; gauge < GAUGES; gauge++)
        if (known(middle_ah) ? gauge < CELL_SLOTS : gauge == GAUGE_LOWEST)
            hold_trial(history,
                       &(struct trial){
                           .subject = gauge,
                           .kind = FINDING_CAPACITY,
                           .basis = basis,
                           .origin = &origin,
                           .test = measured_test(history, gauge, basis, origin.time,
                                                 ratio(measurement->ah[gauge], typical_ah)),
                           .number = evidence->numbers[1],
                           .may_clear = true,
                       });
}

static void add_measurements(struct history *history, const struct evidence *evidence)
{
    if (measurement_proper(&evidence->cap1))
        add_measurement(history, evidence, &evidence->cap1, BASIS_CAP1);
    if (measurement_proper(&evidence->cap1) ||
        (evidence->cap1.serial && !measurement_proper(&history->cap1)))
        history->cap1 = evidence->cap1;
    if (evidence->cap2.serial) {
        add_measurement(history, evidence, &evidence->cap2, BASIS_CAP2);
        history->cap2 = evidence->cap2;
    }
    if (evidence->rests.serial)
        history->rests = evidence->rests;
}

static bool any_tested(const struct evidence *evidence, enum finding_kind kind)
{
    for (size_t gauge = 0; gauge < GAUGES; gauge++)
        if (known(evidence->tests[gauge][kind].least))
            return true;
    return false;
}

/* When it is full, the older half loses every other point. */
static void add_to_trend(struct history *history, const struct evidence *evidence)
{
    if (history->trend_count == TREND_POINTS) {
        history->trend_count = 0;
        for (size_t i = 0; i < TREND_POINTS; i++)
            if (i % 2 == 0 || i >= TREND_POINTS / 2)
                history->trend[history->trend_count++] = history->trend[i];
    }
    struct trend_point *point = &history->trend[history->trend_count++];
    point->time = evidence->origin.time;
    for (size_t gauge = 0; gauge < GAUGES; gauge++) {
        for (size_t i = 0; i < WEAKNESSES; i++) {
            const struct test *test = &evidence->tests[gauge][FINDING_RESISTANCE + i];
            point->figures[gauge][i] = (float)(known(test->least) ? test->figure : UNKNOWN);
        }
    }
}

static size_t bands_of(const struct profile *profile)
{
    size_t count = 0;
    for (size_t band = 0; profile->filled && band < SOC_BANDS; band++)
        count += known(profile->at[band]);
    return count;
}

/* The pictures are to show what the findings rest on, so a shorter outing does not replace them. */
static void add_pictures(struct history *history, const struct evidence *evidence)
{
    const bool capacity = any_tested(evidence, FINDING_CAPACITY);
    const bool resistance = any_tested(evidence, FINDING_RESISTANCE);
    if (capacity || bands_of(&evidence->by_soc) >= bands_of(&history->by_soc))
        history->by_soc = evidence->by_soc;
    if (resistance)
        history->by_amps = evidence->by_amps;
    if ((capacity || resistance) && evidence->origin.time.kind == STAMP_DATED)
        add_to_trend(history, evidence);
    /* Resistance moves with temperature, so the figures of different outings are never mixed. */
    if (resistance)
        memcpy(history->readout.mohm, evidence->readout.mohm, sizeof history->readout.mohm);
}

void history_add(struct history *history, const struct evidence *evidence)
{
    const struct readout *readout = &evidence->readout;
    add_tests(history, evidence);
    add_measurements(history, evidence);
    add_pictures(history, evidence);
    for (size_t slot = 0; slot < CELL_SLOTS; slot++) {
        history->readout.last_v[slot] =
            or_else(readout->last_v[slot], history->readout.last_v[slot]);
        if (known(readout->sag_v[slot])) {
            history->readout.sag_v[slot] = readout->sag_v[slot];
            history->readout.sag_soc[slot] = readout->sag_soc[slot];
        }
    }
    for (size_t slot = 0; slot < SENSOR_SLOTS; slot++)
        history->readout.celsius[slot] =
            or_else(readout->celsius[slot], history->readout.celsius[slot]);
    history->oddity = evidence->oddity ? evidence->oddity : history->oddity;
    history->has_cells |= evidence->has_cells;
    history->newest = evidence->origin.time;
}
