/* Notices repairs: another pack, cells that are no longer weak, and jumps in the car's capacity
 * figure. Logs pile up in one folder, so a changed pack must start a new history. */
#include "../internal.h"

#include <stdlib.h>

/* Outings within this time share a checkup, if their standard ranges are within SAME_KM. */
#define CHECKUP_EVERY_US (3 * HOUR)
#define SAME_KM 1.0
/* What a change did is taken from the logs up to this long after it. */
#define SETTLE_US (60 * DAY)
/* Cells that are found to have changed within this time were repaired together. */
#define ONE_REPAIR_US (14 * DAY)
/* The car corrects its figure by about 1 Ah at a time, and lowers it by up to GAUGE_FALL_AH a year.
 * A step of GAUGE_JUMP_AH beyond that is a reset or a recalibration. */
#define GAUGE_JUMP_AH 3.0
#define GAUGE_FALL_AH 4.0
/* A measurement that is two errors and this share above the earlier ones is of another pack, since
 * warmth alone gives less. So is one that is FALLEN_SHARE below them, and FALL_A_YEAR more. */
#define RISEN_SHARE 0.2
#define FALLEN_SHARE 0.25
#define FALL_A_YEAR 0.1

static const struct checkup no_checkup = {.car_ah = UNKNOWN, .standard_km = UNKNOWN};

static struct checkup checkup_before(const struct life *life, unsigned outing)
{
    for (size_t i = life->checkup_count; i-- > 0;)
        if (life->checkups[i].outing < outing)
            return life->checkups[i];
    return no_checkup;
}

static struct change *add_change(struct life *life, enum change_kind kind, struct origin first)
{
    life->changes = must_grow(life->changes, life->change_count, sizeof *life->changes);
    size_t at = life->change_count++;
    for (; at && life->changes[at - 1].first.outing > first.outing; at--)
        life->changes[at] = life->changes[at - 1];
    life->changes[at] = (struct change){.kind = kind,
                                        .first = first,
                                        .before = checkup_before(life, first.outing),
                                        .after = no_checkup};
    return &life->changes[at];
}

void clear_repaired(struct history *history, struct finding *finding)
{
    struct life *life = &history->life;
    const struct origin first = finding->reads_otherwise ? finding->changed_in : history->newest;
    struct change *change = NULL;
    clear_finding(finding, history->newest.time);
    if (finding->subject >= CELL_SLOTS || !finding_traits[finding->kind].costs_charge)
        return;
    for (size_t i = 0; i < life->change_count; i++)
        if (life->changes[i].kind == CHANGE_CELLS &&
            llabs(life->changes[i].first.time.us - first.time.us) <= ONE_REPAIR_US)
            change = &life->changes[i];
    (change ? change : add_change(life, CHANGE_CELLS, first))->cells[finding->subject] = true;
}

/* The old pack was there in the outing `last_old`, and the new one shows by `first`. Changes after
 * the former were signs of the same thing, and the earliest of them dates it. */
static void change_pack(struct history *history, unsigned last_old, struct origin first)
{
    struct life *life = &history->life;
    while (life->change_count && life->changes[life->change_count - 1].kind != CHANGE_PACK &&
           life->changes[life->change_count - 1].first.outing > last_old) {
        const struct origin *sign = &life->changes[--life->change_count].first;
        first = sign->outing < first.outing ? *sign : first;
    }
    add_change(life, CHANGE_PACK, first);
    life->matched = first.outing;
    history_restart(history, first.outing);
}

/* A figure that has risen was reset, unless the pack was changed, and only its fingerprint can tell
 * which. One that has fallen may have followed a failing cell. */
static bool follow_gauge(struct history *history, const struct evidence *evidence)
{
    const double years = years_of(llabs(evidence->origin.time.us - history->car_ah_us));
    const bool rose = evidence->car_ah - history->car_ah > GAUGE_JUMP_AH;
    const bool fell = history->car_ah - evidence->car_ah > GAUGE_JUMP_AH + GAUGE_FALL_AH * years;
    if (rose || fell)
        add_change(&history->life, CHANGE_GAUGE, evidence->origin);
    if (fell || (rose && !has_fingerprint(&history->life)))
        history->measurements.first_trusted = history->measurements.count;
    return rose || fell;
}

