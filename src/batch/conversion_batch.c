/* Takes turns at naming sets, commits the finished ones, and sums up the run. */
#include "conversion_batch.h"

#include "mievlog/batch/jobs.h"

#include <inttypes.h>
#include <stdlib.h>

void batch_wait_for_turn(struct batch *batch, const struct log_file *file)
{
    while (&batch->list->files[batch->turn] < file)
        pthread_cond_wait(&batch->named, &batch->lock);
}

void batch_end_turn(struct batch *batch, const struct log_file *file)
{
    batch->states[file - batch->list->files].had_turn = true;
    while (batch->turn < batch->list->count && batch->states[batch->turn].had_turn)
        batch->turn++;
    pthread_cond_broadcast(&batch->named);
}

void batch_commit_group(struct batch *batch, const struct set_group *group)
{
    const bool synced = group->count > 1 && sync_file_system(batch->context->settings->output);
    for (size_t i = 0; i < group->count; i++) {
        struct error error;
        const bool named = atomic_files_rename(group->sets[i].atomics, FILE_KINDS, synced, &error);
        pthread_mutex_lock(&batch->lock);
        if (named) {
            batch->converted++;
            batch->frames += group->sets[i].frames;
        } else {
            progress_clear(&batch->progress);
            log_info("%s", error.text);
            batch->failed++;
        }
        pthread_mutex_unlock(&batch->lock);
    }
    free(group->sets);
}

enum status batch_print_summary(const struct batch *batch)
{
    const struct settings *settings = batch->context->settings;
    const size_t unfinished = batch->list->count - batch->converted - batch->converted_before -
                              batch->failed - batch->passed_over;
    char summary[MESSAGE_SIZE];
    struct remarks remarks = {0};
    for (size_t i = 0; i < batch->list->count; i++)
        remarks_add(&remarks, batch->states[i].remarks, batch->list->files[i].path);
    print_remarks(&remarks);
    if (!batch->converted && !batch->converted_before && !batch->failed && !unfinished) {
        return batch->list->unreadable ? STATUS_FAILED : fail_no_logs(settings);
    }
    text_format(summary, sizeof summary, "converted %zu log%s (%" PRIu64 " frame%s) into %s",
                batch->converted, plural(batch->converted), batch->frames, plural(batch->frames),
                settings->output);
    if (batch->converted_before)
        text_append(summary, sizeof summary, "; %zu had been converted before%s",
                    batch->converted_before,
                    settings->force ? "" : " (to apply other settings, give --force)");
    if (batch->failed)
        text_append(summary, sizeof summary, "; %zu failed", batch->failed);
    if (unfinished)
        text_append(summary, sizeof summary, "; interrupted with %zu still to do", unfinished);
    if (batch->converted || batch->converted_before || unfinished || batch->list->count > 1)
        log_info("%s", summary);
    return batch->failed || unfinished || batch->list->unreadable ? STATUS_FAILED : STATUS_DONE;
}
