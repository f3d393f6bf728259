/* The simulated bus: every broadcast at its true period, or a capture, and replies to requests. */
#ifndef MIEVLOG_SIM_BUS_H
#define MIEVLOG_SIM_BUS_H

#include "mievlog/sim/vehicle.h"

enum { BUS_IDS = 64, REPLY_LIMIT = 320, BMU_ID = 0x761 };

/* Gives a capture's frames one by one. */
struct frame_source {
    bool (*next)(void *context, struct frame *frame);
    void *context;
};

/* What was done to the car and the dongle. */
struct audit {
    uint64_t requests, flow_controls;
    uint64_t check_requests; /* Of those, the ones that logging has no use for. */
    double last_request_s;
    uint64_t other_frames; /* Neither a known read nor its flow control. */
    uint64_t frames_while_asleep;
    uint64_t stored_settings; /* Commands that write the dongle's memory. */
    uint64_t protocol_searches;
};

struct sim_bus {
    const struct sim_config *config;
    struct vehicle vehicle;
    struct frame_source capture;
    struct audit audit;
    int64_t start_us;
    int64_t awake_us; /* When current was last broadcast. */
    bool ended;

    struct frame queue[BUS_IDS]; /* Broadcasts that are still to come. */
    size_t queue_at, queue_size;
    int64_t step_us, free_us;
    bool capture_started;
    int64_t capture_shift_us;

    struct {
        uint8_t data[REPLY_LIMIT];
        size_t size, sent;
        uint16_t id, asked_on;
        uint8_t sequence;
        uint8_t deferred_service; /* "Wait" is still to be said; or 0. */
        bool stalls, cut;
        int64_t gap_us;
        int64_t due_us; /* NEVER while waiting for flow control, or when done. */
    } reply;
};

/* `capture` may be NULL. */
void sim_bus_init(struct sim_bus *bus, const struct sim_config *config,
                  const struct frame_source *capture, int64_t start_us);
/* A capture waits for its first listener, so that none of it is missed. */
void sim_bus_listen(struct sim_bus *bus, int64_t now_us);
/* The next frame, if it comes no later than `until_us`. */
bool sim_bus_next(struct sim_bus *bus, int64_t until_us, struct frame *frame);
void sim_bus_send(struct sim_bus *bus, const struct frame *frame);

/* The reply's size, or 0 for a request that is no known read. */
size_t unit_reply(const struct sim_config *config, const struct sim_unit *unit,
                  const uint8_t *request, size_t size, uint8_t *reply);

/* As JSON: the ground truth and the audit. */
void sim_bus_write_truth(const struct sim_bus *bus, struct sink *out);

#endif
