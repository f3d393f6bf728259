/* Time is divided into a fixed number of buckets, and each keeps every column's least and greatest
 * value. So no peak is lost, and the picture's size does not depend on the log's. When the records
 * no longer fit, neighbouring buckets are merged. */
#include "mievlog/report/plot.h"

#include "svg.h"

#include <stdlib.h>

/* At least half of the buckets are in use, which is about one for each unit of a chart's width. */
enum { BUCKETS = 1024, CHART_HEIGHT = 220, TITLE_SIZE = 512 };

/* Records are at most a minute apart, so a longer silence than this is a gap. */
#define LONGEST_LINE_US (MINUTE + GAP_US)

static const char style[] =
    "text{font:12px sans-serif;fill:#566170}.axis{fill:#1c2430;font-weight:600}"
    ".grid{stroke:#e6e9ee}.zero{stroke:#9aa3b0}"
    ".line{fill:none;stroke:#1f68b4;stroke-width:1.4;stroke-linejoin:round;stroke-linecap:round}";

struct extremes {
    double low, high;
};

struct plot_bucket {
    int64_t first_us, last_us; /* Of its records. */
    struct extremes *columns;  /* NULL if it has no record. */
};

struct plot {
    const struct columns *columns;
    const struct selection *selection;
    struct stamp first, last;
    /* A bucket is 2^shift us wide. They form a ring, so that time can grow at either end. */
    unsigned shift;
    struct plot_bucket buckets[BUCKETS];
};

struct plot *plot_new(const struct columns *columns, const struct selection *selection)
{
    struct plot *plot = must_alloc(1, sizeof *plot);
    plot->columns = columns;
    plot->selection = selection;
    plot->first.us = -NEVER;
    plot->last.us = NEVER;
    return plot;
}

void plot_free(struct plot *plot)
{
    for (size_t i = 0; plot && i < BUCKETS; i++)
        free(plot->buckets[i].columns);
    free(plot);
}

static uint64_t bucket_number(const struct plot *plot, int64_t us)
{
    return (uint64_t)(us - NEVER) >> plot->shift;
}

/* The bucket for these times, which it is made to cover. */
static struct plot_bucket *bucket_for(struct plot *plot, int64_t first_us, int64_t last_us)
{
    struct plot_bucket *bucket = &plot->buckets[bucket_number(plot, first_us) % BUCKETS];
    if (!bucket->columns) {
        *bucket = (struct plot_bucket){first_us, last_us,
                                       must_alloc(plot->selection->count, sizeof *bucket->columns)};
        for (size_t i = 0; i < plot->selection->count; i++)
            bucket->columns[i] = (struct extremes){UNKNOWN, UNKNOWN};
    }
    bucket->first_us = first_us < bucket->first_us ? first_us : bucket->first_us;
    bucket->last_us = last_us > bucket->last_us ? last_us : bucket->last_us;
    return bucket;
}

static void include(struct extremes *extremes, double low, double high)
{
    *extremes = (struct extremes){fmin(extremes->low, low), fmax(extremes->high, high)};
}

static void widen_buckets(struct plot *plot)
{
    struct plot_bucket narrow[BUCKETS];
    memcpy(narrow, plot->buckets, sizeof narrow);
    memset(plot->buckets, 0, sizeof plot->buckets);
    plot->shift++;
    for (const struct plot_bucket *old = narrow; old < narrow + BUCKETS; old++) {
        if (!old->columns)
            continue;
        struct extremes *merged = bucket_for(plot, old->first_us, old->last_us)->columns;
        for (size_t i = 0; i < plot->selection->count; i++)
            include(&merged[i], old->columns[i].low, old->columns[i].high);
        free(old->columns);
    }
}

void plot_add(struct plot *plot, const struct record *record)
{
    const int64_t us = record->time.us;
    plot->first = us < plot->first.us ? record->time : plot->first;
    plot->last = us > plot->last.us ? record->time : plot->last;
    while (bucket_number(plot, plot->last.us) - bucket_number(plot, plot->first.us) >= BUCKETS)
        widen_buckets(plot);
    struct extremes *columns = bucket_for(plot, us, us)->columns;
    for (size_t i = 0; i < plot->selection->count; i++) {
        const double value = record->values[plot->selection->indexes[i]];
        if (known(value))
            include(&columns[i], value, value);
    }
}

/* A time's place on the axis is `origin` plus the number of units since the first record. */
struct time_axis {
    struct axis axis;
    double origin;
    int64_t unit_us;
    char title[TITLE_SIZE];
};

static double place_of(const struct plot *plot, const struct time_axis *time, int64_t us)
{
    return time->origin + (double)(us - plot->first.us) / (double)time->unit_us;
}

