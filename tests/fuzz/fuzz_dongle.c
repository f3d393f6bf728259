/* The ELM327 driver against a dongle that says whatever the input says, a prompt at a time. */
#include "fuzz.h"

#include "mievlog/bus/session.h"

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

static enum link_result open_link(struct link *link, const struct patience *patience,
                                  struct error *error)
{
    (void)link, (void)patience, (void)error;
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

/* Whatever it hears, the driver may send the car nothing but the table's three requests. */
static enum link_result write_link(struct link *link, const char *bytes, size_t size,
                                   struct error *error)
{
    (void)link, (void)error;
    if (!strchr("ASx ", bytes[0]) &&
        !(size == 5 && memcmp(bytes, "210", 3) == 0 && strchr("123", bytes[3])))
        abort();
    dongle.waits = false;
    return LINK_OK;
}

static void close_link(struct link *link)
{
    (void)link;
}

static void on_frame(void *context, const struct frame *frame)
{
    (void)context;
    if (frame->id >= CAN_IDS || frame->length > FRAME_BYTES)
        abort();
}

static void on_note(void *context, enum note_kind kind, const char *text)
{
    (void)kind;
    check_output(context, text, strlen(text));
}

static void on_supply(void *context, double volts)
{
    (void)context, (void)volts;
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
    dongle.script = (struct span){(const char *)data, size};
    dongle.waits = true;
    dongle.now_us = DAY;
    struct clock clock = {now_us, pass_time, 0};
    struct link link = {.ops = &ops, .device.kind = DEVICE_TCP};
    session_init(
        &session, load_once(&table, "imiev"), &(struct session_options){0},
        &(struct listener){
            .on_frame = on_frame, .on_note = on_note, .on_supply = on_supply, .go_on = go_on},
        &clock, &link);
    session_run(&session);
    session_free(&session);
    return 0;
}
