/* Turns the probabilities from posterior.c into a finding, or none, for each cell. To learn how
 * small a loss the bands could have shown, made-up worn cells ("probes") go through the same fit
 * beside the real ones. */
#include "cell_fit.h"

#include "posterior.h"

#include <stdlib.h>

/* A finding needs this probability. A cell is ordinary if any fault is less likely than
 * UNLIKELY. */
#define SURE 0.95
#define UNLIKELY 0.2
/* The curve's error makes a low cell look somewhat worn. So a cell that is LIKELY to be low is
 * called worn only if it has lost LOW_CELL_LOSS. */
#define LIKELY 0.8
#define LOW_CELL_LOSS 0.22
/* The least span of charge that tells wear, imbalance and a reading error apart. */
#define LEAST_SPAN_POINTS 10.0
/* A cell that reads further down than this is never called misread, because it may truly be
 * empty. */
#define MOST_MISREAD_DOWN_V 0.2
/* The error that the voltage curve alone adds to a figure, as a share of it. */
#define CURVE_ERROR_SHARE 0.12

/* How far an ordinary cell's reading, its sag as a share, and its charge differ from the typical
 * cell's. */
#define ORDINARY_OFFSET_V 0.004
#define ORDINARY_SAG_SHARE 0.35
#define ORDINARY_LOW_POINTS 2.5
/* The median of a module's cells is steadier than one cell, and there are an eighth as many. It is
 * fitted if it lies SUSPECT_MODULE_V under the pack's on average, or one of its cells has a
 * finding. The cells within ALIKE_V plus ALIKE_SHARE of its offset share its finding. */
#define MODULE_SAG_SHARE 0.2
#define MODULE_LOW_POINTS 1.5
#define SUSPECT_MODULE_V 0.01
#define ALIKE_V 0.004
#define ALIKE_SHARE 0.35
enum { FEWEST_MODULE_CELLS = 4 };
/* The limits are wider for the pack's lowest cell: it is always the worst of up to 88 readings, and
 * frame 373 rounds it to 10 mV. */
#define EXTREME_OFFSET_V 0.01
#define EXTREME_LOSS_PERCENT 15.0
#define EXTREME_LOW_POINTS 8.0

/* Less scatter from band to band than this is within the usual errors. */
#define LEAST_SCATTER_V 0.005
enum { LEAST_SCATTER_BANDS = 5 };

/* The made-up cells have lost 12, 14, ... 40 %, and show only this share of what they should. */
enum { PROBES = 15, FIRST_PROBE_PERCENT = 12, PROBE_STEP_PERCENT = 2 };
#define PROBE_SHARE 0.6

_Static_assert(CELL_SLOTS + PROBES <= MOST_COLUMNS, "every cell and probe has a column");

static struct figure scaled(struct figure figure, double by, double least_error)
{
    const double value = by * figure.value;
    return (struct figure){value,
                           hypot(hypot(by * figure.error, least_error), CURVE_ERROR_SHARE * value)};
}

static enum finding_kind likeliest_kind(const struct posterior *chances)
{
    const bool only_low = chances->is_low > LIKELY && chances->loss.value < LOW_CELL_LOSS;
    if (chances->misread > SURE)
        return FINDING_MISREAD;
    if (chances->worn > SURE && !only_low)
        return FINDING_CAPACITY;
    if (chances->is_low > SURE)
        return FINDING_LOW;
    return chances->behind > SURE ? FINDING_BEHIND : FINDING_KINDS;
}

/* The likeliest kind, made vaguer where the bands cannot support it. FINDING_KINDS for none. */
static enum finding_kind kind_of(const struct fit_problem *problem, size_t column,
                                 const struct posterior *chances)
{
    const enum finding_kind kind = likeliest_kind(chances);
    double lowest = HUGE_VAL;
    double highest = -HUGE_VAL;
    double mean_v = 0;
    bool was_below = false;
    for (size_t i = 0; kind != FINDING_KINDS && i < problem->band_count; i++) {
        lowest = fmin(lowest, problem->bands[i]->soc);
        highest = fmax(highest, problem->bands[i]->soc);
        mean_v += (double)problem->volts[i][column] / (double)problem->band_count;
        was_below |= problem->volts[i][column] < 0;
    }
    /* A cell with little resistance stands above the others by a varying amount, which can fall
     * with the charge as a worn cell's does. */
    if (!was_below && kind != FINDING_MISREAD)
        return FINDING_KINDS;
    if (highest - lowest < LEAST_SPAN_POINTS || kind == FINDING_BEHIND)
        return mean_v < 0 ? FINDING_BEHIND : FINDING_KINDS;
    return kind == FINDING_MISREAD && mean_v < -MOST_MISREAD_DOWN_V ? FINDING_BEHIND : kind;
}

