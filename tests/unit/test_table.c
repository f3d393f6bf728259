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

TEST(the_fast_decoder_agrees_with_the_general_one)
{
    struct table *table = load_builtin("imiev");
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
        cmocka_unit_test(the_fast_decoder_agrees_with_the_general_one),
        cmocka_unit_test(the_model_year_comes_from_the_vin),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
