/* What the files of the event detector share: the last samples of the pack, and its state. */
#ifndef MIEVLOG_HEALTH_EVENT_DETECTOR_H
#define MIEVLOG_HEALTH_EVENT_DETECTOR_H

#include "mievlog/health/events.h"

/* 40 s or more: a failed charge is detected 20 s after its start, and needs AROUND_US before. */
enum { SAMPLES = 80 };

/* Frame 373's lowest cell and a cell's own reading are taken for the same within this. They are
 * not measured at quite the same moment. */
#define SAME_READING_V 0.05

/* Of two readings that are about the same, the one that names its cell counts as the lower. */
static inline double rank_volts(size_t cell, double volts)
{
    return volts + (cell == CHANNEL_LOWEST ? SAME_READING_V : 0);
}

/* In frame 373, a lowest cell under this is a failed reading. Like FLOOR_V, but safe from a float's
 * rounding. */
#define FAILED_LOWEST_V (FLOOR_V - 0.002)

/* What was heard within SAMPLE_US. Every figure is NaN if it was not. */
struct sample {
    struct stamp time;
    float cells[CELL_SLOTS];  /* Each cell's lowest valid reading. */
    float low_v, high_v;      /* Over all cells' readings; infinite if there were none. */
    uint8_t invalid[MODULES]; /* A bit for each cell that had an invalid reading. */
    bool has_invalid;
    /* From the frame 373 with the lowest cell. Without one, the mean and the current are older. */
    float lowest_v, mean_v, amps;
    float soc;
};

/* A ring of the samples since the last gap. */
struct samples {
    struct sample ring[SAMPLES];
    size_t count; /* Including those that have been overwritten. */
};

/* Current for this long is a charge that did begin. */
#define BEGUN_S 5.0
/* The car can heat or cool its cabin from the mains, which leaves nothing for the pack. */
#define CLIMATE_W 300.0

/* One stay at a charger. It lasts through the car's sleep, until the log shows that it is over. */
struct charge_attempt {
    bool open, rapid, has_gap;
    bool lapsed;              /* At the last tick, no signal showed a supply. */
    uint64_t first_serial;    /* No event before this one is of this attempt. */
    struct observation start; /* Of the present wait for current. */
    double odometer_km, soc;  /* As first known. */
    double waited_s, flowed_s, absent_s;
    int64_t began_us;
    int64_t supply_us; /* When a signal last showed a supply. */
    unsigned stops;    /* How many short charges it has had. */
    struct observation first_stop;
};

/* The present or last stretch of charging current. */
struct charge_run {
    /* RUN_STOPPED: it was short, and whether the supply stayed is not yet known. */
    enum { RUN_RESTING, RUN_FLOWING, RUN_STOPPED } state;
    int64_t began_us;
    bool began_unseen;             /* It was under way at the end of a gap. */
    double resting_soc, first_soc; /* As last known before it, and first known during it. */
    struct observation stop;
    /* Of a stop: the supply was still there when the car was last heard, and the car has slept. */
    bool has_supply, has_slept;
};

/* The battery unit and the dongle each measure the 12 V supply. */
enum { METER_BMU, METER_DONGLE, METERS };
enum { METER_SIGNALS = 2 };

struct supply_watch {
    struct meter {
        int signals[METER_SIGNALS];
        int64_t heard_us, low_since_us; /* The second is NEVER unless its last reading was low. */
    } meters[METERS];
    struct observation start; /* Of the time in which some meter has read low. */
};

struct event_detector {
    const struct model *model;
    /* By message: the cells that it carries. */
    struct carried {
        size_t count;
        struct carried_cell {
            uint16_t signal, slot;
        } cells[CELL_SLOTS];
    } * carried;
    int turtle_signal, mains_signal, charging_signal, rapid_signal;
    char log[LOG_NAME_SIZE];
    struct event_list found;
    bool lacks_points; /* Some event may still be waiting for its points. */

    struct samples samples;
    struct sample *sample; /* The newest, which takes the readings from `from_us` on. */
    int64_t from_us;
    size_t judged;         /* How many of the samples have been. */
    int64_t pack_until_us; /* Until when the last 373 is valid; NEVER if it was junk. */
    int64_t good_cells_us; /* When a judged sample last held a valid cell. */
    unsigned cells;        /* In series. */
    int64_t tick_us, unlit_us;
    struct charge_attempt attempt;
    struct charge_run run;
    struct supply_watch supply;
};

/* samples.c */
/* The sample with this index, counted from the last gap. NULL if the ring does not hold it. */
const struct sample *sample_at(const struct samples *samples, size_t index);
static inline bool was_invalid(const struct sample *sample, size_t slot)
{
    return sample->invalid[slot / MODULE_CELLS] >> slot % MODULE_CELLS & 1;
}
/* A cell's reading in the sample, or with CHANNEL_LOWEST that of frame 373. */
double sample_volts(const struct sample *sample, size_t cell);
struct observation sample_observation(const struct sample *sample, size_t cell);
/* Whether most cells read nonsense in this sample or next to it. */
bool is_amid_junk(const struct samples *samples, size_t index, bool awake);
/* The lowest valid reading from `from_us` on. It names no cell unless one is clearly the lowest. */
struct observation lowest_since(const struct samples *samples, int64_t from_us);
void take_points(const struct samples *samples, struct event *event);

/* event_list.c */
/* The event that this would repeat, or NULL. */
struct event *find_repeated(struct event_detector *detector, enum event_kind kind,
                            const struct observation *at);
/* Adds an event, or extends the one that it repeats. NULL if the car is not one that has such
 * events. */
struct event *note_event(struct event_detector *detector, enum event_kind kind,
                         const struct observation *at);
void withdraw_events(struct event_list *events, enum event_kind kind, uint64_t from_serial);

/* cell_events.c: finds the dips and dropouts in one sample. */
void judge_sample(struct event_detector *detector, size_t index);
/* failed_charges.c: `seconds` is the time since the last tick, or UNKNOWN after a gap. */
void watch_charger(struct event_detector *detector, struct stamp time, double seconds);
/* Whether the pack is short of full. */
bool has_room(const struct model *model);
/* stopped_charges.c: call it after watch_charger. */
void watch_stops(struct event_detector *detector, struct stamp time, bool after_gap);
/* low_supply.c */
void supply_watch_init(struct supply_watch *watch, const struct table *table);
void watch_supply(struct event_detector *detector, struct stamp time);

#endif