static void add_probes(struct fit_problem *problem)
{
    struct rest_curve curve;
    rest_curve_init(&curve, problem->chemistry);
    for (size_t probe = 0; probe < PROBES; probe++, problem->column_count++) {
        const double loss = (double)(FIRST_PROBE_PERCENT + probe * PROBE_STEP_PERCENT) / 100;
        for (size_t i = 0; i < problem->band_count; i++)
            problem->volts[i][problem->column_count] =
                (float)(PROBE_SHARE * expected_offset_v(&curve, problem->bands[i]->soc, loss, 0));
    }
}

/* The loss, in per cent, of the first probe that gets a finding. */
static double least_shown(const struct fit_problem *problem, const struct posterior *posteriors)
{
    const size_t first = problem->column_count - PROBES;
    for (size_t probe = 0; probe < PROBES; probe++)
        if (kind_of(problem, first + probe, &posteriors[first + probe]) != FINDING_KINDS)
            return (double)(FIRST_PROBE_PERCENT + probe * PROBE_STEP_PERCENT);
    return UNKNOWN;
}

static void fit_group(struct fit_problem *problem, const size_t *channels,
                      struct estimate *estimates)
{
    struct posterior posteriors[MOST_COLUMNS];
    const size_t count = problem->column_count;
    add_probes(problem);
    weigh_hypotheses(problem, posteriors);
    const double least_percent = least_shown(problem, posteriors);
    for (size_t i = 0; i < count; i++) {
        const struct posterior *chances = &posteriors[i];
        const enum finding_kind kind = kind_of(problem, i, chances);
        const bool lowest_misread = channels[i] == CHANNEL_LOWEST && kind == FINDING_MISREAD;
        estimates[channels[i]] = (struct estimate){
            .kind = lowest_misread ? FINDING_BEHIND : kind,
            .ordinary = chances->faulty < UNLIKELY,
            .loss_percent = scaled(chances->loss, 100, 1.5),
            .low_points = scaled(chances->low, 1, 1),
            .offset_mv = scaled(chances->offset, 1000, 1000 * ORDINARY_OFFSET_V),
            .unusable_percent = scaled(chances->unusable, 100, 1),
            .least_percent = least_percent,
        };
    }
}

static double sag_share(const double excess[CELL_CHANNELS], size_t channel)
{
    return fmax(ORDINARY_SAG_SHARE, excess[channel]);
}

static bool have_same_bands(const struct band_table *table, size_t a, size_t b)
{
    for (size_t i = 0; i < table->count; i++)
        if (!isnan(table->bands[i].volts[a]) != !isnan(table->bands[i].volts[b]))
            return false;
    return true;
}

static bool has_most_of(const struct band *band, size_t first, size_t count)
{
    size_t read = 0;
    for (size_t channel = first; channel < first + count; channel++)
        read += known((double)band->volts[channel]);
    return 2 * read >= count;
}

/* Starts a problem with the limits and the bands of `count` channels, the fullest band first. */
static void start_problem(struct fit_problem *problem, const struct band_table *table,
                          size_t channel, size_t count)
{
    const bool extreme = channel == CHANNEL_LOWEST;
    problem->offset_sd_v = extreme ? EXTREME_OFFSET_V : ORDINARY_OFFSET_V;
    problem->low_sd = ORDINARY_LOW_POINTS;
    problem->fault_odds = 1;
    problem->loss_limit = (extreme ? EXTREME_LOSS_PERCENT : CAPACITY_LOSS_PERCENT) / 100;
    problem->low_limit = extreme ? EXTREME_LOW_POINTS : LOW_POINTS;
    problem->band_count = problem->column_count = 0;
    for (const struct band *band = table->bands; band < table->bands + table->count; band++) {
        if (!has_most_of(band, channel, count))
            continue;
        size_t at = problem->band_count++;
        for (; at && problem->bands[at - 1]->soc < band->soc; at--)
            problem->bands[at] = problem->bands[at - 1];
        problem->bands[at] = band;
    }
}

/* How far a cell's bands typically lie from the interpolation between their neighbours. Bands of
 * different days disagree if the cell has drifted, and unless that is allowed for, the most extreme
 * hypothesis wins. The result is rounded up to LEAST_SCATTER_V times a power of two, so that most
 * cells can still be fitted together. */
static double scatter_of(const struct fit_problem *problem, size_t channel)
{
    double strays_v[MOST_BANDS];
    size_t count = 0;
    for (size_t i = 2; i < problem->band_count; i++) {
        const struct band *const *three = &problem->bands[i - 2];
        const double along =
            or_else(ratio(three[0]->soc - three[1]->soc, three[0]->soc - three[2]->soc), 0.5);
        strays_v[count++] =
            fabs((double)three[1]->volts[channel] - (1 - along) * (double)three[0]->volts[channel] -
                 along * (double)three[2]->volts[channel]) -
            2 * three[1]->noise_v;
    }
    const double steps =
        count >= LEAST_SCATTER_BANDS ? median(strays_v, count) / LEAST_SCATTER_V : 0;
    return steps >= 1 ? LEAST_SCATTER_V * exp2(ceil(log2(steps))) : 0;
}

