/* Turns records into payloads, and decides when each is published: on a change, and at most every
 * 5 s of the records' time. A change that comes sooner is held back, not dropped. */
#include "mievlog/output/mqtt.h"

#include "client.h"
#include "library.h"
#include "mievlog/base/clock.h"
#include "outbox.h"

#include <stdlib.h>
#include <unistd.h>

/* Home Assistant stores every change in its database. */
#define REST_US (5 * SECOND)
/* A look-up cannot be timed out, so the owner is told if it takes this long. */
#define SLOW_LOOK_UP_US (5 * SECOND)
#define SLOW_LOOK_UP "the look-up of its name gets no answer"
/* How long the end of a log waits for the last values to be confirmed. */
#define FINISH_US (3 * SECOND)
#define JOIN_POLL_US (2 * MILLISECOND)

_Static_assert(PAYLOAD_SIZE > (int)NUMBER_SIZE && PAYLOAD_SIZE > (int)TEXT_SIZE, "payloads fit");

struct mqtt_output {
    const struct columns *columns;
    struct mqtt_topics topics; /* The outbox owns them. */
    struct outbox *outbox;
    pthread_t client;
    int64_t record_us, now_us, finish_us;
};

struct mqtt_output *mqtt_output_open(const struct mqtt_options *options, struct error *error)
{
    struct mqtt_topics topics;
    if (!mosq_load(error) || !mqtt_topics_make(&topics, options, error))
        return NULL;
    struct mqtt_output *output = must_alloc(1, sizeof *output);
    *output = (struct mqtt_output){.columns = options->columns,
                                   .topics = topics,
                                   .outbox = outbox_new(&options->broker, topics)};
    mqtt_output_flush(output); /* An earlier run's power must not become available with "online". */
    outbox_post(output->outbox, topics.status, ONLINE);
    output->client = must_start_thread(mqtt_client_run, output->outbox);
    return output;
}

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

/* The last record before a sleep comes a second time, after the flush. It is not fresh then. */
void mqtt_output_record(struct mqtt_output *output, const struct record *record)
{
    for (struct mqtt_topic *topic = output->topics.list; topic < output->topics.warning; topic++) {
        const struct column *column = &output->columns->list[topic->column];
        const double value = record->values[topic->column];
        if (!topic->config && record->time.us != output->record_us)
            text_format(topic->latest, PAYLOAD_SIZE, "%s", known(value) ? ONLINE : OFFLINE);
        if (!topic->config || !known(value))
            continue;
        if (column->is_text)
            text_format(topic->latest, PAYLOAD_SIZE, "%s",
                        car_text(record->car, (int)topic->column));
        else
            format_value(topic->latest, column, value);
    }
    output->record_us = record->time.us;
    format_time(output->topics.updated->latest, record->time);
}

void mqtt_output_warning(struct mqtt_output *output, const char *text)
{
    text_sanitize(span_of(text[0] ? text : "none"), output->topics.warning->latest, PAYLOAD_SIZE);
}

/* Only this thread writes `posted`, so it may read that without the lock. */
static void post_changes(struct mqtt_output *output, int64_t rest_us)
{
    for (struct mqtt_topic *topic = output->topics.list; topic <= output->topics.updated; topic++) {
        /* The time can also step back, when the clock is set. */
        const bool rested = !topic->posted[0] || !topic->config ||
                            llabs(output->now_us - topic->posted_us) >= rest_us;
        if (!rested || strcmp(topic->latest, topic->posted) == 0)
            continue;
        topic->posted_us = output->now_us;
        outbox_post(output->outbox, topic, topic->latest);
    }
}

void mqtt_output_tick(struct mqtt_output *output, int64_t now_us)
{
    output->now_us = now_us;
    post_changes(output, REST_US);
}

void mqtt_output_flush(struct mqtt_output *output)
{
    for (struct mqtt_topic *topic = output->topics.list; topic < output->topics.warning; topic++)
        if (!topic->config)
            memcpy(topic->latest, OFFLINE, sizeof OFFLINE);
    post_changes(output, 0);
}

void mqtt_output_activity(struct mqtt_output *output, enum activity activity)
{
    if (strcmp(output->topics.state->posted, activity_names[activity]) == 0)
        return;
    post_changes(output, REST_US); /* A state is not to be seen beside an earlier run's values. */
    outbox_post(output->outbox, output->topics.state, activity_names[activity]);
}

void mqtt_output_take_notes(struct mqtt_output *output, struct mqtt_notes *notes)
{
    const int64_t look_up_us = output->outbox->look_up_us;
    if (look_up_us != NEVER && monotonic_us() - look_up_us >= SLOW_LOOK_UP_US)
        outbox_note_failure(output->outbox, SLOW_LOOK_UP);
    outbox_take_notes(output->outbox, notes);
}

void mqtt_output_finish(struct mqtt_output *output)
{
    mqtt_output_flush(output);
    outbox_post(output->outbox, output->topics.status, OFFLINE);
    output->finish_us = monotonic_us() + FINISH_US;
}

/* A stuck client may still come back, so its outbox is not freed. */
void mqtt_output_close(struct mqtt_output *output, struct mqtt_notes *notes)
{
    int busy;
    while ((busy = pthread_tryjoin_np(output->client, NULL)) && monotonic_us() < output->finish_us)
        usleep(JOIN_POLL_US);
    if (busy)
        outbox_note_failure(output->outbox,
                            output->outbox->look_up_us == NEVER ? NO_ANSWER : SLOW_LOOK_UP);
    outbox_take_notes(output->outbox, notes);
    if (busy)
        pthread_detach(output->client);
    else
        outbox_free(output->outbox);
    free(output);
}
