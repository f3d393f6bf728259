/* The start and the end of the `log` job: opens the outputs, lets the recorder run, and then closes
 * everything and prints the summary. */
#include "mievlog/live/jobs.h"
#include "recorder.h"

#include "mievlog/http/http_output.h"
#include "mievlog/ui/dashboard.h"

#include <inttypes.h>
#include <unistd.h>

/* The outputs without which recording goes on. Rows are wanted only if there is no dashboard. */
static const struct output *const optional_outputs[] = {
    &dashboard_output,
    &http_output,
    &mqtt_output,
    &rows_output,
};

static bool open_outputs(struct recorder *recorder, struct error *error)
{
    struct outputs *outputs = &recorder->outputs;
    recorder->files = outputs_open(outputs, &files_output, error);
    if (!recorder->files)
        return false;
    outputs_open(outputs, &messages_output, error);
    for (size_t i = 0; i < COUNT_OF(optional_outputs); i++)
        if (!outputs_open(outputs, optional_outputs[i], error) && error->text[0])
            outputs_note(outputs, NOTE_WARNING, "%s", error->text);
    outputs_note(outputs, NOTE_INFO, "recording %s to %s", recorder->connection->name,
                 outputs->folder);
    recorder_note_clock(recorder);
    if (recorder->clock.shift_us >= SECOND)
        outputs_note(outputs, NOTE_INFO,
                     "the clock is not synchronised, and is %.0f s behind the end of the last set. "
                     "Times go on from there",
                     seconds_of(recorder->clock.shift_us));
    return true;
}

/* Returns false if the session has failed. */
static bool run_capture(struct recorder *recorder)
{
    const struct context *context = recorder->context;
    struct ring_capture *capture = &recorder->capture;
    struct pipeline_options options = context->pipeline;
    options.has_start = false;
    options.follow_health = isatty(STDERR_FILENO); /* For the verdict at the end. */
    recorder_recall_ledger(recorder, &options.model);
    outputs_start(&recorder->outputs, &recorder->pipeline, options);
    thinner_init(&recorder->thinner, context->table);
    recorder->watchdog = watchdog_from_environment();
    capture->connection = recorder->connection;
    capture->quit = &recorder->outputs.controls.quit;
    capture->take = recorder_take;
    capture->context = recorder;
    capture->in_step = recorder->outputs.may_wait;
    const bool ran = capture_run(capture, context);
    recorder->tick = capture->tick;
    recorder->outputs.now = set_clock_stamp(&recorder->clock, session_now(&capture->session));
    pipeline_finish(&recorder->pipeline);
    thinner_free(&recorder->thinner);
    return ran;
}

static bool note_outcome(struct recorder *recorder, bool ran)
{
    const struct session *session = &recorder->capture.session;
    struct outputs *outputs = &recorder->outputs;
    const bool has_frames = recorder->pipeline.frames;
    char damage[2 * MESSAGE_SIZE];
    if (describe_damage(&session->tally, damage, sizeof damage))
        outputs_note(outputs, NOTE_INFO, "%s", damage);
    if (!ran)
        outputs_note(outputs, NOTE_WARNING, "%s", session->error.text);
    else if (!has_frames && session->state == STATE_ASLEEP)
        outputs_note(outputs, NOTE_WARNING, "nothing was recorded: the bus stayed silent");
    else if (!has_frames)
        outputs_note(outputs, NOTE_WARNING, "nothing was recorded: %s",
                     session->has_worked ? "no frame came" : "there was no connection");
    return ran && !recorder->tick.overflows &&
           (has_frames || outputs->controls.quit || interruption());
}

/* The files are closed before the rest, since a reader or a broker may be slow to take the last of
 * its data. Returns whether all was delivered. */
static bool close_outputs(struct recorder *recorder)
{
    const struct pipeline *pipeline = &recorder->pipeline;
    const struct tally *tally = &recorder->capture.session.tally;
    char summary[MESSAGE_SIZE] = "";
    struct error failure;
    if (pipeline->frames)
        text_format(summary, sizeof summary,
                    "recorded %" PRIu64 " frame%s (of %" PRIu64 " heard) and %" PRIu64 " record%s",
                    pipeline->frames, plural(pipeline->frames), tally->count[LINE_TAKEN],
                    pipeline->records, plural(pipeline->records));
    recorder_save_state(recorder, recorder->heard_us, true);
    files_close(recorder->files, pipeline->frames || tally_damaged(tally), summary, &failure);
    bool delivered = !failure.text[0];
    for (size_t i = 0; i < COUNT_OF(optional_outputs); i++)
        delivered &= outputs_close(&recorder->outputs, optional_outputs[i]);
    if (pipeline->frames)
        outputs_note(&recorder->outputs, NOTE_INFO, "%s", summary);
    if (failure.text[0])
        outputs_note(&recorder->outputs, NOTE_WARNING, "%s", failure.text);
    return outputs_close(&recorder->outputs, &messages_output) && delivered;
}

static enum status run_recorder(struct recorder *recorder)
{
    struct error error;
    catch_interrupts();
    set_clock_start(&recorder->clock, recorder->connection->clock, recorder_last_end_us(recorder));
    recorder->heard_us = recorder->clock.steady->now_us(recorder->clock.steady);
    recorder->outputs.now = set_clock_stamp(&recorder->clock, recorder->heard_us);
    if (!open_outputs(recorder, &error))
        return log_error(STATUS_FAILED, "%s", error.text);
    const bool ran = run_capture(recorder);
    /* From here on, messages stay on the terminal. */
    outputs_close(&recorder->outputs, &dashboard_output);
    recorder_show(recorder, "", true);
    const bool recorded = note_outcome(recorder, ran);
    return close_outputs(recorder) && recorded ? STATUS_DONE : STATUS_FAILED;
}

enum status record_car(const struct context *context, struct connection *connection,
                       const char *folder, const struct selection *selection)
{
    struct recorder recorder = {
        .context = context,
        .connection = connection,
        .saved_us = NEVER,
        .overflow_told_us = NEVER,
        .supply_us = NEVER,
        .logged_supply_us = NEVER,
    };
    struct outputs *outputs = &recorder.outputs;
    outputs_init(outputs, context);
    outputs->selection = selection;
    outputs->folder = folder;
    outputs->simulated = connection->simulated.sim;
    outputs->may_wait = outputs->simulated && connection->simulated.speed != 1;
    const enum status status = run_recorder(&recorder);
    outputs_free(outputs);
    return status;
}
