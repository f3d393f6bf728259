/* MQTT as an output. It gets its values from the records, and the rest from the view. */
#include "log_outputs.h"

#include "mievlog/settings/mqtt.h"

#include <stdlib.h>

struct publishing {
    struct outputs *outputs;
    struct mqtt_output *mqtt;
    struct source_status source; /* At the last view. */
    bool has_values;
};

static void pass_on(struct outputs *outputs, const struct mqtt_notes *notes)
{
    for (size_t i = 0; i < notes->count; i++)
        outputs_note(outputs, notes->list[i].warning ? NOTE_WARNING : NOTE_INFO, "%s",
                     notes->list[i].text);
}

static struct mqtt_output *open_client(struct outputs *outputs, struct error *error)
{
    const struct settings *settings = outputs->context->settings;
    struct mqtt_url url;
    if (!parse_mqtt_url(span_of(settings->mqtt), &url, error))
        return NULL;
    const struct mqtt_options options = {
        .broker = {.host = url.host,
                   .port = url.port,
                   .user = url.user[0] ? url.user : NULL,
                   .password = url.user[0] ? mqtt_password(settings) : NULL,
                   .tls = url.tls,
                   .ca_file = settings->mqtt_ca},
        .prefix = url.prefix,
        .columns = &outputs->context->columns,
        .fields = settings->fields,
    };
    if (settings->mqtt_ca && !url.tls)
        outputs_note(outputs, NOTE_WARNING,
                     "mqtt-ca is not used, since only mqtts:// is encrypted");
    return mqtt_output_open(&options, error);
}

static void *open_publishing(struct outputs *outputs, struct error *error)
{
    const struct settings *settings = outputs->context->settings;
    struct mqtt_output *mqtt = NULL;
    if (!settings->mqtt)
        return NULL;
    if (outputs->simulated && !option_given(settings, "mqtt"))
        outputs_note(outputs, NOTE_INFO,
                     "a simulated car is published to MQTT only with --mqtt on the command line");
    else if (settings->download)
        outputs_note(outputs, NOTE_INFO,
                     "a download is not published to MQTT, since its records are old");
    else if (!(mqtt = open_client(outputs, error)))
        fail_at(error, "nothing is published to MQTT");
    if (!mqtt)
        return NULL;
    struct publishing *publishing = must_alloc(1, sizeof *publishing);
    *publishing = (struct publishing){.outputs = outputs, .mqtt = mqtt};
    return publishing;
}

/* `updated` is the record's time, which is wrong in a set that began before the clock was set. */
static void publish_record(void *self, const struct record *record)
{
    struct publishing *publishing = self;
    struct record corrected = *record;
    if (publishing->source.correction_us)
        corrected.time =
            zone_from_utc(&(struct zone){0}, record->time.us + publishing->source.correction_us);
    mqtt_output_record(publishing->mqtt, &corrected);
    publishing->has_values = true;
}

/* The last frames are in no record yet, and the logger may lose its power before they are. */
static void publish_last_values(struct publishing *publishing, const struct view *view)
{
    const struct columns *columns = &publishing->outputs->context->columns;
    double values[COLUMN_LIMIT];
    for (size_t i = 0; i < columns->count; i++)
        values[i] = columns->list[i].is_text || view->last.kept[i] ? UNKNOWN : view->last.values[i];
    publish_record(publishing, &(struct record){.time = view->time, .values = values});
    if (!view_is_live(view))
        mqtt_output_flush(publishing->mqtt);
}

/* The car's state waits for its first values, so as not to be seen beside an earlier run's. At the
 * end it stays as it was: finishing the model ends its trip, which does not park the car. */
static void publish_view(void *self, const struct view *view)
{
    struct publishing *publishing = self;
    const bool has_stopped = publishing->source.link == STATE_LIVE && !view_is_live(view);
    const bool is_corrected = view->source.correction_us &&
                              view->source.correction_us != publishing->source.correction_us;
    struct mqtt_notes notes;
    publishing->source = view->source;
    mqtt_output_warning(publishing->mqtt, view->warning);
    mqtt_output_tick(publishing->mqtt, view->source.now_us);
    if ((has_stopped || is_corrected) && view->time.kind != STAMP_NONE)
        publish_last_values(publishing, view);
    if (view->source.ended)
        mqtt_output_finish(publishing->mqtt);
    else if (view->activity == ACTIVITY_ASLEEP ||
             (view->activity != ACTIVITIES && publishing->has_values))
        mqtt_output_activity(publishing->mqtt, view->activity);
    mqtt_output_take_notes(publishing->mqtt, &notes);
    pass_on(publishing->outputs, &notes);
}

static bool close_publishing(void *self)
{
    struct publishing *publishing = self;
    struct mqtt_notes notes = {.count = 0};
    mqtt_output_close(publishing->mqtt, &notes);
    pass_on(publishing->outputs, &notes);
    free(publishing);
    return true;
}

const struct output publishing_output = {
    .open = open_publishing,
    .record = publish_record,
    .view = publish_view,
    .close = close_publishing,
    .shows_values = true,
};
