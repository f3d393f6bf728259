/* Gives a time to messages that come without a date. Relative times are shifted to the start that
 * the user gave. A message without any time is put one period after the last of its kind, which
 * spaces the records about right. */
#include "internal.h"

struct stamp place_in_time(struct pipeline *pipeline, struct stamp time, size_t message_index,
                           int64_t period_us)
{
    const struct pipeline_options *options = &pipeline->options;
    if (time.kind == STAMP_NONE) {
        const int64_t due_us = pipeline->heard_us[message_index] + period_us;
        const int64_t start_us = options->has_start ? options->start.us : 0;
        time.us = pipeline->now.us != NEVER ? pipeline->now.us : start_us;
        time.us = due_us > time.us ? due_us : time.us;
    } else if (options->has_start) {
        if (!pipeline->shifted)
            pipeline->shift_us = options->start.us - time.us;
        pipeline->shifted = true;
        time.us += pipeline->shift_us;
    }
    time.utc_offset_s = options->has_start ? options->start.utc_offset_s : 0;
    return time;
}

int64_t frame_period_us(const struct table *table, const struct frame *frame)
{
    const struct message *message = table_frame(table, frame->id);
    if (message)
        return message->period_us * (message->pages ? message->pages : 1);
    /* A reply's first frame (whose first byte is under 0x20) starts a new instant, and its other
     * frames belong to the same one. */
    return table->reply_index_of_id[frame->id] && frame->data[0] < 0x20 ? MILLISECOND : 0;
}
