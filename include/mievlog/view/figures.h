/* What the Driving, Charging and Cells screens show, on the terminal and on the phone. All choices
 * are made here (which range, which level, what is worrying), so that the screens cannot differ. */
#ifndef MIEVLOG_VIEW_FIGURES_H
#define MIEVLOG_VIEW_FIGURES_H

#include "mievlog/car/pack.h"

enum figure_id {
    /* Driving: three large figures, each followed by the small one that goes below it. */
    FIGURE_LEVEL,
    FIGURE_ENERGY_LEFT,
    FIGURE_RANGE,
    FIGURE_OTHER_RANGE,
    FIGURE_SUGGESTED_SPEED,
    FIGURE_SPEED,
    FIGURE_POWER, /* Out of the pack, so negative in regeneration. */
    FIGURE_DISTANCE,
    FIGURE_MARGIN,
    FIGURE_MARGIN_WANTED,
    FIGURE_CONSUMPTION,
    FIGURE_AVERAGE_POWER,
    FIGURE_AVERAGE_SPEED,
    FIGURE_DRIVEN,
    FIGURE_ENERGY_USED,
    FIGURE_LOWEST_CELL,
    FIGURE_TEMPERATURE,
    /* Charging, which also shows the level and the temperature. */
    FIGURE_CHARGE_POWER,
    FIGURE_TO_80,
    FIGURE_TO_FULL,
    FIGURE_CHARGED,
    FIGURE_CHARGE_TIME,
    FIGURE_HIGHEST_CELL,
    /* Cells */
    FIGURE_MEDIAN_CELL,
    FIGURE_SPREAD,
    FIGURES
};

enum { FIGURE_TEXT_SIZE = 24, CURVE_LEVELS = 101 };

struct screen_figure {
    const char *key, *label, *unit; /* Constants. The key is a name for JSON. */
    double value;                   /* Metric. UNKNOWN is shown as a dash. */
    int decimals;
    bool stale, worrying;
    /* Unless it is empty, this is shown in place of the value and unit: "about 25 min". */
    char words[FIGURE_TEXT_SIZE];
    char cell[CELL_NAME_SIZE]; /* The cell that has this value, or empty. */
};

/* The charge in progress, or else the last one. */
struct charge_view {
    /* The Charging screen takes the Driving screen's place. This stays as it is while the car
     * cannot be heard. */
    bool shown;
    const char *title;             /* A constant, such as "Rapid charge". */
    double curve_kw[CURVE_LEVELS]; /* The mean power at each whole % of level, or UNKNOWN. */

    /* The rest is for charge_view_follow. */
    uint32_t curve_ticks[CURVE_LEVELS];
    int64_t start_us;
    double kwh, minutes;
    bool paused;
};

struct cells_view {
    /* Each cell's voltage less the median, at equal load. UNKNOWN without a recent reading. */
    double offset_mv[CELL_SLOTS];
    /* The offset that fills a bar. It is never so small that a balanced pack looks ragged. */
    double scale_mv;

    /* The rest is for cells_view_follow: the pack's mean cell now, and when each was heard. */
    double mean_v, mean_then_v[CELL_SLOTS];
    int64_t heard_us[CELL_SLOTS];
};

/* Converts km, km/h and Wh/km to mi, mph and mi/kWh. Any other figure comes back as it is. */
struct screen_figure figure_in_miles(struct screen_figure figure);

#endif
