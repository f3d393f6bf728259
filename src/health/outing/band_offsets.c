/* Turns an outing's sums into bands. A band has each cell's voltage against the median cell's,
 * corrected for the cell's extra resistance, and the median cell's charge level. */
#include "accumulator.h"

/* Bands below this SoC are dropped: the curve there is too steep, and differs too much from cell to
 * cell. */
#define LOWEST_SOC 12.0
/* A band counts only if the typical cell was read this often in it. */
enum { BAND_READINGS = 3 };
/* The fit assumes that every cell is as noisy as the typical one. A cell whose error is over
 * STRAY_FACTOR times that, plus STRAY_V, had a stray reading or was read late. Its value then
 * counts only if it is off by STRAY_ERRORS of its own errors. */
#define STRAY_FACTOR 2.0
#define STRAY_ERRORS 5.0
#define STRAY_V 0.002
/* A log that opens in mid-drive has sag from an earlier current, which is assumed and then fades.
 * Bands in which less than FADED_A of it is left are too late to test that assumption. */
#define FADED_A 0.3
/* The least standard deviation of that current over the bands. With less, a slope is noise. */
#define LEAST_SPREAD_A 1.0
/* Most that the earlier current can be, over the assumed one: that of a motorway in winter. */
#define MOST_ASSUMED_FACTOR 7.0
/* Without cell data, the spread among the cells is taken as this share of the sag. */
#define ASSUMED_SPREAD 0.15
/* Most unexplained sag with which a band's charge level is believed: ten points of charge. */
#define BLURRING_V 0.04
/* The noise of the highest and the lowest cell, which frame 373 gives in steps of 10 mV. */
#define EXTREME_NOISE_V 0.002

struct offsets {
    double volts[CELL_CHANNELS], error_v[CELL_CHANNELS];
    double median_v; /* The median cell's own deviation from the mean. */
    double noise_v;
};

/* The mean of deviation + ohm * current, and its standard error. */
static struct figure corrected_mean(const struct line_sums *sums, double ohm)
{
    const double mean_v = ratio(sums->y + ohm * sums->x, sums->count);
    const double squares = sums->y_y + 2 * ohm * sums->x_y + ohm * ohm * sums->x_x;
    const double variance = fmax(ratio(squares, sums->count) - mean_v * mean_v, 0);
    return (struct figure){mean_v, sqrt(variance / fmax(sums->count - 1, 1))};
}

static struct offsets offsets_of(const struct analysis *analysis, const struct line_sums *cells,
                                 bool corrected)
{
    struct offsets offsets;
    double counts[CELL_CHANNELS];
    for (size_t channel = 0; channel < CELL_CHANNELS; channel++) {
        const struct resistance *excess = &analysis->excess[channel];
        const bool takes_out = corrected && channel != CHANNEL_HIGHEST;
        const struct figure mean =
            corrected_mean(&cells[channel], takes_out ? excess->mohm / 1000 : 0);
        const double slope_error_v =
            takes_out ? excess->error_mohm / 1000 * ratio(cells[channel].x, cells[channel].count)
                      : 0;
        offsets.volts[channel] = analysis->believed[channel] ? mean.value : UNKNOWN;
        offsets.error_v[channel] =
            sqrt(mean.error * mean.error + slope_error_v * slope_error_v / 4);
        counts[channel] = cells[channel].count;
    }
    const bool has_cells = analysis->evidence->has_cells;
    const double count = has_cells ? analysis_median(analysis, counts) : counts[CHANNEL_LOWEST];
    offsets.median_v = count >= BAND_READINGS ? analysis_median(analysis, offsets.volts) : UNKNOWN;
    offsets.noise_v = has_cells ? analysis_median(analysis, offsets.error_v)
                                : hypot(offsets.error_v[CHANNEL_LOWEST], EXTREME_NOISE_V);
    for (size_t channel = 0; channel < CELL_CHANNELS; channel++) {
        const double volts = offsets.volts[channel] - offsets.median_v;
        const double error_v = offsets.error_v[channel];
        const bool stray = error_v > STRAY_FACTOR * offsets.noise_v + STRAY_V &&
                           STRAY_ERRORS * error_v > fabs(volts);
        offsets.volts[channel] = stray ? UNKNOWN : volts;
    }
    return offsets;
}

static bool has_slopes(const struct analysis *analysis)
{
    size_t count = 0;
    for (size_t channel = 0; channel < CELL_CHANNELS; channel++)
        count += known(analysis->excess[channel].mohm);
    return analysis->acc->slopes->most_rapid_a == 0 &&
           count >= (analysis->evidence->has_cells ? LEAST_CELLS : 1);
}

static void note_sags(struct readout *readout, const struct offsets *offsets, double car_soc)
{
    for (size_t slot = 0; slot < CELL_SLOTS; slot++) {
        if (known(offsets->volts[slot]) && !(readout->sag_v[slot] >= -offsets->volts[slot])) {
            readout->sag_v[slot] = -offsets->volts[slot];
            readout->sag_soc[slot] = car_soc;
        }
    }
}

static double spread_of(const struct analysis *analysis, const struct offsets *offsets)
{
    double sizes[CELL_CHANNELS];
    for (size_t channel = 0; channel < CELL_CHANNELS; channel++)
        sizes[channel] = fabs(offsets->volts[channel]);
    return or_else(SD_PER_MAD * analysis_median(analysis, sizes), 0);
}

/* With much sag from before the log, a band's charge level is a guess. It then keeps only the cells
 * that are further down than that sag could put them. Returns whether any cell is left. */
