/* A set is named by the second at which its log begins, or else by the next free one. Logs can
 * share a second, so a log finds its own set again by the content: one must be the other's start.
 *
 * A set keeps the name and the times that it was made with. A later correction of the clock goes
 * into its Info_ file, and so holds for all of its files, whichever are made again. */
#include "output_set.h"

#include "set_comparison.h"

#include "mievlog/input/dates.h"

#include <dirent.h>
#include <errno.h>
#include <stdlib.h>

/* A set is named a second later for each that was in its way. This allows for so many of those to
 * have been deleted. */
enum { MOST_DELETED_SETS = 3600 };

/* What the output folder has under one stamp. */
struct occupant {
    enum file_kind kind; /* Of its first file, or FILE_KINDS if there is none. */
    bool holds_input, holds_other_input, has_wanted_kind;
};

static int compare_times(const void *a, const void *b)
{
    return (*(const int64_t *)a > *(const int64_t *)b) -
           (*(const int64_t *)a < *(const int64_t *)b);
}

struct earlier_sets list_earlier_sets(const char *folder)
{
    struct earlier_sets sets = {0};
    struct civil named;
    size_t files = 0;
    DIR *entries = opendir(folder);
    for (const struct dirent *entry; entries && (entry = readdir(entries));) {
        if (!date_in_name(entry->d_name, &named))
            continue;
        sets.named_us = must_grow(sets.named_us, files, sizeof *sets.named_us);
        sets.named_us[files++] = civil_to_us(&named);
    }
    if (entries)
        closedir(entries);
    if (files)
        qsort(sets.named_us, files, sizeof *sets.named_us, compare_times);
    for (size_t i = 0; i < files; i++)
        if (!i || sets.named_us[i] != sets.named_us[i - 1])
            sets.named_us[sets.count++] = sets.named_us[i];
    return sets;
}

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
    for (enum file_kind kind = 0; kind < FILE_KINDS; kind++) {
        for (int compressed = 0; compressed <= 1; compressed++) {
            if (!has_file(set, kind, compressed))
                continue;
            char *path = output_set_path(set, kind, compressed);
            if (found.kind == FILE_KINDS)
                found.kind = kind;
            found.has_wanted_kind |= context_wants_file(set->context, kind, false);
            found.holds_input |= is_file(path, &set->input);
            found.holds_other_input |= input_files_find(&set->list->inputs, path) != NULL;
            free(path);
        }
    }
    return found;
}

static bool is_taken(const struct output_set *set, const struct name_map *taken)
{
    return taken && name_map_find(taken, span_of(set->stamp)) != NOT_FOUND;
}

/* Of a plain and a compressed file, the one that --force would replace is compared. */
static enum set_match match_of(const struct output_set *set, struct occupant found,
                               bool only_marked)
{
    const struct settings *settings = set->context->settings;
    if (found.holds_input)
        return MATCH_INPUT;
    if (found.kind == FILE_KINDS || found.holds_other_input || !set->file->regular)
        return MATCH_NONE;
    const bool as_set = has_file(set, found.kind, settings->compress);
    char *path =
        output_set_path(set, found.kind, as_set ? settings->compress : !settings->compress);
    struct log_file log = *set->file;
    log.clock.correction_us = set->correction_us;
    const bool marked = has_mark(path, set->mark);
    const enum comparison_result result =
        marked || !only_marked ? compare_with_log(set->context, &log, path, found.kind, marked)
                               : SET_DIFFERENT;
    free(path);
    return result == SET_SAME      ? MATCH_SAME
           : result == SET_SHORTER ? MATCH_SHORTER
           : result == SET_LONGER  ? MATCH_LONGER
                                   : MATCH_NONE;
}

/* The time that names a new set. The stamp in the log's name goes before its first frame's, if it
 * is within --from and --to. */
static struct stamp naming_time(const struct output_set *set, struct reading_job *job,
                                struct stamp first)
{
    struct civil named;
    if (!set->correction_us && date_in_name(set->file->path, &named)) {
        struct stamp recorded = {.us = civil_to_us(&named)};
        if (job->correction_us || is_in_range(&set->context->settings->range, &recorded))
            return recorded;
    }
    if (set->correction_us == job->correction_us)
        return first;
    return zone_from_utc(&job->zone, first.us - job->correction_us + set->correction_us);
}

static bool is_exact(enum set_match match)
{
    return match == MATCH_SAME || match == MATCH_INPUT;
}

/* Looks among the sets that the log may have made with this correction. An exact match goes before
 * the first other one. Sets with the log's mark are tried first, since many logs may share a
 * second. */
static void find_with(struct output_set *best, int64_t correction_us, const struct name_map *taken,
                      struct reading_job *job, struct stamp first)
{
    const struct earlier_sets *earlier = best->earlier;
    struct output_set set = *best;
    set.correction_us = correction_us;
    const struct stamp time = naming_time(&set, job, first);
    const int64_t first_us = local_us(&time);
    const int64_t last_us = first_us + ((int64_t)earlier->count + MOST_DELETED_SETS) * SECOND;
    for (int only_marked = 1; only_marked >= 0; only_marked--) {
        for (size_t i = 0; i < earlier->count && !is_exact(best->match); i++) {
            if (earlier->named_us[i] <= first_us - SECOND || earlier->named_us[i] > last_us)
                continue;
            const struct occupant found = move_to(&set, (struct stamp){.us = earlier->named_us[i]});
            set.match = is_taken(&set, taken) ? MATCH_NONE : match_of(&set, found, only_marked);
            if (is_exact(set.match) || (set.match != MATCH_NONE && best->match == MATCH_NONE))
                *best = set;
        }
    }
}

