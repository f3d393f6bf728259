/* Finds where trips and charges begin and end. No single signal shows that: regeneration also
 * charges, a car also stands at a red light, and the charger pauses twice. So each takes several
 * signals to begin, and ends on a timeout or when the other begins. */
#include "mievlog/model/journey.h"

/* A trip or a charge ends after this long without activity, which is longer than any red light or
 * any pause of the charger. */
#define TRIP_TIMEOUT_US (10 * MINUTE)
#define CHARGE_TIMEOUT_US (30 * MINUTE)
/* Shorter episodes are dropped: they are a plug being tried, or a car being moved a few metres. */
#define SHORTEST_CHARGE_US (20 * SECOND)
#define SHORTEST_TRIP_KM 0.02
/* Tolerances across a gap. SoC1 can move by a point at rest, an odometer in miles steps by 1.6 km,
 * and the car cannot reach 150 km/h. */
#define SOC_TOLERANCE 1.0
#define ODOMETER_TOLERANCE_KM 2.0
#define TOP_KMH 150.0
/* Where only the pack is heard, as in a home battery or a filtered log, the current alone must tell
 * a charge from regeneration. A charge is over INFLOW_A, which is beyond the sensor's offset, for
 * STEADY_US without a break. It does not soon follow TRACTION_A, which is 13 kW and more than a
 * house's inverter draws. It ends once the pack has given SPENT_AH. */
#define INFLOW_A (-1.0)
#define STEADY_US (5 * MINUTE)
/* A solar charger pauses now and then. Up to this long without a discharge is no break. */
#define BLINK_US (10 * SECOND)
#define TRACTION_A 40.0
#define SPENT_AH 0.1

static void forget_slow_charge(struct slow_charge *slow)
{
    const struct charge_end none = {UNKNOWN, UNKNOWN, UNKNOWN, UNKNOWN, UNKNOWN, UNKNOWN};
    const struct pause no_pause = {UNKNOWN, UNKNOWN, UNKNOWN, UNKNOWN};
    *slow = (struct slow_charge){none, none, {no_pause, no_pause}, no_pause, 0, NEVER};
}

void journey_init(struct journey *journey)
{
    *journey = (struct journey){.last.time.us = NEVER, .traction_us = NEVER, .inflow_us = NEVER};
    forget_slow_charge(&journey->slow);
}

static bool is_pack_alone(const struct inputs *now)
{
    return !known(now->speed_kmh) && !now->key_off && !now->in_gear && !now->on_mains &&
           !now->on_chademo;
}

static void follow_inflow(struct journey *journey, const struct inputs *now,
                          const struct mark *mark, bool after_gap)
{
    if (now->amps > TRACTION_A)
        journey->traction_us = mark->time.us;
    if (now->amps < INFLOW_A)
        journey->inflow_us = mark->time.us;
    const bool flows = journey->inflow_us > journey->before_inflow.time.us &&
                       now->amps < -INFLOW_A && mark->time.us - journey->inflow_us <= BLINK_US;
    if (after_gap || !(now->amps < INFLOW_A || flows) || !is_pack_alone(now))
        journey->before_inflow = *mark;
}

static bool is_charged_alone(const struct journey *journey, const struct inputs *now,
                             const struct mark *mark)
{
    if (!(now->amps < INFLOW_A) ||
        (uint64_t)(mark->time.us - journey->traction_us) <= TRIP_TIMEOUT_US)
        return false;
    return journey->present.kind == EPISODE_CHARGE ||
           mark->time.us - journey->before_inflow.time.us >= STEADY_US;
}

static enum episode_kind activity_of(const struct journey *journey, const struct inputs *now,
                                     const struct mark *mark)
{
    if (is_pack_alone(now))
        return is_charged_alone(journey, now, mark) ? EPISODE_CHARGE : EPISODE_NONE;
    if (now->speed_kmh > MOVING_KMH || (now->in_gear && !now->key_off))
        return EPISODE_TRIP;
    if (!(now->amps < CHARGING_A))
        return EPISODE_NONE;
    if (now->on_chademo || now->on_mains)
        return now->on_chademo ? EPISODE_CHADEMO : EPISODE_AC;
    /* No charger is heard, but the car is known to stand, so this is no regeneration. */
    return now->amps < 4 * CHARGING_A ? EPISODE_CHARGE : EPISODE_NONE;
}

static bool continues(enum episode_kind present, enum episode_kind next)
{
    if (present == next || next == EPISODE_NONE)
        return true;
    return present != EPISODE_TRIP && next != EPISODE_TRIP &&
           (present == EPISODE_CHARGE || next == EPISODE_CHARGE);
}

bool journey_close(struct journey *journey, struct episode *ended)
{
    *ended = journey->present;
    journey->present.kind = EPISODE_NONE;
    journey->gap_unjudged = false;
    if (ended->kind == EPISODE_TRIP)
        return ended->end.totals.km - ended->start.totals.km >= SHORTEST_TRIP_KM;
    return ended->kind != EPISODE_NONE &&
           ended->end.time.us - ended->start.time.us >= SHORTEST_CHARGE_US &&
           ended->end.totals.ah < ended->start.totals.ah;
}

/* Sets a value that is still unknown. A log that starts within an episode hears some values
 * late. */
static void fill_in(double *early, double value)
{
    *early = or_else(*early, value);
}

