/* Takes the entries of the ring. Frames and lines go through the pipeline to the outputs. A tick
 * lets the pipeline finish what it can, and brings the outputs up to date. All times come from the
 * entries, so the result does not depend on how far the recorder lags. */
#include "recorder.h"

#include <inttypes.h>
#include <stdlib.h>

/* No frame is still on its way after this long, so the pipeline may finish the records up to
 * then. */
#define SETTLED_US (300 * MILLISECOND)
/* A frame after this much silence means that the car has woken. An awake car never pauses so
 * long. */
#define WAKE_AFTER_US (10 * SECOND)
/* With --split, a sleep this long begins a new set. A stop at the shops is shorter. */
#define LONG_SLEEP_US (15 * MINUTE)
/* A warning is given below this voltage, at which a lead battery at rest is about a quarter
 * full. */
#define LOW_SUPPLY_V 12.0
/* A steady 12 V supply is written to the Info_ file only this often. */
#define SUPPLY_LOG_US (10 * MINUTE)
/* How long a reading of the supply stays valid. It is read once a minute. */
#define SUPPLY_FRESH_US (90 * SECOND)
/* A computer that stays behind is warned of only this often. */
#define OVERFLOW_NOTE_US (10 * SECOND)

void recorder_note_clock(struct recorder *recorder)
{
    char text[MESSAGE_SIZE];
    describe_clock(recorder->clock.synchronised, recorder->clock.correction_us, text);
    if (!recorder->outputs.simulated)
        outputs_note(&recorder->outputs, NOTE_FOR_FILE, "%s", text);
}

static void poll_clock(struct recorder *recorder)
{
    if (!set_clock_poll(&recorder->clock))
        return;
    disk_flush(recorder->files->disk);
    recorder_note_clock(recorder);
    disk_flush_clock_note(recorder->files->disk);
}

/* A car that wakes begins a new set if the clock has been set meanwhile, or after a long sleep with
 * --split. A set without frames is renamed instead. */
static void wake(struct recorder *recorder, int64_t steady_us)
{
    const bool splits =
        recorder->context->settings->split && steady_us - recorder->heard_us >= LONG_SLEEP_US;
    poll_clock(recorder);
    if (!recorder->clock.correction_us && !splits)
        return;
    /* The last record of the old set belongs in that set, and has its time. */
    pipeline_idle(&recorder->pipeline,
                  steady_us + recorder->clock.shift_us + llabs(recorder->clock.correction_us));
    const int64_t moved_us =
        set_clock_correct(&recorder->clock, steady_us, recorder_last_end_us(recorder));
    recorder->settled_us += moved_us;
    recorder->outputs.now = set_clock_stamp(&recorder->clock, steady_us);
    if (recorder->pipeline.frames)
        files_next_set(recorder->files, !moved_us && !recorder->clock.synchronised);
    else
        disk_rename_set(recorder->files->disk, recorder->outputs.now);
    recorder_note_clock(recorder);
    thinner_free(&recorder->thinner);
    thinner_init(&recorder->thinner, recorder->context->table);
    if (moved_us)
        outputs_note(&recorder->outputs, NOTE_INFO, "the clock has been moved by %.0f s",
                     seconds_of(moved_us));
    recorder_show(recorder, "", false); /* No output is to add the correction any more. */
}

/* The time under which a frame or a line is recorded. It is never before `settled_us`, up to which
 * the pipeline has finished, or the live records would differ from those decoded later. */
static struct stamp recording_time(struct recorder *recorder, int64_t steady_us)
{
    if (!recorder->pipeline.frames || steady_us - recorder->heard_us >= WAKE_AFTER_US)
        wake(recorder, steady_us);
    recorder->heard_us = steady_us;
    struct stamp time = set_clock_stamp(&recorder->clock, steady_us);
    time.us = time.us > recorder->settled_us ? time.us : recorder->settled_us;
    return time;
}

static void take_frame(struct recorder *recorder, struct frame frame)
{
    frame.time = recording_time(recorder, frame.time.us);
    if (recorder->context->settings->all_frames || thinner_keeps(&recorder->thinner, &frame))
        pipeline_frame(&recorder->pipeline, &frame);
}

static void take_line(struct recorder *recorder, int64_t steady_us, char *line)
{
    const struct stamp time = recording_time(recorder, steady_us);
    char when[STAMP_TEXT_SIZE + 1];
    if (decode_device_line(&recorder->pipeline, time, span_of(line), false) != LINE_TAKEN)
        text_defuse(line);
    *put_iso_time(when, time) = '\0';
    sink_printf(recorder->files->sinks[FILE_TRANSCRIPT], "%s %s\n", when, line);
}

static void take_supply(struct recorder *recorder, int64_t steady_us, double volts,
                        const char *text)
{
    recorder->supply_v = volts;
    recorder->supply_us = steady_us;
    if (volts < LOW_SUPPLY_V && recorder->tick.link == STATE_ASLEEP &&
        !recorder->low_supply_warned) {
        recorder->low_supply_warned = true;
        outputs_note(&recorder->outputs, NOTE_WARNING,
                     "the 12 V battery is down to %.1f V by the dongle's reading, with the car "
                     "asleep. Charge or drive the car, or unplug the dongle, which drains it",
                     volts);
    }
    /* A report finds a low supply from these lines, so it needs each low reading and the next. */
    const bool is_low = fmin(volts, recorder->logged_supply_v) < LOW_DRIVING_SUPPLY_V &&
                        recorder->tick.link != STATE_ASLEEP;
    if (!is_low && fabs(volts - recorder->logged_supply_v) < 0.25 &&
        steady_us - recorder->logged_supply_us < SUPPLY_LOG_US)
        return;
    recorder->logged_supply_v = volts;
    recorder->logged_supply_us = steady_us;
    outputs_note(&recorder->outputs, NOTE_FOR_FILE, "%s", text);
}

