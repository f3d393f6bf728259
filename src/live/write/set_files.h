/* The files of one live set, which are created, renamed and closed together. */
#ifndef MIEVLOG_LIVE_WRITE_SET_FILES_H
#define MIEVLOG_LIVE_WRITE_SET_FILES_H

#include "synced_file.h"

/* A set that is not open has no files. */
struct set_files {
    int folder_fd;
    char stamp[STAMP_FILE_SIZE];
    struct synced_file *of_kind[FILE_KINDS]; /* NULL for a kind that is not written. */
    struct synced_file files[FILE_KINDS];
    size_t count;
    /* False on a file system that reports 0 links for every file, where a deletion cannot be
     * detected. */
    bool counts_links;
    bool names_unsynced;
};

/* Creates all of the set's files, or none. They are named after `start`, or after the first later
 * second whose names are free. */
bool set_files_create(struct set_files *set, const struct disk_options *options, struct stamp start,
                      struct disk_tally *tally, struct error *error);
/* Renames all the files after `start`. If any cannot be renamed, they all keep their old names. */
void set_files_rename(struct set_files *set, struct stamp start);
/* Whether any of the files has been deleted. Writes to a deleted file still succeed, so they do not
 * reveal it. */
bool set_files_were_deleted(const struct set_files *set);
/* Whether any of the files may soon be too large for the file system. */
bool set_files_are_large(const struct set_files *set);
/* Appends lines to the Info_ file of a closed set in the same folder, if it is there. Returns 0 or
 * an errno. */
int set_files_amend(const struct set_files *set, const char *stamp, bool compressed,
                    struct span lines);
/* Unless `keep_data` is set, every file but Info_ is deleted. */
void set_files_close(struct set_files *set, bool keep_data);

#endif
