/* Finds dips and dropouts in the cells' readings.
 *
 * Three things put a sound reading far under the median, and none is a dip. A cell that is out of
 * balance is always there. A cell of an old, cold pack sinks there whenever the load is high. And
 * a slow dongle reads one frame under load, and the next at rest. So a cell is compared with the
 * other cell in its own frame, and with itself a little earlier. */
#include "event_detector.h"

/* A fall is sudden if, within SUDDEN_US, the cell has lost SUDDEN_V more than twice what the others
 * have. The load explains any less: no cell of an evenly worn pack has twice the others'
 * resistance. */
#define SUDDEN_US (15 * SECOND)
#define SUDDEN_V 0.2
/* Frame 373 may lack its lowest cell for this many samples, while the modules wake up. */
enum { WAKING_SAMPLES = 4 };

/* Whether the frame 373 of this sample shows the same cell far under the mean. That frame is of one
 * moment, so no change of load can deceive it. */
static bool is_confirmed(const struct sample *sample, double volts)
{
    return (double)(sample->mean_v - sample->lowest_v) > DIP_V &&
           fabs((double)sample->lowest_v - volts) <= SAME_READING_V;
}

/* The others' voltage at the moment of the cell's reading. */
static double others_volts(const struct sample *sample, size_t cell, bool by_mean)
{
    const double mean_v = (double)sample->mean_v;
    return by_mean ? mean_v : or_else(sample_volts(sample, cell ^ 1U), mean_v);
}

static bool fell_suddenly(const struct samples *samples, size_t index, size_t cell, bool by_mean)
{
    const struct sample *now = sample_at(samples, index);
    const double others_v = others_volts(now, cell, by_mean);
    const double under_v = others_v - sample_volts(now, cell);
    bool compared = false;
    /* A slow dongle's last reading of the cell counts however old it is. */
    for (const struct sample *then; (then = sample_at(samples, --index));) {
        if (compared && now->time.us - then->time.us > SUDDEN_US)
            break;
        const double others_then_v = others_volts(then, cell, by_mean);
        const double under_then_v = others_then_v - sample_volts(then, cell);
        if (under_v - under_then_v > SUDDEN_V + fmax(others_then_v - others_v, 0))
            return true;
        compared |= known(under_then_v);
    }
    return false;
}

/* Whether the cell's last dip has gone on until now. */
static bool is_dipping(const struct event_detector *detector, const struct sample *sample,
                       size_t cell)
{
    for (size_t i = detector->found.count; i-- > 0;) {
        const struct event *event = &detector->found.list[i];
        if (event->kind == EVENT_DIP && event->at.cell == cell)
            return (uint64_t)(sample->time.us - event->until.us) <= SUDDEN_US;
    }
    return false;
}

/* The sample of the next half second, or NULL. */
static const struct sample *sample_just_after(const struct samples *samples, size_t index)
{
    const struct sample *next = sample_at(samples, index + 1);
    return next && next->time.us - sample_at(samples, index)->time.us < 2 * SAMPLE_US ? next : NULL;
}

/* Frame 373 can show a dip before the cell's own frame comes. Returns that cell if the next sample
 * has it, and otherwise CHANNEL_LOWEST. */
static size_t cell_of_lowest(const struct samples *samples, size_t index)
{
    const struct sample *sample = sample_at(samples, index);
    const struct sample *next = sample_just_after(samples, index);
    if (!next || !(fabs((double)(next->low_v - sample->lowest_v)) <= SAME_READING_V))
        return CHANNEL_LOWEST;
    size_t slot = 0;
    while (!(next->cells[slot] <= next->low_v))
        slot++;
    return slot;
}

static void judge_reading(struct event_detector *detector, size_t index, size_t cell)
{
    const struct sample *sample = sample_at(&detector->samples, index);
    const double volts = sample_volts(sample, cell);
    const bool by_mean = cell == CHANNEL_LOWEST || is_confirmed(sample, volts);
    const bool low = volts < LOW_CELL_V;
    if (!low && !(others_volts(sample, cell, by_mean) - volts > DIP_V &&
                  (is_dipping(detector, sample, cell) ||
                   fell_suddenly(&detector->samples, index, cell, by_mean))))
        return;
    struct observation at = sample_observation(sample, cell);
    if (cell == CHANNEL_LOWEST) {
        at.cell = cell_of_lowest(&detector->samples, index);
        at.median_v = (double)sample->mean_v;
        if (at.cell != CHANNEL_LOWEST)
            at.volts = sample_volts(sample_at(&detector->samples, index + 1), at.cell);
    }
    if (low || at.median_v - volts > DIP_V)
        note_event(detector, EVENT_DIP, &at);
}

static void note_dropout(struct event_detector *detector, const struct sample *sample, size_t cell)
{
    struct observation at = {sample->time, cell, UNKNOWN, UNKNOWN, UNKNOWN, UNKNOWN};
    /* A failed board repeats this in every sample, and a repeat needs no figures. */
    if (!find_repeated(detector, EVENT_DROPOUT, &at))
        at = sample_observation(sample, cell);
    at.volts = UNKNOWN;
    note_event(detector, EVENT_DROPOUT, &at);
}

/* Whether the next sample has a cell's own invalid reading, which says more than frame 373's. */
static bool is_named_next(const struct samples *samples, size_t index)
{
    const struct sample *next = sample_just_after(samples, index);
    return next && next->has_invalid;
}

static void judge_cells(struct event_detector *detector, size_t index)
{
    const struct sample *sample = sample_at(&detector->samples, index);
    const double least_v = fmax((double)fmaxf(sample->high_v, sample->mean_v) - DIP_V, LOW_CELL_V);
    for (size_t slot = 0; slot < CELL_SLOTS; slot++) {
        if (was_invalid(sample, slot) && pack_has_cell(detector->model->pack, slot))
            note_dropout(detector, sample, slot);
        if (sample_volts(sample, slot) < least_v && pack_has_cell(detector->model->pack, slot))
            judge_reading(detector, index, slot);
    }
}

void judge_sample(struct event_detector *detector, size_t index)
{
    const struct sample *sample = sample_at(&detector->samples, index);
    const float top_v = sample->high_v > sample->mean_v ? sample->high_v : sample->mean_v;
    const bool awake = (uint64_t)(sample->time.us - detector->good_cells_us) <= GAP_US;
    const double lowest_v = (double)sample->lowest_v;
    const bool by_cells = sample->has_invalid || (double)sample->low_v < LOW_CELL_V ||
                          (double)(top_v - sample->low_v) > DIP_V;
    /* Frame 373 shows what a slow dongle missed, and is all that some cars send. */
    const bool by_lowest = lowest_v < LOW_CELL_V || (double)sample->mean_v - lowest_v > DIP_V;
    if (isfinite(sample->low_v))
        detector->good_cells_us = sample->time.us;
    if (!(by_cells || by_lowest) || detector->cells != detector->model->pack->cells ||
        is_amid_junk(&detector->samples, index, awake))
        return;
    if (by_cells)
        judge_cells(detector, index);
    if (by_lowest && lowest_v > FAILED_LOWEST_V)
        judge_reading(detector, index, CHANNEL_LOWEST);
    else if (by_lowest && index >= WAKING_SAMPLES && !is_named_next(&detector->samples, index))
        note_dropout(detector, sample, CHANNEL_LOWEST);
}
