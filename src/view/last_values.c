/* Keeps the last known values for the view after the pipeline has dropped them. A car that
 * shuts down sends frames marked invalid and then falls silent, which is just when its driver looks
 * at the charge and the range. */
#include "mievlog/view/last_values.h"

#include <stdlib.h>

/* A broadcast value is stale after this long. A plain ELM327, which listens to the ids in turn,
 * gets each of them within five seconds. */
#define STALE_US (8 * SECOND)
/* How long a value is kept while the car stays awake without it. A real car's shutdown takes 10 s,
 * and its units need not stop together. */
#define KEEP_US (30 * SECOND)
#define FOLLOW_US (500 * MILLISECOND)

void last_values_init(struct last_values *last)
{
    *last = (struct last_values){.heard.kind = STAMP_NONE, .taken_us = NEVER};
    for (size_t i = 0; i < COLUMN_LIMIT; i++) {
        last->values[i] = UNKNOWN;
        last->known_us[i] = NEVER;
    }
}

/* A requested value, which has a longer life, is overdue after half of that life. */
static bool is_overdue(const struct car *car, int signal, int64_t now_us)
{
    const struct reading *reading = &car->readings[signal];
    const int64_t life_us = reading->until_us - reading->time_us;
    return now_us - car_heard_us(car, signal) > (life_us > MINUTE ? life_us / 2 : STALE_US);
}

static bool is_signal_stale(const struct last_values *last, const struct car *car, int signal,
                            int64_t now_us)
{
    return last->kept[signal] || is_overdue(car, signal, now_us);
}

/* The model goes on using an input for about a minute after it was last heard. */
enum { BY_SPEED = 1, BY_LEVEL = 2, BY_RANGE = 4 };

static const uint8_t quantity_inputs[Q_LEDGERS] = {
    [Q_TRUE_SPEED] = BY_SPEED,
    [Q_DISTANCE] = BY_SPEED,
    [Q_CHARGER_KM] = BY_SPEED,
    [Q_AVG_SPEED] = BY_SPEED,
    [Q_NEEDED_KM] = BY_SPEED | BY_RANGE,
    [Q_RANGE_MARGIN] = BY_SPEED | BY_RANGE,
    [Q_SUGGESTED_SPEED] = BY_LEVEL | BY_RANGE,
    [Q_LIMITED_RANGE] = BY_LEVEL | BY_RANGE,
    [Q_LIMITED_SPEED] = BY_LEVEL | BY_RANGE,
    [Q_LIMITED_MARGIN] = BY_SPEED | BY_LEVEL | BY_RANGE,
    [Q_MINUTES_TO_80] = BY_LEVEL,
    [Q_MINUTES_TO_FULL] = BY_LEVEL,
};

static const uint8_t ledger_inputs[LEDGER_ITEMS] = {
    [ITEM_AH] = BY_LEVEL,    [ITEM_SOC] = BY_LEVEL,   [ITEM_WH] = BY_LEVEL,
    [ITEM_RANGE] = BY_LEVEL, [ITEM_WH_KM] = BY_SPEED,
};

/* The model takes the first of `names` that has a value. What it never had cannot be stale. */
static bool is_input_stale(const struct last_values *last, const struct car *car,
                           const char *const *names, int64_t now_us)
{
    bool was_known = false;
    for (; *names; names++) {
        const int signal = table_signal(car->table, *names);
        if (signal != NOT_FOUND && !last->kept[signal])
            return is_overdue(car, signal, now_us);
        was_known |= signal != NOT_FOUND && last->known_us[signal] != NEVER;
    }
    return was_known;
}

static unsigned stale_inputs(const struct last_values *last, const struct car *car, int64_t now_us)
{
    static const char *const speed[] = {"Speed", "Speed1", "Speed3", "SpeedShown", NULL};
    static const char *const level[] = {"SoC1", NULL};
    static const char *const range[] = {"RestRange", NULL};
    return (is_input_stale(last, car, speed, now_us) ? BY_SPEED : 0) |
           (is_input_stale(last, car, level, now_us) ? BY_LEVEL : 0) |
           (is_input_stale(last, car, range, now_us) ? BY_RANGE : 0);
}

