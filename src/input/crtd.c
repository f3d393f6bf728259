/* OVMS's CRTD format: "1320745424.002 1R11 373 C8 C7 ...". */
#include "format.h"

#include "mievlog/base/number.h"

static enum verdict parse(struct parser *parser, const struct line *line, struct parsed *parsed)
{
    struct frame *frame = &parsed->frame;
    struct span rest = line->text;
    int64_t us;
    if (!parse_seconds(span_word(&rest), &us))
        return DAMAGE_FOREIGN;
    struct span type = span_word(&rest);
    if (type.size == 4 && is_digit(type.at[0]))
        type = span_from(type, 1); /* The bus. */
    if (span_is(type, "R29") || span_is(type, "T29") ||
        (type.size == 3 && span_starts(type, "C") && !is_digit(type.at[1])))
        return LINE_PASSED;
    if (!span_is(type, "R11") && !span_is(type, "T11"))
        return DAMAGE_FOREIGN;
    if (!parse_can_id(span_word(&rest), &frame->id))
        return DAMAGE_ID;
    const size_t count = parse_byte_words(&rest, 16, FRAME_BYTES + 1, frame->data);
    if (rest.size || count > FRAME_BYTES)
        return count > FRAME_BYTES ? DAMAGE_LENGTH : DAMAGE_BYTE;
    if (line->unfinished && !is_hex(rest.at[-2]))
        return DAMAGE_CUT;
    frame->time = stamp_of_epoch(&parser->dates.zone, us);
    frame->length = (uint8_t)count;
    frame->padded = false;
    return LINE_TAKEN;
}

const struct format format_crtd = {.name = "OVMS CRTD", .kind = LOG_FRAMES, .parse = parse};
