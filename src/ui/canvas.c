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

static void convert_to_miles(struct shown *shown, int *decimals)
{
    if (strcmp(shown->unit, "km") == 0 || strcmp(shown->unit, "km/h") == 0) {
        shown->value /= KM_PER_MILE;
        shown->unit = strcmp(shown->unit, "km") == 0 ? "mi" : "mph";
    } else if (strcmp(shown->unit, "Wh/km") == 0) {
        shown->value = ratio(1000, shown->value * KM_PER_MILE);
        shown->unit = "mi/kWh";
        *decimals = 1;
    }
}

struct shown show_column(const struct canvas *canvas, int column, int decimals)
{
    struct shown shown = {.value = UNKNOWN, .unit = "", .number = "-", .text = "-"};
    char number[NUMBER_SIZE + 1];
    if (column == NOT_FOUND)
        return shown;
    const struct column *info = &canvas->columns->list[column];
    shown.value = canvas->view->last.values[column];
    shown.unit = info->unit;
    if (decimals == OWN_DECIMALS)
        decimals =
            info->decimals == AUTO_DECIMALS ? (int)decimals_needed(shown.value) : info->decimals;
    if (canvas->miles)
        convert_to_miles(&shown, &decimals);
    if (canvas->kilo && (strcmp(shown.unit, "W") == 0 || strcmp(shown.unit, "Wh") == 0)) {
        shown.value /= 1000;
        shown.unit = shown.unit[1] ? "kWh" : "kW";
        decimals = 1;
    }
    if (!known(shown.value))
        return shown;
    *put_fixed(number, shown.value, (unsigned)decimals, '.') = '\0';
    shown.stale = canvas->view->last.stale[column];
    text_format(shown.number, sizeof shown.number, "%s%s%s", shown.stale ? "(" : "",
                info->is_text ? canvas->view->last.texts[canvas->table->signals[column].text_index]
                              : number,
                shown.stale ? ")" : "");
    text_format(shown.text, sizeof shown.text, "%s%s%s", shown.number, shown.unit[0] ? " " : "",
                shown.unit);
    return shown;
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
    put_right(canvas, y, middle + (text_width(text) + 1) / 2, style, text);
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
    put_right(canvas, y, x + width, shown->stale || !known(shown->value) ? STYLE_DIM : STYLE_BOLD,
              shown->text);
}

static int list_width(const struct canvas *canvas, int count)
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
