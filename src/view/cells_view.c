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

static double volts_now(const struct view *view, size_t slot)
{
    const double moved_v = or_else(view->cells.mean_v - view->cells.mean_then_v[slot], 0);
    return last_values_comparable(&view->last, view->cell_signals[slot]) +
           STEP_V * round(moved_v / STEP_V);
}

/* The figure holds the car's own extreme, which names no cell. It gets the name only if that cell
 * bears the value out, since the true extreme may not have been heard. */
static void name_extreme(struct view *view, enum figure_id id, size_t slot)
{
    struct screen_figure *figure = &view->figures[id];
    if (!known(figure->value) || (figure->stale && !view->last.all_stale)) {
        figure->value = volts_now(view, slot);
        figure->stale = view->last.all_stale;
    }
    if (fabs(figure->value - volts_now(view, slot)) > EXTREMES_TOLERANCE_V)
        return;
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
    double volts[CELL_SLOTS];
    for (size_t slot = 0; slot < CELL_SLOTS; slot++)
        volts[slot] = volts_now(view, slot);
    const double median_v = median(volts, CELL_SLOTS);
    for (size_t slot = 0; slot < CELL_SLOTS; slot++)
        cells->offset_mv[slot] = round(1e4 * (volts_now(view, slot) - median_v)) / 10;
    const size_t lowest = find_extreme(view, -1);
    const size_t highest = find_extreme(view, 1);
    cells->scale_mv = LEAST_SCALE_MV;
    if (lowest == CELL_SLOTS)
        return;
    name_extreme(view, FIGURE_LOWEST_CELL, lowest);
    name_extreme(view, FIGURE_HIGHEST_CELL, highest);
    view->figures[FIGURE_MEDIAN_CELL].value = median_v;
    view->figures[FIGURE_SPREAD].value = cells->offset_mv[highest] - cells->offset_mv[lowest];
    while (cells->scale_mv < fmax(cells->offset_mv[highest], -cells->offset_mv[lowest]))
        cells->scale_mv *= 2;
}
