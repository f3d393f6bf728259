#include "support.h"

#include "mievlog/car/pack.h"

#include <string.h>

TEST(mistakes_are_named_with_file_and_line)
{
    static const char *const cases[][2] = {
        {"A; 101; b0", "unknown source '101'"},
        {"A; 100; b8", "beyond the 8 bytes"},
        {"A; 100; x1", "bad position"},
        {"A; 100; b0&5", "bad mask"},
        {"A; 100; b0; x", "bad offset"},
        {"A; 100; b0; 0; 0", "bad scale"},
        {"A; 100; b0; 0; 1; 9..1", "bad condition"},
        {"A; 100; b0; 0; 1; ; V; 9", "bad decimals"},
        {"=A; 100; b0", "bad name"},
        {"A{1..999}; 100; b0", "bad braces"},
        {"A; 100", "too few columns"},
        {"frame; 100; 8; 10; 1; 5; parts 2", "declared twice"},
        {"frame; 800", "bad CAN id"},
        {"frame; 700+10*17", "bad CAN id"},
        {"frame; 200+10", "a series like"},
        {"A{1..2}; 100+10; b0", "unknown id 110"},
        {"foreign; 100; b0=1; it", "a series of ids"},
        {"foreign; 100+1*2; b0=1; it", "unknown id 101"},
        {"foreign; 100+1*2; w7=1; it", "beyond the 8 bytes"},
        {"foreign; 100+1*2; b0; it", "bad condition"},
        {"foreign; 100+1*2; b0=1", "expected 'foreign"},
        {"A; 100; b0; $zero", "$zero"},
        {"request; 1400; 761; 762; 1", "service 14 is refused"},
        {"request; 2E0100; 761; 762; 1", "service 2E is refused"},
        {"block; 0041; 0B; 44; 2", "refused"},
        {"include; nothing", "not a built-in table"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        char text[128];
        struct error error;
        text_format(text, sizeof text, "frame; 100\n\n%s\n", cases[i][0]);
        assert_null(table_from_text("my.table", span_of(text), &error));
        assert_memory_equal(error.text, "my.table:3: ", 12);
        assert_non_null(strstr(error.text, cases[i][1]));
    }
}

TEST(every_notation_reads_the_bits_that_it_names)
{
    static const char text[] =
        "frame; 100\n"
        "Byte; 100; b1\nWord; 100; w0; -1; 1/2\nLong; 100; b0..b3\nLittle; 100; b1..b0\n"
        "Bits; 100; b2&0x70\nSigned; 100; signed b7\nInvalid; 100; b0; 0; 1; b1=0\n"
        "First; 100; none; 5; 1; b0=0\nFirst; 100; none; 6; 1; b0=0x12\nFirst; 100; none; 7\n"
        "Row{1..2}; 100; b4+1\nProduct; calc; Row1*Row2\n";
    static const double expected[] = {
        0x34, (0x1234 - 1) / 2.0, 0x12345678, 0x3412, 5, -2, NAN, 6, 3, 4, 12};
    struct error error;
    struct table *table = table_from_text("t", span_of(text), &error);
    struct car car;
    assert_non_null(table);
    car_init(&car, table);
    car_decode_frame(&car, table_frame(table, 0x100),
                     (const uint8_t[]){0x12, 0x34, 0x56, 0x78, 3, 4, 0, 0xFE}, 0);
    assert_int_equal(table->signal_count, COUNT_OF(expected));
    for (size_t i = 0; i < COUNT_OF(expected); i++)
        assert_true(known(expected[i]) ? car_value(&car, (int)i) == expected[i]
                                       : !known(car_value(&car, (int)i)));
    car.now_us = MINUTE + 1;
    assert_false(known(car_value(&car, 0)));
    car_free(&car);
    table_free(table);
}

TEST(a_series_steps_through_ids_and_a_spreadsheets_id_is_none)
{
    static const char text[] = "frame; 100+10*3\nframe; 6.00E+01\nframe; 5E+02\n"
                               "A{2 4}; 100+10; b0\nB; 6.00E+01; b0\nC; 5E+02; b0\n";
    struct error error;
    struct table *table = table_from_text("t", span_of(text), &error);
    assert_non_null(table);
    assert_int_equal(table->message_count, 5);
    assert_int_equal(table_frame(table, 0x100)->rules[0].signal, table_signal(table, "A2"));
    assert_int_equal(table_frame(table, 0x110)->rule_count, 0);
    assert_int_equal(table_frame(table, 0x120)->rules[0].signal, table_signal(table, "A4"));
    assert_int_equal(table_frame(table, 0x6E1)->rules[0].signal, table_signal(table, "B"));
    assert_int_equal(table_frame(table, 0x5E2)->rules[0].signal, table_signal(table, "C"));
    table_free(table);
}

static void compare_decoders(struct table *table)
{
    struct car fast;
    struct car general;
    uint64_t seed = 3;
    car_init(&fast, table);
    car_init(&general, table);
    for (int round = 0; round < 20000; round++) {
        const struct message *message =
            &table->messages[random_below(&seed, (uint32_t)table->message_count)];
        static const uint8_t telling[] = {0, 1, 12, 14, 16, 254, 255};
        uint8_t data[FRAME_BYTES];
        for (size_t i = 0; i < FRAME_BYTES; i++)
            data[i] = round % 2 ? (uint8_t)random_below(&seed, 256)
                                : telling[random_below(&seed, COUNT_OF(telling))];
        if (message->kind == MESSAGE_REPLY || !message->rule_count)
            continue;
        car_decode_frame(&fast, message, data, 0);
        car_decode(&general, message, &(struct packet){.bytes = data, .end = message->length});
        for (size_t i = 0; i < message->rule_count; i++) {
            const double value = car_value(&general, message->rules[i].signal);
            assert_near(or_else(car_value(&fast, message->rules[i].signal), -1e9),
                        or_else(value, -1e9), 0);
        }
    }
    car_free(&fast);
    car_free(&general);
    table_free(table);
}

TEST(the_fast_decoder_agrees_with_the_general_one)
{
    static const char odd_ranges[] = "frame; 123; 8\n"
                                     "Below; 123; b0; 0; 1; -9..-1\n"
                                     "Across; 123; b1&0x3C; 0; 1; -9..3\n"
                                     "Beyond; 123; b2; 0; 1; 14..999\n"
                                     "Above; 123; b3; 0; 1; 256..999\n"
                                     "Top; 123; b0..b3; 0; 1; 1..4294967295\n"
                                     "Three; 123; w4; 0; 1; b0=0..16 b7&1=0 w5=1..65534\n";
    struct error error;
    compare_decoders(load_builtin("imiev"));
    compare_decoders(table_from_text("odd", span_of(odd_ranges), &error));
}

static void hear_reply(struct car *car, uint8_t record, size_t size, size_t at, uint8_t byte)
{
    uint8_t reply[128] = {0x61, record};
    memset(reply + 2, 70, sizeof reply - 2);
    reply[at] = byte;
    for (size_t sent = 0, sequence = 0; sent < size; sequence++) {
        struct frame frame = {.id = 0x762, .length = FRAME_BYTES, .data = {0x10, (uint8_t)size}};
        const size_t header = sent ? 1 : 2;
        frame.data[0] = (uint8_t)(sent ? 0x20 | (sequence & 15) : 0x10);
        memcpy(frame.data + header, reply + sent, FRAME_BYTES - header);
        sent += FRAME_BYTES - header;
        car_reply_frame(car, &frame);
    }
}

TEST(a_reply_is_laid_out_by_its_length)
{
    static const size_t cases[][2] = {{68, 35}, {74, 38}};
    struct table *table = load_builtin("imiev");
    struct car car;
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        car_init(&car, table);
        car_decode_frame(&car, table_frame(table, 0x374),
                         (const uint8_t[]){0, 0, 0, 0, 71, 70, 90, 0}, 0);
        hear_reply(&car, 3, 60, 35, 71);
        assert_false(known(car_read(&car, table_signal(table, "Sensor1_1"))));
        hear_reply(&car, 3, cases[i][0], cases[i][1], 71);
        assert_near(car_read(&car, table_signal(table, "Sensor7_1")), 21, 0);
        assert_near(car_read(&car, table_signal(table, "Sensor7_4")), 20, 0);
        car_free(&car);
    }
    table_free(table);
}

