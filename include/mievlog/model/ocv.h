/* A cell's state of charge from its voltage at rest. */
#ifndef MIEVLOG_MODEL_OCV_H
#define MIEVLOG_MODEL_OCV_H

#include <stdbool.h>

enum chemistry { CHEMISTRY_LEV, CHEMISTRY_NMC };
enum { OCV_POINTS = 480 };

struct ocv {
    enum chemistry chemistry;
    double volts_per_degree;
    double volts[OCV_POINTS]; /* The LEV curve at 25 °C, sampled because it has no inverse. */
};

void ocv_init(struct ocv *ocv, enum chemistry chemistry, bool new_calibration);
/* In per cent, never below 0. An unknown temperature is taken as 25 °C. */
double ocv_soc(const struct ocv *ocv, double volts, double celsius);

#endif
