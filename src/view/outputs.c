/* The list of open outputs, and the calls that go to each of them. */
#include "mievlog/view/output.h"

#include <stdlib.h>

void outputs_init(struct outputs *outputs, const struct context *context)
{
    *outputs = (struct outputs){
        .context = context,
        .controls = {.distance_km = UNKNOWN, .miles = context->settings->units == UNITS_MILES},
        .view = view_new(context->table, &context->columns),
    };
}

void *outputs_open(struct outputs *outputs, const struct output *output, struct error *error)
{
    error->text[0] = '\0';
    void *self = output->open(outputs, error);
    if (!self)
        return NULL;
    outputs->list[outputs->count++] = (struct open_output){output, self};
    outputs->shows_values |= output->shows_values;
    outputs->has_screen |= output->is_screen;
    return self;
}

void outputs_frame(void *context, const struct frame *frame, size_t message_index)
{
    struct outputs *outputs = context;
    if (outputs->has_screen)
        view_add_frame(outputs->view, outputs->pipeline, frame, message_index);
    for (size_t i = 0; i < outputs->count; i++)
        if (outputs->list[i].output->frame)
            outputs->list[i].output->frame(outputs->list[i].self, frame, message_index);
}

static void on_record(void *context, const struct record *record)
{
    struct outputs *outputs = context;
    for (size_t i = 0; i < outputs->count; i++)
        if (outputs->list[i].output->record)
            outputs->list[i].output->record(outputs->list[i].self, record);
}

void outputs_start(struct outputs *outputs, struct pipeline *pipeline,
                   struct pipeline_options options)
{
    options.follow_health |=
        outputs->has_screen || selection_needs_health(options.columns, outputs->selection);
    pipeline_init(pipeline, &options);
    pipeline->output = (struct pipeline_output){outputs, outputs_frame, on_record};
    outputs->pipeline = pipeline;
}

void outputs_show(struct outputs *outputs, const struct source_status *source,
                  const char *recording, const char *error)
{
    struct view *view = outputs->view;
    if (source->link != view->source.link || source->ended != view->source.ended)
        view->taken_us = NEVER;
    view->source = *source;
    if (outputs->shows_values) {
        text_sanitize(span_of(recording), view->recording, sizeof view->recording);
        view_update(view, outputs->pipeline, &outputs->alerts, error, outputs->controls.miles);
    }
    for (size_t i = 0; i < outputs->count; i++)
        if (outputs->list[i].output->view)
            outputs->list[i].output->view(outputs->list[i].self, view);
}

void outputs_note(struct outputs *outputs, enum note_kind kind, const char *format, ...)
{
    char text[MESSAGE_SIZE];
    va_list arguments;
    va_start(arguments, format);
    text_vformat_sanitized(text, sizeof text, format, arguments);
    va_end(arguments);
    if (outputs->shows_values && kind != NOTE_FOR_FILE)
        view_add_note(outputs->view, outputs->now, text, kind == NOTE_WARNING);
    for (size_t i = 0; i < outputs->count; i++)
        if (outputs->list[i].output->note)
            outputs->list[i].output->note(outputs->list[i].self, outputs->now, kind, text);
}

double outputs_take_distance(struct outputs *outputs)
{
    const double km = atomic_exchange(&outputs->controls.distance_km, UNKNOWN);
    if (outputs->pipeline->model && known(km))
        model_set_distance(outputs->pipeline->model, km);
    return km;
}

/* The output leaves the list first, so that the notes of its `close` go only to the others. */
bool outputs_close(struct outputs *outputs, const struct output *output)
{
    for (size_t i = 0; i < outputs->count; i++) {
        if (outputs->list[i].output != output)
            continue;
        void *self = outputs->list[i].self;
        outputs->list[i] = outputs->list[--outputs->count];
        return !output->close || output->close(self);
    }
    return true;
}

void outputs_free(struct outputs *outputs)
{
    if (outputs->pipeline)
        pipeline_free(outputs->pipeline);
    free(outputs->view);
}
