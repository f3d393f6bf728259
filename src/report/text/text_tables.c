/* Lays findings, cells, events, days, months, trips and charges out as tables of text. */
#include "text_tables.h"

#include <stdlib.h>

#include "../internal.h"

#define DAY_COLUMNS "Car Ah|BMU Ah|CAP1 Ah|CAP2 Ah|Typical cell Ah|mΩ at 20 °C"
#define MONTH_COLUMNS "Heat kWh|kWh in|Mains kWh|Car Ah|Typ. cell Ah|mΩ 20 °C"
enum { WORST_SHOWN = 5 };
/* At most this many of the latest months get a row each. Earlier years get one row a year. */
enum { MONTHS_SHOWN = 36 };

static struct label text_label(const char *text)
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

static struct label figure_label(const struct finding *finding)
{
    struct label label = number_label(finding->figure, 0);
    if (known(finding->error))
        text_append(label.text, sizeof label.text, " ± %.0f", ceil(finding->error));
    text_append(label.text, sizeof label.text, " %s", finding_unit_in_words(finding->kind));
    return label;
}

static struct label group_label(const struct group *group)
{
    const size_t first = group->subjects[0];
    struct label label = {""};
    const char *noun = is_sensor(first) ? "Sensor" : "Cell";
    text_format(label.text, sizeof label.text, "%s %s", first >= FIRST_MODULE ? "Module" : noun,
                subject_name(first).text);
    if (group->count > 1)
        text_append(label.text, sizeof label.text, " + %zu", group->count - 1);
    return label;
}

static void list_findings(struct grid *grid, const struct car_report *car)
{
    size_t count;
    struct group *groups = group_findings(&car->battery, &count);
    add_header(grid, "Findings", "Where|Finding|Figure|Trend|Since|Last seen");
    for (const struct group *group = groups; group < groups + count; group++) {
        const struct finding *finding = group->first;
        const bool dated = finding->last.time.kind == STAMP_DATED;
        const struct label row[] = {
            group_label(group),
            text_label(finding_name(finding->kind)),
            figure_label(finding),
            text_label(trend_name(finding_trend(finding))),
            dated && finding->times > 1 ? date_label(finding->since) : text_label(NULL),
            dated ? date_label(finding->last.time) : text_label(NULL),
        };
        add_row(grid, row, COUNT_OF(row));
    }
    free(groups);
}

static void list_cells(struct grid *grid, const struct car_report *car)
{
    const struct summary *summary = car->battery.summary;
    const struct history *history = car->battery.history;
    bool listed[CELL_SLOTS] = {false};
    add_header(grid, "The worst cells",
               "Cell|Finding|mΩ|Resistance %|Capacity %|Charges to %|CAP1 Ah|CAP2 Ah");
    for (size_t rank = 0; rank < WORST_SHOWN || rank < summary->weak_count; rank++) {
        size_t worst = CELL_SLOTS;
        for (size_t slot = 0; slot < CELL_SLOTS; slot++)
            if (!listed[slot] && known(summary->scores[slot]) &&
                (worst == CELL_SLOTS || summary->scores[slot] > summary->scores[worst]))
                worst = slot;
        if (worst == CELL_SLOTS)
            return;
        const unsigned kinds = history_kinds(history, worst);
        listed[worst] = true;
        const struct label row[] = {
            cell_label(car->battery.pack, worst),
            text_label(kinds ? finding_name((enum finding_kind)__builtin_ctz(kinds)) : "none"),
            number_label(history->readout.mohm[worst], 2),
            number_label(100 + history->results[worst][WEAK_RESISTANCE].test.figure, 0),
            number_label(100 - history->results[worst][WEAK_CAPACITY].test.figure, 0),
            number_label(100 - history->results[worst][WEAK_LOW].test.figure, 0),
            number_label(summary->cap1.ah[worst], 1),
            number_label(summary->cap2.ah[worst], 1),
        };
        add_row(grid, row, COUNT_OF(row));
    }
}

