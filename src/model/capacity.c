/* Measures capacity: the charge that has flowed, over the change in a cell's state of charge (SoC).
 * The SoC comes from the cell's voltage after a rest.
 *
 * CAP1 needs one rest at low charge. It takes the Ah used from the car, and assumes that every cell
 * started full. CAP2 counts the Ah itself, from a rest at low charge to a rest after charging. */
#include "mievlog/model/capacity.h"

/* OBDZero's conditions for starting and ending a measurement. */
enum { LOW_SOC = 15, FULL_SOC = 98, ENOUGH_USED_AH = 20 };
/* The least change of SoC that gives a capacity. Dividing by less would magnify the curve's
 * error. */
enum { LEAST_SOC_SPAN = 10 };
/* A CAP1 is shallow unless the mean or the lowest cell is below this SoC. Above it the curve is
 * flat, so its error counts for more. The lowest cell is enough, since it sets the grade. */
enum { DEEP_SOC = 28 };
/* The least rise in SoC1 that counts as CAP2's charge. */
enum { WIDE_SOC_SPAN = 50 };

/* The car corrects its SoC by a few points at rest. A larger jump is a stale or damaged row. */
enum { SOC_JUMP = 10 };
#define BEFORE_JUMP_US (30 * SECOND)

static void clear(double values[CELL_CHANNELS])
{
    for (size_t i = 0; i < CELL_CHANNELS; i++)
        values[i] = UNKNOWN;
}

void capacity_init(struct capacity *capacity)
{
    *capacity = (struct capacity){.charged_ah = UNKNOWN,
                                  .last_soc1 = UNKNOWN,
                                  .cap1.celsius = UNKNOWN,
                                  .cap2.celsius = UNKNOWN};
    clear(capacity->cap1.ah);
    clear(capacity->cap2.ah);
    clear(capacity->low_soc);
    clear(capacity->soc_rise);
}

static bool is_low(const struct inputs *now)
{
    return now->soc1 < LOW_SOC && now->soc2 < LOW_SOC;
}

static bool cap1_possible(const struct inputs *now)
{
    return is_low(now) || inputs_used_ah(now) > ENOUGH_USED_AH;
}

static bool counting(const struct capacity *capacity)
{
    return capacity->cap2_step == STEP_CHARGE || capacity->cap2_step == STEP_REST_HIGH;
}

static void abandon(struct capacity *capacity, const char *reason)
{
    if (!counting(capacity))
        return;
    capacity->abandoned = reason;
    capacity->cap2_step = STEP_DISCHARGE;
    capacity->charged_ah = UNKNOWN;
}

static void forget_rests(struct capacity *capacity, const char *reason)
{
    abandon(capacity, reason);
    capacity->cap1_open = capacity->cap2_open = false;
}

void capacity_lose_count(struct capacity *capacity)
{
    forget_rests(capacity, "part of the charge was not logged");
}

/* Voids a measurement made just before the car's SoC jumped, since it may have used the stale
 * SoC. */
static void withdraw_recent(struct cap_result *cap, int64_t now_us)
{
    if (now_us - cap->time.us > BEFORE_JUMP_US)
        return;
    clear(cap->ah);
    cap->provisional = true;
}

static void watch_for_jump(struct capacity *capacity, const struct rest_reading *state)
{
    const bool jumped = fabs(state->now->soc1 - capacity->last_soc1) > SOC_JUMP;
    capacity->last_soc1 = state->now->soc1;
    if (!jumped)
        return;
    withdraw_recent(&capacity->cap1, state->time.us);
    withdraw_recent(&capacity->cap2, state->time.us);
    forget_rests(capacity, "the car's SoC jumped");
}

static double charged_since(const struct totals *then, const struct rest_reading *state)
{
    const double hours = (state->totals->counted_s - then->counted_s) / 3600;
    return then->ah - state->totals->ah + state->zero_amps * hours;
}

/* A worn pack's charge ends when its first cell is full, which can be well short of 98 %. */
static bool is_charged(const struct capacity *capacity, const struct inputs *now)
{
    return now->soc1 > FULL_SOC || now->soc2 > FULL_SOC ||
           now->soc1 - capacity->low_soc1 >= WIDE_SOC_SPAN;
}

