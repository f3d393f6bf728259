/* What follows the verdict: the figures behind it, and what the logs could not tell. */
#include "../internal.h"

#include "mievlog/report/fault_text.h"

/* An offset of the current sensor is reported from this size. Sensors differ by about this much,
 * which over a night's charge is 1 % of the capacity. */
#define REPORTED_ZERO_A 0.1
/* The check of the counting fails if our count and the car's differ by more than this share. */
#define COUNTS_DIFFER 0.1
/* A cell this far under the others is mentioned. Healthy real cells rest within 10 mV of each
 * other. */
#define SUSPICIOUS_V 0.03

static void add_cap(struct car_report *car, const struct cap_result *cap, const char *name)
{
    const struct spread spread = cap_spread(cap);
    const char *caveat = cap->provisional ? " The rest was too short for that to count." : "";
    if (cap->serial && known(spread.lowest))
        add_sentence(&car->evidence, "%s on %s: the cells hold %.1f to %.1f Ah, %.1f on average.%s",
                     name, date_label(cap->time).text, spread.lowest, spread.highest, spread.mean,
                     cap->shallow ? " The pack was too full for that to count." : caveat);
}

/* The car works its SoC out from the same current, so the two counts should agree. */
static void add_counting_faults(struct car_report *car)
{
    const double zero_amps = model_zero_amps(car->pipeline.model);
    const struct episode_summary *last = NULL;
    for (size_t i = 0; i < car->episode_count; i++)
        last = known(car->episodes[i].check_ah) ? &car->episodes[i] : last;
    if (last && fabs(last->check_ah / last->car_ah - 1) > COUNTS_DIFFER)
        add_sentence(
            &car->evidence,
            "On %s, the charge that mievlog counted was %.0f %% of what the car's gauge showed. "
            "The log may have lost frames, or the gauge may have corrected itself.",
            date_label(last->episode.end.time).text, 100 * last->check_ah / last->car_ah);
    if (fabs(zero_amps) >= REPORTED_ZERO_A)
        add_sentence(&car->evidence,
                     "The current reads %.2f A while none can flow; %s --current-zero by %.0f.",
                     zero_amps, zero_amps > 0 ? "lower" : "raise", fabs(100 * zero_amps));
}

/* It depends on the temperature, and the history's is corrected to 20 °C. */
static void add_resistance(struct car_report *car)
{
    double celsius = UNKNOWN;
    for (size_t i = 0; i < car->episode_count; i++)
        celsius = known(car->episodes[i].mohm) ? car->episodes[i].celsius : celsius;
    if (known(car->mohm + celsius))
        add_sentence(&car->evidence, "The pack's resistance is %.0f mΩ at %s °C.", car->mohm,
                     number_label(celsius, 0).text);
    else if (known(car->mohm))
        add_sentence(&car->evidence, "The pack's resistance is %.0f mΩ.", car->mohm);
}

static void add_evidence(struct car_report *car)
{
    const struct summary *summary = car->battery.summary;
    const double standard_km = summary->pack.standard_km;
    add_changes(&car->evidence, &car->battery);
    if (known(standard_km))
        add_sentence(
            &car->evidence, "The standard range, for comparing cars, is %s at %.0f Wh/%s%s.",
            distance_label(standard_km, 0, car->battery.miles).text,
            STANDARD_WH_PER_KM / per_km(car->battery.miles), distance_unit(car->battery.miles),
            summary->pack.basis == BASIS_CAR ? ", if the car's figure is right" : "");
    add_cap(car, &summary->cap2, "CAP2");
    add_cap(car, &summary->cap1, "CAP1");
    if (known(car->capacity_ah) && !known(summary->pack.percent))
        add_sentence(&car->evidence, "The car puts its capacity at %.1f Ah.", car->capacity_ah);
    add_resistance(car);
    add_counting_faults(car);
}

/* Mentions the lowest cell if the logs are too short to say why it is low. That is no finding, but
 * the owner should know. */
