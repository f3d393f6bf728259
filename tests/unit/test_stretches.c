/* Any part of a healthy car's real log must give no finding, wherever in time that stretch starts
 * and ends. */
#include "support.h"

#include "../usual.h"
#include "mievlog/input/reader.h"
#include "mievlog/record/pipeline.h"

#include <stdlib.h>

struct recording {
    struct frame *frames;
    size_t count;
    bool without_cells;
};

static enum parse_status keep_frame(void *context, const struct frame *frame)
{
    struct recording *recording = context;
    if (recording->without_cells && frame->id >> 4 == 0x6E)
        return LINE_TAKEN;
    recording->frames = must_grow(recording->frames, recording->count, sizeof *frame);
    recording->frames[recording->count++] = *frame;
    return LINE_TAKEN;
}

static struct recording load(const char *name, bool without_cells)
{
    struct recording recording = {.without_cells = without_cells};
    struct error error;
    char *path = must_format("%s/%s", getenv("MIEVLOG_TEST_DATA"), name);
    struct reader *reader =
        reader_new(&(struct reader_options){.name = path},
                   &(struct reader_output){.context = &recording, .on_frame = keep_frame});
    struct source *source = source_open(path);
    assert_true(source && !source_is_archive(source));
    while (reader_step(reader, source)) {
    }
    assert_true(reader_conclude(reader, source, &error));
    source_close(source);
    reader_free(reader);
    free(path);
    return recording;
}

/* Returns how many of the stretches from this start could test resistance. */
static size_t try_from(const struct pipeline_options *options, const struct frame *first,
                       const struct frame *end, int64_t step_us)
{
    struct pipeline pipeline;
    int64_t due_us = first->time.us + step_us;
    size_t tested = 0;
    pipeline_init(&pipeline, options);
    for (const struct frame *frame = first; frame < end; frame++) {
        pipeline_frame(&pipeline, frame);
        if (frame->time.us < due_us && frame + 1 < end)
            continue;
        due_us += step_us;
        const struct history *history = &health_assess(pipeline.health)->history;
        for (size_t i = 0; i < history->finding_count; i++)
            print_error("%.0f s from %lld: subject %zu, kind %d, figure %.1f\n",
                        seconds_of(frame->time.us - first->time.us),
                        (long long)(first->time.us / SECOND), history->findings[i].subject,
                        history->findings[i].kind, history->findings[i].figure);
        assert_int_equal(history->finding_count, 0);
        tested += known(
            history->results[history->has_cells ? 0 : CHANNEL_LOWEST][WEAK_RESISTANCE].test.least);
    }
    pipeline_free(&pipeline);
    return tested;
}

static size_t sweep(const char *name, int64_t step_us, bool without_cells)
{
    /* MIEVLOG_FINER=10 makes the step a tenth, and so tries a hundred times as many stretches. */
    const char *finer = getenv("MIEVLOG_FINER");
    struct recording recording = load(name, without_cells);
    struct table *table = load_builtin("imiev");
    struct columns columns;
    int64_t due_us = NEVER;
    size_t tested = 0;
    step_us /= finer ? strtol(finer, NULL, 10) : 1;
    columns_of_table(&columns, table);
    const struct pipeline_options options = {.table = table,
                                             .columns = &columns,
                                             .model = usual_model,
                                             .follow_health = true,
                                             .judge_at_end = true};
    for (const struct frame *first = recording.frames; first < recording.frames + recording.count;
         first++) {
        if (first->time.us < due_us)
            continue;
        due_us = first->time.us + step_us;
        tested += try_from(&options, first, recording.frames + recording.count, step_us);
    }
    columns_free(&columns);
    table_free(table);
    free(recording.frames);
    return tested;
}

#define DRIVE "captures/drive-20km-80-cells.elm.log.gz"
#define CYCLES "obdzero-files/drive/PID_2017_04_15_19_21_38.txt.gz"

TEST(the_drive)
{
    assert_true(sweep(DRIVE, 20 * SECOND * COARSER, false) > 500 / (COARSER * COARSER));
}

TEST(the_drive_in_obdzeros_cycles)
{
    assert_true(sweep(CYCLES, 20 * SECOND * COARSER, false) > 500 / (COARSER * COARSER));
}

TEST(the_drive_by_its_highest_and_lowest_cell)
{
    assert_true(sweep(DRIVE, 40 * SECOND * COARSER, true) > 100 / (COARSER * COARSER));
    assert_true(sweep(CYCLES, 40 * SECOND * COARSER, true) > 100 / (COARSER * COARSER));
}

TEST(the_short_captures)
{
    assert_int_equal(sweep("captures/pull-away-80-cells.elm.log.gz", SECOND, false), 0);
    assert_int_equal(sweep("captures/parked-88-cells.candump.log.gz", 2 * SECOND, false), 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_drive),
        cmocka_unit_test(the_drive_in_obdzeros_cycles),
        cmocka_unit_test(the_drive_by_its_highest_and_lowest_cell),
        cmocka_unit_test(the_short_captures),
    };
    return getenv("MIEVLOG_TEST_DATA") ? cmocka_run_group_tests(tests, NULL, NULL) : SKIPPED;
}
