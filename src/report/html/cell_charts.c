/* The charts that show an owner why a cell is suspected: maps of the pack, and each suspect cell in
 * colour against all the others in grey. */
#include "html.h"

/* More lines in colour than this can no longer be told apart. */
enum { MOST_SUSPECTS = 8 };
/* Bands with less sag than this, all together, do not show a cell's share of it. */
#define LEAST_SAG_V 0.01
/* Modules run down and cells across, as on the dashboard. The last column is their median. */
enum { MAP_LEFT = 22, MAP_TOP = 20, PLACE_WIDTH = 42, PLACE_HEIGHT = 20 };

struct map {
    const char *title, *unit;
    unsigned decimals;
    double worse_by; /* The change from the median that gets the deepest colour; signed. */
    double values[CELL_SLOTS];
    double middle; /* Their median. */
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

/* Ends the group that the caller began. */
static void draw_place(struct sink *out, size_t x, size_t module, double badness, const char *text)
{
    const size_t y = MAP_TOP + module * PLACE_HEIGHT;
    sink_printf(out, "<rect x=\"%zu\" y=\"%zu\" width=\"%d\" height=\"%d\" rx=\"3\" fill=\"", x, y,
                PLACE_WIDTH - 2, PLACE_HEIGHT - 2);
    write_shade(out, badness);
    sink_printf(out, "\"/><text x=\"%zu\" y=\"%zu\" text-anchor=\"middle\"%s>%s</text></g>",
                x + PLACE_WIDTH / 2 - 1, y + 13, badness > 0.75 ? " class=\"light\"" : "", text);
}

static double badness_of(const struct map *map, double value)
{
    return or_else((value - map->middle) / map->worse_by, 0);
}

static void draw_map_cell(struct sink *out, const struct battery *battery, const struct map *map,
                          size_t slot)
{
    const bool weak = history_is_weak(battery->history, slot);
    const bool believed = history_believes(battery->history, slot);
    const char *style = believed ? "" : " misread";
    struct label label =
        believed ? number_label(map->values[slot], map->decimals) : (struct label){"?"};
    text_append(label.text, sizeof label.text, "%s", weak ? "!" : "");
    sink_printf(out, "<g class=\"cell%s\"><title>Cell %s</title>", weak ? " weak" : style,
                cell_label(battery->pack, slot).text);
    draw_place(out, MAP_LEFT + slot % MODULE_CELLS * PLACE_WIDTH, slot / MODULE_CELLS,
               believed ? badness_of(map, map->values[slot]) : 0, label.text);
}

static void draw_module(struct sink *out, const struct battery *battery, const struct map *map,
                        size_t module)
{
    double values[MODULE_CELLS];
    size_t count = 0;
    sink_printf(out, "<text x=\"%d\" y=\"%zu\" text-anchor=\"end\">%zu</text>", MAP_LEFT - 6,
                MAP_TOP + 13 + module * PLACE_HEIGHT, module + 1);
    for (size_t slot = module * MODULE_CELLS; slot < (module + 1) * MODULE_CELLS; slot++) {
        if (!pack_has_cell(battery->pack, slot))
            continue;
        draw_map_cell(out, battery, map, slot);
        values[count++] = history_believes(battery->history, slot) ? map->values[slot] : UNKNOWN;
    }
    if (!count)
        return;
    const double middle = median(values, count);
    sink_printf(out, "<g class=\"module\"><title>Module %zu</title>", module + 1);
    draw_place(out, HALF_WIDTH - PLACE_WIDTH + 1, module, badness_of(map, middle),
               number_label(middle, map->decimals).text);
}

static bool draw_map(struct sink *out, const struct battery *battery, struct map *map,
                     bool relative)
{
    double sorted[CELL_SLOTS];
    memcpy(sorted, map->values, sizeof sorted);
    map->middle = median(sorted, CELL_SLOTS);
    if (!known(map->middle))
        return false;
    if (relative)
        map->worse_by *= map->middle;
    sink_printf(out,
                "<figure><h3>%s (%s)</h3><svg class=\"map\" viewBox=\"0 0 %d %d\" role=\"img\" "
                "aria-label=\"%s\">",
                map->title, map->unit, HALF_WIDTH, MAP_TOP + MODULES * PLACE_HEIGHT, map->title);
    for (int letter = 0; letter < MODULE_CELLS; letter++)
        sink_printf(out, "<text x=\"%d\" y=\"14\">%c</text>", MAP_LEFT + 16 + letter * PLACE_WIDTH,
                    'A' + letter);
    sink_printf(out, "<text x=\"%d\" y=\"14\" text-anchor=\"end\">Module</text>", HALF_WIDTH);
    for (size_t module = 0; module < MODULES; module++)
        draw_module(out, battery, map, module);
    sink_printf(
        out,
        "</svg><figcaption>A row for each module, which ends with its median. Blue is better "
        "than the pack's median and orange worse, deepest at %s %s. A weak cell is framed, "
        "and ? is a faulty reading.</figcaption></figure>\n",
        number_label(map->middle + map->worse_by, map->decimals).text, map->unit);
    return true;
}

void draw_pack_maps(struct sink *out, const struct battery *battery)
{
    const struct history *history = battery->history;
    struct map resistance = {"Resistance of each cell", "mΩ", 2, 0.35, {0}, 0};
    struct map capacity = {"Capacity of each cell", "% of the typical", 0, -0.25, {0}, 0};
    struct map volts = {"Last voltage of each cell", "V", 3, -0.1, {0}, 0};
    for (size_t slot = 0; slot < CELL_SLOTS; slot++) {
        resistance.values[slot] = history->readout.mohm[slot];
        capacity.values[slot] = 100 - history->results[slot][WEAK_CAPACITY].test.figure;
        volts.values[slot] = history->readout.last_v[slot];
    }
    sink_text(out, "<div class=\"pair\">");
    const bool has_capacity = draw_map(out, battery, &capacity, true);
    if (!draw_map(out, battery, &resistance, true) && !has_capacity)
        draw_map(out, battery, &volts, false);
    sink_text(out, "</div>\n");
}

struct suspects {
    size_t channels[MOST_SUSPECTS];
    size_t count;
};

static bool is_suspect(const struct suspects *suspects, size_t channel)
{
    for (size_t i = 0; i < suspects->count; i++)
        if (suspects->channels[i] == channel)
            return true;
    return false;
}

static const char *style_of(size_t suspect)
{
    static const char *const styles[] = {"red", "blue", "purple", "green"};
    return styles[suspect % COUNT_OF(styles)];
}

/* The cells with findings: first the weak ones, then those with faulty readings. */
static struct suspects find_suspects(const struct history *history)
{
    struct suspects suspects = {0};
    for (int weak = 1; weak >= 0; weak--)
        for (size_t channel = 0; channel < CELL_CHANNELS && suspects.count < MOST_SUSPECTS;
             channel++)
            if (history_kinds(history, channel) && history_is_weak(history, channel) == weak)
                suspects.channels[suspects.count++] = channel;
    return suspects;
}

/* The share by which a cell sags more than the typical one: what fits its bands best, once the
 * finding is taken out. The fit allows for that share, but gives no figure for it. */
static double extra_sag(const struct profile *profile, size_t channel,
                        const double at_rest_v[SOC_BANDS])
{
    double products = 0;
    double squares = LEAST_SAG_V * LEAST_SAG_V;
    for (size_t band = 0; band < SOC_BANDS; band++) {
        const double below_v = at_rest_v[band] - (double)profile->mv[band][channel] / 1000;
        if (!known(below_v))
            continue;
        products += below_v * profile->sag_v[band];
        squares += profile->sag_v[band] * profile->sag_v[band];
    }
    return products / squares;
}

/* Draws what the finding implies for a cell, at each band's charge level and load. */
static void draw_fitted(struct chart *chart, const struct history *history,
                        const struct finding *finding, const char *style)
{
    const struct profile *profile = &history->by_soc;
    struct rest_curve curve;
    double at_rest_v[SOC_BANDS];
    rest_curve_init(&curve, history->chemistry);
    for (size_t band = 0; band < SOC_BANDS; band++) {
        const double soc = profile->at[band];
        at_rest_v[band] =
            known(soc)
                ? finding->offset_v + expected_offset_v(&curve, soc, finding->loss, finding->low)
                : UNKNOWN;
    }
    const double share = extra_sag(profile, finding->subject, at_rest_v);
    path_begin(chart, style);
    for (size_t band = 0; band < SOC_BANDS; band++) {
        const double mv = 1000 * (at_rest_v[band] - share * profile->sag_v[band]);
        if (known(mv))
            path_to(chart, profile->at[band], clamp(mv, chart->y.low, chart->y.high));
    }
    path_end(chart);
}

/* A cell without a style is drawn in grey. One with a style is labelled where it is furthest from
 * the median cell. */
static void draw_cell(struct chart *chart, const struct profile *profile, size_t channel,
                      const char *style, bool as_dots)
{
    size_t furthest = SOC_BANDS;
    if (!as_dots)
        path_begin(chart, style ? style : "faint");
    for (size_t band = 0; band < SOC_BANDS; band++) {
        const double mv = (double)profile->mv[band][channel];
        if (!known(profile->at[band] + mv))
            continue;
        if (as_dots)
            chart_dot(chart, style, profile->at[band], mv);
        else
            path_to(chart, profile->at[band], mv);
        if (furthest == SOC_BANDS || fabs(mv) > fabs((double)profile->mv[furthest][channel]))
            furthest = band;
    }
    if (!as_dots)
        path_end(chart);
    if (style && furthest < SOC_BANDS) {
        const double mv = (double)profile->mv[furthest][channel];
        chart_dot(chart, style, profile->at[furthest], mv);
        chart_note(chart, style, profile->at[furthest], mv, subject_name(channel).text);
    }
}

static void draw_suspect(struct chart *chart, const struct history *history,
                         const struct profile *profile, size_t channel, const char *style)
{
    const struct finding *finding = history_fitted(history, channel);
    const bool fitted = profile == &history->by_soc && finding && finding->kind != FINDING_BEHIND;
    if (fitted)
        draw_fitted(chart, history, finding, style);
    draw_cell(chart, profile, channel, style, fitted);
}

static void draw_profile(struct sink *out, const struct history *history,
                         const struct profile *profile, const struct suspects *suspects,
                         struct axis x, const char *against, const char *caption)
{
    struct chart chart = chart_of(out, 220, x, axis_of("Difference from the median cell (mV)", 40));
    char description[64];
    size_t points = 0;
    for (size_t band = 0; profile->filled && band < SOC_BANDS; band++) {
        points += known(profile->at[band]);
        for (size_t channel = 0; known(profile->at[band]) && channel < CELL_CHANNELS; channel++) {
            axis_cover(&chart.y, (double)profile->mv[band][channel]);
            axis_cover(&chart.x, isnan(profile->mv[band][channel]) ? UNKNOWN : profile->at[band]);
        }
    }
    if (points < 2)
        return;
    text_format(description, sizeof description, "Each cell's deviation against %s", against);
    sink_printf(out, "<figure><h3>Against %s, up to %s</h3>", against,
                date_label(profile->time).text);
    chart_begin(&chart, description);
    for (size_t channel = 0; channel < CELL_CHANNELS; channel++)
        if (!is_suspect(suspects, channel))
            draw_cell(&chart, profile, channel, NULL, false);
    for (size_t i = 0; i < suspects->count; i++)
        draw_suspect(&chart, history, profile, suspects->channels[i], style_of(i));
    chart_end(&chart);
    sink_printf(out, "<figcaption>%s</figcaption></figure>\n", caption);
}

static void draw_trend(struct sink *out, const struct history *history,
                       const struct suspects *suspects, enum finding_kind kind,
                       enum weakness weakness, const char *title)
{
    struct chart chart = chart_of(out, 190, date_axis(), axis_of(title, 20));
    bool wanted = false;
    for (size_t i = 0; i < suspects->count; i++) {
        size_t points = 0;
        for (const struct trend_point *at = history->trend;
             at != END_OF(history->trend, history->trend_count); at++) {
            const double value = (double)at->figures[suspects->channels[i]][weakness];
            points += known(value);
            axis_cover(&chart.x, days_of(at->time));
            axis_cover(&chart.y, value);
        }
        wanted |= points > 1 && history_kinds(history, suspects->channels[i]) >> kind & 1;
    }
    if (!wanted)
        return;
    axis_cover(&chart.y, 0);
    sink_text(out, "<figure>");
    chart_begin(&chart, title);
    for (size_t i = 0; i < suspects->count; i++) {
        const struct trend_point *const end = END_OF(history->trend, history->trend_count);
        const size_t channel = suspects->channels[i];
        path_begin(&chart, style_of(i));
        for (const struct trend_point *at = history->trend; at != end; at++)
            if (known((double)at->figures[channel][weakness]))
                path_to(&chart, days_of(at->time), (double)at->figures[channel][weakness]);
        path_end(&chart);
        for (const struct trend_point *at = history->trend; at != end; at++)
            chart_dot(&chart, style_of(i), days_of(at->time),
                      (double)at->figures[channel][weakness]);
    }
    chart_end(&chart);
    sink_text(out, "<figcaption>From log to log: ");
    for (size_t i = 0; i < suspects->count; i++)
        write_key(out, style_of(i), subject_name(suspects->channels[i]).text);
    sink_text(out, "</figcaption></figure>\n");
}

void draw_deviations(struct sink *out, const struct battery *battery)
{
    const struct history *history = battery->history;
    const struct suspects suspects = find_suspects(history);
    sink_text(out, "<div class=\"pair\">");
    draw_profile(
        out, history, &history->by_soc, &suspects, axis_of("Charge of the median cell (%)", 20),
        "charge level",
        "One grey line for each cell, from the logs of 60 days together. A cell that has lost "
        "capacity falls away as the pack empties; one that is out of balance is already low at "
        "full. For such a cell, dots are what was measured, and the line is the fit at the "
        "same loads.");
    draw_profile(
        out, history, &history->by_amps, &suspects, axis_of("Current out of the pack (A)", 40),
        "current",
        "A cell with high resistance, or a bad joint, slopes: low under load and high under "
        "regeneration.");
    draw_trend(out, history, &suspects, FINDING_RESISTANCE, WEAK_RESISTANCE,
               "Resistance above the typical cell (%)");
    draw_trend(out, history, &suspects, FINDING_CAPACITY, WEAK_CAPACITY,
               "Capacity below the typical cell (%)");
    draw_trend(out, history, &suspects, FINDING_LOW, WEAK_LOW, "Charge missing when full (%)");
    sink_text(out, "</div>\n");
}
