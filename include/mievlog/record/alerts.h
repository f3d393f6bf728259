/* Warnings for the owner (events, a hot pack, the wrong units), each raised once rather than at
 * every frame. */
#ifndef MIEVLOG_RECORD_ALERTS_H
#define MIEVLOG_RECORD_ALERTS_H

#include "mievlog/record/pipeline.h"

/* A pack is hot from this temperature, above which its cells age fast. */
#define HOT_PACK_CELSIUS 45.0

/* In the order in which they get the dashboard's warning line. */
enum alert {
    ALERT_LOW_12V,
    ALERT_DIP,
    ALERT_TURTLE,
    ALERT_DROPOUT,
    ALERT_CHARGE_STOPPED,
    ALERT_CHARGE_FAILED,
    ALERT_HOT_PACK,
    ALERT_ODOMETER,
    ALERT_RANGE,
    ALERTS
};

/* Start from zeros. */
struct alerts {
    int64_t seen_us[ALERTS];
    uint64_t serials[ALERTS]; /* Of the last event that each has raised. */
    char text[ALERTS][128];
};

/* Returns the text of one alert that is new, or NULL once there are no more. The first call makes
 * the pipeline detect events. */
const char *alerts_update(struct alerts *alerts, struct pipeline *pipeline);
/* An alert stays up for a while, so that one that comes and goes does not blink. */
bool alert_active(const struct alerts *alerts, enum alert alert, int64_t now_us);

#endif
