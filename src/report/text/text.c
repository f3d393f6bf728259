/* The report as text for a terminal. Without --full, it fits two screens even for years of logs. */
#include <stdlib.h>

#include "../internal.h"
#include "text_tables.h"

enum { MOST_ROWS = 5, MOST_EVIDENCE = 8, MOST_REMARKS = 3 };

static void write_sentences(struct sink *out, const char *title, const char *bullet,
                            const struct sentences *sentences, size_t most)
{
    if (sentences->count)
        sink_text(out, title);
    for (size_t i = 0; i < sentences->count && i < most; i++)
        write_wrapped(out, bullet, sentences->list[i]);
    if (sentences->count > most)
        sink_printf(out, "%s%zu more; --full lists them.\n", bullet, sentences->count - most);
}

static void write_grid(struct sink *out, const struct grid *grid)
{
    int widths[GRID_COLUMNS] = {0};
    for (size_t row = 0; row < grid->row_count; row++)
        for (size_t column = 0; column < grid->column_count; column++)
            if (text_width(grid->rows[row][column].text) > widths[column])
                widths[column] = text_width(grid->rows[row][column].text);
    sink_printf(out, "\n%s\n", grid->title);
    for (size_t row = 0; row < grid->row_count; row++) {
        for (size_t column = 0; column < grid->column_count; column++) {
            const char *text = grid->rows[row][column].text;
            const int padding = widths[column] - text_width(text);
            sink_printf(out, "  %*s%s%*s", column ? padding : 0, "", text, column ? 0 : padding,
                        "");
        }
        sink_text(out, "\n");
    }
}

static bool has_failed_charge(const struct battery *battery)
{
    for (size_t i = 0; i < battery->event_count; i++)
        if (battery->shown_events[i]->kind == EVENT_CHARGE_FAILED)
            return true;
    return false;
}

static void write_table(struct sink *out, const struct car_report *car, enum grid_kind kind,
                        bool whole)
{
    struct grid grid = make_grid(car, kind);
    const bool by_time = kind != GRID_FINDINGS && kind != GRID_CELLS;
    const size_t dropped = whole ? 0 : shorten_grid(&grid, MOST_ROWS, by_time);
    if (grid.row_count > 1)
        write_grid(out, &grid);
    else if (kind == GRID_CHARGES && has_failed_charge(&car->battery))
        sink_text(out, "\nCharges: none started, though the car was plugged in (see Events)\n");
    else if (kind == GRID_TRIPS || kind == GRID_CHARGES)
        sink_printf(out, "\n%s: none\n", grid.title);
    if (dropped)
        sink_printf(out, "  and %zu %s; --full lists them\n", dropped,
                    by_time ? "earlier" : "more");
    free(grid.rows);
}

/* If days, trips or charges are too many to list, a table of months is added in place of that of
 * days. The full report has findings and events as sentences instead. */
static void write_grids(struct sink *out, const struct car_report *car, bool full)
{
    const bool by_month = !full && (car->day_count > MOST_ROWS || car->trip_count > MOST_ROWS ||
                                    car->episode_count - car->trip_count > MOST_ROWS);
    for (enum grid_kind kind = 0; kind < GRID_KINDS; kind++)
        if (kind != (by_month ? GRID_HISTORY : GRID_MONTHS) &&
            !(full && (kind == GRID_FINDINGS || kind == GRID_EVENTS)))
            write_table(out, car, kind, full || kind == GRID_MONTHS);
}

static void write_car(struct sink *out, const struct car_report *car, const struct report *report)
{
    if (car->is_simulated)
        sink_text(out, SIMULATED_CAR);
    write_sentences(out, "", "", &car->verdict, SIZE_MAX);
    sink_printf(out, "\n%s%s\n", car_label(car, report->show_vin).text,
                car_facts_label(car, ", ").text);
    write_sentences(out, "", "  - ", &car->evidence, report->full ? SIZE_MAX : MOST_EVIDENCE);
    if (report->full) {
        struct sentences findings = describe_findings(&car->battery);
        write_sentences(out, "\nFindings\n", "  - ", &findings, SIZE_MAX);
        free(findings.list);
        struct sentences events = describe_events(&car->battery);
        write_sentences(out, "\nEvents\n", "  - ", &events, SIZE_MAX);
        free(events.list);
    }
    write_grids(out, car, report->full);
    struct sentences energy = describe_energy(car);
    write_sentences(out, "\nEnergy\n", "  - ", &energy, SIZE_MAX);
    free(energy.list);
    write_sentences(out, "\nWhat the logs could not tell\n", "  - ", &car->limits, SIZE_MAX);
}

void report_write_text(struct sink *out, const struct report *report)
{
    char span[SENTENCE_SIZE];
    char input[SENTENCE_SIZE];
    describe_span(report, span, sizeof span);
    if (span[0])
        write_wrapped(out, "", span);
    for (size_t i = 0; i < report->car_count; i++) {
        if (report->car_count > 1)
            sink_printf(out, "%s===== Car %zu of %zu: %s =====\n", i ? "\n" : "", i + 1,
                        report->car_count, car_label(report->cars[i], report->show_vin).text);
        write_car(out, report->cars[i], report);
    }
    describe_input(report, input, sizeof input);
    sink_text(out, "\n");
    write_wrapped(out, "", input);
    write_sentences(out, "", "  - ", &report->remarks, report->full ? SIZE_MAX : MOST_REMARKS);
}
