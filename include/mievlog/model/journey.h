/* Divides a log into episodes, which are trips and charges, and follows a slow charge through the
 * charger's two pauses. */
#ifndef MIEVLOG_MODEL_JOURNEY_H
#define MIEVLOG_MODEL_JOURNEY_H

#include "mievlog/model/inputs.h"

/* How long to wait for SoC1 and the odometer after a gap or at the start. A dongle that listens to
 * a few ids at a time has heard both by then. */
#define ODOMETER_WAIT_US (10 * SECOND)

/* The least speed and charging current that count: above the noise of their sensors. */
#define MOVING_KMH 1.0
#define CHARGING_A (-0.5)

/* The integral of a power that not every log has, and the time for which it was heard. */
struct power_sum {
    double wh, heard_s;
};

/* Integrals since the start. None of them runs across a gap. */
struct totals {
    double ah, wh, regen_wh, km;
    double model_ah, model_wh, wind_ah;
    struct power_sum climate, mains;
    double celsius_s, celsius_known_s;
    double counted_s, gap_s;
};

/* The model's state at one moment. */
struct mark {
    struct stamp time;
    struct totals totals;
    double soc1, odometer_km;
};

/* EPISODE_CHARGE is a charge whose source is not known. */
enum episode_kind { EPISODE_NONE, EPISODE_TRIP, EPISODE_AC, EPISODE_CHADEMO, EPISODE_CHARGE };

struct episode {
    enum episode_kind kind;
    struct mark start, end;
};

static inline bool episode_is_charge(const struct episode *episode)
{
    return episode->kind != EPISODE_NONE && episode->kind != EPISODE_TRIP;
}

/* The values at one end of a slow charge. */
struct charge_end {
    double capacity_ah, remaining_ah, volts, soc1, bmu_capacity_ah, bmu_remaining_ah;
};

struct pause {
    double minutes, volts, ah, soc1;
};

struct slow_charge {
    struct charge_end start, latest;
    struct pause pauses[2];
    struct pause before; /* The values when current last flowed. */
    size_t pause_count;
    int64_t flowing_us;
};

struct journey {
    struct episode present; /* Its end is the last sign of activity. */
    struct mark last;
    /* After a gap, until the car's figures show whether `present` goes on. Meanwhile `last` is the
     * first mark after the gap. */
    bool gap_unjudged;
    struct slow_charge slow;
    /* For a log that has only the pack's frames. */
    struct mark before_inflow; /* The last without charging current, or the first after a gap. */
    int64_t inflow_us;         /* When the current last charged the pack. */
    int64_t traction_us;       /* When the current was last more than a house draws. */
};

void journey_init(struct journey *journey);
/* Both return true if an episode has just ended that is long enough to report. It is then in
 * `ended`. */
bool journey_update(struct journey *journey, const struct inputs *now, const struct mark *mark,
                    double ledger_ah, struct episode *ended);
bool journey_close(struct journey *journey, struct episode *ended);

/* The capacity implied by the counted Ah and the change in SoC1; UNKNOWN across a gap, or unless
 * that change is over 15 points. The car works SoC1 out from the same current and its own capacity
 * figure, so this checks our counting and not the battery. */
double episode_capacity_ah(const struct episode *episode);
/* The capacity implied by the Ah and SoC1 at the charger's two pauses. */
double slow_charge_capacity_ah(const struct slow_charge *slow);

#endif
