/* The answers in plain words: how healthy, which cell, and what could not be told. */
#include "words.h"

enum { NEW_AH = 50, DELIVERED_AH = 48, MOST_NAMED = 10 };

static const char *grade_of(double percent)
{
    return percent >= 85   ? "in good health"
           : percent >= 70 ? "moderately worn"
           : percent >= 55 ? "well worn"
                           : "badly worn";
}

static const struct measurement *best_measurement(const struct capacity *capacity,
                                                  const char **name)
{
    const struct measurement *best = capacity_best(capacity);
    *name = best == &capacity->cap2 ? "CAP2" : best->provisional ? "CAP1, provisional" : "CAP1";
    return best->serial ? best : NULL;
}

static void judge_capacity(struct car_report *car)
{
    const struct model *model = car->pipeline.model;
    const char *name;
    const struct measurement *measured = best_measurement(&model->capacity, &name);
    const struct spread spread =
        measured ? measurement_spread(measured) : (struct spread){UNKNOWN, UNKNOWN, UNKNOWN};
    const bool nmc = model->settings.chemistry == CHEMISTRY_NMC;
    const double new_ah = nmc                       ? model->settings.nmc_capacity_ah
                          : known(car->capacity_ah) ? NEW_AH
                                                    : DELIVERED_AH;
    const double now_ah = nmc ? spread.lowest : or_else(car->capacity_ah, car->bmu_capacity_ah);
    car->soh_percent = 100 * now_ah / new_ah;
    car->grade = known(now_ah) ? grade_of(car->soh_percent) : NULL;
    if (car->grade)
        say(&car->verdict,
            "The battery is %s: %s %.1f Ah, which is %.0f %% of the %.0f Ah of a new one.",
            car->grade, nmc ? "it measures" : "the car puts its capacity at", now_ah,
            car->soh_percent, new_ah);
    else
        say(&car->verdict, "The battery's health cannot be told: %s.",
            nmc ? "the car's own figures are wrong for NMC cells, and no log holds a capacity "
                  "measurement"
                : "the car did not send its capacity. Log with the key on");
    if (known(spread.lowest))
        say(&car->verdict,
            "Measured on %s (%s), the cells hold %.1f to %.1f Ah, %.1f on average; the weakest "
            "limits the pack.",
            time_label(measured->time, DATE_LENGTH).text, name, spread.lowest, spread.highest,
            spread.mean);
}

static void add_reason(char *to, size_t size, const char *reason)
{
    text_append(to, size, "%s%s", to[0] ? "; " : "", reason);
}

/* For a weak cell, what makes it weak; for another, all that is known. */
static void describe_cell(const struct car_report *car, size_t slot, char *to, size_t size)
{
    const struct cell_health *cell = &car->health.cells[slot];
    const unsigned shown = cell->weak ? cell->weak : ~0U;
    char reason[128];
    to[0] = '\0';
    if ((shown & WEAK_RESISTANCE) && cell->resistance_ratio > 1) {
        text_format(
            reason, sizeof reason, "its resistance, %.2f mΩ, is %.0f %% above the median of %.2f",
            cell->resistance_mohm, 100 * (cell->resistance_ratio - 1), car->health.median_mohm);
        add_reason(to, size, reason);
    }
    if ((shown & WEAK_CAPACITY) && cell->capacity_ratio < 1) {
        text_format(reason, sizeof reason,
                    "its capacity, %.1f Ah, is %.0f %% below the median of %.1f", cell->capacity_ah,
                    100 * (1 - cell->capacity_ratio), car->health.median_ah);
        add_reason(to, size, reason);
    }
    if ((cell->weak & WEAK_VOLTAGE) || (!to[0] && known(cell->sag_v))) {
        text_format(reason, sizeof reason,
                    "under light load it is %.0f mV below the median cell, at about %.0f %% charge",
                    1000 * fmax(cell->sag_v, 0), 5 * floor(cell->sag_soc / 5));
        add_reason(to, size, reason);
    }
    if (!to[0])
        add_reason(to, size, "it is level with the others");
}

