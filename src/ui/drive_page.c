/* The dashboard's Drive page, to be read at a glance while driving. It shows the charge, the range
 * and the suggested speed in large digits that grow with the window, and below them a bar for the
 * power. */
#include "canvas.h"

enum {
    DIGIT_ROWS = 5,
    DIGIT_COLUMNS = 3,
    PAGE_ROWS = 20,
    PAGE_COLUMNS = 80,
    MOST_REGEN_KW = 25,
    MOST_POWER_KW = 55
};

/* The digits 0 to 9 and a dash, three dots wide and five high. Each octal digit is one row of
 * dots. */
static const uint16_t digit_shapes[] = {075557, 026227, 071747, 071717, 055711, 074717,
                                        074757, 071111, 075757, 075717, 000700};

/* A dim style uses a lighter character, because not every terminal can dim its text. */
static const char *fill_glyph(const struct canvas *canvas, enum style style)
{
    return style == STYLE_DIM ? glyph(canvas, "░", ":") : glyph(canvas, "█", "#");
}

static bool has_dot(uint16_t dots, int row, int column)
{
    return dots >> ((DIGIT_ROWS - row) * DIGIT_COLUMNS - 1 - column) & 1;
}

/* Each dot is two characters wide, which makes it about square. */
static void draw_digit(const struct canvas *canvas, int y, int x, int scale, uint16_t dots,
                       enum style style)
{
    for (int row = 0; row < DIGIT_ROWS * scale; row++)
        for (int column = 0; column < 2 * DIGIT_COLUMNS * scale; column++)
            if (has_dot(dots, row / scale, column / (2 * scale)))
                put(canvas, y + row, x + column, style, "%s", fill_glyph(canvas, style));
}

/* A column's value in large digits, with a title above it and a second, small value below it. */
struct big_number {
    const char *title, *column, *note, *note_column;
    bool worrying;
};

static void draw_big_number(const struct canvas *canvas, int y, int middle, int scale,
                            const struct big_number *big_number)
{
    const struct shown shown = show_named(canvas, big_number->column, 0);
    const bool uncertain = shown.stale || !known(shown.value);
    const int pitch = (2 * DIGIT_COLUMNS + 2) * scale;
    char digits[NUMBER_SIZE] = "--";
    char text[128];
    text_format(text, sizeof text, "%s %s", big_number->title, shown.text);
    put_centred(canvas, y, middle, uncertain ? STYLE_DIM : STYLE_TITLE, text);
    if (known(shown.value))
        *put_fixed(digits, clamp(shown.value, 0, 999), 0, '.') = '\0';
    int x = middle - (text_width(digits) * pitch - 2 * scale) / 2;
    for (const char *digit = digits; *digit; digit++, x += pitch)
        draw_digit(canvas, y + 2, x, scale, digit_shapes[is_digit(*digit) ? *digit - '0' : 10],
                   uncertain              ? STYLE_DIM
                   : big_number->worrying ? STYLE_CAUTION
                                          : STYLE_BOLD);
    const struct shown note = show_named(canvas, big_number->note_column, 0);
    text_format(text, sizeof text, "%s %s", big_number->note, note.text);
    put_centred(canvas, y + 3 + DIGIT_ROWS * scale, middle, note.stale ? STYLE_DIM : STYLE_PLAIN,
                text);
}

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

static void draw_power(const struct canvas *canvas, int y, int rows)
{
    const struct shown power = show_named(canvas, "BatWCalOut", 0);
    const double kw = power.value;
    const enum style style = power.stale ? STYLE_DIM : kw < 0 ? STYLE_GOOD : STYLE_TITLE;
    char text[64] = "Power -";
    draw_bar(canvas, y, rows, or_else(kw, 0), style);
    if (known(kw))
        text_format(text, sizeof text, "%s %s%.1f%s kW",
                    kw >= 0                                        ? "Power"
                    : show_named(canvas, "TrueSpeed", 0).value > 0 ? "Regeneration"
                                                                   : "Charging",
                    power.stale ? "(" : "", fabs(kw), power.stale ? ")" : "");
    put(canvas, y + rows, 2, STYLE_DIM, "-%d", MOST_REGEN_KW);
    put_centred(canvas, y + rows, bar_column(canvas, 0), style, text);
    text_format(text, sizeof text, "%d kW", MOST_POWER_KW);
    put_right(canvas, y + rows, canvas->width - 2, STYLE_DIM, text);
}

void draw_drive(struct canvas *canvas)
{
    static const struct item use[] = {{"Consumption", "MeasuredWhPerKm"},
                                      {"Average power", "MeasuredWAvg"},
                                      {"Average speed", "AvgSpeed"},
                                      {"Driven", "Distance"},
                                      {0}};
    const bool limited =
        canvas->view->health.limit[0] && known(show_named(canvas, "LimitedRange", 0).value);
    const char *margin = limited ? "LimitedRangeMargin" : "RangeMargin";
    const struct item trip[] = {{"To the charger (d)", "ChargerDistance"},
                                {"Margin: range less that", margin},
                                {"Margin wanted", "Margin"},
                                {"Energy used", "NetWh"},
                                {0}};
    const bool nmc = canvas->view->nmc;
    const bool falls_short =
        show_named(canvas, limited ? "LimitedRangeShort" : "RangeShort", 0).value > 0;
    const char *range = nmc ? "NMCRange" : "RestRange";
    const char *charge = nmc ? "NMCSoC" : "SoC1";
    const struct big_number big_numbers[] = {
        {"Charge", charge, "left", nmc ? "NMCWh" : "CarWh",
         show_named(canvas, charge, 0).value < 15},
        {"Range", limited ? "LimitedRange" : range, limited ? "by the gauge" : "as driven",
         limited ? range : "MeasuredRange", show_named(canvas, margin, 0).value < 0},
        {"Suggested", limited ? "LimitedSpeed" : "SuggestedSpeed", "now", "TrueSpeed", falls_short},
    };
    const int by_height = 1 + (canvas->height - PAGE_ROWS) / (DIGIT_ROWS + 1);
    const int by_width = canvas->width / (PAGE_COLUMNS - 7);
    const int scale = (int)clamp(by_height < by_width ? by_height : by_width, 1, 4);
    const int spare = (int)fmax(canvas->height - PAGE_ROWS - (scale - 1) * (DIGIT_ROWS + 1), 0) / 4;
    const int bar_y = 2 * spare + 6 + DIGIT_ROWS * scale;
    canvas->kilo = true;
    for (int i = 0; i < 3; i++)
        draw_big_number(canvas, spare + 1, canvas->width * (2 * i + 1) / 6, scale, &big_numbers[i]);
    if (limited)
        put_centred(canvas, spare, canvas->width / 2,
                    canvas->view->last.all_stale ? STYLE_DIM : STYLE_CAUTION,
                    canvas->view->health.limit);
    if (falls_short)
        put_centred(canvas, bar_y - 1, canvas->width / 2,
                    canvas->view->last.all_stale ? STYLE_DIM : STYLE_ALARM,
                    " No speed gives the range needed; this one goes furthest ");
    draw_power(canvas, bar_y, scale + 1);
    put_lists(canvas, bar_y + scale + 3 + spare, (const struct item *const[]){use, trip}, 2);
}
