/* `mievlog probe` identifies a dongle and tests how well it will log; live/probe_job.c does the
 * work. */
#include "cli.h"

#include "mievlog/live/jobs.h"

enum status run_probe(const struct context *context)
{
    struct connection connection;
    enum status status = prepare_device(&connection, context, FOR_PROBE, HUGE_VAL);
    if (status == STATUS_DONE)
        do
            status = probe_device(context, &connection);
        while (status == STATUS_FAILED && connection_offer_pairing(&connection));
    return connection_close(&connection, status);
}
