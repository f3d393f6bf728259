/* Connects to the broker again and again, and sends it what has changed. Only a topic's newest
 * payload matters, so there is no queue, and memory is the same however long the broker is away.
 * The lock is held only to copy, never over a call of the client. */
#include "publisher.h"

#include "client.h"
#include "mievlog/base/clock.h"

#include <inttypes.h>
#include <stdlib.h>
#include <sys/prctl.h>

/* The time from the start of one attempt to the next doubles between these two. */
#define FIRST_RETRY_US (250 * MILLISECOND)
#define LAST_RETRY_US (4 * SECOND)
/* A connection that has lasted this long is sound, and its loss is news. */
#define SOUND_US MINUTE
/* A look-up cannot be timed out, so the owner is told if it and the connect take this long. */
#define SLOW_OPEN_US (5 * SECOND)
/* How long the end of a log waits for the last values to be confirmed. */
#define FINISH_US (3 * SECOND)

struct mailbox {
    char latest[PAYLOAD_SIZE]; /* Empty until the value is known. */
    bool changed;
    /* The thread's own: what the present round has yet to send. */
    char sending[PAYLOAD_SIZE];
    bool due, announced;
};

/* The thread may outlive the log, so this owns all that it points to. */
struct publisher {
    struct mqtt_broker broker;
    char *strings[4]; /* The broker's. */
    struct mqtt_topics topics;
    char client_id[24];
    pthread_t thread;
    size_t next; /* The thread's place in the round. */

    pthread_mutex_t lock; /* For all below. */
    pthread_cond_t wake;
    struct mailbox *mailboxes; /* By topic. */
    bool changed, finishing, ended;
    int64_t finish_us;
    int64_t opening_us, working_us; /* Since when it has been so; NEVER if it is not. */
    unsigned causes_told;           /* A bit for each enum mqtt_cause. */
    bool working_told;
    bool has_broken; /* A connection has worked and then ended. */
    struct mqtt_notes notes;
};

/* The functions from here to `post` are called with the lock held. If nobody takes the notes, the
 * newest replaces the one before it. */
static struct mqtt_note *new_note(struct publisher *publisher, bool warning, const char *start)
{
    const struct mqtt_broker *broker = &publisher->broker;
    struct mqtt_notes *notes = &publisher->notes;
    notes->count += notes->count < MQTT_NOTE_LIMIT;
    struct mqtt_note *note = &notes->list[notes->count - 1];
    note->warning = warning;
    text_format(note->text, sizeof note->text, "%s the MQTT broker at %s port %u", start,
                broker->host, broker->port);
    return note;
}

static void note_failure(struct publisher *publisher, enum mqtt_cause cause, const char *text)
{
    if (publisher->causes_told >> cause & 1)
        return;
    publisher->causes_told |= 1U << cause;
    publisher->working_told = false;
    struct mqtt_note *note = new_note(publisher, true, "cannot publish to");
    text_append(note->text, sizeof note->text, ": %s%s", text,
                publisher->finishing ? "" : "; recording goes on, and so do retries");
}

static void note_no_answer(struct publisher *publisher)
{
    note_failure(publisher, MQTT_NO_ANSWER,
                 publisher->opening_us == NEVER
                     ? "it does not answer"
                     : "the look-up of its name, or the connection, gets no answer");
}

static void post(struct publisher *publisher, size_t topic, const char *payload)
{
    struct mailbox *mailbox = &publisher->mailboxes[topic];
    text_format(mailbox->latest, sizeof mailbox->latest, "%s", payload);
    mailbox->changed = publisher->changed = true;
    pthread_cond_broadcast(&publisher->wake);
}

static void on_opened(void *context)
{
    struct publisher *publisher = context;
    pthread_mutex_lock(&publisher->lock);
    publisher->opening_us = NEVER;
    pthread_mutex_unlock(&publisher->lock);
}

/* Two causes are not forgotten yet, or a broker that soon drops us would fill the log. */
static void on_working(void *context)
{
    struct publisher *publisher = context;
    pthread_mutex_lock(&publisher->lock);
    publisher->working_us = monotonic_us();
    publisher->causes_told &= 1U << MQTT_CLOSED | 1U << MQTT_UNSTEADY;
    if (!publisher->working_told)
        new_note(publisher, false, "publishing to");
    publisher->working_told = true;
    pthread_mutex_unlock(&publisher->lock);
}

