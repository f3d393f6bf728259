/* The rest-voltage curves, which are OBDZero's. */
#include "mievlog/model/ocv.h"

#include "mievlog/base/number.h"

/* Fine enough that a straight line between points errs by under 0.05. */
#define PERCENT_PER_POINT 0.25

/* OBDZero's two fits of the Yuasa LEV50: a linear positive and a power-law negative electrode. */
static const struct calibration {
    double a_positive, b_positive, a_negative, b_negative, shift, volts_per_degree;
} calibrations[] = {
    {0.445338, 4.284409, 0.0832, 0.385, 0.0176541, 0.00063556},
    {0.364505, 4.259300, 0.08, 0.539616, 0.00679834, 0},
};

static const double nmc_volts[] = {2.75, 3.0, 3.468, 3.606, 3.721, 3.809, 3.921, 3.997, 4.099};
static const double nmc_percent[] = {0, 1.0, 16.7, 34.9, 56.0, 63.9, 78.5, 86.1, 100};

void ocv_init(struct ocv *ocv, enum chemistry chemistry, bool new_calibration)
{
    const struct calibration *fit = &calibrations[new_calibration];
    ocv->chemistry = chemistry;
    ocv->volts_per_degree = fit->volts_per_degree;
    for (int i = 0; i < OCV_POINTS; i++) {
        const double x = i * PERCENT_PER_POINT / 100;
        ocv->volts[i] = fit->b_positive - fit->a_positive * (0.898293 - 0.696993 * x) -
                        fit->a_negative * pow(0.682268 * x + fit->shift, -fit->b_negative);
    }
}

/* The segment of a rising curve that holds `value`, or the nearest one, and how far along it is. */
static size_t locate(const double *curve, size_t count, double value, double *share)
{
    size_t low = 0;
    for (size_t span = count - 1; span > 1; span -= span / 2)
        if (curve[low + span / 2] <= value)
            low += span / 2;
    *share = (value - curve[low]) / (curve[low + 1] - curve[low]);
    return low;
}

double ocv_soc(const struct ocv *ocv, double volts, double celsius)
{
    double share;
    double percent;
    if (!known(volts))
        return UNKNOWN;
    if (ocv->chemistry == CHEMISTRY_NMC) {
        const size_t at = locate(nmc_volts, COUNT_OF(nmc_volts), volts, &share);
        percent = nmc_percent[at] + share * (nmc_percent[at + 1] - nmc_percent[at]);
    } else {
        volts -= ocv->volts_per_degree * (or_else(celsius, 25) - 25);
        const size_t at = locate(ocv->volts, OCV_POINTS, volts, &share);
        percent = ((double)at + share) * PERCENT_PER_POINT;
    }
    return percent > 0 ? percent : 0;
}
