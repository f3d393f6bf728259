/* Feeds the event detector: it gathers the readings into samples, has each judged once the next is
 * complete, and follows the turtle lamp. The events_hear functions run for nearly every frame of
 * some logs, so they only store. */
#include "event_detector.h"

#include <stdlib.h>

/* A turtle event holds the lowest reading of this time before it. */
#define BEFORE_TURTLE_US (10 * SECOND)

static void find_carried_cells(const struct pack *pack, const struct message *message,
                               struct carried *carried)
{
    for (size_t slot = 0; slot < CELL_SLOTS; slot++)
        if (message_rule(message, pack->cell_signals[slot]))
            carried->cells[carried->count++] =
                (struct carried_cell){(uint16_t)pack->cell_signals[slot], (uint16_t)slot};
}

struct event_detector *events_new(const struct model *model)
{
    const struct table *table = model->car->table;
    struct event_detector *detector = must_alloc(1, sizeof *detector);
    detector->model = model;
    detector->carried = must_alloc(table->message_count, sizeof *detector->carried);
    for (size_t i = 0; i < table->message_count; i++)
        find_carried_cells(model->pack, &table->messages[i], &detector->carried[i]);
    detector->turtle_signal = table_signal(table, "Turtle");
    detector->mains_signal = table_signal(table, "ChargeVAC");
    detector->charging_signal = table_signal(table, "ChargingAC");
    detector->rapid_signal = table_signal(table, "QuickChargeOn/Off");
    detector->from_us = detector->pack_until_us = detector->good_cells_us = NEVER;
    detector->tick_us = detector->unlit_us = detector->attempt.supply_us = NEVER;
    detector->run.resting_soc = UNKNOWN;
    supply_watch_init(&detector->supply, table);
    return detector;
}

void events_free(struct event_detector *detector)
{
    if (detector)
        free(detector->carried);
    free(detector);
}

bool events_reads(const struct event_detector *detector, size_t message)
{
    return detector->carried[message].count;
}

const struct event_list *events_so_far(const struct event_detector *detector)
{
    return &detector->found;
}

/* Judges all samples but the newest `waiting`. */
static void judge_samples(struct event_detector *detector, size_t waiting)
{
    while (detector->judged + waiting < detector->samples.count)
        judge_sample(detector, detector->judged++);
}

static void end_sample(struct event_detector *detector)
{
    judge_samples(detector, 0);
    detector->from_us = NEVER;
}

/* Gives their points to the events whose time around is over by `now_us`. */
static void take_due_points(struct event_detector *detector, int64_t now_us)
{
    detector->lacks_points = false;
    for (size_t i = 0; i < detector->found.count; i++) {
        struct event *event = &detector->found.list[i];
        if (!event->has_points && now_us > event->at.time.us + AROUND_US)
            take_points(&detector->samples, event);
        detector->lacks_points |= !event->has_points;
    }
}

void events_name_log(struct event_detector *detector, const char *name)
{
    end_sample(detector);
    text_sanitize(span_of(name), detector->log, sizeof detector->log);
}

void events_idle(struct event_detector *detector, int64_t now_us)
{
    if (now_us - detector->from_us > 2 * SAMPLE_US)
        end_sample(detector);
}

void events_finish(struct event_detector *detector)
{
    end_sample(detector);
    take_due_points(detector, INT64_MAX);
    detector->samples.count = detector->judged = 0;
}

__attribute__((noinline)) static void begin_sample(struct event_detector *detector,
                                                   const struct stamp *time)
{
    struct samples *samples = &detector->samples;
    const struct sample *last = detector->sample;
    if (last && (uint64_t)(time->us - last->time.us) > GAP_US)
        events_finish(detector);
    judge_samples(detector, 1);
    if (detector->lacks_points)
        take_due_points(detector, time->us);
    struct sample *sample = &samples->ring[samples->count % SAMPLES];
    const bool follows = last && samples->count;
    /* A float with all bits set is a NaN. */
    memset(sample->cells, 0xFF, sizeof sample->cells);
    memset(sample->invalid, 0, sizeof sample->invalid);
    sample->time = *time;
    sample->has_invalid = false;
    sample->low_v = INFINITY;
    sample->high_v = -INFINITY;
    sample->lowest_v = NAN;
    sample->mean_v = follows ? last->mean_v : NAN;
    sample->amps = follows ? last->amps : NAN;
    sample->soc = follows ? last->soc : NAN;
    samples->count++;
    detector->sample = sample;
    detector->from_us = time->us - (time->us % SAMPLE_US + SAMPLE_US) % SAMPLE_US;
}

static inline struct sample *sample_for(struct event_detector *detector, const struct stamp *time)
{
    if ((uint64_t)(time->us - detector->from_us) >= SAMPLE_US)
        begin_sample(detector, time);
    return detector->sample;
}

