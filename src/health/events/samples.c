/* Reads the detector's last samples. Medians are worked out only here, on demand, since nearly all
 * samples are never looked at. */
#include "../outing/accumulator.h"
#include "event_detector.h"

/* A cell that is less than this under the others may be the lowest by chance. */
#define CLEARLY_LOWEST_V 0.02

const struct sample *sample_at(const struct samples *samples, size_t index)
{
    return index < samples->count && samples->count - index <= SAMPLES
               ? &samples->ring[index % SAMPLES]
               : NULL;
}

double sample_volts(const struct sample *sample, size_t cell)
{
    return (double)(cell < CELL_SLOTS ? sample->cells[cell] : sample->lowest_v);
}

static double median_volts(const struct sample *sample)
{
    double volts[CELL_SLOTS];
    size_t count = 0;
    for (size_t slot = 0; slot < CELL_SLOTS; slot++)
        if (!isnan(sample->cells[slot]))
            volts[count++] = (double)sample->cells[slot];
    return count >= LEAST_CELLS ? median(volts, count) : (double)sample->mean_v;
}

struct observation sample_observation(const struct sample *sample, size_t cell)
{
    return (struct observation){
        .time = sample->time,
        .cell = cell,
        .volts = sample_volts(sample, cell),
        .median_v = median_volts(sample),
        .amps = (double)sample->amps,
        .soc = (double)sample->soc,
    };
}

/* Whether most cells read invalid, or far lower than the pack's voltage allows. That is the pack
 * waking up or shutting down. Once it is awake, it takes more than one module's cells. */
static bool is_junk(const struct sample *sample, bool awake)
{
    unsigned good = 0;
    unsigned bad = 0;
    if (!sample || !(sample->has_invalid || (double)sample->low_v < LOW_CELL_V))
        return false;
    for (size_t slot = 0; slot < CELL_SLOTS; slot++) {
        const double volts = sample_volts(sample, slot);
        if (was_invalid(sample, slot) ||
            (volts < LOW_CELL_V && (double)sample->mean_v - volts > DIP_V))
            bad++;
        else
            good += known(volts);
    }
    return bad > good && (bad > MODULE_CELLS || !awake);
}

/* Junk may begin late in one sample, or end early in another. */
bool is_amid_junk(const struct samples *samples, size_t index, bool awake)
{
    return is_junk(sample_at(samples, index), awake) ||
           is_junk(sample_at(samples, index - 1), true) ||
           is_junk(sample_at(samples, index + 1), true);
}

/* Frames are read at different loads, so a small lead must also hold within the cell's own. */
static bool is_clearly_lowest(const struct sample *sample, const struct observation *at)
{
    const double others_v = fmin(at->median_v, sample_volts(sample, at->cell ^ 1U));
    return others_v - at->volts > CLEARLY_LOWEST_V || at->median_v - at->volts > DIP_V;
}

struct observation lowest_since(const struct samples *samples, int64_t from_us)
{
    const struct sample *lowest = NULL;
    const struct sample *sample;
    size_t lowest_cell = CHANNEL_LOWEST;
    double lowest_v = HUGE_VAL;
    for (size_t i = samples->count; (sample = sample_at(samples, --i));) {
        if (sample->time.us < from_us || is_amid_junk(samples, i, true))
            continue;
        for (size_t slot = 0; slot <= CELL_SLOTS; slot++) {
            const size_t cell = slot < CELL_SLOTS ? slot : CHANNEL_LOWEST;
            const double volts = sample_volts(sample, cell);
            const double rank_v = rank_volts(cell, volts);
            if (volts > FAILED_LOWEST_V && rank_v < lowest_v) {
                lowest = sample;
                lowest_cell = cell;
                lowest_v = rank_v;
            }
        }
    }
    if (!lowest)
        return (struct observation){{0}, CHANNEL_LOWEST, UNKNOWN, UNKNOWN, UNKNOWN, UNKNOWN};
    struct observation at = sample_observation(lowest, lowest_cell);
    at.cell = is_clearly_lowest(lowest, &at) ? at.cell : CHANNEL_LOWEST;
    return at;
}

void take_points(const struct samples *samples, struct event *event)
{
    event->has_points = true;
    event->point_count = 0;
    for (size_t i = samples->count > SAMPLES ? samples->count - SAMPLES : 0;
         i < samples->count && event->point_count < AROUND_POINTS; i++) {
        const struct sample *sample = sample_at(samples, i);
        const int64_t after_us = sample->time.us - event->at.time.us;
        if (after_us < -AROUND_US || after_us > AROUND_US)
            continue;
        const bool failed = (double)sample->lowest_v < FAILED_LOWEST_V;
        event->points[event->point_count++] = (struct event_point){
            .seconds = (float)seconds_of(after_us),
            .lowest_v = failed ? sample->low_v : fminf(sample->low_v, sample->lowest_v),
            .median_v = (float)median_volts(sample),
            .amps = sample->amps,
        };
    }
}
