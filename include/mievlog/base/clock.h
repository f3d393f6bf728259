/* Clocks, and waits with a time limit. */
#ifndef MIEVLOG_BASE_CLOCK_H
#define MIEVLOG_BASE_CLOCK_H

#include <pthread.h>
#include <stdbool.h>
#include <stdint.h>

/* A clock in microseconds since 1970 that never jumps: it is set once from the wall clock and then
 * counts on, even during a suspend. The simulator supplies its own implementation. */
struct clock {
    int64_t (*now_us)(const struct clock *clock);
    void (*sleep)(struct clock *clock, int64_t us);
    int64_t origin_us; /* The wall-clock time of the boot; 0 for a simulated clock. */
};

struct clock system_clock(void);
/* How far the wall clock has been set forward since system_clock() made `clock`. */
int64_t clock_step_us(const struct clock *clock);
/* The system's date and time, which NTP or the user may change. */
int64_t wall_clock_us(void);
bool wall_clock_is_synchronised(void);
/* Never jumps, and stands still during a suspend. */
int64_t monotonic_us(void);
/* pthread_cond_wait with a timeout. */
void wait_on(pthread_cond_t *changed, pthread_mutex_t *lock, int64_t timeout_us);

#endif
