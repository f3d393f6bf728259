/* Axes, lines and dots as SVG. */
#include "svg.h"

#include "../labels.h"

enum { LEFT = 52, RIGHT = 16, TOP = 24, BOTTOM = 22, TITLE_ROOM = 18 };
/* The words of marks take turns in this many rows, so that near ones stay apart. */
enum { MARK_ROWS = 3, ROW_HEIGHT = 14 };
/* The room that a date on an axis needs, and the most days between ticks that are not months. */
enum { DATE_ROOM = 100, MOST_STEP_DAYS = 20, YEAR_LENGTH = 4 };

void write_escaped(struct sink *out, const char *text)
{
    while (*text) {
        const size_t size = strcspn(text, "<>&\"'");
        sink_write(out, text, size);
        text += size;
        if (*text)
            sink_printf(out, "&#%d;", *text++);
    }
}

void write_key(struct sink *out, const char *style, const char *name)
{
    sink_printf(out, "<span class=\"key %s\">%s</span> ", style, name);
}

struct axis axis_of(const char *title, double least_span)
{
    return (struct axis){.title = title, .low = UNKNOWN, .high = UNKNOWN, .least_span = least_span};
}

struct axis date_axis(void)
{
    struct axis axis = axis_of(NULL, 0);
    axis.dates = true;
    return axis;
}

struct chart chart_of(struct sink *out, double height, struct axis x, struct axis y)
{
    return (struct chart){.out = out, .width = HALF_WIDTH, .height = height, .x = x, .y = y};
}

void axis_cover(struct axis *axis, double value)
{
    if (!known(value))
        return;
    axis->low = fmin(axis->low, value);
    axis->high = fmax(axis->high, value);
}

/* Widens an axis to its least span, and chooses a step of 1, 2 or 5 times a power of ten. With
 * `widen`, its ends move out to whole steps. */
static void scale_axis(struct axis *axis, double most_ticks, bool widen)
{
    axis->low = or_else(axis->low, 0);
    axis->high = or_else(axis->high, 0);
    const double lacking = fmax(axis->least_span - (axis->high - axis->low), 0);
    const double below = axis->low >= 0 ? fmin(lacking / 2, axis->low) : lacking / 2;
    axis->low -= below;
    axis->high += lacking - below;
    const double rough = (axis->high - axis->low) / most_ticks;
    const double decade = pow(10, floor(log10(rough)));
    static const double multiples[] = {1, 2, 5, 10};
    size_t i = 0;
    while (i + 1 < COUNT_OF(multiples) && rough > multiples[i] * decade)
        i++;
    axis->step = decade * multiples[i];
    if (widen) {
        axis->low = floor(axis->low / axis->step + 1e-9) * axis->step;
        axis->high = ceil(axis->high / axis->step - 1e-9) * axis->step;
    }
}

/* The step is the least number of days between two ticks. */
static void scale_date_axis(struct axis *axis, double most_steps)
{
    axis->low = floor(or_else(axis->low, 0));
    axis->high = fmax(ceil(axis->high), axis->low + 1);
    axis->step = ceil((axis->high - axis->low) / most_steps);
}

static double bottom_y(const struct chart *chart)
{
    return chart->height - BOTTOM - (chart->x.title ? TITLE_ROOM : 0);
}

static double place_x(const struct chart *chart, double x)
{
    return LEFT +
           (chart->width - LEFT - RIGHT) * (x - chart->x.low) / (chart->x.high - chart->x.low);
}

static double place_y(const struct chart *chart, double y)
{
    return bottom_y(chart) -
           (bottom_y(chart) - TOP) * (y - chart->y.low) / (chart->y.high - chart->y.low);
}

static void draw_x_tick(const struct chart *chart, double value, const char *text)
{
    const double x = place_x(chart, value);
    sink_printf(chart->out,
                "<path class=\"grid\" d=\"M%.1f %dV%.0f\"/><text x=\"%.1f\" y=\"%.0f\" "
                "text-anchor=\"middle\">%s</text>",
                x, TOP, bottom_y(chart), fmin(x, chart->width - 3.8 * (double)strlen(text)),
                bottom_y(chart) + 15, text);
}

static void draw_y_tick(const struct chart *chart, double value, const char *text)
{
    sink_printf(chart->out,
                "<path class=\"%s\" d=\"M%d %.1fH%.0f\"/><text x=\"%d\" y=\"%.1f\" "
                "text-anchor=\"end\">%s</text>",
                value != 0 ? "grid" : "zero", LEFT, place_y(chart, value), chart->width - RIGHT,
                LEFT - 6, place_y(chart, value) + 4, text);
}

