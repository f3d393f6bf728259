/* The dashboard as an output. A thread of its own draws it, so that a blocked terminal holds up
 * nothing else.
 *
 * ncurses retries a write until it succeeds, whatever signal comes. So a blocked thread is freed
 * from outside: first by undoing a Ctrl-S, which lets it restore the screen, and failing that by
 * sending its output to /dev/null. */
#include "mievlog/ui/dashboard.h"
#include "screen.h"

#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <termios.h>
#include <unistd.h>

/* A terminal counts as blocked after this long. One that is being read takes a screenful much
 * sooner. */
enum { TERMINAL_TIMEOUT_MS = 1000, STEP_MS = 20 };

struct dashboard_thread {
    struct outputs *outputs;
    struct dashboard *dashboard;
    struct termios modes;
    sigset_t signals_before;
    pthread_t thread;
    atomic_bool closing;
};

/* Blocks or unblocks the signals whose ncurses handlers must run on the thread that draws. */
static void mask_terminal_signals(int how, sigset_t *before)
{
    sigset_t signals;
    sigemptyset(&signals);
    sigaddset(&signals, SIGTSTP);
    sigaddset(&signals, SIGWINCH);
    pthread_sigmask(how, &signals, before);
}

static void *draw(void *context)
{
    struct dashboard_thread *ui_thread = context;
    mask_terminal_signals(SIG_UNBLOCK, NULL);
    while (!ui_thread->closing) {
        if (ui_thread->outputs->controls.quit)
            (void)poll(NULL, 0, STEP_MS);
        else
            dashboard_step(ui_thread->dashboard);
    }
    dashboard_close(ui_thread->dashboard);
    return NULL;
}

static bool is_wanted(const struct settings *settings)
{
    const char *type = getenv("TERM");
    return isatty(STDOUT_FILENO) && !option_given(settings, "format") &&
           !option_given(settings, "fields") && type && strcmp(type, "dumb") != 0;
}

/* The caller's thread leaves the terminal's signals to the new one until the close. */
static void *open_dashboard(struct outputs *outputs, struct error *error)
{
    const struct settings *settings = outputs->context->settings;
    if ((outputs->folder || option_given(settings, "http")) && !is_wanted(settings))
        return NULL;
    struct termios modes;
    struct pollfd output = {.fd = STDOUT_FILENO, .events = POLLOUT};
    if (poll(&output, 1, TERMINAL_TIMEOUT_MS) != 1 || tcgetattr(STDOUT_FILENO, &modes) != 0) {
        fail(error, "cannot show the dashboard: the terminal takes no output");
        return NULL;
    }
    struct dashboard *dashboard = dashboard_open(outputs, error);
    if (!dashboard)
        return NULL;
    struct dashboard_thread *ui_thread = must_alloc(1, sizeof *ui_thread);
    *ui_thread =
        (struct dashboard_thread){.outputs = outputs, .dashboard = dashboard, .modes = modes};
    outputs->terminal_taken = true;
    mask_terminal_signals(SIG_BLOCK, &ui_thread->signals_before);
    ui_thread->thread = must_start_thread(draw, ui_thread);
    return ui_thread;
}

static void show_view(void *self, const struct view *view)
{
    dashboard_show(((struct dashboard_thread *)self)->dashboard, view);
}

static bool ends_soon(const struct dashboard_thread *ui_thread)
{
    for (int waited_ms = 0; waited_ms < TERMINAL_TIMEOUT_MS; waited_ms += STEP_MS) {
        if (pthread_tryjoin_np(ui_thread->thread, NULL) == 0)
            return true;
        (void)poll(NULL, 0, STEP_MS);
    }
    return false;
}

/* Ends the thread with its output sent to /dev/null. The signal breaks off the blocked write, and
 * the retry succeeds. */
static void end_without_terminal(const struct dashboard_thread *ui_thread)
{
    const int terminal = fcntl(STDOUT_FILENO, F_DUPFD_CLOEXEC, 0);
    const int nowhere = open("/dev/null", O_WRONLY | O_CLOEXEC);
    dup2(nowhere, STDOUT_FILENO);
    do
        pthread_kill(ui_thread->thread, SIGWINCH);
    while (!ends_soon(ui_thread));
    dup2(terminal, STDOUT_FILENO);
    close(terminal);
    close(nowhere);
    tcsetattr(STDOUT_FILENO, TCSANOW, &ui_thread->modes);
}

/* Gives the terminal back, within seconds even if it takes no output. */
static bool close_dashboard(void *self)
{
    struct dashboard_thread *ui_thread = self;
    ui_thread->closing = true;
    if (!ends_soon(ui_thread)) {
        resume_terminal(STDOUT_FILENO);
        if (!ends_soon(ui_thread))
            end_without_terminal(ui_thread);
    }
    pthread_sigmask(SIG_SETMASK, &ui_thread->signals_before, NULL);
    ui_thread->outputs->terminal_taken = false;
    free(ui_thread);
    return true;
}

const struct output dashboard_output = {
    .open = open_dashboard,
    .view = show_view,
    .close = close_dashboard,
    .shows_values = true,
    .is_screen = true,
};
