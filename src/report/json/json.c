/* The report as JSON. Scripts depend on its keys, and whatever is unknown is null. */
#include "mievlog/report/json.h"

#include <stdlib.h>

#include "../internal.h"
#include "mievlog/report/fault_text.h"

static json_t *sentences_of(const struct sentences *sentences)
{
    json_t *list = json_array();
    for (size_t i = 0; i < sentences->count; i++)
        json_array_append_new(list, json_string(sentences->list[i]));
    return list;
}

static json_t *date_of(struct stamp time)
{
    return time.kind == STAMP_DATED ? json_string(date_label(time).text) : NULL;
}

/* Null for NOT_FOUND. */
static json_t *cell_name_of(int slot)
{
    return slot == NOT_FOUND ? NULL : json_string(subject_name((size_t)slot).text);
}

static json_t *observed_cell(const struct observation *at)
{
    return cell_name_of(at->cell < CELL_SLOTS ? (int)at->cell : NOT_FOUND);
}

static json_t *turtles_of(const struct turtles *turtles)
{
    json_t *list = json_array();
    for (const struct observation *at = turtles->list; at < turtles->list + turtles->count; at++)
        json_array_append_new(list,
                              OBJECT({"time", as_time(at->time)}, {"soc", as_number(at->soc, 1)},
                                     {"amps", as_number(at->amps, 1)},
                                     {"lowest_volts", as_number(at->volts, 3)},
                                     {"lowest_cell", observed_cell(at)}));
    return list;
}

static json_t *episode_of(const struct episode_summary *summary)
{
    const struct episode *episode = &summary->episode;
    const struct energy energy = energy_of(summary);
    json_t *object =
        OBJECT({"start", as_time(episode->start.time)}, {"end", as_time(episode->end.time)});
    if (episode->kind == EPISODE_TRIP)
        EXTEND(object, {"km", as_number(summary->km, 3)}, {"net_ah", as_number(summary->ah, 3)},
               {"net_wh", as_number(summary->wh, 1)}, {"regen_wh", as_number(summary->regen_wh, 1)},
               {"climate_wh", as_number(summary->climate_wh, 1)},
               {"wh_per_km", as_number(summary->wh_per_km, 1)},
               {"model_wh", as_number(summary->model_wh, 1)},
               {"resistance_mohm", as_number(summary->mohm, 1)},
               {"turtle", turtles_of(&summary->turtles)});
    else
        EXTEND(object, {"kind", json_string(charge_kind(episode->kind))},
               {"ah", as_number(summary->ah, 3)}, {"wh", as_number(summary->wh, 1)},
               {"mains_wh", as_number(summary->mains_wh, 1)},
               {"efficiency_percent", as_number(efficiency_percent(&energy), 1)});
    return EXTEND(object, {"soc_start", as_number(episode->start.soc1, 1)},
                  {"soc_end", as_number(episode->end.soc1, 1)},
                  {"capacity_check_ah", as_number(summary->check_ah, 1)},
                  {"battery_celsius", as_number(summary->celsius, 1)},
                  {"unlogged_s", as_number(summary->unlogged_s, 0)},
                  {"log", as_text(summary->log)});
}

static json_t *episodes_of(const struct car_report *car, bool trips)
{
    json_t *list = json_array();
    for (size_t i = 0; i < car->episode_count; i++)
        if ((car->episodes[i].episode.kind == EPISODE_TRIP) == trips)
            json_array_append_new(list, episode_of(&car->episodes[i]));
    return list;
}

static json_t *add_energy(json_t *object, const struct energy *energy)
{
    return EXTEND(object, {"km", as_number(energy->km, 3)},
                  {"net_wh", as_number(energy->net_wh, 1)},
                  {"wh_per_km", as_number(ratio(energy->net_wh, energy->km), 1)},
                  {"climate_wh", as_number(energy->climate.wh, 1)},
                  {"charged_wh", as_number(energy->charged_wh, 1)},
                  {"mains_wh", as_number(energy->mains.wh, 1)},
                  {"climate_percent", as_number(climate_percent(energy), 1)},
                  {"efficiency_percent", as_number(efficiency_percent(energy), 1)},
                  {"trips", as_count(energy->trips)},
                  {"trips_without_climate", as_count(energy->climate.missing)},
                  {"charges", as_count(energy->charges)},
                  {"charges_without_mains", as_count(energy->mains.missing)});
}

