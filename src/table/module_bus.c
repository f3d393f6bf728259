/* Tells a log of the modules' bus from the times at which ids were last heard. Those are kept
 * anyway, so it costs nothing for each frame. */
#include "mievlog/table/module_bus.h"

bool heard_only_module_bus(const struct table *table, const int64_t *heard_us, int64_t since_us)
{
    for (size_t message_index = 0; message_index < table->message_count; message_index++)
        if (heard_us[message_index] > since_us)
            return false;
    bool heard = false;
    for (uint16_t id = 0x600; id <= 0x6FF; id++) {
        if (heard_us[message_index_of(table, &(struct frame){.id = id})] <= since_us)
            continue;
        if (!is_module_id(id))
            return false;
        heard = true;
    }
    return heard;
}
