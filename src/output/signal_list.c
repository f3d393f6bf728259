/* Lists every column with its unit, source and meaning, for `mievlog signals`. The Markdown form is
 * the table in docs/signals.md. */
#include "mievlog/output/signal_list.h"

#include <stdlib.h>
#include <string.h>

enum { SOURCE_SIZE = 40 };

struct source_names {
    char text[SOURCE_SIZE];
};

static void add_source(struct source_names *source, const struct table *table,
                       const struct message *message)
{
    char label[NAME_SIZE];
    text_format(label, sizeof label, "%s",
                message->kind == MESSAGE_REPLY ? table->requests[message->request].label
                                               : message->label);
    if (message->kind == MESSAGE_PAGE)
        label[3] = '\0';
    if (!strstr(source->text, label))
        text_append(source->text, sizeof source->text, "%s%s", source->text[0] ? " " : "", label);
}

static struct source_names *find_sources(const struct table *table, const struct columns *columns)
{
    struct source_names *sources = must_alloc(columns->count, sizeof *sources);
    for (size_t i = 0; i < table->message_count; i++)
        for (size_t j = 0; j < table->messages[i].rule_count; j++)
            add_source(&sources[table->messages[i].rules[j].signal], table, &table->messages[i]);
    for (size_t i = 0; i < columns->count; i++)
        if (!sources[i].text[0])
            text_format(sources[i].text, SOURCE_SIZE, "%s",
                        i >= table->signal_count                  ? "model"
                        : table->signals[i].kind == SIGNAL_SUPPLY ? "dongle"
                                                                  : "calc");
    return sources;
}

/* Pads by characters, because printf counts bytes and a unit such as °C has more of those. */
static void write_padded(struct sink *out, const char *text, int width)
{
    sink_printf(out, "%s%*s ", text, width > text_width(text) ? width - text_width(text) : 0, "");
}

void write_signal_list(struct sink *out, const struct table *table, const struct columns *columns)
{
    struct source_names *sources = find_sources(table, columns);
    sink_printf(out, "%-22s %-6s %-9s %s\n", "Name", "Unit", "Source",
                "Meaning (* only with --fields)");
    for (size_t i = 0; i < columns->count; i++) {
        const size_t index = columns->order[i];
        const struct column *column = &columns->list[index];
        if (!column->name[0])
            continue;
        write_padded(out, column->name, 22);
        write_padded(out, column->unit, 6);
        write_padded(out, sources[index].text, 9);
        sink_printf(out, "%s%s\n", column->description, column->by_default ? "" : " *");
    }
    free(sources);
}

static bool same_family(const struct table *table, const struct columns *columns, size_t a,
                        size_t b)
{
    if (a < table->signal_count && b < table->signal_count)
        return table->signals[a].family == table->signals[b].family;
    return a >= columns->computed + Q_CELLS &&
           columns->list[a].description == columns->list[b].description;
}

void write_signal_reference(struct sink *out, const struct table *table,
                            const struct columns *columns)
{
    struct source_names *sources = find_sources(table, columns);
    sink_text(out, "| Name | Unit | Source | Default | Meaning |\n|---|---|---|---|---|\n");
    for (size_t i = 0; i < columns->count; i++) {
        const size_t first = columns->order[i];
        const struct column *column = &columns->list[first];
        size_t last = first;
        if (!column->name[0])
            continue;
        /* The rest of the family, and unused columns, are skipped. */
        for (; i + 1 < columns->count; i++) {
            const size_t next = columns->order[i + 1];
            if (!columns->list[next].name[0])
                continue;
            if (!same_family(table, columns, first, next))
                break;
            last = next;
        }
        sink_printf(out, "| `%s`", column->name);
        if (last != first)
            sink_printf(out, " to `%s`", columns->list[last].name);
        sink_printf(out, " | %s | %s%s | %s | %s |\n", column->unit, sources[first].text,
                    strcmp(sources[first].text, sources[last].text) ? " and others" : "",
                    column->by_default ? "yes" : "", column->description);
    }
    free(sources);
}
