/* Names, numbers and dates as every form of the report spells them. */
#ifndef MIEVLOG_REPORT_LABELS_H
#define MIEVLOG_REPORT_LABELS_H

#include "mievlog/report/report.h"

struct label {
    char text[64];
};

/* "1G", "lowest", "3_2" for a sensor, "3" for a module. */
struct label subject_name(size_t subject);
/* "1A, 2B and 3C". Of more than a module's worth, the last are only counted. */
void append_names(char *to, size_t size, const size_t *subjects, size_t count);
bool is_sensor(size_t subject);
/* The subject's module, from 1; 0 for the pack's highest and lowest cell. */
size_t module_of(size_t subject);
/* The cell that the battery unit means by a number, or NOT_FOUND. */
int slot_of_number(const struct pack *pack, unsigned number);
/* "1G, no. 7" */
struct label cell_label(const struct pack *pack, size_t slot);
struct label date_label(struct stamp time);
/* "2017-04-15 19:21", cut to `length` characters. */
struct label time_label(struct stamp time, size_t length);
/* "-" if unknown. */
struct label number_label(double value, unsigned decimals);
/* Miles or kilometres for each kilometre, and the unit's name. */
double per_km(bool miles);
const char *distance_unit(bool miles);
struct label distance_label(double km, unsigned decimals, bool miles);
/* "about 57 km (48 to 63)", or "between 48 and 63 km". */
struct label bounds_label(struct bounds km, bool miles);
/* The car's VIN, with its serial number hidden unless `whole_vin`. */
struct label car_label(const struct car_report *car, bool whole_vin);
/* Its model year, cells and odometer as far as they are known, each after `separator`. */
struct label car_facts_label(const struct car_report *car, const char *separator);
/* "AC" or "CHAdeMO"; NULL for a trip, or a charge from an unknown source. */
const char *charge_kind(enum episode_kind kind);
/* Empty if the report is of all the logs. */
void describe_span(const struct report *report, char *to, size_t size);
void describe_input(const struct report *report, char *to, size_t size);

enum { MONTH_LENGTH = 7, DATE_LENGTH = 10, MINUTE_LENGTH = 16, SECOND_LENGTH = 19 };

#endif
