/* The report command: reads each car's logs into its report, in time order.
 *
 * Logs can interleave. When the log being read reaches a gap in which another log begins, the other
 * is read first, by a recursive call, while the outer log waits. If the inner log in turn has a gap
 * in which the outer one resumes, the rest of the inner log is postponed: later it is opened again,
 * and the frames already read are skipped. Where two logs cover the same time, only the one that is
 * read first counts, unless their readings show that a wrong clock has put them there. */
#include "mievlog/batch/jobs.h"
#include "mievlog/logset/log_index.h"
#include "mievlog/logset/trail.h"
#include "periods.h"

#include <ctype.h>
#include <stdlib.h>

/* The most logs that are open at once, since each holds its buffers. Any others are read later. */
enum { MOST_OPEN = 6 };

struct report_job {
    const struct context *context;
    const struct log_list *list;
    struct report *report;
    struct log_entry *next, *end; /* The present car's logs that have not been begun. */
    struct car_report *car;
    const struct folder_settings *last_folder; /* Those that the last car was read with. */
    double odometer_scale;
    struct periods covered; /* The times that this car's logs have covered so far. */
    struct trail trail;
    struct remarks remarks;
    unsigned open_logs;
    int64_t waiting_us; /* The time at which the waiting outer log resumes, or INT64_MAX. */
    size_t failures;
    uint64_t bytes_done;
    struct progress progress;
};

struct open_log {
    struct report_job *job;
    const struct log_file *file;
    const char *name;
    struct reading_job reading;
    struct period present; /* Its frames since the last gap; empty before the first. */
    /* Its earlier periods. They are kept apart from `covered`, because a log whose clock was set
     * back may repeat its own times. */
    struct periods earlier;
    struct period other; /* Of the periods of other logs, the next that has not ended. */
    /* What it has turned out to be on reaching a time that is already covered. */
    enum { SHARES_NO_TIME, IS_COPY, IS_MISDATED } overlap;
    bool is_misdated;      /* As the index has found. */
    int64_t followed_us;   /* When the trail last took its readings. */
    int64_t last_us;       /* Of its last frame, or NEVER. */
    uint64_t frames_met;   /* Since the file was last opened. */
    uint64_t taken_before; /* Frames that were used before it was postponed. */
    int64_t postponed_us;  /* The time of its postponed rest, or NEVER. */
    uint64_t bytes_done;
};

static const struct period no_period = {NEVER, NEVER};

static void take_log(struct report_job *job, struct log_entry entry);

static bool has_next(const struct report_job *job)
{
    return job->next < job->end && !(job->failures && job->context->settings->strict);
}

static void end_period(struct open_log *log)
{
    if (log->present.from_us != NEVER)
        periods_add(&log->earlier, log->present);
    log->present = no_period;
}

static void add_to_covered(struct open_log *log)
{
    end_period(log);
    for (size_t i = 0; i < log->earlier.count; i++)
        periods_add(&log->job->covered, log->earlier.list[i]);
    log->earlier.count = 0;
}

/* Whether the next log should be read in this gap. One that begins before the gap does not qualify
 * if it is a log of values, which holds less than one of frames, or if its odometer shows that it
 * is really of a later time. */
static bool belongs_in_gap(const struct report_job *job, int64_t from_us, int64_t to_us)
{
    const struct log_entry *next = job->next;
    if (!has_next(job) || job->open_logs >= MOST_OPEN || next->start.kind != STAMP_DATED ||
        next->start.us >= to_us)
        return false;
    const double ahead_km = next->odometer_km * job->odometer_scale - job->car->odometer_km;
    return next->start.us > from_us ||
           !(next->file->values_only || ahead_km > ODOMETER_ROUNDING_KM);
}

// NOLINTNEXTLINE(misc-no-recursion): MOST_OPEN bounds it.
static void cross_gap(struct open_log *log, int64_t to_us)
{
    struct report_job *job = log->job;
    const int64_t from_us = log->present.to_us;
    const int64_t waiting_us = job->waiting_us;
    const bool moves_on = from_us != NEVER && to_us > from_us;
    end_period(log);
    /* Postpone the rest if the waiting log resumes within this gap. That is needless if the time at
     * which it resumes is already covered, as when this log is a copy of it. */
    if (moves_on && to_us > waiting_us &&
        periods_from(&log->earlier, waiting_us).from_us > waiting_us &&
        periods_from(&job->covered, waiting_us).from_us > waiting_us) {
        log->postponed_us = to_us;
        return;
    }
    while (moves_on && belongs_in_gap(job, from_us, to_us)) {
        add_to_covered(log);
        job->waiting_us = to_us;
        take_log(job, *job->next++);
        job->waiting_us = waiting_us;
        car_report_name_log(job->car, log->name);
    }
    log->present.from_us = to_us;
    log->other = no_period;
}

