/* mievlog report */
#include "cli.h"

#include "mievlog/base/draft.h"
#include "mievlog/run/jobs.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static enum status write_report(const struct settings *settings, const struct report *report,
                                struct draft *page, enum status status)
{
    struct sink out;
    struct error error;
    sink_open_fd(&out, STDOUT_FILENO);
    if (settings->json)
        report_write_json(&out, report);
    if (settings->html)
        report_write_html(page->path ? &page->sink : &out, report);
    if (!settings->json && !settings->html)
        report_write_text(&out, report);
    if (page->path && draft_publish(page, &error))
        tell("wrote %s", settings->html);
    else if (settings->html && strcmp(settings->html, "-") != 0)
        status = complain(STATUS_FAILED, "%s", error.text);
    return close_output(&out, status);
}

static enum status report_on(const struct context *context, const struct settings *settings)
{
    struct draft page = {0};
    struct error error;
    if (!context->columns.computed)
        return complain(
            STATUS_USAGE,
            "a report needs the car's table; add --table imiev, or use 'mievlog decode'");
    struct log_list list = list_logs(settings, true);
    struct report report = {.show_vin = settings->show_vin};
    enum status status = STATUS_FAILED;
    if (settings->html && strcmp(settings->html, "-") != 0 &&
        !draft_open(&page, settings->html, settings->force, &error)) {
        tell("%s", error.text);
    } else {
        const size_t failures = survey_logs(context, &list, &report);
        if (report.logs && !(failures && settings->strict))
            status = write_report(settings, &report, &page,
                                  failures || list.unreadable ? STATUS_FAILED : STATUS_DONE);
        else if (!failures && !list.unreadable)
            tell("no logs found in %s", settings->operands[0]);
    }
    draft_discard(&page);
    report_free(&report);
    log_list_free(&list);
    return status;
}

enum status run_report(const struct context *context)
{
    struct settings settings = *context->settings;
    if (settings.operand_count)
        return report_on(context, &settings);
    char *folder = recordings_folder(&settings);
    settings.operands = &folder;
    settings.operand_count = 1;
    const enum status status = !folder ? STATUS_USAGE
                               : access(folder, F_OK) == 0
                                   ? report_on(context, &settings)
                                   : complain(STATUS_USAGE,
                                              "nothing has been recorded to %s yet. Run 'mievlog "
                                              "log', or name a file or a folder of logs",
                                              folder);
    free(folder);
    return status;
}
