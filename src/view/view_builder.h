/* Keeps a view up to date, for outputs.c. */
#ifndef MIEVLOG_VIEW_VIEW_BUILDER_H
#define MIEVLOG_VIEW_VIEW_BUILDER_H

#include "mievlog/view/view.h"

struct view_builder {
    struct view view;
    /* The index in view.frames plus one, or 0 if the slot is not listed. */
    uint16_t place_of_slot[MESSAGE_LIMIT + CAN_IDS];
    char warning[NOTE_SIZE];
    int64_t warned_us, counted_us; /* On the frames' clock. */
    int64_t taken_us, assessed_us; /* On the monotonic clock. */
    uint64_t counted_frames;
};

struct view_builder *view_builder_new(const struct table *table);
/* Call it before the pipeline decodes the frame. */
void view_add_frame(struct view_builder *builder, struct pipeline *pipeline,
                    const struct frame *frame, size_t slot);
void view_add_note(struct view_builder *builder, struct stamp time, const char *text, bool warning);
/* Fills in all that follows from `view.source` and the pipeline. An `error` takes the warning
 * line. */
void view_update(struct view_builder *builder, struct pipeline *pipeline,
                 const struct alerts *alerts, const char *error, bool miles);

#endif
