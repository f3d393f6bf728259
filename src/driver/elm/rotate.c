/* Listens through a plain ELM327. Its link is too slow for the whole bus and it has only one
 * filter, so the filter is moved from one group of ids to the next (see filter_schedule.c). The
 * schedule is planned again when the link's measured rate changes. */
#include "elm.h"

#include <stdlib.h>
#include <string.h>

/* The bus counts as silent after this long. With the key off, the rotation comes across the few
 * remaining ids only this often. */
#define SILENCE_US (10 * SECOND)
/* A schedule assumes at most 38,400 baud, the usual rate between the chip and its radio module. A
 * faster link just has time to spare. LINE_BYTES is the length of one frame's line. */
enum { USUAL_BAUD = 38400, BITS_PER_BYTE = 10, LINE_BYTES = 21, COMMANDS_PER_CHANGE = 4 };
/* The allowance for a monitor's late start. Some chips start one 45 ms and more after they would
 * have answered a setting. */
#define LATE_START_US (100 * MILLISECOND)
/* For the awake id, that allowance doubles after each miss, up to this. Then it starts over, since
 * the car may just be off. */
#define LATEST_START_US (800 * MILLISECOND)
/* The schedule is planned again if the link carries less than this share of the assumed rate. */
#define REPLAN_DOWN 0.6
/* It is also planned again if the link has shown this multiple of that rate. */
#define REPLAN_UP 1.25
/* A reduced schedule cannot show that the link has become faster. So unless it fills the link too,
 * the full schedule is tried again: after this long, and after twice as long each time that it
 * fails. */
#define FIRST_RETRY_US MINUTE
#define LONGEST_RETRY_US (10 * MINUTE)
/* A schedule that has lasted this long suits the link; one that does not is replaced sooner. */
#define TRIAL_US (30 * SECOND)

struct rotation {
    struct schedule schedule;
    const struct message *ranked[CAN_IDS];
    size_t count, kept, reported; /* Ids in all, in the schedule, and as last reported. */
    /* The rate that the schedule assumes, and its upper limit. */
    double bytes_per_s, most_bytes_per_s;
    int64_t planned_us, retry_us;
    int64_t start_us;         /* How long the last monitor of the awake id took. */
    int64_t timeout_us;       /* The allowance for a late start of the next one. */
    uint32_t before[CAN_IDS]; /* The frame counts when the present monitor began. */
};

static bool all_heard(const struct rotation *rotation, const struct filter_group *group,
                      const struct session *session)
{
    for (size_t i = 0; i < rotation->count; i++) {
        const struct message *message = rotation->ranked[i];
        if (group->members[message->id] &&
            session->frames_of_id[message->id] - rotation->before[message->id] < message->parts)
            return false;
    }
    return true;
}

static bool has_awake_id(const struct session *session, const struct filter_group *group)
{
    return session->table->awake_id != NOT_FOUND && group->members[session->table->awake_id];
}

/* Monitors one group until all its ids have been heard or its time is up. The first frame shows
 * that the monitor has started, and each id is then due within its period. */
static void monitor_group(struct elm *elm, struct rotation *rotation,
                          const struct filter_group *group)
{
    struct session *session = elm->session;
    const bool is_awake_group = has_awake_id(session, group);
    int64_t listen_us = group->setting.listen_us * 9 / 8;
    /* The splice filter holds a frame back until a later one confirms it. */
    if (splice_filter_is_active(&elm->splices))
        listen_us += LATE_START_US + us_of(LINE_BYTES / rotation->bytes_per_s);
    if (elm->lacks_filter)
        elm_set_filter(elm, 0, 0);
    else
        elm_set_filter(elm, group->setting.filter, group->setting.mask);
    memcpy(rotation->before, session->frames_of_id, sizeof rotation->before);
    elm_send(elm, "ATMA");
    const int64_t usual_us =
        rotation->start_us > 2 * elm->latency_us ? rotation->start_us : 2 * elm->latency_us;
    int64_t deadline_us = session_active(session) + usual_us + listen_us +
                          (is_awake_group ? rotation->timeout_us : 0);
    for (bool started = false;
         elm_next(elm, deadline_us) == EVENT_LINE && !all_heard(rotation, group, session);) {
        if (!started && elm->answer.frames && deadline_us < session_active(session) + listen_us)
            deadline_us = session_active(session) + listen_us;
        started = elm->answer.frames;
    }
    if (is_awake_group && elm->answer.frames)
        rotation->start_us = session_active(session) - elm->sent_us;
    if (is_awake_group)
        rotation->timeout_us = elm->answer.frames || rotation->timeout_us >= LATEST_START_US
                                   ? LATE_START_US
                                   : 2 * rotation->timeout_us;
    elm_interrupt(elm);
    elm_measure_link(elm);
    elm_check_monitor(elm);
}

