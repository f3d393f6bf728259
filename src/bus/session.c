/* Runs a live connection: connects, notices when the car falls asleep and wakes or the thread
 * stalls, and reconnects. To the session, a driver is only a function to run. */
#include "mievlog/bus/driver.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* More time than this between two checks of the clock is a stall, because no wait is so long. */
#define STALL_US (SLICE_US + 50 * MILLISECOND)
/* A stall this long is reported: frames get visibly late times, and the link may drop some. */
#define LONG_STALL_US (500 * MILLISECOND)
/* After a stall this long, the computer has probably been suspended and the link is lost. */
#define SUSPEND_US (5 * SECOND)
/* The longest pause before reconnecting, and so the most data lost once the dongle is back. */
#define LONGEST_RETRY_US (5 * SECOND)
/* The tries for a first connection, and the late frames that show a dongle to be too slow. */
enum { FIRST_TRIES = 3, LATE_REFRESHES = 3 };

void session_review_ids(struct session *session)
{
    bool barred = false;
    for (unsigned id = 0; id < CAN_IDS; id++) {
        if (!gate_asks_on(&session->gate, (uint16_t)id))
            continue;
        if (!gate_bars_id(&session->gate, (uint16_t)id))
            return;
        barred = true;
    }
    if (barred)
        session->dongle_info.no_requests = "nothing may be sent on their ids";
}

void session_init(struct session *session, const struct table *table,
                  const struct session_options *options, const struct listener *listener,
                  struct clock *clock, struct link *link)
{
    const int64_t now_us = clock->now_us(clock);
    *session = (struct session){
        .table = table,
        .options = *options,
        .listener = *listener,
        .clock = clock,
        .link = link,
        .checked_us = now_us,
        .active_us = now_us,
        .stall_us = NEVER,
        .read_us = NEVER,
        .frame_us = NEVER,
        .refresh = must_alloc(table->message_count, sizeof *session->refresh),
    };
    const enum scope check_scope = options->all_units ? SCOPE_CHECK_ALL : SCOPE_CHECK;
    if (options->listen_only || options->configure_can)
        session->dongle_info.no_requests = "listen-only";
    else
        gate_open(&session->gate, table, session_is_check(session) ? check_scope : SCOPE_LOGGING);
    session_review_ids(session);
}

void session_free(struct session *session)
{
    free(session->refresh);
}

static int64_t active_at(const struct session *session, int64_t now_us)
{
    const int64_t gap_us = now_us - session->checked_us;
    return session->active_us + (gap_us < STALL_US ? gap_us : STALL_US);
}

int64_t session_active(const struct session *session)
{
    return active_at(session, session_now(session));
}

struct stamp session_stamp(struct session *session, int64_t us)
{
    us -= us % MILLISECOND;
    return zone_from_utc(&session->zone, us > session->frame_us ? us : session->frame_us);
}

void session_end(struct session *session, enum outcome outcome, const char *format, ...)
{
    if (session->outcome != OUTCOME_RUNNING)
        return;
    va_list arguments;
    va_start(arguments, format);
    text_vformat(session->error.text, sizeof session->error.text, format, arguments);
    va_end(arguments);
    session->outcome = outcome;
}

static void pass_on(struct session *session, struct session_event event, const char *text)
{
    event.time = session_stamp(session, session_now(session));
    session->listener.on_event(session->listener.context, &event, text);
}

void session_note(struct session *session, enum note_kind kind, const char *format, ...)
{
    char text[MESSAGE_SIZE];
    va_list arguments;
    va_start(arguments, format);
    text_vformat_sanitized(text, sizeof text, format, arguments);
    va_end(arguments);
    if (kind == NOTE_WARNING && strcmp(text, session->last_warning) == 0)
        return;
    if (kind == NOTE_WARNING)
        memcpy(session->last_warning, text, strlen(text) + 1);
    pass_on(session, (struct session_event){.kind = SESSION_NOTE, .note_kind = kind}, text);
}

void session_supply(struct session *session, double volts)
{
    char text[32];
    text_format(text, sizeof text, "12 V supply: %.1f V", volts);
    pass_on(session,
            (struct session_event){.kind = SESSION_SUPPLY, .note_kind = NOTE_INFO, .volts = volts},
            text);
}

