/* Sends a pipeline's frames and records to a set of files, live or not. */
#ifndef MIEVLOG_RUN_FILE_SET_H
#define MIEVLOG_RUN_FILE_SET_H

#include "mievlog/run/context.h"

#include "mievlog/output/obdzero.h"

struct file_set {
    struct obdzero obdzero;
    struct rows values;
    struct selection selection;
};

void file_set_open(struct file_set *set, const struct context *context,
                   struct sink *const sinks[FILE_KINDS], char decimal, bool untimed);
void file_set_write_record(struct file_set *set, const struct record *record);
void file_set_free(struct file_set *set);

#endif