/* Adds a column for every cell from `first` on that has the same bands, sag and scatter. */
static void add_like_cells(struct fit_problem *problem, const struct band_table *table,
                           const double excess[CELL_CHANNELS], size_t first,
                           bool done[CELL_CHANNELS], size_t channels[CELL_CHANNELS])
{
    for (size_t channel = first; channel < CELL_CHANNELS; channel++) {
        if (done[channel] || sag_share(excess, channel) != problem->sag_sd ||
            !have_same_bands(table, first, channel) ||
            scatter_of(problem, channel) != problem->scatter_v)
            continue;
        done[channel] = true;
        for (size_t i = 0; i < problem->band_count; i++)
            problem->volts[i][problem->column_count] = problem->bands[i]->volts[channel];
        channels[problem->column_count++] = channel;
    }
}

static float module_median(const struct band *band, size_t first)
{
    double volts[MODULE_CELLS];
    for (size_t i = 0; i < MODULE_CELLS; i++)
        volts[i] = (double)band->volts[first + i];
    return (float)median(volts, MODULE_CELLS);
}

/* Whether a cell reads like the problem's first column. */
static bool reads_alike(const struct fit_problem *problem, size_t slot)
{
    double margin_v = 0;
    for (size_t i = 0; i < problem->band_count; i++) {
        const double module_v = (double)problem->volts[i][0];
        const double apart_v = fabs((double)problem->bands[i]->volts[slot] - module_v);
        margin_v += or_else(ALIKE_V + ALIKE_SHARE * fabs(module_v) - apart_v, 0);
    }
    return margin_v > 0;
}

/* Cells of one module age alike, and share a board. So together they can show a fault that none
 * would show alone. */
static void fit_module(struct fit_problem *problem, const struct band_table *table, size_t first,
                       double excess, struct estimate estimates[CELL_CHANNELS])
{
    bool alike[MODULE_CELLS];
    size_t alike_count = 0;
    bool has_finding = false;
    double below_v = 0;
    struct estimate module;
    start_problem(problem, table, first, MODULE_CELLS);
    for (size_t i = 0; i < problem->band_count; i++) {
        problem->volts[i][0] = module_median(problem->bands[i], first);
        below_v -= (double)problem->volts[i][0] / (double)problem->band_count;
    }
    for (size_t i = 0; i < MODULE_CELLS; i++) {
        alike[i] = reads_alike(problem, first + i);
        alike_count += alike[i];
        has_finding |= alike[i] && estimates[first + i].kind != FINDING_KINDS;
    }
    if (alike_count < FEWEST_MODULE_CELLS || (below_v < SUSPECT_MODULE_V && !has_finding))
        return;
    problem->column_count = 1;
    problem->low_sd = MODULE_LOW_POINTS;
    problem->fault_odds = MODULE_CELLS;
    problem->sag_sd = fmax(MODULE_SAG_SHARE, excess);
    problem->scatter_v = scatter_of(problem, first);
    fit_group(problem, (const size_t[]){0}, &module);
    module.of_module = true;
    for (size_t i = 0; i < MODULE_CELLS && module.kind != FINDING_KINDS; i++)
        if (alike[i])
            estimates[first + i] = module;
}

void fit_cells(const struct band_table *table, enum chemistry chemistry,
               const double excess[CELL_CHANNELS], struct estimate estimates[CELL_CHANNELS])
{
    struct fit_problem *problem = must_alloc(1, sizeof *problem);
    bool done[CELL_CHANNELS] = {[CHANNEL_HIGHEST] = true, [CHANNEL_MEAN] = true};
    problem->chemistry = chemistry;
    for (size_t channel = 0; channel < CELL_CHANNELS; channel++)
        estimates[channel] = (struct estimate){.kind = FINDING_KINDS, .least_percent = UNKNOWN};
    for (size_t first = 0; first < CELL_CHANNELS; first++) {
        size_t channels[CELL_CHANNELS];
        if (done[first])
            continue;
        start_problem(problem, table, first, 1);
        problem->sag_sd = sag_share(excess, first);
        problem->scatter_v = scatter_of(problem, first);
        add_like_cells(problem, table, excess, first, done, channels);
        if (problem->band_count)
            fit_group(problem, channels, estimates);
    }
    for (size_t first = 0; first < CELL_SLOTS; first += MODULE_CELLS)
        fit_module(problem, table, first, excess[first], estimates);
    free(problem);
}
