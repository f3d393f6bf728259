/* Publishes records to an MQTT broker, and announces their columns to Home Assistant. A thread of
 * its own talks to the broker, so that only mqtt_output_close ever waits. */
#ifndef MIEVLOG_OUTPUT_MQTT_H
#define MIEVLOG_OUTPUT_MQTT_H

#include "mievlog/record/pipeline.h"

struct mqtt_broker {
    const char *host;
    uint16_t port;
    const char *user, *password; /* Either may be NULL. A password needs a user. */
    bool tls;
    const char *ca_file; /* NULL for the system's certificates. */
};

struct mqtt_options {
    struct mqtt_broker broker;
    const char *prefix;
    const struct columns *columns;
    const char *fields; /* As for columns_select; NULL for the columns that a home wants. */
};

enum activity { ACTIVITY_DRIVING, ACTIVITY_CHARGING, ACTIVITY_PARKED, ACTIVITY_ASLEEP, ACTIVITIES };

/* A sentence for the owner about the connection. */
struct mqtt_note {
    char text[MESSAGE_SIZE];
    bool warning;
};

enum { MQTT_NOTE_LIMIT = 8 };

/* Notes in the order in which they arose. Each cause of failure gives one, not each retry. */
struct mqtt_notes {
    struct mqtt_note list[MQTT_NOTE_LIMIT];
    size_t count;
};

/* The options' strings are copied. NULL if libmosquitto is missing or the fields are wrong. */
struct mqtt_output *mqtt_output_open(const struct mqtt_options *options, struct error *error);
/* Takes the record's known values, which mqtt_output_tick or mqtt_output_flush then publishes. */
void mqtt_output_record(struct mqtt_output *output, const struct record *record);
/* The dashboard's warning line, or "" if there is none. */
void mqtt_output_warning(struct mqtt_output *output, const char *text);
/* Publishes each changed value whose topic has rested for 5 s. `now_us` is in the records' time. */
void mqtt_output_tick(struct mqtt_output *output, int64_t now_us);
/* Call this when frames stop. It publishes every changed value now, and makes momentary ones, such
 * as the power, unavailable until a newer record comes. */
void mqtt_output_flush(struct mqtt_output *output);
void mqtt_output_activity(struct mqtt_output *output, enum activity activity);
void mqtt_output_take_notes(struct mqtt_output *output, struct mqtt_notes *notes);
/* Begins to send the last values and "offline". */
void mqtt_output_finish(struct mqtt_output *output);
/* Waits for those until 3 s after mqtt_output_finish, gives the last notes, and frees `output`. */
void mqtt_output_close(struct mqtt_output *output, struct mqtt_notes *notes);

#endif
