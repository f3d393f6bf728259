/* A bar for each cell, up or down from the median voltage. A character holds two by two dots, so
 * that two cells can share a column. A narrow window has the modules in two bands. */
#include "canvas.h"

#include <stdlib.h>

enum { LABEL_WIDTH = 8, MOST_HALF_ROWS = 4 };

struct bar_chart {
    int half_rows;       /* Above the axis, and as many below it. */
    size_t cells_across; /* In one column: 1 or 2. */
    size_t band_modules;
};

/* Up is positive. Half a dot or more is drawn. */
static long bar_dots(const struct cells_view *cells, const struct bar_chart *chart, size_t slot)
{
    const double share = clamp(or_else(cells->offset_mv[slot], 0) / cells->scale_mv, -1, 1);
    return lround(share * 2 * chart->half_rows);
}

/* The dots of a bar in the row that is `row` above the axis: 1 for the upper, 4 for the lower. */
static unsigned dots_in_row(long dots, int row)
{
    const long beyond = (row > 0 ? dots : -dots) - 2L * (abs(row) - 1);
    if (beyond <= 0)
        return 0;
    return beyond > 1 ? 5 : row > 0 ? 4 : 1;
}

static void draw_column(const struct canvas *canvas, const struct bar_chart *chart, int axis, int x,
                        size_t left)
{
    static const char *const quadrants[] = {" ", "▘", "▝", "▀", "▖", "▌", "▞", "▛",
                                            "▗", "▚", "▐", "▜", "▄", "▙", "▟", "█"};
    static const char ascii[] = " ''\".[/#.\\]#_###";
    const struct view *view = canvas->view;
    const size_t right = left + chart->cells_across - 1;
    const bool weak = view->health.weak[left] || view->health.weak[right];
    for (int row = -chart->half_rows; row <= chart->half_rows; row++) {
        const unsigned dots = dots_in_row(bar_dots(&view->cells, chart, left), row) |
                              dots_in_row(bar_dots(&view->cells, chart, right), row) << 1;
        const char plain[] = {ascii[dots], '\0'};
        if (row)
            put(canvas, axis - row, x, unless_stale(canvas, weak ? STYLE_CAUTION : STYLE_TITLE),
                "%s", glyph(canvas, quadrants[dots], plain));
        else
            put(canvas, axis, x, STYLE_DIM, "%s", glyph(canvas, "─", "-"));
    }
}

/* Each module's number stands on the axis, before its bars. */
static void draw_band(const struct canvas *canvas, const struct bar_chart *chart, int y,
                      size_t first)
{
    const struct view *view = canvas->view;
    const int axis = y + chart->half_rows;
    int x = LABEL_WIDTH;
    put(canvas, y, 0, STYLE_DIM, "%+4.0f mV", view->cells.scale_mv);
    put(canvas, axis, 1, STYLE_DIM, "median");
    put(canvas, axis + chart->half_rows, 0, STYLE_DIM, "%+4.0f mV", -view->cells.scale_mv);
    for (size_t module = first; module < first + chart->band_modules; module++) {
        const int start = x;
        for (size_t slot = module * MODULE_CELLS; slot < (module + 1) * MODULE_CELLS;
             slot += chart->cells_across)
            if (view->cell_signals[slot] != NOT_FOUND)
                draw_column(canvas, chart, axis, x++, slot);
        if (x > start) {
            put(canvas, axis, start, STYLE_PLAIN, "%zu", module + 1);
            x++;
        }
    }
}

int put_cell_bars(const struct canvas *canvas, int y, int rows)
{
    const int bands = is_narrow(canvas) ? 2 : 1;
    const struct bar_chart chart = {
        .half_rows = (int)clamp(floor(((double)rows / bands - 1) / 2), 1, MOST_HALF_ROWS),
        .cells_across = canvas->width >= LABEL_WIDTH + CELL_SLOTS + MODULES ? 1 : 2,
        .band_modules = MODULES / (size_t)bands,
    };
    for (size_t module = 0; module < MODULES; module += chart.band_modules) {
        draw_band(canvas, &chart, y, module);
        y += 2 * chart.half_rows + 1;
    }
    return y;
}
