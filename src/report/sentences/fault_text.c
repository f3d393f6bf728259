/* Fault codes in words. A unit that was not read is never counted as free of faults. */
#include "mievlog/report/fault_text.h"

#include "../labels.h"

bool next_unit(const struct check_result *result, size_t *at, const struct control_unit **unit,
               const struct unit_answer **list)
{
    const struct diagnostics *table = result->answers->table;
    while (*at < table->unit_count) {
        *unit = &table->units[(*at)++];
        *list = answer_to(result->answers, *unit, ASK_FAULTS);
        if (!(*unit)->untried || result->all_units || (*list)->state != ANSWER_UNASKED)
            return true;
    }
    return false;
}

void append_bytes(char *to, size_t size, const uint8_t *bytes, size_t count)
{
    for (size_t i = 0; i < count; i++)
        text_append(to, size, "%s%02X", i ? " " : "", bytes[i]);
}

bool describe_unread(const struct unit_answers *answers, const struct unit_answer *answer, char *to,
                     size_t size)
{
    static const char *const reasons[] = {
        [ANSWER_UNASKED] = "it was not asked",
        [ANSWER_SILENT] = "it did not answer",
        [ANSWER_DEFERRED] = "it said to wait, and no answer followed",
        [ANSWER_CUT] = "its answer was cut short",
        [ANSWER_REFUSED] = "it refused",
        [ANSWER_MISCOUNTED] = "its answer does not hold as many codes as it announces",
        [ANSWER_CLEARED] = "another tool has cleared its codes",
        [ANSWER_GOOD] = "",
    };
    const uint8_t service = answer->question.bytes[0];
    text_format(to, size, "%s", reasons[answer->state]);
    if (answer->state == ANSWER_REFUSED && answer->size > 2)
        text_append(to, size, " (%s, code %02X)", refusal_name(answer->bytes[2]), answer->bytes[2]);
    if (answer->state == ANSWER_GOOD && service != SERVICE_FAULT_LIST &&
        !answer_is_understood(answers, answer))
        text_format(to, size, "%s",
                    service == SERVICE_FAULT_RECORD && !answer->bytes[1]
                        ? "it keeps none"
                        : "no table describes this version, or an answer of this length");
    return to[0];
}

bool next_marked_cell(const struct item_value *bits, size_t *at, char name[NAME_SIZE])
{
    for (; *at < 8 * bits->count; ++*at) {
        const unsigned byte = (unsigned)clamp(or_else(bits->values[*at / 8], 0), 0, UINT8_MAX);
        if (!(byte & (1U << (*at % 8))))
            continue;
        if (bits->count == MODULES)
            cell_name(*at, name);
        else
            text_format(name, NAME_SIZE, "place %zu", *at + 1);
        ++*at;
        return true;
    }
    return false;
}

void describe_fault(const struct unit_answers *answers, const struct fault_code *fault, bool miles,
                    char *to, size_t size)
{
    static const char *const advice[] = {
        [URGENCY_IGNORE] = "It can be ignored",
        [URGENCY_OLD] = "Old news, unless it comes back",
        [URGENCY_SEE] = "Have it seen",
        [URGENCY_STOP] = "Do not drive or charge",
    };
    const double km = answer_item(answers, fault->record, "odometer_km").values[0];
    char code[CODE_TEXT_SIZE];
    char reason[SENTENCE_SIZE / 4];
    spell_code(fault->code, code);
    text_format(to, size, "%s, %s (status %02X)", code, fault->active ? "active" : "stored",
                fault->status);
    if (fault->module)
        text_append(to, size, ", module %u", fault->module);
    text_append(to, size, ". %s.",
                fault->range ? fault->range->meaning : "This code is not in our tables");
    if (known(km))
        text_append(to, size, " Set at about %s.", distance_label(km, 0, miles).text);
    else if (fault->record->state != ANSWER_UNASKED &&
             describe_unread(answers, fault->record, reason, sizeof reason))
        text_append(to, size, " Its record was not read: %s.", reason);
    text_append(to, size, " %s.", advice[fault->urgency]);
}

/* The counts of active and stored codes and of units read, the most urgent code, and the units not
 * read. */
struct fault_totals {
    size_t active, stored, read;
    enum urgency urgency;
    char most_urgent[SENTENCE_SIZE / 3], unread[SENTENCE_SIZE / 3];
};

static void count_fault(struct fault_totals *totals, const struct fault_code *fault)
{
    char code[CODE_TEXT_SIZE];
    totals->active += fault->active;
    totals->stored += !fault->active;
    if (fault->urgency <= totals->urgency)
        return;
    totals->urgency = fault->urgency;
    spell_code(fault->code, code);
    text_format(totals->most_urgent, sizeof totals->most_urgent, "%s (%s",
                fault->range ? fault->range->meaning : "A code that is not in our tables", code);
    if (fault->module)
        text_append(totals->most_urgent, sizeof totals->most_urgent, ", module %u", fault->module);
    text_append(totals->most_urgent, sizeof totals->most_urgent, "%s)",
                fault->active ? "" : ", stored");
}

static struct fault_totals count_faults(const struct check_result *result)
{
    struct fault_totals totals = {0};
    const struct control_unit *unit;
    const struct unit_answer *list;
    for (size_t at = 0; next_unit(result, &at, &unit, &list);) {
        totals.read += list->state == ANSWER_GOOD;
        if (list->state != ANSWER_GOOD)
            text_append(totals.unread, sizeof totals.unread, "%s%s", totals.unread[0] ? "; " : "",
                        unit->name);
        for (size_t i = 0; i < fault_count(list); i++) {
            const struct fault_code fault = fault_at(result->answers, list, i);
            count_fault(&totals, &fault);
        }
    }
    if (battery_item(result->answers, "leak").values[0] > 0) {
        totals.urgency = URGENCY_STOP;
        text_format(totals.most_urgent, sizeof totals.most_urgent,
                    "The battery unit finds that high voltage leaks to the body");
    }
    return totals;
}

enum urgency worst_urgency(const struct unit_answers *answers)
{
    return count_faults(&(struct check_result){.answers = answers}).urgency;
}

void describe_check(const struct check_result *result, char *to, size_t size)
{
    static const char *const openings[] = {[URGENCY_IGNORE] = "Nothing that matters: ",
                                           [URGENCY_OLD] = "Old news: ",
                                           [URGENCY_SEE] = "",
                                           [URGENCY_STOP] = ""};
    const struct fault_totals totals = count_faults(result);
    to[0] = '\0';
    if (totals.urgency >= URGENCY_SEE)
        text_format(to, size, "%s. %s. ",
                    totals.urgency == URGENCY_STOP ? "Do not drive or charge" : "Have it seen",
                    totals.most_urgent);
    if (!totals.read)
        text_append(to, size, "No unit's fault codes could be read.");
    else if (!totals.active && !totals.stored)
        text_append(to, size, "No faults in the %zu unit%s that %s read.", totals.read,
                    totals.read > 1 ? "s" : "", totals.read > 1 ? "were" : "was");
    else
        text_append(to, size, "%s%zu code%s active, and %zu %s only stored.",
                    openings[totals.urgency], totals.active, totals.active == 1 ? " is" : "s are",
                    totals.stored, totals.stored == 1 ? "is" : "are");
    if (totals.read && totals.unread[0])
        text_append(to, size, " Not read: %s.", totals.unread);
}
