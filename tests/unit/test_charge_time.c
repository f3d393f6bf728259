/* The forecast of a charge against the time that the simulated car really takes. */
#include "support.h"

#include "../usual.h"
#include "mievlog/record/pipeline.h"
#include "mievlog/sim/bus.h"

#include <stdlib.h>

enum { SAMPLE_S = 10, MOST_SAMPLES = 1000 };

/* The forecasts every SAMPLE_S from when the plug goes in. */
struct charge {
    double to_80_min[MOST_SAMPLES], to_full_min[MOST_SAMPLES];
    size_t count;
};

static bool is_plugged_in(const struct vehicle *car)
{
    return car->act->action == ACT_MAINS || car->act->action == ACT_CHADEMO;
}

/* Runs until the charge ends, which the words put at 80 % or at full. */
static struct charge simulate(const char *words)
{
    static struct sim_bus bus;
    static struct pipeline pipeline;
    struct table *table = load_builtin("imiev");
    struct charge charge = {0};
    struct columns columns;
    struct sim_config config;
    struct error error;
    struct frame frame;
    assert_true(sim_configure(&config, words, &error));
    columns_of_table(&columns, table);
    struct pipeline_options options = {.table = table, .columns = &columns, .model = usual_model};
    pipeline_init(&pipeline, &options);
    sim_bus_init(&bus, &config, NULL, SOME_DAY_US);
    double *values = must_alloc(columns.count, sizeof *values);
    const double *q = values + columns.computed;
    for (int64_t us = SOME_DAY_US + SECOND; !charge.count || is_plugged_in(&bus.vehicle);
         us += SAMPLE_S * SECOND) {
        while (sim_bus_next(&bus, us, &frame))
            pipeline_frame(&pipeline, &frame);
        pipeline_snapshot(&pipeline, values);
        if (!is_plugged_in(&bus.vehicle)) {
            assert_true(charge.count || !known(q[Q_MINUTES_TO_80]));
            continue;
        }
        assert_true(charge.count < MOST_SAMPLES);
        charge.to_80_min[charge.count] = q[Q_MINUTES_TO_80];
        charge.to_full_min[charge.count++] = q[Q_MINUTES_TO_FULL];
    }
    free(values);
    pipeline_free(&pipeline);
    columns_free(&columns);
    table_free(table);
    return charge;
}

/* From the third minute on. Near the end a fifth is less than one step of the gauge, and so
 * `least_min` is allowed. */
static void check_within_a_fifth(const double *forecast_min, size_t count, double least_min)
{
    assert_true(count > 2 * 180 / SAMPLE_S);
    for (size_t i = 180 / SAMPLE_S; i < count; i++) {
        const double true_min = ((double)(count - i) - 0.5) * SAMPLE_S / 60;
        assert_near(forecast_min[i], true_min, fmax(true_min / 5, least_min));
    }
}

TEST(the_time_to_80_is_within_a_fifth)
{
    static const char *const charges[] = {
        "chademo,soc=8",
        "chademo,soc=60,capacity=48",
        "chademo,soc=25,old,capacity=22",
        "chademo,soc=65,celsius=0",
        "slow-charge,full=80,soc=77,capacity=48",
        "slow-charge,full=80,soc=67,old",
        "slow-charge,full=80,soc=73,capacity=25",
    };
    for (size_t i = 0; i < COUNT_OF(charges); i++) {
        const struct charge charge = simulate(charges[i]);
        print_message("%s\n", charges[i]);
        assert_false(known(charge.to_80_min[0]));
        check_within_a_fifth(charge.to_80_min, charge.count, 1);
    }
}

TEST(the_time_to_full_allows_for_the_taper)
{
    const struct charge charge = simulate("slow-charge,soc=92,capacity=30");
    assert_near(charge.to_80_min[charge.count / 2], 0, 0);
    check_within_a_fifth(charge.to_full_min, charge.count, 5);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_time_to_80_is_within_a_fifth),
        cmocka_unit_test(the_time_to_full_allows_for_the_taper),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
