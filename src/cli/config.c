/* `mievlog config` prints the present settings as a configuration file, or saves them with --save.
 * A setting that has its default value is written as a comment. An existing file is edited
 * instead. The whole text is built first, so that a value that cannot be saved leaves the old file
 * as it was. The MQTT password and the page's key are saved but never printed. */
#include "cli.h"

#include "mievlog/base/atomic_file.h"
#include "mievlog/logset/overwrite_guard.h"

#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

/* Appends `piece` to `*text` and frees it. Returns false if `piece` is NULL, which means that it
 * could not be made. */
static bool append(char **text, char *piece)
{
    if (!piece)
        return false;
    char *longer = must_format("%s%s", *text, piece);
    free(*text);
    free(piece);
    *text = longer;
    return true;
}

/* The comment above a setting: its help text, and the values that it accepts. */
static char *comment_for(const struct option_spec *spec)
{
    char help[HELP_SIZE];
    char comment[HELP_SIZE] = "\n# ";
    text_format(help, sizeof help, "%s", spec->help);
    if (spec->kind == OPTION_NUMBER)
        text_append(help, sizeof help, " (%s, %.9g to %.9g)", spec->argument, spec->low,
                    spec->high);
    else if (spec->kind == OPTION_CHOICE)
        text_append(help, sizeof help, " (%s)", spec->argument);
    append_wrapped(comment, sizeof comment, help, "# ");
    return must_copy(comment);
}

/* A built-in table's name is saved as it is; any other name is a path, and is saved in full. */
static char *table_line(const struct option_spec *spec, const char *name, struct error *error)
{
    for (const struct embedded_file *builtin = builtin_tables; builtin->name; builtin++)
        if (span_is(span_of(name), builtin->name))
            return must_format("%s = \"%s\"\n", spec->name, name);
    return setting_line(spec, name, error);
}

/* The lines that give the setting its value, to be freed. They are empty for a default, unless the
 * user chose that for the car, since it must then win over a folder's. NULL on failure. */
static char *lines_for(const struct option_spec *spec, const struct settings *settings,
                       struct error *error)
{
    struct settings defaults;
    if (!spec->is_setting || spec->is_state)
        return must_copy("");
    settings_init(&defaults);
    char *value = option_show(settings, spec);
    char *default_value = option_show(&defaults, spec);
    const bool chosen = spec->group == GROUP_CAR &&
                        (settings->imported ? option_given : option_is_set)(settings, spec->name);
    char *lines = strcmp(value, default_value) == 0 && !chosen ? must_copy("")
                                                               : setting_line(spec, value, error);
    for (size_t i = 0; lines && spec->kind == OPTION_TABLE && i < settings->table_count; i++) {
        if (!append(&lines, table_line(spec, settings->tables[i], error))) {
            free(lines);
            lines = NULL;
        }
    }
    free(value);
    free(default_value);
    return lines;
}

/* A whole file, with a comment on each setting. */
static char *new_configuration(char *const *lines)
{
    struct settings defaults;
    char *text = must_copy(
        "# Settings for mievlog, read from ~/.config/mievlog/config.ini or --config FILE.\n"
        "# Remove the # to change one. Each is also an option, which then wins.\n"
        "[mievlog]\n");
    settings_init(&defaults);
    for (const struct option_spec *spec = option_specs; spec->name; spec++) {
        const char *own = lines[spec - option_specs];
        if (!spec->is_setting)
            continue;
        char *value = option_show(&defaults, spec);
        append(&text, comment_for(spec));
        append(&text, own && own[0]
                          ? must_copy(own)
                          : must_format("#%s =%s%s\n", spec->name, value[0] ? " " : "", value));
        free(value);
    }
    return text;
}

static void explain_left_out_state(const struct settings *settings)
{
    /* OBDZero.ini holds an NMC charge even for a car with the original cells, whose owner needs no
     * advice on it. */
    if (known(settings->nmc_remaining_ah) &&
        (settings->chemistry == CHEMISTRY_NMC || option_given(settings, "nmc-remaining")))
        log_info(
            "the charge in the NMC cells is left out, or every log would start from it. If it is "
            "still true, give --nmc-remaining %.9g to the next 'mievlog log', which keeps count",
            settings->nmc_remaining_ah);
    else if (known(settings->nmc_soc) || known(settings->nmc_odometer_km))
        log_info("nmc-soc and nmc-odometer are left out, since they change as you drive");
}

/* Returns the whole file, to be freed, or NULL. It is made by editing `old_path`, if that is given
 * and holds any text. */
