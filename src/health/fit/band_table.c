/* The table of bands. It keeps the newest band for each charge level and kind of load, for 60 days.
 * When a cell reads differently at the same charge, it has been replaced or has failed, and its
 * older values are dropped. */
#include "mievlog/health/bands.h"

#include <stdlib.h>

/* How long a band is kept. Cells age and drift, but little in this time. */
#define BAND_LIFE_US (60 * DAY)
/* At one charge and load, an unchanged cell reads the same to within this, plus the noise, plus
 * half of its offset: where the curve is steep, 2.5 points of charge are worth that much. */
#define SAME_V 0.02
/* A cell has drifted if it has moved by DRIFT_V plus two errors since the first bands. That is two
 * points of charge; over bands of different days, much more would pass for wear. A cell that is far
 * off is on the steep part of the curve, so a band's error includes its offset squared over
 * STEEP_V. */
#define DRIFT_V 0.008
#define STEEP_V 0.7
/* Bands further apart than this are not compared at all. */
#define NEAR_POINTS 4.0
/* The step of a cell's reading. */
#define STEP_V 0.005

/* The index of the band that `band` would replace, or the count. */
static size_t find_like(const struct band_table *table, const struct band *band)
{
    size_t at = 0;
    while (at < table->count &&
           (table->bands[at].load != band->load || table->bands[at].has_cells != band->has_cells ||
            soc_band(table->bands[at].soc) != soc_band(band->soc)))
        at++;
    return at;
}

/* The band that is nearest in charge, to compare with if there is no like one; or NULL. */
static const struct band *find_near(const struct band_table *table, const struct band *band)
{
    const struct band *nearest = NULL;
    double least = NEAR_POINTS;
    for (const struct band *old = table->bands; old < table->bands + table->count; old++) {
        if (old->has_cells == band->has_cells && fabs(old->soc - band->soc) <= least &&
            (old->load == LOAD_RAPID) == (band->load == LOAD_RAPID)) {
            nearest = old;
            least = fabs(old->soc - band->soc);
        }
    }
    return nearest;
}

static void remove_band(struct band_table *table, size_t at)
{
    table->count--;
    memmove(&table->bands[at], &table->bands[at + 1], (table->count - at) * sizeof *table->bands);
}

/* How one cell compares between an outing's bands and the older ones. */
struct cell_change {
    int differs; /* Bands in which it clearly differs, less those in which it is off by the same. */
    /* Sums for the weighted means of its change since the first bands, and of its error. */
    double weights, drift_v, error_v;
};

/* A cell that is ordinary in both bands counts neither way, since near full even a worn cell looks
 * ordinary. */
static void compare(const struct band *old, const struct band *new, struct cell_change *cells)
{
    const double allowed_v = SAME_V + 2 * (old->noise_v + new->noise_v) +
                             fabs(old->sag_v + old->slow_v - new->sag_v - new->slow_v) / 2;
    for (size_t channel = 0; channel < CELL_CHANNELS; channel++) {
        const double then_v = fabs((double)old->volts[channel]);
        const double now_v = fabs((double)new->volts[channel]);
        const double change_v = (double)(new->volts[channel] - old->volts[channel]);
        if (fabs(change_v) > allowed_v + (then_v < now_v ? then_v : now_v) / 2)
            cells[channel].differs++;
        else if (known(change_v) && (then_v > allowed_v || now_v > allowed_v))
            cells[channel].differs--;
    }
}

/* A cell that is balanced or leaks moves a little in every band, too little to see from one outing
 * to the next. So it is compared with the first bands, and not with the last. */
static void follow_drift(const struct band *first, const struct band *new,
                         struct cell_change *cells)
{
    const double band_v =
        hypot(hypot(2 * hypot(first->noise_v, new->noise_v), STEP_V / 2),
              SAG_SPREAD * (first->sag_v + first->slow_v - new->sag_v - new->slow_v));
    for (size_t channel = 0; channel < CELL_CHANNELS; channel++) {
        const double change_v = (double)(new->volts[channel] - first->volts[channel]);
        const double steep_v = (double)(first->volts[channel] * new->volts[channel]) / STEEP_V;
        const double variance = band_v * band_v + steep_v * steep_v;
        if (!known(change_v))
            continue;
        cells[channel].weights += 1 / variance;
        cells[channel].drift_v += change_v / variance;
        cells[channel].error_v += 1 / sqrt(variance);
    }
}

/* A worn cell's offset follows the charge level, which under load is too rough to show a drift. */
static bool has_changed(const struct cell_change *cell, bool is_worn)
{
    return cell->differs > 0 ||
           (!is_worn && fabs(cell->drift_v) > DRIFT_V * cell->weights + 2 * cell->error_v);
}

void band_table_forget(struct band_table *table, size_t channel)
{
    for (size_t i = 0; i < table->count; i++)
        table->bands[i].volts[channel] = NAN;
}

