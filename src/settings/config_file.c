/* Reads configuration files and OBDZero.ini, and reads and writes the state that live runs keep.
 *
 * iniparser knows neither encodings nor line numbers, and keeps only one value for each key. So it
 * is given a normalised copy, in which every setting stands in a section named after its line
 * number. */
#include "mievlog/settings/settings.h"

#include "mievlog/base/atomic_file.h"
#include "mievlog/base/line_splitter.h"

#include <iniparser.h>
#include <inttypes.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

/* iniparser limits the length of a line, ends a quoted value at the first quote, and from version
 * 4.2 takes a backslash for an escape. So the copy has control characters in place of those two. */
enum { INIPARSER_LINE_LIMIT = 1000, BACKSLASH_STAND_IN = 1, QUOTE_STAND_IN = 2 };

struct tidying {
    struct sink copy;
    bool past_title;
    bool past_secret; /* From here on, a stray line may be a part of the password. */
};

static char *replace_char(char *text, char old, char new)
{
    for (char *at = text; (at = strchr(at, old));)
        *at = new;
    return text;
}

/* The part of a bad line or name that a message may quote. It ends after the first word that a
 * password or key may follow, however that word is spelt. */
static struct span quotable(struct span text)
{
    static const char *const stems[] = {"mq", "pas", "pw", "http", "key"};
    size_t end = text.size;
    for (size_t i = 0; i < COUNT_OF(stems); i++)
        end = span_find((struct span){text.at, end}, stems[i]);
    const size_t start = end;
    while (end < text.size && (is_letter(text.at[end]) || strchr("-_", text.at[end])))
        end++;
    const struct span word = {text.at + start, end - start};
    const char *ending = span_find(word, "key") < span_find(word, "word") ? "key" : "word";
    const size_t name_end = span_find(word, ending) + strlen(ending);
    return (struct span){text.at, start + (name_end < word.size ? name_end : word.size)};
}

static bool is_comment_or_section(struct span text)
{
    span_eat(&text, "\"");
    return span_starts(text, "#") || span_starts(text, ";") ||
           (span_starts(text, "[") && span_has(text, "]"));
}

/* OBDZero.ini, and a configuration that has been through a spreadsheet, have "name;value;". */
static bool split_row(struct span text, struct span *name, struct span *value)
{
    struct span fields[3];
    const size_t count = fields_split(text, fields_separator(text), fields, COUNT_OF(fields));
    *name = fields[0];
    *value = fields[1];
    if (count == 3 && fields[2].at == fields[1].at + fields[1].size + 1 && fields[2].at[-1] == ',')
        value->size += 1 + fields[2].size; /* A decimal comma between commas. */
    return count > 1 || (count == 1 && option_named(*name) && option_named(*name)->label);
}

static bool is_label(const struct option_spec *spec, struct span name)
{
    return spec && spec->label && span_is(name, spec->label);
}

/* Older versions of OBDZero write "label:value". */
static bool split_at_colon(struct span text, struct span *name, struct span *value)
{
    const struct option_spec *spec =
        span_cut(text, ":", name, value) ? option_named(span_trim(*name)) : NULL;
    return is_label(spec, span_trim(*name));
}

/* A path or a password may hold quotes, so its closing quote is the first that is followed by
 * nothing but a comment. */
static bool unquote(struct span *value)
{
    if (!span_starts(*value, "\"") && !span_starts(*value, "'"))
        return false;
    for (size_t end = 1; end < value->size; end++) {
        const struct span rest = span_trim(span_from(*value, end + 1));
        if (value->at[end] == value->at[0] && (!rest.size || strchr(";#", rest.at[0]))) {
            *value = (struct span){value->at + 1, end - 1};
            return true;
        }
    }
    return false;
}

/* Without quotes, iniparser would cut such a password short. */
static bool lacks_quotes(struct span password)
{
    return !unquote(&password) && (span_has(password, "#") || span_has(password, ";") ||
                                   span_starts(password, "\"") || span_starts(password, "'"));
}

