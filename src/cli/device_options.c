/* Says which options on the command line have no effect on the device. That may be configured,
 * remembered or found, so it is known only after connection_prepare. */
#include "cli.h"

#include "mievlog/live/connection.h"

enum { RADIOS = 1U << DEVICE_BLUETOOTH | 1U << DEVICE_LE };

static void warn_unless(bool is_used, const struct settings *settings, const char *name,
                        const char *needed)
{
    if (!is_used && option_given(settings, name))
        log_info("--%s has no effect without %s", name, needed);
}

static void warn_of_options_for_other_devices(const struct context *context,
                                              enum command_bit command,
                                              const struct connection *connection)
{
    const struct settings *settings = context->settings;
    const unsigned kind = 1U << connection->real_link.device.kind;
    const bool has_scanned = connection->found != NULL;
    warn_unless(kind & RADIOS, settings, "pin", "a Bluetooth dongle");
    warn_unless(kind & RADIOS, settings, "pair-again", "a Bluetooth dongle");
    warn_unless(kind & RADIOS || has_scanned, settings, "adapter", "a Bluetooth dongle");
    warn_unless(kind == 1U << DEVICE_CAN, settings, "configure-can", "a CAN interface");
    if (command != FOR_CHECK)
        warn_unless(context->table->transport == TRANSPORT_CAN, settings, "all-frames",
                    "a CAN bus");
    if (command != FOR_LOG)
        return;
    warn_unless(kind == 1U << DEVICE_I2C, settings, "pec", "an I2C device");
    warn_unless(kind & BYTE_STREAMS, settings, "verbose", "a dongle");
}

enum status prepare_device(struct connection *connection, const struct context *context,
                           enum command_bit command, double usual_speed)
{
    const enum status status = connection_prepare(connection, context, usual_speed);
    if (status == STATUS_DONE)
        warn_of_options_for_other_devices(context, command, connection);
    return status;
}
