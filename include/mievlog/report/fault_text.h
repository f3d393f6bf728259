/* The control units' answers in words and as JSON, for a check and for the report alike. */
#ifndef MIEVLOG_REPORT_FAULT_TEXT_H
#define MIEVLOG_REPORT_FAULT_TEXT_H

#include "mievlog/report/finding_text.h"
#include "mievlog/report/json.h"

/* A check, with what the car broadcast meanwhile. */
struct check_result {
    const struct unit_answers *answers;
    const char *vin; /* May be NULL. */
    double odometer_km, capacity_ah;
    bool all_units, miles;
};

void write_check_text(struct sink *out, const struct check_result *result);
json_t *check_result_json(const struct check_result *result);

/* The highest urgency among all the codes that were read. */
enum urgency worst_urgency(const struct unit_answers *answers);
/* What to do, what is active, what is stored, and what was not read. */
void describe_check(const struct check_result *result, char *to, size_t size);
void describe_fault(const struct unit_answers *answers, const struct fault_code *fault, bool miles,
                    char *to, size_t size);
/* Iterates over the fault lists of the units that were to be asked, or that were asked. Start with
 * `*at` at 0. False after the last. */
bool next_unit(const struct check_result *result, size_t *at, const struct control_unit **unit,
               const struct unit_answer **list);
/* Writes why an answer is of no use. If it is of use, the text is empty and the result false. */
bool describe_unread(const struct unit_answers *answers, const struct unit_answer *answer, char *to,
                     size_t size);
/* Appends the bytes in hex, with spaces between. */
void append_bytes(char *to, size_t size, const uint8_t *bytes, size_t count);
/* Iterates over the set bits of a record that has a bit for each cell. The name is like "3A", or
 * "place 17" if the record does not have a byte for each module. */
bool next_marked_cell(const struct item_value *bits, size_t *at, char name[NAME_SIZE]);

#endif
