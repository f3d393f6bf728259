/* Chooses the events that a report shows, and sums them up. What is said of each kind is in
 * record/event_words.c. */
#include <stdlib.h>

#include "../internal.h"

/* The verdict speaks of the events in this last stretch of the logs, as it does of the bands. */
#define RECENT_US (60 * DAY)
/* A 12 V supply that is back sooner than this has not been repaired. */
#define REPAIR_US (12 * HOUR)
/* Above this SoC, an empty pack does not explain turtle mode. */
#define EARLY_TURTLE_SOC (2 * TURTLE_SOC)
enum { MOST_NAMED = 3 };

/* Whether the cell has the finding `invalid`, or had it after the event. For a dropout that names
 * no cell, any cell's counts. */
static bool is_finding(const struct history *history, const struct event *event)
{
    for (size_t i = 0; event->kind == EVENT_DROPOUT && i < history->finding_count; i++) {
        const struct finding *finding = &history->findings[i];
        if (finding->kind == FINDING_INVALID && !is_sensor(finding->subject) &&
            (finding->subject == event->at.cell || event->at.cell == CHANNEL_LOWEST) &&
            (!finding->cleared || event->origin.time.us < finding->cleared_on.us))
            return true;
    }
    return false;
}

static int by_time(const void *left, const void *right)
{
    const struct event *a = *(const struct event *const *)left;
    const struct event *b = *(const struct event *const *)right;
    if (a->origin.time.us != b->origin.time.us)
        return a->origin.time.us < b->origin.time.us ? -1 : 1;
    if (a->kind != b->kind)
        return event_traits[b->kind].urgency - event_traits[a->kind].urgency;
    return a->serial < b->serial ? -1 : 1;
}

static bool is_recent(const struct event *event, int64_t now_us)
{
    return event->until.kind != STAMP_DATED || now_us - event->until.us <= RECENT_US;
}

static bool is_shown(const struct history *history, const struct event *event)
{
    return !is_finding(history, event) && event_applies(event->kind, history->variant);
}

static bool casts_doubt(const struct event *event, int64_t now_us)
{
    return event_traits[event->kind].doubts_pack && is_recent(event, now_us) &&
           (event->kind != EVENT_TURTLE || event->at.soc > EARLY_TURTLE_SOC);
}

void battery_take(struct battery *battery, const struct assessment *assessment,
                  const struct event_list *events)
{
    battery->pack = &assessment->pack;
    battery->history = &assessment->history;
    battery->summary = &assessment->summary;
    battery->now_us = assessment->time_us;
    battery->unit_doubts = assessment->unit_doubts;
    battery->event_count = 0;
    battery->event_casts_doubt = false;
    battery->sound_supply = events ? events->sound_supply : (struct observation){0};
    for (size_t i = 0; events && i < events->count; i++) {
        const struct event *event = &events->list[i];
        if (!is_shown(battery->history, event))
            continue;
        battery->shown_events[battery->event_count++] = event;
        battery->event_casts_doubt |= casts_doubt(event, battery->now_us);
    }
    qsort((void *)battery->shown_events, battery->event_count, sizeof(const struct event *),
          by_time);
}

void describe_event(const struct battery *battery, const struct event *event, char *to, size_t size)
{
    event_words[event->kind].describe(event, cell_label(battery->pack, event->at.cell).text, to,
                                      size);
    append_module_codes(battery, module_of(event->at.cell), to, size);
}

struct label event_time_label(const struct event *event)
{
    if (event->origin.time.kind == STAMP_NONE)
        return (struct label){"no time"};
    return time_label(event->origin.time, SECOND_LENGTH);
}

struct sentences describe_events(const struct battery *battery)
{
    struct sentences sentences = {0};
    for (size_t i = 0; i < battery->event_count; i++) {
        const struct event *event = battery->shown_events[i];
        char text[SENTENCE_SIZE];
        describe_event(battery, event, text, sizeof text);
        add_sentence(&sentences, "%s (%s): %s", event_time_label(event).text, event->origin.log,
                     text);
    }
    return sentences;
}

/* The recent events of one kind. */
struct event_totals {
    size_t count; /* Of moments: several cells' events at one time count once. */
    const struct event *last, *lowest;
    bool has_cell[CELL_CHANNELS];
    bool stands_out, is_believed; /* Of any one of them. */
};

static bool is_same_moment(const struct event *event, const struct event *later)
{
    return later->origin.time.us - event->origin.time.us <= EVENT_REPEAT_US &&
           shares_clock(event, later->origin.log);
}

