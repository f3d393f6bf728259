/* The session's thread is held up, at each place in turn, while the car and the device go on. */
#include "rig.h"

/* Too short to be noticed, longer than most timeouts, and just short of a suspend. */
static const int64_t stalls_us[] = {120 * MILLISECOND, 2 * SECOND, 4800 * MILLISECOND};

/* A small table, because planning the filters for the whole car would take most of each run. */
#define SMALL_CAR                                                                                  \
    "awake; 373\nframe; 373; 8; 10; 1; 1\nframe; 6E1; 8; 40; 1; 3; pages b0 1..12\n"               \
    "frame; 412; 8; 100; 2; 5\nrequest; 2101; 761; 762; 1\nA; 2101; b3\n"

/* Beyond this many steps after a write, a monitor only repeats itself. */
enum { STEPS_AFTER_WRITE = 12 };

struct stall {
    int64_t from_us, us;
    uint64_t steps_left;
    int64_t ended_us; /* 0 until it has happened. */
};

static void stall_once(struct rig *rig)
{
    struct stall *stall = rig->context;
    if (rig_elapsed_us(rig) < stall->from_us || stall->steps_left-- != 0)
        return;
    rig_stall(rig, stall->us);
    stall->ended_us = rig_elapsed_us(rig);
}

static void stall_near_a_write(struct rig *rig)
{
    if (rig->steps - rig->written_steps <= STEPS_AFTER_WRITE)
        stall_once(rig);
}

static struct rig *stalling_rig(const struct table *table, const char *words, struct stall *stall)
{
    struct rig *rig = rig_new(table, words);
    rig->context = stall;
    rig->on_step = stall_once;
    return rig;
}

/* The stalled session reports and concludes just what the `calm` one does, and ends on time. */
static void expect_undisturbed(const struct rig *rig, const struct rig *calm)
{
    assert_string_equal(rig->notes, calm->notes);
    assert_int_equal(rig->connections, 1);
    assert_int_equal(rig->resets, calm->resets);
    assert_int_equal(rig->session.state, STATE_LIVE);
    assert_true(rig->session.dongle_info.bytes_per_s == 0);
    assert_true(SOME_DAY_US + rig_elapsed_us(rig) <= rig->end_us + 100 * MILLISECOND);
    assert_true(rig->session.frame_us > rig->end_us - SECOND);
    assert_int_equal(rig_audit(rig)->other_frames, 0);
}

/* Stalls at each step of the first `span_us` in turn: set-up, monitors, a request and the return to
 * monitoring. */
static void sweep(const struct table *table, const char *words, int64_t span_us)
{
    struct rig *calm = rig_new(table, words);
    assert_true(rig_run(calm, span_us));
    /* To save time, only the shortest and the longest stall are tried. */
    for (size_t i = 0; i < COUNT_OF(stalls_us); i += 2) {
        struct stall stall = {0};
        for (uint64_t step = 0; stall.ended_us - stall.us < span_us; step += COARSER) {
            stall = (struct stall){.us = stalls_us[i], .steps_left = step};
            struct rig *rig = stalling_rig(table, words, &stall);
            rig->on_step = stall_near_a_write;
            assert_true(rig_run(rig, span_us + stall.us + 2 * SECOND));
            assert_true(stall.ended_us > 0);
            expect_undisturbed(rig, calm);
            assert_true(rig->session.poller.answered > 0);
            assert_true(rig->stalls_reported <= (stall.us > SECOND));
            rig_free(rig);
        }
    }
    rig_free(calm);
}

TEST(a_stall_at_any_step_changes_no_diagnosis)
{
    struct table *table = table_of(SMALL_CAR);
    sweep(table, "parked,stn", 1200 * MILLISECOND);
    sweep(table, "parked,elm327", 1200 * MILLISECOND);
    table_free(table);
}

struct stalls {
    uint64_t seed;
    int64_t next_us;
    unsigned long_ones;
};

