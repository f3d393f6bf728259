/* The report for scripts. */
#include <errno.h>
#include <jansson.h>

#include "words.h"

static json_t *number(double value, int decimals)
{
    const double unit = pow(10, decimals);
    if (!known(value * unit))
        return json_null();
    return decimals || fabs(value) > 1e15 ? json_real(round(value * unit) / unit + 0.0)
                                          : json_integer(llround(value));
}

static json_t *count_of(uint64_t count)
{
    return json_integer((json_int_t)count);
}

static json_t *time_of(struct stamp time)
{
    char text[STAMP_TEXT_SIZE + 1];
    *put_iso_time(text, time) = '\0';
    return json_string(text);
}

static json_t *sentences_of(const struct sentences *sentences)
{
    json_t *list = json_array();
    for (size_t i = 0; i < sentences->count; i++)
        json_array_append_new(list, json_string(sentences->list[i]));
    return list;
}

struct member {
    const char *key;
    json_t *value;
};

/* The list ends with a NULL key. */
static json_t *extend(json_t *object, const struct member *members)
{
    for (; members->key; members++)
        json_object_set_new(object, members->key, members->value ? members->value : json_null());
    return object;
}

#define EXTEND(object, ...) extend(object, (const struct member[]){__VA_ARGS__, {NULL, NULL}})
#define OBJECT(...) EXTEND(json_object(), __VA_ARGS__)

static json_t *entry_of(const struct entry *entry)
{
    const struct episode *episode = &entry->episode;
    json_t *object =
        OBJECT({"start", time_of(episode->start.time)}, {"end", time_of(episode->end.time)});
    if (episode->kind == EPISODE_TRIP)
        EXTEND(object, {"km", number(entry->km, 3)}, {"net_ah", number(entry->ah, 3)},
               {"net_wh", number(entry->wh, 1)}, {"regen_wh", number(entry->regen_wh, 1)},
               {"wh_per_km", number(entry->wh_per_km, 1)}, {"model_wh", number(entry->model_wh, 1)},
               {"resistance_mohm", number(entry->mohm, 1)});
    else
        EXTEND(object, {"kind", json_string(charge_kind(episode->kind))},
               {"ah", number(entry->ah, 3)}, {"wh", number(entry->wh, 1)});
    return EXTEND(object, {"soc_start", number(episode->start.soc1, 1)},
                  {"soc_end", number(episode->end.soc1, 1)},
                  {"capacity_check_ah", number(entry->check_ah, 1)},
                  {"battery_celsius", number(entry->celsius, 1)},
                  {"unlogged_s", number(entry->unlogged_s, 0)});
}

static json_t *entries_of(const struct car_report *car, bool trips)
{
    json_t *list = json_array();
    for (size_t i = 0; i < car->entry_count; i++)
        if ((car->entries[i].episode.kind == EPISODE_TRIP) == trips)
            json_array_append_new(list, entry_of(&car->entries[i]));
    return list;
}

static json_t *cell_of(const struct car_report *car, size_t slot)
{
    static const char *const reasons[] = {"resistance", "capacity", "voltage"};
    const struct cell_health *cell = &car->health.cells[slot];
    const struct capacity *capacity = &car->pipeline.model->capacity;
    char name[CELL_NAME_SIZE];
    json_t *because = json_array();
    cell_name(slot, name);
    for (size_t i = 0; i < COUNT_OF(reasons); i++)
        if (cell->weak >> i & 1)
            json_array_append_new(because, json_string(reasons[i]));
    return OBJECT({"name", json_string(name)},
                  {"number", count_of(pack_cell_number(&car->pipeline.pack, slot))},
                  {"resistance_mohm", number(cell->resistance_mohm, 3)},
                  {"cap1_ah", number(capacity->cap1.ah[slot], 2)},
                  {"cap2_ah", number(capacity->cap2.ah[slot], 2)},
                  {"weak", known(cell->score) ? json_boolean(cell->weak) : NULL},
                  {"weak_in", because}, {"below_median_mv", number(1000 * cell->sag_v, 1)},
                  {"last_volts", number(last_cell_volts(car, slot), 3)});
}

