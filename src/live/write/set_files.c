/* Creates, renames and closes the files of one live set. They are created with O_EXCL, so an
 * existing file is never replaced; if a name is taken, the next second is tried. */
#include "set_files.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "mievlog/base/atomic_file.h"

enum { MOST_NAME_TRIES = 1000 };

static void close_files(struct set_files *set, bool keep_data, bool keep_info)
{
    for (struct synced_file *file = set->files; set->count; set->count--, file++) {
        synced_file_close(file);
        if (!(file == set->of_kind[FILE_INFO] ? keep_info : keep_data))
            unlinkat(set->folder_fd, file->name, 0);
    }
    memset(set->of_kind, 0, sizeof set->of_kind);
}

static bool has_no_links(int fd)
{
    struct stat status;
    return fstat(fd, &status) == 0 && status.st_nlink == 0;
}

/* Returns 0 or an errno. */
static int create_files(struct set_files *set, const struct disk_options *options,
                        struct disk_tally *tally)
{
    for (enum file_kind kind = 0; kind < FILE_KINDS; kind++) {
        if (!options->wanted[kind])
            continue;
        struct synced_file *file = set->of_kind[kind] = &set->files[set->count];
        *file = (struct synced_file){.is_compressed = options->compress, .tally = tally};
        file_name(kind, set->stamp, options->compress, file->name);
        const int cause = synced_file_open(file, set->folder_fd, O_CREAT | O_EXCL);
        if (cause) {
            close_files(set, false, false);
            return cause;
        }
        set->counts_links = !has_no_links(file->fd);
        set->count++;
    }
    return 0;
}

bool set_files_create(struct set_files *set, const struct disk_options *options, struct stamp start,
                      struct disk_tally *tally, struct error *error)
{
    const bool has_folder = make_folder(options->folder, error);
    set->folder_fd = open(options->folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    set->names_unsynced = true;
    int cause = set->folder_fd < 0 ? errno : EEXIST;
    for (int tries = 0; cause == EEXIST && tries < MOST_NAME_TRIES; tries++, start.us += SECOND) {
        stamp_file_name(start, set->stamp);
        cause = create_files(set, options, tally);
    }
    if (!cause)
        return true;
    if (has_folder)
        fail(error, "cannot create files in %s: %s. Choose another folder with -o", options->folder,
             strerror(cause));
    tally_error(tally, cause);
    set_files_close(set, false);
    return false;
}

static bool rename_file(const struct set_files *set, enum file_kind kind, const char *stamp)
{
    struct synced_file *file = set->of_kind[kind];
    char name[FILE_NAME_SIZE];
    if (!file)
        return true;
    file_name(kind, stamp, file->is_compressed, name);
    if (faccessat(set->folder_fd, name, F_OK, 0) == 0 ||
        renameat(set->folder_fd, file->name, set->folder_fd, name) != 0)
        return false;
    memcpy(file->name, name, sizeof name);
    return true;
}

void set_files_rename(struct set_files *set, struct stamp start)
{
    char stamp[STAMP_FILE_SIZE];
    enum file_kind kind = 0;
    stamp_file_name(start, stamp);
    set->names_unsynced = true;
    while (kind < FILE_KINDS && rename_file(set, kind, stamp))
        kind++;
    if (kind == FILE_KINDS)
        memcpy(set->stamp, stamp, sizeof stamp);
    else
        while (kind)
            rename_file(set, --kind, set->stamp);
}

bool set_files_were_deleted(const struct set_files *set)
{
    for (size_t i = 0; i < set->count && set->counts_links; i++)
        if (has_no_links(set->files[i].fd))
            return true;
    return false;
}

/* A size is safe if it fits a signed number of so many bits. glibc gives 32, so 2 GB, for FAT,
 * whose limit is 4 GB, and for every file system that it does not know. */
bool set_files_are_large(const struct set_files *set)
{
    const long bits = fpathconf(set->folder_fd, _PC_FILESIZEBITS);
    for (size_t i = 0; i < set->count && bits > 0 && bits < 64; i++)
        if (set->files[i].size >> (bits - 1))
            return true;
    return false;
}

int set_files_amend(const struct set_files *set, const char *stamp, bool compressed,
                    struct span lines)
{
    struct disk_tally tally = {0};
    struct synced_file file = {.is_compressed = compressed, .tally = &tally};
    file_name(FILE_INFO, stamp, compressed, file.name);
    const int cause = synced_file_open(&file, set->folder_fd, 0);
    if (cause)
        return cause == ENOENT ? 0 : cause;
    synced_file_add(&file, lines, GZIP_FINISH);
    synced_file_write(&file);
    if (!synced_file_sync(&file, -1))
        file.written = file.confirmed; /* The close cuts off the rest, which may be a hole. */
    synced_file_close(&file);
    return tally.error;
}

void set_files_close(struct set_files *set, bool keep_data)
{
    close_files(set, keep_data, true);
    if (set->folder_fd >= 0)
        close(set->folder_fd);
    set->folder_fd = -1;
}
