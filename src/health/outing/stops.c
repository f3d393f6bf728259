/* Finds the stops that measurement.h pairs, and follows the run that they belong to. Each band
 * keeps its best stop.
 *
 * Readings under load are never used: among those, the pair that looks best is the one whose sag
 * was most understated. */
#include "accumulator.h"

#define STOP_A 10.0
#define LONGEST_STOP_US (20 * SECOND)
/* A stop needs readings over this long, so that no single frame makes one. */
#define SHORTEST_STOP_US SECOND

/* A run goes on across a gap if the odometer has not moved, and SoC2 is within this. */
#define SAME_SOC_POINTS 1.0
/* A log that opens with more current or speed than this opens in mid-drive or mid-charge. */
#define UNDER_WAY_A 15.0
#define UNDER_WAY_KMH 2.0
/* The mean current of the driving before such a log. */
#define USUAL_DRIVE_A 25.0
/* The sag that a parked car may still have, if it is not known to have rested. */
#define UNRESTED_V 0.015
/* Its recovery is watched for WATCH_S, and taken to have the time constant RECOVERY_S, that of the
 * slowest cells. The mean cell's voltage comes in steps of MEAN_STEP_V. */
#define WATCH_S 120.0
#define RECOVERY_S 300.0
#define MEAN_STEP_V 0.0012
/* Most sag that a parked car is taken to have. Above DRIVEN_BELOW_SOC it has not been driven. */
#define MOST_LEFT_V 0.4
#define DRIVEN_BELOW_SOC 95.0

/* The errors of a stop's voltage. Rest curves differ by CURVE_V below 80 %, and not at all at full,
 * since 4.1 V is 100 % on each. Three real cars' NMC cells were 20 to 70 mV under our curve. */
#define CURVE_V 0.009
#define NMC_CURVE_V 0.05
#define CURVES_MEET_POINTS 20.0
#define BOARD_V 0.003
/* Curves also differ in where they put empty. That adds this much below SHIFTED_BELOW_SOC. */
#define SHIFT_POINTS 1.5
#define SHIFTED_BELOW_SOC 90.0
/* The modelled sag is off by a third: partly alike at every stop, and partly not. It is off by more
 * where resistance was not measured. */
#define SHARED_SAG_ERROR 0.3
#define GUESSED_SAG_ERROR 0.45
#define OWN_SAG_ERROR 0.17
/* Stale readings make a measured resistance too small, so a stop assumes at least this share of the
 * usual one. */
#define LEAST_OHM_SHARE 0.7
/* Stops below this SoC are dropped: the curve is too steep, and differs too much among cells. */
#define LOWEST_STOP_SOC 4.0

static double car_soc(const struct inputs *now)
{
    return or_else(now->soc2, now->soc1);
}

static void set_opening(struct accumulator *acc, struct opening opening)
{
    acc->run.opening = opening;
    for (size_t i = acc->band_count; i-- > 0 && acc->bands[i].gap_s == acc->model->totals.gap_s;)
        acc->bands[i].opening = opening;
}

/* Decides whether the run goes on, and what sag the gap has left. */
static void judge_gap(struct accumulator *acc)
{
    const struct inputs *now = &acc->model->now;
    struct run *run = &acc->run;
    const bool goes_on = run->gap_s > 0 && fabs(car_soc(now) - run->soc) <= SAME_SOC_POINTS &&
                         !(fabs(now->odometer_km - run->odometer_km) > 0);
    const bool moves = now->speed_kmh > UNDER_WAY_KMH;
    run->serial += !goes_on;
    run->awaits_figures = false;
    if (moves || now->amps > UNDER_WAY_A || (now->in_gear && !goes_on))
        sag_assume(&acc->sag, USUAL_DRIVE_A, fabs(run->gap_s));
    else if (now->amps < -UNDER_WAY_A)
        sag_assume(&acc->sag, now->amps, fabs(run->gap_s));
    else
        run->is_settling = true;
    run->has_rested = goes_on;
    run->settling_since_us = NEVER;
    acc->sag.unknown_share = run->is_settling;
    set_opening(acc, (struct opening){.unseen_v = goes_on ? 0 : MOST_LEFT_V});
}

