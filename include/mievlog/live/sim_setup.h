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
    struct replayed_log replayed;
    struct sim *sim; /* NULL unless it has been opened. */
};

/* Call simulation_close whatever the result. It takes a zeroed simulation too. */
enum status simulation_open(struct simulation *simulation, const struct context *context,
                            const char *words);
/* Writes the ground truth if that was asked for. */
enum status simulation_close(struct simulation *simulation, enum status status);

#endif
