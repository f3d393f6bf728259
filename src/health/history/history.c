/* Makes, copies and restarts a history. */
#include "../internal.h"

#include <stdlib.h>

void readout_init(struct readout *readout)
{
    for (size_t slot = 0; slot < CELL_SLOTS; slot++)
        readout->mohm[slot] = readout->sag_v[slot] = readout->sag_soc[slot] =
            readout->last_v[slot] = UNKNOWN;
    for (size_t slot = 0; slot < SENSOR_SLOTS; slot++)
        readout->celsius[slot] = UNKNOWN;
}

static void forget_cells(struct history *history)
{
    history->finding_count = history->trend_count = 0;
    history->by_soc.filled = history->by_amps.filled = history->by_soc_tests = false;
    history->numbers[0] = history->numbers[1] = history->high_cells = 0;
    history->excess_us = NEVER;
    readout_init(&history->readout);
    for (size_t channel = 0; channel < CELL_CHANNELS; channel++)
        for (size_t i = 0; i < WEAKNESSES; i++)
            history->results[channel][i] = (struct result){untested, history->newest.time};
}

void history_init(struct history *history, const struct model_settings *settings)
{
    memset(history, 0, sizeof *history);
    history->chemistry = settings->chemistry;
    history->new_ah =
        settings->chemistry == CHEMISTRY_NMC ? settings->nmc_capacity_ah : NEW_CELL_AH;
    history->newest.time = (struct stamp){.us = NEVER, .kind = STAMP_NONE};
    history->car_ah = UNKNOWN;
    forget_cells(history);
}

void history_restart(struct history *history, unsigned outing)
{
    struct measurements *measurements = &history->measurements;
    size_t first = measurements->count;
    while (first > measurements->first && measurements->list[first - 1].since.outing >= outing)
        first--;
    measurements->first = measurements->first_trusted = first;
    for (struct stop *stop = measurements->stops; stop < measurements->stops + SOC_BANDS; stop++)
        stop->run = stop->outing < outing ? 0 : stop->run;
    history->cap1.serial = history->cap2.serial = 0;
    band_table_drop_before(&history->bands, outing);
    history->first_bands = history->bands;
    history->needs_fit = history->bands.count > 0;
    forget_cells(history);
}

void history_free(struct history *history)
{
    free(history->findings);
    free(history->measurements.list);
    free(history->life.checkups);
    free(history->life.changes);
}

/* The copy has the room that must_grow expects. */
static void *copy_list(const void *list, size_t count, size_t size)
{
    return count ? memcpy(must_alloc(2 * count, size), list, count * size) : NULL;
}

void history_copy(struct history *to, const struct history *from)
{
    const struct life *life = &from->life;
    history_free(to);
    *to = *from;
    to->findings = copy_list(from->findings, from->finding_count, sizeof *from->findings);
    to->measurements.list = copy_list(from->measurements.list, from->measurements.count,
                                      sizeof *from->measurements.list);
    to->life.checkups = copy_list(life->checkups, life->checkup_count, sizeof *life->checkups);
    to->life.changes = copy_list(life->changes, life->change_count, sizeof *life->changes);
}
