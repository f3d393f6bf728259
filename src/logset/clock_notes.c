/* Reads what the logger has noted of its clock in a set's Info_ file. Times never jump within a
 * set, so a clock that was set meanwhile shows only there. The last such line decides:
 *
 *     TIME app:clock not synchronised: the times of this set may be wrong
 *     TIME app:clock synchronised: add +259200.000 s to the times of this set */
#include "internal.h"

#include "mievlog/base/line_splitter.h"

#include <stdlib.h>
#include <unistd.h>

/* A larger correction, over a century, is damage. */
#define MOST_CORRECTION_S 4e9

static void take_line(struct clock_note *clock, struct span line)
{
    struct span time;
    struct span rest;
    double seconds = 0;
    if (!span_cut(line, " app:", &time, &rest) || !span_eat(&rest, "clock "))
        return;
    const bool unsynchronised = span_eat(&rest, "not ");
    if (!span_eat(&rest, "synchronised"))
        return;
    if (span_eat(&rest, ": add ") &&
        !(parse_number(span_word(&rest), &seconds) && fabs(seconds) < MOST_CORRECTION_S))
        return;
    *clock = (struct clock_note){llround(seconds * (double)SECOND), unsynchronised};
}

/* A last line without its line end is ignored, since it may lack the correction. */
static struct clock_note read_info(const struct log_file *info)
{
    struct clock_note clock = {0};
    struct lines lines = {0};
    struct line line;
    struct source *source = open_log(info);
    for (struct span bytes; source && source_read(source, &bytes);)
        while (bytes.size && lines_next(&lines, &bytes, &line))
            if (memmem(line.text.at, line.text.size, ":clock ", strlen(":clock ")))
                take_line(&clock, line.text);
    close_log(info, source);
    return clock;
}

/* An archive's members are found in `infos`. Other files are looked for on the disk, because the
 * user may have named only one file of the set. */
static bool find_clock(struct log_file *file, const char *ending,
                       const struct archived_infos *infos)
{
    const char *name = basename(file->path);
    const char *stamp = strchr(name, '_');
    struct log_file info = {.path =
                                must_format("%.*sInfo%.*s%s", (int)(name - file->path), file->path,
                                            (int)strcspn(stamp, "."), stamp, ending)};
    const int index = name_map_find(&infos->paths, span_of(info.path));
    const bool found = file->cached ? index != NOT_FOUND : access(info.path, R_OK) == 0;
    if (found)
        file->clock = read_info(file->cached ? &infos->files[index] : &info);
    free(info.path);
    return found;
}

void read_clock_note(struct log_file *file, const struct archived_infos *infos)
{
    if (is_obdzero_file(file->path) && !is_obdzero_ini(file->path) &&
        !find_clock(file, ".txt", infos))
        find_clock(file, ".txt.gz", infos);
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
