/* The text of --help, which explains a command's common options and names the others that it uses,
 * and of --help-all, which explains them all.
 *
 * packaging/make-man-page and packaging/completion.bash parse the latter. They rely on the headings
 * "Commands:", "Examples:", "Options..." and "Accepted...", and on each command or option starting
 * a line after exactly two spaces. */
#include "cli.h"

#include <stdlib.h>

/* An option's text starts in this column, after two spaces and the option's syntax. */
#define HELP_INDENT "                        "
enum { SYNTAX_WIDTH = sizeof HELP_INDENT - sizeof "  " };

/* Where an option means something narrower to one command. */
static const struct option_wording {
    const char *name;
    enum command_bit command;
    const char *argument, *help;
} wordings[] = {
    {"output", FOR_LOG, "DIR", "Record to this folder instead of ~/.local/share/mievlog"},
    {"output", FOR_CHECK, "DIR",
     "Save the replies in this folder instead of ~/.local/share/mievlog"},
    {"output", FOR_DECODE, "DIR", "Write OBDZero's files to this folder instead of printing rows"},
    {"output", FOR_REPORT, "DIR", "Read this folder if no log is named"},
    {"format", FOR_LOG, "csv|jsonl|candump", "Print CSV, JSON lines, or frames as candump does"},
    {"format", FOR_REPORT, "csv|jsonl", "With --list, write CSV or JSON lines"},
    {"format", FOR_SIM, "csv|candump", "With --write, write a PID_ file (csv) or a candump log"},
    {"listen-only", FOR_CHECK, NULL, "Refuse to check. --listen-only=no overrides the settings"},
    {"configure-can", FOR_CHECK, NULL,
     "Refuse to check. --configure-can=no overrides the settings"},
};

void write_overview(struct sink *out)
{
    sink_text(out, "Usage: mievlog COMMAND [OPTION]...\n"
                   "Records and decodes the CAN bus of a Mitsubishi i-MiEV, Citroen C-Zero or\n"
                   "Peugeot iOn, and reports on the health of its battery.\n\n"
                   "Commands:\n");
    for (const struct command *command = commands; command->name; command++)
        sink_printf(out, "  %-9s%s\n", command->name, command->summary);
    sink_text(out,
              "\nExamples:\n"
              "  mievlog log sim               try the dashboard on a simulated car\n"
              "  mievlog log                   find your dongle and record your car\n"
              "  mievlog report OBDZero/       report on the battery from a folder of logs\n\n"
              "'mievlog COMMAND --help' explains a command, and --version prints the version.\n"
              "The exit status is 0 on success, 1 on failure and 2 for wrong usage.\n");
}

static struct option_spec worded_for(struct option_spec spec, const struct command *command)
{
    for (size_t i = 0; i < COUNT_OF(wordings); i++) {
        if (wordings[i].command == command->bit && strcmp(wordings[i].name, spec.name) == 0) {
            spec.argument = wordings[i].argument;
            spec.help = wordings[i].help;
        }
    }
    return spec;
}

static void write_option(struct sink *out, const struct command *command,
                         const struct option_spec *general)
{
    const struct option_spec worded = worded_for(*general, command);
    const struct option_spec *spec = &worded;
    struct settings defaults;
    char syntax[64] = "";
    char help[HELP_SIZE];
    char wrapped[HELP_SIZE] = "";
    settings_init(&defaults);
    if (spec->letter)
        text_format(syntax, sizeof syntax, "-%c, ", spec->letter);
    text_append(syntax, sizeof syntax, "--%s %s", spec->name, spec->argument ? spec->argument : "");
    char *value = option_show(&defaults, spec);
    text_format(help, sizeof help, "%s.", spec->help);
    if (value[0] && spec->kind != OPTION_FLAG && spec->is_setting)
        text_append(help, sizeof help, " The default is %s.", value);
    append_wrapped(wrapped, sizeof wrapped, help, HELP_INDENT);
    if (strlen(syntax) >= SYNTAX_WIDTH - 1)
        sink_printf(out, "  %s\n" HELP_INDENT "%s", syntax, wrapped);
    else
        sink_printf(out, "  %-*s%s", SYNTAX_WIDTH, syntax, wrapped);
    free(value);
}

static bool is_rarer(const struct option_spec *spec, const struct command *command)
{
    return is_used_by(spec, command->bit) && !is_among(spec->name, command->common);
}

static bool is_ignored(const struct option_spec *spec, const struct command *command)
{
    return is_accepted_by(spec, command->bit) && !is_used_by(spec, command->bit);
}

static void write_names(struct sink *out, const struct command *command, const char *heading,
                        bool (*belongs)(const struct option_spec *, const struct command *))
{
    char names[4 * HELP_SIZE] = "";
    char wrapped[5 * HELP_SIZE] = "";
    for (const struct option_spec *spec = option_specs; spec->name; spec++)
        if (belongs(spec, command))
            text_append(names, sizeof names, "%s--%s", names[0] ? " " : "", spec->name);
    append_wrapped(wrapped, sizeof wrapped, names, "    ");
    if (names[0])
        sink_printf(out, "\n%s:\n    %s", heading, wrapped);
}

static void write_common_options(struct sink *out, const struct command *command)
{
    sink_text(out, "\nOptions:\n");
    for (struct span rest = span_of(command->common); rest.size;) {
        const struct span name = span_word(&rest);
        for (const struct option_spec *spec = option_specs; spec->name; spec++)
            if (span_is(name, spec->name) && is_used_by(spec, command->bit))
                write_option(out, command, spec);
    }
}

static void write_group(struct sink *out, const struct command *command, enum option_group group)
{
    static const char *const headings[GROUPS] = {
        [GROUP_MAIN] = "Options that are less common",
        [GROUP_OUTPUT] = "Options for the output",
        [GROUP_INPUT] = "Options for the dongle or the input log",
        [GROUP_CAR] = "Options that describe your car",
        [GROUP_OTHER_BATTERIES] = "Options for other batteries and your own signals",
        [GROUP_SIMULATOR] = "Options for the simulator and for replays",
        [GROUP_GENERAL] = "Options of every command",
    };
    bool begun = false;
    for (const struct option_spec *spec = option_specs; spec->name; spec++) {
        if (!is_rarer(spec, command) || spec->group != group)
            continue;
        if (!begun)
            sink_printf(out, "\n%s:\n", headings[group]);
        begun = true;
        write_option(out, command, spec);
    }
}

void write_help(struct sink *out, const struct command *command, bool all)
{
    sink_printf(out, "Usage: mievlog %s [OPTION]... %s\n%s.\n\n%s\nExamples:\n%s", command->name,
                command->operands, command->summary, command->details, command->examples);
    write_common_options(out, command);
    if (!all) {
        write_names(out, command, "More options, which --help-all explains", is_rarer);
        return;
    }
    for (enum option_group group = 0; group < GROUPS; group++)
        write_group(out, command, group);
    write_names(out, command, "Accepted, but without effect on this command", is_ignored);
}
