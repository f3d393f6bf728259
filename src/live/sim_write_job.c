/* The `sim --write` job: writes the simulated bus as a log. It writes every frame, or with --cycle
 * only the latest of each message once a cycle, as OBDZero does. */
#include "mievlog/live/jobs.h"

#include "mievlog/base/atomic_file.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

struct writer {
    const struct table *table;
    struct sink *sink;
    bool candump;
    bool skips; /* False with an owner's table, which may see pages where the car has none. */
    char decimal;
    struct time_text time;
    struct zone zone;
    int64_t cycle_us, cycle_end_us;
    struct frame *latest; /* The cycle's latest frame by message index, or of length 0. */
};

static void write_frame(struct writer *writer, struct frame frame)
{
    frame.time = zone_from_utc(&writer->zone, frame.time.us);
    if (writer->candump)
        write_candump(writer->sink, &frame);
    else
        write_pid_row(writer->sink, &writer->time, &frame, writer->decimal);
}

static void end_cycle(struct writer *writer)
{
    for (size_t i = 0; i < message_indexes(writer->table); i++) {
        struct frame *frame = &writer->latest[i];
        frame->time.us = writer->cycle_end_us;
        if (frame->length)
            write_frame(writer, *frame);
        frame->length = 0;
    }
}

static void take_frame(struct writer *writer, const struct frame *frame)
{
    if (writer->cycle_us && frame->time.us > writer->cycle_end_us) {
        end_cycle(writer);
        writer->cycle_end_us += (frame->time.us - writer->cycle_end_us + writer->cycle_us - 1) /
                                writer->cycle_us * writer->cycle_us;
    }
    if (!writer->cycle_us) {
        write_frame(writer, *frame);
    } else if (writer->table->reply_index_of_id[frame->id]) {
        struct frame reply = *frame;
        reply.time.us = writer->cycle_end_us;
        write_frame(writer, reply);
    } else {
        writer->latest[message_index_of(writer->table, frame)] = *frame;
    }
}

/* Only a cycle's last frames are written, and making the others would take most of the time. */
static void skip_unwritten(const struct writer *writer, struct sim_bus *bus, int64_t limit_us)
{
    if (!writer->skips)
        return;
    const int64_t into_us = (bus->step_us - bus->start_us) % writer->cycle_us;
    const int64_t end_us = bus->step_us + (into_us ? writer->cycle_us - into_us : 0);
    sim_bus_skip(bus, end_us < limit_us ? end_us : limit_us);
}

/* Unless a log is replayed, this asks the battery unit for its capacity once a minute, as a logger
 * would, and answers the reply's first frame with flow control. */
static void run_bus(struct writer *writer, struct sim_bus *bus, int64_t end_us)
{
    int64_t ask_us = bus->start_us + SECOND;
    struct frame frame;
    sim_bus_listen(bus, bus->start_us);
    for (int64_t now_us = bus->start_us;
         !bus->ended && now_us < end_us && !writer->sink->error && !interruption();) {
        skip_unwritten(writer, bus, ask_us < end_us ? ask_us : end_us);
        now_us = now_us + SECOND < end_us ? now_us + SECOND : end_us;
        while (sim_bus_next(bus, now_us, &frame)) {
            take_frame(writer, &frame);
            const bool asks = frame.id == 0x373 && frame.time.us >= ask_us;
            const bool needs_flow = frame.id == BMU_ID + 1 && frame.data[0] >> 4 == 1;
            if (bus->capture.next || (!asks && !needs_flow))
                continue;
            struct frame sent = asks ? isotp_single(BMU_ID, (const uint8_t[]){0x21, 0x01}, 2)
                                     : isotp_flow_control(BMU_ID);
            sent.time = frame.time;
            sim_bus_send(bus, &sent);
            ask_us = frame.time.us + MINUTE;
        }
    }
    end_cycle(writer);
}

enum status write_simulation(const struct context *context, struct sim_bus *bus)
{
    const struct settings *settings = context->settings;
    const bool to_stdout = strcmp(settings->write, "-") == 0;
    struct atomic_file atomic = {0};
    struct error error;
    if (to_stdout)
        sink_open_fd(&atomic.sink, STDOUT_FILENO);
    else if (!atomic_file_open(&atomic, settings->write, settings->force, &error))
        return log_error(STATUS_FAILED, "%s", error.text);
    struct writer writer = {
        .table = context->table,
        .sink = &atomic.sink,
        .candump = settings->format == FORMAT_CANDUMP,
        .decimal = context_decimal(context, '\0'),
        .time.stamp.us = NEVER,
        .cycle_us = us_of(or_else(settings->cycle_s, 0)),
        .cycle_end_us = bus->start_us,
        .latest = must_alloc(message_indexes(context->table), sizeof(struct frame)),
    };
    writer.skips = writer.cycle_us && !settings->table_count;
    if (!writer.candump)
        write_pid_header(writer.sink);
    run_bus(&writer, bus,
            known(settings->duration_s) ? bus->start_us + us_of(settings->duration_s) : -NEVER);
    free(writer.latest);
    if (to_stdout)
        return close_output(&atomic.sink, STATUS_DONE);
    const bool written = interruption()
                             ? fail(&error, "interrupted; %s was not written", settings->write)
                             : atomic_file_commit(&atomic, &error);
    atomic_file_discard(&atomic);
    return written ? STATUS_DONE : log_error(STATUS_FAILED, "%s", error.text);
}
