/* An index of logs, made by reading the start of each: when it begins, and which car it is from. */
#ifndef MIEVLOG_LOGSET_LOG_INDEX_H
#define MIEVLOG_LOGSET_LOG_INDEX_H

#include "mievlog/logset/logs.h"

struct log_entry {
    const struct log_file *file;
    bool is_log;
    struct stamp start;
    char vin[TEXT_SIZE];
    double odometer_km; /* By the user's own settings, whatever its folder says. */
    double soc;
    bool is_misdated; /* The odometer has put it elsewhere than its time would. */
    /* Set by the report when it postpones the rest of a log: the frames that it has already read.
     * `start` is then the start of the rest. */
    uint64_t frames_taken;
    size_t car; /* The car that was logged last is 0. */
};

/* Returns an entry for each file that is a log, sorted by car and then in the order in which they
 * were recorded. Free the result. */
struct log_entry *index_logs(const struct context *context, const struct log_list *list,
                             size_t *count, struct remarks *remarks);

#endif
