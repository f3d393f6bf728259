/* Chooses a check's next request. Each unit in turn is asked for its fault list, its identity, its
 * records if it is the battery's unit, and then the record of each fault. */
#include "check_plan.h"

#include <string.h>

/* The tries for an answer that is cut short, and for a service that a unit ignores. The second is
 * low because each silence costs a second. */
enum { MOST_TRIES = 3, MOST_SILENCES = 2 };

struct planner {
    const struct unit_answers *answers;
    const struct control_unit *unit;
    struct check_plan plan;
};

static bool is_wanted(const struct planner *planner, struct question question)
{
    const struct unit_answers *answers = planner->answers;
    const struct unit_answer *answer = answer_to(answers, planner->unit, question);
    unsigned silences = 0;
    bool has_answered = false;
    for (size_t i = 0; i < answers->count; i++) {
        const struct unit_answer *other = &answers->list[i];
        if (other->unit != planner->unit)
            continue;
        has_answered |= has_replied(other);
        if (other->question.bytes[0] == question.bytes[0] &&
            (!has_replied(other) || other->state == ANSWER_DEFERRED))
            silences += other->tries;
    }
    /* A unit that said "response pending" and nothing more is not asked again. */
    return silences < MOST_SILENCES &&
           (!answer->tries || (answer->state == ANSWER_CUT && answer->tries < MOST_TRIES) ||
            (answer->state == ANSWER_SILENT && has_answered));
}

static void consider(struct planner *planner, struct question question)
{
    struct check_plan *plan = &planner->plan;
    const bool wanted = is_wanted(planner, question);
    plan->total++;
    plan->done += !wanted;
    if (!wanted || plan->next.size)
        return;
    plan->unit = planner->unit;
    plan->next = (struct request){
        .id = planner->unit->id, .reply_id = planner->unit->reply_id, .size = question.size};
    memcpy(plan->next.bytes, question.bytes, question.size);
    for (size_t i = 0; i < question.size; i++)
        put_hex(plan->next.label + 2 * i, question.bytes[i], 2);
}

struct check_plan plan_check(const struct check_result *result, const struct gate *gate)
{
    struct planner planner = {.answers = result->answers};
    const struct unit_answer *list;
    struct question record;
    for (size_t at = 0; next_unit(result, &at, &planner.unit, &list);) {
        if ((planner.unit->untried && !result->all_units) ||
            (gate->table && gate_bars_id(gate, planner.unit->id)))
            continue;
        consider(&planner, ASK_FAULTS);
        consider(&planner, ASK_IDENTITY);
        for (size_t item = 0;
             planner.unit->is_battery && next_record(result->answers->table, &item, &record);)
            consider(&planner, record);
        for (size_t i = 0; planner.unit->has_records && i < fault_count(list); i++)
            consider(&planner, ask_about_fault(fault_at(result->answers, list, i).code));
    }
    return planner.plan;
}