static void find_own(struct output_set *set, const struct name_map *taken, struct reading_job *job,
                     struct stamp first)
{
    const struct clock_note *clock = &set->file->clock;
    set->match = MATCH_NONE;
    find_with(set, job->correction_us, taken, job, first);
    for (size_t i = 0; i < COUNT_OF(clock->earlier_us) && clock->earlier_us[i]; i++)
        find_with(set, clock->earlier_us[i], taken, job, first);
    if (job->correction_us)
        find_with(set, 0, taken, job, first);
}

/* A set at the log's own second may be its own though it did not match: if the log is a pipe, which
 * cannot be compared, or if the set has only values, which depend on the settings. Such a set is
 * not passed over. But one of values is, if only other kinds would be added, since that could mix
 * two drives. */
static void find_free(struct output_set *set, const struct name_map *taken, struct stamp time)
{
    for (bool moved = false;; moved = true, time.us += SECOND) {
        const struct occupant found = move_to(set, time);
        const bool is_doubtful =
            found.kind != FILE_KINDS && !moved && !found.holds_other_input &&
            (!set->file->regular || (found.kind != FILE_PID && found.has_wanted_kind));
        set->match = found.holds_input ? MATCH_INPUT : is_doubtful ? MATCH_DOUBTFUL : MATCH_NONE;
        if (!is_taken(set, taken) && (found.kind == FILE_KINDS || set->match != MATCH_NONE))
            return;
    }
}

void output_set_find(struct output_set *set, struct reading_job *job, struct stamp first)
{
    find_own(set, NULL, job, first);
}

void output_set_choose(struct output_set *set, const struct name_map *taken,
                       struct reading_job *job, struct stamp first)
{
    if (set->match != MATCH_NONE && set->match != MATCH_LONGER && is_taken(set, taken)) {
        const struct output_set shared = *set;
        find_own(set, taken, job, first);
        if (set->match == MATCH_NONE && shared.match == MATCH_SAME) {
            *set = shared;
            set->match = MATCH_COPY;
        }
    }
    if (set->match == MATCH_NONE) {
        set->correction_us = job->correction_us;
        find_free(set, taken, naming_time(set, job, first));
    }
}

int64_t output_set_end_us(const struct output_set *set)
{
    int64_t end_us = NEVER;
    for (enum file_kind kind = 0; kind < FILE_KINDS; kind++) {
        for (int compressed = 0; compressed <= 1 && kind != FILE_INFO; compressed++) {
            char *path = output_set_path(set, kind, compressed);
            end_us = latest_row_us(path, end_us);
            free(path);
        }
    }
    return end_us;
}

char *output_set_kept_frames(const struct output_set *set)
{
    static const enum file_kind kinds[] = {FILE_PID, FILE_PID_INT};
    for (size_t i = 0; i < COUNT_OF(kinds); i++)
        for (int compressed = 0; compressed <= 1; compressed++)
            if (has_file(set, kinds[i], compressed) &&
                (compressed != set->context->settings->compress ||
                 !context_wants_file(set->context, kinds[i], false)))
                return output_set_path(set, kinds[i], compressed);
    return NULL;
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

static struct clock_note clock_of(const struct output_set *set)
{
    struct log_list list = list_info(set);
    const struct clock_note note =
        list.count ? list.files[0].clock : (struct clock_note){.last.kind = STAMP_NONE};
    log_list_free(&list);
    return note;
}

static bool has_had(const struct clock_note *clock, int64_t correction_us)
{
    for (size_t i = 0; i < COUNT_OF(clock->earlier_us); i++)
        if (clock->earlier_us[i] == correction_us)
            return true;
    return !correction_us || clock->correction_us == correction_us;
}

/* A correction that the log has never had is newer than the log's Info_ file, and stays. */
bool output_set_needs_info(const struct output_set *set)
{
    if (set->match == MATCH_INPUT)
        return false;
    const struct clock_note *clock = &set->file->clock;
    const struct clock_note note = clock_of(set);
    const int64_t total_us = set->correction_us + note.correction_us;
    return has_had(clock, total_us) &&
           (total_us != clock->correction_us || note.unsynchronised != clock->unsynchronised);
}

bool output_set_copy_info(const struct output_set *set, struct sink *sink)
{
    struct log_list list = list_info(set);
    const bool is_there = list.count;
    struct source *source = list.count ? open_log(list.files) : NULL;
    bool ends_line = true;
    for (struct span bytes; source && source_read(source, &bytes);) {
        sink_write(sink, bytes.at, bytes.size);
        ends_line = bytes.at[bytes.size - 1] == '\n';
    }
    if (!ends_line)
        sink_text(sink, "\r\n");
    if (list.count && (!source || (source_error(source) && !source_is_cut(source))))
        sink->error = EIO; /* Its lines must not be lost. */
    close_log(list.files, source);
    log_list_free(&list);
    return is_there;
}

void output_set_note_clock(const struct output_set *set, struct obdzero *files, struct stamp time)
{
    const struct clock_note *clock = &set->file->clock;
    char text[MESSAGE_SIZE];
    describe_clock(!clock->unsynchronised, clock->correction_us - set->correction_us, text);
    /* The last line's time tells --from how long the set may go on. */
    const struct stamp last = clock_of(set).last;
    obdzero_write_info(files, last.kind == STAMP_DATED ? last : time, false, text);
}
