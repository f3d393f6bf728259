/* A trail is a list of steps, in each of which a log's odometer and SoC1 stay the same. To judge a
 * log, each of its steps in the shared time votes on whether another log had the same readings
 * then. One vote is not enough: a drive begins with the readings of the wait before it, and a copy
 * may have a garbled line. */
#include "mievlog/logset/trail.h"

#include <stdlib.h>

/* SoC1 moves in steps of 0.5. */
#define SOC_TOLERANCE 0.3
/* How far the clocks of two loggers in one car may differ. The first step gets less, because every
 * log begins with the readings with which the one before it ended. */
#define SKEW_US (2 * MINUTE)
#define FIRST_SKEW_US GAP_US
/* A lead of this many votes decides. */
enum { DECISIVE_LEAD = 8 };

struct trail_step {
    const struct log_file *file;
    int64_t from_us, to_us;
    double odometer_km, soc;
};

/* An unknown reading agrees with any. */
static bool agree(const struct trail_step *a, const struct trail_step *b)
{
    return !(fabs(a->odometer_km - b->odometer_km) > ODOMETER_ROUNDING_KM) &&
           !(fabs(a->soc - b->soc) > SOC_TOLERANCE);
}

/* Carries the step on up to `next`, if that follows without a gap. True if it then includes it. */
static bool extend(struct trail_step *step, const struct trail_step *next)
{
    if (step->file != next->file || next->from_us < step->to_us ||
        next->from_us - step->to_us > GAP_US)
        return false;
    step->to_us = next->from_us;
    if (!agree(step, next))
        return false;
    step->odometer_km = or_else(step->odometer_km, next->odometer_km);
    step->soc = or_else(step->soc, next->soc);
    return true;
}

void trail_follow(struct trail *trail, const struct pipeline *pipeline, const struct log_file *file)
{
    const struct mark *tick = &pipeline->model->tick;
    const struct trail_step step = {file, tick->time.us, tick->time.us, tick->odometer_km,
                                    tick->soc1};
    if (!pipeline->model->started || tick->time.kind != STAMP_DATED ||
        !known(or_else(step.odometer_km, step.soc)) ||
        (trail->count && extend(&trail->list[trail->count - 1], &step)))
        return;
    trail->list = must_grow(trail->list, trail->count, sizeof step);
    trail->list[trail->count++] = step;
}

struct comparison {
    const struct trail *others;
    const struct log_file *file;
    int64_t from_us, to_us;
    struct pipeline pipeline;
    struct trail own;
    size_t next_step;
    int votes, lead; /* The lead is of the votes for a copy. */
};

/* 1 if another log has the step's readings within `skew_us` of `us`. Else -1 if one has other
 * readings at that time, and 0 if none has any. */
static int vote(const struct trail *trail, const struct trail_step *step, int64_t us,
                int64_t skew_us)
{
    int result = 0;
    for (size_t i = trail->count; i-- > 0;) {
        const struct trail_step *other = &trail->list[i];
        if (us < other->from_us - skew_us || us > other->to_us + skew_us ||
            other->file == step->file)
            continue;
        if (agree(step, other))
            return 1;
        if (us >= other->from_us - FIRST_SKEW_US && us <= other->to_us)
            result = -1;
    }
    return result;
}

static void count_votes(struct comparison *comparison, size_t finished_steps)
{
    while (comparison->next_step < finished_steps && abs(comparison->lead) < DECISIVE_LEAD) {
        const struct trail_step *step = &comparison->own.list[comparison->next_step++];
        if (step->to_us < comparison->from_us || step->from_us > comparison->to_us)
            continue;
        const int64_t us =
            step->from_us > comparison->from_us ? step->from_us : comparison->from_us;
        const int result =
            vote(comparison->others, step, us, comparison->votes ? SKEW_US : FIRST_SKEW_US);
        comparison->votes += result != 0;
        comparison->lead += result;
    }
}

static void on_tick(void *context, const struct model *model)
{
    struct comparison *comparison = context;
    (void)model;
    trail_follow(&comparison->own, &comparison->pipeline, comparison->file);
    count_votes(comparison, comparison->own.count ? comparison->own.count - 1 : 0);
}

static bool is_undecided(void *owner, uint64_t done, uint64_t total)
{
    const struct comparison *comparison = owner;
    (void)done;
    (void)total;
    return abs(comparison->lead) < DECISIVE_LEAD &&
           comparison->pipeline.now.us <= comparison->to_us + ODOMETER_WAIT_US;
}

bool trail_is_contradicted(const struct trail *trail, const struct reading_job *job,
                           const struct log_file *file, int64_t from_us, int64_t to_us)
{
    if (!file->regular)
        return false;
    struct comparison comparison = {
        .others = trail, .file = file, .from_us = from_us, .to_us = to_us};
    struct pipeline_options options = job->pipeline->options;
    options.follow_health = false;
    pipeline_init(&comparison.pipeline, &options);
    comparison.pipeline.model->observer = (struct model_observer){&comparison, on_tick, NULL};
    read_log(&(struct reading_job){.context = job->context,
                                   .pipeline = &comparison.pipeline,
                                   .range_use = RANGE_IGNORED,
                                   .owner = &comparison,
                                   .on_progress = is_undecided},
             file);
    pipeline_finish(&comparison.pipeline);
    count_votes(&comparison, comparison.own.count);
    pipeline_free(&comparison.pipeline);
    free(comparison.own.list);
    return comparison.votes && comparison.lead <= 0;
}
