/* Makes records of frames. Frames that share a timestamp are one instant, which is never split
 * between records. When time runs backwards, all of the car's readings are forgotten.
 *
 * Every frame passes through here. The rarer paths are marked noinline, so that the common one,
 * which only stores a frame for later, stays short. */
#include "internal.h"

#include <stdlib.h>

/* Timestamps from several queues can be this much out of order without any clock having moved. */
#define JITTER_US (100 * MILLISECOND)
/* How often to look for a pack with an unusual number of cells. */
#define COUNT_EVERY_US (30 * SECOND)

static void forget_times(struct pipeline *pipeline)
{
    for (size_t message_index = 0; message_index < message_indexes(pipeline->options.table);
         message_index++)
        pipeline->heard_us[message_index] = NEVER;
    pipeline->first_us = pipeline->recorded_us = NEVER;
}

void pipeline_init(struct pipeline *pipeline, const struct pipeline_options *options)
{
    const struct table *table = options->table;
    *pipeline = (struct pipeline){
        .options = *options,
        .vin = table_signal(table, "VIN"),
        .roles = must_alloc(message_indexes(table), 1),
        .heard_us = must_alloc(message_indexes(table), sizeof *pipeline->heard_us),
        .now.us = NEVER,
        .counted_us = NEVER,
        .quiet_until_us = NEVER,
        .record = {.values = must_alloc(options->columns->count, sizeof(double)),
                   .car = &pipeline->car,
                   .pack = &pipeline->pack},
    };
    forget_times(pipeline);
    car_init(&pipeline->car, table);
    pack_init(&pipeline->pack, &pipeline->car);
    if (options->columns->computed) {
        pipeline->model = must_alloc(1, sizeof *pipeline->model);
        model_init(pipeline->model, &pipeline->car, &pipeline->pack, &options->model);
        pipeline->health =
            options->follow_health ? health_new(pipeline->model, !options->judge_at_end) : NULL;
    }
    assign_roles(pipeline);
}

void pipeline_detect_events(struct pipeline *pipeline)
{
    if (pipeline->detector || !pipeline->model)
        return;
    car_catch_up(&pipeline->car);
    pipeline->detector = events_new(pipeline->model);
    assign_roles(pipeline);
    events_hear_current(pipeline->detector, &pipeline->now);
    events_hear_logged_cells(pipeline->detector, &pipeline->now);
    events_finish(pipeline->detector);
}

void pipeline_free(struct pipeline *pipeline)
{
    events_free(pipeline->detector);
    health_free(pipeline->health);
    car_free(&pipeline->car);
    free(pipeline->model);
    free(pipeline->roles);
    free(pipeline->heard_us);
    free(pipeline->record.values);
}

__attribute__((noinline)) static void count_cells(struct pipeline *pipeline)
{
    const unsigned cells = cells_in_series(&pipeline->pack, &pipeline->car);
    if (!cells)
        return;
    pipeline->unusual_cells = cells == pipeline->pack.cells ? 0 : cells;
    pipeline->counted_us = pipeline->now.us;
}

static inline void follow_tick(struct pipeline *pipeline)
{
    if ((uint64_t)(pipeline->now.us - pipeline->counted_us) > COUNT_EVERY_US)
        count_cells(pipeline);
    if (pipeline->health)
        health_tick(pipeline->health);
    if (pipeline->detector)
        events_tick(pipeline->detector, &pipeline->now);
}

static inline void end_instant(struct pipeline *pipeline)
{
    if (pipeline->instant_open && pipeline->model) {
        pipeline->inputs_up_to_date = model_end_instant(pipeline->model, pipeline->now);
        if (pipeline->inputs_up_to_date)
            follow_tick(pipeline);
    }
    pipeline->instant_open = false;
}

