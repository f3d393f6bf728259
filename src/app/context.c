/* Builds a job's context: checks the settings, loads the tables that they name, and derives the
 * columns and the options. */
#include "mievlog/app/context.h"

#include "mievlog/input/dates.h"

#include <langinfo.h>
#include <limits.h>
#include <locale.h>
#include <stdlib.h>

static struct table *load_tables(const struct settings *settings, struct error *error)
{
    struct table_setting overrides[4];
    size_t count = 0;
    const struct {
        const char *name;
        double value;
    } numbers[] = {
        {"current_zero", settings->current_zero},
        {"odometer_km", settings->odometer_units == UNITS_MILES ? KM_PER_MILE : UNKNOWN},
        {"range_km", settings->range_units == UNITS_MILES ? KM_PER_MILE : UNKNOWN},
    };
    for (size_t i = 0; i < COUNT_OF(numbers); i++) {
        if (!known(numbers[i].value))
            continue;
        overrides[count].name = numbers[i].name;
        text_format(overrides[count++].value, NAME_SIZE, "%.9g", numbers[i].value);
    }
    if (settings->orion_id) {
        overrides[count].name = "orion_id";
        text_format(overrides[count++].value, NAME_SIZE, "%s", settings->orion_id);
    }
    return table_load(
        &(struct table_choice){settings->tables, settings->table_count, overrides, count}, error);
}

static bool read_start(const struct settings *settings, struct stamp *start)
{
    struct date_reader dates = {.order = settings->date_order};
    struct span text = span_of(settings->start);
    return date_read(&dates, &text, start) == DATE_OK && !text.size;
}

/* Whether it is a CAN id that leaves room for the reply's id, which is 8 higher. */
static bool is_request_id(const char *text)
{
    struct span digits = span_of(text);
    uint16_t id;
    span_eat(&digits, "0x");
    return parse_can_id(digits, &id) && id + 8 < CAN_IDS;
}

static struct model_settings model_settings_of(const struct settings *settings)
{
    return (struct model_settings){
        .speed100_kmh = settings->speed100_kmh,
        .margin_km = settings->margin_km,
        .load_kg = settings->load_kg,
        .distance_km = settings->distance_km,
        .nmc_capacity_ah = settings->nmc_capacity_ah,
        .nmc_remaining_ah = settings->nmc_remaining_ah,
        .nmc_soc = settings->nmc_soc,
        .nmc_odometer_km = settings->nmc_odometer_km,
        .chemistry = settings->chemistry,
        .new_calibration = settings->calibration,
        .range_in_miles = settings->range_units == UNITS_MILES,
        .odometer_in_miles = settings->odometer_units == UNITS_MILES,
    };
}

static bool choose_files(const char *names, unsigned *files, struct error *error)
{
    const bool all = !names || strcmp(names, "all") == 0;
    *files = all ? UINT_MAX : 0;
    for (struct span rest = span_of(all ? "" : names), name; rest.size;) {
        span_cut(rest, ",", &name, &rest);
        struct nearest nearest = {.word = span_trim(name)};
        unsigned bit = 0;
        span_eat_end(&nearest.word, "_");
        for (enum file_kind kind = 0; kind < FILE_KINDS; kind++) {
            if (kind == FILE_TRANSCRIPT)
                continue;
            nearest_offer(&nearest, file_prefix(kind));
            bit |= span_is(nearest.word, file_prefix(kind)) ? 1U << kind : 0;
        }
        if (!bit)
            return fail(error, "--files does not know '%.*s'%s", SPAN_ARG(name),
                        did_you_mean(nearest, "", "").text);
        *files |= bit;
    }
    return true;
}

bool context_wants_file(const struct context *context, enum file_kind kind, bool live)
{
    return file_wanted(kind, context->table, &context->columns, live) &&
           (context->files >> kind & 1 || kind == FILE_INFO || kind == FILE_TRANSCRIPT);
}

