/* Writes to a file descriptor from a thread of its own, so that its caller never waits for it. */
#ifndef MIEVLOG_LIVE_WRITE_SPOOL_H
#define MIEVLOG_LIVE_WRITE_SPOOL_H

#include <stdint.h>

#include "mievlog/base/sink.h"

struct spool_status {
    int error;   /* Of the last write that failed. Those to a file are retried. */
    bool closed; /* The reader of the pipe, or the terminal, has gone. That is not a failure. */
    uint64_t dropped_lines;
};

/* Opens `sink`, which takes whole lines. When more than `limit` bytes are waiting, lines are
 * dropped and counted. With `may_wait` the caller waits instead, while the writes make progress. */
void spool_open(struct sink *sink, int fd, size_t limit, bool may_wait);
struct spool_status spool_flush(struct sink *sink);
/* Writes out what is left, waiting for as long as the writes make progress. The descriptor stays
 * open. */
struct spool_status spool_close(struct sink *sink);

#endif
