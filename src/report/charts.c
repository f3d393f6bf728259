/* The charts of the pack's capacity and resistance over the years, and of each trip and charge. */
#include "internal.h"

#include "svg.h"

/* One of the figures in struct day, by its offset. */
struct measure {
    const char *name, *style;
    size_t offset;
};

static double value_on(const struct day *day, const struct measure *measure)
{
    double value;
    memcpy(&value, (const char *)day + measure->offset, sizeof value);
    return value;
}

static void draw_days(struct sink *out, const struct car_report *car, struct axis y,
                      const struct measure *measures, size_t count)
{
    struct chart chart = {out, HALF_WIDTH, 210, axis_of("Date", 0), y, false};
    bool used[8] = {false};
    size_t days_shown = 0;
    chart.x.dates = true;
    for (size_t i = 0; i < car->day_count; i++) {
        axis_cover(&chart.x, floor(days_of(car->days[i].time)));
        bool shown = false;
        for (size_t m = 0; m < count; m++) {
            const double value = value_on(&car->days[i], &measures[m]);
            axis_cover(&chart.y, value);
            used[m] |= known(value);
            shown |= known(value);
        }
        days_shown += shown;
    }
    if (days_shown < 2)
        return;
    sink_text(out, "<figure>");
    chart_begin(&chart, y.title);
    for (size_t m = 0; m < count; m++) {
        path_begin(&chart, measures[m].style);
        for (size_t i = 0; i < car->day_count; i++)
            if (known(value_on(&car->days[i], &measures[m])))
                path_to(&chart, floor(days_of(car->days[i].time)),
                        value_on(&car->days[i], &measures[m]));
        path_end(&chart);
        for (size_t i = 0; i < car->day_count; i++)
            chart_dot(&chart, measures[m].style, floor(days_of(car->days[i].time)),
                      value_on(&car->days[i], &measures[m]));
    }
    chart_end(&chart);
    sink_text(out, "<figcaption>");
    for (size_t m = 0; m < count; m++)
        if (used[m])
            sink_printf(out, "<span class=\"key %s\">%s</span> ", measures[m].style,
                        measures[m].name);
    sink_text(out, "</figcaption></figure>\n");
}

/* Draws the capacities that the battery unit remembers, with those of the logs. The former have no
 * dates, so the x axis is the odometer. */
static void draw_life(struct sink *out, const struct car_report *car)
{
    const struct axis x = axis_of(car->battery.miles ? "Odometer (mi)" : "Odometer (km)", 1000);
    struct chart chart = {out, FULL_WIDTH, 230, x, axis_of("Capacity (Ah)", 6), false};
    struct past_capacity past[SERIES_LIMIT];
    const size_t count = capacity_history(&car->battery.diagnosis, past);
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
    path_begin(&chart, "green");
    for (size_t i = 0; i < count; i++)
        path_to(&chart, past[i].odometer_km * scale, past[i].ah);
    path_end(&chart);
    for (size_t i = 0; i < count; i++)
        chart_dot(&chart, "green", past[i].odometer_km * scale, past[i].ah);
    for (const struct day *day = car->days; day != END_OF(car->days, car->day_count); day++)
        chart_dot(&chart, "blue", day->odometer_km * scale,
                  or_else(day->bmu_capacity_ah, day->capacity_ah));
    chart_end(&chart);
    sink_text(
        out,
        "<figcaption><span class=\"key green\">as the battery unit remembers it</span> "
        "<span class=\"key blue\">the car's figure in the logs</span></figcaption></figure>\n");
}

void draw_history(struct sink *out, const struct car_report *car)
{
    static const struct measure capacities[] = {
        {"the car's figure", "blue", offsetof(struct day, capacity_ah)},
        {"measured, typical cell", "green", offsetof(struct day, typical_ah)},
        {"CAP1, worst cell", "purple", offsetof(struct day, cap1_ah)},
        {"CAP2, worst cell", "red", offsetof(struct day, cap2_ah)},
    };
    static const struct measure resistance = {"the whole pack, corrected to 20 °C", "blue",
                                              offsetof(struct day, mohm_at_20c)};
    draw_life(out, car);
    sink_text(out, "<div class=\"pair\">");
    draw_days(out, car, axis_of("Capacity (Ah)", 6), capacities, COUNT_OF(capacities));
    draw_days(out, car, axis_of("Resistance (mΩ)", 30), &resistance, 1);
    sink_text(out, "</div>\n");
}

