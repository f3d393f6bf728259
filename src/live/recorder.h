/* The recorder drains the ring, runs the pipeline and calls the outputs. log_job.c starts and ends
 * it, recorder.c takes the ring's entries, and saved_state.c keeps what the next run needs. */
#ifndef MIEVLOG_LIVE_RECORDER_H
#define MIEVLOG_LIVE_RECORDER_H

#include "capture.h"
#include "log_outputs.h"
#include "set_clock.h"
#include "watchdog.h"

#include "mievlog/record/thinning.h"

struct recorder {
    const struct context *context;
    struct connection *connection;
    struct ring_capture capture;
    struct thinner thinner;
    struct pipeline pipeline;
    struct outputs outputs;
    struct log_files *files;
    struct set_clock clock;
    struct watchdog watchdog;

    struct capture_tick tick; /* The last that was taken. */
    int64_t settled_us;       /* The pipeline has finished up to here, in the set's time. */
    /* By the steady clock: when each last happened. */
    int64_t heard_us, saved_us, overflow_told_us, supply_us, logged_supply_us;
    double supply_v, logged_supply_v;
    uint64_t told_overflows;
    bool reply_errors_warned[REPLY_ERRORS], low_supply_warned;
};

/* recorder.c */
void recorder_take(void *context, struct ring_entry *entry);
/* Writes to Info_ how far the set's times can be trusted. */
void recorder_note_clock(struct recorder *recorder);
/* Tells the outputs how things stand. `link_error` is why the link is being retried, or empty. */
void recorder_show(struct recorder *recorder, const char *link_error, bool ended);

/* saved_state.c */
/* Starts `model` from the state's ledger, if the pack is NMC and --nmc-remaining was not given. */
void recorder_recall_ledger(struct recorder *recorder, struct model_settings *model);
/* When the last set of a real device ended, in this run or an earlier one; or NEVER. */
int64_t recorder_last_end_us(const struct recorder *recorder);
/* Hands the state to the disk, if it is due and there is anything new. */
void recorder_save_state(struct recorder *recorder, int64_t steady_us, bool ended);

#endif
