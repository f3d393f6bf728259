/* Says which options on the command line have no effect. Every command accepts every setting, as
 * scripts may rely on that, so this is a message and no error. The configuration serves all the
 * commands, so nothing is said of it. */
#include "cli.h"

#include "mievlog/output/rows.h"

static bool writes_files(const struct settings *settings)
{
    return option_given(settings, "output");
}

static bool writes_no_files(const struct settings *settings)
{
    return !writes_files(settings);
}

static bool prints(const struct settings *settings, enum row_format format)
{
    return settings->format == format && !writes_files(settings);
}

static bool prints_json_lines(const struct settings *settings)
{
    return prints(settings, FORMAT_JSONL);
}

static bool prints_frames(const struct settings *settings)
{
    return prints(settings, FORMAT_CANDUMP);
}

static bool prints_charts(const struct settings *settings)
{
    return prints(settings, FORMAT_SVG);
}

static bool lists_nothing(const struct settings *settings)
{
    return !option_given(settings, "list");
}

static bool writes_json_lines(const struct settings *settings)
{
    return settings->format == FORMAT_JSONL;
}

static bool writes_frames(const struct settings *settings)
{
    return settings->format == FORMAT_CANDUMP;
}

static bool writes_no_text(const struct settings *settings)
{
    return settings->json || settings->html || !lists_nothing(settings);
}

static bool writes_only_data(const struct settings *settings)
{
    return writes_no_text(settings) && !settings->html;
}

static bool writes_json(const struct settings *settings)
{
    return settings->json;
}

static bool writes_no_page(const struct settings *settings)
{
    return !settings->html;
}

static bool has_operand(const struct settings *settings)
{
    return settings->operand_count;
}

static bool replays_nothing(const struct settings *settings)
{
    return !settings->replay;
}

static bool has_no_broker(const struct settings *settings)
{
    return !settings->mqtt;
}

static bool writes_log(const struct settings *settings)
{
    return settings->write;
}

static bool serves(const struct settings *settings)
{
    return !settings->write;
}

static bool writes_dbc(const struct settings *settings)
{
    return settings->dbc;
}

static bool saves_nothing(const struct settings *settings)
{
    return !settings->save;
}

static bool has_only_the_cars_table(const struct settings *settings)
{
    return !settings->table_count;
}

/* Another table may have a file of values, which is CSV. */
static bool logs_no_csv(const struct settings *settings)
{
    return (writes_json_lines(settings) || writes_frames(settings)) &&
           has_only_the_cars_table(settings);
}

static bool logs_no_columns(const struct settings *settings)
{
    return writes_frames(settings) && has_no_broker(settings) && has_only_the_cars_table(settings);
}

enum { FOR_DEVICES = FOR_LOG | FOR_CHECK | FOR_PROBE };

/* Options that a command uses only together with others. */
static const struct option_rule {
    unsigned commands;
    const char *options, *reason;
    bool (*leaves_unused)(const struct settings *settings);
} rules[] = {
    {FOR_DECODE, "force files compress jobs", "without -o", writes_no_files},
    {FOR_DECODE, "sep decimal", "on JSON lines", prints_json_lines},
    {FOR_DECODE, "sep decimal fields changes interval", "on frames", prints_frames},
    {FOR_DECODE, "sep decimal changes", "on charts", prints_charts},
    {FOR_REPORT, "format sep decimal", "without --list", lists_nothing},
    {FOR_REPORT, "sep decimal", "on JSON lines", writes_json_lines},
    {FOR_REPORT, "full", "with --json, --html or --list", writes_no_text},
    {FOR_REPORT, "show-vin units", "with --json or --list", writes_only_data},
    {FOR_REPORT, "charts force", "without --html", writes_no_page},
    {FOR_REPORT, "output", "when logs are named", has_operand},
    {FOR_CHECK | FOR_REPORT, "units", "with --json", writes_json},
    {FOR_DEVICES, "device", "when a device is named", has_operand},
    {FOR_DEVICES | FOR_SIM, "strict bus date-order", "without --replay", replays_nothing},
    {FOR_LOG, "mqtt-ca", "without --mqtt", has_no_broker},
    {FOR_LOG, "changes", "on frames", writes_frames},
    {FOR_LOG, "sep", "on JSON lines or frames", logs_no_csv},
    {FOR_LOG, "fields", "on frames", logs_no_columns},
    {~(unsigned)FOR_CONFIG, "orion-id", "without --table", has_only_the_cars_table},
    {FOR_SIM, "speed", "with --write", writes_log},
    {FOR_SIM, "cycle format decimal force", "without --write", serves},
    {FOR_SIM, "decimal", "on candump's format", writes_frames},
    {FOR_SIGNALS, "markdown", "with --dbc", writes_dbc},
    {FOR_CONFIG, "force", "without --save", saves_nothing},
};

static const char *reason_against(const struct option_spec *spec, const struct command *command,
                                  const struct settings *settings)
{
    for (const struct option_rule *each = rules; each < rules + COUNT_OF(rules); each++)
        if (each->commands & command->bit && is_among(spec->name, each->options) &&
            each->leaves_unused(settings))
            return each->reason;
    return NULL;
}

void warn_of_unused_options(const struct command *command, const struct settings *settings)
{
    for (const struct option_spec *spec = option_specs; spec->name; spec++) {
        if (!settings->on_command_line[spec - option_specs])
            continue;
        const char *reason = reason_against(spec, command, settings);
        if (!is_used_by(spec, command->bit))
            log_info("--%s has no effect on %s", spec->name, command->name);
        else if (reason)
            log_info("--%s has no effect %s", spec->name, reason);
    }
}
