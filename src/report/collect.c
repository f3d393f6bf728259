/* Collects what the report needs as a car's logs go through the model: trips and charges with their
 * traces, each day's figures, events, and diagnostic replies. */
#include <stdlib.h>

#include "internal.h"

/* A power counts if it was heard for this share of a trip or charge. Its mean then stands for the
 * rest, since a dongle may take some seconds to hear it first. */
#define LEAST_HEARD_SHARE 0.9

static int64_t day_number(struct stamp time)
{
    return (time.us + time.utc_offset_s * SECOND) / DAY;
}

static struct day *day_of(struct car_report *car, struct stamp time)
{
    for (size_t i = car->day_count; i-- > 0;)
        if (day_number(car->days[i].time) == day_number(time))
            return &car->days[i];
    car->days = must_grow(car->days, car->day_count, sizeof *car->days);
    car->days[car->day_count] = (struct day){time,    UNKNOWN, UNKNOWN, UNKNOWN, UNKNOWN, UNKNOWN,
                                             UNKNOWN, UNKNOWN, UNKNOWN, UNKNOWN, UNKNOWN, UNKNOWN};
    return &car->days[car->day_count++];
}

static void note_figures(struct car_report *car, const struct inputs *now, struct stamp time)
{
    const char *vin = car_text(&car->pipeline.car, car->pipeline.vin);
    car->vin_changed |= vin && car->vin[0] && strcmp(vin, car->vin) != 0;
    if (vin)
        span_copy(span_of(vin), car->vin, sizeof car->vin);
    car->odometer_km = or_else(now->odometer_km, car->odometer_km);
    car->capacity_ah = or_else(now->capacity_ah, car->capacity_ah);
    car->bmu_capacity_ah = or_else(now->bmu_capacity_ah, car->bmu_capacity_ah);
    if (time.kind != STAMP_DATED || !known(or_else(now->capacity_ah, now->bmu_capacity_ah)))
        return;
    struct day *day = day_of(car, time);
    day->odometer_km = or_else(now->odometer_km, day->odometer_km);
    day->capacity_ah = or_else(now->capacity_ah, day->capacity_ah);
    day->bmu_capacity_ah = or_else(now->bmu_capacity_ah, day->bmu_capacity_ah);
}

static void note_measurements(struct car_report *car, const struct capacity *capacity)
{
    if (capacity->cap1_open && cap_is_proper(&capacity->cap1) &&
        capacity->cap1.time.kind == STAMP_DATED)
        day_of(car, capacity->cap1.time)->cap1_ah = cap_spread(&capacity->cap1).lowest;
    if (capacity->cap2_open && capacity->cap2.time.kind == STAMP_DATED)
        day_of(car, capacity->cap2.time)->cap2_ah = cap_spread(&capacity->cap2).lowest;
}

static void add_to_series(struct car_report *car, const struct model *model)
{
    const struct episode *episode = &model->journey.present;
    const int64_t now_us = model->step.time.us;
    if (!car->drawing || car->drawing->start_us != episode->start.time.us) {
        car->drawing = must_resize(car->drawing, 1, sizeof *car->drawing);
        series_init(car->drawing, episode->start.time.us);
    }
    /* Idle time after the episode's last activity is left out if it would make the buckets
     * coarser. */
    if (now_us - episode->end.time.us > MINUTE &&
        now_us - episode->start.time.us >= car->drawing->bucket_us * SERIES_BUCKETS)
        return;
    const double per_kw = episode->kind == EPISODE_TRIP ? 1000 : -1000;
    series_add(car->drawing, now_us, TRACE_SPEED, model->now.speed_kmh);
    series_add(car->drawing, now_us, TRACE_MPH, model->now.speed_kmh / KM_PER_MILE);
    series_add(car->drawing, now_us, TRACE_POWER, model->lowest_w / per_kw);
    series_add(car->drawing, now_us, TRACE_POWER, model->highest_w / per_kw);
    series_add(car->drawing, now_us, TRACE_SOC, model->now.soc1);
    series_add(car->drawing, now_us, TRACE_CELSIUS, model->celsius);
    series_add(car->drawing, now_us, TRACE_VOLTS, model->now.volts);
}

