/* Chooses the screens' figures from the last known values. */
#include "internal.h"

/* The car's own gauge flashes from about this level. */
#define LOW_LEVEL 15.0

/* A figure without a column is filled in by a function. */
static const struct source {
    const char *key, *label, *unit;
    int decimals;
    double factor; /* From the column's unit. */
    const char *column, *nmc_column;
} sources[FIGURES] = {
    [FIGURE_LEVEL] = {"level", "Charge", "%", 0, 1, "SoC1", "NMCSoC"},
    [FIGURE_ENERGY_LEFT] = {"energy_left", "left", "kWh", 1, 1e-3, "CarWh", "NMCWh"},
    [FIGURE_RANGE] = {"range", "Range", "km", 0, 1, "RestRange", "NMCRange"},
    [FIGURE_OTHER_RANGE] = {"other_range", "as driven", "km", 0, 1, "MeasuredRange", NULL},
    [FIGURE_SUGGESTED_SPEED] = {"suggested_speed", "Suggested", "km/h", 0, 1, "SuggestedSpeed",
                                NULL},
    [FIGURE_SPEED] = {"speed", "now", "km/h", 0, 1, "TrueSpeed", NULL},
    [FIGURE_POWER] = {"power", "Power", "kW", 1, 1e-3, "BatWCalOut", NULL},
    [FIGURE_DISTANCE] = {"distance", "To the charger", "km", 1, 1, "ChargerDistance", NULL},
    [FIGURE_MARGIN] = {"margin", "Range on arrival", "km", 0, 1, "RangeMargin", NULL},
    [FIGURE_MARGIN_WANTED] = {"margin_wanted", "Reserve wanted", "km", 0, 1, "Margin", NULL},
    [FIGURE_CONSUMPTION] = {"consumption", "Consumption", "Wh/km", 0, 1, "MeasuredWhPerKm", NULL},
    [FIGURE_AVERAGE_POWER] = {"average_power", "Average power", "kW", 1, 1e-3, "MeasuredWAvg",
                              NULL},
    [FIGURE_AVERAGE_SPEED] = {"average_speed", "Average speed", "km/h", 0, 1, "AvgSpeed", NULL},
    [FIGURE_DRIVEN] = {"driven", "Driven", "km", 1, 1, "Distance", NULL},
    [FIGURE_ENERGY_USED] = {"energy_used", "Energy used", "kWh", 1, 1e-3, "NetWh", NULL},
    [FIGURE_LOWEST_CELL] = {"lowest_cell", "Lowest cell", "V", 2, 1, "BatteryVmin", NULL},
    [FIGURE_TEMPERATURE] = {"temperature", "Pack temperature", "°C", 0, 1, "BatteryT", NULL},
    [FIGURE_CHARGE_POWER] = {"charge_power", "Power", "kW", 1, -1e-3, "BatWCalOut", NULL},
    [FIGURE_TO_80] = {"to_80", "To 80 %", "min", 0, 1, "MinutesTo80", NULL},
    [FIGURE_TO_FULL] = {"to_full", "To full", "min", 0, 1, "MinutesToFull", NULL},
    [FIGURE_CHARGED] = {"charged", "Charged", "kWh", 1, 1, NULL, NULL},
    [FIGURE_CHARGE_TIME] = {"charge_time", "Time so far", "min", 0, 1, NULL, NULL},
    [FIGURE_HIGHEST_CELL] = {"highest_cell", "Highest cell", "V", 2, 1, "BatteryVmax", NULL},
    [FIGURE_MEDIAN_CELL] = {"median_cell", "Median", "V", 3, 1, NULL, NULL},
    [FIGURE_SPREAD] = {"spread", "Spread", "mV", 0, 1, NULL, NULL},
};

struct screen_figure figure_in_miles(struct screen_figure figure)
{
    if (strcmp(figure.unit, "km") == 0 || strcmp(figure.unit, "km/h") == 0) {
        figure.value /= KM_PER_MILE;
        figure.unit = strcmp(figure.unit, "km") == 0 ? "mi" : "mph";
    } else if (strcmp(figure.unit, "Wh/km") == 0) {
        figure.value = ratio(1000, figure.value * KM_PER_MILE);
        figure.unit = "mi/kWh";
        figure.decimals = 1;
    }
    return figure;
}

static double last_value(const struct view *view, const struct columns *columns, const char *name)
{
    const int column = columns_find(columns, span_of(name));
    return column == NOT_FOUND ? UNKNOWN : view->last.values[column];
}

static void take_column(struct view *view, const struct columns *columns, enum figure_id id,
                        const char *name)
{
    const struct source *source = &sources[id];
    const int column = name ? columns_find(columns, span_of(name)) : NOT_FOUND;
    view->figures[id] = (struct screen_figure){
        .key = source->key,
        .label = source->label,
        .unit = source->unit,
        .decimals = source->decimals,
        .value = column == NOT_FOUND ? UNKNOWN : view->last.values[column] * source->factor,
        .stale = column == NOT_FOUND ? view->last.all_stale : view->last.stale[column],
    };
}

/* Where a cell limits the pack or the gauge reads too high, the large range allows for that, and
 * the gauge's goes below it. */
static void choose_range(struct view *view, const struct columns *columns)
{
    struct screen_figure *figures = view->figures;
    const double gauge_km = round(or_else(figures[FIGURE_RANGE].value, HUGE_VAL));
    view->limited =
        view->health.limit[0] && round(last_value(view, columns, "LimitedRange")) < gauge_km;
    if (view->limited) {
        figures[FIGURE_OTHER_RANGE].value = figures[FIGURE_RANGE].value;
        figures[FIGURE_OTHER_RANGE].stale = figures[FIGURE_RANGE].stale;
        figures[FIGURE_OTHER_RANGE].label = "by the gauge";
        take_column(view, columns, FIGURE_RANGE, "LimitedRange");
        take_column(view, columns, FIGURE_MARGIN, "LimitedRangeMargin");
        take_column(view, columns, FIGURE_SUGGESTED_SPEED, "LimitedSpeed");
    }
    const bool falls_short =
        last_value(view, columns, view->limited ? "LimitedRangeShort" : "RangeShort") > 0;
    view->advice = falls_short ? "No speed gives the range needed; this one goes furthest" : "";
    figures[FIGURE_SUGGESTED_SPEED].worrying = falls_short;
    figures[FIGURE_MARGIN].worrying = figures[FIGURE_MARGIN].value < 0;
    figures[FIGURE_RANGE].worrying = figures[FIGURE_MARGIN].worrying;
    if (!(figures[FIGURE_DISTANCE].value > 0))
        figures[FIGURE_MARGIN].value = UNKNOWN;
}

void figures_fill(struct view *view, const struct columns *columns)
{
    struct screen_figure *figures = view->figures;
    for (enum figure_id id = 0; id < FIGURES; id++)
        take_column(view, columns, id,
                    view->nmc && sources[id].nmc_column ? sources[id].nmc_column
                                                        : sources[id].column);
    figures[FIGURE_LEVEL].worrying = figures[FIGURE_LEVEL].value < LOW_LEVEL;
    figures[FIGURE_TEMPERATURE].worrying = figures[FIGURE_TEMPERATURE].value >= HOT_PACK_CELSIUS;
    if (figures[FIGURE_POWER].value < 0 && figures[FIGURE_SPEED].value > 0)
        figures[FIGURE_POWER].label = "Regeneration";
    choose_range(view, columns);
    cells_view_compare(view);
    charge_view_describe(&view->charge, figures);
}
