/* The report for a terminal. */
#include <stdlib.h>

#include "grid.h"
#include "prose.h"

static void write_sentences(struct sink *out, const char *title, const char *bullet,
                            const struct sentences *sentences)
{
    if (sentences->count)
        sink_text(out, title);
    for (size_t i = 0; i < sentences->count; i++)
        write_wrapped(out, bullet, sentences->list[i]);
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

static void write_car(struct sink *out, const struct car_report *car, bool whole_vin)
{
    const double year = vin_model_year(car->vin);
    write_sentences(out, "", "", &car->verdict);
    sink_printf(out, "\n%s", car_label(car, whole_vin).text);
    if (known(year))
        sink_printf(out, ", model year %.0f", year);
    if (car->pipeline.pack.cells)
        sink_printf(out, ", %u cells", car->pipeline.pack.cells);
    if (known(car->odometer_km))
        sink_printf(out, ", %s", distance_label(car->odometer_km, 0, car->battery.miles).text);
    sink_text(out, "\n");
    write_sentences(out, "", "  - ", &car->evidence);
    for (enum grid_kind kind = 0; kind < GRID_KINDS; kind++) {
        const struct grid grid = make_grid(car, kind);
        if (grid.row_count > 1)
            write_grid(out, &grid);
        else if (kind == GRID_TRIPS || kind == GRID_CHARGES)
            sink_printf(out, "\n%s: none\n", grid.title);
        free(grid.rows);
    }
    write_sentences(out, "\nWhat the logs could not tell\n", "  - ", &car->limits);
}

void report_write_text(struct sink *out, const struct report *report)
{
    char input[SENTENCE_SIZE];
    for (size_t i = 0; i < report->car_count; i++) {
        if (report->car_count > 1)
            sink_printf(out, "%s===== Car %zu of %zu: %s =====\n", i ? "\n" : "", i + 1,
                        report->car_count, car_label(report->cars[i], report->show_vin).text);
        write_car(out, report->cars[i], report->show_vin);
    }
    describe_input(report, input, sizeof input);
    sink_text(out, "\n");
    write_wrapped(out, "", input);
    write_sentences(out, "", "  - ", &report->remarks);
}
