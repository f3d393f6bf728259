/* A test rig: a session with the simulator on its virtual clock, with hooks between the two. */
#ifndef MIEVLOG_TESTS_UNIT_RIG_H
#define MIEVLOG_TESTS_UNIT_RIG_H

#include "support.h"

#include "mievlog/driver/drivers.h"
#include "mievlog/sim/sim.h"

#include <stdlib.h>
#include <string.h>

/* A driver that takes this many steps without asking whether to go on is spinning. */
enum { SPIN_STEPS = 10000 };

struct rig {
    struct session session;
    struct sim_device device;
    struct rig_clock {
        struct clock clock;
        struct rig *rig;
    } time;
    struct link link;
    int64_t end_us;

    /* Called at each step, which is any call of the session's to the clock, the link or the
     * listener. */
    void (*on_step)(struct rig *rig);
    /* Called for each write. Returns the bytes that the device is to get instead. */
    const char *(*on_write)(struct rig *rig, const char *bytes);
    void *context;

    uint64_t steps, checked_steps, written_steps, frames, lines, digest;
    unsigned connections, resets;
    char written[32]; /* The last write. */
    char notes[4096]; /* Every note and warning, except the reports of stalls. */
    unsigned stalls_reported;
};

static inline struct rig *rig_of(struct link *link)
{
    return (void *)((char *)link - offsetof(struct rig, link));
}

static inline int64_t rig_elapsed_us(const struct rig *rig)
{
    return rig->device.clock.now_us(&rig->device.clock) - SOME_DAY_US;
}

/* Holds the session's thread up, while the car and the dongle go on. */
static inline void rig_stall(struct rig *rig, int64_t us)
{
    rig->device.clock.sleep(&rig->device.clock, us);
}

static inline void rig_step(struct rig *rig)
{
    if (++rig->steps - rig->checked_steps > SPIN_STEPS)
        assert_string_equal("the driver spins", "");
    if (rig->on_step)
        rig->on_step(rig);
}

static inline int64_t rig_now_us(const struct clock *clock)
{
    struct rig *rig = ((const struct rig_clock *)clock)->rig;
    rig_step(rig);
    return SOME_DAY_US + rig_elapsed_us(rig);
}

static inline void rig_sleep(struct clock *clock, int64_t us)
{
    rig_stall(((struct rig_clock *)clock)->rig, us);
}

static inline enum link_result rig_open(struct link *link, const struct wait_hooks *hooks,
                                        struct error *error)
{
    struct rig *rig = rig_of(link);
    rig->connections++;
    return rig->device.link.ops->open(&rig->device.link, hooks, error);
}

static inline enum link_result rig_read(struct link *link, char *buffer, size_t *size,
                                        int64_t timeout_us, struct error *error)
{
    struct rig *rig = rig_of(link);
    assert_in_range(timeout_us, 0, 100 * MILLISECOND);
    rig_step(rig);
    return rig->device.link.ops->read(&rig->device.link, buffer, size, timeout_us, error);
}

static inline enum link_result rig_write(struct link *link, const char *bytes, size_t size,
                                         struct error *error)
{
    struct rig *rig = rig_of(link);
    span_copy((struct span){bytes, size}, rig->written, sizeof rig->written);
    rig->resets += strcmp(rig->written, "ATWS\r") == 0;
    rig->written_steps = rig->steps;
    rig_step(rig);
    bytes = rig->on_write ? rig->on_write(rig, rig->written) : rig->written;
    return rig->device.link.ops->write(&rig->device.link, bytes, strlen(bytes), error);
}

static inline void rig_close(struct link *link)
{
    (void)link;
}

static inline void rig_on_frame(struct rig *rig, const struct frame *frame)
{
    rig->frames++;
    rig->digest = rig->digest * 31 + (uint64_t)frame->time.us + frame->id;
    for (size_t i = 0; i < frame->length; i++)
        rig->digest = rig->digest * 31 + frame->data[i];
}

static inline void rig_on_note(struct rig *rig, enum note_kind kind, const char *text)
{
    rig_step(rig);
    if (strstr(text, "was held up for"))
        rig->stalls_reported++;
    else if (kind <= NOTE_WARNING)
        text_append(rig->notes, sizeof rig->notes, "%s\n", text);
}

static inline void rig_on_event(void *context, const struct session_event *event, const char *text)
{
    struct rig *rig = context;
    if (event->kind == SESSION_FRAME)
        rig_on_frame(rig, &event->frame);
    else if (event->kind == SESSION_LINE)
        rig->lines++;
    else if (event->kind == SESSION_SUPPLY)
        assert_true(event->volts > 12 && event->volts < 16);
    else
        rig_on_note(rig, event->note_kind, text);
}

static inline double rig_value_of(void *context, int signal)
{
    (void)context, (void)signal;
    return UNKNOWN;
}

static inline bool rig_go_on(void *context, int64_t now_us)
{
    struct rig *rig = context;
    rig->checked_steps = rig->steps;
    rig_step(rig);
    return now_us < rig->end_us;
}

static inline struct table *table_of(const char *text)
{
    struct error error;
    struct table *table = table_from_text("test", span_of(text), &error);
    assert_non_null(table);
    return table;
}

static inline struct rig *rig_new(const struct table *table, const char *words)
{
    static const struct link_ops ops = {
        .open = rig_open, .read = rig_read, .write = rig_write, .close = rig_close};
    struct rig *rig = must_alloc(1, sizeof *rig);
    struct sim_config config;
    struct error error;
    assert_true(sim_configure(&config, words, &error));
    sim_device_init(&rig->device, sim_new(&config, NULL, SOME_DAY_US), 0);
    rig->time = (struct rig_clock){{.now_us = rig_now_us, .sleep = rig_sleep}, rig};
    rig->link = rig->device.link;
    rig->link.ops = &ops;
    session_init(
        &rig->session, table, &(struct session_options){0},
        &(struct listener){
            .context = rig, .on_event = rig_on_event, .value_of = rig_value_of, .go_on = rig_go_on},
        &rig->time.clock, &rig->link);
    return rig;
}

static inline bool rig_run(struct rig *rig, int64_t length_us)
{
    rig->end_us = SOME_DAY_US + length_us;
    return session_run(&rig->session, driver_for(rig->session.table, DEVICE_SIM));
}

static inline const struct audit *rig_audit(const struct rig *rig)
{
    return &sim_bus_of(rig->device.sim)->audit;
}

static inline void rig_free(struct rig *rig)
{
    session_free(&rig->session);
    sim_free(rig->device.sim);
    free(rig);
}

#endif
