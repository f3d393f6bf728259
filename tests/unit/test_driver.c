/* The ELM327 driver against the simulator, on its virtual clock. */
#include "support.h"

#include "mievlog/driver/drivers.h"
#include "mievlog/sim/sim.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

struct run {
    int64_t end_us;
    uint64_t frames, digest;
    double longest_s[3]; /* Between refreshes: current, any cell, any other signal. */
    uint32_t frames_of_id[CAN_IDS];
};

static void on_frame(void *context, const struct frame *frame)
{
    struct run *run = context;
    run->frames++;
    run->digest = run->digest * 31 + (uint64_t)frame->time.us + frame->id;
    for (size_t i = 0; i < frame->length; i++)
        run->digest = run->digest * 31 + frame->data[i];
}

static void on_note(void *context, enum note_kind kind, const char *text)
{
    (void)context;
    (void)kind;
    (void)text;
}

static void on_supply(void *context, double volts)
{
    (void)context;
    assert_true(volts > 12 && volts < 16);
}

static bool go_on(void *context, int64_t now_us)
{
    return now_us < ((struct run *)context)->end_us;
}

static void drive(struct run *run, const char *words, size_t chunk, int64_t length_us)
{
    struct table *table = load_builtin("imiev");
    struct sim_config config;
    struct sim_device device;
    struct error error;
    struct session *session = must_alloc(1, sizeof *session);
    *run = (struct run){.end_us = SOME_DAY_US + length_us};
    assert_true(sim_configure(&config, words, &error));
    sim_device_init(&device, sim_new(&config, NULL, SOME_DAY_US), 0);
    device.chunk = chunk;
    session_init(session, table, &(struct session_options){0},
                 &(struct listener){.context = run,
                                    .on_frame = on_frame,
                                    .on_note = on_note,
                                    .on_supply = on_supply,
                                    .go_on = go_on},
                 &device.clock, &device.link);
    assert_true(session_run(session, &elm_driver));
    for (size_t i = 0; i < table->message_count; i++) {
        const struct message *message = &table->messages[i];
        double *longest_s = &run->longest_s[message->id == 0x373            ? 0
                                            : message->kind == MESSAGE_PAGE ? 1
                                                                            : 2];
        *longest_s = fmax(*longest_s, seconds_of(session->refresh[i].longest_us));
    }
    memcpy(run->frames_of_id, session->frames_of_id, sizeof run->frames_of_id);
    session_free(session);
    free(session);
    sim_free(device.sim);
    table_free(table);
}

TEST(the_frames_do_not_depend_on_where_the_input_is_split)
{
    static const char *const dongles[] = {"stn", "elm327",
                                          "elm327,stray-nul,prompt-bits,sticky-echo",
                                          "stn,damaged-lines,lv-reset@5"};
    static const size_t chunks[] = {1, 2, 3, 7, 20};
    static struct run whole;
    static struct run split;
    for (size_t i = 0; i < COUNT_OF(dongles); i++) {
        drive(&whole, dongles[i], 0, 10 * SECOND);
        assert_true(whole.frames > 500);
        for (size_t j = 0; j < COUNT_OF(chunks); j++) {
            drive(&split, dongles[i], chunks[j], 10 * SECOND);
            assert_int_equal(split.frames, whole.frames);
            assert_int_equal(split.digest, whole.digest);
        }
    }
}

TEST(a_plain_elm327_meets_the_refresh_times)
{
    static struct run run;
    struct table *table = load_builtin("imiev");
    drive(&run, "elm327,rate=3840,latency=10", 0, 10 * MINUTE);
    assert_true(run.longest_s[0] > 0 && run.longest_s[0] <= 1);
    assert_true(run.longest_s[1] > 0 && run.longest_s[1] <= 3);
    assert_true(run.longest_s[2] > 0 && run.longest_s[2] <= 5);
    /* The charger's 389 is silent during a drive. */
    for (size_t i = 0; i < table->message_count; i++)
        if (table->messages[i].priority && table->messages[i].id != 0x389)
            assert_true(run.frames_of_id[table->messages[i].id] >= 600 / 5);
    table_free(table);
}

TEST(an_stn_on_a_slow_line_gives_up_the_least_important_first)
{
    static struct run run;
    drive(&run, "stn,rate=11520", 0, 2 * MINUTE);
    assert_true(run.frames_of_id[0x373] > 0.9 * 100 * 120);
    assert_true(run.frames_of_id[0x6E4] > 0.9 * 25 * 120);
    assert_true(run.frames_of_id[0x236] < 100);

    drive(&run, "stn,rate=3840", 0, 2 * MINUTE);
    assert_true(run.longest_s[0] > 0 && run.longest_s[0] <= 2);
    assert_true(run.longest_s[1] > 0 && run.longest_s[1] <= 5);
}

TEST(each_bluetooth_error_has_its_next_step)
{
    static const struct {
        int error;
        const char *word;
    } cases[] = {{EAFNOSUPPORT, "no Bluetooth"}, {EPROTONOSUPPORT, "modprobe"},
                 {EHOSTUNREACH, "power on"},     {EHOSTDOWN, "plugged in"},
                 {ECONNREFUSED, "channel"},      {EACCES, "pair it again"},
                 {EBADE, "pair it again"},       {EBUSY, "another program"},
                 {ETIMEDOUT, "radio link"},      {ECONNRESET, "radio link"}};
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        assert_non_null(strstr(bluetooth_advice(cases[i].error), cases[i].word));
}

TEST(each_error_of_bluez_has_its_next_step)
{
    static const char *const cases[][3] = {
        {"DBus.Error.ServiceUnknown", "", "systemctl start"},
        {"DBus.Error.Spawn.Failed", "", "Install"},
        {"DBus.Error.AccessDenied", "", "group"},
        {"DBus.Error.UnknownObject", "", "has gone"},
        {"NotReady", "", "power on"},
        {"Blocked", "", "rfkill unblock"},
        {"AuthenticationFailed", "", "button"},
        {"AuthenticationTimeout", "", "button"},
        {"ConnectionAttemptFailed", "", "no phone"},
        {"Failed", "br-connection-page-timeout", "no phone"},
        {"Failed", "le-connection-abort-by-local", "--pair-again"},
        {"NotAvailable", "br-connection-profile-unavailable", "without 'ble:'"},
        {"NotPermitted", "Not paired", "bond"},
        {"NotAuthorized", "", "bond"},
        {"Failed", "ATT error: 0x0e", "bond"},
        {"NotPermitted", "Notify acquired", "another program"},
        {"InProgress", "", "Wait"},
        {"Failed", "Not connected", "lost"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        assert_non_null(strstr(bluez_advice(cases[i][0], cases[i][1]), cases[i][2]));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_frames_do_not_depend_on_where_the_input_is_split),
        cmocka_unit_test(a_plain_elm327_meets_the_refresh_times),
        cmocka_unit_test(an_stn_on_a_slow_line_gives_up_the_least_important_first),
        cmocka_unit_test(each_error_of_bluez_has_its_next_step),
        cmocka_unit_test(each_bluetooth_error_has_its_next_step),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
