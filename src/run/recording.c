/* Sets a recorder up, runs it beside the dashboard, and sums up. */
#include "mievlog/run/jobs.h"
#include "recorder.h"

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

enum { OUTPUT_BACKLOG = 512 * 1024, MESSAGE_BACKLOG = 128 * 1024 };
/* How soon the main thread sees to its own chores. */
#define WAKE_US (100 * MILLISECOND)

static void open_outlet(struct outlet *outlet, int fd, size_t backlog, bool may_wait)
{
    outlet->spool = spool_start(fd, backlog, may_wait, false);
    sink_open(&outlet->sink, spool_drain, outlet->spool);
}

static struct spool_status close_outlet(struct outlet *outlet)
{
    if (!outlet->spool)
        return (struct spool_status){0};
    sink_flush(&outlet->sink);
    sink_free(&outlet->sink);
    const struct spool_status status = spool_stop(outlet->spool);
    outlet->spool = NULL;
    return status;
}

static struct dashboard *open_dashboard(const struct context *context)
{
    const struct settings *settings = context->settings;
    const char *type = getenv("TERM");
    struct error error;
    if (!isatty(STDOUT_FILENO) || option_given(settings, "format") ||
        option_given(settings, "fields") || !type || strcmp(type, "dumb") == 0)
        return NULL;
    struct dashboard *dashboard =
        dashboard_open(&(struct dashboard_options){context->table, &context->columns,
                                                   settings->units == UNITS_MILES, 0},
                       &error);
    if (!dashboard)
        tell("%s", error.text);
    return dashboard;
}

static void start_pipeline(struct recorder *recorder, const struct connection *connection)
{
    struct pipeline_options options = recorder->context->pipeline;
    const struct settings *recalled = &connection->state;
    options.has_start = false;
    options.examine =
        recorder->dashboard || selection_examines(options.columns, recorder->rows.selection);
    if (options.model.chemistry == CHEMISTRY_NMC && known(recalled->nmc_remaining_ah) &&
        !option_given(recorder->context->settings, "nmc-remaining") && !connection->simulated.sim) {
        options.model.nmc_remaining_ah = recalled->nmc_remaining_ah;
        options.model.nmc_soc = recalled->nmc_soc;
        recorder_info(recorder, "remembered: --nmc-remaining %.2f --nmc-soc %.1f",
                      recalled->nmc_remaining_ah, recalled->nmc_soc);
    }
    pipeline_init(&recorder->pipeline, &options);
    recorder->pipeline.output = recorder_output(recorder);
    thinner_init(&recorder->thinner, options.table);
}

static void *record(void *context)
{
    struct recorder *recorder = context;
    return session_run(&recorder->session, recorder->driver) ? recorder : NULL;
}

/* The session has a thread to itself; this one does all that might block. */
static bool supervise(struct recorder *recorder, struct connection *connection)
{
    const pthread_t worker = must_start_thread(record, recorder);
    bool remembered = false;
    void *result;
    for (;;) {
        const int64_t wake_us =
            wall_clock_us() + (recorder->dashboard && !recorder->stop ? 0 : WAKE_US);
        if (pthread_timedjoin_np(
                worker, &result,
                &(struct timespec){wake_us / SECOND, (long)(wake_us % SECOND * 1000)}) == 0)
            return result;
        if (recorder->dashboard && !recorder->stop && !dashboard_step(recorder->dashboard))
            recorder->stop = true;
        if (recorder->has_worked && !remembered) {
            connection_remember(connection);
            remembered = true;
        }
    }
}

static void remember_ledger(const struct recorder *recorder, struct connection *connection)
{
    const struct model *model = recorder->pipeline.model;
    if (model && model->settings.chemistry == CHEMISTRY_NMC && known(model->bases.nmc_ah)) {
        connection->state.nmc_remaining_ah = fmax(model->bases.nmc_ah - model->totals.ah, 0);
        connection->state.nmc_soc = model->last_soc1;
    }
    if (recorder->session.has_worked && (recorder->pipeline.frames || !recorder->has_worked))
        connection_remember(connection);
}