static void choose_time_axis(const struct plot *plot, struct time_axis *time)
{
    const int64_t length_us = plot->last.us - plot->first.us;
    char start[STAMP_TEXT_SIZE + 1];
    *put_iso_time(start, plot->first) = '\0';
    *time = (struct time_axis){.axis = axis_of(time->title, 1)};
    time->unit_us = length_us > 4 * HOUR ? HOUR : length_us > 4 * MINUTE ? MINUTE : SECOND;
    text_format(time->title, sizeof time->title, "%s since %s%s",
                time->unit_us == HOUR     ? "Hours"
                : time->unit_us == MINUTE ? "Minutes"
                                          : "Seconds",
                plot->first.kind == STAMP_DATED ? start : "the start",
                plot->first.kind == STAMP_NONE ? " (estimated)" : "");
    if (length_us > 4 * DAY && plot->first.kind == STAMP_DATED) {
        *time = (struct time_axis){axis_of(NULL, 1), days_of(plot->first), DAY, ""};
        time->axis.dates = true;
    }
    axis_cover(&time->axis, time->origin);
    axis_cover(&time->axis, place_of(plot, time, plot->last.us));
}

/* Names and units come from tables and logs, and chart_begin takes markup. */
static void write_title(const struct column *column, char title[TITLE_SIZE])
{
    char plain[TITLE_SIZE / sizeof "&#00;"];
    text_format(plain, sizeof plain, column->unit[0] ? "%s (%s)" : "%s%s", column->name,
                column->unit);
    text_sanitize(span_of(plain), title, sizeof plain);
    span_copy(span_of(title), plain, sizeof plain);
    title[0] = '\0';
    for (const char *at = plain; *at; at++)
        text_append(title, TITLE_SIZE, strchr("<>&\"", *at) ? "&#%d;" : "%c", *at);
}

/* The line breaks where the value is unknown, and at gaps. */
static void draw_line(struct chart *chart, const struct plot *plot, const struct time_axis *time,
                      size_t column)
{
    int64_t last_us = NEVER;
    double last = UNKNOWN;
    path_begin(chart, "blue");
    for (uint64_t i = 0; i < BUCKETS; i++) {
        const struct plot_bucket *bucket =
            &plot->buckets[(bucket_number(plot, plot->first.us) + i) % BUCKETS];
        if (!bucket->columns)
            continue;
        const struct extremes values = bucket->columns[column];
        const bool falls = fabs(last - values.high) < fabs(last - values.low);
        if (bucket->first_us - last_us > LONGEST_LINE_US)
            path_to(chart, UNKNOWN, UNKNOWN);
        path_to(chart, place_of(plot, time, bucket->first_us), falls ? values.high : values.low);
        last = falls ? values.low : values.high;
        last_us = bucket->last_us;
        if (last_us > bucket->first_us || values.high > values.low)
            path_to(chart, place_of(plot, time, last_us), last);
    }
    path_end(chart);
}

static void draw_chart(struct sink *out, const struct plot *plot, const struct time_axis *time,
                       size_t index)
{
    const struct column *column = &plot->columns->list[plot->selection->indexes[index]];
    char title[TITLE_SIZE];
    write_title(column, title);
    const double step = column->decimals == AUTO_DECIMALS ? 0.01 : pow(10, -column->decimals);
    struct chart chart = {.out = out,
                          .width = FULL_WIDTH,
                          .height = CHART_HEIGHT,
                          .x = time->axis,
                          .y = axis_of(title, 4 * step)};
    for (const struct plot_bucket *bucket = plot->buckets; bucket < plot->buckets + BUCKETS;
         bucket++) {
        axis_cover(&chart.y, bucket->columns ? bucket->columns[index].low : UNKNOWN);
        axis_cover(&chart.y, bucket->columns ? bucket->columns[index].high : UNKNOWN);
    }
    chart_begin(&chart, title);
    draw_line(&chart, plot, time, index);
    chart_end(&chart);
}

static bool is_drawn(const struct plot *plot, size_t index)
{
    return !plot->columns->list[plot->selection->indexes[index]].is_text;
}

const char *plot_empty_reason(const struct plot *plot, size_t index)
{
    if (!is_drawn(plot, index))
        return "is text, and gets no chart";
    for (const struct plot_bucket *bucket = plot->buckets; bucket < plot->buckets + BUCKETS;
         bucket++)
        if (bucket->columns && known(bucket->columns[index].low))
            return NULL;
    return plot->last.us == NEVER ? NULL : "is never known, so its chart is empty";
}

void plot_write(const struct plot *plot, struct sink *out)
{
    struct time_axis time;
    size_t height = 0;
    if (plot->last.us == NEVER)
        return;
    choose_time_axis(plot, &time);
    for (size_t i = 0; i < plot->selection->count; i++)
        height += is_drawn(plot, i) ? CHART_HEIGHT : 0;
    sink_printf(out,
                "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"%d\" height=\"%zu\" "
                "viewBox=\"0 0 %d %zu\">\n<style>%s</style>\n"
                "<rect width=\"100%%\" height=\"100%%\" fill=\"#fff\"/>\n",
                FULL_WIDTH, height, FULL_WIDTH, height, style);
    for (size_t i = 0, top = 0; i < plot->selection->count; i++) {
        if (!is_drawn(plot, i))
            continue;
        sink_printf(out, "<svg y=\"%zu\" width=\"%d\" height=\"%d\">", top, FULL_WIDTH,
                    CHART_HEIGHT);
        draw_chart(out, plot, &time, i);
        sink_text(out, "</svg>\n");
        top += CHART_HEIGHT;
    }
    sink_text(out, "</svg>\n");
}
