/* The list of columns, and choosing among them by name or glob. */
#include "mievlog/record/columns.h"

#include <fnmatch.h>
#include <stdlib.h>

#include "internal.h"

size_t columns_add(struct columns *columns, const struct column *column)
{
    const size_t index = columns->count++;
    columns->list = must_grow(columns->list, index, sizeof *columns->list);
    columns->order = must_grow(columns->order, index, sizeof *columns->order);
    columns->order[index] = index;
    /* A signal from the user's own table keeps its name even if a computed column has it too. */
    if (column->name[0] && name_map_add(&columns->names, column->name, (int)index))
        columns->list[index] = *column;
    return index;
}

void columns_of_table(struct columns *columns, const struct table *table)
{
    *columns = (struct columns){0};
    for (size_t i = 0; i < table->signal_count; i++) {
        const struct signal *signal = &table->signals[i];
        struct column column = {
            .unit = signal->unit,
            .description = signal->description,
            .decimals = signal->decimals,
            .is_text = signal->kind == SIGNAL_TEXT,
            /* The dongle's supply voltage is in no frame, so by default it is left out: it would
             * make live rows differ from decoded ones. */
            .by_default = signal->kind != SIGNAL_SUPPLY,
        };
        memcpy(column.name, signal->name, sizeof column.name);
        columns_add(columns, &column);
        columns->order[i] = table->order[i];
    }
    if (!model_fits(table))
        return;
    columns->computed = columns->count;
    for (size_t quantity = 0; quantity < QUANTITIES; quantity++) {
        struct column column;
        if (!describe_quantity(quantity, table, &column))
            column.name[0] = '\0';
        columns_add(columns, &column);
    }
}

void columns_free(struct columns *columns)
{
    free(columns->list);
    free(columns->order);
    name_map_free(&columns->names);
    *columns = (struct columns){0};
}

const char *renamed_column(struct span name)
{
    static const char *const renamed[][2] = {
        {"Break", "Brake"},
        {"BreakOn/Off", "BrakeOn/Off"},
        {"SoC", "SoC2"},
        {"SoCalt", "SoC1"},
        {"SoCmeas", "SoC1"},
        {"CellVmaxVolts", "CellVmaxVolt"},
        {"CellVminVolts", "CellVminVolt"},
        {"ReqRange", "Margin"},
        {"SpdShown", "SpeedShown"},
        {"Speed0", "Speed"},
    };
    for (size_t i = 0; i < COUNT_OF(renamed); i++)
        if (span_is(name, renamed[i][0]))
            return renamed[i][1];
    return NULL;
}

int columns_find(const struct columns *columns, struct span name)
{
    const int index = name_map_find(&columns->names, name);
    const char *today = index == NOT_FOUND ? renamed_column(name) : NULL;
    return today ? name_map_find(&columns->names, span_of(today)) : index;
}

static void choose(struct selection *selection, size_t index)
{
    for (size_t i = 0; i < selection->count; i++)
        if (selection->indexes[i] == index)
            return;
    selection->indexes[selection->count++] = index;
}

static bool choose_matches(const struct columns *columns, struct span field,
                           struct selection *selection)
{
    char pattern[2 * NAME_SIZE];
    const int exact = columns_find(columns, field);
    bool found = exact != NOT_FOUND;
    if (found)
        choose(selection, (size_t)exact);
    else if (span_copy(field, pattern, sizeof pattern))
        for (size_t i = 0; i < columns->count; i++) {
            const char *name = columns->list[columns->order[i]].name;
            if (name[0] && fnmatch(pattern, name, FNM_CASEFOLD) == 0) {
                choose(selection, columns->order[i]);
                found = true;
            }
        }
    return found;
}

static bool fail_unknown(const struct columns *columns, struct span field, struct error *error)
{
    struct nearest nearest = {.word = field};
    for (size_t i = 0; i < columns->count; i++)
        if (columns->list[i].name[0])
            nearest_offer(&nearest, columns->list[i].name);
    return fail(error, "no column is called '%.*s'%s 'mievlog signals' lists them", SPAN_ARG(field),
                did_you_mean(nearest, "", ";").text);
}

bool columns_select(const struct columns *columns, const char *fields, struct selection *selection,
                    struct error *error)
{
    *selection = (struct selection){.indexes = must_alloc(columns->count, sizeof(size_t))};
    for (size_t i = 0; !fields && i < columns->count; i++)
        if (columns->list[columns->order[i]].by_default)
            selection->indexes[selection->count++] = columns->order[i];
    for (struct span rest = span_of(fields ? fields : ""), field; rest.size;) {
        span_cut(rest, ",", &field, &rest);
        field = span_trim(field);
        if (field.size && !span_is(field, "Time") && !choose_matches(columns, field, selection)) {
            free(selection->indexes);
            *selection = (struct selection){0};
            return fail_unknown(columns, field, error);
        }
    }
    return true;
}

bool selection_needs_health(const struct columns *columns, const struct selection *selection)
{
    for (size_t i = 0; columns->computed && i < selection->count; i++)
        if (columns->list[selection->indexes[i]].needs_health)
            return true;
    return false;
}
