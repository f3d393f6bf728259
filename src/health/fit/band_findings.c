/* The findings that rest on the table of bands: neighbours that are off in opposite directions,
 * what the fit says of each cell, and readings that are too high near full. */
#include "../internal.h"
#include "cell_fit.h"

/* A bad sense wire adds to one cell's reading what it takes from the next. Both must be off by
 * `least_v` in the bands above `from_soc`. Lower down the limit is higher, because the sound
 * neighbours of an old pack differ more there. */
static const struct {
    double from_soc, least_v;
} opposites[] = {{90, 0.025}, {30, 0.1}};
/* The sum of the two offsets must be under this share of their difference. */
#define OPPOSITE_MISMATCH 0.25
/* A cell is high if it is HIGH_V above the median cell in the bands above HIGH_FROM_SOC. Lower
 * down, a new cell in a worn pack is high with no fault. */
#define HIGH_V 0.05
#define HIGH_FROM_SOC 90.0
/* A cell that is this much fuller than the median cell is judged from lower bands too. */
#define AHEAD_POINTS 8.0
/* Added to HIGH_V for the pack's highest cell, which frame 373 gives in steps of 10 mV. */
#define EXTREME_STEP_V 0.01
/* More high cells than this are a pack out of balance, and no fault of their boards. */
enum { MOST_HIGH_CELLS = 3 };
enum { STANDARD_ERRORS = 3 };
/* An offset must keep SURE_SHARE of its limit after taking off this many errors. Among 88 cells
 * and many outings, three are reached by chance. */
enum { OFFSET_ERRORS = 4 };
#define SURE_SHARE 0.7

/* Bands can clear a finding if the least loss that they would show is within CLEARS_FACTOR of its
 * loss. That least loss is worked out for a cell that shows only 0.6 of it, hence the margin. Bands
 * that would show DEEP_DRIVE_PERCENT, as a deep drive's do, can clear any finding. */
#define CLEARS_FACTOR 1.3
#define DEEP_DRIVE_PERCENT 24.0
/* One band clears a finding only by these margins. That for wear is wider, since how far a worn
 * cell is off depends on its curve. */
#define WORN_MARGIN_V 0.025
#define LOW_MARGIN_V 0.01
/* A resting cell is well under the others by this, beyond what a threefold resistance gives. */
#define UNDER_V 0.02
/* A band can stand in for one that was up to this many points emptier. */
#define SAME_CHARGE_POINTS 5.0
/* A figure is replaced by one that agrees with it only if that is about as exact. */
#define ROUGHER_FACTOR 1.5
/* CAP2's error between cells, which comes from the curve near empty. */
#define CAP2_ERROR_PERCENT 2.0
#define CAP2_ERROR_SHARE 0.1

static bool exceeds(struct offset offset, double least_v)
{
    return fabs(offset.volts) > least_v &&
           fabs(offset.volts) - OFFSET_ERRORS * offset.error_v > SURE_SHARE * least_v;
}

static void record_offset(struct history *history, size_t channel, enum finding_kind kind,
                          struct offset offset)
{
    record_finding(history,
                   (struct finding){.subject = channel,
                                    .kind = kind,
                                    .figure = 1000 * offset.volts,
                                    .error = 1000 * hypot(offset.error_v, 0.001),
                                    .number = channel < CELL_SLOTS ? 0 : history->numbers[0],
                                    .last = offset.newest->origin,
                                    .severity = {UNKNOWN, UNKNOWN}});
}

/* Clears the finding if these bands could show it, and the cell is now less than half as far
 * off. */
static void clear_offset(struct history *history, size_t channel, enum finding_kind kind,
                         struct offset offset, double least_v)
{
    struct finding *finding = find_finding(history, channel, kind);
    if (finding && !finding->cleared && fabs(finding->figure) / 1000 >= least_v &&
        fabs(offset.volts) < fabs(finding->figure) / 2000)
        clear_finding(finding, offset.newest->origin.time);
}

