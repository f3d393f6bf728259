/* Listens with one long monitor, either through an STN's pass filters or to the whole bus. When the
 * link overflows, the least important ids are dropped. If even the essential ones are too much for
 * it, the driver changes to rotating one filter. */
#include "elm.h"

/* The bus counts as silent after this long. Even with the key off, several ids come each second. */
#define SILENCE_US (3 * SECOND)
/* An overflow shows that the link is too slow if it comes this soon after the monitor's start, or
 * within REPEATED_OVERFLOW_US of the last overflow. */
#define QUICK_OVERFLOW_US (3 * SECOND)
#define REPEATED_OVERFLOW_US MINUTE
/* Dropped ids are tried again after this long, since a crowded radio link may have cleared. */
#define TRY_MORE_US (10 * MINUTE)
/* The share of the load that is kept after an overflow. The cut is large enough to help at once,
 * and small enough to lose few ids. */
#define CUT_BACK 0.75
/* The share of unwanted traffic that the filters may add. It halves the number of filters. */
#define SPARE_SHARE 0.1
/* A monitor that has run this long is ended if its damaged lines show an overrun. A link that drops
 * bytes gives no BUFFER FULL. */
#define REVIEW_US (3 * SECOND)
/* The essential ids are those of the top priority, and those of the second whose period is at least
 * CHEAP_PERIOD_US. Rotating is better than a stream without them. */
enum { SECOND_PRIORITY = 2 };
#define CHEAP_PERIOD_US (100 * MILLISECOND)

struct stream {
    struct elm *elm;
    const struct message *ranked[CAN_IDS];
    /* Ids: in all, essential, passed, and as last reported. */
    size_t count, essential, passed, reported;
    struct pass_filter filters[CAN_IDS];
    size_t filter_count; /* 0 until they are planned. */
    bool loaded;         /* The chip has the filters. */
    int64_t started_us, overflow_us, changed_us;
};

static double load_of(const struct stream *stream, size_t count)
{
    double load = 0;
    for (size_t i = 0; i < count; i++)
        load += message_bytes_per_s(stream->ranked[i]);
    return load;
}

static bool add_filter(struct elm *elm, uint16_t id, uint16_t mask)
{
    if (!elm->old_stn_names && elm_command(elm, "STFPA%03X,%03X", id, mask))
        return true;
    elm->old_stn_names |= elm_said(elm, ELM_QUESTION);
    return elm->old_stn_names && elm_command(elm, "STFAP%03X,%03X", id, mask);
}

static void clear_filters(struct elm *elm)
{
    if (elm->old_stn_names || (!elm_command(elm, "STFAC") && !elm_command(elm, "STFPC")))
        elm_command(elm, "STFCP");
}

/* Passes as many ids as the budget and the chip's memory allow. Only a link that has never
 * overflowed carries unwanted ids for the sake of fewer filters. */
static void plan_filters(struct stream *stream)
{
    const struct elm *elm = stream->elm;
    size_t count = stream->count;
    while (count > stream->essential && load_of(stream, count) > elm->budget_bytes_per_s)
        count--;
    for (count++; count-- > 0;) {
        const double spare =
            known(elm->budget_bytes_per_s) ? 0 : SPARE_SHARE * load_of(stream, stream->count);
        stream->filter_count =
            choose_pass_filters(elm->session->table, stream->ranked, count, spare, stream->filters);
        stream->passed = count;
        if (stream->filter_count <= elm->filter_limit)
            break;
    }
}

static void load_pass_filters(struct stream *stream)
{
    struct elm *elm = stream->elm;
    if (!stream->filter_count)
        plan_filters(stream);
    elm->must_rotate = stream->passed < stream->essential || !stream->passed;
    clear_filters(elm);
    for (size_t i = 0; i < stream->filter_count && !elm->must_rotate; i++) {
        if (!add_filter(elm, stream->filters[i].pattern, stream->filters[i].mask)) {
            /* The chip is out of memory. It would then fail at requests too, so plan again with
             * room to spare. */
            if (elm_running(elm))
                elm->filter_limit = i ? i - 1 : 0;
            stream->filter_count = 0;
            return;
        }
    }
    stream->loaded = true;
}

static void load_filters(struct stream *stream)
{
    struct elm *elm = stream->elm;
    /* This filter applies before the pass filters, and not every dongle opens it for ATAR. */
    elm_set_filter(elm, 0, 0);
    if (!elm->session->options.all_frames) {
        load_pass_filters(stream);
        return;
    }
    if (elm->is_stn) {
        clear_filters(elm);
        elm->is_stn = add_filter(elm, 0, 0) || !elm_running(elm);
    }
    stream->passed = stream->count;
    stream->loaded = true;
}

