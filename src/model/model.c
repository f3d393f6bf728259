/* Integrates current, power and speed, and calls the other parts of the model at each tick. A gap
 * is more than GAP_US without current, or time running backwards. Nothing is integrated across one:
 * the ledgers start again from the car's figures after it. */
#include "internal.h"

/* The least time between ticks: twice the period of the slower broadcasts. */
#define TICK_US (200 * MILLISECOND)
/* How often the pack's temperature is worked out. A pack of 230 kg warms and cools slowly. */
#define CELSIUS_EVERY_US (10 * SECOND)

static const struct ledger_bases no_bases = {UNKNOWN, UNKNOWN, UNKNOWN, UNKNOWN};

bool model_fits(const struct table *table)
{
    return table_signal(table, "BatACalOut") != NOT_FOUND &&
           table_signal(table, "BatteryV") != NOT_FOUND;
}

void model_init(struct model *model, struct car *car, const struct pack *pack,
                const struct model_settings *settings)
{
    *model = (struct model){
        .settings = *settings,
        .car = car,
        .pack = pack,
        .amps_signal = table_signal(car->table, "BatACalOut"),
        .celsius = UNKNOWN,
        .celsius_us = NEVER,
        .trip_mohm = UNKNOWN,
        .bases = no_bases,
        .nmc_before = {settings->nmc_remaining_ah, settings->nmc_soc, settings->nmc_odometer_km},
        .charger_at_km = settings->distance_km,
        .odometer_base_km = UNKNOWN,
        .first_odometer_km = UNKNOWN,
        .last_soc1 = UNKNOWN,
        .last_odometer_km = UNKNOWN,
    };
    inputs_bind(&model->map, car->table, settings);
    model->now = inputs_read(&model->map, car);
    ocv_init(&model->ocv, settings->chemistry, settings->new_calibration);
    power_init(&model->power, settings->load_kg);
    journey_init(&model->journey);
    charge_time_init(&model->charge_time, settings->chemistry);
    capacity_init(&model->capacity);
}

double model_pack_mohm(const struct model *model)
{
    return or_else(fit_mohm(&model->trip_fit), model->trip_mohm);
}

void model_set_distance(struct model *model, double km)
{
    model->charger_at_km = model->totals.km + km;
}

struct ledger_view model_ledger_view(const struct model *model, const struct inputs *now)
{
    return (struct ledger_view){
        .settings = &model->settings,
        .bases = &model->bases,
        .totals = &model->totals,
        .power = &model->power,
        .now = now,
        .cells = model->pack->cells,
        .distance_km = fmax(model->charger_at_km - model->totals.km, 0),
    };
}

static void end_episode(struct model *model, const struct episode *episode)
{
    const double mohm = episode->kind == EPISODE_TRIP ? fit_mohm(&model->trip_fit) : UNKNOWN;
    if (episode->kind == EPISODE_TRIP) {
        model->trip_mohm = or_else(mohm, model->trip_mohm);
        model->trip_fit = (struct fit){0};
    }
    if (model->observer.on_episode)
        model->observer.on_episode(model->observer.context, episode, mohm);
}

static void close_episode(struct model *model)
{
    struct episode ended;
    if (journey_close(&model->journey, &ended))
        end_episode(model, &ended);
}

/* The car was driven or charged during a gap. */
static void resume_after_unlogged_use(struct model *model)
{
    const double driven_km = model->now.odometer_km - model->rest.odometer_before_km;
    model->odometer_base_km = UNKNOWN;
    if (driven_km > 0)
        model->charger_at_km -= driven_km;
    capacity_lose_count(&model->capacity);
}

/* Takes whatever starting values are still unknown from the car's figures. */
static void set_starting_values(struct model *model, const struct ledger_view *view)
{
    const struct inputs *now = &model->now;
    nmc_resume(model);
    ledgers_start(&model->bases, view);
    if (!known(model->nmc_before.remaining_ah))
        ledgers_start_nmc(&model->bases, view);
    model->odometer_base_km = or_else(model->odometer_base_km, now->odometer_km - model->totals.km);
    model->first_odometer_km = or_else(model->first_odometer_km, now->odometer_km);
    model->last_soc1 = or_else(now->soc1, model->last_soc1);
    model->last_odometer_km = or_else(now->odometer_km, model->last_odometer_km);
}

static void integrate_motion(struct model *model, const struct ledger_view *view, double seconds)
{
    struct totals *totals = &model->totals;
    const struct inputs *now = &model->now;
    const double hours = seconds / 3600;
    const double measured_w = or_else(ratio(totals->wh - model->tick.totals.wh, hours),
                                      model->step.amps * model->step.volts);
    const double usable_wh = ledgers_car_usable_wh(view);
    totals->km += or_else((model->power.last_kmh + now->speed_kmh) / 2, 0) * hours;
    power_update(&model->power, now, measured_w, seconds,
                 usable_wh > 0 ? ratio(usable_wh, now->range_km) : UNKNOWN);
    totals->model_wh += model->power.model_w * hours;
    totals->model_ah += model->power.model_w * hours / model->step.volts;
    totals->wind_ah += model->power.wind_model_w * hours / model->step.volts;
}

static void add_power(struct power_sum *sum, double watts, double seconds)
{
    if (!known(watts))
        return;
    sum->wh += watts * seconds / 3600;
    sum->heard_s += seconds;
}

