/* Names, numbers and dates as every form of the report spells them. */
#include "labels.h"

#include <inttypes.h>

enum { SERIAL_DIGITS = 6 };

void add_sentence(struct sentences *sentences, const char *format, ...)
{
    va_list arguments;
    sentences->list = must_grow(sentences->list, sentences->count, sizeof *sentences->list);
    va_start(arguments, format);
    text_vformat_sanitized(sentences->list[sentences->count++], SENTENCE_SIZE, format, arguments);
    va_end(arguments);
}

struct label subject_name(size_t subject)
{
    struct label label = {""};
    const size_t sensor = subject - FIRST_SENSOR;
    if (subject < CELL_SLOTS)
        cell_name(subject, label.text);
    else if (subject < FIRST_SENSOR)
        text_format(label.text, sizeof label.text,
                    subject == CHANNEL_LOWEST ? "lowest" : "highest");
    else if (subject < FIRST_MODULE)
        text_format(label.text, sizeof label.text, "%zu_%zu", sensor / MODULE_SENSORS + 1,
                    sensor % MODULE_SENSORS + 1);
    else
        text_format(label.text, sizeof label.text, "%zu", subject - FIRST_MODULE + 1);
    return label;
}

void append_names(char *to, size_t size, const size_t *subjects, size_t count)
{
    const size_t named = count > MODULE_CELLS ? MODULE_CELLS - 2 : count;
    for (size_t i = 0; i < named; i++) {
        const char *separator = i + 1 < count ? ", " : " and ";
        text_append(to, size, "%s%s", i ? separator : "", subject_name(subjects[i]).text);
    }
    if (named < count)
        text_append(to, size, " and %zu more", count - named);
}

bool is_sensor(size_t subject)
{
    return subject >= FIRST_SENSOR && subject < FIRST_MODULE;
}

size_t module_of(size_t subject)
{
    if (subject >= FIRST_MODULE)
        return subject - FIRST_MODULE + 1;
    if (subject >= FIRST_SENSOR)
        return (subject - FIRST_SENSOR) / MODULE_SENSORS + 1;
    return subject < CELL_SLOTS ? module_number(subject) : 0;
}

/* In an 80-cell pack only the first five modules are matched, because it is not known whether the
 * battery unit's numbers skip module 6. */
int slot_of_number(const struct pack *pack, unsigned number)
{
    for (size_t slot = 0; slot < (pack->cells == 88 ? CELL_SLOTS : 5 * MODULE_CELLS); slot++)
        if (pack_has_cell(pack, slot) && pack_cell_number(pack, slot) == number)
            return (int)slot;
    return NOT_FOUND;
}

struct label cell_label(const struct pack *pack, size_t slot)
{
    struct label label = subject_name(slot);
    if (slot < CELL_SLOTS)
        text_append(label.text, sizeof label.text, ", no. %u", pack_cell_number(pack, slot));
    return label;
}

struct label date_label(struct stamp time)
{
    return time.kind == STAMP_DATED ? time_label(time, DATE_LENGTH)
                                    : (struct label){"an unknown date"};
}

struct label time_label(struct stamp time, size_t length)
{
    struct label label;
    put_iso_time(label.text, time);
    label.text[DATE_LENGTH] = ' ';
    label.text[length] = '\0';
    return label;
}

struct label number_label(double value, unsigned decimals)
{
    struct label label = {"-"};
    if (known(value))
        *put_fixed(label.text, value, decimals, '.') = '\0';
    return label;
}

double per_km(bool miles)
{
    return miles ? 1 / KM_PER_MILE : 1;
}

const char *distance_unit(bool miles)
{
    return miles ? "mi" : "km";
}

struct label distance_label(double km, unsigned decimals, bool miles)
{
    struct label label = number_label(km * per_km(miles), decimals);
    text_append(label.text, sizeof label.text, " %s", distance_unit(miles));
    return label;
}

struct label bounds_label(struct bounds km, bool miles)
{
    struct label label = {""};
    const double scale = per_km(miles);
    if (known(km.value))
        text_format(label.text, sizeof label.text, "about %.0f %s (%.0f to %.0f)", scale * km.value,
                    distance_unit(miles), scale * km.low, scale * km.high);
    else
        text_format(label.text, sizeof label.text, "between %.0f and %.0f %s", scale * km.low,
                    scale * km.high, distance_unit(miles));
    return label;
}

struct label car_facts_label(const struct car_report *car, const char *separator)
{
    struct label label = {""};
    const double year = vin_model_year(car->vin);
    if (known(year))
        text_append(label.text, sizeof label.text, "%smodel year %.0f", separator, year);
    if (car->cells)
        text_append(label.text, sizeof label.text, "%s%u cells", separator, car->cells);
    if (known(car->odometer_km))
        text_append(label.text, sizeof label.text, "%s%s", separator,
                    distance_label(car->odometer_km, 0, car->battery.miles).text);
    return label;
}

struct label car_label(const struct car_report *car, bool whole_vin)
{
    struct label label = {"Car without a VIN in its logs"};
    const size_t length = strlen(car->vin);
    if (length)
        text_format(label.text, sizeof label.text, "%s", car->vin);
    if (!whole_vin && length > SERIAL_DIGITS)
        memset(label.text + length - SERIAL_DIGITS, '*', SERIAL_DIGITS);
    return label;
}

const char *charge_kind(enum episode_kind kind)
{
    return kind == EPISODE_AC ? "AC" : kind == EPISODE_CHADEMO ? "CHAdeMO" : NULL;
}

void describe_span(const struct report *report, char *to, size_t size)
{
    to[0] = '\0';
    if (report->from || report->to)
        text_format(to, size, "Only what was logged%s%s%s%s counts here.",
                    report->from ? " from " : "", report->from ? report->from : "",
                    report->to ? " up to " : "", report->to ? report->to : "");
}

void describe_input(const struct report *report, char *to, size_t size)
{
    text_format(to, size,
                "Read %zu log%s with %" PRIu64 " frame%s. Damaged lines: %" PRIu64
                "; overflows: %" PRIu64,
                report->logs, plural(report->logs), report->frames, plural(report->frames),
                tally_damaged(&report->tally), report->tally.count[LINE_OVERFLOW]);
    if (report->gaps_in_logs)
        text_append(to, size, "; gaps over 30 s within a log: %" PRIu64, report->gaps_in_logs);
    text_append(to, size, ".");
}
