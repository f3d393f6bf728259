/* can-utils' candump: the log format (-L) and the screen format, with or without times. */
#include "format.h"

#include "mievlog/base/number.h"

enum { EXTENDED_ID_DIGITS = 8 };

static enum verdict read_time(struct parser *parser, struct span *rest, struct stamp *stamp)
{
    struct span inside;
    int64_t us;
    *stamp = (struct stamp){.kind = STAMP_NONE};
    if (!span_eat(rest, "("))
        return LINE_TAKEN;
    if (!span_cut(*rest, ")", &inside, rest))
        return DAMAGE_CUT;
    inside = span_trim(inside);
    if (parse_seconds(inside, &us)) {
        *stamp = stamp_of_epoch(&parser->dates.zone, us);
        return LINE_TAKEN;
    }
    const enum verdict verdict = parser_read_date(parser, &inside, stamp);
    return verdict == DAMAGE_FOREIGN || (verdict == LINE_TAKEN && inside.size) ? DAMAGE_TIME
                                                                               : verdict;
}

/* Error frames have long ids too. */
static enum verdict read_id(struct span text, struct frame *frame)
{
    uint32_t id;
    if (text.size == EXTENDED_ID_DIGITS && parse_hex(text, &id))
        return LINE_PASSED;
    return text.size == 3 && parse_can_id(text, &frame->id) ? LINE_TAKEN : DAMAGE_ID;
}

static enum verdict parse_logged(struct span id, struct span data, struct span rest,
                                 struct frame *frame)
{
    struct span code;
    size_t count;
    const enum verdict verdict = read_id(id, frame);
    if (verdict != LINE_TAKEN || span_starts(data, "#") || span_starts(data, "R"))
        return is_damage(verdict) ? verdict : LINE_PASSED;
    span_cut(data, "_", &data, &code);
    if (data.size % 2 && data.size < 2 * (size_t)FRAME_BYTES)
        return DAMAGE_CUT;
    if (!parse_hex_bytes(data, frame->data, FRAME_BYTES, &count))
        return data.size > 2 * (size_t)FRAME_BYTES ? DAMAGE_LENGTH : DAMAGE_BYTE;
    frame->length = (uint8_t)count;
    /* At most a direction, R or T, follows. */
    return span_trim(rest).size > 1 ? DAMAGE_LENGTH : LINE_TAKEN;
}

static enum verdict parse_screen(struct span id, struct span rest, struct frame *frame)
{
    uint64_t length;
    struct span bracket = span_word(&rest);
    /* With -x, a direction and two flags stand before the id. */
    for (int skipped = 0; skipped < 3 && id.size <= 2 && !span_starts(bracket, "["); skipped++) {
        id = bracket;
        bracket = span_word(&rest);
    }
    if (!span_eat(&bracket, "[") || !span_eat_end(&bracket, "]") ||
        !parse_unsigned(bracket, &length))
        return DAMAGE_FOREIGN;
    const enum verdict verdict = read_id(id, frame);
    const bool flexible_rate = bracket.size == 2;
    if (verdict != LINE_TAKEN || flexible_rate || span_has(rest, "remote request"))
        return is_damage(verdict) ? verdict : LINE_PASSED;
    const size_t count = parse_byte_words(&rest, 16, FRAME_BYTES + 1, frame->data);
    if (count != length || count > FRAME_BYTES)
        return DAMAGE_LENGTH;
    frame->length = (uint8_t)count;
    if (count && !is_hex(rest.at[-2]))
        return DAMAGE_CUT;
    rest = span_trim(rest);
    return !rest.size || rest.at[0] == '\'' ? LINE_TAKEN : DAMAGE_BYTE;
}

/* With -e, candump explains each error frame in lines like "controller-problem{rx-overflow}". */
static bool explains_error(struct span text)
{
    static const char *const starts[] = {
        "tx-timeout",
        "lost-arbitration",
        "controller-problem",
        "protocol-violation",
        "transceiver-status",
        "no-acknowledgement",
        "bus-off",
        "bus-error",
        "restarted-after",
        "error-counter",
    };
    for (size_t i = 0; i < COUNT_OF(starts); i++)
        if (span_starts(text, starts[i]))
            return true;
    return false;
}

static enum verdict parse(struct parser *parser, const struct line *line, struct parsed *parsed)
{
    struct frame *frame = &parsed->frame;
    struct span rest = line->text;
    struct span id;
    struct span data;
    if (span_starts(rest, "DROPCOUNT"))
        return LINE_OVERFLOW;
    if (is_letter(rest.at[0]) && explains_error(rest))
        return LINE_PASSED;
    const enum verdict timed = read_time(parser, &rest, &frame->time);
    if (timed != LINE_TAKEN)
        return timed;
    frame->padded = false;
    span_word(&rest); /* The interface. */
    const struct span word = span_word(&rest);
    const enum verdict verdict = span_cut(word, "#", &id, &data)
                                     ? parse_logged(id, data, rest, frame)
                                     : parse_screen(word, rest, frame);
    /* Only an id's usual length would show that whole bytes are missing; that check comes later. */
    return line->unfinished && is_damage(verdict) && frame->time.kind != STAMP_NONE ? DAMAGE_CUT
                                                                                    : verdict;
}

const struct format format_candump = {.name = "candump", .kind = LOG_FRAMES, .parse = parse};