static void draw_ticks(const struct chart *chart, const struct axis *axis)
{
    const long first = lround(ceil(axis->low / axis->step - 1e-9));
    const long last = lround(floor(axis->high / axis->step + 1e-9));
    for (long tick = first; tick <= last && tick < first + 50; tick++) {
        const double value = (double)tick * axis->step;
        const struct label label = number_label(value, decimals_needed(axis->step));
        if (axis == &chart->y)
            draw_y_tick(chart, value, label.text);
        else
            draw_x_tick(chart, value, label.text);
    }
}

/* 1, 2, 3 or 6 months, or whole years. */
static int months_between_ticks(double least_days)
{
    int months = 1;
    while (months * 30.5 < least_days || (12 % months && months % 12) || months == 4)
        months++;
    return months;
}

/* Ticks stand at the start of months or years, or in a short span every few days from the first. */
static void draw_date_ticks(const struct chart *chart)
{
    const struct axis *axis = &chart->x;
    const bool by_day = axis->step <= MOST_STEP_DAYS;
    /* A month's or a year's name is shorter than a day's, and needs less room. */
    const int months = months_between_ticks(0.6 * axis->step);
    const size_t length = by_day ? DATE_LENGTH : months < 12 ? MONTH_LENGTH : YEAR_LENGTH;
    const int64_t step = by_day ? (int64_t)axis->step : 1;
    for (int64_t day = (int64_t)axis->low; day <= (int64_t)axis->high; day += step) {
        const struct stamp time = {.us = day * DAY};
        const struct civil date = stamp_to_civil(time);
        if (by_day || (date.day == 1 && (12 * date.year + date.month - 1) % months == 0))
            draw_x_tick(chart, (double)day, time_label(time, length).text);
    }
}

void chart_begin(struct chart *chart, const char *description)
{
    if (chart->x.dates)
        scale_date_axis(&chart->x, (chart->width - LEFT - RIGHT) / DATE_ROOM);
    else
        scale_axis(&chart->x, chart->width / 65, false);
    scale_axis(&chart->y, (bottom_y(chart) - TOP) / 24, true);
    sink_printf(chart->out, "<svg viewBox=\"0 0 %.0f %.0f\" role=\"img\" aria-label=\"%s\">",
                chart->width, chart->height, description);
    draw_ticks(chart, &chart->y);
    if (chart->x.dates)
        draw_date_ticks(chart);
    else
        draw_ticks(chart, &chart->x);
    sink_printf(chart->out, "<text class=\"axis\" x=\"%d\" y=\"14\">%s</text>", LEFT,
                chart->y.title);
    if (chart->x.title)
        sink_printf(chart->out,
                    "<text class=\"axis\" x=\"%.0f\" y=\"%.0f\" text-anchor=\"middle\">%s</text>",
                    (LEFT + chart->width - RIGHT) / 2, chart->height - 6, chart->x.title);
}

void chart_end(struct chart *chart)
{
    sink_text(chart->out, "</svg>\n");
}

void path_begin(struct chart *chart, const char *style)
{
    chart->pen_down = false;
    sink_printf(chart->out, "<path class=\"line %s\" d=\"", style);
}

void path_to(struct chart *chart, double x, double y)
{
    const bool is_known = known(x) && known(y);
    /* The h0 leaves a dot where a line has only one point. */
    if (is_known)
        sink_printf(chart->out, "%c%.1f %.1f%s", chart->pen_down ? 'L' : 'M', place_x(chart, x),
                    place_y(chart, y), chart->pen_down ? "" : "h0");
    chart->pen_down = is_known;
}

void path_end(struct chart *chart)
{
    sink_text(chart->out, "\"/>");
}

void chart_dot(struct chart *chart, const char *style, double x, double y)
{
    if (known(x) && known(y))
        sink_printf(chart->out, "<circle class=\"dot %s\" cx=\"%.1f\" cy=\"%.1f\" r=\"3\"/>", style,
                    place_x(chart, x), place_y(chart, y));
}

void chart_note(struct chart *chart, const char *style, double x, double y, const char *text)
{
    const bool right = place_x(chart, x) > chart->width / 2;
    sink_printf(chart->out,
                "<text class=\"note %s\" x=\"%.1f\" y=\"%.1f\" text-anchor=\"%s\">%s</text>", style,
                place_x(chart, x) + (right ? -8 : 8), place_y(chart, y) - 7,
                right ? "end" : "start", text);
}

void chart_mark(struct chart *chart, const char *style, double x, const char *text)
{
    const double at = place_x(chart, x);
    const bool on_right = at > chart->width / 2;
    const unsigned row = chart->marks++ % MARK_ROWS;
    sink_printf(chart->out,
                "<path class=\"mark %s\" d=\"M%.1f %dV%.0f\"/><text class=\"note %s\" x=\"%.1f\" "
                "y=\"%.0f\" text-anchor=\"%s\">%s</text>",
                style, at, TOP, bottom_y(chart), style, at + (on_right ? -5 : 5),
                bottom_y(chart) - 5 - row * ROW_HEIGHT, on_right ? "end" : "start", text);
}
