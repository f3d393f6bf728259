/* Resistance: how much further than the median cell a cell's voltage moves with the current. */
#include "survey.h"

/* The excess must stay above this after taking off its standard errors. */
#define SURE_EXCESS_PERCENT 20.0
enum { STANDARD_ERRORS = 4 };
/* Readings in a row share their errors, so the fit's own is too hopeful. This is how far healthy
 * cells of the real drive differ from one half of it to the other. */
#define LEAST_ERROR_PERCENT 1.0
/* A test that could miss more than this is no test. */
#define COARSEST_PERCENT 60.0
#define PERCENT_PER_DEGREE 3.0
/* Cells that stand out together need not each pass the threshold: half of it is no chance. */
#define STANDS_OUT_PERCENT (RESISTANCE_EXCESS_PERCENT / 2)
enum { MODULE_TOGETHER = 3 };
/* The lowest cell is always the unluckiest of 88, and 373 rounds it to 10 mV. */
#define GAUGE_ALLOWANCE_PERCENT 10.0

double inquiry_median(const struct inquiry *inquiry, const double values[GAUGES])
{
    double believed[CELL_SLOTS];
    size_t count = 0;
    if (!inquiry->evidence->has_cells)
        return 0;
    for (size_t slot = 0; slot < CELL_SLOTS; slot++)
        if (inquiry->believed[slot] && known(values[slot]))
            believed[count++] = values[slot];
    return count >= LEAST_CELLS ? median(believed, count) : UNKNOWN;
}

void measure_resistance(struct inquiry *inquiry)
{
    const struct survey *survey = inquiry->survey;
    double mohm[GAUGES];
    inquiry->typical_mohm = ratio(fit_mohm(&survey->pack_fit), survey->model->pack->cells);
    for (size_t gauge = 0; gauge < GAUGES; gauge++) {
        inquiry->excess[gauge] = fit_slope(&survey->watches[gauge].fit);
        mohm[gauge] = inquiry->excess[gauge].varied ? inquiry->excess[gauge].mohm : UNKNOWN;
    }
    const double middle = inquiry_median(inquiry, mohm);
    inquiry->has_resistance =
        survey->driven_s >= LEAST_DRIVE_S && known(middle + inquiry->typical_mohm);
    for (size_t gauge = 0; gauge < GAUGES; gauge++) {
        const bool told = inquiry->has_resistance && inquiry->believed[gauge];
        inquiry->excess[gauge].mohm = told ? mohm[gauge] - middle : UNKNOWN;
        if (gauge < CELL_SLOTS)
            inquiry->evidence->readout.mohm[gauge] =
                inquiry->typical_mohm + inquiry->excess[gauge].mohm;
    }
}

/* `allowed` is the excess that something else explains. */
static void weigh(struct test *test, double allowed)
{
    const double threshold = allowed + fmax(RESISTANCE_EXCESS_PERCENT,
                                            SURE_EXCESS_PERCENT + STANDARD_ERRORS * test->error);
    const double least = threshold + 2 * test->error;
    test->found = test->figure > threshold;
    test->least =
        known(test->figure) && (test->found || least <= COARSEST_PERCENT) ? least : UNKNOWN;
}

static struct test excess_of(const struct inquiry *inquiry, size_t gauge)
{
    const struct resistance *excess = &inquiry->excess[gauge];
    return (struct test){
        .figure = inquiry->believed[gauge] ? 100 * excess->mohm / inquiry->typical_mohm : UNKNOWN,
        .error = hypot(100 * excess->error_mohm / inquiry->typical_mohm, LEAST_ERROR_PERCENT),
    };
}

static void judge_module(struct inquiry *inquiry, size_t module)
{
    struct test(*tests)[FINDING_KINDS] = inquiry->evidence->tests;
    const size_t first = module * MODULE_CELLS;
    const double colder_by = survey_colder_by(inquiry->survey, module);
    const double by_cold = fmax(100 * pow(1 + PERCENT_PER_DEGREE / 100, colder_by) - 100, 0);
    struct test shared = {.error = UNKNOWN, .least = UNKNOWN};
    double standing_out[MODULE_CELLS];
    size_t count = 0;
    for (size_t slot = first; slot < first + MODULE_CELLS; slot++) {
        struct test *test = &tests[slot][FINDING_RESISTANCE];
        *test = excess_of(inquiry, slot);
        weigh(test, 0);
        if (test->figure > STANDS_OUT_PERCENT + 2 * test->error)
            standing_out[count++] = test->figure;
        shared.found |= test->found;
        shared.error = fmax(shared.error, test->error);
        shared.least = fmax(shared.least, test->least);
    }
    const bool together = count >= MODULE_TOGETHER;
    shared.figure = together ? median(standing_out, count) : 0;
    const bool cold = by_cold > shared.figure / 3;
    tests[FIRST_MODULE + module][FINDING_COLD_MODULE] = shared;
    tests[FIRST_MODULE + module][FINDING_MODULE_RESISTANCE] = shared;
    tests[FIRST_MODULE + module][FINDING_COLD_MODULE].found &= together && cold;
    tests[FIRST_MODULE + module][FINDING_MODULE_RESISTANCE].found &= together && !cold;
    for (size_t slot = first; slot < first + MODULE_CELLS; slot++)
        weigh(&tests[slot][FINDING_RESISTANCE], together ? shared.figure : by_cold);
}

void judge_resistance(struct inquiry *inquiry)
{
    struct test *lowest = &inquiry->evidence->tests[GAUGE_LOWEST][FINDING_RESISTANCE];
    if (!inquiry->has_resistance)
        return;
    for (size_t module = 0; module < MODULES; module++)
        judge_module(inquiry, module);
    *lowest = excess_of(inquiry, GAUGE_LOWEST);
    weigh(lowest, GAUGE_ALLOWANCE_PERCENT);
}
