/* Formats values in the user's units, and draws text with curses. Text is cut at the screen's edge,
 * and is turned into ASCII if the terminal does not use UTF-8. */
#include "canvas.h"

#include <curses.h>
#include <string.h>

enum { WIDEST_LIST = 40 };

static const struct {
    attr_t attributes;
    short colour;
} styles[STYLES] = {
    [STYLE_DIM] = {A_DIM, 0},
    [STYLE_BOLD] = {A_BOLD, 0},
    [STYLE_TITLE] = {A_BOLD, COLOR_CYAN},
    [STYLE_GOOD] = {A_BOLD, COLOR_GREEN},
    [STYLE_CAUTION] = {A_BOLD, COLOR_YELLOW},
    [STYLE_ALARM] = {A_BOLD | A_REVERSE, COLOR_YELLOW},
    [STYLE_SELECTED] = {A_BOLD | A_REVERSE, 0},
};

void canvas_start_colours(void)
{
    start_color();
    const short background = use_default_colors() == OK ? -1 : COLOR_BLACK;
    for (int style = 0; style < STYLES; style++)
        if (styles[style].colour)
            init_pair((short)style, styles[style].colour, background);
}

/* `words` is shown in place of the number, unless it is empty. */
static struct shown show(const struct canvas *canvas, const struct screen_figure *metric,
                         const char *words)
{
    const struct screen_figure figure = canvas->miles ? figure_in_miles(*metric) : *metric;
    struct shown shown = {.value = figure.value, .unit = figure.unit, .number = "-", .text = "-"};
    char number[NUMBER_SIZE + 1];
    if (!known(shown.value))
        return shown;
    *put_fixed(number, shown.value, (unsigned)figure.decimals, '.') = '\0';
    shown.stale = figure.stale;
    shown.worrying = figure.worrying;
    text_format(shown.number, sizeof shown.number, shown.stale ? "(%s)" : "%s",
                words[0] ? words : number);
    text_format(shown.text, sizeof shown.text, "%s", shown.number);
    if (shown.unit[0] && !words[0])
        text_append(shown.text, sizeof shown.text, " %s", shown.unit);
    if (figure.cell[0])
        text_append(shown.text, sizeof shown.text, " in %s", figure.cell);
    return shown;
}

struct shown show_figure(const struct canvas *canvas, enum figure_id id)
{
    return show(canvas, &canvas->view->figures[id], canvas->view->figures[id].words);
}

struct shown show_column(const struct canvas *canvas, int column, int decimals)
{
    const struct last_values *last = &canvas->view->last;
    if (column == NOT_FOUND)
        return show(canvas, &(struct screen_figure){.value = UNKNOWN, .unit = ""}, "");
    const struct column *info = &canvas->columns->list[column];
    const double value = last->values[column];
    if (decimals == OWN_DECIMALS)
        decimals = info->decimals == AUTO_DECIMALS ? (int)decimals_needed(value) : info->decimals;
    const struct screen_figure figure = {
        .value = value, .unit = info->unit, .decimals = decimals, .stale = last->stale[column]};
    return show(canvas, &figure,
                info->is_text ? last->texts[canvas->table->signals[column].text_index] : "");
}

enum style value_style(const struct shown *shown)
{
    if (shown->stale || !known(shown->value))
        return STYLE_DIM;
    return shown->worrying ? STYLE_CAUTION : STYLE_BOLD;
}

struct shown show_named(const struct canvas *canvas, const char *name, int decimals)
{
    return show_column(canvas, columns_find(canvas->columns, span_of(name)), decimals);
}

struct screen_text {
    char text[1024];
};

static struct screen_text for_screen(const struct canvas *canvas, const char *text)
{
    struct screen_text screen_text = {""};
    if (canvas->unicode)
        text_sanitize(span_of(text), screen_text.text, sizeof screen_text.text);
    else
        text_to_ascii(text, "", screen_text.text, sizeof screen_text.text);
    return screen_text;
}

void put(const struct canvas *canvas, int y, int x, enum style style, const char *format, ...)
{
    char raw[sizeof(struct screen_text)];
    va_list arguments;
    va_start(arguments, format);
    text_vformat(raw, sizeof raw, format, arguments);
    va_end(arguments);
    if (y < 0 || y >= canvas->height || x < 0 || x >= canvas->width)
        return;
    struct screen_text screen_text = for_screen(canvas, raw);
    for (size_t size = strlen(screen_text.text); text_width(screen_text.text) > canvas->width - x;)
        screen_text.text[--size] = '\0';
    attr_set(styles[style].attributes, (short)(canvas->colour && styles[style].colour ? style : 0),
             NULL);
    mvaddstr(canvas->top + y, x, screen_text.text);
}

void put_right(const struct canvas *canvas, int y, int end, enum style style, const char *text)
{
    put(canvas, y, end - text_width(for_screen(canvas, text).text), style, "%s", text);
}

void put_centred(const struct canvas *canvas, int y, int middle, enum style style, const char *text)
{
    const int width = text_width(for_screen(canvas, text).text);
    put(canvas, y, (int)fmax(fmin(floor(middle - (width - 1) / 2.0), canvas->width - width), 0),
        style, "%s", text);
}

int put_wrapped(const struct canvas *canvas, int y, int x, int width, enum style style,
                const char *text)
{
    int used = 0;
    for (struct span rest = span_of(text), word; (word = span_word(&rest)).size;) {
        char copy[NOTE_SIZE];
        text_sanitize(word, copy, sizeof copy);
        const int size = text_width(for_screen(canvas, copy).text);
        if (used && used + size > width) {
            y++;
            used = 0;
        }
        put(canvas, y, x + used, style, "%s ", copy);
        used += size + 1;
    }
    return y + 1;
}

void put_item(const struct canvas *canvas, int y, int x, int width, const char *label,
              const struct shown *shown)
{
    put(canvas, y, x, STYLE_PLAIN, "%s", label);
    put_right(canvas, y, x + width, value_style(shown), shown->text);
}

int put_figures(const struct canvas *canvas, int y, int x, int width, const enum figure_id *ids,
                size_t count)
{
    for (size_t i = 0; i < count; i++) {
        const struct shown shown = show_figure(canvas, ids[i]);
        put_item(canvas, y++, x, width, canvas->view->figures[ids[i]].label, &shown);
    }
    return y;
}

int start_scrolling(struct canvas *canvas)
{
    canvas->offset = (int)clamp(canvas->offset, 0, fmax(canvas->rows - canvas->height, 0));
    canvas->page_size = canvas->height - 2;
    return -canvas->offset;
}

bool end_scrolling(struct canvas *canvas, int y)
{
    canvas->rows = y + canvas->offset;
    return y > canvas->height;
}

int list_width(const struct canvas *canvas, int count)
{
    const int width = canvas->width / count - (count > 2 ? 2 : 4);
    return width < WIDEST_LIST ? width : WIDEST_LIST;
}

int list_left(const struct canvas *canvas, int index, int count)
{
    return (canvas->width * (2 * index + 1) / count - list_width(canvas, count)) / 2;
}

void put_lists(const struct canvas *canvas, int y, const struct item *const *lists, int count)
{
    const int width = list_width(canvas, count);
    for (int i = 0; i < count; i++) {
        const int x = list_left(canvas, i, count);
        int row = y;
        for (const struct item *item = lists[i]; item->label; item++, row++) {
            if (!item->column) {
                put(canvas, row, x, STYLE_TITLE, "%s", item->label);
                continue;
            }
            const struct shown shown = show_named(canvas, item->column, OWN_DECIMALS);
            put_item(canvas, row, x, width, item->label, &shown);
        }
    }
}
