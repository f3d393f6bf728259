/* decode -o: turns each log into a set of OBDZero's files, on several threads. A set is named by a
 * time stamp, and written under hidden names. Finished sets are synced and renamed in groups. A
 * set that is already there is compared with its log instead. */
#include "mievlog/batch/jobs.h"

#include "conversion_batch.h"
#include "mievlog/app/file_outputs.h"
#include "mievlog/app/parallel.h"
#include "mievlog/base/clock.h"
#include "set_comparison.h"

#include <signal.h>
#include <stdlib.h>
#include <unistd.h>

/* A group of finished sets is renamed once it is this old or this large, so that one sync of the
 * disk serves them all. */
#define WAITING_US (2 * SECOND)
enum { MOST_WAITING = 256 };

struct conversion {
    struct batch *batch;
    const struct log_file *file;
    struct output_set target;
    bool in_place;
    struct reading_job job;
    struct pipeline pipeline;
    struct pivot pivot;
    struct atomic_file atomics[FILE_KINDS];
    struct file_outputs set;
    struct set_comparison comparison;
    bool has_old_clock; /* The set that is there predates a change of the log's clock. */
    /* SET_KEPT holds the log already. SET_RETIMED needs it read with another correction. */
    enum { SET_WAITING, SET_OPEN, SET_KEPT, SET_RETIMED, SET_FAILED } state;
    struct error error;
    uint64_t bytes_done, frames_written;
    int64_t end_us; /* The latest local time of a frame or a record. */
};

static bool open_output(struct conversion *conversion, struct atomic_file *atomic, const char *name)
{
    const struct batch *batch = conversion->batch;
    const struct settings *settings = batch->context->settings;
    char *path = must_format("%s/%s", settings->output, name);
    const bool opened = check_output(path, settings, &batch->list->inputs, &conversion->error) &&
                        make_folder(settings->output, &conversion->error) &&
                        atomic_file_open(atomic, path, settings->force, &conversion->error);
    free(path);
    return opened;
}

/* A log that is itself a file of the set is left as it is, and the rest are made around it. */
static bool open_in_set(struct conversion *conversion, struct atomic_file *atomic, const char *name)
{
    const struct settings *settings = conversion->batch->context->settings;
    char *path = must_format("%s/%s", settings->output, name);
    bool opened = true;
    if (!is_file(path, &conversion->target.input))
        opened = open_output(conversion, atomic, name);
    else if (settings->mask_vin)
        opened = fail(&conversion->error, "%s would keep its VIN; choose another folder", path);
    free(path);
    return opened;
}

static bool create_files(struct conversion *conversion, struct sink *sinks[FILE_KINDS])
{
    const struct context *context = conversion->batch->context;
    for (enum file_kind kind = 0; kind < FILE_KINDS; kind++) {
        const struct output_set *target = &conversion->target;
        const bool is_info = kind == FILE_INFO;
        const bool compressed =
            is_info ? output_set_compresses_info(target) : context->settings->compress;
        char name[FILE_NAME_SIZE];
        file_name(kind, target->stamp, compressed, name);
        if ((is_info ? output_set_needs_info(target) : context_wants_file(context, kind, false)) &&
            !open_in_set(conversion, &conversion->atomics[kind], name))
            return false;
        sinks[kind] = conversion->atomics[kind].path ? &conversion->atomics[kind].sink : NULL;
        if (sinks[kind] && compressed)
            atomic_file_compress(&conversion->atomics[kind]);
    }
    return true;
}

/* If all of the set's files exist, the first of them that is not the log itself is compared.
 * Otherwise this is FILE_KINDS. */
static enum file_kind first_to_compare(const struct conversion *conversion)
{
    const struct context *context = conversion->batch->context;
    const struct settings *settings = context->settings;
    enum file_kind first = FILE_KINDS;
    bool complete = !settings->force && !(settings->mask_vin && conversion->in_place);
    for (enum file_kind kind = FILE_KINDS; complete && kind-- > 0;) {
        if (!context_wants_file(context, kind, false))
            continue;
        char *path = output_set_path(&conversion->target, kind, settings->compress);
        complete = file_id_of(path, -1).text[0];
        first = is_file(path, &conversion->target.input) ? first : kind;
        free(path);
    }
    return complete ? first : FILE_KINDS;
}

