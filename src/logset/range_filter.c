/* Applies --from and --to within a log: to what goes into the pipeline, or to what comes out. */
#include "internal.h"

bool is_shown(struct reading_job *job, const struct stamp *time)
{
    const bool shown = is_in_range(&job->context->settings->range, time);
    job->is_outside_range &= !shown;
    return shown;
}

static void pass_frame(void *context, const struct frame *frame, size_t message_index)
{
    struct reading_job *job = context;
    if (is_shown(job, &frame->time))
        job->output.on_frame(job->output.context, frame, message_index);
}

static void pass_record(void *context, const struct record *record)
{
    struct reading_job *job = context;
    if (is_shown(job, &record->time))
        job->output.on_record(job->output.context, record);
}

bool begin_range(struct reading_job *job)
{
    struct pipeline_output *output = &job->pipeline->output;
    job->is_outside_range = job->context->settings->range.is_set && job->range_use != RANGE_IGNORED;
    if (job->is_outside_range && job->range_use == RANGE_OF_OUTPUT) {
        job->output = *output;
        *output = (struct pipeline_output){job, output->on_frame ? pass_frame : NULL,
                                           output->on_record ? pass_record : NULL};
    }
    return job->is_outside_range;
}

static bool is_input_wanted(struct reading_job *job, const struct stamp *time)
{
    const struct stamp placed =
        time->kind == STAMP_RELATIVE ? place_in_time(job->pipeline, *time, 0, 0) : *time;
    job->is_past_range = is_after_range(&job->context->settings->range, &placed);
    return time->kind != STAMP_NONE && is_shown(job, &placed);
}

/* The first frame after the range is decoded too, since it decides whether a record is due. */
static bool is_needed_for_output(struct reading_job *job, const struct stamp *time)
{
    const struct time_range *range = &job->context->settings->range;
    job->is_past_range = is_after_range(range, &job->pipeline->now) &&
                         (time->kind != STAMP_DATED || is_after_range(range, time));
    return !job->is_past_range;
}

bool is_wanted(struct reading_job *job, const struct stamp *time)
{
    if (job->context->settings->range.is_set &&
        ((job->range_use == RANGE_OF_INPUT && !is_input_wanted(job, time)) ||
         (job->range_use == RANGE_OF_OUTPUT && !is_needed_for_output(job, time))))
        return false;
    return !job->wants_time || job->wants_time(job->owner, time);
}