/* A car that has just been driven can have ten times UNRESTED_V of sag. Its voltage then visibly
 * recovers while it stands, which shows how much is left. A shorter watch leaves more unseen,
 * unless the pack is full and so has not been driven. */
static void watch_recovery(struct accumulator *acc)
{
    struct run *run = &acc->run;
    const double sag_v = usual_ohm(acc) * (acc->now.amps + sag_past_amps(&acc->sag));
    const double volts = acc->now.mean_v + sag_v + FALL_V_PER_AH * acc->model->totals.ah;
    if (run->settling_since_us == NEVER) {
        run->settling_since_us = acc->now.time_us;
        run->first_v = volts;
        run->first_sag_v = sag_v;
    }
    const double seconds = seconds_of(acc->now.time_us - run->settling_since_us);
    const double seen_share = 1 - exp(-fmax(seconds, 1) / RECOVERY_S);
    const double rise_v = volts - run->first_v;
    const double noise_v = MEAN_STEP_V + GUESSED_SAG_ERROR * fabs(sag_v - run->first_sag_v);
    const double unseen_v =
        car_soc(&acc->model->now) < DRIVEN_BELOW_SOC ? MEAN_STEP_V / seen_share : 0;
    set_opening(
        acc, (struct opening){
                 .left_v = copysign(fmin(fmax(fabs(rise_v) - noise_v, 0) / seen_share, MOST_LEFT_V),
                                    rise_v),
                 .unseen_v = run->has_rested ? 0 : fmax(UNRESTED_V, unseen_v)});
    run->is_settling = seconds < WATCH_S;
}

static void follow_run(struct accumulator *acc)
{
    const struct inputs *now = &acc->model->now;
    const int64_t now_us = acc->now.time_us;
    struct run *run = &acc->run;
    if (now_us < run->last_us || now_us - run->last_us > GAP_US) {
        run->awaits_figures = true;
        run->is_settling = false;
        run->opening = (struct opening){0};
        run->gap_s = seconds_of(now_us - run->last_us);
        run->gap_end_us = now_us;
    }
    run->last_us = now_us;
    if (run->awaits_figures && (known(car_soc(now) + now->odometer_km + now->speed_kmh) ||
                                now_us - run->gap_end_us >= ODOMETER_WAIT_US))
        judge_gap(acc);
    if (run->awaits_figures)
        return;
    run->soc = or_else(car_soc(now), run->soc);
    run->odometer_km = or_else(now->odometer_km, run->odometer_km);
}

/* A parked or charging car may send no speed. */
static bool is_stopped(const struct accumulator *acc)
{
    const struct inputs *now = &acc->model->now;
    return fabs(acc->now.amps) < STOP_A &&
           (known(now->speed_kmh) ? now->speed_kmh < MOVING_KMH : !acc->now.driving);
}

static double unknown_sag_v(const struct stop_sums *sums, double ohm, double opened_v)
{
    return (SLOW_SAG_FACTOR * ohm * sums->unknown_amps + opened_v * sums->unknown_share) /
           sums->count;
}

static double opening_v(const struct opening *opening)
{
    return hypot(opening->left_v, opening->unseen_v);
}

static double doubt_v(const struct stop_sums *sums, const struct opening *opening)
{
    return hypot(SHARED_SAG_ERROR * USUAL_OHM * sums->busy_amps / sums->count,
                 unknown_sag_v(sums, USUAL_OHM, opening_v(opening)));
}

/* A stop needs two readings. In a charge, nothing happens between two that are further apart. */
static bool is_stop_over(const struct accumulator *acc)
{
    const int64_t lasted_us = acc->now.time_us - acc->stop.from_us;
    const bool awaits_second =
        acc->stop.count == 1 && acc->now.amps < CHARGING_A && !acc->now.driving;
    return awaits_second ? lasted_us > GAP_US : lasted_us >= LONGEST_STOP_US;
}

