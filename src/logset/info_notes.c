/* Reads what the logger has noted in a set's Info_ file: its clock, and for supply_notes.c the 12 V
 * supply. Times never jump within a set, so a clock that was set meanwhile shows only there. The
 * last such line decides:
 *
 *     TIME app:clock not synchronised: the times of this set may be wrong
 *     TIME app:clock synchronised: add +259200.000 s to the times of this set */
#include "internal.h"

#include "mievlog/base/line_splitter.h"
#include "mievlog/input/dates.h"

#include <stdlib.h>
#include <unistd.h>

/* A larger correction, over a century, is damage. */
#define MOST_CORRECTION_S 4e9

static void take_clock_line(struct clock_note *clock, struct span rest)
{
    double seconds = 0;
    if (!span_eat(&rest, "clock "))
        return;
    const bool unsynchronised = span_eat(&rest, "not ");
    if (!span_eat(&rest, "synchronised"))
        return;
    if (span_eat(&rest, ": add ") &&
        !(parse_number(span_word(&rest), &seconds) && fabs(seconds) < MOST_CORRECTION_S))
        return;
    const int64_t correction_us = llround(seconds * (double)SECOND);
    if (correction_us != clock->correction_us && clock->correction_us) {
        memmove(clock->earlier_us + 1, clock->earlier_us,
                sizeof clock->earlier_us - sizeof *clock->earlier_us);
        clock->earlier_us[0] = clock->correction_us;
    }
    clock->correction_us = correction_us;
    clock->unsynchronised = unsynchronised;
}

struct info_reader {
    struct log_file *file;
    struct date_reader dates;
    bool with_supply;
};

static void take_line(struct info_reader *reader, struct span line)
{
    struct log_file *file = reader->file;
    struct span time;
    struct span text;
    struct stamp stamp;
    if (!span_cut(line, "app:", &time, &text))
        return;
    take_clock_line(&file->clock, text);
    if (date_read(&reader->dates, &time, &stamp) != DATE_OK)
        return;
    file->clock.last = stamp;
    if (reader->with_supply)
        take_supply_line(&file->supply, stamp.us, text);
}

/* An unfinished last line counts only if it is plainly whole: it may lack the correction. */
static void read_info(struct log_file *file, const struct log_file *info, bool with_supply)
{
    struct info_reader reader = {file, {.order = ORDER_DMY}, with_supply};
    struct lines lines = {0};
    struct line line;
    struct source *source = open_log(info);
    for (struct span bytes; source && source_read(source, &bytes);) {
        while (bytes.size && lines_next(&lines, &bytes, &line)) {
            lines_replace_nbsp(&lines, &line);
            if (memmem(line.text.at, line.text.size, "app:", strlen("app:")))
                take_line(&reader, line.text);
        }
    }
    if (lines_finish(&lines, &line) && span_has(line.text, "to the times of this set"))
        take_line(&reader, line.text);
    close_log(info, source);
}

/* An archive's members are found in `infos`. Other files are looked for on the disk, because the
 * user may have named only one file of the set. */
static bool find_info(struct log_file *file, const char *ending, const struct archived_infos *infos,
                      bool with_supply)
{
    const char *name = basename(file->path);
    const char *stamp = strchr(name, '_');
    struct log_file info = {.path =
                                must_format("%.*sInfo%.*s%s", (int)(name - file->path), file->path,
                                            (int)strcspn(stamp, "."), stamp, ending)};
    const int index = name_map_find(&infos->paths, span_of(info.path));
    const bool found = file->cached ? index != NOT_FOUND : access(info.path, R_OK) == 0;
    if (found)
        read_info(file, file->cached ? &infos->files[index] : &info, with_supply);
    free(info.path);
    return found;
}

void read_info_notes(struct log_file *file, const struct archived_infos *infos, bool with_supply)
{
    file->clock.last.kind = STAMP_NONE;
    if (is_obdzero_file(file->path) && !is_obdzero_ini(file->path) &&
        !find_info(file, ".txt", infos, with_supply))
        find_info(file, ".txt.gz", infos, with_supply);
}

void correct_time(struct reading_job *job, struct stamp *time)
{
    if (job->correction_us && time->kind == STAMP_DATED)
        *time = zone_from_utc(&job->zone, time->us + job->correction_us);
}

struct archived_infos find_archived_infos(const struct candidate *candidates, size_t count)
{
    struct archived_infos infos = {0};
    for (size_t i = 0; i < count; i++) {
        const struct log_file *file = &candidates[i].file;
        if (!file->place.depth || !span_starts(span_of(basename(file->path)), "Info_") ||
            !name_map_add(&infos.paths, file->path, (int)infos.count))
            continue;
        infos.files = must_grow(infos.files, infos.count, sizeof *infos.files);
        infos.files[infos.count++] =
            (struct log_file){.cached = file->cached, .place = file->place};
    }
    return infos;
}

void archived_infos_free(struct archived_infos *infos)
{
    name_map_free(&infos->paths);
    free(infos->files);
}