static void judge_neighbours(struct history *history, size_t slot)
{
    for (size_t i = 0; i < COUNT_OF(opposites); i++) {
        const double least_v = opposites[i].least_v;
        const struct offset a = band_table_offset(&history->bands, slot, opposites[i].from_soc);
        const struct offset b = band_table_offset(&history->bands, slot + 1, opposites[i].from_soc);
        if (exceeds(a, least_v) && exceeds(b, least_v) &&
            fabs(a.volts + b.volts) < OPPOSITE_MISMATCH * fabs(a.volts - b.volts)) {
            record_offset(history, slot, FINDING_OPPOSITE, a);
            record_offset(history, slot + 1, FINDING_OPPOSITE, b);
            return;
        }
        clear_offset(history, slot, FINDING_OPPOSITE, a, least_v);
        clear_offset(history, slot + 1, FINDING_OPPOSITE, b, least_v);
    }
}

/* A cell's offset near full. One that is much fuller than the rest ends the charge before the
 * median cell reaches HIGH_FROM_SOC, so lower bands count for it. */
static struct offset offset_near_full(const struct history *history,
                                      const struct estimate *estimates, size_t channel)
{
    const struct figure *low = &estimates[channel].low_points;
    const bool ahead = low->value + 2 * low->error < -AHEAD_POINTS;
    return band_table_offset(&history->bands, channel, HIGH_FROM_SOC + (ahead ? low->value : 0));
}

static bool is_high(const struct history *history, size_t channel, struct offset offset)
{
    return offset.volts > 0 &&
           exceeds(offset, HIGH_V + (channel < CELL_SLOTS ? 0 : EXTREME_STEP_V)) &&
           !(history_kinds(history, channel) & ~(1U << FINDING_HIGH));
}

static void judge_high_cells(struct history *history,
                             const struct estimate estimates[CELL_CHANNELS])
{
    unsigned count = 0;
    bool could_show = false;
    for (size_t slot = 0; slot < CELL_SLOTS; slot++) {
        const struct offset offset = offset_near_full(history, estimates, slot);
        count += is_high(history, slot, offset);
        could_show |= offset.newest != NULL;
    }
    if (could_show)
        history->high_cells = count > MOST_HIGH_CELLS ? count : 0;
    for (size_t channel = 0; channel < CELL_CHANNELS; channel++) {
        if (channel == CHANNEL_MEAN || channel == CHANNEL_LOWEST)
            continue;
        const struct offset offset = offset_near_full(history, estimates, channel);
        const bool superseded =
            count > MOST_HIGH_CELLS || (channel == CHANNEL_HIGHEST && could_show);
        struct finding *finding = find_finding(history, channel, FINDING_HIGH);
        if (!superseded && is_high(history, channel, offset))
            record_offset(history, channel, FINDING_HIGH, offset);
        else if (finding && superseded)
            withdraw_finding(history, finding);
        else
            clear_offset(history, channel, FINDING_HIGH, offset, 0);
    }
}

/* Those of a cell's bands that date and describe a result. All NULL if it has none. */
struct key_bands {
    const struct band *emptiest, *furthest;
    const struct band *latest; /* The newest in which it is at least half as far off. */
};

static struct key_bands key_bands_of(const struct band_table *table, size_t channel)
{
    struct key_bands key = {0};
    for (const struct band *band = table->bands; band < table->bands + table->count; band++) {
        const float volts = fabsf(band->volts[channel]);
        if (isnan(volts))
            continue;
        if (!key.emptiest || band->soc < key.emptiest->soc)
            key.emptiest = band;
        if (!key.furthest || volts >= fabsf(key.furthest->volts[channel]))
            key.furthest = band;
        if (2 * volts >= fabsf(key.furthest->volts[channel]))
            key.latest = band;
    }
    return key;
}

/* How far off the cell would be at `soc` if the finding still held. For FINDING_BEHIND the cause is
 * unknown, so this is 0 unless the pack is about as empty as when it was found. */
static double implied_offset_v(const struct rest_curve *curve, const struct finding *finding,
                               double soc)
{
    if (finding->kind != FINDING_BEHIND)
        return finding->offset_v + expected_offset_v(curve, soc, finding->loss, finding->low);
    return soc <= finding->furthest_soc + SAME_CHARGE_POINTS ? finding->furthest_v : 0;
}

