/* Measures the typical cell's capacity from everyday logs: the charge counted between two stops,
 * over the difference in charge level that the voltage shows at them.
 *
 * A stop is up to 20 s in which the car stands and little current flows: a start, a red light, an
 * arrival or a slow charge. A run is a chain of logs in which no charge went uncounted. */
#ifndef MIEVLOG_HEALTH_MEASUREMENT_H
#define MIEVLOG_HEALTH_MEASUREMENT_H

#include "mievlog/health/bands.h"

/* What a figure rests on. */
enum basis {
    BASIS_LOG, /* The cells' readings in ordinary logs. */
    BASIS_CAP1,
    BASIS_CAP2,
    BASIS_STOPS,
    BASIS_CAR_COUNT, /* One stop, and the charge used since full as the car counted it. */
    BASIS_CAR,       /* The car's own capacity figure. */
    BASIS_NONE
};

/* A figure with more error than this share is no measurement. */
#define MOST_ERROR 0.15

/* Measurements are pooled over this time, and only then are they recent. */
#define RECENT_MEASUREMENT_US (60 * DAY)

/* Measurements are of like quality if their errors are within this factor. Those that differ more
 * rest on other parts of the voltage curve, and have another bias. */
#define LIKE_QUALITY_FACTOR 1.5

struct stop {
    struct stamp time;
    unsigned outing;
    unsigned run;               /* From 1; 0 if there is no stop. */
    double count_ah, counted_h; /* The model's totals. */
    double used_ah;             /* Since full, by the car's figures. */
    double soc;                 /* The typical cell's, by its voltage. */
    /* Standard errors of `soc`. The second has a sign, and cancels between stops with like sag. */
    double error, sag_error;
};

struct measurement {
    enum basis basis;
    struct origin since; /* Its first stop. The log may be unnamed. */
    struct stamp time;   /* Its last. */
    unsigned run;
    double ah;    /* UNKNOWN if there is no measurement. */
    double error; /* One standard error, as a share. */
};

static const struct measurement no_measurement = {
    .basis = BASIS_NONE, .ah = UNKNOWN, .error = UNKNOWN};

/* Whether they are over two joint errors apart. False if either is unknown. */
static inline bool measurements_differ(const struct measurement *a, const struct measurement *b)
{
    return fabs(log(a->ah / b->ah)) > 2 * hypot(a->error, b->error);
}

/* Start from zeros. */
struct measurements {
    struct measurement *list; /* Oldest first. */
    size_t count;
    size_t first;                 /* Those before this one are of an earlier pack. */
    size_t first_trusted;         /* Those before this one may be, since the gauge has jumped. */
    struct stop stops[SOC_BANDS]; /* The best at each charge level. */
};

/* `zero_amps` is what the current sensor adds to every reading. */
void measurements_add_stop(struct measurements *measurements, const struct stop *stop,
                           double zero_amps);
void measurements_add(struct measurements *measurements, struct measurement measurement);
/* The recent measurements from `first` to before `end` as one: those by the car's count, or all the
 * others. It has the basis and the times of the most exact. */
struct measurement measurements_pool(const struct measurements *measurements, size_t first,
                                     size_t end, bool by_car_count, int64_t now_us);

#endif
