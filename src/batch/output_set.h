/* The set in the output folder that a log is converted to. */
#ifndef MIEVLOG_BATCH_OUTPUT_SET_H
#define MIEVLOG_BATCH_OUTPUT_SET_H

#include "mievlog/base/file_id.h"
#include "mievlog/logset/logs.h"

/* The local times, in order, that named sets in the output folder when the run began. */
struct earlier_sets {
    int64_t *named_us;
    size_t count;
};

/* Free `named_us`. */
struct earlier_sets list_earlier_sets(const char *folder);

enum set_match {
    MATCH_NONE,     /* The set is new. */
    MATCH_DOUBTFUL, /* It is there, and may be another log's. */
    MATCH_LONGER,   /* It holds the log and more, and must stay. */
    MATCH_SHORTER,  /* It holds the log's start. */
    MATCH_SAME,
    MATCH_COPY,  /* It holds the log, and belongs to a copy of it in this run. */
    MATCH_INPUT, /* The log is itself one of its files. */
};

struct output_set {
    const struct context *context;
    const struct log_list *list;
    const struct earlier_sets *earlier;
    const struct log_file *file;
    struct file_id input;
    long mark;

    /* Set by output_set_find and output_set_choose. */
    char stamp[STAMP_FILE_SIZE];
    enum set_match match;
    int64_t correction_us; /* What the times in its rows have had added. */
};

/* Looks for the log's set among the earlier ones, which may take as long as reading the log.
 * `first` is the time of the first frame that `job` has read. */
void output_set_find(struct output_set *set, struct reading_job *job, struct stamp first);
/* Then settles the stamp. It is one of `taken` only with MATCH_LONGER and MATCH_COPY. */
void output_set_choose(struct output_set *set, const struct name_map *taken,
                       struct reading_job *job, struct stamp first);
/* Free the result. */
char *output_set_path(const struct output_set *set, enum file_kind kind, bool compressed);
/* The latest local time of any of the set's rows; or NEVER. */
int64_t output_set_end_us(const struct output_set *set);
/* The path of a file of frames that the settings do not write again, to be freed; or NULL. */
char *output_set_kept_frames(const struct output_set *set);

/* Whether the set's Info_ file, or the lack of one, says something else of the clock than it
 * should. */
bool output_set_needs_info(const struct output_set *set);
/* An Info_ file that is there keeps its name, whatever the settings say. */
bool output_set_compresses_info(const struct output_set *set);
/* Copies the Info_ file. False if there is none. */
bool output_set_copy_info(const struct output_set *set, struct sink *sink);
void output_set_note_clock(const struct output_set *set, struct obdzero *files, struct stamp time);

#endif