static void list_days(struct grid *grid, const struct car_report *car)
{
    add_header(grid, "Capacity and resistance over time",
               car->battery.miles ? "Date|mi|" DAY_COLUMNS : "Date|km|" DAY_COLUMNS);
    for (size_t i = 0; i < car->day_count; i++) {
        const struct day *day = &car->days[i];
        const struct label row[] = {
            time_label(day->time, DATE_LENGTH),
            number_label(day->odometer_km * per_km(car->battery.miles), 0),
            number_label(day->capacity_ah, 1),
            number_label(day->bmu_capacity_ah, 1),
            number_label(day->cap1_ah, 1),
            number_label(day->cap2_ah, 1),
            number_label(day->typical_ah, 1),
            number_label(day->mohm_at_20c, 0),
        };
        add_row(grid, row, COUNT_OF(row));
    }
}

/* With a ≥ if it leaves some trips or charges out. */
static struct label partial_kwh_label(const struct partial_sum *sum)
{
    struct label label = {""};
    text_format(label.text, sizeof label.text, "%s%s", sum->missing && known(sum->wh) ? "≥" : "",
                number_label(sum->wh / 1000, sum->wh < 100000).text);
    return label;
}

static void add_month(struct grid *grid, struct label name, const struct month *month, bool miles)
{
    const struct energy *energy = &month->energy;
    const struct label row[] = {
        name,
        number_label(energy->trips ? per_km(miles) * energy->km : UNKNOWN, 0),
        number_label(ratio(energy->net_wh, per_km(miles) * energy->km), 0),
        partial_kwh_label(&energy->climate),
        number_label(energy->charges ? energy->charged_wh / 1000 : UNKNOWN,
                     energy->charged_wh < 100000),
        partial_kwh_label(&energy->mains),
        number_label(month->car_ah, 1),
        number_label(month->measured_ah, 1),
        number_label(month->mohm_at_20c, 0),
    };
    add_row(grid, row, COUNT_OF(row));
}

static void list_months(struct grid *grid, const struct car_report *car)
{
    const struct month *const end = END_OF(car->months, car->month_count);
    add_header(grid, "By month",
               car->battery.miles ? "Month|mi|Wh/mi|" MONTH_COLUMNS
                                  : "Month|km|Wh/km|" MONTH_COLUMNS);
    for (const struct month *next = car->months; next != end;) {
        struct month row = *next++;
        struct label name = month_label(&row);
        const int months_from_january = 12 * (end[-1].year - row.year) + end[-1].month;
        if (row.month && months_from_january > MONTHS_SHOWN) {
            while (next != end && next->year == row.year)
                month_add(&row, next++);
            text_format(name.text, sizeof name.text, "%d", row.year);
        }
        add_month(grid, name, &row, car->battery.miles);
    }
}

static struct label minutes_label(const struct episode *episode)
{
    return number_label(seconds_of(episode->end.time.us - episode->start.time.us) / 60, 0);
}

static struct label soc_label(const struct episode *episode)
{
    struct label label = {""};
    text_format(label.text, sizeof label.text, "%s→%s", number_label(episode->start.soc1, 1).text,
                number_label(episode->end.soc1, 1).text);
    return label;
}

