/* Saved monitor text from an ELM327 or STN, and OBDZero's Info_ files, which quote it. */
#include "format.h"

#include "mievlog/base/number.h"

/* "19:21:34.780", which names no day. */
static bool read_clock_only(struct span word, int64_t *us)
{
    uint64_t hours;
    uint64_t minutes;
    if (word.size < 8 || word.at[2] != ':' || word.at[5] != ':' ||
        !parse_unsigned((struct span){word.at, 2}, &hours) ||
        !parse_unsigned((struct span){word.at + 3, 2}, &minutes) ||
        !parse_seconds(span_from(word, 6), us))
        return false;
    *us += (int64_t)hours * HOUR + (int64_t)minutes * MINUTE;
    return *us < DAY;
}

static enum verdict read_time(struct parser *parser, struct span *text, struct stamp *stamp)
{
    struct span rest = *text;
    const bool bracket = span_eat(&rest, "[");
    enum verdict verdict = parser_read_date(parser, &rest, stamp);
    if (verdict == DAMAGE_FOREIGN) {
        struct span word = span_word(&rest);
        int64_t us;
        span_eat_end(&word, "]");
        *stamp = (struct stamp){.kind = STAMP_NONE};
        if (!read_clock_only(word, &us) && !(span_has(word, ".") && parse_seconds(word, &us)))
            return LINE_TAKEN;
        *stamp = stamp_of_epoch(&parser->dates.zone, us);
        verdict = LINE_TAKEN;
    }
    if (bracket)
        span_eat(&rest, "]");
    *text = span_trim(rest);
    return verdict;
}

static enum verdict parse(struct parser *parser, const struct line *line, struct parsed *parsed)
{
    struct frame *frame = &parsed->frame;
    struct span rest = line->text;
    if (span_is(rest, "Info Screen messages"))
        return LINE_HEADER;
    const enum verdict timed = read_time(parser, &rest, &frame->time);
    if (timed != LINE_TAKEN)
        return timed;
    if (span_starts(rest, "app:"))
        return LINE_PASSED;
    const bool quoted = span_eat(&rest, "OBD:");
    const bool has_time = frame->time.kind != STAMP_NONE;
    const enum verdict verdict = elm_parse_line(&parser->elm.style, rest, frame);
    if (verdict != LINE_TAKEN)
        return quoted && verdict == DAMAGE_FOREIGN ? LINE_PASSED : verdict;
    if (parser->elm.timed && !has_time)
        return DAMAGE_TIME;
    parser->elm.timed = has_time;
    /* A few digits prove nothing: any list of numbers has them. */
    return frame->length < FRAME_BYTES - 1 && !(has_time && parser->elm.style.length_digits)
               ? LINE_UNSURE
               : LINE_TAKEN;
}

const struct format format_elm = {
    .name = "ELM327 monitor", .kind = LOG_FRAMES, .parse = parse, .allows_nul = true};
