/* Rows on standard output and messages on standard error, as outputs. Each has a spool, so that a
 * reader that stalls holds up nothing else. */
#include "log_outputs.h"
#include "write/spool.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* The bytes that may wait before lines are dropped. */
enum { ROW_BACKLOG = 512 * 1024, MESSAGE_BACKLOG = 128 * 1024 };

struct stream {
    struct outputs *outputs;
    struct spool spool;
    struct rows rows;
    bool warned;
};

static struct stream *open_stream(struct outputs *outputs, int fd, size_t backlog)
{
    struct stream *stream = must_alloc(1, sizeof *stream);
    stream->outputs = outputs;
    spool_open(&stream->spool, fd, backlog, outputs->may_wait);
    return stream;
}

static void *open_rows(struct outputs *outputs, struct error *error)
{
    const struct context *context = outputs->context;
    (void)error;
    if (outputs->terminal_taken)
        return NULL;
    struct stream *stream = open_stream(outputs, STDOUT_FILENO, ROW_BACKLOG);
    stream->rows =
        context_rows(context, &stream->spool.sink, &context->columns, outputs->selection);
    return stream;
}

static void write_frame(void *self, const struct frame *frame, size_t message_index)
{
    struct stream *stream = self;
    (void)message_index;
    if (stream->rows.format == FORMAT_CANDUMP)
        write_candump(&stream->spool.sink, frame);
}

static void write_record(void *self, const struct record *record)
{
    rows_write_record(&((struct stream *)self)->rows, record);
}

static void flush_rows(void *self, const struct view *view)
{
    struct stream *stream = self;
    sink_flush(&stream->spool.sink);
    const int error = stream->spool.error;
    (void)view;
    if (stream->warned || (!error && !stream->spool.dropped_lines))
        return;
    stream->warned = true;
    if (error)
        outputs_note(stream->outputs, NOTE_INFO, "standard output %s (%s); recording goes on",
                     spool_lost_reader(&stream->spool, error) ? "is closed" : "cannot be written",
                     strerror(error));
    else
        outputs_note(stream->outputs, NOTE_WARNING,
                     "standard output is not being read, so rows are left out of it; the files "
                     "have them all");
}

static bool close_rows(void *self)
{
    struct stream *stream = self;
    const bool ended = spool_close(&stream->spool);
    const uint64_t dropped = stream->spool.dropped_lines;
    const int error = stream->spool.error;
    const bool closed = spool_lost_reader(&stream->spool, error);
    const bool failed = error && !closed && (!is_disk_full(error) || dropped);
    if (dropped && !closed)
        outputs_note(stream->outputs, NOTE_WARNING, "%" PRIu64 " row%s left out of standard output",
                     dropped, dropped == 1 ? " was" : "s were");
    if (failed)
        outputs_note(stream->outputs, NOTE_WARNING, "cannot write to standard output: %s",
                     strerror(error));
    rows_free(&stream->rows);
    if (ended)
        free(stream);
    return !failed;
}

const struct output rows_output = {
    .open = open_rows,
    .frame = write_frame,
    .record = write_record,
    .view = flush_rows,
    .close = close_rows,
};

static void *open_messages(struct outputs *outputs, struct error *error)
{
    (void)error;
    return open_stream(outputs, STDERR_FILENO, MESSAGE_BACKLOG);
}

static void write_message(void *self, struct stamp time, enum note_kind kind, const char *text)
{
    struct stream *stream = self;
    (void)time;
    if (kind == NOTE_FOR_FILE ||
        (is_dialogue(kind) && !stream->outputs->context->settings->verbose) ||
        (stream->outputs->terminal_taken && isatty(STDERR_FILENO)))
        return;
    sink_printf(&stream->spool.sink, "mievlog: %s\n", text);
    sink_flush(&stream->spool.sink);
}

/* On a terminal, the run's verdict comes last. */
static bool close_messages(void *self)
{
    struct stream *stream = self;
    const struct pipeline *pipeline = stream->outputs->pipeline;
    const uint64_t dropped = stream->spool.dropped_lines;
    if (isatty(STDERR_FILENO) && pipeline->health && pipeline->frames)
        health_page_print(&stream->spool.sink, pipeline, stream->outputs->controls.miles);
    if (dropped)
        sink_printf(&stream->spool.sink,
                    "mievlog: %" PRIu64 " message%s left out of standard error\n", dropped,
                    dropped == 1 ? " was" : "s were");
    if (spool_close(&stream->spool))
        free(stream);
    return true;
}

const struct output messages_output = {
    .open = open_messages,
    .note = write_message,
    .close = close_messages,
};