static void copy_setting(struct sink *copy, uint64_t number, struct span name, struct span value)
{
    char plain[INIPARSER_LINE_LIMIT + 1];
    const struct option_spec *spec = option_named(name);
    const bool may_hold_quotes = spec && (spec->is_path || spec->is_secret);
    const bool quoted = (may_hold_quotes && unquote(&value)) || span_is(value, ";");
    const char *quote = quoted ? "\"" : "";
    span_copy(value, plain, sizeof plain);
    replace_char(plain, '\\', BACKSLASH_STAND_IN);
    if (quoted)
        replace_char(plain, '"', QUOTE_STAND_IN);
    sink_printf(copy, "[%" PRIu64 "]\n%.*s = %s%s%s ;\n", number, (int)name.size, name.at, quote,
                plain, quote);
}

static bool fail_not_setting(const struct tidying *tidying, struct span text, struct error *error)
{
    const struct span shown = quotable(text);
    if (tidying->past_secret)
        return fail(error, "expected 'name = value'");
    return fail(error, "expected 'name = value', not '%.*s%s'", SPAN_ARG(shown),
                shown.size < text.size ? " ..." : "");
}

static bool tidy_line(void *context, const struct line *line, struct error *error)
{
    struct tidying *tidying = context;
    struct span text = line->text;
    struct span name;
    struct span value;
    struct span cell;
    const size_t cells = fields_split(text, fields_separator(text), &cell, 1);
    if (is_comment_or_section(text) || !cells)
        return true;
    if (text.size > INIPARSER_LINE_LIMIT)
        return fail(error, "the line is too long (the limit is %d bytes)", INIPARSER_LINE_LIMIT);
    if (cells == 1 && text.at[0] == '"')
        text = cell;
    const bool first = !tidying->past_title;
    tidying->past_title = true;
    if (!span_cut(text, "=", &name, &value) && !split_at_colon(text, &name, &value) &&
        !split_row(text, &name, &value)) {
        /* The first line may be a title, unless it begins with an option's name: then its = is
         * missing. */
        struct span word = span_word(&text);
        span_eat_end(&word, ":");
        return (first && !option_named(word)) || fail_not_setting(tidying, line->text, error);
    }
    value = span_trim(value);
    /* A name that was copied from a forum may have no-break spaces. A value keeps its own. */
    struct lines room = {0};
    struct line respelt = {.text = name};
    lines_replace_nbsp(&room, &respelt);
    name = respelt.text;
    if (!fields_split(name, '\n', &name, 1) || is_comment_or_section(name) ||
        span_starts(name, "["))
        return fail(error, "the setting has no name");
    const bool secret = option_named(name) && option_named(name)->is_secret;
    if (secret && lacks_quotes(value))
        return fail(error, "a password that holds # or ; or starts with a quote must be in quotes");
    tidying->past_secret |= secret;
    copy_setting(&tidying->copy, line->number, name, value);
    return true;
}

/* Parses `text`, or the file `path` if that is NULL. */
static dictionary *parse(const char *path, const struct span *text, struct error *error)
{
    struct tidying tidying = {0};
    dictionary *parsed = NULL;
    char copy_path[32];
    const int fd = memfd_create("settings", MFD_CLOEXEC);
    text_format(copy_path, sizeof copy_path, "/proc/self/fd/%d", fd);
    sink_open_fd(&tidying.copy, fd);
    if (text ? lines_of_text(*text, path, tidy_line, &tidying, error)
             : lines_of_file(path, tidy_line, &tidying, error)) {
        parsed = sink_flush(&tidying.copy) ? iniparser_load(copy_path) : NULL;
        if (!parsed)
            fail(error, "%s: cannot be read as a configuration", path);
    }
    sink_free(&tidying.copy);
    if (fd >= 0)
        close(fd);
    return parsed;
}

struct loading {
    struct settings *settings;
    /* Only OBDZero's settings of the car are taken, and only those that are not yet set. A
     * bad value is left out, not refused. */
    bool car_only;
    bool says_nmc, says_90_ah; /* Under OBDZero's labels. */
};

static bool leave_out(struct settings *settings, const struct option_spec *spec)
{
    text_append(settings->left_out, sizeof settings->left_out, "%s'%s'",
                settings->left_out[0] ? ", " : "", spec->label);
    return true;
}

