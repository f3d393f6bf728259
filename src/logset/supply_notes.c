/* Gives a report the dongle's readings of the 12 V supply, as the logger had them. No frame holds
 * them, so they come from Info_:
 *
 *     TIME app:12 V supply: 11.2 V
 *
 * The dongle is asked every minute, but a steady reading may be noted only every ten, so a line
 * stands for the readings until the next. That is not so while the whole bus is monitored: the
 * dongle is then seldom asked, and one reading in a parked car would pass for a whole drive's. */
#include "internal.h"

/* The logger repeats one reading for this long. */
#define FRESH_US (90 * SECOND)
#define STEADY_US (10 * MINUTE + FRESH_US)

void take_supply_line(struct supply_notes *notes, int64_t us, struct span text)
{
    double volts;
    if (span_starts(text, "connected to ")) {
        const bool whole_bus = span_has(text, "monitoring the whole bus");
        notes->has_whole_bus |= whole_bus;
        notes->has_filters |= !whole_bus;
    }
    if (!span_eat(&text, "12 V supply:") || !parse_number(span_word(&text), &volts) ||
        !span_is(span_word(&text), "V"))
        return;
    notes->list = must_grow(notes->list, notes->count, sizeof *notes->list);
    notes->list[notes->count++] = (struct supply_note){us, volts};
}

void pass_supply(struct reading_job *job, int64_t recorded_us)
{
    const struct supply_notes *notes = job->supply;
    if (recorded_us < job->supply_due_us)
        return;
    job->supply_due_us = recorded_us + SECOND;
    while (job->supply_at < notes->count && notes->list[job->supply_at].us <= recorded_us)
        job->supply_at++;
    const struct supply_note *note = job->supply_at ? &notes->list[job->supply_at - 1] : NULL;
    const bool is_asked_each_minute = notes->has_filters && !notes->has_whole_bus;
    if (note && recorded_us - note->us < (is_asked_each_minute ? STEADY_US : FRESH_US))
        car_set_supply(&job->pipeline->car, note->volts);
}
