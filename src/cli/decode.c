/* `mievlog decode` turns logs into rows on standard output or, with -o, into OBDZero's files. An
 * `output` in the configuration is the folder for recordings, so only -o on the command line counts
 * here. The work is done in batch/. */
#include "cli.h"

#include "mievlog/batch/jobs.h"

#include <stdlib.h>
#include <unistd.h>

static bool has_numbers(const struct columns *columns, const struct selection *selection)
{
    for (size_t i = 0; i < selection->count; i++)
        if (!columns->list[selection->indexes[i]].is_text)
            return true;
    return false;
}

/* With -o, only a file of decoded values is written as rows, and only the CSV of a table other than
 * the car's has a separator. That depends on the input, so unused_options.c cannot tell. */
static void warn_of_row_options(const struct context *context, const struct log_list *list)
{
    static const char *const names[] = {"format", "fields", "changes", "sep"};
    for (size_t i = 0; i < COUNT_OF(names); i++)
        if (option_given(context->settings, names[i]) && !starts_with_values(list) &&
            !(strcmp(names[i], "sep") == 0 && context_wants_file(context, FILE_VALUES, false)))
            log_info("--%s has no effect on OBDZero's files", names[i]);
}

static bool check_options(const struct context *context, struct error *error)
{
    const struct settings *settings = context->settings;
    if (!settings->operand_count && isatty(STDIN_FILENO))
        return fail(error, "decode needs a file, a folder or a pipe (see 'mievlog decode --help')");
    if (settings->format == FORMAT_CANDUMP && context->table->transport != TRANSPORT_CAN)
        return fail(error, "this table has no CAN frames; use --format csv or jsonl");
    if (settings->format == FORMAT_SVG && option_given(settings, "output"))
        return fail(error, "charts go to standard output; use > FILE.svg instead of -o");
    if (settings->format == FORMAT_SVG && !settings->fields)
        return fail(error, "choose what to draw, as in --fields SoC1,BatteryV");
    return !settings->mask_vin || table_signal(context->table, "VIN") != NOT_FOUND ||
           fail(error, "--mask-vin needs a table that knows the VIN; add --table imiev");
}

enum status run_decode(const struct context *context)
{
    const struct settings *settings = context->settings;
    struct selection selection;
    struct error error;
    enum status status;
    if (!check_options(context, &error))
        return log_error(STATUS_USAGE, "%s", error.text);
    struct log_list list = list_logs(context, false);
    if (list.folders && (list.count > 1 || !starts_with_values(&list)))
        print_folder_settings(&list);
    if (option_given(settings, "output"))
        warn_of_row_options(context, &list);
    /* OBD_, Calc_ and Cells_ files bring their own columns, so --fields is checked later for
     * them. */
    if (!columns_select(&context->columns, settings->fields, &selection, &error) &&
        !starts_with_values(&list))
        status = log_error(STATUS_USAGE, "%s", error.text);
    else if (settings->format == FORMAT_SVG && !has_numbers(&context->columns, &selection) &&
             !starts_with_values(&list))
        status = log_error(STATUS_USAGE, "only numbers can be drawn, and --fields names none");
    else if (!check_output("-", settings, &list.inputs, &error))
        status = log_error(STATUS_FAILED, "%s", error.text);
    else if (option_given(settings, "output"))
        status = convert_logs(context, &list);
    else
        status = decode_logs(context, &list, &selection);
    free(selection.indexes);
    log_list_free(&list);
    return status;
}
