/* Unpacks a stream if it is gzip, and passes it through if it is not. */
#ifndef MIEVLOG_INPUT_GUNZIP_H
#define MIEVLOG_INPUT_GUNZIP_H

#define ZLIB_CONST
#include <zlib.h>

#include "mievlog/base/transcode.h"

/* Start from zeros but for the consumer. */
struct gunzip {
    text_consumer *consume;
    void *context;
    enum { GUNZIP_UNDECIDED, GUNZIP_HALF_MAGIC, GUNZIP_PLAIN, GUNZIP_INSIDE, GUNZIP_BETWEEN } state;
    const char *trouble; /* Why it stopped, unless the consumer stopped it. */
    z_stream stream;
};

bool gunzip_feed(struct gunzip *gunzip, struct span bytes);
/* False if the stream ends too soon. */
bool gunzip_finish(struct gunzip *gunzip);
void gunzip_free(struct gunzip *gunzip);

#endif
