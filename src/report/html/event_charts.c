/* The charts of the worst few events: the lowest cell, the median and the current in the half
 * minute around each. */
#include <stdlib.h>

#include "html.h"

enum { MOST_DRAWN = 4 };
enum line { LINE_LOWEST, LINE_MEDIAN, LINE_AMPS };

/* Charts count from the event's start, but are centred on its lowest reading. */
static double seconds_to(const struct event *event, const struct observation *at)
{
    return seconds_of(at->time.us - event->origin.time.us);
}

static double value_of(const struct event_point *point, enum line line)
{
    if (line == LINE_AMPS)
        return (double)point->amps;
    return (double)(line == LINE_LOWEST ? point->lowest_v : point->median_v);
}

static void cover_line(struct chart *chart, const struct event *event, enum line line)
{
    for (size_t i = 0; i < event->point_count; i++)
        axis_cover(&chart->y, value_of(&event->points[i], line));
}

static void draw_line(struct chart *chart, const struct event *event, enum line line,
                      const char *style)
{
    path_begin(chart, style);
    for (size_t i = 0; i < event->point_count; i++)
        if (known(value_of(&event->points[i], line)))
            path_to(chart, seconds_to(event, &event->at) + (double)event->points[i].seconds,
                    value_of(&event->points[i], line));
    path_end(chart);
}

static struct chart chart_around(struct sink *out, const struct event *event, struct axis y)
{
    struct chart chart = chart_of(out, 200, axis_of("Seconds from the event", 1), y);
    axis_cover(&chart.x, seconds_to(event, &event->at) - seconds_of(AROUND_US));
    axis_cover(&chart.x, seconds_to(event, &event->at) + seconds_of(AROUND_US));
    return chart;
}

static bool is_around(const struct event *event, const struct event *other)
{
    return llabs(other->at.time.us - event->at.time.us) <= AROUND_US;
}

/* Marks the event, and the turtle lamp if that lit in the same half minute. */
static void mark_events(struct chart *chart, const struct car_report *car,
                        const struct event *event)
{
    for (size_t i = 0; i < car->battery.event_count; i++) {
        const struct event *other = car->battery.shown_events[i];
        if (other->kind == EVENT_TURTLE && is_around(event, other))
            chart_mark(chart, "purple", seconds_to(event, &other->at),
                       event_words[EVENT_TURTLE].mark);
    }
    if (event->kind == EVENT_DIP) {
        struct label note =
            event->at.cell < CELL_SLOTS ? subject_name(event->at.cell) : (struct label){""};
        text_append(note.text, sizeof note.text, " %.2f V", event->at.volts);
        chart_dot(chart, "red", seconds_to(event, &event->at), event->at.volts);
        chart_note(chart, "red", seconds_to(event, &event->at), event->at.volts, note.text);
    } else if (event->kind != EVENT_TURTLE) {
        chart_mark(chart, "grey", 0, event_words[event->kind].mark);
    }
}

static void draw_event(struct sink *out, const struct car_report *car, const struct event *event)
{
    struct chart volts = chart_around(out, event, axis_of("Cell voltage (V)", 0.2));
    struct chart amps = chart_around(out, event, axis_of("Current out of the pack (A)", 10));
    char text[SENTENCE_SIZE];
    cover_line(&volts, event, LINE_LOWEST);
    cover_line(&volts, event, LINE_MEDIAN);
    cover_line(&amps, event, LINE_AMPS);
    axis_cover(&amps.y, 0);
    sink_printf(out, "<figure><h3>%s: %s</h3><div class=\"pair\">", event_time_label(event).text,
                event_words[event->kind].name);
    chart_begin(&volts, "Cell voltage around the event");
    draw_line(&volts, event, LINE_MEDIAN, "blue");
    draw_line(&volts, event, LINE_LOWEST, "red");
    mark_events(&volts, car, event);
    chart_end(&volts);
    chart_begin(&amps, "Current around the event");
    draw_line(&amps, event, LINE_AMPS, "green");
    chart_end(&amps);
    sink_printf(out,
                "</div><figcaption><span class=\"key red\">lowest cell</span> "
                "<span class=\"key blue\">%s</span> <span class=\"key green\">current</span><br>",
                car->battery.history->has_cells ? "median cell (the mean where few were read)"
                                                : "mean cell");
    describe_event(&car->battery, event, text, sizeof text);
    write_escaped(out, text);
    sink_text(out, "</figcaption></figure>\n");
}

/* Within a kind, the lower reading is the worse. */
static bool is_worse(const struct event *event, const struct event *other)
{
    if (event->kind != other->kind)
        return event_traits[event->kind].urgency > event_traits[other->kind].urgency;
    return event->at.volts < other->at.volts;
}

/* The worst event that no chart shows yet, the newest of equals; or NULL. Each kind gets a chart
 * before any gets a second. */
static const struct event *next_to_draw(const struct car_report *car,
                                        const struct event *const *drawn, size_t count)
{
    const struct event *worst = NULL;
    size_t worst_alike = 0;
    for (size_t i = car->battery.event_count; i-- > 0;) {
        const struct event *event = car->battery.shown_events[i];
        bool shown = event->point_count < 2 || !event_words[event->kind].mark;
        size_t alike = 0;
        for (size_t j = 0; j < count; j++) {
            shown |= is_around(drawn[j], event);
            alike += drawn[j]->kind == event->kind;
        }
        if (!shown &&
            (!worst || (alike == worst_alike ? is_worse(event, worst) : alike < worst_alike))) {
            worst = event;
            worst_alike = alike;
        }
    }
    return worst;
}

void draw_events(struct sink *out, const struct car_report *car)
{
    const struct event *drawn[MOST_DRAWN];
    for (size_t count = 0; count < MOST_DRAWN; count++) {
        drawn[count] = next_to_draw(car, drawn, count);
        if (!drawn[count])
            return;
        draw_event(out, car, drawn[count]);
    }
}
