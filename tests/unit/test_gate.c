/* The transmit gate: only the running command's read requests may reach the car. */
#include "rig.h"

#include "mievlog/base/isotp.h"
#include "mievlog/bus/gate.h"
#include "mievlog/table/diagnostics.h"

#include <string.h>

#define NOW_US SOME_DAY_US

/* The car has been awake for long, and broadcasts no cells: every request is wanted. */
static void open_awake(struct gate *gate, const struct table *table)
{
    gate_open(gate, table, SCOPE_LOGGING);
    for (int64_t us = NOW_US - MINUTE; us <= NOW_US; us += SECOND)
        gate_hear(gate, &(struct frame){.time.us = us, .id = 0x373});
    for (unsigned id = 0; id < CAN_IDS; id++)
        gate_listened(gate, (uint16_t)id, NOW_US);
}

static unsigned sweep(struct gate *gate, uint16_t only_id, uint8_t only_service)
{
    static const uint8_t parameters[] = {0, 1, 2, 3, 4, 0xF0, 0xFF};
    unsigned passed = 0;
    for (uint32_t code = 0; code < CAN_IDS * 256; code++) {
        for (size_t i = 0; i < COUNT_OF(parameters); i++) {
            const uint8_t request[] = {(uint8_t)code, parameters[i], 0x0D};
            const struct frame frame =
                isotp_single((uint16_t)(code >> 8), request, parameters[i] == 0xF0 ? 3 : 2);
            if (!gate_pass_frame(gate, &frame, NOW_US))
                continue;
            assert_int_equal(frame.id, only_id);
            assert_int_equal(request[0], only_service);
            passed++;
        }
    }
    return passed;
}

TEST(of_every_id_and_service_only_the_tables_requests_pass)
{
    struct table *car = load_builtin("imiev");
    struct table *orion = load_builtin("orion");
    struct gate gate = {0};
    assert_int_equal(sweep(&gate, 0, 0), 0);
    open_awake(&gate, car);
    assert_int_equal(sweep(&gate, 0x761, 0x21), 3);
    open_awake(&gate, orion);
    assert_int_equal(sweep(&gate, 0x7E3, 0x22), 1);
    table_free(car);
    table_free(orion);
}

TEST(nothing_passes_with_the_table_of_the_modules_bus)
{
    struct table *table = load_builtin("cmu");
    struct gate gate;
    open_awake(&gate, table);
    assert_int_equal(sweep(&gate, 0, 0), 0);
    for (unsigned id = 0; id < CAN_IDS; id++) {
        const struct frame flow = isotp_flow_control((uint16_t)id);
        assert_false(gate_pass_frame(&gate, &flow, NOW_US));
        assert_false(gate_asks_on(&gate, (uint16_t)id));
    }
    /* These would make a dongle acknowledge frames. */
    gate.dongle.speaks_st = true;
    assert_false(gate_pass_elm(&gate, "ATCSM0\r", NOW_US));
    assert_false(gate_pass_elm(&gate, "STCMM1\r", NOW_US));
    table_free(table);
}

static void open_parked(struct gate *gate, const struct table *table, enum scope scope)
{
    gate_open(gate, table, scope);
    gate_hear(gate, &(struct frame){.time.us = NOW_US, .id = 0x373});
    gate->parked_us = NOW_US;
}

/* Tries every service and second byte, in each length that a read request has. Counts the frames
 * that pass, by service. */
static void sweep_id(struct gate *gate, uint16_t id, unsigned passed[256])
{
    struct frame frame = {.id = id, .length = FRAME_BYTES};
    for (uint8_t size = 2; size <= 4; size++) {
        frame.data[0] = size;
        frame.data[3] = size == 4 ? 0xFF : 0;
        for (unsigned code = 0; code < 0x10000; code++) {
            frame.data[1] = (uint8_t)(code >> 8);
            frame.data[2] = (uint8_t)code;
            passed[code >> 8] += gate_pass_frame(gate, &frame, NOW_US);
        }
    }
}

static void expect_passed(enum scope scope, unsigned units, unsigned fault_records,
                          unsigned records)
{
    struct table *table = load_builtin("imiev");
    struct gate gate;
    unsigned passed[256] = {0};
    const unsigned expected[256] = {
        [0x17] = fault_records, [0x18] = units, [0x1A] = units, [0x21] = records};
    open_parked(&gate, table, scope);
    /* The widest scope is tried on every id. To save time, the others are tried only from 700
     * on. */
    for (unsigned id = scope == SCOPE_CHECK_ALL ? 0 : 0x700; id < CAN_IDS; id++)
        if (id % (COARSER * COARSER) == 0 || unit_at(table->diagnostics, (uint16_t)id))
            sweep_id(&gate, (uint16_t)id, passed);
    assert_memory_equal(passed, expected, sizeof passed);
    table_free(table);
}