void capacity_update(struct capacity *capacity, const struct rest_reading *state)
{
    const struct inputs *now = state->now;
    if (!known(now->soc1))
        return;
    watch_for_jump(capacity, state);
    if (state->rest_us < PROVISIONAL_REST_US)
        capacity->cap1_open = capacity->cap2_open = false;
    /* A CAP2 takes no more readings after a day, because the cells may have drifted. */
    if (state->time.us - capacity->cap2.time.us > DAY)
        capacity->cap2_open = false;
    const bool has_cap1 = capacity->cap1.serial && !capacity->cap1.provisional;
    if (!cap1_possible(now))
        capacity->cap1_step = has_cap1 ? STEP_DONE : STEP_DISCHARGE;
    else if (capacity->cap1_step == STEP_DISCHARGE || now->in_gear)
        capacity->cap1_step = STEP_REST_LOW;

    if (counting(capacity) && state->totals->km - capacity->low_totals.km > 1)
        abandon(capacity, "the car was driven before the charge had ended and rested");
    if (counting(capacity)) {
        capacity->charged_ah = charged_since(&capacity->low_totals, state);
        capacity->cap2_step =
            is_charged(capacity, now) && now->amps > -1 ? STEP_REST_HIGH : STEP_CHARGE;
    } else if (is_low(now)) {
        capacity->cap2_step = STEP_REST_LOW;
    } else if (capacity->cap2_step == STEP_REST_LOW) {
        capacity->cap2_step = STEP_DISCHARGE;
    }
}

/* Dates a measurement, and first starts a new one unless the present rest has done so. */
static void stamp_result(struct cap_result *cap, bool *open, const struct rest_reading *state)
{
    if (!*open) {
        cap->serial++;
        clear(cap->ah);
    }
    *open = true;
    cap->provisional = state->rest_us < FULL_REST_US;
    cap->time = state->time;
    cap->celsius = state->celsius;
}

static void take_low(struct capacity *capacity, const struct rest_reading *state, size_t channel,
                     double soc)
{
    if (!counting(capacity))
        clear(capacity->low_soc);
    capacity->cap2_step = STEP_CHARGE;
    capacity->abandoned = NULL;
    capacity->low_soc[channel] = soc;
    capacity->low_soc1 = state->now->soc1;
    capacity->low_totals = *state->totals;
}

static void take_high(struct capacity *capacity, const struct rest_reading *state, size_t channel,
                      double soc)
{
    const double rise = soc - capacity->low_soc[channel];
    const double ah = possible_capacity(100 * charged_since(&capacity->low_totals, state) / rise);
    if (!(rise > LEAST_SOC_SPAN) || !known(ah))
        return;
    if (!capacity->cap2_open)
        clear(capacity->soc_rise);
    stamp_result(&capacity->cap2, &capacity->cap2_open, state);
    capacity->cap2_step = STEP_DONE;
    capacity->charged_ah = charged_since(&capacity->low_totals, state);
    capacity->soc_rise[channel] = rise;
    capacity->cap2.ah[channel] = ah;
}

static void take_cap1(struct capacity *capacity, const struct rest_reading *state, size_t channel,
                      double soc)
{
    const bool shallow = !(fmin(state->mean_soc, state->lowest_soc) < DEEP_SOC);
    const double ah = possible_capacity(100 * inputs_used_ah(state->now) / (100 - soc));
    const bool inferior = shallow || state->rest_us < FULL_REST_US;
    if (!cap1_possible(state->now) || !(100 - soc > LEAST_SOC_SPAN) || !known(ah) ||
        (inferior && cap_is_proper(&capacity->cap1)))
        return;
    stamp_result(&capacity->cap1, &capacity->cap1_open, state);
    capacity->cap1.shallow = shallow;
    capacity->cap1.ah[channel] = ah;
    capacity->cap1_step = capacity->cap1.provisional ? STEP_REST_LOW : STEP_DONE;
}

void capacity_add_reading(struct capacity *capacity, const struct rest_reading *state,
                          size_t channel, double soc)
{
    if (!known(soc))
        return;
    take_cap1(capacity, state, channel, soc);
    if (state->rest_us < FULL_REST_US)
        return;
    if (is_low(state->now))
        take_low(capacity, state, channel, soc);
    else if (capacity->cap2_open || (counting(capacity) && is_charged(capacity, state->now)))
        take_high(capacity, state, channel, soc);
}

struct spread cap_spread(const struct cap_result *cap)
{
    const double *ah = cap->ah;
    struct spread cells = {UNKNOWN, 0, UNKNOWN};
    double count = 0;
    for (size_t slot = 0; cap->serial && slot < CELL_SLOTS; slot++) {
        if (!known(ah[slot]))
            continue;
        cells.highest = fmax(cells.highest, ah[slot]);
        cells.lowest = fmin(cells.lowest, ah[slot]);
        cells.mean += ah[slot];
        count++;
    }
    if (count == 0)
        return (struct spread){fmax(ah[CHANNEL_HIGHEST], ah[CHANNEL_LOWEST]), ah[CHANNEL_MEAN],
                               fmin(ah[CHANNEL_HIGHEST], ah[CHANNEL_LOWEST])};
    cells.mean /= count;
    return cells;
}
