/* The properties of each kind of finding. Its words are in report/sentences/finding_text.c. */
#include "mievlog/health/evidence.h"

const struct finding_traits finding_traits[FINDING_KINDS] = {
    [FINDING_INVALID] = {.reading_rank = 7, .is_count = true},
    [FINDING_SILENT] = {.reading_rank = 6, .is_count = true},
    [FINDING_STUCK] = {.reading_rank = 5, .is_count = true},
    [FINDING_JUMPING] = {.reading_rank = 4, .is_count = true},
    [FINDING_OPPOSITE] = {.reading_rank = 3},
    [FINDING_HIGH] = {.reading_rank = 2},
    [FINDING_MISREAD] = {.reading_rank = 1},
    [FINDING_RESISTANCE] = {.is_resistance = true},
    [FINDING_CAPACITY] = {.costs_charge = true},
    [FINDING_LOW] = {.costs_charge = true},
    [FINDING_BEHIND] = {.costs_charge = true},
    [FINDING_COLD_MODULE] = {.is_resistance = true},
    [FINDING_MODULE_RESISTANCE] = {.is_resistance = true},
};