static json_t *months_of(const struct car_report *car)
{
    json_t *list = json_array();
    for (size_t i = 0; i < car->month_count; i++) {
        const struct month *month = &car->months[i];
        json_t *name = month->month ? json_string(month_label(month).text) : NULL;
        json_array_append_new(list, add_energy(OBJECT({"month", name}), &month->energy));
    }
    return list;
}

static json_t *kinds_of(const struct history *history, size_t subject)
{
    json_t *list = json_array();
    for (enum finding_kind kind = 0; kind < FINDING_KINDS; kind++)
        if (history_kinds(history, subject) >> kind & 1)
            json_array_append_new(list, json_string(finding_name(kind)));
    return list;
}

static json_t *names_of(const size_t *subjects, size_t count)
{
    json_t *list = json_array();
    for (size_t i = 0; i < count; i++)
        json_array_append_new(list, json_string(subject_name(subjects[i]).text));
    return list;
}

static double figure_of(const struct history *history, size_t slot, enum weakness weakness)
{
    return history_believes(history, slot) ? history->results[slot][weakness].test.figure : UNKNOWN;
}

static json_t *cell_of(const struct battery *battery, size_t slot)
{
    const struct history *history = battery->history;
    const struct readout *readout = &history->readout;
    const unsigned kinds = history_kinds(history, slot);
    const bool heard = known(readout->last_v[slot]) || kinds;
    json_t *because = json_array();
    if (kinds & 1U << FINDING_RESISTANCE)
        json_array_append_new(because, json_string("resistance"));
    if (kinds & 1U << FINDING_CAPACITY)
        json_array_append_new(because, json_string("capacity"));
    if (kinds & (1U << FINDING_LOW | 1U << FINDING_BEHIND))
        json_array_append_new(because, json_string("voltage"));
    return OBJECT(
        {"name", json_string(subject_name(slot).text)},
        {"number", as_count(pack_cell_number(battery->pack, slot))},
        {"resistance_mohm", as_number(readout->mohm[slot], 3)},
        {"cap1_ah", as_number(battery->summary->cap1.ah[slot], 2)},
        {"cap2_ah", as_number(battery->summary->cap2.ah[slot], 2)},
        {"weak", heard ? json_boolean(history_is_weak(history, slot)) : NULL}, {"weak_in", because},
        {"findings", kinds_of(history, slot)},
        {"resistance_percent", as_number(100 + figure_of(history, slot, WEAK_RESISTANCE), 1)},
        {"capacity_percent", as_number(100 - figure_of(history, slot, WEAK_CAPACITY), 1)},
        {"low_points", as_number(figure_of(history, slot, WEAK_LOW), 1)},
        {"below_median_mv", as_number(1000 * readout->sag_v[slot], 1)},
        {"last_volts", as_number(readout->last_v[slot], 3)});
}

static json_t *cells_in(const struct battery *battery, const struct group *group)
{
    const size_t subject = group->first->subject;
    const int slot = slot_of_number(battery->pack, group->first->number);
    size_t slots[MODULE_CELLS];
    size_t count = 0;
    if (subject < CELL_SLOTS)
        return names_of(group->subjects, group->count);
    if (subject < FIRST_SENSOR && slot != NOT_FOUND)
        slots[count++] = (size_t)slot;
    for (size_t i = 0; subject >= FIRST_MODULE && i < MODULE_CELLS; i++)
        if (pack_has_cell(battery->pack, (subject - FIRST_MODULE) * MODULE_CELLS + i))
            slots[count++] = (subject - FIRST_MODULE) * MODULE_CELLS + i;
    return names_of(slots, count);
}

static const char *const bases[] = {
    [BASIS_LOG] = "log",     [BASIS_CAP1] = "cap1",       [BASIS_CAP2] = "cap2",
    [BASIS_STOPS] = "rests", [BASIS_CAR_COUNT] = "rests", [BASIS_CAR] = "car",
    [BASIS_NONE] = NULL};

