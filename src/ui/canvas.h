/* What the dashboard's pages draw with: values in the user's units, and text in styles that also
 * work without colour or UTF-8. Each page has one draw_ function, listed at the end. */
#ifndef MIEVLOG_UI_CANVAS_H
#define MIEVLOG_UI_CANVAS_H

#include "mievlog/view/view.h"

enum style {
    STYLE_PLAIN,
    STYLE_DIM,
    STYLE_BOLD,
    STYLE_TITLE,
    STYLE_GOOD,
    STYLE_CAUTION,
    STYLE_ALARM,
    STYLE_SELECTED,
    STYLES
};

/* The area of one page, and what the user has chosen for it. */
struct canvas {
    const struct view *view;
    const struct table *table;
    const struct columns *columns;
    int top, height, width;
    bool unicode, colour, miles;
    bool kilo; /* Show W and Wh as kW and kWh, which are quicker to read. */
    /* How far the page is scrolled, and by how much Page Down moves it, in entries. */
    int offset, page_size;
    unsigned layer; /* Which quantity the Cells page shows. */
};

/* A column's value in the user's units: "-" if unknown, in brackets if stale. */
struct shown {
    double value;
    const char *unit;
    bool stale;
    char number[NUMBER_SIZE + 4];
    char text[NUMBER_SIZE + 24]; /* With the unit. */
};

/* As `decimals`, this means the column's own number of decimals. */
enum { OWN_DECIMALS = -1 };

struct shown show_column(const struct canvas *canvas, int column, int decimals);
struct shown show_named(const struct canvas *canvas, const char *name, int decimals);

void canvas_start_colours(void);
/* `y` counts from the top of the page. Text is cut at the screen's edge. */
void put(const struct canvas *canvas, int y, int x, enum style style, const char *format, ...)
    PRINTF_LIKE(5, 6);
/* Draws text so that it ends just before column `end`. */
void put_right(const struct canvas *canvas, int y, int end, enum style style, const char *text);
void put_centred(const struct canvas *canvas, int y, int middle, enum style style,
                 const char *text);
/* Wraps text to `width`, and returns the next free row. */
int put_wrapped(const struct canvas *canvas, int y, int x, int width, enum style style,
                const char *text);

static inline const char *glyph(const struct canvas *canvas, const char *unicode, const char *ascii)
{
    return canvas->unicode ? unicode : ascii;
}

/* A label and the name of the column whose value stands beside it. An item without a column is a
 * heading. A list of items ends with a NULL label. */
struct item {
    const char *label, *column;
};

void put_item(const struct canvas *canvas, int y, int x, int width, const char *label,
              const struct shown *shown);
/* Draws `count` lists side by side, each in an equal share of the width. */
void put_lists(const struct canvas *canvas, int y, const struct item *const *lists, int count);

/* The screen column at which put_lists starts list number `index`. */
int list_left(const struct canvas *canvas, int index, int count);

/* Whether the table has the pack's cells but not the rest of the car, as for the modules' bus. */
static inline bool has_only_modules(const struct canvas *canvas)
{
    return !canvas->columns->computed && canvas->view->cell_signals[0] != NOT_FOUND;
}

void draw_drive(struct canvas *canvas);
void draw_cells(struct canvas *canvas);
void draw_battery(struct canvas *canvas);
void draw_capacity(struct canvas *canvas);
void draw_values(struct canvas *canvas);
void draw_frames(struct canvas *canvas);
void draw_model(struct canvas *canvas);
void draw_dialogue(struct canvas *canvas);
void draw_health(struct canvas *canvas);

#endif
