/* Reads each car's logs into its report, on all cores.
 *
 * The logs are cut into stretches of a few, and each stretch is read from a fresh start. Where the
 * first log of a stretch turns out to carry on from the one before, that stretch is dropped and the
 * one before reads on. Neither the cuts nor that test depends on the cores, so the result does not.
 */
#include "glance.h"
#include "mievlog/run/jobs.h"
#include "workers.h"

#include <stdlib.h>
#include <string.h>

enum { LEAST_STRETCH = MANY_LOGS / 2, STRETCHES_AHEAD = 2 };

struct stretch {
    struct survey_run *run;
    size_t first, end; /* Among the glances. The end moves if it reads on. */
    struct car_report *car;
    struct report part; /* Its counts and remarks. */
    struct sentences failures;
    uint64_t bytes_done;
    bool done;
};

struct survey_run {
    const struct context *context;
    const struct log_list *list;
    struct glance *glances;
    struct stretch *stretches;
    size_t count, stretch_count, ahead;

    pthread_mutex_t lock; /* For all that follows. */
    pthread_cond_t moved;
    struct report *report;
    size_t head; /* The first stretch that is not in the report yet. */
    size_t failures;
    uint64_t bytes_done;
    struct progress progress;
};

/* A log that begins where the car was left is new, even if the clock has gone back since. */
static bool overlaps(const struct car_report *car, const struct glance *glance)
{
    const struct stamp end = car->pipeline.now;
    const bool follows_on =
        glance->odometer_km >= car->odometer_km &&
        glance->odometer_km > car->pipeline.model->journey.present.start.odometer_km;
    return car->logs && glance->start.kind == STAMP_DATED && end.kind == STAMP_DATED &&
           glance->start.us <= end.us && !follows_on;
}

static bool is_dropped(const struct stretch *stretch)
{
    const struct survey_run *run = stretch->run;
    const struct stretch *head = &run->stretches[run->head];
    return stretch < head || (stretch > head && head->end > stretch->first);
}

static bool show_progress(void *owner, uint64_t done, uint64_t total)
{
    struct stretch *stretch = owner;
    struct survey_run *run = stretch->run;
    (void)total;
    pthread_mutex_lock(&run->lock);
    run->bytes_done += done - stretch->bytes_done;
    stretch->bytes_done = done;
    progress_show(&run->progress, run->bytes_done, run->list->bytes, "read");
    const bool wanted = !is_dropped(stretch);
    pthread_mutex_unlock(&run->lock);
    return wanted;
}

static void take_log(struct stretch *stretch, const struct glance *glance)
{
    struct report *part = &stretch->part;
    struct car_report *car = stretch->car;
    const char *name = basename(log_name(glance->file));
    struct reading_job job = {.context = stretch->run->context,
                              .pipeline = &car->pipeline,
                              .owner = stretch,
                              .on_progress = show_progress};
    const uint64_t frames_before = car->pipeline.frames;
    stretch->bytes_done = 0;
    health_name_log(car->pipeline.health, name);
    if (overlaps(car, glance)) {
        job.skip_until_us = car->pipeline.now.us;
        say(&part->remarks, "%s overlaps an earlier log; what they share is counted once.", name);
    }
    if (read_log(&job, glance->file) == READ_FAILED) {
        say(&stretch->failures, "%s", job.error.text);
        say(&part->remarks, "%s could not be read%s.", name,
            job.summary.tally.count[LINE_TAKEN] ? " to its end" : "");
    } else if (job.summary.notes[0]) {
        say(&part->remarks, "%s: %s.", name, job.summary.notes);
    }
    if (!job.summary.tally.count[LINE_TAKEN])
        return;
    car_report_end_log(car);
    car->value_logs += glance->file->stands_in;
    tally_add(&part->tally, &job.summary.tally);
    part->frames += car->pipeline.frames - frames_before;
    part->logs++;
}

/* Whether a log may end a measurement, or an outing, that those before it began. */
static bool carries_on(const struct stretch *stretch, const struct glance *next)
{
    const struct survey_run *run = stretch->run;
    double lowest_soc = next->soc;
    for (const struct glance *later = next;
         later < run->glances + run->count && later->car == next->car &&
         later->start.us - next->start.us <= ANCHOR_LIFE_US;
         later++)
        lowest_soc = fmin(lowest_soc, later->least_soc);
    if (next->car != next[-1].car || !stretch->car->logs)
        return false;
    if (next->start.kind != STAMP_DATED)
        return true;
    /* The model has yet to see the last cycle, in which the odometer may have turned. */
    pipeline_idle(&stretch->car->pipeline, next->start.us);
    return model_carries_on(stretch->car->pipeline.model, next->start.us - OUTING_GAP_US, next->soc,
                            next->odometer_km, lowest_soc);
}

static void discard(struct stretch *stretch)
{
    car_report_free(stretch->car);
    free(stretch->part.remarks.list);
    free(stretch->failures.list);
}

/* The report of the head's car, which the head's evidence can go straight into. */
static struct car_report *car_of_head(struct survey_run *run)
{
    struct report *report = run->report;
    const size_t number = run->glances[run->stretches[run->head].first].car;
    if (number == report->car_count) {
        report->cars = must_grow(report->cars, report->car_count++, sizeof(struct car_report *));
        report->cars[number] = car_report_new(&run->context->pipeline, 0);
    }
    return report->cars[number];
}

