/* How far a cell's voltage lies under its rest voltage because of the current that has flowed. All
 * is in amps: times the cell's instant resistance, it gives volts. */
#ifndef MIEVLOG_HEALTH_SAG_H
#define MIEVLOG_HEALTH_SAG_H

#include <stdint.h>

/* Under load a cell's voltage sags at once, and over the next minutes by SLOW_SAG_FACTOR times as
 * much again. The real drive gives 0.8 and 1.7 mOhm. A third part comes within 20 s, and is
 * FAST_SAG_SHARE of the slow one. */
#define SLOW_SAG_FACTOR 1.8
#define FAST_SAG_SHARE 0.4

struct sag {
    int64_t time_us;
    double fast_amps, slow_amps; /* The current, smoothed as each part of the sag follows it. */
    double assumed_amps;         /* The part of `slow_amps` that is from before the log began. */
    double busy_amps;            /* Its size, smoothed more slowly still. */
    /* The doubt about what flowed before the log began: as part of `slow_amps`. */
    double unknown_amps;
    double unknown_share; /* What is left of any sag that a car had as it opened a log parked. */
};

/* A gap is taken to have no current, unless sag_assume says otherwise. */
void sag_follow(struct sag *sag, int64_t time_us, double amps);
/* `amps` may have flowed through the gap that has just ended. Half of it is assumed, and all of it
 * is in doubt. */
void sag_assume(struct sag *sag, double amps, double gap_s);

/* The share of the past current that still makes the cells sag. */
static inline double sag_past_amps(const struct sag *sag)
{
    return SLOW_SAG_FACTOR * (sag->slow_amps + FAST_SAG_SHARE * sag->fast_amps);
}

#endif
