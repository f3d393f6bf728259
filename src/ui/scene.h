/* All that the pages show, as one block that can be copied between threads. */
#ifndef MIEVLOG_UI_SCENE_H
#define MIEVLOG_UI_SCENE_H

#include "last_values.h"

#include "mievlog/report/health_page.h"
#include "mievlog/ui/dashboard.h"

#include <stdatomic.h>

enum { SHOWN_FRAMES = 256, DIALOGUE_LINES = 128, NOTE_SIZE = 240 };

struct shown_frame {
    struct frame frame;
    size_t slot;
    int64_t changed_us[FRAME_BYTES];
};

struct scene {
    struct stamp time;
    int64_t now_us;
    struct last_values last;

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

    char state[32], recording[NOTE_SIZE], warning[NOTE_SIZE];
    bool flowing;
    double frames_per_s;
};

/* The feeding thread changes `working`, and copies it to `shown` whenever the lock is free. The
 * drawing thread reads `shown` under the lock, and passes the user's input back in the atomic
 * members. */
struct feed {
    struct scene working, shown;
    pthread_mutex_t lock;
    /* The index in scene.frames plus one, or 0 if the slot is not listed. */
    uint16_t place_of_slot[MESSAGE_LIMIT + CAN_IDS];
    char warning[NOTE_SIZE];
    int64_t warned_us, counted_us;
    uint64_t counted_frames;
    unsigned publications;

    _Atomic double typed_km, speed;
    atomic_bool paused, miles;
};

/* The feed is the first member of struct dashboard, which only dashboard.c can see. */
static inline struct feed *dashboard_feed(struct dashboard *dashboard)
{
    return (struct feed *)dashboard;
}

void feed_init(struct feed *feed, const struct table *table, double speed);

#endif
