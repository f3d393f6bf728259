/* The command line. main.c finds the command and reads the settings; each command's run_ function,
 * in the file named after it, checks its arguments and starts the job. */
#ifndef MIEVLOG_CLI_CLI_H
#define MIEVLOG_CLI_CLI_H

#include "mievlog/app/context.h"

struct command {
    const char *name, *operands, *summary, *details, *examples;
    const char *common; /* The options that --help explains, in order. */
    enum status (*run)(const struct context *context);
    enum command_bit bit;
    size_t least_operands, most_operands;
};

/* The list ends with an entry whose name is NULL. */
extern const struct command commands[];

enum status run_log(const struct context *context);
enum status run_decode(const struct context *context);
enum status run_report(const struct context *context);
enum status run_check(const struct context *context);
enum status run_replay(const struct context *context);
enum status run_scan(const struct context *context);
enum status run_probe(const struct context *context);
enum status run_signals(const struct context *context);
enum status run_sim(const struct context *context);
enum status run_config(const struct context *context);

enum { PAGE_WIDTH = 79, HELP_SIZE = 512 };

/* Appends `text` and a line end, broken into lines that fit PAGE_WIDTH. Each line after the first
 * starts with `indent`; the caller indents the first one by as much. */
void append_wrapped(char *to, size_t size, const char *text, const char *indent);
/* Writes `text` to standard output, and reports a failed write. */
enum status print_text(const char *text);
void write_overview(struct sink *out);
void write_help(struct sink *out, const struct command *command, bool all);
/* Whether `name` is one of the blank-separated `words`. */
bool is_among(const char *name, const char *words);
void warn_of_unused_options(const struct command *command, const struct settings *settings);
struct connection;
/* connection_prepare, with a message for each option that the device leaves unused. */
enum status prepare_device(struct connection *connection, const struct context *context,
                           enum command_bit command, double usual_speed);

/* `argv[0]` is the command's name. */
bool parse_arguments(struct settings *settings, enum command_bit command, int argc, char **argv,
                     struct error *error);

#endif
