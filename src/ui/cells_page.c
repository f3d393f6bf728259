/* The dashboard's Cells page: a grid with one value for each cell. A layer is the quantity shown,
 * and the key t steps through the layers. The car has four (voltage, temperature, resistance and
 * capacity), the modules' own bus has two (voltage and sensors), and each family of signals in a
 * table's `cells` row adds one. The pack's voltages also have bars. */
#include "canvas.h"

enum {
    CAR_LAYERS = 4,
    MODULE_LAYERS = 2,
    MOST_PLACES = 256,
    NUMBERED_PER_ROW = 10,
    LABEL_WIDTH = 4
};

/* The width of "!(4.010)^". */
enum { BRACKETED_PITCH = 9 };
/* What the bars and the text around the grid take before it is worth leaving rows blank. */
enum { ROOMY_BAR_ROWS = 10, ROOMY_TEXT_ROWS = 7 };
/* The cells being balanced that can be named on a line of 80 columns. */
enum { MOST_NAMED = 12 };

/* What a layer's places stand for. The pack's cells and sensors have a row for each module. */
enum places { NUMBERED, PACK_CELLS, PACK_SENSORS };

struct layer {
    char title[64];
    int columns[MOST_PLACES];
    size_t count, per_row;
    enum places places;
    bool high_is_good, has_bars;
    double least_spread; /* Smaller differences are not marked. */
    double highest, lowest;
};

static void choose_car_layer(const struct canvas *canvas, unsigned which, struct layer *layer)
{
    const struct capacity *capacity = &canvas->view->capacity;
    const bool cap2 = capacity->cap2.serial;
    const struct {
        const char *title;
        enum cell_item item;
        bool high_is_good;
        double least_spread;
    } layers[CAR_LAYERS] = {
        {"Cell voltage", CELL_ITEMS, true, 0.02},
        {"Cell temperature", CELL_CELSIUS, false, 1},
        {"Cell resistance", CELL_MOHM, false, 0.1},
        {cap2 ? "Cell capacity by CAP2" : "Cell capacity by CAP1", cap2 ? CELL_CAP2 : CELL_CAP1,
         true, 0.5},
    };
    *layer = (struct layer){.count = CELL_SLOTS,
                            .per_row = MODULE_CELLS,
                            .places = PACK_CELLS,
                            .has_bars = which == 0,
                            .high_is_good = layers[which].high_is_good,
                            .least_spread = layers[which].least_spread};
    text_format(layer->title, sizeof layer->title, "%s", layers[which].title);
    for (size_t slot = 0; slot < CELL_SLOTS; slot++) {
        const int signal = canvas->view->cell_signals[slot];
        layer->columns[slot] =
            signal == NOT_FOUND || !which
                ? signal
                : (int)(canvas->columns->computed + cell_quantity(layers[which].item, slot));
    }
}

static void choose_sensors(const struct canvas *canvas, struct layer *layer)
{
    *layer = (struct layer){.title = "Temperature sensors",
                            .count = SENSOR_SLOTS,
                            .per_row = MODULE_SENSORS,
                            .places = PACK_SENSORS,
                            .least_spread = 1};
    memcpy(layer->columns, canvas->view->sensor_signals, sizeof canvas->view->sensor_signals);
}

static void choose_family(const struct canvas *canvas, uint16_t family, struct layer *layer)
{
    const struct table *table = canvas->table;
    size_t count = 0;
    *layer = (struct layer){.per_row = NUMBERED_PER_ROW, .high_is_good = true};
    text_format(layer->title, sizeof layer->title, "%.*s", table->signals[family].family_length,
                table->signals[family].name);
    for (size_t i = 0; i < table->signal_count && count < MOST_PLACES; i++) {
        if (table->signals[table->order[i]].family != family)
            continue;
        layer->columns[count++] = table->order[i];
        if (known(canvas->view->last.values[table->order[i]]))
            layer->count = count;
    }
}

static double comparable_value(const struct canvas *canvas, int column)
{
    return last_values_comparable(&canvas->view->last, column);
}

/* What decides which place is highest and lowest. For voltages that is the bar, in volts. */
static double rank_of(const struct canvas *canvas, const struct layer *layer, size_t place)
{
    if (!layer->has_bars)
        return comparable_value(canvas, layer->columns[place]);
    return canvas->view->health.misread[place] ? UNKNOWN
                                               : canvas->view->cells.offset_mv[place] / 1000;
}

