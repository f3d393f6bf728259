/* The report as one HTML page, with its styles and charts inline so that it needs no other file. */
#include <stdlib.h>

#include "internal.h"
#include "mievlog/report/fault_text.h"
#include "svg.h"
#include "text_tables.h"

static const char style[] =
    "*{box-sizing:border-box;print-color-adjust:exact;-webkit-print-color-adjust:exact}"
    "body{font:15px/1.5 "
    "system-ui,sans-serif;color:#1c2430;background:#fff;max-width:868px;margin:0 auto;padding:24px}"
    "h1{font-size:26px;margin:0}h2{font-size:19px;margin:32px 0 8px;border-bottom:1px solid "
    "#d5dae1;break-after:avoid}"
    "h3{font-size:15px;margin:0 0 4px}.sub,figcaption,footer{color:#566170}.sub{margin:0 0 14px}"
    ".verdict{background:#eef6ef;border-left:5px solid #2f8a48;padding:6px "
    "16px;font-size:17px;border-radius:4px}"
    ".verdict.bad{background:#fdf0e9;border-color:#d9480f}.verdict.unsure{background:#f1f3f6;"
    "border-color:#8791a0}.verdict p{margin:8px 0}"
    ".tiles{display:flex;flex-wrap:wrap;gap:10px;margin:14px 0}.tile{flex:1 1 110px;border:1px "
    "solid #d5dae1;border-radius:6px;padding:8px 12px;font-size:13px;color:#566170}"
    ".tile b{display:block;font-size:24px;color:#1c2430;white-space:nowrap}"
    "figure{margin:18px "
    "0;break-inside:avoid}figcaption,footer{font-size:13px}footer{margin-top:32px;overflow-wrap:"
    "anywhere}"
    ".pair{display:grid;grid-template-columns:1fr 1fr;gap:0 12px}.pair figure{margin:4px 0}"
    ".scroll{overflow-x:auto}table{border-collapse:collapse;width:100%;font-size:14px;font-variant-"
    "numeric:tabular-nums;margin:8px 0}"
    "th,td{padding:3px 8px;text-align:right;border-bottom:1px solid "
    "#e6e9ee;white-space:nowrap}th{color:#566170}"
    "th:first-child,td:first-child{text-align:left}tr{break-inside:avoid}"
    "svg{display:block;width:100%;height:auto}svg text{font-size:12px;fill:#566170}svg "
    ".axis{fill:#1c2430;font-weight:600}"
    ".mark{stroke:currentColor;stroke-dasharray:4 3}"
    ".grid{stroke:#e6e9ee}.zero{stroke:#9aa3b0}.line{fill:none;stroke:currentColor;stroke-width:1."
    "4;stroke-linejoin:round;stroke-linecap:round}"
    ".dot,svg .note{fill:currentColor}svg "
    ".note{font-weight:700;stroke:#fff;stroke-width:3;paint-order:stroke}"
    ".blue{color:#1f68b4}.red{color:#d9480f}.green{color:#2f8a48}.purple{color:#7a4fb5}.grey{color:"
    "#6b7684}.faint{color:#8791a0;opacity:.45}"
    ".key{white-space:nowrap;margin-right:8px}.key:before{content:'\\25CF\\A0'}"
    ".cell rect{stroke:#d5dae1}.cell text{fill:#1c2430;font-size:13px}.cell .light{fill:#fff}.weak "
    "rect{stroke:#1c2430;stroke-width:2.5}.weak text{font-weight:700}"
    ".misread rect{stroke:#1c2430;stroke-dasharray:3 2}.line:not(.faint){stroke-width:1.8}"
    "article+article{margin-top:56px;break-before:page}"
    "@media screen and (max-width:600px){.pair{display:block}body{padding:12px}}"
    "@media print{body{padding:0;max-width:none;font-size:13px}.verdict{font-size:15px}"
    ".scroll{overflow:visible}}@page{margin:15mm}";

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
    sink_text(out, "<ul>");
    write_sentences(out, sentences, "li");
    sink_text(out, "</ul>\n");
}

static void write_tile(struct sink *out, const char *name, double value, unsigned decimals,
                       const char *unit)
{
    if (known(value))
        sink_printf(out, "<div class=\"tile\">%s<b>%s %s</b></div>", name,
                    number_label(value, decimals).text, unit);
}

static void write_range_tile(struct sink *out, const struct battery *battery)
{
    const struct range *range = &battery->summary->range;
    const double scale = per_km(battery->miles);
    if (known(range->km.value) || !known(range->km.low))
        write_tile(out, "Full range", scale * range->km.value, 0, distance_unit(battery->miles));
    else
        sink_printf(out, "<div class=\"tile\">Full range<b>%.0f–%.0f %s</b></div>",
                    scale * range->km.low, scale * range->km.high, distance_unit(battery->miles));
}

static void write_findings(struct sink *out, const struct battery *battery)
{
    struct sentences sentences = describe_findings(battery);
    if (sentences.count) {
        sink_text(out, "<h2>Findings</h2>\n");
        write_list(out, &sentences);
    }
    free(sentences.list);
}

