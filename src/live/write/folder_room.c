/* Warns before the disk is full, and keeps the folder under max-folder-size.
 *
 * Only files in the list `recorded`, beside the saved state, are ever deleted. `log` appends a line
 * to it for each file that it creates, so the list is in the order of recording whatever the clock
 * said. A line has the file's identity, its set's stamp and its name. The identity tells the file
 * from a later one of the same name, which a computer without a clock can easily make. */
#include "disk_thread.h"

#include <dirent.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include "mievlog/base/atomic_file.h"

#define MB 1e6
/* The owner is warned below this much room, and again whenever it has halved. It lasts for hours
 * of a drive with all the files, and for weeks with the options of the systemd unit. */
#define LOW_ROOM_MB 500.0
/* The share of the limit that is kept free, and that is written before the next measurement. */
#define HEADROOM 0.02

enum { LIST_LINE_SIZE = 64 + STAMP_FILE_SIZE + FILE_NAME_SIZE };

static FILE *open_list(const char *mode)
{
    struct error ignored; /* Opening the list then fails too. */
    char *path = xdg_path("XDG_STATE_HOME", ".local/state", "/recorded");
    FILE *list = path && make_folder_for(path, &ignored) ? fopen(path, mode) : NULL;
    free(path);
    return list;
}

/* A file's identity is its time of birth, or its inode where the file system keeps no such time.
 * Returns the file's size. The line is empty if there is no such file. */
static double describe_file(int fd, const char *stamp, const char *name, char line[LIST_LINE_SIZE])
{
    struct statx file;
    line[0] = '\0';
    if (statx(fd, "", AT_EMPTY_PATH, STATX_BTIME | STATX_INO | STATX_SIZE, &file) != 0)
        return 0;
    const bool has_birth = file.stx_mask & STATX_BTIME;
    text_format(line, LIST_LINE_SIZE, "%lld.%u %s %s\n",
                has_birth ? file.stx_btime.tv_sec : (long long)file.stx_ino,
                has_birth ? file.stx_btime.tv_nsec : 0, stamp, name);
    return (double)file.stx_size / MB;
}

/* The lock keeps every logger from deleting a set that is open. */
void folder_room_add_set(struct disk *disk)
{
    const struct set_files *set = &disk->set;
    char line[LIST_LINE_SIZE];
    disk->due_mb = 0;
    if (!disk->options.deletable)
        return;
    FILE *list = open_list("ae");
    for (size_t i = 0; list && i < set->count; i++) {
        describe_file(set->files[i].fd, set->stamp, set->files[i].name, line);
        if (flock(set->files[i].fd, LOCK_EX | LOCK_NB) == 0)
            (void)fputs(line, list); /* fclose reports a failure. */
    }
    if ((!list || fclose(list) != 0) && known(disk->options.max_folder_mb))
        worker_note(
            &disk->worker, true,
            "this set cannot be listed beside the saved state, so it will never be deleted");
}

/* The files in the folder itself, whoever made them. */
static double folder_size_mb(const char *path)
{
    DIR *folder = opendir(path);
    double size_mb = 0;
    struct stat file;
    for (const struct dirent *entry; folder && (entry = readdir(folder));)
        if (fstatat(dirfd(folder), entry->d_name, &file, AT_SYMLINK_NOFOLLOW) == 0 &&
            S_ISREG(file.st_mode))
            size_mb += (double)file.st_size / MB;
    if (folder)
        closedir(folder);
    return size_mb;
}

/* The size of the file if it is the one that was listed and is not open, and else UNKNOWN. With
 * `deletes`, it is then deleted. */
static double take_listed(int folder_fd, const char *listed, const char *stamp, const char *name,
                          bool deletes)
{
    char line[LIST_LINE_SIZE];
    const int fd = openat(folder_fd, name, O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC);
    if (fd < 0)
        return UNKNOWN;
    const double size_mb = describe_file(fd, stamp, name, line);
    const bool taken = strcmp(line, listed) == 0 && flock(fd, LOCK_SH | LOCK_NB) == 0 &&
                       (!deletes || unlinkat(folder_fd, name, 0) == 0);
    close(fd);
    return taken ? size_mb : UNKNOWN;
}

/* Takes whole sets, oldest first, until they make up `excess_mb`, and returns what is left of it.
 * Without `deletes`, it only counts them. */
static double take_oldest(struct disk *disk, double excess_mb, bool deletes)
{
    FILE *list = open_list("re");
    char line[LIST_LINE_SIZE], stamp[STAMP_FILE_SIZE], name[FILE_NAME_SIZE];
    char deleting[STAMP_FILE_SIZE] = "";
    while (list && fgets(line, sizeof line, list)) {
        if (sscanf(line, "%*s %19s %63[^/\n]", stamp, name) != 2)
            continue;
        const bool is_next_set = strcmp(stamp, deleting) != 0;
        if (is_next_set && excess_mb <= 0)
            break;
        const double size_mb = take_listed(disk->set.folder_fd, line, stamp, name, deletes);
        excess_mb -= or_else(size_mb, 0);
        if (!known(size_mb) || !is_next_set)
            continue;
        memcpy(deleting, stamp, sizeof stamp);
        disk->worker.progress_us = monotonic_us();
        if (deletes)
            worker_note(&disk->worker, false,
                        "deleted the set %s to keep the folder under %.10g MB", stamp,
                        disk->options.max_folder_mb);
    }
    if (list)
        (void)fclose(list);
    return excess_mb;
}

/* If other files alone are too large, each drive would be deleted as the next began, in vain. */
static void limit_folder(struct disk *disk)
{
    const struct set_files *set = &disk->set;
    const double limit_mb = disk->options.max_folder_mb;
    double set_mb = 0;
    for (size_t i = 0; i < set->count; i++)
        set_mb += (double)set->files[i].size / MB;
    if (!known(limit_mb) || set_mb < disk->due_mb)
        return;
    disk->due_mb = set_mb + HEADROOM * limit_mb;
    const double excess_mb = folder_size_mb(disk->options.folder) - (1 - HEADROOM) * limit_mb;
    const bool is_in_vain = take_oldest(disk, excess_mb, false) > set_mb + HEADROOM * limit_mb;
    const bool is_over = is_in_vain || take_oldest(disk, excess_mb, true) > HEADROOM * limit_mb;
    if (is_over && !disk->size_warned)
        worker_note(&disk->worker, true,
                    "the folder is larger than max-folder-size even without the sets that this "
                    "logger has recorded and closed. Move other files away, or raise the limit");
    disk->size_warned = is_over;
}

void folder_room_check(struct disk *disk)
{
    const struct set_files *set = &disk->set;
    struct statvfs room;
    if (!disk->options.deletable || !set->count)
        return;
    limit_folder(disk);
    /* Some file systems give no size at all. */
    if (fstatvfs(set->folder_fd, &room) != 0 || !room.f_blocks)
        return;
    const double free_mb = fmax((double)room.f_bavail * (double)room.f_frsize / MB, 1);
    if (free_mb >= (disk->warned_mb > 0 ? disk->warned_mb / 2 : LOW_ROOM_MB))
        return;
    disk->warned_mb = free_mb;
    worker_note(&disk->worker, true,
                "the disk is nearly full: about %.0f MB are left for %s. Move old sets away, or "
                "limit the folder with max-folder-size",
                free_mb, disk->options.folder);
}
