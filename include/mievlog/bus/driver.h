/* The part of a session that drivers use: time, the link, delivering frames, and requests.
 *
 * A driver runs until the session has an outcome. The first outcome stays, and every wait then ends
 * at once. "Active time" is the clock less the thread's stalls (see session.h). */
#ifndef MIEVLOG_BUS_DRIVER_H
#define MIEVLOG_BUS_DRIVER_H

#include "mievlog/bus/session.h"

/* The longest that any single wait may be, so that a stop is noticed quickly. */
#define SLICE_US (100 * MILLISECOND)

/* Whether the thread has stalled since that active time. */
static inline bool session_stalled_since(const struct session *session, int64_t active_us)
{
    return session->stall_us > active_us;
}

/* For how long the driver has listened without hearing anything. */
static inline int64_t session_silent_us(const struct session *session)
{
    return session->active_us - session->heard_us;
}

/* Caps the silence, to discount time in which the driver could not have heard anything. */
static inline void session_limit_silence(struct session *session, int64_t at_most_us)
{
    if (session_silent_us(session) > at_most_us)
        session->heard_us = session->active_us - at_most_us;
}

/* Whether this is the session of `mievlog check`. */
static inline bool session_is_check(const struct session *session)
{
    return session->listener.next_request;
}

/* Updates the session's times, and asks the listener whether to go on. A driver must call it after
 * every wait. False once there is an outcome. */
bool session_alive(struct session *session);
void session_sleep(struct session *session, int64_t us);
/* Sets the outcome and its message, unless there is one already. */
void session_end(struct session *session, enum outcome outcome, const char *format, ...)
    PRINTF_LIKE(3, 4);
/* Passes a note to the listener. A warning that repeats the last warning is dropped. */
void session_note(struct session *session, enum note_kind kind, const char *format, ...)
    PRINTF_LIKE(3, 4);
/* Passes on the dongle's reading of the 12 V supply. */
void session_supply(struct session *session, double volts);

/* Sets the reason for a gap in the data, which is reported once frames come again. The second gives
 * silence as the reason. */
void session_set_gap_reason(struct session *session, const char *reason);
void session_set_gap_silent(struct session *session);

bool session_connect(struct session *session);
/* Reads from the link, waiting for at most one slice and not beyond the active time `deadline_us`.
 * It reads even if that time is past. Returns the number of bytes. */
size_t session_read(struct session *session, char *buffer, size_t size, int64_t deadline_us);
bool session_write(struct session *session, const char *bytes);

/* Declares the device set up. `method` describes how it will listen, and `silence_us` is how long
 * without a frame means a silent bus. */
void session_listening(struct session *session, int64_t silence_us, const char *method);
/* These two deliver a frame, and a line from a device that is not on CAN. */
void session_frame(struct session *session, const struct frame *frame);
void session_text(struct session *session, struct span text);
/* Declares that the driver will hear no broadcasts until that active time, so that this is not
 * taken for a silent bus or a slow dongle. */
void session_excuse_silence(struct session *session, int64_t until_us);
/* Sets `no_requests` if the gate bars every id that the running command asks on. */
void session_review_ids(struct session *session);
/* Marks the dongle as too slow, and warns of it once. */
void session_too_slow(struct session *session, const char *evidence);

/* Whether the table is the car's, and nothing at all has been heard so far. A driver whose filters
 * hide the modules' ids may then listen for them, so that the user is told of the wrong bus. */
bool session_may_be_on_module_bus(const struct session *session);
/* Writes a warning if the frame, which has been counted, is the first to show that the table or the
 * wiring does not suit the bus. */
bool describe_wrong_bus(struct session *session, const struct frame *frame, char *to, size_t size);

/* The request that has waited longest, if any is due and allowed. */
const struct request *poller_due(struct session *session);
void poller_begin(struct session *session, const struct request *request);
void poller_hear(struct poller *poller, const struct frame *frame, int64_t active_us);
/* The active time at which the reply is overdue: after `wait_us`, or later if the unit has said
 * "response pending". */
int64_t poller_deadline_us(const struct poller *poller, int64_t wait_us);
/* Ends the exchange and schedules the request's next try. `detail` is what the device said, or
 * empty. */
void poller_end(struct session *session, const char *detail);

#endif
