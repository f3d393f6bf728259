/* Reads table files and built-in tables line by line, and hands each row to the loader for its
 * kind. A table may have been saved by a spreadsheet, so any of ; , | and tab can separate the
 * columns, and a title or a header row is skipped. */
#include "loader.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "mievlog/base/line_splitter.h"
#include "mievlog/table/diagnostics.h"

#define CAR_TABLE "imiev"

struct load {
    struct loader loader;
    const struct table_choice *choice;
    struct {
        char name[NAME_SIZE], value[NAME_SIZE];
    } settings[SETTING_LIMIT];
    size_t setting_count;
    uint32_t builtins_loaded;
};

struct file {
    struct load *load;
    const char *name;
    bool has_rows;
    uint64_t title_line;
};

static const char *setting_value(const struct load *load, struct span name)
{
    for (size_t i = 0; i < load->choice->setting_count; i++)
        if (span_is(name, load->choice->settings[i].name))
            return load->choice->settings[i].value;
    for (size_t i = load->setting_count; i-- > 0;)
        if (span_is(name, load->settings[i].name))
            return load->settings[i].value;
    return NULL;
}

/* Puts each setting's value in place of its $name. */
static bool substitute(const struct load *load, struct span *text, char *to, size_t size)
{
    struct span before;
    struct span rest = *text;
    to[0] = '\0';
    while (span_cut(rest, "$", &before, &rest)) {
        struct span name = {rest.at, 0};
        while (name.size < rest.size &&
               (is_letter(rest.at[name.size]) || rest.at[name.size] == '_'))
            name.size++;
        const char *value = name.size ? setting_value(load, name) : "$";
        if (!value)
            return fail(load->loader.error, "no setting row defines $%.*s", SPAN_ARG(name));
        text_append(to, size, "%.*s%s", (int)before.size, before.at, value);
        rest = span_from(rest, name.size);
    }
    text_append(to, size, "%.*s", (int)before.size, before.at);
    *text = span_of(to);
    return true;
}

static bool load_setting(struct load *load, const struct row *row)
{
    if (load->setting_count == SETTING_LIMIT || row->count != 3 ||
        !span_copy(row->columns[1], load->settings[load->setting_count].name, NAME_SIZE) ||
        !span_copy(row->columns[2], load->settings[load->setting_count].value, NAME_SIZE))
        return fail(load->loader.error, "expected 'setting; name; value', at most %d of them",
                    SETTING_LIMIT);
    load->setting_count++;
    return true;
}

static const struct embedded_file *find_builtin(struct span name)
{
    for (const struct embedded_file *builtin = builtin_tables; builtin->name; builtin++)
        if (span_is(name, builtin->name))
            return builtin;
    return NULL;
}

static bool fail_unknown(struct error *error, struct span name, const char *what)
{
    fail(error, "'%.*s' is %s. The built-in tables are:", SPAN_ARG(name), what);
    for (const struct embedded_file *builtin = builtin_tables; builtin->name; builtin++)
        text_append(error->text, sizeof error->text, " %s", builtin->name);
    return false;
}

static bool load_builtin(struct load *load, const struct embedded_file *builtin);

static bool load_row(struct load *load, const struct row *row)
{
    const struct span keyword = row->columns[0];
    if (span_is(keyword, "setting"))
        return load_setting(load, row);
    if (span_is(keyword, "include")) {
        const struct embedded_file *builtin = find_builtin(row->columns[1]);
        return builtin ? load_builtin(load, builtin)
                       : fail_unknown(load->loader.error, row->columns[1], "not a built-in table");
    }
    row_loader *load_kind = message_row_loader(row);
    if (!load_kind)
        load_kind = diagnostic_row_loader(row);
    return (load_kind ? load_kind : load_signal_row)(&load->loader, row);
}

static bool visit_line(void *context, const struct line *line, struct error *error)
{
    struct file *file = context;
    struct row row = {.line = line->text};
    char expanded[2 * LINE_LIMIT];
    if (span_starts(row.line, "#") || span_starts(row.line, "\"#") || span_starts(row.line, "sep="))
        return true;
    if (memchr(row.line.at, '$', row.line.size) &&
        !substitute(file->load, &row.line, expanded, sizeof expanded))
        return false;
    /* The first separator on the line is used for the whole line, because the first column cannot
     * contain one. */
    size_t first = 0;
    while (first < row.line.size && !strchr(";,|\t", row.line.at[first]))
        first++;
    const char separator = (char)(first < row.line.size ? row.line.at[first] : ';');
    row.count = fields_split(row.line, separator, row.columns, COLUMN_LIMIT);
    if (row.count > COLUMN_LIMIT)
        return fail(error, "too many columns (the limit is %d)", COLUMN_LIMIT);
    if (!row.count || (span_is(row.columns[0], "name") && span_is(row.columns[1], "source")))
        return true;
    if (row.count == 1 && !file->has_rows) {
        file->title_line = file->title_line ? file->title_line : line->number;
        return true;
    }
    file->has_rows = true;
    struct loader *loader = &file->load->loader;
    if (span_is(row.columns[0], "request") || span_is(row.columns[0], "cells"))
        text_format(loader->place, sizeof loader->place, "%s:%" PRIu64, file->name, line->number);
    return load_row(file->load, &row);
}