/* Whether a later band has the cell clearly less than half as far off as its finding implies. */
static bool has_recovered(const struct history *history, const struct finding *finding)
{
    const struct band_table *table = &history->bands;
    struct rest_curve curve;
    rest_curve_init(&curve, history->chemistry);
    for (const struct band *band = table->bands; band < table->bands + table->count; band++) {
        const double implied_v = fabs(implied_offset_v(&curve, finding, band->soc));
        const double now_v = fabs((double)band->volts[finding->subject]);
        const double error_v = hypot(band->noise_v, SAG_SPREAD * (band->slow_v + band->sag_v));
        const bool clearly =
            finding->kind == FINDING_CAPACITY
                ? now_v + STANDARD_ERRORS * band->noise_v + WORN_MARGIN_V < implied_v / 2
                : now_v + 2 * error_v + LOW_MARGIN_V < implied_v;
        if (band->origin.outing != finding->last.outing && now_v < implied_v / 2 && clearly)
            return true;
    }
    return false;
}

/* A cell that is as far under the others as ever has not recovered, whatever its sag. */
static bool clears(const struct history *history, const struct estimate *estimate,
                   const struct finding *finding, const struct key_bands *key)
{
    const double furthest_v = (double)key->furthest->volts[finding->subject];
    if (furthest_v < -HIGH_V && furthest_v < finding->furthest_v / 2)
        return false;
    const double needed_percent = fmax(CLEARS_FACTOR * 100 * finding->loss, DEEP_DRIVE_PERCENT);
    return estimate->ordinary &&
           (estimate->least_percent <= needed_percent || has_recovered(history, finding) ||
            (finding->kind == FINDING_BEHIND && finding->reads_otherwise));
}

/* Whether to keep the old finding, because the newer one says the same less exactly. */
static bool old_is_better(const struct finding *old, const struct finding *newer)
{
    const bool agrees = fabs(newer->severity.value - old->severity.value) <=
                        hypot(newer->severity.error, old->severity.error);
    if (old->cleared)
        return false;
    if (old->kind == FINDING_BEHIND || (old->kind == FINDING_LOW && old->reads_otherwise))
        return false;
    if (newer->kind == FINDING_BEHIND)
        return old->kind == FINDING_MISREAD ? fabs(newer->furthest_v) < 2 * fabs(old->furthest_v)
                                            : agrees || newer->severity.value < old->severity.value;
    return agrees && old->of_module == newer->of_module &&
           newer->severity.error > ROUGHER_FACTOR * old->severity.error;
}

/* How many points of charge a cell is under the median cell in one band. */
static struct figure shortfall_in(const struct history *history, const struct band *band,
                                  size_t channel)
{
    struct rest_curve curve;
    rest_curve_init(&curve, history->chemistry);
    const double volts = rest_curve_volts(&curve, band->soc) + (double)band->volts[channel];
    const double points = band->soc - fmax(rest_curve_soc(&curve, volts), 0);
    return (struct figure){points, hypot(points / 5, 1)};
}

static bool is_under_at_rest(const struct band_table *table, size_t channel)
{
    for (const struct band *band = table->bands; band < table->bands + table->count; band++)
        if (band->load == LOAD_REST &&
            -(double)band->volts[channel] > UNDER_V + 2 * fabs(band->slow_v + band->sag_v))
            return true;
    return false;
}

static struct finding finding_of(const struct history *history, size_t channel,
                                 const struct estimate *estimate, const struct key_bands *key)
{
    const enum finding_kind kind = estimate->kind;
    const bool misread = kind == FINDING_MISREAD;
    struct figure figure = misread ? estimate->offset_mv : estimate->loss_percent;
    if (kind == FINDING_LOW)
        figure = estimate->low_points;
    else if (kind == FINDING_BEHIND)
        figure = shortfall_in(history, key->furthest, channel);
    return (struct finding){
        .subject = channel,
        .kind = kind,
        .of_module = estimate->of_module,
        .figure = figure.value,
        .error = figure.error,
        .number = channel < CELL_SLOTS ? 0 : history->numbers[1],
        .last = key->latest->origin,
        .severity = misread ? (struct figure){UNKNOWN, UNKNOWN} : estimate->unusable_percent,
        .loss = estimate->loss_percent.value / 100,
        .low = estimate->low_points.value,
        .offset_v = misread ? figure.value / 1000 : 0,
        .seen_at_rest = is_under_at_rest(&history->bands, channel),
        .furthest_soc = key->furthest->soc,
        .furthest_v = (double)key->furthest->volts[channel],
    };
}

