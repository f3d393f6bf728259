/* A set is named by the second at which its log begins, or else by the next free one. Logs can
 * share a second, so a log finds its own set again by the content. */
#include "output_set.h"

#include "set_comparison.h"

#include <errno.h>
#include <stdlib.h>

/* What the output folder has under one stamp. */
struct occupant {
    enum file_kind kind; /* Of its first file, or FILE_KINDS if there is none. */
    bool compressed, holds_other_input;
};

char *output_set_path(const struct output_set *set, enum file_kind kind, bool compressed)
{
    char name[FILE_NAME_SIZE];
    file_name(kind, set->stamp, compressed, name);
    return must_format("%s/%s", set->context->settings->output, name);
}

static bool has_file(const struct output_set *set, enum file_kind kind, bool compressed)
{
    char *path = output_set_path(set, kind, compressed);
    const bool there = file_id_of(path, -1).text[0];
    free(path);
    return there;
}

/* Gives the set this stamp, and tells what is there. */
static struct occupant move_to(struct output_set *set, struct stamp time)
{
    struct occupant found = {.kind = FILE_KINDS};
    stamp_file_name(time, set->stamp);
    set->holds_input = false;
    for (enum file_kind kind = 0; kind < FILE_KINDS; kind++) {
        for (int compressed = 0; compressed <= 1; compressed++) {
            if (!has_file(set, kind, compressed))
                continue;
            char *path = output_set_path(set, kind, compressed);
            if (found.kind == FILE_KINDS)
                found = (struct occupant){kind, compressed, false};
            set->holds_input |= is_file(path, &set->input);
            found.holds_other_input |= input_files_find(&set->list->inputs, path) != NULL;
            free(path);
        }
    }
    return found;
}

static bool was_made_from_log(struct output_set *set, struct occupant found)
{
    if (found.holds_other_input || !set->file->regular)
        return false;
    char *path = output_set_path(set, found.kind, found.compressed);
    const bool with_true_time = set_begins_like(set->context, set->file, path, found.kind, false);
    set->has_old_time = !with_true_time && set->file->clock.correction_us &&
                        set_begins_like(set->context, set->file, path, found.kind, true);
    free(path);
    return with_true_time || set->has_old_time;
}

/* Looks from `time` up to the first free second. */
static bool find_own(struct output_set *set, const struct name_map *taken, struct stamp time)
{
    for (;; time.us += SECOND) {
        stamp_file_name(time, set->stamp);
        if (name_map_find(taken, span_of(set->stamp)) != NOT_FOUND)
            continue;
        const struct occupant found = move_to(set, time);
        if (found.kind == FILE_KINDS)
            return false;
        if (set->holds_input || was_made_from_log(set, found))
            return true;
    }
}

/* Two kinds of set at the log's own second are not passed over, because they may be its own all the
 * same: one without frames, whose values depend on the settings, and any if the log is a pipe. */
static void find_free(struct output_set *set, const struct name_map *taken, struct stamp time)
{
    for (bool moved = false;; moved = true, time.us += SECOND) {
        const struct occupant found = move_to(set, time);
        set->is_doubtful = found.kind != FILE_KINDS && !moved && !found.holds_other_input &&
                           (found.kind != FILE_PID || !set->file->regular);
        if (name_map_find(taken, span_of(set->stamp)) == NOT_FOUND &&
            (found.kind == FILE_KINDS || set->is_doubtful || set->holds_input))
            return;
    }
}

/* The stamp in the log's name goes before its first frame's, if it is within --from and --to. */
void output_set_choose(struct output_set *set, const struct name_map *taken, struct stamp first,
                       int64_t correction_us)
{
    struct civil named;
    struct stamp recorded = {.us = first.us - correction_us};
    if (date_in_name(set->file->path, &named))
        recorded.us = civil_to_us(&named);
    if (!correction_us && is_in_range(&set->context->settings->range, &recorded))
        first = recorded;
    if (!find_own(set, taken, first) && !(correction_us && find_own(set, taken, recorded)))
        find_free(set, taken, first);
}

bool output_set_compresses_info(const struct output_set *set)
{
    return !has_file(set, FILE_INFO, false) &&
           (has_file(set, FILE_INFO, true) || set->context->settings->compress);
}

/* Empty if the set has no Info_ file. */
static struct log_list list_info(const struct output_set *set)
{
    const bool compressed = output_set_compresses_info(set);
    char *path = output_set_path(set, FILE_INFO, compressed);
    const struct log_list list =
        has_file(set, FILE_INFO, compressed) ? list_one_log(NULL, path) : (struct log_list){0};
    free(path);
    return list;
}

bool output_set_needs_info(const struct output_set *set)
{
    if (set->holds_input)
        return false;
    struct log_list list = list_info(set);
    const struct clock_note note = list.count ? list.files[0].clock : (struct clock_note){0};
    log_list_free(&list);
    return note.correction_us || note.unsynchronised != set->file->clock.unsynchronised;
}

void output_set_write_info(const struct output_set *set, struct obdzero *files, struct stamp time)
{
    struct log_list list = list_info(set);
    struct source *source = list.count ? open_log(list.files) : NULL;
    bool ends_line = true;
    for (struct span bytes; source && source_read(source, &bytes);) {
        sink_write(files->sinks[FILE_INFO], bytes.at, bytes.size);
        ends_line = bytes.at[bytes.size - 1] == '\n';
    }
    if (!ends_line)
        sink_text(files->sinks[FILE_INFO], "\r\n");
    if (list.count && (!source || (source_error(source) && !source_is_cut(source))))
        files->sinks[FILE_INFO]->error = EIO; /* Its lines must not be lost. */
    close_log(list.files, source);
    log_list_free(&list);
    obdzero_write_info(files, time, false,
                       set->file->clock.unsynchronised
                           ? "clock not synchronised: the times of this set may be wrong"
                           : "clock synchronised");
}
