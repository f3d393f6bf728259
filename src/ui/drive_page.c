/* The dashboard's Drive page, to be read at a glance while driving. It shows the charge, the range
 * and the suggested speed in large digits, and below them a bar for the power. */
#include "canvas.h"

/* PAGE_ROWS is the page's height with the smallest digits; each larger size adds SCALE_ROWS. */
enum { PAGE_ROWS = 20, SCALE_ROWS = 6, MOST_REGEN_KW = 25, MOST_POWER_KW = 55 };

static const enum figure_id large[] = {FIGURE_LEVEL, FIGURE_RANGE, FIGURE_SUGGESTED_SPEED};

static int bar_column(const struct canvas *canvas, double kw)
{
    const double share = (clamp(kw, -MOST_REGEN_KW, MOST_POWER_KW) + MOST_REGEN_KW) /
                         (MOST_REGEN_KW + MOST_POWER_KW);
    return 2 + (int)lround(share * (canvas->width - 5));
}

static void draw_bar(const struct canvas *canvas, int y, int rows, double kw, enum style style)
{
    const int zero = bar_column(canvas, 0);
    const int end = bar_column(canvas, kw);
    for (int x = 2; x <= bar_column(canvas, MOST_POWER_KW); x++) {
        const bool filled = (x - zero) * (x - end) <= 0;
        for (int row = 0; row < rows; row++)
            put(canvas, y + row, x, filled && x != zero ? style : STYLE_DIM, "%s",
                x == zero ? glyph(canvas, "│", "|")
                : filled  ? fill_glyph(canvas, style)
                          : glyph(canvas, "·", "."));
    }
}

/* Returns the next free row. */
static int draw_power(const struct canvas *canvas, int y, int rows)
{
    const struct shown power = show_figure(canvas, FIGURE_POWER);
    const enum style style = power.stale ? STYLE_DIM : power.value < 0 ? STYLE_GOOD : STYLE_TITLE;
    char text[96];
    draw_bar(canvas, y, rows, or_else(power.value, 0), style);
    if (!is_narrow(canvas)) {
        put(canvas, y + rows, 2, STYLE_DIM, "-%d", MOST_REGEN_KW);
        put(canvas, y + rows, canvas->width - 7, STYLE_DIM, "%d kW", MOST_POWER_KW);
    }
    text_format(text, sizeof text, "%s %s", canvas->view->figures[FIGURE_POWER].label, power.text);
    put_centred(canvas, y + rows, bar_column(canvas, 0), style, text);
    return y + rows + 1;
}

static void draw_notes(const struct canvas *canvas, int y)
{
    static const enum figure_id notes[] = {FIGURE_ENERGY_LEFT, FIGURE_OTHER_RANGE, FIGURE_SPEED};
    for (int i = 0; i < BIG_FIGURES; i++) {
        const struct shown note = show_figure(canvas, notes[i]);
        char text[128];
        text_format(text, sizeof text, "%s %s", canvas->view->figures[notes[i]].label, note.text);
        put_centred(canvas, y, big_middle(canvas, i), note.stale ? STYLE_DIM : STYLE_PLAIN, text);
    }
}

/* The cautions push the rest down, so what matters least comes last. */
static void draw_narrow(const struct canvas *canvas)
{
    static const enum figure_id list[] = {FIGURE_DISTANCE,    FIGURE_MARGIN,
                                          FIGURE_LOWEST_CELL, FIGURE_TEMPERATURE,
                                          FIGURE_CONSUMPTION, FIGURE_DRIVEN};
    const struct view *view = canvas->view;
    const int width = canvas->width - 2;
    int y = put_big_figures(canvas, 0, large);
    if (view->advice[0])
        y = put_wrapped(canvas, y, 1, width, unless_stale(canvas, STYLE_ALARM), view->advice);
    if (view->limited)
        y = put_wrapped(canvas, y, 1, width, unless_stale(canvas, STYLE_CAUTION),
                        view->health.limit);
    if (!view->advice[0] || !view->limited)
        y = draw_power(canvas, y, 1);
    put_figures(canvas, y, 1, width, list, COUNT_OF(list));
}

void draw_drive(struct canvas *canvas)
{
    static const enum figure_id lists[2][5] = {
        {FIGURE_CONSUMPTION, FIGURE_AVERAGE_POWER, FIGURE_AVERAGE_SPEED, FIGURE_DRIVEN,
         FIGURE_ENERGY_USED},
        {FIGURE_DISTANCE, FIGURE_MARGIN, FIGURE_MARGIN_WANTED, FIGURE_LOWEST_CELL,
         FIGURE_TEMPERATURE},
    };
    const struct view *view = canvas->view;
    if (is_narrow(canvas)) {
        draw_narrow(canvas);
        return;
    }
    const int scale = big_scale(canvas);
    const int spare = (int)fmax(canvas->height - PAGE_ROWS - (scale - 1) * SCALE_ROWS, 0) / 4;
    if (view->limited)
        put_centred(canvas, spare, canvas->width / 2, unless_stale(canvas, STYLE_CAUTION),
                    view->health.limit);
    int y = put_big_figures(canvas, spare + 1, large);
    draw_notes(canvas, y);
    y += spare + 1;
    put_centred(canvas, y, canvas->width / 2, unless_stale(canvas, STYLE_ALARM), view->advice);
    y = draw_power(canvas, y + 1, scale + 1) + 1 + spare;
    for (int i = 0; i < 2; i++)
        put_figures(canvas, y, list_left(canvas, i, 2), list_width(canvas, 2), lists[i],
                    COUNT_OF(lists[i]));
}
