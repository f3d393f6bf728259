/* Looks for a dongle when none is known. Nothing that is found is written to, or paired with, until
 * the owner has chosen it. */
#include "mievlog/live/connection.h"

#include <stdlib.h>

enum { MOST_OFFERS = 9 };

struct offers {
    char *devices[MOST_OFFERS];
    size_t count;
};

static void notify_owner(void *context, const char *text)
{
    (void)context;
    if (can_ask())
        log_info("%s", text);
}

bool scan_devices(const struct settings *settings, device_found *found, void *context,
                  struct error *error)
{
    scan_serial(found, context);
    scan_can(found, context);
    return scan_bluetooth(&(struct radio_options){.adapter = settings->adapter},
                          &(struct wait_hooks){.notify = notify_owner}, found, context, error);
}

static void offer(void *context, const struct scan_result *seen)
{
    struct offers *offers = context;
    if (!seen->likely || offers->count == MOST_OFFERS)
        return;
    offers->devices[offers->count++] = must_copy(seen->device);
    log_info("found %zu: %s  %s", offers->count, seen->device, seen->description);
}

/* Returns the number of the owner's choice, counted from 1, or 0 for none. */
static size_t choose(const struct offers *offers)
{
    char answer[16];
    uint64_t number;
    if (!ask(offers->count == 1 ? "Use it? [Y/n]"
                                : "Which one? Type its number, or n for none. [1]",
             answer, sizeof answer))
        return 0;
    if (!answer[0] || to_lower(answer[0]) == 'y')
        return 1;
    return parse_unsigned(span_of(answer), &number) && number <= offers->count ? (size_t)number : 0;
}

char *find_dongle(const struct settings *settings)
{
    struct offers offers = {0};
    struct error error;
    if (!scan_devices(settings, offer, &offers, &error))
        log_info("%s", error.text);
    if (!offers.count)
        log_info("no dongle was found. Plug it in, switch the car on, close any phone app that "
                 "uses it, and press its button if it has one");
    const size_t chosen = offers.count && can_ask() ? choose(&offers) : 0;
    for (size_t i = 0; i < offers.count; i++)
        if (i + 1 != chosen)
            free(offers.devices[i]);
    return chosen ? offers.devices[chosen - 1] : NULL;
}
