/* The tables are arrays of the report's JSON, and their columns are its keys. The keys are named
 * here too, because a table without rows must have the same header. */
#include "mievlog/report/list.h"

#include "mievlog/base/csv.h"
#include "mievlog/report/json.h"

#include <errno.h>
#include <stdlib.h>

#define EPISODE_KEYS "soc_start soc_end capacity_check_ah battery_celsius unlogged_s log"

enum { DUMP_FLAGS = JSON_COMPACT | JSON_ENCODE_ANY | JSON_REAL_PRECISION(12) };

static const struct list_table {
    const char *name;
    const char *parent; /* The object that holds the array, or NULL for the top level. */
    const char *keys;
} tables[] = {
    {"trips", NULL,
     "start end km net_ah net_wh regen_wh climate_wh wh_per_km model_wh resistance_mohm "
     "turtle " EPISODE_KEYS},
    {"charges", NULL, "start end kind ah wh mains_wh efficiency_percent " EPISODE_KEYS},
    {"months", NULL,
     "month km net_wh wh_per_km climate_wh charged_wh mains_wh climate_percent "
     "efficiency_percent trips trips_without_climate charges charges_without_mains"},
    {"events", NULL, "time until kind cell volts median_volts amps soc log codes text"},
    {"cells", "battery",
     "name number resistance_mohm cap1_ah cap2_ah weak weak_in findings resistance_percent "
     "capacity_percent low_points below_median_mv last_volts"},
    {"findings", "battery",
     "kind cells sensors module date log since times basis figure error unit trend codes text"},
    {"history", "battery",
     "date odometer_km capacity_ah bmu_capacity_ah capacity_check_ah cap1_min_ah cap2_min_ah "
     "typical_ah typical_error_ah resistance_mohm resistance_20c_mohm battery_celsius"},
};

/* To be freed. */
static char *dump(struct sink *out, const json_t *value)
{
    char *text = json_dumps(value, DUMP_FLAGS);
    if (!text && !out->error)
        out->error = ENOMEM;
    return text ? text : must_copy("");
}

static void write_text(struct sink *out, const char *text, char separator)
{
    sink_commit(out, put_csv_text(sink_room(out, csv_text_room(strlen(text))), text, separator));
}

static void write_number(struct sink *out, const json_t *number, struct list_style style)
{
    char *text = dump(out, number);
    char *mark = strchr(text, '.');
    const char *quote = mark && style.decimal == style.separator ? "\"" : "";
    if (mark)
        *mark = style.decimal;
    sink_printf(out, "%s%s%s", quote, text, quote);
    free(text);
}

/* A list of names, with spaces between them. To be freed. */
static char *join(const json_t *names)
{
    char *text = must_copy("");
    for (size_t i = 0; i < json_array_size(names); i++) {
        char *longer =
            must_format("%s%s%s", text, i ? " " : "", json_string_value(json_array_get(names, i)));
        free(text);
        text = longer;
    }
    return text;
}

/* What is neither a number, a text nor a list of names stays JSON. */
static void write_field(struct sink *out, const json_t *value, struct list_style style)
{
    const json_t *first = json_array_get(value, 0);
    if (json_is_number(value)) {
        write_number(out, value, style);
    } else if (json_is_string(value)) {
        write_text(out, json_string_value(value), style.separator);
    } else if (value && !json_is_null(value)) {
        const bool has_names = json_is_array(value) && (!first || json_is_string(first));
        char *text = has_names ? join(value) : dump(out, value);
        write_text(out, text, style.separator);
        free(text);
    }
}

/* Without a row, it writes the header. */
static void write_csv_row(struct sink *out, const char *keys, const json_t *row,
                          struct list_style style)
{
    for (struct span rest = span_of(keys); rest.size;) {
        char key[NAME_SIZE] = "";
        span_copy(span_word(&rest), key, sizeof key);
        if (row)
            write_field(out, json_object_get(row, key), style);
        else
            sink_text(out, key);
        sink_write(out, rest.size ? &style.separator : "\n", 1);
    }
}

static void write_json_line(struct sink *out, const json_t *row)
{
    char *text = dump(out, row);
    sink_text(out, text);
    sink_text(out, "\n");
    free(text);
}

static void write_list_table(struct sink *out, const struct list_table *table, const json_t *root,
                             struct list_style style)
{
    const json_t *parent = table->parent ? json_object_get(root, table->parent) : root;
    const json_t *rows = json_object_get(parent, table->name);
    if (!style.json_lines)
        write_csv_row(out, table->keys, NULL, style);
    for (size_t i = 0; i < json_array_size(rows); i++) {
        if (style.json_lines)
            write_json_line(out, json_array_get(rows, i));
        else
            write_csv_row(out, table->keys, json_array_get(rows, i), style);
    }
}

void report_write_list(struct sink *out, const struct report *report, const char *name,
                       struct list_style style)
{
    json_t *root = report_json(report);
    for (size_t i = 0; i < COUNT_OF(tables); i++)
        if (strcmp(tables[i].name, name) == 0)
            write_list_table(out, &tables[i], root, style);
    json_decref(root);
}