void look_for_changes(struct history *history, const struct evidence *evidence)
{
    struct life *life = &history->life;
    const bool jumped = follow_gauge(history, evidence);
    const bool other_count = evidence->cells && history->cells && evidence->cells != history->cells;
    const bool larger_cells =
        jumped && evidence->variant == PACK_REPLACED && history->variant == PACK_USUAL;
    if (other_count || larger_cells) {
        life->known = life->unmatched = (struct fingerprint){0};
        change_pack(history, history->newest.outing, evidence->origin);
    }
    if (evidence->has_resistance && fingerprint_shows_new_pack(life, evidence))
        change_pack(history, life->matched, life->known.since);
}

/* Whether a measurement is too far from an older one to be of the same pack. A fall counts only
 * between measurements of like quality, or if the gauge has jumped too. */
static bool is_of_other_pack(const struct life *life, const struct measurement *old,
                             const struct measurement *newer)
{
    const bool can_compare =
        fabs(log(newer->error / old->error)) <= log(LIKE_QUALITY_FACTOR) ||
        (life->change_count &&
         life->changes[life->change_count - 1].first.outing > old->since.outing);
    const double errors = 2 * hypot(newer->error, old->error);
    const double ageing = FALL_A_YEAR * years_of(llabs(newer->time.us - old->time.us));
    const double rise = log(newer->ah / old->ah);
    return rise > fmax(RISEN_SHARE, errors) ||
           (can_compare && -rise > fmax(FALLEN_SHARE, errors) + ageing);
}

/* Goes back from the newest measurement to one that differs. A fingerprint that spans both shows
 * that the pack is the same. */
void look_for_other_capacity(struct history *history)
{
    const struct measurements *all = &history->measurements;
    struct life *life = &history->life;
    size_t end = all->count;
    while (end > all->first && all->list[end - 1].basis != BASIS_STOPS)
        end--;
    if (end == all->first)
        return;
    const struct measurement *newest = &all->list[end - 1];
    const struct measurement *first_like = newest;
    for (size_t i = end - 1; i-- > all->first;) {
        const struct measurement *old = &all->list[i];
        if (old->basis != BASIS_STOPS)
            continue;
        if (llabs(newest->time.us - old->time.us) > YEAR && first_like != newest)
            return;
        if (old->run == newest->run || !is_of_other_pack(life, old, newest)) {
            first_like = fabs(log(newest->ah / old->ah)) < RISEN_SHARE / 2 ? old : first_like;
            continue;
        }
        const bool knew_old = life->known.since.outing < first_like->since.outing;
        if (knew_old && life->matched >= first_like->since.outing)
            return;
        life->known = knew_old ? life->unmatched : life->known;
        change_pack(history, old->since.outing, first_like->since);
        return;
    }
}

/* A checkup is renewed for a few hours, unless something has changed. */
static bool needs_new_checkup(const struct life *life, const struct checkup *now)
{
    const struct checkup *last =
        life->checkup_count ? &life->checkups[life->checkup_count - 1] : NULL;
    return !last || last->time.us / CHECKUP_EVERY_US != now->time.us / CHECKUP_EVERY_US ||
           (last->outing != now->outing && !(fabs(last->standard_km - now->standard_km) < SAME_KM));
}

void note_checkup(struct history *history)
{
    struct life *life = &history->life;
    const struct checkup now = {history->newest.time, history->newest.outing, history->car_ah,
                                judge_capacity(history).standard_km};
    if (needs_new_checkup(life, &now))
        life->checkups = must_grow(life->checkups, life->checkup_count++, sizeof now);
    life->checkups[life->checkup_count - 1] = now;
    for (size_t i = 0; i < life->change_count; i++) {
        struct change *change = &life->changes[i];
        const int64_t since_us = change->first.time.us;
        const bool is_latest =
            life->changes[life->change_count - 1].first.time.us - since_us <= ONE_REPAIR_US;
        if (!change->after.outing || (is_latest && llabs(now.time.us - since_us) <= SETTLE_US))
            change->after = now;
    }
}
