/* Finds the cell that limits the pack. A cell is blamed only if it has less usable charge than its
 * neighbours: a new one that was fitted a little low still has more. */
#include "../internal.h"

/* A cell costs range only if it surely has less than this share of the typical usable charge. */
#define LIMITING_SHARE 0.97

double cell_usable_share(const struct history *history, size_t channel)
{
    const struct finding *finding = history_fitted(history, channel);
    if (!history_believes(history, channel))
        return UNKNOWN;
    if (finding)
        return 1 - finding->severity.value / 100;
    return usable_share(history->results[channel][WEAK_CAPACITY].test.figure / 100,
                        or_else(history->results[channel][WEAK_LOW].test.figure, 0));
}

const struct finding *costly_finding(const struct history *history, size_t channel)
{
    const struct finding *finding = history_fitted(history, channel);
    return finding && finding->severity.value - finding->severity.error > 100 - 100 * LIMITING_SHARE
               ? finding
               : NULL;
}

const struct finding *limiting_finding(const struct history *history)
{
    size_t worst = CHANNEL_LOWEST;
    double least = 1;
    for (size_t slot = 0; slot < CELL_SLOTS; slot++) {
        const double share = cell_usable_share(history, slot);
        worst = share < least ? slot : worst;
        least = fmin(least, share);
    }
    const struct finding *finding = costly_finding(history, worst);
    return finding ? finding : costly_finding(history, CHANNEL_LOWEST);
}
