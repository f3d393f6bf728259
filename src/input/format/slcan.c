/* What an slcan adapter sends: "t3738B9B77F580D8B0006" is t, an id, a length and the bytes. Four
 * hex digits of milliseconds may follow; they wrap every minute. OVMS's lawicel format is the same,
 * but its stamps wrap every second. */
#include "../format.h"

/* Only a frame of at least PROVING_BYTES proves the format, since a shorter one could be chance. */
enum { STAMP_DIGITS = 4, PROVING_BYTES = 4, PROVING_WRAPS = 2 };

/* An adapter's stamps run back only from the end of a minute, so a step back within the first
 * second shows OVMS's. After PROVING_WRAPS of those, a stamp beyond that second is damage. */
static enum parse_status read_stamp(struct parser *parser, int64_t us, struct stamp *time)
{
    const int64_t last_us = parser->clock.last_us - parser->clock.wraps_us;
    if (us >= SECOND && parser->clock.second_wraps >= PROVING_WRAPS)
        return DAMAGE_TIME;
    if (us >= SECOND) {
        parser->clock.second_wraps = 0;
    } else if (last_us < SECOND && last_us - us > LATE_FRAME_US) {
        parser->clock.second_wraps++;
        parser->note =
            "its times wrap every second, as in OVMS's lawicel format, so any longer silence is "
            "missing from them. OVMS's crtd format has whole times";
    }
    *time = time_from_start(parser,
                            unwrap_time(parser, us, parser->clock.second_wraps ? SECOND : MINUTE));
    return LINE_TAKEN;
}

static enum parse_status parse_frame(struct parser *parser, struct span rest, bool all_hex,
                                     struct frame *frame)
{
    uint32_t head;
    uint32_t ms = 0;
    if (rest.size < 4 || !parse_hex((struct span){rest.at, 4}, &head))
        return DAMAGE_FOREIGN;
    scan_skip(&rest, 4);
    const size_t length = head & 15;
    if (head >> 4 >= CAN_IDS || length > FRAME_BYTES)
        return length > FRAME_BYTES ? DAMAGE_LENGTH : DAMAGE_ID;
    if (scan_packed_bytes(&rest, length, frame->data) != length)
        return all_hex ? DAMAGE_CUT : DAMAGE_BYTE;
    const bool timed = rest.size == STAMP_DIGITS && parse_hex(rest, &ms) && ms < 60000;
    if ((rest.size && !timed) || (parser->has_rows && timed != parser->timed))
        return DAMAGE_LENGTH;
    if (timed && read_stamp(parser, ms * MILLISECOND, &frame->time) != LINE_TAKEN)
        return DAMAGE_TIME;
    parser->timed = timed;
    frame->id = (uint16_t)(head >> 4);
    frame->length = (uint8_t)length;
    return length >= PROVING_BYTES || parser->has_rows ? LINE_TAKEN : LINE_UNSURE;
}

static enum parse_status parse(struct parser *parser, const struct line *line,
                               struct parsed *parsed)
{
    struct span rest = line->text;
    uint32_t head;
    while (scan_char(&rest, '\a')) {
    }
    const char kind = (char)(rest.size ? rest.at[0] : '\0');
    struct span digits = rest = span_from(rest, 1);
    scan_hex(&digits, &head);
    if (!is_letter(kind) || (digits.size && kind != 't'))
        return DAMAGE_FOREIGN;
    /* Skip commands, their answers, and frames of other kinds. T begins an extended frame, with an
     * odd number of digits; with an even number it is read as t. */
    if (kind != 't' && (kind != 'T' || rest.size % 2))
        return !parser->has_rows ? LINE_UNSURE : LINE_PASSED;
    return parse_frame(parser, rest, !digits.size, &parsed->frame);
}

const struct format format_slcan = {.name = "slcan", .kind = LOG_FRAMES, .parse = parse};
