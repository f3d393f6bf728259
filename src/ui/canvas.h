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
    const char *addresses; /* Of the phone's page, one a line, or NULL. */
    int top, height, width;
    bool unicode, colour, miles;
    /* How far the page is scrolled, and by how much Page Down moves it, in entries. */
    int offset, page_size;
    int rows;       /* How long the page was when last drawn, if it scrolls by rows. */
    unsigned layer; /* Which quantity the Cells page shows. */
};

/* A value in the user's units: "-" if unknown, in brackets if stale. */
struct shown {
    double value;
    const char *unit;
    bool stale, worrying;
    char number[NUMBER_SIZE + 4];
    char text[NUMBER_SIZE + 24]; /* With the unit. */
};

/* As `decimals`, this means the column's own number of decimals. */
enum { OWN_DECIMALS = -1 };

struct shown show_column(const struct canvas *canvas, int column, int decimals);
struct shown show_named(const struct canvas *canvas, const char *name, int decimals);
struct shown show_figure(const struct canvas *canvas, enum figure_id id);
enum style value_style(const struct shown *shown);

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

/* A dim style uses a lighter character, because not every terminal can dim its text. */
static inline const char *fill_glyph(const struct canvas *canvas, enum style style)
{
    return style == STYLE_DIM ? glyph(canvas, "░", ":") : glyph(canvas, "█", "#");
}

static inline enum style unless_stale(const struct canvas *canvas, enum style style)
{
    return canvas->view->last.all_stale ? STYLE_DIM : style;
}

/* Whether two lists no longer fit side by side, as in a phone's terminal. */
static inline bool is_narrow(const struct canvas *canvas)
{
    return canvas->width < 66;
}

static inline void capitalise(char *text)
{
    if (text[0] >= 'a' && text[0] <= 'z')
        text[0] = (char)(text[0] - 'a' + 'A');
}

/* For a page that scrolls by rows: the row at which its top is drawn. Such a page ends with
 * end_scrolling, which is given the first row after it, and returns whether more lies below. */
int start_scrolling(struct canvas *canvas);
bool end_scrolling(struct canvas *canvas, int y);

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
int list_width(const struct canvas *canvas, int count);

/* These three return the next free row. */
int put_figures(const struct canvas *canvas, int y, int x, int width, const enum figure_id *ids,
                size_t count);
enum { BIG_FIGURES = 3 };
int put_big_figures(const struct canvas *canvas, int y, const enum figure_id ids[BIG_FIGURES]);
/* The bars grow to fill `rows`. */
int put_cell_bars(const struct canvas *canvas, int y, int rows);

/* The large digits' size, from 1, and the column on which figure number `index` is centred. */
int big_scale(const struct canvas *canvas);
int big_middle(const struct canvas *canvas, int index);

/* Whether the table has the pack's cells but not the rest of the car, as for the modules' bus. */
static inline bool has_only_modules(const struct canvas *canvas)
{
    return !canvas->columns->computed && canvas->view->cell_signals[0] != NOT_FOUND;
}

void draw_drive(struct canvas *canvas);
void draw_charging(struct canvas *canvas);
void draw_cells(struct canvas *canvas);
void draw_battery(struct canvas *canvas);
void draw_capacity(struct canvas *canvas);
void draw_values(struct canvas *canvas);
void draw_frames(struct canvas *canvas);
void draw_model(struct canvas *canvas);
void draw_dialogue(struct canvas *canvas);
void draw_health(struct canvas *canvas);

#endif