static void note_warnings(struct recorder *recorder, bool ended)
{
    struct outputs *outputs = &recorder->outputs;
    const struct car *car = &recorder->pipeline.car;
    const uint64_t lost = recorder->tick.overflows - recorder->told_overflows;
    for (const char *text; (text = alerts_update(&outputs->alerts, &recorder->pipeline));)
        outputs_note(outputs, NOTE_WARNING, "%s", text);
    /* Refusals are skipped, because the session reports them itself. */
    for (size_t kind = 0; kind < REPLY_ERRORS; kind++) {
        if (kind != REPLY_REFUSED && car->reply_errors[kind] &&
            !recorder->reply_errors_warned[kind])
            outputs_note(outputs, NOTE_WARNING, "%s", car->reply_error_text[kind]);
        recorder->reply_errors_warned[kind] = car->reply_errors[kind];
    }
    if (!lost || (!ended && recorder->heard_us - recorder->overflow_told_us < OVERFLOW_NOTE_US))
        return;
    recorder->told_overflows += lost;
    recorder->overflow_told_us = recorder->heard_us;
    outputs_note(outputs, NOTE_WARNING,
                 "this computer fell behind the dongle, and lost %" PRIu64 " frame%s or message%s",
                 lost, plural(lost), plural(lost));
}

void recorder_show(struct recorder *recorder, const char *link_error, bool ended)
{
    static const char *const names[] = {
        [STATE_CONNECTING] = "Connecting", [STATE_LISTENING] = "Listening", [STATE_LIVE] = "Live",
        [STATE_ASLEEP] = "Car asleep",     [STATE_LOST] = "Link lost",
    };
    struct outputs *outputs = &recorder->outputs;
    poll_clock(recorder);
    note_warnings(recorder, ended);
    /* A dongle that has been out of reach from the start is lost too. */
    const bool is_lost = link_error[0] && !recorder->tick.has_worked;
    const struct source_status source = {.link = is_lost ? STATE_LOST : recorder->tick.link,
                                         .name = names[recorder->tick.link],
                                         .now_us = outputs->now.us,
                                         .correction_us = recorder->clock.correction_us,
                                         .frames = recorder->tick.frames,
                                         .ended = ended};
    const char *disk_error = recorder->files->error_text;
    char recording[MESSAGE_SIZE];
    text_format(recording, sizeof recording, "%s to %s",
                disk_error[0] ? "NOT RECORDING" : "Recording", outputs->folder);
    outputs_show(outputs, &source, recording, disk_error[0] ? disk_error : link_error);
}

/* Begins a new set if the present one cannot go on. The disk may still be at an earlier one. */
static void check_set(struct recorder *recorder)
{
    const struct log_files *files = recorder->files;
    const bool is_deleted = files->status.deleted_set == files->sets;
    if (!is_deleted && files->status.large_set != files->sets)
        return;
    files_next_set(recorder->files, !recorder->clock.synchronised);
    recorder_note_clock(recorder);
    outputs_note(&recorder->outputs, is_deleted ? NOTE_WARNING : NOTE_INFO,
                 "a file of the set %s %s, so a new set is begun", files->status.stamp,
                 is_deleted ? "was deleted while in use" : "has grown very large");
}

static void take_tick(struct recorder *recorder, const struct capture_tick *tick, const char *text)
{
    const struct table *table = recorder->context->table;
    const int64_t now_us = recorder->outputs.now.us;
    recorder->tick = *tick;
    recorder->settled_us = now_us - SETTLED_US - now_us % MILLISECOND;
    if (tick->us - recorder->supply_us < SUPPLY_FRESH_US)
        car_set_supply(&recorder->pipeline.car, recorder->supply_v);
    pipeline_idle(&recorder->pipeline, recorder->settled_us);
    for (size_t i = 0; i < table->request_count; i++) {
        const int signal = table->requests[i].if_signal;
        if (signal != NOT_FOUND)
            recorder->capture.signal_values[signal] = car_value(&recorder->pipeline.car, signal);
    }
    const double distance_km = outputs_take_distance(&recorder->outputs);
    if (known(distance_km))
        outputs_note(&recorder->outputs, NOTE_FOR_FILE, "distance to the charger set to %.1f km",
                     distance_km);
    recorder_show(recorder, text, false);
    check_set(recorder);
    recorder_save_state(recorder, tick->us, false);
    watchdog_check(&recorder->watchdog, tick, recorder->files->status.busy_us);
}

void recorder_take(void *context, struct ring_entry *entry)
{
    struct recorder *recorder = context;
    const struct session_event *event = &entry->event;
    if (!entry->is_tick && event->kind == SESSION_FRAME) {
        take_frame(recorder, event->frame);
        return;
    }
    const int64_t steady_us = entry->is_tick ? entry->tick.us : event->time.us;
    recorder->outputs.now = set_clock_stamp(&recorder->clock, steady_us);
    if (entry->is_tick)
        take_tick(recorder, &entry->tick, entry->text);
    else if (event->kind == SESSION_LINE)
        take_line(recorder, steady_us, entry->text);
    else if (event->kind == SESSION_SUPPLY)
        take_supply(recorder, steady_us, event->volts, entry->text);
    else
        outputs_note(&recorder->outputs, event->note_kind, "%s", entry->text);
}