static const struct {
    const char *title, *style;
    double least_span;
} traces[TRACES] = {
    [TRACE_SPEED] = {"Speed (km/h)", "blue", 20},
    [TRACE_MPH] = {"Speed (mph)", "blue", 12},
    [TRACE_POWER] = {"Power (kW)", "red", 2},
    [TRACE_SOC] = {"Charge (%)", "green", 6},
    [TRACE_CELSIUS] = {"Battery temperature (°C)", "purple", 6},
    [TRACE_VOLTS] = {"Pack voltage (V)", "blue", 10},
};

static size_t buckets_of(const struct entry *entry)
{
    const int64_t count =
        (entry->episode.end.time.us - entry->series->start_us) / entry->series->bucket_us + 1;
    return count < SERIES_BUCKETS ? (size_t)count : SERIES_BUCKETS;
}

/* Against time, or against the charge level if `by_soc`. */
static void draw_trace(struct sink *out, const struct entry *entry, enum trace trace, double width,
                       bool by_soc)
{
    const struct series *series = entry->series;
    const bool seconds = (int64_t)buckets_of(entry) * series->bucket_us < 3 * MINUTE;
    const double per_bucket = seconds_of(series->bucket_us) / (seconds ? 1 : 60);
    const char *time_title = seconds ? "Time (s)" : "Time (min)";
    const struct axis x = axis_of(by_soc ? "Charge (%)" : time_title, 1);
    const struct axis y = axis_of(traces[trace].title, traces[trace].least_span);
    struct chart chart = {out, width, 170, x, y, false};
    double xs[SERIES_BUCKETS];
    for (size_t i = 0; i < buckets_of(entry); i++) {
        xs[i] = by_soc ? (double)series->buckets[i][TRACE_SOC].low : (double)i * per_bucket;
        axis_cover(&chart.x, xs[i]);
        axis_cover(&chart.y, (double)series->buckets[i][trace].low);
        axis_cover(&chart.y, (double)series->buckets[i][trace].high);
    }
    if (!known(chart.y.low) || !known(chart.x.low))
        return;
    if (trace == TRACE_POWER || trace == TRACE_SPEED || trace == TRACE_MPH)
        axis_cover(&chart.y, 0);
    chart_begin(&chart, by_soc ? "Charge curve" : traces[trace].title);
    path_begin(&chart, traces[trace].style);
    double last = 0;
    for (size_t i = 0, drawn = 0; i < buckets_of(entry); i++) {
        const double low = (double)series->buckets[i][trace].low;
        const double high = (double)series->buckets[i][trace].high;
        if (!known(low))
            continue;
        if ((int64_t)(i - drawn - 1) * series->bucket_us > GAP_US)
            path_to(&chart, UNKNOWN, UNKNOWN);
        /* The path passes through both ends of each bucket, the nearer one first. */
        const bool high_first = fabs(high - last) < fabs(low - last);
        path_to(&chart, xs[i], high_first ? high : low);
        last = high_first ? low : high;
        if (high > low)
            path_to(&chart, xs[i], last);
        drawn = i;
    }
    path_end(&chart);
    chart_end(&chart);
}

void draw_entry(struct sink *out, const struct entry *entry, bool miles)
{
    const struct episode *episode = &entry->episode;
    const char *kind = charge_kind(episode->kind);
    if (!entry->series)
        return;
    sink_printf(out, "<figure class=\"entry\"><h3>%s: ",
                time_label(episode->start.time, MINUTE_LENGTH).text);
    if (episode->kind == EPISODE_TRIP) {
        sink_printf(out, "%s on %.2f kWh</h3>", distance_label(entry->km, 1, miles).text,
                    entry->wh / 1000);
        draw_trace(out, entry, miles ? TRACE_MPH : TRACE_SPEED, FULL_WIDTH, false);
    } else {
        sink_printf(out, "%.2f kWh charged%s%s</h3>", entry->wh / 1000, kind ? ", " : "",
                    kind ? kind : "");
    }
    draw_trace(out, entry, TRACE_POWER, FULL_WIDTH, false);
    sink_text(out, "<div class=\"pair\">");
    draw_trace(out, entry, TRACE_SOC, HALF_WIDTH, false);
    draw_trace(out, entry, TRACE_CELSIUS, HALF_WIDTH, false);
    if (episode->kind != EPISODE_TRIP) {
        draw_trace(out, entry, TRACE_POWER, HALF_WIDTH, true);
        draw_trace(out, entry, TRACE_VOLTS, HALF_WIDTH, true);
    }
    sink_text(out, "</div></figure>\n");
}