/* Whether this time has been counted from another log of the same drive or stay. */
static bool is_repeat(struct open_log *log, int64_t us)
{
    const struct report_job *job = log->job;
    if (us > log->other.to_us)
        log->other = periods_from(&job->covered, us);
    if (us < log->other.from_us)
        return false;
    if (log->overlap == SHARES_NO_TIME)
        log->overlap =
            trail_is_contradicted(&job->trail, &log->reading, log->file, us, log->other.to_us)
                ? IS_MISDATED
                : IS_COPY;
    return log->overlap == IS_COPY;
}

static bool wants_dated_time(struct open_log *log, int64_t us)
{
    if (log->postponed_us != NEVER || ++log->frames_met <= log->taken_before)
        return false;
    if (llabs(us - log->present.to_us) > GAP_US)
        cross_gap(log, us);
    if (log->postponed_us != NEVER)
        return false;
    log->present = (struct period){us < log->present.from_us ? us : log->present.from_us,
                                   us > log->present.to_us ? us : log->present.to_us};
    if (is_repeat(log, us))
        return false;
    if (llabs(us - log->followed_us) >= SECOND) {
        log->followed_us = us;
        trail_follow(&log->job->trail, log->reading.pipeline, log->file);
    }
    return true;
}

static bool wants_time(void *owner, const struct stamp *time)
{
    struct open_log *log = owner;
    if (time->kind == STAMP_NONE)
        return true;
    const bool wanted = time->kind != STAMP_DATED || wants_dated_time(log, time->us);
    if (llabs(time->us - log->last_us) > GAP_US && log->last_us != NEVER && wanted)
        log->job->report->gaps_in_logs++;
    log->last_us = time->us;
    return wanted;
}

static bool show_progress(void *owner, uint64_t done, uint64_t total)
{
    struct open_log *log = owner;
    struct report_job *job = log->job;
    (void)total;
    job->bytes_done += done - log->bytes_done;
    log->bytes_done = done;
    progress_show(&job->progress, job->bytes_done, job->list->bytes, "read");
    return log->postponed_us == NEVER;
}

static void note_result(struct report_job *job, const struct open_log *log, enum read_result result)
{
    const struct reading_job *reading = &log->reading;
    struct sentences *remarks = &job->report->remarks;
    remarks_add(
        &job->remarks,
        reading->remarks |
            (log->overlap == IS_MISDATED || log->is_misdated ? 1U << REMARK_CLOCK_WRONG : 0),
        log->name);
    warn_of_unused_start(reading, log->file);
    if (log->overlap == IS_COPY)
        add_sentence(remarks, "%s overlaps an earlier log; what they share is counted once.",
                     log->name);
    if (result == READ_FAILED) {
        job->failures++;
        progress_clear(&job->progress);
        log_info("%s", reading->error.text);
        add_sentence(remarks, "%s could not be read%s.", log->name,
                     reading->summary.tally.count[LINE_TAKEN] ? " to its end" : "");
    } else if (reading->summary.notes[0]) {
        add_sentence(remarks, "%s: %s.", log->name, reading->summary.notes);
    }
}

/* Puts the rest of a log back among those that are still to be read. */
static void postpone(struct report_job *job, const struct open_log *log, struct log_entry entry)
{
    struct log_entry *at = --job->next;
    entry.start.us = log->postponed_us;
    entry.odometer_km = UNKNOWN;
    entry.frames_taken = log->frames_met - 1;
    for (; at + 1 < job->end && at[1].start.us < entry.start.us; at++)
        at[0] = at[1];
    *at = entry;
    job->bytes_done -= log->bytes_done;
}

