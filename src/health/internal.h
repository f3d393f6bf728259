/* What the files of health/ call in each other. */
#ifndef MIEVLOG_HEALTH_INTERNAL_H
#define MIEVLOG_HEALTH_INTERNAL_H

#include "mievlog/health/summary.h"

/* The share of a pack's charge between full and turtle mode. */
#define USABLE_SHARE (1 - TURTLE_SOC / 100)
/* A cell's mean voltage over a discharge. */
#define MEAN_CELL_V 3.85

static inline struct bounds scaled_bounds(struct bounds bounds, double by)
{
    return (struct bounds){by * bounds.value, by * bounds.low, by * bounds.high};
}

/* findings.c */
/* The subject's entry for that kind, cleared or not, or NULL. The fit's kinds share one entry. */
struct finding *find_finding(const struct history *history, size_t subject, enum finding_kind kind);
/* Adds or updates a finding. Its `times`, `since` and the start of its trend are filled in here. */
void record_finding(struct history *history, struct finding newer);
/* Removes a finding that another one replaces. Unlike clearing, this does not say that the cell has
 * changed. */
void withdraw_finding(struct history *history, struct finding *finding);
void clear_finding(struct finding *finding, struct stamp time);
/* Keeps a cell's figure, unless a recent one was more exact and `overrides` is false. */
void record_result(struct history *history, size_t channel, enum weakness weakness,
                   struct result result, bool overrides);

/* history.c. Forgets all that the outings before that one showed of the cells. */
void history_restart(struct history *history, unsigned outing);

/* band_findings.c */
void judge_bands(struct history *history);
/* Records or clears a cell's loss of capacity as CAP2 has measured it. */
void judge_measured_loss(struct history *history, size_t channel, const struct origin *origin,
                         double loss_percent);

/* resistance.c. Pools the outing's resistances with the history's, and fills in their tests. */
void judge_resistance(struct history *history, struct evidence *evidence);

/* fingerprint.c */
bool has_fingerprint(const struct life *life);
/* Adds the outing. If it returns true, `life->known` is the new pack's. */
bool fingerprint_shows_new_pack(struct life *life, const struct evidence *evidence);

/* changes.c. The first comes before the evidence is added, and the second after its stops. */
void look_for_changes(struct history *history, const struct evidence *evidence);
void look_for_other_capacity(struct history *history);
void note_checkup(struct history *history);
/* Clears a finding from the fit, and notes the repair. */
void clear_repaired(struct history *history, struct finding *finding);

/* limit.c */
/* A cell's usable charge as a share of a typical cell's. UNKNOWN if it is untested, or its reading
 * is faulty. */
double cell_usable_share(const struct history *history, size_t channel);
/* The cell's finding if that surely costs usable charge, else NULL. */
const struct finding *costly_finding(const struct history *history, size_t channel);
/* That of the cell which empties first, or NULL. */
const struct finding *limiting_finding(const struct history *history);

/* pack_capacity.c */
struct pack_capacity judge_capacity(const struct history *history);

/* ageing.c */
struct ageing judge_ageing(const struct history *history);

/* range.c. Fills in the range and the repairs, from the summary's `pack`. */
void work_out_range(struct summary *summary, const struct history *history,
                    const struct usage *usage);

#endif