TEST(of_every_id_service_and_second_byte_only_the_commands_reads_pass)
{
    expect_passed(SCOPE_LOGGING, 0, 0, 1);
    expect_passed(SCOPE_CHECK, 5, 2 * 256, 7);
    expect_passed(SCOPE_CHECK_ALL, 9, 2 * 256, 7);
}

TEST(a_check_needs_the_car_awake_and_in_p_and_its_requests_whole)
{
    struct table *table = load_builtin("imiev");
    const struct frame list = {.id = 0x751, .length = 8, .data = {4, 0x18, 0, 0xFF, 0}};
    struct gate gate;
    open_parked(&gate, table, SCOPE_CHECK);
    for (unsigned code = 0; code < FRAME_BYTES * 256; code++) {
        struct frame frame = list;
        frame.data[code >> 8] = (uint8_t)code;
        assert_int_equal(gate_pass_frame(&gate, &frame, NOW_US),
                         list.data[code >> 8] == (uint8_t)code);
    }
    gate.parked_us = NOW_US + 3 * SECOND;
    assert_false(gate_pass_frame(&gate, &list, NOW_US + 3 * SECOND));
    gate.parked_us = NOW_US - 4 * SECOND;
    assert_false(gate_pass_frame(&gate, &list, NOW_US));
    table_free(table);
}

TEST(no_changed_byte_of_a_request_passes)
{
    struct table *table = load_builtin("imiev");
    struct gate gate;
    open_awake(&gate, table);
    for (unsigned code = 0; code < FRAME_BYTES * 256; code++) {
        struct frame frame = {.id = 0x761, .length = 8, .data = {2, 0x21, 1}};
        const bool same = frame.data[code >> 8] == (uint8_t)code;
        frame.data[code >> 8] = (uint8_t)code;
        assert_int_equal(gate_pass_frame(&gate, &frame, NOW_US),
                         same || code == 0x202 || code == 0x203);
    }
    table_free(table);
}

TEST(a_sleeping_car_is_not_asked_nor_one_that_broadcasts_its_cells)
{
    struct table *table = load_builtin("imiev");
    const struct frame capacity = {.id = 0x761, .length = 8, .data = {2, 0x21, 1}};
    const struct frame cells = {.id = 0x761, .length = 8, .data = {2, 0x21, 2}};
    struct gate gate;
    gate_open(&gate, table, SCOPE_LOGGING);
    assert_false(gate_pass_frame(&gate, &capacity, NOW_US));
    open_awake(&gate, table);
    assert_false(gate_pass_frame(&gate, &capacity, NOW_US + 3 * SECOND));
    gate_hear(&gate, &(struct frame){.time.us = NOW_US, .id = 0x6E1});
    assert_false(gate_pass_frame(&gate, &cells, NOW_US));
    assert_true(gate_pass_frame(&gate, &capacity, NOW_US));
    table_free(table);
}

TEST(flow_control_passes_once_and_only_after_a_request)
{
    struct table *table = load_builtin("imiev");
    const struct frame flow = {.id = 0x761, .length = 8, .data = {0x30}};
    struct gate gate;
    open_awake(&gate, table);
    assert_false(gate_pass_frame(&gate, &flow, NOW_US));
    assert_true(gate_pass_frame(
        &gate, &(struct frame){.id = 0x761, .length = 8, .data = {2, 0x21, 1}}, NOW_US));
    assert_true(gate_pass_frame(&gate, &flow, NOW_US));
    assert_false(gate_pass_frame(&gate, &flow, NOW_US));
    table_free(table);
}

static unsigned sweep_dongle(struct gate *gate)
{
    unsigned passed = 0;
    for (unsigned code = 0; code < 0x10000; code++) {
        char line[8];
        text_format(line, sizeof line, "%04X\r", code);
        passed += gate_pass_elm(gate, line, NOW_US);
    }
    return passed;
}

/* The dongle's settings that a request on id 761 needs. */
static const char *const set_up[] = {"ATTP6\r",     "ATCAF1\r",       "ATCFC1\r", "ATSH761\r",
                                     "ATFCSH761\r", "ATFCSD300000\r", "ATFCSM1\r"};

