/* The dashboard's frame. It sets the terminal up with curses, handles the
 * keys, and draws what surrounds every page: the tabs at the top, and the warning, status and key
 * lines at the bottom. */
#include "canvas.h"
#include "screen.h"

#include "mievlog/base/clock.h"

#include <curses.h>
#include <langinfo.h>
#include <locale.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum {
    STEP_MS = 100,
    FOOTER_ROWS = 3,
    LEAST_ROWS = 12,
    LEAST_COLUMNS = 40,
    TABLE_COLUMNS = 60,
    ESCAPE = 27,
    DRIVE_PAGE = 0,
    CELLS_PAGE = 1,
    VALUES_PAGE = 4
};
/* How long the address of the phone's page stays on the warning line. */
#define ADDRESS_US (30 * SECOND)
#define SLOWEST_REPLAY 0.125
#define FASTEST_REPLAY 4096.0

static const struct page {
    const char *name;
    void (*draw)(struct canvas *canvas);
    bool needs_model;
    int least_columns;
} pages[] = {
    {"Drive", draw_drive, true, LEAST_COLUMNS},
    {"Cells", draw_cells, false, LEAST_COLUMNS},
    {"Battery", draw_battery, true, TABLE_COLUMNS},
    {"Capacity", draw_capacity, true, TABLE_COLUMNS},
    {"Values", draw_values, false, LEAST_COLUMNS},
    {"Frames", draw_frames, false, LEAST_COLUMNS},
    {"Model", draw_model, true, TABLE_COLUMNS},
    {"Dongle", draw_dialogue, false, LEAST_COLUMNS},
    {"Health", draw_health, true, LEAST_COLUMNS},
};
static const struct page charging_page = {"Charging", draw_charging, true, LEAST_COLUMNS};

struct dashboard {
    struct view view; /* Guarded by `lock`. */
    pthread_mutex_t lock;
    struct controls *controls;
    const struct outputs *outputs;
    int64_t opened_us;
    struct canvas canvas;
    SCREEN *screen;
    FILE *keyboard;
    size_t page;
    bool is_replay, typing;
    char typed[8];
};

struct dashboard *dashboard_open(struct outputs *outputs, struct error *error)
{
    const struct context *context = outputs->context;
    const char *no_colour = getenv("NO_COLOR");
    /* Keys come from /dev/tty if standard input is not the terminal, since it may carry the log. */
    FILE *keyboard = isatty(STDIN_FILENO) ? stdin : fopen("/dev/tty", "re");
    (void)setlocale(LC_CTYPE, "");
    SCREEN *screen = keyboard ? newterm(NULL, stdout, keyboard) : NULL;
    if (!screen) {
        fail(error, "cannot show the dashboard: %s",
             keyboard ? "the terminal's type is unknown; set TERM" : "there is no keyboard");
        if (keyboard && keyboard != stdin)
            (void)fclose(keyboard);
        return NULL;
    }
    struct dashboard *dashboard = must_alloc(1, sizeof *dashboard);
    pthread_mutex_init(&dashboard->lock, NULL);
    dashboard->view = *outputs->view;
    dashboard->controls = &outputs->controls;
    dashboard->outputs = outputs;
    dashboard->opened_us = monotonic_us();
    dashboard->screen = screen;
    dashboard->keyboard = keyboard;
    dashboard->is_replay = outputs->controls.speed > 0;
    dashboard->canvas = (struct canvas){
        .view = &dashboard->view,
        .table = context->table,
        .columns = &context->columns,
        .unicode = strcmp(nl_langinfo(CODESET), "UTF-8") == 0,
        .colour = has_colors() && !(no_colour && no_colour[0]),
        .miles = outputs->controls.miles,
    };
    if (!context->columns.computed)
        dashboard->page = has_only_modules(&dashboard->canvas) ? CELLS_PAGE : VALUES_PAGE;
    if (dashboard->canvas.colour)
        canvas_start_colours();
    cbreak();
    noecho();
    curs_set(0);
    keypad(stdscr, true);
    nodelay(stdscr, true);
    set_escdelay(STEP_MS);
    return dashboard;
}

void dashboard_show(struct dashboard *dashboard, const struct view *view)
{
    if (pthread_mutex_trylock(&dashboard->lock) != 0)
        return;
    dashboard->view = *view;
    pthread_mutex_unlock(&dashboard->lock);
}

void dashboard_close(struct dashboard *dashboard)
{
    endwin();
    delscreen(dashboard->screen);
    if (dashboard->keyboard != stdin)
        (void)fclose(dashboard->keyboard);
    free(dashboard);
}

static bool has_page(const struct dashboard *dashboard, size_t page)
{
    return page < COUNT_OF(pages) &&
           (dashboard->canvas.columns->computed || !pages[page].needs_model);
}

static const struct page *page_at(const struct dashboard *dashboard, size_t page)
{
    return page == DRIVE_PAGE && dashboard->view.charge.shown ? &charging_page : &pages[page];
}

