/* Reads one log into a pipeline, and prints what the user should know about it afterwards. */
#include "internal.h"

#include "mievlog/table/module_bus.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <sys/file.h>
#include <unistd.h>

#define NO_REPORT_ON_MODULES                                                                       \
    "this looks like the modules' bus inside the pack, and a report needs the car's; use "         \
    "'mievlog decode --table cmu'"

static enum parse_status take_frame(void *context, const struct frame *frame)
{
    return pipeline_frame(((struct reading_job *)context)->pipeline, frame);
}

static enum parse_status take_wanted_frame(void *context, const struct frame *frame)
{
    struct reading_job *job = context;
    if (!job->wants_time(job->owner, &frame->time))
        return LINE_TAKEN;
    const enum parse_status status = pipeline_frame(job->pipeline, frame);
    if (frame->time.us >= job->supply_due_us) /* Saves a call for most frames. */
        pass_supply(job, frame->time.us);
    return status;
}

static enum parse_status take_changed_frame(void *context, const struct frame *frame)
{
    struct reading_job *job = context;
    struct frame changed = *frame;
    if (job->mask_vin)
        mask_serial_number(job->pipeline->options.table, job->pipeline->vin, &changed);
    correct_time(job, &changed.time);
    if (!is_wanted(job, &changed.time))
        return LINE_TAKEN;
    const enum parse_status status = pipeline_frame(job->pipeline, &changed);
    pass_supply(job, frame->time.us);
    return status;
}

static enum parse_status take_text(void *context, struct stamp time, struct span text,
                                   bool unfinished)
{
    struct reading_job *job = context;
    correct_time(job, &time);
    return is_wanted(job, &time) ? decode_device_line(job->pipeline, time, text, unfinished)
                                 : LINE_PASSED;
}

static enum parse_status take_row(void *context, const struct logged_row *row)
{
    struct reading_job *job = context;
    struct logged_row corrected = *row;
    correct_time(job, &corrected.time);
    return is_shown(job, &corrected.time) ? pivot_add(job->pivot, &corrected) : LINE_TAKEN;
}

static bool take_progress(void *context, uint64_t done, uint64_t total)
{
    const struct reading_job *job = context;
    return (!job->on_progress || job->on_progress(job->owner, done, total)) && !job->is_past_range;
}

static bool recognises(void *context, const struct frame *frame)
{
    const struct table *table = ((struct reading_job *)context)->context->table;
    const struct message *message = table_frame(table, frame->id);
    return message ? message->length == frame->length : table->reply_index_of_id[frame->id];
}

/* Whether a file that could not be read is simply not a log, and is skipped without an error. A
 * PID_ file that cannot be read is an error even in a folder, unless it is empty. */
static bool is_no_log(const struct reading_job *job, const struct log_file *file)
{
    const struct span name = span_of(basename(file->path));
    const bool of_frames = job->context->table->transport == TRANSPORT_CAN;
    if (job->summary.empty)
        return file->in_folder || job->context->settings->operand_count > 1;
    if (!file->in_folder || file->values_only ||
        (of_frames && span_starts(name, "PID_") && job->summary.kind != LOG_VALUES))
        return false;
    return job->summary.kind != LOG_FRAMES ||
           (span_starts(name, "Info_") && !job->summary.tally.count[LINE_TAKEN]);
}

/* Notes it if the log, which was read after `since_us`, is of the modules' bus and the table is
 * not. A report, whose pipeline holds other logs too, does not count such a log: it has nothing on
 * the car. One that was named is an error there. */
static enum read_result note_module_bus(struct reading_job *job, const struct log_file *file,
                                        int64_t since_us)
{
    const struct pipeline *pipeline = job->pipeline;
    char *notes = job->summary.notes;
    /* The pipeline forgets what it has heard when time runs backwards. */
    if (!heard_only_module_bus(pipeline->options.table, pipeline->heard_us,
                               pipeline->now.us < since_us ? NEVER : since_us))
        return READ_DONE;
    if (!job->for_report) {
        text_append(notes, sizeof job->summary.notes, "%s" MODULE_BUS_HINT, notes[0] ? "; " : "");
        return READ_DONE;
    }
    job->summary = (struct reader_summary){.notes = NO_REPORT_ON_MODULES};
    if (file->in_folder) {
        log_info("%s: " NO_REPORT_ON_MODULES, log_name(file));
        return READ_DONE;
    }
    fail(&job->error, "%s: " NO_REPORT_ON_MODULES, log_name(file));
    return READ_FAILED;
}

static enum read_result read_frames(struct reading_job *job, const struct log_file *file,
                                    bool has_range)
{
    struct source *source = open_log(file);
    if (!source) {
        fail(&job->error, "%s: %s", log_name(file), strerror(errno));
        return READ_FAILED;
    }
    const struct reader_options options = reading_options(job->context->settings, file);
    const struct reader_output output = {
        .context = job,
        .on_frame = job->mask_vin || job->correction_us || has_range ? take_changed_frame
                    : job->wants_time                                ? take_wanted_frame
                                                                     : take_frame,
        .on_row = job->pivot && !file->in_folder ? take_row : NULL,
        .on_text = job->context->table->transport == TRANSPORT_CAN ? NULL : take_text,
        .on_progress = take_progress,
        .recognises = recognises,
    };
    const int64_t since_us = job->pipeline->now.us;
    struct reader *reader = reader_new(&options, &output);
    job->reader = reader;
    while (reader_step(reader, source)) {
    }
    const bool done = conclude_file(reader, source, file, &job->summary, &job->error);
    job->reader = NULL;
    reader_free(reader);
    const bool only_cut = source_is_cut(source) && job->summary.empty && !options.strict;
    const bool source_failed = source_error(source) && (file->size || file->cached) && !only_cut;
    close_log(file, source);
    if (done)
        return job->is_outside_range ? READ_DONE : note_module_bus(job, file, since_us);
    return !source_failed && is_no_log(job, file) ? READ_NO_LOG : READ_FAILED;
}

