/* Sets the simulator up from the settings. */
#ifndef MIEVLOG_LIVE_SIM_SETUP_H
#define MIEVLOG_LIVE_SIM_SETUP_H

#include "mievlog/logset/logs.h"

#include "mievlog/sim/sim.h"

/* The log that --replay names. It is read only as far as its frames are asked for. */
struct replayed_log {
    struct log_list list;
    struct source *source;
    struct reader *reader;
    struct frame *frames;
    size_t count, next;
    bool ended, failed;
    struct error error;
};

struct simulation {
    const struct settings *settings;
    struct sim_config config;
    struct replayed_log replayed;
    struct frame_source source;
    int64_t start_us;
};

enum status simulation_open(struct simulation *simulation, const struct context *context,
                            const char *words);
/* NULL unless a log is replayed. */
const struct frame_source *simulation_source(const struct simulation *simulation);
/* Writes the ground truth if that was asked for and there is a `bus`. */
enum status simulation_close(struct simulation *simulation, const struct sim_bus *bus,
                             enum status status);

#endif
