/* The dongle's thread, and the ring from it to the recorder. That thread must never wait, or the
 * dongle's buffer would overflow. So the ring has no lock: one thread moves its head, and the other
 * its tail. An entry that does not fit is dropped and counted. */
#include "capture.h"

#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>

/* Room for eight seconds of the whole bus. A power of two, so that the counts may wrap. */
enum { RING_SIZE = 512 * 1024 };
/* The recorder wakes at each tick and flushes the files, so this is the most that kill -9 loses. */
#define TICK_US (200 * MILLISECOND)

/* Both return the count after the bytes. */
static size_t copy_in(char *ring, size_t count, const void *bytes, size_t size)
{
    const size_t at = count % RING_SIZE, first = size < RING_SIZE - at ? size : RING_SIZE - at;
    memcpy(ring + at, bytes, first);
    memcpy(ring, (const char *)bytes + first, size - first);
    return count + size;
}

static size_t copy_out(const char *ring, size_t count, void *bytes, size_t size)
{
    const size_t at = count % RING_SIZE, first = size < RING_SIZE - at ? size : RING_SIZE - at;
    memcpy(bytes, ring + at, first);
    memcpy((char *)bytes + first, ring, size - first);
    return count + size;
}

static void drain(struct ring_capture *capture)
{
    struct ring_entry entry;
    char text[ENTRY_TEXT_SIZE];
    for (size_t tail = capture->tail; tail != capture->head;) {
        tail = copy_out(capture->ring, tail, &entry, sizeof entry);
        tail = copy_out(capture->ring, tail, text, entry.text_size);
        atomic_store_explicit(&capture->tail, tail, memory_order_release);
        text[entry.text_size] = '\0';
        capture->take(capture->context, &entry, text);
    }
}

/* A lost tick is no loss, since the next says it all. */
static void put_entry(struct ring_capture *capture, struct ring_entry entry, const char *text)
{
    entry.text_size = (uint32_t)strnlen(text, ENTRY_TEXT_SIZE - 1);
    size_t head = capture->head;
    const size_t used = head - capture->tail + sizeof entry + entry.text_size;
    if (used > RING_SIZE) {
        capture->tick.overflows += entry.kind != ENTRY_TICK;
        return;
    }
    head = copy_in(capture->ring, head, &entry, sizeof entry);
    head = copy_in(capture->ring, head, text, entry.text_size);
    atomic_store_explicit(&capture->head, head, memory_order_release);
    if (entry.kind != ENTRY_TICK && used < RING_SIZE / 8)
        return;
    if (capture->in_step)
        drain(capture);
    else
        sem_post(&capture->has_entries);
}

static void on_frame(void *context, const struct frame *frame)
{
    put_entry(context, (struct ring_entry){.kind = ENTRY_FRAME, .frame = *frame}, "");
}

/* The session counts damaged lines, so it needs to know at once whether this is one. */
static enum parse_status on_text(void *context, struct stamp time, struct span text)
{
    struct ring_capture *capture = context;
    struct parsed_text parsed;
    char line[ENTRY_TEXT_SIZE];
    text_sanitize(text, line, sizeof line);
    put_entry(capture, (struct ring_entry){.kind = ENTRY_LINE, .us = time.us}, line);
    return driver_parse(capture->session.table, span_of(line), false, &parsed);
}

static void on_note(void *context, enum note_kind kind, const char *text)
{
    struct ring_capture *capture = context;
    const int64_t us = session_now(&capture->session);
    put_entry(capture, (struct ring_entry){.kind = ENTRY_NOTE, .us = us, .note_kind = kind}, text);
}

static void on_supply(void *context, double volts)
{
    struct ring_capture *capture = context;
    const int64_t us = session_now(&capture->session);
    put_entry(capture, (struct ring_entry){.kind = ENTRY_SUPPLY, .us = us, .volts = volts}, "");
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
    capture->tick_us = now_us + TICK_US;
    put_entry(capture, (struct ring_entry){.kind = ENTRY_TICK, .us = now_us, .tick = capture->tick},
              retrying ? session->last_warning : "");
}

static bool go_on(void *context, int64_t now_us)
{
    struct ring_capture *capture = context;
    capture->tick.checks++;
    if (now_us >= capture->tick_us || capture->session.state != capture->tick.link)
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
    const struct listener listener = {.context = capture,
                                      .on_frame = on_frame,
                                      .on_text = on_text,
                                      .on_note = on_note,
                                      .on_supply = on_supply,
                                      .value_of = value_of,
                                      .go_on = go_on};
    const double duration_s = context->settings->duration_s;
    session_init(&capture->session, context->table, &connection->options, &listener,
                 connection->clock, connection->link);
    capture->end_us =
        known(duration_s) ? session_now(&capture->session) + us_of(duration_s) : INT64_MAX;
    capture->ring = must_resize(NULL, RING_SIZE, 1);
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
