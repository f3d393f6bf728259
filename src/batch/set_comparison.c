/* A set's name tells only the second at which it begins, which two logs can share. So the content
 * decides, line by line. */
#include "set_comparison.h"

#include "mievlog/app/file_outputs.h"
#include "mievlog/app/terminal.h"
#include "mievlog/base/line_splitter.h"
#include "mievlog/input/dates.h"

#include <fcntl.h>
#include <sys/stat.h>

/* The lines that must match to identify a log. They hold every signal several times. */
enum { LINES_THAT_IDENTIFY = 2000 };

long mark_of_log(const struct log_file *log)
{
    struct stat status;
    if (!log->regular || log->cached || stat(log->path, &status) != 0)
        return NO_MARK;
    const int64_t facts[] = {status.st_size, status.st_mtim.tv_sec, status.st_mtim.tv_nsec};
    return (long)(crc32(0, (const Bytef *)facts, sizeof facts) % 1000000000);
}

void mark_file(const char *path, long mark)
{
    struct stat status;
    if (mark == NO_MARK || stat(path, &status) != 0)
        return;
    const struct timespec times[] = {{.tv_nsec = UTIME_OMIT},
                                     {.tv_sec = status.st_mtime, .tv_nsec = mark}};
    (void)utimensat(AT_FDCWD, path, times, 0);
}

bool has_mark(const char *path, long mark)
{
    struct stat status;
    return stat(path, &status) == 0 && status.st_mtim.tv_nsec == mark;
}

/* Whether the rest of the file has the time of `line`, and so is its last record. The record at the
 * end of a log is cut short, and changes when the log grows. */
static bool is_in_last_record(const struct set_comparison *comparison, const char *line)
{
    char next[LINE_LIMIT];
    while (gzgets(comparison->existing, next, sizeof next))
        if (strncmp(next, line, STAMP_TEXT_SIZE) != 0)
            return false;
    return true;
}

static bool differs_only_in_decimal_marks(const char *line, struct span wanted)
{
    for (size_t i = 0; i < wanted.size; i++)
        if ((line[i] == ',' ? '.' : line[i]) != (wanted.at[i] == ',' ? '.' : wanted.at[i]))
            return false;
    return true;
}

/* The record that differs may be the log's last, which is cut short. That shows only when no later
 * one follows. */
static enum comparison_result note_difference(struct set_comparison *comparison, const char *line,
                                              struct span wanted)
{
    if (!comparison->holds_records || comparison->lines <= 1 || wanted.size < STAMP_TEXT_SIZE)
        return SET_DIFFERENT;
    if (is_in_last_record(comparison, line))
        return SET_SHORTER;
    memcpy(comparison->differing, wanted.at, STAMP_TEXT_SIZE);
    return SET_UNDECIDED;
}

