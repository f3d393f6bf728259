/* Drops repeated frames from a live log. The whole bus takes 300 MB an hour, mostly in repeats.
 * Keeping the changes, and one frame a second, takes 35 MB. */
#include "mievlog/record/thinning.h"

#include <stdlib.h>

void thinner_init(struct thinner *thinner, const struct table *table)
{
    *thinner = (struct thinner){table, must_alloc(message_indexes(table), sizeof *thinner->kept)};
}

void thinner_free(struct thinner *thinner)
{
    free(thinner->kept);
}

bool thinner_keeps(struct thinner *thinner, const struct frame *frame)
{
    const struct table *table = thinner->table;
    const struct message *message = table_frame(table, frame->id);
    struct frame *kept = &thinner->kept[message_index_of(table, frame)];
    const int64_t age_us = frame->time.us - kept->time.us;
    const bool differs =
        frame->length != kept->length || memcmp(frame->data, kept->data, frame->length) != 0;
    const bool vital = message && message->priority == TOP_PRIORITY;
    if (!table->reply_index_of_id[frame->id] && age_us < SECOND &&
        !(differs && (vital || age_us >= 100 * MILLISECOND)))
        return false;
    *kept = *frame;
    return true;
}
