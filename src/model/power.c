/* OBDZero's power formula, its observer and averages, and the speed that is suggested from them:
 *
 *     watts = drag * v^3 + error * v^2 + roll * v + acceleration + auxiliaries
 *
 * OBDZero adjusts these by a step in each of its cycles. Time constants take the place of those
 * steps here, so that no result depends on the frame rate. */
#include "mievlog/model/power.h"

enum { SLOWEST_KMH = 10, FASTEST_KMH = 130, START_KMH = 30, RECENT_S = 500, LONG_RUN_S = 5000 };

/* The observer's gain per second, as in OBDZero. It follows a change of wind within minutes. */
#define OBSERVER_GAIN 2e-6
#define STANDSTILL_KMH 0.2
/* The speed that stands for ordinary driving. The formula gives 108 Wh/km there, and real cars' own
 * figures were 110 to 135. */
#define ORDINARY_KMH 60.0
/* The starting value is learnt over this long. A real car's range swings by 10 % within seconds,
 * and a slow dongle takes seconds to hear the heater. */
#define LEARNING_S 60.0
/* Without the car's Wh/km, the averages are shown after this much driving. A slow dongle hears
 * every signal within this time. */
#define WAIT_S 15.0
/* A shorter range gives no Wh/km: it comes in whole km, and is 0 near turtle mode. */
#define LEAST_RANGE_KM 10.0

static double drag_at(double air_celsius)
{
    return 0.75 * (1.2978 - 0.0046 * air_celsius) / 2;
}

void power_init(struct power *power, double load_kg)
{
    const double mass_kg = 1120 + load_kg;
    *power = (struct power){
        .mass_kg = mass_kg,
        .roll_n = 9.89 * 0.02 * mass_kg,
        .drag = drag_at(15),
        .error = 0.5,
        .wind_ms = 0.5,
        .model_w = UNKNOWN,
        .wind_model_w = UNKNOWN,
        .last_kmh = UNKNOWN,
        .recent = {.speed_kmh = START_KMH, .start_share = 1},
        .long_run = {.speed_kmh = START_KMH, .start_share = 1},
        .shown_kmh = START_KMH,
    };
}

static double cruise_w(const struct power *power, double kmh)
{
    const double v = kmh / 3.6;
    return ((power->drag * v + power->error) * v + power->roll_n) * v;
}

static double windy_cruise_w(const struct power *power, double kmh)
{
    const double v = kmh / 3.6;
    const double air_ms = v + power->wind_ms;
    return (power->drag * air_ms * fabs(air_ms) + power->roll_n) * v;
}

static void update_average(double *average, double value, double seconds, double time_constant_s)
{
    if (known(value))
        *average += (value - *average) * seconds / (time_constant_s + seconds);
}

static void observe(struct power *power, const struct inputs *now, double measured_w,
                    double seconds)
{
    const double from = power->last_kmh;
    const double to = now->speed_kmh;
    /* Acceleration is taken as a change of kinetic energy, so that its sum does not depend on how
     * often speed is heard. */
    const double acceleration_w =
        ratio(power->mass_kg * (to * to - from * from) / (2 * 3.6 * 3.6), seconds);
    const bool moving = known(acceleration_w) && from + to > 2 * STANDSTILL_KMH;
    update_average(&power->acceleration_w, moving ? acceleration_w : 0, seconds, 1);
    power->model_w = power->wind_model_w = measured_w;
    if (!moving)
        return;
    const double other_w = acceleration_w + now->aux_w;
    power->model_w = (cruise_w(power, from) + cruise_w(power, to)) / 2 + other_w;
    power->wind_model_w = (windy_cruise_w(power, from) + windy_cruise_w(power, to)) / 2 + other_w;
    const double gain = OBSERVER_GAIN * seconds;
    power->error = clamp(power->error + gain * (measured_w - power->model_w), -20, 20);
    power->wind_ms = clamp(power->wind_ms + gain * (measured_w - power->wind_model_w), -10, 10);
}

static void average_in(struct average *average, const struct average *sample, double seconds,
                       double time_constant_s)
{
    update_average(&average->speed_kmh, sample->speed_kmh, seconds, time_constant_s);
    update_average(&average->measured_w, sample->measured_w, seconds, time_constant_s);
    update_average(&average->model_w, sample->model_w, seconds, time_constant_s);
    update_average(&average->start_share, sample->start_share, seconds, time_constant_s);
    average->speed_kmh = fmax(average->speed_kmh, 1);
}

static double ordinary_w(const struct power *power)
{
    return cruise_w(power, ORDINARY_KMH) / ORDINARY_KMH * START_KMH;
}

/* The car's own consumption, less the auxiliaries. The car's figure may include less heating than
 * is drawn just now, or none. So taking off the heater may not bring the result below what ordinary
 * driving needs. */