static void list_trips(struct grid *grid, const struct car_report *car)
{
    const double scale = per_km(car->battery.miles);
    add_header(grid, "Trips",
               car->battery.miles ? "Start|min|mi|Ah|Wh|Regen Wh|Heat Wh|Wh/mi|SoC %|Unlogged s"
                                  : "Start|min|km|Ah|Wh|Regen Wh|Heat Wh|Wh/km|SoC %|Unlogged s");
    for (size_t i = 0; i < car->episode_count; i++) {
        const struct episode_summary *trip = &car->episodes[i];
        if (trip->episode.kind != EPISODE_TRIP)
            continue;
        const struct label row[] = {
            time_label(trip->episode.start.time, MINUTE_LENGTH),
            minutes_label(&trip->episode),
            number_label(trip->km * scale, 1),
            number_label(trip->ah, 2),
            number_label(trip->wh, 0),
            number_label(trip->regen_wh, 0),
            number_label(trip->climate_wh, 0),
            number_label(trip->wh_per_km / scale, 0),
            soc_label(&trip->episode),
            number_label(trip->unlogged_s > 0 ? trip->unlogged_s : UNKNOWN, 0),
        };
        add_row(grid, row, COUNT_OF(row));
    }
}

static void list_charges(struct grid *grid, const struct car_report *car)
{
    add_header(grid, "Charges", "Start|Kind|min|Ah|Wh|Mains Wh|Efficiency %|SoC %|Unlogged s");
    for (size_t i = 0; i < car->episode_count; i++) {
        const struct episode_summary *charge = &car->episodes[i];
        if (charge->episode.kind == EPISODE_TRIP)
            continue;
        const struct energy energy = energy_of(charge);
        const struct label row[] = {
            time_label(charge->episode.start.time, MINUTE_LENGTH),
            text_label(charge_kind(charge->episode.kind)),
            minutes_label(&charge->episode),
            number_label(charge->ah, 2),
            number_label(charge->wh, 0),
            number_label(charge->mains_wh, 0),
            number_label(efficiency_percent(&energy), 0),
            soc_label(&charge->episode),
            number_label(charge->unlogged_s > 0 ? charge->unlogged_s : UNKNOWN, 0),
        };
        add_row(grid, row, COUNT_OF(row));
    }
}

/* The first of the module's fault codes, with a + if it has more. */
static struct label code_label(const struct battery *battery, size_t module)
{
    struct label label = text_label(NULL);
    struct fault_code fault;
    size_t at = 0;
    if (next_module_code(battery, module, &at, &fault))
        spell_code(fault.code, label.text);
    if (next_module_code(battery, module, &at, &fault))
        text_append(label.text, sizeof label.text, "+");
    return label;
}

static void list_events(struct grid *grid, const struct car_report *car)
{
    add_header(grid, "Events", "Time|Event|Cell|V|Median V|A|SoC %|Code");
    for (size_t i = 0; i < car->battery.event_count; i++) {
        const struct observation *at = &car->battery.shown_events[i]->at;
        const struct label row[] = {
            event_time_label(car->battery.shown_events[i]),
            text_label(event_words[car->battery.shown_events[i]->kind].name),
            at->cell < CELL_SLOTS ? subject_name(at->cell) : text_label(NULL),
            number_label(at->volts, 3),
            number_label(at->median_v, 3),
            number_label(at->amps, 0),
            number_label(rint(at->soc), 0), /* As printf rounds it in the event's text. */
            code_label(&car->battery, module_of(at->cell)),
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
    static void (*const list[GRID_KINDS])(struct grid *, const struct car_report *) = {
        [GRID_FINDINGS] = list_findings, [GRID_CELLS] = list_cells,   [GRID_EVENTS] = list_events,
        [GRID_HISTORY] = list_days,      [GRID_MONTHS] = list_months, [GRID_TRIPS] = list_trips,
        [GRID_CHARGES] = list_charges};
    struct grid grid = {0};
    list[kind](&grid, car);
    drop_empty_columns(&grid);
    return grid;
}

size_t shorten_grid(struct grid *grid, size_t count, bool keep_last)
{
    const size_t dropped = grid->row_count > count + 1 ? grid->row_count - count - 1 : 0;
    grid->row_count -= dropped;
    if (keep_last)
        memmove(grid->rows + 1, grid->rows + 1 + dropped,
                (grid->row_count - 1) * sizeof *grid->rows);
    drop_empty_columns(grid);
    return dropped;
}