/* A setting that is overridden is still checked, so that a mistake in it is found now. */
static bool set_or_check(const struct loading *loading, const struct option_spec *spec,
                         struct span value, struct error *error)
{
    struct settings *settings = loading->settings;
    const bool *overridden = loading->car_only ? settings->is_set : settings->on_command_line;
    struct settings trial;
    settings_init(&trial);
    const bool valid = option_set(&trial, spec, value, error);
    settings_free(&trial);
    if (valid)
        return overridden[spec - option_specs] || option_set(settings, spec, value, error) ||
               fail_bad_value(spec, value, "", error);
    return loading->car_only ? leave_out(settings, spec) : fail_bad_value(spec, value, "", error);
}

static bool apply_number(struct loading *loading, const struct option_spec *spec, bool by_label,
                         struct span written, struct error *error)
{
    char plain[INIPARSER_LINE_LIMIT];
    double number;
    const struct span value = text_delocalize(written, plain);
    /* A negative number from OBDZero.ini is noted and ignored, not refused: the app accepts any
     * number, and its own count of the charge can run below 0. */
    if (by_label && span_starts(value, "-"))
        return leave_out(loading->settings, spec);
    loading->says_90_ah |= by_label && strcmp(spec->name, "nmc-capacity") == 0 &&
                           parse_number(value, &number) && number == 90;
    return set_or_check(loading, spec, value, error);
}

static bool apply_text(const struct loading *loading, const struct option_spec *spec,
                       struct span value, struct error *error)
{
    struct settings *settings = loading->settings;
    char *written = must_format("%.*s", (int)value.size, value.at);
    char *expanded = expand_variables(spec, written);
    const bool valid = set_or_check(loading, spec, span_of(expanded), error);
    if (strcmp(spec->name, "output") == 0 && !option_given(settings, spec->name))
        note_variables(written, expanded, settings->output_note, sizeof settings->output_note);
    free(expanded);
    free(written);
    return valid;
}

static bool apply(struct loading *loading, struct span name, struct span value, struct error *error)
{
    const struct option_spec *spec = option_named(name);
    if (loading->car_only && (!is_label(spec, name) || spec->group != GROUP_CAR || spec->is_state))
        return true;
    /* These two lines of OBDZero.ini describe the file, and are not settings. */
    if (span_is(name, "Number of initial values") || span_is(name, "Stored at time"))
        return true;
    if (!spec || !spec->is_setting)
        return fail(error, "unknown setting '%.*s'%s", SPAN_ARG(quotable(name)),
                    did_you_mean(nearest_option(quotable(name), 0), "", "").text);
    if (!value.size || (strcmp(spec->name, "device") == 0 && span_is(value, "none")))
        return true;
    if (spec->kind == OPTION_NUMBER)
        return apply_number(loading, spec, is_label(spec, name), value, error);
    loading->says_nmc |= is_label(spec, name) && span_is(value, "NMC");
    return apply_text(loading, spec, value, error);
}

static struct span restored(char *value)
{
    return span_of(
        replace_char(replace_char(value, BACKSLASH_STAND_IN, '\\'), QUOTE_STAND_IN, '"'));
}

static bool load(struct loading loading, const char *path, const struct span *text,
                 struct error *error)
{
    const unsigned chemistry = loading.settings->chemistry;
    dictionary *parsed = parse(path, text, error);
    bool valid = parsed != NULL;
    for (size_t i = 0; valid && i < (size_t)parsed->n; i++) {
        struct span line;
        struct span name;
        if (span_cut(span_of(parsed->key[i]), ":", &line, &name))
            valid = apply(&loading, name, restored(parsed->val[i]), error) ||
                    fail_at(error, "%s:%.*s", path, SPAN_ARG(line));
    }
    if (parsed)
        iniparser_freedict(parsed);
    /* OBDZero 4.09 says NMC with 90 Ah until the owner changes it. */
    if (loading.says_nmc && loading.says_90_ah && loading.settings->chemistry != chemistry) {
        loading.settings->chemistry = chemistry;
        loading.settings->default_nmc_left_out = true;
    }
    return valid;
}

bool load_settings_file(struct settings *settings, const char *path, struct error *error)
{
    return load((struct loading){.settings = settings}, path, NULL, error);
}