static enum status conclude(struct recorder *recorder, bool ran)
{
    const struct session *session = &recorder->session;
    const uint64_t frames = recorder->pipeline.frames;
    char damage[2 * MESSAGE_SIZE];
    live_files_flush(recorder->files);
    const struct spool_status output = close_outlet(&recorder->out);
    if (describe_damage(&session->tally, damage, sizeof damage))
        recorder_note(recorder, NOTE_INFO, "%s", damage);
    if (!ran)
        recorder_note(recorder, NOTE_WARNING, "%s", session->error.text);
    else if (!frames)
        recorder_note(recorder, NOTE_WARNING, "nothing was recorded: %s",
                      session->state == STATE_ASLEEP ? "the bus stayed silent"
                      : session->has_worked          ? "no frame came"
                                                     : "there was no connection");
    if (frames)
        recorder_note(recorder, NOTE_INFO,
                      "recorded %" PRIu64 " frame%s (of %" PRIu64 " heard) and %" PRIu64
                      " record%s in %s/*_%s.*%s",
                      frames, plural(frames), session->tally.count[LINE_TAKEN],
                      recorder->pipeline.records, plural(recorder->pipeline.records),
                      recorder->folder, recorder->files->stamp,
                      recorder->sets > 1 ? " and earlier sets" : "");
    enum status status =
        ran && (frames || recorder->stop || interruption()) ? STATUS_DONE : STATUS_FAILED;
    close_set(recorder, frames > 0 || tally_damaged(&session->tally));
    const struct spool_status disk = recorder->closed;
    close_outlet(&recorder->messages);
    if (disk.error || disk.dropped_lines)
        status = complain(STATUS_FAILED, "%" PRIu64 " line%s could not be written to %s: %s",
                          disk.dropped_lines, plural(disk.dropped_lines), recorder->folder,
                          disk.error ? strerror(disk.error) : "the disk was full or too slow");
    if (output.error && output.error != EPIPE && output.error != EIO)
        status =
            complain(STATUS_FAILED, "cannot write to standard output: %s", strerror(output.error));
    return status;
}

static enum status run_recorder(struct recorder *recorder, struct connection *connection,
                                const struct selection *selection)
{
    const struct context *context = recorder->context;
    const struct settings *settings = context->settings;
    /* A simulator that is not tied to real time can as well wait for the disk. */
    const bool may_wait = connection->simulated.sim && connection->simulated.speed != 1;
    struct error error;
    catch_interrupts();
    recorder->may_wait = may_wait;
    recorder->heard_us = connection->clock->now_us(connection->clock);
    if (!open_set(recorder, recorder_stamp(recorder, recorder->heard_us), &error))
        return complain(STATUS_FAILED, "%s", error.text);
    const struct listener listener = recorder_listener(recorder);
    session_init(&recorder->session, context->table, &connection->options, &listener,
                 connection->clock, connection->link);
    recorder->end_us = known(settings->duration_s) ? connection->clock->now_us(connection->clock) +
                                                         us_of(settings->duration_s)
                                                   : INT64_MAX;
    recorder->dashboard = open_dashboard(context);
    if (!recorder->dashboard)
        open_outlet(&recorder->out, STDOUT_FILENO, OUTPUT_BACKLOG, may_wait);
    if (!recorder->dashboard || !isatty(STDERR_FILENO))
        open_outlet(&recorder->messages, STDERR_FILENO, MESSAGE_BACKLOG, may_wait);
    recorder->rows = context_rows(context, &recorder->out.sink, &context->columns, selection);
    recorder_note(recorder, NOTE_INFO, "recording %s to %s", connection->name, recorder->folder);
    start_pipeline(recorder, connection);

    const bool ran = supervise(recorder, connection);

    pipeline_finish(&recorder->pipeline);
    if (recorder->dashboard)
        dashboard_close(recorder->dashboard);
    recorder->dashboard = NULL;
    if (!recorder->messages.spool)
        open_outlet(&recorder->messages, STDERR_FILENO, MESSAGE_BACKLOG, true);
    const enum status status = conclude(recorder, ran);
    remember_ledger(recorder, connection);
    rows_free(&recorder->rows);
    thinner_free(&recorder->thinner);
    pipeline_free(&recorder->pipeline);
    session_free(&recorder->session);
    return status;
}

enum status record_car(const struct context *context, struct connection *connection,
                       const char *folder, const struct selection *selection)
{
    struct recorder recorder = {.context = context,
                                .folder = folder,
                                .driver = connection->driver,
                                .real_clock = system_clock(),
                                .supply_us = NEVER,
                                .logged_supply_us = NEVER};
    return run_recorder(&recorder, connection, selection);
}
