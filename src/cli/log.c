/* `mievlog log` records a live car; live/log_job.c does the work. If the connection fails for lack
 * of a Bluetooth pairing, the user is offered another try. */
#include "cli.h"

#include "mievlog/live/jobs.h"

#include <stdlib.h>

/* A recording saves the state file, which must therefore not be one of the files that it reads. */
static bool check_state_file(const struct settings *settings, struct error *error)
{
    char *path = state_path();
    const bool writable = !path || check_output(path, settings, NULL, error);
    free(path);
    return writable;
}

enum status run_log(const struct context *context)
{
    const struct settings *settings = context->settings;
    struct connection connection;
    struct selection selection;
    struct error error;
    if (!check_state_file(settings, &error))
        return log_error(STATUS_FAILED, "%s", error.text);
    if (!columns_select(&context->columns, settings->fields, &selection, &error))
        return log_error(STATUS_USAGE, "%s", error.text);
    enum status status = prepare_device(&connection, context, FOR_LOG, 1);
    char *folder = status == STATUS_DONE ? recordings_folder(settings) : NULL;
    if (status == STATUS_DONE && !folder)
        status = STATUS_USAGE;
    if (status == STATUS_DONE)
        do
            status = record_car(context, &connection, folder, &selection);
        while (status == STATUS_FAILED && connection_offer_pairing(&connection));
    free(folder);
    free(selection.indexes);
    return connection_close(&connection, status);
}
