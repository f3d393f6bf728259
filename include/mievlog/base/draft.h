/* Creating files without ever overwriting one by accident or leaving one half made. */
#ifndef MIEVLOG_BASE_DRAFT_H
#define MIEVLOG_BASE_DRAFT_H

#include "mievlog/base/sink.h"

bool make_folder(const char *path, struct error *error);

/* A file that is written under a hidden name and gets its real one only when it is complete. */
struct draft {
    char *path, *hidden_path; /* NULL when not open. */
    bool overwrite;
    struct sink sink;
    struct packer *packer; /* If it is compressed; `file` then takes what that gives. */
    struct sink file;
};

bool draft_open(struct draft *draft, const char *path, bool overwrite, struct error *error);
/* Before anything has been written. */
void draft_compress(struct draft *draft);
/* Writes out and closes, which is all that can run out of room. */
bool draft_complete(struct draft *draft, struct error *error);
/* Completes it if need be, names it, and releases it. */
bool draft_publish(struct draft *draft, struct error *error);
/* Does nothing to a draft that is not open. */
void draft_discard(struct draft *draft);

#endif
