/* gzip through zlib. */
#include "mievlog/base/packer.h"

#include <stdlib.h>

#define ZLIB_CONST
#include <zlib.h>

#include "mievlog/base/error.h"

enum { GZIP_WINDOW = MAX_WBITS + 16, MEMORY_LEVEL = 8, LEAST_ROOM = 4096 };

struct packer {
    z_stream stream;
    char *packed;
    size_t capacity;
};

static voidpf allocate(voidpf context, uInt count, uInt size)
{
    (void)context;
    return must_alloc(count, size);
}

struct packer *packer_new(bool hard)
{
    struct packer *packer = must_alloc(1, sizeof *packer);
    packer->stream.zalloc = allocate;
    /* With memory assured, only wrong arguments could make it fail. */
    (void)deflateInit2(&packer->stream, hard ? Z_BEST_COMPRESSION : Z_DEFAULT_COMPRESSION,
                       Z_DEFLATED, GZIP_WINDOW, MEMORY_LEVEL, Z_DEFAULT_STRATEGY);
    return packer;
}

struct span packer_pack(struct packer *packer, struct span bytes, enum packing packing)
{
    static const int flushes[] = {Z_NO_FLUSH, Z_SYNC_FLUSH, Z_FINISH};
    z_stream *stream = &packer->stream;
    size_t size = 0;
    stream->next_in = (const Bytef *)bytes.at;
    stream->avail_in = (uInt)bytes.size;
    do {
        if (packer->capacity - size < LEAST_ROOM) {
            packer->capacity = 2 * packer->capacity + LEAST_ROOM;
            packer->packed = must_resize(packer->packed, packer->capacity, 1);
        }
        stream->next_out = (Bytef *)packer->packed + size;
        stream->avail_out = (uInt)(packer->capacity - size);
        (void)deflate(stream, flushes[packing]);
        size = packer->capacity - stream->avail_out;
    } while (!stream->avail_out);
    return (struct span){packer->packed, size};
}

void packer_free(struct packer *packer)
{
    if (!packer)
        return;
    deflateEnd(&packer->stream);
    free(packer->packed);
    free(packer);
}
