/* The result of `mievlog check` as JSON: each control unit's fault codes, and the battery unit's
 * records. */
#include "mievlog/report/fault_text.h"

static const char *const urgency_names[] = {[URGENCY_IGNORE] = "ignore",
                                            [URGENCY_OLD] = "old",
                                            [URGENCY_SEE] = "see",
                                            [URGENCY_STOP] = "stop"};

static json_t *hex_of(const uint8_t *bytes, size_t size)
{
    char text[3 * ISOTP_LIMIT + 1] = "";
    append_bytes(text, sizeof text, bytes, size);
    return as_text(text);
}

static json_t *reason_of(const struct unit_answers *answers, const struct unit_answer *answer)
{
    char text[SENTENCE_SIZE];
    describe_unread(answers, answer, text, sizeof text);
    return as_text(text);
}

static json_t *value_of(const struct record_item *item, const struct item_value *value)
{
    const bool bits = strcmp(item->unit, "bits") == 0;
    char name[NAME_SIZE];
    if (!value->item || value->text[0])
        return as_text(value->text);
    if (strcmp(item->unit, "flag") == 0)
        return json_boolean(value->values[0] > 0);
    if (value->count == 1 && !bits)
        return as_number(value->values[0], item->decimals);
    json_t *list = json_array();
    for (size_t at = 0; bits && next_marked_cell(value, &at, name);)
        json_array_append_new(list, json_string(name));
    for (size_t i = 0; !bits && i < value->count; i++)
        json_array_append_new(list, as_number(value->values[i], item->decimals));
    return list;
}

/* Every item of one service: from `answer`, or without one from the battery unit's records. */
static json_t *add_items(json_t *object, const struct unit_answers *answers, enum service service,
                         const struct unit_answer *answer)
{
    for (size_t i = 0; i < answers->table->item_count; i++) {
        const struct record_item *item = &answers->table->items[i];
        if (!item->is_first || item->question.bytes[0] != service ||
            span_starts(span_of(item->name), "history_"))
            continue;
        const struct item_value value =
            answer ? answer_item(answers, answer, item->name) : battery_item(answers, item->name);
        EXTEND(object, {item->name, value_of(item, &value)});
    }
    return object;
}

static json_t *fault_of(const struct unit_answers *answers, const struct fault_code *fault)
{
    char code[CODE_TEXT_SIZE];
    spell_code(fault->code, code);
    json_t *object = OBJECT({"code", json_string(code)}, {"active", json_boolean(fault->active)},
                            {"status", hex_of(&fault->status, 1)},
                            {"meaning", fault->range ? as_text(fault->range->meaning) : NULL},
                            {"advice", json_string(urgency_names[fault->urgency])},
                            {"module", fault->module ? as_count(fault->module) : NULL});
    return EXTEND(add_items(object, answers, SERVICE_FAULT_RECORD, fault->record),
                  {"record_why_not", reason_of(answers, fault->record)},
                  {"record_bytes", hex_of(fault->record->bytes, fault->record->size)});
}

static json_t *unit_of(const struct unit_answers *answers, const struct control_unit *unit,
                       const struct unit_answer *list)
{
    const struct unit_answer *identity = answer_to(answers, unit, ASK_IDENTITY);
    const double number = answer_item(answers, identity, "version").values[0];
    const struct item_value part = answer_item(answers, identity, "part_number");
    json_t *codes = list->state == ANSWER_GOOD ? json_array() : NULL;
    for (size_t i = 0; i < fault_count(list); i++) {
        const struct fault_code fault = fault_at(answers, list, i);
        json_array_append_new(codes, fault_of(answers, &fault));
    }
    return OBJECT(
        {"id", json_sprintf("%03X", unit->id)}, {"name", as_text(unit->name)},
        {"part_number", as_text(part.text)},
        {"version",
         known(number) ? json_sprintf("%04X", (unsigned)clamp(number, 0, UINT16_MAX)) : NULL},
        {"time", list->unit ? as_time(list->time) : NULL}, {"why_not", reason_of(answers, list)},
        {"codes", codes}, {"bytes", hex_of(list->bytes, list->size)});
}

static json_t *battery_of(const struct unit_answers *answers)
{
    struct past_capacity history[SERIES_LIMIT];
    struct question question;
    const size_t count = capacity_history(answers, history);
    json_t *past =
        battery_item(answers, "history_ah").item && battery_item(answers, "history_km").item
            ? json_array()
            : NULL;
    json_t *records = json_array();
    for (size_t i = 0; i < count; i++)
        json_array_append_new(past, OBJECT({"odometer_km", as_number(history[i].odometer_km, 0)},
                                           {"capacity_ah", as_number(history[i].ah, 1)}));
    for (size_t at = 0; next_record(answers->table, &at, &question);) {
        const struct unit_answer *answer =
            answer_to(answers, battery_unit(answers->table), question);
        json_array_append_new(records, OBJECT({"request", hex_of(question.bytes, question.size)},
                                              {"why_not", reason_of(answers, answer)},
                                              {"bytes", hex_of(answer->bytes, answer->size)}));
    }
    return EXTEND(add_items(json_object(), answers, SERVICE_RECORD, NULL),
                  {"capacity_history", past}, {"records", records});
}

json_t *check_result_json(const struct check_result *result)
{
    const struct control_unit *unit;
    const struct unit_answer *list;
    const enum urgency urgency = worst_urgency(result->answers);
    char summary[SENTENCE_SIZE];
    json_t *units = json_array();
    for (size_t at = 0; next_unit(result, &at, &unit, &list);)
        json_array_append_new(units, unit_of(result->answers, unit, list));
    describe_check(result, summary, sizeof summary);
    return OBJECT({"verdict", as_text(summary)},
                  {"advice", urgency ? json_string(urgency_names[urgency]) : NULL},
                  {"car", OBJECT({"vin", as_text(result->vin)},
                                 {"odometer_km", as_number(result->odometer_km, 0)})},
                  {"units", units}, {"bmu", battery_of(result->answers)});
}