static json_t *measurement_of(const struct measurement *measurement)
{
    const struct spread spread = measurement_spread(measurement);
    if (!measurement->serial)
        return NULL;
    return OBJECT({"time", time_of(measurement->time)},
                  {"provisional", json_boolean(measurement->provisional)},
                  {"max_ah", number(spread.highest, 2)}, {"mean_ah", number(spread.mean, 2)},
                  {"min_ah", number(spread.lowest, 2)},
                  {"battery_celsius", number(measurement->celsius, 1)});
}

static json_t *history_of(const struct car_report *car)
{
    json_t *list = json_array();
    for (size_t i = 0; i < car->day_count; i++) {
        const struct day *day = &car->days[i];
        json_array_append_new(list,
                              OBJECT({"date", json_string(time_label(day->time, DATE_LENGTH).text)},
                                     {"odometer_km", number(day->odometer_km, 0)},
                                     {"capacity_ah", number(day->capacity_ah, 1)},
                                     {"bmu_capacity_ah", number(day->bmu_capacity_ah, 1)},
                                     {"capacity_check_ah", number(day->check_ah, 1)},
                                     {"cap1_min_ah", number(day->cap1_ah, 2)},
                                     {"cap2_min_ah", number(day->cap2_ah, 2)},
                                     {"resistance_mohm", number(day->mohm, 1)},
                                     {"battery_celsius", number(day->celsius, 1)}));
    }
    return list;
}

static json_t *battery_of(const struct car_report *car)
{
    const struct model *model = car->pipeline.model;
    char worst[CELL_NAME_SIZE];
    json_t *cells = json_array();
    for (size_t slot = 0; model->survey.readings && slot < CELL_SLOTS; slot++)
        if (pack_has_cell(model->pack, slot))
            json_array_append_new(cells, cell_of(car, slot));
    cell_name(car->health.worst == NOT_FOUND ? 0 : (size_t)car->health.worst, worst);
    return OBJECT({"capacity_ah", number(car->capacity_ah, 1)},
                  {"bmu_capacity_ah", number(car->bmu_capacity_ah, 1)},
                  {"soh_percent", number(car->soh_percent, 1)},
                  {"resistance_mohm", number(car->mohm, 1)},
                  {"capacity_check_ah", number(car->check_ah, 1)},
                  {"worst_cell", car->health.worst == NOT_FOUND ? NULL : json_string(worst)},
                  {"cap1", measurement_of(&model->capacity.cap1)},
                  {"cap2", measurement_of(&model->capacity.cap2)}, {"history", history_of(car)},
                  {"cells", cells});
}

static json_t *add_car(json_t *object, const struct car_report *car)
{
    const unsigned cells = car->pipeline.pack.cells;
    json_t *identity =
        OBJECT({"vin", car->vin[0] ? json_string(car->vin) : NULL},
               {"model_year", number(vin_model_year(car->vin), 0)},
               {"cells", cells ? count_of(cells) : NULL},
               {"odometer_km", number(car->odometer_km, 0)}, {"logs", count_of(car->logs)});
    return EXTEND(object, {"verdict", sentences_of(&car->verdict)}, {"car", identity},
                  {"trips", entries_of(car, true)}, {"charges", entries_of(car, false)},
                  {"battery", battery_of(car)}, {"could_not_tell", sentences_of(&car->limits)});
}

static int put_chunk(const char *bytes, size_t size, void *sink)
{
    sink_write(sink, bytes, size);
    return 0;
}

void report_write_json(struct sink *out, const struct report *report)
{
    json_t *others = json_array();
    json_t *input = OBJECT({"logs", count_of(report->logs)}, {"frames", count_of(report->frames)},
                           {"damaged_lines", count_of(tally_damaged(&report->tally))},
                           {"overflows", count_of(report->tally.count[LINE_OVERFLOW])},
                           {"gaps", count_of(report_gaps(report))},
                           {"remarks", sentences_of(&report->remarks)});
    json_t *root = add_car(OBJECT({"input", input}), report->cars[0]);
    for (size_t i = 1; i < report->car_count; i++)
        json_array_append_new(others, add_car(json_object(), report->cars[i]));
    EXTEND(root, {"other_cars", others});
    if (json_dump_callback(root, put_chunk, out, JSON_INDENT(2) | JSON_REAL_PRECISION(12)) != 0 &&
        !out->error)
        out->error = ENOMEM;
    sink_text(out, "\n");
    json_decref(root);
}
