/* The `check` job: a short session that asks the control units for their fault codes, identities
 * and records. It asks only while the car stands in P, and saves the exchange as a PID_ file.
 * check_plan.c chooses the requests. */
#include "check_plan.h"
#include "mievlog/live/jobs.h"
#include "write/disk.h"

#include "mievlog/bus/driver.h"

#include <unistd.h>

/* The wait for the car to be heard standing in P. Even the slowest link has come round to every id
 * by then. */
#define HEAR_WITHIN_US (12 * SECOND)
/* The longest wait between two exchanges. It is enough to set a dongle up again. */
#define STUCK_US (25 * SECOND)
/* After the last exchange, the wait for a VIN, odometer or capacity that is still unknown. */
#define VIN_WITHIN_US (3 * SECOND)
/* A car counts as standing up to this speed. The speed signal's step is far smaller, and a creeping
 * car is faster. */
#define STANDING_KMH 0.5

/* The signals that a check reads. */
enum check_signal { GEAR, SPEED, SHOWN_SPEED, VIN, ODOMETER, CAPACITY, CHECK_SIGNALS };

static const char *const signal_names[CHECK_SIGNALS] = {"Gear418", "Speed",    "SpeedShown",
                                                        "VIN",     "Odometer", "BatCapAh"};

struct check {
    const struct context *context;
    struct session session;
    struct pipeline pipeline;
    struct unit_answers answers;
    struct check_result result;
    struct check_plan plan;
    bool replan;
    int signals[CHECK_SIGNALS]; /* Their indexes in the table. */
    struct disk *disk;
    struct obdzero log;
    struct progress progress;
    bool has_asked;
    int64_t progress_us;     /* In active time: the start, or the end of the last exchange. */
    struct error stop_cause; /* Why the check ended early; else empty. */
};

static double signal_value(const struct check *check, enum check_signal which)
{
    return car_value(&check->pipeline.car, check->signals[which]);
}

/* Makes the table listen only for the frames that a check needs, because a dongle that rotates its
 * filter has no time for the cells. The awake id and the gear lever come first. */
static void narrow_table(const struct check *check, struct table *table)
{
    for (size_t i = 0; i < table->message_count; i++) {
        struct message *message = &table->messages[i];
        const bool vital =
            message->id == table->awake_id || message_rule(message, check->signals[GEAR]);
        bool wanted = vital;
        for (enum check_signal which = 0; which < CHECK_SIGNALS; which++)
            wanted |= message_rule(message, check->signals[which]) != NULL;
        const uint8_t priority = vital ? TOP_PRIORITY : TOP_PRIORITY + 1;
        message->priority = wanted && message->priority ? priority : 0;
        message->refresh_us = vital ? SECOND / 2 : 3 * SECOND;
    }
}

/* Tells the gate whether the car stands in P. Once it does not, the check is over. */
static void update_parked(struct check *check)
{
    const double kmh = fmax(signal_value(check, SPEED), signal_value(check, SHOWN_SPEED));
    const double lever = signal_value(check, GEAR);
    const bool not_parked = kmh > STANDING_KMH || (known(lever) && lever != 'P');
    const char *cause = kmh > STANDING_KMH ? "the car is moving" : "the car is not in P";
    if (not_parked && !check->stop_cause.text[0])
        fail(&check->stop_cause, "%s. A check needs it standing in P",
             check->has_asked ? "stopped, because the car has left P or moved" : cause);
    check->session.gate.parked_us = check->stop_cause.text[0] || !known(kmh) || !known(lever)
                                        ? NEVER
                                        : car_heard_us(&check->pipeline.car, check->signals[GEAR]);
}

static void take_frame(struct check *check, const struct frame *frame)
{
    const struct table *table = check->context->table;
    obdzero_write_frame(&check->log, frame, message_index_of(table, frame));
    answers_hear(&check->answers, frame);
    check->replan |= unit_at(table->diagnostics, frame->id) != NULL;
    pipeline_frame(&check->pipeline, frame);
    car_catch_up(&check->pipeline.car);
    update_parked(check);
}

static void on_request(void *context, const struct request *request)
{
    struct check *check = context;
    struct frame frame = isotp_single(request->id, request->bytes, request->size);
    check->has_asked = true;
    check->progress_us = session_active(&check->session);
    frame.time = session_stamp(&check->session, session_now(&check->session));
    take_frame(check, &frame);
}

static const struct request *next_request(void *context)
{
    struct check *check = context;
    if (check->replan)
        check->plan = plan_check(&check->result, &check->session.gate);
    check->replan = false;
    return check->plan.next.size ? &check->plan.next : NULL;
}

static void on_event(void *context, const struct session_event *event, const char *text)
{
    struct check *check = context;
    if (event->kind == SESSION_FRAME) {
        take_frame(check, &event->frame);
        return;
    }
    obdzero_write_info(&check->log, event->time, is_dialogue(event->note_kind), text);
    if (event->note_kind != NOTE_WARNING && !check->context->settings->verbose)
        return;
    progress_clear(&check->progress);
    log_info("%s", text);
}

static const char *stall_reason(const struct gate *gate, int64_t now_us)
{
    if (now_us - gate->awake_us > HEAR_WITHIN_US / 2)
        return "the car is asleep or switched off (id 373 is not heard). Switch it on, and leave "
               "it in P";
    if (gate->parked_us == NEVER)
        return "the car does not say that it stands in P. Switch it on, and leave it in P";
    return "the dongle is too slow to watch the gear lever while it asks";
}

