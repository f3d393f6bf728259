/* Puts logs in time order, and gives each to the report of its car. */
#include "mievlog/run/jobs.h"

#include <stdlib.h>
#include <string.h>

/* Enough for the VIN to have come round, whatever made the log. */
#define GLANCE_US (2 * MINUTE)
/* Without a VIN, odometers further apart than this are of two cars. */
#define SAME_CAR_KM 1000.0

/* What the start of a log tells. */
struct glance {
    const struct log_file *file;
    const struct pipeline *pipeline;
    struct stamp start;
    char vin[TEXT_SIZE];
    double odometer_km;
};

struct survey_run {
    const struct context *context;
    const struct log_list *list;
    struct report *report;
    struct progress progress;
    uint64_t bytes_before;
    size_t failures;
};

static void note_start(void *context, const struct frame *frame, size_t slot)
{
    struct glance *glance = context;
    const struct pipeline *pipeline = glance->pipeline;
    const char *vin = car_text(&pipeline->car, pipeline->vin);
    (void)frame;
    (void)slot;
    if (pipeline->frames == 1)
        glance->start = pipeline->now;
    if (vin && !glance->vin[0])
        span_copy(span_of(vin), glance->vin, sizeof glance->vin);
    glance->odometer_km = or_else(glance->odometer_km, pipeline->model->now.odometer_km);
}

static bool wants_more(void *owner, uint64_t done, uint64_t total)
{
    const struct glance *glance = owner;
    (void)done;
    (void)total;
    return !glance->pipeline->frames || (!(glance->vin[0] && known(glance->odometer_km)) &&
                                         glance->pipeline->now.us - glance->start.us < GLANCE_US);
}

/* False if it is no log. A pipe cannot be read twice, and goes last. */
static bool take_glance(const struct context *context, const struct log_file *file,
                        struct glance *glance)
{
    struct pipeline pipeline;
    *glance = (struct glance){.file = file,
                              .pipeline = &pipeline,
                              .start = {.us = -NEVER, .kind = STAMP_NONE},
                              .odometer_km = UNKNOWN};
    struct reading_job job = {
        .context = context, .pipeline = &pipeline, .owner = glance, .on_progress = wants_more};
    pipeline_init(&pipeline, &context->pipeline);
    pipeline.output = (struct pipeline_output){.context = glance, .on_frame = note_start};
    const bool is_log = !file->regular || read_log(&job, file) != READ_NO_LOG;
    pipeline_free(&pipeline);
    glance->pipeline = NULL;
    return is_log;
}

/* Of two logs of one drive, the larger has more to tell. */
static int in_time_order(const void *left, const void *right)
{
    const struct glance *a = left;
    const struct glance *b = right;
    if (a->start.us != b->start.us)
        return a->start.us < b->start.us ? -1 : 1;
    return a->file->size != b->file->size ? (a->file->size > b->file->size ? -1 : 1)
                                          : strcmp(a->file->path, b->file->path);
}

static bool is_same_car(const struct car_report *car, const struct glance *glance)
{
    if (car->vin[0] && glance->vin[0])
        return strcmp(car->vin, glance->vin) == 0;
    return !(fabs(glance->odometer_km - car->odometer_km) > SAME_CAR_KM);
}

/* Brings the log's car to the front, which leaves the one logged last there. */
static struct car_report *find_car(struct survey_run *run, const struct glance *glance)
{
    const struct settings *settings = run->context->settings;
    struct report *report = run->report;
    size_t at = 0;
    while (at < report->car_count && !is_same_car(report->cars[at], glance))
        at++;
    if (at == report->car_count) {
        report->cars = must_grow(report->cars, report->car_count++, sizeof(struct car_report *));
        report->cars[at] =
            car_report_new(&run->context->pipeline, settings->html ? (size_t)settings->charts : 0);
    }
    struct car_report *car = report->cars[at];
    memmove(report->cars + 1, report->cars, at * sizeof(struct car_report *));
    return report->cars[0] = car;
}

static bool show_progress(void *owner, uint64_t done, uint64_t total)
{
    struct survey_run *run = owner;
    (void)total;
    progress_show(&run->progress, run->bytes_before + done, run->list->bytes, "read");
    return true;
}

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

static void take_log(struct survey_run *run, const struct glance *glance)
{
    struct report *report = run->report;
    const struct log_file *file = glance->file;
    struct car_report *car = find_car(run, glance);
    struct reading_job job = {.context = run->context,
                              .pipeline = &car->pipeline,
                              .owner = run,
                              .on_progress = show_progress};
    const uint64_t frames_before = car->pipeline.frames;
    health_name_log(car->pipeline.health, basename(log_name(file)));
    if (overlaps(car, glance)) {
        job.skip_until_us = car->pipeline.now.us;
        say(&report->remarks, "%s overlaps an earlier log; what they share is counted once.",
            basename(file->path));
    }
    if (read_log(&job, file) == READ_FAILED) {
        progress_clear(&run->progress);
        tell("%s", job.error.text);
        say(&report->remarks, "%s could not be read%s.", basename(log_name(file)),
            car->pipeline.frames > frames_before ? " to its end" : "");
        run->failures++;
    }
    run->bytes_before += file->size;
    if (!job.summary.tally.count[LINE_TAKEN])
        return;
    car_report_end_log(car);
    tally_add(&report->tally, &job.summary.tally);
    report->frames += car->pipeline.frames - frames_before;
    report->logs++;
}

static void take_logs(struct survey_run *run)
{
    struct glance *glances = must_alloc(run->list->count, sizeof *glances);
    size_t count = 0;
    for (size_t i = 0; i < run->list->count; i++) {
        if (take_glance(run->context, &run->list->files[i], &glances[count]))
            count++;
        else
            run->bytes_before += run->list->files[i].size;
    }
    qsort(glances, count, sizeof *glances, in_time_order);
    for (size_t i = 0; i < count && !(run->failures && run->context->settings->strict); i++)
        take_log(run, &glances[i]);
    progress_clear(&run->progress);
    free(glances);
}

size_t survey_logs(const struct context *context, const struct log_list *list,
                   struct report *report)
{
    struct survey_run run = {
        .context = context, .list = list, .report = report, .progress = progress_start()};
    take_logs(&run);
    for (size_t i = 0; i < report->car_count; i++) {
        car_report_finish(report->cars[i]);
        report->gaps += report->cars[i]->pipeline.model->gaps;
    }
    return run.failures;
}