static void follow_sensors(struct model *model, double seconds)
{
    const struct inputs *now = &model->now;
    const int64_t age_us = model->step.time.us - model->celsius_us;
    if (age_us < 0 || age_us >= CELSIUS_EVERY_US || !known(model->celsius)) {
        model->celsius = pack_celsius(model->pack, model->car);
        model->celsius_us = model->step.time.us;
    }
    if (known(model->celsius)) {
        model->totals.celsius_s += model->celsius * seconds;
        model->totals.celsius_known_s += seconds;
    }
    /* While the car is neither ready nor charging, its contactors are open. Any current that it
     * reads then is the sensor's offset. */
    if (now->not_ready && !now->on_mains && !now->on_chademo && fabs(now->amps) < REST_A) {
        model->idle_as += now->amps * seconds;
        model->idle_s += seconds;
    }
    add_power(&model->totals.climate, now->climate_w, seconds);
    add_power(&model->totals.mains, now->mains_w, seconds);
    model->totals.counted_s += seconds;
}

static void tick(struct model *model, double seconds)
{
    const struct inputs *now = &model->now;
    const struct ledger_view view = model_ledger_view(model, now);
    struct episode ended;
    model->now = inputs_read(&model->map, model->car);
    if (rest_judge_gap(&model->rest, now, model->step.time.us) == GAP_WAS_USE)
        resume_after_unlogged_use(model);
    integrate_motion(model, &view, seconds);
    follow_sensors(model, seconds);
    if (!model->rest.gap_unjudged)
        set_starting_values(model, &view);
    model->tick = (struct mark){model->step.time, model->totals, now->soc1, now->odometer_km};
    if (journey_update(&model->journey, now, &model->tick,
                       model->bases.measured_ah - model->totals.ah, &ended))
        end_episode(model, &ended);
    if (model->journey.present.kind != EPISODE_TRIP)
        model->units.started = false;
    units_check(&model->units, &view);
    cells_tick(model);
    charge_time_tick(model, seconds);
    if (model->observer.on_tick)
        model->observer.on_tick(model->observer.context, model);
    model->lowest_w = model->highest_w = model->step.amps * model->step.volts;
}

static void begin_gap(struct model *model, const struct step *next)
{
    const int64_t gap_us = next->time.us - model->step.time.us;
    model->gaps++;
    if (gap_us < 0 || model->interrupted)
        close_episode(model);
    model->totals.gap_s += fabs(seconds_of(gap_us));
    rest_begin_gap(&model->rest, gap_us, next->time.us, model->last_soc1, model->last_odometer_km);
    fit_break(&model->trip_fit);
    model->rested_us = next->time.us - SECOND;
    model->map.since_us = next->time.us - 5 * SECOND;
    model->power.last_kmh = UNKNOWN;
    model->units.started = false;
    model->nmc_before = nmc_reading_of(model);
    model->bases = (struct ledger_bases){UNKNOWN, UNKNOWN, UNKNOWN, model->bases.nmc_ah};
}

static void integrate_current(struct model *model, const struct step *next, int64_t elapsed_us)
{
    struct totals *totals = &model->totals;
    const double half_hours = (double)elapsed_us / (2.0 * (double)HOUR);
    const double from_w = model->step.amps * model->step.volts;
    const double to_w = next->amps * next->volts;
    totals->ah += (model->step.amps + next->amps) * half_hours;
    totals->wh += (from_w + to_w) * half_hours;
    if (model->now.speed_kmh > 0 || model->now.in_gear)
        totals->regen_wh -= ((from_w < 0 ? from_w : 0) + (to_w < 0 ? to_w : 0)) * half_hours;
    model->lowest_w = to_w < model->lowest_w ? to_w : model->lowest_w;
    model->highest_w = to_w > model->highest_w ? to_w : model->highest_w;
}

static void restart(struct model *model, const struct step *next)
{
    if (model->started)
        begin_gap(model, next);
    model->started = true;
    model->interrupted = false;
    model->step = *next;
    model->lowest_w = model->highest_w = next->amps * next->volts;
    rest_step(&model->rest, next->amps, 0);
    tick(model, 0);
}

/* True if the step was a tick. */
static bool take_step(struct model *model, struct step next)
{
    const int64_t elapsed_us = next.time.us - model->step.time.us;
    if (!model->started || model->interrupted || elapsed_us < 0 || elapsed_us > GAP_US) {
        restart(model, &next);
        return true;
    }
    integrate_current(model, &next, elapsed_us);
    model->step = next;
    rest_step(&model->rest, next.amps, elapsed_us);
    if (model->journey.present.kind == EPISODE_TRIP)
        fit_add(&model->trip_fit, PACK_SEGMENT_AH, next.amps, model->totals.ah, next.volts);
    if (next.time.us - model->tick.time.us < TICK_US)
        return false;
    tick(model, seconds_of(next.time.us - model->tick.time.us));
    return true;
}

void model_interrupt(struct model *model)
{
    model->interrupted = true;
}

void model_hear_current(struct model *model)
{
    const double amps = car_read(model->car, model->amps_signal);
    const double volts = car_read(model->car, model->pack->volts);
    if (!known(amps) || !(volts > 0))
        return;
    model->instant.amps += amps;
    model->instant.volts += volts;
    model->instant.count++;
}

/* Not inlined, so that the many instants without current cost only the test in its caller. */
__attribute__((noinline)) static bool end_step(struct model *model, struct stamp time)
{
    const double count = model->instant.count;
    const struct step step = {time, model->instant.amps / count, model->instant.volts / count};
    model->instant.amps = model->instant.volts = 0;
    model->instant.count = 0;
    if (time.kind != STAMP_NONE)
        return take_step(model, step);
    /* Estimated times are good enough to space records, not to integrate over. */
    model->now = inputs_read(&model->map, model->car);
    return true;
}

bool model_end_instant(struct model *model, struct stamp time)
{
    return model->instant.count && end_step(model, time);
}

void model_finish(struct model *model)
{
    if (model->started && model->step.time.us > model->tick.time.us)
        tick(model, seconds_of(model->step.time.us - model->tick.time.us));
    close_episode(model);
}