static void find_extremes(const struct canvas *canvas, struct layer *layer)
{
    layer->highest = layer->lowest = UNKNOWN;
    for (size_t i = 0; i < layer->count; i++) {
        const double value = rank_of(canvas, layer, i);
        layer->highest = fmax(layer->highest, value);
        layer->lowest = fmin(layer->lowest, value);
    }
}

/* A narrow window has each of the layer's rows on two lines. */
static int per_line(const struct canvas *canvas, const struct layer *layer)
{
    return (int)fmax((double)layer->per_row / (is_narrow(canvas) ? 2 : 1), 1);
}

static int grid_lines(const struct canvas *canvas, const struct layer *layer)
{
    return ((int)layer->count + per_line(canvas, layer) - 1) / per_line(canvas, layer);
}

static int grid_pitch(const struct canvas *canvas, const struct layer *layer)
{
    return (int)fmin((canvas->width - LABEL_WIDTH - 2) / (double)per_line(canvas, layer), 16);
}

/* When all values are stale and there is no room for brackets around each, a whole row gets one
 * pair. */
static bool has_row_brackets(const struct canvas *canvas, const struct layer *layer)
{
    return canvas->view->last.all_stale && grid_pitch(canvas, layer) < BRACKETED_PITCH;
}

/* 1 if the cell is being balanced, 0 if not, and UNKNOWN if nothing says. */
static double balancing(const struct canvas *canvas, size_t slot)
{
    return comparable_value(canvas, canvas->view->balancing_signals[slot]);
}

/* The mark before a value. */
static const char *mark_of(const struct canvas *canvas, const struct layer *layer, size_t place)
{
    if (layer->places != PACK_CELLS)
        return "";
    if (canvas->view->health.weak[place] || canvas->view->health.misread[place])
        return canvas->view->health.weak[place] ? "!" : "?";
    return balancing(canvas, place) > 0 ? "*" : "";
}

static void draw_cell(const struct canvas *canvas, const struct layer *layer, size_t place, int y,
                      int end)
{
    const struct shown shown = show_column(canvas, layer->columns[place], OWN_DECIMALS);
    const bool marked = layer->highest - layer->lowest > layer->least_spread + 1e-9;
    const bool high = marked && rank_of(canvas, layer, place) == layer->highest;
    const bool low = marked && rank_of(canvas, layer, place) == layer->lowest;
    const char *mark = mark_of(canvas, layer, place);
    enum style style = shown.stale || !known(shown.value) ? STYLE_DIM : STYLE_PLAIN;
    if ((high || low) && !shown.stale)
        style = high == layer->high_is_good ? STYLE_GOOD : STYLE_CAUTION;
    /* 1 if the bracket on each side is left out because the row has its own, else 0. */
    const int trimmed = shown.stale && has_row_brackets(canvas, layer);
    /* A mark and a closing bracket each take one column beyond `end`, so that digits line up. */
    const int overhang = (high || low) + (shown.stale && !trimmed);
    char text[64];
    text_format(text, sizeof text, "%s%.*s%s", mark, text_width(shown.number) - 2 * trimmed,
                shown.number + trimmed,
                high  ? glyph(canvas, "▲", "^")
                : low ? glyph(canvas, "▼", "v")
                      : "");
    if (layer->columns[place] != NOT_FOUND)
        put_right(canvas, y, end + overhang, mark[0] && mark[0] != '*' ? STYLE_ALARM : style, text);
}

static void append_cell(char *to, size_t size, const struct canvas *canvas, size_t slot)
{
    char name[CELL_NAME_SIZE];
    cell_name(slot, name);
    text_append(to, size, " %s", name);
    if (canvas->view->cell_numbers[slot])
        text_append(to, size, ", no. %u", canvas->view->cell_numbers[slot]);
}

