/* The topics under the prefix, each with its announcement to Home Assistant. */
#ifndef MIEVLOG_LIVE_MQTT_TOPICS_H
#define MIEVLOG_LIVE_MQTT_TOPICS_H

#include "mievlog/view/view.h"

#define ONLINE "online"
#define OFFLINE "offline"

/* Room for a number, a signal's text, a time or a warning. Home Assistant takes up to 255. */
enum { PAYLOAD_SIZE = 200 };

struct mqtt_topic {
    char *name;
    char *config_topic, *config; /* The announcement; NULL for an availability topic. */
    size_t column;
    /* A payload passes through these three, and is empty until it is known. */
    char latest[PAYLOAD_SIZE]; /* The recorder's. */
    char posted[PAYLOAD_SIZE]; /* Guarded by the client's lock. */
    char sent[PAYLOAD_SIZE];   /* The client's thread's, like `due` and `announced`. */
    int64_t posted_us;
    bool due, announced;
};

/* The list has the columns' topics, and then the four named ones. Changes are sent in that order,
 * so that whoever sees "asleep" or "offline" has the last values already. */
struct mqtt_topics {
    const char *prefix;
    const struct columns *columns;
    struct mqtt_topic *list, *warning, *updated, *state, *status;
    size_t count;
};

/* `prefix` and `columns` must be set. `fields` is as for columns_select, or NULL for the columns
 * that a home wants. False if the fields are wrong. */
bool mqtt_topics_make(struct mqtt_topics *topics, const char *fields, struct error *error);
void mqtt_topics_free(struct mqtt_topics *topics);

#endif