static void record_figures(struct history *history, size_t channel, const struct estimate *estimate,
                           struct stamp time, bool overrides)
{
    const enum finding_kind kind = estimate->kind;
    const bool has_figures = kind == FINDING_CAPACITY || kind == FINDING_LOW ||
                             (kind == FINDING_KINDS && known(estimate->least_percent));
    const struct figure loss = estimate->loss_percent, points = estimate->low_points;
    const double least = estimate->least_percent;
    struct result worn = {{loss.value, loss.error, least, kind == FINDING_CAPACITY}, time};
    struct result low = {{points.value, points.error, least, kind == FINDING_LOW}, time};
    if (!has_figures && !overrides)
        return;
    if (!has_figures)
        worn.test = low.test = untested;
    record_result(history, channel, WEAK_CAPACITY, worn, overrides);
    record_result(history, channel, WEAK_LOW, low, overrides);
}

/* Whether a cell seems worn only because it was behind in old bands and is ordinary in newer and
 * fuller ones. It may as well have been low, and balanced since. */
static bool may_be_balanced(const struct finding *old, const struct estimate *estimate,
                            const struct key_bands *key)
{
    return old->kind != FINDING_CAPACITY && estimate->kind == FINDING_CAPACITY &&
           key->latest->origin.outing == old->last.outing;
}

/* Records, keeps or clears the cell's finding from the fit. Returns false if a finding stands that
 * these bands no longer show. */
static bool judge_cell(struct history *history, size_t channel, struct estimate *estimate)
{
    const struct key_bands key = key_bands_of(&history->bands, channel);
    struct finding *old = find_finding(history, channel, FINDING_CAPACITY);
    const bool stood = old && !old->cleared;
    if (!key.latest)
        return !stood;
    if (stood && may_be_balanced(old, estimate, &key))
        estimate->kind = FINDING_BEHIND;
    if (estimate->kind != FINDING_KINDS) {
        const struct finding newer = finding_of(history, channel, estimate, &key);
        if (old && old_is_better(old, &newer))
            return old->basis != BASIS_LOG;
        /* A new cell may have been fitted low. */
        if (stood && old->kind == FINDING_CAPACITY && newer.loss < 0)
            clear_repaired(history, old);
        record_finding(history, newer);
    } else if (stood && clears(history, estimate, old, &key)) {
        clear_repaired(history, old);
    } else if (stood) {
        return false;
    }
    record_figures(history, channel, estimate, key.emptiest->origin.time,
                   stood || estimate->kind != FINDING_KINDS);
    return true;
}

/* Fills in the profile that the report draws, with the least noisy band for each charge level. */
static void fill_soc_profile(struct profile *profile, const struct band_table *table,
                             bool has_cells)
{
    const struct band *shown[SOC_BANDS] = {0};
    profile->filled = false;
    for (const struct band *band = table->bands; band < table->bands + table->count; band++) {
        const struct band **place = &shown[soc_band(band->soc)];
        if (band->has_cells == has_cells && (!*place || band->noise_v <= (*place)->noise_v))
            *place = band;
        profile->time = band->origin.time;
    }
    for (size_t at = 0; at < SOC_BANDS; at++) {
        profile->at[at] = shown[at] ? shown[at]->soc : UNKNOWN;
        profile->sag_v[at] = shown[at] ? shown[at]->slow_v + shown[at]->sag_v : UNKNOWN;
        profile->filled |= shown[at] != NULL;
        for (size_t channel = 0; shown[at] && channel < CELL_CHANNELS; channel++)
            profile->mv[at][channel] = 1000 * shown[at]->volts[channel];
    }
}

/* The extra resistance found for a cell or its module, as a share; or 0. The fit needs it, because
 * such a cell also has more of the slow sag. */
