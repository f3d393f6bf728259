/* The latest value of every signal in the table, with the time at which it was received. A value
 * becomes unknown when its message has not come for the message's life_us. */
#ifndef MIEVLOG_CAR_CAR_H
#define MIEVLOG_CAR_CAR_H

#include "mievlog/base/isotp.h"
#include "mievlog/base/number.h"
#include "mievlog/table/table.h"

#include <string.h>

struct reading {
    double value;
    int64_t time_us;
    int64_t until_us; /* Unknown after this. */
};

/* The state of one CAN id on which replies arrive. */
struct reply_stream {
    struct isotp isotp;
    const struct request *answering; /* The request whose reply is arriving, or NULL. */
    /* Replies without the `fragments` option have also been seen on this id. */
    bool mixed;
};

enum reply_error { REPLY_REFUSED, REPLY_SHORT, REPLY_IMPLAUSIBLE, REPLY_ERRORS };

struct car {
    const struct table *table;
    int64_t now_us;
    struct reading *readings;
    bool *absent; /* Signals for parts that this car does not have, or that are foreign. */
    struct {
        char characters[TEXT_SIZE];
        uint32_t filled;
    } texts[TEXT_SIGNAL_LIMIT];
    struct reply_stream *reply_streams;
    size_t reply_size; /* Of the last reply that was decoded; 0 for a fragment. */

    /* For each message, the latest frame that car_defer has put off. `backlog` lists the messages
     * that have one. */
    struct deferred {
        uint8_t data[FRAME_BYTES];
        int64_t time_us;
    } * deferred;
    uint16_t *backlog;
    size_t backlog_size;
    /* Replies that could not be used: how many of each kind, and the first one in words. */
    uint64_t reply_errors[REPLY_ERRORS];
    char reply_error_text[REPLY_ERRORS][160];

    bool *foreign;          /* By message: its latest frame had a foreign layout. */
    size_t foreign_count;   /* How many of those are set. */
    char foreign_text[160]; /* The first such frame in words, or empty. */
};

/* The content of one received message. */
struct packet {
    const uint8_t *bytes;
    const double *numbers; /* Instead of bytes, for a text line. */
    /* The range of positions that is present; `first` is above 0 only for a fragment of a reply. */
    size_t first, end;
};

void car_init(struct car *car, const struct table *table);
void car_free(struct car *car);
/* Makes every value unknown. */
void car_forget(struct car *car);

void car_decode(struct car *car, const struct message *message, const struct packet *packet);
/* `data` is a frame of the message's length. */
void car_decode_frame(struct car *car, const struct message *message,
                      const uint8_t data[FRAME_BYTES], int64_t time_us);

/* Stores a frame to be decoded by car_catch_up. This saves time, because most frames are replaced
 * by the next before their values are read. It may be used only for a message that is not
 * `irregular` and shares no signal with another message. */
static inline void car_defer(struct car *car, size_t message, const uint8_t data[FRAME_BYTES])
{
    struct deferred *deferred = &car->deferred[message];
    if (deferred->time_us == NEVER)
        car->backlog[car->backlog_size++] = (uint16_t)message;
    memcpy(deferred->data, data, FRAME_BYTES);
    deferred->time_us = car->now_us;
}

/* Decodes the frames that car_defer has stored. */
void car_catch_up(struct car *car);

/* Takes a frame on a reply id. Returns the message that was decoded as a result, or NULL. */
const struct message *car_reply_frame(struct car *car, const struct frame *frame);
void car_set_supply(struct car *car, double volts);

/* Returns the value that a rule gives, without storing it. UNKNOWN if the rule's conditions
 * fail. */
double rule_value(const struct car *car, const struct rule *rule, const struct packet *packet);

/* The value of a signal that is not computed from others. UNKNOWN if it has expired, or if `signal`
 * is NOT_FOUND. */
static inline double car_read(const struct car *car, int signal)
{
    if (signal == NOT_FOUND || car->absent[signal] || car->now_us > car->readings[signal].until_us)
        return UNKNOWN;
    return car->readings[signal].value;
}

/* The value of any signal, also a computed one. A text signal's value is 0 when its text is
 * known. */
double car_value(const struct car *car, int signal);
/* Fills `values` with the car_value of every signal. */
void car_values(const struct car *car, double *values);
/* When the signal was last received, or NEVER. */
int64_t car_heard_us(const struct car *car, int signal);
/* NULL if unknown. */
const char *car_text(const struct car *car, int signal);

#endif