void session_set_gap_reason(struct session *session, const char *reason)
{
    text_format(session->gap_reason, sizeof session->gap_reason, "%s", reason);
}

void session_set_gap_silent(struct session *session)
{
    session_set_gap_reason(session, session->table->awake_id != NOT_FOUND
                                        ? "the car was asleep"
                                        : "the device was silent");
}

static bool expects_frames(const struct session *session)
{
    return session->state == STATE_LISTENING || session->state == STATE_LIVE;
}

static void notice_silence(struct session *session)
{
    if (session_silent_us(session) <= session->silence_us || !expects_frames(session))
        return;
    const bool is_car = session->table->awake_id != NOT_FOUND;
    session->state = STATE_ASLEEP;
    session_set_gap_silent(session);
    session_note(
        session, NOTE_INFO, "%s",
        is_car ? "car asleep: the bus is silent, and nothing is sent to it. Logging goes on by "
                 "itself when the car is switched on or starts to charge"
               : "the device is silent; waiting for it");
}

/* Brings the session's times up to date, and notes a stall. Returns the time since the last
 * check. */
static int64_t check_clock(struct session *session)
{
    const int64_t now_us = session_now(session);
    const int64_t gap_us = now_us - session->checked_us;
    session->active_us = active_at(session, now_us);
    session->checked_us = now_us;
    if (gap_us > STALL_US) {
        session->stall_us = session->active_us;
        session->unbroken_us = now_us;
    }
    /* Frames that waited through the stall are all read, and stamped, within the next slice. */
    if (gap_us > LONG_STALL_US)
        session->gate.stale_us = now_us + SLICE_US;
    return gap_us;
}

static bool ask_listener(struct session *session)
{
    if (session->outcome != OUTCOME_FAILED &&
        !session->listener.go_on(session->listener.context, session->checked_us))
        session->outcome = OUTCOME_DONE;
    return session->outcome == OUTCOME_RUNNING;
}

bool session_alive(struct session *session)
{
    const int64_t gap_us = check_clock(session);
    if (gap_us > SUSPEND_US)
        session_end(session, OUTCOME_LOST,
                    "mievlog was stopped or the computer suspended for %.0f s", seconds_of(gap_us));
    else if (gap_us > LONG_STALL_US && expects_frames(session))
        session_note(session, NOTE_INFO,
                     "mievlog was held up for %.1f s; data of that time may be late or missing",
                     seconds_of(gap_us));
    if (session->outcome == OUTCOME_RUNNING)
        notice_silence(session);
    return ask_listener(session);
}

void session_sleep(struct session *session, int64_t us)
{
    const int64_t end_us = session_now(session) + us;
    while (session_alive(session) && (us = end_us - session_now(session)) > 0)
        session->clock->sleep(session->clock, us < SLICE_US ? us : SLICE_US);
}

static bool still_wanted(void *context)
{
    /* A lookup of a name or a channel can block for long, so this does not test for a suspend. */
    check_clock(context);
    return ask_listener(context);
}

static void notify_owner(void *context, const char *text)
{
    session_note(context, NOTE_WARNING, "%s", text);
}

static bool check_link_result(struct session *session, enum link_result result,
                              enum outcome outcome, const struct error *error)
{
    if (result != LINK_OK)
        session_end(session, result == LINK_ENDED ? OUTCOME_DONE : outcome, "%s", error->text);
    return result == LINK_OK;
}

bool session_connect(struct session *session)
{
    struct error error = {""};
    const enum link_result result = session->link->ops->open(
        session->link, &(struct wait_hooks){still_wanted, session, notify_owner}, &error);
    return still_wanted(session) &&
           check_link_result(session, result,
                             result == LINK_RETRY ? OUTCOME_BUSY : OUTCOME_UNREACHABLE, &error);
}

