/* Times the battery's rest, and gives the current sensor's offset. The bus is silent while the car
 * is off, so a gap counts as rest if SoC1 is within a point afterwards and the odometer has not
 * moved. */
#include "internal.h"

/* Switching the car on draws up to KEY_ON_A. For CREDIT_US after a gap, such a current does not yet
 * move the cells' voltages, so they count as rested. */
#define KEY_ON_A 3.0
#define CREDIT_US (30 * SECOND)
/* The least time over which the offset is averaged: longer than the contactors take to open or
 * close. */
#define LEAST_IDLE_S 10.0
/* The largest offset of the current sensor that is corrected for. Sensors differ by about 0.1 A, so
 * much more than that is a real load. */
#define MOST_ZERO_A 0.3

void rest_step(struct rest *rest, double amps, int64_t elapsed_us)
{
    rest->length_us = fabs(amps) < REST_A ? rest->length_us + elapsed_us : 0;
    if (fabs(amps) >= KEY_ON_A)
        rest->credit_until_us = NEVER;
}

void rest_begin_gap(struct rest *rest, int64_t gap_us, int64_t now_us, double soc1,
                    double odometer_km)
{
    *rest = (struct rest){
        .gap_unjudged = true,
        .if_rested_us = gap_us < 0 ? gap_us : gap_us + rest->length_us,
        .gap_end_us = now_us,
        .soc1_before = soc1,
        .odometer_before_km = odometer_km,
        .credit_until_us = now_us + CREDIT_US,
    };
}

enum gap_kind rest_judge_gap(struct rest *rest, const struct inputs *now, int64_t now_us)
{
    const int64_t waited_us = now_us - rest->gap_end_us;
    const bool awaits_odometer =
        known(rest->odometer_before_km) && !known(now->odometer_km) && waited_us < ODOMETER_WAIT_US;
    if (!rest->gap_unjudged || !known(now->soc1) || awaits_odometer)
        return GAP_UNDECIDED;
    rest->gap_unjudged = false;
    if (rest->if_rested_us < 0 || !(fabs(now->soc1 - rest->soc1_before) <= 1) ||
        fabs(now->odometer_km - rest->odometer_before_km) > 0)
        return GAP_WAS_USE;
    rest->credit_us = rest->if_rested_us;
    if (rest->length_us >= waited_us && fabs(now->amps) < REST_A)
        rest->length_us += rest->if_rested_us;
    return GAP_WAS_REST;
}

int64_t model_rest_us(const struct model *model)
{
    const struct rest *rest = &model->rest;
    const bool credited =
        model->step.time.us <= rest->credit_until_us && rest->credit_us > rest->length_us;
    return credited ? rest->credit_us : rest->length_us;
}

double model_zero_amps(const struct model *model)
{
    return model->idle_s >= LEAST_IDLE_S ? model->idle_as / model->idle_s : UNKNOWN;
}

double model_offset_amps(const struct model *model)
{
    return fabs(model_zero_amps(model)) <= MOST_ZERO_A ? model_zero_amps(model) : 0;
}