static void on_tick(void *context, const struct model *model)
{
    struct car_report *car = context;
    const struct episode *present = &model->journey.present;
    note_figures(car, &model->now, model->step.time);
    note_measurements(car, &model->capacity);
    if (present->kind == EPISODE_NONE)
        return;
    if (car->began.time.us != present->start.time.us) {
        car->began.time = present->start.time;
        memcpy(car->began.log, car->log, sizeof car->log);
    }
    car->episode_car_ah = car->capacity_ah;
    if (car->chart_limit)
        add_to_series(car, model);
}

static double heard_wh(struct power_sum from, struct power_sum to, double counted_s)
{
    const double share = ratio(to.heard_s - from.heard_s, counted_s);
    return share >= LEAST_HEARD_SHARE ? (to.wh - from.wh) / share : UNKNOWN;
}

static struct episode_summary summary_of(const struct episode *episode, double mohm)
{
    const struct totals *from = &episode->start.totals;
    const struct totals *to = &episode->end.totals;
    const struct driving used = driving_in(episode);
    const double mains_wh = heard_wh(from->mains, to->mains, to->counted_s - from->counted_s);
    const double sign = episode->kind == EPISODE_TRIP ? 1 : -1;
    return (struct episode_summary){
        .episode = *episode,
        .km = used.km,
        .ah = sign * used.ah,
        .wh = sign * used.wh,
        .regen_wh = to->regen_wh - from->regen_wh,
        .model_wh = to->model_wh - from->model_wh,
        .climate_wh = heard_wh(from->climate, to->climate, to->counted_s - from->counted_s),
        /* The pack cannot get more than the mains gave, so a lower figure is no reading. */
        .mains_wh = episode->kind == EPISODE_AC && mains_wh > -used.wh ? mains_wh : UNKNOWN,
        .wh_per_km = ratio(used.wh, used.km),
        .celsius = used.celsius,
        .unlogged_s = to->gap_s - from->gap_s,
        .mohm = mohm,
        .check_ah = possible_capacity(episode_capacity_ah(episode)),
    };
}

static void add_episode(struct car_report *car, const struct episode_summary *summary)
{
    car->episodes = must_grow(car->episodes, car->episode_count, sizeof *car->episodes);
    car->episodes[car->episode_count++] = *summary;
    car->trip_count += summary->episode.kind == EPISODE_TRIP;
    car->check_ah = or_else(summary->check_ah, car->check_ah);
    if (car->episode_count > car->chart_limit) {
        struct episode_summary *oldest = &car->episodes[car->episode_count - 1 - car->chart_limit];
        free(oldest->series);
        oldest->series = NULL;
    }
}

/* The order of detection counts for more than the time, which can run back between logs. */
static bool is_during(const struct car_report *car, const struct event *event,
                      const struct episode *trip)
{
    const struct stamp *began = &event->origin.time;
    const bool lit_before = began->kind == STAMP_DATED && began->us <= trip->end.time.us;
    return event->until.us >= trip->start.time.us &&
           (event->serial > car->summed_serial || lit_before);
}

static struct turtles turtles_in(const struct car_report *car, const struct episode *trip)
{
    const struct event_list *events = events_so_far(car->pipeline.detector);
    struct turtles turtles = {0};
    for (const struct event *event = events->list; event < events->list + events->count; event++)
        if (event->kind == EVENT_TURTLE && is_during(car, event, trip) &&
            turtles.count < MOST_TURTLES)
            turtles.list[turtles.count++] = event->at;
    return turtles;
}

static void on_episode(void *context, const struct episode *episode, double pack_mohm)
{
    struct car_report *car = context;
    struct episode_summary summary = summary_of(episode, pack_mohm);
    if (episode->kind == EPISODE_TRIP)
        summary.turtles = turtles_in(car, episode);
    car->summed_serial = events_so_far(car->pipeline.detector)->last_serial;
    summary.car_ah = car->episode_car_ah;
    memcpy(summary.log, car->began.log, sizeof summary.log);
    car->began.time.us = NEVER;
    summary.series = car->drawing;
    car->drawing = NULL;
    add_episode(car, &summary);
    if (episode->end.time.kind != STAMP_DATED)
        return;
    struct day *day = day_of(car, episode->end.time);
    day->check_ah = or_else(summary.check_ah, day->check_ah);
    if (known(summary.mohm)) {
        day->mohm = summary.mohm;
        day->celsius = summary.celsius;
        day->mohm_at_20c =
            summary.mohm * pow(RESISTANCE_PER_DEGREE, summary.celsius - USUAL_CELSIUS);
    }
}

