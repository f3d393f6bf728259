/* The files of a live recording, and the state that it saves for the next. A set is the files that
 * share one time in their names, and a recording may go through several sets.
 *
 * One thread does all disk access, so the caller waits for the disk only in disk_open,
 * disk_settle and disk_close. */
#ifndef MIEVLOG_LIVE_WRITE_DISK_H
#define MIEVLOG_LIVE_WRITE_DISK_H

#include "../worker.h"
#include "mievlog/output/obdzero.h"
#include "mievlog/settings/settings.h"

struct disk_options {
    const char *folder;
    bool wanted[FILE_KINDS];
    bool compress;
    bool may_wait; /* Wait for a slow disk instead of dropping lines. */
    /* The sets may be deleted to make room, by this run or a later one. If so, the folder is kept
     * under `max_folder_mb`, unless that is UNKNOWN. */
    bool deletable;
    double max_folder_mb;
    /* Takes the messages for the owner, within disk_poll and disk_close. There are none, and it
     * may be NULL, for a single set that is not deletable. */
    note_taker *on_note;
    void *context;
};

/* Counts of lines and disk errors over a whole recording. */
struct disk_tally {
    uint64_t stored_lines; /* Confirmed by a sync. */
    uint64_t lost_lines;   /* Never written. The rest are doubtful. */
    int error;             /* The last errno of any kind. */
    /* The last errno, not counting writes that failed only because the disk was full. */
    int fault;
    unsigned faults, failed_syncs, unfinished_files;
};

struct disk_status {
    struct disk_tally tally;
    bool failing;                /* Some call is waiting to be tried again. */
    bool dropping;               /* Too much is waiting, so lines are being dropped. */
    bool finished;               /* The last set is closed. */
    bool state_lost;             /* The last attempt to save the state has failed. */
    int64_t busy_us;             /* The monotonic time at which the disk's present call began. */
    char stamp[STAMP_FILE_SIZE]; /* In the names of the newest set on the disk. */
    unsigned sets;               /* How many have been created, and so the number of the newest. */
    unsigned deleted_set;        /* The number of the last that lost a file while in use, or 0. */
    unsigned large_set;          /* The number of the last that had a file grow too large, or 0. */
};

/* Creates the first set. NULL if it cannot. `sinks` gets a sink for each kind that is wanted, which
 * stays the same from set to set. */
struct disk *disk_open(const struct disk_options *options, struct stamp start,
                       struct sink *sinks[FILE_KINDS], struct error *error);
/* Sends all later lines to a new set. The caller must write the headers again, and flush them.
 * `shares_clock` says that a correction of its times will hold for the present set too. */
void disk_next_set(struct disk *disk, struct stamp start, bool shares_clock);
/* Flushes Info_, and adds the same lines to the closed sets that share the present one's clock. */
void disk_flush_clock_note(struct disk *disk);
/* Renames the present set after another start time. */
void disk_rename_set(struct disk *disk, struct stamp start);
/* Copies the state, replacing one that is still waiting. */
void disk_save_state(struct disk *disk, const struct settings *state);
void disk_flush(struct disk *disk);
/* Flushes, and waits until the lines are written or the disk fails. */
void disk_settle(struct disk *disk);
struct disk_status disk_poll(struct disk *disk);
/* Writes out what is left, waiting for as long as the disk responds. Unless `keep_data` is set,
 * every file but Info_ is deleted. `failure` is empty if the disk took everything without a
 * fault. */
struct disk_status disk_close(struct disk *disk, bool keep_data, struct error *failure);

#endif