static char *configuration_text(const struct settings *settings, const char *old_path,
                                struct error *error)
{
    char *lines[OPTION_LIMIT] = {NULL};
    char *text = NULL;
    size_t count = 0;
    while (option_specs[count].name &&
           (lines[count] = lines_for(&option_specs[count], settings, error)))
        count++;
    if (!option_specs[count].name) {
        explain_left_out_state(settings);
        text = old_path ? edit_configuration(old_path, lines) : NULL;
        text = text ? text : new_configuration(lines);
    }
    while (count)
        free(lines[--count]);
    return text;
}

struct contents {
    const char *text;
    mode_t withheld; /* The permissions that the file must not have. */
};

/* The permissions that would let more people at the file than before, or others at a password. */
static mode_t permissions_to_withhold(const char *path, bool has_password)
{
    struct stat old;
    const mode_t others = has_password ? S_IRWXG | S_IRWXO : 0;
    if (stat(path, &old) != 0)
        return others;
    return others | (~old.st_mode & (S_IRWXG | S_IRWXO)) | (old.st_gid == getegid() ? 0 : S_IRWXG);
}

static void write_contents(struct sink *out, const void *context)
{
    const struct contents *contents = context;
    struct stat status;
    /* A folder's default ACL overrides the umask. This fails only where files have no modes. */
    if (fstat(out->fd, &status) == 0 && S_ISREG(status.st_mode))
        (void)fchmod(out->fd, status.st_mode & ACCESSPERMS & ~contents->withheld);
    sink_text(out, contents->text);
}

static bool is_regular(const char *path)
{
    struct stat status;
    return stat(path, &status) == 0 && S_ISREG(status.st_mode);
}

static bool write_configuration(const char *path, const struct settings *settings,
                                struct error *error)
{
    char *text = configuration_text(settings, is_regular(path) ? path : NULL, error);
    const bool has_secret = settings->mqtt_password || settings->http_key;
    const struct contents contents = {text, permissions_to_withhold(path, has_secret)};
    bool written = text && make_folder_for(path, error);
    const mode_t usual = umask(0);
    umask(usual | contents.withheld);
    written = written && write_file(path, settings->force, write_contents, &contents, error);
    umask(usual);
    free(text);
    return written;
}

/* With --config, the file that is replaced has not been read. Its secrets are kept all the same,
 * since no printed configuration can bring them back. */
static bool save_to(const char *path, const struct settings *settings, struct error *error)
{
    struct settings saved = *settings;
    struct settings replaced;
    settings_init(&replaced);
    if (is_regular(path))
        salvage_settings_file(&replaced, path);
    if (!saved.mqtt_password)
        saved.mqtt_password = replaced.mqtt_password;
    if (!saved.http_key)
        saved.http_key = replaced.http_key;
    const bool written = write_configuration(path, &saved, error);
    settings_free(&replaced);
    return written;
}

/* Takes `path`, and returns where its symbolic links lead, to be freed. The file is replaced by
 * renaming, which would otherwise replace the link. Unlike realpath, it needs no file there. */
static char *follow_links(char *path)
{
    enum { MOST_LINKS = 40 };
    char target[PATH_MAX];
    ssize_t size;
    for (int i = 0; path && i < MOST_LINKS && (size = readlink(path, target, sizeof target)) > 0;
         i++) {
        char *next = must_format("%.*s%.*s", target[0] == '/' ? 0 : (int)(basename(path) - path),
                                 path, (int)size, target);
        free(path);
        path = next;
    }
    return path;
}

static enum status save(const struct settings *settings)
{
    struct error error = {"neither XDG_CONFIG_HOME nor HOME is set"};
    char *path = follow_links(default_config_path());
    const bool saved = path && check_saved_configuration(path, settings, &error) &&
                       save_to(path, settings, &error);
    if (saved)
        log_info("wrote %s", path);
    else
        log_info("%s", error.text);
    free(path);
    return saved ? STATUS_DONE : STATUS_FAILED;
}

static enum status print(const struct settings *settings)
{
    struct error error;
    struct settings shown = *settings;
    shown.mqtt_password = shown.http_key = NULL;
    if (settings->mqtt_password)
        log_info("mqtt-password is set, but is never printed; --save keeps it");
    if (settings->http_key)
        log_info("http-key is set, but is not printed here; --save keeps it");
    char *text = configuration_text(&shown, NULL, &error);
    const enum status status = text ? print_text(text) : log_error(STATUS_FAILED, "%s", error.text);
    free(text);
    return status;
}

enum status run_config(const struct context *context)
{
    return context->settings->save ? save(context->settings) : print(context->settings);
}
