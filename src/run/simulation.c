/* Sets the simulator up from the settings, and feeds it a log if one is to be replayed. */
#include "mievlog/run/simulation.h"

#include "mievlog/base/draft.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

static enum verdict queue_frame(void *context, const struct frame *frame)
{
    struct capture *capture = context;
    capture->frames = must_grow(capture->frames, capture->count, sizeof *capture->frames);
    capture->frames[capture->count++] = *frame;
    return LINE_TAKEN;
}

static bool has_frame(struct capture *capture)
{
    while (capture->next == capture->count && !capture->ended) {
        capture->next = capture->count = 0;
        capture->ended = !reader_step(capture->reader, capture->source);
        if (capture->ended)
            capture->failed = !reader_conclude(capture->reader, capture->source, &capture->error);
    }
    return capture->next < capture->count;
}

static bool next_frame(void *context, struct frame *frame)
{
    struct capture *capture = context;
    if (!has_frame(capture))
        return false;
    *frame = capture->frames[capture->next++];
    return true;
}

static bool open_capture(struct capture *capture, const struct settings *settings)
{
    capture->list = list_one_log(settings->replay);
    capture->source = capture->list.count ? open_log(capture->list.files) : NULL;
    if (!capture->source)
        return fail(&capture->error, "%s: %s", settings->replay,
                    capture->list.count ? strerror(errno) : "nothing to replay");
    const struct reader_options options = reading_options(settings, capture->list.files);
    capture->reader =
        reader_new(&options, &(struct reader_output){.context = capture, .on_frame = queue_frame});
    return has_frame(capture);
}

enum status simulation_open(struct simulation *simulation, const struct context *context,
                            const char *words)
{
    struct error error;
    *simulation = (struct simulation){
        .settings = context->settings,
        .source = {next_frame, &simulation->capture},
        .start_us = context->pipeline.has_start ? context->pipeline.start.us : wall_clock_us(),
    };
    if (!sim_configure(&simulation->config, words, &error))
        return complain(STATUS_USAGE, "%s", error.text);
    if (!context->settings->replay || open_capture(&simulation->capture, context->settings))
        return STATUS_DONE;
    simulation->capture.failed = true;
    return STATUS_FAILED;
}

const struct frame_source *simulation_source(const struct simulation *simulation)
{
    return simulation->capture.reader ? &simulation->source : NULL;
}

static bool write_truth(const char *path, const struct sim_bus *bus, struct error *error)
{
    struct draft draft;
    if (!draft_open(&draft, path, true, error))
        return false;
    sim_bus_write_truth(bus, &draft.sink);
    return draft_publish(&draft, error);
}

enum status simulation_close(struct simulation *simulation, const struct sim_bus *bus,
                             enum status status)
{
    struct capture *capture = &simulation->capture;
    struct error error;
    if (bus && simulation->settings->truth &&
        !write_truth(simulation->settings->truth, bus, &error))
        status = complain(STATUS_FAILED, "%s", error.text);
    if (capture->failed)
        status = complain(STATUS_FAILED, "%s", capture->error.text);
    reader_free(capture->reader);
    close_log(capture->list.files, capture->source);
    log_list_free(&capture->list);
    free(capture->frames);
    return status;
}
