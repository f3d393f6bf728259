/* Applies Bayes' rule over a grid of hypotheses about a cell: a loss of capacity, some points low
 * when full, and perhaps a reading that is off by a constant. Under each, its offset in a band
 * should be
 *
 *     rest volts(its own charge) - rest volts(the median cell's) + what differs in ordinary cells.
 *
 * The last part is linear in four unknowns with normal priors, so it is integrated out exactly, as
 * in ridge regression. Without it, the slow part of a sound cell's sag would pass for wear. The
 * error of the voltage curve carries over from band to band, and a Kalman filter follows it. */
#include "posterior.h"

/* What differs in ordinary cells: balance, reading, the slow sag, and the rest of the sag. */
enum { TERM_LOW, TERM_OFFSET, TERM_SLOW, TERM_SAG, TERMS };
/* An old pack's capacities spread by this share. */
#define ORDINARY_LOSS 0.04
/* The prior probability of each faulty point of the grid, relative to an ordinary cell's. */
#define WORN_PRIOR 0.004
#define NEW_CELL_PRIOR 0.001
#define LOW_PRIOR 0.002
#define MISREAD_PRIOR 0.0003
#define MISREAD_SD_V 0.1
/* A cold or resistive cell's sag may differ RESISTIVE_FACTOR times as much as an ordinary cell's,
 * with nothing wrong in its charge. */
#define RESISTIVE_PRIOR 0.01
#define RESISTIVE_FACTOR 3.0
/* The error of a band from the 5 mV steps of the readings. Bands within NEARBY_POINTS of each other
 * share that error, so together they count as no more than NEARBY_WORTH bands. */
#define BAND_ERROR_V 0.0015
#define NEARBY_POINTS 5.0
#define NEARBY_WORTH 3.0
/* Real rest curves differ by age and type, so a cell's offset is off by this share of what is
 * expected. That error changes slowly along the curve: over CURVE_MEMORY_V, half of it carries
 * over. */
#define CURVE_ERROR_SHARE 0.2
#define CURVE_MEMORY_V 0.4
/* The slow sag takes one to six minutes, not always the time that we assume. So a cell's share of
 * it is off by this much of itself from band to band. */
#define SAG_ERROR_SHARE 0.1
/* The same share for hypotheses on the straighter curve. If a pack follows that curve closely, a
 * low cell is off by nearly a constant, and without these hypotheses it would pass for misread. */
#define STRAIGHTER_ERROR_SHARE 0.05
/* A worn cell's curve also changes its shape, by this share for each share that it has lost. */
#define SHAPE_ERROR_SHARE 0.2
/* A cell with this share or more unusable is behind in some way. */
#define BEHIND_SHARE 0.12
/* A hypothesis that is e^-25 times as likely as another adds nothing to a sum of a few hundred. */
#define NEGLIGIBLE_LOG 25.0

/* Nearest to ordinary first, so that the likeliest hypothesis is soon met. A new cell in a worn
 * pack has a negative loss. */
static const double losses[] = {0,    0.03,  -0.03, 0.06,  -0.06, 0.09,  -0.09, 0.12, -0.12,
                                0.15, 0.18,  0.21,  0.24,  0.27,  0.30,  0.33,  0.36, 0.39,
                                0.42, 0.45,  0.48,  0.51,  0.54,  0.57,  0.60,  0.64, 0.69,
                                0.75, -0.17, -0.24, -0.33, -0.45, -0.65, -1.0};
static const double lows[] = {0, 6, -6, 12, -12, -20, -30, 18, 25, 33, 42, 52, 63, 75, 88, 100};
/* The first ORDINARY_LOSSES of `losses` are an ordinary cell's, and those after the first
 * WORN_LOSSES a new cell's. The latter are tried only up to MOST_NEW_CELL_LOW points low: a new
 * cell that is far too low cannot be told from an ordinary one that is less so. */
enum { ORDINARY_LOSSES = 5, WORN_LOSSES = 28, MOST_NEW_CELL_LOW = 12 };

enum curve_id { CURVE_USUAL, CURVE_STRAIGHTER, CURVES };

struct hypothesis {
    double loss, low;
    bool misread, resistive;
    enum curve_id curve;
};

/* What is worked out once for the bands, whatever the hypothesis. */
struct prepared_bands {
    const struct fit_problem *problem;
    struct rest_curve curves[CURVES];
    double median_soc[CURVES][MOST_BANDS];
    double median_v[MOST_BANDS], variance[MOST_BANDS];
};

/* A hypothesis, made ready for any cell's bands. With r the filter's innovations, chi squared is
 * the sum of weight * r * r, less the squares of the sums of projection * r. */
