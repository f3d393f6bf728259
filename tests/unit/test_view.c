/* What the screens show while the simulated car is heard, at a chosen moment. */
#include "support.h"

#include "../usual.h"
#include "mievlog/sim/bus.h"
#include "mievlog/view/view.h"

#include <stdlib.h>

static struct table *table;
static struct columns columns;
static struct pipeline pipeline;
static struct sim_bus bus;
static struct view *view;

static void start(const char *words)
{
    static struct sim_config config;
    struct error error;
    assert_true(sim_configure(&config, words, &error));
    table = load_builtin("imiev");
    columns_of_table(&columns, table);
    struct pipeline_options options = {.table = table, .columns = &columns, .model = usual_model};
    pipeline_init(&pipeline, &options);
    sim_bus_init(&bus, &config, NULL, SOME_DAY_US);
    view = view_new(table, &columns);
    view->source = (struct source_status){.link = STATE_LIVE, .name = "", .now_us = SOME_DAY_US};
}

static void finish(void)
{
    free(view);
    pipeline_free(&pipeline);
    columns_free(&columns);
    table_free(table);
}

/* `lost` lists the ids that the dongle misses meanwhile. */
static void run(int seconds, const char *lost)
{
    static const struct alerts no_alerts;
    struct frame frame;
    view->source.now_us += seconds * SECOND;
    while (sim_bus_next(&bus, view->source.now_us, &frame)) {
        char id[16];
        text_format(id, sizeof id, "%03X", (unsigned)frame.id);
        if (strstr(lost, id))
            continue;
        view_add_frame(view, &pipeline, &frame, frame.id);
        pipeline_frame(&pipeline, &frame);
    }
    view->taken_us = NEVER;
    view_update(view, &pipeline, &no_alerts, "", false);
}

static double value_of(enum figure_id id)
{
    return view->figures[id].value;
}

static void check_stale(const char *keys)
{
    char stale[512] = "";
    for (enum figure_id id = 0; id < FIGURES; id++)
        if (view->figures[id].stale && known(value_of(id)))
            text_append(stale, sizeof stale, "%s%s", stale[0] ? " " : "", view->figures[id].key);
    assert_string_equal(stale, keys);
}

TEST(a_figure_is_stale_with_what_it_is_computed_from)
{
    start("town");
    model_set_distance(pipeline.model, 30);
    run(30, "");
    check_stale("");
    run(10, "215 200 208 412");
    check_stale("speed distance margin consumption average_speed driven");
    run(10, "374");
    check_stale("level energy_left other_range suggested_speed");
    run(10, "346");
    check_stale("range suggested_speed margin");
    run(10, "412"); /* Another id gives the speed. */
    check_stale("");
    finish();
    start("chademo");
    run(60, "");
    run(10, "374");
    assert_true(view->figures[FIGURE_TO_80].stale && view->figures[FIGURE_TO_FULL].stale);
    assert_false(view->figures[FIGURE_CHARGE_POWER].stale);
    finish();
}

TEST(the_car_is_heard_while_a_slow_dongle_listens_to_other_ids)
{
    start("town");
    run(5, "");
    run(6, "373");
    assert_near(view->age_s, 0, 0.1);
    run(6, "373");
    assert_near(view->age_s, 12, 0.1);
    finish();
}

static void check_cells_agree(void)
{
    assert_near(value_of(FIGURE_SPREAD),
                1000 * (value_of(FIGURE_HIGHEST_CELL) - value_of(FIGURE_LOWEST_CELL)), 0.1);
}

TEST(a_faulty_reading_is_no_extreme)
{
    start("parked,invalid=3C");
    run(10, "");
    assert_near(value_of(FIGURE_LOWEST_CELL), value_of(FIGURE_MEDIAN_CELL), 0.02);
    finish();
    start("parked,misread=1A:300");
    run(10, "");
    assert_string_equal(view->figures[FIGURE_HIGHEST_CELL].cell, "1A");
    view->health.misread[0] = true;
    run(1, "");
    assert_near(value_of(FIGURE_HIGHEST_CELL), value_of(FIGURE_MEDIAN_CELL), 0.02);
    check_cells_agree();
    finish();
}

TEST(the_spread_is_the_highest_cell_less_the_lowest)
{
    start("town,weak-cell");
    run(10, "");
    for (int i = 0; i < 60; i++) {
        run(1, i % 5 ? "6E1 6E2 6E3 6E4" : "");
        check_cells_agree();
    }
    finish();
}

TEST(a_pause_is_named_and_its_time_counts)
{
    start("slow-charge,soc=69");
    int seconds = 0;
    for (int idle_s = 0; idle_s < 120; seconds += 10) {
        assert_true(seconds < 3600);
        run(10, "");
        idle_s = value_of(FIGURE_CHARGE_POWER) < 0.1 ? idle_s + 10 : 0;
        assert_true(idle_s || strcmp(view->figures[FIGURE_CHARGE_POWER].label, "Power") == 0);
    }
    assert_string_equal(view->figures[FIGURE_CHARGE_POWER].label, "Paused");
    assert_near(value_of(FIGURE_CHARGE_TIME), seconds / 60.0, 0.5);
    finish();
}

TEST(a_charge_shows_no_level_that_it_has_not_reached)
{
    start("chademo,soc=79");
    for (int i = 0; i < 100 && !(pipeline.model->now.soc1 > 79); i++)
        run(1, "");
    assert_near(pipeline.model->now.soc1, 79.5, 0);
    assert_near(value_of(FIGURE_LEVEL), 79, 0);
    finish();
}

TEST(an_allowance_of_nothing_is_not_announced)
{
    start("parked");
    const size_t column = columns.computed + Q_LIMITED_RANGE;
    run(5, "");
    const double gauge_km = value_of(FIGURE_RANGE);
    text_format(view->health.limit, sizeof view->health.limit, "Range and speed allow for cell 7C");
    view->last.known_us[column] = view->source.now_us;
    for (int less_km = 0; less_km <= 1; less_km++) {
        view->last.values[column] = gauge_km - less_km;
        run(1, "");
        assert_int_equal(view->limited, less_km);
    }
    finish();
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_figure_is_stale_with_what_it_is_computed_from),
        cmocka_unit_test(the_car_is_heard_while_a_slow_dongle_listens_to_other_ids),
        cmocka_unit_test(a_faulty_reading_is_no_extreme),
        cmocka_unit_test(the_spread_is_the_highest_cell_less_the_lowest),
        cmocka_unit_test(a_pause_is_named_and_its_time_counts),
        cmocka_unit_test(a_charge_shows_no_level_that_it_has_not_reached),
        cmocka_unit_test(an_allowance_of_nothing_is_not_announced),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