static json_t *codes_for(const struct battery *battery, size_t module)
{
    json_t *list = json_array();
    struct fault_code fault;
    char code[CODE_TEXT_SIZE];
    for (size_t at = 0; next_module_code(battery, module, &at, &fault);) {
        spell_code(fault.code, code);
        json_array_append_new(list, json_string(code));
    }
    return list;
}

static json_t *findings_of(const struct battery *battery)
{
    size_t count;
    struct group *groups = group_findings(battery, &count);
    json_t *list = json_array();
    for (const struct group *group = groups; group < groups + count; group++) {
        const struct finding *finding = group->first;
        const size_t module = module_of(finding->subject);
        const bool of_sensors = is_sensor(finding->subject);
        char text[SENTENCE_SIZE];
        describe_group(battery, group, text, sizeof text);
        json_array_append_new(
            list, OBJECT({"kind", json_string(finding_name(finding->kind))},
                         {"cells", cells_in(battery, group)},
                         {"sensors", names_of(group->subjects, of_sensors ? group->count : 0)},
                         {"module", module ? as_count(module) : NULL},
                         {"date", date_of(finding->last.time)}, {"log", as_text(finding->last.log)},
                         {"since", date_of(finding->since)}, {"times", as_count(finding->times)},
                         {"basis", as_text(bases[finding->basis])},
                         {"figure", as_number(finding->figure, 1)},
                         {"error", as_number(finding->error, 1)},
                         {"unit", json_string(finding_unit(finding->kind))},
                         {"trend", as_text(trend_name(finding_trend(finding)))},
                         {"codes", codes_for(battery, module)}, {"text", json_string(text)}));
    }
    free(groups);
    return list;
}

static json_t *event_of(const struct battery *battery, const struct event *event)
{
    const struct observation *at = &event->at;
    char text[SENTENCE_SIZE];
    describe_event(battery, event, text, sizeof text);
    return OBJECT({"time", as_time(event->origin.time)}, {"until", as_time(event->until)},
                  {"kind", json_string(event_words[event->kind].name)}, {"cell", observed_cell(at)},
                  {"volts", as_number(at->volts, 3)}, {"median_volts", as_number(at->median_v, 3)},
                  {"amps", as_number(at->amps, 1)}, {"soc", as_number(at->soc, 1)},
                  {"log", as_text(event->origin.log)},
                  {"codes", codes_for(battery, module_of(at->cell))}, {"text", json_string(text)});
}

static json_t *events_of(const struct car_report *car)
{
    json_t *list = json_array();
    for (size_t i = 0; i < car->battery.event_count; i++)
        json_array_append_new(list, event_of(&car->battery, car->battery.shown_events[i]));
    return list;
}

static json_t *add_findings(json_t *object, const struct battery *battery)
{
    const struct summary *summary = battery->summary;
    const struct history *history = battery->history;
    json_t *cells = json_array();
    json_t *sensors = json_array();
    json_t *repairs = json_array();
    for (size_t slot = 0; history->has_cells && slot < CELL_SLOTS; slot++)
        if (pack_has_cell(battery->pack, slot))
            json_array_append_new(cells, cell_of(battery, slot));
    for (size_t slot = 0; history->has_cells && slot < SENSOR_SLOTS; slot++)
        if (pack_has_sensor(battery->pack, slot))
            json_array_append_new(
                sensors, OBJECT({"name", json_string(subject_name(FIRST_SENSOR + slot).text)},
                                {"celsius", as_number(history->readout.celsius[slot], 0)},
                                {"findings", kinds_of(history, FIRST_SENSOR + slot)}));
    for (size_t i = 0; i < summary->repair_count; i++)
        json_array_append_new(
            repairs, OBJECT({"cells", names_of(summary->worst_first, summary->repairs[i].count)},
                            {"gain_km", as_number(summary->repairs[i].gain_km.value, 0)},
                            {"low_km", as_number(summary->repairs[i].gain_km.low, 0)},
                            {"high_km", as_number(summary->repairs[i].gain_km.high, 0)}));
    json_t *tested =
        OBJECT({"cells_judged", as_count(summary->cells_judged)},
               {"resistance_percent", as_number(ceil(summary->resistance.least_percent), 0)},
               {"capacity_percent", as_number(ceil(summary->capacity.least_percent), 0)});
    return EXTEND(object, {"findings", findings_of(battery)}, {"tested", tested},
                  {"repairs", repairs}, {"cells", cells}, {"sensors", sensors});
}

