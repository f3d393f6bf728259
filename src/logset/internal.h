/* What the files of logset/ call in each other. */
#ifndef MIEVLOG_LOGSET_INTERNAL_H
#define MIEVLOG_LOGSET_INTERNAL_H

#include "mievlog/input/sniff.h"
#include "mievlog/logset/logs.h"

/* A file that has been found, and what its first bytes show it to be. */
struct candidate {
    struct log_file file;
    struct sniffed sniffed;
};

void log_file_free(struct log_file *file);

/* archive_cache.c keeps archives and pipes open between the listing of their logs and the
 * reading. */

struct archive_cache *archive_cache_new(void);
void archive_cache_free(struct archive_cache *cache);
/* `kept` is a source that cannot be opened again by its path, such as a pipe, or NULL. The cache
 * closes it. */
struct cached_archive *archive_cache_add(struct archive_cache *cache, const char *path,
                                         struct source *kept);

/* obdzero_sets.c. OBDZero writes a set of files for each recording. They hold the same data in
 * several forms, so only one of them should be read. */

/* Frees all but the most informative file of each set, which leaves their paths NULL. That may be
 * an OBD_ file only with `accept_values`. */
void reduce_sets(struct candidate *candidates, size_t count, bool accept_values);
/* Whether the name is that of a set's file or of the app's settings. */
bool is_obdzero_file(const char *path);

/* cut_files.c */

/* reader_conclude, but a file that was cut short before its first row counts as `empty`. */
bool conclude_file(struct reader *reader, const struct source *source, const struct log_file *file,
                   struct reader_summary *summary, struct error *error);

/* logs_in_range.c and range_filter.c */

void keep_logs_in_range(struct log_list *list, const struct settings *settings, bool for_report);
/* Prepares the job for --from and --to, and returns whether they apply. */
bool begin_range(struct reading_job *job);
/* Whether the pipeline is to get a frame or record of this time, by the range and `wants_time`. */
bool is_wanted(struct reading_job *job, const struct stamp *time);
/* Whether a result of this time is to be passed on. */
bool is_shown(struct reading_job *job, const struct stamp *time);

/* read_values.c */

/* read_log for a `values_only` file: merges its rows with its companions' in time order. Returns
 * false if any of the files failed. */
bool read_values(struct reading_job *job, const struct log_file *file);

/* info_notes.c */

/* The Info_ files within archives. Find them before reduce_sets, which drops them. */
struct archived_infos {
    struct name_map paths; /* Maps to an index in `files`. */
    struct log_file *files;
    size_t count;
};

struct archived_infos find_archived_infos(const struct candidate *candidates, size_t count);
void archived_infos_free(struct archived_infos *infos);
/* Sets the file's `clock`, and `with_supply` its `supply`. */
void read_info_notes(struct log_file *file, const struct archived_infos *infos, bool with_supply);
void correct_time(struct reading_job *job, struct stamp *time);

/* supply_notes.c */

/* Takes what follows "app:" in a line of Info_. */
void take_supply_line(struct supply_notes *notes, int64_t us, struct span text);
/* Gives the pipeline the reading that held at this time, which is the uncorrected one of the frame
 * or record that it has just taken. */
void pass_supply(struct reading_job *job, int64_t recorded_us);

/* folder_settings.c */

/* Sets each file's `folder`. Call it before reduce_sets, which drops most OBD_ files. */
void read_folder_settings(struct log_list *list, struct candidate *candidates, size_t count,
                          const struct context *context);
void folder_settings_free(struct folder_settings *folders);

/* settings_files.c */

struct settings_files {
    struct settings_file *list;
    size_t count;
};

bool is_obdzero_ini(const char *path);
/* The path up to its last slash, which is kept. Empty for the working folder. */
struct span folder_of(struct span path);
int compare_folders(struct span a, struct span b);
void settings_files_find(struct settings_files *files, const struct candidate *candidates,
                         size_t count, const struct settings *settings);
void settings_files_free(struct settings_files *files);
/* These two need an index that is not empty, and return NULL if there is no such file. The first
 * gives the folder's OBDZero.ini, or without `ini` its newest OBD_ file. */
const struct log_file *settings_file_in(const struct settings_files *files, struct span folder,
                                        bool ini);
const struct log_file *ini_above(const struct settings_files *files, struct span folder);

#endif
