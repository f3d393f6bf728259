/* Finds the charges that never began: a supply was there, the pack had room, and no current came.
 *
 * The charger's pauses and a timer look the same while they last. So nothing is raised once current
 * has flowed, and what was raised is taken back if a charge follows during the same stay. */
#include <stdlib.h>

#include "event_detector.h"

/* How long a supply must be there without current. */
#define WAIT_S 20.0
/* A stay is over when the car has been awake this long without a supply, or has moved. */
#define UNPLUGGED_S 30.0
/* The car's own timer can put a charge off by 19.5 hours. */
#define LONGEST_TIMER_US DAY
/* The pack is full from this SoC, or once its highest cell rests this near the charger's limit. A
 * pack that is out of balance does the latter with its gauge far from full. */
#define FULL_SOC 95.0
#define FULL_CELL_V 4.075
/* After a gap, a rise in SoC over this shows a charge that was not logged. At rest it moves by a
 * point. */
#define RISEN_POINTS 2.0

static int64_t heard_above(const struct car *car, int signal, double least)
{
    return car_read(car, signal) > least ? car_heard_us(car, signal) : NEVER;
}

/* When a signal last showed a supply, or NEVER. The time counts and not the value, because the
 * charger stops sending when it is unplugged, and its last value stays known for a minute. */
static int64_t supply_heard_us(const struct event_detector *detector)
{
    const struct model *model = detector->model;
    if (model->now.speed_kmh > MOVING_KMH || !(model->now.on_mains || model->now.on_chademo))
        return NEVER;
    if (model->now.on_chademo)
        return heard_above(model->car, detector->rapid_signal, 0);
    const int64_t mains_us = heard_above(model->car, detector->mains_signal, LEAST_MAINS_V);
    const int64_t charging_us = heard_above(model->car, detector->charging_signal, 0);
    return mains_us > charging_us ? mains_us : charging_us;
}

static void begin_wait(struct charge_attempt *attempt, const struct inputs *now, struct stamp time)
{
    attempt->waited_s = 0;
    attempt->start =
        (struct observation){time, CHANNEL_LOWEST, UNKNOWN, UNKNOWN, now->amps, now->soc1};
}

static void follow_stay(struct event_detector *detector, struct stamp time, bool supplied)
{
    const struct inputs *now = &detector->model->now;
    struct charge_attempt *attempt = &detector->attempt;
    const bool in_time = llabs(time.us - attempt->supply_us) <= LONGEST_TIMER_US;
    if (in_time && attempt->has_gap && now->soc1 - attempt->soc > RISEN_POINTS) {
        withdraw_events(&detector->found, EVENT_CHARGE_FAILED, attempt->first_serial);
        attempt->flowed_s = BEGUN_S;
    }
    attempt->soc = or_else(attempt->soc, now->soc1);
    attempt->odometer_km = or_else(attempt->odometer_km, now->odometer_km);
    attempt->open = in_time && attempt->absent_s < UNPLUGGED_S &&
                    !(fabs(now->odometer_km - attempt->odometer_km) > 0) &&
                    !(supplied && attempt->rapid != now->on_chademo);
}

bool has_room(const struct model *model)
{
    return model->now.soc1 < FULL_SOC &&
           !(car_read(model->car, model->pack->highest) > FULL_CELL_V);
}

/* `seconds` is how long the supply is now known to have lasted since the last call. */
static void follow_supply(struct event_detector *detector, struct stamp time, double seconds)
{
    const struct inputs *now = &detector->model->now;
    struct charge_attempt *attempt = &detector->attempt;
    if (now->amps < CHARGING_A) {
        withdraw_events(&detector->found, EVENT_CHARGE_FAILED, attempt->first_serial);
        attempt->flowed_s += or_else(seconds, 0);
    }
    attempt->start.soc = or_else(attempt->start.soc, now->soc1);
    attempt->waited_s += seconds;
    if (!known(seconds) || now->amps < CHARGING_A || now->climate_w > CLIMATE_W)
        begin_wait(attempt, now, time);
    if (attempt->waited_s < WAIT_S || attempt->flowed_s >= BEGUN_S || !has_room(detector->model))
        return;
    struct event *event = note_event(detector, EVENT_CHARGE_FAILED, &attempt->start);
    if (event) {
        event->until = time;
        event->rapid = attempt->rapid;
    }
}

void watch_charger(struct event_detector *detector, struct stamp time, double seconds)
{
    const struct inputs *now = &detector->model->now;
    struct charge_attempt *attempt = &detector->attempt;
    const int64_t supply_us = supply_heard_us(detector);
    const bool supplied = supply_us != NEVER && supply_us != attempt->supply_us;
    attempt->has_gap |= !known(seconds);
    if (attempt->open)
        follow_stay(detector, time, supplied);
    if (!supplied) {
        attempt->absent_s += or_else(seconds, 0);
        attempt->lapsed |= supply_us == NEVER;
        return;
    }
    if (!attempt->open)
        *attempt = (struct charge_attempt){.open = true,
                                           .rapid = now->on_chademo,
                                           .lapsed = true,
                                           .began_us = time.us,
                                           .first_serial = detector->found.last_serial + 1,
                                           .odometer_km = now->odometer_km,
                                           .soc = now->soc1};
    const int64_t lasted_us = supply_us - attempt->supply_us;
    const bool unbroken = !attempt->lapsed && (uint64_t)lasted_us <= GAP_US;
    attempt->supply_us = supply_us;
    attempt->absent_s = 0;
    attempt->lapsed = false;
    follow_supply(detector, time, unbroken ? seconds_of(lasted_us) : UNKNOWN);
}
