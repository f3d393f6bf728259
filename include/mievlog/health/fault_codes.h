/* The control units' answers to diagnostic requests (fault codes, identity, stored records),
 * gathered from frames, whether we asked or another tool did. Every answer is kept as raw bytes,
 * and decoded by the diagnostics table when it is needed. */
#ifndef MIEVLOG_HEALTH_FAULT_CODES_H
#define MIEVLOG_HEALTH_FAULT_CODES_H

#include "mievlog/base/isotp.h"
#include "mievlog/table/diagnostics.h"

enum answer_state {
    ANSWER_UNASKED,
    ANSWER_SILENT,
    ANSWER_DEFERRED, /* The unit said to wait, and nothing followed. */
    ANSWER_CUT,
    ANSWER_REFUSED,
    ANSWER_MISCOUNTED,
    ANSWER_CLEARED, /* Another tool has erased the codes since. */
    ANSWER_GOOD,
};

struct unit_answer {
    const struct control_unit *unit;
    struct question question;
    enum answer_state state;
    unsigned tries;
    struct stamp time;
    uint8_t *bytes;
    size_t size;
};

static inline bool has_replied(const struct unit_answer *answer)
{
    return answer->state != ANSWER_UNASKED && answer->state != ANSWER_SILENT;
}

struct unit_answers {
    const struct diagnostics *table;
    struct unit_answer *list;
    size_t count;
    struct dialogue {
        struct isotp reply;
        struct question asked; /* The last request that was heard. */
        int64_t asked_us;
    } * dialogues[UNIT_LIMIT];
};

/* Start from zeros, with the table set. */
void answers_hear(struct unit_answers *answers, const struct frame *frame);
void answers_free(struct unit_answers *answers);
/* Whether anything was asked besides 21 01, the one record that ordinary logging asks for. */
bool answers_are_a_check(const struct unit_answers *answers);

/* The newest good answer, else the newest attempt. Never NULL; valid until the next frame. */
const struct unit_answer *answer_to(const struct unit_answers *answers,
                                    const struct control_unit *unit, struct question question);

struct fault_code {
    uint16_t code;
    uint8_t status;
    bool active;
    unsigned module;                /* 0 for none. */
    const struct code_range *range; /* NULL for an unknown code. */
    enum urgency urgency;
    const struct unit_answer *record;
};

/* The number of codes in a unit's list of faults; 0 also if the list was not read. */
size_t fault_count(const struct unit_answer *list);
struct fault_code fault_at(const struct unit_answers *answers, const struct unit_answer *list,
                           size_t index);

/* A value, a series or a text, as the table reads it from an answer. */
struct item_value {
    const struct record_item *item; /* NULL if no row fits. */
    double values[SERIES_LIMIT];    /* UNKNOWN where invalid. */
    size_t count;
    char text[TEXT_SIZE];
    struct stamp time; /* Of the answer. */
};

struct item_value answer_item(const struct unit_answers *answers, const struct unit_answer *answer,
                              const char *name);
/* The same, from whichever of the battery unit's records holds the item. */
struct item_value battery_item(const struct unit_answers *answers, const char *name);
/* Whether any row of the table reads this answer. */
bool answer_is_understood(const struct unit_answers *answers, const struct unit_answer *answer);
/* Iterates over the battery unit's records that the table describes, each once. Start with `*at` at
 * 0. False after the last. */
bool next_record(const struct diagnostics *table, size_t *at, struct question *question);

struct past_capacity {
    double odometer_km, ah;
};

/* Fills in the capacities that the battery unit remembers, in odometer order, and returns their
 * count. */
size_t capacity_history(const struct unit_answers *answers,
                        struct past_capacity history[SERIES_LIMIT]);

#endif
