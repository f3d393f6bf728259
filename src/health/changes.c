/* Notices repairs: another pack, cells that are no longer weak, and jumps in the car's capacity
 * figure. Logs pile up in one folder, so a changed pack must start a new history. */
#include "internal.h"

#include <stdlib.h>

/* Outings within this time share a checkup. */
#define CHECKUP_EVERY_US (3 * HOUR)
/* What a change did is taken from the logs up to this long after it. */
#define SETTLE_US (60 * DAY)
/* Cells that are found to have changed within this time were repaired together. */
#define ONE_REPAIR_US (14 * DAY)
/* The car corrects its figure by about 1 Ah at a time, and lowers it by up to GAUGE_FALL_AH a year.
 * A step of GAUGE_JUMP_AH beyond that is a reset or a recalibration. */
#define GAUGE_JUMP_AH 3.0
#define GAUGE_FALL_AH 4.0
/* A measurement that is over this share and two errors above the earlier ones is of another pack.
 * Warmth alone gives less. */
#define RISEN_SHARE 0.2

static const struct checkup no_checkup = {{.us = NEVER}, UNKNOWN, UNKNOWN};

static struct checkup checkup_before(const struct life *life, struct stamp time)
{
    for (size_t i = life->checkup_count; i-- > 0;)
        if (life->checkups[i].time.us < time.us)
            return life->checkups[i];
    return no_checkup;
}

static struct change *add_change(struct life *life, enum change_kind kind, struct stamp time)
{
    life->changes = must_grow(life->changes, life->change_count, sizeof *life->changes);
    size_t at = life->change_count++;
    for (; at && life->changes[at - 1].time.us > time.us && kind == CHANGE_CELLS; at--)
        life->changes[at] = life->changes[at - 1];
    life->changes[at] = (struct change){
        .kind = kind, .time = time, .before = checkup_before(life, time), .after = no_checkup};
    return &life->changes[at];
}

void clear_repaired(struct history *history, struct finding *finding, struct stamp time)
{
    struct life *life = &history->life;
    struct change *change = NULL;
    clear_finding(finding, time);
    if (finding->subject >= CELL_SLOTS || !costs_charge(finding->kind))
        return;
    time = finding->reads_otherwise ? finding->changed_on : time;
    for (size_t i = 0; i < life->change_count; i++)
        if (life->changes[i].kind == CHANGE_CELLS &&
            llabs(life->changes[i].time.us - time.us) <= ONE_REPAIR_US)
            change = &life->changes[i];
    (change ? change : add_change(life, CHANGE_CELLS, time))->cells[finding->subject] = true;
}

/* The new pack shows by `time`, and the old one was there at `old_us`. Changes between the two were
 * signs of the same thing, and the earliest of them dates it. */
static void change_pack(struct history *history, int64_t old_us, struct stamp time)
{
    struct life *life = &history->life;
    while (life->change_count && life->changes[life->change_count - 1].kind != CHANGE_PACK &&
           life->changes[life->change_count - 1].time.us > old_us) {
        const struct stamp sign = life->changes[--life->change_count].time;
        time = sign.us < time.us ? sign : time;
    }
    add_change(life, CHANGE_PACK, time);
    life->matched = history->newest;
    history_restart(history, time);
}

static bool gauge_has_jumped(const struct history *history, const struct evidence *evidence)
{
    const double years = years_of(llabs(evidence->origin.time.us - history->car_ah_us));
    const double rise_ah = evidence->car_ah - history->car_ah;
    return rise_ah > GAUGE_JUMP_AH || -rise_ah > GAUGE_JUMP_AH + GAUGE_FALL_AH * years;
}

void look_for_changes(struct history *history, const struct evidence *evidence)
{
    struct life *life = &history->life;
    const struct stamp now = evidence->origin.time;
    const bool jumped = gauge_has_jumped(history, evidence);
    const bool other_count = evidence->cells && history->cells && evidence->cells != history->cells;
    const bool larger_cells =
        jumped && evidence->variant == PACK_REPLACED && history->variant == PACK_USUAL;
    if (other_count || larger_cells) {
        life->known = life->unmatched = (struct fingerprint){0};
        change_pack(history, history->newest.us, now);
    } else if (jumped) {
        add_change(life, CHANGE_GAUGE, now);
    }
    if (evidence->has_resistance && fingerprint_shows_new_pack(life, evidence))
        change_pack(history, life->matched.us, life->known.since);
}

void look_for_risen_capacity(struct history *history)
{
    const struct measurements *all = &history->measurements;
    size_t end = all->count;
    while (end > all->first && all->list[end - 1].basis != BASIS_STOPS)
        end--;
    if (end == all->first)
        return;
    const struct measurement newest = all->list[end - 1];
    while (end > all->first && all->list[end - 1].time.us >= newest.since.us)
        end--;
    const int64_t then_us = end > all->first ? all->list[end - 1].time.us : NEVER;
    const struct measurement earlier = measurements_pool(all, end, false, then_us);
    if (history->life.matched.us < newest.since.us && earlier.basis != BASIS_CAP1 &&
        log(newest.ah / earlier.ah) > fmax(RISEN_SHARE, 2 * hypot(newest.error, earlier.error)))
        change_pack(history, then_us, newest.since);
}

void note_checkup(struct history *history)
{
    struct life *life = &history->life;
    const struct checkup now = {history->newest, history->car_ah,
                                judge_capacity(history).standard_km};
    const int64_t latest_us =
        life->change_count ? life->changes[life->change_count - 1].time.us : 0;
    if (!life->checkup_count ||
        life->checkups[life->checkup_count - 1].time.us / CHECKUP_EVERY_US !=
            now.time.us / CHECKUP_EVERY_US)
        life->checkups = must_grow(life->checkups, life->checkup_count++, sizeof now);
    life->checkups[life->checkup_count - 1] = now;
    for (size_t i = 0; i < life->change_count; i++) {
        struct change *change = &life->changes[i];
        if (change->after.time.us == NEVER || (llabs(now.time.us - change->time.us) <= SETTLE_US &&
                                               latest_us - change->time.us <= ONE_REPAIR_US))
            change->after = now;
    }
}
