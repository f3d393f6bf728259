/* Vector's ASC format. */
#include "format.h"

#include "mievlog/base/number.h"

/* "Wed Aug 10 03:53:48.100 pm 2022": with its year moved forward, an ordinary date. */
static void read_start(struct parser *parser, struct span rest)
{
    char date[96];
    span_word(&rest);
    const struct span month = span_word(&rest);
    const struct span day = span_word(&rest);
    if (rest.size < 5)
        return;
    const struct span year = span_from(rest, rest.size - 4);
    rest.size -= year.size;
    text_format(date, sizeof date, "%.*s %.*s %.*s%.*s", SPAN_ARG(month), SPAN_ARG(day),
                SPAN_ARG(year), SPAN_ARG(rest));
    struct span text = span_of(date);
    parser->asc.dated = date_read(&parser->dates, &text, &parser->asc.start) == DATE_OK;
    parser->asc.last_us = 0;
}

static enum verdict parse_setting(struct parser *parser, struct span first, struct span rest)
{
    if (span_is(first, "date") && span_has(rest, ":")) {
        read_start(parser, rest);
        return LINE_UNSURE;
    }
    if (span_is(first, "base") && span_has(rest, "timestamps")) {
        parser->asc.decimal = span_has(rest, "dec");
        parser->asc.deltas = span_has(rest, "relative");
        return LINE_HEADER;
    }
    const bool remark = span_starts(first, "//") || span_has(rest, "events logged") ||
                        span_has(rest, "Triggerblock");
    return remark ? LINE_PASSED : DAMAGE_FOREIGN;
}

static enum verdict parse_frame(const struct parser *parser, struct span id, struct span rest,
                                struct frame *frame)
{
    uint64_t number;
    uint32_t hex = 0;
    const struct span type = span_word(&rest);
    if (span_eat_end(&id, "x") || span_is(type, "r"))
        return LINE_PASSED;
    number = 0;
    if ((parser->asc.decimal ? !parse_unsigned(id, &number) : !parse_hex(id, &hex)) ||
        (number | hex) >= CAN_IDS)
        return DAMAGE_ID;
    frame->id = (uint16_t)(number | hex);
    if (!span_is(type, "d") || !parse_unsigned(span_word(&rest), &number) || number > FRAME_BYTES)
        return DAMAGE_LENGTH;
    if (parse_byte_words(&rest, parser->asc.decimal ? 10 : 16, number, frame->data) != number ||
        (number && !parser->asc.decimal && !is_hex(rest.at[-2])))
        return DAMAGE_CUT;
    frame->length = (uint8_t)number;
    frame->padded = false;
    return LINE_TAKEN;
}

static enum verdict parse(struct parser *parser, const struct line *line, struct parsed *parsed)
{
    struct span rest = line->text;
    const struct span first = span_word(&rest);
    int64_t us;
    if (!is_digit(first.at[0]))
        return parse_setting(parser, first, rest);
    if (!span_has(first, ".") || !parse_seconds(first, &us))
        return DAMAGE_FOREIGN;
    if (parser->asc.deltas)
        us = parser->asc.last_us = (parser->asc.last_us + us) % (3650 * DAY);
    parsed->frame.time = parser->asc.dated
                             ? stamp_of_epoch(&parser->dates.zone, parser->asc.start.us + us)
                             : (struct stamp){.us = us, .kind = STAMP_RELATIVE};
    const struct span channel = span_word(&rest);
    const struct span id = span_word(&rest);
    const struct span direction = span_word(&rest);
    if (channel.size && is_digit(channel.at[0]) &&
        (span_is(direction, "Rx") || span_is(direction, "Tx")))
        return parse_frame(parser, id, rest, &parsed->frame);
    /* Error frames, CAN FD, statistics and the like all have words where a frame has numbers. */
    const bool event = (channel.size > 1 && is_letter(channel.at[0])) ||
                       (id.size > 3 && is_letter(id.at[1]) && is_letter(id.at[3])) ||
                       span_is(direction, "TxRq");
    return event ? LINE_PASSED : DAMAGE_FOREIGN;
}

const struct format format_asc = {.name = "Vector ASC", .kind = LOG_FRAMES, .parse = parse};