static void on_frame(void *context, const struct frame *frame, size_t message_index)
{
    struct car_report *car = context;
    /* Frames that the table describes are broadcasts, which are nearly all. Only the others can be
     * diagnostic. */
    if (message_index >= car->pipeline.options.table->message_count)
        answers_hear(&car->battery.answers, frame);
}

struct car_report *car_report_new(const struct pipeline_options *options, size_t chart_limit)
{
    struct car_report *car = must_alloc(1, sizeof *car);
    struct pipeline_options with_health = *options;
    with_health.follow_health = with_health.judge_at_end = true;
    pipeline_init(&car->pipeline, &with_health);
    pipeline_detect_events(&car->pipeline);
    car->battery.answers.table = options->table->diagnostics;
    car->pipeline.output = (struct pipeline_output){.context = car, .on_frame = on_frame};
    car->pipeline.model->observer = (struct model_observer){car, on_tick, on_episode};
    car->chart_limit = chart_limit;
    car->began.time.us = NEVER;
    car->odometer_km = car->capacity_ah = car->bmu_capacity_ah = car->check_ah = UNKNOWN;
    return car;
}

void car_report_name_log(struct car_report *car, const char *name)
{
    text_sanitize(span_of(name), car->log, sizeof car->log);
    health_name_log(car->pipeline.health, name);
    events_name_log(car->pipeline.detector, name);
}

void car_report_end_log(struct car_report *car)
{
    struct pipeline *pipeline = &car->pipeline;
    const struct inputs now = inputs_read(&pipeline->model->map, &pipeline->car);
    car->logs++;
    car->has_untimed_log |= pipeline->now.kind == STAMP_NONE;
    note_figures(car, &now, pipeline->now);
}

/* A day's measurement is its most exact by our own count. */
static void note_measured_days(struct car_report *car, const struct measurements *all)
{
    for (const struct measurement *next = all->list; next != END_OF(all->list, all->count);
         next++) {
        if (next->basis != BASIS_STOPS || next->time.kind != STAMP_DATED)
            continue;
        struct day *day = day_of(car, next->time);
        if (!(day->typical_error_ah / day->typical_ah < next->error)) {
            day->typical_ah = next->ah;
            day->typical_error_ah = next->ah * next->error;
        }
    }
}

void car_report_finish(struct car_report *car)
{
    const struct model *model = car->pipeline.model;
    struct battery *battery = &car->battery;
    pipeline_finish(&car->pipeline);
    note_measurements(car, &model->capacity);
    battery_take(battery, health_assessment(car->pipeline.health),
                 events_so_far(car->pipeline.detector));
    note_measured_days(car, &battery->history->measurements);
    sum_months(car);
    car->is_simulated = vin_is_simulated(car->vin);
    car->mohm = model_pack_mohm(model);
    free(group_findings(battery, &car->group_count)); /* Only the count is needed. */
    car->cells = cells_of_variant(battery->pack, battery->history->variant);
    write_details(car);
    write_verdict(car);
}

void car_report_free(struct car_report *car)
{
    if (!car)
        return;
    for (size_t i = 0; i < car->episode_count; i++)
        free(car->episodes[i].series);
    pipeline_free(&car->pipeline);
    answers_free(&car->battery.answers);
    free(car->episodes);
    free(car->days);
    free(car->months);
    free(car->drawing);
    free(car->verdict.list);
    free(car->evidence.list);
    free(car->limits.list);
    free(car);
}

void report_free(struct report *report)
{
    for (size_t i = 0; i < report->car_count; i++)
        car_report_free(report->cars[i]);
    free(report->cars);
    free(report->remarks.list);
}
