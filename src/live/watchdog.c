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

void watchdog_open(struct watchdog *watchdog)
{
    const char *name = getenv("NOTIFY_SOCKET");
    struct sockaddr_un *address = &watchdog->address;
    uint64_t timeout_us;
    uint64_t pid;
    *watchdog = (struct watchdog){.fd = -1, .address.sun_family = AF_UNIX};
    if (!name || (name[0] != '/' && name[0] != '@') ||
        !span_copy(span_of(name), address->sun_path, sizeof address->sun_path) ||
        !number_from("WATCHDOG_USEC", &timeout_us) || !timeout_us || timeout_us > INT64_MAX ||
        (number_from("WATCHDOG_PID", &pid) && pid != (uint64_t)getpid()))
        return;
    /* An @ stands for the NUL that begins an abstract name. */
    if (name[0] == '@')
        address->sun_path[0] = '\0';
    watchdog->address_size = (socklen_t)(offsetof(struct sockaddr_un, sun_path) + strlen(name));
    watchdog->timeout_us = (int64_t)timeout_us;
    watchdog->fd = socket(AF_UNIX, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
}

void watchdog_check(struct watchdog *watchdog, const struct capture_tick *tick,
                    int64_t disk_busy_us)
{
    static const char keep_alive[] = "WATCHDOG=1";
    const int64_t now_us = watchdog->fd < 0 ? NEVER : monotonic_us();
    const int64_t passed_us = now_us - watchdog->checked_us;
    if (passed_us < watchdog->timeout_us / CHECKS_PER_TIMEOUT)
        return;
    const bool has_spun =
        tick->frames == watchdog->last.frames &&
        tick->checks - watchdog->last.checks > MOST_CHECKS_PER_S * seconds_of(passed_us);
    /* A keep-alive that cannot be sent is made up for by the next. */
    if (!has_spun && now_us - disk_busy_us < watchdog->timeout_us)
        (void)sendto(watchdog->fd, keep_alive, sizeof keep_alive - 1, MSG_NOSIGNAL,
                     (const struct sockaddr *)&watchdog->address, watchdog->address_size);
    watchdog->last = *tick;
    watchdog->checked_us = now_us;
}

void watchdog_close(struct watchdog *watchdog)
{
    if (watchdog->fd >= 0)
        close(watchdog->fd);
}