static void plan(struct elm *elm, struct rotation *rotation, double bytes_per_s)
{
    rotation->kept = schedule_plan(&rotation->schedule, elm->session->table, bytes_per_s,
                                   COMMANDS_PER_CHANGE * elm->latency_us);
    rotation->bytes_per_s = bytes_per_s;
    rotation->planned_us = elm->session->active_us;
}

/* Reports dropped ids at once, but ids that come back only once the schedule has lasted. */
static void report_changes(struct elm *elm, struct rotation *rotation, bool has_held)
{
    if (rotation->kept == rotation->reported || (rotation->kept > rotation->reported && !has_held))
        return;
    rotation->reported = rotation->kept;
    elm_warn_of_dropped_ids(elm, rotation->ranked + rotation->kept,
                            rotation->count - rotation->kept);
    if (rotation->kept == rotation->count)
        session_note(elm->session, NOTE_INFO, "the dongle carries every id again");
}

static void follow_link_speed(struct elm *elm, struct rotation *rotation)
{
    const int64_t age_us = elm->session->active_us - rotation->planned_us;
    const bool reduced = rotation->bytes_per_s < rotation->most_bytes_per_s;
    if (reduced && age_us > rotation->retry_us &&
        elm->session->active_us - elm->measured_us > FIRST_RETRY_US) {
        elm_forget_link_rate(elm);
        rotation->retry_us =
            2 * rotation->retry_us < LONGEST_RETRY_US ? 2 * rotation->retry_us : LONGEST_RETRY_US;
        plan(elm, rotation, rotation->most_bytes_per_s);
        return;
    }
    if (!reduced && age_us > TRIAL_US)
        rotation->retry_us = FIRST_RETRY_US;
    const double bytes_per_s = fmin(rotation->most_bytes_per_s, elm->link_bytes_per_s);
    const double share = bytes_per_s / rotation->bytes_per_s;
    if (share < REPLAN_DOWN || share > REPLAN_UP)
        plan(elm, rotation, bytes_per_s);
    else
        report_changes(elm, rotation, age_us > TRIAL_US);
}

void elm_rotate(struct elm *elm)
{
    struct session *session = elm->session;
    struct rotation *rotation = must_alloc(1, sizeof *rotation);
    const unsigned baud =
        session->link->baud && session->link->baud < USUAL_BAUD ? session->link->baud : USUAL_BAUD;
    rotation->most_bytes_per_s = (double)baud / BITS_PER_BYTE;
    rotation->retry_us = FIRST_RETRY_US;
    rotation->reported = rotation->count = rank_messages(session->table, rotation->ranked);
    rotation->timeout_us = LATE_START_US;
    session_listening(session, SILENCE_US,
                      elm->is_stn && !elm->filters_failed
                          ? "rotating one filter, as the link is too slow to stream"
                          : "rotating its one filter");
    plan(elm, rotation, fmin(rotation->most_bytes_per_s, elm->link_bytes_per_s));
    while (elm_running(elm)) {
        follow_link_speed(elm, rotation);
        const struct filter_group *group =
            schedule_next(&rotation->schedule, session_active(session));
        monitor_group(elm, rotation, group);
        /* Requests and the supply reading come right after the group with the awake id, when there
         * is most time before it is due again. */
        const bool has_time = !rotation->schedule.groups[0].vital || has_awake_id(session, group) ||
                              session->table->awake_id == NOT_FOUND;
        if (elm_should_try_unfiltered(elm)) {
            elm->lacks_filter |= elm_try_unfiltered(elm);
            rotation->schedule.last = NULL;
        } else if (has_time && poller_due(session)) {
            elm_poll(elm, true);
            rotation->schedule.last = NULL;
        } else if (has_time && session_active(session) >= elm->supply_due_us) {
            elm_read_supply(elm);
        } else if (elm_should_try_module_bus(elm)) {
            elm_set_filter(elm, MODULE_FILTER, MODULE_MASK);
            elm_try_module_bus(elm, "ATMA");
            rotation->schedule.last = NULL;
        }
        elm_check_silence(elm);
    }
    free(rotation);
}
