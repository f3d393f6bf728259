/* Every log format, through the decoder, the model, the alerts, the writers and the report. */
#include "fuzz.h"

#include "../usual.h"
#include "mievlog/output/obdzero.h"
#include "mievlog/output/pivot.h"
#include "mievlog/record/alerts.h"
#include "mievlog/report/report.h"

struct run {
    struct car_report *car;
    struct obdzero files;
    struct pivot pivot;
    struct alerts alerts;
};

static enum parse_status on_frame(void *context, const struct frame *frame)
{
    return pipeline_frame(&((struct run *)context)->car->pipeline, frame);
}

static enum parse_status on_row(void *context, const struct logged_row *row)
{
    return pivot_add(&((struct run *)context)->pivot, row);
}

static void write_frame(void *context, const struct frame *frame, size_t message_index)
{
    obdzero_write_frame(&((struct run *)context)->files, frame, message_index);
}

static void write_record(void *context, const struct record *record)
{
    struct run *run = context;
    obdzero_write_record(&run->files, record);
    alerts_update(&run->alerts, &run->car->pipeline);
}

static void write_the_rest(struct run *run, struct sink *out)
{
    struct report report = {.cars = must_alloc(1, sizeof(struct car_report *)), .car_count = 1};
    struct selection selection;
    struct error error;
    report.cars[0] = run->car;
    car_report_end_log(run->car);
    car_report_finish(run->car);
    report_write_text(out, &report);
    report_write_json(out, &report);
    report_write_html(out, &report);
    report_free(&report);
    columns_select(&run->pivot.columns, NULL, &selection, &error);
    struct rows rows = {.sink = out,
                        .columns = &run->pivot.columns,
                        .selection = &selection,
                        .separator = ',',
                        .decimal = '.'};
    pivot_write(&run->pivot, &rows, &error);
    rows_free(&rows);
    free(selection.indexes);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static struct table *table;
    static struct columns columns;
    struct sink out;
    struct error error;
    if (!table)
        columns_of_table(&columns, load_once(&table, "imiev"));
    struct run run = {.car = car_report_new(&(struct pipeline_options){.table = table,
                                                                       .columns = &columns,
                                                                       .model = usual_model,
                                                                       .interval_us = SECOND},
                                            2)};
    sink_open(&out, check_output, NULL);
    obdzero_open(&run.files, (struct sink *const[FILE_KINDS]){&out, &out, &out, &out, &out, &out},
                 table, &columns, ',', false);
    run.car->pipeline.output = (struct pipeline_output){&run, write_frame, write_record};
    struct reader *reader = reader_new(
        &(struct reader_options){.name = "fuzz"},
        &(struct reader_output){.context = &run, .on_frame = on_frame, .on_row = on_row});
    reader_feed(reader, (struct span){(const char *)data, size / 3});
    reader_feed(reader, (struct span){(const char *)data + size / 3, size - size / 3});
    reader_finish(reader, &error);
    reader_free(reader);
    write_the_rest(&run, &out);
    sink_flush(&out);
    sink_free(&out);
    obdzero_free(&run.files);
    pivot_free(&run.pivot);
    return 0;
}
