/* How the owner drives: what the logged trips have used, by the weather. */
#ifndef MIEVLOG_HEALTH_USAGE_H
#define MIEVLOG_HEALTH_USAGE_H

#include "mievlog/model/model.h"

/* The weather goes by the pack's temperature, which every car sends. Between these it is mild. */
#define COLD_CELSIUS 8.0
#define WARM_CELSIUS 16.0
/* Trips within this of each other had like weather. */
#define LIKE_CELSIUS 4.0
/* The least driving that gives a range. Less says too little of the owner's consumption. */
#define LEAST_RANGE_KM 5.0

/* One trip, or several together. */
struct driving {
    double km, ah, wh;
    double celsius; /* The pack's mean; UNKNOWN if it was not logged. */
};

struct usage {
    struct driving *trips; /* Oldest first; the last may be under way. */
    size_t trip_count;
    double last_start_s;  /* When the last began, in the model's counted time. */
    double car_wh_per_km; /* What the car's own range assumes, as last known. */
};

/* What a trip has used. A charge has negative Ah and Wh. */
struct driving driving_in(const struct episode *episode);

void usage_init(struct usage *usage);
void usage_free(struct usage *usage);
/* Call it at each of the model's ticks. */
void usage_follow(struct usage *usage, const struct model *model);
/* The latest 300 km of trips with the pack between two temperatures. */
struct driving usage_between(const struct usage *usage, double from_celsius, double to_celsius);
/* The same in weather like the last trip's. */
struct driving usage_lately(const struct usage *usage);

#endif
