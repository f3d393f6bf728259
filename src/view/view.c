/* Builds the view from frames, notes and the pipeline's values. */
#include "mievlog/view/view.h"

#include "mievlog/base/clock.h"

#include <string.h>

#define WARNING_US (20 * SECOND)
#define RATE_WINDOW_US (2 * SECOND)
/* The shortest real time between two copies of the values. No number can be read faster. */
#define TAKE_EVERY_US (90 * MILLISECOND)
/* The assessment takes a millisecond, and changes only over minutes. */
#define ASSESS_EVERY_US (900 * MILLISECOND)
/* The car is still driving or charging this long after the last sign of it. A slow dongle hears
 * every signal within this time. */
#define ACTIVE_US (15 * SECOND)

enum { DIALOGUE_WIDTH = 70 };

struct view *view_new(const struct table *table)
{
    struct view *view = must_alloc(1, sizeof *view);
    view->warned_us = view->counted_us = view->taken_us = view->assessed_us = NEVER;
    last_values_init(&view->last);
    for (size_t slot = 0; slot < CELL_SLOTS; slot++) {
        view->cell_signals[slot] = cell_signal(table, "Cell", slot);
        view->balancing_signals[slot] = cell_signal(table, "Balancing", slot);
    }
    for (size_t slot = 0; slot < SENSOR_SLOTS; slot++)
        view->sensor_signals[slot] = sensor_signal(table, slot);
    view->source.name = "";
    view->time.kind = STAMP_NONE;
    capacity_init(&view->capacity);
    return view;
}

static void list_frame(struct view *view, const struct frame *frame, size_t slot)
{
    size_t at = view->frame_count++;
    for (; at > 0; at--) {
        const struct shown_frame *before = &view->frames[at - 1];
        if (before->frame.id < frame->id || (before->frame.id == frame->id && before->slot < slot))
            break;
        view->frames[at] = *before;
        view->place_of_slot[before->slot]++;
    }
    view->frames[at] = (struct shown_frame){.frame = *frame, .slot = slot};
    for (size_t i = 0; i < FRAME_BYTES; i++)
        view->frames[at].changed_us[i] = NEVER;
    view->place_of_slot[slot] = (uint16_t)(at + 1);
}

void view_add_frame(struct view *view, struct pipeline *pipeline, const struct frame *frame,
                    size_t slot)
{
    last_values_follow(&view->last, pipeline);
    if (!view->place_of_slot[slot]) {
        if (view->frame_count < SHOWN_FRAMES)
            list_frame(view, frame, slot);
        return;
    }
    struct shown_frame *shown = &view->frames[view->place_of_slot[slot] - 1];
    for (size_t i = 0; i < frame->length; i++)
        if (frame->data[i] != shown->frame.data[i])
            shown->changed_us[i] = frame->time.us;
    shown->frame = *frame;
}

void view_add_note(struct view *view, struct stamp time, const char *text, bool warning)
{
    const struct civil at = stamp_to_civil(time);
    char lead[16];
    text_format(lead, sizeof lead, "%02d:%02d:%02d", at.hour, at.minute, at.second);
    /* A long message is wrapped, so that all of it can be read on a terminal of 80 columns. */
    for (struct span rest = span_of(text); rest.size; lead[0] = '\0') {
        const char *blank =
            rest.size > DIALOGUE_WIDTH ? memrchr(rest.at, ' ', DIALOGUE_WIDTH) : NULL;
        const size_t size = blank ? (size_t)(blank - rest.at) : rest.size;
        text_format(view->dialogue[view->dialogue_count++ % DIALOGUE_LINES], NOTE_SIZE, "%-9s%.*s",
                    lead, (int)size, rest.at);
        rest = span_from(rest, size + 1);
    }
    if (warning) {
        text_format(view->noted_warning, sizeof view->noted_warning, "%s", text);
        view->warned_us = time.us;
    }
}

static void take_model(struct view *view, const struct model *model)
{
    for (size_t slot = 0; slot < CELL_SLOTS; slot++) {
        view->cell_signals[slot] =
            pack_has_cell(model->pack, slot) ? model->pack->cell_signals[slot] : NOT_FOUND;
        view->cell_numbers[slot] = pack_cell_number(model->pack, slot);
    }
    view->nmc = model->settings.chemistry == CHEMISTRY_NMC;
    view->capacity = model->capacity;
    view->rest_us = model_rest_us(model);
}

/* A trip or a charge ends only many minutes after its last sign, so that sign's time counts. The
 * charger's pauses count as charging. A car that cannot be heard counts as asleep. */
static enum activity find_activity(const struct model *model, const struct view *view)
{
    const struct episode *present = &model->journey.present;
    const struct inputs *now = &model->now;
    const bool recent = view->time.us - present->end.time.us < ACTIVE_US;
    if (view->source.link == STATE_ASLEEP || view->source.link == STATE_LOST)
        return ACTIVITY_ASLEEP;
    if (!view_is_live(view) || !model->started || model->journey.gap_unjudged ||
        view->time.us - model->tick.time.us >= ACTIVE_US)
        return ACTIVITIES;
    if (present->kind == EPISODE_TRIP && recent)
        return ACTIVITY_DRIVING;
    if (present->kind > EPISODE_TRIP && (recent || now->on_mains || now->on_chademo))
        return ACTIVITY_CHARGING;
    return known(now->speed_kmh) || now->key_off || now->not_ready ? ACTIVITY_PARKED : ACTIVITIES;
}

static const char *most_urgent_warning(const struct view *view, const struct car *car,
                                       const struct alerts *alerts)
{
    const int64_t now_us = view->source.now_us;
    if (car->foreign_count)
        return car->foreign_text;
    for (enum alert alert = 0; alert < ALERTS; alert++)
        if (alert_active(alerts, alert, now_us))
            return alerts->text[alert];
    return now_us - view->warned_us < WARNING_US ? view->noted_warning : "";
}

static void count_frames(struct view *view, const struct source_status *source)
{
    const int64_t span_us = source->now_us - view->counted_us;
    if (span_us >= 0 && span_us < RATE_WINDOW_US)
        return;
    view->frames_per_s =
        or_else(ratio((double)(source->frames - view->counted_frames), seconds_of(span_us)), 0);
    view->counted_us = source->now_us;
    view->counted_frames = source->frames;
}

void view_update(struct view *view, struct pipeline *pipeline, const struct alerts *alerts,
                 const char *error, bool miles)
{
    const int64_t real_us = monotonic_us();
    if (pipeline->frames)
        view->time = pipeline->now;
    view->activity = pipeline->model ? find_activity(pipeline->model, view) : ACTIVITIES;
    count_frames(view, &view->source);
    text_sanitize(span_of(error[0] ? error : most_urgent_warning(view, &pipeline->car, alerts)),
                  view->warning, sizeof view->warning);
    if (real_us - view->taken_us < TAKE_EVERY_US)
        return;
    view->taken_us = real_us;
    if (pipeline->model)
        take_model(view, pipeline->model);
    last_values_take(&view->last, pipeline);
    last_values_age(&view->last, pipeline, view->source.now_us, view_is_live(view));
    if (pipeline->health && real_us - view->assessed_us >= ASSESS_EVERY_US) {
        view->assessed_us = real_us;
        health_page_fill(&view->health, pipeline, miles);
    }
}
