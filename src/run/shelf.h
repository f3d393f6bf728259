/* Keeps archives and pipes open between the listing of their logs and the reading. */
#ifndef MIEVLOG_RUN_SHELF_H
#define MIEVLOG_RUN_SHELF_H

#include "mievlog/run/logs.h"

struct shelf *shelf_new(void);
void shelf_free(struct shelf *shelf);
/* `kept` is a source that cannot be opened again by its path, or NULL. The shelf closes it. */
struct bundle *shelf_add(struct shelf *shelf, const char *path, struct source *kept);

#endif
