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
    struct sink sink;
    struct rows rows;
    bool warned;
};

static struct stream *open_stream(struct outputs *outputs, int fd, size_t backlog)
{
    struct stream *stream = must_alloc(1, sizeof *stream);
    stream->outputs = outputs;
    spool_open(&stream->sink, fd, backlog, outputs->may_wait);
    return stream;
}

static void *open_rows(struct outputs *outputs, struct error *error)
{
    const struct context *context = outputs->context;
    (void)error;
    if (outputs->terminal_taken)
        return NULL;
    struct stream *stream = open_stream(outputs, STDOUT_FILENO, ROW_BACKLOG);
    stream->rows = context_rows(context, &stream->sink, &context->columns, outputs->selection);
    return stream;
}

static void write_frame(void *self, const struct frame *frame, size_t slot)
{
    struct stream *stream = self;
    (void)slot;
    if (stream->rows.format == FORMAT_CANDUMP)
        write_candump(&stream->sink, frame);
}

static void write_record(void *self, const struct record *record)
{
    rows_write_record(&((struct stream *)self)->rows, record);
}

static void flush_rows(void *self, const struct view *view)
{
    struct stream *stream = self;
    const struct spool_status status = spool_flush(&stream->sink);
    (void)view;
    if (stream->warned || (!status.error && !status.dropped_lines))
        return;
    stream->warned = true;
    if (status.error)
        outputs_note(stream->outputs, NOTE_INFO, "standard output %s (%s); recording goes on",
                     status.closed ? "is closed" : "cannot be written", strerror(status.error));
    else
        outputs_note(stream->outputs, NOTE_WARNING,
                     "standard output is not being read, so rows are left out of it; the files "
                     "have them all");
}

static bool close_rows(void *self)
{
    struct stream *stream = self;
    const struct spool_status status = spool_close(&stream->sink);
    const bool failed =
        status.error && !status.closed && (!is_disk_full(status.error) || status.dropped_lines);
    if (status.dropped_lines && !status.closed)
        outputs_note(stream->outputs, NOTE_WARNING, "%" PRIu64 " row%s left out of standard output",
                     status.dropped_lines, status.dropped_lines == 1 ? " was" : "s were");
    if (failed)
        outputs_note(stream->outputs, NOTE_WARNING, "cannot write to standard output: %s",
                     strerror(status.error));
    rows_free(&stream->rows);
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
    const bool is_dialogue = kind == NOTE_DIALOGUE || kind == NOTE_ROUTINE;
    (void)time;
    if ((is_dialogue && !stream->outputs->context->settings->verbose) ||
        (stream->outputs->terminal_taken && isatty(STDERR_FILENO)))
        return;
    sink_printf(&stream->sink, "mievlog: %s\n", text);
    sink_flush(&stream->sink);
}

static bool close_messages(void *self)
{
    struct stream *stream = self;
    const uint64_t dropped = spool_flush(&stream->sink).dropped_lines;
    if (dropped)
        sink_printf(&stream->sink, "mievlog: %" PRIu64 " message%s left out of standard error\n",
                    dropped, dropped == 1 ? " was" : "s were");
    spool_close(&stream->sink);
    free(stream);
    return true;
}

const struct output messages_output = {
    .open = open_messages,
    .note = write_message,
    .close = close_messages,
};
