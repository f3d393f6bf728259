/* Bytes that wait for a thread to write them. The disk and the standard streams each have such a
 * queue. A thread that has stopped making progress is not waited for. */
#ifndef MIEVLOG_LIVE_WRITE_QUEUE_H
#define MIEVLOG_LIVE_WRITE_QUEUE_H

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

/* A message for the owner, from the queue's thread. */
struct queue_note {
    bool warning;
    char text[MESSAGE_SIZE];
};

/* The lock is never held during I/O. */
struct queue {
    pthread_t thread;
    pthread_mutex_t lock;
    pthread_cond_t changed;
    struct backlog waiting, taken; /* `taken` is the thread's own. */
    struct backlog notes;          /* Of struct queue_note. The reader frees them. */
    int64_t progress_us;           /* The monotonic time of the thread's last progress. */
    struct stall_timer stall;
    bool closing, ended, abandoned;
};

/* `run` must set `ended` when it has done its last I/O. */
void queue_start(struct queue *queue, int64_t stall_limit_us, void *(*run)(void *), void *context);
/* Unlocks the queue, and wakes whoever waits for a change. */
void queue_unlock(struct queue *queue);
/* With the lock held: waits a moment for the thread. False if it has ended or stalled. */
bool queue_await(struct queue *queue);
/* With the lock held: gives the thread all that is waiting, in place of what it took before. */
struct span queue_take(struct queue *queue);
/* For the thread, without the lock. A note counts as progress. */
void queue_note(struct queue *queue, bool warning, const char *format, ...) PRINTF_LIKE(3, 4);
/* Waits for the thread to end. If it stalls, this returns false, and nothing that the thread uses
 * may be freed, since it may still resume. */
bool queue_close(struct queue *queue);

#endif
