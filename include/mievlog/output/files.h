/* The files of a live recording, which reach the kernel at once and the disk within seconds. */
#ifndef MIEVLOG_OUTPUT_FILES_H
#define MIEVLOG_OUTPUT_FILES_H

#include <pthread.h>

#include "mievlog/base/draft.h"
#include "mievlog/output/obdzero.h"
#include "mievlog/output/spool.h"

struct live_choice {
    bool wanted[FILE_KINDS];
    bool compress;
    bool may_wait; /* For a slow disk, instead of dropping lines. */
};

struct live_files {
    bool compress;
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
                     const struct live_choice *choice, struct error *error);
/* Keeps the name that it has if that cannot be done. */
void live_files_rename(struct live_files *set, struct stamp start);
void live_files_flush(struct live_files *set);
struct spool_status live_files_status(struct live_files *set);
/* Without `keep_data`, only Info_ is left behind. */
struct spool_status live_files_close(struct live_files *set, bool keep_data);

#endif
