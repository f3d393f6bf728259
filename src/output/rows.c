/* CSV (RFC 4180), JSON lines and candump's log format. */
#include "mievlog/output/rows.h"

#include <stdlib.h>
#include <string.h>

/* Room for a name or a text with every character escaped, or for a number. */
enum { FIELD_ROOM = 2 * NAME_SIZE + NUMBER_SIZE + 8 };

static char *spell(char *to, struct spelt *spelt, uint8_t decimals, double value, char mark)
{
    char *end =
        put_fixed(to, value, decimals == AUTO_DECIMALS ? decimals_needed(value) : decimals, mark);
    if ((size_t)(end - to) <= sizeof spelt->text) {
        *spelt = (struct spelt){.value = value, .decimals = decimals, .size = (uint8_t)(end - to)};
        memcpy(spelt->text, to, sizeof spelt->text);
    }
    return end;
}

static inline char *put_value(char *to, struct rows *rows, const struct column *column,
                              double value, char mark)
{
    uint64_t bits;
    memcpy(&bits, &value, sizeof bits);
    struct spelt *spelt =
        &rows->spelt[(bits + column->decimals) * UINT64_C(0x9E3779B97F4A7C15) >> 54];
    if (spelt->value != value || spelt->decimals != column->decimals || !spelt->size)
        return spell(to, spelt, column->decimals, value, mark);
    memcpy(to, spelt->text, sizeof spelt->text);
    return to + spelt->size;
}

static char *put_escaped(char *to, const char *text, const char *special, char escape)
{
    for (; *text; text++) {
        if (strchr(special, *text))
            *to++ = escape;
        *to++ = *text;
    }
    return to;
}

static char *put_csv_text(char *to, const char *text, char separator)
{
    const bool quoted = strchr(text, separator) || strchr(text, '"');
    if (quoted)
        *to++ = '"';
    /* A spreadsheet would take these for the start of a formula. */
    if (text[0] && strchr("=+-@", text[0]))
        *to++ = '\'';
    to = put_escaped(to, text, "\"", '"');
    if (quoted)
        *to++ = '"';
    return to;
}

static char *start_row(const struct rows *rows)
{
    return sink_room(rows->sink, (rows->selection->count + 1) * FIELD_ROOM);
}

static void write_header(struct rows *rows)
{
    char *to = stpcpy(start_row(rows), "Time");
    for (size_t i = 0; i < rows->selection->count; i++) {
        *to++ = rows->separator;
        to = put_csv_text(to, rows->columns->list[rows->selection->indexes[i]].name,
                          rows->separator);
    }
    *to++ = '\n';
    sink_commit(rows->sink, to);
    rows->header_written = true;
}

__attribute__((noinline)) static char *put_quoted_value(char *to, struct rows *rows,
                                                        const struct record *record, size_t index)
{
    const struct column *column = &rows->columns->list[index];
    if (column->is_text)
        return put_csv_text(to, car_text(record->car, (int)index), rows->separator);
    *to = '"';
    to = put_value(to + (column->decimals > 0), rows, column, record->values[index], rows->decimal);
    *to = '"';
    return to + (column->decimals > 0);
}

static void end_row(struct rows *rows, const char *fields, const char *end)
{
    const size_t size = (size_t)(end - fields);
    if (rows->only_changes) {
        if (rows->last && size == rows->last_size && memcmp(fields, rows->last, size) == 0)
            return;
        rows->last = memcpy(must_resize(rows->last, size, 1), fields, size);
        rows->last_size = size;
    }
    sink_commit(rows->sink, end);
}

void rows_free(struct rows *rows)
{
    free(rows->last);
}

static void write_csv(struct rows *rows, const struct record *record)
{
    if (!rows->header_written)
        write_header(rows);
    char *to = start_row(rows);
    if (record->time.kind != STAMP_NONE)
        to = put_iso_time(to, record->time);
    const char *const fields = to;
    const struct column *const columns = rows->columns->list;
    const double *const values = record->values;
    const char separator = rows->separator;
    const char mark = rows->decimal;
    for (const size_t *index = rows->selection->indexes, *end = index + rows->selection->count;
         index < end; index++) {
        const double value = values[*index];
        const struct column *column = &columns[*index];
        *to++ = separator;
        if (known(value))
            to = column->is_text || mark == separator ? put_quoted_value(to, rows, record, *index)
                                                      : put_value(to, rows, column, value, mark);
    }
    *to++ = '\n';
    end_row(rows, fields, to);
}

static char *put_json_text(char *to, const char *text)
{
    *to++ = '"';
    to = put_escaped(to, text, "\"\\", '\\');
    *to++ = '"';
    return to;
}

static void write_json(struct rows *rows, const struct record *record)
{
    char *const start = start_row(rows);
    char *to = start;
    *to++ = '{';
    if (record->time.kind != STAMP_NONE)
        to = stpcpy(put_iso_time(stpcpy(to, "\"Time\":\""), record->time), "\"");
    const char *const fields = to;
    for (size_t i = 0; i < rows->selection->count; i++) {
        const size_t index = rows->selection->indexes[i];
        const struct column *column = &rows->columns->list[index];
        if (!known(record->values[index]))
            continue;
        if (to > start + 1)
            *to++ = ',';
        to = put_json_text(to, column->name);
        *to++ = ':';
        to = column->is_text ? put_json_text(to, car_text(record->car, (int)index))
                             : put_value(to, rows, column, record->values[index], '.');
    }
    end_row(rows, fields, stpcpy(to, "}\n"));
}

void rows_write_record(struct rows *rows, const struct record *record)
{
    if (rows->format == FORMAT_CSV)
        write_csv(rows, record);
    else if (rows->format == FORMAT_JSONL)
        write_json(rows, record);
}

void write_candump(struct sink *sink, const struct frame *frame)
{
    const uint64_t us = frame->time.us > 0 ? (uint64_t)frame->time.us : 0;
    const uint64_t seconds = us / SECOND;
    char *to = sink_room(sink, 64);
    *to++ = '(';
    to = seconds < 1000000000 ? put_padded(to, (uint32_t)seconds, 10) : put_unsigned(to, seconds);
    *to++ = '.';
    to = stpcpy(put_padded(to, (uint32_t)(us % SECOND), 6), ") can0 ");
    to = put_hex(to, frame->id, 3);
    *to++ = '#';
    for (size_t i = 0; i < frame->length; i++)
        to = put_hex(to, frame->data[i], 2);
    *to++ = '\n';
    sink_commit(sink, to);
}
