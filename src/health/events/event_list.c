/* Keeps the newest events, and makes one event of repeats. */
#include "../outing/accumulator.h"
#include "event_detector.h"

/* Whether a dip singles out no cell: it is from frame 373, or the whole pack was low. */
static bool is_vague(const struct observation *at)
{
    return at->cell == CHANNEL_LOWEST || !stands_out(at);
}

/* Each cell has its own events. But a vague dip is part of any that is as deep, so that an empty
 * pack is one event and not 88. And frame 373 does not double what a cell's own frame showed. */
static bool is_same_cause(const struct event *event, const struct observation *at)
{
    if (!event_traits[event->kind].is_of_cell || event->at.cell == at->cell)
        return true;
    if (event->kind == EVENT_DROPOUT)
        return event->at.cell == CHANNEL_LOWEST || at->cell == CHANNEL_LOWEST;
    return (is_vague(at) && event->at.volts <= at->volts + SAME_READING_V) ||
           (is_vague(&event->at) && at->volts <= event->at.volts + SAME_READING_V);
}

struct event *find_repeated(struct event_detector *detector, enum event_kind kind,
                            const struct observation *at)
{
    for (size_t i = detector->found.count; i-- > 0;) {
        struct event *event = &detector->found.list[i];
        if (event->kind == kind && at->time.us >= event->origin.time.us &&
            at->time.us - event->until.us <= EVENT_REPEAT_US && is_same_cause(event, at) &&
            shares_clock(event, detector->log))
            return event;
    }
    return NULL;
}

static void remove_event(struct event_list *events, size_t index)
{
    memmove(&events->list[index], &events->list[index + 1],
            (--events->count - index) * sizeof *events->list);
}

void withdraw_events(struct event_list *events, enum event_kind kind, uint64_t from_serial)
{
    for (size_t i = events->count; i-- > 0 && events->list[i].serial >= from_serial;)
        if (events->list[i].kind == kind)
            remove_event(events, i);
}

/* Drops the event of this kind that ended first, if the kind is full. */
static void make_room(struct event_list *events, enum event_kind kind)
{
    size_t count = 0;
    size_t oldest = 0;
    for (size_t i = 0; i < events->count; i++)
        if (events->list[i].kind == kind &&
            (!count++ || events->list[i].until.us < events->list[oldest].until.us))
            oldest = i;
    if (count < EVENTS_OF_A_KIND)
        return;
    remove_event(events, oldest);
    events->overflowed = true;
}

static struct event *add_event(struct event_detector *detector, enum event_kind kind,
                               const struct observation *at)
{
    struct event_list *events = &detector->found;
    if (!event_applies(kind, find_pack_variant(detector->model)))
        return NULL;
    make_room(events, kind);
    struct event *event = &events->list[events->count++];
    *event = (struct event){.kind = kind,
                            .serial = ++events->last_serial,
                            .origin.time = at->time,
                            .until = at->time,
                            .at = *at};
    memcpy(event->origin.log, detector->log, sizeof detector->log);
    detector->lacks_points = true;
    return event;
}

struct event *note_event(struct event_detector *detector, enum event_kind kind,
                         const struct observation *at)
{
    struct event *event = find_repeated(detector, kind, at);
    if (!event)
        return add_event(detector, kind, at);
    event->repeated = true;
    if (at->time.us > event->until.us)
        event->until = at->time;
    if (kind == EVENT_DROPOUT && event->at.cell == CHANNEL_LOWEST)
        event->at.cell = at->cell;
    if (kind == EVENT_DIP &&
        rank_volts(at->cell, at->volts) < rank_volts(event->at.cell, event->at.volts)) {
        event->at = *at;
        event->has_points = false;
        detector->lacks_points = true;
    }
    return event;
}
