/* Points in time, and how they are written. */
#ifndef MIEVLOG_BASE_STAMP_H
#define MIEVLOG_BASE_STAMP_H

#include <stdbool.h>
#include <stdint.h>

#define MILLISECOND INT64_C(1000)
#define SECOND INT64_C(1000000)
#define MINUTE (60 * SECOND)
#define HOUR (60 * MINUTE)
#define DAY (24 * HOUR)
#define YEAR (8766 * HOUR)
/* The time of something that has not happened. It lies so far back that any age measured from it is
 * over every limit, yet subtracting it cannot overflow. */
#define NEVER (INT64_MIN / 4)
/* A silence longer than this counts as a gap in a log. */
#define GAP_US (30 * SECOND)

enum stamp_kind {
    STAMP_DATED,
    STAMP_RELATIVE, /* Counted from the start of a log that has no date. */
    STAMP_NONE,     /* The log has no times; `us` is at best an estimate. */
};

/* A stamp carries its offset from UTC, so that a local time is written as it was read, whatever
 * time zone the program runs in. */
struct stamp {
    int64_t us; /* Since 1970, UTC. */
    int32_t utc_offset_s;
    enum stamp_kind kind;
};

/* A calendar date and a time of day, without a time zone. */
struct civil {
    int year, month, day, hour, minute, second, us;
};

static inline double seconds_of(int64_t us)
{
    return (double)us / (double)SECOND;
}

static inline double years_of(int64_t us)
{
    return (double)us / (double)YEAR;
}

static inline int64_t us_of(double seconds)
{
    return (int64_t)(seconds * (double)SECOND + 0.5);
}

bool civil_valid(const struct civil *civil);
/* Microseconds since 1970, taking the fields as UTC. */
int64_t civil_to_us(const struct civil *civil);
struct civil stamp_to_civil(struct stamp stamp);

/* Converts times in the local time zone, and caches the last result. Start from zeros. */
struct zone {
    bool has_last;
    /* The local times have jumped as at a change of summer time, but this zone has none then. */
    bool missed_change;
    int64_t minute;
    struct stamp last;
};

struct stamp zone_from_utc(struct zone *zone, int64_t utc_us);
/* The change to winter time repeats an hour. A local time in that hour is taken as its first
 * occurrence, unless that would lie before the last time converted. */
struct stamp zone_from_local(struct zone *zone, int64_t local_us);

enum { STAMP_TEXT_SIZE = 23, STAMP_FILE_SIZE = 20 };

/* Both write STAMP_TEXT_SIZE characters and no terminator. */
char *put_iso_time(char *to, struct stamp stamp);
char *put_obdzero_time(char *to, struct stamp stamp, char mark);
/* yyyy_MM_dd_HH_mm_ss */
void stamp_file_name(struct stamp stamp, char name[STAMP_FILE_SIZE]);

#endif
