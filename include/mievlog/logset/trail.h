/* The odometer and the charge level over the logs that have been read. They tell a copy of a log
 * from another log to which a wrong clock has given the same times. */
#ifndef MIEVLOG_LOGSET_TRAIL_H
#define MIEVLOG_LOGSET_TRAIL_H

#include "mievlog/logset/logs.h"

/* Start from zeros, and free the list. */
struct trail {
    struct trail_step *list;
    size_t count;
};

/* Notes the pipeline's present readings as those of `file`. Once a second is often enough. */
void trail_follow(struct trail *trail, const struct pipeline *pipeline,
                  const struct log_file *file);
/* Whether `file` shows the car doing something else between these times than the trail's other logs
 * do. It reads the file once more, but only as far as it must. A pipe contradicts nothing. */
bool trail_is_contradicted(const struct trail *trail, const struct reading_job *job,
                           const struct log_file *file, int64_t from_us, int64_t to_us);

#endif
