/* A thread that delivers an output's data, and may get stuck in doing so. The disk, the standard
 * streams and MQTT each have one. A worker that has stopped making progress is not waited for. */
#ifndef MIEVLOG_LIVE_WORKER_H
#define MIEVLOG_LIVE_WORKER_H

#include "mievlog/base/clock.h"
#include "mievlog/base/stamp.h"
#include "mievlog/base/text.h"

/* How soon a write that failed is tried again. */
#define RETRY_US (250 * MILLISECOND)
/* A disk call that takes this long has hung. A worn SD card can take several seconds over one
 * call. */
#define HUNG_DISK_US (15 * SECOND)

/* A growing buffer. A zeroed one is empty. Its owner frees `at`. */
struct backlog {
    char *at;
    size_t size, capacity;
};

static inline struct span backlog_span(const struct backlog *backlog)
{
    return (struct span){backlog->at ? backlog->at : "", backlog->size};
}

void backlog_append(struct backlog *backlog, const void *bytes, size_t size);
uint64_t count_lines(struct span bytes);
/* Up to and including the last line end; empty if there is none. */
struct span whole_lines(struct span bytes);

/* The lock is never held during I/O. */
struct worker {
    const char *name; /* The thread's. */
    void (*run)(void *context);
    void *context;
    int64_t stall_limit_us; /* For the caller to set, before it waits. */

    pthread_t thread;
    pthread_mutex_t lock;
    pthread_cond_t changed;
    struct backlog waiting, taken; /* The queue of bytes. `taken` is the thread's own. */
    struct backlog notes;
    _Atomic int64_t progress_us; /* The monotonic time of the thread's last progress. */
    int64_t stalled_us;          /* How long the caller has waited since `seen_progress_us`. */
    int64_t seen_progress_us;
    _Atomic bool closing, ended, abandoned;
};

/* Takes a message for the owner. */
typedef void note_taker(void *context, bool warning, const char *text);

void worker_start(struct worker *worker, const char *name, void (*run)(void *), void *context);
/* Unlocks the worker, and wakes whoever waits for a change. */
void worker_unlock(struct worker *worker);
/* With the lock held: waits a moment for the thread. False if it has ended or stalled. */
bool worker_await(struct worker *worker);
/* With the lock held: gives the thread all that is waiting, in place of what it took before. */
struct span worker_take(struct worker *worker);
/* Without the lock: the thread leaves notes, and the caller takes them in the same order. */
void worker_note(struct worker *worker, bool warning, const char *format, ...) PRINTF_LIKE(3, 4);
void worker_take_notes(struct worker *worker, note_taker *take, void *context);
/* Sets `closing`, which asks the thread to deliver the rest and end. */
void worker_finish(struct worker *worker);
/* The same, and waits for the end. If the thread stalls, this returns false, and nothing that the
 * thread uses may be freed, since it may still resume. */
bool worker_close(struct worker *worker);

#endif