/* A round sends the changes of one moment, in the order of the topics. */
static bool begin_round(struct publisher *publisher)
{
    pthread_mutex_lock(&publisher->lock);
    const bool changed = publisher->changed;
    for (size_t i = 0; changed && i < publisher->topics.count; i++) {
        struct mailbox *mailbox = &publisher->mailboxes[i];
        memcpy(mailbox->sending, mailbox->latest, PAYLOAD_SIZE);
        mailbox->due = mailbox->changed;
        mailbox->changed = false;
        publisher->next = 0;
    }
    publisher->changed = false;
    pthread_mutex_unlock(&publisher->lock);
    return changed;
}

/* A topic is announced with its first value, so that Home Assistant gets no entity for what this
 * car or dongle never gives. */
static bool next_of_round(struct publisher *publisher, struct mqtt_message *message)
{
    for (; publisher->next < publisher->topics.count; publisher->next++) {
        const struct mqtt_topic *topic = &publisher->topics.list[publisher->next];
        struct mailbox *mailbox = &publisher->mailboxes[publisher->next];
        if (!mailbox->due)
            continue;
        *message = mailbox->announced ? (struct mqtt_message){topic->name, mailbox->sending}
                                      : (struct mqtt_message){topic->config_topic, topic->config};
        mailbox->due = !mailbox->announced;
        mailbox->announced = true;
        return true;
    }
    return false;
}

static bool next_message(void *publisher, struct mqtt_message *message)
{
    return next_of_round(publisher, message) ||
           (begin_round(publisher) && next_of_round(publisher, message));
}

static bool wait_for_more(void *context)
{
    struct publisher *publisher = context;
    pthread_mutex_lock(&publisher->lock);
    if (!publisher->changed && !publisher->finishing)
        wait_on(&publisher->wake, &publisher->lock, SECOND);
    const bool more = publisher->changed || !publisher->finishing;
    pthread_mutex_unlock(&publisher->lock);
    return more;
}

/* The broker may have forgotten everything, so everything is sent again. */
static void begin_attempt(struct publisher *publisher)
{
    for (size_t i = 0; i < publisher->topics.count; i++) {
        publisher->mailboxes[i].changed = publisher->mailboxes[i].latest[0];
        publisher->mailboxes[i].announced = false;
    }
    publisher->changed = true;
    publisher->next = publisher->topics.count;
    publisher->opening_us = monotonic_us();
    publisher->working_us = NEVER;
}

/* A broker ends a connection when another comes with the same id, which the prefix decides. */
static void note_end(struct publisher *publisher, enum mqtt_cause cause, const char *text,
                     bool sound)
{
    const bool worked = publisher->working_us != NEVER;
    if (sound)
        publisher->causes_told = 0;
    if (worked && !sound && publisher->has_broken)
        note_failure(publisher, MQTT_UNSTEADY,
                     "the connection keeps breaking; the network is weak, or another logger uses "
                     "the same prefix");
    else
        note_failure(publisher, cause, text);
    publisher->has_broken |= worked;
}

/* Called with the lock held, and releases it while connected. True if the connection was sound. */
static bool attempt(struct publisher *publisher)
{
    const struct mqtt_source source = {
        .client_id = publisher->client_id,
        .will = {publisher->topics.list[publisher->topics.count - 1].name, STATUS_OFFLINE},
        .context = publisher,
        .on_opened = on_opened,
        .on_working = on_working,
        .next_message = next_message,
        .wait_for_more = wait_for_more,
    };
    struct error error;
    begin_attempt(publisher);
    pthread_mutex_unlock(&publisher->lock);
    const enum mqtt_cause cause = mqtt_run_connection(&publisher->broker, &source, &error);
    pthread_mutex_lock(&publisher->lock);
    const bool sound =
        publisher->working_us != NEVER && monotonic_us() - publisher->working_us >= SOUND_US;
    if (cause != MQTT_DONE)
        note_end(publisher, cause, error.text, sound);
    return sound;
}

