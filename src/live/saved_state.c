/* What one live run leaves for the next in the state file: the device, the NMC charge ledger, and
 * when its last set ended. A run on the simulator neither uses nor leaves any. */
#include "recorder.h"

/* How often the ledger is saved, since a Pi loses its power without warning. At full power, the car
 * uses about half a percent of the pack in this time. */
#define SAVE_EVERY_US (10 * SECOND)
/* For the same reason, the end of a set is saved this far ahead, and moved on before it is
 * reached. */
#define END_AHEAD_US (30 * SECOND)

/* True if that has changed the state. */
static bool set_ledger(struct settings *state, struct nmc_reading reading)
{
    if (!known(reading.remaining_ah + reading.soc1))
        return false;
    /* The values are rounded as the file stores them, and kept in the range that it accepts. */
    const double most_ah = option_named(span_of("nmc-remaining"))->high;
    const double ah = round(clamp(reading.remaining_ah, 0, most_ah) * 100) / 100;
    const double km = round(reading.odometer_km);
    const bool same = fabs(ah - state->nmc_remaining_ah) < 0.005 &&
                      fabs(reading.soc1 - state->nmc_soc) < 0.05 &&
                      fabs(or_else(km, -1) - or_else(state->nmc_odometer_km, -1)) < 0.5;
    state->nmc_remaining_ah = ah;
    state->nmc_soc = reading.soc1;
    state->nmc_odometer_km = km;
    return !same;
}

/* Info_ gets the options with which `decode` would start the same way. */
void recorder_recall_ledger(struct recorder *recorder, struct model_settings *model)
{
    const struct settings *state = &recorder->connection->state;
    char odometer[64] = "";
    if (recorder->outputs.simulated || model->chemistry != CHEMISTRY_NMC ||
        !known(state->nmc_remaining_ah + state->nmc_soc) ||
        option_given(recorder->context->settings, "nmc-remaining"))
        return;
    model->nmc_remaining_ah = state->nmc_remaining_ah;
    model->nmc_soc = state->nmc_soc;
    model->nmc_odometer_km = state->nmc_odometer_km;
    if (known(state->nmc_odometer_km))
        text_format(odometer, sizeof odometer, " --nmc-odometer %.0f", state->nmc_odometer_km);
    outputs_note(&recorder->outputs, NOTE_FOR_FILE,
                 "remembered: --nmc-remaining %.2f --nmc-soc %.1f%s", state->nmc_remaining_ah,
                 state->nmc_soc, odometer);
}

static int64_t saved_end_us(const struct recorder *recorder)
{
    const double end_s = recorder->connection->state.last_set_end_s;
    return known(end_s) ? us_of(end_s) : NEVER;
}

/* A correction counts only once a time server has confirmed it. */
int64_t recorder_last_end_us(const struct recorder *recorder)
{
    const struct set_clock *clock = &recorder->clock;
    if (!recorder->pipeline.frames)
        return saved_end_us(recorder);
    return recorder->pipeline.now.us + (clock->synchronised ? clock->correction_us : 0);
}

static bool set_last_end(struct recorder *recorder, bool ended)
{
    const int64_t end_us = recorder_last_end_us(recorder);
    const int64_t ahead_us = saved_end_us(recorder) - end_us;
    const bool holds = ahead_us > SAVE_EVERY_US && ahead_us < END_AHEAD_US + SECOND;
    if (!recorder->pipeline.frames || (holds && !ended))
        return false;
    recorder->connection->state.last_set_end_s = seconds_of(end_us + (ended ? 0 : END_AHEAD_US));
    return true;
}

void recorder_save_state(struct recorder *recorder, int64_t steady_us, bool ended)
{
    struct settings *state = &recorder->connection->state;
    const struct model *model = recorder->pipeline.model;
    if (recorder->outputs.simulated || !recorder->tick.has_worked)
        return;
    bool changed = set_last_end(recorder, ended);
    if (changed || ended || steady_us - recorder->saved_us >= SAVE_EVERY_US) {
        changed |= model && set_ledger(state, model_nmc_reading(model));
        changed |= recorder->saved_us == NEVER || recorder->files->status.state_lost;
        recorder->saved_us = steady_us;
    }
    if (changed)
        disk_save_state(recorder->files->disk, state);
}
