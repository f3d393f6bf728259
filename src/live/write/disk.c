/* The caller's side of the disk. It only queues lines and changes of set for disk_thread.c. When
 * too much is waiting, whole lines are dropped and counted. That happens before compression, so a
 * gzip stream stays valid. */
#include "disk_thread.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

/* Most bytes that may wait for each file. PID_ gets the most, because the other files can be made
 * again from its frames. */
enum { FRAMES_BACKLOG = 1024 * 1024, OTHER_BACKLOG = 192 * 1024 };

/* A set's header is never dropped, since the file could not be read without it. */
static int queue_lines(void *context, const char *bytes, size_t size)
{
    struct disk_sink *sink = context;
    struct disk *disk = sink->disk;
    size_t *held = &disk->held_bytes[sink->kind];
    const size_t limit = sink->kind == FILE_PID ? FRAMES_BACKLOG : OTHER_BACKLOG;
    const uint64_t lines = count_lines((struct span){bytes, size});
    const struct disk_task task = {.action = TASK_WRITE,
                                   .kind = sink->kind,
                                   .size = size,
                                   .shares_clock = sink->is_about_clock};
    pthread_mutex_lock(&disk->worker.lock);
    while (disk->options.may_wait && !disk->published.failing && *held > limit / 4 &&
           worker_await(&disk->worker)) {
    }
    sink->dropping = *held >= limit && !sink->needs_header;
    if (!sink->dropping) {
        backlog_append(&disk->worker.waiting, &task, sizeof task);
        backlog_append(&disk->worker.waiting, bytes, size);
        *held += size;
    }
    worker_unlock(&disk->worker);
    sink->needs_header = false;
    disk->lines += lines;
    disk->dropped_lines += sink->dropping ? lines : 0;
    return 0;
}

struct disk *disk_open(const struct disk_options *options, struct stamp start,
                       struct sink *sinks[FILE_KINDS], struct error *error)
{
    struct disk *disk = must_alloc(1, sizeof *disk);
    disk->options = *options;
    if (!set_files_create(&disk->set, options, start, &disk->status.tally, error)) {
        free(disk);
        return NULL;
    }
    disk->options.folder = disk->folder = must_copy(options->folder);
    for (enum file_kind kind = 0; kind < FILE_KINDS; kind++) {
        disk->sinks[kind] = (struct disk_sink){.disk = disk, .kind = kind};
        sinks[kind] = options->wanted[kind] ? &disk->sinks[kind].sink : NULL;
        if (sinks[kind])
            sink_open(sinks[kind], queue_lines, &disk->sinks[kind]);
    }
    worker_start(&disk->worker, "disk", run_disk, disk);
    disk->worker.stall_limit_us = HUNG_DISK_US;
    return disk;
}

void disk_flush(struct disk *disk)
{
    for (size_t kind = 0; kind < FILE_KINDS; kind++)
        sink_flush(&disk->sinks[kind].sink);
}

void disk_settle(struct disk *disk)
{
    disk_flush(disk);
    pthread_mutex_lock(&disk->worker.lock);
    for (size_t kind = 0; kind < FILE_KINDS; kind++)
        while (disk->held_bytes[kind] && !disk->published.failing && worker_await(&disk->worker)) {
        }
    pthread_mutex_unlock(&disk->worker.lock);
}

static void queue_task(struct disk *disk, struct disk_task task)
{
    disk_flush(disk);
    pthread_mutex_lock(&disk->worker.lock);
    backlog_append(&disk->worker.waiting, &task, sizeof task);
    worker_unlock(&disk->worker);
}

void disk_flush_clock_note(struct disk *disk)
{
    disk->sinks[FILE_INFO].is_about_clock = true;
    sink_flush(&disk->sinks[FILE_INFO].sink);
    disk->sinks[FILE_INFO].is_about_clock = false;
}

void disk_next_set(struct disk *disk, struct stamp start, bool shares_clock)
{
    queue_task(disk, (struct disk_task){
                         .action = TASK_NEXT_SET, .start = start, .shares_clock = shares_clock});
    for (size_t kind = 0; kind < FILE_KINDS; kind++)
        disk->sinks[kind].needs_header = true;
}

void disk_rename_set(struct disk *disk, struct stamp start)
{
    queue_task(disk, (struct disk_task){.action = TASK_RENAME, .start = start});
}

void disk_save_state(struct disk *disk, const struct settings *state)
{
    pthread_mutex_lock(&disk->worker.lock);
    free(disk->device);
    disk->state = *state;
    disk->state.device = disk->device = must_copy(state->device);
    worker_unlock(&disk->worker);
}

struct disk_status disk_poll(struct disk *disk)
{
    pthread_mutex_lock(&disk->worker.lock);
    struct disk_status status = disk->published;
    status.busy_us = disk->worker.progress_us;
    for (size_t kind = 0; kind < FILE_KINDS; kind++)
        status.dropping |= disk->sinks[kind].dropping && disk->held_bytes[kind];
    pthread_mutex_unlock(&disk->worker.lock);
    worker_take_notes(&disk->worker, disk->options.on_note, disk->options.context);
    status.tally.lost_lines += disk->dropped_lines;
    return status;
}

static void add_count(struct error *failure, uint64_t count, const char *fate, const char *folder)
{
    if (count)
        text_append(failure->text, sizeof failure->text, "%s%" PRIu64 " line%s %s %s",
                    failure->text[0] ? ", and " : "", count, plural(count), fate, folder);
}

static void describe_failure(const struct disk_status *status, uint64_t lines, const char *folder,
                             struct error *failure)
{
    const struct disk_tally *tally = &status->tally;
    const int error = tally->fault ? tally->fault : tally->error;
    const char *cause = error ? strerror(error) : "the disk was too slow";
    if (!status->finished)
        cause = "the disk does not respond";
    failure->text[0] = '\0';
    add_count(failure, tally->lost_lines, "could not be written to", folder);
    add_count(failure, lines - tally->stored_lines - tally->lost_lines, "may not have reached",
              folder);
    if (failure->text[0])
        text_append(failure->text, sizeof failure->text, ": %s", cause);
    else if (!status->finished || tally->unfinished_files)
        fail(failure, "the files in %s could not be finished: %s", folder, cause);
    else if (status->deleted_set)
        fail(failure, "files in %s were deleted while in use, and their last lines are lost",
             folder);
    else if (tally->fault)
        fail(failure,
             "writing to %s failed at times (%s). A sync has since confirmed every line, but "
             "check the disk",
             folder, cause);
}

struct disk_status disk_close(struct disk *disk, bool keep_data, struct error *failure)
{
    disk_flush(disk);
    disk->keep_data = keep_data; /* The thread reads it only once it has seen `closing`. */
    const bool ended = worker_close(&disk->worker);
    const struct disk_status status = disk_poll(disk);
    describe_failure(&status, disk->lines, disk->options.folder, failure);
    if (!ended && status.finished && disk->options.on_note)
        disk->options.on_note(disk->options.context, true,
                              "the state will not be remembered: the disk does not respond");
    for (size_t kind = 0; kind < FILE_KINDS; kind++)
        sink_free(&disk->sinks[kind].sink);
    if (ended) {
        free(disk->folder);
        free(disk);
    }
    return status;
}
