/* A queue in front of a file or pipe. When it is full, whole lines are dropped and counted; a
 * failed write is retried, since a full disk may be cleared. */
#include "mievlog/output/spool.h"

#include <errno.h>
#include <limits.h>
#include <poll.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "mievlog/base/error.h"
#include "mievlog/base/packer.h"

enum { RETRY_MS = 250, STALLED_RETRIES = 8 };

struct bytes {
    char *at;
    size_t size, capacity;
};

struct spool {
    int fd;
    size_t limit;
    bool is_file, may_wait;
    struct packer *packer; /* Lines are dropped before it, so that the stream stays whole. */
    pthread_t thread;
    size_t unfinished_line; /* Bytes written since the last line end. */

    pthread_mutex_t lock;
    pthread_cond_t changed;
    struct bytes waiting;
    struct spool_status status;
    bool stopping, stalled, given_up;
};

static uint64_t count_lines(const char *bytes, size_t size)
{
    uint64_t count = 0;
    for (size_t i = 0; i < size; i++)
        count += bytes[i] == '\n';
    return count;
}

/* A pipe or terminal takes only what cannot block, so that a stalled reader cannot hang the exit.
 */
static ssize_t write_some(const struct spool *spool, const char *bytes, size_t size)
{
    if (spool->is_file)
        return write(spool->fd, bytes, size);
    if (poll(&(struct pollfd){.fd = spool->fd, .events = POLLOUT}, 1, RETRY_MS) <= 0)
        return 0;
    const char *line_end = memrchr(bytes, '\n', size < PIPE_BUF ? size : PIPE_BUF);
    return write(spool->fd, bytes,
                 line_end          ? (size_t)(line_end + 1 - bytes)
                 : size < PIPE_BUF ? size
                                   : PIPE_BUF);
}

/* False when there is no point in trying again. */
static bool report(struct spool *spool, int error, unsigned stalls)
{
    pthread_mutex_lock(&spool->lock);
    spool->status.error = error;
    spool->stalled = error || stalls >= STALLED_RETRIES;
    spool->given_up = (error && !spool->is_file) || (spool->stopping && spool->stalled);
    const bool go_on = !spool->given_up;
    pthread_cond_broadcast(&spool->changed);
    pthread_mutex_unlock(&spool->lock);
    return go_on;
}

/* Returns how many bytes were left unwritten. */
static size_t write_out(struct spool *spool, const char *bytes, size_t size)
{
    for (unsigned stalls = 0; size;) {
        const ssize_t written = write_some(spool, bytes, size);
        const int error = written < 0 && errno != EINTR && errno != EAGAIN ? errno : 0;
        if (written > 0) {
            const char *line_end = memrchr(bytes, '\n', (size_t)written);
            spool->unfinished_line = line_end ? (size_t)(bytes + written - line_end - 1)
                                              : spool->unfinished_line + (size_t)written;
            bytes += written;
            size -= (size_t)written;
        }
        stalls = written > 0 ? 0 : stalls + 1;
        if (!report(spool, error, stalls))
            break;
        if (error)
            (void)poll(NULL, 0, RETRY_MS);
    }
    return size;
}

/* Returns how many lines were lost. */
static uint64_t write_lines(struct spool *spool, struct span lines, enum packing packing)
{
    const struct span bytes = spool->packer ? packer_pack(spool->packer, lines, packing) : lines;
    const size_t left = write_out(spool, bytes.at, bytes.size);
    const struct span lost = spool->packer && left ? lines : span_from(lines, lines.size - left);
    return count_lines(lost.at, lost.size);
}

static void *run(void *context)
{
    struct spool *spool = context;
    struct bytes taken = {0};
    pthread_mutex_lock(&spool->lock);
    while (!spool->given_up && (spool->waiting.size || !spool->stopping)) {
        if (!spool->waiting.size) {
            pthread_cond_wait(&spool->changed, &spool->lock);
            continue;
        }
        const struct bytes spare = {taken.at, 0, taken.capacity};
        taken = spool->waiting;
        spool->waiting = spare;
        pthread_mutex_unlock(&spool->lock);
        const uint64_t lost =
            write_lines(spool, (struct span){taken.at, taken.size}, PACK_READABLE);
        pthread_mutex_lock(&spool->lock);
        spool->status.dropped_lines += lost;
    }
    const bool ends_stream = spool->packer && !spool->given_up;
    pthread_mutex_unlock(&spool->lock);
    if (ends_stream)
        write_lines(spool, span_of(""), PACK_END);
    free(taken.at);
    return NULL;
}

struct spool *spool_start(int fd, size_t limit, bool may_wait, bool compress)
{
    struct spool *spool = must_alloc(1, sizeof *spool);
    struct stat status;
    *spool = (struct spool){
        .fd = fd,
        .limit = limit,
        .is_file = fstat(fd, &status) == 0 && S_ISREG(status.st_mode),
        .may_wait = may_wait,
        .packer = compress ? packer_new(true) : NULL,
        .lock = PTHREAD_MUTEX_INITIALIZER,
        .changed = PTHREAD_COND_INITIALIZER,
    };
    spool->thread = must_start_thread(run, spool);
    return spool;
}

int spool_drain(void *context, const char *bytes, size_t size)
{
    struct spool *spool = context;
    struct bytes *waiting = &spool->waiting;
    pthread_mutex_lock(&spool->lock);
    while (spool->may_wait && !spool->stalled && waiting->size &&
           waiting->size + size > spool->limit / 4)
        pthread_cond_wait(&spool->changed, &spool->lock);
    if (spool->given_up || (waiting->size && waiting->size + size > spool->limit)) {
        spool->status.dropped_lines += count_lines(bytes, size);
    } else {
        if (waiting->size + size > waiting->capacity) {
            waiting->capacity = 2 * (waiting->size + size);
            waiting->at = must_resize(waiting->at, waiting->capacity, 1);
        }
        memcpy(waiting->at + waiting->size, bytes, size);
        waiting->size += size;
        pthread_cond_broadcast(&spool->changed);
    }
    pthread_mutex_unlock(&spool->lock);
    return 0;
}

struct spool_status spool_status(struct spool *spool)
{
    pthread_mutex_lock(&spool->lock);
    const struct spool_status status = spool->status;
    pthread_mutex_unlock(&spool->lock);
    return status;
}

struct spool_status spool_stop(struct spool *spool)
{
    pthread_mutex_lock(&spool->lock);
    spool->stopping = true;
    pthread_cond_broadcast(&spool->changed);
    pthread_mutex_unlock(&spool->lock);
    pthread_join(spool->thread, NULL);
    struct spool_status status = spool->status;
    status.dropped_lines += count_lines(spool->waiting.at, spool->waiting.size);
    /* The disk filled up in the middle of a line, and half a line could be misread. */
    const off_t end = spool->is_file && spool->unfinished_line && !spool->packer
                          ? lseek(spool->fd, 0, SEEK_CUR)
                          : -1;
    if (end >= 0 && ftruncate(spool->fd, end - (off_t)spool->unfinished_line) != 0 && !status.error)
        status.error = errno;
    packer_free(spool->packer);
    free(spool->waiting.at);
    free(spool);
    return status;
}
