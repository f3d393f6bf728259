/* mievlog sim: serves the simulator to other programs, or writes its bus as a log. */
#include "simulation.h"

#include "mievlog/output/files.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define FASTEST_SERVED 1000.0

struct writer {
    const struct table *table;
    struct sink *sink;
    bool candump;
    char decimal;
    struct time_text time;
    struct zone zone;
    int64_t cycle_us, cycle_end_us;
    struct frame *latest; /* By slot; in a cycle, those with a length are waiting. */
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
    for (size_t slot = 0; slot < table_slots(writer->table); slot++) {
        struct frame *frame = &writer->latest[slot];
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
    } else if (writer->table->channel_of_id[frame->id]) {
        struct frame reply = *frame;
        reply.time.us = writer->cycle_end_us;
        write_frame(writer, reply);
    } else {
        writer->latest[table_slot(writer->table, frame)] = *frame;
    }
}

/* Asks the battery unit once a minute, as a logger would. */
static void run_bus(struct writer *writer, struct sim_bus *bus, int64_t end_us)
{
    int64_t ask_us = bus->start_us + SECOND;
    struct frame frame;
    sim_bus_listen(bus, bus->start_us);
    for (int64_t now_us = bus->start_us;
         !bus->ended && now_us < end_us && !writer->sink->error && !interruption();) {
        now_us = now_us + SECOND < end_us ? now_us + SECOND : end_us;
        while (sim_bus_next(bus, now_us, &frame)) {
            take_frame(writer, &frame);
            const bool asks = frame.id == 0x373 && frame.time.us >= ask_us && !bus->capture.next;
            if (!asks && !(frame.id == BMU_ID + 1 && frame.data[0] >> 4 == 1 && !bus->capture.next))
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

static enum status write_log(const struct context *context, struct sim_bus *bus)
{
    const struct settings *settings = context->settings;
    const bool standard = strcmp(settings->write, "-") == 0;
    struct draft draft = {0};
    struct error error;
    if (standard)
        sink_open_fd(&draft.sink, STDOUT_FILENO);
    else if (!draft_open(&draft, settings->write, settings->force, &error))
        return complain(STATUS_FAILED, "%s", error.text);
    struct writer writer = {
        .table = context->table,
        .sink = &draft.sink,
        .candump = settings->format == FORMAT_CANDUMP,
        .decimal = context_decimal(context, '\0'),
        .time.stamp.us = NEVER,
        .cycle_us = us_of(or_else(settings->cycle_s, 0)),
        .cycle_end_us = bus->start_us,
        .latest = must_alloc(table_slots(context->table), sizeof(struct frame)),
    };
    if (!writer.candump)
        write_pid_header(writer.sink);
    run_bus(&writer, bus,
            known(settings->duration_s) ? bus->start_us + us_of(settings->duration_s) : -NEVER);
    free(writer.latest);
    if (standard)
        return close_output(&draft.sink, STATUS_DONE);
    const bool written = interruption()
                             ? fail(&error, "interrupted; %s was not written", settings->write)
                             : draft_publish(&draft, &error);
    draft_discard(&draft);
    return written ? STATUS_DONE : complain(STATUS_FAILED, "%s", error.text);
}

static bool undisturbed(void *context)
{
    (void)context;
    return !interruption();
}

static void announce(const struct sim_server *server)
{
    if (server->kind == SERVE_TCP)
        tell("simulating on tcp:127.0.0.1:%u", server->device.number);
    else
        tell("simulating on %s", server->device.address);
}

static bool choose_place(const struct settings *settings, struct sim_server *server,
                         struct error *error)
{
    const char *name = settings->pty ? settings->pty : settings->can ? settings->can : "";
    server->kind = settings->pty      ? SERVE_PTY
                   : settings->can    ? SERVE_CAN
                   : settings->rfcomm ? SERVE_RFCOMM
                                      : SERVE_TCP;
    server->device.number = (unsigned)or_else(settings->tcp_port, 0);
    if (settings->rfcomm)
        return (device_parse(settings->rfcomm, &server->device, error) &&
                server->device.kind == DEVICE_BLUETOOTH) ||
               fail(error, "--rfcomm needs the address of one of this computer's adapters, as "
                           "AA:BB:CC:DD:EE:FF[@CHANNEL]");
    /* Made-up frames on a real bus would reach a real car. */
    if (settings->can && !can_is_virtual(name))
        return fail(error,
                    "%s is not a virtual CAN interface; the simulator sends only on those ('ip "
                    "link add vcan0 type vcan')",
                    name);
    return span_copy(span_of(name), server->device.address, sizeof server->device.address) ||
           fail(error, "the name is too long");
}

static enum status serve(const struct settings *settings, struct sim *sim)
{
    struct error error;
    struct sim_server server = {
        .speed = isnan(settings->speed) ? 1 : fmin(settings->speed, FASTEST_SERVED),
        .duration_us = us_of(or_else(settings->duration_s, 0)),
        .patience = {undisturbed, NULL},
        .on_ready = announce,
    };
    if (!choose_place(settings, &server, &error) || !sim_serve(sim, &server, &error))
        return complain(STATUS_FAILED, "%s", error.text);
    return STATUS_DONE;
}

enum status run_sim(const struct context *context)
{
    const struct settings *settings = context->settings;
    struct simulation simulation;
    if (settings->list) {
        struct sink out;
        sink_open_fd(&out, STDOUT_FILENO);
        sim_list_words(&out);
        return close_output(&out, STATUS_DONE);
    }
    if (!!settings->pty + known(settings->tcp_port) + !!settings->rfcomm + !!settings->can +
            !!settings->write !=
        1)
        return complain(STATUS_USAGE, "sim needs one of --pty, --tcp, --rfcomm, --can and --write; "
                                      "to just try it, run 'mievlog log sim'");
    enum status status =
        simulation_open(&simulation, context, settings->operand_count ? settings->operands[0] : "");
    if (status != STATUS_DONE)
        return simulation_close(&simulation, NULL, status);
    struct sim *sim =
        sim_new(&simulation.config, simulation_source(&simulation), simulation.start_us);
    catch_interrupts();
    status = settings->write ? write_log(context, sim_bus_of(sim)) : serve(settings, sim);
    status = simulation_close(&simulation, sim_bus_of(sim), status);
    sim_free(sim);
    return status;
}
