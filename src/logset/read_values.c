/* Reads a set that has no file of frames, by merging its OBD_, Cells_ and CellTemperatures_ files.
 * Each run of OBD_ rows with one time makes a record, together with the other files' rows of that
 * time. */
#include "internal.h"

#include "mievlog/record/logged_values.h"

#include <errno.h>
#include <stdlib.h>

enum { VALUE_FILES = 3 };

/* One file, read only as far as its rows are asked for. */
struct value_file {
    struct reading_job *job;
    const struct log_file *file;
    struct source *source;
    struct reader *reader;
    struct reader_summary summary; /* Set when it has ended. */
    struct queued_row {
        struct stamp time;
        int signal;
        double value;
    } * rows;
    size_t count, next;
    bool ended, failed;
};

static int signal_of(const struct pipeline *pipeline, const struct logged_row *row)
{
    const char *current_name = row->kind == LOGGED_PARAMETER ? renamed_column(row->name) : NULL;
    if (row->kind == LOGGED_PARAMETER)
        return name_map_find(&pipeline->options.table->names,
                             current_name ? span_of(current_name) : row->name);
    if (row->kind == LOGGED_CELL)
        return pipeline->pack.cell_signals[(row->module - 1) * MODULE_CELLS + row->place - 1];
    return pipeline->pack.sensor_signals[(row->module - 1) * MODULE_SENSORS + row->place - 1];
}

/* Older versions of the app also write a cell's or a sensor's bytes when they are all 0 or all 1.
 * A frame with those gives no reading. */
static bool is_no_reading(const struct logged_row *row)
{
    const double value = row->values[0];
    return row->kind == LOGGED_CELL ? value < 2.1025 || value > 4.6025
                                    : row->kind == LOGGED_SENSOR && (value <= -50 || value >= 205);
}

static enum parse_status queue_row(void *context, const struct logged_row *row)
{
    struct value_file *value_file = context;
    struct queued_row queued_row = {row->time, signal_of(value_file->job->pipeline, row),
                                    row->values[0]};
    if (row->untimed)
        queued_row.time.kind = STAMP_NONE;
    if (queued_row.signal == NOT_FOUND || is_no_reading(row))
        return LINE_TAKEN;
    value_file->rows = must_grow(value_file->rows, value_file->count, sizeof queued_row);
    value_file->rows[value_file->count++] = queued_row;
    return LINE_TAKEN;
}

static enum parse_status refuse_frame(void *context, const struct frame *frame)
{
    (void)context;
    (void)frame;
    return DAMAGE_FOREIGN;
}

static bool show_progress(void *context, uint64_t done, uint64_t total)
{
    const struct reading_job *job = ((struct value_file *)context)->job;
    return (!job->on_progress || job->on_progress(job->owner, done, total)) && !job->is_past_range;
}

static void open_value_file(struct value_file *value_file, struct reading_job *job,
                            const struct log_file *file)
{
    *value_file =
        (struct value_file){.job = job, .file = file, .source = file ? open_log(file) : NULL};
    value_file->ended = !value_file->source;
    value_file->failed = file && !value_file->source;
    if (value_file->failed)
        fail(&job->error, "%s: %s", file->path, strerror(errno));
    if (value_file->ended)
        return;
    const struct reader_options options = reading_options(job->context->settings, file);
    value_file->reader = reader_new(
        &options, &(struct reader_output){.context = value_file,
                                          .on_frame = refuse_frame,
                                          .on_row = queue_row,
                                          .on_progress = file->values_only ? show_progress : NULL});
}

static const struct queued_row *next_row(struct value_file *value_file)
{
    struct error error;
    while (value_file->next == value_file->count && !value_file->ended) {
        value_file->next = value_file->count = 0;
        value_file->ended = !reader_step(value_file->reader, value_file->source);
        /* An empty companion is no error, since some cars do not send their cells' values. */
        if (value_file->ended &&
            !conclude_file(value_file->reader, value_file->source, value_file->file,
                           &value_file->summary, &error) &&
            (value_file->file->values_only || !value_file->summary.empty)) {
            value_file->failed = true;
            value_file->job->error = error;
        }
    }
    return value_file->next < value_file->count ? &value_file->rows[value_file->next] : NULL;
}

/* Adds the rows of time `us` to `values`, or skips them if that is NULL. A companion's earlier rows
 * are dropped; in the OBD_ file, an earlier time begins a new record. */
static void take_until(struct value_file *value_file, int64_t us, struct logged_values *values)
{
    for (const struct queued_row *row; (row = next_row(value_file)) && row->time.us <= us;
         value_file->next++) {
        if (row->time.us < us && value_file->file->values_only)
            break;
        if (row->time.us == us && values)
            logged_add(values, row->signal, row->value);
    }
}

bool read_values(struct reading_job *job, const struct log_file *file)
{
    struct value_file value_files[VALUE_FILES];
    struct logged_values values;
    bool ok = true;
    logged_init(&values, job->pipeline);
    for (size_t i = 0; i < VALUE_FILES; i++)
        open_value_file(&value_files[i], job, i ? file->companions[i - 1] : file);
    for (const struct queued_row *first; (first = next_row(&value_files[0]));) {
        const int64_t recorded_us = first->time.us;
        struct stamp time = first->time;
        correct_time(job, &time);
        const bool wanted = is_wanted(job, &time);
        for (size_t i = 0; i < VALUE_FILES; i++)
            take_until(&value_files[i], recorded_us, wanted ? &values : NULL);
        if (wanted) {
            logged_end_record(&values, time);
            pass_supply(job, recorded_us);
        }
    }
    job->summary = value_files[0].summary;
    for (size_t i = 0; i < VALUE_FILES; i++) {
        if (i && value_files[i].reader)
            tally_add(&job->summary.tally, &reader_summary(value_files[i].reader)->tally);
        ok &= !value_files[i].failed;
        reader_free(value_files[i].reader);
        close_log(value_files[i].file, value_files[i].source);
        free(value_files[i].rows);
    }
    logged_free(&values);
    return ok;
}
