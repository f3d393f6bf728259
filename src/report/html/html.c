/* The report as one HTML page, with its styles and charts inline so that it needs no other file.
 * What a buyer or an owner came for is first, and long tables are folded. */
#include "html.h"

#include <stdlib.h>

#include "../text/text_tables.h"
#include "mievlog/report/fault_text.h"

/* A table with more rows is folded, and so are the charts of more trips or charges. */
enum { MOST_OPEN_ROWS = 12, MOST_OPEN_EPISODES = 2 };

static void write_sentences(struct sink *out, const struct sentences *sentences, const char *tag)
{
    for (size_t i = 0; i < sentences->count; i++) {
        sink_printf(out, "<%s>", tag);
        write_escaped(out, sentences->list[i]);
        sink_printf(out, "</%s>\n", tag);
    }
}

static void write_list(struct sink *out, const struct sentences *sentences)
{
    if (!sentences->count)
        return;
    sink_text(out, "<ul>");
    write_sentences(out, sentences, "li");
    sink_text(out, "</ul>\n");
}

static void write_row(struct sink *out, const struct grid *grid, size_t row, const char *tag)
{
    sink_text(out, "<tr>");
    for (size_t column = 0; column < grid->column_count; column++) {
        sink_printf(out, "<%s>", tag);
        write_escaped(out, grid->rows[row][column].text);
        sink_printf(out, "</%s>", tag);
    }
    sink_text(out, "</tr>\n");
}

static void write_grid(struct sink *out, const struct car_report *car, enum grid_kind kind)
{
    const struct grid grid = make_grid(car, kind);
    const size_t rows = grid.row_count - 1;
    if (rows) {
        sink_printf(out, "<details%s><summary>%s (%zu row%s)</summary>",
                    rows <= MOST_OPEN_ROWS ? " open" : "", grid.title, rows, plural(rows));
        sink_text(out, "<div class=\"scroll\"><table><thead>");
        write_row(out, &grid, 0, "th");
        sink_text(out, "</thead>");
        for (size_t row = 1; row <= rows; row++)
            write_row(out, &grid, row, "td");
        sink_text(out, "</table></div></details>\n");
    }
    free(grid.rows);
}

static bool has_history(const struct car_report *car)
{
    return car->day_count > 1 || battery_item(&car->battery.answers, "history_ah").item;
}

static void write_history(struct sink *out, const struct car_report *car)
{
    draw_history(out, car);
    write_grid(out, car, GRID_HISTORY);
}

static bool has_cells(const struct car_report *car)
{
    const struct history *history = car->battery.history;
    return history->has_cells || history->by_soc.filled || car->group_count;
}

static void write_cells(struct sink *out, const struct car_report *car)
{
    struct sentences findings = describe_findings(&car->battery);
    write_list(out, &findings);
    free(findings.list);
    draw_pack_maps(out, &car->battery);
    draw_deviations(out, &car->battery);
    write_grid(out, car, GRID_CELLS);
}

static bool has_limits(const struct car_report *car)
{
    return car->limits.count;
}

static void write_limits(struct sink *out, const struct car_report *car)
{
    write_list(out, &car->limits);
}

static bool has_events(const struct car_report *car)
{
    return car->battery.event_count;
}

/* The other kinds are explained under their charts. */
static void explain_uncharted_events(struct sink *out, const struct battery *battery)
{
    struct sentences sentences = {0};
    bool is_explained[EVENT_KINDS] = {false};
    for (size_t i = battery->event_count; i-- > 0;) {
        const struct event *event = battery->shown_events[i];
        char text[SENTENCE_SIZE];
        if (event_words[event->kind].mark || is_explained[event->kind])
            continue;
        is_explained[event->kind] = true;
        describe_event(battery, event, text, sizeof text);
        add_sentence(&sentences, "%s: %s", event_time_label(event).text, text);
    }
    write_list(out, &sentences);
    free(sentences.list);
}

static void write_events(struct sink *out, const struct car_report *car)
{
    explain_uncharted_events(out, &car->battery);
    draw_events(out, car);
    write_grid(out, car, GRID_EVENTS);
}

static bool has_episodes(const struct car_report *car)
{
    return car->episode_count;
}

static void write_energy(struct sink *out, const struct car_report *car)
{
    struct sentences energy = describe_energy(car);
    write_list(out, &energy);
    free(energy.list);
    write_grid(out, car, GRID_MONTHS);
}

static bool is_drawn(const struct episode_summary *summary, bool trips)
{
    return summary->series && (summary->episode.kind == EPISODE_TRIP) == trips;
}

static void draw_episodes(struct sink *out, const struct car_report *car, bool trips)
{
    size_t count = 0;
    for (size_t i = 0; i < car->episode_count; i++)
        count += is_drawn(&car->episodes[i], trips);
    if (!count)
        return;
    sink_printf(out, "<details%s><summary>Charts of the last ",
                count <= MOST_OPEN_EPISODES ? " open" : "");
    if (count > 1)
        sink_printf(out, "%zu ", count);
    sink_printf(out, "%s%s</summary>\n", trips ? "trip" : "charge", plural(count));
    for (size_t i = 0; i < car->episode_count; i++)
        if (is_drawn(&car->episodes[i], trips))
            draw_episode(out, &car->episodes[i], car->battery.miles);
    sink_text(out, "</details>\n");
}

