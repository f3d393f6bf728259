/* What a driver uses of its session. Once the outcome is set, it stays, and waits end at once. */
#ifndef MIEVLOG_BUS_DRIVER_H
#define MIEVLOG_BUS_DRIVER_H

#include "mievlog/bus/session.h"

/* The longest that any single wait may be. */
#define SLICE_US (100 * MILLISECOND)

static inline int64_t session_now(const struct session *session)
{
    return session->clock->now_us(session->clock);
}

static inline bool session_checks(const struct session *session)
{
    return session->listener.next_request;
}

/* To be asked after every wait. */
bool session_alive(struct session *session);
void session_sleep(struct session *session, int64_t us);
void session_end(struct session *session, enum outcome outcome, const char *format, ...)
    PRINTF_LIKE(3, 4);
/* A warning is not repeated until another has come between. */
void session_note(struct session *session, enum note_kind kind, const char *format, ...)
    PRINTF_LIKE(3, 4);

/* The reason to give once frames come again. */
void session_blame_gap(struct session *session, const char *reason);

bool session_connect(struct session *session);
/* Bytes from the link, if any came in time. */
size_t session_read(struct session *session, char *buffer, size_t size, int64_t deadline_us);
bool session_write(struct session *session, const char *bytes);

/* The device is set up; `method` says how it will listen. */
void session_listening(struct session *session, int64_t silence_us, const char *method);
void session_frame(struct session *session, const struct frame *frame);
void session_text(struct session *session, struct span text);
void session_too_slow(struct session *session, const char *evidence);

/* The request that has waited longest, if any is due and allowed. */
const struct request *poller_due(struct session *session);
void poller_begin(struct session *session, const struct request *request);
void poller_hear(struct poller *poller, const struct frame *frame);
/* `detail` is what the device said, or empty. */
void poller_end(struct session *session, const char *detail);

#endif
