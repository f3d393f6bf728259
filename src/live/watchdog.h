/* Keep-alives for systemd's watchdog, sent only while the logger is healthy. */
#ifndef MIEVLOG_LIVE_WATCHDOG_H
#define MIEVLOG_LIVE_WATCHDOG_H

#include "capture.h"

struct watchdog {
    const char *socket_name; /* NULL if systemd has asked for no keep-alives. */
    int64_t timeout_us, checked_us;
    struct capture_tick last;
};

/* Reads the environment variables NOTIFY_SOCKET, WATCHDOG_USEC and WATCHDOG_PID. */
struct watchdog watchdog_from_environment(void);
/* Sends a keep-alive if one is due. Call it at each tick; it never blocks. `disk_busy_us` is the
 * monotonic time at which the disk's present call began. */
void watchdog_check(struct watchdog *watchdog, const struct capture_tick *tick,
                    int64_t disk_busy_us);

#endif
