/* The charts of consumption and range against the pack's temperature, which stands for the weather
 * since every car sends it. */
#include "html.h"

/* The shortest trip that is drawn. A shorter one says more of its hills than of the weather. */
#define SHORTEST_KM 2.0
/* A trip counts as heated or cooled from this share of its energy. */
#define CLIMATE_SHARE 0.05
/* Trips are summed in steps of temperature. */
enum { COLDEST_CELSIUS = -40, STEP_CELSIUS = 5, STEPS = 22 };
enum { FEWEST_TRIPS = 3, HEIGHT = 210 };

static bool is_usable(const struct episode_summary *summary)
{
    return summary->episode.kind == EPISODE_TRIP && summary->km >= SHORTEST_KM &&
           known(summary->celsius);
}

bool has_range_charts(const struct car_report *car)
{
    size_t count = 0;
    for (size_t i = 0; i < car->episode_count; i++)
        count += is_usable(&car->episodes[i]);
    return count >= FEWEST_TRIPS;
}

/* A step with too little driving gets an UNKNOWN temperature. */
static void sum_steps(const struct car_report *car, struct driving steps[STEPS])
{
    for (size_t i = 0; i < car->episode_count; i++) {
        const struct episode_summary *trip = &car->episodes[i];
        if (!is_usable(trip))
            continue;
        struct driving *step =
            &steps[(size_t)clamp((trip->celsius - COLDEST_CELSIUS) / STEP_CELSIUS, 0, STEPS - 1)];
        step->km += trip->km;
        step->ah += trip->ah;
        step->wh += trip->wh;
        step->celsius += trip->km * trip->celsius;
    }
    for (struct driving *step = steps; step < steps + STEPS; step++)
        step->celsius =
            step->km >= LEAST_RANGE_KM && step->ah > 0 ? step->celsius / step->km : UNKNOWN;
}

static struct chart against_celsius(struct sink *out, const struct car_report *car, struct axis y)
{
    struct chart chart = chart_of(out, HEIGHT, axis_of("Battery temperature (°C)", 10), y);
    for (size_t i = 0; i < car->episode_count; i++) {
        if (is_usable(&car->episodes[i])) {
            axis_cover(&chart.x, car->episodes[i].celsius - 1);
            axis_cover(&chart.x, car->episodes[i].celsius + 1);
        }
    }
    return chart;
}

static void draw_consumption(struct sink *out, const struct car_report *car,
                             const struct driving steps[STEPS])
{
    const struct episode_summary *const end = END_OF(car->episodes, car->episode_count);
    const double scale = per_km(car->battery.miles);
    const char *title = car->battery.miles ? "Consumption (Wh/mi)" : "Consumption (Wh/km)";
    struct chart chart = against_celsius(out, car, axis_of(title, 40));
    bool has_climate = false;
    for (const struct episode_summary *trip = car->episodes; trip != end; trip++)
        axis_cover(&chart.y, is_usable(trip) ? trip->wh_per_km / scale : UNKNOWN);
    sink_text(out, "<figure>");
    chart_begin(&chart, "Consumption against temperature");
    for (const struct episode_summary *trip = car->episodes; trip != end; trip++) {
        if (!is_usable(trip))
            continue;
        const bool with_climate = trip->climate_wh > CLIMATE_SHARE * fabs(trip->wh);
        chart_dot(&chart, with_climate ? "red pale" : "blue pale", trip->celsius,
                  trip->wh_per_km / scale);
        has_climate |= with_climate;
    }
    path_begin(&chart, "green");
    for (const struct driving *step = steps; step < steps + STEPS; step++)
        if (known(step->celsius))
            path_to(&chart, step->celsius, step->wh / step->km / scale);
    path_end(&chart);
    chart_end(&chart);
    sink_text(out, "<figcaption>");
    write_key(out, "blue", "a trip");
    if (has_climate)
        write_key(out, "red", "with heating or cooling");
    write_key(out, "green", "mean");
    sink_text(out, "</figcaption></figure>\n");
}

static void draw_full_range(struct sink *out, const struct car_report *car,
                            const struct driving steps[STEPS])
{
    const double ah = car->battery.summary->pack.usable_ah.value;
    const char *title = car->battery.miles ? "Full range (mi)" : "Full range (km)";
    struct chart chart = against_celsius(out, car, axis_of(title, 10));
    double ranges[STEPS];
    for (size_t i = 0; i < STEPS; i++) {
        const double km = known(steps[i].celsius) ? ah * steps[i].km / steps[i].ah : UNKNOWN;
        ranges[i] = km * per_km(car->battery.miles);
        axis_cover(&chart.y, ranges[i]);
    }
    if (!known(chart.y.low))
        return;
    axis_cover(&chart.y, 0);
    sink_text(out, "<figure>");
    chart_begin(&chart, "Range against temperature");
    path_begin(&chart, "green");
    for (size_t i = 0; i < STEPS; i++)
        if (known(ranges[i]))
            path_to(&chart, steps[i].celsius, ranges[i]);
    path_end(&chart);
    for (size_t i = 0; i < STEPS; i++)
        chart_dot(&chart, "green", steps[i].celsius, ranges[i]);
    chart_end(&chart);
    sink_text(out, "<figcaption>The battery as it is now, driven as on the logged trips at each "
                   "temperature.</figcaption></figure>\n");
}

void draw_range(struct sink *out, const struct car_report *car)
{
    struct driving steps[STEPS] = {0};
    sum_steps(car, steps);
    const bool has_range = known(car->battery.summary->range.km.value);
    if (!has_range)
        sink_text(out,
                  "<p>The range is not known well enough to draw it against temperature.</p>\n");
    sink_text(out, "<div class=\"pair\">");
    if (has_range)
        draw_full_range(out, car, steps);
    draw_consumption(out, car, steps);
    sink_text(out, "</div>\n");
}
