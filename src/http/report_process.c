/* Runs `mievlog report` for the page. A report over years of logs takes minutes on a Pi. As a
 * process of its own at the lowest priority, it can neither delay the logger, grow its memory nor
 * crash it. */
#include "report_process.h"

#include "mievlog/base/clock.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/select.h>
#include <sys/wait.h>
#include <unistd.h>

/* A result is served for this long, which lets every waiting page fetch it. */
#define KEEP_US (15 * SECOND)

enum { LOWEST_PRIORITY = 19 };

/* Takes the argument, which may be the NULL that ends them. */
static void add_argument(struct report_process *process, char *argument)
{
    process->arguments =
        must_grow((void *)process->arguments, process->argument_count, sizeof *process->arguments);
    process->arguments[process->argument_count++] = argument;
}

/* The child reads the configuration itself, but needs what the command line has said of the car. */
static void pass_on_options(struct report_process *process, const struct settings *settings)
{
    for (const struct option_spec *spec = option_specs; spec->name; spec++) {
        const bool matters = spec->group == GROUP_CAR || strcmp(spec->name, "config") == 0 ||
                             strcmp(spec->name, "units") == 0;
        if (!matters || !option_given(settings, spec->name) || !is_used_by(spec, FOR_REPORT) ||
            spec->is_state)
            continue;
        char *value = option_show(settings, spec);
        add_argument(process, must_format("--%s=%s", spec->name, value));
        free(value);
    }
    for (size_t i = 0; option_given(settings, "table") && i < settings->table_count; i++)
        add_argument(process, must_format("--table=%s", settings->tables[i]));
}

void report_process_init(struct report_process *process, const struct settings *settings,
                         const char *logs)
{
    static const char *const command[] = {"mievlog", "report", "--html=-", "--jobs=1"};
    *process = (struct report_process){.page_fd = -1, .messages_fd = -1};
    for (size_t i = 0; i < COUNT_OF(command); i++)
        add_argument(process, must_copy(command[i]));
    pass_on_options(process, settings);
    add_argument(process, must_copy("--"));
    add_argument(process, must_copy(logs));
    add_argument(process, NULL);
}

/* The parent has threads, so only system calls are safe here. /proc/self/exe is this very program,
 * even after an upgrade has replaced its file. */
static _Noreturn void become_report(const struct report_process *process)
{
    sigset_t none;
    sigemptyset(&none);
    sigprocmask(SIG_SETMASK, &none, NULL);
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    (void)setpriority(PRIO_PROCESS, 0, LOWEST_PRIORITY);
    if (dup2(process->page_fd, STDOUT_FILENO) < 0 || dup2(process->messages_fd, STDERR_FILENO) < 0)
        _exit(EXIT_FAILURE);
    /* A library's socket may lack close-on-exec, and would then stay open while the child runs. */
    for (int fd = STDERR_FILENO + 1; fd < FD_SETSIZE; fd++)
        close(fd);
    execv("/proc/self/exe", process->arguments);
    _exit(EXIT_FAILURE);
}

static void discard_result(struct report_process *process)
{
    if (process->page_fd >= 0)
        close(process->page_fd);
    if (process->messages_fd >= 0)
        close(process->messages_fd);
    process->page_fd = process->messages_fd = -1;
    process->state = REPORT_NONE;
}

static bool start_child(struct report_process *process, struct error *error)
{
    process->page_fd = memfd_create("report", MFD_CLOEXEC);
    process->messages_fd = memfd_create("messages", MFD_CLOEXEC);
    process->pid = process->page_fd >= 0 && process->messages_fd >= 0 ? fork() : -1;
    if (process->pid == 0)
        become_report(process);
    if (process->pid < 0) {
        fail(error, "The report cannot be started: %s.", strerror(errno));
        discard_result(process);
        return false;
    }
    process->state = REPORT_RUNNING;
    return true;
}

/* Browsers add to the body what follows its end tag. A report without the link is still whole. */
static void add_link_back(int page_fd)
{
    if (lseek(page_fd, 0, SEEK_END) > 0)
        (void)dprintf(page_fd, "<a href=\"./\" style=\"position:fixed;right:8px;bottom:8px;"
                               "padding:12px;border-radius:6px;background:#1560bd;color:#fff\">"
                               "Back to the screens</a>\n");
}

void report_process_poll(struct report_process *process)
{
    if (process->state == REPORT_RUNNING && waitpid(process->pid, &process->wait_status, WNOHANG)) {
        add_link_back(process->page_fd);
        process->state = REPORT_DONE;
        process->done_us = monotonic_us();
    }
    if (process->state == REPORT_DONE && monotonic_us() - process->done_us > KEEP_US)
        discard_result(process);
}

/* The exit status is 1 also for a whole report that names a log which it could not read. */
static struct reply result_of(const struct report_process *process)
{
    if (WIFSIGNALED(process->wait_status))
        return text_reply(HTTP_SERVER_ERROR, "The report was killed, perhaps for lack of memory.");
    if (lseek(process->page_fd, 0, SEEK_END) > 0)
        return (struct reply){.status = HTTP_OK,
                              .type = CONTENT_DOCUMENT,
                              .fd = fcntl(process->page_fd, F_DUPFD_CLOEXEC, 0)};
    char messages[4 * MESSAGE_SIZE] = "";
    const bool has_reason = pread(process->messages_fd, messages, sizeof messages - 1, 0) > 0;
    return (struct reply){.status = HTTP_SERVER_ERROR,
                          .text =
                              must_format("There is no report.\n\n%s",
                                          has_reason ? messages : "mievlog could not be run.\n")};
}

struct reply report_process_ask(struct report_process *process)
{
    struct error error;
    if (process->state == REPORT_NONE && !start_child(process, &error))
        return text_reply(HTTP_SERVER_ERROR, error.text);
    return process->state == REPORT_DONE ? result_of(process)
                                         : (struct reply){.status = HTTP_ACCEPTED};
}

/* A killed process is not waited for, since one that reads from a hung disk would never end. */
void report_process_free(struct report_process *process)
{
    if (process->state == REPORT_RUNNING)
        kill(process->pid, SIGKILL);
    discard_result(process);
    for (size_t i = 0; i < process->argument_count; i++)
        free(process->arguments[i]);
    free((void *)process->arguments);
}
