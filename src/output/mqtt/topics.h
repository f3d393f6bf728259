/* The topics under the prefix, each with its announcement to Home Assistant. */
#ifndef MIEVLOG_OUTPUT_MQTT_TOPICS_H
#define MIEVLOG_OUTPUT_MQTT_TOPICS_H

#include "mievlog/output/mqtt.h"

#define ONLINE "online"
#define OFFLINE "offline"

/* Room for a number, a signal's text, a time or a warning. Home Assistant takes up to 255. */
enum { PAYLOAD_SIZE = 200 };

struct mqtt_topic {
    char *name;
    char *config_topic, *config; /* The announcement; NULL for an availability topic. */
    size_t column;
    /* A payload passes through these three, and is empty until it is known. */
    char latest[PAYLOAD_SIZE]; /* The logger's thread's. */
    char posted[PAYLOAD_SIZE]; /* In the outbox. */
    char sent[PAYLOAD_SIZE];   /* The client's thread's, like `due` and `announced`. */
    int64_t posted_us;
    bool due, announced;
};

/* The list has the columns' topics, and then the four named ones. Changes are sent in that order,
 * so that whoever sees "asleep" or "offline" has the last values already. */
struct mqtt_topics {
    struct mqtt_topic *list, *warning, *updated, *state, *status;
    size_t count;
};

extern const char *const activity_names[ACTIVITIES];

/* False if the fields are wrong. Otherwise hand the topics to an outbox, which frees them. */
bool mqtt_topics_make(struct mqtt_topics *topics, const struct mqtt_options *options,
                      struct error *error);

#endif
