/* Decodes logs to standard output, one after the other. */
#include "mievlog/batch/jobs.h"

#include "mievlog/report/plot.h"

#include <stdlib.h>
#include <unistd.h>

struct decoding {
    const struct context *context;
    const struct log_list *list;
    struct sink out;
    struct rows rows;
    struct pipeline pipeline;
    struct pivot pivot;
    struct plot *plot; /* NULL unless charts are wanted. */
    bool has_records;
    struct progress progress;
    uint64_t bytes_before;
    size_t logs, failures;
    struct remarks remarks;
};

static void write_record(void *context, const struct record *record)
{
    struct decoding *decoding = context;
    decoding->has_records = true;
    rows_write_record(&decoding->rows, record);
}

static void draw_record(void *plot, const struct record *record)
{
    plot_add(plot, record);
}

/* The rows then go to a plot, which the caller must write and free. */
static struct plot *divert_to_plot(struct rows *rows)
{
    rows->draw = draw_record;
    return rows->drawing = plot_new(rows->columns, rows->selection);
}

static void write_plot(const struct plot *plot, const struct rows *rows, struct decoding *decoding)
{
    for (size_t i = 0; decoding->context->settings->fields && i < rows->selection->count; i++) {
        const char *reason = plot_empty_reason(plot, i);
        if (reason)
            log_info("%s %s", rows->columns->list[rows->selection->indexes[i]].name, reason);
    }
    plot_write(plot, &decoding->out);
}

static void write_frame(void *context, const struct frame *frame, size_t message_index)
{
    struct decoding *decoding = context;
    (void)message_index;
    if (frame->time.kind == STAMP_NONE && decoding->pipeline.frames == 1)
        sink_text(&decoding->out, "# " ESTIMATED_TIMES "\n");
    write_candump(&decoding->out, frame);
}

static bool before_read(void *owner, uint64_t done, uint64_t total)
{
    struct decoding *decoding = owner;
    /* Only a pipe has no size. Reading it may block, so flush what has been decoded first. */
    if (!total)
        sink_flush(&decoding->out);
    progress_show(&decoding->progress, decoding->bytes_before + done, decoding->list->bytes,
                  "decoded");
    return !decoding->out.error && !interruption();
}

static void decode_file(struct decoding *decoding, const struct log_file *file)
{
    struct reading_job job = {.context = decoding->context,
                              .pipeline = &decoding->pipeline,
                              .owner = decoding,
                              .mask_vin = decoding->context->settings->mask_vin,
                              .pivot = &decoding->pivot,
                              .on_progress = before_read};
    const bool frames = decoding->rows.format == FORMAT_CANDUMP;
    struct pipeline_options options = *options_for_log(decoding->context, file);
    options.follow_health = selection_needs_health(options.columns, decoding->rows.selection);
    /* A peak may last for only one frame. */
    if (decoding->plot && !option_given(decoding->context->settings, "interval"))
        options.interval_us = 0;
    pipeline_init(&decoding->pipeline, &options);
    decoding->pipeline.output = (struct pipeline_output){decoding, frames ? write_frame : NULL,
                                                         frames ? NULL : write_record};
    const enum read_result result = read_log(&job, file);
    pipeline_finish(&decoding->pipeline);
    sink_flush(&decoding->out);
    progress_clear(&decoding->progress);
    if (result == READ_DONE && !decoding->out.error)
        print_read_summary(&job, file);
    if (result == READ_FAILED && !decoding->out.error) {
        log_info("%s", job.error.text);
        decoding->failures++;
    }
    remarks_add(&decoding->remarks, decoding->out.error ? 0 : job.remarks, file->path);
    decoding->logs += result == READ_FAILED || (result == READ_DONE && !job.is_outside_range);
    decoding->bytes_before += file->size;
    pipeline_free(&decoding->pipeline);
}

static enum status draw_pivot(struct decoding *decoding, struct error *error)
{
    struct pivot *pivot = &decoding->pivot;
    struct selection selection;
    if (!columns_select(&pivot->columns, decoding->context->settings->fields, &selection, error))
        return STATUS_USAGE;
    struct rows rows = context_rows(decoding->context, &decoding->out, &pivot->columns, &selection);
    struct plot *plot = divert_to_plot(&rows);
    const bool drawn = pivot_write(pivot, &rows, error);
    if (drawn)
        write_plot(plot, &rows, decoding);
    plot_free(plot);
    rows_free(&rows);
    free(selection.indexes);
    return drawn ? STATUS_DONE : STATUS_FAILED;
}

/* Writes what had to wait for the end of the input. */
static enum status write_rest(struct decoding *decoding, struct error *error)
{
    if (decoding->pivot.columns.count)
        return decoding->plot ? draw_pivot(decoding, error)
                              : context_write_pivot(decoding->context, &decoding->pivot,
                                                    &decoding->out, error);
    if (decoding->plot)
        write_plot(decoding->plot, &decoding->rows, decoding);
    return STATUS_DONE;
}

static enum status conclude(struct decoding *decoding)
{
    const struct settings *settings = decoding->context->settings;
    struct error error;
    print_remarks(&decoding->remarks);
    if (decoding->pivot.columns.count &&
        (decoding->rows.header_written || (decoding->plot && decoding->has_records)))
        return log_error(
            STATUS_FAILED,
            "logs and files of decoded values have different columns; decode them apart");
    const enum status status = write_rest(decoding, &error);
    if (status != STATUS_DONE)
        return log_error(status, "%s", error.text);
    if (!decoding->logs && !decoding->list->unreadable)
        return fail_no_logs(settings);
    return decoding->failures || decoding->list->unreadable ? STATUS_FAILED : STATUS_DONE;
}

enum status decode_logs(const struct context *context, const struct log_list *list,
                        const struct selection *selection)
{
    struct decoding decoding = {.context = context, .list = list, .progress = progress_start()};
    sink_open_fd(&decoding.out, STDOUT_FILENO);
    decoding.rows = context_rows(context, &decoding.out, &context->columns, selection);
    if (decoding.rows.format == FORMAT_SVG)
        decoding.plot = divert_to_plot(&decoding.rows);
    decoding.progress.wanted &= !isatty(STDOUT_FILENO);
    /* Catch Ctrl-C for a pipe: it is the normal way to end one, and the last record should still be
     * written. */
    if (list->count == 1 && !list->files[0].regular)
        catch_interrupts();
    for (size_t i = 0; i < list->count && !decoding.out.error; i++)
        decode_file(&decoding, &list->files[i]);
    const enum status status = conclude(&decoding);
    plot_free(decoding.plot);
    pivot_free(&decoding.pivot);
    rows_free(&decoding.rows);
    return close_output(&decoding.out, status);
}

bool starts_with_values(const struct log_list *list)
{
    if (!list->count || !list->files[0].regular || list->files[0].in_folder)
        return false;
    struct source *source = open_log(&list->files[0]);
    const bool values = source && log_kind_of(source, list->files[0].path) == LOG_VALUES;
    close_log(&list->files[0], source);
    return values;
}
