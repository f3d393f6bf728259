/* Hands payloads to the client's thread, and notes back. Only a topic's newest payload matters, so
 * there is no queue, and memory is the same however long the broker is away. The lock is held only
 * to copy. */
#include "outbox.h"

#include "mievlog/base/clock.h"

#include <stdlib.h>

struct outbox *outbox_new(const struct mqtt_broker *broker, struct mqtt_topics topics)
{
    struct outbox *outbox = must_alloc(1, sizeof *outbox);
    *outbox = (struct outbox){.broker = *broker,
                              .topics = topics,
                              .look_up_us = NEVER,
                              .lock = PTHREAD_MUTEX_INITIALIZER,
                              .wake = PTHREAD_COND_INITIALIZER};
    struct mqtt_broker *copy = &outbox->broker;
    const char **strings[] = {&copy->host, &copy->user, &copy->password, &copy->ca_file};
    for (size_t i = 0; i < COUNT_OF(strings); i++)
        *strings[i] = outbox->strings[i] = *strings[i] ? must_copy(*strings[i]) : NULL;
    return outbox;
}

void outbox_free(struct outbox *outbox)
{
    for (size_t i = 0; i < COUNT_OF(outbox->strings); i++)
        free(outbox->strings[i]);
    for (struct mqtt_topic *topic = outbox->topics.list; topic <= outbox->topics.status; topic++) {
        free(topic->name);
        free(topic->config_topic);
        free(topic->config);
    }
    free(outbox->topics.list);
    free(outbox);
}

void outbox_post(struct outbox *outbox, struct mqtt_topic *topic, const char *payload)
{
    pthread_mutex_lock(&outbox->lock);
    text_format(topic->posted, sizeof topic->posted, "%s", payload);
    outbox->changed = true;
    outbox->finishing |= topic == outbox->topics.status && strcmp(payload, OFFLINE) == 0;
    pthread_cond_signal(&outbox->wake);
    pthread_mutex_unlock(&outbox->lock);
}

bool outbox_take_changes(struct outbox *outbox)
{
    pthread_mutex_lock(&outbox->lock);
    if (!outbox->changed)
        wait_on(&outbox->wake, &outbox->lock, SECOND);
    for (struct mqtt_topic *topic = outbox->topics.list; topic <= outbox->topics.status; topic++) {
        topic->due = strcmp(topic->sent, topic->posted) != 0;
        memcpy(topic->sent, topic->posted, PAYLOAD_SIZE);
    }
    outbox->changed = false;
    const bool more = !outbox->finishing;
    pthread_mutex_unlock(&outbox->lock);
    return more;
}

bool outbox_pause(struct outbox *outbox, int64_t until_us)
{
    pthread_mutex_lock(&outbox->lock);
    while (!outbox->finishing && monotonic_us() < until_us)
        wait_on(&outbox->wake, &outbox->lock, until_us - monotonic_us());
    outbox->changed = true; /* The next connection sends everything again. */
    const bool more = !outbox->finishing;
    pthread_mutex_unlock(&outbox->lock);
    return more;
}

/* Called with the lock held. If nobody takes the notes, the newest replaces the one before it. */
static char *add_note(struct outbox *outbox, bool warning)
{
    struct mqtt_notes *notes = &outbox->notes;
    notes->count += notes->count < MQTT_NOTE_LIMIT;
    struct mqtt_note *note = &notes->list[notes->count - 1];
    note->warning = warning;
    outbox->working_told = !warning;
    text_format(note->text, MESSAGE_SIZE, "%s to the MQTT broker at %s port %u",
                warning ? "cannot publish" : "publishing", outbox->broker.host,
                outbox->broker.port);
    return note->text;
}

void outbox_note_failure(struct outbox *outbox, const char *cause)
{
    pthread_mutex_lock(&outbox->lock);
    if (!strstr(outbox->failures_told, cause)) {
        text_append(outbox->failures_told, sizeof outbox->failures_told, "%s\n", cause);
        text_append(add_note(outbox, true), MESSAGE_SIZE, ": %s%s", cause,
                    outbox->finishing ? "" : "; recording goes on, and so do retries");
    }
    pthread_mutex_unlock(&outbox->lock);
}

void outbox_note_working(struct outbox *outbox)
{
    pthread_mutex_lock(&outbox->lock);
    outbox->failures_told[0] = '\0';
    if (!outbox->working_told)
        add_note(outbox, false);
    pthread_mutex_unlock(&outbox->lock);
}

void outbox_take_notes(struct outbox *outbox, struct mqtt_notes *notes)
{
    pthread_mutex_lock(&outbox->lock);
    notes->count = outbox->notes.count;
    memcpy(notes->list, outbox->notes.list, notes->count * sizeof *notes->list);
    outbox->notes.count = 0;
    pthread_mutex_unlock(&outbox->lock);
}
