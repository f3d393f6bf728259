/* Pairs each cell reading with the current at its moment, and hands it to those who can use it. */
#include "parts.h"

/* Readings further apart than this share the time of a whole cycle. */
#define OWN_TIME_US (400 * MILLISECOND)
#define SAME_MOMENT_US (150 * MILLISECOND)
/* A dongle with one filter hears current just before and just after a round of cells. */
#define BRACKET_US (1200 * MILLISECOND)
#define LIGHT_LOAD_A 15.0
#define NMC_REST_US (10 * MINUTE)

void model_hear_cells(struct model *model, const struct message *message)
{
    const int64_t now_us = model->car->now_us;
    for (size_t i = 0; i < message->rule_count; i++) {
        const uint16_t signal = message->rules[i].signal;
        const size_t slot = model->slot_of_signal[signal];
        const double volts = slot ? car_read(model->car, signal) : UNKNOWN;
        if (!known(volts))
            continue;
        struct cell_reading *reading = &model->cell_readings[slot - 1];
        if (!reading->waiting)
            model->waiting[model->waiting_count++] = (uint8_t)(slot - 1);
        *reading = (struct cell_reading){volts, now_us,
                                         now_us - model->instant.previous_us > OWN_TIME_US, true};
        model->survey.readings++;
        model->survey.coarse_readings += reading->coarse;
    }
}

void cells_discard(struct model *model)
{
    for (size_t i = 0; i < model->waiting_count; i++)
        model->cell_readings[model->waiting[i]].waiting = false;
    model->waiting_count = 0;
}

static double amps_at(const struct cell_reading *reading, const struct step *before,
                      const struct step *after)
{
    const int64_t since_us = reading->time_us - before->time.us;
    const int64_t span_us = after->time.us - before->time.us;
    if (reading->coarse)
        return UNKNOWN;
    if (since_us >= span_us)
        return after->amps;
    if (since_us <= SAME_MOMENT_US)
        return before->amps;
    if (span_us > BRACKET_US)
        return UNKNOWN;
    return before->amps + (after->amps - before->amps) * (double)since_us / (double)span_us;
}

static struct rest_reading rest_state(const struct model *model)
{
    const int64_t rest_us = model_rest_us(model);
    return (struct rest_reading){
        .now = &model->now,
        .totals = &model->totals,
        .time = model->step.time,
        .rest_us = rest_us,
        .celsius = model->now.pack_celsius,
    };
}

static double soc_of(const struct model *model, size_t slot, double volts)
{
    const double celsius = pack_cell_celsius(model->pack, model->car, slot);
    return ocv_soc(&model->ocv, volts, or_else(celsius, model->now.pack_celsius));
}

void cells_settle(struct model *model, const struct step *before, const struct step *after)
{
    const struct rest_reading state = rest_state(model);
    const bool driving = model->journey.present.kind == EPISODE_TRIP;
    const bool light = fabs(before->amps) < LIGHT_LOAD_A && fabs(after->amps) < LIGHT_LOAD_A &&
                       known(model->now.soc1) && model->pack->cells;
    for (size_t i = 0; i < model->waiting_count; i++) {
        const size_t slot = model->waiting[i];
        const struct cell_reading *reading = &model->cell_readings[slot];
        const double amps = driving ? amps_at(reading, before, after) : UNKNOWN;
        if (known(amps)) {
            fit_add(&model->survey.cell_fits[slot], amps, after->ah, reading->volts);
            model->survey.paired_readings++;
        }
        if (light)
            survey_add_offset(&model->survey, slot, reading->volts,
                              after->volts / model->pack->cells, model->now.soc1, reading->time_us);
        if (state.rest_us >= PROVISIONAL_REST_US)
            capacity_take(&model->capacity, &state, slot, soc_of(model, slot, reading->volts));
    }
    cells_discard(model);
}

void cells_tick(struct model *model)
{
    const struct rest_reading state = rest_state(model);
    const struct pack *pack = model->pack;
    capacity_update(&model->capacity, &state);
    if (state.rest_us < NMC_REST_US)
        return;
    const double volts[] = {
        car_read(model->car, pack->highest),
        ratio(model->now.volts, pack->cells),
        car_read(model->car, pack->lowest),
    };
    for (size_t gauge = GAUGE_HIGHEST; gauge < GAUGES; gauge++) {
        const double soc = ocv_soc(&model->ocv, volts[gauge - GAUGE_HIGHEST], state.celsius);
        if (gauge == GAUGE_MEAN && known(soc))
            model->bases.nmc_ah = model->settings.nmc_capacity_ah * soc / 100 + model->totals.ah;
        if (state.rest_us >= PROVISIONAL_REST_US)
            capacity_take(&model->capacity, &state, gauge, soc);
    }
}
