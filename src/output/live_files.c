/* Each file has a thread that writes it, and one more syncs them all, so that a slow card never
 * holds the dongle up. */
#include "mievlog/output/files.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

/* The frames matter most, since the other files can be made from them again. */
enum {
    FRAMES_BACKLOG = 1024 * 1024,
    OTHER_BACKLOG = 192 * 1024,
    SYNC_EVERY_S = 2,
    MOST_NAMES = 1000
};

static int sync_all(const struct live_files *set)
{
    int error = 0;
    for (size_t kind = 0; kind < FILE_KINDS; kind++)
        if (set->files[kind].path && fdatasync(set->files[kind].fd) != 0 && errno != EINVAL)
            error = errno;
    return error;
}

/* A thread apart from the writers, because syncing a slow card can take many seconds. */
static void *keep_syncing(void *context)
{
    struct live_files *set = context;
    (void)fsync(set->folder_fd); /* Not every file system can; the files' own syncs are checked. */
    pthread_mutex_lock(&set->lock);
    while (!set->closing) {
        struct timespec due;
        clock_gettime(CLOCK_MONOTONIC, &due);
        due.tv_sec += SYNC_EVERY_S;
        pthread_cond_clockwait(&set->wake, &set->lock, CLOCK_MONOTONIC, &due);
        pthread_mutex_unlock(&set->lock);
        const int error = sync_all(set);
        pthread_mutex_lock(&set->lock);
        set->sync_error = error;
    }
    pthread_mutex_unlock(&set->lock);
    return NULL;
}

static void drop_file(struct live_file *file, bool remove)
{
    if (remove)
        unlink(file->path);
    free(file->path);
    file->path = NULL;
}

/* All of the set or none of it. Returns 0 or an errno. */
static int create_all(struct live_files *set, const char *folder, const bool wanted[FILE_KINDS])
{
    int error = 0;
    for (enum file_kind kind = 0; kind < FILE_KINDS && !error; kind++) {
        char name[FILE_NAME_SIZE];
        if (!wanted[kind])
            continue;
        file_name(kind, set->stamp, set->compress, name);
        set->files[kind].fd =
            openat(set->folder_fd, name, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
        if (set->files[kind].fd < 0)
            error = errno;
        else
            set->files[kind].path = must_format("%s/%s", folder, name);
    }
    for (size_t kind = 0; kind < FILE_KINDS && error; kind++) {
        if (set->files[kind].path) {
            close(set->files[kind].fd);
            drop_file(&set->files[kind], true);
        }
    }
    return error;
}

bool live_files_open(struct live_files *set, const char *folder, struct stamp start,
                     const struct live_choice *choice, struct error *error)
{
    *set = (struct live_files){.compress = choice->compress,
                               .lock = PTHREAD_MUTEX_INITIALIZER,
                               .wake = PTHREAD_COND_INITIALIZER};
    if (!make_folder(folder, error))
        return false;
    set->folder_fd = open(folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    int cause = set->folder_fd < 0 ? errno : EEXIST;
    for (int tries = 0; cause == EEXIST && tries < MOST_NAMES; tries++, start.us += SECOND) {
        stamp_file_name(start, set->stamp);
        cause = create_all(set, folder, choice->wanted);
    }
    if (cause) {
        if (set->folder_fd >= 0)
            close(set->folder_fd);
        return fail(error, "cannot create files in %s: %s. Choose another folder with -o", folder,
                    strerror(cause));
    }
    for (size_t kind = 0; kind < FILE_KINDS; kind++) {
        struct live_file *file = &set->files[kind];
        if (!file->path)
            continue;
        file->spool = spool_start(file->fd, kind == FILE_PID ? FRAMES_BACKLOG : OTHER_BACKLOG,
                                  choice->may_wait, choice->compress);
        sink_open(&file->sink, spool_drain, file->spool);
    }
    set->syncer = must_start_thread(keep_syncing, set);
    return true;
}

void live_files_rename(struct live_files *set, struct stamp start)
{
    char stamp[STAMP_FILE_SIZE];
    char names[FILE_KINDS][FILE_NAME_SIZE];
    stamp_file_name(start, stamp);
    for (enum file_kind kind = 0; kind < FILE_KINDS; kind++) {
        file_name(kind, stamp, set->compress, names[kind]);
        if (faccessat(set->folder_fd, names[kind], F_OK, 0) == 0)
            return;
    }
    for (enum file_kind kind = 0; kind < FILE_KINDS; kind++) {
        char *name = set->files[kind].path ? strrchr(set->files[kind].path, '/') + 1 : NULL;
        if (!name || renameat(set->folder_fd, name, set->folder_fd, names[kind]) != 0)
            continue;
        memcpy(name, names[kind], strlen(names[kind]) + 1);
        memcpy(set->stamp, stamp, sizeof stamp);
    }
}

void live_files_flush(struct live_files *set)
{
    for (size_t kind = 0; kind < FILE_KINDS; kind++)
        if (set->files[kind].path)
            sink_flush(&set->files[kind].sink);
}

static void merge(struct spool_status *total, struct spool_status part)
{
    total->error = total->error ? total->error : part.error;
    total->dropped_lines += part.dropped_lines;
}

struct spool_status live_files_status(struct live_files *set)
{
    pthread_mutex_lock(&set->lock);
    struct spool_status total = {.error = set->sync_error};
    pthread_mutex_unlock(&set->lock);
    for (size_t kind = 0; kind < FILE_KINDS; kind++)
        if (set->files[kind].path)
            merge(&total, spool_status(set->files[kind].spool));
    return total;
}

struct spool_status live_files_close(struct live_files *set, bool keep_data)
{
    struct spool_status total = {0};
    live_files_flush(set);
    for (size_t kind = 0; kind < FILE_KINDS; kind++)
        if (set->files[kind].path)
            merge(&total, spool_stop(set->files[kind].spool));
    pthread_mutex_lock(&set->lock);
    set->closing = true;
    pthread_cond_signal(&set->wake);
    pthread_mutex_unlock(&set->lock);
    pthread_join(set->syncer, NULL);
    merge(&total, (struct spool_status){.error = sync_all(set)});
    for (size_t kind = 0; kind < FILE_KINDS; kind++) {
        struct live_file *file = &set->files[kind];
        if (!file->path)
            continue;
        merge(&total, (struct spool_status){.error = close(file->fd) ? errno : 0});
        sink_free(&file->sink);
        drop_file(file, !keep_data && kind != FILE_INFO);
    }
    close(set->folder_fd);
    return total;
}
