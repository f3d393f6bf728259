/* Words each kind of event: a warning while logging, and a description and a summary in the report.
 * An event is only what was read. One low reading may come from the cell or from its measurement,
 * and no sentence says which. */
#include "mievlog/record/event_words.h"

/* Readings of one moment can lie this far apart, in frame 373 and in a cell's own. */
#define ONE_MOMENT_US (2 * SAMPLE_US)

struct phrase {
    char text[24];
};

static bool has_cell(const struct event *event)
{
    return event->at.cell < CELL_SLOTS;
}

/* The cell's name after a space, or nothing. */
static struct phrase short_name(const struct event *event)
{
    struct phrase name = {""};
    if (has_cell(event)) {
        name.text[0] = ' ';
        cell_name(event->at.cell, name.text + 1);
    }
    return name;
}

static bool lasted(const struct event *event)
{
    return event->until.us - event->origin.time.us > ONE_MOMENT_US;
}

static struct phrase duration(const struct event *event)
{
    const double seconds = seconds_of(event->until.us - event->origin.time.us);
    struct phrase phrase = {""};
    text_format(phrase.text, sizeof phrase.text, "%.0f %s",
                round(seconds < 120 ? seconds : seconds / 60), seconds < 120 ? "s" : "min");
    return phrase;
}

static void begin_with_cell(const struct event *event, const char *cell, char *to, size_t size)
{
    if (has_cell(event))
        text_format(to, size, "Cell %s", cell);
    else
        text_format(to, size, "The pack's lowest cell, which the log does not name,");
}

static void append_current(double amps, char *to, size_t size)
{
    if (fabs(amps) >= 1)
        text_append(to, size, ", with %.0f A flowing %s", fabs(amps), amps > 0 ? "out" : "in");
    else if (known(amps))
        text_append(to, size, ", with next to no current");
}

static void append_soc(const struct event *event, char *to, size_t size)
{
    if (known(event->at.soc))
        text_append(to, size, " at %.0f %% charge", event->at.soc);
}

/* One sample can hold many frames 373, but only one of a cell's own. */
static void append_doubt_of_dongle(const struct event *event, char *to, size_t size)
{
    if (has_cell(event) && !event->repeated)
        text_append(to, size, " It was logged only once, so the dongle may have garbled it.");
}

static void warn_of_dip(const struct event *event, char *to, size_t size)
{
    text_format(to, size, "Low cell%s: %.2f V. Drive gently%s.", short_name(event).text,
                event->at.volts,
                stands_out(&event->at) ? ". It may be a faulty reading" : " and charge soon");
}

static void describe_dip(const struct event *event, const char *cell, char *to, size_t size)
{
    const struct observation *at = &event->at;
    begin_with_cell(event, cell, to, size);
    text_append(to, size, " read %.2f V", at->volts);
    if (known(at->median_v))
        text_append(to, size, " against the others' %.2f V", at->median_v);
    append_current(at->amps, to, size);
    if (lasted(event))
        text_append(to, size, ". That was the lowest of several low readings in %s",
                    duration(event).text);
    if (!stands_out(at))
        text_append(
            to, size,
            ". The others were low too, as when the pack is nearly empty, or cold and under load.");
    else
        text_append(to, size, ". %s may be a fault of the cell or of its measurement.",
                    lasted(event) ? "It" : "One low reading");
    append_doubt_of_dongle(event, to, size);
}

const char *dips_meaning(bool is_believed, bool any_stands_out)
{
    if (!is_believed)
        return "that fits a faulty reading";
    return any_stands_out ? "that may be the cell or its measurement" : "the others were low too";
}

static void warn_of_dropout(const struct event *event, char *to, size_t size)
{
    text_format(to, size, "%s%s gave an invalid reading, most likely a fault of the measurement.",
                has_cell(event) ? "Cell" : "A cell", short_name(event).text);
}

static void describe_dropout(const struct event *event, const char *cell, char *to, size_t size)
{
    begin_with_cell(event, cell, to, size);
    text_append(to, size,
                " gave %s. That is most likely a fault of the measurement, though a cell under "
                "2.1 V may read the same.",
                lasted(event) ? "invalid readings" : "an invalid reading");
    append_doubt_of_dongle(event, to, size);
}

static void warn_of_turtle(const struct event *event, char *to, size_t size)
{
    text_format(to, size, "Turtle mode: power is limited.");
    if (known(event->at.volts))
        text_append(to, size, " Lowest cell just before:%s %.2f V.", short_name(event).text,
                    event->at.volts);
}

