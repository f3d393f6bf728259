/* The simulated CAN bus. It carries the simulated car's broadcasts at their true periods, or the
 * frames of a recorded log (a capture), and the control units' replies to requests. */
#ifndef MIEVLOG_SIM_BUS_H
#define MIEVLOG_SIM_BUS_H

#include "mievlog/sim/vehicle.h"

enum { BUS_IDS = 64, REPLY_LIMIT = 320, BMU_ID = 0x761 };

/* Gives a capture's frames one by one. */
struct frame_source {
    bool (*next)(void *context, struct frame *frame);
    void *context;
};

/* Counts of all that was sent to the car and the dongle, so that tests can show that it was
 * safe. */
struct audit {
    uint64_t requests, flow_controls;
    uint64_t check_requests; /* The requests that only `mievlog check` needs. */
    double last_request_s;
    uint64_t other_frames; /* Frames that were neither a known read request nor its flow control. */
    struct frame last_other;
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
    int64_t awake_us; /* When the battery current (id 373) was last broadcast. */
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
        /* The service for which "response pending" is still to be sent, or 0. */
        uint8_t deferred_service;
        bool stalls, cut;
        int64_t gap_us;
        int64_t due_us; /* NEVER while waiting for flow control, or when done. */
    } reply;
};

/* `capture` may be NULL. */
void sim_bus_init(struct sim_bus *bus, const struct sim_config *config,
                  const struct frame_source *capture, int64_t start_us);
/* Starts a capture. It does not play until it has a listener, so that none of it is missed. */
void sim_bus_listen(struct sim_bus *bus, int64_t now_us);
/* The next frame, if it comes no later than `until_us`. */
bool sim_bus_next(struct sim_bus *bus, int64_t until_us, struct frame *frame);
/* May pass over broadcasts whose id and page are sent again before `until_us`. */
void sim_bus_skip(struct sim_bus *bus, int64_t until_us);
void sim_bus_send(struct sim_bus *bus, const struct frame *frame);

/* Writes a control unit's reply. Returns its size, or 0 if the request is not a known read. */
size_t unit_reply(const struct sim_config *config, const struct sim_unit *unit,
                  const uint8_t *request, size_t size, uint8_t *reply);

/* Writes the ground truth and the audit as JSON. */
void sim_bus_write_truth(const struct sim_bus *bus, struct sink *out);

#endif
