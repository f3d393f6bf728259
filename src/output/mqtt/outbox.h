/* What the logger's thread and the client's share: the topics' payloads, and notes for the owner.
 * The client's thread may outlive the log, so the outbox owns all that it points to. */
#ifndef MIEVLOG_OUTPUT_MQTT_OUTBOX_H
#define MIEVLOG_OUTPUT_MQTT_OUTBOX_H

#include "topics.h"

struct outbox {
    struct mqtt_broker broker;
    char *strings[4]; /* The broker's. */
    struct mqtt_topics topics;
    _Atomic int64_t look_up_us; /* When the present look-up of the name began, or NEVER. */

    pthread_mutex_t lock; /* For all below, and for each topic's `posted`. */
    pthread_cond_t wake;
    bool changed, finishing;
    char failures_told[4096]; /* Their texts, since a connection last worked. */
    bool working_told;
    struct mqtt_notes notes;
};

/* Copies the broker's strings and takes over the topics. */
struct outbox *outbox_new(const struct mqtt_broker *broker, struct mqtt_topics topics);
void outbox_free(struct outbox *outbox);

/* Replaces the topic's payload, whether or not the one before has been sent. The status "offline"
 * is the last, after which the client ends. */
void outbox_post(struct outbox *outbox, struct mqtt_topic *topic, const char *payload);
void outbox_take_notes(struct outbox *outbox, struct mqtt_notes *notes);

/* Copies each payload that differs from its topic's `sent` there, and marks the topic as due. Waits
 * up to a second for a change. False if these payloads are the last. */
bool outbox_take_changes(struct outbox *outbox);
/* Waits until monotonic_us() is `until_us`. False, at once, if the log is ending. */
bool outbox_pause(struct outbox *outbox, int64_t until_us);
/* Each makes a note only if it is news, so that retries do not fill the log. */
void outbox_note_failure(struct outbox *outbox, const char *cause);
void outbox_note_working(struct outbox *outbox);

#endif
