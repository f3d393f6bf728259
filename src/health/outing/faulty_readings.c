/* Tests whether each cell's and sensor's readings can be believed: they may be invalid, missing,
 * stuck or jumping. A failing monitoring board or sense wire looks like a failing cell, but needs a
 * different repair. A cell gets the first fault that fits, and is then left out of all other
 * tests. */
#include "accumulator.h"

/* The fewest invalid readings that are a finding. One or two can be damaged frames. */
enum { INVALID_READINGS = 3 };
/* A cell is silent if it is never heard while the typical cell is heard SILENT_READINGS times, or
 * if it misses the last FALLEN_SILENT_READINGS in a row. An overflowing dongle can miss one module
 * for a while, but not for that long. */
enum { SILENT_READINGS = 10, FALLEN_SILENT_READINGS = 60 };
/* A jumping reading needs this many jumps up, and as many down. */
enum { JUMPS = 2 };
/* With more extra resistance than this, only sure jumps count. This much is a third of a cell's
 * resistance, which cannot yet double a step. */
#define EXPLAINS_JUMPS_MOHM 0.5
/* The pack's mean must range this far for a stuck reading to have shown. */
#define STUCK_TEST_V 0.08

static void record_test(struct analysis *analysis, size_t subject, enum finding_kind kind,
                        struct finding_test test)
{
    if ((subject < CELL_CHANNELS && !analysis->believed[subject]) ||
        (analysis->acc->from_values && (kind == FINDING_INVALID || kind == FINDING_SILENT)))
        return;
    analysis->evidence->tests[subject][kind] = test;
    if (subject < CELL_CHANNELS && test.found)
        analysis->believed[subject] = false;
}

/* A test whose figure is a count. `able` says whether the fault would have shown. */
static struct finding_test counted(double count, bool able, bool found)
{
    return (struct finding_test){count, UNKNOWN, able || found ? 0 : UNKNOWN, found};
}

/* The median counts among the cells of one letter, which share a CAN id. What all of them suffer
 * comes from the dongle, or from the pack waking up, and is no fault of one board. */
struct usual {
    double heard, invalid, modules;
};

static struct usual usual_of_letter(const struct accumulator *acc, size_t letter)
{
    double heard[MODULES];
    double invalid[MODULES];
    size_t count = 0;
    for (size_t slot = letter; slot < CELL_SLOTS; slot += MODULE_CELLS) {
        if (!pack_has_cell(acc->model->pack, slot))
            continue;
        heard[count] = acc->cell_stats[slot].heard;
        invalid[count++] = acc->cell_stats[slot].invalid;
    }
    return (struct usual){median(heard, count), median(invalid, count), (double)count};
}

static void judge_reading(struct analysis *analysis, size_t slot, const struct usual *usual)
{
    const struct accumulator *acc = analysis->acc;
    const struct cell_stats *stats = &acc->cell_stats[slot];
    const bool often = stats->heard >= SILENT_READINGS;
    const double missed =
        (acc->letters_heard[slot % MODULE_CELLS] - stats->heard_by_others) / usual->modules;
    const struct resistance slope = fit_slope(&acc->slopes->cells[slot]);
    const bool resistive = slope.varied && slope.mohm > EXPLAINS_JUMPS_MOHM;
    const unsigned *jumps = stats->jumps[resistive];
    /* Among the many steps of a very bad joint, a few look sure by chance. */
    const bool mostly_counted = 2 * (jumps[0] + jumps[1]) > stats->jumps[0][0] + stats->jumps[0][1];
    record_test(
        analysis, slot, FINDING_INVALID,
        counted(stats->invalid, often, stats->invalid - 2 * usual->invalid >= INVALID_READINGS));
    record_test(analysis, slot, FINDING_SILENT,
                counted(stats->heard > 0 ? round(missed) : usual->heard, often,
                        stats->heard > 0 ? missed >= FALLEN_SILENT_READINGS
                                         : usual->heard >= SILENT_READINGS));
    record_test(analysis, slot, FINDING_STUCK,
                counted(stats->stuck_readings,
                        often && acc->high_mean_v - acc->low_mean_v > STUCK_TEST_V,
                        stats->stuck_readings > 0));
    record_test(analysis, slot, FINDING_JUMPING,
                counted(jumps[0] + jumps[1], often,
                        mostly_counted && jumps[0] >= JUMPS && jumps[1] >= JUMPS));
}

void judge_readings(struct analysis *analysis)
{
    const struct accumulator *acc = analysis->acc;
    const struct cell_stats *lowest = &acc->cell_stats[CHANNEL_LOWEST];
    if (!analysis->evidence->has_cells) {
        analysis->believed[CHANNEL_LOWEST] = acc->rewritten[CHANNEL_LOWEST] <= 0;
        analysis->believed[CHANNEL_HIGHEST] = acc->rewritten[CHANNEL_HIGHEST] <= 0;
        record_test(analysis, CHANNEL_LOWEST, FINDING_INVALID,
                    counted(lowest->invalid, lowest->heard >= SILENT_READINGS,
                            lowest->invalid >= SILENT_READINGS));
        return;
    }
    for (size_t letter = 0; letter < MODULE_CELLS; letter++) {
        const struct usual usual = usual_of_letter(acc, letter);
        for (size_t slot = letter; slot < CELL_SLOTS; slot += MODULE_CELLS) {
            analysis->believed[slot] = pack_has_cell(acc->model->pack, slot);
            if (analysis->believed[slot])
                judge_reading(analysis, slot, &usual);
        }
    }
}

void judge_sensors(struct analysis *analysis)
{
    const struct accumulator *acc = analysis->acc;
    for (size_t slot = 0; slot < SENSOR_SLOTS; slot++) {
        const struct sensor_stats *stats = &acc->sensors[slot];
        double heard[MODULES];
        double invalid[MODULES];
        if (!pack_has_sensor(acc->model->pack, slot))
            continue;
        for (size_t module = 0; module < MODULES; module++) {
            const size_t like = module * MODULE_SENSORS + slot % MODULE_SENSORS;
            const bool there = pack_has_sensor(acc->model->pack, like);
            heard[module] = there ? acc->sensors[like].heard : UNKNOWN;
            invalid[module] = there ? acc->sensors[like].invalid : UNKNOWN;
        }
        const double usually = median(heard, MODULES);
        const bool often = stats->heard >= SILENT_READINGS;
        const bool bad = stats->invalid - 2 * median(invalid, MODULES) >= INVALID_READINGS;
        const bool off = !bad && stats->off >= INVALID_READINGS;
        record_test(analysis, FIRST_SENSOR + slot, FINDING_INVALID,
                    counted(stats->invalid, often, bad));
        record_test(analysis, FIRST_SENSOR + slot, FINDING_SILENT,
                    counted(usually, often, stats->heard == 0 && usually >= SILENT_READINGS));
        record_test(analysis, FIRST_SENSOR + slot, FINDING_OUTLIER,
                    counted(or_else(ratio(stats->off_celsius, stats->off), 0), often, off));
        analysis->evidence->readout.celsius[slot] = stats->heard > 0 ? stats->celsius : UNKNOWN;
    }
}
