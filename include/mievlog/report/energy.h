/* What the logged trips used and the logged charges took, by month and in all. */
#ifndef MIEVLOG_REPORT_ENERGY_H
#define MIEVLOG_REPORT_ENERGY_H

#include <stddef.h>

/* Heating's part of the trips' energy, or the mains energy behind that of the charges. It covers
 * only the trips or charges in which it was logged. */
struct partial_sum {
    double wh;      /* UNKNOWN if it was logged in none. */
    double pack_wh; /* The pack's energy in the same trips or charges. */
    size_t missing; /* How many are left out. A rapid charge has no mains energy to miss. */
};

struct energy {
    size_t trips, charges;
    double km, net_wh, charged_wh;
    struct partial_sum climate, mains;
};

struct month {
    int year, month; /* Both 0 for what has no date. */
    struct energy energy;
    double car_ah, measured_ah, mohm_at_20c; /* The last known in it. */
};

double climate_percent(const struct energy *energy);
double efficiency_percent(const struct energy *energy);
void month_add(struct month *sum, const struct month *later);

#endif