/* The voltages' extremes are the figures of the other screens. */
static void draw_extreme(const struct canvas *canvas, const struct layer *layer, int y, int x,
                         bool highest)
{
    const double value = highest ? layer->highest : layer->lowest;
    const enum figure_id id = highest ? FIGURE_HIGHEST_CELL : FIGURE_LOWEST_CELL;
    char text[128];
    size_t place = 0;
    while (rank_of(canvas, layer, place) != value)
        place++;
    text_format(text, sizeof text, "%s %s%s", highest ? "Highest" : "Lowest",
                layer->has_bars ? show_figure(canvas, id).text
                                : show_column(canvas, layer->columns[place], OWN_DECIMALS).text,
                layer->has_bars ? "" : " in");
    if (layer->has_bars) {
        if (canvas->view->figures[id].cell[0] && canvas->view->cell_numbers[place])
            text_append(text, sizeof text, ", no. %u", canvas->view->cell_numbers[place]);
    } else if (layer->places == PACK_CELLS) {
        append_cell(text, sizeof text, canvas, place);
    } else if (layer->places == PACK_SENSORS) {
        text_append(text, sizeof text, " module %zu, sensor %zu", place / MODULE_SENSORS + 1,
                    place % MODULE_SENSORS + 1);
    } else {
        text_append(text, sizeof text, " no. %zu", place + 1);
    }
    put(canvas, y, x, unless_stale(canvas, STYLE_PLAIN), "%s", text);
}

static void append_marked(char *to, size_t size, const struct canvas *canvas, const bool *marks,
                          const char *lead)
{
    for (size_t slot = 0; slot < CELL_SLOTS; slot++) {
        if (!marks[slot])
            continue;
        text_append(to, size, "%s", lead);
        append_cell(to, size, canvas, slot);
        lead = ";";
    }
    text_append(to, size, "%s", lead[0] == ';' ? "  " : "");
}

static void draw_balancing(const struct canvas *canvas, int y)
{
    char cells[NOTE_SIZE] = "";
    unsigned count = 0;
    bool told = false;
    for (size_t slot = 0; slot < CELL_SLOTS; slot++) {
        told |= known(balancing(canvas, slot));
        if (balancing(canvas, slot) > 0 && ++count <= MOST_NAMED)
            append_cell(cells, sizeof cells, canvas, slot);
    }
    if (count > MOST_NAMED)
        text_append(cells, sizeof cells, " and %u more", count - MOST_NAMED);
    if (told)
        put(canvas, y, 1, unless_stale(canvas, STYLE_PLAIN), "* Being balanced:%s",
            count ? cells : " none");
}

static const char *empty_reason(const struct canvas *canvas, const struct layer *layer)
{
    if (layer->places != PACK_CELLS || canvas->layer < 2)
        return "No readings yet, or only stale ones.";
    return canvas->layer == 2
               ? "Resistance shows after five minutes of driving with some brisk acceleration."
               : "Capacity shows after a measurement; see page 4.";
}

/* This, draw_title and draw_grid return the next free row. */
static int draw_summary(const struct canvas *canvas, const struct layer *layer, int y)
{
    if (!known(layer->highest))
        return put_wrapped(canvas, y, 1, canvas->width - 2, STYLE_PLAIN,
                           empty_reason(canvas, layer));
    draw_extreme(canvas, layer, y, 1, true);
    y += is_narrow(canvas);
    draw_extreme(canvas, layer, y, is_narrow(canvas) ? 1 : canvas->width / 2, false);
    if (layer->places == PACK_CELLS && has_only_modules(canvas))
        draw_balancing(canvas, ++y);
    return y + 1;
}

/* The marked cells take the legend's place, or else lines of their own. */
static int draw_title(const struct canvas *canvas, const struct layer *layer, int y)
{
    char title[128];
    char marked[NOTE_SIZE] = "";
    text_format(title, sizeof title, "%s", layer->title);
    if (layer->has_bars && known(layer->highest))
        text_append(title, sizeof title, ", spread %s", show_figure(canvas, FIGURE_SPREAD).text);
    if (layer->places == PACK_CELLS) {
        append_marked(marked, sizeof marked, canvas, canvas->view->health.weak, "! Weak:");
        append_marked(marked, sizeof marked, canvas, canvas->view->health.misread,
                      "? Faulty reading:");
    }
    const int x = text_width(title) + 4;
    put(canvas, y, 1, STYLE_TITLE, "%s", title);
    put_right(canvas, y, canvas->width - 1, STYLE_DIM,
              marked[0] || is_narrow(canvas)
                  ? "t: next"
                  : glyph(canvas, "▲ highest  ▼ lowest  t: next", "^ highest  v lowest  t: next"));
    if (!marked[0])
        return y + 1;
    const bool fits = x + text_width(marked) < canvas->width - 8;
    return put_wrapped(canvas, y + !fits, fits ? x : 1, canvas->width - 2, STYLE_CAUTION, marked);
}

