/* Where each cell would rest against the median cell, band by band of charge: its mean deviation,
 * less the share that its own resistance explains. Without resistances, only light loads count. */
#include "survey.h"

/* Readings come in steps of 5 mV, and a steady one is no more exact for being repeated. */
#define LEAST_ERROR_V 0.0008
enum { BAND_READINGS = 3 };

static struct band merged(const struct band *a, const struct band *b)
{
    struct band sum = a->count > 0 ? *a : *b;
    if (a->count == 0 || b->count == 0)
        return sum;
    sum.count += b->count;
    sum.soc += b->soc;
    sum.amps += b->amps;
    sum.mean_v += b->mean_v;
    sum.lowest_soc = fmin(a->lowest_soc, b->lowest_soc);
    sum.highest_soc = fmax(a->highest_soc, b->highest_soc);
    for (size_t gauge = 0; gauge < GAUGES; gauge++) {
        sum.cells[gauge].count += b->cells[gauge].count;
        sum.cells[gauge].volts += b->cells[gauge].volts;
        sum.cells[gauge].squares += b->cells[gauge].squares;
        sum.cells[gauge].amps += b->cells[gauge].amps;
    }
    return sum;
}

/* Returns the median cell's own deviation from the mean. */
static double offsets_in(const struct inquiry *inquiry, const struct band *band, bool at_rest,
                         struct offset offsets[GAUGES])
{
    double means_v[GAUGES];
    for (size_t gauge = 0; gauge < GAUGES; gauge++) {
        const struct sums *sums = &band->cells[gauge];
        const double count = (double)sums->count;
        const double mean_v = ratio((double)sums->volts, count);
        const double variance = (double)sums->squares / count - mean_v * mean_v;
        const bool corrected = at_rest && gauge != GAUGE_HIGHEST;
        const double ohm = corrected ? inquiry->excess[gauge].mohm / 1000 : 0;
        means_v[gauge] = mean_v + ohm * (double)sums->amps / count;
        offsets[gauge] = (struct offset){count, 0, sqrt(fmax(variance, 0) / fmax(count - 1, 1))};
    }
    const double middle_v = inquiry_median(inquiry, means_v);
    for (size_t gauge = 0; gauge < GAUGES; gauge++) {
        offsets[gauge].volts = means_v[gauge] - middle_v;
        offsets[gauge].error_v = hypot(offsets[gauge].error_v, LEAST_ERROR_V);
        if (!known(offsets[gauge].volts) || offsets[gauge].count < BAND_READINGS)
            offsets[gauge] = (struct offset){0, UNKNOWN, UNKNOWN};
    }
    return middle_v;
}

static void add_to_profile(const struct inquiry *inquiry, struct profile *profile, size_t band,
                           double at, const struct offset offsets[GAUGES])
{
    profile->time = inquiry->evidence->origin.time;
    profile->at[band] = at;
    for (size_t gauge = 0; gauge < GAUGES; gauge++) {
        const bool shown = (gauge < CELL_SLOTS) == inquiry->evidence->has_cells;
        profile->mv[band][gauge] = (float)(shown ? 1000 * offsets[gauge].volts : UNKNOWN);
        profile->filled |= shown && offsets[gauge].count > 0;
    }
}

static void note_sags(struct inquiry *inquiry, const struct band *light)
{
    struct readout *readout = &inquiry->evidence->readout;
    struct offset offsets[GAUGES];
    offsets_in(inquiry, light, false, offsets);
    for (size_t slot = 0; slot < CELL_SLOTS; slot++) {
        if (offsets[slot].count > 0 && !(readout->sag_v[slot] >= -offsets[slot].volts)) {
            readout->sag_v[slot] = -offsets[slot].volts;
            readout->sag_soc[slot] = light->soc / light->count;
        }
    }
}

static void measure_band(struct inquiry *inquiry, size_t index)
{
    const struct survey *survey = inquiry->survey;
    const struct band *light = &survey->bands[LOAD_LIGHT][index];
    const struct band band =
        inquiry->has_resistance ? merged(light, &survey->bands[LOAD_HEAVY][index]) : *light;
    const double middle_v =
        offsets_in(inquiry, &band, inquiry->has_resistance, inquiry->offsets[index]);
    const double ohm = inquiry->has_resistance ? inquiry->typical_mohm / 1000 : 0;
    inquiry->levels[index] = (struct level){
        .soc = ratio(band.soc, band.count),
        .lowest_soc = band.lowest_soc,
        .highest_soc = band.highest_soc,
        .rest_v = ratio(band.mean_v + ohm * band.amps, band.count) + middle_v,
    };
    add_to_profile(inquiry, &inquiry->evidence->by_soc, index, inquiry->levels[index].soc,
                   inquiry->offsets[index]);
    if (light->count > 0)
        note_sags(inquiry, light);
}

void measure_offsets(struct inquiry *inquiry)
{
    for (size_t index = 0; index < SOC_BANDS; index++) {
        inquiry->evidence->by_amps.at[index] = UNKNOWN;
        measure_band(inquiry, index);
    }
    for (size_t index = 0; inquiry->has_resistance && index < AMP_BANDS; index++) {
        const struct band *band = &inquiry->survey->by_amps[index];
        struct offset offsets[GAUGES];
        offsets_in(inquiry, band, false, offsets);
        add_to_profile(inquiry, &inquiry->evidence->by_amps, index, ratio(band->amps, band->count),
                       offsets);
    }
}

struct offset inquiry_offset(const struct inquiry *inquiry, size_t gauge, double from_soc)
{
    struct offset sum = {0};
    for (size_t band = (size_t)(from_soc / SOC_BAND_POINTS); band < SOC_BANDS; band++) {
        const struct offset *offset = &inquiry->offsets[band][gauge];
        if (offset->count == 0)
            continue;
        sum.count += offset->count;
        sum.volts += offset->count * offset->volts;
        sum.error_v = hypot(sum.error_v, offset->count * offset->error_v);
    }
    return (struct offset){sum.count, ratio(sum.volts, sum.count), ratio(sum.error_v, sum.count)};
}
