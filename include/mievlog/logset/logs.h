/* Finds the logs that a command's operands stand for, and reads them into a pipeline. A "set" is
 * the files that OBDZero writes for one recording: PID_, OBD_, Cells_ and so on. */
#ifndef MIEVLOG_LOGSET_LOGS_H
#define MIEVLOG_LOGSET_LOGS_H

#include "mievlog/app/context.h"
#include "mievlog/logset/overwrite_guard.h"
#include "mievlog/logset/remarks.h"

/* Two logs' readings of one odometer can differ by this much, if one was rounded from miles. */
#define ODOMETER_ROUNDING_KM 0.9

/* An archive or a pipe, which stays open for as long as its list. */
struct cached_archive;

/* What a folder's OBDZero.ini and OBD_ files say about the car. */
struct folder_settings {
    struct context_variant variant;
    bool has_ini;
    bool is_shared;                 /* Other files than `sources` say the same. */
    char sources[MESSAGE_SIZE / 3]; /* The paths of the files that say it. */
    char changes[MESSAGE_SIZE / 2]; /* How it differs from the user's own settings. */
    struct folder_settings *next;
};

/* What a set's Info_ file says of the logger's clock. */
struct clock_note {
    int64_t correction_us;  /* To be added to the set's times. */
    int64_t earlier_us[16]; /* The corrections that held before, latest first, and then zeros. */
    bool unsynchronised;
    struct stamp last; /* Of the logger's last note, uncorrected. STAMP_NONE if there is none. */
};

/* The dongle's readings of the 12 V supply in a set's Info_ file, oldest first. */
struct supply_notes {
    struct supply_note {
        int64_t us; /* By the logger's clock, without its correction. */
        double volts;
    } * list;
    size_t count;
    bool has_filters, has_whole_bus; /* The ways in which the dongle has listened. */
};

struct log_file {
    char *path; /* For a member of an archive, the archive's path followed by its own. */
    uint64_t size;
    bool regular;
    bool in_folder; /* It was found by a search, so it is no error if it is not a log. */
    struct cached_archive *cached;
    struct member_place place;
    /* This is an OBD_ file that is read because its set has no frames. Its companions are the set's
     * Cells_ and CellTemperatures_ files, or NULL. */
    bool values_only;
    struct log_file *companions[2];
    const struct folder_settings *folder; /* NULL if its folder says nothing. */
    struct clock_note clock;
    struct supply_notes supply; /* Read only for a report. */
};

struct log_list {
    struct log_file *files;
    size_t count;
    uint64_t bytes;
    size_t unreadable; /* The number of folders and archives that could not be read. */
    struct archive_cache *cache;
    struct input_files inputs;
    struct folder_settings *folders;
    struct remarks remarks; /* On logs that were left out. */
    /* For decode -o, which makes a set's other files anew, and so does not protect them as
     * inputs. */
    bool converting;
};

/* Lists the operands, searching folders and archives in order of name. Of each set found by a
 * search, only the most informative file is kept. No operand means standard input. Logs that
 * are known to lie outside --from and --to are left out.
 *
 * For a report, the file kept may be an OBD_ file, and several file operands are treated like the
 * files of a folder, so that a shell's * works. Under --strict that applies only to OBDZero's
 * files. */
struct log_list list_logs(const struct context *context, bool for_report);
/* One file, or the first log in an archive. Without a context, its folder's settings are not
 * read. */
struct log_list list_one_log(const struct context *context, const char *path);
void log_list_free(struct log_list *list);
/* Says that no log was found, or none between --from and --to. */
enum status fail_no_logs(const struct settings *settings);
const char *log_name(const struct log_file *file);
/* open_log returns NULL, with errno set, on failure. Any thread may call these two. */
struct source *open_log(const struct log_file *file);
void close_log(const struct log_file *file, struct source *source);

/* The context's pipeline options, or those that the settings of the log's folder give. */
const struct pipeline_options *options_for_log(const struct context *context,
                                               const struct log_file *file);
/* What the log's folder multiplies the odometer by, beyond the user's own settings. */
double odometer_scale(const struct context *context, const struct log_file *file);
/* False if they change nothing. */
bool describe_folder_settings(const struct folder_settings *folder, char *to, size_t size);
void print_folder_settings(const struct log_list *list);

/* How --from and --to apply. Reading ends with the range, unless that is ignored. */
enum range_use {
    RANGE_OF_OUTPUT, /* What comes before it is decoded too, but not passed on. */
    RANGE_OF_INPUT,  /* The pipeline gets nothing outside it. */
    RANGE_IGNORED,
};

/* It must last until pipeline_finish, because it may stand in for the pipeline's output. */
struct reading_job {
    const struct context *context;
    struct pipeline *pipeline;
    enum range_use range_use;
    bool mask_vin;
    bool for_report; /* The pipeline holds the car's other logs too. */

    struct pivot *pivot; /* Optional. Takes the rows of a file of decoded values. */
    /* Optional, as in struct reader_output. */
    void *owner;
    bool (*on_progress)(void *owner, uint64_t done, uint64_t total);
    /* Optional. Called before each frame or record; returning false skips it. */
    bool (*wants_time)(void *owner, const struct stamp *time);

    /* Set only during read_log. */
    const struct reader *reader;
    int64_t correction_us;
    struct zone zone;
    struct pipeline_output output;
    bool is_past_range;
    const struct supply_notes *supply;
    size_t supply_at;      /* The next of those notes. */
    int64_t supply_due_us; /* When the pipeline is next to get one. */

    /* Set when read_log returns. */
    struct reader_summary summary;
    bool is_outside_range; /* Nothing of it has been within. pipeline_finish may clear this. */
    unsigned remarks;      /* A bit for each enum remark. */
    struct error error;
};

enum read_result { READ_DONE, READ_NO_LOG, READ_FAILED };

struct reader_options reading_options(const struct settings *settings, const struct log_file *file);
enum read_result read_log(struct reading_job *job, const struct log_file *file);
/* A logger without a clock begins each log just after its last one, however long the car has stood.
 * Call this before such a log, so that no trip or charge runs on into it. */
void begin_unsynchronised_log(struct pipeline *pipeline);
void warn_of_unused_start(const struct reading_job *job, const struct log_file *file);
/* Prints the notes, damage and warnings for a log that has been read, but not its `remarks`. */
void print_read_summary(const struct reading_job *job, const struct log_file *file);

#endif