static enum comparison_result compare_line(struct set_comparison *comparison, struct span wanted)
{
    char line[LINE_LIMIT];
    if (comparison->differing[0])
        return wanted.size >= STAMP_TEXT_SIZE &&
                       memcmp(wanted.at, comparison->differing, STAMP_TEXT_SIZE) == 0
                   ? SET_UNDECIDED
                   : SET_DIFFERENT;
    if (!gzgets(comparison->existing, line, (int)wanted.size + 1))
        return comparison->lines ? SET_SHORTER : SET_DIFFERENT;
    /* A damaged file may end in mid-line, or in NULs. */
    if (comparison->lines && strlen(line) < wanted.size && span_starts(wanted, line))
        return SET_SHORTER;
    if (strncmp(line, wanted.at, wanted.size) != 0 &&
        !(comparison->takes_any_decimal && differs_only_in_decimal_marks(line, wanted)))
        return note_difference(comparison, line, wanted);
    comparison->lines++;
    return comparison->start_is_enough && comparison->lines == LINES_THAT_IDENTIFY ? SET_SAME
                                                                                   : SET_UNDECIDED;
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

bool set_comparison_open(struct set_comparison *comparison, const char *path, enum file_kind kind)
{
    *comparison =
        (struct set_comparison){.existing = gzopen(path, "rbe"), .holds_records = kind != FILE_PID};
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
        comparison->result =
            comparison->differing[0] || gzgetc(comparison->existing) >= 0 ? SET_LONGER : SET_SAME;
    sink_free(&comparison->sink);
    gzclose(comparison->existing);
    comparison->existing = NULL;
}

int64_t latest_row_us(const char *path, int64_t latest_us)
{
    char line[LINE_LIMIT];
    gzFile file = gzopen(path, "rbe");
    while (file && gzgets(file, line, sizeof line)) {
        struct span text = span_of(line);
        struct stamp time;
        if (date_read(&(struct date_reader){.order = ORDER_DMY, .order_given = true}, &text,
                      &time) == DATE_OK &&
            local_us(&time) > latest_us)
            latest_us = local_us(&time);
    }
    gzclose(file);
    return latest_us;
}

/* A conversion of a log's start that is only compared. */
struct trial {
    struct reading_job job;
    enum file_kind kind;
    struct set_comparison comparison;
    struct file_outputs set;
    bool is_open;
};

/* The header depends on the log's format, which is known only at its first frame. */
static struct file_outputs *outputs_of(struct trial *trial)
{
    if (!trial->is_open) {
        const struct reading_job *job = &trial->job;
        const struct reader_summary *summary =
            job->reader ? reader_summary(job->reader) : &job->summary;
        struct sink *sinks[FILE_KINDS] = {NULL};
        sinks[trial->kind] = &trial->comparison.sink;
        file_outputs_open(&trial->set, job->context, sinks,
                          context_decimal(job->context, summary->decimal),
                          summary->times == STAMP_NONE);
        trial->is_open = true;
    }
    return &trial->set;
}

static void try_frame(void *trial, const struct frame *frame, size_t message_index)
{
    obdzero_write_frame(&outputs_of(trial)->obdzero, frame, message_index);
}

static void try_record(void *trial, const struct record *record)
{
    file_outputs_write_record(outputs_of(trial), record);
}

static bool is_undecided(void *owner, uint64_t done, uint64_t total)
{
    (void)done;
    (void)total;
    return ((const struct trial *)owner)->comparison.result == SET_UNDECIDED && !interruption();
}

static enum comparison_result run_trial(struct trial *trial, const struct log_file *log,
                                        const char *path, bool start_is_enough)
{
    struct pipeline pipeline;
    if (!set_comparison_open(&trial->comparison, path, trial->kind))
        return SET_DIFFERENT;
    trial->comparison.start_is_enough = start_is_enough;
    trial->comparison.takes_any_decimal = true;
    pipeline_init(&pipeline, options_for_log(trial->job.context, log));
    pipeline.output = (struct pipeline_output){trial, try_frame, try_record};
    trial->job.pipeline = &pipeline;
    trial->job.owner = trial;
    trial->job.on_progress = is_undecided;
    read_log(&trial->job, log);
    pipeline_finish(&pipeline);
    set_comparison_close(&trial->comparison);
    file_outputs_free(&trial->set);
    pipeline_free(&pipeline);
    /* A header alone is that of any log. */
    return trial->comparison.lines > 1 ? trial->comparison.result : SET_DIFFERENT;
}

enum comparison_result compare_with_log(const struct context *context, const struct log_file *log,
                                        const char *path, enum file_kind kind, bool start_is_enough)
{
    enum comparison_result result = SET_DIFFERENT;
    for (int other = 0; other <= 1 && result == SET_DIFFERENT; other++) {
        struct trial trial = {
            .job = {.context = context, .mask_vin = context->settings->mask_vin != other},
            .kind = kind};
        result = run_trial(&trial, log, path, start_is_enough);
    }
    return result;
}
