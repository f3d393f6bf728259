/* Sets the car's readings from the values in OBDZero's files, less those that are junk. */
#include "mievlog/record/logged_values.h"

#include "mievlog/record/junk_values.h"

#include <stdlib.h>

/* If the panel shows more than this, any other speed of 0 means "not heard". */
#define SURELY_MOVING_KMH 5.0

static const char *const speeds[] = {"Speed", "Speed1", "Speed2", "Speed3", "Speed4"};

static void forget(const struct logged_values *logged)
{
    for (size_t i = 0; i < logged->pipeline->options.table->signal_count; i++)
        logged->values[i] = UNKNOWN;
}

void logged_init(struct logged_values *logged, struct pipeline *pipeline)
{
    const struct table *table = pipeline->options.table;
    *logged =
        (struct logged_values){pipeline, must_alloc(table->signal_count, sizeof(double)),
                               must_alloc(table->signal_count, sizeof(const struct message *)),
                               junk_filter_new(&table->names, table->signal_count)};
    for (size_t m = table->message_count; m-- > 0;)
        for (size_t i = 0; i < table->messages[m].rule_count; i++)
            logged->carriers[table->messages[m].rules[i].signal] = &table->messages[m];
    forget(logged);
}

void logged_free(struct logged_values *logged)
{
    free(logged->values);
    free(logged->junk);
    free((void *)logged->carriers);
}

void logged_add(struct logged_values *logged, int signal, double value)
{
    logged->values[signal] = or_else(logged->values[signal], value);
}

static const struct rule *rule_of(const struct logged_values *logged, int signal)
{
    const struct message *message = signal == NOT_FOUND ? NULL : logged->carriers[signal];
    return message ? message_rule(message, signal) : NULL;
}

static void drop(void *context, size_t signal)
{
    const struct logged_values *logged = context;
    logged->values[signal] = UNKNOWN;
    logged->pipeline->car.readings[signal].until_us = NEVER;
}

static void drop_unheard_speeds(struct logged_values *logged)
{
    const struct table *table = logged->pipeline->options.table;
    const double *values = logged->values;
    const int shown = table_signal(table, "SpeedShown");
    for (size_t i = 0; i < COUNT_OF(speeds) && shown != NOT_FOUND; i++) {
        const int signal = table_signal(table, speeds[i]);
        if (signal != NOT_FOUND && values[signal] == 0 && values[shown] > SURELY_MOVING_KMH)
            drop(logged, (size_t)signal);
    }
}

/* Works the calibrated current out again from the raw one, so that the owner's --current-zero
 * applies. */
static void calibrate(const struct logged_values *logged)
{
    const struct rule *raw =
        rule_of(logged, table_signal(logged->pipeline->options.table, "BatteryA"));
    const struct rule *out = rule_of(logged, logged->pipeline->model->amps_signal);
    if (raw && out)
        logged->values[out->signal] = or_else(
            (logged->values[raw->signal] / raw->scale - raw->offset + out->offset) * out->scale,
            logged->values[out->signal]);
}

void logged_end_record(struct logged_values *logged, struct stamp time)
{
    struct pipeline *pipeline = logged->pipeline;
    struct car *car = &pipeline->car;
    car_catch_up(car);
    pipeline_move_to(pipeline, time);
    junk_filter_apply(logged->junk, logged->values, drop, logged);
    drop_unheard_speeds(logged);
    calibrate(logged);
    for (size_t i = 0; i < car->table->signal_count; i++)
        if (known(logged->values[i]) && logged->carriers[i] &&
            car->table->signals[i].kind == SIGNAL_NUMBER)
            car->readings[i] = (struct reading){logged->values[i], car->now_us,
                                                car->now_us + logged->carriers[i]->life_us};
    if (known(logged->values[pipeline->model->amps_signal]))
        pipeline_hear_current(pipeline);
    for (size_t slot = 0; pipeline->health && slot < CELL_SLOTS; slot++)
        if (pack_has_cell(&pipeline->pack, slot) &&
            known(logged->values[pipeline->pack.cell_signals[slot]]))
            health_hear_logged_cell(pipeline->health, slot, pipeline->now);
    forget(logged);
}
