/* mievlog scan */
#include "cli.h"

#include "mievlog/link/link.h"

#include <unistd.h>

struct findings_list {
    struct sink out;
    size_t count;
};

static void list_device(void *context, const char *device, const char *description)
{
    struct findings_list *list = context;
    sink_printf(&list->out, "%-20s %s\n", device, description);
    sink_flush(&list->out);
    list->count++;
}

enum status run_scan(const struct context *context)
{
    struct findings_list list = {0};
    struct error error;
    (void)context;
    sink_open_fd(&list.out, STDOUT_FILENO);
    scan_serial(list_device, &list);
    scan_can(list_device, &list);
    if (isatty(STDERR_FILENO))
        tell("looking for Bluetooth devices, which takes about ten seconds");
    if (!scan_bluetooth(list_device, &list, &error))
        tell("no Bluetooth scan: %s", error.text);
    if (!list.count)
        tell("no devices found. Plug the dongle in and switch the car on; a Wi-Fi dongle is "
             "usually tcp:192.168.0.10");
    return close_output(&list.out, STATUS_DONE);
}