/* Whether all that is wrong with the log is that its end is missing. The reader then has one note
 * that says so, or one damaged line, or both. */
static bool is_merely_cut(const struct reader_summary *summary)
{
    const struct span notes = span_of(summary->notes);
    const uint64_t damaged = tally_damaged(&summary->tally);
    if (notes.size)
        return span_has(notes, "cut short") && !span_has(notes, "; ") && damaged <= 1;
    return damaged == 1 && summary->tally.count[DAMAGE_CUT];
}

/* A logger locks the files that it has open. */
static bool is_being_written(const struct log_file *file)
{
    const int fd = open(file->path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    if (fd < 0)
        return false;
    const bool is_locked = flock(fd, LOCK_SH | LOCK_NB) != 0 && errno == EWOULDBLOCK;
    close(fd);
    return is_locked;
}

static unsigned remarks_on(const struct reading_job *job, const struct log_file *file)
{
    const bool among_others = file->in_folder || job->context->settings->operand_count > 1;
    return (job->correction_us ? 1U << REMARK_CLOCK_CORRECTED : 0) |
           (file->clock.unsynchronised ? 1U << REMARK_CLOCK_UNSYNCHRONISED : 0) |
           (among_others && is_merely_cut(&job->summary) ? 1U << REMARK_CUT_SHORT : 0);
}

enum read_result read_log(struct reading_job *job, const struct log_file *file)
{
    enum read_result result = READ_DONE;
    job->correction_us = file->clock.correction_us;
    job->supply = &file->supply;
    job->supply_at = 0;
    job->supply_due_us = file->supply.count ? file->supply.list[0].us : INT64_MAX;
    const bool has_range = begin_range(job);
    if (!file->values_only)
        result = read_frames(job, file, has_range);
    else if (!read_values(job, file))
        result = is_no_log(job, file) ? READ_NO_LOG : READ_FAILED;
    job->remarks = result == READ_DONE     ? remarks_on(job, file)
                   : result == READ_NO_LOG ? 1U << REMARK_PASSED_OVER
                                           : 0;
    if (job->remarks & 1U << REMARK_CUT_SHORT) {
        job->summary.notes[0] = '\0';
        if (is_being_written(file))
            job->remarks &= ~(1U << REMARK_CUT_SHORT);
    }
    return result;
}

void begin_unsynchronised_log(struct pipeline *pipeline)
{
    pipeline_idle(pipeline, pipeline->now.us + 1);
    model_interrupt(pipeline->model);
}

static bool has_heard_any(const struct car *car)
{
    for (size_t i = 0; i < car->table->signal_count; i++)
        if (car->readings[i].time_us != NEVER)
            return true;
    return car->backlog_size > 0;
}

/* A folder may hold logs of both kinds, so nothing is said of its logs. */
void warn_of_unused_start(const struct reading_job *job, const struct log_file *file)
{
    if (job->context->settings->start && job->summary.times == STAMP_DATED && !file->in_folder)
        log_info("--start has no effect on %s, which has dates", log_name(file));
}

void print_read_summary(const struct reading_job *job, const struct log_file *file)
{
    const struct car *car = &job->pipeline->car;
    char damage[2 * MESSAGE_SIZE];
    if (job->is_outside_range && !file->in_folder)
        log_info("%s: nothing in it lies between --from and --to", log_name(file));
    if (job->summary.notes[0])
        log_info("%s: %s", log_name(file), job->summary.notes);
    const bool in_remark =
        job->remarks & 1U << REMARK_CUT_SHORT && !job->summary.tally.count[LINE_OVERFLOW];
    if (!in_remark && describe_damage(&job->summary.tally, damage, sizeof damage))
        log_info("%s: %s", log_name(file), damage);
    for (size_t kind = 0; kind < REPLY_ERRORS; kind++)
        if (car->reply_errors[kind])
            log_info("%s: %s (%" PRIu64 " in all)", log_name(file), car->reply_error_text[kind],
                     car->reply_errors[kind]);
    if (car->foreign_text[0])
        log_info("%s: %s", log_name(file), car->foreign_text);
    if (job->pipeline->frames && !has_heard_any(car) &&
        !heard_only_module_bus(car->table, job->pipeline->heard_us, NEVER))
        log_info("%s: no frame carries a signal of the loaded table; see --table", log_name(file));
    warn_of_unused_start(job, file);
    if (job->summary.times != STAMP_DATED && !job->context->settings->start &&
        job->pipeline->frames)
        log_info("%s: %s; --start gives it a beginning", log_name(file),
                 job->summary.times == STAMP_NONE
                     ? "the log has no times, so records are spaced by the messages' usual periods"
                     : "the log has no date, so its times count from 1970");
}
