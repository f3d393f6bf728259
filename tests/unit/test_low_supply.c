/* The 12 V warning where the dongle's readings matter. No log holds those, so the test sets them.
 */
#include "support.h"

#include "../usual.h"
#include "mievlog/record/alerts.h"

enum { MINUTES = 5 };

struct outcome {
    unsigned warnings, seconds_shown;
};

static void send_frame(struct pipeline *pipeline, int64_t us, struct frame frame)
{
    frame.time = (struct stamp){.us = us, .kind = STAMP_DATED};
    assert_int_equal(pipeline_frame(pipeline, &frame), LINE_TAKEN);
}

/* The reply to 21 01, with the supplies in bytes 39 and 40. */
static void send_reply(struct pipeline *pipeline, int64_t us, double volts)
{
    const uint8_t tenths = (uint8_t)round(volts * 10);
    const uint8_t frames[][FRAME_BYTES] = {{0x10, 46, 0x61, 0x01},
                                           {0x21},
                                           {0x22},
                                           {0x23},
                                           {0x24, 0, 0, 1, 24, 0, 112},
                                           {0x25, 0, 0, 0, 0, 0, tenths, tenths},
                                           {0x26}};
    for (size_t i = 0; i < COUNT_OF(frames); i++) {
        struct frame frame = {.id = 0x762, .length = FRAME_BYTES};
        memcpy(frame.data, frames[i], FRAME_BYTES);
        send_frame(pipeline, us, frame);
    }
}

/* Drives in D. The dongle gives a reading each minute, which is repeated for 90 s as the logger
 * does. */
static struct outcome drive(double unit_v, const double dongle_v[MINUTES])
{
    struct table *table = load_builtin("imiev");
    struct columns columns;
    struct pipeline pipeline;
    struct alerts alerts = {0};
    struct outcome outcome = {0};
    columns_of_table(&columns, table);
    pipeline_init(&pipeline, &(struct pipeline_options){
                                 .table = table, .columns = &columns, .model = usual_model});
    for (int second = 0; second < 60 * MINUTES; second++) {
        const int64_t us = SOME_DAY_US + second * SECOND;
        const double held_v =
            second >= 60 && second % 60 <= 30 ? dongle_v[second / 60 - 1] : UNKNOWN;
        const double volts = or_else(dongle_v[second / 60], held_v);
        send_frame(&pipeline, us, (struct frame){.id = 0x418, .length = 7, .data = {0x44}});
        send_frame(
            &pipeline, us,
            (struct frame){.id = 0x373, .length = 8, .data = {0xB4, 0xB3, 0x78, 0, 0x0D, 0x68}});
        if (known(unit_v) && second % 60 == 0)
            send_reply(&pipeline, us, unit_v);
        if (known(volts))
            car_set_supply(&pipeline.car, volts);
        while (alerts_update(&alerts, &pipeline))
            outcome.warnings++;
        outcome.seconds_shown += alert_active(&alerts, ALERT_LOW_12V, us);
    }
    pipeline_free(&pipeline);
    columns_free(&columns);
    table_free(table);
    return outcome;
}

static const double low[MINUTES] = {11, 11, 11, 11, 11};
static const double high[MINUTES] = {14, 14, 14, 14, 14};

TEST(either_meter_gives_the_warning_and_both_give_one)
{
    assert_int_equal(drive(UNKNOWN, low).warnings, 1);
    assert_int_equal(drive(12, low).warnings, 1);
    assert_int_equal(drive(11, high).warnings, 1);
    assert_int_equal(drive(11, low).warnings, 1);
}

TEST(the_warning_stays_up_between_the_battery_units_replies)
{
    assert_in_range(drive(11, high).seconds_shown, 60 * (MINUTES - 1) - 2, 60 * (MINUTES - 1));
}

TEST(a_dongle_that_is_wrong_gives_no_warning)
{
    assert_int_equal(drive(14, low).warnings, 0);
    assert_int_equal(drive(UNKNOWN, (const double[MINUTES]){0, 0, 0, 0, 0}).warnings, 0);
}

TEST(one_low_reading_of_the_dongle_gives_no_warning)
{
    assert_int_equal(drive(UNKNOWN, (const double[]){14, 11, 14, 11, 14}).warnings, 0);
    assert_int_equal(drive(UNKNOWN, (const double[]){14, 11, UNKNOWN, UNKNOWN, UNKNOWN}).warnings,
                     0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(either_meter_gives_the_warning_and_both_give_one),
        cmocka_unit_test(the_warning_stays_up_between_the_battery_units_replies),
        cmocka_unit_test(a_dongle_that_is_wrong_gives_no_warning),
        cmocka_unit_test(one_low_reading_of_the_dongle_gives_no_warning),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