/* A computed column is stale with the battery current, and with any of its inputs. */
static void find_stale(const struct last_values *last, const struct pipeline *pipeline,
                       int64_t now_us, bool stale[COLUMN_LIMIT])
{
    const struct car *car = &pipeline->car;
    const size_t signals = car->table->signal_count;
    const unsigned inputs = stale_inputs(last, car, now_us);
    for (size_t i = 0; i < signals; i++)
        stale[i] = is_signal_stale(last, car, (int)i, now_us);
    for (size_t q = 0; signals + q < pipeline->options.columns->count; q++) {
        const unsigned used = q < Q_LEDGERS ? quantity_inputs[q]
                              : q < Q_CELLS ? ledger_inputs[(q - Q_LEDGERS) % LEDGER_ITEMS]
                                            : 0;
        stale[signals + q] =
            last->kept[signals + q] || stale[pipeline->model->amps_signal] || used & inputs;
    }
}

/* A car is awake while it sends its current, and another battery system while it sends anything. */
static bool is_awake(const struct last_values *last, const struct pipeline *pipeline,
                     int64_t now_us)
{
    const struct model *model = pipeline->model;
    return pipeline->frames &&
           (!model || !is_signal_stale(last, &pipeline->car, model->amps_signal, now_us));
}

static void take_signals(struct last_values *last, const struct car *car)
{
    for (size_t i = 0; i < car->table->signal_count; i++) {
        const char *text = car_text(car, (int)i);
        if (text)
            span_copy(span_of(text), last->texts[car->table->signals[i].text_index], TEXT_SIZE);
        if (car->absent[i])
            last->values[i] = UNKNOWN;
    }
}

static void note_awake(struct last_values *last, const struct pipeline *pipeline)
{
    last->heard = pipeline->now;
    if (pipeline->model)
        last->heard.us = car_heard_us(&pipeline->car, pipeline->model->amps_signal);
    find_stale(last, pipeline, last->heard.us, last->was_stale);
    for (size_t i = 0; i < pipeline->options.columns->count; i++)
        if (last->kept[i] && llabs(pipeline->now.us - last->known_us[i]) > KEEP_US)
            last->values[i] = UNKNOWN;
}

void last_values_take(struct last_values *last, struct pipeline *pipeline)
{
    double values[COLUMN_LIMIT];
    pipeline_snapshot(pipeline, values);
    last->taken_us = pipeline->now.us;
    for (size_t i = 0; i < pipeline->options.columns->count; i++) {
        last->kept[i] = !known(values[i]);
        if (last->kept[i])
            continue;
        last->values[i] = values[i];
        last->known_us[i] = pipeline->now.us;
    }
    take_signals(last, &pipeline->car);
    if (is_awake(last, pipeline, pipeline->now.us))
        note_awake(last, pipeline);
}

void last_values_follow(struct last_values *last, struct pipeline *pipeline)
{
    if (llabs(pipeline->now.us - last->taken_us) >= FOLLOW_US)
        last_values_take(last, pipeline);
}

void last_values_age(struct last_values *last, const struct pipeline *pipeline, int64_t now_us,
                     bool flowing)
{
    /* A log without the current has no waking moment to go back to. */
    last->all_stale =
        !flowing || (last->heard.kind != STAMP_NONE && !is_awake(last, pipeline, now_us));
    find_stale(last, pipeline, now_us, last->stale);
    for (size_t i = 0; i < pipeline->options.columns->count; i++)
        last->stale[i] |= last->all_stale;
}

double last_values_comparable(const struct last_values *last, int column)
{
    if (column == NOT_FOUND || (last->all_stale ? last->was_stale : last->stale)[column])
        return UNKNOWN;
    return last->values[column];
}
