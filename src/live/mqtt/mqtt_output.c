/* MQTT as an output. It turns records and the view into payloads, and decides when each is
 * published: on a change, and at most every 5 s of the records' time. A change that comes sooner is
 * held back, not dropped. */
#include "../log_outputs.h"
#include "client.h"

#include <stdlib.h>

/* The least time between a topic's changes, since Home Assistant stores every one. */
#define REST_US (5 * SECOND)
/* A look-up cannot be timed out, so the owner is told if it takes this long. */
#define SLOW_LOOK_UP_US (5 * SECOND)
#define SLOW_LOOK_UP "the look-up of its name gets no answer"
/* How long the end of a log waits for the last values to be confirmed. */
#define FINISH_US (3 * SECOND)

_Static_assert(PAYLOAD_SIZE > (int)NUMBER_SIZE && PAYLOAD_SIZE > (int)TEXT_SIZE, "payloads fit");

struct publisher {
    struct outputs *outputs;
    struct mqtt_client client;
    struct source_status source; /* At the last view. */
    int64_t record_us;           /* Of the last record; 0 before the first. */
    int64_t finish_us;           /* The monotonic time at which the log ended. */
    char failures_told[4096];    /* Their texts, since a connection last worked. */
    bool working_told;
};

/* ISO 8601 to the second, with the zone, without which Home Assistant refuses it. */
static void format_time(char to[PAYLOAD_SIZE], struct stamp time)
{
    const int minutes = abs(time.utc_offset_s) / 60;
    char *fraction = put_iso_time(to, time) - strlen(".000");
    text_format(fraction, sizeof "+00:00", "%c%02d:%02d", time.utc_offset_s < 0 ? '-' : '+',
                minutes / 60, minutes % 60);
}

static void format_value(char to[PAYLOAD_SIZE], const struct column *column, double value)
{
    const bool automatic = column->decimals == AUTO_DECIMALS;
    *put_fixed(to, value, automatic ? decimals_needed(value) : column->decimals, '.') = '\0';
}

/* Replaces the topic's payload, whether or not the one before has been sent. */
static void post(struct mqtt_client *client, struct mqtt_topic *topic, const char *payload)
{
    pthread_mutex_lock(&client->worker.lock);
    text_format(topic->posted, sizeof topic->posted, "%s", payload);
    worker_unlock(&client->worker);
}

/* Only this thread writes `posted`, so it may read that without the lock. */
static void post_changes(struct publisher *publisher, int64_t rest_us)
{
    const struct mqtt_topics *topics = &publisher->client.topics;
    const int64_t now_us = publisher->source.now_us;
    for (struct mqtt_topic *topic = topics->list; topic <= topics->updated; topic++) {
        /* The time can also step back, when the clock is set. */
        const bool rested =
            !topic->posted[0] || !topic->config || llabs(now_us - topic->posted_us) >= rest_us;
        if (!rested || strcmp(topic->latest, topic->posted) == 0)
            continue;
        topic->posted_us = now_us;
        post(&publisher->client, topic, topic->latest);
    }
}

/* For when frames stop. Every changed value goes now, and momentary ones, such as the power, are
 * unavailable until a newer record comes. */
static void flush(struct publisher *publisher)
{
    const struct mqtt_topics *topics = &publisher->client.topics;
    for (struct mqtt_topic *topic = topics->list; topic < topics->warning; topic++)
        if (!topic->config)
            memcpy(topic->latest, OFFLINE, sizeof OFFLINE);
    post_changes(publisher, 0);
}

static bool start_client(struct publisher *publisher, struct error *error)
{
    const struct context *context = publisher->outputs->context;
    const struct settings *settings = context->settings;
    const char *password = mqtt_password(settings);
    struct mqtt_client *client = &publisher->client;
    *client =
        (struct mqtt_client){.topics = {.prefix = client->url.prefix, .columns = &context->columns},
                             .look_up_us = NEVER};
    if (!parse_mqtt_url(span_of(settings->mqtt), &client->url, error))
        return false;
    if (settings->mqtt_ca && !client->url.tls)
        outputs_note(publisher->outputs, NOTE_WARNING,
                     "mqtt-ca is not used, since only mqtts:// is encrypted");
    if (!mqtt_topics_make(&client->topics, settings->fields, error))
        return false;
    client->password = password ? must_copy(password) : NULL;
    client->ca_file = settings->mqtt_ca ? must_copy(settings->mqtt_ca) : NULL;
    if (!mqtt_client_start(client, error))
        return false;
    flush(publisher); /* An earlier run's power must not become available with "online". */
    post(client, client->topics.status, ONLINE);
    return true;
}

static void free_publisher(struct publisher *publisher)
{
    mqtt_topics_free(&publisher->client.topics);
    free(publisher->client.password);
    free(publisher->client.ca_file);
    free(publisher);
}

static void *open_mqtt(struct outputs *outputs, struct error *error)
{
    const struct settings *settings = outputs->context->settings;
    if (!settings->mqtt)
        return NULL;
    struct publisher *publisher = must_alloc(1, sizeof *publisher);
    publisher->outputs = outputs;
    if (outputs->simulated && !option_given(settings, "mqtt"))
        outputs_note(outputs, NOTE_INFO,
                     "a simulated car is published to MQTT only with --mqtt on the command line");
    else if (settings->download)
        outputs_note(outputs, NOTE_INFO,
                     "a download is not published to MQTT, since its records are old");
    else if (start_client(publisher, error))
        return publisher;
    else
        fail_at(error, "nothing is published to MQTT");
    free_publisher(publisher);
    return NULL;
}

