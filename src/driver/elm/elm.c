/* One connection to an ELM327 or STN: set up, monitor, and set up again whenever in doubt. */
#include "elm.h"

#include <math.h>

#include "mievlog/bus/schedule.h"

static void only_poll(struct elm *elm)
{
    struct session *session = elm->session;
    session_listening(session, 10 * SECOND, "polling");
    while (elm_running(elm)) {
        if (poller_due(session))
            elm_poll(elm, false);
        else if (session->checked_us >= elm->supply_due_us)
            elm_read_supply(elm);
        else
            elm_next(elm, session_now(session) + SLICE_US / 4);
        if (session->findings.no_requests)
            session_end(session, OUTCOME_FAILED,
                        "this table needs requests, which cannot be sent: %s",
                        session->findings.no_requests);
    }
}

static void listen_to_bus(struct elm *elm)
{
    const struct message *ranked[CAN_IDS];
    const bool listens = rank_messages(elm->session->table, ranked) > 0;
    const bool all_frames = elm->session->options.all_frames;
    if (all_frames || (listens && elm->is_stn && !elm->must_rotate))
        elm_stream(elm);
    if (elm_running(elm) && all_frames)
        elm->is_stn = elm->must_rotate = false; /* It has no STM; ATMA will do. */
    if (elm_running(elm))
        (all_frames ? elm_stream : listens ? elm_rotate : only_poll)(elm);
}

static void prepare_restart(struct elm *elm)
{
    struct session *session = elm->session;
    if (elm_said(elm, ELM_RESET) || elm_said(elm, ELM_BANNER))
        session_note(session, NOTE_WARNING, "%s; setting it up again", session->error.text);
    if (session->state != STATE_ASLEEP) {
        session_blame_gap(session, session->error.text);
        session->state = STATE_CONNECTING;
    }
    session->outcome = OUTCOME_RUNNING;
}

static void run(struct session *session)
{
    struct elm elm = {.session = session,
                      .budget_bytes_per_s = HUGE_VAL,
                      .filter_limit = CAN_IDS,
                      .latency_us = 20 * MILLISECOND};
    if (session_connect(session)) {
        while (elm_set_up(&elm)) {
            listen_to_bus(&elm);
            if (session->outcome != OUTCOME_RESET)
                break;
            prepare_restart(&elm);
        }
        if (session->outcome == OUTCOME_NOT_ELM && elm.set_up_us) {
            session->outcome = OUTCOME_RUNNING;
            session_end(session, OUTCOME_LOST, "the dongle froze and no longer answers");
        }
        /* Left monitoring, the dongle would greet the next program with a flood. */
        struct error ignored;
        if (session->outcome == OUTCOME_DONE && !elm.at_prompt &&
            gate_pass_elm(&session->gate, " ", 0))
            session->link->ops->write(session->link, " ", 1, &ignored);
    }
    session->link->ops->close(session->link);
}

const struct driver elm_driver = {TRANSPORT_CAN, BYTE_STREAMS, run, NULL};
