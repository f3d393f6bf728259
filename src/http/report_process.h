/* The HTML report for the page, made by `mievlog report` in a child process. */
#ifndef MIEVLOG_HTTP_REPORT_PROCESS_H
#define MIEVLOG_HTTP_REPORT_PROCESS_H

#include "server.h"

#include <sys/types.h>

struct report_process {
    char **arguments;
    size_t argument_count;
    enum { REPORT_NONE, REPORT_RUNNING, REPORT_DONE } state;
    pid_t pid;
    int page_fd, messages_fd; /* Its standard output and error, as files in memory. */
    int wait_status;
    int64_t done_us; /* On the monotonic clock. */
};

void report_process_init(struct report_process *process, const struct settings *settings,
                         const char *logs);
/* The report or the reason why there is none; or, with HTTP_ACCEPTED, no body as yet. It starts the
 * process if there is neither one running nor a recent result. */
struct reply report_process_ask(struct report_process *process);
/* Collects a process that has ended, and frees an old result. */
void report_process_poll(struct report_process *process);
/* Also kills a process that is still running. */
void report_process_free(struct report_process *process);

#endif
