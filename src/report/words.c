#include "words.h"

#include <inttypes.h>
#include <string.h>

enum { VIN_LENGTH = 17, SERIAL_DIGITS = 6, WORST_SHOWN = 5 };

struct label cell_label(const struct car_report *car, size_t slot)
{
    struct label label = {""};
    cell_name(slot, label.text);
    text_append(label.text, sizeof label.text, ", no. %u",
                pack_cell_number(&car->pipeline.pack, slot));
    return label;
}

struct label time_label(struct stamp time, size_t length)
{
    struct label label;
    put_iso_time(label.text, time);
    label.text[DATE_LENGTH] = ' ';
    label.text[length] = '\0';
    return label;
}

struct label number_label(double value, unsigned decimals)
{
    struct label label = {"-"};
    if (known(value))
        *put_fixed(label.text, value, decimals, '.') = '\0';
    return label;
}

struct label car_label(const struct car_report *car, bool whole_vin)
{
    struct label label = {"Car without a VIN in its logs"};
    const size_t length = strlen(car->vin);
    if (length)
        text_format(label.text, sizeof label.text, "%s", car->vin);
    if (!whole_vin && length > SERIAL_DIGITS)
        memset(label.text + length - SERIAL_DIGITS, '*', SERIAL_DIGITS);
    return label;
}

const char *charge_kind(enum episode_kind kind)
{
    return kind == EPISODE_AC ? "AC" : kind == EPISODE_CHADEMO ? "CHAdeMO" : NULL;
}

double last_cell_volts(const struct car_report *car, size_t slot)
{
    const double volts = car->pipeline.model->cell_readings[slot].volts;
    return volts > 0 && pack_has_cell(&car->pipeline.pack, slot) ? volts : UNKNOWN;
}

void describe_input(const struct report *report, char *to, size_t size)
{
    text_format(to, size,
                "Read %zu log%s with %" PRIu64 " frames. Damaged lines: %" PRIu64
                "; overflows: %" PRIu64 "; gaps over 30 s: %" PRIu64 ".",
                report->logs, report->logs == 1 ? "" : "s", report->frames,
                tally_damaged(&report->tally), report->tally.count[LINE_OVERFLOW],
                report_gaps(report));
}

static struct label plain(const char *text)
{
    struct label label = {""};
    text_format(label.text, sizeof label.text, "%s", text ? text : "-");
    return label;
}

static void add_row(struct grid *grid, const struct label *labels, size_t count)
{
    grid->rows = must_grow(grid->rows, grid->row_count, sizeof *grid->rows);
    memcpy(grid->rows[grid->row_count++], labels, count * sizeof *labels);
    grid->column_count = count;
}

static void add_header(struct grid *grid, const char *title, const char *names)
{
    struct label labels[GRID_COLUMNS] = {0};
    size_t count = 0;
    for (struct span rest = span_of(names), name; rest.size; count++) {
        span_cut(rest, "|", &name, &rest);
        span_copy(name, labels[count].text, sizeof labels[count].text);
    }
    grid->title = title;
    add_row(grid, labels, count);
}

static void list_cells(struct grid *grid, const struct car_report *car)
{
    const struct cell_health *cells = car->health.cells;
    const struct capacity *capacity = &car->pipeline.model->capacity;
    bool listed[CELL_SLOTS] = {false};
    add_header(grid, "The worst cells", "Cell|Weak|mΩ|% of median|CAP1 Ah|CAP2 Ah|mV below median");
    for (size_t rank = 0; rank < WORST_SHOWN || rank < car->health.weak_count; rank++) {
        size_t worst = CELL_SLOTS;
        for (size_t slot = 0; slot < CELL_SLOTS; slot++)
            if (!listed[slot] && known(cells[slot].score) &&
                (worst == CELL_SLOTS || cells[slot].score > cells[worst].score))
                worst = slot;
        if (worst == CELL_SLOTS)
            return;
        listed[worst] = true;
        const struct label row[] = {
            cell_label(car, worst),
            plain(cells[worst].weak ? "yes" : "no"),
            number_label(cells[worst].resistance_mohm, 2),
            number_label(100 * cells[worst].resistance_ratio, 0),
            number_label(capacity->cap1.ah[worst], 1),
            number_label(capacity->cap2.ah[worst], 1),
            number_label(1000 * cells[worst].sag_v, 0),
        };
        add_row(grid, row, COUNT_OF(row));
    }
}

static void list_days(struct grid *grid, const struct car_report *car)
{
    add_header(grid, "Capacity and resistance over time",
               "Date|km|Car Ah|BMU Ah|Counted Ah|CAP1 Ah|CAP2 Ah|Pack mΩ|at °C");
    for (size_t i = 0; i < car->day_count; i++) {
        const struct day *day = &car->days[i];
        const struct label row[] = {
            time_label(day->time, DATE_LENGTH), number_label(day->odometer_km, 0),
            number_label(day->capacity_ah, 1),  number_label(day->bmu_capacity_ah, 1),
            number_label(day->check_ah, 1),     number_label(day->cap1_ah, 1),
            number_label(day->cap2_ah, 1),      number_label(day->mohm, 0),
            number_label(day->celsius, 0),
        };
        add_row(grid, row, COUNT_OF(row));
    }
}

static void list_entries(struct grid *grid, const struct car_report *car, bool trips)
{
    add_header(grid, trips ? "Trips" : "Charges",
               "Start|Kind|min|km|Ah|Wh|Regen Wh|Wh/km|SoC %|Unlogged s");
    for (size_t i = 0; i < car->entry_count; i++) {
        const struct entry *entry = &car->entries[i];
        const struct episode *episode = &entry->episode;
        const double of_trip = trips ? 1 : UNKNOWN;
        struct label soc;
        if ((episode->kind == EPISODE_TRIP) != trips)
            continue;
        text_format(soc.text, sizeof soc.text, "%s to %s",
                    number_label(episode->start.soc1, 1).text,
                    number_label(episode->end.soc1, 1).text);
        const struct label row[] = {
            time_label(episode->start.time, MINUTE_LENGTH),
            plain(charge_kind(episode->kind)),
            number_label(seconds_of(episode->end.time.us - episode->start.time.us) / 60, 0),
            number_label(of_trip * entry->km, 1),
            number_label(entry->ah, 2),
            number_label(entry->wh, 0),
            number_label(of_trip * entry->regen_wh, 0),
            number_label(of_trip * entry->wh_per_km, 0),
            soc,
            number_label(entry->unlogged_s > 0 ? entry->unlogged_s : UNKNOWN, 0),
        };
        add_row(grid, row, COUNT_OF(row));
    }
}

static void drop_empty_columns(struct grid *grid)
{
    size_t kept = 0;
    for (size_t column = 0; column < grid->column_count; column++) {
        bool used = false;
        for (size_t row = 1; row < grid->row_count; row++)
            used |= strcmp(grid->rows[row][column].text, "-") != 0;
        for (size_t row = 0; used && row < grid->row_count; row++)
            grid->rows[row][kept] = grid->rows[row][column];
        kept += used;
    }
    grid->column_count = kept;
}

struct grid make_grid(const struct car_report *car, enum grid_kind kind)
{
    struct grid grid = {0};
    if (kind == GRID_CELLS)
        list_cells(&grid, car);
    else if (kind == GRID_HISTORY)
        list_days(&grid, car);
    else
        list_entries(&grid, car, kind == GRID_TRIPS);
    drop_empty_columns(&grid);
    return grid;
}
