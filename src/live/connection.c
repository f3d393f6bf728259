/* Turns the name of a device into a link, a clock and a driver, real or simulated. The name comes
 * from the command line, the settings, the last run or a scan, in that order. */
#include "mievlog/live/connection.h"

#include <stdlib.h>
#include <string.h>

#define ONLY_FOR_SIMULATOR "--speed, --start, --replay and --truth are for the device sim"

static bool is_for_simulator(const struct settings *settings)
{
    return settings->replay || settings->truth || settings->start || !isnan(settings->speed);
}

static bool check_options(const struct context *context, enum device_kind kind, struct error *error)
{
    const struct settings *settings = context->settings;
    const enum transport transport = context->table->transport;
    if ((transport == TRANSPORT_I2C) != (kind == DEVICE_I2C))
        return fail(
            error, "a gauge's table and an I2C device go together: --table bq41z50 i2c:/dev/i2c-N");
    if (transport == TRANSPORT_LINES && kind == DEVICE_CAN)
        return fail(error, "this table needs a serial port, not a CAN interface");
    if ((settings->download || settings->read_settings) && transport != TRANSPORT_LINES)
        return fail(error, "--download and --read-settings need --table emo");
    return kind == DEVICE_SIM || !is_for_simulator(settings) || fail(error, ONLY_FOR_SIMULATOR);
}

/* Writes --download as EMO's tool wants it: "2" for everything, or "1" and two dates. */
static bool format_download(const char *wanted, char *to, size_t size, struct error *error)
{
    struct span days[2];
    const bool ranged = span_cut(span_of(wanted), "..", &days[0], &days[1]);
    text_format(to, size, "%d", ranged ? 1 : 2);
    for (size_t i = 0; i < COUNT_OF(days) && strcmp(wanted, "all") != 0; i++) {
        char midnight[32];
        struct stamp day;
        text_format(midnight, sizeof midnight, "%.*s 00:00:00", SPAN_ARG(days[i]));
        struct span text = span_of(midnight);
        if (date_read(&(struct date_reader){0}, &text, &day) != DATE_OK || text.size)
            return fail(error, "--download takes 'all', or days like 2024-05-01..2024-05-17");
        const struct civil civil = stamp_to_civil(day);
        text_append(to, size, ",%02d,%02d,%02d", civil.day, civil.month, civil.year % 100);
    }
    return true;
}

static enum status simulate(struct connection *connection, const struct context *context,
                            const char *words, double usual_speed)
{
    struct simulation *simulation = &connection->simulation;
    const double speed = isnan(context->settings->speed) ? usual_speed : context->settings->speed;
    char *all_words =
        must_format("%s,%s", words, context->table->transport == TRANSPORT_LINES ? "emo" : "");
    const enum status status = simulation_open(simulation, context, all_words);
    free(all_words);
    if (status != STATUS_DONE)
        return status;
    sim_device_init(&connection->simulated, simulation->sim, or_else(speed, 0));
    connection->link = &connection->simulated.link;
    connection->clock = &connection->simulated.clock;
    return STATUS_DONE;
}

enum status connection_prepare(struct connection *connection, const struct context *context,
                               double usual_speed)
{
    const struct settings *settings = context->settings;
    struct device device;
    struct error error;
    *connection = (struct connection){.link = &connection->real_link,
                                      .clock = &connection->real_clock,
                                      .real_clock = system_clock()};
    reserve_standard_fds();
    recall_state(&connection->state);
    const char *usual_name = settings->device ? settings->device : connection->state.device;
    connection->name = settings->operand_count ? settings->operands[0] : usual_name;
    if (!connection->name && is_for_simulator(settings))
        return log_error(STATUS_USAGE, ONLY_FOR_SIMULATOR);
    if (!connection->name && context->table->transport == TRANSPORT_CAN)
        connection->name = connection->found = find_dongle(settings);
    if (!connection->name)
        return log_error(STATUS_USAGE, "no device is named, configured or remembered. 'mievlog "
                                       "scan' lists them, and 'sim' needs no car");
    if (!device_parse(connection->name, &device, &error) ||
        !check_options(context, device.kind, &error) ||
        (settings->download && !format_download(settings->download, connection->download,
                                                sizeof connection->download, &error)))
        return log_error(STATUS_USAGE, "%s", error.text);
    connection->options = (struct session_options){
        .listen_only = settings->listen_only,
        .all_frames = settings->all_frames,
        .wait = settings->wait,
        .configure_can = settings->configure_can && device.kind == DEVICE_CAN,
        .pec = settings->pec,
        .read_settings = settings->read_settings,
        .download = settings->download ? connection->download : NULL,
    };
    connection->driver = driver_for(context->table, device.kind);
    connection->real_link = link_to(&device);
    connection->real_link.radio =
        (struct radio_options){settings->adapter, settings->pin, settings->pair_again};
    return device.kind == DEVICE_SIM ? simulate(connection, context, device.address, usual_speed)
                                     : STATUS_DONE;
}

bool connection_offer_pairing(struct connection *connection)
{
    struct link *link = connection->link;
    char answer[16];
    link->radio.pair_again =
        link->stale_bond && !interruption() && can_ask() &&
        ask("The dongle may have lost its key. Drop the bond and pair afresh? [y/N]", answer,
            sizeof answer) &&
        to_lower(answer[0]) == 'y';
    return link->radio.pair_again;
}

bool connection_update_state(struct connection *connection)
{
    const struct device *device = &connection->link->device;
    if (connection->simulated.sim)
        return false;
    /* The address is taken from the link, because some LE dongles show their permanent address only
     * once they are paired. */
    text_format(connection->le_name, sizeof connection->le_name, "ble:%.17s", device->address);
    connection->state.device = device->kind == DEVICE_LE ? connection->le_name : connection->name;
    return true;
}

void connection_remember(struct connection *connection)
{
    struct error error;
    if (connection_update_state(connection) && !store_state(&connection->state, &error))
        log_info("the device will not be remembered: %s", error.text);
}

enum status connection_close(struct connection *connection, enum status status)
{
    status = simulation_close(&connection->simulation, status);
    settings_free(&connection->state);
    free(connection->found);
    return status;
}
