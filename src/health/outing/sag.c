/* Filters the current with the time constants of a cell's sag. */
#include "sag.h"

#include "mievlog/base/number.h"
#include "mievlog/base/stamp.h"

#define FAST_SAG_S 20.0
#define SLOW_SAG_S 150.0
/* The slow sag of some cells lasts up to six minutes, so doubts about it fade more slowly. */
#define DOUBT_S 250.0

/* The share by which a filter moves to its input. Between readings, a fraction stands in for the
 * exponential, which would cost more than all else that a frame needs. */
static double step_share(double seconds, double time_constant_s)
{
    return seconds > seconds_of(GAP_US) ? 1 - exp(-seconds / time_constant_s)
                                        : seconds / (time_constant_s + seconds / 2);
}

void sag_follow(struct sag *sag, int64_t time_us, double amps)
{
    const double seconds = fabs(seconds_of(time_us - sag->time_us));
    const double flowed = seconds > seconds_of(GAP_US) ? 0 : amps;
    const double fading = step_share(seconds, DOUBT_S);
    sag->time_us = time_us;
    sag->fast_amps += (flowed - sag->fast_amps) * step_share(seconds, FAST_SAG_S);
    sag->slow_amps += (flowed - sag->slow_amps) * step_share(seconds, SLOW_SAG_S);
    sag->assumed_amps -= sag->assumed_amps * step_share(seconds, SLOW_SAG_S);
    sag->busy_amps += (fabs(flowed) - sag->busy_amps) * fading;
    sag->unknown_amps -= sag->unknown_amps * fading;
    sag->unknown_share -= sag->unknown_share * fading;
    /* A computer without a clock makes a night's gap look like seconds. */
    if (seconds > seconds_of(GAP_US))
        sag->unknown_amps = fmax(sag->unknown_amps, fabs(sag->slow_amps));
}

void sag_assume(struct sag *sag, double amps, double gap_s)
{
    sag->fast_amps += amps / 2 * step_share(gap_s, FAST_SAG_S);
    sag->slow_amps += amps / 2 * step_share(gap_s, SLOW_SAG_S);
    sag->assumed_amps += amps / 2 * step_share(gap_s, SLOW_SAG_S);
    sag->unknown_amps += fabs(amps) * step_share(gap_s, SLOW_SAG_S);
}
