#include "charts.h"

#include <stddef.h>
#include <string.h>

#include "svg.h"

enum { FULL_WIDTH = 820, HALF_WIDTH = 404 };

struct map {
    const char *title, *unit;
    unsigned decimals;
    double worse_by; /* The change from the median that gets the deepest colour; signed. */
    double values[CELL_SLOTS];
};

/* From blue for better, through white, to orange-red for worse. */
static void write_shade(struct sink *out, double badness)
{
    static const double worse[] = {217, 72, 15};
    static const double better[] = {66, 135, 200};
    const double depth = fmin(fabs(badness), 1);
    sink_text(out, "#");
    for (size_t i = 0; i < 3; i++)
        sink_printf(out, "%02x",
                    (unsigned)(247 + depth * ((badness > 0 ? worse : better)[i] - 247)));
}

static void draw_map_cell(struct sink *out, const struct car_report *car, const struct map *map,
                          size_t slot, double middle)
{
    const size_t x = 30 + slot / MODULE_CELLS * 65;
    const size_t y = 22 + slot % MODULE_CELLS * 29;
    const bool weak = car->health.cells[slot].weak;
    const double badness = or_else((map->values[slot] - middle) / map->worse_by, 0);
    sink_printf(out,
                "<g class=\"cell%s\"><title>Cell %s</title><rect x=\"%zu\" y=\"%zu\" width=\"61\" "
                "height=\"25\" rx=\"3\" fill=\"",
                weak ? " weak" : "", cell_label(car, slot).text, x, y);
    write_shade(out, badness);
    sink_printf(out, "\"/><text x=\"%zu\" y=\"%zu\" text-anchor=\"middle\"%s>%s%s</text></g>",
                x + 30, y + 17, badness > 0.75 ? " class=\"light\"" : "",
                number_label(map->values[slot], map->decimals).text, weak ? " !" : "");
}

static bool draw_map(struct sink *out, const struct car_report *car, struct map *map, bool relative)
{
    double sorted[CELL_SLOTS];
    memcpy(sorted, map->values, sizeof sorted);
    const double middle = median(sorted, CELL_SLOTS);
    if (!known(middle))
        return false;
    map->worse_by *= relative ? middle : 1;
    sink_printf(out,
                "<figure><h3>%s (%s)</h3><svg class=\"map\" viewBox=\"0 0 %d 254\" role=\"img\" "
                "aria-label=\"%s\">",
                map->title, map->unit, FULL_WIDTH, map->title);
    for (size_t module = 0; module < MODULES; module++)
        sink_printf(out, "<text x=\"%zu\" y=\"14\" text-anchor=\"middle\">%zu</text>",
                    60 + module * 65, module + 1);
    for (size_t letter = 0; letter < MODULE_CELLS; letter++)
        sink_printf(out, "<text x=\"10\" y=\"%zu\">%c</text>", 39 + letter * 29,
                    (char)('A' + letter));
    for (size_t slot = 0; slot < CELL_SLOTS; slot++)
        if (pack_has_cell(&car->pipeline.pack, slot))
            draw_map_cell(out, car, map, slot, middle);
    sink_printf(out,
                "</svg><figcaption>Modules across, cells down. White is the median, %s %s; blue is "
                "better and orange worse, "
                "deepest at %s %s. Weak cells are framed.</figcaption></figure>\n",
                number_label(middle, map->decimals).text, map->unit,
                number_label(middle + map->worse_by, map->decimals).text, map->unit);
    return true;
}

void draw_pack_maps(struct sink *out, const struct car_report *car)
{
    struct map resistance = {"Resistance of each cell", "mΩ", 2, 0.35, {0}};
    struct map capacity = {"Capacity of each cell", "Ah", 1, -0.14, {0}};
    struct map volts = {"Last voltage of each cell", "V", 3, -0.1, {0}};
    for (size_t slot = 0; slot < CELL_SLOTS; slot++) {
        resistance.values[slot] = car->health.cells[slot].resistance_mohm;
        capacity.values[slot] = car->health.cells[slot].capacity_ah;
        volts.values[slot] = last_cell_volts(car, slot);
    }
    const bool has_capacity = draw_map(out, car, &capacity, true);
    if (!draw_map(out, car, &resistance, true) && !has_capacity)
        draw_map(out, car, &volts, false);
}

struct deviations {
    double mv[SOC_BANDS][CELL_SLOTS];
};

static double band_soc(size_t band)
{
    return ((double)band + 0.5) * SOC_BAND_WIDTH;
}

static void draw_cell_deviation(struct chart *chart, const struct car_report *car,
                                const struct deviations *all, size_t slot, const char *style)
{
    size_t lowest = SOC_BANDS;
    path_begin(chart, style ? style : "faint");
    for (size_t band = 0; band < SOC_BANDS; band++) {
        if (!known(all->mv[band][slot]))
            continue;
        path_to(chart, band_soc(band), all->mv[band][slot]);
        lowest = lowest == SOC_BANDS || all->mv[band][slot] < all->mv[lowest][slot] ? band : lowest;
    }
    path_end(chart);
    if (style && lowest < SOC_BANDS) {
        chart_dot(chart, style, band_soc(lowest), all->mv[lowest][slot]);
        chart_note(chart, style, band_soc(lowest), all->mv[lowest][slot],
                   cell_label(car, slot).text);
    }
}

