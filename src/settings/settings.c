/* The defaults of the settings, and the conversion of options' values from and to text. */
#include "mievlog/settings/settings.h"

#include "mievlog/settings/http.h"
#include "mievlog/settings/mqtt.h"

#include <stdlib.h>

void settings_init(struct settings *settings)
{
    *settings = (struct settings){
        .interval_s = 1,
        .duration_s = UNKNOWN,
        .speed = UNKNOWN,
        .jobs = UNKNOWN,
        .current_zero = UNKNOWN,
        .charts = 12,
        .cycle_s = UNKNOWN,
        .tcp_port = UNKNOWN,
        .max_folder_mb = UNKNOWN,
        .last_set_end_s = UNKNOWN,
        .speed100_kmh = 95,
        .margin_km = 10,
        .load_kg = 150,
        .nmc_capacity_ah = 84,
        .nmc_remaining_ah = UNKNOWN,
        .nmc_soc = UNKNOWN,
        .nmc_odometer_km = UNKNOWN,
    };
}

void settings_free(struct settings *settings)
{
    for (size_t i = 0; i < settings->copy_count; i++)
        free(settings->copies[i]);
    free(settings->copies);
}

const struct option_spec *option_named(struct span name)
{
    char dashed[64] = "";
    span_copy(name, dashed, sizeof dashed);
    for (char *at = dashed; (at = strpbrk(at, "_ ")); at++)
        *at = '-';
    for (const struct option_spec *spec = option_specs; spec->name; spec++)
        if (span_is(span_of(dashed), spec->name) || (spec->label && span_is(name, spec->label)))
            return spec;
    return NULL;
}

struct nearest nearest_option(struct span name, unsigned commands)
{
    struct nearest nearest = {.word = name};
    for (const struct option_spec *spec = option_specs; spec->name; spec++)
        if (spec->is_secret ? !commands : spec->is_setting || (spec->commands & commands))
            nearest_offer(&nearest, spec->name);
    return nearest;
}

bool is_accepted_by(const struct option_spec *spec, enum command_bit command)
{
    return !spec->is_secret && (spec->is_setting || (spec->commands | spec->tolerated) & command);
}

bool is_used_by(const struct option_spec *spec, enum command_bit command)
{
    return spec->commands & command || (command == FOR_CONFIG && is_accepted_by(spec, command));
}

bool option_is_set(const struct settings *settings, const char *name)
{
    return settings->is_set[option_named(span_of(name)) - option_specs];
}

bool option_given(const struct settings *settings, const char *name)
{
    return settings->on_command_line[option_named(span_of(name)) - option_specs];
}

static bool set_text(struct settings *settings, const struct option_spec *spec, const char **place,
                     struct span value, struct error *error)
{
    char *given = must_format("%.*s", (int)value.size, value.at);
    char *text = expand_home(spec, given, error);
    free(given);
    if (!text)
        return false;
    settings->copies = must_grow(settings->copies, settings->copy_count, sizeof *settings->copies);
    *place = settings->copies[settings->copy_count++] = text;
    return value.size || fail(error, "expected %s", spec->argument);
}

/* Finds `value` among choices written as "km|miles", and gives its index. */
static bool choose(const char *choices, struct span value, unsigned *index)
{
    *index = 0;
    for (struct span rest = span_of(choices), choice; rest.size; ++*index) {
        char word[16];
        span_cut(rest, "|", &choice, &rest);
        if (span_copy(choice, word, sizeof word) && span_is(value, word))
            return true;
    }
    return false;
}

static bool set_flag(bool *flag, struct span value, struct error *error)
{
    unsigned index;
    const bool valid = choose("no|yes|false|true|off|on|0|1", value, &index);
    *flag = index % 2 == 1; /* Every second choice means yes. */
    return valid || fail(error, "expected yes or no");
}

