/* Makes a gzip stream, piece by piece. */
#ifndef MIEVLOG_BASE_PACKER_H
#define MIEVLOG_BASE_PACKER_H

#include "mievlog/base/text.h"

enum packing {
    PACK_ON,
    PACK_READABLE, /* All so far can be unpacked, even if nothing follows. */
    PACK_END,
};

/* A log that is being recorded comes slowly, and is worth packing hard. */
struct packer *packer_new(bool hard);
/* The result lasts until the next call. */
struct span packer_pack(struct packer *packer, struct span bytes, enum packing packing);
void packer_free(struct packer *packer);

#endif
