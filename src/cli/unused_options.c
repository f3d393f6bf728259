/* Says which options on the command line have no effect. Every command accepts every setting, as
 * scripts may rely on that, so this is a message and no error. The configuration serves all the
 * commands, so nothing is said of it. */
#include "cli.h"

#include "mievlog/output/rows.h"

enum { FOR_DEVICES = FOR_LOG | FOR_CHECK | FOR_PROBE };

/* Why the command leaves an option unused that it uses together with others; or NULL. */
static const char *reason_against(const struct option_spec *spec, const struct command *command,
                                  const struct settings *settings)
{
    const bool to_files = option_given(settings, "output");
    const bool lists = option_given(settings, "list");
    const bool json_lines = settings->format == FORMAT_JSONL;
    const bool frames = settings->format == FORMAT_CANDUMP;
    const bool has_table = settings->table_count; /* It may have a file of values, which is CSV. */
    const struct {
        unsigned commands;
        bool applies;
        const char *options, *reason;
    } rules[] = {
        {FOR_DECODE, !to_files, "force files compress jobs", "without -o"},
        {FOR_DECODE, !to_files && json_lines, "sep decimal", "on JSON lines"},
        {FOR_DECODE, !to_files && frames, "sep decimal fields changes interval", "on frames"},
        {FOR_DECODE, !to_files && settings->format == FORMAT_SVG, "sep decimal changes",
         "on charts"},
        {FOR_REPORT, !lists, "format sep decimal", "without --list"},
        {FOR_REPORT, json_lines, "sep decimal", "on JSON lines"},
        {FOR_REPORT, settings->json || settings->html || lists, "full",
         "with --json, --html or --list"},
        {FOR_REPORT, (settings->json || lists) && !settings->html, "show-vin units",
         "with --json or --list"},
        {FOR_REPORT, !settings->html, "charts force", "without --html"},
        {FOR_REPORT, settings->operand_count > 0, "output", "when logs are named"},
        {FOR_CHECK | FOR_REPORT, settings->json, "units", "with --json"},
        {FOR_DEVICES, settings->operand_count > 0, "device", "when a device is named"},
        {FOR_DEVICES | FOR_SIM, !settings->replay, "strict bus date-order", "without --replay"},
        {FOR_LOG, !settings->mqtt, "mqtt-ca", "without --mqtt"},
        {FOR_LOG, frames, "changes", "on frames"},
        {FOR_LOG, (json_lines || frames) && !has_table, "sep", "on JSON lines or frames"},
        {FOR_LOG, frames && !settings->mqtt && !has_table, "fields", "on frames"},
        {~(unsigned)FOR_CONFIG, !has_table, "orion-id", "without --table"},
        {FOR_SIM, settings->write != NULL, "speed", "with --write"},
        {FOR_SIM, !settings->write, "cycle format decimal force", "without --write"},
        {FOR_SIM, frames, "decimal", "on candump's format"},
        {FOR_SIGNALS, settings->dbc, "markdown", "with --dbc"},
        {FOR_CONFIG, !settings->save, "force", "without --save"},
    };
    for (size_t i = 0; i < COUNT_OF(rules); i++)
        if (rules[i].commands & command->bit && rules[i].applies &&
            is_among(spec->name, rules[i].options))
            return rules[i].reason;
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