TEST(the_module_is_the_low_nibble)
{
    struct table *table = load_builtin("imiev");
    const size_t none = message_index_of(table, &(struct frame){.id = 0x6E1});
    for (unsigned byte = 0; byte <= UINT8_MAX; byte++)
        assert_int_equal(
            message_index_of(table, &(struct frame){.id = 0x6E1, .data = {(uint8_t)byte}}),
            none + (byte % 16 <= 12 ? byte % 16 : 0));
    table_free(table);
}

TEST(an_owners_signal_keeps_a_name_that_we_have_taken_since)
{
    struct error error;
    struct table *table =
        table_from_text("t", span_of("include; imiev\nInverterV; 288; b7\n"), &error);
    struct car car;
    assert_non_null(table);
    car_init(&car, table);
    car_decode_frame(&car, table_frame(table, 0x288), (const uint8_t[]){0, 0, 0, 0, 1, 72, 0, 9},
                     0);
    assert_near(car_read(&car, table_signal(table, "InverterV")), 9, 0);
    assert_null(table_from_text("t", span_of("include; imiev\nSoC1; 288; b7\n"), &error));
    car_free(&car);
    table_free(table);
}

TEST(the_model_year_comes_from_the_vin)
{
    assert_near(vin_model_year("JMBLDHA3WB0000001"), 2011, 0);
    assert_near(vin_model_year("VF31NZKYZH0000001"), 2017, 0);
    assert_false(known(vin_model_year("VF31")));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(mistakes_are_named_with_file_and_line),
        cmocka_unit_test(every_notation_reads_the_bits_that_it_names),
        cmocka_unit_test(a_series_steps_through_ids_and_a_spreadsheets_id_is_none),
        cmocka_unit_test(the_fast_decoder_agrees_with_the_general_one),
        cmocka_unit_test(a_reply_is_laid_out_by_its_length),
        cmocka_unit_test(the_module_is_the_low_nibble),
        cmocka_unit_test(an_owners_signal_keeps_a_name_that_we_have_taken_since),
        cmocka_unit_test(the_model_year_comes_from_the_vin),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
