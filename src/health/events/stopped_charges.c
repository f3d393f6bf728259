/* Finds the charges that keep stopping: current flowed for under five minutes, and ended with the
 * supply still there and room in the pack, twice or more in one stay at a charger.
 *
 * The car itself pauses a mains charge twice, for some minutes. Its pauses are far apart, so only
 * the first can follow a short charge, and one stop is never an event. */
#include "event_detector.h"

#define SHORT_CHARGE_US (5 * MINUTE)
/* The supply must outlast the current by this long. When a plug is pulled, it does so by less. */
#define STAYED_US (10 * SECOND)
/* This long is enough if the supply is never seen to go before the current or the car is back. */
#define BRIEFLY_STAYED_US (2 * SECOND)
/* A stop that lasts this long may be one of the car's pauses. */
#define SHORTEST_PAUSE_US (3 * MINUTE)
/* A charge that is found under way after a gap has only just begun if SoC has moved no more than
 * this, as it can at rest. */
#define UNMOVED_POINTS 1.0
/* The car itself ends a rapid charge at about 80 %. */
#define RAPID_FULL_SOC 78.0
enum { LEAST_STOPS = 2 };

static void follow_current(struct event_detector *detector, struct stamp time, bool after_gap)
{
    struct charge_run *run = &detector->run;
    struct charge_attempt *attempt = &detector->attempt;
    if (run->state != RUN_FLOWING) {
        run->state = RUN_FLOWING;
        run->began_us = time.us;
        run->began_unseen = after_gap;
        run->first_soc = UNKNOWN;
    }
    run->first_soc = or_else(run->first_soc, detector->model->now.soc1);
    /* A lone stop after which the charge went on for good was the car's pause. */
    if (attempt->stops == 1 && time.us - run->began_us > SHORT_CHARGE_US &&
        run->began_us - attempt->first_stop.time.us >= SHORTEST_PAUSE_US)
        attempt->stops = 0;
}

static bool was_short(const struct charge_run *run, int64_t ended_us)
{
    const int64_t lasted_us = ended_us - run->began_us;
    return seconds_of(lasted_us) >= BEGUN_S && lasted_us <= SHORT_CHARGE_US &&
           (!run->began_unseen || fabs(run->first_soc - run->resting_soc) <= UNMOVED_POINTS);
}

static void count_stop(struct event_detector *detector)
{
    struct charge_attempt *attempt = &detector->attempt;
    const struct observation *stop = &detector->run.stop;
    if (!has_room(detector->model) || (attempt->rapid && stop->soc >= RAPID_FULL_SOC))
        return;
    if (!attempt->stops++)
        attempt->first_stop = *stop;
    if (attempt->stops < LEAST_STOPS)
        return;
    struct event *event = note_event(detector, EVENT_CHARGE_STOPPED, &attempt->first_stop);
    if (event) {
        event->until = stop->time;
        event->rapid = attempt->rapid;
        event->stops += attempt->stops == LEAST_STOPS ? LEAST_STOPS : 1;
    }
}

static bool is_same_stay(const struct event_detector *detector)
{
    return detector->attempt.open && detector->attempt.began_us <= detector->run.stop.time.us;
}

/* Waits to see whether the supply is still there. A car that has just woken shows none at first. */
static void follow_stop(struct event_detector *detector, bool after_gap)
{
    struct charge_run *run = &detector->run;
    const struct charge_attempt *attempt = &detector->attempt;
    const int64_t stayed_us = attempt->supply_us - run->stop.time.us;
    run->has_slept |= after_gap;
    if (!run->has_slept)
        run->has_supply =
            stayed_us >= BRIEFLY_STAYED_US && attempt->absent_s < seconds_of(BRIEFLY_STAYED_US);
    if ((run->has_slept ? !run->has_supply : attempt->lapsed) || !is_same_stay(detector) ||
        attempt->absent_s >= seconds_of(STAYED_US) || detector->model->now.climate_w > CLIMATE_W) {
        run->state = RUN_RESTING;
    } else if (stayed_us >= STAYED_US) {
        run->state = RUN_RESTING;
        count_stop(detector);
    }
}

void watch_stops(struct event_detector *detector, struct stamp time, bool after_gap)
{
    const struct inputs *now = &detector->model->now;
    struct charge_run *run = &detector->run;
    if (now->amps < CHARGING_A) {
        if (run->state == RUN_STOPPED && run->has_supply && is_same_stay(detector))
            count_stop(detector);
        follow_current(detector, time, after_gap);
        return;
    }
    if (run->state == RUN_FLOWING) {
        run->state = was_short(run, time.us) ? RUN_STOPPED : RUN_RESTING;
        run->has_supply = run->has_slept = false;
        run->stop =
            (struct observation){time, CHANNEL_LOWEST, UNKNOWN, UNKNOWN, now->amps, now->soc1};
    }
    if (run->state == RUN_STOPPED)
        follow_stop(detector, after_gap);
    run->resting_soc = or_else(now->soc1, run->resting_soc);
}
