/* A radio module drops the bytes that it cannot send. Most such losses leave a line of the wrong
 * length, but one in twenty splices the head of one frame to the tail of another and looks whole.
 * So on Bluetooth LE, and on any link that keeps showing damage, a frame is held back until it is
 * confirmed: another frame of the same message has the same values, or the frame is numbered, the
 * next numbers follow without a gap, and its values have not leapt. */
#include "splice_filter.h"

#include <stdlib.h>
#include <string.h>

/* Three damaged lines within this time switch the filter on, for ACTIVE_FOR_US. A sound link
 * damages only one line in some thousands. */
#define DAMAGE_WITHIN_US (5 * SECOND)
#define ACTIVE_FOR_US (10 * MINUTE)
/* A frame that is not confirmed by then is dropped. It allows three periods of the slowest
 * broadcast. */
#define LONGEST_WAIT_US (400 * MILLISECOND)
/* A two-byte value may differ by 1/500 between frames that agree: 0.6 A, or 0.6 V of the pack. */
enum { DRIFT_DIVISOR = 500 };
/* The tail of a frame without a number leaves no gap, so a page is also doubted if a two-byte value
 * has moved by over a quarter. That is 0.4 V of a cell, or twice the sag at full power. */
enum { LEAP_DIVISOR = 4 };
/* A page is confirmed by the next two of its id. By then, a gap in the numbers of any other id on
 * the link has shown. ISO-TP numbers its frames modulo 16. */
enum { PAGES_TO_CONFIRM = 2, SEQUENCE_NUMBERS = 16 };

void splice_filter_init(struct splice_filter *splices, struct session *session)
{
    splices->session = session;
    splices->active_until_us = splices->damage_us[0] = splices->damage_us[1] = NEVER;
    splices->seen = must_alloc(session->table->message_count, sizeof *splices->seen);
}

void splice_filter_free(struct splice_filter *splices)
{
    free(splices->seen);
}

bool splice_filter_is_active(const struct splice_filter *splices)
{
    return splices->session->link->lossy || splices->session->checked_us < splices->active_until_us;
}

void splice_filter_note_damage(struct splice_filter *splices, int64_t time_us)
{
    if (time_us - splices->damage_us[0] < DAMAGE_WITHIN_US)
        splices->active_until_us = time_us + ACTIVE_FOR_US;
    splices->damage_us[0] = splices->damage_us[1];
    splices->damage_us[1] = time_us;
    splices->broken = true;
}

static bool fields_agree(const struct field *field, const struct frame *a, const struct frame *b)
{
    if (field->bytes > 2)
        return memcmp(a->data + field->at, b->data + field->at, field->bytes) == 0;
    const int64_t value = field_read(field, a->data);
    const int64_t drift = field->mask <= UINT8_MAX ? 0 : llabs(value) / DRIFT_DIVISOR;
    return llabs(value - field_read(field, b->data)) <= drift;
}

/* Compares only the fields that the table reads. The other bytes are often counters. */
static bool values_agree(const struct message *message, const struct frame *a,
                         const struct frame *b)
{
    bool same = a->id == b->id && a->length == b->length;
    for (const struct rule *rule = message->rules;
         same && rule != END_OF(message->rules, message->rule_count); rule++) {
        same = fields_agree(&rule->field, a, b);
        for (size_t i = 0; i < rule->condition_count; i++)
            same &= fields_agree(&rule->conditions[i].field, a, b);
    }
    return same;
}

/* False if `before` is still empty. */
static bool has_leapt(const struct message *page, const struct frame *before,
                      const struct frame *now)
{
    bool leapt = false;
    for (size_t i = 0; before->length && i < page->rule_count; i++) {
        const struct field *field = &page->rules[i].field;
        if (field->bytes != 2)
            continue;
        const int64_t value = field_read(field, before->data);
        leapt |= llabs(field_read(field, now->data) - value) > llabs(value) / LEAP_DIVISOR;
    }
    return leapt;
}

static struct held_frame *queued(struct splice_filter *splices, size_t index)
{
    return &splices->queue[(splices->first + index) % SPLICE_QUEUE_SIZE];
}

/* Checks that the newest frame's `number` follows the last of its id, modulo `modulus`. If there
 * was no gap, it confirms the frame of that id that came `needed` frames earlier. */
