/* Finds where in its line a frame's bytes and id stand. */
#include "stencil.h"

/* After the bytes there may be a separator and the line end. Before them, back to the id, stand
 * only a direction, a bus and a length. */
enum { LONGEST_TAIL = 3, ID_DIGITS = 3 };

static bool find_data(struct stencil *stencil, struct span raw, const struct frame *frame)
{
    uint8_t data[FRAME_BYTES];
    size_t end = raw.size;
    while (end && !is_hex(raw.at[end - 1]))
        end--;
    if (raw.size - end > LONGEST_TAIL || end < 2 * (size_t)FRAME_BYTES + ID_DIGITS)
        return false;
    stencil->stride = is_hex(raw.at[end - 3]) ? 2 : 3;
    const size_t width = (FRAME_BYTES - 1) * stencil->stride + 2;
    stencil->data_at = end - width;
    return end >= width + ID_DIGITS &&
           read_eight_pairs(raw.at + stencil->data_at, stencil->stride, data) &&
           memcmp(data, frame->data, FRAME_BYTES) == 0;
}

/* It must stand in one place only. */
static bool find_id(struct stencil *stencil, struct span raw, const struct frame *frame)
{
    char id[ID_DIGITS];
    size_t found = 0;
    put_hex(id, frame->id, ID_DIGITS);
    for (size_t at = stencil->fraction_at + stencil->digits; at + ID_DIGITS <= stencil->data_at;
         at++) {
        if (memcmp(raw.at + at, id, ID_DIGITS) == 0) {
            stencil->id_at = at;
            found++;
        }
    }
    return found == 1 && frame->id >= 0x100;
}

static void learn_tail(struct stencil *stencil, struct span raw)
{
    const struct span tail = span_from(raw, stencil->data_at + 2 * (size_t)FRAME_BYTES);
    stencil->size = stencil->data_at;
    stencil->any_length = raw.at[stencil->data_at - 1] == '#';
    stencil->tail_size = tail.size;
    stencil->tail_mask = 0;
    memcpy(&stencil->tail, tail.at, tail.size);
    memset(&stencil->tail_mask, UINT8_MAX, tail.size);
}

void stencil_learn(struct stencil *stencil, struct span raw, struct span fraction,
                   const struct frame *frame)
{
    uint64_t value = 0;
    const uintptr_t fraction_at = fraction.size ? (uintptr_t)fraction.at - (uintptr_t)raw.at : 0;
    stencil->size = 0;
    stencil->fraction_at = fraction_at;
    stencil->digits = fraction.size;
    if (raw.size > STENCIL_SIZE || fraction_at >= raw.size || fraction.size > 6 ||
        (frame->time.kind != STAMP_NONE && !parse_unsigned(fraction, &value)) ||
        !find_data(stencil, raw, frame) || !find_id(stencil, raw, frame))
        return;
    stencil->size = raw.size;
    if (stencil->stride == 2)
        learn_tail(stencil, raw);
    stencil->digit_shift = fraction.size ? UINT64_C(1) << 8 * (8 - fraction.size) : 0;
    stencil->unit_us = powers_of_ten[6 - fraction.size];
    stencil->second = frame->time;
    stencil->second.us -= (int64_t)value * stencil->unit_us;
    memcpy(stencil->text, raw.at, raw.size);
    memset(stencil->mask, 0, STENCIL_SIZE);
    memset(stencil->mask, UINT8_MAX, stencil->size);
    memset(stencil->mask + fraction_at, 0, fraction.size);
    memset(stencil->mask + stencil->id_at, 0, ID_DIGITS);
    for (size_t i = 0; i < FRAME_BYTES; i++)
        memset(stencil->mask + stencil->data_at + i * stencil->stride, 0, 2);
}

size_t stencil_read_short(const struct stencil *stencil, const char *text, struct frame *frame)
{
    size_t at = stencil->data_at;
    memset(frame->data, 0, FRAME_BYTES);
    for (frame->length = 0; pair_at(text + at); at += 2)
        frame->data[frame->length++] = (uint8_t)pair_at(text + at);
    return stencil->any_length && frame->length ? stencil_end(stencil, text, at) : 0;
}
