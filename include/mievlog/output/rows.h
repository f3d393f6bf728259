/* Records as CSV or JSON lines, and frames as candump's log format. */
#ifndef MIEVLOG_OUTPUT_ROWS_H
#define MIEVLOG_OUTPUT_ROWS_H

#include "mievlog/base/sink.h"
#include "mievlog/record/pipeline.h"

enum row_format { FORMAT_CSV, FORMAT_JSONL, FORMAT_CANDUMP, FORMAT_SVG };

struct rows {
    struct sink *sink;
    enum row_format format;
    const struct columns *columns;
    const struct selection *selection;
    char separator, decimal;
    /* For FORMAT_SVG, which has no rows: where the records go instead. */
    void (*draw)(void *drawing, const struct record *record);
    void *drawing;
    bool header_written;
    bool only_changes;
    char *last; /* The last row without its time, if only changes are written. */
    size_t last_size;
    /* Formatting numbers is slow and most values repeat, so their text is kept. `fields` has each
     * column's last value, and `recent` is a hash table of other recent values. */
    struct row_field *fields;
    struct value_text *recent;
};

/* Writes the CSV header before the first row. Does nothing for candump. */
void rows_write_record(struct rows *rows, const struct record *record);
void rows_free(struct rows *rows);
void write_candump(struct sink *sink, const struct frame *frame);

#endif
