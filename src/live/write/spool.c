/* A queue and a thread in front of standard output or error.
 *
 * A write to a stopped terminal blocks even after poll has reported room, and the descriptor cannot
 * be made non-blocking because the shell shares it. So a thread that is stuck at the end is
 * abandoned. */
#include "spool.h"

#include <errno.h>
#include <limits.h>
#include <poll.h>
#include <sys/stat.h>
#include <unistd.h>

/* A reader that takes nothing for this long is not waited for. */
#define STALLED_READER_US (3 * SECOND)

/* Writes to a pipe or terminal are whole lines of at most PIPE_BUF bytes. A pipe takes that much
 * whole or not at all, so an exit never leaves half a line in it. Returns 0 or an errno, and leaves
 * in `bytes` what was written. */
static int write_some(const struct spool *spool, struct span *bytes)
{
    if (!spool->is_file && bytes->size > PIPE_BUF) {
        const size_t size = whole_lines((struct span){bytes->at, PIPE_BUF}).size;
        bytes->size = size ? size : PIPE_BUF;
    }
    const ssize_t size = write(spool->fd, bytes->at, bytes->size);
    const int error = size < 0 ? errno : 0;
    bytes->size = size < 0 ? 0 : (size_t)size;
    if (error == EAGAIN)
        (void)poll(&(struct pollfd){.fd = spool->fd, .events = POLLOUT}, 1, -1);
    return error == EAGAIN || error == EINTR ? 0 : error;
}

static void note_write(struct spool *spool, struct span written, int error)
{
    const uint64_t lines = count_lines(written);
    spool->unfinished_line =
        written.size - whole_lines(written).size + (lines ? 0 : spool->unfinished_line);
    spool->worker.progress_us = written.size ? monotonic_us() : spool->worker.progress_us;
    spool->unwritten_lines -= lines;
    spool->failing = error;
    spool->error = error ? error : spool->error;
}

/* Removes the half line that a full disk may have left at the end of a file, since it could be
 * misread. */
static void cut_unfinished_line(struct spool *spool)
{
    const off_t end = spool->is_file && spool->unfinished_line ? lseek(spool->fd, 0, SEEK_CUR) : -1;
    if (end >= 0 && ftruncate(spool->fd, end - (off_t)spool->unfinished_line) != 0)
        spool->error = errno;
}

static void run_spool(void *context)
{
    struct spool *spool = context;
    struct worker *worker = &spool->worker;
    pthread_mutex_lock(&worker->lock);
    for (struct span rest = {0}; !worker->abandoned;) {
        while (!rest.size && !(rest = worker_take(worker)).size && !worker->closing)
            pthread_cond_wait(&worker->changed, &worker->lock);
        if (!rest.size)
            break;
        struct span written = rest;
        worker_unlock(worker);
        const int error = write_some(spool, &written);
        pthread_mutex_lock(&worker->lock);
        note_write(spool, written, error);
        rest = span_from(rest, written.size);
        if (error && (!spool->is_file || worker->closing))
            break;
        if (error)
            wait_on(&worker->changed, &worker->lock, RETRY_US);
    }
    worker_unlock(worker);
    cut_unfinished_line(spool);
}

static int queue_lines(void *context, const char *bytes, size_t size)
{
    struct spool *spool = context;
    struct worker *worker = &spool->worker;
    const uint64_t lines = count_lines((struct span){bytes, size});
    pthread_mutex_lock(&worker->lock);
    while (spool->may_wait && !spool->failing && worker->waiting.size > spool->limit / 4 &&
           worker_await(worker)) {
    }
    if (!worker->ended && worker->waiting.size < spool->limit) {
        backlog_append(&worker->waiting, bytes, size);
        spool->unwritten_lines += lines;
    } else {
        spool->dropped_lines += lines;
    }
    worker_unlock(worker);
    return 0;
}

void spool_open(struct spool *spool, int fd, size_t limit, bool may_wait)
{
    struct stat status;
    const bool is_file = fstat(fd, &status) == 0 && S_ISREG(status.st_mode);
    *spool = (struct spool){.fd = fd, .limit = limit, .is_file = is_file, .may_wait = may_wait};
    worker_start(&spool->worker, "spool", run_spool, spool);
    spool->worker.stall_limit_us = is_file ? HUNG_DISK_US : STALLED_READER_US;
    sink_open(&spool->sink, queue_lines, spool);
}

bool spool_lost_reader(const struct spool *spool, int error)
{
    return !spool->is_file && (error == EPIPE || error == EIO);
}

bool spool_close(struct spool *spool)
{
    sink_flush(&spool->sink);
    sink_free(&spool->sink);
    const bool ended = worker_close(&spool->worker);
    spool->dropped_lines += spool->unwritten_lines;
    if (!ended && spool->is_file && !spool->error)
        spool->error = ETIMEDOUT;
    return ended;
}