static double known_excess(const struct history *history, size_t channel)
{
    const size_t module = FIRST_MODULE + channel / MODULE_CELLS;
    const struct finding *const findings[] = {
        find_finding(history, channel, FINDING_RESISTANCE),
        channel < CELL_SLOTS ? find_finding(history, module, FINDING_COLD_MODULE) : NULL,
        channel < CELL_SLOTS ? find_finding(history, module, FINDING_MODULE_RESISTANCE) : NULL,
    };
    for (size_t i = 0; i < COUNT_OF(findings); i++)
        if (findings[i] && !findings[i]->cleared)
            return findings[i]->figure / 100;
    return 0;
}

/* Drops the bands and the finding of the pack's lowest cell, once newer bands have tested the
 * single cells. */
static void supersede_lowest(struct history *history, struct estimate estimates[CELL_CHANNELS])
{
    const struct band_table *table = &history->bands;
    struct finding *finding = find_finding(history, CHANNEL_LOWEST, FINDING_CAPACITY);
    bool cells_tested = false;
    for (size_t slot = 0; table->bands[table->count - 1].has_cells && slot < CELL_SLOTS; slot++)
        cells_tested |= estimates[slot].kind != FINDING_KINDS ||
                        estimates[slot].least_percent <= DEEP_DRIVE_PERCENT;
    if (!cells_tested)
        return;
    band_table_forget(&history->bands, CHANNEL_LOWEST);
    if (finding)
        withdraw_finding(history, finding);
}

void judge_bands(struct history *history)
{
    struct estimate estimates[CELL_CHANNELS];
    double excess[CELL_CHANNELS];
    bool shows_all = true;
    bool tests_any = false;
    for (size_t channel = 0; channel < CELL_CHANNELS; channel++) {
        excess[channel] = known_excess(history, channel);
        if (channel < CELL_SLOTS && (channel + 1) % MODULE_CELLS)
            judge_neighbours(history, channel);
    }
    fit_cells(&history->bands, history->chemistry, excess, estimates);
    supersede_lowest(history, estimates);
    for (size_t channel = 0; channel < CELL_CHANNELS; channel++) {
        shows_all &= judge_cell(history, channel, &estimates[channel]);
        tests_any |= known(estimates[channel].least_percent);
    }
    judge_high_cells(history, estimates);
    /* The chart should show what the results rest on, so poorer bands do not replace it. */
    if (shows_all && (tests_any || !history->by_soc_tests)) {
        fill_soc_profile(&history->by_soc, &history->bands, history->has_cells);
        history->by_soc_tests = tests_any;
    }
}

void judge_measured_loss(struct history *history, size_t channel, const struct origin *origin,
                         double loss_percent)
{
    const struct result low = history->results[channel][WEAK_LOW];
    const double low_points = or_else(low.test.figure, 0);
    const double error = hypot(CAP2_ERROR_PERCENT, CAP2_ERROR_SHARE * loss_percent);
    const struct finding_test test = {loss_percent, error,
                                      CAPACITY_LOSS_PERCENT + 2 * CAP2_ERROR_PERCENT,
                                      loss_percent > CAPACITY_LOSS_PERCENT};
    struct finding *old = find_finding(history, channel, FINDING_CAPACITY);
    const bool was_worn = old && !old->cleared && old->kind == FINDING_CAPACITY;
    /* CAP2 does not replace a finding of another kind: a low cell is past the curve's end when the
     * pack is empty, so CAP2 cannot measure it. */
    if (old && !old->cleared && !was_worn)
        return;
    if (test.found)
        record_finding(
            history,
            (struct finding){
                .subject = channel,
                .kind = FINDING_CAPACITY,
                .basis = BASIS_CAP2,
                .figure = loss_percent,
                .error = error,
                .number = channel < CELL_SLOTS ? 0 : history->numbers[1],
                .last = *origin,
                .severity = {100 - 100 * usable_share(loss_percent / 100, low_points), error},
                .loss = loss_percent / 100,
                .low = low_points,
            });
    else if (was_worn && loss_percent >= old->figure / 2)
        return;
    else if (was_worn)
        clear_repaired(history, old);
    record_result(history, channel, WEAK_CAPACITY, (struct result){test, origin->time}, true);
}
