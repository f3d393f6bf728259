/* mievlog probe */
#include "cli.h"

#include "mievlog/run/jobs.h"

enum status run_probe(const struct context *context)
{
    struct connection connection;
    const enum status status = connection_prepare(&connection, context, HUGE_VAL);
    return connection_close(&connection,
                            status == STATUS_DONE ? probe_device(context, &connection) : status);
}