static struct event_totals count_events(const struct battery *battery, enum event_kind kind)
{
    struct event_totals totals = {0};
    for (size_t i = 0; i < battery->event_count; i++) {
        const struct event *event = battery->shown_events[i];
        if (event->kind != kind || !is_recent(event, battery->now_us))
            continue;
        totals.count += !totals.last || !is_same_moment(totals.last, event);
        totals.last = event;
        if (!totals.lowest || event->at.volts < totals.lowest->at.volts)
            totals.lowest = event;
        totals.has_cell[event->at.cell] = true;
        totals.stands_out |= stands_out(&event->at);
        totals.is_believed |= history_believes(battery->history, event->at.cell);
    }
    return totals;
}

/* Returns how many cells it speaks of. */
static size_t name_cells(const struct event_totals *totals, char *to, size_t size)
{
    size_t cells[CELL_SLOTS];
    size_t count = 0;
    for (size_t slot = 0; slot < CELL_SLOTS; slot++)
        if (totals->has_cell[slot])
            cells[count++] = slot;
    if (!count) {
        text_format(to, size, "A cell");
    } else if (count > MOST_NAMED) {
        text_format(to, size, "%zu cells", count);
        if (module_of(cells[0]) == module_of(cells[count - 1]))
            text_append(to, size, " of module %zu", module_of(cells[0]));
    } else {
        text_format(to, size, "Cell%s ", plural(count));
        append_names(to, size, cells, count);
        if (totals->has_cell[CHANNEL_LOWEST])
            text_append(to, size, " and an unnamed cell");
    }
    return count + totals->has_cell[CHANNEL_LOWEST];
}

static void append_when(const struct event_totals *totals, char *to, size_t size)
{
    const struct event *last = totals->last;
    const bool dated = last->origin.time.kind == STAMP_DATED;
    if (totals->count == 2)
        text_append(to, size, " twice");
    else if (totals->count > 2)
        text_append(to, size, " %zu times", totals->count);
    if (totals->count > 1 && dated)
        text_append(to, size, ", last");
    if (last->kind == EVENT_TURTLE && known(last->at.soc) && (dated || totals->count == 1))
        text_append(to, size, " at %.0f %% charge", last->at.soc);
    if (dated)
        text_append(to, size, " on %s", date_label(last->origin.time).text);
}

static void append_depth(const struct event_totals *totals, size_t cells, char *to, size_t size)
{
    const struct observation *at = &totals->lowest->at;
    text_append(to, size, ", to %.*f V%s", event_words[totals->lowest->kind].volts_decimals,
                at->volts, totals->count > 1 || cells > 1 ? " at worst" : "");
    if (cells > 1 && at->cell < CELL_SLOTS)
        text_append(to, size, " (%s)", subject_name(at->cell).text);
}

bool has_recent_event(const struct battery *battery, enum event_kind kind)
{
    return count_events(battery, kind).count > 0;
}

bool has_low_supply(const struct battery *battery)
{
    const struct event *last = count_events(battery, EVENT_LOW_12V).last;
    const struct observation *sound = &battery->sound_supply;
    return last && !(sound->volts > 0 && last->until.kind == STAMP_DATED &&
                     sound->time.us - last->until.us >= REPAIR_US);
}

void sum_up_events(const struct battery *battery, enum event_kind kind, char *to, size_t size)
{
    const struct event_words *words = &event_words[kind];
    const struct event_totals totals = count_events(battery, kind);
    to[0] = '\0';
    if (!totals.count)
        return;
    const size_t cells = event_traits[kind].is_of_cell ? name_cells(&totals, to, size) : 0;
    text_append(to, size, "%s%s", to[0] ? " " : "",
                totals.last->already_lit ? words->summary_if_under_way : words->summary);
    append_when(&totals, to, size);
    if (words->volts_decimals)
        append_depth(&totals, cells, to, size);
    if (kind == EVENT_DIP)
        text_append(to, size, "; %s", dips_meaning(totals.is_believed, totals.stands_out));
    text_append(to, size, ".");
    if (kind == EVENT_LOW_12V && !has_low_supply(battery))
        text_append(to, size,
                    " It read %.1f V on %s, so the fault has been repaired or comes and goes.",
                    battery->sound_supply.volts, date_label(battery->sound_supply.time).text);
    else if (words->advice)
        text_append(to, size, " %s", words->advice);
}
