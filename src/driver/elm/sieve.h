/* Keeps spliced lines from becoming readings, on a line that loses pieces. */
#ifndef MIEVLOG_DRIVER_ELM_SIEVE_H
#define MIEVLOG_DRIVER_ELM_SIEVE_H

#include "mievlog/bus/driver.h"

enum { SIEVE_DEPTH = 512, SIEVE_MEMORY = 3 };

struct sieve {
    struct session *session;
    int64_t wary_until_us, damage_us[2];
    struct sieved {
        struct frame frame;
        bool vouched, after_break;
    } queue[SIEVE_DEPTH];
    size_t first, count;
    bool broken;                /* Something was lost since the last frame. */
    uint8_t last_turn[CAN_IDS]; /* The page or sequence number, plus one; 0 for none. */
    size_t reply_left;
    struct frame (*seen)[SIEVE_MEMORY]; /* By message. */
};

void sieve_init(struct sieve *sieve, struct session *session);
void sieve_free(struct sieve *sieve);
bool sieve_is_wary(const struct sieve *sieve);
void sieve_note_damage(struct sieve *sieve, int64_t time_us);
/* Hands it to the session at once, or later, or never. The order is kept. */
void sieve_take(struct sieve *sieve, const struct frame *frame);
/* No more frames will come to vouch for those that wait. */
void sieve_flush(struct sieve *sieve);

#endif
