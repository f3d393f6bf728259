/* Finds what a folder of logs says about its car, such as NMC cells or an odometer in miles.
 *
 * OBDZero keeps its settings beside its logs, in OBDZero.ini, and repeats the two units in every
 * OBD_ file. Each setting comes from the first of these that has it:
 * 1. the user's options and configuration;
 * 2. the folder's OBDZero.ini;
 * 3. its newest OBD_ file, if that says miles (km is only the default, and proves nothing);
 * 4. the nearest OBDZero.ini above it, since owners sort their logs into folders and archives. */
#include "internal.h"

#include <errno.h>
#include <stdlib.h>

/* The longest OBDZero.ini that is read. The app writes about 400 bytes. */
enum { MOST_INI_BYTES = 16384 };

struct search {
    const struct context *context;
    struct log_list *list;
    struct settings_files files;
    /* The OBDZero.ini that was read last, since many folders may lie below it. */
    const struct log_file *ini;
    bool ini_is_sound;
    char ini_text[MOST_INI_BYTES];
    size_t ini_size;
};

/* One folder's settings while they are gathered. */
struct gathering {
    struct settings settings;
    char sources[MESSAGE_SIZE / 3];
    bool has_ini;
};

static void add_source(struct gathering *gathering, const struct log_file *file)
{
    text_append(gathering->sources, sizeof gathering->sources, "%s%s",
                gathering->sources[0] ? " and " : "", file->path);
}

static bool read_ini(struct search *search, const struct log_file *file, struct error *error)
{
    struct source *source = open_log(file);
    struct span bytes;
    if (!source)
        return fail(error, "%s: %s", file->path, strerror(errno));
    search->ini_size = 0;
    while (source_read(source, &bytes) && bytes.size <= MOST_INI_BYTES - search->ini_size) {
        memcpy(search->ini_text + search->ini_size, bytes.at, bytes.size);
        search->ini_size += bytes.size;
    }
    const char *problem = bytes.size ? "it is too long" : source_error(source);
    const bool whole = !problem || fail(error, "%s: %s", file->path, problem);
    close_log(file, source);
    return whole;
}

/* A file that cannot be read gets a message, and the logs are read without it. */
static void take_ini(struct search *search, const struct log_file *file,
                     struct gathering *gathering)
{
    struct settings settings = gathering->settings;
    struct error error;
    const bool is_new = file != search->ini;
    if (!file || (!is_new && !search->ini_is_sound))
        return;
    if (is_new && !file->cached)
        input_files_add(&search->list->inputs, file->path, INPUT_ALWAYS);
    search->ini = file;
    search->ini_is_sound =
        (!is_new || read_ini(search, file, &error)) &&
        load_car_settings(&settings, file->path, (struct span){search->ini_text, search->ini_size},
                          &error);
    if (!search->ini_is_sound) {
        log_info("%s; its settings are not used", error.text);
        return;
    }
    gathering->settings = settings;
    gathering->has_ini = true;
    add_source(gathering, file);
}

static enum parse_status take_unit(void *context, const struct logged_row *row)
{
    struct settings *settings = context;
    const bool of_odometer = span_is(row->name, "OdoMiles");
    const char *name = of_odometer ? "odometer-units" : "range-units";
    if ((of_odometer || span_is(row->name, "RangeMiles")) && row->values[0] == 1 &&
        !option_is_set(settings, name))
        option_set(settings, option_named(span_of(name)), span_of("miles"), &(struct error){""});
    return LINE_TAKEN;
}

static enum parse_status stop_at_frame(void *context, const struct frame *frame)
{
    (void)context;
    (void)frame;
    return LINE_STOP;
}

static unsigned units_set(const struct settings *settings)
{
    return (unsigned)option_is_set(settings, "odometer-units") +
           option_is_set(settings, "range-units");
}

/* Every record repeats the units, so the first chunk is enough. A damaged file gives none. */
static void take_units(const struct log_file *file, struct gathering *gathering)
{
    const unsigned set_before = units_set(&gathering->settings);
    struct source *source = file && set_before < 2 ? open_log(file) : NULL;
    if (!source)
        return;
    struct reader *reader = reader_new(
        &(struct reader_options){.name = file->path, .date_order = ORDER_DMY},
        &(struct reader_output){&gathering->settings, stop_at_frame, .on_row = take_unit});
    reader_step(reader, source);
    reader_free(reader);
    close_log(file, source);
    if (units_set(&gathering->settings) > set_before)
        add_source(gathering, file);
}

