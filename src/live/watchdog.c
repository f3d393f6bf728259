/* Sends keep-alives to systemd's watchdog, which restarts the service when they stop.
 *
 * The recorder sends them at the ticks from the dongle's thread, so they stop when either is stuck.
 * They also stop when that thread spins without getting a frame, or when the disk hangs. Waiting
 * for a car or a dongle is healthy, and so is a full disk, where a restart would lose the backlog.
 *
 * A keep-alive is one datagram. sd_notify is not used, since it blocks if the socket is full. */
#include "watchdog.h"

#include <stddef.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include "mievlog/base/clock.h"
#include "mievlog/base/number.h"
#include "mievlog/base/stamp.h"

/* Keep-alives go out this often, which leaves most of the timeout for calls that block, such as a
 * name lookup or an SDP query. */
enum { CHECKS_PER_TIMEOUT = 6 };
/* A session that goes round its loop this often without a frame is spinning. A waiting one goes
 * round ten times a second, and once more for each read. */
enum { MOST_CHECKS_PER_S = 2000 };

static bool number_from(const char *variable, uint64_t *number)
{
    const char *text = getenv(variable);
    return text && parse_unsigned(span_of(text), number);
}

struct watchdog watchdog_from_environment(void)
{
    uint64_t timeout_us = 0, pid;
    const bool wanted = number_from("WATCHDOG_USEC", &timeout_us) && timeout_us &&
                        timeout_us <= INT64_MAX &&
                        (!number_from("WATCHDOG_PID", &pid) || pid == (uint64_t)getpid());
    return (struct watchdog){.socket_name = wanted ? getenv("NOTIFY_SOCKET") : NULL,
                             .timeout_us = (int64_t)timeout_us};
}

/* One that cannot be sent is made up for by the next. */
static void send_keep_alive(const char *name)
{
    static const char text[] = "WATCHDOG=1";
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    if ((name[0] != '/' && name[0] != '@') ||
        !span_copy(span_of(name), address.sun_path, sizeof address.sun_path))
        return;
    /* An @ stands for the NUL that begins an abstract name. */
    if (name[0] == '@')
        address.sun_path[0] = '\0';
    const int fd = socket(AF_UNIX, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (fd < 0)
        return;
    (void)sendto(fd, text, sizeof text - 1, MSG_NOSIGNAL, (const struct sockaddr *)&address,
                 (socklen_t)(offsetof(struct sockaddr_un, sun_path) + strlen(name)));
    close(fd);
}

void watchdog_check(struct watchdog *watchdog, const struct capture_tick *tick,
                    int64_t disk_busy_us)
{
    const int64_t now_us = monotonic_us();
    const int64_t passed_us = now_us - watchdog->checked_us;
    if (!watchdog->socket_name || passed_us < watchdog->timeout_us / CHECKS_PER_TIMEOUT)
        return;
    const bool has_spun =
        tick->frames == watchdog->last.frames &&
        tick->checks - watchdog->last.checks > MOST_CHECKS_PER_S * seconds_of(passed_us);
    if (!has_spun && now_us - disk_busy_us < watchdog->timeout_us)
        send_keep_alive(watchdog->socket_name);
    watchdog->last = *tick;
    watchdog->checked_us = now_us;
}
