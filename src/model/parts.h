/* What model.c calls in the files beside it. */
#ifndef MIEVLOG_MODEL_PARTS_H
#define MIEVLOG_MODEL_PARTS_H

#include "mievlog/model/model.h"

#define REST_A 1.0

/* Uses the waiting cell readings, which were taken between the two steps. */
void cells_settle(struct model *model, const struct step *before, const struct step *after);
void cells_discard(struct model *model);
/* At a tick: the pack's own highest, mean and lowest cell, and the NMC ledger's reset. */
void cells_tick(struct model *model);

void rest_step(struct rest *rest, double amps, int64_t elapsed_us);
void rest_begin_gap(struct rest *rest, int64_t gap_us, int64_t now_us, double soc1,
                    double odometer_km);
enum gap_finding { GAP_UNDECIDED, GAP_WAS_REST, GAP_WAS_USE };
enum gap_finding rest_judge_gap(struct rest *rest, const struct inputs *now, int64_t now_us);

void units_check(struct unit_check *check, const struct ledger_view *view);

#endif
