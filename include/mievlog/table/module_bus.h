/* Recognises the bus inside the pack by its ids, so that a user who reads it without the table
 * `cmu` can be told. Module m sends 0x600 + 16 * m + 1 to 4, and the car's bus has none of those.
 */
#ifndef MIEVLOG_TABLE_MODULE_BUS_H
#define MIEVLOG_TABLE_MODULE_BUS_H

#include "mievlog/table/table.h"

#define MODULE_BUS_HINT "this looks like the modules' bus inside the pack; use --table cmu"

enum { FIRST_MODULE_ID = 0x611, LAST_MODULE_ID = 0x6C4 };

static inline bool is_module_id(unsigned id)
{
    return id >= FIRST_MODULE_ID && id <= LAST_MODULE_ID && id % 16 >= 1 && id % 16 <= 4;
}

/* Whether a module's id was heard after `since_us`, but no message that the table knows and no
 * other id from 600 to 6FF. Other devices use that range too, such as an Orion BMS with 6B0 and
 * 6B1. `heard_us` has the time at which each message index was last heard. */
bool heard_only_module_bus(const struct table *table, const int64_t *heard_us, int64_t since_us);

#endif
