/* Raises the warnings: the detector's events, a hot pack, and an odometer or a range in the wrong
 * units. Each text fits the dashboard's warning line. */
#include "mievlog/record/alerts.h"

#include "mievlog/record/event_words.h"

/* An alert stays up for LINGER_US, so that a driver can read it. A hot pack is raised again only
 * after REPEAT_US without it. */
#define LINGER_US (15 * SECOND)
#define REPEAT_US (5 * MINUTE)

static const struct {
    bool is_event;
    enum event_kind kind;
    /* Added to LINGER_US for what is seen only now and then, so that its alert does not blink. */
    int64_t unseen_us;
} sources[ALERTS] = {
    [ALERT_LOW_12V] = {.is_event = true, .kind = EVENT_LOW_12V, .unseen_us = 2 * MINUTE},
    [ALERT_DIP] = {.is_event = true, .kind = EVENT_DIP},
    [ALERT_TURTLE] = {.is_event = true, .kind = EVENT_TURTLE},
    [ALERT_DROPOUT] = {.is_event = true, .kind = EVENT_DROPOUT},
    [ALERT_CHARGE_STOPPED] = {.is_event = true, .kind = EVENT_CHARGE_STOPPED, .unseen_us = MINUTE},
    [ALERT_CHARGE_FAILED] = {.is_event = true, .kind = EVENT_CHARGE_FAILED},
};

/* Takes the next event of the alert's kind, so that each is raised even if several come at once.
 * Until there is one, an event that lasts keeps its alert up. */
static bool follow_events(struct alerts *alerts, enum alert alert, const struct pipeline *pipeline)
{
    const enum event_kind kind = sources[alert].kind;
    const struct event_list *events = events_so_far(pipeline->detector);
    const bool lasts = event_traits[kind].lasts;
    for (const struct event *event = events->list; event < events->list + events->count; event++) {
        const bool is_new = event->serial > alerts->serials[alert];
        if (event->kind != kind || !(is_new || (lasts && event->until.us > alerts->seen_us[alert] &&
                                                event->until.us <= pipeline->now.us)))
            continue;
        event_words[kind].warn(event, alerts->text[alert], sizeof alerts->text[alert]);
        alerts->seen_us[alert] = is_new ? pipeline->now.us : event->until.us;
        if (is_new) {
            alerts->serials[alert] = event->serial;
            return true;
        }
    }
    return false;
}

static bool describe_state(const struct pipeline *pipeline, enum alert alert, char *to, size_t size)
{
    const double celsius = car_read(&pipeline->car, pipeline->pack.warmest);
    const unsigned doubts = pipeline->model->units.doubts;
    const unsigned doubt =
        alert == ALERT_RANGE ? doubts & RANGE_LOOKS_MILES : doubts & ~(unsigned)RANGE_LOOKS_MILES;
    if (alert == ALERT_HOT_PACK) {
        if (celsius >= HOT_PACK_CELSIUS)
            text_format(to, size, "Hot pack: %.0f °C. Ease off, and let it cool before charging.",
                        celsius);
        return celsius >= HOT_PACK_CELSIUS;
    }
    if (doubt)
        text_format(to, size, "%s", unit_doubt_text((enum unit_doubt)doubt));
    return doubt;
}

/* An alert about units is raised only once. */
static bool follow_state(struct alerts *alerts, enum alert alert, const struct pipeline *pipeline)
{
    const bool had = alerts->text[alert][0];
    const int64_t absent_us = pipeline->now.us - alerts->seen_us[alert];
    if (!describe_state(pipeline, alert, alerts->text[alert], sizeof alerts->text[alert]))
        return false;
    alerts->seen_us[alert] = pipeline->now.us;
    return !had || (alert == ALERT_HOT_PACK && absent_us > REPEAT_US);
}

const char *alerts_update(struct alerts *alerts, struct pipeline *pipeline)
{
    pipeline_detect_events(pipeline);
    for (enum alert alert = 0; pipeline->model && alert < ALERTS; alert++)
        if (sources[alert].is_event ? follow_events(alerts, alert, pipeline)
                                    : follow_state(alerts, alert, pipeline))
            return alerts->text[alert];
    return NULL;
}

bool alert_active(const struct alerts *alerts, enum alert alert, int64_t now_us)
{
    return alerts->text[alert][0] &&
           now_us - alerts->seen_us[alert] < LINGER_US + sources[alert].unseen_us;
}
