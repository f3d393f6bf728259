/* The time that a charge still needs, to 80 % and to full. */
#ifndef MIEVLOG_MODEL_CHARGE_TIME_H
#define MIEVLOG_MODEL_CHARGE_TIME_H

#include "mievlog/model/ocv.h"

struct charge_time {
    /* UNKNOWN outside a charge, and 0 once the level is reached. */
    double to_80_min, to_full_min;
    double level; /* In %: SoC1 with the Ah counted between its steps, or the NMC ledger's. */

    struct rest_curve curve;
    double lagged_amps; /* The current that the cells' slow polarisation has caught up with. */
    /* Smoothed while current flows in: the current, the highest cell's resistance, and the
     * resistance that would give this current at the ceiling. */
    double amps, ohm, held_ohm;
    double recent_amps; /* Smoothed for longer. */
    bool held;          /* The current tapers, as with a cell at the ceiling. */
    int64_t start_us;   /* Of the charge. */
    double flowing_s, since_forecast_s;
};

void charge_time_init(struct charge_time *time, enum chemistry chemistry);

#endif
