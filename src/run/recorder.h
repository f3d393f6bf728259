/* What a live session feeds: the files, and the dashboard or standard output. It runs on the
 * session's thread, and hands all writing to others. */
#ifndef MIEVLOG_RUN_RECORDER_H
#define MIEVLOG_RUN_RECORDER_H

#include "file_set.h"
#include "mievlog/run/connection.h"

#include "mievlog/output/files.h"
#include "mievlog/record/thin.h"
#include "mievlog/ui/dashboard.h"

#include <stdatomic.h>

struct outlet {
    struct spool *spool; /* NULL if unused. */
    struct sink sink;
};

struct recorder {
    const struct context *context;
    const char *folder;
    const struct driver *driver;
    struct session session;
    struct thinner thinner;
    struct pipeline pipeline;
    struct alerts alerts;
    struct live_files *files;
    struct spool_status closed; /* Of the sets that have been closed. */
    size_t sets;
    bool may_wait;
    struct file_set set;
    struct outlet out, messages;
    struct rows rows;
    struct dashboard *dashboard; /* May be NULL. */

    struct clock real_clock;
    struct zone zone;
    int64_t shift_us; /* From the session's steady clock to the present set's. */
    int64_t heard_us, flush_us;
    int64_t end_us, chores_us, publish_us, settled_us;
    double supply_v, logged_supply_v;
    int64_t supply_us, logged_supply_us;
    int disk_error;
    uint64_t told_drops;
    bool troubles_told[REPLY_TROUBLES], output_trouble_told, low_supply_told;
    char disk_trouble[MESSAGE_SIZE];

    atomic_bool stop, has_worked;
};

/* live_set.c */
struct stamp recorder_stamp(struct recorder *recorder, int64_t steady_us);
/* Closes the present one, if the new one can be opened. */
bool open_set(struct recorder *recorder, struct stamp start, struct error *error);
void close_set(struct recorder *recorder, bool keep_data);
/* To be called before each frame. True if there is something to tell. */
bool follow_waking(struct recorder *recorder, int64_t steady_us, struct error *news);

/* recorder.c */
struct listener recorder_listener(struct recorder *recorder);
void recorder_note(struct recorder *recorder, enum note_kind kind, const char *format, ...)
    PRINTF_LIKE(3, 4);
/* A line for Info_ alone. */
void recorder_info(struct recorder *recorder, const char *format, ...) PRINTF_LIKE(2, 3);
struct pipeline_output recorder_output(struct recorder *recorder);

#endif
