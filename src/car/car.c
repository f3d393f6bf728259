/* Decodes messages into readings by the table's rules. Frames are the hot path: a frame whose rules
 * are all unsigned big-endian numbers is read as one 64-bit word, with a shift and a mask for each
 * value. Everything else is read byte by byte. */
#include "mievlog/car/car.h"

#include <endian.h>
#include <stdlib.h>

/* The supply voltage stays known for as long as any other value that has to be requested. */
#define SUPPLY_LIFE_US (5 * MINUTE)

void car_init(struct car *car, const struct table *table)
{
    *car = (struct car){
        .table = table,
        .readings = must_alloc(table->signal_count, sizeof *car->readings),
        .absent = must_alloc(table->signal_count, sizeof *car->absent),
        .reply_streams = must_alloc(table->reply_id_count, sizeof *car->reply_streams),
        .deferred = must_alloc(table->message_count, sizeof *car->deferred),
        .backlog = must_alloc(table->message_count, sizeof *car->backlog),
        .foreign = must_alloc(table->message_count, sizeof *car->foreign),
    };
    car_forget(car);
}

void car_free(struct car *car)
{
    free(car->readings);
    free(car->absent);
    free(car->reply_streams);
    free(car->deferred);
    free(car->backlog);
    free(car->foreign);
}

void car_forget(struct car *car)
{
    for (size_t i = 0; i < car->table->signal_count; i++)
        car->readings[i] = (struct reading){UNKNOWN, NEVER, NEVER};
    for (size_t i = 0; i < car->table->message_count; i++)
        car->deferred[i].time_us = NEVER;
    car->backlog_size = 0;
    memset(car->texts, 0, sizeof car->texts);
}

static double value_of_numbers(const struct rule *rule, const double *numbers)
{
    for (size_t i = 0; i < rule->condition_count; i++) {
        const struct condition *condition = &rule->conditions[i];
        const double raw = condition->field.bytes ? numbers[condition->field.at] : 0;
        if (!(raw >= (double)condition->low && raw <= (double)condition->high))
            return UNKNOWN;
    }
    return ((rule->field.bytes ? numbers[rule->field.at] : 0) + rule->offset) * rule->scale;
}

static inline double evaluate(const struct car *car, const struct rule *rule,
                              const struct packet *packet)
{
    if (rule->end > packet->end)
        return UNKNOWN;
    if (rule->upto_signal != NOT_FOUND &&
        car->table->signals[rule->signal].number > car_read(car, rule->upto_signal))
        return UNKNOWN;
    if (packet->numbers)
        return value_of_numbers(rule, packet->numbers);
    if (!conditions_hold(rule, packet->bytes))
        return UNKNOWN;
    return ((double)field_read(&rule->field, packet->bytes) + rule->offset) * rule->scale;
}

double rule_value(const struct car *car, const struct rule *rule, const struct packet *packet)
{
    return evaluate(car, rule, packet);
}

/* A text such as the VIN arrives in parts. `filled` has a bit for each character received, and the
 * signal becomes known when all are there. */
static void decode_text(struct car *car, const struct rule *rule, const struct packet *packet,
                        int64_t until_us)
{
    if (rule->end > packet->end || !conditions_hold(rule, packet->bytes))
        return;
    const char *part = (const char *)packet->bytes + rule->field.at;
    for (size_t i = 0; i < rule->field.bytes; i++)
        if (!is_letter(part[i]) && !is_digit(part[i]))
            return;
    const struct signal *signal = &car->table->signals[rule->signal];
    char *place = car->texts[signal->text_index].characters + (size_t)rule->offset;
    uint32_t *filled = &car->texts[signal->text_index].filled;
    const uint32_t bits = ((1U << rule->field.bytes) - 1) << (unsigned)rule->offset;
    struct reading *reading = &car->readings[rule->signal];
    /* Start again if the old parts have expired or this part has changed, so that parts of two
     * different texts are never joined. */
    if (car->now_us > reading->until_us ||
        ((*filled & bits) && memcmp(place, part, rule->field.bytes) != 0))
        *filled = 0;
    memcpy(place, part, rule->field.bytes);
    *filled |= bits;
    const bool complete = *filled == (1U << signal->text_length) - 1;
    *reading = (struct reading){complete ? 0 : UNKNOWN, car->now_us, until_us};
}

static void decode_packet(struct car *car, const struct message *message,
                          const struct packet *packet, int64_t now_us)
{
    const int64_t until_us = now_us + (message->is_event ? 0 : message->life_us);
    /* Rules for one signal are adjacent, and those after the first valid one are skipped. */
    size_t decoded_signal = SIGNAL_LIMIT;
    for (size_t i = 0; i < message->rule_count; i++) {
        const struct rule *rule = &message->rules[i];
        /* A fragment says nothing about the values that lie outside it. */
        const bool outside =
            packet->first && (rule->first < packet->first || rule->end > packet->end);
        if (rule->signal == decoded_signal || outside)
            continue;
        if (rule->is_text) {
            decode_text(car, rule, packet, until_us);
            continue;
        }
        const double value = evaluate(car, rule, packet);
        car->readings[rule->signal] = (struct reading){value, now_us, until_us};
        if (!isnan(value))
            decoded_signal = rule->signal;
    }
}

void car_decode(struct car *car, const struct message *message, const struct packet *packet)
{
    decode_packet(car, message, packet, car->now_us);
}

static inline bool word_meets(const struct condition *condition, uint64_t word)
{
    return (word & condition->word_mask) - condition->word_low <= condition->word_span;
}