struct prediction {
    struct row {
        float expected_v, weight, projection[TERMS];
        float memory, gain; /* How much of the curve's error carries over, and is learnt here. */
    } rows[MOST_BANDS];
    double factor[TERMS][TERMS]; /* The Cholesky factor of the terms' precision matrix. */
    double log_prior;            /* With the likelihood's normalisation. */
};

struct moments {
    double sum, squares;
};

/* Sums over the hypotheses, each weighted by exp(its log chance - `log_scale`). */
struct chance_sums {
    double log_scale, all, misread, worn, is_low, behind, faulty;
    struct moments loss, low, offset, unusable;
};

static void prepare(struct prepared_bands *prepared, const struct fit_problem *problem)
{
    prepared->problem = problem;
    rest_curve_init(&prepared->curves[CURVE_USUAL], problem->chemistry);
    rest_curve_init_straighter(&prepared->curves[CURVE_STRAIGHTER]);
    for (size_t i = 0; i < problem->band_count; i++) {
        const struct band *band = problem->bands[i];
        double nearby = 0;
        for (size_t j = 0; j < problem->band_count; j++)
            nearby += fabs(problem->bands[j]->soc - band->soc) < NEARBY_POINTS;
        prepared->median_v[i] = rest_curve_volts(&prepared->curves[CURVE_USUAL], band->soc);
        for (enum curve_id id = 0; id < CURVES; id++)
            prepared->median_soc[id][i] =
                rest_curve_soc(&prepared->curves[id], prepared->median_v[i]);
        /* Readings in a row share their errors, so the noise counts double. */
        prepared->variance[i] = (BAND_ERROR_V * BAND_ERROR_V + 4 * band->noise_v * band->noise_v) *
                                    fmax(nearby / NEARBY_WORTH, 1) +
                                problem->scatter_v * problem->scatter_v;
    }
}

static double log_prior(const struct hypothesis *hypothesis, double odds)
{
    const double spreads = hypothesis->loss / ORDINARY_LOSS;
    return log((exp(-spreads * spreads / 2) + odds * (spreads > 0 ? WORN_PRIOR : NEW_CELL_PRIOR)) *
               (hypothesis->low != 0 ? odds * LOW_PRIOR : 1) *
               (hypothesis->misread ? odds * MISREAD_PRIOR : 1) *
               (hypothesis->resistive ? RESISTIVE_PRIOR : 1));
}

/* In place, and only the lower triangle. Returns the log of the factor's determinant. */
static double cholesky(double matrix[TERMS][TERMS])
{
    double determinant = 1;
    for (size_t i = 0; i < TERMS; i++) {
        for (size_t j = 0; j <= i; j++) {
            double rest = matrix[i][j];
            for (size_t k = 0; k < j; k++)
                rest -= matrix[i][k] * matrix[j][k];
            matrix[i][j] = i == j ? sqrt(rest) : rest / matrix[j][j];
        }
        determinant *= matrix[i][i];
    }
    return log(determinant);
}

static void project(struct prediction *prediction, struct row *row, double weighted[TERMS])
{
    for (size_t i = 0; i < TERMS; i++) {
        for (size_t j = 0; j < i; j++)
            weighted[i] -= prediction->factor[i][j] * weighted[j];
        weighted[i] /= prediction->factor[i][i];
        row->projection[i] = (float)weighted[i];
    }
}

/* The Kalman filter's state: what is known of the curve's error, as a share of the expected
 * offset. */
struct filter {
    double volts; /* Where on the curve it was last seen. */
    double variance, prior_variance;
    /* For each term, the error that would be estimated if the bands showed only that term. */
    double terms[TERMS];
};

/* One step of the filter. Returns the band's row without its projection, and replaces `terms` with
 * their innovations. */
static struct row filter_band(struct filter *filter, double own_v, double expected_v,
                              double variance, double terms[TERMS])
{
    const double memory = 1 / (1 + fabs(own_v - filter->volts) / CURVE_MEMORY_V);
    const double before =
        memory * memory * filter->variance + (1 - memory * memory) * filter->prior_variance;
    const double weight = 1 / (variance + before * expected_v * expected_v);
    const double gain = before * expected_v * weight;
    for (size_t i = 0; i < TERMS; i++) {
        terms[i] -= expected_v * memory * filter->terms[i];
        filter->terms[i] = memory * filter->terms[i] + gain * terms[i];
    }
    filter->volts = own_v;
    filter->variance = before * variance * weight;
    return (struct row){(float)expected_v, (float)weight, {0}, (float)memory, (float)gain};
}