static void stall_often(struct rig *rig)
{
    struct stalls *stalls = rig->context;
    const int64_t now_us = SOME_DAY_US + rig_elapsed_us(rig);
    if (now_us < stalls->next_us || now_us > rig->end_us - 10 * SECOND ||
        random_below(&stalls->seed, 8))
        return;
    const int64_t us = stalls_us[random_below(&stalls->seed, COUNT_OF(stalls_us))];
    rig_stall(rig, us);
    stalls->long_ones += us > SECOND;
    stalls->next_us = now_us + us + (200 + random_below(&stalls->seed, 2000)) * MILLISECOND;
}

/* The longest of these stalls overflow a streaming dongle. */
TEST(many_stalls_cost_no_id_and_the_long_ones_are_reported)
{
    static const char *const cases[][2] = {
        {"imiev", "parked,stn"},          {"imiev", "parked,elm327"},
        {"imiev", "parked,stn,no-cells"}, {"imiev", "parked,elm327,double-prompt"},
        {"orion", "parked,elm327"},       {"emo", "emo"}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct table *table = load_builtin(cases[i][0]);
        struct rig *calm = rig_new(table, cases[i][1]);
        struct rig *rig = rig_new(table, cases[i][1]);
        struct stalls stalls = {.seed = i, .next_us = SOME_DAY_US + SECOND};
        rig->context = &stalls;
        rig->on_step = stall_often;
        assert_true(rig_run(calm, 20 * SECOND) && rig_run(rig, 5 * MINUTE));
        expect_undisturbed(rig, calm);
        assert_true(stalls.long_ones > 25);
        assert_int_equal(rig->stalls_reported, stalls.long_ones);
        rig_free(calm);
        rig_free(rig);
        table_free(table);
    }
}

static void stall_in_the_stream(struct rig *rig)
{
    if (strcmp(rig->written, "STM\r") == 0 || strcmp(rig->written, "ATMA\r") == 0)
        stall_once(rig);
}

/* The frames that waited show a car that is awake, but it no longer is. */
TEST(a_car_that_fell_asleep_during_a_stall_is_not_asked)
{
    struct table *table = table_of(SMALL_CAR);
    for (int64_t ms = 2000; ms < 3000; ms += 20) {
        struct stall stall = {.from_us = ms * MILLISECOND, .us = 4800 * MILLISECOND};
        struct rig *rig =
            stalling_rig(table, ms % 40 ? "stn,key-cycle@3" : "elm327,key-cycle@3", &stall);
        rig->on_step = stall_in_the_stream;
        assert_true(rig_run(rig, 12 * SECOND));
        assert_true(stall.ended_us > 0);
        assert_int_equal(rig_audit(rig)->frames_while_asleep, 0);
        rig_free(rig);
    }
    table_free(table);
}

/* The tool is silent for the 6 s that it gives the BMS, and then says so itself. */
TEST(a_stall_is_no_timeout_of_emos_tool)
{
    struct table *table = load_builtin("emo");
    for (uint64_t step = 0; step < 300; step++) {
        struct stall stall = {.us = 4800 * MILLISECOND, .steps_left = step};
        struct rig *rig = stalling_rig(table, "emo,emo-timeout", &stall);
        rig->session.options.read_settings = true;
        assert_true(rig_run(rig, 20 * SECOND));
        assert_string_equal(
            rig->notes,
            "connected to EMO's OBD tool; reading its lines\n"
            "time-out reported by the tool: AT+TIME\n"
            "reading the settings timed out: the BMS did not answer the tool within 6 s\n");
        rig_free(rig);
    }
    table_free(table);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_stall_at_any_step_changes_no_diagnosis),
        cmocka_unit_test(many_stalls_cost_no_id_and_the_long_ones_are_reported),
        cmocka_unit_test(a_car_that_fell_asleep_during_a_stall_is_not_asked),
        cmocka_unit_test(a_stall_is_no_timeout_of_emos_tool),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
