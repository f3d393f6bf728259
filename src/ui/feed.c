/* The feeding thread's side of the dashboard. It builds the scene from frames, messages and the
 * pipeline's values. It copies the scene for the drawing thread only if the lock is free, so a slow
 * terminal never holds up the recording. */
#include "scene.h"

#include <stdlib.h>
#include <string.h>

#define WARNING_US (20 * SECOND)
#define RATE_WINDOW_US (2 * SECOND)

enum { DIALOGUE_WIDTH = 70 };
/* The findings are worked out at every sixth dashboard_publish, about once a second. That takes a
 * millisecond, and they change only over minutes. */
enum { FINDINGS_EVERY = 6 };

void feed_init(struct feed *feed, const struct table *table, double speed)
{
    struct scene *scene = &feed->working;
    pthread_mutex_init(&feed->lock, NULL);
    feed->warned_us = feed->counted_us = NEVER;
    feed->typed_km = UNKNOWN;
    feed->speed = speed;
    last_values_init(&scene->last);
    for (size_t slot = 0; slot < CELL_SLOTS; slot++) {
        scene->cell_signals[slot] = cell_signal(table, "Cell", slot);
        scene->balancing_signals[slot] = cell_signal(table, "Balancing", slot);
    }
    for (size_t slot = 0; slot < SENSOR_SLOTS; slot++)
        scene->sensor_signals[slot] = sensor_signal(table, slot);
    scene->time.kind = STAMP_NONE;
    capacity_init(&scene->capacity);
    feed->shown = *scene;
}

static void list_frame(struct feed *feed, const struct frame *frame, size_t slot)
{
    struct scene *scene = &feed->working;
    size_t at = scene->frame_count++;
    for (; at > 0; at--) {
        const struct shown_frame *before = &scene->frames[at - 1];
        if (before->frame.id < frame->id || (before->frame.id == frame->id && before->slot < slot))
            break;
        scene->frames[at] = *before;
        feed->place_of_slot[before->slot]++;
    }
    scene->frames[at] = (struct shown_frame){.frame = *frame, .slot = slot};
    for (size_t i = 0; i < FRAME_BYTES; i++)
        scene->frames[at].changed_us[i] = NEVER;
    feed->place_of_slot[slot] = (uint16_t)(at + 1);
}

void dashboard_frame(struct dashboard *dashboard, struct pipeline *pipeline,
                     const struct frame *frame, size_t slot)
{
    struct feed *feed = dashboard_feed(dashboard);
    last_values_follow(&feed->working.last, pipeline);
    if (!feed->place_of_slot[slot]) {
        if (feed->working.frame_count < SHOWN_FRAMES)
            list_frame(feed, frame, slot);
        return;
    }
    struct shown_frame *shown = &feed->working.frames[feed->place_of_slot[slot] - 1];
    for (size_t i = 0; i < frame->length; i++)
        if (frame->data[i] != shown->frame.data[i])
            shown->changed_us[i] = frame->time.us;
    shown->frame = *frame;
}

void dashboard_note(struct dashboard *dashboard, struct stamp time, const char *text, bool warning)
{
    struct feed *feed = dashboard_feed(dashboard);
    const struct civil at = stamp_to_civil(time);
    char lead[16];
    text_format(lead, sizeof lead, "%02d:%02d:%02d", at.hour, at.minute, at.second);
    /* A long message is wrapped, so that all of it can be read on a terminal of 80 columns. */
    for (struct span rest = span_of(text); rest.size; lead[0] = '\0') {
        const char *blank =
            rest.size > DIALOGUE_WIDTH ? memrchr(rest.at, ' ', DIALOGUE_WIDTH) : NULL;
        const size_t size = blank ? (size_t)(blank - rest.at) : rest.size;
        text_format(feed->working.dialogue[feed->working.dialogue_count++ % DIALOGUE_LINES],
                    NOTE_SIZE, "%-9s%.*s", lead, (int)size, rest.at);
        rest = span_from(rest, size + 1);
    }
    if (warning) {
        text_format(feed->warning, sizeof feed->warning, "%s", text);
        feed->warned_us = time.us;
    }
}

static void take_model(struct scene *scene, const struct model *model)
{
    for (size_t slot = 0; slot < CELL_SLOTS; slot++) {
        scene->cell_signals[slot] =
            pack_has_cell(model->pack, slot) ? model->pack->cell_signals[slot] : NOT_FOUND;
        scene->cell_numbers[slot] = pack_cell_number(model->pack, slot);
    }
    scene->nmc = model->settings.chemistry == CHEMISTRY_NMC;
    scene->capacity = model->capacity;
    scene->rest_us = model_rest_us(model);
}

static const char *most_urgent_warning(const struct feed *feed, const struct car *car,
                                       const struct alerts *alerts,
                                       const struct dashboard_status *status)
{
    if (status->error)
        return status->error;
    if (car->foreign_count)
        return car->foreign_text;
    for (enum alert alert = 0; alert < ALERTS; alert++)
        if (alert_active(alerts, alert, status->now_us))
            return alerts->text[alert];
    return status->now_us - feed->warned_us < WARNING_US ? feed->warning : "";
}

static void count_frames(struct feed *feed, const struct dashboard_status *status)
{
    const int64_t span_us = status->now_us - feed->counted_us;
    if (span_us >= 0 && span_us < RATE_WINDOW_US)
        return;
    feed->working.frames_per_s =
        or_else(ratio((double)(status->frames - feed->counted_frames), seconds_of(span_us)), 0);
    feed->counted_us = status->now_us;
    feed->counted_frames = status->frames;
}

double dashboard_publish(struct dashboard *dashboard, struct pipeline *pipeline,
                         const struct alerts *alerts, const struct dashboard_status *status)
{
    struct feed *feed = dashboard_feed(dashboard);
    struct scene *scene = &feed->working;
    const double typed_km = atomic_exchange(&feed->typed_km, UNKNOWN);
    scene->now_us = status->now_us;
    scene->flowing = status->flowing;
    if (pipeline->frames)
        scene->time = pipeline->now;
    if (pipeline->model && known(typed_km))
        model_set_distance(pipeline->model, typed_km);
    if (pipeline->model)
        take_model(scene, pipeline->model);
    last_values_take(&scene->last, pipeline);
    last_values_age(&scene->last, pipeline, status->now_us, status->flowing);
    if (pipeline->health && feed->publications++ % FINDINGS_EVERY == 0)
        health_page_fill(&scene->health, pipeline, feed->miles);
    count_frames(feed, status);
    text_format(scene->state, sizeof scene->state, "%s", status->state);
    text_sanitize(span_of(status->recording), scene->recording, sizeof scene->recording);
    text_sanitize(span_of(most_urgent_warning(feed, &pipeline->car, alerts, status)),
                  scene->warning, sizeof scene->warning);
    if (pthread_mutex_trylock(&feed->lock) == 0) {
        feed->shown = *scene;
        pthread_mutex_unlock(&feed->lock);
    }
    return typed_km;
}