static bool compare_files(struct conversion *conversion, struct sink *sinks[FILE_KINDS])
{
    const struct settings *settings = conversion->batch->context->settings;
    const enum file_kind first = first_to_compare(conversion);
    if (first == FILE_KINDS)
        return false;
    char *path = output_set_path(&conversion->target, first, settings->compress);
    const bool opened = set_comparison_open(&conversion->comparison, path, first);
    const struct output_set *target = &conversion->target;
    conversion->comparison.start_is_enough =
        !settings->mask_vin && target->match != MATCH_DOUBTFUL &&
        (has_mark(path, target->mark) || (target->match == MATCH_SAME && first == FILE_PID));
    conversion->has_old_clock =
        opened && target->match != MATCH_DOUBTFUL && output_set_needs_info(target);
    sinks[first] = opened ? &conversion->comparison.sink : NULL;
    free(path);
    return opened;
}

/* Only the log whose turn it is uses `taken`, so the lock is not held while logs are read. A set
 * that may be another log's stays free for that log, unless it is written. */
static void choose_set(struct conversion *conversion, struct stamp time)
{
    struct batch *batch = conversion->batch;
    struct output_set *target = &conversion->target;
    output_set_find(target, &conversion->job, time);
    pthread_mutex_lock(&batch->lock);
    batch_wait_for_turn(batch, conversion->file);
    pthread_mutex_unlock(&batch->lock);
    output_set_choose(target, &batch->taken, &conversion->job, time);
    const bool stays_free =
        target->match == MATCH_LONGER ||
        (target->match == MATCH_DOUBTFUL && first_to_compare(conversion) != FILE_KINDS);
    pthread_mutex_lock(&batch->lock);
    if (!stays_free)
        name_map_add(&batch->taken, target->stamp, 0);
    batch_end_turn(batch, conversion->file);
    pthread_mutex_unlock(&batch->lock);
}

static bool open_set(struct conversion *conversion, struct stamp time)
{
    const struct context *context = conversion->batch->context;
    const struct reader_summary *summary =
        conversion->job.reader ? reader_summary(conversion->job.reader) : &conversion->job.summary;
    struct sink *sinks[FILE_KINDS] = {NULL};
    if (!compare_files(conversion, sinks) && !create_files(conversion, sinks))
        return false;
    struct sink *info = sinks[FILE_INFO];
    if (info && output_set_copy_info(&conversion->target, info))
        sinks[FILE_INFO] = NULL; /* It has its heading. */
    file_outputs_open(&conversion->set, context, sinks, context_decimal(context, summary->decimal),
                      summary->times == STAMP_NONE);
    conversion->set.obdzero.sinks[FILE_INFO] = info;
    if (info)
        output_set_note_clock(&conversion->target, &conversion->set.obdzero, time);
    return true;
}

static void begin_set(struct conversion *conversion, struct stamp time)
{
    const struct output_set *target = &conversion->target;
    if (target->match == MATCH_NONE)
        choose_set(conversion, time);
    if (target->match == MATCH_LONGER || target->match == MATCH_COPY)
        conversion->state = SET_KEPT;
    else if (target->correction_us != conversion->job.correction_us)
        conversion->state = SET_RETIMED;
    else
        conversion->state = open_set(conversion, time) ? SET_OPEN : SET_FAILED;
}

/* Opens the set at the first frame or record, whose time may be needed for its name. */
static bool ensure_set_open(struct conversion *conversion, const struct stamp *time)
{
    if (conversion->state == SET_WAITING)
        begin_set(conversion, *time);
    if (local_us(time) > conversion->end_us)
        conversion->end_us = local_us(time);
    return conversion->state == SET_OPEN;
}