static void follow_slow_charge(struct slow_charge *slow, const struct inputs *now,
                               const struct mark *mark, double ledger_ah, bool after_gap)
{
    const int64_t idle_us = mark->time.us - slow->flowing_us;
    if (slow->flowing_us != NEVER && idle_us >= MINUTE && !after_gap &&
        slow->pause_count < COUNT_OF(slow->pauses)) {
        slow->before.minutes = seconds_of(idle_us) / 60;
        slow->pauses[slow->pause_count++] = slow->before;
    }
    slow->flowing_us = mark->time.us;
    slow->before = (struct pause){UNKNOWN, now->volts, ledger_ah, now->soc1};
    slow->latest = (struct charge_end){
        .capacity_ah = now->capacity_ah,
        .remaining_ah = now->capacity_ah * now->soc2 / 100,
        .volts = now->volts,
        .soc1 = now->soc1,
        .bmu_capacity_ah = now->bmu_capacity_ah,
        .bmu_remaining_ah = now->bmu_remaining_ah,
    };
    fill_in(&slow->start.capacity_ah, slow->latest.capacity_ah);
    fill_in(&slow->start.remaining_ah, slow->latest.remaining_ah);
    fill_in(&slow->start.volts, slow->latest.volts);
    fill_in(&slow->start.soc1, slow->latest.soc1);
    fill_in(&slow->start.bmu_capacity_ah, slow->latest.bmu_capacity_ah);
    fill_in(&slow->start.bmu_remaining_ah, slow->latest.bmu_remaining_ah);
}

static void extend(struct episode *episode, const struct mark *mark)
{
    const struct mark before = episode->end;
    episode->end = *mark;
    fill_in(&episode->end.soc1, before.soc1);
    fill_in(&episode->end.odometer_km, before.odometer_km);
    fill_in(&episode->start.soc1, mark->soc1);
    fill_in(&episode->start.odometer_km, mark->odometer_km);
}

/* Whether the car's figures after a gap show that something else happened in it. */
static bool is_contradicted(const struct episode *episode, const struct mark *after)
{
    const double rise = after->soc1 - episode->end.soc1;
    const double km = after->odometer_km - episode->end.odometer_km;
    const double hours = seconds_of(after->time.us - episode->end.time.us) / 3600;
    if (episode->kind != EPISODE_TRIP)
        return rise < -SOC_TOLERANCE || fabs(km) > 0;
    return rise > SOC_TOLERANCE || km < 0 || km > ODOMETER_TOLERANCE_KM + TOP_KMH * hours;
}

static bool awaits_figures(const struct journey *journey, const struct mark *mark)
{
    const struct mark *before = &journey->present.end;
    return mark->time.us - journey->last.time.us < ODOMETER_WAIT_US &&
           ((known(before->soc1) && !known(mark->soc1)) ||
            (known(before->odometer_km) && !known(mark->odometer_km)));
}

static bool is_over(const struct journey *journey, const struct inputs *now,
                    const struct mark *mark)
{
    const struct episode *present = &journey->present;
    const enum episode_kind next = activity_of(journey, now, mark);
    const bool is_trip = present->kind == EPISODE_TRIP;
    const int64_t idle_us = mark->time.us - present->end.time.us;
    return idle_us > (is_trip ? TRIP_TIMEOUT_US : CHARGE_TIMEOUT_US) ||
           (is_trip && now->key_off && next != EPISODE_TRIP) || !continues(present->kind, next) ||
           (!is_trip && is_pack_alone(now) &&
            mark->totals.ah - present->end.totals.ah > SPENT_AH) ||
           (journey->gap_unjudged && is_contradicted(present, mark));
}

bool journey_update(struct journey *journey, const struct inputs *now, const struct mark *mark,
                    double ledger_ah, struct episode *ended)
{
    struct episode *present = &journey->present;
    const bool after_gap =
        journey->last.time.us == NEVER || mark->totals.gap_s > journey->last.totals.gap_s;
    follow_inflow(journey, now, mark, after_gap);
    if (after_gap) {
        journey->gap_unjudged = present->kind != EPISODE_NONE;
        journey->last = *mark;
    }
    bool has_ended = false;
    if (is_over(journey, now, mark))
        has_ended = journey_close(journey, ended);
    journey->gap_unjudged = journey->gap_unjudged && awaits_figures(journey, mark);
    if (journey->gap_unjudged)
        return false;
    const enum episode_kind next = activity_of(journey, now, mark);
    if (next != EPISODE_NONE && present->kind == EPISODE_NONE) {
        const struct mark *start = is_pack_alone(now) ? &journey->before_inflow : &journey->last;
        *present = (struct episode){next, *start, *start};
        if (next == EPISODE_AC || next == EPISODE_CHARGE)
            journey->slow.flowing_us = NEVER;
    }
    if (next != EPISODE_NONE && present->kind == EPISODE_CHARGE)
        present->kind = next;
    if (next == EPISODE_AC && now->mains_volts > LEAST_MAINS_V) {
        if (journey->slow.flowing_us == NEVER)
            forget_slow_charge(&journey->slow);
        follow_slow_charge(&journey->slow, now, mark, ledger_ah,
                           mark->totals.gap_s > present->end.totals.gap_s);
    }
    if (next != EPISODE_NONE)
        extend(present, mark);
    journey->last = *mark;
    return has_ended;
}

double episode_capacity_ah(const struct episode *episode)
{
    const double fall = episode->start.soc1 - episode->end.soc1;
    if (!(fabs(fall) > 15) || episode->end.totals.gap_s > episode->start.totals.gap_s)
        return UNKNOWN;
    return 100 * (episode->end.totals.ah - episode->start.totals.ah) / fall;
}

double slow_charge_capacity_ah(const struct slow_charge *slow)
{
    return 100 * ratio(slow->pauses[1].ah - slow->pauses[0].ah,
                       slow->pauses[1].soc1 - slow->pauses[0].soc1);
}
