/* Saved monitor text from an ELM327 or STN, and OBDZero's Info_ files, which quote it. */
#include "format.h"

#include "mievlog/base/number.h"

/* As a spreadsheet saves the form with quotes. */
static bool cut_at_separator(struct span *time, struct span *frame)
{
    size_t at = time->size;
    while (at && is_hex(time->at[at - 1]))
        at--;
    if (at < 2 || time->size - at < 7 || !strchr(",;\t", time->at[at - 1]))
        return false;
    *frame = span_from(*time, at);
    time->size = at - 1;
    return true;
}

/* Perhaps in brackets; or in quotes and before a comma, as an early logger for this car has it. */
static enum verdict read_time(struct parser *parser, struct span *text, struct stamp *stamp)
{
    struct span rest = *text;
    struct span after = span_from(rest, rest.size);
    /* No time begins as a frame does. */
    if (rest.size > 7 && is_digit(rest.at[0]) && is_hex(rest.at[1]) && is_hex(rest.at[2]) &&
        (rest.at[3] == ' ' ||
         (parser->has_rows && !parser->timed && is_hex(rest.at[4]) && is_hex(rest.at[7]))))
        return LINE_TAKEN;
    const bool bracket = scan_char(&rest, '[');
    const bool quoted = scan_char(&rest, '"')
                            ? span_cut(rest, "\",", &rest, &after)
                            : !parser->second.size && cut_at_separator(&rest, &after);
    const enum verdict verdict =
        scan_time(parser, &rest, TIME_DATE | TIME_CLOCK | TIME_SECONDS, stamp);
    if (verdict != LINE_TAKEN)
        return verdict == DAMAGE_FOREIGN ? LINE_TAKEN : verdict;
    if (bracket)
        scan_char(&rest, ']');
    while (scan_char(&rest, ' ')) {
    }
    *text = quoted ? after : rest;
    return LINE_TAKEN;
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
    rest = rest.size && !is_hex(rest.at[0]) ? span_trim(rest) : rest;
    if (span_starts(rest, "app:"))
        return LINE_PASSED;
    const bool quoted = span_eat(&rest, "OBD:");
    const bool has_time = frame->time.kind != STAMP_NONE;
    const enum verdict verdict = elm_parse_line(&parser->elm_style, rest, frame);
    if (verdict != LINE_TAKEN)
        return quoted && verdict == DAMAGE_FOREIGN ? LINE_PASSED : verdict;
    if (keep_timing(parser, frame) != LINE_TAKEN)
        return DAMAGE_TIME;
    /* A few digits prove nothing: any list of numbers has them. */
    return frame->length < FRAME_BYTES - 1 && !(has_time && parser->elm_style.length_digits)
               ? LINE_UNSURE
               : LINE_TAKEN;
}

const struct format format_elm = {.name = "ELM327 monitor",
                                  .kind = LOG_FRAMES,
                                  .parse = parse,
                                  .allows_nul = true,
                                  .fits_stencil = true};
