/* The times that --from and --to choose. They are in the logs' own clock, without a time zone. */
#ifndef MIEVLOG_SETTINGS_TIME_RANGE_H
#define MIEVLOG_SETTINGS_TIME_RANGE_H

#include "mievlog/base/error.h"
#include "mievlog/base/stamp.h"

struct time_range {
    bool is_set;
    int64_t from_us, to_us; /* Both ends are included. */
};

/* Either text may be NULL. */
bool time_range_parse(const char *from, const char *to, struct time_range *range,
                      struct error *error);

static inline int64_t local_us(const struct stamp *time)
{
    return time->us + time->utc_offset_s * SECOND;
}

static inline bool is_before_range(const struct time_range *range, const struct stamp *time)
{
    return range->is_set && local_us(time) < range->from_us;
}

static inline bool is_after_range(const struct time_range *range, const struct stamp *time)
{
    return range->is_set && local_us(time) > range->to_us;
}

static inline bool is_in_range(const struct time_range *range, const struct stamp *time)
{
    return !is_before_range(range, time) && !is_after_range(range, time);
}

#endif
