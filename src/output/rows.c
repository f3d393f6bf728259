/* Writes records as CSV (RFC 4180) or JSON lines, and frames in candump's log format. This is the
 * hot path of `decode`, so each row is built directly in the sink's buffer, and the text of a value
 * is reused for as long as the value repeats. */
#include "mievlog/output/rows.h"

#include "mievlog/base/csv.h"

#include <stdlib.h>
#include <string.h>

/* Room for a name or a text with every character escaped, or for a number. */
enum { FIELD_ROOM = 2 * NAME_SIZE + NUMBER_SIZE + 8, RECENT_BITS = 11 };

/* A value's text, with the separator or colon before it. */
struct value_text {
    char text[14];
    uint8_t decimals, size;
    uint64_t bits;
};

struct row_field {
    struct value_text last;
    uint32_t index;
    bool is_text;
};

/* Writes the separator or colon, and then the value. A number is quoted if its decimal mark is also
 * the separator. To avoid branches the quotes are always stored, but `to` moves past them only
 * then. */
static char *format_value(char *to, const struct rows *rows, uint8_t decimals, double value)
{
    const bool csv = rows->format == FORMAT_CSV;
    const bool quoted = csv && decimals && rows->decimal == rows->separator;
    *to++ = (char)(csv ? rows->separator : ':');
    if (!known(value))
        return to;
    *to = '"';
    to =
        put_fixed(to + quoted, value, decimals == AUTO_DECIMALS ? decimals_needed(value) : decimals,
                  (char)(csv ? rows->decimal : '.'));
    *to = '"';
    return to + quoted;
}

static inline char *put_value_text(char *to, const struct value_text *value_text)
{
    const size_t size = value_text->size;
    /* This copies the text and the two bytes after it, because 16 bytes take a single move. */
    memcpy(to, value_text, 16);
    return to + size;
}

/* Writes a value through the cache of recent texts, and makes it the column's last value. */
static inline char *put_value(char *to, const struct rows *rows, struct value_text *last,
                              double value)
{
    const uint64_t bits = double_bits(value);
    struct value_text *recent = &rows->recent[cache_index(bits + last->decimals, RECENT_BITS)];
    if (recent->bits != bits || recent->decimals != last->decimals || !recent->size) {
        char *end = format_value(to, rows, last->decimals, value);
        if (end > to + sizeof recent->text)
            return end;
        memcpy(recent->text, to, sizeof recent->text);
        recent->bits = bits;
        recent->decimals = last->decimals;
        recent->size = (uint8_t)(end - to);
    }
    *last = *recent;
    return put_value_text(to, recent);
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

/* Commits the row, unless only changes are wanted and its text after the time is the same as
 * before. */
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
    free(rows->fields);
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
    struct row_field *const end = rows->fields + rows->selection->count;
#pragma GCC unroll 4
    for (struct row_field *field = rows->fields; field != end; field++) {
        const double value = values[field->index];
        if (__builtin_expect(double_bits(value) == field->last.bits, true)) {
            to = put_value_text(to, &field->last);
        } else if (field->is_text && known(value)) {
            *to++ = rows->separator;
            to = put_csv_text(to, car_text(record->car, (int)field->index), rows->separator);
        } else {
            to = put_value(to, rows, &field->last, value);
        }
    }
    *to++ = '\n';
    end_row(rows, fields, to);
}

static char *put_json_text(char *to, const char *text)
{
    *to++ = '"';
    for (; *text; *to++ = *text++)
        if (*text == '"' || *text == '\\')
            *to++ = '\\';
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
        struct row_field *field = &rows->fields[i];
        const double value = record->values[field->index];
        if (!known(value))
            continue;
        if (to > start + 1)
            *to++ = ',';
        to = put_json_text(to, rows->columns->list[field->index].name);
        to = field->is_text
                 ? put_json_text(stpcpy(to, ":"), car_text(record->car, (int)field->index))
                 : put_value(to, rows, &field->last, value);
    }
    end_row(rows, fields, stpcpy(to, "}\n"));
}

static void init_fields(struct rows *rows)
{
    rows->fields = must_alloc(rows->selection->count, sizeof *rows->fields);
    rows->recent = must_alloc(1U << RECENT_BITS, sizeof *rows->recent);
    for (size_t i = 0; i < rows->selection->count; i++) {
        const size_t index = rows->selection->indexes[i];
        const struct column *column = &rows->columns->list[index];
        rows->fields[i] = (struct row_field){
            .last = {{rows->separator}, column->decimals, .size = 1, .bits = double_bits(UNKNOWN)},
            .index = (uint32_t)index,
            .is_text = column->is_text,
        };
    }
}

void rows_write_record(struct rows *rows, const struct record *record)
{
    if (!rows->recent)
        init_fields(rows);
    if (rows->format == FORMAT_CSV)
        write_csv(rows, record);
    else if (rows->format == FORMAT_JSONL)
        write_json(rows, record);
    else if (rows->format == FORMAT_SVG)
        rows->draw(rows->drawing, record);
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
