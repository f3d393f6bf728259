/* A computer without a battery-backed clock boots with the time that it last saved, and learns the
 * true time late or never. Until it does, no set begins before the last one ended, so that the sets
 * keep their order and do not look like copies of each other. */
#include "set_clock.h"

#include <stdlib.h>

/* The smallest change that counts as setting the clock. Less is ordinary drift correction. */
#define CLOCK_STEP_US (2 * SECOND)

void set_clock_start(struct set_clock *clock, const struct clock *steady, int64_t last_end_us)
{
    *clock = (struct set_clock){.steady = steady,
                                .synchronised = !steady->origin_us || wall_clock_is_synchronised()};
    set_clock_correct(clock, steady->now_us(steady), last_end_us);
}

struct stamp set_clock_stamp(struct set_clock *clock, int64_t steady_us)
{
    return zone_from_utc(&clock->zone, steady_us + clock->shift_us);
}

/* A time server sets the clock before it calls it synchronised, so they are read the other way
 * round. A simulated clock is never set. */
bool set_clock_poll(struct set_clock *clock)
{
    const bool synchronised = clock->synchronised || wall_clock_is_synchronised();
    const int64_t step_us = clock->steady->origin_us ? clock_step_us(clock->steady) : 0;
    if (synchronised == clock->synchronised && llabs(step_us - clock->step_us) < CLOCK_STEP_US)
        return false;
    const int64_t error_us = step_us - clock->shift_us;
    clock->synchronised = synchronised;
    clock->step_us = step_us;
    clock->correction_us = llabs(error_us) < CLOCK_STEP_US ? 0 : error_us - error_us % MILLISECOND;
    return true;
}

/* Frames have whole milliseconds, so the shift has too. */
int64_t set_clock_correct(struct set_clock *clock, int64_t steady_us, int64_t last_end_us)
{
    const int64_t behind_us = last_end_us - steady_us - clock->shift_us;
    const bool too_early = !clock->synchronised && clock->correction_us < behind_us;
    const int64_t move_us =
        too_early ? (behind_us / MILLISECOND + 1) * MILLISECOND : clock->correction_us;
    clock->shift_us += move_us;
    clock->correction_us = 0;
    return move_us;
}
