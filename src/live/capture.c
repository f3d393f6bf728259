/* The dongle's thread, and the ring from it to the recorder. That thread must never wait, or the
 * dongle's buffer would overflow. So the ring has no lock: one thread moves its head, and the other
 * its tail. An entry that does not fit is dropped and counted. */
#include "capture.h"

#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>

/* Room for eight seconds of the whole bus. An entry at the end does not wrap round, but runs on
 * into the overhang, so that it can be read in place. */
enum { RING_SIZE = 624 * 1024, OVERHANG = sizeof(struct ring_entry) + EVENT_TEXT_SIZE };
_Static_assert(MESSAGE_SIZE <= (int)EVENT_TEXT_SIZE, "a note fits the overhang");
/* The recorder wakes at each tick and flushes the files, so this is the most that kill -9 loses. */
#define TICK_US (200 * MILLISECOND)

static void drain(struct ring_capture *capture)
{
    for (size_t tail = capture->tail; tail != capture->head;) {
        struct ring_entry *entry = (void *)(capture->ring + tail);
        capture->take(capture->context, entry);
        tail = (tail + entry->size) % RING_SIZE;
        atomic_store_explicit(&capture->tail, tail, memory_order_release);
    }
}

/* `text` is NULL for a frame. A lost tick is no loss, since the next says it all. */
static void put_entry(struct ring_capture *capture, struct ring_entry *entry, const char *text)
{
    const size_t head = capture->head, text_size = text ? strlen(text) + 1 : 0;
    const size_t step = _Alignof(struct ring_entry);
    entry->size = (uint32_t)((sizeof *entry + text_size + step - 1) / step * step);
    const size_t used = (RING_SIZE + head - capture->tail) % RING_SIZE + entry->size;
    if (used >= RING_SIZE) {
        capture->tick.overflows += !entry->is_tick;
        return;
    }
    memcpy(mempcpy(capture->ring + head, entry, sizeof *entry), text ? text : "", text_size);
    atomic_store_explicit(&capture->head, (head + entry->size) % RING_SIZE, memory_order_release);
    if (!entry->is_tick && used < RING_SIZE / 8)
        return;
    if (capture->in_step)
        drain(capture);
    else
        sem_post(&capture->has_entries);
}

static void on_event(void *context, const struct session_event *event, const char *text)
{
    put_entry(context, &(struct ring_entry){.event = *event},
              event->kind == SESSION_FRAME ? NULL : text);
}

static double value_of(void *context, int signal)
{
    return ((struct ring_capture *)context)->signal_values[signal];
}

/* The device's name is fixed before the recorder learns that it has worked, and saves it. */
static void put_tick(struct ring_capture *capture, int64_t now_us)
{
    const struct session *session = &capture->session;
    const bool retrying = session->state == STATE_LOST || session->state == STATE_CONNECTING;
    if (session->has_worked && !capture->tick.has_worked)
        connection_update_state(capture->connection);
    capture->tick.has_worked = session->has_worked;
    capture->tick.frames = session->tally.count[LINE_TAKEN];
    capture->tick.link = (uint8_t)session->state;
    capture->tick.us = now_us;
    put_entry(capture, &(struct ring_entry){.is_tick = true, .tick = capture->tick},
              retrying ? session->last_warning : "");
}

static bool go_on(void *context, int64_t now_us)
{
    struct ring_capture *capture = context;
    capture->tick.checks++;
    if (now_us >= capture->tick.us + TICK_US || capture->session.state != capture->tick.link)
        put_tick(capture, now_us);
    return now_us < capture->end_us && !*capture->quit && !interruption();
}

static void *run_session(void *context)
{
    struct ring_capture *capture = context;
    if (!capture->in_step)
        (void)prctl(PR_SET_NAME, "dongle");
    capture->succeeded = session_run(&capture->session, capture->connection->driver);
    put_tick(capture, session_now(&capture->session));
    capture->ended = true;
    sem_post(&capture->has_entries);
    return NULL;
}

/* The calling thread takes the signals, so that they interrupt none of the dongle's calls. */
bool capture_run(struct ring_capture *capture, const struct context *context)
{
    struct connection *connection = capture->connection;
    const struct listener listener = {
        .context = capture, .on_event = on_event, .value_of = value_of, .go_on = go_on};
    const double duration_s = context->settings->duration_s;
    session_init(&capture->session, context->table, &connection->options, &listener,
                 connection->clock, connection->link);
    capture->end_us =
        known(duration_s) ? session_now(&capture->session) + us_of(duration_s) : INT64_MAX;
    for (size_t i = 0; i < SIGNAL_LIMIT; i++)
        capture->signal_values[i] = UNKNOWN;
    capture->ring = must_resize(NULL, RING_SIZE + OVERHANG, 1);
    sem_init(&capture->has_entries, 0, 0);
    if (capture->in_step) {
        run_session(capture);
    } else {
        const pthread_t thread = must_start_thread(run_session, capture);
        for (; !capture->ended; drain(capture))
            sem_wait(&capture->has_entries);
        pthread_join(thread, NULL);
    }
    drain(capture);
    sem_destroy(&capture->has_entries);
    free(capture->ring);
    session_free(&capture->session);
    return capture->succeeded;
}