static void judge_cells(struct car_report *car)
{
    const struct health *health = &car->health;
    char reasons[SENTENCE_SIZE];
    if (health->worst == NOT_FOUND) {
        say(&car->verdict, "The worst cell cannot be named: %s.",
            car->pipeline.model->survey.readings
                ? "the logs have too few cell readings under light load"
                : "the logs hold no cell voltages");
        return;
    }
    const size_t worst = (size_t)health->worst;
    describe_cell(car, worst, reasons, sizeof reasons);
    if (!health->weak_count)
        say(&car->verdict,
            "No cell is weak. The worst is cell %s: %s. That is within the normal spread.",
            cell_label(car, worst).text, reasons);
    else if (health->weak_count == 1)
        say(&car->verdict, "Cell %s is weak, and is the only one: %s.", cell_label(car, worst).text,
            reasons);
    else
        say(&car->verdict, "%u cells are weak. The worst is cell %s: %s.", health->weak_count,
            cell_label(car, worst).text, reasons);
    for (size_t slot = 0, named = 0; slot < CELL_SLOTS && named < MOST_NAMED; slot++) {
        if (!health->cells[slot].weak || slot == worst)
            continue;
        describe_cell(car, slot, reasons, sizeof reasons);
        say(&car->evidence, "Cell %s is weak too: %s.", cell_label(car, slot).text, reasons);
        named++;
    }
}

static void add_evidence(struct car_report *car)
{
    double sum = 0;
    unsigned count = 0;
    for (size_t slot = 0; slot < CELL_SLOTS; slot++) {
        sum += or_else(car->health.cells[slot].resistance_mohm, 0);
        count += known(car->health.cells[slot].resistance_mohm);
    }
    if (known(car->bmu_capacity_ah))
        say(&car->evidence,
            "The battery unit (BMU) reports %.1f Ah, %.0f %% of the %d Ah of a car on delivery.",
            car->bmu_capacity_ah, 100 * car->bmu_capacity_ah / DELIVERED_AH, DELIVERED_AH);
    if (known(car->check_ah))
        say(&car->evidence,
            "The charge that was counted, against the change in SoC, gives %.1f Ah.",
            car->check_ah);
    if (known(car->mohm) && count && count == car->pipeline.pack.cells)
        say(&car->evidence, "The pack's resistance is %.0f mΩ; its %u cells add up to %.0f mΩ.",
            car->mohm, count, sum);
    else if (known(car->mohm))
        say(&car->evidence, "The pack's resistance is %.0f mΩ.", car->mohm);
}

static const char *why_no_resistance(const struct car_report *car)
{
    const struct survey *survey = &car->pipeline.model->survey;
    if (!survey->readings)
        return "no cell voltages were logged. Some cars give them only on request, which 'mievlog "
               "log' makes";
    if (!car->trip_count)
        return "that takes a drive, and the logs have none";
    if (2 * survey->coarse_readings > survey->readings)
        return "the frames share the time of a whole cycle, as in OBDZero's logs, so the current "
               "at each reading is unknown. Log a drive with 'mievlog log'";
    return "the current did not vary enough while cells were read. Log ten minutes or more with "
           "some brisk acceleration";
}

static void add_limits(struct car_report *car)
{
    const struct model *model = car->pipeline.model;
    const struct capacity *capacity = &model->capacity;
    if (car->has_untimed_log)
        say(&car->limits, "Trips, charges and energy, from a log that has no times.");
    if (!known(car->health.median_mohm))
        say(&car->limits, "Each cell's resistance: %s.", why_no_resistance(car));
    if (capacity->abandoned)
        say(&car->limits, "The result of a CAP2 measurement that was begun: %s.",
            capacity->abandoned);
    else if (capacity->cap2_step == STEP_CHARGE || capacity->cap2_step == STEP_REST_HIGH)
        say(&car->limits, "The result of CAP2, which still needs %s.",
            capacity->cap2_step == STEP_CHARGE ? "a full charge and 30 minutes of rest"
                                               : "a reading after 30 minutes of rest");
    if (!capacity->cap1.serial && !capacity->cap2.serial)
        say(&car->limits, "Each cell's capacity: that takes 30 minutes of rest at under 15 %% "
                          "charge (CAP1), or that, a full charge and another rest (CAP2).");
    if (!known(car->check_ah))
        say(&car->limits, "A check of the car's capacity figure: no unbroken trip or charge moved "
                          "the SoC by more than 15 points.");
    if (car->vin_changed)
        say(&car->limits,
            "Which car is which: the VIN changes within one log. Split the log and report again.");
    for (unsigned doubt = ODOMETER_LOOKS_MILES; doubt <= RANGE_LOOKS_MILES; doubt <<= 1)
        if (model->units.doubts & doubt)
            say(&car->verdict, "%s", unit_doubt_text((enum unit_doubt)doubt));
}

void judge(struct car_report *car)
{
    judge_capacity(car);
    judge_cells(car);
    add_evidence(car);
    add_limits(car);
}
