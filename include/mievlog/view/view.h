/* The view is the present as plain data: values with their age, the state of the link, the warning
 * line and the battery's assessment. An output may copy it to a thread of its own. */
#ifndef MIEVLOG_VIEW_VIEW_H
#define MIEVLOG_VIEW_VIEW_H

#include "mievlog/bus/session.h"
#include "mievlog/record/alerts.h"
#include "mievlog/report/health_page.h"
#include "mievlog/view/figures.h"
#include "mievlog/view/last_values.h"

enum { SHOWN_FRAMES = 256, DIALOGUE_LINES = 128, PAST_WARNINGS = 16, NOTE_SIZE = 240 };

enum activity { ACTIVITY_DRIVING, ACTIVITY_CHARGING, ACTIVITY_PARKED, ACTIVITY_ASLEEP, ACTIVITIES };

extern const char *const activity_names[ACTIVITIES];

/* What the source of the frames says of itself. */
struct source_status {
    enum link_state link;
    const char *name;      /* A constant: the state in a word or two. */
    int64_t now_us;        /* On the frames' clock. */
    int64_t correction_us; /* Added to the frames' clock, it gives the true time. */
    uint64_t frames;
    bool ended; /* No more frames will come. */
};

struct shown_frame {
    struct frame frame;
    size_t message_index;
    int64_t changed_us[FRAME_BYTES];
};

struct past_warning {
    struct stamp time; /* When it was last raised. */
    unsigned count;
    char text[NOTE_SIZE];
};

struct view {
    /* The only member that is filled in if no output shows the present. */
    struct source_status source;
    struct stamp time; /* Of the last frame. */
    double frames_per_s;
    enum activity activity; /* ACTIVITIES if it is unknown. */
    char recording[NOTE_SIZE], warning[NOTE_SIZE];
    struct past_warning past_warnings[PAST_WARNINGS]; /* The newest first, each text once. */
    size_t past_warning_count;
    struct last_values last;
    double age_s; /* Since the car was last heard awake; UNKNOWN if it never was. */

    struct screen_figure figures[FIGURES];
    bool limited;       /* The range and speed allow for what `health.limit` says. */
    const char *advice; /* A constant: a caution about the suggested speed, or empty. */
    struct charge_view charge;
    struct cells_view cells;

    bool nmc;
    struct health_page health;
    int cell_signals[CELL_SLOTS];      /* NOT_FOUND where the car has no cell. */
    unsigned cell_numbers[CELL_SLOTS]; /* 0 while the size of the pack is unknown. */
    int balancing_signals[CELL_SLOTS], sensor_signals[SENSOR_SLOTS];
    struct capacity capacity;
    int64_t rest_us;

    struct shown_frame frames[SHOWN_FRAMES]; /* In order of id. */
    size_t frame_count;
    char dialogue[DIALOGUE_LINES][NOTE_SIZE]; /* A ring buffer. */
    size_t dialogue_count;

    /* The rest is for the functions below. First, each message's place in `frames`, from 1. */
    uint16_t place_of_message[MESSAGE_LIMIT + CAN_IDS];
    char noted_warning[NOTE_SIZE];
    int64_t warned_us, counted_us, tick_us; /* On the frames' clock. */
    int64_t taken_us, assessed_us;          /* On the monotonic clock. */
    uint64_t counted_frames;
};

/* To be freed. */
struct view *view_new(const struct table *table, const struct columns *columns);
/* Call it before the pipeline decodes the frame. */
void view_add_frame(struct view *view, struct pipeline *pipeline, const struct frame *frame,
                    size_t message_index);
void view_add_note(struct view *view, struct stamp time, const char *text, bool warning);
/* Adds to the warnings' history. view_add_note does that itself. */
void view_add_past_warning(struct view *view, struct stamp time, const char *text);
/* Fills in all that follows from `source` and the pipeline. An `error` that is not empty takes the
 * warning line. */
void view_update(struct view *view, struct pipeline *pipeline, const struct alerts *alerts,
                 const char *error, bool miles);

static inline bool view_is_live(const struct view *view)
{
    return view->source.link == STATE_LIVE;
}

#endif
