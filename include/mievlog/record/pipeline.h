/* Turns frames into records, for live logging, replay and decoding alike. It decodes each frame
 * into the car's state, feeds the model and the battery's health, and writes a record at each
 * interval. */
#ifndef MIEVLOG_RECORD_PIPELINE_H
#define MIEVLOG_RECORD_PIPELINE_H

#include "mievlog/health/events.h"
#include "mievlog/record/columns.h"

/* The car's state at one time. */
struct record {
    struct stamp time;
    double *values; /* By column. */
    /* Both NULL for a record that was not decoded from frames. */
    const struct car *car;
    const struct pack *pack;
    int64_t since_us; /* What was heard after this is new. */
};

struct pipeline_output {
    void *context;
    void (*on_frame)(void *context, const struct frame *frame, size_t message_index);
    void (*on_record)(void *context, const struct record *record);
};

struct pipeline_options {
    const struct table *table;
    const struct columns *columns;
    struct model_settings model;
    int64_t interval_us;
    bool follow_health; /* Follow the battery's health, which only some outputs show. */
    bool judge_at_end;  /* The findings are needed only at the end, so are not kept up to date. */
    bool has_start;
    struct stamp start; /* For logs whose times have no date, or that have no times. */
};

enum { SOC_CACHE_BITS = 9 };

struct pipeline {
    struct pipeline_options options;
    struct pipeline_output output;
    struct car car;
    struct pack pack;
    struct model *model;             /* NULL if the table is not a car's. */
    struct health *health;           /* NULL without `options.follow_health`. */
    struct event_detector *detector; /* NULL until pipeline_detect_events. */
    /* The cells in series if they are neither 80 nor 88, else 0; and when that was last known. */
    unsigned unusual_cells;
    int64_t counted_us;
    int vin;
    uint8_t *roles;    /* By message index. */
    int64_t *heard_us; /* By message index. */

    struct stamp now;
    /* Whether frames have come since the last instant ended, and since the last record. */
    bool instant_open, unrecorded;
    bool inputs_up_to_date; /* The model read its inputs as the last instant ended. */
    int64_t first_us, recorded_us;
    int64_t quiet_until_us; /* An instant before this ends with no step and no record. */
    unsigned messages_heard;
    uint64_t frames, records;
    struct record record;

    /* A cache of SoC by voltage and temperature. Most cells read the same as another, or as
     * before. */
    struct cached_soc {
        uint64_t volt_bits, celsius_bits;
        double soc;
    } socs[1U << SOC_CACHE_BITS];

    /* What is added to times without a date, so that the log begins at `options.start`. */
    bool shifted;
    int64_t shift_us;
};

void pipeline_init(struct pipeline *pipeline, const struct pipeline_options *options);
void pipeline_free(struct pipeline *pipeline);
/* Detects events from the last instant on, if the table is a car's. More calls have no effect. */
void pipeline_detect_events(struct pipeline *pipeline);

/* LINE_TAKEN, or DAMAGE_LENGTH if the table knows the id with another length. */
enum parse_status pipeline_frame(struct pipeline *pipeline, const struct frame *frame);
/* The time that a message without a date gets. Only one without any time needs the last two. */
struct stamp place_in_time(struct pipeline *pipeline, struct stamp time, size_t message_index,
                           int64_t period_us);
/* For messages that do not come in frames. */
void pipeline_packet(struct pipeline *pipeline, struct stamp time, const struct message *message,
                     const struct packet *packet);
/* For a caller that sets the car's readings itself. Call the first before setting them, and the
 * second afterwards if current was among them. */
void pipeline_move_to(struct pipeline *pipeline, struct stamp time);
void pipeline_hear_current(struct pipeline *pipeline);
/* Tells the pipeline that no frame before `now_us` can come any more. It writes the record, if any,
 * that the next frame would have made it write. */
void pipeline_idle(struct pipeline *pipeline, int64_t now_us);
void pipeline_finish(struct pipeline *pipeline);

/* Every column's value as things stand. It has no effect on later records. */
void pipeline_snapshot(struct pipeline *pipeline, double *values);

#endif