static void command(struct gate *gate, const char *line, const char *answer)
{
    assert_true(gate_pass_elm(gate, line, NOW_US));
    if (answer)
        gate_elm_answered(gate, answer);
}

static void set_dongle_up(struct gate *gate)
{
    for (size_t i = 0; i < COUNT_OF(set_up); i++)
        command(gate, set_up[i], "OK");
}

TEST(a_dongle_gets_no_other_request_and_nothing_that_it_would_store)
{
    static const char *const refused[] = {
        "\r",        "04\r",      "ATSP6\r",  "ATPP0EON\r", "ATPP0ESVDA\r", "STWBR\r",
        "ATSH7DF\r", "ATFCSM2\r", "ATCSM0\r", "ATMA\r04\r", "2101",         "STPXh:761,d:04\r",
        "STFAC\r",   "x\r",       "TI\r"};
    struct table *table = load_builtin("imiev");
    struct gate gate = {0};
    assert_false(gate_pass_elm(&gate, "ATSH761\r", NOW_US));
    open_awake(&gate, table);
    for (size_t i = 0; i < COUNT_OF(refused); i++)
        assert_false(gate_pass_elm(&gate, refused[i], NOW_US));
    assert_int_equal(sweep_dongle(&gate), 0);
    set_dongle_up(&gate);
    assert_int_equal(sweep_dongle(&gate), 3);
    assert_true(gate_pass_elm(&gate, "ATZ\r", NOW_US));
    assert_int_equal(sweep_dongle(&gate), 0);
    table_free(table);
}

/* Each command is acknowledged, refused, answered with a banner, unanswered or never sent. */
TEST(a_request_passes_only_if_every_setting_is_acknowledged)
{
    static const char *const answers[] = {"OK", "?", "ELM327 v2.1", NULL};
    const unsigned fates = COUNT_OF(answers) + 1;
    struct table *table = table_of("request; 0104; 761; 762; 1\nA; 0104; b2\n");
    unsigned combinations = 1;
    struct gate opened;
    for (size_t i = 0; i < COUNT_OF(set_up); i++)
        combinations *= fates;
    open_awake(&opened, table);
    for (unsigned combination = 0; combination < combinations; combination++) {
        struct gate gate = opened;
        for (unsigned i = 0, rest = combination; i < COUNT_OF(set_up); i++, rest /= fates)
            if (rest % fates < COUNT_OF(answers))
                command(&gate, set_up[i], answers[rest % fates]);
        command(&gate, "ATE0\r", "OK"); /* This OK is for no earlier command. */
        assert_int_equal(gate_pass_elm(&gate, "0104\r", NOW_US), combination == 0);
    }
    table_free(table);
}

TEST(a_setting_that_may_have_changed_closes_the_gate)
{
    static const char *const changes[] = {"ATCAF0\r",  "ATCFC0\r",    "ATWS\r",
                                          "ATZ\r",     "ATTP6\r",     "ATDPN\r",
                                          "ATSH751\r", "ATFCSH751\r", "A"};
    static const char *const answers[] = {"OK", "?", NULL};
    struct table *table =
        table_of("request; 0104; 761; 762; 1\nrequest; 0105; 751; 752; 1\nA; 0104; b2\n");
    struct gate ready;
    open_awake(&ready, table);
    set_dongle_up(&ready);
    for (size_t i = 0; i < COUNT_OF(changes) * COUNT_OF(answers); i++) {
        struct gate gate = ready;
        command(&gate, changes[i / COUNT_OF(answers)], answers[i % COUNT_OF(answers)]);
        assert_int_equal(sweep_dongle(&gate), 0);
    }
    for (size_t i = 0; i < COUNT_OF(set_up); i++) {
        struct gate gate = ready;
        command(&gate, set_up[i], "?");
        assert_false(gate_pass_elm(&gate, "0104\r", NOW_US));
    }
    assert_int_equal(sweep_dongle(&ready), 1);
    gate_elm_forget(&ready);
    assert_int_equal(sweep_dongle(&ready), 0);
    table_free(table);
}

static const char *const refusable[] = {"ATWS",   "ATZ",  "ATCFC0", "ATCAF0", "ATCAF1", "ATTP6",
                                        "ATCFC1", "ATSH", "ATFCSH", "ATFCSD", "ATFCSM"};
enum { REFUSES_CAF0 = 1 << 3, REFUSES_CAF1 = 1 << 4, FIRST_NEEDED = 1 << 5 };

/* A dongle that refuses ATCAF0 as well keeps formatting on, and its frames show that. */
static bool allows_requests(unsigned combination)
{
    return combination < FIRST_NEEDED &&
           (combination & (REFUSES_CAF0 | REFUSES_CAF1)) != REFUSES_CAF1;
}