static bool drop_blurred_cells(const struct band_sums *sums, struct offsets *offsets)
{
    const double left_v = fabs(sums->opening.left_v) * sums->unknown_share / sums->count;
    bool has_any = left_v <= BLURRING_V;
    for (size_t channel = 0; left_v > BLURRING_V && channel < CELL_CHANNELS; channel++) {
        offsets->volts[channel] =
            offsets->volts[channel] < -left_v ? offsets->volts[channel] : UNKNOWN;
        has_any |= known(offsets->volts[channel]);
    }
    return has_any;
}

static double fast_sag_v(const struct band_sums *sums, double ohm)
{
    return ohm * (sums->amps + SLOW_SAG_FACTOR * FAST_SAG_SHARE * sums->fast_amps) / sums->count;
}

/* The factor by which the current before a log was more than assumed. If the sag was already there,
 * the voltage does not fall in the first minutes as the model expects. So this fits the modelled
 * rest voltage of the bands since the gap against the fading assumption. */
static double assumed_factor(const struct accumulator *acc, double gap_s, double ohm)
{
    struct line_sums line = {0};
    for (const struct band_sums *sums = acc->bands; sums < acc->bands + acc->band_count; sums++) {
        const double x = sums->assumed_amps / sums->count;
        const double y = fast_sag_v(sums, ohm) + (sums->mean_v + FALL_V_PER_AH * sums->ah +
                                                  SLOW_SAG_FACTOR * ohm * sums->slow_amps) /
                                                     sums->count;
        if (sums->gap_s == gap_s && sums->load == LOAD_DRIVE && !(x < FADED_A))
            line_add(&line, x, y);
    }
    const double spread = line.count * line.x_x - line.x * line.x;
    const double slope = (line.count * line.x_y - line.x * line.y) / spread;
    return spread > pow(line.count * LEAST_SPREAD_A, 2)
               ? clamp(1 - slope / (SLOW_SAG_FACTOR * ohm), 0, MOST_ASSUMED_FACTOR)
               : 1;
}

static void add_band(struct analysis *analysis, const struct band_sums *sums,
                     const struct rest_curve *curve, bool corrected)
{
    struct evidence *evidence = analysis->evidence;
    struct offsets offsets = offsets_of(analysis, sums->cells, corrected);
    const double ohm = accumulator_ohm(analysis->acc);
    const double more_amps =
        (assumed_factor(analysis->acc, sums->gap_s, ohm) - 1) * sums->assumed_amps;
    const double slow_v = (SLOW_SAG_FACTOR * ohm * (sums->slow_amps + more_amps) +
                           sums->opening.left_v / 2 * sums->unknown_share) /
                          sums->count;
    const double sag_v = fast_sag_v(sums, ohm);
    const double soc =
        rest_curve_soc(curve, sums->mean_v / sums->count + offsets.median_v + sag_v + slow_v);
    if (sums->load == LOAD_REST || sums->load == LOAD_MAINS)
        note_sags(&evidence->readout, &offsets, ratio(sums->car_soc, sums->car_count));
    if (!is_original(evidence->variant))
        return;
    struct stop stop = stop_of(analysis->acc, sums, or_else(offsets.median_v, 0), curve);
    stop.outing = evidence->origin.outing;
    if (stop.run)
        evidence->stops[evidence->stop_count++] = stop;
    if (!(soc > LOWEST_SOC) || !known(offsets.noise_v) || !drop_blurred_cells(sums, &offsets))
        return;
    struct band *band = &evidence->bands[evidence->band_count++];
    *band = (struct band){
        .origin = evidence->origin,
        .load = sums->load,
        .has_cells = evidence->has_cells,
        .soc = soc,
        .noise_v = offsets.noise_v,
        .spread_v = evidence->has_cells ? spread_of(analysis, &offsets)
                                        : ASSUMED_SPREAD * fabs(slow_v + sag_v),
        .slow_v = slow_v,
        /* A short drive's resistances are taken out too, but may be off by as much as they take
         * out, so its sag stays in the band. */
        .sag_v = corrected && evidence->has_resistance ? 0 : sag_v,
        .count_ah = sums->ah / sums->count,
        .gap_s = sums->gap_s,
    };
    /* A drive's single reading of a cell is dropped. The load may have changed since the pack's
     * voltage was read, and one reading has no scatter to show that. */
    for (size_t channel = 0; channel < CELL_CHANNELS; channel++)
        band->volts[channel] = sums->load == LOAD_DRIVE && sums->cells[channel].count < 2
                                   ? NAN
                                   : (float)offsets.volts[channel];
}

static void fill_profile(const struct analysis *analysis, struct profile *profile)
{
    profile->time = analysis->evidence->origin.time;
    for (size_t at = 0; at < SOC_BANDS; at++)
        profile->at[at] = UNKNOWN;
    for (size_t at = 0; at < AMP_BANDS; at++) {
        const struct line_sums *cells = analysis->acc->slopes->by_amps[at];
        const struct offsets offsets = offsets_of(analysis, cells, false);
        if (!known(offsets.median_v))
            continue;
        double count = 0;
        double amps = 0;
        for (size_t channel = 0; channel < CELL_CHANNELS; channel++) {
            profile->mv[at][channel] = (float)(1000 * offsets.volts[channel]);
            count += cells[channel].count;
            amps += cells[channel].x;
        }
        profile->at[at] = amps / count;
        profile->filled = true;
    }
}

void measure_offsets(struct analysis *analysis)
{
    const struct accumulator *acc = analysis->acc;
    const bool corrects = has_slopes(analysis);
    struct rest_curve curve;
    rest_curve_init(&curve, acc->model->settings.chemistry);
    for (const struct band_sums *sums = acc->bands; sums < acc->bands + acc->band_count; sums++)
        add_band(analysis, sums, &curve, corrects && sums->load == LOAD_DRIVE);
    if (analysis->evidence->has_resistance)
        fill_profile(analysis, &analysis->evidence->by_amps);
}