static void write_episodes(struct sink *out, const struct car_report *car)
{
    write_grid(out, car, GRID_TRIPS);
    draw_episodes(out, car, true);
    write_grid(out, car, GRID_CHARGES);
    draw_episodes(out, car, false);
}

static const struct section {
    const char *id, *link, *title;
    bool (*is_wanted)(const struct car_report *car);
    void (*write)(struct sink *out, const struct car_report *car);
} sections[] = {
    {"limits", "Limits", "What the logs could not tell", has_limits, write_limits},
    {"health", "Health", "Health over time", has_history, write_history},
    {"range", "Range", "Range and temperature", has_range_charts, draw_range},
    {"cells", "Cells", "Cells", has_cells, write_cells},
    {"events", "Events", "Events", has_events, write_events},
    {"energy", "Energy", "Energy", has_episodes, write_energy},
    {"trips", "Trips", "Trips and charges", has_episodes, write_episodes},
};

static bool is_of_this_pack(const struct battery *battery, const struct item_value *value)
{
    return value->item && known(value->values[0]) &&
           !is_before_change_of_pack(battery, value->time);
}

/* The battery unit's own counts, if a check has read them. */
static void write_counts(struct sink *out, const struct battery *battery)
{
    const struct item_value age = battery_item(&battery->answers, "age_days");
    const struct item_value rapid = battery_item(&battery->answers, "chademo_ah");
    const struct item_value mains = battery_item(&battery->answers, "mains_ah");
    if (is_of_this_pack(battery, &age))
        sink_printf(out,
                    "<p class=\"sub\">Battery age: %.1f years since new or last reset, on %s</p>",
                    age.values[0] / 365.25, date_label(age.time).text);
    if (!is_of_this_pack(battery, &rapid))
        return;
    sink_printf(out, "<p class=\"sub\">Rapid-charged: %.0f Ah", rapid.values[0]);
    if (mains.item && mains.values[0] > 0)
        sink_printf(out, ", or %.0f %% of all charging",
                    100 * rapid.values[0] / (rapid.values[0] + mains.values[0]));
    sink_printf(out, ", by %s</p>", date_label(rapid.time).text);
}

static void write_heading(struct sink *out, const struct car_report *car,
                          const struct report *report)
{
    char span[SENTENCE_SIZE];
    sink_printf(out, "<h1>Battery report%s</h1><p class=\"sub\">",
                car->is_simulated ? ": simulated car" : "");
    write_escaped(out, car_label(car, report->show_vin).text);
    sink_text(out, car_facts_label(car, " · ").text);
    if (car->day_count)
        sink_printf(out, " · last logged %s", date_label(car->days[car->day_count - 1].time).text);
    sink_text(out, "</p>\n");
    describe_span(report, span, sizeof span);
    if (span[0])
        sink_printf(out, "<p class=\"sub\"><b>%s</b></p>\n", span);
    write_counts(out, &car->battery);
}

static const char *verdict_class(const struct car_report *car)
{
    const struct battery *battery = &car->battery;
    const struct summary *summary = battery->summary;
    const bool tested =
        summary->resistance.cells && summary->capacity.cells && summary->cells_judged;
    if (car->group_count || worst_urgency(&battery->answers) >= URGENCY_SEE ||
        has_low_supply(battery) || summary->pack.gauge == GAUGE_TOO_HIGH ||
        summary->pack.percent < WELL_WORN_PERCENT)
        return " bad";
    if (tested && summary->pack.measured && summary->pack.percent >= MODERATELY_WORN_PERCENT &&
        !battery->event_casts_doubt)
        return "";
    return " unsure";
}

/* The car's number keeps the links of several cars apart. */
static void write_car(struct sink *out, const struct car_report *car, size_t number,
                      const struct report *report)
{
    const struct section *const end = sections + COUNT_OF(sections);
    sink_text(out, "<article>");
    write_heading(out, car, report);
    sink_text(out, "<nav>");
    for (const struct section *section = sections; section != end; section++)
        if (section->is_wanted(car))
            sink_printf(out, "<a href=\"#%s-%zu\">%s</a>", section->id, number, section->link);
    sink_text(out, "</nav>\n");
    write_tiles(out, car);
    sink_printf(out, "<div class=\"verdict%s\">", verdict_class(car));
    write_sentences(out, &car->verdict, "p");
    sink_text(out, "</div>\n");
    write_list(out, &car->evidence);
    for (const struct section *section = sections; section != end; section++) {
        if (!section->is_wanted(car))
            continue;
        sink_printf(out, "<h2 id=\"%s-%zu\">%s</h2>\n", section->id, number, section->title);
        section->write(out, car);
    }
    sink_text(out, "</article>\n");
}

void report_write_html(struct sink *out, const struct report *report)
{
    char input[SENTENCE_SIZE];
    sink_text(out, "<!DOCTYPE html>\n<html lang=\"en\"><head><meta charset=\"utf-8\">"
                   "<meta name=\"viewport\" content=\"width=device-width,initial-scale=1\">"
                   "<title>Battery report</title>\n<style>\n");
    sink_text(out, report_style->text);
    sink_text(out, "</style></head><body>\n");
    for (size_t i = 0; i < report->car_count; i++)
        write_car(out, report->cars[i], i + 1, report);
    describe_input(report, input, sizeof input);
    sink_printf(out, "<footer><p>%s Made by mievlog %s from the car's own data.</p>", input,
                MIEVLOG_VERSION);
    write_list(out, &report->remarks);
    sink_text(out, "</footer></body></html>\n");
}
