/* Room for the recording: a warning before the disk is full, and the setting max-folder-size. */
#ifndef MIEVLOG_LIVE_WRITE_FOLDER_ROOM_H
#define MIEVLOG_LIVE_WRITE_FOLDER_ROOM_H

#include "set_files.h"

struct folder_room {
    const struct disk_options *options;
    void (*note)(void *context, bool warning, const char *text);
    void *context;
    double warned_mb; /* The free room at the last warning; 0 if there has been none. */
    double due_mb;    /* The folder is measured again when the open set is this large. */
    bool warned_of_size;
};

/* Lists a set that has just been created or renamed as this logger's own. */
void folder_room_add_set(struct folder_room *room, const struct set_files *set);
/* Warns and deletes as need be. It is cheap enough to follow every write. */
void folder_room_check(struct folder_room *room, const struct set_files *set);

#endif
