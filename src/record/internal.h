/* What the files of record/ call in each other. */
#ifndef MIEVLOG_RECORD_INTERNAL_H
#define MIEVLOG_RECORD_INTERNAL_H

#include "mievlog/record/pipeline.h"

/* Bits that say what to do with a message: decode it later or at once, and pass it to the model, to
 * health or to the event detector. A message without signals has none. */
enum role { ROLE_LATER = 1, ROLE_AT_ONCE = 2, ROLE_CURRENT = 4, ROLE_HEALTH = 8, ROLE_CELLS = 16 };

void assign_roles(const struct pipeline *pipeline);

int64_t frame_period_us(const struct table *table, const struct frame *frame);

/* Fills in a computed column. False if there is none: a ledger lacks the item, or the table lacks
 * the cell. */
bool describe_quantity(size_t quantity, const struct table *table, struct column *column);

#endif
