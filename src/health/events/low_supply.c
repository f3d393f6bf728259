/* Finds a 12 V supply that stays low while the car is driven. The DC-DC converter then holds it at
 * about 14 V. If that dies, the car runs on its 12 V battery until that is flat, and stops.
 *
 * A car that is only switched on has the converter off, so it may read low without any fault. */
#include "event_detector.h"

/* Only a working converter gives this much. If the battery unit reads it, the dongle is not
 * believed, since a clone's reading can be far out. */
#define CONVERTER_V 13.0
/* A lower reading is ignored: no car drives on less, so the meter is at fault. */
#define LEAST_SUPPLY_V 7.0
/* Each meter is read once a minute. This allows for one reading to be lost. */
#define LONGEST_SILENCE_US (150 * SECOND)

/* One reading proves nothing, so low ones must span `proof_us`. For the battery unit that is two
 * replies, a minute apart give or take the polling. The logger repeats a dongle's reading for up to
 * 90 s, so only a longer span must hold two. */
static const struct {
    const char *signals[METER_SIGNALS];
    int64_t proof_us;
} meters[METERS] = {
    [METER_BMU] = {{"BMUSupply1", "BMUSupply2"}, 55 * SECOND},
    [METER_DONGLE] = {{"Supply12V", NULL}, 100 * SECOND},
};

void supply_watch_init(struct supply_watch *watch, const struct table *table)
{
    for (size_t i = 0; i < METERS; i++) {
        struct meter *meter = &watch->meters[i];
        meter->heard_us = meter->low_since_us = NEVER;
        for (size_t j = 0; j < METER_SIGNALS; j++)
            meter->signals[j] =
                meters[i].signals[j] ? table_signal(table, meters[i].signals[j]) : NOT_FOUND;
    }
}

/* The higher of the battery unit's two supplies counts: one alone is a fault of its wiring. */
static double meter_volts(const struct meter *meter, const struct car *car)
{
    return fmax(car_read(car, meter->signals[0]), car_read(car, meter->signals[1]));
}

static bool is_any_low(const struct supply_watch *watch)
{
    for (size_t i = 0; i < METERS; i++)
        if (watch->meters[i].low_since_us != NEVER)
            return true;
    return false;
}

static bool is_driven(const struct inputs *now)
{
    return !now->not_ready && !now->key_off && (now->in_gear || now->speed_kmh > MOVING_KMH);
}

static bool is_recent(int64_t then_us, struct stamp time)
{
    return (uint64_t)time.us - (uint64_t)then_us <= LONGEST_SILENCE_US;
}

/* The dongle counts only while the battery unit is silent. It may be read first in a drive, so a
 * low reply also takes back a sound reading just before it. */
static void note_sound_supply(struct event_detector *detector, const struct meter *meter,
                              struct stamp time, double volts)
{
    const struct meter *bmu = &detector->supply.meters[METER_BMU];
    struct observation *sound = &detector->found.sound_supply;
    if (volts >= CONVERTER_V && (meter == bmu || !is_recent(bmu->heard_us, time)))
        *sound = (struct observation){.time = time, .volts = volts};
    else if (volts < CONVERTER_V && meter == bmu && is_recent(sound->time.us, time))
        *sound = (struct observation){0};
}

/* Takes the meter's reading if it is new. True if it is low. */
static bool read_meter(struct event_detector *detector, struct meter *meter, struct stamp time)
{
    const struct car *car = detector->model->car;
    const struct inputs *now = &detector->model->now;
    struct supply_watch *watch = &detector->supply;
    const int64_t heard_us = car_heard_us(car, meter->signals[0]);
    if (heard_us == meter->heard_us)
        return false;
    const double volts = meter_volts(meter, car);
    if (!(volts >= LEAST_SUPPLY_V))
        return false;
    meter->heard_us = heard_us;
    if (is_driven(now))
        note_sound_supply(detector, meter, time, volts);
    if (volts >= LOW_DRIVING_SUPPLY_V || !is_driven(now) ||
        meter_volts(&watch->meters[METER_BMU], car) >= CONVERTER_V) {
        meter->low_since_us = NEVER;
        return false;
    }
    if (!is_any_low(watch))
        watch->start =
            (struct observation){time, CHANNEL_LOWEST, volts, UNKNOWN, now->amps, now->soc1};
    if (meter->low_since_us == NEVER)
        meter->low_since_us = time.us;
    watch->start.volts = fmin(watch->start.volts, volts);
    watch->start.soc = or_else(watch->start.soc, now->soc1);
    return true;
}

void watch_supply(struct event_detector *detector, struct stamp time)
{
    struct supply_watch *watch = &detector->supply;
    for (struct meter *meter = watch->meters; meter < watch->meters + METERS; meter++)
        if (!is_recent(meter->heard_us, time))
            meter->low_since_us = NEVER;
    for (size_t i = 0; i < METERS; i++) {
        struct meter *meter = &watch->meters[i];
        if (!read_meter(detector, meter, time) ||
            time.us - meter->low_since_us < meters[i].proof_us)
            continue;
        struct event *event = note_event(detector, EVENT_LOW_12V, &watch->start);
        if (event) {
            event->until = time;
            event->at.volts = fmin(event->at.volts, watch->start.volts);
        }
    }
}
