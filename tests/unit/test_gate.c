#include "support.h"

#include "mievlog/base/isotp.h"
#include "mievlog/bus/gate.h"

#include <string.h>

#define NOW_US SOME_DAY_US

/* The car has been awake for long, and broadcasts no cells: every request is wanted. */
static void open_awake(struct gate *gate, const struct table *table)
{
    gate_open(gate, table, SCOPE_LOGGING);
    for (int64_t us = NOW_US - MINUTE; us <= NOW_US; us += SECOND)
        gate_hear(gate, &(struct frame){.time.us = us, .id = 0x373});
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

static void open_parked(struct gate *gate, const struct table *table, enum scope scope)
{
    gate_open(gate, table, scope);
    gate_hear(gate, &(struct frame){.time.us = NOW_US, .id = 0x373});
    gate->parked_us = NOW_US;
}

/* Every service and second byte, in each length that a read has. The counts are by service. */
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
    /* The widest scope takes every id; the others only those above 700, for time's sake. */
    for (unsigned id = scope == SCOPE_CHECK_ALL ? 0 : 0x700; id < CAN_IDS; id++)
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
    assert_true(gate_pass_elm(&gate, "ATSH761\r", NOW_US) &&
                gate_pass_elm(&gate, "ATFCSH761\r", NOW_US));
    assert_int_equal(sweep_dongle(&gate), 3);
    assert_true(gate_pass_elm(&gate, "ATZ\r", NOW_US));
    assert_int_equal(sweep_dongle(&gate), 0);
    table_free(table);
}

TEST(a_gauge_gets_only_its_read_command)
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
        cmocka_unit_test(of_every_id_service_and_second_byte_only_the_commands_reads_pass),
        cmocka_unit_test(a_check_needs_the_car_awake_and_in_p_and_its_requests_whole),
        cmocka_unit_test(no_changed_byte_of_a_request_passes),
        cmocka_unit_test(a_sleeping_car_is_not_asked_nor_one_that_broadcasts_its_cells),
        cmocka_unit_test(flow_control_passes_once_and_only_after_a_request),
        cmocka_unit_test(a_dongle_gets_no_other_request_and_nothing_that_it_would_store),
        cmocka_unit_test(a_gauge_gets_only_its_read_command),
        cmocka_unit_test(emos_tool_gets_only_what_reads),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