static void take_overflow(struct stream *stream, int64_t now_us)
{
    struct elm *elm = stream->elm;
    const bool link_too_slow = !elm_said(elm, ELM_OVERFLOW) ||
                               now_us - stream->started_us < QUICK_OVERFLOW_US ||
                               now_us - stream->overflow_us < REPEATED_OVERFLOW_US;
    stream->overflow_us = stream->changed_us = now_us;
    if (!link_too_slow)
        return;
    if (elm->session->options.all_frames) {
        session_too_slow(elm->session,
                         "it cannot carry the whole bus (BUFFER FULL), so leave out --all-frames");
        return;
    }
    const double cut = CUT_BACK * load_of(stream, stream->passed);
    const double measured = elm->answer.bytes_per_s > 0 ? elm->answer.bytes_per_s : UNKNOWN;
    /* A rate far below the load may be a pause of the radio, so nothing is cut until further
     * monitors confirm it. */
    if (measured < CUT_BACK * cut && elm->full_count)
        return;
    elm->budget_bytes_per_s = fmin(cut, elm->full_count ? measured : elm->link_bytes_per_s);
    elm->must_rotate = stream->passed <= stream->essential ||
                       elm->link_bytes_per_s < load_of(stream, stream->essential);
    stream->filter_count = 0;
    stream->loaded = false;
}

/* Runs one monitor, until it ends or something else is due. Returns at the prompt. */
static void monitor(struct stream *stream)
{
    struct elm *elm = stream->elm;
    struct session *session = elm->session;
    elm_send(elm, elm->is_stn ? "STM" : "ATMA");
    stream->started_us = session_active(session);
    for (int64_t now_us = NEVER;
         elm_running(elm) && elm_next(elm, session->active_us + SLICE_US) != EVENT_PROMPT;) {
        /* The checks below run once for each read, not for each line. */
        if (now_us == session->active_us)
            continue;
        now_us = session->active_us;
        const bool doubtful = !elm->answer.frames &&
                              (elm_said(elm, ELM_OK) || elm_said(elm, ELM_SEARCHING)) &&
                              now_us - stream->started_us > SECOND / 2;
        const bool supply_due = now_us >= elm->supply_due_us && !session->options.all_frames;
        if (stream->reported != stream->passed && now_us - stream->started_us > QUICK_OVERFLOW_US) {
            stream->reported = stream->passed;
            elm_warn_of_dropped_ids(elm, stream->ranked + stream->passed,
                                    stream->count - stream->passed);
        }
        elm_check_silence(elm);
        if (doubtful || supply_due || poller_due(session) || elm_should_try_module_bus(elm) ||
            elm_should_try_unfiltered(elm) ||
            (now_us - stream->started_us > REVIEW_US && !session->options.all_frames &&
             elm_is_overrun(elm)))
            break;
    }
    elm_interrupt(elm);
}

static void between_monitors(struct stream *stream)
{
    struct elm *elm = stream->elm;
    struct session *session = elm->session;
    const int64_t now_us = session_active(session);
    if (elm_measure_link(elm))
        take_overflow(stream, now_us);
    elm->has_streamed |= elm->answer.frames > 0;
    if (elm->is_stn && elm_said(elm, ELM_QUESTION) && !elm->has_streamed)
        elm->must_rotate = true;
    else
        elm_check_monitor(elm);
    if (stream->passed < stream->count && now_us - stream->changed_us > TRY_MORE_US) {
        elm->budget_bytes_per_s /= CUT_BACK;
        stream->changed_us = now_us;
        stream->filter_count = 0;
        stream->loaded = false;
    }
    if (poller_due(session)) {
        elm_poll(elm, true);
        stream->loaded = false;
    } else if (elm_should_try_unfiltered(elm) && !elm->must_rotate) {
        elm->must_rotate = elm_try_unfiltered(elm);
    } else if (elm_should_try_module_bus(elm) && !elm->must_rotate) {
        add_filter(elm, MODULE_FILTER, MODULE_MASK);
        elm_try_module_bus(elm, "STM");
        stream->loaded = false;
    }
    if (session_active(session) >= elm->supply_due_us - 5 * SECOND)
        elm_read_supply(elm);
    elm_check_silence(elm);
}

void elm_stream(struct elm *elm)
{
    struct session *session = elm->session;
    struct stream stream = {
        .elm = elm, .overflow_us = NEVER, .changed_us = session_active(session)};
    stream.reported = stream.count = rank_messages(session->table, stream.ranked);
    for (; stream.essential < stream.count; stream.essential++) {
        const struct message *message = stream.ranked[stream.essential];
        if (message->priority > SECOND_PRIORITY ||
            (message->priority == SECOND_PRIORITY && message->period_us < CHEAP_PERIOD_US))
            break;
    }
    session_listening(session, SILENCE_US,
                      session->options.all_frames ? "monitoring the whole bus"
                                                  : "streaming through pass filters");
    while (elm_running(elm) && !elm->must_rotate) {
        if (!stream.loaded) {
            load_filters(&stream);
            continue;
        }
        monitor(&stream);
        between_monitors(&stream);
    }
    if (elm->must_rotate) {
        elm_command(elm, "ATAR");
        elm->filter = elm->mask = NOT_FOUND;
    }
}
