/* Builds the view from frames, notes and the pipeline's values. */
#include "internal.h"

#include "mievlog/base/clock.h"

#include <string.h>

#define WARNING_US (20 * SECOND)
#define RATE_WINDOW_US (2 * SECOND)
/* The shortest real time between two copies of the values. No number can be read faster. */
#define TAKE_EVERY_US (90 * MILLISECOND)
/* The assessment takes a millisecond, and changes only over minutes. */
#define ASSESS_EVERY_US (900 * MILLISECOND)

enum { DIALOGUE_WIDTH = 70 };

const char *const activity_names[ACTIVITIES] = {
    [ACTIVITY_DRIVING] = "driving",
    [ACTIVITY_CHARGING] = "charging",
    [ACTIVITY_PARKED] = "parked",
    [ACTIVITY_ASLEEP] = "asleep",
};

struct view *view_new(const struct table *table, const struct columns *columns)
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
    view->age_s = UNKNOWN;
    capacity_init(&view->capacity);
    charge_view_init(&view->charge);
    cells_view_init(&view->cells);
    figures_fill(view, columns);
    return view;
}

static void list_frame(struct view *view, const struct frame *frame, size_t message_index)
{
    size_t at = view->frame_count++;
    for (; at > 0; at--) {
        const struct shown_frame *before = &view->frames[at - 1];
        if (before->frame.id < frame->id ||
            (before->frame.id == frame->id && before->message_index < message_index))
            break;
        view->frames[at] = *before;
        view->place_of_message[before->message_index]++;
    }
    view->frames[at] = (struct shown_frame){.frame = *frame, .message_index = message_index};
    for (size_t i = 0; i < FRAME_BYTES; i++)
        view->frames[at].changed_us[i] = NEVER;
    view->place_of_message[message_index] = (uint16_t)(at + 1);
}

void view_add_frame(struct view *view, struct pipeline *pipeline, const struct frame *frame,
                    size_t message_index)
{
    last_values_follow(&view->last, pipeline);
    if (pipeline->model && pipeline->model->tick.time.us != view->tick_us) {
        view->tick_us = pipeline->model->tick.time.us;
        charge_view_follow(&view->charge, pipeline->model);
        cells_view_follow(&view->cells, pipeline->model);
    }
    if (!view->place_of_message[message_index]) {
        if (view->frame_count < SHOWN_FRAMES)
            list_frame(view, frame, message_index);
        return;
    }
    struct shown_frame *shown = &view->frames[view->place_of_message[message_index] - 1];
    for (size_t i = 0; i < frame->length; i++)
        if (frame->data[i] != shown->frame.data[i])
            shown->changed_us[i] = frame->time.us;
    shown->frame = *frame;
}

/* The count of past warnings if `text` is not among them. */
static size_t find_past_warning(const struct view *view, const char *text)
{
    size_t at = 0;
    while (at < view->past_warning_count && strcmp(view->past_warnings[at].text, text) != 0)
        at++;
    return at;
}

void view_add_past_warning(struct view *view, struct stamp time, const char *text)
{
    struct past_warning *list = view->past_warnings;
    struct past_warning warning = {.time = time, .count = 1};
    text_sanitize(span_of(text), warning.text, sizeof warning.text);
    size_t at = find_past_warning(view, warning.text);
    if (at < view->past_warning_count)
        warning.count += list[at].count;
    else if (at < PAST_WARNINGS)
        view->past_warning_count++;
    else
        at--;
    memmove(list + 1, list, at * sizeof *list);
    list[0] = warning;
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
        view_add_past_warning(view, time, text);
    }
}

static void take_model(struct view *view, const struct model *model)
{
    for (size_t slot = 0; slot < CELL_SLOTS; slot++) {
        view->cell_signals[slot] =
            pack_has_cell(model->pack, slot) ? model->pack->cell_signals[slot] : NOT_FOUND;
        view->cell_numbers[slot] = pack_cell_number(model->pack, slot);
    }
    cells_view_follow(&view->cells, model);
    view->nmc = model->settings.chemistry == CHEMISTRY_NMC;
    view->capacity = model->capacity;
    view->rest_us = model_rest_us(model);
}

/* A car that cannot be heard counts as asleep. */
static enum activity find_activity(const struct model *model, const struct view *view)
{
    if (view->source.link == STATE_ASLEEP || view->source.link == STATE_LOST)
        return ACTIVITY_ASLEEP;
    return view_is_live(view) ? activity_at_tick(model, view->time.us) : ACTIVITIES;
}

static const char *most_urgent_warning(const struct view *view, const struct alerts *alerts)
{
    const int64_t now_us = view->source.now_us;
    for (enum alert alert = 0; alert < ALERTS; alert++)
        if (alert_active(alerts, alert, now_us))
            return alerts->text[alert];
    return now_us - view->warned_us < WARNING_US ? view->noted_warning : "";
}

/* An error and a foreign bus are not raised at one moment as the others are, so they enter the
 * history here. */
static void choose_warning(struct view *view, const struct car *car, const struct alerts *alerts,
                           const char *error)
{
    const char *lasting = error[0] ? error : car->foreign_count ? car->foreign_text : NULL;
    text_sanitize(span_of(lasting ? lasting : most_urgent_warning(view, alerts)), view->warning,
                  sizeof view->warning);
    if (lasting && find_past_warning(view, view->warning) == view->past_warning_count)
        view_add_past_warning(view, view->time, view->warning);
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
    choose_warning(view, &pipeline->car, alerts, error);
    if (real_us - view->taken_us < TAKE_EVERY_US)
        return;
    view->taken_us = real_us;
    last_values_take(&view->last, pipeline);
    if (pipeline->model)
        take_model(view, pipeline->model);
    last_values_age(&view->last, pipeline, view->source.now_us, view_is_live(view));
    if (pipeline->health && real_us - view->assessed_us >= ASSESS_EVERY_US) {
        view->assessed_us = real_us;
        health_page_fill(&view->health, pipeline, miles);
    }
    /* Any frame of a car that is awake counts, as a slow dongle hears the current only in turn. */
    const int64_t heard_us = view->last.all_stale ? view->last.heard.us : view->time.us;
    if (view->last.heard.kind != STAMP_NONE)
        view->age_s = fmax(seconds_of(view->source.now_us - heard_us), 0);
    figures_fill(view, pipeline->options.columns);
}
