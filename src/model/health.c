/* Weak cells: outliers against the pack's median. */
#include "mievlog/model/survey.h"

#include <string.h>

/* On a healthy real pack the highest resistance is 10 % above the median. */
#define RESISTANCE_EXCESS 0.25
#define STANDARD_ERRORS 4.0
#define CAPACITY_SHORTFALL 0.10
/* Near empty a few millivolts are no charge at all, and near full the reverse: both must hold. */
#define SAG_V 0.04
#define SAG_SOC_POINTS 8.0

static void weigh(struct cell_health *cell, enum weakness weakness, double score)
{
    if (score >= 1)
        cell->weak |= (unsigned)weakness;
    cell->score = fmax(cell->score, score);
}

static void assess_resistance(struct health *health, const struct survey *survey)
{
    double mohm[CELL_SLOTS];
    double errors_mohm[CELL_SLOTS];
    double sorted[CELL_SLOTS];
    survey_cells(survey, mohm, errors_mohm);
    memcpy(sorted, mohm, sizeof sorted);
    health->median_mohm = median(sorted, CELL_SLOTS);
    for (size_t slot = 0; slot < CELL_SLOTS; slot++) {
        struct cell_health *cell = &health->cells[slot];
        const double threshold =
            fmax(RESISTANCE_EXCESS * health->median_mohm, STANDARD_ERRORS * errors_mohm[slot]);
        cell->resistance_mohm = mohm[slot];
        cell->resistance_ratio = ratio(cell->resistance_mohm, health->median_mohm);
        weigh(cell, WEAK_RESISTANCE, (cell->resistance_mohm - health->median_mohm) / threshold);
    }
}

static void assess_capacity(struct health *health, const struct capacity *capacity)
{
    const double *ah = capacity_best(capacity)->ah;
    double sorted[CELL_SLOTS];
    memcpy(sorted, ah, sizeof sorted);
    health->median_ah = median(sorted, CELL_SLOTS);
    for (size_t slot = 0; slot < CELL_SLOTS; slot++) {
        struct cell_health *cell = &health->cells[slot];
        cell->capacity_ah = ah[slot];
        cell->capacity_ratio = ratio(ah[slot], health->median_ah);
        weigh(cell, WEAK_CAPACITY, (1 - cell->capacity_ratio) / CAPACITY_SHORTFALL);
    }
}

static void assess_voltage(struct health *health, const struct survey *survey,
                           const struct ocv *ocv)
{
    for (size_t band = 0; band < SOC_BANDS; band++) {
        double offsets_v[CELL_SLOTS];
        if (!survey_band(survey, band, offsets_v))
            continue;
        const double typical_v = (double)survey->bands[band].mean_cell_v;
        for (size_t slot = 0; slot < CELL_SLOTS; slot++) {
            struct cell_health *cell = &health->cells[slot];
            const double sag_v = -offsets_v[slot];
            const double points =
                ocv_soc(ocv, typical_v, UNKNOWN) - ocv_soc(ocv, typical_v - sag_v, UNKNOWN);
            /* Below the curve's end there are no more points to lose, but there are volts. */
            weigh(cell, WEAK_VOLTAGE,
                  fmax(fmin(sag_v / SAG_V, points / SAG_SOC_POINTS), sag_v / 0.5));
            if (known(sag_v) && !(cell->sag_v >= sag_v)) {
                cell->sag_v = sag_v;
                cell->sag_soc = ((double)band + 0.5) * SOC_BAND_WIDTH;
            }
        }
    }
}

void health_assess(struct health *health, const struct survey *survey,
                   const struct capacity *capacity, const struct ocv *ocv)
{
    *health = (struct health){.worst = NOT_FOUND};
    for (size_t slot = 0; slot < CELL_SLOTS; slot++)
        health->cells[slot].score = health->cells[slot].sag_v = health->cells[slot].sag_soc =
            UNKNOWN;
    assess_resistance(health, survey);
    assess_capacity(health, capacity);
    assess_voltage(health, survey, ocv);
    for (int slot = 0; slot < CELL_SLOTS; slot++) {
        const struct cell_health *cell = &health->cells[slot];
        health->weak_count += cell->weak != 0;
        if (known(cell->score) &&
            (health->worst == NOT_FOUND || cell->score > health->cells[health->worst].score))
            health->worst = slot;
    }
}
