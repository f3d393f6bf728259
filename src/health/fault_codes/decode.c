/* Reads fault codes and values out of the control units' answers, as the table describes them. */
#include "mievlog/health/fault_codes.h"

#include <stdlib.h>

#include "mievlog/base/number.h"

enum { STATUS_ACTIVE = 0x40 };

size_t fault_count(const struct unit_answer *list)
{
    return list->state == ANSWER_GOOD ? list->bytes[1] : 0;
}

/* A code that is only stored is one step less urgent. It is not dismissed, because a fault such as
 * a leak can come and go. */
static const enum urgency urgency_if_stored[] = {
    [URGENCY_IGNORE] = URGENCY_IGNORE,
    [URGENCY_OLD] = URGENCY_IGNORE,
    [URGENCY_SEE] = URGENCY_OLD,
    [URGENCY_STOP] = URGENCY_SEE,
};

struct fault_code fault_at(const struct unit_answers *answers, const struct unit_answer *list,
                           size_t index)
{
    const uint8_t *entry = list->bytes + 2 + 3 * index;
    const uint16_t code = (uint16_t)(entry[0] << 8 | entry[1]);
    const struct code_range *range = code_meaning(answers->table, list->unit->id, code);
    const enum urgency urgency = range ? range->urgency : URGENCY_SEE;
    const bool active = entry[2] & STATUS_ACTIVE;
    return (struct fault_code){
        .code = code,
        .status = entry[2],
        .active = active,
        .module = range && range->by_module ? (unsigned)(code - range->first) + 1 : 0,
        .range = range,
        .urgency = active ? urgency : urgency_if_stored[urgency],
        .record = answer_to(answers, list->unit, ask_about_fault(code)),
    };
}

static bool fits(const struct record_item *item, const struct unit_answer *answer, uint32_t groups)
{
    return answer->state == ANSWER_GOOD && (!item->groups || (item->groups & groups)) &&
           memcmp(item->question.bytes, answer->question.bytes, item->question.size) == 0 &&
           answer->size >= item->least_size && answer->size <= item->most_size &&
           conditions_hold(&item->rule, answer->bytes);
}

static struct item_value value_of(const struct record_item *item, const uint8_t *bytes)
{
    const struct rule *rule = &item->rule;
    struct item_value value = {.item = item, .count = item->count, .values = {UNKNOWN}};
    if (rule->is_text) {
        const char *text = (const char *)bytes + rule->field.at;
        text_sanitize(span_trim((struct span){text, strnlen(text, rule->field.bytes)}), value.text,
                      sizeof value.text);
    }
    for (size_t i = 0; !rule->is_text && i < item->count; i++) {
        const int64_t raw = field_read(&rule->field, bytes + i * item->stride);
        value.values[i] = raw >= item->low && raw <= item->high
                              ? ((double)raw + rule->offset) * rule->scale
                              : UNKNOWN;
    }
    return value;
}

/* Any name will do if `name` is NULL. */
static struct item_value read_item(const struct diagnostics *table,
                                   const struct unit_answer *answer, const char *name,
                                   uint32_t groups)
{
    for (size_t i = 0; i < table->item_count; i++) {
        const struct record_item *item = &table->items[i];
        if ((name && strcmp(item->name, name) != 0) || !fits(item, answer, groups))
            continue;
        struct item_value value = value_of(item, answer->bytes);
        value.time = answer->time;
        if (value.count > 1 || known(value.values[0]) || value.text[0])
            return value;
    }
    return (struct item_value){.values = {UNKNOWN}};
}

/* The groups of table rows that apply to the battery unit's software version; 0 for other units. */
static uint32_t groups_of(const struct unit_answers *answers, const struct control_unit *unit)
{
    const struct diagnostics *table = answers->table;
    const struct unit_answer *identity = answer_to(answers, unit, ASK_IDENTITY);
    const double version = or_else(read_item(table, identity, "version", 0).values[0], NO_VERSION);
    for (size_t i = table->version_count; unit && unit->is_battery && i-- > 0;)
        if (table->versions[i].number == version)
            return table->versions[i].groups;
    return 0;
}

struct item_value answer_item(const struct unit_answers *answers, const struct unit_answer *answer,
                              const char *name)
{
    return read_item(answers->table, answer, name, groups_of(answers, answer->unit));
}

bool answer_is_understood(const struct unit_answers *answers, const struct unit_answer *answer)
{
    return answer_item(answers, answer, NULL).item;
}

bool next_record(const struct diagnostics *table, size_t *at, struct question *question)
{
    while (*at < table->item_count) {
        *question = table->items[(*at)++].question;
        size_t first = 0;
        while (memcmp(&table->items[first].question, question, sizeof *question) != 0)
            first++;
        if (question->bytes[0] == SERVICE_RECORD && first + 1 == *at)
            return true;
    }
    return false;
}

struct item_value battery_item(const struct unit_answers *answers, const char *name)
{
    const struct control_unit *unit = battery_unit(answers->table);
    struct item_value value = {.values = {UNKNOWN}};
    struct question question;
    for (size_t at = 0; !value.item && next_record(answers->table, &at, &question);)
        value = answer_item(answers, answer_to(answers, unit, question), name);
    return value;
}

static int by_odometer(const void *left, const void *right)
{
    const struct past_capacity *a = left;
    const struct past_capacity *b = right;
    const int order = (a->odometer_km > b->odometer_km) - (a->odometer_km < b->odometer_km);
    return order ? order : (a->ah < b->ah) - (a->ah > b->ah);
}

size_t capacity_history(const struct unit_answers *answers,
                        struct past_capacity history[SERIES_LIMIT])
{
    const struct item_value ah = battery_item(answers, "history_ah");
    const struct item_value km = battery_item(answers, "history_km");
    size_t count = 0;
    for (size_t i = 0; i < ah.count && i < km.count; i++)
        if (known(ah.values[i]) && known(km.values[i]))
            history[count++] = (struct past_capacity){km.values[i], ah.values[i]};
    qsort(history, count, sizeof *history, by_odometer);
    return count;
}
