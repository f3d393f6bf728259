/* mievlog log */
#include "cli.h"

#include "mievlog/run/jobs.h"

#include <stdlib.h>

enum status run_log(const struct context *context)
{
    const struct settings *settings = context->settings;
    struct connection connection;
    struct selection selection;
    struct error error;
    if (!columns_select(&context->columns, settings->fields, &selection, &error))
        return complain(STATUS_USAGE, "%s", error.text);
    enum status status = connection_prepare(&connection, context, 1);
    char *folder = settings->output ? must_copy(settings->output)
                                    : xdg_path("XDG_DATA_HOME", ".local/share", "");
    if (status == STATUS_DONE && !folder)
        status =
            complain(STATUS_USAGE, "neither XDG_DATA_HOME nor HOME is set; name a folder with -o");
    if (status == STATUS_DONE)
        do
            status = record_car(context, &connection, folder, &selection);
        while (status == STATUS_FAILED && connection_offer_pairing(&connection));
    free(folder);
    free(selection.indexes);
    return connection_close(&connection, status);
}