bool load_settings_text(struct settings *settings, struct span text, struct error *error)
{
    return load((struct loading){.settings = settings}, "", &text, error);
}

bool load_car_settings(struct settings *settings, const char *path, struct span text,
                       struct error *error)
{
    return load((struct loading){.settings = settings, .car_only = true}, path, &text, error);
}

static bool salvage_line(void *settings, const struct line *line, struct error *error)
{
    (void)load_settings_text(settings, line->text, error);
    return true;
}

void salvage_settings_file(struct settings *settings, const char *path)
{
    struct error ignored;
    (void)lines_of_file(path, salvage_line, settings, &ignored);
}

static bool reads_back(const char *line, const struct option_spec *spec, const char *value)
{
    struct settings read;
    struct error ignored;
    settings_init(&read);
    const bool loaded =
        !strpbrk(value, "\r\n") && load_settings_text(&read, span_of(line), &ignored);
    char *shown = read.table_count ? must_copy(read.tables[0]) : option_show(&read, spec);
    const bool same = loaded && strcmp(shown, value) == 0;
    free(shown);
    settings_free(&read);
    return same;
}

char *setting_line(const struct option_spec *spec, const char *value, struct error *error)
{
    if (spec->kind == OPTION_FLAG || spec->kind == OPTION_NUMBER || spec->kind == OPTION_CHOICE)
        return must_format("%s = %s\n", spec->name, value);
    char *whole = make_absolute(spec, value, error);
    if (!whole)
        return NULL;
    char *line = NULL;
    for (const char *quote = "\"'"; *quote && !line; quote++) {
        line = must_format("%s = %c%s%c\n", spec->name, *quote, whole, *quote);
        if (!reads_back(line, spec, whole)) {
            free(line);
            line = NULL;
        }
    }
    if (!line)
        fail(error,
             "this %s cannot be kept in a configuration, since it would not be read back as it is: "
             "%.80s",
             spec->name, spec->is_secret ? "(not shown)" : whole);
    free(whole);
    return line;
}

char *xdg_path(const char *variable, const char *fallback, const char *name)
{
    const char *base = getenv(variable);
    const char *home = getenv("HOME");
    if (base && base[0])
        return must_format("%s/mievlog%s", base, name);
    return home && home[0] ? must_format("%s/%s/mievlog%s", home, fallback, name) : NULL;
}

char *default_config_path(void)
{
    return xdg_path("XDG_CONFIG_HOME", ".config", "/config.ini");
}

char *state_path(void)
{
    return xdg_path("XDG_STATE_HOME", ".local/state", "/state.ini");
}

bool load_configuration(struct settings *settings, struct error *error)
{
    char *path = settings->config ? NULL : default_config_path();
    if (path && access(path, F_OK) == 0)
        option_set(settings, option_named(span_of("config")), span_of(path), error);
    free(path);
    return !settings->config || load_settings_file(settings, settings->config, error);
}

void recall_state(struct settings *state)
{
    struct error ignored; /* Without a state, the user is asked for a device. */
    char *path = state_path();
    settings_init(state);
    if (path)
        load_settings_file(state, path, &ignored);
    free(path);
}

static void write_state(struct sink *out, const void *context)
{
    const struct settings *state = context;
    struct error ignored; /* A device that cannot be saved is asked for next time. */
    char *device = state->device
                       ? setting_line(option_named(span_of("device")), state->device, &ignored)
                       : NULL;
    sink_text(out, device ? device : "");
    free(device);
    if (known(state->nmc_remaining_ah + state->nmc_soc))
        sink_printf(out, "nmc-remaining = %.2f\nnmc-soc = %.1f\n", state->nmc_remaining_ah,
                    state->nmc_soc);
    if (known(state->nmc_remaining_ah + state->nmc_soc + state->nmc_odometer_km))
        sink_printf(out, "nmc-odometer = %.0f\n", state->nmc_odometer_km);
    if (known(state->last_set_end_s))
        sink_printf(out, "last-set-end = %.3f\n", state->last_set_end_s);
}

bool store_state(const struct settings *state, struct error *error)
{
    char *path = state_path();
    const bool stored = !path || (make_folder_for(path, error) &&
                                  write_file(path, true, write_state, state, error));
    free(path);
    return stored;
}
