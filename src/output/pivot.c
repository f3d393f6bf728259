/* Turns OBDZero's files of one value a row into a table with one row for each time. The columns are
 * known only when the whole input has been read, so the values go to a temporary file first. */
#include "mievlog/output/pivot.h"

#include "mievlog/record/junk_values.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

struct stored {
    struct stamp time;
    double value;
    size_t column;
};

static size_t add_column(struct pivot *pivot, const char *name, unsigned rank)
{
    struct column column = {.unit = "", .description = "", .by_default = true};
    span_copy(span_of(name), column.name, sizeof column.name);
    const size_t index = columns_add(&pivot->columns, &column);
    size_t *order = pivot->columns.order;
    size_t at = index;
    pivot->ranks = must_grow(pivot->ranks, index, sizeof *pivot->ranks);
    pivot->ranks[index] = rank;
    for (; at > 0 && pivot->ranks[order[at - 1]] > rank; at--)
        order[at] = order[at - 1];
    order[at] = index;
    return index;
}

static enum parse_status store(struct pivot *pivot, const char *name, unsigned rank,
                               const struct logged_row *row, size_t which)
{
    const int found = name_map_find(&pivot->columns.names, span_of(name));
    if (found == NOT_FOUND && (pivot->columns.count == SIGNAL_LIMIT || !name[0]))
        return DAMAGE_VALUE;
    const struct stored value = {row->time, row->values[which],
                                 found == NOT_FOUND ? add_column(pivot, name, rank)
                                                    : (size_t)found};
    struct column *column = &pivot->columns.list[value.column];
    if (row->decimals[which] > column->decimals)
        column->decimals = row->decimals[which];
    if (!pivot->store)
        pivot->store = tmpfile();
    if (pivot->store && fwrite(&value, sizeof value, 1, pivot->store) == 1)
        return LINE_TAKEN;
    pivot->error = errno;
    return LINE_STOP;
}

/* Value 0 of a Cells_ row is the voltage, and the logged_cell_items follow. */
static enum parse_status add_cell(struct pivot *pivot, const struct logged_row *row)
{
    const unsigned slot = (row->module - 1) * MODULE_CELLS + row->place - 1;
    enum parse_status status = LINE_TAKEN;
    for (unsigned i = 0; i < LOGGED_VALUES && status == LINE_TAKEN; i++) {
        char name[NAME_SIZE];
        /* OBDZero writes 0 for a capacity or a rise that has not been measured. */
        const bool zero_counts =
            !i || logged_cell_items[i - 1] == CELL_CELSIUS || logged_cell_items[i - 1] == CELL_SOC;
        if (!known(row->values[i]) || (row->values[i] == 0 && !zero_counts))
            continue;
        if (i)
            cell_column_name(logged_cell_items[i - 1], slot, name);
        else
            cell_name(slot, stpcpy(name, "Cell"));
        status = store(pivot, name, 1 + i * CELL_SLOTS + slot, row, i);
    }
    return status;
}

enum parse_status pivot_add(struct pivot *pivot, const struct logged_row *row)
{
    char name[NAME_SIZE];
    if (row->kind == LOGGED_CELL)
        return add_cell(pivot, row);
    if (!known(row->values[0]))
        return LINE_PASSED;
    if (row->kind == LOGGED_SENSOR) {
        text_format(name, sizeof name, "Sensor%u_%u", row->module, row->place);
        return store(pivot, name, 1000 + row->module * MODULE_SENSORS + row->place, row, 0);
    }
    const char *current_name = renamed_column(row->name);
    text_sanitize(current_name ? span_of(current_name) : row->name, name, sizeof name);
    return store(pivot, name, 0, row, 0);
}

struct cleaning {
    struct pivot *pivot;
    double *values;
};

static void drop(void *context, size_t column)
{
    const struct cleaning *cleaning = context;
    cleaning->pivot->junk_count += known(cleaning->values[column]);
    cleaning->values[column] = UNKNOWN;
}

static void write_record(struct pivot *pivot, struct rows *rows, const struct junk_filter *junk,
                         struct record *record)
{
    if (record->time.us == NEVER)
        return;
    junk_filter_apply(junk, record->values, drop, &(struct cleaning){pivot, record->values});
    rows_write_record(rows, record);
}

bool pivot_write(struct pivot *pivot, struct rows *rows, struct error *error)
{
    struct record record = {.values = must_alloc(pivot->columns.count, sizeof(double)),
                            .time.us = NEVER};
    struct junk_filter *junk = junk_filter_new(&pivot->columns.names, pivot->columns.count);
    struct stored value;
    if (pivot->store && !pivot->error && fseek(pivot->store, 0, SEEK_SET) != 0)
        pivot->error = errno;
    while (pivot->store && !pivot->error && !rows->sink->error &&
           fread(&value, sizeof value, 1, pivot->store) == 1) {
        if (value.time.us != record.time.us) {
            write_record(pivot, rows, junk, &record);
            for (size_t i = 0; i < pivot->columns.count; i++)
                record.values[i] = UNKNOWN;
            record.time = value.time;
        }
        /* OBDZero writes some names twice for one time. The first value is the right one. */
        record.values[value.column] = or_else(record.values[value.column], value.value);
    }
    write_record(pivot, rows, junk, &record);
    free(junk);
    free(record.values);
    if (pivot->store && ferror(pivot->store) && !pivot->error)
        pivot->error = EIO;
    return !pivot->error ||
           fail(error, "cannot use a temporary file in /tmp: %s", strerror(pivot->error));
}

void pivot_free(struct pivot *pivot)
{
    if (pivot->store)
        (void)fclose(pivot->store);
    columns_free(&pivot->columns);
    free(pivot->ranks);
}
