/* CSV (RFC 4180), JSON lines and candump's log format. */
#include "mievlog/output/rows.h"

#include <stdlib.h>
#include <string.h>

/* Room for a name or a text with every character escaped, or for a number. */
enum { FIELD_ROOM = 2 * NAME_SIZE + NUMBER_SIZE + 8, RECENT_BITS = 11 };

static inline void keep(struct spelt *spelt, double value, const char *text, const char *end)
{
    spelt->bits = double_bits(value);
    spelt->size = (uint8_t)((size_t)(end - text) <= sizeof spelt->text ? end - text : 0);
    memcpy(spelt->text, text, sizeof spelt->text);
}

static inline char *put_value(char *to, const struct rows *rows, uint8_t decimals, double value,
                              char mark)
{
    struct spelt *spelt = &rows->recent[cache_slot(double_bits(value) + decimals, RECENT_BITS)];
    if (spelt->bits == double_bits(value) && spelt->decimals == decimals && spelt->size) {
        memcpy(to, spelt->text, sizeof spelt->text);
        return to + spelt->size;
    }
    char *end =
        put_fixed(to, value, decimals == AUTO_DECIMALS ? decimals_needed(value) : decimals, mark);
    keep(spelt, value, to, end);
    spelt->decimals = decimals;
    return end;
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
    to = put_value(to + (column->decimals > 0), rows, column->decimals, record->values[index],
                   rows->decimal);
    *to = '"';
    return to + (column->decimals > 0);
}

static inline char *put_field(char *to, struct rows *rows, const struct record *record,
                              size_t index, struct spelt *spelt)
{
    const struct column *column = &rows->columns->list[index];
    const double value = record->values[index];
    char *end = to + 1;
    *to = rows->separator;
    if (known(value))
        end = column->is_text || rows->decimal == rows->separator
                  ? put_quoted_value(end, rows, record, index)
                  : put_value(end, rows, column->decimals, value, rows->decimal);
    if (!column->is_text)
        keep(spelt, value, to, end);
    return end;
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
    free(rows->spelt);
    free(rows->recent);
}

static void write_csv(struct rows *rows, const struct record *record)
{
    if (!rows->header_written)
        write_header(rows);
    char *to = start_row(rows);
    if (record->time.kind != STAMP_NONE)
        to = put_iso_time(to, record->time);
    const char *const fields = to;
    const double *const values = record->values;
    struct spelt *spelt = rows->spelt;
    for (const size_t *index = rows->selection->indexes, *end = index + rows->selection->count;
         index < end; index++, spelt++) {
        const size_t size = spelt->size;
        if (double_bits(values[*index]) != spelt->bits || !size) {
            to = put_field(to, rows, record, *index, spelt);
            continue;
        }
        memcpy(to, spelt->text, sizeof spelt->text);
        to += size;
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
                             : put_value(to, rows, column->decimals, record->values[index], '.');
    }
    end_row(rows, fields, stpcpy(to, "}\n"));
}

void rows_write_record(struct rows *rows, const struct record *record)
{
    if (!rows->recent) {
        rows->spelt = must_alloc(rows->selection->count, sizeof *rows->spelt);
        rows->recent = must_alloc(1U << RECENT_BITS, sizeof *rows->recent);
    }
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
