/* A set's name tells only the second at which it begins, which two logs can share. So the content
 * decides, line by line. */
#include "set_comparison.h"

#include "mievlog/base/line_splitter.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/stat.h>

/* So many lines hold every one of the car's signals several times. */
enum { LINES_THAT_IDENTIFY = 2000 };
/* FAT keeps a file's times in steps of 2 s. */
enum { FILE_TIME_STEP_S = 2 };

/* Whether the rest of the file has the time of `line`, and so is its last record. The record at the
 * end of a log is cut short, and changes when the log grows. */
static bool is_in_last_record(const struct set_comparison *comparison, const char *line)
{
    char next[LINE_LIMIT];
    while (gzgets(comparison->existing, next, sizeof next))
        if (strncmp(next, line, STAMP_TEXT_SIZE) != 0)
            return false;
    return comparison->holds_records && comparison->lines > 1;
}

static enum comparison_result compare_line(struct set_comparison *comparison, struct span wanted)
{
    char line[LINE_LIMIT];
    if (!gzgets(comparison->existing, line, (int)wanted.size + 1))
        return comparison->lines ? SET_SHORTER : SET_DIFFERENT;
    if (strncmp(line, wanted.at, wanted.size) != 0)
        return is_in_last_record(comparison, line) ? SET_SHORTER : SET_DIFFERENT;
    return ++comparison->lines == comparison->enough_lines ? SET_SAME : SET_UNDECIDED;
}

static int compare_lines(void *context, const char *bytes, size_t size)
{
    struct set_comparison *comparison = context;
    for (struct span rest = {bytes, size}; rest.size && comparison->result == SET_UNDECIDED;) {
        const size_t most = rest.size < LINE_LIMIT ? rest.size : LINE_LIMIT - 1;
        const char *end = memchr(rest.at, '\n', most);
        const struct span line = {rest.at, end ? (size_t)(end + 1 - rest.at) : most};
        comparison->result = compare_line(comparison, line);
        rest = span_from(rest, line.size);
    }
    return 0;
}

/* The log's ctime is used, because a copy can be given its original's mtime. */
static bool is_unchanged_since(const struct log_file *log, const char *path)
{
    struct stat of_log;
    struct stat of_set;
    return !log->cached && stat(log->path, &of_log) == 0 && stat(path, &of_set) == 0 &&
           of_log.st_ctime + FILE_TIME_STEP_S < of_set.st_mtime;
}

bool mark_as_cut(const struct atomic_file atomics[FILE_KINDS], const struct log_file *log,
                 struct error *error)
{
    struct stat of_log;
    if (log->cached || stat(log->path, &of_log) != 0)
        return true;
    const struct timespec times[] = {{.tv_nsec = UTIME_OMIT}, of_log.st_ctim};
    for (const struct atomic_file *atomic = atomics; atomic < atomics + FILE_KINDS; atomic++)
        if (atomic->hidden_path && utimensat(AT_FDCWD, atomic->hidden_path, times, 0) != 0)
            return fail(error, "%s: %s", atomic->path, strerror(errno));
    return true;
}

bool set_comparison_open(struct set_comparison *comparison, const char *path, enum file_kind kind,
                         const struct log_file *log, bool whole)
{
    *comparison = (struct set_comparison){
        .existing = gzopen(path, "rbe"),
        .holds_records = kind != FILE_PID,
        .enough_lines = !whole && is_unchanged_since(log, path) ? LINES_THAT_IDENTIFY : UINT64_MAX};
    if (comparison->existing)
        sink_open(&comparison->sink, compare_lines, comparison);
    return comparison->existing != NULL;
}

void set_comparison_close(struct set_comparison *comparison)
{
    if (!comparison->existing)
        return;
    sink_flush(&comparison->sink);
    if (comparison->result == SET_UNDECIDED)
        comparison->result = gzgetc(comparison->existing) < 0 ? SET_SAME : SET_DIFFERENT;
    sink_free(&comparison->sink);
    gzclose(comparison->existing);
    comparison->existing = NULL;
}
