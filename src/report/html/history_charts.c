/* The charts of the pack's capacity and resistance over the years. */
#include "html.h"

/* With more days than this, a line gets no dots. */
enum { MOST_DOTS = 24, HEIGHT = 230 };

enum measure { CAR_AH, TYPICAL_AH, CAP1_AH, CAP2_AH, VERDICT_AH, MOHM, MEASURES };

static const struct {
    const char *name, *style;
    bool is_joined; /* The others scatter, and are drawn as dots alone. */
} measures[MEASURES] = {
    [CAR_AH] = {"the car's figure", "blue", true},
    [TYPICAL_AH] = {"measured, typical cell", "green", false},
    [CAP1_AH] = {"CAP1, worst cell", "purple", false},
    [CAP2_AH] = {"CAP2, worst cell", "red", false},
    [VERDICT_AH] = {"the verdict's, whole battery", "black", false},
    [MOHM] = {"the whole pack, corrected to 20 °C", "grey", false},
};

static double date_of(struct stamp time)
{
    return floor(days_of(time));
}

/* Its error is UNKNOWN unless it is drawn. */
static struct figure figure_on(const struct car_report *car, const struct day *day,
                               enum measure measure)
{
    const struct pack_capacity *pack = &car->battery.summary->pack;
    const bool is_verdicts = pack->measured && date_of(pack->typical.time) == date_of(day->time);
    const struct figure figures[MEASURES] = {
        [CAR_AH] = {or_else(day->capacity_ah, day->bmu_capacity_ah), UNKNOWN},
        [TYPICAL_AH] = {day->typical_ah, day->typical_error_ah},
        [CAP1_AH] = {day->cap1_ah, UNKNOWN},
        [CAP2_AH] = {day->cap2_ah, UNKNOWN},
        [VERDICT_AH] = {is_verdicts ? pack->ah.value : UNKNOWN, pack->ah.error},
        [MOHM] = {day->mohm_at_20c, UNKNOWN},
    };
    return figures[measure];
}

/* Returns on how many days it is known. */
static size_t cover_measure(struct chart *chart, const struct car_report *car, enum measure measure)
{
    size_t count = 0;
    for (const struct day *day = car->days; day != END_OF(car->days, car->day_count); day++) {
        const struct figure figure = figure_on(car, day, measure);
        axis_cover(&chart->x, date_of(day->time));
        axis_cover(&chart->y, figure.value - or_else(figure.error, 0));
        axis_cover(&chart->y, figure.value + or_else(figure.error, 0));
        count += known(figure.value);
    }
    return count;
}

static void draw_dot(struct chart *chart, const char *style, double date, struct figure figure)
{
    if (known(figure.value + figure.error)) {
        path_begin(chart, "faint");
        path_to(chart, date, figure.value - figure.error);
        path_to(chart, date, figure.value + figure.error);
        path_end(chart);
    }
    chart_dot(chart, style, date, figure.value);
}

static void draw_measure(struct chart *chart, const struct car_report *car, enum measure measure)
{
    const struct day *const end = END_OF(car->days, car->day_count);
    if (measures[measure].is_joined) {
        path_begin(chart, measures[measure].style);
        for (const struct day *day = car->days; day != end; day++)
            if (known(figure_on(car, day, measure).value))
                path_to(chart, date_of(day->time), figure_on(car, day, measure).value);
        path_end(chart);
        if (car->day_count > MOST_DOTS)
            return;
    }
    for (const struct day *day = car->days; day != end; day++)
        draw_dot(chart, measures[measure].style, date_of(day->time), figure_on(car, day, measure));
}

static struct label change_label(const struct change *change)
{
    size_t slots[CELL_SLOTS];
    const size_t count = changed_cells(change, slots);
    struct label label = {""};
    if (change->kind != CHANGE_CELLS)
        text_format(label.text, sizeof label.text, "%s",
                    change->kind == CHANGE_PACK ? "pack changed" : "gauge jumped");
    else if (count == 1)
        text_format(label.text, sizeof label.text, "%s recovered", subject_name(slots[0]).text);
    else
        text_format(label.text, sizeof label.text, "%zu cells recovered", count);
    return label;
}

static bool is_on_chart(const struct chart *chart, const struct change *change)
{
    const double date = date_of(change->first.time);
    return change->first.time.kind == STAMP_DATED && date >= chart->x.low && date <= chart->x.high;
}

