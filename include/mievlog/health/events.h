/* Events: moments at which something went wrong. An event says what was read, and when.
 * Unlike a finding, it does not say what is wrong. One detector serves the report and the live
 * warnings. */
#ifndef MIEVLOG_HEALTH_EVENTS_H
#define MIEVLOG_HEALTH_EVENTS_H

#include <string.h>

#include "mievlog/health/bands.h"
#include "mievlog/health/evidence.h"
#include "mievlog/model/model.h"

enum event_kind {
    EVENT_LOW_12V,
    EVENT_DIP,
    EVENT_DROPOUT,
    EVENT_TURTLE,
    EVENT_CHARGE_STOPPED,
    EVENT_CHARGE_FAILED,
    EVENT_KINDS
};

struct event_traits {
    int urgency;      /* The higher comes first, where there is not room for all. */
    bool is_of_cell;  /* It is one cell's, so several can go on at once. */
    bool doubts_pack; /* The pack may be at fault, whatever its tests say. */
    bool lasts;       /* It is a danger or a nuisance for as long as it repeats. */
};

extern const struct event_traits event_traits[EVENT_KINDS];

/* Whether such a pack can have such an event. */
bool event_applies(enum event_kind kind, enum pack_variant variant);

/* The newest of each kind are kept, so that a flood of one kind does not push out the others. */
enum { EVENTS_OF_A_KIND = 50, MOST_EVENTS = EVENT_KINDS * EVENTS_OF_A_KIND };
/* Repeats within this time of each other are one event. */
#define EVENT_REPEAT_US MINUTE

/* The 12 V supply of a car that is driven is low under this. */
#define LOW_DRIVING_SUPPLY_V 11.5
/* A cell dips if it reads under LOW_CELL_V, or is suddenly over DIP_V under the others. The car
 * stops at 2.75 V. DIP_V lies between two of a reading's 5 mV steps. */
#define LOW_CELL_V 3.0
#define DIP_V 0.302
/* Readings are gathered into samples of this length, in which the car sends every cell once. */
#define SAMPLE_US (500 * MILLISECOND)
/* An event keeps the samples from this long before it to this long after. */
#define AROUND_US (15 * SECOND)
enum { AROUND_POINTS = 2 * AROUND_US / SAMPLE_US + 1 };

/* What was read at one time. Any figure may be UNKNOWN. */
struct observation {
    struct stamp time;
    size_t cell;     /* A slot, or CHANNEL_LOWEST if no cell can be named. */
    double volts;    /* The cell's, or the lowest of a low 12 V supply. */
    double median_v; /* The pack's mean cell stands in, where few cells were read. */
    double amps, soc;
};

struct event {
    enum event_kind kind;
    uint64_t serial;       /* From 1, in the order of detection. */
    struct origin origin;  /* Of its start. */
    struct stamp until;    /* Of its last repeat. */
    struct observation at; /* A dip's lowest reading; otherwise the start. */
    bool repeated;         /* More than one reading showed it. */
    bool already_lit;      /* Of the turtle lamp: the log does not show it come on. */
    bool rapid;            /* Of a failed or stopped charge: it was on CHAdeMO. */
    unsigned stops;        /* Of a stopped charge: how often. */

    bool has_points; /* False until the time around `at` has passed. */
    size_t point_count;
    struct event_point {
        float seconds, lowest_v, median_v, amps;
    } points[AROUND_POINTS];
};

/* Start from zeros. */
struct event_list {
    struct event list[MOST_EVENTS];
    size_t count;
    uint64_t last_serial;
    struct observation sound_supply; /* The last good 12 V reading in a drive; 0 V if none. */
    bool overflowed;                 /* Older events have been dropped. */
};

/* Under this the whole pack is low: nearly empty, or cold and under load. */
#define LOW_PACK_V 3.6

/* Whether a dip was the cell's own. The lower the pack, the further apart its sound cells lie. */
static inline bool stands_out(const struct observation *at)
{
    const double usual_v = DIP_V + fmax(LOW_PACK_V - at->median_v, 0);
    return !(at->volts < LOW_CELL_V && at->median_v - at->volts <= usual_v);
}

/* Whether the event's times can be compared with this log's. Undated logs each have their own. */
static inline bool shares_clock(const struct event *event, const char *log)
{
    return event->origin.time.kind == STAMP_DATED || strcmp(event->origin.log, log) == 0;
}

struct event_detector;

struct event_detector *events_new(const struct model *model);
void events_free(struct event_detector *detector);
/* Names the log that the next frames come from. */
void events_name_log(struct event_detector *detector, const char *name);
/* Whether events_hear_cells wants the message with this index in the table. */
bool events_reads(const struct event_detector *detector, size_t message);

/* Call these as messages are decoded, and the last after each tick of the model. */
void events_hear_current(struct event_detector *detector, const struct stamp *time);
void events_hear_cells(struct event_detector *detector, size_t message, const struct stamp *time);
void events_tick(struct event_detector *detector, const struct stamp *time);
/* For a caller that has just set the car's readings itself, instead of events_hear_cells. */
void events_hear_logged_cells(struct event_detector *detector, const struct stamp *time);
/* A cell's reading is judged up to a second late, by what came after it. These say that nothing
 * comes before `now_us`, and that nothing more comes at all. */
void events_idle(struct event_detector *detector, int64_t now_us);
void events_finish(struct event_detector *detector);

/* In the order of detection. A failed charge is taken back if a charge follows after all. */
const struct event_list *events_so_far(const struct event_detector *detector);

#endif
