/* The state of the simulated device, shared by the files of sim/. It does no I/O and has no clock
 * of its own. "Monitor" is the ELM327's word for streaming frames, and the "host" is the
 * computer. */
#ifndef MIEVLOG_SIM_DONGLE_H
#define MIEVLOG_SIM_DONGLE_H

#include "mievlog/sim/sim.h"

enum { CHIP_BUFFER = 512, WIRE_SIZE = 64 * 1024, PASS_FILTER_LIMIT = 64 };

enum mode { MODE_IDLE, MODE_BUSY, MODE_MONITOR, MODE_REQUEST, MODE_ASLEEP, MODE_HUNG };

/* The settings that a reset returns to their defaults. */
struct chip_settings {
    bool echo, linefeeds, spaces, headers, length_digit, formatting, flow_control, own_flow_control;
    bool has_flow_header, has_flow_data, protocol_chosen, slow_timer;
    int64_t timeout_us; /* How long to wait for a reply; 0 means the default. */
    uint16_t filter, mask, header, flow_header;
    uint32_t flow_gap_ms;
    bool custom_filters;
    struct {
        uint16_t pattern, mask;
    } pass[PASS_FILTER_LIMIT];
    size_t pass_count;
};

struct sim {
    struct sim_config config;
    struct sim_bus bus;
    int64_t now_us;

    /* Bytes wait in the chip's `buffer` until the link has carried them, and then in `wire` until
     * the host reads them. */
    char buffer[4 * CHIP_BUFFER];
    size_t buffer_size;
    double serial_credit; /* Bytes that the link has had time to carry. */
    int64_t serial_us;    /* The link has been simulated up to this time. */
    char wire[WIRE_SIZE];
    size_t wire_size;

    enum mode mode;
    struct chip_settings settings;
    char typed[64], last_command[64];
    size_t typed_size;
    int64_t due_us; /* When the present mode next acts, or NEVER. */
    bool prompt_due, stopping, uses_pass_filters, frozen, got_reply, missed_stop;
    uint64_t lines, prompts, monitor_bytes; /* Counted for the quirks that recur. */
    int64_t hears_from_us;

    uint32_t faults_done; /* A bit for each of config.faults. */
    int64_t link_down_until_us;
    bool link_cut;
    int64_t absence_us; /* The host is about to be suspended or stalled for this long. */

    struct {
        enum { EMO_GREETING, EMO_LIVE, EMO_SETTINGS, EMO_DOWNLOAD } state;
        unsigned count;
    } emo;
};

/* sim.c */
void sim_run(struct sim *sim, int64_t until_us);
void sim_receive(struct sim *sim, const char *bytes, size_t size);
/* Removes bytes that the host has read from the front of `wire`. */
void sim_consume(struct sim *sim, size_t size);
void sim_connect(struct sim *sim);

/* chip_output.c */
void serial_put(struct sim *sim, const char *bytes, size_t size);
void serial_text(struct sim *sim, const char *text);
void dongle_reset(struct sim *sim);
void dongle_say(struct sim *sim, const char *text);
void dongle_prompt(struct sim *sim);
void dongle_banner(struct sim *sim);

/* dongle.c */
void dongle_receive(struct sim *sim, char byte);
void dongle_hear(struct sim *sim, const struct frame *frame);
void dongle_due(struct sim *sim);
void dongle_fault(struct sim *sim, enum fault_kind kind);

/* dongle_commands.c */
void dongle_execute(struct sim *sim, const char *command);
int64_t dongle_reply_wait_us(const struct sim *sim);

/* emo_tool.c */
void emo_tool_receive(struct sim *sim, char byte);
void emo_tool_due(struct sim *sim);

#endif
