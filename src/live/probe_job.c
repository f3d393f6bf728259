/* The `probe` job: a short session that records nothing, and then reports what the device is and
 * whether it is fast enough to log the current and the cells. */
#include "mievlog/live/jobs.h"

#include <inttypes.h>
#include <unistd.h>

/* A probe lasts this much longer than it takes to recognise a silent bus. */
#define EXTRA_US (2 * SECOND)
/* It lasts up to this many times as long while the result is open. A car that broadcasts no cells
 * is first asked for them after 10 s. */
#define UNDECIDED_TIMES 3
/* A dongle is too slow beyond these intervals, which are twice what the table asks for. */
enum { SLOWEST_CURRENT_S = 2, SLOWEST_CELLS_S = 6 };

/* The messages whose refresh is judged together. */
struct message_class {
    const char *name;
    bool vital, paged;
};

static const struct message_class current = {"current", .vital = true};
static const struct message_class cells = {"cells", .vital = true, .paged = true};
static const struct message_class others = {.name = "the rest"};

struct probe {
    const struct settings *settings;
    struct session session;
    struct pipeline pipeline;
    int64_t start_us, end_us;
    int64_t active_start_us;
    double supply_v;
};

static void on_event(void *context, const struct session_event *event, const char *text)
{
    struct probe *probe = context;
    if (event->kind == SESSION_FRAME)
        pipeline_frame(&probe->pipeline, &event->frame);
    else if (event->kind == SESSION_LINE)
        decode_device_line(&probe->pipeline, event->time, span_of(text), false);
    else if (event->kind == SESSION_SUPPLY)
        probe->supply_v = event->volts;
    else if (event->note_kind == NOTE_WARNING || probe->settings->verbose)
        log_info("%s", text);
}

static double value_of(void *context, int signal)
{
    return car_value(&((struct probe *)context)->pipeline.car, signal);
}

/* The longest interval among the messages of one class, in seconds. An interval that has not yet
 * ended counts too. */
static double longest_wait_s(const struct session *session, struct message_class class)
{
    double latest_s = 0;
    for (size_t i = 0; i < session->table->message_count; i++)
        latest_s = fmax(latest_s, seconds_of(session->refresh[i].heard_us));
    double longest = UNKNOWN;
    for (size_t i = 0; i < session->table->message_count; i++) {
        const struct message *message = &session->table->messages[i];
        const struct refresh *refresh = &session->refresh[i];
        if ((message->priority == TOP_PRIORITY) == class.vital &&
            (message->kind == MESSAGE_PAGE) == class.paged && refresh->longest_us)
            longest = fmax(longest, fmax(seconds_of(refresh->longest_us),
                                         latest_s - fmax(seconds_of(refresh->heard_us),
                                                         seconds_of(session->unbroken_us))));
    }
    return longest;
}

/* Whether five in six of the vital messages of one class were timed. Not all are needed, because a
 * silent cell module is the car's fault and not the dongle's. */
static bool is_measured(const struct session *session, struct message_class class)
{
    size_t wanted = 0;
    size_t timed = 0;
    for (size_t i = 0; i < session->table->message_count; i++) {
        const struct message *message = &session->table->messages[i];
        if (message->priority == TOP_PRIORITY && !message->pages &&
            (message->kind == MESSAGE_PAGE) == class.paged) {
            wanted++;
            timed += session->refresh[i].longest_us > 0;
        }
    }
    return 6 * timed >= 5 * wanted;
}

static void write_refresh(struct sink *out, const struct session *session)
{
    const struct message_class classes[] = {current, cells, others};
    const char *lead = "Refresh:   ";
    for (size_t i = 0; i < COUNT_OF(classes); i++) {
        const double wait_s = longest_wait_s(session, classes[i]);
        if (!known(wait_s) || (classes[i].vital && !is_measured(session, classes[i])))
            continue;
        sink_printf(out, "%s%s %.2f s", lead, classes[i].name, wait_s);
        lead = ", ";
    }
    if (lead[0] == ',')
        sink_text(out, " at the longest\n");
}

