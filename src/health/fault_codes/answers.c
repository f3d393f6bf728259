/* Pairs diagnostic requests with the control units' replies, and keeps the newest answer to each
 * question. A reply's first byte is its service plus SERVICE_ANSWERED, or SERVICE_REFUSED. A list
 * of faults has a count and then three bytes for each: the code and its status. */
#include "mievlog/health/fault_codes.h"

#include <stdlib.h>

/* A reply is paired with a request up to this old. A unit that says to wait may take 5 s each
 * time. */
#define ANSWER_WITHIN_US (30 * SECOND)
enum { ANSWER_LIMIT = 2048, MOST_FAULTS = 40, STORED_OR_ACTIVE = 0x60 };

static bool same_question(struct question a, struct question b)
{
    return a.size == b.size && memcmp(a.bytes, b.bytes, a.size) == 0;
}

static size_t find_answer(const struct unit_answers *answers, const struct control_unit *unit,
                          struct question question)
{
    size_t at = 0;
    while (at < answers->count &&
           (answers->list[at].unit != unit || !same_question(answers->list[at].question, question)))
        at++;
    return at;
}

const struct unit_answer *answer_to(const struct unit_answers *answers,
                                    const struct control_unit *unit, struct question question)
{
    static const struct unit_answer unasked = {0};
    const size_t at = find_answer(answers, unit, question);
    return at < answers->count ? &answers->list[at] : &unasked;
}

/* Stores an answer to a question that a check would ask. A failure does not displace a good
 * answer. */
static void store_answer(struct unit_answers *answers, const struct unit_answer *newer)
{
    const size_t at = find_answer(answers, newer->unit, newer->question);
    if (at == ANSWER_LIMIT ||
        !check_reads(newer->unit->id, newer->question.bytes, newer->question.size))
        return;
    if (at == answers->count)
        answers->list = must_grow(answers->list, answers->count++, sizeof *newer);
    struct unit_answer *answer = &answers->list[at];
    answer->tries += newer->tries;
    if (answer->state == ANSWER_GOOD && newer->state != ANSWER_GOOD &&
        newer->state != ANSWER_CLEARED)
        return;
    const struct unit_answer old = *answer;
    *answer = *newer;
    answer->tries = old.tries;
    answer->bytes = must_resize(old.bytes, answer->size + 1, 1);
    if (newer->size)
        memcpy(answer->bytes, newer->bytes, newer->size);
}

/* Whether a list whose request was not heard is one of faults. A unit can also list every code that
 * it knows, and that must not pass for its faults. */
static bool looks_like_faults(const struct isotp *reply)
{
    for (size_t at = 4; at < reply->size; at += 3)
        if (!(reply->data[at] & STORED_OR_ACTIVE))
            return false;
    return reply->data[1] <= MOST_FAULTS;
}

/* The question that a reply answers: from the reply's own bytes where they show it, else
 * `asked`. */
static struct question question_of(const struct isotp *reply, struct question asked)
{
    const uint8_t *data = reply->data;
    const uint8_t service = data[0] == SERVICE_REFUSED ? data[1] : data[0] - SERVICE_ANSWERED;
    const bool expected = asked.size && asked.bytes[0] == service;
    if (data[0] == SERVICE_REFUSED || (service == SERVICE_FAULT_RECORD && reply->size < 4))
        return expected ? asked : (struct question){0};
    if (service == SERVICE_FAULT_LIST && expected)
        return asked;
    if (service == SERVICE_FAULT_LIST)
        return looks_like_faults(reply) ? ASK_FAULTS : (struct question){0};
    return service == SERVICE_FAULT_RECORD ? ask_about_fault((uint16_t)(data[2] << 8 | data[3]))
                                           : (struct question){2, {service, data[1]}};
}

static enum answer_state state_of(const struct isotp *reply, enum isotp_step step)
{
    if (step != ISOTP_COMPLETE)
        return ANSWER_CUT;
    if (reply->data[0] == SERVICE_REFUSED)
        return reply->size > 2 && reply->data[2] == REFUSAL_PENDING ? ANSWER_DEFERRED
                                                                    : ANSWER_REFUSED;
    const bool is_list = reply->data[0] == SERVICE_FAULT_LIST + SERVICE_ANSWERED;
    return is_list && reply->size != 2 + 3 * (size_t)reply->data[1] ? ANSWER_MISCOUNTED
                                                                    : ANSWER_GOOD;
}

static void hear_reply(struct unit_answers *answers, const struct control_unit *unit,
                       struct dialogue *dialogue, const struct frame *frame)
{
    const struct isotp *reply = &dialogue->reply;
    const enum isotp_step step = isotp_receive(&dialogue->reply, frame);
    if (step == ISOTP_IGNORED || step == ISOTP_STRAY || reply->size < 2)
        return;
    if (llabs(frame->time.us - dialogue->asked_us) > ANSWER_WITHIN_US)
        dialogue->asked.size = 0;
    const bool cleared = reply->data[0] == SERVICE_CLEAR + SERVICE_ANSWERED;
    store_answer(answers,
                 &(struct unit_answer){.unit = unit,
                                       .question = cleared ? ASK_FAULTS
                                                           : question_of(reply, dialogue->asked),
                                       .state = cleared ? ANSWER_CLEARED : state_of(reply, step),
                                       .time = frame->time,
                                       .bytes = dialogue->reply.data,
                                       .size = reply->size});
}

static void hear_request(struct unit_answers *answers, const struct control_unit *unit,
                         struct dialogue *dialogue, const struct frame *frame)
{
    const size_t size = frame->data[0];
    if (!size || size >= frame->length)
        return; /* Flow control, or part of a long request. */
    dialogue->asked = (struct question){0};
    dialogue->asked.size = (uint8_t)(size <= sizeof dialogue->asked.bytes ? size : 1);
    memcpy(dialogue->asked.bytes, frame->data + 1, dialogue->asked.size);
    dialogue->asked_us = frame->time.us;
    store_answer(answers, &(struct unit_answer){.unit = unit,
                                                .question = dialogue->asked,
                                                .state = ANSWER_SILENT,
                                                .tries = 1,
                                                .time = frame->time});
}

void answers_hear(struct unit_answers *answers, const struct frame *frame)
{
    const struct control_unit *unit = unit_at(answers->table, frame->id);
    if (!unit)
        return;
    struct dialogue **dialogue = &answers->dialogues[unit - answers->table->units];
    if (!*dialogue)
        *dialogue = must_alloc(1, sizeof **dialogue);
    if (frame->id == unit->id)
        hear_request(answers, unit, *dialogue, frame);
    else
        hear_reply(answers, unit, *dialogue, frame);
}

void answers_free(struct unit_answers *answers)
{
    for (size_t i = 0; i < answers->count; i++)
        free(answers->list[i].bytes);
    for (size_t i = 0; i < UNIT_LIMIT; i++)
        free(answers->dialogues[i]);
    free(answers->list);
}

bool answers_are_a_check(const struct unit_answers *answers)
{
    for (size_t i = 0; i < answers->count; i++)
        if (!same_question(answers->list[i].question, (struct question){2, {SERVICE_RECORD, 1}}))
            return true;
    return false;
}
