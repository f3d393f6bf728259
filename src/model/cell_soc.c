/* Turns the cells' voltages at rest into states of charge, for the capacity measurements and the
 * NMC ledger. */
#include "internal.h"

/* The rest after which the NMC ledger is reset from the cells' voltage. It can be short, because
 * the NMC curve is steep and some polarisation hardly moves the result. */
#define NMC_REST_US (10 * MINUTE)

static void take_cells(struct model *model, const struct rest_reading *state)
{
    for (size_t slot = 0; slot < CELL_SLOTS; slot++) {
        const int signal = model->pack->cell_signals[slot];
        const double volts = car_read(model->car, signal);
        if (!known(volts) || car_heard_us(model->car, signal) < model->rested_us)
            continue;
        const double celsius = pack_module_celsius(model->pack, model->car, slot / MODULE_CELLS);
        capacity_add_reading(&model->capacity, state, slot,
                             ocv_soc(&model->ocv, volts, or_else(celsius, state->celsius)));
    }
}

void cells_tick(struct model *model)
{
    const struct pack *pack = model->pack;
    struct rest_reading state = {
        .now = &model->now,
        .totals = &model->totals,
        .time = model->step.time,
        .rest_us = model_rest_us(model),
        .celsius = model->celsius,
        .zero_amps = model_offset_amps(model),
    };
    capacity_update(&model->capacity, &state);
    if (state.rest_us < PROVISIONAL_REST_US && !model->rest.gap_unjudged)
        model->rested_us = state.time.us;
    if (state.rest_us < NMC_REST_US)
        return;
    state.mean_soc = ocv_soc(&model->ocv, ratio(model->now.volts, pack->cells), state.celsius);
    if (known(state.mean_soc))
        model->bases.nmc_ah =
            model->settings.nmc_capacity_ah * state.mean_soc / 100 + model->totals.ah;
    if (state.rest_us < PROVISIONAL_REST_US)
        return;
    const double lowest_v = car_read(model->car, pack->lowest);
    state.lowest_soc =
        lowest_v >= FLOOR_V ? ocv_soc(&model->ocv, lowest_v, state.celsius) : UNKNOWN;
    capacity_add_reading(&model->capacity, &state, CHANNEL_MEAN, state.mean_soc);
    capacity_add_reading(&model->capacity, &state, CHANNEL_HIGHEST,
                         ocv_soc(&model->ocv, car_read(model->car, pack->highest), state.celsius));
    capacity_add_reading(&model->capacity, &state, CHANNEL_LOWEST, state.lowest_soc);
    take_cells(model, &state);
    model->rested_us = state.time.us;
}
