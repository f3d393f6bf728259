/* What the disk's thread (disk_thread.c) shares with its caller (disk.c). */
#ifndef MIEVLOG_LIVE_WRITE_DISK_THREAD_H
#define MIEVLOG_LIVE_WRITE_DISK_THREAD_H

#include "set_files.h"

/* An entry of the queue. `size` bytes of lines follow it. */
struct disk_task {
    enum { TASK_WRITE, TASK_NEXT_SET, TASK_RENAME } action;
    enum file_kind kind;
    size_t size;
    struct stamp start;
    bool shares_clock; /* The next set shares it; or the lines are about it. */
};

struct disk {
    struct disk_options options;
    char *folder; /* The text of `options.folder`. A stuck thread would outlive the caller's. */

    /* The caller's own. */
    uint64_t lines, dropped_lines;
    struct disk_sink {
        struct disk *disk;
        enum file_kind kind;
        struct sink sink;
        bool needs_header, dropping, is_about_clock;
    } sinks[FILE_KINDS];

    /* Guarded by the worker's lock. */
    struct worker worker;
    size_t held_bytes[FILE_KINDS]; /* Queued, and not yet written. */
    struct disk_status published;
    struct settings state;
    char *device; /* Owns the state's one string. NULL unless a state is waiting. */
    bool keep_data;

    /* The thread's own. */
    struct set_files set;
    struct disk_status status;
    struct backlog earlier; /* The stamps of the closed sets that share the open one's clock. */
    size_t added_bytes[FILE_KINDS]; /* The part of `held_bytes` that the files have been given. */
    double warned_mb; /* The room on the disk at the last warning; 0 if there has been none. */
    double due_mb;    /* The folder is measured again when the open set is this large. */
    bool state_warned, size_warned;
};

/* The thread. It begins with the set that disk_open has created. */
void run_disk(void *context);

/* folder_room.c, for the thread */
/* Lists the set that has just been created or renamed as this logger's own. */
void folder_room_add_set(struct disk *disk);
/* Warns and deletes as need be. It is cheap enough to follow every write. */
void folder_room_check(struct disk *disk);

#endif