__attribute__((noinline)) static void write_record(struct pipeline *pipeline)
{
    if (pipeline->output.on_record) {
        pipeline->record.time = pipeline->now;
        if (pipeline->options.has_start)
            pipeline->record.time.kind = STAMP_DATED;
        pipeline->record.since_us = pipeline->recorded_us;
        pipeline_snapshot(pipeline, pipeline->record.values);
        pipeline->output.on_record(pipeline->output.context, &pipeline->record);
    }
    pipeline->records++;
    pipeline->recorded_us = pipeline->now.us;
    pipeline->unrecorded = false;
    pipeline->messages_heard = 0;
}

/* Whether the present instant ends a record, given the time of the next. */
static bool record_due(const struct pipeline *pipeline, int64_t next_us)
{
    const int64_t now_us = pipeline->now.us;
    if (next_us < now_us || next_us - now_us > GAP_US + pipeline->options.interval_us)
        return true;
    if (pipeline->recorded_us == NEVER)
        return next_us - pipeline->first_us >= pipeline->options.interval_us;
    return now_us - pipeline->recorded_us >= pipeline->options.interval_us;
}

void pipeline_idle(struct pipeline *pipeline, int64_t now_us)
{
    car_catch_up(&pipeline->car);
    if (now_us <= pipeline->now.us)
        return;
    end_instant(pipeline);
    if (pipeline->detector)
        events_idle(pipeline->detector, now_us);
    if (pipeline->unrecorded && record_due(pipeline, now_us))
        write_record(pipeline);
}

__attribute__((noinline)) static void leave_instant(struct pipeline *pipeline,
                                                    const struct stamp *time)
{
    end_instant(pipeline);
    if (pipeline->unrecorded && record_due(pipeline, time->us))
        write_record(pipeline);
    if (time->us < pipeline->now.us) {
        car_forget(&pipeline->car);
        forget_times(pipeline);
    }
    if (pipeline->first_us == NEVER)
        pipeline->first_us = time->us;
    pipeline->quiet_until_us = pipeline->recorded_us + pipeline->options.interval_us;
}

static inline void move_to(struct pipeline *pipeline, const struct stamp *time)
{
    const int64_t step_us = time->us - pipeline->now.us;
    if (step_us > 0 || step_us < -JITTER_US) {
        /* Most instants end with nothing to do. The cast makes a step backwards count as a gap
         * too. */
        if ((uint64_t)step_us > GAP_US || pipeline->now.us >= pipeline->quiet_until_us)
            leave_instant(pipeline, time);
        /* Copied field by field, as the reader has just stored them: one wide load would stall
         * until those stores were done. */
        pipeline->now.us = pipeline->car.now_us = time->us;
        pipeline->now.utc_offset_s = time->utc_offset_s;
        pipeline->now.kind = time->kind;
    }
    pipeline->instant_open = pipeline->unrecorded = true;
}

static void count_frame(struct pipeline *pipeline, size_t message_index)
{
    pipeline->messages_heard += pipeline->heard_us[message_index] <= pipeline->recorded_us;
    pipeline->heard_us[message_index] = pipeline->now.us;
    pipeline->frames++;
}

void pipeline_move_to(struct pipeline *pipeline, struct stamp time)
{
    move_to(pipeline, &time);
}

static inline void hear_current(struct pipeline *pipeline)
{
    pipeline->quiet_until_us = NEVER;
    pack_count_cells(&pipeline->pack, &pipeline->car);
    model_hear_current(pipeline->model);
    if (pipeline->health)
        health_hear_current(pipeline->health, pipeline->now);
    if (pipeline->detector)
        events_hear_current(pipeline->detector, &pipeline->now);
}

void pipeline_hear_current(struct pipeline *pipeline)
{
    hear_current(pipeline);
    if (pipeline->detector)
        events_hear_logged_cells(pipeline->detector, &pipeline->now);
}

