/* The replay command. It reads the log, paced by the log's own times and the chosen speed, and
 * feeds the same outputs as a live run. */
#include "mievlog/batch/jobs.h"

#include "mievlog/base/clock.h"

#include "mievlog/http/http_output.h"
#include "mievlog/table/module_bus.h"
#include "mievlog/ui/dashboard.h"

#include <stdlib.h>

#define PUBLISH_EVERY_US (100 * MILLISECOND)
#define SLEEP_US (20 * MILLISECOND)
/* A gap (over GAP_US, which is longer than OBDZero's longest cycle) is shortened to this. */
#define SHORTENED_GAP_US (5 * SECOND)
/* A step back of up to this much is frames out of order. A larger one means that the clock was set
 * back, and playing jumps to the new time. */
#define DISORDER_US SECOND
#define FASTEST 4096.0

/* They are opened in this order, and closed in the opposite one. */
static const struct output *const replay_outputs[] = {&http_output, &dashboard_output};

struct replay {
    const struct log_file *file;
    struct reading_job job;
    struct pipeline pipeline;
    struct outputs outputs;
    struct clock clock;
    char *source;
    /* Times in the log: how far it has been played, read, and searched for alerts. */
    int64_t position_us, due_us, alerted_us;
    int64_t moved_us, published_us; /* Real times: when each last happened. */
    enum read_result result;
};

static bool has_quit(const struct replay *replay)
{
    return replay->outputs.controls.quit || interruption();
}

static const char *error_to_show(const struct replay *replay)
{
    const struct pipeline *pipeline = &replay->pipeline;
    if (replay->result == READ_FAILED)
        return replay->job.error.text;
    /* The first frame of a car's log could be a stray one. */
    const bool hint = pipeline->frames > 1 &&
                      heard_only_module_bus(pipeline->options.table, pipeline->heard_us, NEVER);
    return hint ? MODULE_BUS_HINT : "";
}

static void take_alerts(struct replay *replay)
{
    replay->alerted_us = replay->pipeline.now.us;
    for (const char *text; (text = alerts_update(&replay->outputs.alerts, &replay->pipeline));)
        view_add_past_warning(replay->outputs.view, replay->pipeline.now, text);
}

static void publish(struct replay *replay, bool ended)
{
    struct pipeline *pipeline = &replay->pipeline;
    const int64_t now_us = replay->clock.now_us(&replay->clock);
    if (now_us - replay->published_us < PUBLISH_EVERY_US)
        return;
    const struct source_status status = {
        .link = ended ? STATE_LOST : STATE_LIVE,
        .name = ended ? "Ended" : "Replay",
        .ended = ended,
        .now_us = pipeline->frames ? pipeline->now.us : 0,
        .frames = pipeline->frames,
    };
    replay->published_us = now_us;
    take_alerts(replay);
    outputs_take_distance(&replay->outputs);
    outputs_show(&replay->outputs, &status, replay->source, error_to_show(replay));
}

static void skip_silence(struct replay *replay, int64_t due_us)
{
    if (replay->due_us == NEVER || due_us < replay->due_us - DISORDER_US)
        replay->position_us = due_us;
    else if (due_us > replay->due_us + GAP_US)
        replay->position_us += due_us - replay->due_us - SHORTENED_GAP_US;
    replay->due_us = due_us;
}

/* Waits until playing reaches the time that has just been read. One step counts for at most two
 * sleeps, so that a stall does not make the replay skip. */
static void keep_pace(struct replay *replay)
{
    const int64_t due_us = replay->pipeline.now.us;
    const struct controls *controls = &replay->outputs.controls;
    skip_silence(replay, due_us);
    /* However fast the replay, a warning gets the time at which it arose. */
    if (llabs(due_us - replay->alerted_us) >= SECOND)
        take_alerts(replay);
    while (replay->position_us < due_us && !has_quit(replay)) {
        const int64_t now_us = replay->clock.now_us(&replay->clock);
        if (!controls->paused)
            replay->position_us +=
                (int64_t)(fmin((double)(now_us - replay->moved_us), 2 * SLEEP_US) *
                          controls->speed);
        replay->moved_us = now_us;
        publish(replay, false);
        if (replay->position_us < due_us)
            replay->clock.sleep(&replay->clock, SLEEP_US);
    }
}

static void on_frame(void *context, const struct frame *frame, size_t message_index)
{
    struct replay *replay = context;
    keep_pace(replay);
    outputs_frame(&replay->outputs, frame, message_index);
}

static void on_record(void *context, const struct record *record)
{
    (void)record;
    keep_pace(context);
}

static bool keep_reading(void *owner, uint64_t done, uint64_t total)
{
    (void)done;
    (void)total;
    return !has_quit(owner);
}

/* Only a device that is not on CAN is paced by its records. No output of a replay takes them. */
static void play(struct replay *replay)
{
    const struct context *context = replay->job.context;
    outputs_start(&replay->outputs, &replay->pipeline, *options_for_log(context, replay->file));
    replay->pipeline.output = (struct pipeline_output){
        replay, on_frame, context->table->transport == TRANSPORT_CAN ? NULL : on_record};
    replay->result = read_log(&replay->job, replay->file);
    pipeline_finish(&replay->pipeline);
    while (replay->pipeline.frames && !has_quit(replay)) {
        publish(replay, true);
        replay->clock.sleep(&replay->clock, SLEEP_US);
    }
}

/* A replay goes on without a page that only the configuration asks for, since a logger with the
 * same configuration may have the port. */
static bool open_outputs(struct outputs *outputs, struct error *error)
{
    for (size_t i = 0; i < COUNT_OF(replay_outputs); i++) {
        if (outputs_open(outputs, replay_outputs[i], error) || !error->text[0])
            continue;
        if (replay_outputs[i] != &http_output || option_given(outputs->context->settings, "http"))
            return false;
        log_info("%s", error->text);
    }
    return true;
}

static enum status replay_file(const struct context *context, const struct log_file *file)
{
    const double speed = context->settings->speed;
    struct replay replay = {.file = file, .clock = system_clock(), .due_us = NEVER};
    replay.source = must_format("Not recording; from %s", basename(log_name(file)));
    replay.job = (struct reading_job){.context = context,
                                      .pipeline = &replay.pipeline,
                                      .owner = &replay,
                                      .on_progress = keep_reading};
    catch_interrupts();
    outputs_init(&replay.outputs, context);
    replay.outputs.controls.speed = isnan(speed) ? 1 : fmin(speed, FASTEST);
    const bool opened = open_outputs(&replay.outputs, &replay.job.error);
    if (opened)
        play(&replay);
    for (size_t i = COUNT_OF(replay_outputs); i-- > 0;)
        outputs_close(&replay.outputs, replay_outputs[i]);
    if (opened)
        print_read_summary(&replay.job, file);
    outputs_free(&replay.outputs);
    free(replay.source);
    return opened && replay.result == READ_DONE
               ? STATUS_DONE
               : log_error(STATUS_FAILED, "%s", replay.job.error.text);
}

enum status replay_log(const struct context *context, const char *path)
{
    struct log_list list = list_one_log(context, path);
    print_folder_settings(&list);
    const enum status status = list.count ? replay_file(context, list.files) : STATUS_FAILED;
    log_list_free(&list);
    return status;
}
