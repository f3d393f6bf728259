/* The charts of one trip or charge. */
#include "html.h"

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

static size_t buckets_of(const struct episode_summary *summary)
{
    const int64_t count =
        (summary->episode.end.time.us - summary->series->start_us) / summary->series->bucket_us + 1;
    return count < SERIES_BUCKETS ? (size_t)count : SERIES_BUCKETS;
}

/* Against time, or against the charge level if `by_soc`. */
static void draw_trace(struct sink *out, const struct episode_summary *summary, enum trace trace,
                       bool by_soc)
{
    const struct series *series = summary->series;
    const bool seconds = (int64_t)buckets_of(summary) * series->bucket_us < 3 * MINUTE;
    const double per_bucket = seconds_of(series->bucket_us) / (seconds ? 1 : 60);
    const char *time_title = seconds ? "Time (s)" : "Time (min)";
    const struct axis x = axis_of(by_soc ? "Charge (%)" : time_title, 1);
    const struct axis y = axis_of(traces[trace].title, traces[trace].least_span);
    struct chart chart = chart_of(out, 170, x, y);
    double xs[SERIES_BUCKETS];
    for (size_t i = 0; i < buckets_of(summary); i++) {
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
    for (size_t i = 0, drawn = 0; i < buckets_of(summary); i++) {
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

void draw_episode(struct sink *out, const struct episode_summary *summary, bool miles)
{
    const struct episode *episode = &summary->episode;
    const char *kind = charge_kind(episode->kind);
    sink_printf(out, "<figure><h3>%s: ", time_label(episode->start.time, MINUTE_LENGTH).text);
    if (episode->kind == EPISODE_TRIP)
        sink_printf(out, "%s on %.2f kWh", distance_label(summary->km, 1, miles).text,
                    summary->wh / 1000);
    else
        sink_printf(out, "%.2f kWh charged%s%s", summary->wh / 1000, kind ? ", " : "",
                    kind ? kind : "");
    sink_text(out, "</h3><div class=\"pair\">");
    if (episode->kind == EPISODE_TRIP)
        draw_trace(out, summary, miles ? TRACE_MPH : TRACE_SPEED, false);
    draw_trace(out, summary, TRACE_POWER, false);
    draw_trace(out, summary, TRACE_SOC, false);
    draw_trace(out, summary, TRACE_CELSIUS, false);
    if (episode->kind != EPISODE_TRIP) {
        draw_trace(out, summary, TRACE_POWER, true);
        draw_trace(out, summary, TRACE_VOLTS, true);
    }
    sink_text(out, "</div></figure>\n");
}