/* From the roomiest to the tightest. */
static const struct tab_layout {
    const char *after_number;
    int gap;
    bool names_all; /* Otherwise only the present page is named. */
} tab_layouts[] = {{" ", 2, true}, {" ", 1, true}, {"", 1, true}, {" ", 2, false}};

/* Returns their width. At row -1 nothing is drawn. */
static int put_tabs(const struct dashboard *dashboard, const struct canvas *screen, int y,
                    const struct tab_layout *layout)
{
    int x = 0;
    for (size_t page = 0; page < COUNT_OF(pages); page++) {
        const bool present = page == dashboard->page;
        char tab[32];
        if (!has_page(dashboard, page))
            continue;
        text_format(tab, sizeof tab, "%zu", page + 1);
        if (present || layout->names_all)
            text_append(tab, sizeof tab, "%s%s", layout->after_number,
                        page_at(dashboard, page)->name);
        put(screen, y, x, present ? STYLE_SELECTED : STYLE_PLAIN, "%s", tab);
        x += text_width(tab) + layout->gap;
    }
    return x - layout->gap;
}

static void draw_tabs(const struct dashboard *dashboard, const struct canvas *screen)
{
    const struct tab_layout *layout = tab_layouts;
    while (layout->names_all && put_tabs(dashboard, screen, -1, layout) > screen->width)
        layout++;
    put_tabs(dashboard, screen, 0, layout);
}

static void draw_status(const struct dashboard *dashboard, const struct canvas *screen, int y)
{
    const struct view *view = screen->view;
    const struct controls *controls = dashboard->controls;
    const bool live = view_is_live(view);
    char state[64];
    char rate[32];
    text_format(state, sizeof state, "%s", controls->paused ? "Paused" : view->source.name);
    if (dashboard->is_replay)
        text_append(state, sizeof state, " x%g", controls->speed);
    text_format(rate, sizeof rate, "%.0f frames/s   ", live ? view->frames_per_s : 0);
    put(screen, y, 1, live ? STYLE_GOOD : STYLE_CAUTION, "%s", state);
    put(screen, y, 4 + text_width(state), STYLE_PLAIN, "%s%s", is_narrow(screen) ? "" : rate,
        view->recording);
}

static void draw_keys(const struct dashboard *dashboard, const struct canvas *screen, int y)
{
    const struct civil at = stamp_to_civil(screen->view->time);
    if (dashboard->typing) {
        put(screen, y, 1, STYLE_SELECTED, " %s in %s, then Enter: %s_ ",
            is_narrow(screen) ? "Distance" : "Distance to the charger",
            screen->miles ? "miles" : "km", dashboard->typed);
        return;
    }
    const char *car_keys = screen->miles ? "d distance  u km  " : "d distance  u miles  ";
    put(screen, y, 1, STYLE_DIM, "%s%s%sq quit", is_narrow(screen) ? "" : "1-9 page  ",
        screen->columns->computed ? car_keys : "",
        dashboard->is_replay && !is_narrow(screen) ? "space pause  +/- speed  " : "");
    if (screen->view->time.kind != STAMP_NONE)
        put(screen, y, screen->width - 9, STYLE_PLAIN, "%02d:%02d:%02d", at.hour, at.minute,
            at.second);
}

static void draw_age(const struct canvas *screen, int y)
{
    const struct civil at = stamp_to_civil(screen->view->last.heard);
    const char *lead = is_narrow(screen)           ? "Old values:"
                       : screen->columns->computed ? "Old values, in brackets: the car was"
                                                   : "Old values, in brackets: the battery was";
    put(screen, y, 1, STYLE_CAUTION, "%s last heard at %02d:%02d:%02d", lead, at.hour, at.minute,
        at.second);
}

/* 1 if the warning takes a second row from the page, else 0. */
static int warning_overflow(const struct canvas *canvas)
{
    return is_narrow(canvas) && text_width(canvas->view->warning) > canvas->width - 3;
}

static void draw_alarm(const struct canvas *screen, int y)
{
    struct canvas lines = *screen;
    char text[NOTE_SIZE];
    text_format(text, sizeof text, "%s", screen->view->warning);
    capitalise(text);
    const int top = y - warning_overflow(screen);
    lines.height = y + 1;
    for (int row = top; row <= y; row++)
        put(&lines, row, 0, STYLE_ALARM, "%-*s", screen->width, row == top ? " !" : "");
    put_wrapped(&lines, top, 3, top < y ? screen->width - 3 : NOTE_SIZE, STYLE_ALARM, text);
}

/* An address that is cut short is of no use, so one that does not fit is left to page 8. */
static void draw_address(const struct canvas *screen, int y)
{
    static const char lead[] = "In a browser (see page 8): ";
    const int size = (int)strcspn(screen->addresses, "\n");
    if (size + (int)sizeof lead <= screen->width)
        put(screen, y, 1, STYLE_TITLE, "%s%.*s", lead, size, screen->addresses);
    else
        put(screen, y, 1, STYLE_TITLE, "Page 8 has the address for a browser");
}