static void draw_line_label(const struct canvas *canvas, const struct layer *layer, int y,
                            int place)
{
    const int row = place / (int)layer->per_row + 1;
    const int column = place % (int)layer->per_row;
    if (layer->places == PACK_CELLS && is_narrow(canvas))
        put(canvas, y, 0, STYLE_TITLE, "%2d%c", row, 'A' + column);
    else if (layer->places == NUMBERED || !column)
        put(canvas, y, 0, STYLE_TITLE, "%3d", layer->places == NUMBERED ? place + 1 : row);
    if (has_row_brackets(canvas, layer))
        put(canvas, y, LABEL_WIDTH - 1, STYLE_DIM, "(%*s",
            per_line(canvas, layer) * grid_pitch(canvas, layer) + 2, ")");
}

static int draw_grid(const struct canvas *canvas, const struct layer *layer, int y, int spacing)
{
    const int across = per_line(canvas, layer);
    const int pitch = grid_pitch(canvas, layer);
    const bool has_heading = layer->places != NUMBERED && !is_narrow(canvas);
    for (int column = 0; has_heading && column < across; column++)
        put(canvas, y, LABEL_WIDTH + (column + 1) * pitch - 3, STYLE_TITLE, "%c",
            (layer->places == PACK_CELLS ? 'A' : '1') + column);
    y += has_heading;
    for (int place = 0; place < (int)layer->count; place++) {
        const int line = y + place / across * spacing;
        if (place % across == 0)
            draw_line_label(canvas, layer, line, place);
        draw_cell(canvas, layer, (size_t)place, line, LABEL_WIDTH + (place % across + 1) * pitch);
    }
    return y + (grid_lines(canvas, layer) - 1) * spacing + 1;
}

/* A narrow window has no room for the grid beside the rest, so the grid comes last. */
static void draw_layer(struct canvas *canvas, const struct layer *layer)
{
    const bool has_bars = layer->has_bars && known(layer->highest);
    const int lines = grid_lines(canvas, layer);
    const int spare = canvas->height - lines - (has_bars ? ROOMY_BAR_ROWS : 0) - ROOMY_TEXT_ROWS;
    const int gap = spare >= 0 && !is_narrow(canvas);
    int y = draw_title(canvas, layer, start_scrolling(canvas) + gap) + gap;
    if (!is_narrow(canvas))
        y = draw_grid(canvas, layer, y, spare >= lines ? 2 : 1) + gap;
    if (has_bars) {
        const int text_rows = 1 + 2 * is_narrow(canvas) + has_only_modules(canvas) + gap;
        y = put_cell_bars(canvas, y, canvas->height - canvas->offset - y - text_rows) + gap;
    }
    y = draw_summary(canvas, layer, y);
    if (is_narrow(canvas))
        y = draw_grid(canvas, layer, y + 1, 1);
    if (end_scrolling(canvas, y))
        put_right(canvas, canvas->height - 1, canvas->width, STYLE_DIM, glyph(canvas, "↓", "v"));
}

void draw_cells(struct canvas *canvas)
{
    const unsigned own_layers = canvas->columns->computed  ? CAR_LAYERS
                                : has_only_modules(canvas) ? MODULE_LAYERS
                                                           : 0;
    const unsigned layers = own_layers + (unsigned)canvas->table->cell_family_count;
    struct layer layer;
    if (!layers) {
        put(canvas, 1, 1, STYLE_PLAIN, "This table has no cells.");
        return;
    }
    canvas->layer %= layers;
    if (canvas->layer >= own_layers)
        choose_family(canvas, canvas->table->cell_families[canvas->layer - own_layers], &layer);
    else if (has_only_modules(canvas) && canvas->layer == 1)
        choose_sensors(canvas, &layer);
    else
        choose_car_layer(canvas, canvas->layer, &layer);
    find_extremes(canvas, &layer);
    draw_layer(canvas, &layer);
}
