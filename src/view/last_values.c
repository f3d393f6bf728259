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
    for (size_t i = 0; i < COLUMN_LIMIT; i++)
        last->values[i] = UNKNOWN;
}

/* A requested value, which has a longer life, is overdue after half of that life. */
static bool is_overdue(const struct car *car, int signal, int64_t now_us)
{
    const struct reading *reading = &car->readings[signal];
    const int64_t life_us = reading->until_us - reading->time_us;
    return now_us - car_heard_us(car, signal) > (life_us > MINUTE ? life_us / 2 : STALE_US);
}

/* A computed column is stale whenever the battery current is. */
static bool is_stale(const struct last_values *last, const struct pipeline *pipeline, size_t column,
                     int64_t now_us)
{
    const int signal =
        column < pipeline->options.table->signal_count ? (int)column : pipeline->model->amps_signal;
    return last->kept[column] || last->kept[signal] || is_overdue(&pipeline->car, signal, now_us);
}

/* A car is awake while it sends its current, and another battery system while it sends anything. */
static bool is_awake(const struct last_values *last, const struct pipeline *pipeline,
                     int64_t now_us)
{
    const struct model *model = pipeline->model;
    return pipeline->frames &&
           (!model || !is_stale(last, pipeline, (size_t)model->amps_signal, now_us));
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
    for (size_t i = 0; i < pipeline->options.columns->count; i++) {
        last->was_stale[i] = is_stale(last, pipeline, i, last->heard.us);
        if (last->kept[i] && llabs(pipeline->now.us - last->known_us[i]) > KEEP_US)
            last->values[i] = UNKNOWN;
    }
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
    for (size_t i = 0; i < pipeline->options.columns->count; i++)
        last->stale[i] = last->all_stale || is_stale(last, pipeline, i, now_us);
}

double last_values_comparable(const struct last_values *last, int column)
{
    if (column == NOT_FOUND || (last->all_stale ? last->was_stale : last->stale)[column])
        return UNKNOWN;
    return last->values[column];
}