static void describe_turtle(const struct event *event, const char *cell, char *to, size_t size)
{
    const struct observation *at = &event->at;
    text_format(to, size, "Turtle mode %s", event->already_lit ? "was already on" : "came on");
    append_soc(event, to, size);
    if (known(at->volts))
        text_append(to, size, ". The lowest reading of the 10 s before was %.2f V", at->volts);
    if (has_cell(event))
        text_append(to, size, ", from cell %s", cell);
    if (known(at->volts + at->median_v))
        text_append(to, size, ", against the others' %.2f V", at->median_v);
    text_append(to, size, ".");
}

static const char *charger_of(const struct event *event)
{
    return event->rapid ? "a rapid charger" : "the mains";
}

static void warn_of_failed_charge(const struct event *event, char *to, size_t size)
{
    text_format(to, size, "On %s, but no charge is flowing%s.", charger_of(event),
                event->rapid ? "" : ". A timer or a pause looks the same");
}

static void describe_failed_charge(const struct event *event, const char *cell, char *to,
                                   size_t size)
{
    (void)cell;
    text_format(to, size, "The car was on %s for %s", charger_of(event), duration(event).text);
    append_soc(event, to, size);
    text_append(to, size, ", and the logs show no charge after it.%s",
                event->rapid ? ""
                             : " A timer, or a log that lies within one of the charger's pauses, "
                               "looks the same.");
}

static void warn_of_stopped_charge(const struct event *event, char *to, size_t size)
{
    text_format(to, size, "Charging keeps stopping on %s, though the pack is not full.",
                charger_of(event));
}

static void describe_stopped_charge(const struct event *event, const char *cell, char *to,
                                    size_t size)
{
    (void)cell;
    text_format(to, size, "Charging on %s stopped ", charger_of(event));
    if (event->stops == 2)
        text_append(to, size, "twice");
    else
        text_append(to, size, "%u times", event->stops);
    append_soc(event, to, size);
    text_append(to, size,
                ", each time within five minutes and with the supply still there.%s Try another "
                "%s. If it stops there too, run 'mievlog check' for the car's fault codes.",
                event->rapid
                    ? ""
                    : " A wallbox that follows solar power or a tariff can do that on purpose.",
                event->rapid ? "charger" : "cable and socket");
}

static void warn_of_low_supply(const struct event *event, char *to, size_t size)
{
    text_format(to, size,
                "12 V battery at %.1f V: DC-DC converter dead? Park soon, or the car may stop.",
                event->at.volts);
}

static void describe_low_supply(const struct event *event, const char *cell, char *to, size_t size)
{
    (void)cell;
    text_format(
        to, size,
        "The 12 V supply was low for %s of driving, down to %.1f V; it should be about 14 V. "
        "That points to the DC-DC converter, which charges the 12 V battery, or to its fuse, "
        "and not the traction battery. The car stops when the 12 V battery is flat. Before "
        "you drive on, measure that battery with the car in READY: under 13 V, it is not "
        "being charged. A new 12 V battery alone does not cure that.",
        duration(event).text, event->at.volts);
}

const struct event_words event_words[EVENT_KINDS] = {
    [EVENT_LOW_12V] = {.name = "low_12v",
                       .warn = warn_of_low_supply,
                       .describe = describe_low_supply,
                       .summary = "The 12 V supply sank while driving",
                       .volts_decimals = 1,
                       .advice = "Suspect the DC-DC converter, not the traction battery. Until it "
                                 "is repaired, the car may stop."},
    [EVENT_DIP] = {.name = "dip",
                   .warn = warn_of_dip,
                   .describe = describe_dip,
                   .summary = "dipped",
                   .volts_decimals = 2,
                   .mark = "dip"},
    [EVENT_DROPOUT] = {.name = "dropout",
                       .warn = warn_of_dropout,
                       .describe = describe_dropout,
                       .summary = "gave an invalid reading",
                       .mark = "invalid"},
    [EVENT_TURTLE] = {.name = "turtle",
                      .warn = warn_of_turtle,
                      .describe = describe_turtle,
                      .summary = "Turtle mode came on",
                      .summary_if_under_way = "Turtle mode was on",
                      .mark = "turtle"},
    [EVENT_CHARGE_STOPPED] = {.name = "charge_stopped",
                              .warn = warn_of_stopped_charge,
                              .describe = describe_stopped_charge,
                              .summary = "Charging kept stopping"},
    [EVENT_CHARGE_FAILED] = {.name = "charge_failed",
                             .warn = warn_of_failed_charge,
                             .describe = describe_failed_charge,
                             .summary = "The car was plugged in without charging",
                             .mark = "plugged in"},
};
