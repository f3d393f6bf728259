/* What the disk's thread (disk_thread.c) shares with its caller (disk.c). */
#ifndef MIEVLOG_LIVE_WRITE_DISK_THREAD_H
#define MIEVLOG_LIVE_WRITE_DISK_THREAD_H

#include "folder_room.h"

/* An entry of the queue. `size` bytes of lines follow it. */
struct disk_task {
    enum { TASK_WRITE, TASK_NEXT_SET, TASK_RENAME } action;
    enum file_kind kind;
    size_t size;
    struct stamp start;
};

struct disk_note {
    bool warning;
    char text[MESSAGE_SIZE];
};

struct disk {
    struct disk_options options;

    /* The caller's own. */
    uint64_t lines, dropped_lines;
    struct disk_sink {
        struct disk *disk;
        enum file_kind kind;
        struct sink sink;
        bool needs_header, dropping;
    } sinks[FILE_KINDS];

    /* Guarded by the queue's lock. */
    struct queue queue;
    size_t held_bytes[FILE_KINDS]; /* Queued, and not yet written. */
    struct disk_status published;
    struct backlog notes; /* Of struct disk_note. */
    struct settings state;
    char *device; /* Owns the state's one string. NULL unless a state is waiting. */
    bool keep_data;

    /* The thread's own. */
    struct set_files set;
    struct folder_room room;
    struct disk_status status;
    size_t added_bytes[FILE_KINDS]; /* The part of `held_bytes` that the files have been given. */
    bool closing, set_deleted, state_warned;
};

/* Takes up the set that has just been created, and starts the thread. */
void disk_thread_start(struct disk *disk);

#endif