__attribute__((noinline)) static void feed_model(struct pipeline *pipeline, size_t message_index)
{
    if (pipeline->roles[message_index] & ROLE_CURRENT)
        hear_current(pipeline);
    if (pipeline->roles[message_index] & ROLE_HEALTH)
        health_hear(pipeline->health, &pipeline->options.table->messages[message_index],
                    pipeline->now);
    if (pipeline->roles[message_index] & ROLE_CELLS)
        events_hear_cells(pipeline->detector, message_index, &pipeline->now);
}

__attribute__((noinline)) static void decode_now(struct pipeline *pipeline,
                                                 const struct frame *frame, size_t message_index)
{
    car_decode_frame(&pipeline->car, &pipeline->options.table->messages[message_index], frame->data,
                     pipeline->now.us);
    if (pipeline->roles[message_index] & (ROLE_CURRENT | ROLE_HEALTH | ROLE_CELLS))
        feed_model(pipeline, message_index);
}

__attribute__((noinline)) static void take_reply(struct pipeline *pipeline,
                                                 const struct frame *frame)
{
    const struct message *message = car_reply_frame(&pipeline->car, frame);
    if (message)
        feed_model(pipeline, (size_t)(message - pipeline->options.table->messages));
}

static inline void take_frame(struct pipeline *pipeline, const struct frame *frame,
                              size_t message_index)
{
    move_to(pipeline, &frame->time);
    count_frame(pipeline, message_index);
    if (pipeline->output.on_frame)
        pipeline->output.on_frame(pipeline->output.context, frame, message_index);
    if (pipeline->roles[message_index] == ROLE_LATER)
        car_defer(&pipeline->car, message_index, frame->data);
    else if (pipeline->roles[message_index])
        decode_now(pipeline, frame, message_index);
    else if (pipeline->options.table->reply_index_of_id[frame->id])
        take_reply(pipeline, frame);
}

__attribute__((noinline)) static enum parse_status
take_irregular_frame(struct pipeline *pipeline, struct frame frame, const struct message *message,
                     size_t message_index)
{
    const struct table *table = pipeline->options.table;
    if (message && frame.length != message->length) {
        if (!frame.padded || frame.length < message->length)
            return DAMAGE_LENGTH;
        frame.length = (uint8_t)message->length;
    }
    if (frame.time.kind != STAMP_DATED)
        frame.time =
            place_in_time(pipeline, frame.time, message_index, frame_period_us(table, &frame));
    take_frame(pipeline, &frame, message_index);
    return LINE_TAKEN;
}

enum parse_status pipeline_frame(struct pipeline *pipeline, const struct frame *frame)
{
    const struct table *table = pipeline->options.table;
    const struct message *message = table_frame(table, frame->id);
    const size_t message_index = message_index_of(table, frame);
    if (frame->time.kind != STAMP_DATED || (message && frame->length != message->length))
        return take_irregular_frame(pipeline, *frame, message, message_index);
    take_frame(pipeline, frame, message_index);
    return LINE_TAKEN;
}

void pipeline_packet(struct pipeline *pipeline, struct stamp time, const struct message *message,
                     const struct packet *packet)
{
    const size_t message_index = (size_t)(message - pipeline->options.table->messages);
    if (time.kind != STAMP_DATED)
        time = place_in_time(pipeline, time, message_index, message->period_us);
    move_to(pipeline, &time);
    count_frame(pipeline, message_index);
    car_decode(&pipeline->car, message, packet);
    if (!message->is_event)
        return;
    write_record(pipeline);
    for (size_t i = 0; i < message->rule_count; i++)
        pipeline->car.readings[message->rules[i].signal].until_us = NEVER;
}

void pipeline_finish(struct pipeline *pipeline)
{
    end_instant(pipeline);
    if (pipeline->health)
        health_finish(pipeline->health);
    if (pipeline->unrecorded)
        write_record(pipeline);
    if (pipeline->model)
        model_finish(pipeline->model);
    if (pipeline->detector)
        events_finish(pipeline->detector);
}