static void check_sequence(struct splice_filter *splices, struct held_frame *newest,
                           unsigned number, unsigned modulus, unsigned needed)
{
    uint8_t *last = &splices->last_number[newest->frame.id];
    /* The first frame heard of an id counts as after a gap, since the one before it may have gone
     * into a splice. */
    newest->after_break |= !*last || *last % modulus != number;
    *last = (uint8_t)(number + 1);
    for (size_t i = splices->count - 1; needed && i > 0 && !queued(splices, i)->after_break; i--)
        if (queued(splices, i - 1)->frame.id == newest->frame.id && !--needed)
            queued(splices, i - 1)->confirmed |= !queued(splices, i - 1)->has_leapt;
}

static void try_to_confirm_reply(struct splice_filter *splices, struct held_frame *newest)
{
    const uint8_t *data = newest->frame.data;
    enum { SINGLE, FIRST, CONSECUTIVE }; /* ISO-TP's kinds of frame. */
    const unsigned kind = data[0] >> 4;
    if (kind != CONSECUTIVE)
        splices->last_number[newest->frame.id] = 0;
    if (kind == FIRST)
        splices->reply_left = ((data[0] & 15U) << 8 | data[1]) / ISOTP_NEXT_BYTES;
    if (kind == CONSECUTIVE)
        check_sequence(splices, newest, data[0] & 15U, SEQUENCE_NUMBERS, 1);
    else
        check_sequence(splices, newest, 0, SEQUENCE_NUMBERS, 0);
    /* Nothing follows a reply's last frame, so it cannot have another frame's tail. */
    newest->confirmed = kind == SINGLE;
    if (kind == CONSECUTIVE && !newest->after_break)
        newest->confirmed = --splices->reply_left == 0;
}

static void try_to_confirm(struct splice_filter *splices, struct held_frame *newest)
{
    const struct table *table = splices->session->table;
    const struct frame *frame = &newest->frame;
    const struct message *whole = table_frame(table, frame->id);
    const size_t message_index = message_index_of(table, frame);
    if (table->reply_index_of_id[frame->id]) {
        try_to_confirm_reply(splices, newest);
        return;
    }
    /* A frame that the table does not decode needs no confirming. */
    newest->confirmed = !whole || frame->length != whole->length;
    if (newest->confirmed)
        return;
    const struct message *message = &table->messages[message_index];
    struct frame *seen = splices->seen[message_index];
    newest->has_leapt = whole->pages && has_leapt(message, &seen[0], frame) &&
                        (!seen[1].length || has_leapt(message, &seen[1], frame));
    if (whole->pages && message != whole)
        check_sequence(splices, newest, (unsigned)(message - whole - 1), whole->pages,
                       PAGES_TO_CONFIRM);
    for (size_t i = 0; i < (whole->pages ? 1 : SPLICE_MEMORY); i++)
        newest->confirmed |= values_agree(message, frame, &seen[i]);
    for (size_t i = 0; !whole->pages && i + 1 < splices->count; i++)
        queued(splices, i)->confirmed |= values_agree(message, frame, &queued(splices, i)->frame);
    memmove(seen + 1, seen, (SPLICE_MEMORY - 1) * sizeof *seen);
    seen[0] = *frame;
}

/* Delivers confirmed frames from the front of the queue, and drops those that waited too long. */
static void release(struct splice_filter *splices, int64_t give_up_before_us)
{
    for (; splices->count; splices->count--, splices->first++) {
        const struct held_frame *oldest = queued(splices, 0);
        if (oldest->confirmed)
            session_frame(splices->session, &oldest->frame);
        else if (oldest->frame.time.us >= give_up_before_us && splices->count < SPLICE_QUEUE_SIZE)
            break;
    }
}

void splice_filter_take(struct splice_filter *splices, const struct frame *frame)
{
    if (!splices->count && !splice_filter_is_active(splices)) {
        session_frame(splices->session, frame);
        return;
    }
    struct held_frame *newest = queued(splices, splices->count++);
    *newest = (struct held_frame){.frame = *frame, .after_break = splices->broken};
    splices->broken = false;
    try_to_confirm(splices, newest);
    release(splices, frame->time.us - LONGEST_WAIT_US);
}

void splice_filter_flush(struct splice_filter *splices)
{
    release(splices, INT64_MAX);
    memset(splices->last_number, 0, sizeof splices->last_number);
}
