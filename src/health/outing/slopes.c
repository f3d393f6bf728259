/* Turns an outing's sums into each cell's excess resistance: how much further than the median
 * cell's its voltage moves with the current, in per cent of the typical cell's resistance. */
#include "accumulator.h"

/* An error that is added to the fit's own, which is too small because readings in a row share their
 * errors. Healthy cells differ this much between the two halves of the real drive. */
#define LEAST_ERROR_PERCENT 1.0
/* In a sparse log, a cell that is often read a moment late follows the current less than the others
 * (by LATE_MOHM), and scatters more (by LATE_ERROR_FACTOR). The other cell in its frame then does
 * so too. That slope is not a resistance, so they count as untested. Nothing is taken out of their
 * bands either, since that would make them look low. */
#define LATE_MOHM 0.2
#define LATE_ERROR_FACTOR 1.5

double analysis_median(const struct analysis *analysis, const double values[CELL_CHANNELS])
{
    double believed[CELL_SLOTS];
    size_t count = 0;
    if (!analysis->evidence->has_cells)
        return 0;
    for (size_t slot = 0; slot < CELL_SLOTS; slot++)
        if (analysis->believed[slot] && known(values[slot]))
            believed[count++] = values[slot];
    return count >= LEAST_CELLS ? median(believed, count) : UNKNOWN;
}

static void give_evidence(const struct analysis *analysis, const bool is_late[CELL_CHANNELS])
{
    struct evidence *evidence = analysis->evidence;
    evidence->celsius = analysis->acc->model->celsius;
    const double percent_per_mohm = 100 / analysis->typical_mohm;
    for (size_t channel = 0; channel < CELL_CHANNELS; channel++) {
        const struct resistance *excess = &analysis->excess[channel];
        const double mohm = is_late[channel] ? UNKNOWN : excess->mohm;
        const double error = hypot(percent_per_mohm * excess->error_mohm, LEAST_ERROR_PERCENT);
        evidence->excess[channel] = (struct figure){percent_per_mohm * mohm, error};
        if (channel < CELL_SLOTS)
            evidence->readout.mohm[channel] = analysis->typical_mohm + mohm;
    }
    for (size_t module = 0; module < MODULES; module++)
        evidence->colder_by[module] = or_else(
            ratio(analysis->acc->colder_by[module], analysis->acc->colder_count[module]), 0);
}

void measure_resistance(struct analysis *analysis)
{
    const struct accumulator *acc = analysis->acc;
    double mohm[CELL_CHANNELS];
    double errors[CELL_CHANNELS];
    analysis->typical_mohm = ratio(fit_mohm(&acc->slopes->pack), acc->model->pack->cells);
    for (size_t channel = 0; channel < CELL_CHANNELS; channel++) {
        analysis->excess[channel] = fit_slope(&acc->slopes->cells[channel]);
        mohm[channel] = analysis->excess[channel].varied ? analysis->excess[channel].mohm : UNKNOWN;
        errors[channel] = analysis->excess[channel].error_mohm;
    }
    const bool sparse = 2 * acc->slopes->sparse_s > acc->slopes->driven_s;
    const double usual_error = analysis_median(analysis, errors);
    const double middle = analysis_median(analysis, mohm);
    bool seems_late[CELL_SLOTS], is_late[CELL_CHANNELS];
    for (size_t slot = 0; slot < CELL_SLOTS; slot++)
        seems_late[slot] =
            mohm[slot] < middle - LATE_MOHM && errors[slot] > LATE_ERROR_FACTOR * usual_error;
    analysis->evidence->has_resistance =
        slopes_suffice(acc->slopes) && known(middle + analysis->typical_mohm);
    for (size_t channel = 0; channel < CELL_CHANNELS; channel++) {
        is_late[channel] =
            sparse && channel < CELL_SLOTS && seems_late[channel] && seems_late[channel ^ 1U];
        const double excess_mohm = is_late[channel] ? 0 : mohm[channel] - middle;
        analysis->excess[channel].mohm = analysis->believed[channel] ? excess_mohm : UNKNOWN;
    }
    if (analysis->evidence->has_resistance)
        give_evidence(analysis, is_late);
}
