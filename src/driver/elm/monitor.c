/* What streaming and rotating share: telling a monitor that failed from a bus that is silent. */
#include "elm.h"

/* A frozen dongle looks just like a sleeping car, so it is restarted this often. */
#define RECHECK_US (30 * SECOND)
/* A monitor that ends at once is not to be restarted in a tight loop. */
#define BREATHER_US (200 * MILLISECOND)
enum { MOST_REFUSALS = 3 };

void elm_judge_monitor(struct elm *elm)
{
    struct session *session = elm->session;
    if (elm->answer.frames) {
        elm->refusals = 0;
    } else if (elm_said(elm, ELM_SEARCHING) && !elm->protocol_known) {
        session_end(session, OUTCOME_CANNOT_MONITOR,
                    "the dongle cannot monitor: it refuses ATTP6 and searches for a protocol "
                    "instead. Use another dongle");
    } else if ((elm_said(elm, ELM_OK) || elm_said(elm, ELM_QUESTION)) &&
               ++elm->refusals >= MOST_REFUSALS) {
        session_end(session, OUTCOME_CANNOT_MONITOR,
                    "the dongle cannot monitor: it answers %s with '%s' and shows no frames. Use "
                    "another dongle",
                    elm->command, elm->answer.text);
    }
    if (elm_said(elm, ELM_BUS_TROUBLE) && session->state != STATE_ASLEEP)
        session_note(session, NOTE_WARNING,
                     "the dongle reports %s; if the car is on, check that the dongle sits firmly "
                     "in the socket",
                     elm->answer.text);
    if (!elm->answer.frames &&
        (elm_said(elm, ELM_BUS_TROUBLE) || elm_said(elm, ELM_NO_DATA) ||
         !elm_said(elm, ELM_STOPPED)) &&
        elm->answer.lines)
        session_sleep(session, BREATHER_US);
}

void elm_watch_silence(struct elm *elm)
{
    struct session *session = elm->session;
    /* Slightly early, so that a restart has had its chance before the car is called asleep. */
    if (session->state == STATE_LIVE &&
        session->checked_us - session->frame_us > session->silence_us * 3 / 4)
        session_end(session, OUTCOME_RESET, "the stream froze");
    else if (session->state == STATE_ASLEEP && session->checked_us - elm->set_up_us > RECHECK_US)
        session_end(session, OUTCOME_RESET, "the car was asleep");
}
