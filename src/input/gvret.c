/* SavvyCAN's GVRET CSV. */
#include "format.h"

#include <string.h>

#include "mievlog/base/number.h"

enum { TIME, ID, EXTENDED, LENGTH, DATA, FIELDS = DATA + FRAME_BYTES };

static const char *const names[FIELDS] = {"Time Stamp", "ID", "Extended", "LEN", "D1", "D2",
                                          "D3",         "D4", "D5",       "D6",  "D7", "D8"};

/* Without a header: a bus, and in later versions a direction before it, precede the length. */
static void drop_unused(struct span fields[SHEET_COLUMNS])
{
    const size_t unused = span_is(fields[LENGTH], "Rx") || span_is(fields[LENGTH], "Tx") ? 2 : 1;
    memmove(&fields[LENGTH], &fields[LENGTH + unused], (FIELDS - LENGTH) * sizeof *fields);
}

static enum verdict read_data(const struct span *fields, bool unfinished, struct frame *frame)
{
    uint64_t length;
    if (!parse_unsigned(fields[LENGTH], &length))
        return DAMAGE_LENGTH;
    if (length > FRAME_BYTES)
        return LINE_PASSED;
    for (size_t i = 0; i < length; i++) {
        uint32_t byte;
        if (!fields[DATA + i].size || (unfinished && i + 1 == length && fields[DATA + i].size < 2))
            return DAMAGE_CUT;
        if (!parse_hex(fields[DATA + i], &byte) || byte > 255)
            return DAMAGE_BYTE;
        frame->data[i] = (uint8_t)byte;
    }
    frame->length = (uint8_t)length;
    frame->padded = false;
    return LINE_TAKEN;
}

static enum verdict parse(struct parser *parser, const struct line *line, struct parsed *parsed)
{
    struct span fields[SHEET_COLUMNS];
    uint64_t us;
    uint32_t id;
    if (sheet_header(parser, line->text, names, FIELDS, DATA + 1))
        return LINE_HEADER;
    if (!sheet_split(parser, line->text, SHEET_COLUMNS, fields))
        return LINE_PASSED;
    if (span_is(fields[EXTENDED], "true"))
        return LINE_PASSED;
    if (!span_is(fields[EXTENDED], "false"))
        return DAMAGE_FOREIGN;
    if (!parser->sheet.width)
        drop_unused(fields);
    if (fields[TIME].size > 16 || !parse_unsigned(fields[TIME], &us))
        return DAMAGE_TIME;
    parsed->frame.time = stamp_of_epoch(&parser->dates.zone, (int64_t)us);
    span_eat(&fields[ID], "0x");
    if (parse_hex(fields[ID], &id) && id < CAN_IDS)
        parsed->frame.id = (uint16_t)id;
    else if (!parse_can_id(fields[ID], &parsed->frame.id))
        return DAMAGE_ID;
    return read_data(fields, line->unfinished, &parsed->frame);
}

const struct format format_gvret = {.name = "GVRET CSV", .kind = LOG_FRAMES, .parse = parse};