/* Lists the settings that differ from the user's, as a configuration would spell them, and then
 * what was left out. */
static void describe_changes(const struct settings *user, const struct settings *folder, char *to,
                             size_t size)
{
    for (const struct option_spec *spec = option_specs; spec->name; spec++) {
        const bool of_nmc = span_starts(span_of(spec->name), "nmc");
        if (spec->group != GROUP_CAR || (of_nmc && folder->chemistry != CHEMISTRY_NMC))
            continue;
        char *before = option_show(user, spec);
        char *after = option_show(folder, spec);
        if (strcmp(before, after) != 0)
            text_append(to, size, "%s%s = %s", to[0] ? ", " : "", spec->name, after);
        free(before);
        free(after);
    }
    if (folder->left_out[0])
        text_append(to, size, "%sleft out for a bad value: %s", to[0] ? "; " : "",
                    folder->left_out);
    if (folder->default_nmc_left_out && !user->default_nmc_left_out)
        text_append(to, size, "%s" DEFAULT_NMC_NOTE, to[0] ? "; " : "");
}

/* Folders that say the same share one entry, so that the user is told once. */
static const struct folder_settings *enter(const struct search *search,
                                           const struct gathering *gathering)
{
    struct folder_settings found = {.has_ini = gathering->has_ini, .next = search->list->folders};
    struct error error;
    describe_changes(search->context->settings, &gathering->settings, found.changes,
                     sizeof found.changes);
    for (struct folder_settings *other = found.next; other; other = other->next) {
        if (other->has_ini != found.has_ini || strcmp(other->changes, found.changes) != 0)
            continue;
        other->is_shared |= strcmp(other->sources, gathering->sources) != 0;
        return other;
    }
    if (!context_vary(search->context, &gathering->settings, &found.variant, &error)) {
        log_info("%s; the settings from %s are not used", error.text, gathering->sources);
        return NULL;
    }
    text_format(found.sources, sizeof found.sources, "%s", gathering->sources);
    search->list->folders = must_alloc(1, sizeof found);
    return memcpy(search->list->folders, &found, sizeof found);
}

static const struct folder_settings *settings_of(struct search *search, struct span folder)
{
    struct gathering gathering = {.settings = *search->context->settings};
    gathering.settings.left_out[0] = '\0';
    take_ini(search, settings_file_in(&search->files, folder, true), &gathering);
    take_units(settings_file_in(&search->files, folder, false), &gathering);
    if (!gathering.has_ini)
        take_ini(search, ini_above(&search->files, folder), &gathering);
    return gathering.sources[0] ? enter(search, &gathering) : NULL;
}

void read_folder_settings(struct log_list *list, struct candidate *candidates, size_t count,
                          const struct context *context)
{
    struct search search = {.context = context, .list = list};
    const struct log_file *last = NULL;
    settings_files_find(&search.files, candidates, count, context->settings);
    for (size_t i = 0; i < count && search.files.count; i++) {
        struct log_file *file = &candidates[i].file;
        const struct span folder = folder_of(span_of(file->path));
        if (!file->regular || is_obdzero_ini(file->path))
            continue;
        const bool same = last && compare_folders(folder, folder_of(span_of(last->path))) == 0;
        file->folder = same ? last->folder : settings_of(&search, folder);
        last = file;
    }
    settings_files_free(&search.files);
}

void folder_settings_free(struct folder_settings *folders)
{
    for (struct folder_settings *next; folders; folders = next) {
        next = folders->next;
        table_free(folders->variant.table);
        free(folders);
    }
}

const struct pipeline_options *options_for_log(const struct context *context,
                                               const struct log_file *file)
{
    return file->folder ? &file->folder->variant.pipeline : &context->pipeline;
}

double odometer_scale(const struct context *context, const struct log_file *file)
{
    const bool miles = options_for_log(context, file)->model.odometer_in_miles;
    return miles && !context->pipeline.model.odometer_in_miles ? KM_PER_MILE : 1;
}

bool describe_folder_settings(const struct folder_settings *folder, char *to, size_t size)
{
    text_format(to, size, "Settings from %s%s: %s", folder->sources,
                folder->is_shared ? " and other folders" : "", folder->changes);
    return folder->changes[0] != '\0';
}

void print_folder_settings(const struct log_list *list)
{
    char text[MESSAGE_SIZE];
    for (const struct folder_settings *folder = list->folders; folder; folder = folder->next)
        if (describe_folder_settings(folder, text, sizeof text))
            log_info("%s", text);
}
