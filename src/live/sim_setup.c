/* Sets the simulator up from the settings, and feeds it a log if one is to be replayed. */
#include "mievlog/live/sim_setup.h"

#include "mievlog/base/atomic_file.h"
#include "mievlog/base/file_id.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static enum parse_status queue_frame(void *context, const struct frame *frame)
{
    struct replayed_log *replayed = context;
    replayed->frames = must_grow(replayed->frames, replayed->count, sizeof *replayed->frames);
    replayed->frames[replayed->count++] = *frame;
    return LINE_TAKEN;
}

static bool has_frame(struct replayed_log *replayed)
{
    while (replayed->next == replayed->count && !replayed->ended) {
        replayed->next = replayed->count = 0;
        replayed->ended = !reader_step(replayed->reader, replayed->source);
        if (replayed->ended)
            replayed->failed =
                !reader_conclude(replayed->reader, replayed->source, &replayed->error);
    }
    return replayed->next < replayed->count;
}

static bool next_frame(void *context, struct frame *frame)
{
    struct replayed_log *replayed = context;
    if (!has_frame(replayed))
        return false;
    *frame = replayed->frames[replayed->next++];
    return true;
}

static bool open_replayed(struct replayed_log *replayed, const struct settings *settings)
{
    replayed->list = list_one_log(NULL, settings->replay);
    replayed->source = replayed->list.count ? open_log(replayed->list.files) : NULL;
    if (!replayed->source)
        return fail(&replayed->error, "%s: %s", settings->replay,
                    replayed->list.count ? strerror(errno) : "nothing to replay");
    const struct reader_options options = reading_options(settings, replayed->list.files);
    replayed->reader =
        reader_new(&options, &(struct reader_output){.context = replayed, .on_frame = queue_frame});
    return has_frame(replayed);
}

static bool check_outputs(const struct settings *settings, struct replayed_log *replayed)
{
    const char *const outputs[] = {"-", settings->write, settings->truth, settings->pty};
    for (size_t i = 0; i < COUNT_OF(outputs); i++)
        if (outputs[i] &&
            !check_output(outputs[i], settings, &replayed->list.inputs, &replayed->error))
            return false;
    return true;
}

enum status simulation_open(struct simulation *simulation, const struct context *context,
                            const char *words)
{
    const struct settings *settings = context->settings;
    struct replayed_log *replayed = &simulation->replayed;
    struct sim_config config;
    struct error error;
    *simulation = (struct simulation){.settings = settings};
    if (!sim_configure(&config, words, &error))
        return log_error(STATUS_USAGE, "%s", error.text);
    if ((settings->replay && !open_replayed(replayed, settings)) ||
        !check_outputs(settings, replayed)) {
        replayed->failed = true;
        return STATUS_FAILED;
    }
    simulation->sim =
        sim_new(&config, settings->replay ? &(struct frame_source){next_frame, replayed} : NULL,
                context->pipeline.has_start ? context->pipeline.start.us : wall_clock_us());
    return STATUS_DONE;
}

static void write_truth(struct sink *out, const void *bus)
{
    sim_bus_write_truth(bus, out);
}

static bool save_truth(const struct simulation *simulation, struct error *error)
{
    const struct settings *settings = simulation->settings;
    const struct file_id log = file_id_of(settings->write ? settings->write : "", STDOUT_FILENO);
    if (is_file(settings->truth, &log))
        return fail(error, "--truth and --write name the same file, which now holds the log");
    /* The path is checked again, since it may lead through a folder that the run has made. */
    return check_output(settings->truth, settings, &simulation->replayed.list.inputs, error) &&
           write_file(settings->truth, true, write_truth, sim_bus_of(simulation->sim), error);
}

enum status simulation_close(struct simulation *simulation, enum status status)
{
    struct replayed_log *replayed = &simulation->replayed;
    struct error error;
    if (simulation->sim && simulation->settings->truth && !save_truth(simulation, &error))
        status = log_error(STATUS_FAILED, "%s", error.text);
    if (replayed->failed)
        status = log_error(STATUS_FAILED, "%s", replayed->error.text);
    reader_free(replayed->reader);
    close_log(replayed->list.files, replayed->source);
    log_list_free(&replayed->list);
    free(replayed->frames);
    sim_free(simulation->sim);
    return status;
}