static json_t *cap_of(const struct cap_result *cap)
{
    const struct spread spread = cap_spread(cap);
    if (!cap->serial)
        return NULL;
    return OBJECT({"time", as_time(cap->time)}, {"provisional", json_boolean(cap->provisional)},
                  {"shallow", json_boolean(cap->shallow)}, {"max_ah", as_number(spread.highest, 2)},
                  {"mean_ah", as_number(spread.mean, 2)}, {"min_ah", as_number(spread.lowest, 2)},
                  {"battery_celsius", as_number(cap->celsius, 1)});
}

static json_t *history_of(const struct car_report *car)
{
    json_t *list = json_array();
    for (size_t i = 0; i < car->day_count; i++) {
        const struct day *day = &car->days[i];
        json_array_append_new(list,
                              OBJECT({"date", json_string(time_label(day->time, DATE_LENGTH).text)},
                                     {"odometer_km", as_number(day->odometer_km, 0)},
                                     {"capacity_ah", as_number(day->capacity_ah, 1)},
                                     {"bmu_capacity_ah", as_number(day->bmu_capacity_ah, 1)},
                                     {"capacity_check_ah", as_number(day->check_ah, 1)},
                                     {"cap1_min_ah", as_number(day->cap1_ah, 2)},
                                     {"cap2_min_ah", as_number(day->cap2_ah, 2)},
                                     {"typical_ah", as_number(day->typical_ah, 1)},
                                     {"typical_error_ah", as_number(day->typical_error_ah, 1)},
                                     {"resistance_mohm", as_number(day->mohm, 1)},
                                     {"resistance_20c_mohm", as_number(day->mohm_at_20c, 1)},
                                     {"battery_celsius", as_number(day->celsius, 1)}));
    }
    return list;
}

static json_t *ageing_of(const struct ageing *ageing)
{
    if (ageing->basis == BASIS_NONE)
        return NULL;
    return OBJECT({"percent_per_year", as_number(ageing->percent_per_year.value, 1)},
                  {"error", as_number(ageing->percent_per_year.error, 1)},
                  {"since", date_of(ageing->since)},
                  {"basis", json_string(ageing->basis == BASIS_CAR ? "car" : "measured")});
}

static json_t *changes_of(const struct life *life)
{
    static const char *const kinds[] = {
        [CHANGE_PACK] = "pack", [CHANGE_CELLS] = "cells", [CHANGE_GAUGE] = "gauge"};
    json_t *list = json_array();
    for (size_t i = 0; i < life->change_count; i++) {
        const struct change *change = &life->changes[i];
        size_t slots[CELL_SLOTS];
        char text[SENTENCE_SIZE];
        describe_change(change, false, text, sizeof text);
        json_array_append_new(list, OBJECT({"date", date_of(change->first.time)},
                                           {"kind", json_string(kinds[change->kind])},
                                           {"cells", names_of(slots, changed_cells(change, slots))},
                                           {"before_km", as_number(change->before.standard_km, 1)},
                                           {"after_km", as_number(change->after.standard_km, 1)},
                                           {"text", json_string(text)}));
    }
    return list;
}

