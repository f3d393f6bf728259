/* The time of the `log` job's sets. Times never jump within a set: a change of the system clock is
 * kept as a correction, until the next set takes it up. */
#ifndef MIEVLOG_LIVE_SET_CLOCK_H
#define MIEVLOG_LIVE_SET_CLOCK_H

#include "mievlog/base/clock.h"
#include "mievlog/base/stamp.h"

struct set_clock {
    const struct clock *steady; /* The session's. */
    struct zone zone;
    /* Added to the steady clock, these give the set's time and the system clock. */
    int64_t shift_us, step_us;
    int64_t correction_us; /* Added to the set's time, it gives the true time. */
    bool synchronised;     /* Once, at least, during this run. */
};

/* `last_end_us` is when the last set ended, or NEVER. */
void set_clock_start(struct set_clock *clock, const struct clock *steady, int64_t last_end_us);
struct stamp set_clock_stamp(struct set_clock *clock, int64_t steady_us);
/* Looks at the system clock. True if it has been set or synchronised since the last call. */
bool set_clock_poll(struct set_clock *clock);
/* Takes up the correction, for a set that begins at `steady_us`. Returns how far the time moves. */
int64_t set_clock_correct(struct set_clock *clock, int64_t steady_us, int64_t last_end_us);

#endif