static void write_frame(void *context, const struct frame *frame, size_t message_index)
{
    struct conversion *conversion = context;
    conversion->frames_written++;
    if (ensure_set_open(conversion, &frame->time))
        obdzero_write_frame(&conversion->set.obdzero, frame, message_index);
}

static void write_record(void *context, const struct record *record)
{
    struct conversion *conversion = context;
    if (ensure_set_open(conversion, &record->time))
        file_outputs_write_record(&conversion->set, record);
}

static bool before_read(void *owner, uint64_t done, uint64_t total)
{
    struct conversion *conversion = owner;
    struct batch *batch = conversion->batch;
    char what[64];
    bool goes_on = conversion->state != SET_FAILED && conversion->state != SET_RETIMED &&
                   conversion->comparison.result == SET_UNDECIDED;
    (void)total;
    for (size_t kind = 0; kind < FILE_KINDS; kind++)
        goes_on &= !conversion->atomics[kind].sink.error;
    pthread_mutex_lock(&batch->lock);
    batch->bytes_done += done - conversion->bytes_done;
    conversion->bytes_done = done;
    text_format(what, sizeof what, "converted, file %zu of %zu", batch->begun, batch->list->count);
    progress_show(&batch->progress, batch->bytes_done, batch->list->bytes, what);
    pthread_mutex_unlock(&batch->lock);
    return goes_on && !interruption();
}

static bool claim_name(struct conversion *conversion, const char *name)
{
    struct batch *batch = conversion->batch;
    pthread_mutex_lock(&batch->lock);
    batch_wait_for_turn(batch, conversion->file);
    const bool claimed = name_map_add(&batch->taken, name, 0);
    pthread_mutex_unlock(&batch->lock);
    return claimed || fail(&conversion->error, "%s: %s comes from another log; rename one of them",
                           log_name(conversion->file), name);
}

/* An input of decoded values gives one file, with a column for each value, instead of a set. */
static bool write_pivot_file(struct conversion *conversion)
{
    const struct context *context = conversion->batch->context;
    struct span stem = span_of(basename(log_name(conversion->file)));
    span_eat_end(&stem, ".gz");
    span_eat_end(&stem, ".txt");
    char *name = must_format("%.*s.%s", (int)stem.size, stem.at,
                             context->settings->format == FORMAT_JSONL ? "jsonl" : "csv");
    struct atomic_file *atomic = &conversion->atomics[FILE_VALUES];
    const bool written = claim_name(conversion, name) && open_output(conversion, atomic, name) &&
                         context_write_pivot(context, &conversion->pivot, &atomic->sink,
                                             &conversion->error) == STATUS_DONE;
    free(name);
    return written;
}

/* A set that could not be compared with the log must not be replaced by a shorter one. Logs without
 * dates all begin at one second, so nothing suggests that such a set is theirs. */
static bool would_shorten_set(const struct conversion *conversion)
{
    return conversion->target.match == MATCH_DOUBTFUL &&
           conversion->comparison.result == SET_UNDECIDED &&
           conversion->job.summary.times == STAMP_DATED &&
           output_set_end_us(&conversion->target) > conversion->end_us;
}

static bool close_files(struct conversion *conversion)
{
    const struct settings *settings = conversion->batch->context->settings;
    set_comparison_close(&conversion->comparison);
    if (conversion->state == SET_FAILED)
        return false;
    if (conversion->state == SET_KEPT)
        conversion->comparison.result =
            conversion->target.match == MATCH_LONGER ? SET_LONGER : SET_SAME;
    if (would_shorten_set(conversion) || (conversion->comparison.result == SET_LONGER &&
                                          (settings->mask_vin || settings->range.is_set)))
        return fail(&conversion->error,
                    "%s: the set %s holds more, and may have other settings; delete it, or choose "
                    "another folder",
                    log_name(conversion->file), conversion->target.stamp);
    if (conversion->comparison.result == SET_DIFFERENT)
        return fail(&conversion->error,
                    "%s: the set %s already exists in %s, but comes from another log or other "
                    "settings; give --force to overwrite it",
                    log_name(conversion->file), conversion->target.stamp, settings->output);
    return (!conversion->pivot.columns.count || write_pivot_file(conversion)) &&
           atomic_files_close(conversion->atomics, FILE_KINDS, &conversion->error);
}

