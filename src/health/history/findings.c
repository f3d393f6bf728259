/* Keeps a history's list of findings, decides which of them stand, and keeps each cell's latest
 * figures and their trend. A subject has one entry for each kind of finding, which stays in the
 * list when it is cleared. */
#include "../internal.h"

#include <stdlib.h>

/* For this long, a more exact figure is not replaced by a rougher one. */
#define RECENT_US (30 * DAY)

/* Extra resistance cannot make a cell seem to lack more than this much of its usable charge. */
#define BEYOND_RESISTANCE_PERCENT 20.0
/* The least time over which a trend is given. Wear is slow, so what changes within weeks is the
 * evidence and not the cell. */
#define LEAST_TREND_US (20 * HOUR)
#define LEAST_WEAR_TREND_US (28 * DAY)

struct finding *find_finding(const struct history *history, size_t subject, enum finding_kind kind)
{
    for (size_t i = 0; i < history->finding_count; i++) {
        struct finding *finding = &history->findings[i];
        if (finding->subject == subject &&
            (finding->kind == kind || (is_from_fit(kind) && is_from_fit(finding->kind))))
            return finding;
    }
    return NULL;
}

/* Whether a trend can compare the two. A figure that has only become more exact has not changed. */
static bool is_like(const struct finding *old, const struct finding *newer)
{
    const bool explained = old->kind != FINDING_CAPACITY && newer->kind == FINDING_CAPACITY;
    return known(old->first_severity.value) && old->basis == newer->basis && !explained;
}

void record_finding(struct history *history, struct finding newer)
{
    struct finding *finding = find_finding(history, newer.subject, newer.kind);
    newer.times = 1;
    newer.since = newer.trend_since = newer.last.time;
    newer.first_severity = newer.severity;
    if (!finding) {
        history->findings = must_grow(history->findings, history->finding_count, sizeof newer);
        finding = &history->findings[history->finding_count++];
    } else if (!finding->cleared) {
        newer.times = finding->times + (newer.last.outing != finding->last.outing);
        newer.since = finding->since;
        if (newer.times > 1 && is_like(finding, &newer)) {
            newer.first_severity = finding->first_severity;
            newer.trend_since = finding->trend_since;
        }
    }
    *finding = newer;
}

void withdraw_finding(struct history *history, struct finding *finding)
{
    *finding = history->findings[--history->finding_count];
}

void clear_finding(struct finding *finding, struct stamp time)
{
    finding->cleared = true;
    finding->cleared_on = time;
}

enum trend finding_trend(const struct finding *finding)
{
    const double change = finding->severity.value - finding->first_severity.value;
    const bool is_wear = finding->kind == FINDING_CAPACITY || finding->kind == FINDING_BEHIND;
    if (llabs(finding->last.time.us - finding->trend_since.us) <
            (is_wear ? LEAST_WEAR_TREND_US : LEAST_TREND_US) ||
        !known(change))
        return TREND_UNKNOWN;
    if (fabs(change) <= 2 * hypot(finding->severity.error, finding->first_severity.error))
        return TREND_STEADY;
    return change > 0 ? TREND_WORSE : TREND_BETTER;
}

static bool has_uncleared(const struct history *history, size_t subject, enum finding_kind kind)
{
    const struct finding *finding = find_finding(history, subject, kind);
    return finding && finding->kind == kind && !finding->cleared;
}

/* Whether the subject has a faulty reading of a higher rank than that kind. */
static bool is_outranked(const struct history *history, size_t subject, enum finding_kind kind)
{
    for (size_t i = 0; i < history->finding_count; i++) {
        const struct finding *finding = &history->findings[i];
        if (finding->subject == subject && !finding->cleared &&
            finding_traits[finding->kind].reading_rank > finding_traits[kind].reading_rank)
            return true;
    }
    return false;
}

/* Neighbours share a sense wire, so one that fails can pull both readings off. */
static bool is_beside_invalid(const struct history *history, size_t slot)
{
    return slot < CELL_SLOTS &&
           ((slot % MODULE_CELLS && has_uncleared(history, slot - 1, FINDING_INVALID)) ||
            ((slot + 1) % MODULE_CELLS && has_uncleared(history, slot + 1, FINDING_INVALID)));
}

/* Extra resistance also looks like imbalance or a reading error, but not like wear. It explains
 * nothing that was seen without load, or before the resistance was. */
static bool is_explained_by_resistance(const struct history *history, const struct finding *finding)
{
    const struct finding *resistance = find_finding(history, finding->subject, FINDING_RESISTANCE);
    return resistance && !resistance->cleared && is_from_fit(finding->kind) &&
           finding->kind != FINDING_CAPACITY && !finding->seen_at_rest &&
           finding->since.us >= resistance->since.us &&
           !(finding->severity.value - 2 * finding->severity.error > BEYOND_RESISTANCE_PERCENT);
}

bool finding_stands(const struct history *history, const struct finding *finding)
{
    const size_t subject = finding->subject;
    const bool of_reading = is_faulty_reading(finding->kind);
    if (finding->cleared || finding_traits[finding->kind].is_count)
        return !finding->cleared;
    if (is_outranked(history, subject, of_reading ? finding->kind : FINDING_MISREAD))
        return false;
    if (is_explained_by_resistance(history, finding))
        return false;
    return of_reading || !is_beside_invalid(history, subject);
}

const struct finding *history_fitted(const struct history *history, size_t channel)
{
    const struct finding *finding = find_finding(history, channel, FINDING_CAPACITY);
    return finding && finding_stands(history, finding) ? finding : NULL;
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

bool history_believes(const struct history *history, size_t subject)
{
    const unsigned kinds = history_kinds(history, subject);
    for (enum finding_kind kind = 0; kinds >> kind; kind++)
        if (kinds >> kind & 1 && is_faulty_reading(kind))
            return false;
    return true;
}

bool history_is_weak(const struct history *history, size_t subject)
{
    return history_kinds(history, subject) & (1U << FINDING_RESISTANCE | 1U << FINDING_CAPACITY |
                                              1U << FINDING_LOW | 1U << FINDING_BEHIND);
}

/* When the list is full, its older half loses every other point. */
static struct trend_point *trend_point_at(struct history *history, struct stamp time)
{
    if (history->trend_count && history->trend[history->trend_count - 1].time.us == time.us)
        return &history->trend[history->trend_count - 1];
    if (history->trend_count == TREND_POINTS) {
        history->trend_count = 0;
        for (size_t i = 0; i < TREND_POINTS; i++)
            if (i % 2 == 0 || i >= TREND_POINTS / 2)
                history->trend[history->trend_count++] = history->trend[i];
    }
    struct trend_point *point = &history->trend[history->trend_count++];
    point->time = time;
    for (size_t channel = 0; channel < CELL_CHANNELS; channel++)
        for (size_t i = 0; i < WEAKNESSES; i++)
            point->figures[channel][i] = NAN;
    return point;
}

void record_result(struct history *history, size_t channel, enum weakness weakness,
                   struct result result, bool overrides)
{
    struct result *kept = &history->results[channel][weakness];
    const bool repeats = result.time.us == kept->time.us && !result.test.found;
    if (!overrides && result.test.least > kept->test.least &&
        llabs(history->newest.time.us - kept->time.us) <= RECENT_US)
        return;
    *kept = result;
    if (history->newest.time.kind == STAMP_DATED && known(result.test.figure) && !repeats)
        trend_point_at(history, history->newest.time)->figures[channel][weakness] =
            (float)result.test.figure;
}