static void write_measurements(struct sink *out, const struct probe *probe)
{
    const struct session *session = &probe->session;
    const struct dongle_info *dongle_info = &session->dongle_info;
    char damage[2 * MESSAGE_SIZE];
    sink_printf(out, "Dongle:    %s\nMethod:    %s\n", dongle_info->identity, dongle_info->method);
    if (known(probe->supply_v))
        sink_printf(out, "Supply:    %.1f V\n", probe->supply_v);
    sink_printf(out, "Traffic:   %.0f frames/s\n",
                or_else(ratio((double)session->tally.count[LINE_TAKEN],
                              seconds_of(probe->end_us - probe->start_us)),
                        0));
    if (dongle_info->bytes_per_s > 0)
        sink_printf(out, "Line:      about %.0f bytes/s at most\n",
                    10 * round(dongle_info->bytes_per_s / 10));
    write_refresh(out, session);
    if (describe_damage(&session->tally, damage, sizeof damage))
        sink_printf(out, "Damage:    %s\n", damage);
    if (dongle_info->no_requests)
        sink_printf(out, "Requests:  not possible: %s\n", dongle_info->no_requests);
    else if (session->poller.asked)
        sink_printf(out, "Requests:  %" PRIu64 " of %" PRIu64 " answered\n",
                    session->poller.answered, session->poller.asked);
}

static bool has_cells_by_request(const struct probe *probe)
{
    const struct pipeline *pipeline = &probe->pipeline;
    return probe->session.poller.answered > 1 && !known(longest_wait_s(&probe->session, cells)) &&
           known(pack_cell_volts(&pipeline->pack, &pipeline->car, 0));
}

static bool go_on(void *context, int64_t now_us)
{
    struct probe *probe = context;
    const struct session *session = &probe->session;
    /* SocketCAN has no set-up, so it has worked before this is first called. */
    if (!session->has_worked || !probe->start_us) {
        probe->start_us = now_us;
        probe->active_start_us = session->active_us;
    }
    probe->end_us = now_us;
    if (interruption())
        return false;
    if (known(probe->settings->duration_s))
        return now_us - probe->start_us < us_of(probe->settings->duration_s);
    /* Setting a frozen dongle up again takes some of that time, and proves nothing yet. */
    const bool undecided = session->state == STATE_CONNECTING ||
                           session->state == STATE_LISTENING ||
                           (session->state == STATE_LIVE && !is_measured(session, cells) &&
                            !has_cells_by_request(probe));
    return session->active_us - probe->active_start_us <
           (session->silence_us + EXTRA_US) * (undecided ? UNDECIDED_TIMES : 1);
}

/* True if the device is good; else `problem` says why not. What was not measured does not pass. */
static bool is_good(const struct probe *probe, bool ran, struct error *problem)
{
    const struct session *session = &probe->session;
    if (interruption())
        return fail(problem, "none: interrupted");
    if (!ran)
        return fail(problem, "%s", session->error.text);
    if (!session->tally.count[LINE_TAKEN] && session->table->awake_id == NOT_FOUND)
        return fail(problem, "no data: the device works, but nothing answers");
    if (!session->tally.count[LINE_TAKEN])
        return fail(problem, "car asleep: the dongle works, but the bus is silent. Switch the car "
                             "on and probe again");
    if (session->dongle_info.too_slow || longest_wait_s(session, current) > SLOWEST_CURRENT_S ||
        longest_wait_s(session, cells) > SLOWEST_CELLS_S)
        return fail(problem, "too slow: it will log, but with gaps in current and cells. %s",
                    session_remedy(session));
    if (!is_measured(session, current))
        return fail(problem, "not measured: the current was not heard twice. Switch the car on and "
                             "probe again");
    return is_measured(session, cells) || has_cells_by_request(probe) ||
           fail(problem, "not measured: not every cell was heard twice, so it may be too slow. "
                         "Probe for longer with --duration 60");
}

enum status probe_device(const struct context *context, struct connection *connection)
{
    struct probe probe = {.settings = context->settings, .supply_v = UNKNOWN};
    const struct listener listener = {
        .context = &probe, .on_event = on_event, .value_of = value_of, .go_on = go_on};
    struct sink out;
    connection->options.wait = false;
    pipeline_init(&probe.pipeline, &context->pipeline);
    session_init(&probe.session, context->table, &connection->options, &listener, connection->clock,
                 connection->link);
    catch_interrupts();
    const bool ran = session_run(&probe.session, connection->driver);
    struct error problem;
    const bool good = is_good(&probe, ran, &problem);
    char conclusion[MESSAGE_SIZE];
    text_sanitize(span_of(good ? "good" : problem.text), conclusion, sizeof conclusion);
    sink_open_fd(&out, STDOUT_FILENO);
    if (probe.session.has_worked)
        write_measurements(&out, &probe);
    sink_printf(&out, "Verdict:   %s\n", conclusion);
    if (ran && probe.session.has_worked)
        connection_remember(connection);
    session_free(&probe.session);
    pipeline_free(&probe.pipeline);
    return close_output(&out, good ? STATUS_DONE : STATUS_FAILED);
}
