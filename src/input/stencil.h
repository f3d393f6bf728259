/* Nine lines in ten differ from an earlier one only in the second's fraction, the id and the bytes.
 * A stencil is such a line with holes for those three, learnt from what the format's parser made of
 * it. A line that fits is read straight from the buffer, whatever its format. */
#ifndef MIEVLOG_INPUT_STENCIL_H
#define MIEVLOG_INPUT_STENCIL_H

#include "scan.h"

typedef uint8_t sixteen_bytes __attribute__((vector_size(16)));

enum { STENCIL_SIZE = 96 };

struct stencil {
    uint8_t text[STENCIL_SIZE], mask[STENCIL_SIZE];
    size_t size; /* With the line end; 0 if there is none. */
    size_t fraction_at, digits, id_at, data_at, stride;
    int64_t unit_us;
    struct stamp second;
};

/* `raw` is the whole line, of a frame of eight bytes. `fraction` lies in it, or is empty. */
void stencil_learn(struct stencil *stencil, struct span raw, struct span fraction,
                   const struct frame *frame);

/* `text` has at least STENCIL_SIZE + 8 characters. */
SCANNER bool stencil_read(const struct stencil *stencil, const char *text, struct frame *frame)
{
    sixteen_bytes differences = {0};
    uint64_t halves[2];
    uint64_t fraction = 0;
    for (size_t at = 0; at < stencil->size; at += sizeof differences) {
        sixteen_bytes parts[3];
        memcpy(&parts[0], text + at, sizeof differences);
        memcpy(&parts[1], stencil->text + at, sizeof differences);
        memcpy(&parts[2], stencil->mask + at, sizeof differences);
        differences |= (parts[0] ^ parts[1]) & parts[2];
    }
    memcpy(halves, &differences, sizeof halves);
    const unsigned id_top = (uint8_t)text[stencil->id_at] - (unsigned)'0';
    const unsigned id_rest = pair_at(text + stencil->id_at + 1);
    if ((halves[0] | halves[1]) || id_top > 7 || !id_rest ||
        (stencil->digits && scan_decimal(&(struct span){text + stencil->fraction_at, 8},
                                         &fraction) != stencil->digits))
        return false;
    frame->id = (uint16_t)(id_top << 8 | (uint8_t)id_rest);
    frame->length = FRAME_BYTES;
    frame->time = stencil->second;
    frame->time.us += (int64_t)fraction * stencil->unit_us;
    return stencil->stride == 2 ? read_eight_pairs(text + stencil->data_at, 2, frame->data)
                                : read_eight_pairs(text + stencil->data_at, 3, frame->data);
}

#endif