static bool set_number(const struct option_spec *spec, double *number, struct span value,
                       struct error *error)
{
    if (span_is(value, "max") && span_has(span_of(spec->argument), "|max")) {
        *number = HUGE_VAL;
        return true;
    }
    if (spec->is_whole && !parse_unsigned(value, &(uint64_t){0}))
        return fail(error, "expected a whole number, without a point or a comma");
    return (parse_number(value, number) && *number >= spec->low && *number <= spec->high) ||
           fail(error, "expected a number from %.9g to %.9g", spec->low, spec->high);
}

static bool set_character(const struct option_spec *spec, char *character, struct span value,
                          struct error *error)
{
    const bool decimal = strcmp(spec->name, "decimal") == 0;
    unsigned word;
    if (choose("tab|\\t|comma|semicolon|point", value, &word))
        /* The string has the character for each of those words. */
        value = (struct span){&"\t\t,;."[word], 1};
    if (value.size != 1 || !strchr(decimal ? ".," : ",;|\t ", value.at[0]))
        return fail(error, "expected %s", decimal ? "a point or a comma" : "one of , ; | or 'tab'");
    *character = value.at[0];
    return true;
}

static bool is_url(const struct option_spec *spec)
{
    return strcmp(spec->name, "mqtt") == 0 || strcmp(spec->name, "http") == 0;
}

static bool check_text(const struct option_spec *spec, struct span value, struct error *error)
{
    if (strcmp(spec->name, "mqtt") == 0)
        return parse_mqtt_url(value, &(struct mqtt_url){0}, error);
    if (strcmp(spec->name, "http") == 0)
        return parse_http_address(value, &(union socket_address){0}, error);
    return strcmp(spec->name, "http-key") != 0 || check_http_key(value, error);
}

bool option_set(struct settings *settings, const struct option_spec *spec, struct span value,
                struct error *error)
{
    void *place = (char *)settings + spec->offset;
    settings->is_set[spec - option_specs] = true;
    switch (spec->kind) {
    case OPTION_FLAG:
        return set_flag(place, value, error);
    case OPTION_NUMBER:
        return set_number(spec, place, value, error);
    case OPTION_CHOICE:
        return choose(spec->argument, value, place) || fail(error, "expected %s", spec->argument);
    case OPTION_CHARACTER:
        return set_character(spec, place, value, error);
    case OPTION_TABLE:
        if (settings->table_count == TABLE_LIMIT)
            return fail(error, "too many tables (the limit is %d)", TABLE_LIMIT);
        place = &settings->tables[settings->table_count++];
        break;
    case OPTION_TEXT:
        if (!check_text(spec, value, error))
            return false;
        break;
    }
    return set_text(settings, spec, place, value, error);
}

bool fail_bad_value(const struct option_spec *spec, struct span value, const char *dashes,
                    struct error *error)
{
    if (spec->is_secret || is_url(spec))
        return fail_at(error, "bad value for %s%s", dashes, spec->name);
    return fail_at(error, "bad value '%.*s' for %s%s", SPAN_ARG(value), dashes, spec->name);
}

static char *show_choice(const char *choices, unsigned index)
{
    struct span rest = span_of(choices);
    struct span choice = rest;
    for (unsigned i = 0; i <= index; i++)
        span_cut(rest, "|", &choice, &rest);
    return must_format("%.*s", (int)choice.size, choice.at);
}

char *option_show(const struct settings *settings, const struct option_spec *spec)
{
    const void *place = (const char *)settings + spec->offset;
    if (spec->kind == OPTION_FLAG)
        return must_copy(*(const bool *)place ? "yes" : "no");
    if (spec->kind == OPTION_NUMBER && known(*(const double *)place))
        return must_format("%.15g", *(const double *)place);
    if (spec->kind == OPTION_CHOICE)
        return show_choice(spec->argument, *(const unsigned *)place);
    if (spec->kind == OPTION_CHARACTER)
        return *(const char *)place == '\t' ? must_copy("tab")
                                            : must_format("%.1s", (const char *)place);
    const char *text = spec->kind == OPTION_TEXT ? *(const char *const *)place : NULL;
    return must_copy(text ? text : "");
}
