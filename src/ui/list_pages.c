/* The dashboard's pages that scroll: Values (every column), Frames (raw frames), Dongle (the
 * dialogue with the dongle) and Health (the verdict, and the warnings so far). */
#include "canvas.h"

enum { ENTRY_WIDTH = 40 };
#define RECENT_US (2 * SECOND)
#define OLD_FRAME_US (8 * SECOND)

/* Entries run down one column and on into the next. */
struct layout {
    int rows, columns;
};

static struct layout lay_out(struct canvas *canvas, int count)
{
    struct layout layout = {.rows = canvas->height > 3 ? canvas->height - 2 : 1,
                            .columns =
                                canvas->width > ENTRY_WIDTH ? canvas->width / ENTRY_WIDTH : 1};
    const int room = layout.rows * layout.columns;
    canvas->offset = (int)clamp(canvas->offset, 0, fmax(count - room, 0));
    canvas->page_size = room;
    if (count > room)
        put(canvas, canvas->height - 1, 1, STYLE_DIM,
            "%d to %d of %d; arrows and Page Up/Down scroll", canvas->offset + 1,
            canvas->offset + room, count);
    return layout;
}

static bool place_entry(const struct canvas *canvas, const struct layout *layout, int index, int *y,
                        int *x)
{
    index -= canvas->offset;
    *y = 1 + index % layout->rows;
    *x = 1 + index / layout->rows * (canvas->width / layout->columns);
    return index >= 0 && index < layout->rows * layout->columns;
}

/* A numbered signal is listed only once it has a value, since the unused ones would bury the rest.
 * The computed values of each cell are left to the Cells page. */
static bool is_listed(const struct canvas *canvas, size_t column)
{
    if (column >= canvas->table->signal_count)
        return column < canvas->columns->computed + Q_CELLS &&
               canvas->columns->list[column].name[0];
    return !canvas->table->signals[column].family_length ||
           known(canvas->view->last.values[column]);
}

void draw_values(struct canvas *canvas)
{
    const struct columns *columns = canvas->columns;
    int count = 0;
    for (size_t i = 0; i < columns->count; i++)
        count += is_listed(canvas, i);
    const struct layout layout = lay_out(canvas, count);
    int index = 0;
    for (size_t i = 0; i < columns->count; i++) {
        const size_t column = columns->order[i];
        int y;
        int x;
        if (!is_listed(canvas, column) || !place_entry(canvas, &layout, index++, &y, &x))
            continue;
        const struct shown shown = show_column(canvas, (int)column, OWN_DECIMALS);
        put_item(canvas, y, x, ENTRY_WIDTH - 3, columns->list[column].name, &shown);
    }
}

void draw_frames(struct canvas *canvas)
{
    const struct view *view = canvas->view;
    const struct layout layout = lay_out(canvas, (int)view->frame_count);
    put_right(canvas, canvas->height - 1, canvas->width - 1, STYLE_DIM,
              view->frame_count ? "* just changed" : "No frames yet");
    for (int i = 0, y, x; i < (int)view->frame_count; i++) {
        const struct shown_frame *shown = &view->frames[i];
        const bool old =
            !view_is_live(view) || view->source.now_us - shown->frame.time.us > OLD_FRAME_US;
        if (!place_entry(canvas, &layout, i, &y, &x))
            continue;
        put(canvas, y, x, old ? STYLE_DIM : STYLE_TITLE, "%03X", shown->frame.id);
        for (int byte = 0; byte < shown->frame.length; byte++) {
            const bool changed = !old && view->source.now_us - shown->changed_us[byte] < RECENT_US;
            put(canvas, y, x + 5 + 3 * byte,
                changed ? STYLE_CAUTION
                : old   ? STYLE_DIM
                        : STYLE_PLAIN,
                "%02X%s", shown->frame.data[byte], changed ? "*" : "");
        }
        if (old)
            put(canvas, y, x + 6 + 3 * FRAME_BYTES, STYLE_DIM, "(old)");
    }
}

/* Returns the next free row. */
static int draw_addresses(const struct canvas *canvas, int y)
{
    struct span rest = span_of(canvas->addresses ? canvas->addresses : "");
    if (!rest.size)
        return y;
    put(canvas, y++, 1, STYLE_TITLE, "The page for a phone");
    for (struct span line; rest.size; rest = span_from(rest, line.size + 1)) {
        line = (struct span){rest.at, span_find(rest, "\n")};
        for (int at = 0; at < (int)line.size; at += canvas->width - 1)
            put(canvas, y++, 1, STYLE_BOLD, "%.*s", (int)line.size - at, line.at + at);
    }
    return y + 1;
}

void draw_dialogue(struct canvas *canvas)
{
    const struct view *view = canvas->view;
    const int kept =
        (int)(view->dialogue_count < DIALOGUE_LINES ? view->dialogue_count : DIALOGUE_LINES);
    const int top = draw_addresses(canvas, 1);
    const int rows = (int)clamp(canvas->height - top, 0, kept);
    /* The newest line is at the bottom, so scrolling goes up from 0. */
    canvas->offset = (int)clamp(canvas->offset, rows - kept, 0);
    canvas->page_size = rows;
    for (int row = 0; row < rows; row++) {
        const size_t line = view->dialogue_count - (size_t)(rows - row - canvas->offset);
        put(canvas, top + row, 1, STYLE_PLAIN, "%s", view->dialogue[line % DIALOGUE_LINES]);
    }
    if (!kept)
        put(canvas, top, 1, STYLE_PLAIN, "Nothing has been said to a dongle.");
}

/* Returns the next free row. */
static int draw_past_warning(const struct canvas *canvas, int y, const struct past_warning *warning)
{
    const struct civil at = stamp_to_civil(warning->time);
    char text[NOTE_SIZE + 32];
    text_format(text, sizeof text, "%s", warning->text);
    capitalise(text);
    if (warning->count > 1)
        text_append(text, sizeof text, " (%u times)", warning->count);
    if (warning->time.kind != STAMP_NONE)
        put(canvas, y, 1, STYLE_CAUTION, "%02d:%02d:%02d", at.hour, at.minute, at.second);
    return put_wrapped(canvas, y, 10, canvas->width - 11, STYLE_PLAIN, text);
}

void draw_health(struct canvas *canvas)
{
    const struct view *view = canvas->view;
    const int width = canvas->width - 2;
    const size_t warnings = view->past_warning_count;
    int y = put_wrapped(canvas, start_scrolling(canvas) + 1, 1, width, STYLE_TITLE,
                        "From this run alone; 'mievlog report' weighs all your logs");
    for (size_t i = 0; i < view->health.sentence_count; i++)
        y = put_wrapped(canvas, y, 1, width, STYLE_PLAIN, view->health.sentences[i]) + 1;
    put(canvas, y++, 1, STYLE_TITLE, "%s", warnings ? "Warnings, the latest first" : "No warnings");
    for (size_t i = 0; i < warnings; i++)
        y = draw_past_warning(canvas, y, &view->past_warnings[i]);
    if (end_scrolling(canvas, y))
        put(canvas, canvas->height - 1, 1, STYLE_DIM, "%-*s", canvas->width,
            warnings ? "The arrows scroll to the warnings" : "The arrows scroll");
}
