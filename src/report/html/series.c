/* Collects the traces of a chart in a fixed size. When the buckets are full, neighbours are merged,
 * and each then covers twice the time. */
#include "mievlog/report/report.h"

static const struct bucket empty = {NAN, NAN};

void series_init(struct series *series, int64_t start_us)
{
    series->start_us = start_us;
    series->bucket_us = SECOND / 4;
    for (size_t i = 0; i < SERIES_BUCKETS; i++)
        for (size_t trace = 0; trace < TRACES; trace++)
            series->buckets[i][trace] = empty;
}

static struct bucket merged(struct bucket a, struct bucket b)
{
    return (struct bucket){fminf(a.low, b.low), fmaxf(a.high, b.high)};
}

static void halve(struct series *series)
{
    for (size_t i = 0; i < SERIES_BUCKETS; i++)
        for (size_t trace = 0; trace < TRACES; trace++)
            series->buckets[i][trace] =
                2 * i < SERIES_BUCKETS
                    ? merged(series->buckets[2 * i][trace], series->buckets[2 * i + 1][trace])
                    : empty;
    series->bucket_us *= 2;
}

void series_add(struct series *series, int64_t time_us, enum trace trace, double value)
{
    if (time_us < series->start_us)
        return;
    while (time_us - series->start_us >= series->bucket_us * SERIES_BUCKETS)
        halve(series);
    struct bucket *bucket =
        &series->buckets[(time_us - series->start_us) / series->bucket_us][trace];
    *bucket = merged(*bucket, (struct bucket){(float)value, (float)value});
}
