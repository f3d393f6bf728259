/* The model's parts against published figures, closed forms and the simulator's physics. */
#include "support.h"

#include "../usual.h"
#include "mievlog/report/report.h"
#include "mievlog/sim/bus.h"

#include <stdlib.h>

TEST(rest_voltage_gives_the_published_charge)
{
    static const double lev[][3] = {
        {4.095, 27, 98.4}, {4.090, 23, 97.7}, {3.900, 15, 47.6}, {3.700, 20, 10.2}};
    struct ocv ocv;
    ocv_init(&ocv, CHEMISTRY_LEV, false);
    for (size_t i = 0; i < COUNT_OF(lev); i++)
        assert_near(ocv_soc(&ocv, lev[i][0], lev[i][1]), lev[i][2], 0.06);
    ocv_init(&ocv, CHEMISTRY_NMC, false);
    assert_near(ocv_soc(&ocv, 3.721, 20), 56, 1e-9);
    assert_near(ocv_soc(&ocv, (3.921 + 3.997) / 2, 20), (78.5 + 86.1) / 2, 1e-9);
    assert_false(known(ocv_soc(&ocv, UNKNOWN, 20)));
}

TEST(resistance_is_told_from_the_fall_of_rest_voltage)
{
    struct fit varied = {0};
    struct fit steady = {0};
    uint64_t seed = 4;
    for (int i = 0; i < 500; i++) {
        const double amps = random_below(&seed, 100) + i / 10.0;
        fit_add(&varied, PACK_SEGMENT_AH, amps, i * 0.02, 4.1 - 0.01 * i * 0.02 - 0.0015 * amps);
        fit_add(&steady, PACK_SEGMENT_AH, 50, i * 0.02, 4.1 - 0.01 * i * 0.02);
    }
    assert_near(fit_mohm(&varied), 1.5, 1e-6);
    assert_false(known(fit_mohm(&steady)));
}

TEST(when_no_speed_is_enough_the_furthest_is_given)
{
    struct power power;
    power_init(&power, 150);
    power.seeded = true;
    const struct advice easy = power_advise(&power, 160, 12000, 10);
    const struct advice hopeless = power_advise(&power, 3000, 2000, 200);
    assert_near(easy.speed_kmh, 130, 0);
    assert_false(easy.falls_short);
    assert_true(hopeless.falls_short);
    /* Where aux/v + drag v^2 is least: v^3 = aux / (2 drag), with a drag of 0.461 kg/m. */
    assert_near(hopeless.speed_kmh, 3.6 * cbrt(3000 / (2 * 0.461)), 1.5);
}

/* Consumption is the cruising power, at least 20 Wh/km, plus the auxiliaries. */
static double wh_per_km(const struct power *power, double aux_w, double kmh)
{
    const double v = kmh / 3.6;
    return fmax((power->drag * v * v + power->error * v + power->roll_n) / 3.6, 20) + aux_w / kmh;
}

TEST(no_speed_beats_the_suggested_one)
{
    uint64_t seed = 5;
    struct power power;
    power_init(&power, 150);
    power.seeded = true;
    for (int round = 0; round < 20000; round++) {
        power.error = random_below(&seed, 4001) / 100.0 - 20;
        const double aux_w = 160 + random_below(&seed, 6000);
        const double allowed = 10 + random_below(&seed, 400);
        const struct advice advice = power_advise(&power, aux_w, allowed * 50, 50);
        assert_true(advice.falls_short == (advice.wh_per_km > allowed + 1e-9));
        for (int kmh = 10; kmh <= 130; kmh++) {
            const double here = wh_per_km(&power, aux_w, kmh);
            assert_true(advice.falls_short ? here >= advice.wh_per_km - 1e-9
                                           : kmh <= advice.speed_kmh || here > allowed - 1e-9);
        }
    }
}

/* Returns the range left at the charger, by the simulator's own physics. */
static double drive_as_told(const char *words, double distance_km)
{
    static struct sim_bus bus;
    static struct pipeline pipeline;
    struct table *table = load_builtin("imiev");
    struct columns columns;
    struct sim_config config;
    struct error error;
    struct frame frame;
    assert_true(sim_configure(&config, words, &error));
    const struct script endless = {.headwind_ms = config.script->headwind_ms,
                                   .acts = {{ACT_PARK, 2, 0}, {ACT_MOTORWAY, 20000, 0}}};
    config.script = &endless;
    columns_of_table(&columns, table);
    struct pipeline_options options = {.table = table, .columns = &columns, .model = usual_model};
    options.model.distance_km = distance_km;
    pipeline_init(&pipeline, &options);
    sim_bus_init(&bus, &config, NULL, SOME_DAY_US);
    double *values = must_alloc(columns.count, sizeof *values);
    struct vehicle *car = &bus.vehicle;
    for (int64_t us = SOME_DAY_US + SECOND; car->truth.km < distance_km; us += 5 * SECOND) {
        while (sim_bus_next(&bus, us, &frame))
            pipeline_frame(&pipeline, &frame);
        pipeline_snapshot(&pipeline, values);
        car->wanted_kmh = values[columns.computed + Q_SUGGESTED_SPEED];
        assert_false(bus.ended);
    }
    const double usable_wh =
        (sim_pack_soc(&car->pack) - 10) / 100 * car->pack.rated_ah * car->pack.rest_volts;
    const double left_km = usable_wh / vehicle_cruise_watts(car, car->wanted_kmh) * car->wanted_kmh;
    free(values);
    pipeline_free(&pipeline);
    columns_free(&columns);
    table_free(table);
    return left_km;
}

TEST(a_car_at_the_suggested_speed_arrives_with_its_margin)
{
    assert_near(drive_as_told("town,soc=95", 70), 10, 3);
    assert_near(drive_as_told("motorway,soc=95", 50), 10, 3);
    assert_near(drive_as_told("town,heater,soc=80", 35), 10, 3);
}

TEST(a_thinned_series_keeps_its_peaks)
{
    static struct series series;
    float highest = 0;
    series_init(&series, 0);
    for (int64_t second = 0; second < 30000; second++)
        series_add(&series, second * SECOND, TRACE_POWER, second == 777 ? 55 : 5);
    for (size_t i = 0; i < SERIES_BUCKETS; i++)
        highest = fmaxf(highest, series.buckets[i][TRACE_POWER].high);
    assert_near((double)highest, 55, 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(rest_voltage_gives_the_published_charge),
        cmocka_unit_test(resistance_is_told_from_the_fall_of_rest_voltage),
        cmocka_unit_test(when_no_speed_is_enough_the_furthest_is_given),
        cmocka_unit_test(no_speed_beats_the_suggested_one),
        cmocka_unit_test(a_car_at_the_suggested_speed_arrives_with_its_margin),
        cmocka_unit_test(a_thinned_series_keeps_its_peaks),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
