/* Keeps spliced lines from becoming readings, on a link that loses bytes. */
#ifndef MIEVLOG_DRIVER_ELM_SPLICE_FILTER_H
#define MIEVLOG_DRIVER_ELM_SPLICE_FILTER_H

#include "mievlog/bus/driver.h"

enum { SPLICE_QUEUE_SIZE = 512, SPLICE_MEMORY = 3 };

struct splice_filter {
    struct session *session;
    int64_t active_until_us, damage_us[2]; /* The second: the last two damaged lines. */
    struct held_frame {
        struct frame frame;
        bool confirmed, after_break, has_leapt;
    } queue[SPLICE_QUEUE_SIZE];
    size_t first, count;
    bool broken;                  /* Something was lost since the last frame. */
    uint8_t last_number[CAN_IDS]; /* By id: the last page or sequence number plus one, or 0. */
    size_t reply_left;            /* Consecutive frames still to come. */
    struct frame (*seen)[SPLICE_MEMORY]; /* The last few frames of each message. */
};

void splice_filter_init(struct splice_filter *splices, struct session *session);
void splice_filter_free(struct splice_filter *splices);
bool splice_filter_is_active(const struct splice_filter *splices);
void splice_filter_note_damage(struct splice_filter *splices, int64_t time_us);
/* Hands the frame to the session at once, later or never. The order of frames is kept. */
void splice_filter_take(struct splice_filter *splices, const struct frame *frame);
/* Delivers the confirmed frames and drops the rest, since no more will come to confirm them. */
void splice_filter_flush(struct splice_filter *splices);

#endif
