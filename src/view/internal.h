/* What view.c calls in the files beside it. */
#ifndef MIEVLOG_VIEW_INTERNAL_H
#define MIEVLOG_VIEW_INTERNAL_H

#include "mievlog/view/view.h"

/* Fills in `figures`, `advice` and `cells` from the rest of the view. */
void figures_fill(struct view *view, const struct columns *columns);

void cells_view_init(struct cells_view *cells);
/* Notes the pack's mean cell voltage for each cell that has been heard since the last call. */
void cells_view_follow(struct cells_view *cells, const struct model *model);
/* Fills in the offsets and the cells' figures. */
void cells_view_compare(struct view *view);

void charge_view_init(struct charge_view *charge);
/* Takes the model's last tick. */
void charge_view_follow(struct charge_view *charge, const struct model *model);
/* Fills in the charge's figures that no column holds, and puts its times into words. */
void charge_view_describe(const struct charge_view *charge, struct screen_figure figures[FIGURES]);

/* ACTIVITIES if it is unknown. */
enum activity activity_at_tick(const struct model *model, int64_t now_us);

#endif
