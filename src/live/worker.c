/* A worker's thread, its buffers, and helpers that find the lines in them. */
#include "worker.h"

#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>

#include "mievlog/base/error.h"

#define WAIT_STEP_US (100 * MILLISECOND)

struct note {
    bool warning;
    char text[MESSAGE_SIZE];
};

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

static void *run_worker(void *context)
{
    struct worker *worker = context;
    (void)prctl(PR_SET_NAME, worker->name);
    worker->run(worker->context);
    pthread_mutex_lock(&worker->lock);
    worker->ended = true;
    worker_unlock(worker);
    return NULL;
}

void worker_start(struct worker *worker, const char *name, void (*run)(void *), void *context)
{
    *worker = (struct worker){.name = name,
                              .run = run,
                              .context = context,
                              .lock = PTHREAD_MUTEX_INITIALIZER,
                              .changed = PTHREAD_COND_INITIALIZER,
                              .progress_us = monotonic_us()};
    worker->thread = must_start_thread(run_worker, worker);
}

void worker_unlock(struct worker *worker)
{
    pthread_cond_broadcast(&worker->changed);
    pthread_mutex_unlock(&worker->lock);
}

bool worker_await(struct worker *worker)
{
    const int64_t start_us = monotonic_us(), progress_us = worker->progress_us;
    if (progress_us != worker->seen_progress_us)
        worker->stalled_us = 0;
    worker->seen_progress_us = progress_us;
    const int64_t left_us = worker->stall_limit_us - worker->stalled_us;
    if (worker->ended || left_us <= 0)
        return false;
    wait_on(&worker->changed, &worker->lock, left_us < WAIT_STEP_US ? left_us : WAIT_STEP_US);
    /* At most one step counts: a longer wait means that the whole process was stopped, as by
     * Ctrl-Z, and not that the thread has stalled. */
    const int64_t waited_us = monotonic_us() - start_us;
    worker->stalled_us += waited_us < WAIT_STEP_US ? waited_us : WAIT_STEP_US;
    return true;
}

struct span worker_take(struct worker *worker)
{
    const struct backlog spare = {worker->taken.at, 0, worker->taken.capacity};
    worker->taken = worker->waiting;
    worker->waiting = spare;
    return backlog_span(&worker->taken);
}

void worker_note(struct worker *worker, bool warning, const char *format, ...)
{
    struct note note = {.warning = warning};
    va_list arguments;
    va_start(arguments, format);
    text_vformat(note.text, sizeof note.text, format, arguments);
    va_end(arguments);
    pthread_mutex_lock(&worker->lock);
    backlog_append(&worker->notes, &note, sizeof note);
    pthread_mutex_unlock(&worker->lock);
}

void worker_take_notes(struct worker *worker, note_taker *take, void *context)
{
    pthread_mutex_lock(&worker->lock);
    const struct backlog notes = worker->notes;
    worker->notes = (struct backlog){0};
    pthread_mutex_unlock(&worker->lock);
    for (size_t at = 0; at < notes.size; at += sizeof(struct note)) {
        const struct note *note = (const void *)(notes.at + at);
        take(context, note->warning, note->text);
    }
    free(notes.at);
}

void worker_finish(struct worker *worker)
{
    pthread_mutex_lock(&worker->lock);
    worker->closing = true;
    worker_unlock(worker);
}

bool worker_close(struct worker *worker)
{
    worker_finish(worker);
    pthread_mutex_lock(&worker->lock);
    while (worker_await(worker)) {
    }
    worker->abandoned = !worker->ended;
    pthread_mutex_unlock(&worker->lock);
    if (worker->abandoned) {
        pthread_detach(worker->thread);
        return false;
    }
    pthread_join(worker->thread, NULL);
    free(worker->waiting.at);
    free(worker->taken.at);
    return true;
}
