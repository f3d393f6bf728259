/* What the threads of decode -o share: the names, the finished sets and the totals. */
#ifndef MIEVLOG_BATCH_CONVERSION_BATCH_H
#define MIEVLOG_BATCH_CONVERSION_BATCH_H

#include "mievlog/app/terminal.h"
#include "mievlog/base/atomic_file.h"
#include "output_set.h"

#include <pthread.h>
#include <stdatomic.h>

struct set_group {
    struct finished_set {
        struct atomic_file atomics[FILE_KINDS];
        uint64_t frames;
    } * sets;
    size_t count;
    int64_t since_us;
};

struct batch {
    const struct context *context;
    const struct log_list *list;
    struct earlier_sets earlier;

    pthread_mutex_t lock; /* Guards the members below, and the printing of messages. */
    pthread_cond_t named;
    size_t turn; /* The first file that may still claim a name. */
    struct file_state {
        bool had_turn;
        unsigned remarks;
    } * states;
    atomic_size_t begun;
    size_t converted, converted_before, failed, passed_over;
    uint64_t bytes_done, frames;
    struct progress progress;
    struct set_group group;
    struct name_map taken; /* The stamps of this run's sets, and the names of its other files. */
};

/* Names are claimed in the list's order, so that they are the same on any number of cores.
 * Hold the lock for both. */
void batch_wait_for_turn(struct batch *batch, const struct log_file *file);
void batch_end_turn(struct batch *batch, const struct log_file *file);

/* Syncs and renames the group's sets, and frees it. */
void batch_commit_group(struct batch *batch, const struct set_group *group);
enum status batch_print_summary(const struct batch *batch);

#endif
