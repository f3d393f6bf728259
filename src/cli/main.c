/* The program's entry point. It finds the command, reads the options and then the configuration
 * file, loads the tables, and runs the command. */
#include "cli.h"

#include "mievlog/logset/overwrite_guard.h"

#include <signal.h>
#include <string.h>
#include <unistd.h>

static const struct command *find_command(const char *name)
{
    struct nearest nearest = {.word = span_of(name)};
    for (const struct command *command = commands; command->name; command++) {
        if (strcmp(name, command->name) == 0)
            return command;
        nearest_offer(&nearest, command->name);
    }
    log_info("unknown command '%s'%s 'mievlog --help' lists them", name,
             did_you_mean(nearest, "", ";").text);
    return NULL;
}

static enum status show_help(const struct command *command, bool all, int fd)
{
    struct sink out;
    sink_open_fd(&out, fd);
    if (command)
        write_help(&out, command, all);
    else
        write_overview(&out);
    return close_output(&out, fd == STDOUT_FILENO ? STATUS_DONE : STATUS_USAGE);
}

static bool check_operands(const struct command *command, const struct settings *settings,
                           struct error *error)
{
    if (settings->operand_count < command->least_operands)
        return fail(error, "%s needs %s", command->name, command->operands);
    return settings->operand_count <= command->most_operands ||
           fail(error, "unexpected argument '%s'", settings->operands[command->most_operands]);
}

/* Warns if the default configuration sets nmc-remaining, since logs would then start from that same
 * charge. Older versions left such a line behind when they imported OBDZero.ini. */
static void warn_of_fixed_charge(const struct command *command, const struct settings *settings)
{
    if ((command->bit & option_named(span_of("nmc-remaining"))->commands) &&
        settings->chemistry == CHEMISTRY_NMC && known(settings->nmc_remaining_ah) &&
        !option_given(settings, "nmc-remaining") && !option_given(settings, "config"))
        log_info(
            "%s sets nmc-remaining, so any log may start at %.9g Ah; remove that line unless you "
            "mean it",
            settings->config, settings->nmc_remaining_ah);
}

static enum status run(const struct command *command, struct settings *settings, int argc,
                       char **argv)
{
    struct error error;
    struct context context;
    if (!parse_arguments(settings, command->bit, argc, argv, &error) ||
        (!settings->help && !settings->help_all && !check_operands(command, settings, &error)))
        return log_error(STATUS_USAGE, "%s (see 'mievlog %s --help')", error.text, command->name);
    if (settings->help || settings->help_all)
        return show_help(command, settings->help_all, STDOUT_FILENO);
    if (command->bit == FOR_CONFIG && settings->operand_count)
        settings->imported = settings->operands[0];
    if (!load_configuration(settings, &error) ||
        (settings->imported && !load_settings_file(settings, settings->imported, &error)) ||
        !check_output("-", settings, NULL, &error))
        return log_error(STATUS_FAILED, "%s", error.text);
    if (settings->format == FORMAT_SVG && command->bit & (FOR_LOG | FOR_SIM))
        return log_error(STATUS_USAGE, "only decode draws charts; choose another --format");
    warn_of_unused_options(command, settings);
    if (settings->left_out[0])
        log_info("left out, being negative: %s", settings->left_out);
    if (settings->default_nmc_left_out)
        log_info(DEFAULT_NMC_NOTE);
    if (settings->output_note[0] && command->bit & (FOR_LOG | FOR_CHECK | FOR_REPORT | FOR_CONFIG))
        log_info("%s", settings->output_note);
    warn_of_fixed_charge(command, settings);
    enum status status = context_open(&context, settings);
    if (status == STATUS_DONE)
        status = command->run(&context);
    context_close(&context);
    return status;
}

static enum status dispatch(int argc, char **argv)
{
    if (argc < 2)
        return show_help(NULL, false, STDERR_FILENO);
    if (strcmp(argv[1], "--version") == 0 || strcmp(argv[1], "-V") == 0)
        return print_text("mievlog " MIEVLOG_VERSION "\n");
    const bool help = strcmp(argv[1], "help") == 0 || strcmp(argv[1], "--help") == 0 ||
                      strcmp(argv[1], "-h") == 0 || strcmp(argv[1], "--help-all") == 0;
    if (help && argc == 2)
        return show_help(NULL, false, STDOUT_FILENO);
    const struct command *command = find_command(argv[help ? 2 : 1]);
    if (!command)
        return STATUS_USAGE;
    if (help)
        return show_help(command, strcmp(argv[1], "--help-all") == 0, STDOUT_FILENO);
    struct settings settings;
    settings_init(&settings);
    const enum status status = run(command, &settings, argc - 1, argv + 1);
    settings_free(&settings);
    return status;
}

int main(int argc, char **argv)
{
    /* These signals would kill the program on a closed pipe or at the file size limit. Every write
     * is checked, so it is better to get the error. */
    (void)signal(SIGPIPE, SIG_IGN);
    (void)signal(SIGXFSZ, SIG_IGN);
    return (int)dispatch(argc, argv);
}
