/* The dashboard's Cells page: a grid with one value for each cell. A layer is the quantity shown,
 * and the key t steps through the layers. The car has four (voltage, temperature, resistance and
 * capacity), the modules' own bus has two (voltage and sensors), and each family of signals in a
 * table's `cells` row adds one. */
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
/* The cells being balanced that can be named on a line of 80 columns. */
enum { MOST_NAMED = 12 };

/* What a layer's places stand for. The pack's cells and sensors have a row for each module. */
enum places { NUMBERED, PACK_CELLS, PACK_SENSORS };

struct layer {
    char title[64];
    int columns[MOST_PLACES];
    size_t count, per_row;
    enum places places;
    bool high_is_good;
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

/* The value to use in the search for extremes. It is UNKNOWN for a reading that is older than the
 * rest, because that was taken at another load. */
static double comparable_value(const struct canvas *canvas, int column)
{
    const struct last_values *last = &canvas->view->last;
    if (column == NOT_FOUND || (last->all_stale ? last->was_stale : last->stale)[column])
        return UNKNOWN;
    return show_column(canvas, column, OWN_DECIMALS).value;
}

static void find_extremes(const struct canvas *canvas, struct layer *layer)
{
    layer->highest = layer->lowest = UNKNOWN;
    for (size_t i = 0; i < layer->count; i++) {
        const double value = comparable_value(canvas, layer->columns[i]);
        layer->highest = fmax(layer->highest, value);
        layer->lowest = fmin(layer->lowest, value);
    }
}

static int grid_pitch(const struct canvas *canvas, const struct layer *layer)
{
    return (int)fmin((canvas->width - LABEL_WIDTH - 2) / (double)layer->per_row, 16);
}

/* When all values are stale and there is no room for brackets around each, a whole row gets one
 * pair. */
static bool has_row_brackets(const struct canvas *canvas, const struct layer *layer)
{
    return canvas->view->last.all_stale && grid_pitch(canvas, layer) < BRACKETED_PITCH;
}

/* 1 if the cell is being balanced, 0 if not, and UNKNOWN if the table or its module does not say.
 */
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
    const bool marked = layer->highest - layer->lowest > layer->least_spread + 1e-9 &&
                        known(comparable_value(canvas, layer->columns[place]));
    const bool high = marked && shown.value == layer->highest;
    const bool low = marked && shown.value == layer->lowest;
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

static void draw_extreme(const struct canvas *canvas, const struct layer *layer, int y,
                         bool highest)
{
    const double value = highest ? layer->highest : layer->lowest;
    char text[128];
    size_t place = 0;
    while (comparable_value(canvas, layer->columns[place]) != value)
        place++;
    text_format(text, sizeof text, "%s %s in", highest ? "Highest" : "Lowest",
                show_column(canvas, layer->columns[place], OWN_DECIMALS).text);
    if (layer->places == PACK_CELLS)
        append_cell(text, sizeof text, canvas, place);
    else if (layer->places == PACK_SENSORS)
        text_append(text, sizeof text, " module %zu, sensor %zu", place / MODULE_SENSORS + 1,
                    place % MODULE_SENSORS + 1);
    else
        text_append(text, sizeof text, " no. %zu", place + 1);
    put(canvas, y, highest ? 1 : canvas->width / 2,
        canvas->view->last.all_stale ? STYLE_DIM : STYLE_PLAIN, "%s", text);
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
        put(canvas, y, 1, canvas->view->last.all_stale ? STYLE_DIM : STYLE_PLAIN,
            "* Being balanced:%s", count ? cells : " none");
}

static void draw_summary(const struct canvas *canvas, const struct layer *layer, int y)
{
    char marked[NOTE_SIZE] = "";
    if (!known(layer->highest)) {
        put_wrapped(
            canvas, y, 1, canvas->width - 2, STYLE_PLAIN,
            layer->places != PACK_CELLS || canvas->layer < 2
                ? "No readings yet, or only stale ones."
            : canvas->layer == 2
                ? "Resistance shows after five minutes of driving with some brisk acceleration."
                : "Capacity shows after a measurement; see page 4.");
        return;
    }
    draw_extreme(canvas, layer, y, true);
    draw_extreme(canvas, layer, y, false);
    if (layer->places != PACK_CELLS)
        return;
    if (has_only_modules(canvas)) {
        draw_balancing(canvas, y + 1);
        return;
    }
    append_marked(marked, sizeof marked, canvas, canvas->view->health.weak, "! Weak:");
    append_marked(marked, sizeof marked, canvas, canvas->view->health.misread, "? Faulty reading:");
    put(canvas, y + 1, 1, STYLE_CAUTION, "%s%s", marked, marked[0] ? "(page 9)" : "");
}

static void draw_grid(const struct canvas *canvas, const struct layer *layer)
{
    const int per_row = (int)layer->per_row;
    const int rows = ((int)layer->count + per_row - 1) / per_row;
    const int pitch = grid_pitch(canvas, layer);
    const int spacing = canvas->height >= 2 * rows + 7 ? 2 : 1;
    const int gap = canvas->height >= rows + 7 ? 1 : 0; /* Blank rows, if there is room. */
    const int top = 1 + 3 * gap;
    for (int column = 0; layer->places != NUMBERED && column < per_row; column++)
        put(canvas, top - 1, LABEL_WIDTH + (column + 1) * pitch - 3, STYLE_TITLE, "%c",
            (layer->places == PACK_CELLS ? 'A' : '1') + column);
    for (int row = 0; row < rows; row++)
        put(canvas, top + row * spacing, 0, STYLE_TITLE, "%3d",
            layer->places != NUMBERED ? row + 1 : row * per_row + 1);
    for (int row = 0; row < rows && has_row_brackets(canvas, layer); row++)
        put(canvas, top + row * spacing, LABEL_WIDTH - 1, STYLE_DIM, "(%*s", per_row * pitch + 2,
            ")");
    for (int place = 0; place < (int)layer->count; place++)
        draw_cell(canvas, layer, (size_t)place, top + place / per_row * spacing,
                  LABEL_WIDTH + (place % per_row + 1) * pitch);
    put(canvas, gap, 1, STYLE_TITLE, "%s", layer->title);
    put_right(canvas, gap, canvas->width - 1, STYLE_DIM,
              glyph(canvas, "▲ highest  ▼ lowest  t: next", "^ highest  v lowest  t: next"));
    draw_summary(canvas, layer, top + rows * spacing + gap);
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
    draw_grid(canvas, &layer);
}
