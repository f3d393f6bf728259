/* The sets of files as an output. A spell of disk errors is reported when it begins, and again with
 * the lines lost when it ends. */
#include "log_outputs.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

/* Compressed files are flushed less often than at every view, because each flush costs some bytes.
 * With the wait for the next view, this stays under a second. */
#define COMPRESSED_FLUSH_US (700 * MILLISECOND)

static void pass_note(void *context, bool warning, const char *text)
{
    outputs_note(context, warning ? NOTE_WARNING : NOTE_INFO, "%s", text);
}

static void write_headers(struct log_files *files)
{
    files->sets++;
    file_outputs_open(&files->set, files->outputs->context, files->sinks, files->decimal, false);
    disk_flush(files->disk);
}

static void *open_files(struct outputs *outputs, struct error *error)
{
    const struct context *context = outputs->context;
    struct log_files *files = must_alloc(1, sizeof *files);
    /* Trying the simulator must not cost real drives. */
    const bool limits = !outputs->simulated || option_given(context->settings, "max-folder-size");
    struct disk_options options = {.folder = outputs->folder,
                                   .compress = context->settings->compress,
                                   .may_wait = outputs->may_wait,
                                   .deletable = true,
                                   .max_folder_mb =
                                       limits ? context->settings->max_folder_mb : UNKNOWN,
                                   .on_note = pass_note,
                                   .context = outputs};
    for (enum file_kind kind = 0; kind < FILE_KINDS; kind++)
        options.wanted[kind] = context_wants_file(context, kind, true);
    *files = (struct log_files){.outputs = outputs, .decimal = context_decimal(context, '\0')};
    files->disk = disk_open(&options, outputs->now, files->sinks, error);
    if (!files->disk) {
        free(files);
        return NULL;
    }
    write_headers(files);
    return files;
}

void files_next_set(struct log_files *files, bool shares_clock)
{
    disk_next_set(files->disk, files->outputs->now, shares_clock);
    file_outputs_free(&files->set);
    write_headers(files);
}

static void write_frame(void *self, const struct frame *frame, size_t message_index)
{
    obdzero_write_frame(&((struct log_files *)self)->set.obdzero, frame, message_index);
}

static void write_record(void *self, const struct record *record)
{
    file_outputs_write_record(&((struct log_files *)self)->set, record);
}

static void write_note(void *self, struct stamp time, enum note_kind kind, const char *text)
{
    struct log_files *files = self;
    if (kind != NOTE_ROUTINE)
        obdzero_write_info(&files->set.obdzero, time, kind == NOTE_DIALOGUE, text);
}

static void report_error(struct log_files *files, int error)
{
    if (!error)
        text_format(files->error_text, sizeof files->error_text,
                    "the disk cannot keep up, and lines are being lost");
    else
        text_format(files->error_text, sizeof files->error_text,
                    "%s: cannot write to %s (%s). Logging resumes by itself when %s",
                    is_disk_full(error) ? "disk full" : "disk error", files->outputs->folder,
                    strerror(error), is_disk_full(error) ? "there is room" : "the disk recovers");
    outputs_note(files->outputs, NOTE_WARNING, "%s", files->error_text);
}

static void report_recovery(struct log_files *files, const struct disk_tally *tally)
{
    const uint64_t lost = tally->lost_lines - files->reported.lost_lines;
    const bool rewritten = tally->failed_syncs != files->reported.failed_syncs &&
                           tally->unfinished_files == files->reported.unfinished_files;
    char loss[64] = "";
    if (lost || tally->failed_syncs == files->reported.failed_syncs)
        text_format(loss, sizeof loss, "; %" PRIu64 " line%s lost", lost,
                    lost == 1 ? " was" : "s were");
    files->error_text[0] = '\0';
    files->reported = *tally;
    outputs_note(files->outputs, NOTE_INFO, "writing resumed%s%s",
                 rewritten ? ", and what the disk failed to store has been written again" : "",
                 loss);
}

/* A spell of errors may have come and gone since the last view, so the counts are compared too. */
static void check_disk(void *self, const struct view *view)
{
    struct log_files *files = self;
    const struct disk_status status = disk_poll(files->disk);
    const bool has_error = status.failing || status.tally.faults != files->status.tally.faults;
    const bool failing =
        has_error || status.dropping || status.tally.lost_lines != files->status.tally.lost_lines;
    files->status = status;
    if (failing && !files->error_text[0])
        report_error(files, has_error ? status.tally.error : 0);
    else if (!failing && files->error_text[0])
        report_recovery(files, &status.tally);
    if (files->outputs->context->settings->compress &&
        llabs(view->source.now_us - files->flushed_us) < COMPRESSED_FLUSH_US)
        return;
    files->flushed_us = view->source.now_us;
    disk_flush(files->disk);
}

/* The files stay in the list until the disk has caught up, so that Info_ gets its last notes. */
void files_close(struct log_files *files, bool keep_data, char summary[MESSAGE_SIZE],
                 struct error *failure)
{
    disk_settle(files->disk);
    const uint64_t lost = disk_poll(files->disk).tally.lost_lines - files->reported.lost_lines;
    if (lost)
        outputs_note(files->outputs, NOTE_FOR_FILE, "%" PRIu64 " line%s lost", lost,
                     lost == 1 ? " was" : "s were");
    if (summary[0])
        outputs_note(files->outputs, NOTE_FOR_FILE, "%s", summary);
    outputs_close(files->outputs, &files_output);
    const struct disk_status status = disk_close(files->disk, keep_data, failure);
    text_append(summary, MESSAGE_SIZE, " in %s/*_%s.*%s", files->outputs->folder, status.stamp,
                status.sets > 1 ? " and earlier sets" : "");
    file_outputs_free(&files->set);
    free(files);
}

const struct output files_output = {
    .open = open_files,
    .frame = write_frame,
    .record = write_record,
    .view = check_disk,
    .note = write_note,
};
