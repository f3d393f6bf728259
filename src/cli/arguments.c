/* Parses a command's options with getopt_long, from the table in settings/options.c. Every command
 * accepts every setting but the password, even one that it does not use. */
#include "cli.h"

#include <getopt.h>

/* For a long option, getopt_long returns FIRST_LONG plus its index in option_specs. */
enum { FIRST_LONG = 256 };

struct syntax {
    struct option longs[OPTION_LIMIT];
    char letters[2 * OPTION_LIMIT];
};

static void build_syntax(struct syntax *syntax, enum command_bit command)
{
    size_t count = 0;
    *syntax = (struct syntax){.letters = ":"};
    for (const struct option_spec *spec = option_specs; spec->name; spec++) {
        const bool flag = spec->kind == OPTION_FLAG;
        if (!is_accepted_by(spec, command))
            continue;
        syntax->longs[count++] =
            (struct option){spec->name, flag ? optional_argument : required_argument, NULL,
                            FIRST_LONG + (int)(spec - option_specs)};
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
    return fail(error, "unknown option --%.*s%s", SPAN_ARG(name),
                did_you_mean(nearest_option(name, command), "--", "").text);
}

bool parse_arguments(struct settings *settings, enum command_bit command, int argc, char **argv,
                     struct error *error)
{
    struct syntax syntax;
    build_syntax(&syntax, command);
    optind = 0;
    for (int code; (code = getopt_long(argc, argv, syntax.letters, syntax.longs, NULL)) != -1;) {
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
