/* The dongle's side of the `log` job. It runs the session, and puts all that the session hears into
 * one bounded ring, which the recorder drains. */
#ifndef MIEVLOG_LIVE_CAPTURE_H
#define MIEVLOG_LIVE_CAPTURE_H

#include "mievlog/live/connection.h"

#include <semaphore.h>
#include <stdatomic.h>

/* The session's state, five times a second. */
struct capture_tick {
    int64_t us;         /* On the session's steady clock. */
    uint64_t frames;    /* Heard so far. */
    uint64_t overflows; /* Entries that the ring had no room for. */
    uint32_t checks;    /* How often the session has asked whether to go on. It wraps. */
    uint8_t link;       /* An enum link_state. */
    bool has_worked;
};

struct ring_entry {
    uint32_t size; /* In the ring, with its text. */
    bool is_tick;
    union {
        struct session_event event;
        struct capture_tick tick; /* Its text is why the link is being retried, if it is. */
    };
    char text[]; /* A frame has none. */
};

struct ring_capture {
    /* Set by the caller. `take` gets each entry, on the thread that calls capture_run, and may
     * change it until it returns. */
    struct connection *connection;
    const atomic_bool *quit;
    void (*take)(void *context, struct ring_entry *entry);
    void *context;
    /* The device waits while the entries are taken, as only a simulator can. No thread is needed
     * then, and every run gives the same result. */
    bool in_step;
    /* Set by `take`, for the signals on which a request depends. */
    _Atomic double signal_values[SIGNAL_LIMIT];

    /* The dongle's thread's own, until capture_run returns. */
    struct session session;
    struct capture_tick tick;
    int64_t end_us;
    bool succeeded;

    char *ring;
    atomic_size_t head, tail; /* Where the next entry is put, and taken. */
    atomic_bool ended;
    sem_t has_entries;
};

/* Returns when the session has ended and the ring is empty. False if the session has failed. */
bool capture_run(struct ring_capture *capture, const struct context *context);

#endif