static json_t *battery_of(const struct car_report *car)
{
    static const char *const packs[] = {[PACK_USUAL] = "usual",
                                        [PACK_REPLACED] = "replaced",
                                        [PACK_TITANATE] = "titanate",
                                        [PACK_72_CELLS] = "72-cells",
                                        [PACK_OUTLANDER] = "outlander"};
    static const char *const gauges[] = {
        [GAUGE_AGREES] = "agrees", [GAUGE_TOO_HIGH] = "too_high", [GAUGE_TOO_LOW] = "too_low"};
    const struct summary *summary = car->battery.summary;
    const struct pack_capacity *pack = &summary->pack;
    json_t *object = OBJECT(
        {"capacity_ah", as_number(car->capacity_ah, 1)},
        {"bmu_capacity_ah", as_number(car->bmu_capacity_ah, 1)},
        {"measured_ah", as_number(pack->measured ? pack->ah.value : UNKNOWN, 1)},
        {"typical_ah", as_number(pack->typical.ah, 1)},
        {"typical_error_ah", as_number(pack->typical.ah * pack->typical.error, 2)},
        {"gauge", as_text(gauges[pack->gauge])},
        {"gauge_misses_cell", json_boolean(pack->gauge_misses_cell)},
        {"standard_km", as_number(pack->standard_km, 1)}, {"ageing", ageing_of(&summary->ageing)},
        {"changes", changes_of(&car->battery.history->life)},
        {"soh_percent", as_number(pack->percent, 1)}, {"soh_basis", as_text(bases[pack->basis])},
        {"pack", as_text(packs[pack->variant])}, {"resistance_mohm", as_number(car->mohm, 1)},
        {"capacity_check_ah", as_number(car->check_ah, 1)},
        {"current_zero_a", as_number(model_zero_amps(car->pipeline.model), 2)},
        {"worst_cell", cell_name_of(summary->worst)}, {"cap1", cap_of(&summary->cap1)},
        {"cap2", cap_of(&summary->cap2)}, {"history", history_of(car)});
    return add_findings(object, &car->battery);
}

static json_t *range_of(const struct battery *battery)
{
    const struct range *range = &battery->summary->range;
    const struct finding *limit = battery->summary->pack.limit;
    int slot = NOT_FOUND;
    if (limit)
        slot = limit->subject < CELL_SLOTS ? (int)limit->subject
                                           : slot_of_number(battery->pack, limit->number);
    if (!known(range->km.low))
        return NULL;
    return OBJECT({"km", as_number(range->km.value, 1)}, {"low_km", as_number(range->km.low, 1)},
                  {"high_km", as_number(range->km.high, 1)},
                  {"wh_per_km", as_number(range->wh_per_km, 1)},
                  {"battery_celsius", as_number(range->celsius, 1)},
                  {"cold_km", as_number(range->cold_km, 1)},
                  {"warm_km", as_number(range->warm_km, 1)}, {"limited_by", cell_name_of(slot)});
}

static json_t *check_of(const struct car_report *car)
{
    const struct check_result result = {&car->battery.answers, car->vin, car->odometer_km,
                                        car->capacity_ah,      false,    false};
    return answers_are_a_check(result.answers) ? check_result_json(&result) : NULL;
}

static json_t *add_car(json_t *object, const struct car_report *car)
{
    json_t *identity =
        OBJECT({"vin", as_text(car->vin)}, {"model_year", as_number(vin_model_year(car->vin), 0)},
               {"cells", car->cells ? as_count(car->cells) : NULL},
               {"odometer_km", as_number(car->odometer_km, 0)}, {"logs", as_count(car->logs)},
               {"simulated", json_boolean(car->is_simulated)});
    return EXTEND(object, {"verdict", sentences_of(&car->verdict)},
                  {"range", range_of(&car->battery)}, {"car", identity},
                  {"trips", episodes_of(car, true)}, {"charges", episodes_of(car, false)},
                  {"months", months_of(car)}, {"totals", add_energy(json_object(), &car->energy)},
                  {"events", events_of(car)}, {"battery", battery_of(car)},
                  {"check", check_of(car)}, {"could_not_tell", sentences_of(&car->limits)});
}

json_t *report_json(const struct report *report)
{
    json_t *others = json_array();
    json_t *input =
        OBJECT({"logs", as_count(report->logs)}, {"frames", as_count(report->frames)},
               {"damaged_lines", as_count(tally_damaged(&report->tally))},
               {"overflows", as_count(report->tally.count[LINE_OVERFLOW])},
               {"gaps", as_count(report->gaps)}, {"gaps_in_logs", as_count(report->gaps_in_logs)},
               {"from", report->from ? as_text(report->from) : NULL},
               {"to", report->to ? as_text(report->to) : NULL},
               {"remarks", sentences_of(&report->remarks)});
    json_t *root = add_car(OBJECT({"input", input}), report->cars[0]);
    for (size_t i = 1; i < report->car_count; i++)
        json_array_append_new(others, add_car(json_object(), report->cars[i]));
    return EXTEND(root, {"other_cars", others});
}

void report_write_json(struct sink *out, const struct report *report)
{
    write_json(out, report_json(report));
}