static void predict(struct prediction *prediction, const struct prepared_bands *prepared,
                    const struct hypothesis *hypothesis)
{
    const struct fit_problem *problem = prepared->problem;
    const struct rest_curve *curve = &prepared->curves[hypothesis->curve];
    const double sag_sd = problem->sag_sd * (hypothesis->resistive ? RESISTIVE_FACTOR : 1);
    const double share =
        hypothesis->curve == CURVE_USUAL ? CURVE_ERROR_SHARE : STRAIGHTER_ERROR_SHARE;
    struct filter filter = {.variance = share * share, .prior_variance = share * share};
    double weighted[MOST_BANDS][TERMS];
    prediction->log_prior = log_prior(hypothesis, problem->fault_odds);
    for (size_t i = 0; i < TERMS; i++)
        for (size_t j = 0; j < TERMS; j++)
            prediction->factor[i][j] = i == j;
    for (size_t at = 0; at < problem->band_count; at++) {
        const struct band *band = problem->bands[at];
        const double soc =
            own_soc(prepared->median_soc[hypothesis->curve][at], hypothesis->loss, hypothesis->low);
        const double own_v = rest_curve_volts(curve, soc);
        const double expected_v = own_v - prepared->median_v[at];
        const double shape_v = SHAPE_ERROR_SHARE * fmax(hypothesis->loss, 0) * expected_v;
        const double sag_error_v =
            SAG_ERROR_SHARE * sag_sd * (fabs(band->slow_v) + fabs(band->sag_v));
        const double per_point_v =
            (rest_curve_volts(curve, soc + 1) - rest_curve_volts(curve, soc - 3)) / 4;
        double terms[TERMS] = {
            [TERM_LOW] = -problem->low_sd * per_point_v,
            [TERM_OFFSET] = hypothesis->misread ? MISREAD_SD_V : problem->offset_sd_v,
            [TERM_SLOW] = sag_sd * band->slow_v,
            [TERM_SAG] = sag_sd * band->sag_v,
        };
        const struct row row = prediction->rows[at] = filter_band(
            &filter, own_v, expected_v,
            prepared->variance[at] + shape_v * shape_v + sag_error_v * sag_error_v, terms);
        for (size_t i = 0; i < TERMS; i++) {
            weighted[at][i] = (double)row.weight * terms[i];
            for (size_t j = 0; j <= i; j++)
                prediction->factor[i][j] += weighted[at][i] * terms[j];
        }
        prediction->log_prior += (double)logf(row.weight) / 2;
    }
    prediction->log_prior -= cholesky(prediction->factor);
    for (size_t at = 0; at < problem->band_count; at++)
        project(prediction, &prediction->rows[at], weighted[at]);
}

struct block {
    float squares[BLOCK_CELLS], sums[TERMS][BLOCK_CELLS];
};

/* Runs the filter over BLOCK_CELLS columns from `first`. This is the inner loop of the whole
 * fit. */
static struct block compare(const struct prediction *prediction, const struct fit_problem *problem,
                            size_t first)
{
    struct block block = {0};
    float curve_error[BLOCK_CELLS] = {0};
    for (size_t at = 0; at < problem->band_count; at++) {
        const struct row *row = &prediction->rows[at];
        for (size_t i = 0; i < BLOCK_CELLS; i++) {
            const float carried = row->memory * curve_error[i];
            const float residual = problem->volts[at][first + i] - row->expected_v * (1 + carried);
            curve_error[i] = carried + row->gain * residual;
            block.squares[i] += row->weight * residual * residual;
            for (size_t term = 0; term < TERMS; term++)
                block.sums[term][i] += row->projection[term] * residual;
        }
    }
    return block;
}

static void add_moments(struct moments *moments, double chance, double value)
{
    moments->sum += chance * value;
    moments->squares += chance * value * value;
}

static void rescale(struct chance_sums *tally, double log_scale)
{
    const double by = exp(tally->log_scale - log_scale);
    double *const sums[] = {&tally->all,          &tally->misread,         &tally->worn,
                            &tally->is_low,       &tally->behind,          &tally->faulty,
                            &tally->loss.sum,     &tally->loss.squares,    &tally->low.sum,
                            &tally->low.squares,  &tally->offset.sum,      &tally->offset.squares,
                            &tally->unusable.sum, &tally->unusable.squares};
    for (size_t i = 0; i < COUNT_OF(sums); i++)
        *sums[i] *= by;
    tally->log_scale = log_scale;
}

/* Adds one hypothesis to a cell's sums. `terms` are the likeliest values of the ordinary
 * differences, in their standard deviations. Each boolean factor picks the sums that it counts
 * in. */
