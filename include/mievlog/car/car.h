/* The latest value of every signal, and its age. */
#ifndef MIEVLOG_CAR_CAR_H
#define MIEVLOG_CAR_CAR_H

#include "mievlog/base/isotp.h"
#include "mievlog/base/number.h"
#include "mievlog/table/table.h"

struct reading {
    double value;
    int64_t time_us;
    int64_t until_us; /* Unknown after this. */
};

/* One reply id. */
struct channel {
    struct isotp isotp;
    const struct request *answering; /* Whose reply is under way. */
    bool mixed;                      /* Replies of several kinds come on this id. */
};

enum reply_trouble { REPLY_REFUSED, REPLY_SHORT, REPLY_IMPLAUSIBLE, REPLY_TROUBLES };

struct car {
    const struct table *table;
    int64_t now_us;
    struct reading *readings;
    bool *absent; /* Signals for parts that this car does not have. */
    struct {
        char characters[TEXT_SIZE];
        uint32_t filled;
    } texts[TEXT_SIGNAL_LIMIT];
    struct channel *channels;
    /* Replies that could not be used: how many of each kind, and the first one in words. */
    uint64_t troubles[REPLY_TROUBLES];
    char trouble_text[REPLY_TROUBLES][160];
};

/* What a message carried. */
struct packet {
    const uint8_t *bytes;
    const double *numbers; /* Instead of bytes, for a text line. */
    size_t first, end;     /* The positions that are present. */
};

void car_init(struct car *car, const struct table *table);
void car_free(struct car *car);
/* Makes every value unknown. */
void car_forget(struct car *car);

void car_decode(struct car *car, const struct message *message, const struct packet *packet);
/* The message that a frame on a reply id completed, if any. */
const struct message *car_reply_frame(struct car *car, const struct frame *frame);
void car_set_supply(struct car *car, double volts);

/* Without storing it. UNKNOWN if the rule's conditions fail. */
double rule_value(const struct car *car, const struct rule *rule, const struct packet *packet);

/* For signals that are read from messages. NOT_FOUND is allowed. */
static inline double car_read(const struct car *car, int signal)
{
    if (signal == NOT_FOUND || car->absent[signal] || car->now_us > car->readings[signal].until_us)
        return UNKNOWN;
    return car->readings[signal].value;
}

/* For any signal; one of text is 0 when known. */
double car_value(const struct car *car, int signal);
/* When it was last heard, or NEVER. */
int64_t car_heard_us(const struct car *car, int signal);
/* NULL if unknown. */
const char *car_text(const struct car *car, int signal);

#endif