/* The marks have only numbers, since words would cover each other and the lines. */
static void mark_changes(struct chart *chart, const struct life *life)
{
    for (size_t i = 0; i < life->change_count; i++)
        if (is_on_chart(chart, &life->changes[i]))
            chart_mark(chart, "grey", date_of(life->changes[i].first.time),
                       number_label((double)i + 1, 0).text);
}

static void explain_marks(const struct chart *chart, const struct life *life)
{
    for (size_t i = 0; i < life->change_count; i++)
        if (is_on_chart(chart, &life->changes[i]))
            sink_printf(chart->out, "<span class=\"change\"><b>%zu</b> %s</span> ", i + 1,
                        change_label(&life->changes[i]).text);
}

/* Draws nothing unless one of the measures is known on two days. */
static void draw_days(struct sink *out, const struct car_report *car, struct axis y,
                      const enum measure *wanted, size_t count)
{
    struct chart chart = chart_of(out, HEIGHT, date_axis(), y);
    size_t days[MEASURES];
    bool has_two = false;
    for (size_t i = 0; i < count; i++) {
        days[i] = cover_measure(&chart, car, wanted[i]);
        has_two |= days[i] > 1;
    }
    if (!has_two)
        return;
    sink_text(out, "<figure>");
    chart_begin(&chart, y.title);
    for (size_t i = 0; i < count; i++)
        if (days[i])
            draw_measure(&chart, car, wanted[i]);
    mark_changes(&chart, &car->battery.history->life);
    chart_end(&chart);
    sink_text(out, "<figcaption>");
    for (size_t i = 0; i < count; i++)
        if (days[i])
            write_key(out, measures[wanted[i]].style, measures[wanted[i]].name);
    explain_marks(&chart, &car->battery.history->life);
    sink_text(out, "</figcaption></figure>\n");
}

/* Draws the capacities that the battery unit remembers, with those of the logs. The former have no
 * dates, so the x axis is the odometer. */
static void draw_life(struct sink *out, const struct car_report *car)
{
    const struct axis x = axis_of(car->battery.miles ? "Odometer (mi)" : "Odometer (km)", 1000);
    struct chart chart = chart_of(out, HEIGHT, x, axis_of("Capacity (Ah)", 6));
    struct past_capacity past[SERIES_LIMIT];
    const size_t count = capacity_history(&car->battery.answers, past);
    const double scale = per_km(car->battery.miles);
    if (!count || count + car->day_count < 2)
        return;
    for (size_t i = 0; i < count; i++) {
        axis_cover(&chart.x, past[i].odometer_km * scale);
        axis_cover(&chart.y, past[i].ah);
    }
    for (size_t i = 0; i < car->day_count; i++) {
        axis_cover(&chart.x, car->days[i].odometer_km * scale);
        axis_cover(&chart.y, or_else(car->days[i].bmu_capacity_ah, car->days[i].capacity_ah));
    }
    sink_text(out, "<figure>");
    chart_begin(&chart, "Capacity over the car's life");
    path_begin(&chart, "grey");
    for (size_t i = 0; i < count; i++)
        path_to(&chart, past[i].odometer_km * scale, past[i].ah);
    path_end(&chart);
    for (size_t i = 0; i < count; i++)
        chart_dot(&chart, "grey", past[i].odometer_km * scale, past[i].ah);
    for (const struct day *day = car->days; day != END_OF(car->days, car->day_count); day++)
        chart_dot(&chart, "blue", day->odometer_km * scale,
                  or_else(day->bmu_capacity_ah, day->capacity_ah));
    chart_end(&chart);
    sink_text(out, "<figcaption>");
    write_key(out, "grey", "as the battery unit remembers it");
    write_key(out, "blue", "the car's figure in the logs");
    sink_text(out, "</figcaption></figure>\n");
}

void draw_history(struct sink *out, const struct car_report *car)
{
    static const enum measure capacities[] = {CAR_AH, TYPICAL_AH, CAP1_AH, CAP2_AH, VERDICT_AH};
    static const enum measure resistance = MOHM;
    sink_text(out, "<div class=\"pair\">");
    draw_days(out, car, axis_of("Capacity (Ah)", 6), capacities, COUNT_OF(capacities));
    draw_life(out, car);
    draw_days(out, car, axis_of("Resistance (mΩ)", 30), &resistance, 1);
    sink_text(out, "</div>\n");
}
