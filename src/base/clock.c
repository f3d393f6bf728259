/* The steady clock is one reading of the wall clock plus CLOCK_BOOTTIME, which never jumps and
 * keeps counting during a suspend. Waits use CLOCK_MONOTONIC, because a Raspberry Pi has no
 * real-time clock and its wall clock can jump by days when NTP sets it. */
#include "mievlog/base/clock.h"

#include "mievlog/base/stamp.h"

#include <sys/timex.h>
#include <time.h>

static int64_t read_clock(clockid_t id)
{
    struct timespec now = {0};
    clock_gettime(id, &now);
    return now.tv_sec * SECOND + now.tv_nsec / 1000;
}

int64_t wall_clock_us(void)
{
    return read_clock(CLOCK_REALTIME);
}

static int64_t steady_now_us(const struct clock *clock)
{
    return clock->origin_us + read_clock(CLOCK_BOOTTIME);
}

static void steady_sleep(struct clock *clock, int64_t us)
{
    (void)clock;
    nanosleep(&(struct timespec){.tv_sec = us / SECOND, .tv_nsec = (long)(us % SECOND * 1000)},
              NULL);
}

/* The wall-clock time of the boot. A stall between the readings would look like a step of the wall
 * clock, so they are then repeated. */
static int64_t boot_time_us(void)
{
    for (;;) {
        const int64_t uptime_us = read_clock(CLOCK_BOOTTIME);
        const int64_t wall_us = wall_clock_us();
        if (read_clock(CLOCK_BOOTTIME) - uptime_us < 10 * MILLISECOND)
            return wall_us - uptime_us;
    }
}

struct clock system_clock(void)
{
    return (struct clock){steady_now_us, steady_sleep, boot_time_us()};
}

int64_t clock_step_us(const struct clock *clock)
{
    return boot_time_us() - clock->origin_us;
}

/* The kernel's bound on the error stays at 16 s until a time server lowers it. timedatectl asks the
 * same. STA_UNSYNC would not do, since a time daemon may leave it set. */
bool wall_clock_is_synchronised(void)
{
    struct timex state = {0};
    return adjtimex(&state) >= 0 && state.maxerror < 16 * SECOND;
}

int64_t monotonic_us(void)
{
    return read_clock(CLOCK_MONOTONIC);
}

void wait_on(pthread_cond_t *changed, pthread_mutex_t *lock, int64_t timeout_us)
{
    const int64_t end_us = monotonic_us() + timeout_us;
    const struct timespec end = {.tv_sec = end_us / SECOND,
                                 .tv_nsec = (long)(end_us % SECOND * 1000)};
    pthread_cond_clockwait(changed, lock, CLOCK_MONOTONIC, &end);
}