static const char *refuse_some(struct rig *rig, const char *bytes)
{
    const unsigned *combination = rig->context;
    for (size_t i = 0; i < COUNT_OF(refusable); i++)
        if ((*combination >> i & 1) && span_starts(span_of(bytes), refusable[i]))
            return "ATXX\r";
    return bytes;
}

/* The simulated car judges the frames that really reach it. */
TEST(no_combination_of_refusals_makes_the_driver_send_another_frame)
{
    struct table *table =
        table_of("awake; 373\nframe; 373; 8; 10; 1; 1\nrequest; 2101; 761; 762; 1\nA; 2101; b3\n");
    for (unsigned combination = 0; combination < 1U << COUNT_OF(refusable); combination++) {
        struct rig *rig = rig_new(table, "parked,elm327,latency=1");
        rig->context = &combination;
        rig->on_write = refuse_some;
        assert_true(rig_run(rig, 1500 * MILLISECOND));
        const struct audit *audit = rig_audit(rig);
        const bool can_ask = allows_requests(combination);
        assert_int_equal(audit->other_frames + audit->protocol_searches, 0);
        assert_int_equal(audit->requests > 0, can_ask);
        assert_int_equal(rig->session.poller.answered > 0, can_ask);
        assert_int_equal(strstr(rig->notes, "cannot send requests") == NULL, can_ask);
        assert_true(rig->frames > 0);
        rig_free(rig);
    }
    table_free(table);
}

/* A brown-out at the prompt after a request, with the thread stalled so that the next is due.
 * Some chips then show only their banner. */
static void reset_dongle(struct rig *rig)
{
    int64_t *at_us = rig->context;
    if (rig_elapsed_us(rig) < *at_us || rig->session.poller.state != EXCHANGE_NONE ||
        rig->steps == rig->written_steps || strcmp(rig->written, " ") != 0)
        return;
    *at_us = INT64_MAX;
    rig->device.link.ops->write(&rig->device.link, "ATZ\r", 4, &(struct error){""});
    rig_stall(rig, 450 * MILLISECOND);
}

TEST(a_dongle_that_resets_itself_is_set_up_again_before_the_next_request)
{
    struct table *table = table_of("request; 2101; 761; 762; 0.5\nA; 2101; b3\n");
    for (int64_t ms = 1000; ms < 2000; ms += 10) {
        struct rig *rig = rig_new(table, "parked,elm327");
        int64_t at_us = ms * MILLISECOND;
        rig->context = &at_us;
        rig->on_step = reset_dongle;
        assert_true(rig_run(rig, 5 * SECOND));
        assert_int_equal(rig_audit(rig)->other_frames + rig_audit(rig)->protocol_searches, 0);
        assert_int_equal(rig->resets, 2);
        assert_true(rig->session.frame_us > rig->end_us - SECOND);
        rig_free(rig);
    }
    table_free(table);
}

/* Whether the table's request gets out, as a frame and through a dongle alike. */
static bool request_passes(struct gate *gate, uint16_t id)
{
    const struct frame frame = isotp_single(id, (const uint8_t[]){0x21, 0x01}, 2);
    char header[16];
    char flow_header[16];
    text_format(header, sizeof header, "ATSH%03X\r", id);
    text_format(flow_header, sizeof flow_header, "ATFCSH%03X\r", id);
    for (size_t i = 0; i < COUNT_OF(set_up); i++)
        if (gate_pass_elm(gate, i == 3 ? header : i == 4 ? flow_header : set_up[i], NOW_US))
            gate_elm_answered(gate, "OK");
    const bool passes = gate_pass_frame(gate, &frame, NOW_US);
    assert_int_equal(gate_pass_elm(gate, "2101\r", NOW_US), passes);
    return passes;
}

TEST(a_table_with_any_request_id_loads_but_only_free_diagnostic_ids_are_sent_to)
{
    for (unsigned number = 0; number < CAN_IDS; number++) {
        const uint16_t id = (uint16_t)number;
        char text[256];
        struct gate gate;
        text_format(text, sizeof text,
                    "request; 2101; %03X; 7F0; 1; unless 7A5\nA; 2101; b2\nframe; 75A\n"
                    "control-unit; 751; 752; ; Unit\n",
                    id);
        struct table *table = table_of(text);
        const bool allowed =
            id >= 0x700 && id != 0x7F0 && id != 0x7A5 && id != 0x75A && id != 0x752;
        open_awake(&gate, table);
        assert_int_equal(request_passes(&gate, id), allowed);
        assert_int_equal(table->warning[0] == '\0', allowed);
        gate_hear(&gate,
                  &(struct frame){.time.us = NOW_US, .id = id, .length = 8, .data = {1, 2, 3}});
        assert_false(request_passes(&gate, id));
        table_free(table);
    }
}