static void add_chance(struct chance_sums *tally, const struct fit_problem *problem,
                       const struct hypothesis *hypothesis, double log_chance,
                       const double terms[TERMS])
{
    if (log_chance > tally->log_scale)
        rescale(tally, log_chance);
    const double chance = exp(log_chance - tally->log_scale);
    const double low = hypothesis->low + problem->low_sd * terms[TERM_LOW];
    const double unusable = 1 - usable_share(hypothesis->loss, low);
    const bool worn = hypothesis->loss > problem->loss_limit;
    const bool is_low = low > problem->low_limit;
    const bool far = unusable > fmax(BEHIND_SHARE, problem->loss_limit + 0.02) || is_low;
    tally->all += chance;
    tally->misread += chance * hypothesis->misread;
    tally->worn += chance * worn;
    tally->is_low += chance * is_low;
    tally->behind += chance * (far || hypothesis->misread);
    tally->faulty += chance * (worn || is_low || hypothesis->misread);
    add_moments(&tally->loss, chance, hypothesis->loss);
    add_moments(&tally->low, chance, low);
    add_moments(&tally->unusable, chance, unusable);
    add_moments(&tally->offset, chance * hypothesis->misread, MISREAD_SD_V * terms[TERM_OFFSET]);
}

/* Solves for the ordinary differences of the cell in column `at` of the block, and adds the
 * hypothesis to its sums. */
static void weigh_cell(struct chance_sums *tally, const struct fit_problem *problem,
                       const struct hypothesis *hypothesis, const struct prediction *prediction,
                       const struct block *block, size_t at)
{
    double terms[TERMS];
    double chi_squared = (double)block->squares[at];
    for (size_t i = 0; i < TERMS; i++) {
        terms[i] = (double)block->sums[i][at];
        chi_squared -= terms[i] * terms[i];
    }
    const double log_chance = prediction->log_prior - chi_squared / 2;
    if (log_chance < tally->log_scale - NEGLIGIBLE_LOG)
        return;
    for (size_t i = TERMS; i-- > 0;) {
        for (size_t j = i + 1; j < TERMS; j++)
            terms[i] -= prediction->factor[j][i] * terms[j];
        terms[i] /= prediction->factor[i][i];
    }
    add_chance(tally, problem, hypothesis, log_chance, terms);
}

static void weigh(struct chance_sums *tallies, const struct prepared_bands *prepared,
                  struct hypothesis hypothesis)
{
    const struct fit_problem *problem = prepared->problem;
    struct prediction prediction;
    predict(&prediction, prepared, &hypothesis);
    for (size_t first = 0; first < problem->column_count; first += BLOCK_CELLS) {
        const struct block block = compare(&prediction, problem, first);
        for (size_t i = 0; i < BLOCK_CELLS && first + i < problem->column_count; i++)
            weigh_cell(&tallies[first + i], problem, &hypothesis, &prediction, &block, i);
    }
}

static struct figure mean_and_spread(struct moments moments, double all)
{
    const double mean = ratio(moments.sum, all);
    return (struct figure){mean, sqrt(fmax(moments.squares / all - mean * mean, 0))};
}

void weigh_hypotheses(const struct fit_problem *problem, struct posterior posteriors[MOST_COLUMNS])
{
    struct chance_sums tallies[MOST_COLUMNS];
    struct prepared_bands prepared;
    prepare(&prepared, problem);
    for (size_t i = 0; i < problem->column_count; i++)
        tallies[i] = (struct chance_sums){.log_scale = -HUGE_VAL};
    for (size_t i = 0; i < COUNT_OF(lows); i++)
        for (size_t j = 0; j < (lows[i] > MOST_NEW_CELL_LOW ? WORN_LOSSES : COUNT_OF(losses)); j++)
            weigh(tallies, &prepared, (struct hypothesis){.loss = losses[j], .low = lows[i]});
    for (size_t j = 0; j < ORDINARY_LOSSES; j++) {
        weigh(tallies, &prepared, (struct hypothesis){.loss = losses[j], .misread = true});
        weigh(tallies, &prepared, (struct hypothesis){.loss = losses[j], .resistive = true});
        for (size_t i = 0; problem->chemistry == CHEMISTRY_LEV && i < COUNT_OF(lows); i++)
            if (lows[i] > 0)
                weigh(tallies, &prepared,
                      (struct hypothesis){losses[j], lows[i], .curve = CURVE_STRAIGHTER});
    }
    for (size_t i = 0; i < problem->column_count; i++) {
        const struct chance_sums *tally = &tallies[i];
        posteriors[i] = (struct posterior){
            .misread = tally->misread / tally->all,
            .worn = tally->worn / tally->all,
            .is_low = tally->is_low / tally->all,
            .behind = tally->behind / tally->all,
            .faulty = tally->faulty / tally->all,
            .loss = mean_and_spread(tally->loss, tally->all),
            .low = mean_and_spread(tally->low, tally->all),
            .offset = mean_and_spread(tally->offset, tally->misread),
            .unusable = mean_and_spread(tally->unusable, tally->all),
        };
    }
}
