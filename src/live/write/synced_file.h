/* A file of lines that are kept in memory until a sync has confirmed them. */
#ifndef MIEVLOG_LIVE_WRITE_SYNCED_FILE_H
#define MIEVLOG_LIVE_WRITE_SYNCED_FILE_H

#include "disk.h"
#include "mievlog/base/gzip_writer.h"

/* An offset in the file at which a line ends, and up to which a compressed file can be
 * decompressed. */
struct file_mark {
    uint64_t bytes, lines;
};

struct synced_file {
    /* Set by the caller. */
    char name[FILE_NAME_SIZE];
    bool is_compressed;
    struct disk_tally *tally;

    int fd;
    struct gzip_writer *gzip;
    struct backlog tail; /* The bytes from `confirmed` to `added`. */
    /* How much has been synced, given to the kernel, and received from the caller. */
    struct file_mark confirmed, written, added;
    uint64_t size; /* Beyond `written` if a write was cut short. */
    bool write_failed, sync_failed, must_rewind;
    int64_t synced_us; /* The monotonic time of the last attempt to sync it. */
};

/* Opens the file for appending, with these further flags. Returns 0 or an errno. */
int synced_file_open(struct synced_file *file, int folder_fd, int flags);
void synced_file_add(struct synced_file *file, struct span lines, enum gzip_flush flush);
void synced_file_write(struct synced_file *file);
/* Also syncs the folder, unless `folder_fd` is -1. */
bool synced_file_sync(struct synced_file *file, int folder_fd);
/* Lines that were never written are counted as lost. */
void synced_file_close(struct synced_file *file);
/* Records an errno. A full disk is not counted as a fault, because the data is kept for another
 * try. */
void tally_error(struct disk_tally *tally, int error);

#endif