void band_table_drop_before(struct band_table *table, unsigned outing)
{
    for (size_t at = table->count; at-- > 0;)
        if (table->bands[at].origin.outing < outing)
            remove_band(table, at);
}

/* Of two like bands of one outing the less noisy stays, since an outing's last band is often very
 * short. */
static void insert(struct band_table *table, const struct band *band)
{
    const size_t at = find_like(table, band);
    if (at < table->count) {
        const struct band *old = &table->bands[at];
        if (old->origin.outing == band->origin.outing && old->noise_v < band->noise_v)
            return;
        remove_band(table, at);
    } else if (table->count == MOST_BANDS) {
        remove_band(table, 0);
    }
    table->bands[table->count++] = *band;
}

/* Whether an old band lies between two new ones, which can be more than 2.5 points apart. Keeping
 * it would mix two states of a cell that drifts. */
static bool is_superseded(const struct band *old, const struct band *bands, size_t count)
{
    bool below = false;
    bool above = false;
    for (const struct band *band = bands; band < bands + count; band++) {
        if (band->load != old->load || band->has_cells != old->has_cells ||
            fabs(band->soc - old->soc) > 2 * SOC_BAND_POINTS)
            continue;
        below |= band->soc < old->soc;
        above |= band->soc > old->soc;
    }
    return below && above;
}

/* The like band, or else a near one, or NULL. */
static const struct band *find_comparable(const struct band_table *table, const struct band *band)
{
    const size_t at = find_like(table, band);
    return at < table->count ? &table->bands[at] : find_near(table, band);
}

/* Returns whether there were any. */
static bool remove_expired(struct band_table *table, int64_t now_us)
{
    const size_t count = table->count;
    for (size_t at = table->count; at-- > 0;)
        if (llabs(now_us - table->bands[at].origin.time.us) > BAND_LIFE_US)
            remove_band(table, at);
    return table->count < count;
}

/* A first band takes from a later one only the cells that it lacks. */
static void insert_first(struct band_table *firsts, const struct band *band)
{
    const size_t at = find_like(firsts, band);
    if (at == firsts->count || firsts->bands[at].origin.outing == band->origin.outing) {
        insert(firsts, band);
        return;
    }
    for (size_t channel = 0; channel < CELL_CHANNELS; channel++)
        if (isnan(firsts->bands[at].volts[channel]))
            firsts->bands[at].volts[channel] = band->volts[channel];
}

bool band_table_add(struct band_table *table, struct band_table *firsts, const struct band *bands,
                    size_t count, const bool worn[CELL_CHANNELS], bool changed[CELL_CHANNELS])
{
    struct cell_change cells[CELL_CHANNELS] = {0};
    bool adds_something = false;
    for (const struct band *band = bands; band < bands + count; band++) {
        const struct band *old = find_comparable(table, band);
        const struct band *first = find_comparable(firsts, band);
        if (old)
            compare(old, band, cells);
        if (first)
            follow_drift(first, band, cells);
        adds_something |=
            !old || old->load != band->load || fabs(old->soc - band->soc) > SOC_BAND_POINTS;
    }
    for (size_t channel = 0; channel < CELL_CHANNELS; channel++) {
        changed[channel] = has_changed(&cells[channel], worn[channel]);
        adds_something |= changed[channel];
        if (changed[channel]) {
            band_table_forget(table, channel);
            band_table_forget(firsts, channel);
        }
    }
    if (!count)
        return false;
    adds_something |= remove_expired(table, bands->origin.time.us);
    remove_expired(firsts, bands->origin.time.us);
    for (size_t at = table->count; at-- > 0;)
        if (is_superseded(&table->bands[at], bands, count))
            remove_band(table, at);
    for (const struct band *band = bands; band < bands + count; band++) {
        insert(table, band);
        insert_first(firsts, band);
    }
    return adds_something;
}

/* The error includes the spread among the cells, and bands with little of it count most. Under load
 * in the cold, a sound cell with little resistance stands 100 mV above the others. */
struct offset band_table_offset(const struct band_table *table, size_t channel, double from_soc)
{
    const struct band *newest = NULL;
    double weights = 0;
    double volts = 0;
    double variance = 0;
    double spread_v = 0;
    for (const struct band *band = table->bands; band < table->bands + table->count; band++) {
        if (band->soc <= from_soc || isnan(band->volts[channel]))
            continue;
        const double weight =
            1 / (band->noise_v * band->noise_v + band->spread_v * band->spread_v + STEP_V * STEP_V);
        newest = band;
        weights += weight;
        volts += weight * (double)band->volts[channel];
        variance += pow(weight * band->noise_v, 2);
        spread_v += weight * band->spread_v;
    }
    return (struct offset){ratio(volts, weights), ratio(hypot(sqrt(variance), spread_v), weights),
                           newest};
}