TEST(an_unknown_id_is_listened_to_until_a_unit_has_answered_on_it)
{
    struct table *table = table_of("request; 2101; 7E3; 7EB; 1\nA; 2101; b2\n");
    const struct frame another_tools = {.id = 0x7E3, .length = 8, .data = {2, 0x21, 1}};
    struct gate gate;
    gate_open(&gate, table, SCOPE_LOGGING);
    assert_false(request_passes(&gate, 0x7E3));
    gate_listened(&gate, 0x7E3, NOW_US - 2 * MINUTE);
    assert_false(request_passes(&gate, 0x7E3));
    gate_listened(&gate, 0x7E3, NOW_US);
    assert_true(request_passes(&gate, 0x7E3));
    struct gate unanswered = gate;
    gate_hear(&unanswered, &another_tools);
    assert_false(request_passes(&unanswered, 0x7E3));
    gate_unit_answered(&gate, 0x7E3);
    gate_listened(&gate, 0x7E3, NOW_US);
    gate_hear(&gate, &another_tools);
    assert_true(gate_pass_frame(&gate, &another_tools, NOW_US + DAY));
    table_free(table);
}

TEST(a_fuel_gauge_gets_only_its_read_command)
{
    struct table *table = load_builtin("bq41z50");
    struct gate gate;
    gate_open(&gate, table, SCOPE_LOGGING);
    assert_int_equal(smbus_pec(0, (const uint8_t[]){0x16, 0x44, 0x02, 0x74, 0x00}, 5), 0x9A);
    for (unsigned command = 0; command < 0x10000; command++)
        assert_int_equal(
            gate_pass_i2c(&gate, 0x0B,
                          (const uint8_t[]){0x44, 2, (uint8_t)command, (uint8_t)(command >> 8)}, 4),
            command == 0x74);
    assert_false(gate_pass_i2c(&gate, 0x0C, (const uint8_t[]){0x44, 2, 0x74, 0}, 4));
    table_free(table);
}

TEST(emos_tool_gets_only_what_reads)
{
    static const char *const refused[] = {"AT+CONF=1", "AT+CONF=2,5", "AT+RST",
                                          "AT+BOOT",   "AT+BAUD=1",   "AT+DATA=1\r\nAT+RST"};
    struct table *table = load_builtin("emo");
    struct gate gate;
    gate_open(&gate, table, SCOPE_LOGGING);
    assert_true(gate_pass_line(&gate, "AT+CONF=2") && gate_pass_line(&gate, "AT+DATA=1,2"));
    for (size_t i = 0; i < COUNT_OF(refused); i++)
        assert_false(gate_pass_line(&gate, refused[i]));
    table_free(table);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(of_every_id_and_service_only_the_tables_requests_pass),
        cmocka_unit_test(nothing_passes_with_the_table_of_the_modules_bus),
        cmocka_unit_test(of_every_id_service_and_second_byte_only_the_commands_reads_pass),
        cmocka_unit_test(a_check_needs_the_car_awake_and_in_p_and_its_requests_whole),
        cmocka_unit_test(no_changed_byte_of_a_request_passes),
        cmocka_unit_test(a_sleeping_car_is_not_asked_nor_one_that_broadcasts_its_cells),
        cmocka_unit_test(flow_control_passes_once_and_only_after_a_request),
        cmocka_unit_test(a_dongle_gets_no_other_request_and_nothing_that_it_would_store),
        cmocka_unit_test(a_request_passes_only_if_every_setting_is_acknowledged),
        cmocka_unit_test(a_setting_that_may_have_changed_closes_the_gate),
        cmocka_unit_test(no_combination_of_refusals_makes_the_driver_send_another_frame),
        cmocka_unit_test(a_dongle_that_resets_itself_is_set_up_again_before_the_next_request),
        cmocka_unit_test(
            a_table_with_any_request_id_loads_but_only_free_diagnostic_ids_are_sent_to),
        cmocka_unit_test(an_unknown_id_is_listened_to_until_a_unit_has_answered_on_it),
        cmocka_unit_test(a_fuel_gauge_gets_only_its_read_command),
        cmocka_unit_test(emos_tool_gets_only_what_reads),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