/* The record's time is wrong in a set that began before the clock was set. The last record before a
 * sleep comes a second time, after the flush, and is not fresh then. */
static void take_record(void *self, const struct record *record)
{
    struct publisher *publisher = self;
    const struct mqtt_topics *topics = &publisher->client.topics;
    struct stamp time = record->time;
    if (publisher->source.correction_us)
        time = zone_from_utc(&(struct zone){0}, time.us + publisher->source.correction_us);
    for (struct mqtt_topic *topic = topics->list; topic < topics->warning; topic++) {
        const struct column *column = &topics->columns->list[topic->column];
        const double value = record->values[topic->column];
        if (!topic->config && time.us != publisher->record_us)
            text_format(topic->latest, PAYLOAD_SIZE, "%s", known(value) ? ONLINE : OFFLINE);
        if (!topic->config || !known(value))
            continue;
        if (column->is_text)
            text_format(topic->latest, PAYLOAD_SIZE, "%s",
                        car_text(record->car, (int)topic->column));
        else
            format_value(topic->latest, column, value);
    }
    publisher->record_us = time.us;
    format_time(topics->updated->latest, time);
}

/* The last frames are in no record yet, and the logger may lose its power before they are. */
static void take_last_values(struct publisher *publisher, const struct view *view)
{
    const struct columns *columns = publisher->client.topics.columns;
    double values[COLUMN_LIMIT];
    for (size_t i = 0; i < columns->count; i++)
        values[i] = columns->list[i].is_text || view->last.kept[i] ? UNKNOWN : view->last.values[i];
    take_record(publisher, &(struct record){.time = view->time, .values = values});
    if (!view_is_live(view))
        flush(publisher);
}

/* The car's state waits for its first values, so as not to be seen beside an earlier run's. */
static void post_activity(struct publisher *publisher, enum activity activity)
{
    struct mqtt_topic *state = publisher->client.topics.state;
    const bool has_values = publisher->client.topics.updated->latest[0];
    if (activity == ACTIVITIES || (activity != ACTIVITY_ASLEEP && !has_values) ||
        strcmp(state->posted, activity_names[activity]) == 0)
        return;
    post_changes(publisher, REST_US);
    post(&publisher->client, state, activity_names[activity]);
}

/* Tells the owner only what is news, so that retries do not fill the log. */
static void note_broker_state(void *context, bool failed, const char *cause)
{
    struct publisher *publisher = context;
    const struct mqtt_url *url = &publisher->client.url;
    if (!failed) {
        publisher->failures_told[0] = '\0';
        if (!publisher->working_told)
            outputs_note(publisher->outputs, NOTE_INFO,
                         "publishing to the MQTT broker at %s port %u", url->host, url->port);
        publisher->working_told = true;
    } else if (!strstr(publisher->failures_told, cause)) {
        text_append(publisher->failures_told, sizeof publisher->failures_told, "%s\n", cause);
        outputs_note(publisher->outputs, NOTE_WARNING,
                     "cannot publish to the MQTT broker at %s port %u: %s%s", url->host, url->port,
                     cause, publisher->finish_us ? "" : "; recording goes on, and so do retries");
        publisher->working_told = false;
    }
}

/* The car's state stays as it was: finishing the model ends its trip, which does not park the
 * car. */
static void finish(struct publisher *publisher)
{
    flush(publisher);
    post(&publisher->client, publisher->client.topics.status, OFFLINE);
    worker_finish(&publisher->client.worker);
    publisher->finish_us = monotonic_us();
}

static void take_view(void *self, const struct view *view)
{
    struct publisher *publisher = self;
    struct mqtt_client *client = &publisher->client;
    const bool has_stopped = publisher->source.link == STATE_LIVE && !view_is_live(view);
    const bool is_corrected =
        view->source.correction_us && view->source.correction_us != publisher->source.correction_us;
    const int64_t look_up_us = client->look_up_us;
    publisher->source = view->source;
    worker_take_notes(&client->worker, note_broker_state, publisher);
    if (look_up_us != NEVER && monotonic_us() - look_up_us >= SLOW_LOOK_UP_US)
        note_broker_state(publisher, true, SLOW_LOOK_UP);
    text_sanitize(span_of(view->warning[0] ? view->warning : "none"),
                  client->topics.warning->latest, PAYLOAD_SIZE);
    post_changes(publisher, REST_US);
    if ((has_stopped || is_corrected) && view->time.kind != STAMP_NONE)
        take_last_values(publisher, view);
    if (view->source.ended)
        finish(publisher);
    else
        post_activity(publisher, view->activity);
}

/* The client reports no progress, so its limit of a stall is a deadline. */
static bool close_mqtt(void *self)
{
    struct publisher *publisher = self;
    struct mqtt_client *client = &publisher->client;
    client->worker.stall_limit_us = publisher->finish_us + FINISH_US - monotonic_us();
    const bool ended = worker_close(&client->worker);
    worker_take_notes(&client->worker, note_broker_state, publisher);
    if (ended)
        free_publisher(publisher);
    else
        note_broker_state(publisher, true, client->look_up_us == NEVER ? NO_ANSWER : SLOW_LOOK_UP);
    return true;
}

const struct output mqtt_output = {
    .open = open_mqtt,
    .record = take_record,
    .view = take_view,
    .close = close_mqtt,
    .shows_values = true,
};
