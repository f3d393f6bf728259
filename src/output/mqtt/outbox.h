/* The thread that keeps a broker's retained topics up to date. Only publisher_close waits. */
#ifndef MIEVLOG_OUTPUT_MQTT_PUBLISHER_H
#define MIEVLOG_OUTPUT_MQTT_PUBLISHER_H

#include "topics.h"

/* Copies the broker's strings and takes over the topics. It sets the last, the status, itself. */
struct publisher *publisher_start(const struct mqtt_broker *broker, struct mqtt_topics topics);
/* Replaces the topic's payload, whether or not the one before has been sent. */
void publisher_post(struct publisher *publisher, size_t topic, const char *payload);
void publisher_take_notes(struct publisher *publisher, struct mqtt_notes *notes);
void publisher_finish(struct publisher *publisher);
void publisher_close(struct publisher *publisher, struct mqtt_notes *notes);

#endif