// NOLINTNEXTLINE(misc-no-recursion): MOST_OPEN bounds it.
static void take_log(struct report_job *job, struct log_entry entry)
{
    struct car_report *car = job->car;
    struct open_log log = {.job = job,
                           .file = entry.file,
                           .name = basename(log_name(entry.file)),
                           .present = no_period,
                           .is_misdated = entry.is_misdated,
                           .followed_us = NEVER,
                           .last_us = NEVER,
                           .taken_before = entry.frames_taken,
                           .postponed_us = NEVER};
    const struct tally *tally = &log.reading.summary.tally;
    log.reading = (struct reading_job){.context = job->context,
                                       .pipeline = &car->pipeline,
                                       .range_use = RANGE_OF_INPUT,
                                       .for_report = true,
                                       .owner = &log,
                                       .wants_time = wants_time,
                                       .on_progress = show_progress};
    if (entry.file->clock.unsynchronised)
        begin_unsynchronised_log(&car->pipeline);
    car_report_name_log(car, log.name);
    job->open_logs++;
    const enum read_result result = read_log(&log.reading, entry.file);
    job->open_logs--;
    if (tally->count[LINE_TAKEN]) /* A log that is left out covers no time. */
        add_to_covered(&log);
    free(log.earlier.list);
    if (log.postponed_us != NEVER) {
        postpone(job, &log, entry);
        return;
    }
    if (result == READ_DONE && log.reading.is_outside_range) {
        const enum stamp_kind times = log.reading.summary.times;
        if (times == STAMP_NONE || (times != STAMP_DATED && !job->context->settings->start))
            remarks_add(&job->remarks, 1U << REMARK_UNDATED, log.name);
        return;
    }
    note_result(job, &log, result);
    if (!tally->count[LINE_TAKEN])
        return;
    car_report_end_log(car);
    if (entry.file->values_only)
        car->value_logs++;
    tally_add(&job->report->tally, tally);
    job->report->logs++;
}

/* All of a car's logs are read with one folder's settings: the newest that has an OBDZero.ini, or
 * else the newest that says anything. */
static const struct log_file *log_with_settings(const struct report_job *job)
{
    const struct log_file *best = job->next->file;
    for (const struct log_entry *entry = job->next; entry < job->end; entry++) {
        const struct folder_settings *folder = entry->file->folder;
        if (folder && (!best->folder || folder->has_ini || !best->folder->has_ini))
            best = entry->file;
    }
    return best;
}

static void take_car(struct report_job *job)
{
    const struct settings *settings = job->context->settings;
    struct report *report = job->report;
    const struct log_file *file = log_with_settings(job);
    const size_t logs_before = report->logs;
    char text[MESSAGE_SIZE];
    if (file->folder && file->folder != job->last_folder &&
        describe_folder_settings(file->folder, text, sizeof text))
        add_sentence(&report->remarks, "%s.", text);
    job->odometer_scale = odometer_scale(job->context, file);
    job->last_folder = file->folder;
    job->car = car_report_new(options_for_log(job->context, file),
                              settings->html ? (size_t)settings->charts : 0);
    job->car->battery.miles = settings->units == UNITS_MILES && !settings->json;
    job->covered.count = job->trail.count = 0;
    job->waiting_us = INT64_MAX;
    while (has_next(job))
        take_log(job, *job->next++);
    car_report_finish(job->car);
    if (settings->range.is_set && report->logs == logs_before) {
        car_report_free(job->car);
        return;
    }
    report->frames += job->car->pipeline.frames;
    report->gaps += job->car->pipeline.model->gaps;
    report->cars = must_grow(report->cars, report->car_count, sizeof(struct car_report *));
    report->cars[report->car_count++] = job->car;
}

static void add_remarks(const struct report_job *job)
{
    const struct settings *settings = job->context->settings;
    char text[MESSAGE_SIZE];
    for (enum remark kind = 0; kind < REMARK_KINDS; kind++) {
        if (!describe_remark(&job->remarks, kind, text, sizeof text))
            continue;
        if (!job->report->logs ||
            (kind == REMARK_PASSED_OVER && (settings->json || settings->html)))
            log_info("%s", text);
        text[0] = (char)toupper(text[0]);
        add_sentence(&job->report->remarks, "%s.", text);
    }
}

size_t report_on_logs(const struct context *context, const struct log_list *list,
                      struct report *report)
{
    struct report_job job = {.context = context,
                             .list = list,
                             .report = report,
                             .remarks = list->remarks,
                             .progress = progress_start()};
    size_t count;
    struct log_entry *entries = index_logs(context, list, &count, &job.remarks);
    for (job.end = entries; job.end < entries + count;) {
        job.next = job.end;
        while (job.end < entries + count && job.end->car == job.next->car)
            job.end++;
        take_car(&job);
    }
    progress_clear(&job.progress);
    add_remarks(&job);
    free(job.trail.list);
    free(job.covered.list);
    free(entries);
    return job.failures;
}
