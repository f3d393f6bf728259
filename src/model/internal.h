/* What model.c calls in the files beside it. */
#ifndef MIEVLOG_MODEL_INTERNAL_H
#define MIEVLOG_MODEL_INTERNAL_H

#include "mievlog/model/model.h"

/* The battery rests below this current, as in OBDZero. The car's own electronics draw less. */
#define REST_A 1.0

/* At a tick: gives the cells' voltages at rest to the capacity measurements and the NMC ledger. */
void cells_tick(struct model *model);

/* At a tick, after the journey has had it. */
void charge_time_tick(struct model *model, double seconds);

void rest_step(struct rest *rest, double amps, int64_t elapsed_us);
void rest_begin_gap(struct rest *rest, int64_t gap_us, int64_t now_us, double soc1,
                    double odometer_km);
/* Says once, as soon as SoC1 and the odometer have been heard again, what happened in a gap. */
enum gap_kind { GAP_UNDECIDED, GAP_WAS_REST, GAP_WAS_USE };
enum gap_kind rest_judge_gap(struct rest *rest, const struct inputs *now, int64_t now_us);

/* Restarts the NMC ledger from `nmc_before`. Call it at a tick, once any gap has been judged. */
void nmc_resume(struct model *model);
struct nmc_reading nmc_reading_of(const struct model *model);

void units_check(struct unit_check *check, const struct ledger_view *view);

#endif
