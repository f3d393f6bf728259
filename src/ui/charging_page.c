/* The dashboard's Charging page, which takes the Drive page's place during a charge. It shows the
 * level, the power and the time to go in large digits, and the power against the level. */
#include "canvas.h"

enum { AXIS_WIDTH = 6, EIGHTHS = 8, MOST_CURVE_ROWS = 16 };

/* The mean power at the levels that one of `columns` columns stands for. */
static double column_kw(const struct charge_view *charge, int column, int columns)
{
    const int first = column * CURVE_LEVELS / columns;
    double sum = 0;
    double count = 0;
    for (int level = first; level == first || level < (column + 1) * CURVE_LEVELS / columns;
         level++) {
        sum += or_else(charge->curve_kw[level], 0);
        count += known(charge->curve_kw[level]);
    }
    return ratio(sum, count);
}

static void draw_column(const struct canvas *canvas, int bottom, int x, long eighths)
{
    static const char *const blocks[EIGHTHS] = {"▁", "▂", "▃", "▄", "▅", "▆", "▇", "█"};
    for (int y = bottom; eighths > 0; y--, eighths -= EIGHTHS)
        put(canvas, y, x, unless_stale(canvas, STYLE_GOOD), "%s",
            glyph(canvas, blocks[eighths < EIGHTHS ? eighths - 1 : EIGHTHS - 1],
                  eighths > EIGHTHS / 2 ? "#" : "_"));
}

/* The axis of levels goes below the `rows`. */
static void draw_curve(const struct canvas *canvas, int y, int x, int width, int rows)
{
    const struct charge_view *charge = &canvas->view->charge;
    const int columns = width - AXIS_WIDTH;
    const int left = x + AXIS_WIDTH;
    double top_kw = 1;
    for (size_t level = 0; level < CURVE_LEVELS; level++)
        top_kw = fmax(top_kw, ceil(charge->curve_kw[level]));
    for (int row = 0; row < rows; row++)
        put(canvas, y + row, left - 1, STYLE_DIM, "%s", glyph(canvas, "│", "|"));
    put(canvas, y, x, STYLE_DIM, "%2.0f kW", top_kw);
    for (int column = 0; column < columns; column++) {
        const double share = or_else(column_kw(charge, column, columns), 0) / top_kw;
        draw_column(canvas, y + rows - 1, left + column, (long)ceil(share * rows * EIGHTHS));
    }
    for (int level = 0; level < 100; level += 20)
        put(canvas, y + rows, left + level * columns / CURVE_LEVELS, STYLE_DIM, "%d", level);
    put_right(canvas, y + rows, left + columns + 1, STYLE_DIM, "100%");
}

void draw_charging(struct canvas *canvas)
{
    const struct view *view = canvas->view;
    const bool past_80 = view->figures[FIGURE_TO_80].value == 0;
    const enum figure_id large[] = {FIGURE_LEVEL, FIGURE_CHARGE_POWER,
                                    past_80 ? FIGURE_TO_FULL : FIGURE_TO_80};
    const enum figure_id list[] = {past_80 ? FIGURE_TO_80 : FIGURE_TO_FULL, FIGURE_CHARGED,
                                   FIGURE_CHARGE_TIME, FIGURE_HIGHEST_CELL, FIGURE_TEMPERATURE};
    if (is_narrow(canvas)) {
        const int y = put_figures(canvas, put_big_figures(canvas, 0, large), 1, canvas->width - 2,
                                  list, COUNT_OF(list));
        draw_curve(canvas, y, 1, canvas->width - 2,
                   (int)clamp(canvas->height - y - 1, 1, MOST_CURVE_ROWS));
        return;
    }
    const int y = put_big_figures(canvas, 1, large) + 1;
    const int x = list_left(canvas, 0, 2);
    put(canvas, y, x, unless_stale(canvas, STYLE_TITLE), "%s", view->charge.title);
    put_figures(canvas, y + 2, x, list_width(canvas, 2), list, COUNT_OF(list));
    draw_curve(canvas, y, canvas->width / 2 + 1, canvas->width / 2 - 3,
               (int)clamp(canvas->height - y - 2, 1, MOST_CURVE_ROWS));
}