/* An unused condition is all zeros, which every word meets, so it needs no test of the count. */
static inline bool word_is_valid(const struct rule *rule, uint64_t word)
{
    _Static_assert(CONDITION_LIMIT == 3, "each condition is tested");
    return word_meets(&rule->conditions[0], word) &&
           (rule->condition_count < 2 ||
            (word_meets(&rule->conditions[1], word) && word_meets(&rule->conditions[2], word)));
}

static inline double word_value(const struct rule *rule, uint64_t word)
{
    const uint32_t raw = (uint32_t)(word >> rule->field.word_shift) & rule->field.mask;
    return (raw + rule->offset) * rule->scale;
}

/* Makes the signals of one device, such as a module, absent while any of its frames is foreign.
 * Their readings are dropped, because its other frames may have passed for ours. */
static void hide_foreign_signals(struct car *car, uint16_t number)
{
    const struct table *table = car->table;
    bool foreign = false;
    for (size_t i = 0; i < table->message_count; i++)
        foreign |= car->foreign[i] && table->messages[i].series_number == number;
    for (size_t i = 0; i < table->signal_count; i++) {
        if (table->signals[i].series_number != number)
            continue;
        car->absent[i] = foreign;
        car->readings[i].value = UNKNOWN;
    }
}

static void check_layout(struct car *car, const struct message *message,
                         const uint8_t data[FRAME_BYTES])
{
    const struct foreign_layout *layout = foreign_layout_of(message, data);
    bool *foreign = &car->foreign[message - car->table->messages];
    if (*foreign == (layout != NULL))
        return;
    *foreign = layout != NULL;
    car->foreign_count = layout ? car->foreign_count + 1 : car->foreign_count - 1;
    if (layout && !car->foreign_text[0])
        describe_foreign(message, layout, car->foreign_text, sizeof car->foreign_text);
    hide_foreign_signals(car, message->series_number);
}

/* Not inlined, to keep its stack frame out of the hot path in car_decode_frame. */
__attribute__((noinline)) static void decode_irregular(struct car *car,
                                                       const struct message *message,
                                                       const uint8_t data[FRAME_BYTES],
                                                       int64_t time_us)
{
    if (message->foreign)
        check_layout(car, message, data);
    decode_packet(car, message, &(struct packet){.bytes = data, .end = message->length}, time_us);
}

void car_decode_frame(struct car *car, const struct message *message,
                      const uint8_t data[FRAME_BYTES], int64_t time_us)
{
    if (message->irregular) {
        decode_irregular(car, message, data, time_us);
        return;
    }
    uint64_t word;
    memcpy(&word, data, sizeof word);
    word = be64toh(word);
    struct reading *const readings = car->readings;
    const int64_t until_us = time_us + message->life_us;
    const struct rule *const first = message->rules;
    /* The rules are applied backwards, so that of several for one signal the first valid one is
     * written last. An invalid rule stores UNKNOWN only if nothing has been stored for its signal
     * yet. */
    size_t written = SIGNAL_LIMIT;
    for (const struct rule *rule = first + message->rule_count; rule != first;) {
        rule--;
        if (word_is_valid(rule, word))
            readings[rule->signal] = (struct reading){word_value(rule, word), time_us, until_us};
        else if (rule->signal != written)
            readings[rule->signal] = (struct reading){UNKNOWN, time_us, until_us};
        written = rule->signal;
    }
}

void car_catch_up(struct car *car)
{
    for (size_t i = 0; i < car->backlog_size; i++) {
        struct deferred *deferred = &car->deferred[car->backlog[i]];
        car_decode_frame(car, &car->table->messages[car->backlog[i]], deferred->data,
                         deferred->time_us);
        deferred->time_us = NEVER;
    }
    car->backlog_size = 0;
}

void car_set_supply(struct car *car, double volts)
{
    for (size_t i = 0; i < car->table->signal_count; i++) {
        const struct signal *signal = &car->table->signals[i];
        if (signal->kind == SIGNAL_SUPPLY)
            car->readings[i] = (struct reading){(volts + signal->offset) * signal->scale,
                                                car->now_us, car->now_us + SUPPLY_LIFE_US};
    }
}

double car_value(const struct car *car, int signal)
{
    if (signal == NOT_FOUND || !is_formula(&car->table->signals[signal]))
        return car_read(car, signal);
    const struct signal *formula = &car->table->signals[signal];
    const double a = car_read(car, formula->operands[0]);
    const double b = car_read(car, formula->operands[1]);
    return ((formula->kind == SIGNAL_PRODUCT ? a * b : a + b) + formula->offset) * formula->scale;
}

void car_values(const struct car *car, double *values)
{
    const struct signal *signal = car->table->signals;
    const struct reading *readings = car->readings;
    const bool *absent = car->absent;
    const size_t count = car->table->signal_count;
    const int64_t now_us = car->now_us;
#pragma GCC unroll 4
    for (size_t i = 0; i < count; i++) {
        if (now_us <= readings[i].until_us && !absent[i])
            values[i] = readings[i].value;
        else
            values[i] = is_formula(&signal[i]) ? car_value(car, (int)i) : UNKNOWN;
    }
}

int64_t car_heard_us(const struct car *car, int signal)
{
    if (signal == NOT_FOUND)
        return NEVER;
    const struct signal *formula = &car->table->signals[signal];
    return car->readings[is_formula(formula) ? formula->operands[0] : signal].time_us;
}

const char *car_text(const struct car *car, int signal)
{
    if (!known(car_read(car, signal)) || car->table->signals[signal].kind != SIGNAL_TEXT)
        return NULL;
    return car->texts[car->table->signals[signal].text_index].characters;
}
