/* What streaming and rotating share: measuring the link's rate, and telling a monitor that has
 * failed from a bus that is silent. */
#include "elm.h"

#include <string.h>

/* A frozen dongle looks just like a sleeping car, so while the car sleeps the dongle is restarted
 * this often. */
#define RECHECK_US (30 * SECOND)
/* A restart cures a frozen dongle at once. A silence that outlasts it by this long was the
 * car's. */
#define CURED_WITHIN_US SECOND
#define FROZEN_REASON "the stream froze"
/* The pause after a monitor that ended by itself without a frame, to avoid a tight loop. */
#define RESTART_PAUSE_US (200 * MILLISECOND)
/* How long to listen for the modules' ids: several of their periods. */
#define MODULE_LISTEN_US (500 * MILLISECOND)
/* How long to listen without a filter: many periods of the awake id. */
#define UNFILTERED_LISTEN_US (200 * MILLISECOND)
/* Filters are blamed only for a second miss, since the car may have woken just before the first. */
enum { MOST_FILTER_MISSES = 2, UNFILTERED_MONITORS = 4 };
/* A dongle that refuses this many monitors in a row cannot monitor. */
enum { MOST_REFUSALS = 3 };
/* A monitor that takes longer than this to stop had a backlog. It is a little more than a chip's
 * buffer takes to drain at 38,400 baud. */
#define LAG_US (150 * MILLISECOND)
/* The fewest bytes that give a rate. Fewer than a chip's buffer holds measure only the latency. */
enum { LEAST_MEASURED_BYTES = 200 };
/* It takes this many monitors that find the link full to lower its rate, because one may have met a
 * pause of the radio. */
enum { FULL_MONITORS = 3 };
/* A link that damages more than one line in this many is dropping what it cannot carry. */
enum { LOSSY_ONE_IN = 50 };

bool elm_is_overrun(const struct elm *elm)
{
    const struct answer *answer = &elm->answer;
    return elm_said(elm, ELM_OVERFLOW) ||
           (answer->damaged > 2 && answer->damaged * LOSSY_ONE_IN > answer->lines);
}

/* A pause only ever makes a link look slower. So a higher rate is believed at once. A lower rate
 * needs several full monitors with no faster one between them, and the fastest of them counts. */
static void take_rate(struct elm *elm, double bytes_per_s, bool full)
{
    if (full) {
        elm->full_bytes_per_s =
            elm->full_count ? fmax(elm->full_bytes_per_s, bytes_per_s) : bytes_per_s;
        elm->full_count++;
    } else if (bytes_per_s > elm->full_bytes_per_s) {
        elm->full_count = 0;
    }
    if (elm->full_count == FULL_MONITORS) {
        elm->full_count = 0;
        elm->measured_us = elm->session->active_us;
        bytes_per_s = elm->full_bytes_per_s;
    } else if (!known(elm->link_bytes_per_s) || bytes_per_s <= elm->link_bytes_per_s) {
        return;
    }
    elm->link_bytes_per_s = elm->session->dongle_info.bytes_per_s = bytes_per_s;
}

void elm_forget_link_rate(struct elm *elm)
{
    elm->full_count = FULL_MONITORS - 1;
    elm->full_bytes_per_s = elm->link_bytes_per_s;
    elm->link_bytes_per_s = UNKNOWN;
}

bool elm_measure_link(struct elm *elm)
{
    struct answer *answer = &elm->answer;
    /* Any link overflows and lags during a stall, when nobody reads it. */
    if (session_stalled_since(elm->session, elm->sent_us))
        return false;
    const bool overrun = elm_is_overrun(elm);
    const int64_t took_us = session_active(elm->session) - elm->sent_us - elm->latency_us;
    /* A link is also full if a monitor goes on long after it was interrupted. */
    const bool lags = elm->stopping_us > LAG_US + 2 * elm->latency_us;
    if (answer->bytes >= LEAST_MEASURED_BYTES && took_us > 0) {
        answer->bytes_per_s = (double)answer->bytes / seconds_of(took_us);
        take_rate(elm, answer->bytes_per_s, overrun || lags);
    }
    return overrun;
}

