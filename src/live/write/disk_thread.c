/* The disk's thread. It works through one queue in order, and syncs in line, so a slow sync delays
 * the next write. Between two syncs it always writes what has come. */
#include "disk_thread.h"

#include <errno.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>

#define SYNC_EVERY_US (2 * SECOND)
/* Most bytes of a file that are kept in memory while they wait for a sync. That is minutes of data,
 * so only failing syncs or a simulator at full speed reach it. */
enum { UNCONFIRMED_LIMIT = 2 * 1024 * 1024 };
/* The tries to finish a set: for 10 s if the next set is waiting, and fewer at the exit. */
enum { SET_TRIES = 40, LAST_TRIES = 4 };

/* Tells the caller how things stand, and makes room in the queue for each file that has caught
 * up. */
static void publish(struct disk *disk)
{
    disk->status.failing = !disk->set.count && !disk->status.finished;
    pthread_mutex_lock(&disk->worker.lock);
    for (size_t kind = 0; kind < FILE_KINDS; kind++) {
        const struct synced_file *file = disk->set.of_kind[kind];
        disk->status.failing |= file && (file->write_failed || file->sync_failed);
        if (file && (file->size < file->added.bytes || file->tail.size >= UNCONFIRMED_LIMIT))
            continue;
        disk->held_bytes[kind] -= disk->added_bytes[kind];
        disk->added_bytes[kind] = 0;
    }
    disk->published = disk->status;
    disk->worker.progress_us = monotonic_us();
    worker_unlock(&disk->worker);
}

static void write_files(struct disk *disk)
{
    for (size_t i = 0; i < disk->set.count; i++)
        synced_file_write(&disk->set.files[i]);
    if (set_files_were_deleted(&disk->set))
        disk->status.deleted_set = disk->status.sets;
    if (set_files_are_large(&disk->set))
        disk->status.large_set = disk->status.sets;
    if (!disk->worker.closing)
        folder_room_check(disk);
    publish(disk);
}

static bool needs_sync(const struct set_files *set, const struct synced_file *file)
{
    return !file->must_rewind && (file->written.bytes > file->confirmed.bytes ||
                                  file->sync_failed || (set->names_unsynced && file == set->files));
}

static void sync_file(struct disk *disk, struct synced_file *file)
{
    struct set_files *set = &disk->set;
    if (synced_file_sync(file, set->names_unsynced ? set->folder_fd : -1))
        set->names_unsynced = false;
    publish(disk);
}

/* Of the files whose sync is due, the one that has waited longest; or NULL. */
static struct synced_file *due_for_sync(struct set_files *set)
{
    struct synced_file *due = NULL;
    const int64_t now_us = monotonic_us();
    for (struct synced_file *file = set->files; file < set->files + set->count; file++) {
        const bool is_long = file->tail.size >= UNCONFIRMED_LIMIT / 2 && !file->sync_failed;
        if (needs_sync(set, file) && (is_long || now_us - file->synced_us >= SYNC_EVERY_US) &&
            (!due || file->synced_us < due->synced_us))
            due = file;
    }
    return due;
}

static bool store_all(struct disk *disk)
{
    bool stored = true;
    write_files(disk);
    for (size_t i = 0; i < disk->set.count; i++) {
        struct synced_file *file = &disk->set.files[i];
        if (needs_sync(&disk->set, file))
            sync_file(disk, file);
        stored &= !file->tail.size && !file->must_rewind;
    }
    return stored;
}

static void save_state(struct disk *disk)
{
    struct error error;
    pthread_mutex_lock(&disk->worker.lock);
    const struct settings state = disk->state;
    char *device = disk->device;
    disk->device = NULL;
    pthread_mutex_unlock(&disk->worker.lock);
    if (!device)
        return;
    disk->status.state_lost = !store_state(&state, &error);
    free(device);
    if (disk->status.state_lost && !disk->state_warned)
        worker_note(&disk->worker, true, "the device%s will not be remembered: %s",
                    known(state.nmc_remaining_ah) ? " and the NMC ledger" : "", error.text);
    disk->state_warned |= disk->status.state_lost;
}

/* The state may be on another disk, and is kept up to date meanwhile. */
static void wait_to_retry(struct disk *disk)
{
    if (!disk->worker.closing)
        save_state(disk);
    (void)poll(NULL, 0, RETRY_US / MILLISECOND);
}

