/* The trip, energy and battery model. It takes its time from the frames and does no I/O.
 *
 * It works at three rates, none of which depends on when records are written: an instant (the
 * frames that share a timestamp), a step (an instant in which current was heard), and a tick
 * (a step at least 200 ms after the last tick). */
#ifndef MIEVLOG_MODEL_MODEL_H
#define MIEVLOG_MODEL_MODEL_H

#include "mievlog/model/capacity.h"
#include "mievlog/model/charge_time.h"
#include "mievlog/model/ledger.h"
#include "mievlog/model/resistance_fit.h"

struct model;

struct model_observer {
    void *context;
    void (*on_tick)(void *context, const struct model *model);
    void (*on_episode)(void *context, const struct episode *episode, double pack_mohm);
};

/* The mean current and voltage of one instant. */
struct step {
    struct stamp time;
    double amps, volts;
};

struct rest {
    int64_t length_us;
    /* Set after a gap, until the car's figures show whether the battery rested during it. */
    bool gap_unjudged;
    /* The length of the rest if the gap was one (negative if time ran back), and when the gap
     * ended. */
    int64_t if_rested_us, gap_end_us;
    double soc1_before, odometer_before_km;
    /* Switching the car on to read the cells draws enough to end a rest. So a rest during a gap
     * still counts, with length `credit_us`, until `credit_until_us`. */
    int64_t credit_us, credit_until_us;
};

enum unit_doubt { ODOMETER_LOOKS_MILES = 1, ODOMETER_LOOKS_KM = 2, RANGE_LOOKS_MILES = 4 };

/* The values at the start of a trip's check for miles, and its result as unit_doubt bits. */
struct unit_check {
    bool started;
    double km, wh, odometer_km, range_km;
    unsigned doubts;
};

struct model {
    struct model_settings settings;
    struct model_observer observer;
    struct car *car;
    const struct pack *pack;
    struct input_map map;
    struct ocv ocv;
    int amps_signal;

    struct {
        double amps, volts;
        unsigned count;
    } instant;

    bool started, interrupted;
    struct step step;
    double lowest_w, highest_w; /* Since the last tick. */
    struct totals totals;
    struct mark tick;
    struct inputs now; /* At the last tick. */
    double celsius;    /* The pack's. */
    int64_t celsius_us;
    uint64_t gaps;
    /* What the current sensor read while no current could flow. */
    double idle_as, idle_s;

    struct rest rest;
    struct power power;
    struct ledger_bases bases;
    /* The NMC ledger as saved, or as it was before a gap, until nmc_resume has used it. */
    struct nmc_reading nmc_before;
    struct journey journey;
    struct charge_time charge_time;
    struct capacity capacity;
    struct fit trip_fit;
    double trip_mohm; /* Of the last trip that gave a resistance. */
    /* Cell readings older than this are used already, or from before the rest. */
    int64_t rested_us;
    struct unit_check units;
    double charger_at_km; /* On the scale of totals.km. */
    double odometer_base_km, first_odometer_km;
    double last_soc1, last_odometer_km;
};

/* Whether the table has the signals that the model cannot do without. */
bool model_fits(const struct table *table);
void model_init(struct model *model, struct car *car, const struct pack *pack,
                const struct model_settings *settings);

/* Puts a gap of unknown length before the next step, which ends any trip or charge. */
void model_interrupt(struct model *model);

/* Call model_hear_current whenever current is decoded, and model_end_instant before time moves on.
 * The latter returns whether it has brought `model->now` up to date. */
void model_hear_current(struct model *model);
bool model_end_instant(struct model *model, struct stamp time);
void model_finish(struct model *model);

void model_set_distance(struct model *model, double km);
struct ledger_view model_ledger_view(const struct model *model, const struct inputs *now);
/* The NMC ledger, to be saved for a later run. Its charge is UNKNOWN if the cells are not NMC, or
 * if it is not yet known. */
struct nmc_reading model_nmc_reading(const struct model *model);
/* How long the battery has rested, as far as a capacity reading is concerned. */
int64_t model_rest_us(const struct model *model);
/* The pack's resistance: from the present trip if that gives one, else from the last trip that
 * did. */
double model_pack_mohm(const struct model *model);
/* What the current sensor reads at no current. UNKNOWN until the contactors have been seen open. */
double model_zero_amps(const struct model *model);
/* The same if it is small enough to be the sensor's offset, and else 0. */
double model_offset_amps(const struct model *model);
/* One sentence for each of `model->units.doubts`. */
const char *unit_doubt_text(enum unit_doubt doubt);

#endif