static void add_to_stop(struct accumulator *acc)
{
    const struct model *model = acc->model;
    const struct sag *sag = &acc->sag;
    struct stop_sums *sums = &acc->stop;
    if (sums->count == 0 || is_stop_over(acc))
        *sums = (struct stop_sums){.from_us = acc->now.time_us};
    sums->stop = (struct stop){
        .time = model->step.time,
        .run = acc->run.serial,
        .count_ah = model->totals.ah,
        .counted_h = model->totals.counted_s / 3600,
        .used_ah = (100 - car_soc(&model->now)) * model->now.capacity_ah / 100,
    };
    sums->count++;
    sums->mean_v += acc->now.mean_v;
    sums->sag_amps += acc->now.amps + sag_past_amps(sag);
    sums->busy_amps +=
        fabs(acc->now.amps) + fmax(fabs(sag_past_amps(sag)), SLOW_SAG_FACTOR * sag->busy_amps);
    sums->unknown_amps += sag->unknown_amps;
    sums->unknown_share += sag->unknown_share;
}

void accumulator_add_tick(struct accumulator *acc)
{
    if (!acc->model->started || acc->model->step.time.us != acc->now.time_us)
        return;
    follow_run(acc);
    if (acc->run.awaits_figures || !is_stopped(acc) || !acc->band) {
        acc->run.is_settling = false;
        acc->stop.count = 0;
        return;
    }
    if (acc->run.is_settling)
        watch_recovery(acc);
    add_to_stop(acc);
    struct stop_sums *best = &acc->band->stop;
    if (acc->now.time_us - acc->stop.from_us >= SHORTEST_STOP_US &&
        (best->count == 0 || best->from_us == acc->stop.from_us ||
         doubt_v(&acc->stop, &acc->run.opening) <= doubt_v(best, &acc->run.opening)))
        *best = acc->stop;
}

/* The larger of the two changes in charge level that an error in volts makes. */
static double points_of(const struct rest_curve *curve, double volts, double error_v)
{
    const double soc = rest_curve_soc(curve, volts);
    return fmax(rest_curve_soc(curve, volts + error_v) - soc,
                soc - rest_curve_soc(curve, volts - error_v));
}

struct stop stop_of(const struct accumulator *acc, const struct band_sums *band, double median_v,
                    const struct rest_curve *curve)
{
    const struct stop_sums *sums = &band->stop;
    if (sums->count == 0)
        return (struct stop){0};
    struct stop stop = sums->stop;
    const double ohm = fmax(accumulator_ohm(acc), LEAST_OHM_SHARE * usual_ohm(acc));
    const double volts = (sums->mean_v + ohm * sums->sag_amps) / sums->count + median_v;
    const double busy_v = ohm * sums->busy_amps / sums->count;
    const double shared = accumulator_knows_ohm(acc) ? SHARED_SAG_ERROR : GUESSED_SAG_ERROR;
    stop.soc = rest_curve_soc(curve, volts);
    const double curve_v =
        (acc->model->settings.chemistry == CHEMISTRY_NMC ? NMC_CURVE_V : CURVE_V) *
        clamp((100 - stop.soc) / CURVES_MEET_POINTS, 0, 1);
    const double own_v =
        hypot(hypot(BOARD_V, curve_v),
              hypot(OWN_SAG_ERROR * busy_v, unknown_sag_v(sums, ohm, opening_v(&band->opening))));
    stop.error =
        hypot(points_of(curve, volts, own_v), stop.soc < SHIFTED_BELOW_SOC ? SHIFT_POINTS : 0);
    stop.sag_error = copysign(points_of(curve, volts, shared * busy_v), sums->sag_amps);
    return stop.soc >= LOWEST_STOP_SOC ? stop : (struct stop){0};
}
