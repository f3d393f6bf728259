/* Each column's last known value, and whether it is stale. Rows and files never see these. */
#ifndef MIEVLOG_VIEW_LAST_VALUES_H
#define MIEVLOG_VIEW_LAST_VALUES_H

#include "mievlog/record/pipeline.h"

enum { COLUMN_LIMIT = SIGNAL_LIMIT + QUANTITIES };

struct last_values {
    double values[COLUMN_LIMIT];
    char texts[TEXT_SIGNAL_LIMIT][TEXT_SIZE];
    int64_t known_us[COLUMN_LIMIT]; /* When the pipeline last had a value. */
    bool kept[COLUMN_LIMIT];        /* The pipeline has none now. */
    bool stale[COLUMN_LIMIT];
    bool was_stale[COLUMN_LIMIT]; /* It was already stale when the car was last awake. */
    bool all_stale;               /* The car sleeps, the link is lost or the log has ended. */
    struct stamp heard;           /* When the car was last awake. */
    int64_t taken_us;
};

void last_values_init(struct last_values *last);
/* Copies the pipeline's known values, and keeps the old ones where it has none. */
void last_values_take(struct last_values *last, struct pipeline *pipeline);
/* Calls last_values_take for every half second of the frames' time. Without this, a fast replay
 * would be sampled too seldom to catch the values just before the car shuts down. */
void last_values_follow(struct last_values *last, struct pipeline *pipeline);
/* Sets `stale` and `all_stale`. */
void last_values_age(struct last_values *last, const struct pipeline *pipeline, int64_t now_us,
                     bool flowing);
/* A column's value, for comparing with others. It is UNKNOWN for NOT_FOUND, and for a reading that
 * is older than the rest, because that was taken at another load. */
double last_values_comparable(const struct last_values *last, int column);

#endif
