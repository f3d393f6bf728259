/* Creating files without ever overwriting one by accident or leaving one half made. */
#ifndef MIEVLOG_OUTPUT_FILES_H
#define MIEVLOG_OUTPUT_FILES_H

#include <pthread.h>

#include "mievlog/output/obdzero.h"
#include "mievlog/output/spool.h"

bool make_folder(const char *path, struct error *error);

/* A file that is written under a hidden name and gets its real one only when it is complete. */
struct draft {
    char *path, *hidden_path; /* NULL when not open. */
    bool overwrite;
    struct sink sink;
};

bool draft_open(struct draft *draft, const char *path, bool overwrite, struct error *error);
/* Writes out and closes, which is all that can run out of room. */
bool draft_complete(struct draft *draft, struct error *error);
/* Completes it if need be, names it, and releases it. */
bool draft_publish(struct draft *draft, struct error *error);
/* Does nothing to a draft that is not open. */
void draft_discard(struct draft *draft);

/* The files of a live recording, which reach the kernel at once and the disk within seconds. */
struct live_files {
    char stamp[STAMP_FILE_SIZE];
    struct live_file {
        char *path; /* NULL if this kind is not written. */
        int fd;
        struct spool *spool;
        struct sink sink;
    } files[FILE_KINDS];
    int folder_fd;
    pthread_t syncer;
    pthread_mutex_t lock;
    pthread_cond_t wake;
    bool closing;
    int sync_error;
};

/* Names the set after `start`, or the first second after it that no other logger has taken. */
bool live_files_open(struct live_files *set, const char *folder, struct stamp start,
                     const bool wanted[FILE_KINDS], bool may_wait, struct error *error);
void live_files_flush(struct live_files *set);
struct spool_status live_files_status(struct live_files *set);
/* Without `keep_data`, only Info_ is left behind. */
struct spool_status live_files_close(struct live_files *set, bool keep_data);

#endif
