/* Writes to a file descriptor from a thread of its own, so that its caller never waits for it. */
#ifndef MIEVLOG_LIVE_WRITE_SPOOL_H
#define MIEVLOG_LIVE_WRITE_SPOOL_H

#include "../worker.h"
#include "mievlog/base/sink.h"

struct spool {
    struct sink sink; /* Takes whole lines. */
    uint64_t dropped_lines;
    _Atomic int error; /* Of the last write that failed. Those to a file are retried. */

    /* The rest is for spool.c alone. */
    int fd;
    size_t limit;
    bool is_file, may_wait;
    size_t unfinished_line; /* Bytes written since the last line end. */
    struct worker worker;
    _Atomic uint64_t unwritten_lines;
    _Atomic bool failing;
};

/* When more than `limit` bytes are waiting, lines are dropped and counted. With `may_wait` the
 * caller waits instead, while the writes make progress. */
void spool_open(struct spool *spool, int fd, size_t limit, bool may_wait);
/* Whether `error` means that the pipe's reader, or the terminal, has gone. That is no failure. */
bool spool_lost_reader(const struct spool *spool, int error);
/* Writes out what is left, waiting for as long as the writes make progress. The descriptor stays
 * open. False if the thread is stuck, and `spool` must then not be freed. */
bool spool_close(struct spool *spool);

#endif