static double car_w(const struct power *power, const struct inputs *now, double car_wh_per_km)
{
    const double watts = car_wh_per_km * START_KMH - now->aux_w;
    return fmax(watts, fmin(watts + or_else(now->climate_w, 0), ordinary_w(power)));
}

static void move_start(struct average *average, double change_w)
{
    average->measured_w += average->start_share * change_w;
    average->model_w += average->start_share * change_w;
}

/* The averages are linear in their starting value, so it can be replaced after they have begun. The
 * result is then the same whichever signal was heard first. Later readings weigh more, since the
 * first may lack the heater. */
static void learn_start(struct power *power, const struct inputs *now, double seconds,
                        double car_wh_per_km)
{
    const double before_w = power->start_w;
    if (known(car_wh_per_km) && now->range_km >= LEAST_RANGE_KM) {
        const double watts = car_w(power, now, car_wh_per_km);
        if (power->learning_s > 0)
            update_average(&power->start_w, watts, seconds, power->learning_s / 2);
        else
            power->start_w = watts;
        power->learning_s += seconds;
        power->seeded = true;
    } else if (!power->seeded) {
        power->start_w = ordinary_w(power);
        power->seeded =
            known(now->range_km) && (now->range_km < LEAST_RANGE_KM || power->driven_s > WAIT_S);
    }
    move_start(&power->recent, power->start_w - before_w);
    move_start(&power->long_run, power->start_w - before_w);
}

void power_update(struct power *power, const struct inputs *now, double measured_w, double seconds,
                  double car_wh_per_km)
{
    if (known(now->air_celsius))
        power->drag = drag_at(now->air_celsius);
    observe(power, now, measured_w, seconds);
    const double mean_kmh = (power->last_kmh + now->speed_kmh) / 2;
    power->last_kmh = now->speed_kmh;
    if (power->learning_s < LEARNING_S)
        learn_start(power, now, seconds, car_wh_per_km);
    if (!now->forward || !known(mean_kmh))
        return;
    power->driven_s += seconds;
    const struct average sample = {mean_kmh, measured_w - now->aux_w, power->model_w - now->aux_w,
                                   0};
    average_in(&power->recent, &sample, seconds, RECENT_S);
    average_in(&power->long_run, &sample, seconds, LONG_RUN_S);
    update_average(&power->shown_kmh, now->shown_kmh, seconds, RECENT_S);
    power->shown_kmh = fmax(power->shown_kmh, 1);
}

/* Cruising takes at least 20 Wh/km here, because a long descent can drive the error term so low
 * that it would seem free. */
static double wh_per_km_at(const struct power *power, double aux_w, double kmh)
{
    const double watts = cruise_w(power, kmh);
    return ((watts > 20 * kmh ? watts : 20 * kmh) + aux_w) / kmh;
}

/* The highest whole speed whose Wh/km is within `allowed`, or else the speed that uses least.
 * Bisection works because consumption is convex in speed: every higher speed uses more than is
 * allowed, and more than the speed below it. */
static int whole_speed(const struct power *power, double aux_w, double allowed)
{
    int low = SLOWEST_KMH;
    for (int high = FASTEST_KMH; low < high;) {
        const int kmh = (low + high + 1) / 2;
        const double here = wh_per_km_at(power, aux_w, kmh);
        if (here > allowed && here > wh_per_km_at(power, aux_w, kmh - 1))
            high = kmh - 1;
        else
            low = kmh;
    }
    return low;
}

struct advice power_advise(const struct power *power, double aux_w, double usable_wh,
                           double needed_km)
{
    const double allowed = ratio(usable_wh, needed_km);
    /* Until then the heater may not have been heard. */
    if (!known(allowed) || !(power->seeded || power->driven_s > WAIT_S))
        return (struct advice){UNKNOWN, UNKNOWN, UNKNOWN, UNKNOWN, false};
    const int kmh = whole_speed(power, aux_w, allowed);
    const double here = wh_per_km_at(power, aux_w, kmh);
    struct advice advice = {.speed_kmh = kmh, .falls_short = here > allowed};
    if (!advice.falls_short && kmh < FASTEST_KMH)
        advice.speed_kmh += ratio(allowed - here, wh_per_km_at(power, aux_w, kmh + 1) - here);
    advice.wh_per_km = wh_per_km_at(power, aux_w, advice.speed_kmh);
    advice.watts = advice.wh_per_km * advice.speed_kmh;
    advice.slope = usable_wh / wh_per_km_at(power, aux_w, advice.speed_kmh + 0.5) -
                   usable_wh / wh_per_km_at(power, aux_w, advice.speed_kmh - 0.5);
    return advice;
}
