#include "mievlog/model/survey.h"

#include <string.h>

/* An older band may show a cell that has since failed, or been replaced. */
#define BAND_LIFE_US (30 * DAY)
enum { BAND_MEMORY = 200, LEAST_CELLS = 20, LEAST_SAMPLES = 3 };
#define UNMISTAKABLE_V 0.3

void survey_init(struct survey *survey)
{
    *survey = (struct survey){.pack = {UNKNOWN, UNKNOWN}, .newest_band_us = NEVER};
    for (size_t slot = 0; slot < CELL_SLOTS; slot++)
        survey->cells[slot] = survey->pack;
}

void survey_add_offset(struct survey *survey, size_t slot, double volts, double mean_cell_v,
                       double soc, int64_t time_us)
{
    struct band *band = &survey->bands[(size_t)clamp(soc / SOC_BAND_WIDTH, 0, SOC_BANDS - 1)];
    if (time_us - band->time_us > BAND_LIFE_US)
        memset(band->samples, 0, sizeof band->samples);
    if (band->samples[slot] < BAND_MEMORY)
        band->samples[slot]++;
    band->offset_v[slot] +=
        ((float)(volts - mean_cell_v) - band->offset_v[slot]) / (float)band->samples[slot];
    band->mean_cell_v = (float)mean_cell_v;
    band->time_us = survey->newest_band_us = time_us;
}

bool survey_band(const struct survey *survey, size_t band, double offsets_v[CELL_SLOTS])
{
    const struct band *from = &survey->bands[band];
    double sorted[CELL_SLOTS];
    size_t count = 0;
    for (size_t slot = 0; slot < CELL_SLOTS; slot++)
        if (from->samples[slot])
            sorted[count++] = (double)from->offset_v[slot];
    if (count < LEAST_CELLS || survey->newest_band_us - from->time_us > BAND_LIFE_US)
        return false;
    const double middle = median(sorted, count);
    for (size_t slot = 0; slot < CELL_SLOTS; slot++) {
        const double offset_v = (double)from->offset_v[slot] - middle;
        const unsigned needed = fabs(offset_v) > UNMISTAKABLE_V ? 1 : LEAST_SAMPLES;
        offsets_v[slot] = from->samples[slot] >= needed ? offset_v : UNKNOWN;
    }
    return true;
}

void survey_break(struct survey *survey)
{
    fit_break(&survey->pack_fit);
    for (size_t slot = 0; slot < CELL_SLOTS; slot++)
        fit_break(&survey->cell_fits[slot]);
}

struct resistance survey_end_trip(struct survey *survey)
{
    struct resistance cells[CELL_SLOTS];
    const struct resistance pack = fit_result(&survey->pack_fit);
    size_t fresh = 0;
    size_t kept = 0;
    for (size_t slot = 0; slot < CELL_SLOTS; slot++) {
        cells[slot] = fit_result(&survey->cell_fits[slot]);
        fresh += known(cells[slot].mohm);
        kept += known(survey->cells[slot].mohm);
    }
    /* Resistance moves with temperature, so results of different trips are never mixed. */
    if (fresh >= kept && (fresh || known(pack.mohm))) {
        memcpy(survey->cells, cells, sizeof cells);
        survey->pack = pack;
    }
    memset(survey->cell_fits, 0, sizeof survey->cell_fits);
    survey->pack_fit = (struct fit){0};
    return pack;
}

void survey_cells(const struct survey *survey, double *mohm, double *errors_mohm)
{
    const bool trip_can_tell = known(fit_result(&survey->cell_fits[0]).mohm);
    for (size_t slot = 0; slot < CELL_SLOTS; slot++) {
        const struct resistance result =
            trip_can_tell ? fit_result(&survey->cell_fits[slot]) : survey->cells[slot];
        mohm[slot] = result.mohm;
        if (errors_mohm)
            errors_mohm[slot] = result.error_mohm;
    }
}

struct resistance survey_pack(const struct survey *survey)
{
    const struct resistance present = fit_result(&survey->pack_fit);
    return known(present.mohm) ? present : survey->pack;
}
