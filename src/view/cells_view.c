/* Compares the cells' voltages with their median.
 *
 * A slow dongle takes seconds to read all cells, and meanwhile the load moves them all by far more
 * than they differ. So each reading is first shifted by as much as the pack's mean cell has moved
 * since it was heard. */
#include "internal.h"

/* Cells are read in steps of 5 mV. Shifting in the same steps leaves a resting pack as it reads. */
#define STEP_V 0.005
/* A healthy pack spreads over a few of those steps. */
#define LEAST_SCALE_MV 25.0
/* The car's lowest cell is 2.10 V if any cell has no reading. */
#define LEAST_READING_V 2.105

void cells_view_init(struct cells_view *cells)
{
    cells->mean_v = UNKNOWN;
    for (size_t slot = 0; slot < CELL_SLOTS; slot++)
        cells->mean_then_v[slot] = UNKNOWN;
}

void cells_view_follow(struct cells_view *cells, const struct model *model)
{
    const struct pack *pack = model->pack;
    cells->mean_v = or_else(ratio(car_read(model->car, pack->volts), pack->cells), cells->mean_v);
    for (size_t slot = 0; slot < CELL_SLOTS; slot++) {
        const int signal = pack->cell_signals[slot];
        if (!known(car_read(model->car, signal)) ||
            car_heard_us(model->car, signal) == cells->heard_us[slot])
            continue;
        cells->heard_us[slot] = car_heard_us(model->car, signal);
        cells->mean_then_v[slot] = cells->mean_v;
    }
}

/* The car's own extreme, or UNKNOWN if it is stale or may be a faulty reading. */
static double cars_extreme(const struct view *view, enum figure_id id)
{
    const struct screen_figure *figure = &view->figures[id];
    bool is_sound = figure->value > LEAST_READING_V;
    for (size_t slot = 0; slot < CELL_SLOTS; slot++)
        is_sound = is_sound && !view->health.misread[slot];
    return is_sound && (!figure->stale || view->last.all_stale) ? figure->value : UNKNOWN;
}

/* The shift is an estimate, so it takes no cell beyond the car's extremes. */
static double volts_now(const struct view *view, size_t slot, double lowest_v, double highest_v)
{
    const double read_v = last_values_comparable(&view->last, view->cell_signals[slot]);
    const double moved_v = or_else(view->cells.mean_v - view->cells.mean_then_v[slot], 0);
    const double shift_v = STEP_V * round(moved_v / STEP_V);
    return known(read_v) && shift_v != 0
               ? fmin(fmax(read_v + shift_v, lowest_v - STEP_V), highest_v + STEP_V)
               : read_v;
}

/* A cell that bears out the car's extreme gives the figure its finer value and its name. Else the
 * true extreme has not been heard, and the car's stands. */
static void set_extreme(struct view *view, enum figure_id id, double cars_v, size_t slot,
                        double cell_v)
{
    struct screen_figure *figure = &view->figures[id];
    figure->stale = view->last.all_stale;
    if (fabs(cars_v - cell_v) > EXTREMES_TOLERANCE_V)
        return;
    figure->value = cell_v;
    figure->decimals = 3;
    figure->worrying = view->health.weak[slot];
    cell_name(slot, figure->cell);
}

/* The first cell whose offset times `sign` is greatest, or CELL_SLOTS. A cell whose reading is
 * known to be faulty has its bar, but is no extreme. */
static size_t find_extreme(const struct view *view, double sign)
{
    const double *offset_mv = view->cells.offset_mv;
    size_t found = CELL_SLOTS;
    for (size_t slot = 0; slot < CELL_SLOTS; slot++)
        if (known(offset_mv[slot]) && !view->health.misread[slot] &&
            (found == CELL_SLOTS || sign * offset_mv[slot] > sign * offset_mv[found]))
            found = slot;
    return found;
}

void cells_view_compare(struct view *view)
{
    struct cells_view *cells = &view->cells;
    struct screen_figure *figures = view->figures;
    const double lowest_v = cars_extreme(view, FIGURE_LOWEST_CELL);
    const double highest_v = cars_extreme(view, FIGURE_HIGHEST_CELL);
    double volts[CELL_SLOTS], sorted[CELL_SLOTS];
    for (size_t slot = 0; slot < CELL_SLOTS; slot++)
        volts[slot] = sorted[slot] = volts_now(view, slot, lowest_v, highest_v);
    const double median_v = median(sorted, CELL_SLOTS);
    for (size_t slot = 0; slot < CELL_SLOTS; slot++)
        cells->offset_mv[slot] = round(1e4 * (volts[slot] - median_v)) / 10;
    const size_t lowest = find_extreme(view, -1);
    const size_t highest = find_extreme(view, 1);
    cells->scale_mv = LEAST_SCALE_MV;
    if (lowest == CELL_SLOTS)
        return;
    set_extreme(view, FIGURE_LOWEST_CELL, lowest_v, lowest, volts[lowest]);
    set_extreme(view, FIGURE_HIGHEST_CELL, highest_v, highest, volts[highest]);
    figures[FIGURE_MEDIAN_CELL].value = median_v;
    figures[FIGURE_SPREAD].value =
        1000 * (figures[FIGURE_HIGHEST_CELL].value - figures[FIGURE_LOWEST_CELL].value);
    while (cells->scale_mv < fmax(cells->offset_mv[highest], -cells->offset_mv[lowest]))
        cells->scale_mv *= 2;
}