size_t session_read(struct session *session, char *buffer, size_t size, int64_t deadline_us)
{
    struct error error;
    if (session->outcome != OUTCOME_RUNNING)
        return 0;
    const int64_t start_us = session_active(session);
    const int64_t left_us = deadline_us > start_us ? deadline_us - start_us : 0;
    const int64_t wait_us = left_us < SLICE_US ? left_us : SLICE_US;
    error.text[0] = '\0';
    const enum link_result result =
        session->link->ops->read(session->link, buffer, &size, wait_us, &error);
    /* After a suspend the bytes are dropped, because they are old and would get the wrong time. */
    if (!session_alive(session) || !check_link_result(session, result, OUTCOME_LOST, &error))
        return 0;
    /* `read_us` advances only by the wait, so that a stall after the read does not count as time in
     * which nothing came. */
    const int64_t end_us = start_us + (size ? 0 : wait_us);
    session->read_us = end_us < session->active_us ? end_us : session->active_us;
    return size;
}

bool session_write(struct session *session, const char *bytes)
{
    struct error error = {""};
    return session->outcome == OUTCOME_RUNNING &&
           check_link_result(session,
                             session->link->ops->write(session->link, bytes, strlen(bytes), &error),
                             OUTCOME_LOST, &error);
}

void session_listening(struct session *session, int64_t silence_us, const char *method)
{
    struct dongle_info *dongle_info = &session->dongle_info;
    const bool is_new = !session->has_worked || strcmp(method, dongle_info->method) != 0;
    text_format(dongle_info->method, sizeof dongle_info->method, "%s", method);
    session->silence_us = silence_us;
    session->heard_us = session_active(session);
    session->has_worked = true;
    if (session->state != STATE_ASLEEP && session->state != STATE_LIVE)
        session->state = STATE_LISTENING;
    if (is_new)
        session_note(session, NOTE_INFO, "connected to %s; %s", dongle_info->identity, method);
}

static void mark_live(struct session *session, int64_t time_us)
{
    if (session->state != STATE_LIVE) {
        if (session->frame_us != NEVER)
            session_note(session, NOTE_INFO, "logging resumed after a gap of %.1f s (%s)",
                         seconds_of(time_us - session->frame_us), session->gap_reason);
        session->state = STATE_LIVE;
        session->unbroken_us = time_us;
        session->last_warning[0] = '\0';
    }
    session->frame_us = time_us;
    session->heard_us = session->active_us;
}

const char *session_remedy(const struct session *session)
{
    if (session->link->lossy)
        return "Bluetooth LE is the limit; a dongle with classic Bluetooth or USB does better";
    if (!session->dongle_info.is_stn)
        return "An OBDLink LX or a vLinker does better";
    return session->link->baud ? "The serial line is the limit; a higher baud rate does better"
                               : "The link is the limit; move closer, or away from other radios";
}

void session_too_slow(struct session *session, const char *evidence)
{
    char rate[64] = "";
    if (session->dongle_info.bytes_per_s > 0)
        text_format(rate, sizeof rate, ", over a link of about %.0f bytes a second",
                    10 * round(session->dongle_info.bytes_per_s / 10));
    if (!session->dongle_info.too_slow && !session_is_check(session))
        session_note(session, NOTE_WARNING,
                     "the dongle is too slow: %s%s. Logging goes on with what it gives. %s",
                     evidence, rate, session_remedy(session));
    session->dongle_info.too_slow = true;
}

/* Times the interval since the message was last heard. Late messages of the top priority show that
 * the dongle is too slow. */
static void measure_refresh(struct session *session, size_t index, int64_t time_us)
{
    const struct message *message = &session->table->messages[index];
    struct refresh *refresh = &session->refresh[index];
    const int64_t interval_us = time_us - refresh->heard_us;
    /* A very long interval does not count, unless the dongle is known to be slow. With the key off,
     * the bus is alive but these ids stop, which is no fault of the dongle. */
    const bool unbroken = refresh->heard_us >= session->unbroken_us &&
                          (interval_us < 8 * message->refresh_us || session->dongle_info.too_slow);
    refresh->heard_us = time_us;
    if (!unbroken || message->pages)
        return;
    if (interval_us > refresh->longest_us)
        refresh->longest_us = interval_us;
    if (message->priority == TOP_PRIORITY && interval_us > 2 * message->refresh_us &&
        ++session->late_refreshes >= LATE_REFRESHES) {
        char evidence[96];
        text_format(evidence, sizeof evidence, "id %03X came only after %.1f s", message->id,
                    seconds_of(interval_us));
        session_too_slow(session, evidence);
    }
}

