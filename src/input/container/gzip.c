/* Reads gzip through zlib. libarchive is not used for it, because it loses up to 64 kB at the end
 * of a file that a power cut has left unfinished, and does not check the CRC. */
#include "layers.h"

#include <stdlib.h>

#define ZLIB_CONST
#include <zlib.h>

/* A member ends in at most this many NULs, as an empty one does. */
enum { MOST_FINAL_NULS = 9 };

static const Bytef nuls[256];

struct gzip {
    z_stream stream;
    bool between_members, ended;
    /* A power cut can leave NULs in place of a file's end, and zlib would unpack those to text. So
     * NULs are held back until other bytes follow. */
    uint64_t due_nuls, held_nuls;
    struct span due; /* It follows `due_nuls`, and `held_nuls` follow it. */
};

/* Gives zlib its next input. False if no more than NULs is left. */
static bool feed(struct gzip *gzip, struct layer *below)
{
    z_stream *stream = &gzip->stream;
    while (!gzip->due.size) {
        struct span packed;
        if (!layer_read(below, &packed))
            return false;
        for (gzip->due = packed; gzip->due.size && !packed.at[gzip->due.size - 1];)
            gzip->due.size--;
        gzip->due_nuls = gzip->due.size ? gzip->held_nuls : 0;
        gzip->held_nuls += packed.size - gzip->due.size - gzip->due_nuls;
    }
    if (gzip->due_nuls) {
        stream->next_in = nuls;
        stream->avail_in = (uInt)(gzip->due_nuls < sizeof nuls ? gzip->due_nuls : sizeof nuls);
        gzip->due_nuls -= stream->avail_in;
    } else {
        stream->next_in = (const Bytef *)gzip->due.at;
        stream->avail_in = (uInt)gzip->due.size;
        gzip->due.size = 0;
    }
    return true;
}

/* Whether the file's last NULs complete the member, without giving any more text. */
static bool ends_in_held_nuls(struct gzip *gzip)
{
    z_stream *stream = &gzip->stream;
    const uInt room = stream->avail_out;
    stream->next_in = nuls;
    stream->avail_in = gzip->held_nuls < MOST_FINAL_NULS ? (uInt)gzip->held_nuls : MOST_FINAL_NULS;
    stream->avail_out = 0;
    const int result = inflate(stream, Z_NO_FLUSH);
    stream->avail_out = room;
    return result == Z_STREAM_END;
}

static size_t fill(struct layer *layer, char *to, size_t size)
{
    struct gzip *gzip = layer->state;
    z_stream *stream = &gzip->stream;
    stream->next_out = (Bytef *)to;
    stream->avail_out = (uInt)size;
    while (stream->avail_out == size && !gzip->ended) {
        /* A file may hold several gzip members in a row, and a crash may have left NULs after the
         * last. Skip those. */
        for (; gzip->between_members && stream->avail_in && !*stream->next_in; stream->avail_in--)
            stream->next_in++;
        const int result =
            gzip->between_members && !stream->avail_in ? Z_BUF_ERROR : inflate(stream, Z_NO_FLUSH);
        if (result == Z_OK || result == Z_STREAM_END) {
            gzip->between_members = result == Z_STREAM_END && inflateReset(stream) == Z_OK;
        } else if (result != Z_BUF_ERROR || !feed(gzip, layer->below)) {
            gzip->ended = true;
            if (result != Z_BUF_ERROR || !(gzip->between_members || ends_in_held_nuls(gzip)))
                source_fail(layer->source, result == Z_BUF_ERROR, "the gzip data is %s",
                            result == Z_BUF_ERROR ? "cut short" : "corrupt");
        }
    }
    return size - stream->avail_out;
}

static void release(struct layer *layer)
{
    inflateEnd(&((struct gzip *)layer->state)->stream);
    free(layer->state);
}

bool begin_gzip(struct layer *layer)
{
    struct gzip *gzip = layer->state = must_alloc(1, sizeof *gzip);
    layer->fill = fill;
    layer->release = release;
    return inflateInit2(&gzip->stream, MAX_WBITS + 16) == Z_OK ||
           source_fail(layer->source, false, "there is no memory to unpack it");
}