static void write_summary(struct sink *out, const struct car_report *car, bool whole_vin)
{
    const struct summary *summary = car->battery.summary;
    const double year = vin_model_year(car->vin);
    const bool tested =
        summary->resistance.cells && summary->capacity.cells && summary->cells_judged;
    const size_t findings = car->group_count;
    const bool has_urgent_code = diagnosis_urgency(&car->battery.diagnosis) >= URGENCY_SEE;
    const char *verdict_class =
        tested && summary->pack.measured && summary->pack.percent >= 70 && !car->battery.has_scare
            ? ""
            : " unsure";
    if (findings || has_urgent_code || has_recent_event(&car->battery, EVENT_LOW_12V) ||
        summary->pack.gauge == GAUGE_TOO_HIGH || summary->pack.percent < 55)
        verdict_class = " bad";
    sink_text(out, "<h1>Battery report</h1><p class=\"sub\">");
    write_escaped(out, car_label(car, whole_vin).text);
    if (known(year))
        sink_printf(out, " · model year %.0f", year);
    if (car->cells)
        sink_printf(out, " · %u cells", car->cells);
    if (car->day_count)
        sink_printf(out, " · last logged %s",
                    time_label(car->days[car->day_count - 1].time, DATE_LENGTH).text);
    sink_printf(out, "</p>\n<div class=\"verdict%s\">", verdict_class);
    write_sentences(out, &car->verdict, "p");
    sink_text(out, "</div>\n<div class=\"tiles\">");
    write_range_tile(out, &car->battery);
    write_tile(out, summary->pack.measured ? "Health" : "The car's rating", summary->pack.percent,
               0, "%");
    write_tile(out, summary->pack.measured ? "Measured" : "The car's figure",
               summary->pack.ah.value, summary->pack.measured ? 0 : 1, "Ah");
    write_tile(out, "Resistance", car->mohm, 0, "mΩ");
    write_tile(out, "Findings", tested || findings ? (double)findings : UNKNOWN, 0, "");
    write_tile(out, "Odometer", car->odometer_km * per_km(car->battery.miles), 0,
               distance_unit(car->battery.miles));
    sink_text(out, "</div>\n");
    write_list(out, &car->evidence);
}

static void write_grid(struct sink *out, const struct car_report *car, enum grid_kind kind)
{
    const struct grid grid = make_grid(car, kind);
    if (kind == GRID_CELLS && grid.row_count > 1)
        sink_printf(out, "<h3>%s</h3>", grid.title);
    for (size_t row = 0; grid.row_count > 1 && row < grid.row_count; row++) {
        const char *tag = row ? "td" : "th";
        sink_text(out, row ? "<tr>" : "<div class=\"scroll\"><table><thead><tr>");
        for (size_t column = 0; column < grid.column_count; column++) {
            sink_printf(out, "<%s>", tag);
            write_escaped(out, grid.rows[row][column].text);
            sink_printf(out, "</%s>", tag);
        }
        const char *row_end = row + 1 < grid.row_count ? "</tr>\n" : "</tr></table></div>\n";
        sink_text(out, row ? row_end : "</tr></thead>\n");
    }
    free(grid.rows);
}

static void write_entries(struct sink *out, const struct car_report *car, bool trips)
{
    if (!(trips ? car->trip_count : car->entry_count - car->trip_count))
        return;
    sink_printf(out, "<h2>%s</h2>\n", trips ? "Trips" : "Charges");
    write_grid(out, car, trips ? GRID_TRIPS : GRID_CHARGES);
    if (car->entry_count > car->chart_limit)
        sink_printf(out, "<p class=\"sub\">Only the last %zu trips and charges are drawn.</p>\n",
                    car->chart_limit);
    for (size_t i = 0; i < car->entry_count; i++)
        if ((car->entries[i].episode.kind == EPISODE_TRIP) == trips)
            draw_entry(out, &car->entries[i], car->battery.miles);
}

static void write_car(struct sink *out, const struct car_report *car, bool whole_vin)
{
    sink_text(out, "<article>");
    write_summary(out, car, whole_vin);
    write_findings(out, &car->battery);
    if (car->battery.event_count) {
        sink_text(out, "<h2>Events</h2>\n");
        draw_events(out, car);
        write_grid(out, car, GRID_EVENTS);
    }
    if (car->battery.history->has_cells || car->battery.history->by_soc.filled) {
        sink_text(out, "<h2>Cells</h2>\n");
        draw_deviations(out, &car->battery);
        draw_pack_maps(out, &car->battery);
        write_grid(out, car, GRID_CELLS);
    }
    struct sentences energy = describe_energy(car);
    if (energy.count) {
        sink_text(out, "<h2>Energy</h2>\n");
        write_list(out, &energy);
        write_grid(out, car, GRID_MONTHS);
    }
    free(energy.list);
    write_entries(out, car, true);
    write_entries(out, car, false);
    if (car->day_count || battery_item(&car->battery.diagnosis, "history_ah").item) {
        sink_text(out, "<h2>Health over time</h2>\n");
        draw_history(out, car);
        write_grid(out, car, GRID_HISTORY);
    }
    if (car->limits.count) {
        sink_text(out, "<h2>What the logs could not tell</h2>\n");
        write_list(out, &car->limits);
    }
    sink_text(out, "</article>\n");
}

void report_write_html(struct sink *out, const struct report *report)
{
    char input[SENTENCE_SIZE];
    sink_printf(out,
                "<!DOCTYPE html>\n<html lang=\"en\"><head><meta charset=\"utf-8\">"
                "<meta name=\"viewport\" content=\"width=device-width,initial-scale=1\">"
                "<title>Battery report</title>\n<style>%s</style></head><body>\n",
                style);
    for (size_t i = 0; i < report->car_count; i++)
        write_car(out, report->cars[i], report->show_vin);
    describe_input(report, input, sizeof input);
    sink_printf(out, "<footer><p>%s Made by mievlog %s from the car's own data.</p>", input,
                MIEVLOG_VERSION);
    write_list(out, &report->remarks);
    sink_text(out, "</footer></body></html>\n");
}