void session_excuse_silence(struct session *session, int64_t until_us)
{
    session->heard_us = until_us;
    session->unbroken_us = session_now(session);
}

/* Gives the gate a frame, and warns if that bars an id on which we would ask. */
static void feed_gate(struct session *session, const struct frame *frame)
{
    struct gate *gate = &session->gate;
    const bool was_free = gate->table && !gate_bars_id(gate, frame->id);
    gate_hear(gate, frame);
    if (!was_free || !gate_bars_id(gate, frame->id) || !gate_asks_on(gate, frame->id))
        return;
    session_note(session, NOTE_WARNING, "no request is sent to id %03X: %s", frame->id,
                 gate_bars_id(gate, frame->id));
    session_review_ids(session);
}

void session_frame(struct session *session, const struct frame *frame)
{
    const struct message *message = table_frame(session->table, frame->id);
    if (message && frame->length != message->length) {
        tally_note(&session->tally, DAMAGE_LENGTH, 0);
        return;
    }
    tally_note(&session->tally, LINE_TAKEN, 0);
    mark_live(session, frame->time.us);
    session->frames_of_id[frame->id]++;
    if (message && message->priority)
        measure_refresh(session, message_index_of(session->table, frame), frame->time.us);
    char warning[MESSAGE_SIZE];
    if (describe_wrong_bus(session, frame, warning, sizeof warning))
        session_note(session, NOTE_WARNING, "%s", warning);
    feed_gate(session, frame);
    poller_hear(&session->poller, frame, session->active_us);
    session->listener.on_event(session->listener.context,
                               &(struct session_event){.kind = SESSION_FRAME, .frame = *frame}, "");
}

void session_text(struct session *session, struct span text)
{
    const struct session_event event = {.kind = SESSION_LINE,
                                        .time = session_stamp(session, session_now(session))};
    char line[EVENT_TEXT_SIZE];
    text_sanitize(text, line, sizeof line);
    session->listener.on_event(session->listener.context, &event, line);
    const enum parse_status status =
        session->driver->parse(session->table, span_of(line), false, &(struct parsed_text){0});
    if (is_damage(status) && !session->tally.count[status])
        session_note(session, NOTE_WARNING, "%s: %.*s", damage_names[status], SPAN_ARG(text));
    tally_note(&session->tally, status, 0);
    if (status == LINE_TAKEN)
        mark_live(session, event.time.us);
}

static void announce_retry(struct session *session)
{
    if (session->state != STATE_LOST)
        session_set_gap_reason(session, session->error.text);
    session_note(session, NOTE_WARNING, "%s%s; %s",
                 session->outcome == OUTCOME_LOST ? "link lost: " : "", session->error.text,
                 session->has_worked ? "reconnecting" : "trying again");
    session->state = session->has_worked ? STATE_LOST : STATE_CONNECTING;
}

bool session_run(struct session *session, const struct driver *driver)
{
    int64_t pause_us = 0;
    session->driver = driver;
    for (unsigned tries = 1;; tries++) {
        const uint64_t frames = session->tally.count[LINE_TAKEN];
        check_clock(session);
        driver->run(session);
        const enum outcome outcome = session->outcome;
        if (outcome == OUTCOME_DONE || outcome == OUTCOME_FAILED)
            return outcome == OUTCOME_DONE;
        const bool temporary =
            (outcome == OUTCOME_BUSY || outcome == OUTCOME_LOST) && tries < FIRST_TRIES;
        /* A device that has once worked is retried for ever. */
        const bool proven = session->tally.count[LINE_TAKEN] ||
                            (session->has_worked && outcome != OUTCOME_CANNOT_MONITOR);
        if (!proven && !session->options.wait && !temporary)
            return false;
        announce_retry(session);
        const bool got_frames = session->tally.count[LINE_TAKEN] > frames;
        pause_us = got_frames || !pause_us ? SECOND / 4 : 2 * pause_us;
        pause_us = pause_us < LONGEST_RETRY_US ? pause_us : LONGEST_RETRY_US;
        session->outcome = OUTCOME_RUNNING;
        session_sleep(session, pause_us);
        if (session->outcome == OUTCOME_DONE)
            return true;
        session->outcome = OUTCOME_RUNNING;
    }
}
