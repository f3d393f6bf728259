/* The worker that keeps a broker's retained topics up to date. Only a topic's newest payload
 * matters, so there is no queue, and memory is the same however long the broker is away. */
#ifndef MIEVLOG_LIVE_MQTT_CLIENT_H
#define MIEVLOG_LIVE_MQTT_CLIENT_H

#include "../worker.h"
#include "topics.h"

#include "mievlog/settings/mqtt.h"

#define NO_ANSWER "it does not answer"

/* The thread may outlive the log, so the client owns all that the thread reads. */
struct mqtt_client {
    struct mqtt_url url;
    char *password, *ca_file; /* Either may be NULL; `ca_file` for the system's certificates. */
    struct mqtt_topics topics;
    _Atomic int64_t look_up_us; /* When the present look-up of the name began, or NEVER. */
    /* Its notes are a warning with the cause of each failure, and an empty note for each connection
     * that works. */
    struct worker worker;
};

/* Starts the worker, which connects again and again until it is closing. False if libmosquitto is
 * not installed, or if mievlog was built without it. */
bool mqtt_client_start(struct mqtt_client *client, struct error *error);

#endif
