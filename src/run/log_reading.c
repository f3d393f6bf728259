/* One log, from its file into a pipeline. */
#include "mievlog/run/logs.h"

#include "mievlog/driver/drivers.h"

#include <inttypes.h>
#include <string.h>
#include <unistd.h>

static enum verdict take_frame(void *context, const struct frame *frame)
{
    return pipeline_frame(((struct reading_job *)context)->pipeline, frame);
}

static enum verdict take_new_frame(void *context, const struct frame *frame)
{
    struct reading_job *job = context;
    if (frame->time.us <= job->skip_until_us)
        return LINE_TAKEN;
    job->skip_until_us = NEVER;
    return pipeline_frame(job->pipeline, frame);
}

enum verdict decode_text(struct pipeline *pipeline, struct stamp time, struct span text,
                         bool unfinished)
{
    const struct table *table = pipeline->options.table;
    const bool of_gauge = table->transport == TRANSPORT_I2C;
    struct parsed_text parsed;
    const enum verdict verdict = driver_parse(table, text, unfinished, &parsed);
    if (verdict == LINE_TAKEN)
        pipeline_packet(pipeline, time, parsed.message,
                        &(struct packet){.bytes = parsed.bytes,
                                         .numbers = of_gauge ? NULL : parsed.numbers,
                                         .end = parsed.count});
    return verdict;
}

static enum verdict take_text(void *context, struct stamp time, struct span text, bool unfinished)
{
    return decode_text(((struct reading_job *)context)->pipeline, time, text, unfinished);
}

static enum verdict take_row(void *context, const struct logged_row *row)
{
    const struct reading_job *job = context;
    return job->on_row(job->owner, row);
}

static bool take_progress(void *context, uint64_t done, uint64_t total)
{
    const struct reading_job *job = context;
    return !job->on_progress || job->on_progress(job->owner, done, total);
}

/* A file that is named like a log and is none has gone wrong, and the owner should know. */
static bool is_no_log(const struct reading_job *job, const struct log_file *file)
{
    const struct span name = span_of(basename(file->path));
    const bool of_frames = job->context->table->transport == TRANSPORT_CAN;
    if (!file->in_folder || (of_frames && span_starts(name, "PID_")) ||
        access(file->path, R_OK) != 0)
        return false;
    return job->summary.kind != LOG_FRAMES ||
           (span_starts(name, "Info_") && !job->summary.tally.count[LINE_TAKEN]);
}

enum read_result read_log(struct reading_job *job, const struct log_file *file)
{
    const struct settings *settings = job->context->settings;
    const struct reader_options options = {log_name(file), settings->strict, settings->date_order};
    const struct reader_output output = {
        .context = job,
        .on_frame = job->skip_until_us ? take_new_frame : take_frame,
        .on_row = job->on_row && !file->in_folder ? take_row : NULL,
        .on_text = job->context->table->transport == TRANSPORT_CAN ? NULL : take_text,
        .on_progress = take_progress,
    };
    struct reader *reader = reader_new(&options, &output);
    job->reader = reader;
    const bool done = reader_read_file(reader, file->path, &job->error);
    job->summary = *reader_summary(reader);
    job->reader = NULL;
    reader_free(reader);
    return done ? READ_DONE : is_no_log(job, file) ? READ_NO_LOG : READ_FAILED;
}

bool describe_damage(const struct tally *tally, char *to, size_t size)
{
    const uint64_t damaged = tally_damaged(tally);
    const uint64_t overflows = tally->count[LINE_OVERFLOW];
    char reasons[MESSAGE_SIZE];
    to[0] = '\0';
    tally_describe(tally, reasons, sizeof reasons);
    if (damaged)
        text_format(to, size, "%" PRIu64 " damaged line%s skipped: %s", damaged,
                    damaged == 1 ? "" : "s", reasons);
    if (overflows)
        text_append(to, size,
                    "%s%" PRIu64 " overflow%s, where the dongle or the kernel dropped frames",
                    damaged ? "; " : "", overflows, overflows == 1 ? "" : "s");
    return to[0];
}

static bool has_heard_any(const struct car *car)
{
    for (size_t i = 0; i < car->table->signal_count; i++)
        if (car->readings[i].time_us != NEVER)
            return true;
    return car->backlog_size;
}

/* The modules talk on 0x600 + 16 * module + 1 to 4. */
static bool hears_inner_bus(const struct pipeline *pipeline)
{
    const size_t slot = table_slot(pipeline->options.table, &(struct frame){.id = 0x611});
    return pipeline->heard_us[slot] != NEVER;
}

void tell_about_log(const struct reading_job *job, const struct log_file *file)
{
    const struct car *car = &job->pipeline->car;
    char damage[2 * MESSAGE_SIZE];
    if (describe_damage(&job->summary.tally, damage, sizeof damage))
        tell("%s: %s", log_name(file), damage);
    for (size_t kind = 0; kind < REPLY_TROUBLES; kind++)
        if (car->troubles[kind])
            tell("%s: %s (%" PRIu64 " in all)", log_name(file), car->trouble_text[kind],
                 car->troubles[kind]);
    if (hears_inner_bus(job->pipeline) && !has_heard_any(car))
        tell("%s: this is the bus inside the pack, not the car's; use the OBD socket",
             log_name(file));
    else if (job->pipeline->frames && !has_heard_any(car))
        tell("%s: no frame carries a signal of the loaded table; see --table", log_name(file));
    if (job->summary.times != STAMP_DATED && !job->context->settings->start &&
        job->pipeline->frames)
        tell("%s: %s; --start gives it a beginning", log_name(file),
             job->summary.times == STAMP_NONE
                 ? "the log has no times, so records are spaced by the messages' usual periods"
                 : "the log has no date, so its times count from 1970");
}
