/* Decides which request is due, and when to ask it again. The drivers do the sending, and
 * exchange.c follows the reply. */
#include "mievlog/bus/driver.h"

/* A request's interval doubles with each failure in a row, at most this many times. */
enum { MOST_DOUBLINGS = 6 };

static bool wanted(const struct session *session, const struct request *request)
{
    const struct listener *listener = &session->listener;
    return request->if_signal == NOT_FOUND ||
           listener->value_of(listener->context, request->if_signal) > request->if_above;
}

/* A dongle hears no broadcasts during a round of requests, so the lever must have been heard in P
 * since the last round. */
static const struct request *due_for_check(struct session *session)
{
    const struct request *request = session->listener.next_request(session->listener.context);
    if (!request || session->gate.parked_us < session->poller.not_before_us ||
        !gate_would_pass(&session->gate, request, session->checked_us))
        return NULL;
    session->poller.chosen = *request;
    return &session->poller.chosen;
}

const struct request *poller_due(struct session *session)
{
    struct poller *poller = &session->poller;
    const int64_t now_us = session->checked_us;
    const struct request *next = NULL;
    int64_t earliest_us = now_us + 1;
    if (session->dongle_info.no_requests || now_us < poller->not_before_us)
        return NULL;
    if (session_is_check(session))
        return due_for_check(session);
    for (size_t i = 0; i < session->table->request_count; i++) {
        const struct request *request = &session->table->requests[i];
        if (poller->requests[i].due_us < earliest_us &&
            gate_would_pass(&session->gate, request, now_us) && wanted(session, request)) {
            earliest_us = poller->requests[i].due_us;
            next = request;
        }
    }
    return next;
}

void poller_begin(struct session *session, const struct request *request)
{
    struct poller *poller = &session->poller;
    poller->asking = request;
    poller->state = EXCHANGE_WAITING;
    poller->reply.size = poller->reply.expected = 0;
    poller->asked++;
    poller->deferrals = 0;
    poller->deferred = poller->started = false;
    poller->asked_us = poller->waiting_us = session_active(session);
    if (session_is_check(session))
        session->listener.on_request(session->listener.context, request);
    else
        poller->requests[request - session->table->requests].due_us = session_now(session);
}

static void explain_failure(struct session *session, struct poll_state *state, const char *detail)
{
    struct poller *poller = &session->poller;
    const struct request *request = poller->asking;
    bool *warned =
        poller->state == EXCHANGE_REFUSED
            ? &state->refusal_warned
            : &poller->silence_warned[session->table->reply_index_of_id[request->reply_id] - 1];
    if (*warned || session->outcome != OUTCOME_RUNNING)
        return;
    *warned = true;
    if (poller->state == EXCHANGE_REFUSED)
        session_note(session, NOTE_WARNING,
                     "negative reply to request %s: %s (code %02X); its values stay empty",
                     request->label, refusal_name(poller->reply.data[2]), poller->reply.data[2]);
    else
        session_note(session, NOTE_WARNING,
                     "request %s to %03X timed out with %s from %03X%s%s%s; logging goes on "
                     "without its values",
                     request->label, request->id,
                     poller->reply.size ? "only part of a reply" : "no reply", request->reply_id,
                     detail[0] ? " (" : "", detail, detail[0] ? ")" : "");
}

/* A request that goes unanswered is asked less and less often, down to once a minute. */
static void schedule_again(struct session *session, const char *detail)
{
    const struct request *request = session->poller.asking;
    struct poll_state *state = &session->poller.requests[request - session->table->requests];
    if (session->poller.state == EXCHANGE_ANSWERED) {
        state->failures = 0;
    } else {
        explain_failure(session, state, detail);
        if (state->failures < MOST_DOUBLINGS)
            state->failures++;
    }
    const int64_t slowest_us = request->every_us > MINUTE ? request->every_us : MINUTE;
    const int64_t wait_us = request->every_us << state->failures;
    state->due_us += wait_us < slowest_us ? wait_us : slowest_us;
}

void poller_end(struct session *session, const char *detail)
{
    struct poller *poller = &session->poller;
    if (poller->state == EXCHANGE_ANSWERED)
        poller->answered++;
    if (poller->state == EXCHANGE_ANSWERED || poller->state == EXCHANGE_REFUSED)
        gate_unit_answered(&session->gate, poller->asking->id);
    /* A stall can cost a reply its flow control, or overflow the link. That is no failure of the
     * unit, so the request stays due. */
    const bool cut_by_stall = poller->state == EXCHANGE_WAITING &&
                              session_stalled_since(session, poller->asked_us) && poller->started;
    if (!session_is_check(session) && !cut_by_stall)
        schedule_again(session, detail);
    poller->state = EXCHANGE_NONE;
}
