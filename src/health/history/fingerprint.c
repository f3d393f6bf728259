/* Tells one pack from another by how its cells' resistances differ. Each module's median is taken
 * out, since a module shares its temperature and its moment of reading, and so is each letter's,
 * since a letter shares its CAN id and its place among the links. Ranks are compared, so that a few
 * failing or replaced cells make no new pack. */
#include "../internal.h"

/* The least correlation that shows the same pack. Different packs correlate by 0 +- 0.11. */
#define SAME_PACK_CORRELATION 0.45
/* A lower correlation shows another pack only if it is this far under what the noise of both would
 * allow. Thirds of the real drive, whose cells are nearly alike, give only 0.62 to 0.83. */
#define CLEAR_SHORTFALL 0.45
/* Outings that show neither are pooled. After this many, they are taken to be of the same pack. */
enum { MOST_UNMATCHED = 6 };
/* Older outings keep this share of their weight at each new one, so that slow drift is followed. */
#define KEPT_WEIGHT 0.5
/* Cells differ in how their resistance follows the temperature: by this much for each degree. */
#define PERCENT_PER_DEGREE 0.2
/* A cell counts as no further off than this many times the median, as it does in a rank. */
#define OUTLIER_FACTOR 4.0
/* The fewest cells that two fingerprints must share to be compared. */
enum { LEAST_COMPARED = 60 };

static void take_out_median(double percent[CELL_SLOTS], size_t first, size_t step, size_t count)
{
    double values[MODULES];
    for (size_t i = 0; i < count; i++)
        values[i] = percent[first + i * step];
    const double middle = median(values, count);
    for (size_t i = 0; i < count; i++)
        percent[first + i * step] -= middle;
}

static void merge(struct fingerprint *into, const struct fingerprint *newer)
{
    into->celsius = newer->celsius;
    into->since = into->since.outing ? into->since : newer->since;
    for (size_t slot = 0; slot < CELL_SLOTS; slot++) {
        into->weight[slot] = KEPT_WEIGHT * into->weight[slot] + newer->weight[slot];
        if (newer->weight[slot] > 0)
            into->percent[slot] += (newer->percent[slot] - into->percent[slot]) *
                                   newer->weight[slot] / into->weight[slot];
    }
}

static struct fingerprint fingerprint_of(const struct evidence *evidence)
{
    struct fingerprint print = {.since = evidence->origin, .celsius = evidence->celsius};
    for (size_t slot = 0; slot < CELL_SLOTS; slot++)
        print.percent[slot] = evidence->excess[slot].value;
    for (size_t module = 0; module < MODULES; module++)
        take_out_median(print.percent, module * MODULE_CELLS, 1, MODULE_CELLS);
    for (size_t letter = 0; letter < MODULE_CELLS; letter++)
        take_out_median(print.percent, letter, MODULE_CELLS, MODULES);
    for (size_t slot = 0; slot < CELL_SLOTS; slot++) {
        const bool tested = known(print.percent[slot] + evidence->excess[slot].error);
        print.weight[slot] = tested ? pow(evidence->excess[slot].error, -2) : 0;
        print.percent[slot] = tested ? print.percent[slot] : 0;
    }
    return print;
}

/* The share of a fingerprint's variance that is not noise, and would not change over `degrees`.
 * UNKNOWN if it is empty. */
static double reliability(const struct fingerprint *print, double degrees)
{
    double sizes[CELL_SLOTS];
    double variances[CELL_SLOTS];
    double count = 0;
    double squares = 0;
    for (size_t slot = 0; slot < CELL_SLOTS; slot++) {
        sizes[slot] = print->weight[slot] > 0 ? fabs(print->percent[slot]) : UNKNOWN;
        variances[slot] = ratio(1, print->weight[slot]);
    }
    const double most = OUTLIER_FACTOR * median(sizes, CELL_SLOTS);
    for (size_t slot = 0; slot < CELL_SLOTS; slot++) {
        count += print->weight[slot] > 0;
        squares += pow(fmin(fabs(print->percent[slot]), most), 2);
    }
    const double variance = ratio(squares, count);
    return clamp(ratio(variance - median(variances, CELL_SLOTS),
                       variance + pow(PERCENT_PER_DEGREE * degrees, 2) / 2),
                 0, 1);
}

/* The rank, from the middle, of one cell among those in `slots`. */
static double rank_of(const struct fingerprint *print, size_t slot, const size_t *slots,
                      size_t count)
{
    int rank = 0;
    for (size_t i = 0; i < count; i++)
        rank += (print->percent[slot] > print->percent[slots[i]]) -
                (print->percent[slot] < print->percent[slots[i]]);
    return rank;
}

/* Spearman's; UNKNOWN if the two have too few cells in common. */
static double correlation(const struct fingerprint *a, const struct fingerprint *b)
{
    size_t slots[CELL_SLOTS];
    size_t count = 0;
    double a_a = 0;
    double a_b = 0;
    double b_b = 0;
    for (size_t slot = 0; slot < CELL_SLOTS; slot++)
        if (a->weight[slot] > 0 && b->weight[slot] > 0)
            slots[count++] = slot;
    for (size_t i = 0; i < count; i++) {
        const double in_a = rank_of(a, slots[i], slots, count);
        const double in_b = rank_of(b, slots[i], slots, count);
        a_a += in_a * in_a;
        a_b += in_a * in_b;
        b_b += in_b * in_b;
    }
    return count >= LEAST_COMPARED ? ratio(a_b, sqrt(a_a * b_b)) : UNKNOWN;
}

bool has_fingerprint(const struct life *life)
{
    return known(reliability(&life->known, 0));
}

bool fingerprint_shows_new_pack(struct life *life, const struct evidence *evidence)
{
    const struct fingerprint print = fingerprint_of(evidence);
    if (!known(reliability(&print, 0)))
        return false;
    merge(&life->unmatched, &print);
    const double degrees = or_else(life->known.celsius - print.celsius, 0);
    const double found = correlation(&life->known, &life->unmatched);
    const double expected =
        sqrt(reliability(&life->known, degrees) * reliability(&life->unmatched, degrees));
    const bool is_new = found < SAME_PACK_CORRELATION && found < expected - CLEAR_SHORTFALL;
    if (found < SAME_PACK_CORRELATION && !is_new && ++life->unmatched_count < MOST_UNMATCHED)
        return false;
    if (found >= SAME_PACK_CORRELATION)
        life->matched = print.since.outing;
    if (is_new)
        life->known = life->unmatched;
    else
        merge(&life->known, &life->unmatched);
    life->unmatched = (struct fingerprint){0};
    life->unmatched_count = 0;
    return is_new;
}