static void *run(void *context)
{
    struct publisher *publisher = context;
    int64_t retry_us = FIRST_RETRY_US;
    (void)prctl(PR_SET_NAME, "mqtt");
    pthread_mutex_lock(&publisher->lock);
    do {
        const int64_t next_us = monotonic_us() + retry_us;
        retry_us = attempt(publisher) ? FIRST_RETRY_US : 2 * retry_us;
        retry_us = retry_us < LAST_RETRY_US ? retry_us : LAST_RETRY_US;
        while (!publisher->finishing && monotonic_us() < next_us)
            wait_on(&publisher->wake, &publisher->lock, next_us - monotonic_us());
    } while (!publisher->finishing);
    publisher->ended = true;
    pthread_cond_broadcast(&publisher->wake);
    pthread_mutex_unlock(&publisher->lock);
    return NULL;
}

static void copy_broker(struct publisher *publisher, const struct mqtt_broker *broker)
{
    struct mqtt_broker *copy = &publisher->broker;
    const char **strings[] = {&copy->host, &copy->user, &copy->password, &copy->ca_file};
    *copy = *broker;
    for (size_t i = 0; i < COUNT_OF(strings); i++)
        *strings[i] = publisher->strings[i] = *strings[i] ? must_copy(*strings[i]) : NULL;
}

/* The id is the same at every run, so that the broker ends a connection that died unseen before it
 * accepts the next. Otherwise the old one's will could replace the new one's "online". It is a hash
 * (FNV-1a) of the status topic, since a broker need take only 23 letters and digits. */
static void name_client(struct publisher *publisher, const char *topic)
{
    uint32_t hash = 2166136261U;
    for (; *topic; topic++)
        hash = (hash ^ (uint8_t)*topic) * 16777619U;
    text_format(publisher->client_id, sizeof publisher->client_id, "mievlog%08" PRIx32, hash);
}

struct publisher *publisher_start(const struct mqtt_broker *broker, struct mqtt_topics topics)
{
    struct publisher *publisher = must_alloc(1, sizeof *publisher);
    *publisher = (struct publisher){
        .topics = topics,
        .lock = PTHREAD_MUTEX_INITIALIZER,
        .wake = PTHREAD_COND_INITIALIZER,
        .mailboxes = must_alloc(topics.count, sizeof *publisher->mailboxes),
        .opening_us = NEVER,
    };
    copy_broker(publisher, broker);
    name_client(publisher, topics.list[topics.count - 1].name);
    publisher_post(publisher, topics.count - 1, STATUS_ONLINE);
    publisher->thread = must_start_thread(run, publisher);
    return publisher;
}

void publisher_post(struct publisher *publisher, size_t topic, const char *payload)
{
    pthread_mutex_lock(&publisher->lock);
    post(publisher, topic, payload);
    pthread_mutex_unlock(&publisher->lock);
}

void publisher_take_notes(struct publisher *publisher, struct mqtt_notes *notes)
{
    pthread_mutex_lock(&publisher->lock);
    if (publisher->opening_us != NEVER && monotonic_us() - publisher->opening_us >= SLOW_OPEN_US)
        note_no_answer(publisher);
    notes->count = publisher->notes.count;
    memcpy(notes->list, publisher->notes.list, notes->count * sizeof *notes->list);
    publisher->notes.count = 0;
    pthread_mutex_unlock(&publisher->lock);
}

void publisher_finish(struct publisher *publisher)
{
    pthread_mutex_lock(&publisher->lock);
    publisher->finishing = true;
    publisher->finish_us = monotonic_us() + FINISH_US;
    post(publisher, publisher->topics.count - 1, STATUS_OFFLINE);
    pthread_mutex_unlock(&publisher->lock);
}

static void free_publisher(struct publisher *publisher)
{
    pthread_join(publisher->thread, NULL);
    for (size_t i = 0; i < COUNT_OF(publisher->strings); i++)
        free(publisher->strings[i]);
    mqtt_topics_free(&publisher->topics);
    free(publisher->mailboxes);
    free(publisher);
}

void publisher_close(struct publisher *publisher, struct mqtt_notes *notes)
{
    pthread_mutex_lock(&publisher->lock);
    while (!publisher->ended && monotonic_us() < publisher->finish_us)
        wait_on(&publisher->wake, &publisher->lock, publisher->finish_us - monotonic_us());
    const bool ended = publisher->ended;
    if (!ended)
        note_no_answer(publisher);
    pthread_mutex_unlock(&publisher->lock);
    publisher_take_notes(publisher, notes);
    /* A stuck thread may still come back, so its memory is not freed. */
    if (ended)
        free_publisher(publisher);
    else
        pthread_detach(publisher->thread);
}
