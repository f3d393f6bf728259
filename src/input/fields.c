/* Pieces of parsing that several formats share. */
#include "format.h"

#include <string.h>

#include "mievlog/base/number.h"

enum verdict parser_read_date(struct parser *parser, struct span *text, struct stamp *stamp)
{
    switch (date_read(&parser->dates, text, stamp)) {
    case DATE_OK:
        return LINE_TAKEN;
    case DATE_NONE:
        return DAMAGE_FOREIGN;
    case DATE_AMBIGUOUS:
        fail(&parser->error,
             "cannot tell day from month in '%.10s'; give --date-order dmy or --date-order mdy",
             text->size >= 10 ? text->at : "the date");
        return LINE_STOP;
    default:
        return DAMAGE_TIME;
    }
}

size_t parse_byte_words(struct span *text, unsigned radix, size_t most, uint8_t data[FRAME_BYTES])
{
    size_t count = 0;
    for (; count < most; count++) {
        struct span rest = *text;
        const struct span word = span_word(&rest);
        uint32_t hex = 0;
        uint64_t decimal = 0;
        if (radix == 16 ? word.size > 2 || !parse_hex(word, &hex)
                        : !parse_unsigned(word, &decimal) || decimal > 255)
            break;
        if (count < FRAME_BYTES)
            data[count] = (uint8_t)(hex | decimal);
        *text = rest;
    }
    return count;
}

/* "Time Stamp" is also "timestamp" and "time_stamp". */
static bool is_title(struct span field, const char *name)
{
    for (size_t i = 0; i < field.size; i++) {
        if (field.at[i] == ' ' || field.at[i] == '_' || field.at[i] == '-')
            continue;
        name += *name == ' ';
        if (!*name || to_lower(*name++) != to_lower(field.at[i]))
            return false;
    }
    return !*name;
}

bool sheet_whole_number(struct span field, uint64_t most, uint64_t *value)
{
    double number;
    if (parse_unsigned(field, value))
        return *value <= most;
    if (span_has(field, "x") || !parse_number(field, &number) || number < 0 ||
        number > (double)most)
        return false;
    *value = (uint64_t)number;
    return number == floor(number);
}

bool sheet_header(struct parser *parser, struct span line, const char *const *names, size_t count,
                  size_t needed)
{
    struct span fields[SHEET_COLUMNS];
    if (!line.size || is_digit(line.at[0]))
        return false;
    struct sheet sheet = {.separator = fields_separator(line)};
    sheet.width = fields_split(line, sheet.separator, fields, SHEET_COLUMNS);
    if (sheet.width >= SHEET_COLUMNS)
        return false;
    memset(sheet.column_of, SHEET_COLUMNS - 1, sizeof sheet.column_of);
    for (size_t name = 0; name < count; name++) {
        size_t column = 0;
        while (column < sheet.width && !is_title(fields[column], names[name]))
            column++;
        if (column < sheet.width)
            sheet.column_of[name] = (uint8_t)column;
        else if (name < needed)
            return false;
    }
    parser->sheet = sheet;
    return true;
}

/* With commas between the fields and no quotes, "19:21:38,102" falls into two of them. */
static bool time_was_split(struct span line, const struct span *fields, size_t width)
{
    size_t commas = 0;
    uint64_t milliseconds;
    for (size_t i = 0; i < line.size; i++)
        commas += line.at[i] == ',';
    return commas == width && fields[0].size > 3 && fields[0].at[fields[0].size - 3] == ':' &&
           fields[1].size == 3 && fields[1].at == fields[0].at + fields[0].size + 1 &&
           parse_unsigned(fields[1], &milliseconds);
}

size_t sheet_split(struct parser *parser, struct span line, size_t usual_width,
                   struct span fields[SHEET_COLUMNS])
{
    const struct sheet *sheet = &parser->sheet;
    struct span found[SHEET_COLUMNS];
    const char separator = (char)(sheet->width ? sheet->separator : fields_separator(line));
    size_t count = fields_split(line, separator, found, SHEET_COLUMNS);
    if (separator == ',' && count < SHEET_COLUMNS &&
        time_was_split(line, found, sheet->width ? sheet->width : usual_width)) {
        found[0].size += 4;
        memmove(&found[1], &found[2], (SHEET_COLUMNS - 2) * sizeof *found);
        count--;
    }
    if (!sheet->width || count > sheet->width) {
        memcpy(fields, found, sizeof found);
        return sheet->width ? SHEET_COLUMNS : count;
    }
    count = 0;
    for (size_t i = 0; i < SHEET_COLUMNS; i++) {
        fields[i] = found[sheet->column_of[i]];
        if (fields[i].size)
            count = i + 1;
    }
    return count;
}

enum verdict sheet_time(struct parser *parser, struct span field, struct stamp *stamp)
{
    struct span rest = field;
    const enum verdict verdict = parser_read_date(parser, &rest, stamp);
    if (verdict == LINE_TAKEN)
        return rest.size ? DAMAGE_TIME : LINE_TAKEN;
    return verdict == DAMAGE_FOREIGN && field.size && is_digit(field.at[0]) ? DAMAGE_TIME : verdict;
}
