/* `mievlog sim` offers the simulated car and dongle to another program, or writes a simulated log.
 * The device `sim` of the other commands does not pass through here; see live/connection.c. */
#include "cli.h"

#include "mievlog/live/jobs.h"

#include <unistd.h>

/* Highest --speed when serving. Any faster, one pass of the server's loop would produce more data
 * than the simulated dongle can buffer. */
#define FASTEST_SERVED 1000.0

static bool not_interrupted(void *context)
{
    (void)context;
    return !interruption();
}

static void announce(const struct sim_server *server)
{
    if (server->kind == SERVE_TCP)
        log_info("simulating on tcp:127.0.0.1:%u", server->device.number);
    else
        log_info("simulating on %s", server->device.address);
}

static bool choose_endpoint(const struct settings *settings, struct sim_server *server,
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
    /* Only a virtual interface is allowed, because simulated frames on a real bus could reach a
     * car. */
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
        .hooks.keep_waiting = not_interrupted,
        .on_ready = announce,
    };
    if (!choose_endpoint(settings, &server, &error) || !sim_serve(sim, &server, &error))
        return log_error(STATUS_FAILED, "%s", error.text);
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
    const int outputs = (settings->pty != NULL) + known(settings->tcp_port) +
                        (settings->rfcomm != NULL) + (settings->can != NULL) +
                        (settings->write != NULL);
    if (outputs != 1)
        return log_error(STATUS_USAGE,
                         "sim needs one of --pty, --tcp, --rfcomm, --can and --write; "
                         "to just try it, run 'mievlog log sim'");
    enum status status =
        simulation_open(&simulation, context, settings->operand_count ? settings->operands[0] : "");
    if (status != STATUS_DONE)
        return simulation_close(&simulation, status);
    catch_interrupts();
    status = settings->write ? write_simulation(context, sim_bus_of(simulation.sim))
                             : serve(settings, simulation.sim);
    return simulation_close(&simulation, status);
}