void draw_deviation(struct sink *out, const struct car_report *car)
{
    struct deviations all = {0};
    struct chart chart = {out,
                          FULL_WIDTH,
                          260,
                          axis_of("State of charge (%)", 20),
                          axis_of("Difference from the median cell (mV)", 40),
                          false};
    for (size_t band = 0; band < SOC_BANDS; band++) {
        const bool filled = survey_band(&car->pipeline.model->survey, band, all.mv[band]);
        for (size_t slot = 0; slot < CELL_SLOTS; slot++) {
            all.mv[band][slot] = filled ? 1000 * all.mv[band][slot] : UNKNOWN;
            axis_cover(&chart.y, all.mv[band][slot]);
            axis_cover(&chart.x, known(all.mv[band][slot]) ? band_soc(band) : UNKNOWN);
        }
    }
    if (!known(chart.y.low))
        return;
    sink_text(out, "<figure><h3>Each cell against the charge level</h3>");
    chart_begin(&chart, "Each cell's deviation against charge level");
    for (size_t slot = 0; slot < CELL_SLOTS; slot++)
        draw_cell_deviation(&chart, car, &all, slot, NULL);
    for (size_t slot = 0; slot < CELL_SLOTS; slot++)
        if (car->health.cells[slot].weak || (int)slot == car->health.worst)
            draw_cell_deviation(&chart, car, &all, slot,
                                car->health.cells[slot].weak ? "red" : "blue");
    chart_end(&chart);
    sink_text(
        out, "<figcaption>One line for each cell, under light load. A cell that has lost capacity "
             "falls away as the pack "
             "empties; one with high resistance shows in the map instead.</figcaption></figure>\n");
}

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

static double days_of(const struct day *day)
{
    return floor(seconds_of(day->time.us + day->time.utc_offset_s * SECOND) / 86400);
}

static void draw_days(struct sink *out, const struct car_report *car, struct axis y,
                      const struct measure *measures, size_t count)
{
    struct chart chart = {out, HALF_WIDTH, 210, axis_of("Date", 4), y, false};
    bool used[8] = {false};
    chart.x.dates = true;
    for (size_t i = 0; i < car->day_count; i++) {
        axis_cover(&chart.x, days_of(&car->days[i]));
        for (size_t m = 0; m < count; m++) {
            axis_cover(&chart.y, value_on(&car->days[i], &measures[m]));
            used[m] |= known(value_on(&car->days[i], &measures[m]));
        }
    }
    if (!known(chart.y.low))
        return;
    sink_text(out, "<figure>");
    chart_begin(&chart, y.title);
    for (size_t m = 0; m < count; m++) {
        path_begin(&chart, measures[m].style);
        for (size_t i = 0; i < car->day_count; i++)
            if (known(value_on(&car->days[i], &measures[m])))
                path_to(&chart, days_of(&car->days[i]), value_on(&car->days[i], &measures[m]));
        path_end(&chart);
        for (size_t i = 0; i < car->day_count; i++)
            chart_dot(&chart, measures[m].style, days_of(&car->days[i]),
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

void draw_history(struct sink *out, const struct car_report *car)
{
    static const struct measure capacities[] = {
        {"the car's figure", "blue", offsetof(struct day, capacity_ah)},
        {"BMU", "green", offsetof(struct day, bmu_capacity_ah)},
        {"counted", "grey", offsetof(struct day, check_ah)},
        {"CAP1, worst cell", "purple", offsetof(struct day, cap1_ah)},
        {"CAP2, worst cell", "red", offsetof(struct day, cap2_ah)},
    };
    static const struct measure resistance = {"the whole pack; it is higher when cold", "blue",
                                              offsetof(struct day, mohm)};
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
    struct chart chart = {out,
                          width,
                          170,
                          axis_of(by_soc    ? "Charge (%)"
                                  : seconds ? "Time (s)"
                                            : "Time (min)",
                                  1),
                          axis_of(traces[trace].title, traces[trace].least_span),
                          false};
    double xs[SERIES_BUCKETS];
    for (size_t i = 0; i < buckets_of(entry); i++) {
        xs[i] = by_soc ? (double)series->buckets[i][TRACE_SOC].low : (double)i * per_bucket;
        axis_cover(&chart.x, xs[i]);
        axis_cover(&chart.y, (double)series->buckets[i][trace].low);
        axis_cover(&chart.y, (double)series->buckets[i][trace].high);
    }
    if (!known(chart.y.low) || !known(chart.x.low))
        return;
    if (trace == TRACE_POWER || trace == TRACE_SPEED)
        axis_cover(&chart.y, 0);
    chart_begin(&chart, by_soc ? "Charge curve" : traces[trace].title);
    path_begin(&chart, traces[trace].style);
    double last = 0;
    for (size_t i = 0, drawn = 0; i < buckets_of(entry); i++) {
        const double ends[] = {(double)series->buckets[i][trace].low,
                               (double)series->buckets[i][trace].high};
        if (!known(ends[0]))
            continue;
        if ((int64_t)(i - drawn - 1) * series->bucket_us > GAP_US)
            path_to(&chart, UNKNOWN, UNKNOWN);
        const size_t nearer = fabs(ends[1] - last) < fabs(ends[0] - last);
        path_to(&chart, xs[i], ends[nearer]);
        last = ends[!nearer];
        if (ends[1] > ends[0])
            path_to(&chart, xs[i], last);
        drawn = i;
    }
    path_end(&chart);
    chart_end(&chart);
}

void draw_entry(struct sink *out, const struct entry *entry)
{
    const struct episode *episode = &entry->episode;
    const char *kind = charge_kind(episode->kind);
    if (!entry->series)
        return;
    sink_printf(out, "<figure class=\"entry\"><h3>%s: ",
                time_label(episode->start.time, MINUTE_LENGTH).text);
    if (episode->kind == EPISODE_TRIP) {
        sink_printf(out, "%.1f km on %.2f kWh</h3>", entry->km, entry->wh / 1000);
        draw_trace(out, entry, TRACE_SPEED, FULL_WIDTH, false);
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