enum status context_open(struct context *context, const struct settings *settings)
{
    struct error error;
    struct pipeline_options *options = &context->pipeline;
    *context = (struct context){
        .settings = settings,
        .pipeline = {.columns = &context->columns,
                     .model = model_settings_of(settings),
                     .interval_us = us_of(settings->interval_s),
                     .has_start = settings->start},
    };
    if (settings->start && !read_start(settings, &options->start))
        return log_error(STATUS_USAGE,
                         "bad value '%s' for --start: expected a time like 2024-05-01T08:00:00",
                         settings->start);
    if (settings->orion_id && !is_request_id(settings->orion_id))
        return log_error(STATUS_USAGE,
                         "bad value '%s' for orion-id: expected a CAN id in hex, up to 7F7",
                         settings->orion_id);
    if (!choose_files(settings->files, &context->files, &error))
        return log_error(STATUS_USAGE, "%s", error.text);
    options->table = context->table = load_tables(settings, &error);
    if (!context->table)
        return log_error(STATUS_FAILED, "%s", error.text);
    if (context->table->warning[0])
        log_info("%s", context->table->warning);
    columns_of_table(&context->columns, context->table);
    return STATUS_DONE;
}

bool context_vary(const struct context *context, const struct settings *settings,
                  struct context_variant *variant, struct error *error)
{
    *variant = (struct context_variant){.pipeline = context->pipeline};
    variant->pipeline.model = model_settings_of(settings);
    if (settings->odometer_units == context->settings->odometer_units &&
        settings->range_units == context->settings->range_units)
        return true;
    variant->pipeline.table = variant->table = load_tables(settings, error);
    return variant->table != NULL;
}

void context_close(struct context *context)
{
    columns_free(&context->columns);
    table_free(context->table);
}

struct rows context_rows(const struct context *context, struct sink *sink,
                         const struct columns *columns, const struct selection *selection)
{
    const struct settings *settings = context->settings;
    const bool comma = settings->decimal == ',';
    const char usual_separator = comma ? ';' : ',';
    return (struct rows){
        .sink = sink,
        .format = settings->format,
        .columns = columns,
        .selection = selection,
        .separator = (char)(settings->separator ? settings->separator : usual_separator),
        .decimal = comma ? ',' : '.',
        .only_changes = settings->changes,
    };
}

char *recordings_folder(const struct settings *settings)
{
    char *folder = settings->output ? must_copy(settings->output)
                                    : xdg_path("XDG_DATA_HOME", ".local/share", "");
    if (!folder)
        log_info("neither XDG_DATA_HOME nor HOME is set; name a folder");
    return folder;
}

char context_decimal(const struct context *context, char of_input)
{
    if (context->settings->decimal || of_input)
        return (char)(context->settings->decimal ? context->settings->decimal : of_input);
    /* The user's locale is only looked at. The program stays in the C locale, so that it parses
     * numbers the same way everywhere. */
    locale_t locale = newlocale(LC_NUMERIC_MASK, "", (locale_t)0);
    const bool comma = locale && nl_langinfo_l(RADIXCHAR, locale)[0] == ',';
    if (locale)
        freelocale(locale);
    return comma ? ',' : '.';
}

enum status context_write_pivot(const struct context *context, struct pivot *pivot,
                                struct sink *out, struct error *error)
{
    struct selection selection;
    if (!columns_select(&pivot->columns, context->settings->fields, &selection, error))
        return STATUS_USAGE;
    struct rows rows = context_rows(context, out, &pivot->columns, &selection);
    const bool written =
        rows.format == FORMAT_CANDUMP
            ? fail(error, "decoded values cannot be turned back into frames; use the PID_ file")
            : pivot_write(pivot, &rows, error);
    if (written && pivot->junk_count)
        log_info("left %zu value%s empty: OBDZero's marks for what it had not heard, or the car's "
                 "shutdown junk",
                 pivot->junk_count, plural(pivot->junk_count));
    rows_free(&rows);
    free(selection.indexes);
    return written ? STATUS_DONE : STATUS_FAILED;
}
