/* A plain ELM327 has one filter, which is moved from group to group of ids. */
#include "elm.h"

#include <stdlib.h>
#include <string.h>

#include "mievlog/bus/schedule.h"

/* With the key off, the few ids that are left come round only this often. */
#define SILENCE_US (10 * SECOND)
/* The chip's own UART behind a radio module; a faster one only has time to spare. */
enum { USUAL_BAUD = 38400, BITS_PER_BYTE = 10, COMMANDS_PER_CHANGE = 4 };

struct rotation {
    struct schedule schedule;
    const struct message *ranked[CAN_IDS];
    size_t count;
    uint32_t before[CAN_IDS];
};

static bool all_heard(const struct rotation *rotation, const struct watch *watch,
                      const struct session *session)
{
    for (size_t i = 0; i < rotation->count; i++) {
        const struct message *message = rotation->ranked[i];
        if (watch->members[message->id] &&
            session->frames_of_id[message->id] - rotation->before[message->id] < message->parts)
            return false;
    }
    return true;
}

static void keep_watch(struct elm *elm, struct rotation *rotation, const struct watch *watch)
{
    struct session *session = elm->session;
    elm_set_filter(elm, watch->filter, watch->mask);
    memcpy(rotation->before, session->frames_of_id, sizeof rotation->before);
    elm_send(elm, "ATMA");
    const int64_t deadline_us =
        session_now(session) + 2 * elm->latency_us + watch->listen_us * 9 / 8;
    while (elm_next(elm, deadline_us) == EVENT_LINE && !all_heard(rotation, watch, session)) {
    }
    elm_interrupt(elm);
    elm_judge_monitor(elm);
}

void elm_rotate(struct elm *elm)
{
    struct session *session = elm->session;
    struct rotation *rotation = must_alloc(1, sizeof *rotation);
    const unsigned baud =
        session->link->baud && session->link->baud < USUAL_BAUD ? session->link->baud : USUAL_BAUD;
    rotation->count = rank_messages(session->table, rotation->ranked);
    schedule_plan(&rotation->schedule, session->table, (double)baud / BITS_PER_BYTE,
                  COMMANDS_PER_CHANGE * elm->latency_us);
    session_listening(session, SILENCE_US,
                      elm->is_stn ? "rotating one filter, as the line is too slow to stream"
                                  : "rotating its one filter");
    while (elm_running(elm)) {
        const struct watch *watch = schedule_next(&rotation->schedule, session_now(session));
        keep_watch(elm, rotation, watch);
        /* Other business comes right after the most pressing id, when there is most time for it. */
        const bool at_ease = !rotation->schedule.watches[0].vital ||
                             watch->members[session->table->awake_id & ID_MASK] ||
                             session->table->awake_id == NOT_FOUND;
        if (at_ease && poller_due(session))
            elm_poll(elm, true);
        else if (at_ease && session_now(session) >= elm->supply_due_us)
            elm_read_supply(elm);
        elm_watch_silence(elm);
    }
    free(rotation);
}
