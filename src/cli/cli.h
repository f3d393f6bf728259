/* The commands, and what they all share. */
#ifndef MIEVLOG_CLI_CLI_H
#define MIEVLOG_CLI_CLI_H

#include "settings.h"

#include "mievlog/output/rows.h"

enum status { STATUS_DONE, STATUS_FAILED, STATUS_USAGE };

/* The settings, with the tables that they name loaded. */
struct context {
    const struct settings *settings;
    struct table *table;
    struct columns columns;
    struct pipeline_options pipeline;
};

struct command {
    const char *name, *operands, *summary, *details, *examples;
    enum status (*run)(const struct context *context);
    enum command_bit bit;
    size_t least_operands, most_operands;
};

/* Ends with a NULL name. */
extern const struct command commands[];

enum status run_log(const struct context *context);
enum status run_decode(const struct context *context);
enum status run_report(const struct context *context);
enum status run_replay(const struct context *context);
enum status run_scan(const struct context *context);
enum status run_probe(const struct context *context);
enum status run_signals(const struct context *context);
enum status run_sim(const struct context *context);
enum status run_config(const struct context *context);

void write_overview(struct sink *out);
void write_help(struct sink *out, const struct command *command);

/* context.c */
enum status context_open(struct context *context, const struct settings *settings);
void context_close(struct context *context);
/* Rows as the settings ask for them. */
struct rows context_rows(const struct context *context, struct sink *sink,
                         const struct columns *columns, const struct selection *selection);
/* The mark for OBDZero's files; `of_input` is NUL if the input had none. */
char context_decimal(const struct context *context, char of_input);

/* terminal.c */
void tell(const char *format, ...) PRINTF_LIKE(1, 2);
/* Tells, and returns `status`. */
enum status complain(enum status status, const char *format, ...) PRINTF_LIKE(2, 3);
/* Flushes and frees. A closed pipe is no failure. */
enum status close_output(struct sink *out, enum status status);

/* From here on, SIGINT, SIGTERM, SIGHUP and SIGQUIT only set a flag. */
void catch_interrupts(void);
/* The signal that came, or 0. */
int interruption(void);

/* A line on standard error, if that is a terminal and the work takes a while. */
struct progress {
    bool wanted, shown;
    int64_t due_us;
};

struct progress progress_start(void);
void progress_show(struct progress *progress, uint64_t done, uint64_t total, const char *what);
void progress_clear(struct progress *progress);

#endif