static void warn_of_kept_vin(const struct conversion *conversion)
{
    const bool masks = conversion->batch->context->settings->mask_vin;
    char *path =
        masks && conversion->state == SET_OPEN ? output_set_kept_frames(&conversion->target) : NULL;
    if (path)
        log_info("%s was not written again, and may still hold the whole VIN", path);
    free(path);
}

static void count_result(const struct conversion *conversion, enum read_result result)
{
    struct batch *batch = conversion->batch;
    pthread_mutex_lock(&batch->lock);
    batch->bytes_done += conversion->file->size - conversion->bytes_done;
    batch->states[conversion->file - batch->list->files].remarks = conversion->job.remarks;
    if (result == READ_NO_LOG)
        batch->passed_over++;
    else
        progress_clear(&batch->progress);
    if (result == READ_DONE && conversion->comparison.result != SET_UNDECIDED) {
        batch->states[conversion->file - batch->list->files].remarks = 0;
        batch->converted_before++;
        if (conversion->comparison.result == SET_LONGER)
            log_info("%s: the set %s holds more than this log, and stays as it is",
                     log_name(conversion->file), conversion->target.stamp);
        else if (conversion->has_old_clock)
            log_info("%s has a note on its clock that its set lacks; --force converts it again",
                     log_name(conversion->file));
        else if (conversion->comparison.result == SET_SHORTER)
            log_info("%s has grown since it was converted, or was cut by --to; --force converts it "
                     "again",
                     log_name(conversion->file));
    } else if (result == READ_DONE) {
        print_read_summary(&conversion->job, conversion->file);
        warn_of_kept_vin(conversion);
    } else if (result == READ_FAILED) {
        log_info("%s",
                 conversion->error.text[0] ? conversion->error.text : conversion->job.error.text);
        batch->failed++;
    }
    pthread_mutex_unlock(&batch->lock);
}

/* Moves the conversion's closed files into the group. The thread that completes a group commits
 * it. */
static void join_group(struct conversion *conversion)
{
    struct batch *batch = conversion->batch;
    struct set_group *group = &batch->group;
    struct set_group due = {0};
    const int64_t now_us = wall_clock_us();
    pthread_mutex_lock(&batch->lock);
    group->sets = must_grow(group->sets, group->count, sizeof *group->sets);
    struct finished_set *set = &group->sets[group->count++];
    set->frames = batch->context->settings->range.is_set && conversion->frames_written
                      ? conversion->frames_written
                      : conversion->pipeline.frames;
    memcpy(set->atomics, conversion->atomics, sizeof set->atomics);
    memset(conversion->atomics, 0, sizeof conversion->atomics);
    if (group->count == MOST_WAITING || now_us - group->since_us >= WAITING_US) {
        due = *group;
        *group = (struct set_group){.since_us = now_us};
    }
    pthread_mutex_unlock(&batch->lock);
    batch_commit_group(batch, &due);
}

/* Whether a signal has interrupted the conversion. Ctrl-C on standard input does not count, since
 * it is the normal way to end a live pipe. */
static bool was_interrupted(const struct log_file *file)
{
    return interruption() && !(interruption() == SIGINT && strcmp(file->path, "-") == 0);
}

/* Whether the log lies in the output folder. The files that are made beside it must then keep its
 * times, since its Info_ file corrects them all. */
static bool is_in_place(const struct conversion *conversion)
{
    char *path = must_format("%s/%s", conversion->batch->context->settings->output,
                             basename(conversion->file->path));
    const bool in_place = is_file(path, &conversion->target.input);
    free(path);
    return in_place;
}

