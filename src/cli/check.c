/* `mievlog check` reads a parked car's fault codes. This file refuses settings and tables that a
 * check cannot work with; live/check_job.c does the work. */
#include "cli.h"

#include "mievlog/live/jobs.h"
#include "mievlog/table/diagnostics.h"

#include <stdlib.h>

enum status run_check(const struct context *context)
{
    const struct settings *settings = context->settings;
    struct connection connection;
    if (settings->listen_only)
        return log_error(STATUS_USAGE, "a check sends requests, which --listen-only forbids%s",
                         option_given(settings, "listen-only")
                             ? ""
                             : " in your configuration; --listen-only=no lifts that");
    if (settings->configure_can)
        return log_error(STATUS_USAGE, "a check sends requests, which --configure-can forbids");
    if (!context->table->diagnostics->unit_count || context->table->awake_id == NOT_FOUND)
        return log_error(STATUS_USAGE,
                         "a check needs the car's table with its control units: use --table imiev, "
                         "or add 'include; faults' to your copy of it");
    char *folder = recordings_folder(settings);
    if (!folder)
        return STATUS_USAGE;
    enum status status = prepare_device(&connection, context, FOR_CHECK, HUGE_VAL);
    if (status == STATUS_DONE)
        do
            status = check_car(context, &connection, folder);
        while (status == STATUS_FAILED && connection_offer_pairing(&connection));
    free(folder);
    return connection_close(&connection, status);
}
