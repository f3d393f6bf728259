/* `mievlog replay` plays a recorded log on the dashboard; batch/replay_job.c does the work. */
#include "cli.h"

#include "mievlog/batch/jobs.h"

#include <unistd.h>

enum status run_replay(const struct context *context)
{
    if (!isatty(STDOUT_FILENO) && !option_given(context->settings, "http"))
        return log_error(
            STATUS_FAILED,
            "replay shows the dashboard, which needs a terminal; for rows use 'mievlog decode'");
    return replay_log(context, context->settings->operands[0]);
}
