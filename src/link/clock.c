/* CLOCK_BOOTTIME never steps and goes on through a suspend, so time is counted on it from one
 * reading of the wall clock. */
#include <time.h>

#include "mievlog/link/link.h"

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

struct clock system_clock(void)
{
    return (struct clock){steady_now_us, steady_sleep,
                          wall_clock_us() - read_clock(CLOCK_BOOTTIME)};
}

int64_t clock_step_us(const struct clock *clock)
{
    return wall_clock_us() - steady_now_us(clock);
}
