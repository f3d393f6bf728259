/* A row of three figures in large digits, which grow with the window. */
#include "canvas.h"

enum { DIGIT_ROWS = 5, DIGIT_COLUMNS = 3, PAGE_ROWS = 20, MOST_SCALE = 4 };
/* The dots across a row of three figures, of three digits each. */
enum { ROW_DOTS = 37 };

/* A character of dots, five high. Each octal digit of `dots` is one row. */
struct shape {
    uint16_t dots;
    int columns;
};

static struct shape shape_of(char character)
{
    static const uint16_t digits[] = {075557, 026227, 071747, 071717, 055711,
                                      074717, 074757, 071111, 075757, 075717};
    if (character == '.' || character == ':')
        return (struct shape){character == '.' ? 000004 : 004040, 1};
    return (struct shape){is_digit(character) ? digits[character - '0'] : 000700, DIGIT_COLUMNS};
}

static bool has_dot(struct shape shape, int row, int column)
{
    return shape.dots >> ((DIGIT_ROWS - row) * DIGIT_COLUMNS - 1 - column) & 1;
}

int big_scale(const struct canvas *canvas)
{
    const int by_height = 1 + (canvas->height - PAGE_ROWS) / (DIGIT_ROWS + 1);
    const int by_width = (canvas->width / ROW_DOTS + 1) / 2;
    return (int)clamp(by_height < by_width ? by_height : by_width, 1, MOST_SCALE);
}

/* Where there is room, a dot is twice as many characters wide as high, which makes it square. */
static void draw_digits(const struct canvas *canvas, int y, int middle, enum style style,
                        const char *digits)
{
    const int scale = big_scale(canvas);
    const int dot_width = (int)clamp(floor((double)canvas->width / ROW_DOTS), 1, 2 * scale);
    int width = -dot_width;
    for (const char *digit = digits; *digit; digit++)
        width += (shape_of(*digit).columns + 1) * dot_width;
    int x = (int)fmin(middle - width / 2.0, canvas->width - width);
    for (const char *digit = digits; *digit; digit++) {
        const struct shape shape = shape_of(*digit);
        for (int row = 0; row < DIGIT_ROWS * scale; row++)
            for (int column = 0; column < shape.columns * dot_width; column++)
                if (has_dot(shape, row / scale, column / dot_width))
                    put(canvas, y + row, x + column, style, "%s", fill_glyph(canvas, style));
        x += (shape.columns + 1) * dot_width;
    }
}

/* An hour or more is spelt as 2:15, and a small value keeps its decimal. */
static void spell(char *to, size_t size, const struct shown *shown, int decimals)
{
    const double value = clamp(shown->value, 0, 999);
    if (!known(value))
        text_format(to, size, "--");
    else if (strcmp(shown->unit, "min") == 0 && value >= 60)
        text_format(to, size, "%ld:%02ld", lround(shown->value) / 60, lround(shown->value) % 60);
    else
        *put_fixed(to, value, decimals && value < 9.95, '.') = '\0';
}

static void draw_big_figure(const struct canvas *canvas, int y, int middle, enum figure_id id)
{
    const struct screen_figure *figure = &canvas->view->figures[id];
    const struct shown shown = show_figure(canvas, id);
    const enum style style = value_style(&shown);
    const enum style title = style == STYLE_DIM ? STYLE_DIM : STYLE_TITLE;
    char text[128];
    if (is_narrow(canvas)) {
        put_centred(canvas, y, middle, title, figure->label);
        put_centred(canvas, y + 1 + DIGIT_ROWS, middle, title, shown.text);
    } else {
        text_format(text, sizeof text, "%s %s", figure->label, shown.text);
        put_centred(canvas, y, middle, title, text);
    }
    spell(text, sizeof text, &shown, figure->decimals);
    draw_digits(canvas, y + (is_narrow(canvas) ? 1 : 2), middle, style, text);
}

int big_middle(const struct canvas *canvas, int index)
{
    return canvas->width * (2 * index + 1) / (2 * BIG_FIGURES);
}

int put_big_figures(const struct canvas *canvas, int y, const enum figure_id ids[BIG_FIGURES])
{
    for (int i = 0; i < BIG_FIGURES; i++)
        draw_big_figure(canvas, y, big_middle(canvas, i), ids[i]);
    return y + (is_narrow(canvas) ? 2 : 3) + DIGIT_ROWS * big_scale(canvas);
}
