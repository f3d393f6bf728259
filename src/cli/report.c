/* `mievlog report` reads logs with batch/report_job.c and writes the result as text, JSON, HTML or
 * one table. Without a file or folder, it reads the folder that `mievlog log` records to. */
#include "cli.h"

#include "mievlog/base/atomic_file.h"
#include "mievlog/batch/jobs.h"
#include "mievlog/report/list.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static bool wants_page_file(const struct settings *settings)
{
    return settings->html && strcmp(settings->html, "-") != 0;
}

static void write_page(struct sink *out, const void *report)
{
    report_write_html(out, report);
}

/* A table has no room for the remarks on the logs, so they become messages. */
static void write_list(struct sink *out, const struct context *context, const struct report *report)
{
    const struct rows rows = context_rows(context, out, NULL, NULL);
    char *name = option_show(context->settings, option_named(span_of("list")));
    for (size_t i = 0; i < report->remarks.count; i++)
        log_info("%s", report->remarks.list[i]);
    if (report->cars[0]->is_simulated)
        log_info("this is the simulator's car, not a real one");
    if (report->car_count > 1)
        log_info("the table is of the report's first car; --json also has the %zu other car%s",
                 report->car_count - 1, plural(report->car_count - 1));
    report_write_list(
        out, report, name,
        (struct list_style){rows.format == FORMAT_JSONL, rows.separator, rows.decimal});
    free(name);
}

static enum status write_report(const struct context *context, const struct report *report,
                                enum status status)
{
    const struct settings *settings = context->settings;
    struct sink out;
    struct error error;
    if (wants_page_file(settings)) {
        if (write_file(settings->html, settings->force, write_page, report, &error))
            log_info("wrote %s", settings->html);
        else
            status = log_error(STATUS_FAILED, "%s", error.text);
    }
    sink_open_fd(&out, STDOUT_FILENO);
    if (settings->json)
        report_write_json(&out, report);
    if (settings->html && !wants_page_file(settings))
        report_write_html(&out, report);
    if (option_given(settings, "list"))
        write_list(&out, context, report);
    else if (!settings->json && !settings->html)
        report_write_text(&out, report);
    return close_output(&out, status);
}

/* The outputs are checked before the logs are read, because reading can take minutes. */
static bool check_outputs(const struct settings *settings, const struct log_list *list,
                          struct error *error)
{
    return check_output("-", settings, &list->inputs, error) &&
           (!wants_page_file(settings) ||
            (check_output(settings->html, settings, &list->inputs, error) &&
             can_write_file(settings->html, settings->force, error)));
}

static bool check_list(const struct settings *settings, struct error *error)
{
    if (!option_given(settings, "list"))
        return true;
    if (settings->json || (settings->html && !wants_page_file(settings)))
        return fail(error, "--list needs standard output to itself, without --json or --html -");
    return !option_given(settings, "format") || settings->format == FORMAT_CSV ||
           settings->format == FORMAT_JSONL || fail(error, "--list writes csv or jsonl");
}

static enum status report_on(const struct context *context)
{
    const struct settings *settings = context->settings;
    struct error error;
    if (!context->columns.computed)
        return log_error(
            STATUS_USAGE,
            "a report needs the car's table and a log of the car's bus; use --table imiev, "
            "or else 'mievlog decode'");
    if (!check_list(settings, &error))
        return log_error(STATUS_USAGE, "%s", error.text);
    struct log_list list = list_logs(context, true);
    struct report report = {.from = settings->from,
                            .to = settings->to,
                            .show_vin = settings->show_vin,
                            .full = settings->full};
    enum status status = STATUS_FAILED;
    if (!check_outputs(settings, &list, &error)) {
        log_info("%s", error.text);
    } else {
        const size_t failures = report_on_logs(context, &list, &report);
        if (report.logs && !(failures && settings->strict))
            status = write_report(context, &report,
                                  failures || list.unreadable ? STATUS_FAILED : STATUS_DONE);
        else if (!failures && !list.unreadable)
            status = fail_no_logs(settings);
    }
    report_free(&report);
    log_list_free(&list);
    return status;
}

enum status run_report(const struct context *context)
{
    struct settings settings = *context->settings;
    if (settings.operand_count)
        return report_on(context);
    char *folder = recordings_folder(&settings);
    settings.operands = &folder;
    settings.operand_count = 1;
    struct context of_folder = *context;
    of_folder.settings = &settings;
    enum status status = STATUS_USAGE;
    if (folder && access(folder, F_OK) == 0)
        status = report_on(&of_folder);
    else if (folder)
        log_info("nothing has been recorded to %s yet. Run 'mievlog log', or name a file or a "
                 "folder of logs",
                 folder);
    free(folder);
    return status;
}