/* The lowest cell is believed only if the pack's own voltage lies between it and the highest. */
__attribute__((noinline)) static void take_current(struct event_detector *detector,
                                                   struct sample *sample, double lowest_v)
{
    const struct model *model = detector->model;
    detector->cells = cells_in_series(model->pack, model->car);
    const double mean_v = ratio(car_read(model->car, model->pack->volts), detector->cells);
    const bool fits = lowest_v - EXTREMES_TOLERANCE_V <= mean_v &&
                      mean_v <= car_read(model->car, model->pack->highest) + EXTREMES_TOLERANCE_V;
    if (!fits && !isnan(sample->lowest_v))
        return;
    sample->lowest_v = fits ? (float)lowest_v : NAN;
    sample->mean_v = (float)mean_v;
    sample->amps = (float)car_read(model->car, model->amps_signal);
}

void events_hear_current(struct event_detector *detector, const struct stamp *time)
{
    const struct model *model = detector->model;
    const struct reading *amps = &model->car->readings[model->amps_signal];
    /* The cells' frames are junk for as long as 373 is. */
    detector->pack_until_us = isnan(amps->value) ? NEVER : amps->until_us;
    if (isnan(amps->value))
        return;
    struct sample *sample = sample_for(detector, time);
    const double lowest_v = car_read(model->car, model->pack->lowest);
    if (!((float)lowest_v >= sample->lowest_v))
        take_current(detector, sample, lowest_v);
}

static inline void add_cell(struct sample *sample, size_t slot, float volts)
{
    if (isnan(volts)) {
        sample->invalid[slot / MODULE_CELLS] |= (uint8_t)(1U << slot % MODULE_CELLS);
        sample->has_invalid = true;
        return;
    }
    sample->cells[slot] = sample->cells[slot] < volts ? sample->cells[slot] : volts;
    sample->low_v = sample->low_v < volts ? sample->low_v : volts;
    sample->high_v = sample->high_v > volts ? sample->high_v : volts;
}

void events_hear_cells(struct event_detector *detector, size_t message, const struct stamp *time)
{
    const struct car *car = detector->model->car;
    if (time->us >= detector->pack_until_us)
        return;
    struct sample *sample = sample_for(detector, time);
    const struct carried *carried = &detector->carried[message];
    for (const struct carried_cell *cell = carried->cells, *end = cell + carried->count; cell < end;
         cell++)
        if (!car->absent[cell->signal])
            add_cell(sample, cell->slot, (float)car->readings[cell->signal].value);
}

void events_hear_logged_cells(struct event_detector *detector, const struct stamp *time)
{
    const struct model *model = detector->model;
    if (time->us >= detector->pack_until_us)
        return;
    struct sample *sample = sample_for(detector, time);
    for (size_t slot = 0; slot < CELL_SLOTS; slot++) {
        const double volts = pack_cell_volts(model->pack, model->car, slot);
        if (known(volts) &&
            model->car->readings[model->pack->cell_signals[slot]].time_us == time->us)
            add_cell(sample, slot, (float)volts);
    }
}

/* A lamp in a car that is neither ready nor under way may be the panel's test of its lamps. */
static void note_turtle(struct event_detector *detector, struct stamp time)
{
    const struct model *model = detector->model;
    struct observation at = {.time = time};
    if (model->now.not_ready && model->journey.present.kind != EPISODE_TRIP)
        return;
    struct event *event = find_repeated(detector, EVENT_TURTLE, &at);
    if (event) {
        event->until = time;
        event->at.soc = or_else(event->at.soc, model->now.soc1);
        return;
    }
    at = lowest_since(&detector->samples, time.us - BEFORE_TURTLE_US);
    at.time = time;
    at.cell = detector->cells == model->pack->cells ? at.cell : CHANNEL_LOWEST;
    at.amps = model->now.amps;
    at.soc = model->now.soc1;
    event = note_event(detector, EVENT_TURTLE, &at);
    if (event)
        event->already_lit = (uint64_t)(time.us - detector->unlit_us) > GAP_US;
}

void events_tick(struct event_detector *detector, const struct stamp *time)
{
    const struct model *model = detector->model;
    const double lamp = car_read(model->car, detector->turtle_signal);
    const int64_t elapsed_us = time->us - detector->tick_us;
    const bool after_gap = (uint64_t)elapsed_us > GAP_US;
    detector->tick_us = time->us;
    sample_for(detector, time)->soc = (float)model->now.soc1;
    if (lamp > 0)
        note_turtle(detector, *time);
    else if (lamp == 0)
        detector->unlit_us = time->us;
    /* Estimated times cannot show how long anything lasted. */
    if (time->kind == STAMP_NONE)
        return;
    if (detector->attempt.open || model->now.on_mains || model->now.on_chademo)
        watch_charger(detector, *time, after_gap ? UNKNOWN : seconds_of(elapsed_us));
    watch_stops(detector, *time, after_gap);
    watch_supply(detector, *time);
}
