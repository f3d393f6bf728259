/* Brings a configuration file's settings up to date, and keeps its owner's comments, order and
 * spelling. What a line means is found by loading it, so the syntax is known in one place only. */
#include "mievlog/settings/settings.h"

#include "mievlog/base/line_splitter.h"

#include <stdlib.h>

struct editing {
    char *const *wanted; /* By option. */
    struct settings old;
    bool placed[OPTION_LIMIT];
    uint64_t last_number;
    char *text;
};

static void append(struct editing *editing, const char *before, struct span text, const char *after)
{
    char *longer = must_format("%s%s%.*s%s", editing->text, before, (int)text.size, text.at, after);
    free(editing->text);
    editing->text = longer;
}

/* The empty setting in front keeps a bad line from passing for a title. */
static bool load_lines(struct settings *settings, struct span lines)
{
    struct error ignored;
    char *text = must_format("pin =\n%.*s", (int)lines.size, lines.at);
    settings_init(settings);
    const bool loaded = load_settings_text(settings, span_of(text), &ignored);
    free(text);
    return loaded;
}

static bool have_same_value(const struct settings *a, const struct settings *b,
                            const struct option_spec *spec)
{
    char *values[] = {option_show(a, spec), option_show(b, spec)};
    bool same = strcmp(values[0], values[1]) == 0 && a->table_count == b->table_count;
    for (size_t i = 0; same && i < a->table_count; i++)
        same = strcmp(a->tables[i], b->tables[i]) == 0;
    free(values[0]);
    free(values[1]);
    return same;
}

static bool say_the_same(struct span lines, const struct settings *settings,
                         const struct option_spec *spec)
{
    struct settings loaded;
    const bool same = load_lines(&loaded, lines) && have_same_value(&loaded, settings, spec);
    settings_free(&loaded);
    return same;
}

/* The comment at the end of a setting's line, with the blanks before it. */
static struct span comment_of(struct span line, const struct settings *said,
                              const struct option_spec *spec)
{
    size_t at = span_find(line, "=");
    while (at < line.size &&
           !(strchr("#;", line.at[at]) && say_the_same((struct span){line.at, at}, said, spec)))
        at++;
    while (at < line.size && is_blank(line.at[at - 1]))
        at--;
    return span_from(line, at);
}

static void edit_setting(struct editing *editing, struct span line, const struct settings *said,
                         const struct option_spec *spec)
{
    const size_t index = (size_t)(spec - option_specs);
    struct span wanted = span_of(editing->wanted[index]);
    const bool is_first = !editing->placed[index];
    editing->placed[index] = true;
    if (is_first && say_the_same(wanted, said, spec)) {
        append(editing, "", line, "\n");
    } else if (is_first && span_eat_end(&wanted, "\n")) {
        append(editing, "", wanted, "");
        append(editing, "", comment_of(line, said, spec), "\n");
    } else {
        append(editing, "#", line, "\n");
    }
}

/* A new setting goes below a comment such as "#margin = 10", if there is one. */
static void place_below(struct editing *editing, struct span comment)
{
    struct span name;
    struct span value;
    const struct option_spec *spec =
        span_eat(&comment, "#") && span_cut(comment, "=", &name, &value)
            ? option_named(span_trim(name))
            : NULL;
    if (!spec || editing->old.is_set[spec - option_specs] || editing->placed[spec - option_specs])
        return;
    editing->placed[spec - option_specs] = true;
    append(editing, "", span_of(editing->wanted[spec - option_specs]), "");
}

/* A line that cannot be loaded becomes a comment. */
static bool edit_line(void *context, const struct line *line, struct error *error)
{
    struct editing *editing = context;
    struct settings said;
    const struct option_spec *spec = option_specs;
    (void)error;
    while (++editing->last_number < line->number)
        append(editing, "", span_of(""), "\n");
    const bool loaded = load_lines(&said, line->text);
    while (spec->name && !said.is_set[spec - option_specs])
        spec++;
    if (loaded && spec->name) {
        edit_setting(editing, line->text, &said, spec);
    } else {
        append(editing, loaded ? "" : "#", line->text, "\n");
        place_below(editing, line->text);
    }
    settings_free(&said);
    return true;
}

char *edit_configuration(const char *path, char *const wanted[OPTION_LIMIT])
{
    struct editing editing = {.wanted = wanted, .text = must_copy("")};
    struct error ignored;
    settings_init(&editing.old);
    salvage_settings_file(&editing.old, path);
    const bool edited = lines_of_file(path, edit_line, &editing, &ignored) && editing.text[0];
    for (size_t i = 0; option_specs[i].name; i++)
        if (!editing.placed[i])
            append(&editing, "", span_of(wanted[i]), "");
    settings_free(&editing.old);
    if (edited)
        return editing.text;
    free(editing.text);
    return NULL;
}