/* A full disk is waited for until the exit, since the next set would fare no better. */
static void finish_set(struct disk *disk, bool keep_data)
{
    for (size_t i = 0; i < disk->set.count; i++)
        synced_file_add(&disk->set.files[i], span_of(""), GZIP_FINISH);
    for (int tries = 0; !store_all(disk); wait_to_retry(disk)) {
        const bool is_last = disk->worker.closing || disk->status.deleted_set == disk->status.sets;
        tries +=
            is_last || (disk->status.tally.error != ENOSPC && disk->status.tally.error != EDQUOT);
        if (tries >= (is_last ? LAST_TRIES : SET_TRIES))
            break;
    }
    set_files_close(&disk->set, keep_data);
}

static void take_up_set(struct disk *disk)
{
    memcpy(disk->status.stamp, disk->set.stamp, sizeof disk->set.stamp);
    folder_room_add_set(disk);
}

static void announce_set(struct disk *disk)
{
    worker_note(&disk->worker, false, "recording to %s/*_%s.*", disk->options.folder,
                disk->set.stamp);
    take_up_set(disk);
}

/* The queue waits until the set can be created. At the exit, its lines are given up. */
static void begin_next_set(struct disk *disk, struct stamp start)
{
    struct error ignored; /* The tally has the cause. */
    finish_set(disk, true);
    for (int tries = 0; tries < LAST_TRIES; tries += disk->worker.closing) {
        if (set_files_create(&disk->set, &disk->options, start, &disk->status.tally, &ignored)) {
            disk->status.sets++;
            announce_set(disk);
            return;
        }
        publish(disk);
        wait_to_retry(disk);
    }
}

static void amend_earlier_sets(struct disk *disk, struct span lines)
{
    for (size_t at = 0; at < disk->earlier.size; at += STAMP_FILE_SIZE) {
        const int error =
            set_files_amend(&disk->set, disk->earlier.at + at, disk->options.compress, lines);
        if (error)
            worker_note(&disk->worker, true, "the set %s cannot be told the true time: %s",
                        disk->earlier.at + at, strerror(error));
        publish(disk);
    }
}

static void run_task(struct disk *disk, const struct disk_task *task, struct span lines)
{
    struct synced_file *file = disk->set.of_kind[task->kind];
    disk->added_bytes[task->kind] += lines.size;
    if (task->action == TASK_WRITE && task->shares_clock)
        amend_earlier_sets(disk, lines);
    if (task->action == TASK_NEXT_SET) {
        backlog_append(&disk->earlier, disk->status.stamp, STAMP_FILE_SIZE);
        disk->earlier.size = task->shares_clock ? disk->earlier.size : 0;
        begin_next_set(disk, task->start);
    } else if (task->action == TASK_RENAME) {
        set_files_rename(&disk->set, task->start);
        announce_set(disk);
    } else if (file) {
        synced_file_add(file, lines, GZIP_SYNC_FLUSH);
    } else {
        disk->status.tally.lost_lines += count_lines(lines);
    }
}

/* Returns false once the last task is done. */
static bool run_tasks(struct disk *disk, bool may_sleep)
{
    struct worker *worker = &disk->worker;
    pthread_mutex_lock(&worker->lock);
    if (may_sleep && !worker->waiting.size && !worker->closing && !disk->device)
        wait_on(&worker->changed, &worker->lock, RETRY_US);
    struct span rest = worker_take(worker);
    const bool go_on = !worker->closing;
    pthread_mutex_unlock(&worker->lock);
    for (struct disk_task task; rest.size; rest = span_from(rest, sizeof task + task.size)) {
        memcpy(&task, rest.at, sizeof task);
        run_task(disk, &task, (struct span){rest.at + sizeof task, task.size});
    }
    return go_on;
}

void run_disk(void *context)
{
    struct disk *disk = context;
    disk->status.sets = 1;
    take_up_set(disk);
    for (struct synced_file *due = NULL; run_tasks(disk, !due);) {
        write_files(disk);
        due = due_for_sync(&disk->set);
        if (due)
            sync_file(disk, due);
        if (!disk->worker.closing)
            save_state(disk);
    }
    finish_set(disk, disk->keep_data);
    disk->status.finished = true;
    publish(disk);
    save_state(disk);
    free(disk->earlier.at);
}
