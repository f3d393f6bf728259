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
enum { LEAST_SHIFTED_BANDS = 3 };
/* Bands further apart than this are not compared at all. */
#define NEAR_POINTS 4.0
/* The cells of an old pack sag this much more or less than each other, as a share. */
#define SAG_SPREAD 0.15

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

/* How one cell compares between an outing's bands and the bands that they replace. */
struct comparison {
    int count;
    int differs; /* Bands in which it clearly differs, less those in which it is off by the same. */
    /* Bands in which it is higher beyond the noise, less those in which it is lower. */
    int shifted;
};

/* A cell that is ordinary in both bands counts neither way, since near full even a worn cell looks
 * ordinary. */
static void compare(const struct band *old, const struct band *new, struct comparison *cells)
{
    const double allowed_v = SAME_V + 2 * (old->noise_v + new->noise_v) +
                             fabs(old->sag_v + old->slow_v - new->sag_v - new->slow_v) / 2;
    for (size_t channel = 0; channel < CELL_CHANNELS; channel++) {
        const double then_v = fabs((double)old->volts[channel]);
        const double now_v = fabs((double)new->volts[channel]);
        const double change_v = (double)(new->volts[channel] - old->volts[channel]);
        cells[channel].count += known(change_v);
        cells[channel].shifted += (change_v > allowed_v) - (change_v < -allowed_v);
        if (fabs(change_v) > allowed_v + (then_v < now_v ? then_v : now_v) / 2)
            cells[channel].differs++;
        else if (known(change_v) && (then_v > allowed_v || now_v > allowed_v))
            cells[channel].differs--;
    }
}

/* A small shift one way in most bands counts too, because a leaking cell sinks a little in every
 * band. */
static bool has_changed(const struct comparison *cell)
{
    return cell->differs > 0 ||
           (cell->count >= LEAST_SHIFTED_BANDS && 2 * abs(cell->shifted) > cell->count);
}

void band_table_forget(struct band_table *table, size_t channel)
{
    for (size_t i = 0; i < table->count; i++)
        table->bands[i].volts[channel] = NAN;
}

void band_table_drop_before(struct band_table *table, int64_t time_us)
{
    for (size_t at = table->count; at-- > 0;)
        if (table->bands[at].origin.time.us < time_us)
            remove_band(table, at);
}

/* Of two like bands of one outing the less noisy stays, since an outing's last band is often very
 * short. */
static void insert(struct band_table *table, const struct band *band)
{
    const size_t at = find_like(table, band);
    if (at < table->count) {
        const struct band *old = &table->bands[at];
        if (old->origin.time.us == band->origin.time.us && old->noise_v < band->noise_v)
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

bool band_table_add(struct band_table *table, const struct band *bands, size_t count,
                    bool changed[CELL_CHANNELS])
{
    struct comparison cells[CELL_CHANNELS] = {0};
    bool adds_something = false;
    for (size_t i = 0; i < count; i++) {
        const size_t at = find_like(table, &bands[i]);
        const struct band *old =
            at < table->count ? &table->bands[at] : find_near(table, &bands[i]);
        if (old)
            compare(old, &bands[i], cells);
        adds_something |=
            !old || old->load != bands[i].load || fabs(old->soc - bands[i].soc) > SOC_BAND_POINTS;
    }
    for (size_t channel = 0; channel < CELL_CHANNELS; channel++) {
        changed[channel] = has_changed(&cells[channel]);
        adds_something |= changed[channel];
        if (changed[channel])
            band_table_forget(table, channel);
    }
    for (size_t at = table->count; count && at-- > 0;) {
        const bool expired =
            llabs(bands->origin.time.us - table->bands[at].origin.time.us) > BAND_LIFE_US;
        if (expired || is_superseded(&table->bands[at], bands, count))
            remove_band(table, at);
        adds_something |= expired;
    }
    for (size_t i = 0; i < count; i++)
        insert(table, &bands[i]);
    return adds_something;
}

struct offset band_table_offset(const struct band_table *table, size_t channel, double from_soc)
{
    const struct band *newest = NULL;
    double count = 0;
    double volts = 0;
    double variance = 0;
    double sag_v = 0;
    for (const struct band *band = table->bands; band < table->bands + table->count; band++) {
        if (band->soc <= from_soc || isnan(band->volts[channel]))
            continue;
        newest = band;
        count++;
        volts += (double)band->volts[channel];
        variance += band->noise_v * band->noise_v;
        sag_v += band->slow_v + band->sag_v;
    }
    return (struct offset){ratio(volts, count),
                           ratio(hypot(sqrt(variance), SAG_SPREAD * sag_v), count), newest};
}
