/* Resistance by least squares: volts against the current and the charge drawn so far. */
#ifndef MIEVLOG_MODEL_FIT_H
#define MIEVLOG_MODEL_FIT_H

#include <stdint.h>

enum { FIT_AMPS, FIT_AH, FIT_VOLTS, FIT_TERMS };

/* Start from zeros. */
struct fit {
    /* The present stretch, relative to its first sample so that the sums keep their precision. */
    double origin[FIT_TERMS], sums[FIT_TERMS], products[FIT_TERMS][FIT_TERMS];
    double count;
    /* Finished stretches, with their own level and slope taken out. */
    struct pooled {
        double amps_amps, amps_volts, volts_volts, freedom;
    } pooled;
};

struct resistance {
    double mohm, error_mohm; /* UNKNOWN unless the samples are enough to tell. */
};

void fit_add(struct fit *fit, double amps, double ah, double volts);
/* Call where the charge count is broken. */
void fit_break(struct fit *fit);
struct resistance fit_result(const struct fit *fit);

#endif
