/* Decides which live frames are written to the log, and which are dropped as repeats. */
#ifndef MIEVLOG_RECORD_THINNING_H
#define MIEVLOG_RECORD_THINNING_H

#include "mievlog/table/table.h"

struct thinner {
    const struct table *table;
    struct frame *kept; /* By message index. */
};

void thinner_init(struct thinner *thinner, const struct table *table);
void thinner_free(struct thinner *thinner);
/* A frame is kept if it differs from the last kept one like it (at most ten a second, unless
 * it has top priority), if a second has passed, or if it is a reply. */
bool thinner_keeps(struct thinner *thinner, const struct frame *frame);

#endif