void elm_check_monitor(struct elm *elm)
{
    struct session *session = elm->session;
    const bool refused = elm_said(elm, ELM_OK) || elm_said(elm, ELM_QUESTION);
    if (elm->answer.frames) {
        elm->refusals = 0;
        elm->filters_work = true;
    } else if (session->tally.count[LINE_TAKEN]) {
        /* The dongle has monitored before, so the answer was meant for another command. */
        if (refused)
            elm_out_of_step(elm);
    } else if (elm_said(elm, ELM_SEARCHING) && !elm->protocol_known) {
        session_end(session, OUTCOME_CANNOT_MONITOR,
                    "the dongle cannot monitor: it refuses ATTP6 and searches for a protocol "
                    "instead. Use another dongle");
    } else if (refused && ++elm->refusals >= MOST_REFUSALS) {
        session_end(session, OUTCOME_CANNOT_MONITOR,
                    "the dongle cannot monitor: it answers %s with '%s' and shows no frames. Use "
                    "another dongle",
                    elm->command, elm->answer.text);
    }
    if (elm_said(elm, ELM_BUS_ERROR) && session->state != STATE_ASLEEP)
        session_note(session, NOTE_WARNING,
                     "the dongle reports %s; if the car is on, check that the dongle sits firmly "
                     "in the socket",
                     elm->answer.text);
    if (!elm->answer.frames &&
        (elm_said(elm, ELM_BUS_ERROR) || elm_said(elm, ELM_NO_DATA) ||
         !elm_said(elm, ELM_STOPPED)) &&
        elm->answer.lines) {
        session_sleep(session, RESTART_PAUSE_US);
        elm_drain(elm);
    }
}

bool elm_should_try_module_bus(const struct elm *elm)
{
    return elm->session->state == STATE_ASLEEP && !elm->tried_module_bus &&
           !elm->session->options.all_frames && session_may_be_on_module_bus(elm->session);
}

void elm_try_module_bus(struct elm *elm, const char *monitor)
{
    elm->tried_module_bus = true;
    elm_send(elm, monitor);
    elm_await_prompt(elm, MODULE_LISTEN_US);
    elm_interrupt(elm);
}

bool elm_should_try_unfiltered(const struct elm *elm)
{
    const struct session *session = elm->session;
    return !elm->filters_work && !elm->answer.frames && !elm->tried_unfiltered &&
           !session->options.all_frames && session->table->awake_id != NOT_FOUND &&
           session_silent_us(session) > session->silence_us / 2;
}

static uint32_t awake_frames(const struct session *session)
{
    return session->frames_of_id[session->table->awake_id];
}

bool elm_try_unfiltered(struct elm *elm)
{
    struct session *session = elm->session;
    const uint32_t before = awake_frames(session);
    elm_set_filter(elm, 0, 0);
    /* A slow link overflows within a few frames, so it may take several monitors to hear the id. */
    for (unsigned monitors = 0; awake_frames(session) == before && monitors < UNFILTERED_MONITORS;
         monitors++) {
        elm_send(elm, "ATMA");
        const int64_t until_us =
            session_active(session) + UNFILTERED_LISTEN_US + 2 * elm->latency_us;
        while (elm_next(elm, until_us) == EVENT_LINE && awake_frames(session) == before) {
        }
        elm_interrupt(elm);
        if (!elm->answer.frames)
            break;
    }
    elm->tried_unfiltered = awake_frames(session) == before;
    if (elm->tried_unfiltered || ++elm->filter_misses < MOST_FILTER_MISSES)
        return false;
    elm->filter_misses = 0;
    elm->filters_failed = true;
    session_note(session, NOTE_WARNING,
                 "the car is on, but the dongle's filters pass nothing; logging goes on without "
                 "them, more slowly");
    return true;
}

void elm_check_silence(struct elm *elm)
{
    struct session *session = elm->session;
    /* The restart comes a little before the car would be reported asleep, so that it can cure a
     * frozen dongle first. */
    if (session->state == STATE_LIVE && session_silent_us(session) > session->silence_us * 3 / 4)
        session_end(session, OUTCOME_RESET, FROZEN_REASON);
    else if (session->state == STATE_LISTENING && strcmp(session->gap_reason, FROZEN_REASON) == 0 &&
             session_silent_us(session) > CURED_WITHIN_US + 2 * elm->latency_us)
        session_set_gap_silent(session);
    else if (session->state == STATE_ASLEEP && session->active_us - elm->set_up_us > RECHECK_US)
        session_end(session, OUTCOME_RESET, "the car was asleep");
}

void elm_warn_of_dropped_ids(struct elm *elm, const struct message *const *messages, size_t count)
{
    char ids[MESSAGE_SIZE / 2] = "";
    for (size_t i = 0; i < count; i++)
        text_append(ids, sizeof ids, " %03X", messages[i]->id);
    if (count)
        session_note(elm->session, NOTE_WARNING,
                     "the dongle cannot carry every id, so the least important are given up:%s",
                     ids);
}
