/* Runs the ELM327 driver against a dongle that replies with the input, up to one prompt for each
 * command. */
#include "fuzz.h"

#include "mievlog/driver/drivers.h"

#include <string.h>

static struct {
    struct span script;
    bool waits;
    int64_t now_us;
} dongle;

static int64_t now_us(const struct clock *clock)
{
    (void)clock;
    return dongle.now_us;
}

static void pass_time(struct clock *clock, int64_t us)
{
    (void)clock;
    dongle.now_us += us;
}

static enum link_result open_link(struct link *link, const struct wait_hooks *hooks,
                                  struct error *error)
{
    (void)link, (void)hooks, (void)error;
    return LINK_OK;
}

static enum link_result read_link(struct link *link, char *buffer, size_t *size, int64_t timeout_us,
                                  struct error *error)
{
    const size_t room = *size;
    (void)link, (void)error;
    for (*size = 0; *size < room && dongle.script.size && !dongle.waits;
         dongle.script = span_from(dongle.script, 1))
        dongle.waits = (buffer[(*size)++] = dongle.script.at[0]) == '>';
    dongle.now_us += *size ? MILLISECOND : timeout_us + 1;
    return *size || dongle.script.size ? LINK_OK : LINK_ENDED;
}

/* Whatever the dongle replies, the driver may send only dongle commands and the requests 2101 to
 * 2103. */
static enum link_result write_link(struct link *link, const char *bytes, size_t size,
                                   struct error *error)
{
    (void)link, (void)error;
    const bool ends_ati = size == 3 && memcmp(bytes, "TI\r", 3) == 0;
    if (!strchr("AS ", bytes[0]) && !ends_ati &&
        !(size == 5 && memcmp(bytes, "210", 3) == 0 && strchr("123", bytes[3])))
        abort();
    dongle.waits = false;
    return LINK_OK;
}

static void close_link(struct link *link)
{
    (void)link;
}

static void on_event(void *context, const struct session_event *event, const char *text)
{
    if (event->kind == SESSION_FRAME &&
        (event->frame.id >= CAN_IDS || event->frame.length > FRAME_BYTES))
        abort();
    check_output(context, text, strlen(text));
}

static bool go_on(void *context, int64_t time_us)
{
    (void)context;
    return time_us < DAY + 2 * MINUTE;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const struct link_ops ops = {open_link, read_link, write_link, close_link, NULL};
    static struct table *table;
    static struct session session;
    struct error error;
    dongle.script = (struct span){(const char *)data, size};
    dongle.waits = true;
    dongle.now_us = DAY;
    struct clock clock = {now_us, pass_time, 0};
    struct link link = {.ops = &ops, .device.kind = DEVICE_TCP};
    /* A small table, because planning the car's filter schedule would take most of each run. */
    if (!table)
        table = table_from_text(
            "fuzz",
            span_of("awake; 373\nframe; 373; 8; 10; 1; 1\nframe; 6E1; 8; 40; 1; 3; pages b0 "
                    "1..12\nframe; 236; 8; 10; 5\nrequest; 2101; 761; 762; 1\nA; 2101; b3\n"),
            &error);
    session_init(&session, table, &(struct session_options){0},
                 &(struct listener){.on_event = on_event, .go_on = go_on}, &clock, &link);
    session_run(&session, &elm_driver);
    session_free(&session);
    return 0;
}
