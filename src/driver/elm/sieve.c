/* A radio module drops what it cannot send. Most such losses leave a line of the wrong length, but
 * one in twenty joins the head of one frame to the tail of another and looks whole. So on Bluetooth
 * LE, and on any line that keeps showing damage, a frame counts only if something vouches for it:
 * another frame of its kind says the same, or it is numbered and the next numbers follow on. */
#include "sieve.h"

#include <stdlib.h>
#include <string.h>

/* A sound link damages a line in some thousands, so three this close together are a lossy one. */
#define DAMAGE_WITHIN_US (5 * SECOND)
#define WARY_FOR_US (10 * MINUTE)
/* Three turns of the slowest broadcast. */
#define LONGEST_WAIT_US (400 * MILLISECOND)
/* A word may move by this share between two frames: 0.6 A, or 0.6 V of the pack. */
enum { DRIFT_DIVISOR = 500 };
/* By then, a gap in the numbers of any id that shares the line has shown. */
enum { PAGES_THAT_VOUCH = 2, SEQUENCE_NUMBERS = 16 };

void sieve_init(struct sieve *sieve, struct session *session)
{
    sieve->session = session;
    sieve->wary_until_us = sieve->damage_us[0] = sieve->damage_us[1] = NEVER;
    sieve->seen = must_alloc(session->table->message_count, sizeof *sieve->seen);
}

void sieve_free(struct sieve *sieve)
{
    free(sieve->seen);
}

bool sieve_is_wary(const struct sieve *sieve)
{
    return sieve->session->link->lossy || sieve->session->checked_us < sieve->wary_until_us;
}

void sieve_note_damage(struct sieve *sieve, int64_t time_us)
{
    if (time_us - sieve->damage_us[0] < DAMAGE_WITHIN_US)
        sieve->wary_until_us = time_us + WARY_FOR_US;
    sieve->damage_us[0] = sieve->damage_us[1];
    sieve->damage_us[1] = time_us;
    sieve->broken = true;
}

static bool fields_agree(const struct field *field, const struct frame *a, const struct frame *b)
{
    if (field->bytes > 2)
        return memcmp(a->data + field->at, b->data + field->at, field->bytes) == 0;
    const int64_t value = field_read(field, a->data);
    const int64_t drift = field->mask <= UINT8_MAX ? 0 : llabs(value) / DRIFT_DIVISOR;
    return llabs(value - field_read(field, b->data)) <= drift;
}

/* Bytes that no signal reads are often counters, and give no reading. */
static bool says_the_same(const struct message *message, const struct frame *a,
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

static struct sieved *queued(struct sieve *sieve, size_t index)
{
    return &sieve->queue[(sieve->first + index) % SIEVE_DEPTH];
}

static void follow_on(struct sieve *sieve, struct sieved *newest, unsigned turn, unsigned turns,
                      unsigned needed)
{
    uint8_t *last = &sieve->last_turn[newest->frame.id];
    /* An id's first frame may be its second, if the first went into a splice. */
    newest->after_break |= !*last || *last % turns != turn;
    *last = (uint8_t)(turn + 1);
    for (size_t i = sieve->count - 1; needed && i > 0 && !queued(sieve, i)->after_break; i--)
        if (queued(sieve, i - 1)->frame.id == newest->frame.id && !--needed)
            queued(sieve, i - 1)->vouched = true;
}

static void weigh_reply(struct sieve *sieve, struct sieved *newest)
{
    const uint8_t *data = newest->frame.data;
    const unsigned kind = data[0] >> 4;
    if (kind != 2)
        sieve->last_turn[newest->frame.id] = 0;
    if (kind == 1)
        sieve->reply_left = ((data[0] & 15U) << 8 | data[1]) / ISOTP_NEXT_BYTES;
    follow_on(sieve, newest, kind == 2 ? data[0] & 15U : 0, SEQUENCE_NUMBERS, kind == 2);
    /* Nothing follows a reply's last frame, so it cannot have another's tail. */
    newest->vouched = kind == 0 || (kind == 2 && !newest->after_break && !--sieve->reply_left);
}

static void weigh(struct sieve *sieve, struct sieved *newest)
{
    const struct table *table = sieve->session->table;
    const struct frame *frame = &newest->frame;
    const struct message *whole = table_frame(table, frame->id);
    const size_t slot = table_slot(table, frame);
    if (table->channel_of_id[frame->id]) {
        weigh_reply(sieve, newest);
        return;
    }
    newest->vouched = !whole || frame->length != whole->length;
    if (newest->vouched)
        return;
    const struct message *message = &table->messages[slot];
    struct frame *seen = sieve->seen[slot];
    if (whole->pages && message != whole)
        follow_on(sieve, newest, (unsigned)(message - whole - 1), whole->pages, PAGES_THAT_VOUCH);
    for (size_t i = 0; i < (whole->pages ? 1 : SIEVE_MEMORY); i++)
        newest->vouched |= says_the_same(message, frame, &seen[i]);
    for (size_t i = 0; !whole->pages && i + 1 < sieve->count; i++)
        queued(sieve, i)->vouched |= says_the_same(message, frame, &queued(sieve, i)->frame);
    memmove(seen + 1, seen, (SIEVE_MEMORY - 1) * sizeof *seen);
    seen[0] = *frame;
}

static void release(struct sieve *sieve, int64_t give_up_before_us)
{
    for (; sieve->count; sieve->count--, sieve->first++) {
        const struct sieved *oldest = queued(sieve, 0);
        if (oldest->vouched)
            session_frame(sieve->session, &oldest->frame);
        else if (oldest->frame.time.us >= give_up_before_us && sieve->count < SIEVE_DEPTH)
            break;
    }
}

void sieve_take(struct sieve *sieve, const struct frame *frame)
{
    if (!sieve->count && !sieve_is_wary(sieve)) {
        session_frame(sieve->session, frame);
        return;
    }
    struct sieved *newest = queued(sieve, sieve->count++);
    *newest = (struct sieved){.frame = *frame, .after_break = sieve->broken};
    sieve->broken = false;
    weigh(sieve, newest);
    release(sieve, frame->time.us - LONGEST_WAIT_US);
}

void sieve_flush(struct sieve *sieve)
{
    release(sieve, INT64_MAX);
    memset(sieve->last_turn, 0, sizeof sieve->last_turn);
}
