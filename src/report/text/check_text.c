/* The result of `mievlog check` as text: what to do, each control unit's fault codes, and the
 * battery unit's records. */
#include "mievlog/report/fault_text.h"

#include "../internal.h"

/* The battery unit never reports more than this. A car that broadcasts more has had its cells
 * replaced. */
#define MOST_BMU_AH 60.0
enum { LABEL_WIDTH = 36 };

/* Says why an answer could not be read, if so. Its raw bytes follow where someone might make sense
 * of them. */
static void write_unread(struct sink *out, const char *what, const struct unit_answers *answers,
                         const struct unit_answer *answer)
{
    char reason[SENTENCE_SIZE];
    char text[4 * SENTENCE_SIZE];
    if (!describe_unread(answers, answer, reason, sizeof reason))
        return;
    text_format(text, sizeof text, "%s not read: %s.", what, reason);
    if (answer->state == ANSWER_GOOD || answer->state == ANSWER_MISCOUNTED) {
        text_append(text, sizeof text, " Raw bytes: ");
        append_bytes(text, sizeof text, answer->bytes, answer->size);
    }
    write_wrapped(out, "  - ", text);
}

static void write_unit(struct sink *out, const struct check_result *result,
                       const struct control_unit *unit, const struct unit_answer *list)
{
    const struct unit_answers *answers = result->answers;
    const struct unit_answer *identity = answer_to(answers, unit, ASK_IDENTITY);
    const struct item_value part = answer_item(answers, identity, "part_number");
    const double version = answer_item(answers, identity, "version").values[0];
    char text[SENTENCE_SIZE];
    sink_printf(out, "\n%s, id %03X", unit->name, unit->id);
    if (part.text[0])
        sink_printf(out, ", part %s", part.text);
    if (known(version))
        sink_printf(out, ", version %04X", (unsigned)clamp(version, 0, UINT16_MAX));
    sink_text(out, "\n");
    write_unread(out, "Fault codes", answers, list);
    if (list->state == ANSWER_GOOD && !fault_count(list))
        write_wrapped(out, "  - ", "No faults.");
    for (enum urgency urgency = URGENCY_STOP + 1; urgency-- > 0;) {
        for (size_t i = 0; i < fault_count(list); i++) {
            const struct fault_code fault = fault_at(answers, list, i);
            if (fault.urgency != urgency)
                continue;
            describe_fault(answers, &fault, result->miles, text, sizeof text);
            write_wrapped(out, "  - ", text);
        }
    }
}

static void write_marked_cells(struct sink *out, const struct item_value *value)
{
    char name[NAME_SIZE];
    size_t marked = 0;
    for (size_t at = 0; next_marked_cell(value, &at, name); marked++)
        sink_printf(out, "%s%s", marked ? ", " : "", name);
    sink_text(out, marked ? "" : "none");
}

static void write_item(struct sink *out, const struct record_item *item,
                       const struct item_value *value)
{
    sink_printf(out, "  %-*s", LABEL_WIDTH, item->label);
    if (!value->item) {
        sink_text(out, "not read");
    } else if (strcmp(item->unit, "bits") == 0) {
        write_marked_cells(out, value);
    } else if (value->text[0]) {
        sink_text(out, value->text);
    } else if (strcmp(item->unit, "flag") == 0) {
        sink_text(out, value->values[0] > 0 ? "YES" : "no");
    } else {
        for (size_t i = 0; i < value->count; i++)
            sink_printf(out, "%s%s", i ? ", " : "",
                        number_label(value->values[i], item->decimals).text);
        sink_printf(out, "%s%s", item->unit[0] ? " " : "", item->unit);
        if (strcmp(item->unit, "days") == 0)
            sink_printf(out, " (%.1f years)", value->values[0] / 365.25);
    }
    sink_text(out, "\n");
}

static void write_battery(struct sink *out, const struct check_result *result)
{
    const struct unit_answers *answers = result->answers;
    const struct diagnostics *table = answers->table;
    struct past_capacity history[SERIES_LIMIT];
    struct question question;
    const size_t count = capacity_history(answers, history);
    sink_text(out, "\nWhat the battery unit remembers\n");
    for (const struct record_item *item = table->items;
         item != END_OF(table->items, table->item_count); item++) {
        const struct item_value value = battery_item(answers, item->name);
        if (item->is_first && item->question.bytes[0] == SERVICE_RECORD &&
            !span_starts(span_of(item->name), "history_"))
            write_item(out, item, &value);
    }
    for (size_t i = 0; i < count; i++)
        sink_printf(out, "  %-*s%.1f Ah at %s\n", LABEL_WIDTH, i ? "" : "Earlier capacities",
                    history[i].ah, distance_label(history[i].odometer_km, 0, result->miles).text);
    for (size_t at = 0; next_record(table, &at, &question);) {
        char what[NAME_SIZE] = "Record ";
        append_bytes(what, sizeof what, question.bytes, question.size);
        write_unread(out, what, answers, answer_to(answers, battery_unit(table), question));
    }
    const double bmu_ah = battery_item(answers, "capacity_ah").values[0];
    if (result->capacity_ah > MOST_BMU_AH || fabs(result->capacity_ah - bmu_ah) > bmu_ah / 4)
        write_wrapped(
            out, "  - ",
            "The car broadcasts quite another capacity. Its cells may have been replaced, "
            "and then these figures do not describe them.");
}

void write_check_text(struct sink *out, const struct check_result *result)
{
    const struct control_unit *unit;
    const struct unit_answer *list;
    char summary[SENTENCE_SIZE];
    describe_check(result, summary, sizeof summary);
    write_wrapped(out, "", summary);
    sink_printf(out, "\n%s", result->vin ? result->vin : "No VIN was heard");
    if (known(result->odometer_km))
        sink_printf(out, ", %s", distance_label(result->odometer_km, 0, result->miles).text);
    sink_text(out, "\n");
    for (size_t at = 0; next_unit(result, &at, &unit, &list);)
        write_unit(out, result, unit, list);
    if (battery_unit(result->answers->table))
        write_battery(out, result);
    sink_text(out, "\n");
    write_wrapped(out, "",
                  "Nothing was cleared or changed. Codes and records are read as dealers' tables "
                  "describe them; only capacity, cells, leak and the highest and lowest cell have "
                  "been checked against a real car. A dealer can reset the age and the counters.");
}