/* Loads `text`, or the file `name` if `text` is NULL. */
static bool load_source(struct load *load, const char *name, const struct span *text)
{
    struct loader *loader = &load->loader;
    struct file file = {.load = load, .name = name};
    const uint16_t outer = loader->origin;
    const size_t rules_before = loader->rule_count + loader->table->signal_count;
    loader->origin = (uint16_t)loader->table->source_count++;
    if (text ? !lines_of_text(*text, name, visit_line, &file, loader->error)
             : !lines_of_file(name, visit_line, &file, loader->error))
        return false;
    loader->origin = outer;
    /* A table that adds no signal or rule, such as one of fault codes, does not count as a
     * source. */
    if (loader->rule_count + loader->table->signal_count == rules_before)
        loader->table->source_count--;
    loader->replaceable = false;
    return file.has_rows ||
           fail(loader->error, "%s:%" PRIu64 ": no table rows; their columns are separated by ';'",
                name, file.title_line ? file.title_line : 1);
}

static bool load_builtin(struct load *load, const struct embedded_file *builtin)
{
    const uint32_t bit = 1U << (builtin - builtin_tables);
    if (load->builtins_loaded & bit)
        return true;
    load->builtins_loaded |= bit;
    return load_source(load, builtin->name, &(struct span){builtin->text, strlen(builtin->text)});
}

static bool load_named(struct load *load, const char *name)
{
    const struct embedded_file *builtin = find_builtin(span_of(name));
    if (builtin)
        return load_builtin(load, builtin);
    if (access(name, F_OK) != 0)
        return fail_unknown(load->loader.error, span_of(name), "neither a file nor a table's name");
    return load_source(load, name, NULL);
}

static int compare_signals(const void *left, const void *right, void *context)
{
    const struct signal *signals = context;
    const struct signal *a = &signals[*(const uint16_t *)left];
    const struct signal *b = &signals[*(const uint16_t *)right];
    if (a->family != b->family)
        return a->family - b->family;
    return a->number != b->number ? a->number - b->number : a->letter - b->letter;
}

static void begin_load(struct load *load, const struct table_choice *choice, struct error *error)
{
    *load = (struct load){
        .loader = {.table = must_alloc(1, sizeof(struct table)), .error = error},
        .choice = choice,
    };
    load->loader.table->awake_id = NOT_FOUND;
    load->loader.table->diagnostics = must_alloc(1, sizeof(struct diagnostics));
}

static void note_id_uses(struct table *table)
{
    for (size_t i = 0; i < table->diagnostics->unit_count; i++)
        table->use_of_id[table->diagnostics->units[i].reply_id] = ID_REPLY;
    for (size_t i = 0; i < table->request_count; i++) {
        table->use_of_id[table->requests[i].reply_id] = ID_REPLY;
        if (table->requests[i].unless_id != NOT_FOUND)
            table->use_of_id[table->requests[i].unless_id] = ID_BROADCAST;
    }
    for (int id = 0; id < CAN_IDS; id++)
        if (table->message_of_id[id] || id == table->awake_id)
            table->use_of_id[id] = ID_BROADCAST;
}

/* A table with a request on a barred id gets a warning but is not refused. Its other rows work, and
 * even that request's rows can decode another tool's log. */
static void warn_of_barred_requests(struct table *table)
{
    size_t count = 0;
    for (size_t i = 0; i < table->request_count; i++) {
        const struct request *request = &table->requests[i];
        const char *reason = table_bars_id(table, request->id);
        if (reason && !count++)
            text_format(table->warning, sizeof table->warning,
                        "request %s is never sent to id %03X: %s", request->label, request->id,
                        reason);
    }
    if (count > 1)
        text_append(table->warning, sizeof table->warning,
                    "; %zu more of the table's requests %s not sent either", count - 1,
                    count == 2 ? "is" : "are");
}

static struct table *finish_load(struct load *load, bool loaded, const char *name)
{
    struct loader *loader = &load->loader;
    struct table *table = loader->table;
    loaded = loaded && resolve_mentions(loader) &&
             (table->signal_count || fail(loader->error, "%s: the table has no signals", name));
    name_map_free(&loader->labels);
    free(loader->mentions);
    if (!loaded) {
        table_free(table);
        return NULL;
    }
    note_id_uses(table);
    warn_of_barred_requests(table);
    table->order = must_alloc(table->signal_count, sizeof *table->order);
    for (size_t i = 0; i < table->signal_count; i++)
        table->order[i] = (uint16_t)i;
    qsort_r(table->order, table->signal_count, sizeof *table->order, compare_signals,
            table->signals);
    return table;
}

struct table *table_load(const struct table_choice *choice, struct error *error)
{
    struct load load;
    begin_load(&load, choice, error);
    bool loaded = choice->source_count || load_named(&load, CAR_TABLE);
    for (size_t i = 0; loaded && i < choice->source_count; i++)
        loaded = load_named(&load, choice->sources[i]);
    return finish_load(&load, loaded, choice->source_count ? choice->sources[0] : CAR_TABLE);
}

struct table *table_from_text(const char *name, struct span text, struct error *error)
{
    static const struct table_choice defaults = {0};
    struct load load;
    begin_load(&load, &defaults, error);
    return finish_load(&load, load_source(&load, name, &text), name);
}
