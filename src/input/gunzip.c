/* gzip through zlib. */
#include "gunzip.h"

#define MAGIC "\x1F\x8B"
enum { GZIP_WINDOW = MAX_WBITS + 16 };

static bool unpack(struct gunzip *gunzip, struct span bytes)
{
    char text[32 * 1024];
    z_stream *stream = &gunzip->stream;
    stream->next_in = (const Bytef *)bytes.at;
    stream->avail_in = (uInt)bytes.size;
    do {
        /* Members may follow each other, and a crash may have left NULs behind the last. */
        for (; gunzip->state == GUNZIP_BETWEEN && stream->avail_in && !*stream->next_in;
             stream->avail_in--)
            stream->next_in++;
        if (gunzip->state == GUNZIP_BETWEEN && !stream->avail_in)
            break;
        stream->next_out = (Bytef *)text;
        stream->avail_out = sizeof text;
        const int result = inflate(stream, Z_NO_FLUSH);
        gunzip->state =
            result == Z_STREAM_END && inflateReset(stream) == Z_OK ? GUNZIP_BETWEEN : GUNZIP_INSIDE;
        if (!gunzip->consume(gunzip->context, (struct span){text, sizeof text - stream->avail_out}))
            return false;
        if (result != Z_OK && result != Z_STREAM_END && result != Z_BUF_ERROR) {
            gunzip->trouble = "the gzip data is corrupt";
            return false;
        }
    } while (stream->avail_in || !stream->avail_out);
    return true;
}

bool gunzip_feed(struct gunzip *gunzip, struct span bytes)
{
    const struct span first = {MAGIC, 1};
    if (bytes.size && gunzip->state == GUNZIP_UNDECIDED)
        gunzip->state = span_eat(&bytes, "\x1F") ? GUNZIP_HALF_MAGIC : GUNZIP_PLAIN;
    if (!bytes.size)
        return true;
    if (gunzip->state == GUNZIP_HALF_MAGIC) {
        const bool packed =
            bytes.at[0] == MAGIC[1] && inflateInit2(&gunzip->stream, GZIP_WINDOW) == Z_OK;
        gunzip->state = packed ? GUNZIP_INSIDE : GUNZIP_PLAIN;
        if (!(packed ? unpack(gunzip, first) : gunzip->consume(gunzip->context, first)))
            return false;
    }
    return gunzip->state == GUNZIP_PLAIN ? gunzip->consume(gunzip->context, bytes)
                                         : unpack(gunzip, bytes);
}

bool gunzip_finish(struct gunzip *gunzip)
{
    if (gunzip->state == GUNZIP_INSIDE)
        gunzip->trouble = "the gzip data is cut short";
    return !gunzip->trouble;
}

void gunzip_free(struct gunzip *gunzip)
{
    if (gunzip->state >= GUNZIP_INSIDE)
        inflateEnd(&gunzip->stream);
}