static enum read_result read_into_set(struct conversion *conversion, int64_t correction_us)
{
    const struct context *context = conversion->batch->context;
    struct log_file log = *conversion->file;
    log.clock.correction_us = correction_us;
    conversion->state = SET_WAITING;
    conversion->frames_written = 0;
    conversion->end_us = NEVER;
    conversion->job = (struct reading_job){.context = context,
                                           .pipeline = &conversion->pipeline,
                                           .owner = conversion,
                                           .mask_vin = context->settings->mask_vin,
                                           .pivot = &conversion->pivot,
                                           .on_progress = before_read};
    pipeline_init(&conversion->pipeline, options_for_log(context, &log));
    conversion->pipeline.output = (struct pipeline_output){conversion, write_frame, write_record};
    const enum read_result result = read_log(&conversion->job, &log);
    conversion->job.supply = &conversion->file->supply;
    if (result == READ_DONE)
        pipeline_finish(&conversion->pipeline);
    return result == READ_DONE && conversion->job.is_outside_range ? READ_NO_LOG : result;
}

static void convert(struct batch *batch, const struct log_file *file)
{
    const bool is_cut = batch->context->settings->range.is_set;
    struct conversion conversion = {.batch = batch,
                                    .file = file,
                                    .target = {batch->context, batch->list, &batch->earlier, file,
                                               .input = file_id_of(file->path, STDIN_FILENO),
                                               .mark = is_cut ? NO_MARK : mark_of_log(file)}};
    conversion.in_place = is_in_place(&conversion);
    enum read_result result =
        read_into_set(&conversion, conversion.in_place ? 0 : file->clock.correction_us);
    if (conversion.state == SET_RETIMED) {
        pipeline_free(&conversion.pipeline);
        result = read_into_set(&conversion, conversion.target.correction_us);
    }
    if (!was_interrupted(file)) {
        if (result == READ_DONE && !close_files(&conversion))
            result = READ_FAILED;
        for (size_t kind = 0; kind < FILE_KINDS; kind++)
            if (conversion.atomics[kind].hidden_path)
                mark_file(conversion.atomics[kind].hidden_path, conversion.target.mark);
        count_result(&conversion, result);
        if (result == READ_DONE && conversion.comparison.result == SET_UNDECIDED)
            join_group(&conversion);
    }
    for (size_t kind = 0; kind < FILE_KINDS; kind++)
        atomic_file_discard(&conversion.atomics[kind]);
    set_comparison_close(&conversion.comparison);
    file_outputs_free(&conversion.set);
    pivot_free(&conversion.pivot);
    pipeline_free(&conversion.pipeline);
}

static void convert_task(void *context, size_t task)
{
    struct batch *batch = context;
    const struct log_file *file = &batch->list->files[task];
    batch->begun++;
    if (!interruption())
        convert(batch, file);
    pthread_mutex_lock(&batch->lock);
    batch_end_turn(batch, file);
    pthread_mutex_unlock(&batch->lock);
}

enum status convert_logs(const struct context *context, const struct log_list *list)
{
    struct batch batch = {.context = context,
                          .list = list,
                          .earlier = list_earlier_sets(context->settings->output),
                          .lock = PTHREAD_MUTEX_INITIALIZER,
                          .named = PTHREAD_COND_INITIALIZER,
                          .states = must_alloc(list->count, sizeof *batch.states),
                          .progress = progress_start(),
                          .group.since_us = wall_clock_us()};
    catch_interrupts();
    parallel_for(context->settings, list->count, convert_task, &batch);
    batch_commit_group(&batch, &batch.group);
    name_map_free(&batch.taken);
    progress_clear(&batch.progress);
    enum status status = batch_print_summary(&batch);
    struct error error;
    if (batch.converted && access(context->settings->output, F_OK) == 0 &&
        !sync_folder(context->settings->output, &error))
        status = log_error(STATUS_FAILED, "%s", error.text);
    free(batch.earlier.named_us);
    free(batch.states);
    return status;
}
