/* OVMS's gvret-a format: microseconds, a dash, the id, S or X for a standard or an extended one,
 * the bus, the length and the bytes. The time is cut to 32 bits, so it has no date and wraps
 * every 71.6 minutes.
 *
 *     404655648 - 373 S 0 8 b9 b7 7f 58 0d 8b 00 06
 */
#include "../format.h"

#define PERIOD_US (INT64_C(1) << 32)

/* Every byte has two digits, so one with fewer has lost a character. */
static enum parse_status read_data(struct span rest, struct frame *frame)
{
    uint64_t length;
    if (!parse_unsigned(span_word(&rest), &length) || length > FRAME_BYTES)
        return DAMAGE_LENGTH;
    for (size_t i = 0; i < length; i++) {
        const struct span word = span_word(&rest);
        uint32_t byte;
        if (word.size != 2 || !parse_hex(word, &byte))
            return word.size < 2 && !rest.size ? DAMAGE_CUT : DAMAGE_BYTE;
        frame->data[i] = (uint8_t)byte;
    }
    frame->length = (uint8_t)length;
    return span_word(&rest).size ? DAMAGE_LENGTH : LINE_TAKEN;
}

static enum parse_status parse(struct parser *parser, const struct line *line,
                               struct parsed *parsed)
{
    struct frame *frame = &parsed->frame;
    struct span rest = line->text;
    uint64_t us;
    if (!parse_unsigned(span_word(&rest), &us) || !span_is(span_word(&rest), "-"))
        return DAMAGE_FOREIGN;
    const struct span id = span_word(&rest);
    const struct span type = span_word(&rest);
    if (!span_is(type, "S"))
        return span_is(type, "X") ? LINE_PASSED : DAMAGE_FOREIGN;
    if (read_id_word(id, 16, SIZE_MAX, frame) != LINE_TAKEN)
        return DAMAGE_ID;
    parsed->bus = span_word(&rest);
    const enum parse_status status = read_data(rest, frame);
    if (status != LINE_TAKEN || us > UINT32_MAX)
        return status != LINE_TAKEN ? status : DAMAGE_TIME;
    frame->time = time_from_start(parser, unwrap_time(parser, (int64_t)us, PERIOD_US));
    return LINE_TAKEN;
}

const struct format format_gvret_text = {
    .name = "OVMS gvret-a", .kind = LOG_FRAMES, .parse = parse, .has_buses = true};