static void add_suspicion(struct car_report *car)
{
    const struct history *history = car->battery.history;
    const struct readout *readout = &history->readout;
    size_t worst = CELL_SLOTS;
    double worst_v = SUSPICIOUS_V;
    for (size_t slot = 0; slot < CELL_SLOTS; slot++) {
        if (readout->sag_v[slot] > worst_v && !history_kinds(history, slot) &&
            !known(history->results[slot][WEAK_CAPACITY].test.least)) {
            worst = slot;
            worst_v = readout->sag_v[slot];
        }
    }
    if (worst < CELL_SLOTS)
        add_sentence(
            &car->limits,
            "Why cell %s was %.0f mV under the others at %.0f %% charge%s. A logged slow charge "
            "would tell wear from imbalance.",
            cell_label(car->battery.pack, worst).text, 1000 * worst_v, readout->sag_soc[worst],
            car->battery.summary->pack.gauge == GAUGE_TOO_HIGH
                ? ", by the wrong gauge. Near empty, sound cells differ too"
                : "");
}

static void add_limits(struct car_report *car)
{
    const struct model *model = car->pipeline.model;
    const struct capacity *capacity = &model->capacity;
    if (events_so_far(car->pipeline.detector)->overflowed)
        add_sentence(&car->limits, "The earlier events: only the newest %d of each kind are kept.",
                     EVENTS_OF_A_KIND);
    add_suspicion(car);
    if (!known(car->battery.summary->range.km.low) &&
        car->battery.summary->pack.variant != PACK_OUTLANDER)
        add_sentence(&car->limits,
                     "The range: that takes %s of logged driving, and the car's capacity.",
                     distance_label(LEAST_RANGE_KM, 0, car->battery.miles).text);
    if (car->value_logs)
        add_sentence(
            &car->limits,
            "From %zu of the logs, whether a cell is silent or reads nonsense: their PID_ files "
            "are missing, and OBD_ and Cells_ leave such readings out. Those also tell only of one "
            "moment in each record, so their trips' charge and energy are rougher.",
            car->value_logs);
    if (car->has_untimed_log)
        add_sentence(&car->limits, "Trips, charges and energy, from a log that has no times.");
    if (car->cells != car->battery.pack->cells)
        add_sentence(&car->limits, "Each cell's figures: we do not know how this pack sends them.");
    else if (!car->battery.history->has_cells)
        add_sentence(
            &car->limits,
            "Each cell's figures: no cell voltages were logged. Some cars give them only on "
            "request, which 'mievlog log' makes.");
    if (capacity->abandoned)
        add_sentence(&car->limits, "The result of a CAP2 measurement that was begun: %s.",
                     capacity->abandoned);
    else if (capacity->cap2_step == STEP_CHARGE || capacity->cap2_step == STEP_REST_HIGH)
        add_sentence(&car->limits, "The result of CAP2, which still needs %s.",
                     capacity->cap2_step == STEP_CHARGE ? "a full charge and 30 minutes of rest"
                                                        : "a reading after 30 minutes of rest");
    if (car->battery.summary->pack.basis == BASIS_CAR &&
        is_original(car->battery.summary->pack.variant))
        add_sentence(
            &car->limits,
            "The battery's true capacity. That takes a slow charge from a quarter to full, or "
            "every "
            "trip from full down to a quarter, logged with a minute parked at each end. A minute "
            "parked at under 40 %% is enough to show a gauge that has been reset.");
    if (car->vin_changed)
        add_sentence(
            &car->limits,
            "Which car is which: the VIN changes within one log. Split the log and report again.");
}

static void add_check(struct car_report *car)
{
    const struct unit_answers *answers = &car->battery.answers;
    const struct check_result result = {.answers = answers};
    const struct control_unit *unit;
    const struct unit_answer *list;
    struct past_capacity past[SERIES_LIMIT];
    char text[SENTENCE_SIZE] = "";
    const size_t count = capacity_history(answers, past);
    for (size_t i = 0; i < count; i++)
        text_append(text, sizeof text, "%s%.1f Ah at %s", i ? ", " : "", past[i].ah,
                    distance_label(past[i].odometer_km, 0, car->battery.miles).text);
    if (count && !is_before_change_of_pack(&car->battery, battery_item(answers, "history_ah").time))
        add_sentence(&car->evidence, "The battery unit remembers measuring %s.", text);
    for (size_t at = 0; next_unit(&result, &at, &unit, &list);) {
        for (size_t i = 0; i < fault_count(list); i++) {
            const struct fault_code fault = fault_at(answers, list, i);
            describe_fault(answers, &fault, car->battery.miles, text, sizeof text);
            add_sentence(&car->evidence, "%s, on %s: %s", unit->name, date_label(list->time).text,
                         text);
        }
    }
}

void write_details(struct car_report *car)
{
    add_evidence(car);
    add_check(car);
    add_limits(car);
}
