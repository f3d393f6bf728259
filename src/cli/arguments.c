/* Parses a command's options with getopt_long, from the table in settings/options.c. Every command
 * accepts every setting but the password, even one that it does not use. */
#include "cli.h"

#include <getopt.h>

/* For a long option, getopt_long returns FIRST_LONG plus its index in option_specs. */
enum { FIRST_LONG = 256 };

/* An abbreviation that fits several options means the one that the first release had, so that a new
 * option breaks no script. Of `list`, that release had only the simulator's. */
static const char released[] =
    "device output force files compress split changes mask-vin interval format fields sep "
    "decimal mqtt mqtt-ca duration listen-only all-frames all-units wait pin pair-again adapter "
    "configure-can verbose strict bus date-order start jobs json html full show-vin charts "
    "units distance margin speed100 load chemistry nmc-capacity nmc-remaining nmc-soc "
    "nmc-odometer ocv-calibration range-units odometer-units current-zero table orion-id pec "
    "read-settings download dbc markdown pty tcp rfcomm can write cycle replay truth speed save "
    "config help";

static bool is_released(const struct option_spec *spec)
{
    return is_among(spec->name, released) ||
           (is_among(spec->name, "list") && spec->commands == FOR_SIM);
}

struct syntax {
    struct option longs[OPTION_LIMIT], released_longs[OPTION_LIMIT];
    char letters[2 * OPTION_LIMIT];
};

static void build_syntax(struct syntax *syntax, enum command_bit command)
{
    size_t count = 0;
    size_t released_count = 0;
    *syntax = (struct syntax){.letters = ":"};
    for (const struct option_spec *spec = option_specs; spec->name; spec++) {
        const bool flag = spec->kind == OPTION_FLAG;
        if (!is_accepted_by(spec, command))
            continue;
        syntax->longs[count++] =
            (struct option){spec->name, flag ? optional_argument : required_argument, NULL,
                            FIRST_LONG + (int)(spec - option_specs)};
        if (is_released(spec))
            syntax->released_longs[released_count++] = syntax->longs[count - 1];
        if (spec->letter)
            text_append(syntax->letters, sizeof syntax->letters, "%c%s", spec->letter,
                        flag ? "" : ":");
    }
}

static const struct option_spec *spec_of(int code)
{
    const struct option_spec *spec = option_specs;
    while (spec->name && spec->letter != code && FIRST_LONG + (spec - option_specs) != code)
        spec++;
    return spec;
}

/* getopt_long. A long option that it refuses is read again, as one of the released ones. */
static int next_option(const struct syntax *syntax, int argc, char **argv)
{
    const int code = getopt_long(argc, argv, syntax->letters, syntax->longs, NULL);
    if (code != '?' || optopt)
        return code;
    optind--;
    return getopt_long(argc, argv, syntax->letters, syntax->released_longs, NULL);
}

static void list_matches(struct span start, enum command_bit command, char *to, size_t size)
{
    for (const struct option_spec *spec = option_specs; spec->name; spec++)
        if (start.size && is_accepted_by(spec, command) &&
            strncmp(spec->name, start.at, start.size) == 0)
            text_append(to, size, "%s--%s", to[0] ? ", " : "", spec->name);
}

static bool fail_unknown(const char *argument, enum command_bit command, struct error *error)
{
    struct span name = span_of(argument);
    struct span value;
    if (optopt || !span_eat(&name, "--"))
        return fail(error, "unknown option -%c", optopt);
    span_cut(name, "=", &name, &value);
    const struct option_spec *spec = option_named(name);
    if (spec && spec->is_secret)
        return fail(error,
                    "%s is not an option, since other users could see it; put it in the "
                    "configuration, or set %s",
                    spec->name, spec->variable);
    if (spec && !is_accepted_by(spec, command))
        return fail(error, "--%.*s belongs to another command", SPAN_ARG(name));
    char matches[MESSAGE_SIZE / 2] = "";
    list_matches(name, command, matches, sizeof matches);
    if (matches[0])
        return fail(error, "--%.*s is ambiguous: %s", SPAN_ARG(name), matches);
    return fail(error, "unknown option --%.*s%s", SPAN_ARG(name),
                did_you_mean(nearest_option(name, command), "--", "").text);
}

bool parse_arguments(struct settings *settings, enum command_bit command, int argc, char **argv,
                     struct error *error)
{
    struct syntax syntax;
    build_syntax(&syntax, command);
    optind = 0;
    for (int code; (code = next_option(&syntax, argc, argv)) != -1;) {
        if (code == '?')
            return fail_unknown(argv[optind - 1], command, error);
        const struct option_spec *spec = spec_of(code == ':' ? optopt : code);
        if (code == ':')
            return fail(error, "--%s needs a value: %s", spec->name, spec->argument);
        const char *value = optarg ? optarg : "yes";
        if (!option_set(settings, spec, span_of(value), error))
            return fail_bad_value(spec, span_of(value), "--", error);
        settings->on_command_line[spec - option_specs] = true;
    }
    settings->operands = argv + optind;
    settings->operand_count = (size_t)(argc - optind);
    return time_range_parse(settings->from, settings->to, &settings->range, error);
}
