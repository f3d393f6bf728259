/* The queue in front of a thread that writes, its buffers, and helpers that find the lines in
 * them. */
#include "queue.h"

#include <stdlib.h>
#include <string.h>

#include "mievlog/base/error.h"

void backlog_append(struct backlog *backlog, const void *bytes, size_t size)
{
    if (backlog->size + size >= backlog->capacity) {
        backlog->capacity = (backlog->size + size) * 3 / 2 + 1;
        backlog->at = must_resize(backlog->at, backlog->capacity, 1);
    }
    memcpy(backlog->at + backlog->size, bytes, size);
    backlog->size += size;
}

uint64_t count_lines(struct span bytes)
{
    uint64_t count = 0;
    for (const char *end; (end = memchr(bytes.at, '\n', bytes.size)); count++)
        bytes = span_from(bytes, (size_t)(end + 1 - bytes.at));
    return count;
}

struct span whole_lines(struct span bytes)
{
    const char *end = memrchr(bytes.at, '\n', bytes.size);
    return (struct span){bytes.at, end ? (size_t)(end + 1 - bytes.at) : 0};
}

void queue_start(struct queue *queue, int64_t stall_limit_us, void *(*run)(void *), void *context)
{
    *queue = (struct queue){.lock = PTHREAD_MUTEX_INITIALIZER,
                            .changed = PTHREAD_COND_INITIALIZER,
                            .progress_us = monotonic_us(),
                            .stall.limit_us = stall_limit_us};
    queue->thread = must_start_thread(run, context);
}

void queue_unlock(struct queue *queue)
{
    pthread_cond_broadcast(&queue->changed);
    pthread_mutex_unlock(&queue->lock);
}

bool queue_await(struct queue *queue)
{
    return !queue->ended &&
           wait_unless_stalled(&queue->stall, queue->progress_us, &queue->changed, &queue->lock);
}

struct span queue_take(struct queue *queue)
{
    const struct backlog spare = {queue->taken.at, 0, queue->taken.capacity};
    queue->taken = queue->waiting;
    queue->waiting = spare;
    return backlog_span(&queue->taken);
}

void queue_note(struct queue *queue, bool warning, const char *format, ...)
{
    struct queue_note note = {.warning = warning};
    va_list arguments;
    va_start(arguments, format);
    text_vformat(note.text, sizeof note.text, format, arguments);
    va_end(arguments);
    pthread_mutex_lock(&queue->lock);
    backlog_append(&queue->notes, &note, sizeof note);
    queue->progress_us = monotonic_us();
    pthread_mutex_unlock(&queue->lock);
}

bool queue_close(struct queue *queue)
{
    pthread_mutex_lock(&queue->lock);
    queue->closing = true;
    pthread_cond_broadcast(&queue->changed);
    while (queue_await(queue)) {
    }
    queue->abandoned = !queue->ended;
    pthread_mutex_unlock(&queue->lock);
    if (queue->abandoned) {
        pthread_detach(queue->thread);
        return false;
    }
    pthread_join(queue->thread, NULL);
    free(queue->waiting.at);
    free(queue->taken.at);
    return true;
}
