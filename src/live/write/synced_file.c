/* Writes a file so that a failed sync loses nothing. When write-back fails, Linux marks the pages
 * clean and reports the error to only one sync. The next sync succeeds, but the file has a hole,
 * which would make the rest of a gzip file unreadable. So after a failed sync, the file is cut back
 * to what the last good sync covered, and the rest is written again from memory. */
#include "synced_file.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static void tally_fault(struct disk_tally *tally, int error)
{
    tally->error = tally->fault = error;
    tally->faults++;
}

void tally_error(struct disk_tally *tally, int error)
{
    if (is_disk_full(error))
        tally->error = error;
    else
        tally_fault(tally, error);
}

int synced_file_open(struct synced_file *file, int folder_fd, int flags)
{
    file->fd = openat(folder_fd, file->name, O_WRONLY | O_APPEND | O_CLOEXEC | flags, 0666);
    if (file->fd < 0)
        return errno;
    const off_t size = lseek(file->fd, 0, SEEK_END);
    file->size = file->added.bytes = size > 0 ? (uint64_t)size : 0;
    file->confirmed = file->written = file->added;
    file->gzip = file->is_compressed ? gzip_writer_new(true) : NULL;
    file->synced_us = monotonic_us();
    return 0;
}

void synced_file_add(struct synced_file *file, struct span lines, enum gzip_flush flush)
{
    const struct span bytes = file->gzip ? gzip_writer_compress(file->gzip, lines, flush) : lines;
    backlog_append(&file->tail, bytes.at, bytes.size);
    file->added.bytes += bytes.size;
    file->added.lines += count_lines(lines);
}

/* It is no error if the file system cannot sync at all, or cannot sync a folder. */
static bool has_synced(int result)
{
    return result == 0 || errno == EINVAL || errno == ENOSYS || errno == ENOTSUP;
}

bool synced_file_sync(struct synced_file *file, int folder_fd)
{
    const size_t size = (size_t)(file->written.bytes - file->confirmed.bytes);
    file->synced_us = monotonic_us();
    file->must_rewind = file->sync_failed =
        !has_synced(fdatasync(file->fd)) || (folder_fd >= 0 && !has_synced(fsync(folder_fd)));
    if (file->sync_failed) {
        file->tally->failed_syncs++;
        tally_fault(file->tally, errno);
        return false;
    }
    file->tail.size -= size;
    if (size)
        memmove(file->tail.at, file->tail.at + size, file->tail.size);
    file->tally->stored_lines += file->written.lines - file->confirmed.lines;
    file->confirmed = file->written;
    return true;
}

static bool cut_back(struct synced_file *file, struct file_mark mark)
{
    if (ftruncate(file->fd, (off_t)mark.bytes) != 0) {
        tally_error(file->tally, errno);
        return false;
    }
    file->written = mark;
    file->size = mark.bytes;
    return true;
}

static struct span tail_from(const struct synced_file *file, uint64_t offset)
{
    return span_from(backlog_span(&file->tail), (size_t)(offset - file->confirmed.bytes));
}

/* Moves `written` on to what has reached the file. After a partial write, whole lines of plain text
 * count, but nothing of a compressed batch does. */
static void mark_written(struct synced_file *file)
{
    if (file->size == file->added.bytes) {
        file->written = file->added;
    } else if (!file->gzip) {
        struct span lines = tail_from(file, file->written.bytes);
        lines.size = (size_t)(file->size - file->written.bytes);
        file->written.bytes += whole_lines(lines).size;
        file->written.lines += count_lines(lines);
    }
}

void synced_file_write(struct synced_file *file)
{
    file->write_failed = file->must_rewind = file->must_rewind && !cut_back(file, file->confirmed);
    while (file->size < file->added.bytes && !file->write_failed) {
        const struct span rest = tail_from(file, file->size);
        const ssize_t size = write(file->fd, rest.at, rest.size);
        file->size += size > 0 ? (uint64_t)size : 0;
        file->write_failed = size == 0 || (size < 0 && errno != EINTR);
        if (file->write_failed)
            tally_error(file->tally, size ? errno : ENOSPC);
    }
    mark_written(file);
}

void synced_file_close(struct synced_file *file)
{
    /* A partly written line is removed, because it could be misread. */
    if (file->size > file->written.bytes)
        cut_back(file, file->written);
    if (close(file->fd) != 0)
        tally_fault(file->tally, errno);
    file->tally->lost_lines += file->added.lines - file->written.lines;
    file->tally->unfinished_files += file->confirmed.bytes < file->added.bytes;
    gzip_writer_free(file->gzip);
    free(file->tail.at);
}