static void draw_warning(const struct dashboard *dashboard, const struct canvas *screen, int y)
{
    const struct view *view = screen->view;
    if (view->warning[0])
        draw_alarm(screen, y);
    else if (view->last.all_stale && view->last.heard.kind != STAMP_NONE)
        draw_age(screen, y);
    else if (screen->addresses && monotonic_us() - dashboard->opened_us < ADDRESS_US)
        draw_address(screen, y);
}

static void draw(struct dashboard *dashboard)
{
    struct canvas *page = &dashboard->canvas;
    page->top = 1;
    page->addresses = dashboard->outputs->page_addresses;
    page->width = COLS;
    struct canvas screen = *page;
    screen.top = 0;
    screen.height = LINES;
    erase();
    pthread_mutex_lock(&dashboard->lock);
    page->height = LINES - 1 - FOOTER_ROWS - warning_overflow(page);
    const struct page *present = page_at(dashboard, dashboard->page);
    draw_tabs(dashboard, &screen);
    if (LINES < LEAST_ROWS || COLS < present->least_columns)
        put_wrapped(page, 0, 0, COLS, STYLE_PLAIN,
                    "This window is too small for this page; 80 by 24 shows everything.");
    else
        present->draw(page);
    draw_warning(dashboard, &screen, LINES - 3);
    draw_status(dashboard, &screen, LINES - 2);
    draw_keys(dashboard, &screen, LINES - 1);
    pthread_mutex_unlock(&dashboard->lock);
    refresh();
}

static void type_distance(struct dashboard *dashboard, int key)
{
    const size_t size = strlen(dashboard->typed);
    double distance;
    if (key == '\n' || key == KEY_ENTER) {
        if (parse_number(span_of(dashboard->typed), &distance))
            dashboard->controls->distance_km =
                distance * (dashboard->canvas.miles ? KM_PER_MILE : 1);
        dashboard->typing = false;
    } else if (key == ESCAPE || key == 'q') {
        dashboard->typing = false;
    } else if (size && (key == KEY_BACKSPACE || key == '\b' || key == '\177')) {
        dashboard->typed[size - 1] = '\0';
    } else if (size < 5 && ((key >= '0' && key <= '9') || key == '.' || key == ',')) {
        text_append(dashboard->typed, sizeof dashboard->typed, "%c", key);
    }
}

/* Shows `page`. If the tables give it nothing to show, it moves on by `step` pages until one has
 * something, or stays where it is if `step` is 0. */
static void turn_to(struct dashboard *dashboard, size_t page, size_t step)
{
    while (step && !has_page(dashboard, page % COUNT_OF(pages)))
        page += step;
    if (!has_page(dashboard, page % COUNT_OF(pages)))
        return;
    dashboard->page = page % COUNT_OF(pages);
    dashboard->canvas.offset = 0;
}

static void take_replay_key(struct controls *controls, int key)
{
    if (key == ' ' || key == 'p')
        controls->paused = !controls->paused;
    else if (key == '+' || key == '=' || key == '-')
        controls->speed =
            clamp(controls->speed * (key == '-' ? 0.5 : 2), SLOWEST_REPLAY, FASTEST_REPLAY);
}

static void take_key(struct dashboard *dashboard, int key)
{
    struct canvas *canvas = &dashboard->canvas;
    const size_t step = key == KEY_LEFT ? COUNT_OF(pages) - 1 : 1;
    if (dashboard->typing) {
        type_distance(dashboard, key);
    } else if (key >= '1' && key < '1' + (int)COUNT_OF(pages)) {
        turn_to(dashboard, (size_t)(key - '1'), 0);
    } else if (key == KEY_LEFT || key == KEY_RIGHT || key == '\t') {
        turn_to(dashboard, dashboard->page + step, step);
    } else if (key == KEY_UP || key == KEY_DOWN) {
        canvas->offset += key == KEY_UP ? -1 : 1;
    } else if (key == KEY_PPAGE || key == KEY_NPAGE) {
        canvas->offset += key == KEY_PPAGE ? -canvas->page_size : canvas->page_size;
    } else if (key == 'd') {
        dashboard->typing = canvas->columns->computed;
        dashboard->typed[0] = '\0';
    } else if (key == 't') {
        canvas->layer++;
    } else if (key == 'u') {
        dashboard->controls->miles = canvas->miles = !canvas->miles;
    } else if (key == 'q' || key == 'Q') {
        dashboard->controls->quit = true;
    } else if (dashboard->is_replay) {
        take_replay_key(dashboard->controls, key);
    }
}

void dashboard_step(struct dashboard *dashboard)
{
    struct pollfd keys = {.fd = fileno(dashboard->keyboard), .events = POLLIN};
    draw(dashboard);
    if (poll(&keys, 1, STEP_MS) > 0 && (keys.revents & (POLLHUP | POLLERR | POLLNVAL)))
        dashboard->controls->quit = true;
    for (int key; !dashboard->controls->quit && (key = getch()) != ERR;)
        take_key(dashboard, key);
}