static bool go_on(void *context, int64_t now_us)
{
    struct check *check = context;
    const struct session *session = &check->session;
    if (!session->has_worked || !check->progress_us || session->poller.state != EXCHANGE_NONE)
        check->progress_us = session->active_us;
    const int64_t waited_us = session->active_us - check->progress_us;
    const bool asking = session->poller.state != EXCHANGE_NONE || next_request(check);
    const bool stuck = waited_us > (check->has_asked ? STUCK_US : HEAR_WITHIN_US);
    if (check->stop_cause.text[0])
        return false;
    if (interruption())
        return fail(&check->stop_cause, "interrupted");
    if (session->dongle_info.no_requests)
        return fail(&check->stop_cause, "no request can be sent: %s",
                    session->dongle_info.no_requests);
    if (asking && (stuck || session->state == STATE_ASLEEP))
        return fail(&check->stop_cause, "%s", stall_reason(&session->gate, now_us));
    if (check->plan.unit)
        progress_show(&check->progress, check->plan.done, check->plan.total,
                      check->plan.unit->name);
    const bool knows_car = known(signal_value(check, VIN) + signal_value(check, ODOMETER) +
                                 signal_value(check, CAPACITY));
    return asking || (waited_us < VIN_WITHIN_US && !knows_car);
}

static enum status print_outcome(struct check *check, bool ran)
{
    struct check_result *result = &check->result;
    struct sink out;
    const char *cause = ran ? check->stop_cause.text : check->session.error.text;
    bool heard = false;
    progress_clear(&check->progress);
    if (!check->has_asked)
        return log_error(STATUS_FAILED, "%s; nothing was sent to the car", cause);
    result->vin = car_text(&check->pipeline.car, check->signals[VIN]);
    result->odometer_km = signal_value(check, ODOMETER);
    result->capacity_ah = signal_value(check, CAPACITY);
    sink_open_fd(&out, STDOUT_FILENO);
    if (check->context->settings->json)
        write_json(&out, check_result_json(result));
    else
        write_check_text(&out, result);
    const enum status status = close_output(&out, STATUS_DONE);
    for (size_t i = 0; i < check->answers.count; i++)
        heard |= has_replied(&check->answers.list[i]);
    if (!ran || check->stop_cause.text[0])
        return log_error(STATUS_FAILED, "the check is not complete: %s", cause);
    if (!heard)
        return log_error(STATUS_FAILED, "no control unit answered. Switch the car on; if it is "
                                        "on, 'mievlog probe' tells whether the dongle can ask");
    return status;
}

static enum status save_exchange(struct check *check, const char *folder, enum status status)
{
    struct error failure;
    obdzero_free(&check->log);
    const struct disk_status disk = disk_close(check->disk, check->has_asked, &failure);
    if (failure.text[0])
        return log_error(STATUS_FAILED, "the exchange could not be saved safely: %s", failure.text);
    if (check->has_asked)
        log_info("saved the exchange as %s/PID_%s.txt%s", folder, disk.stamp,
                 check->context->settings->compress ? ".gz" : "");
    return status;
}

static void warn_of_barred_units(struct check *check)
{
    const struct table *table = check->context->table;
    for (size_t i = 0; i < table->diagnostics->unit_count; i++) {
        const uint16_t id = table->diagnostics->units[i].id;
        if (gate_asks_on(&check->session.gate, id) && table_bars_id(table, id))
            session_note(&check->session, NOTE_WARNING, "no request is sent to id %03X: %s", id,
                         table_bars_id(table, id));
    }
}

static enum status run_check(struct check *check, struct connection *connection, const char *folder)
{
    const struct context *context = check->context;
    const struct disk_options options = {.folder = folder,
                                         .wanted = {[FILE_PID] = true, [FILE_INFO] = true},
                                         .compress = context->settings->compress,
                                         .may_wait = connection->simulated.sim};
    struct session *session = &check->session;
    struct sink *sinks[FILE_KINDS];
    check->disk = disk_open(&options, session_stamp(session, session_now(session)), sinks,
                            &check->stop_cause);
    if (!check->disk)
        return log_error(STATUS_FAILED, "%s", check->stop_cause.text);
    obdzero_open(&check->log, sinks, context->table, &context->columns,
                 context_decimal(context, '\0'), false);
    warn_of_barred_units(check);
    const bool ran = session_run(session, connection->driver);
    if (session->has_worked)
        connection_remember(connection);
    return save_exchange(check, folder, print_outcome(check, ran));
}

enum status check_car(const struct context *context, struct connection *connection,
                      const char *folder)
{
    struct check check = {
        .context = context,
        .answers.table = context->table->diagnostics,
        .result = {.answers = &check.answers,
                   .all_units = context->settings->all_units,
                   .miles = context->settings->units == UNITS_MILES && !context->settings->json},
        .replan = true,
        .progress = progress_start(),
    };
    for (enum check_signal which = 0; which < CHECK_SIGNALS; which++)
        check.signals[which] = table_signal(context->table, signal_names[which]);
    narrow_table(&check, context->table);
    connection->options.wait = connection->options.all_frames = false;
    connection->options.all_units = context->settings->all_units;
    pipeline_init(&check.pipeline, &context->pipeline);
    session_init(&check.session, context->table, &connection->options,
                 &(struct listener){.context = &check,
                                    .on_event = on_event,
                                    .go_on = go_on,
                                    .next_request = next_request,
                                    .on_request = on_request},
                 connection->clock, connection->link);
    catch_interrupts();
    const enum status status = run_check(&check, connection, folder);
    session_free(&check.session);
    pipeline_free(&check.pipeline);
    answers_free(&check.answers);
    return status;
}