static void merge_head(struct survey_run *run)
{
    struct stretch *head = &run->stretches[run->head];
    struct report *report = run->report;
    struct car_report *car = car_of_head(run);
    if (!(run->failures && run->context->settings->strict)) {
        car_report_absorb(car, head->car);
        tally_add(&report->tally, &head->part.tally);
        report->frames += head->part.frames;
        report->logs += head->part.logs;
        for (size_t i = 0; i < head->part.remarks.count; i++)
            say(&report->remarks, "%s", head->part.remarks.list[i]);
        for (size_t i = 0; i < head->failures.count; i++, run->failures++) {
            progress_clear(&run->progress);
            tell("%s", head->failures.list[i]);
        }
    }
    discard(head);
    for (run->head++; run->head < run->stretch_count && run->stretches[run->head].first < head->end;
         run->head++)
        if (run->stretches[run->head].done)
            discard(&run->stretches[run->head]);
}

/* Without the lock. True if the stretch must go on beyond its end. */
static bool take_next(struct stretch *stretch, size_t at)
{
    const struct survey_run *run = stretch->run;
    const struct settings *settings = run->context->settings;
    if (!stretch->car)
        stretch->car =
            car_report_new(&run->context->pipeline, settings->html ? (size_t)settings->charts : 0);
    if (!(stretch->failures.count && settings->strict))
        take_log(stretch, &run->glances[at]);
    if (at + 1 < stretch->end)
        return false;
    if (at + 1 < run->count && carries_on(stretch, &run->glances[at + 1]))
        return true;
    car_report_end_stretch(stretch->car);
    return false;
}

/* What waits to be merged takes memory, so only the head may get far. */
static bool wait_for_turn(const struct stretch *stretch, size_t reach)
{
    struct survey_run *run = stretch->run;
    while (stretch > &run->stretches[run->head] && reach > run->head + run->ahead &&
           !is_dropped(stretch))
        pthread_cond_wait(&run->moved, &run->lock);
    return !is_dropped(stretch);
}

static void read_stretch(void *context, size_t task)
{
    struct survey_run *run = context;
    struct stretch *stretch = &run->stretches[task];
    pthread_mutex_lock(&run->lock);
    for (size_t at = stretch->first, reach = task;
         at < stretch->end && wait_for_turn(stretch, reach); at++) {
        pthread_mutex_unlock(&run->lock);
        const bool reads_on = take_next(stretch, at);
        pthread_mutex_lock(&run->lock);
        if (reads_on) {
            reach++;
            stretch->end =
                reach + 1 < run->stretch_count ? run->stretches[reach + 1].first : run->count;
        }
        if (task == run->head)
            car_report_take_evidence(car_of_head(run), stretch->car);
        pthread_cond_broadcast(&run->moved);
    }
    stretch->done = !is_dropped(stretch);
    if (!stretch->done)
        discard(stretch);
    while (run->head < run->stretch_count && run->stretches[run->head].done)
        merge_head(run);
    pthread_cond_broadcast(&run->moved);
    pthread_mutex_unlock(&run->lock);
}

/* Before the fullest of the next few logs, since a charge that nobody logged ends every
 * measurement. */
static size_t next_cut(const struct survey_run *run, size_t first)
{
    const struct glance *glances = run->glances;
    size_t end = first + 1;
    size_t cut = first + LEAST_STRETCH;
    for (; end < run->count && glances[end].car == glances[first].car; end++) {
        if (end == first + 2 * (size_t)LEAST_STRETCH)
            return cut;
        if (end > cut && glances[end].soc > glances[cut].soc)
            cut = end;
    }
    return end;
}

size_t survey_logs(const struct context *context, const struct log_list *list,
                   struct report *report)
{
    struct survey_run run = {.context = context,
                             .list = list,
                             .lock = PTHREAD_MUTEX_INITIALIZER,
                             .moved = PTHREAD_COND_INITIALIZER,
                             .report = report,
                             .progress = progress_start()};
    struct passed_over passed = {0};
    char text[MESSAGE_SIZE];
    run.glances = glance_at_logs(context, list, &run.count, &passed);
    run.stretches = must_alloc(run.count + 1, sizeof *run.stretches);
    for (size_t first = 0; first < run.count; first = run.stretches[run.stretch_count++].end)
        run.stretches[run.stretch_count] =
            (struct stretch){.run = &run, .first = first, .end = next_cut(&run, first)};
    run.ahead = STRETCHES_AHEAD * count_workers(context->settings, run.stretch_count);
    share_out(context->settings, run.stretch_count, read_stretch, &run);
    progress_clear(&run.progress);
    if (describe_passed_over(&passed, text, sizeof text)) {
        say(&report->remarks, "P%s.", text + 1);
        if (!report->logs || context->settings->json || context->settings->html)
            tell("%s", text);
    }
    for (size_t i = 0; i < report->car_count; i++) {
        report->cars[i]->battery.miles =
            context->settings->units == UNITS_MILES && !context->settings->json;
        car_report_finish(report->cars[i]);
        report->gaps += report->cars[i]->pipeline.model->gaps;
    }
    free(run.stretches);
    free(run.glances);
    return run.failures;
}
