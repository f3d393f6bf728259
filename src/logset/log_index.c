/* Reads the start of each log to find its time, VIN and odometer. The logs are then grouped by car
 * and put in time order, except where the odometer shows that the clock was wrong. */
#include "mievlog/logset/log_index.h"
#include "mievlog/app/parallel.h"

#include <stdlib.h>

/* The search for the VIN and the odometer ends this far into a log. Any logger has recorded the VIN
 * by then. */
#define INDEX_SPAN_US (2 * MINUTE)
/* Without a VIN, two logs are from different cars if the odometer has fallen by more than
 * SAME_CAR_KM, or has risen by more than that plus KM_PER_DAY for each day between them. */
#define SAME_CAR_KM 1000.0
#define KM_PER_DAY 150.0
/* A logger without a clock boots with the same saved time again and again, so its logs begin within
 * this time of each other. No car that stands loses STANDING_SOC points of charge that soon. */
#define SAME_BOOT_US (2 * MINUTE)
#define STANDING_SOC 3.0
/* The start of a log in which no time has been read. It sorts after every real time. */
#define NO_START (-NEVER)

struct indexing {
    const struct context *context;
    struct log_entry *entries;
};

struct log_scan {
    struct log_entry *entry;
    struct pipeline pipeline;
};

static void note_start(struct log_scan *log_scan)
{
    struct log_entry *entry = log_scan->entry;
    struct pipeline *pipeline = &log_scan->pipeline;
    const char *vin = car_text(&pipeline->car, pipeline->vin);
    if (pipeline->first_us != NEVER && entry->start.us == NO_START)
        entry->start = (struct stamp){pipeline->first_us, 0, pipeline->now.kind};
    if (vin && !entry->vin[0])
        span_copy(span_of(vin), entry->vin, sizeof entry->vin);
    entry->odometer_km = or_else(entry->odometer_km, pipeline->model->now.odometer_km);
    entry->soc = or_else(entry->soc, pipeline->model->now.soc1);
}

static void on_frame(void *context, const struct frame *frame, size_t message_index)
{
    (void)frame;
    (void)message_index;
    note_start(context);
}

static void on_tick(void *context, const struct model *model)
{
    (void)model;
    note_start(context);
}

static bool wants_more(void *owner, uint64_t done, uint64_t total)
{
    const struct log_scan *log_scan = owner;
    const struct log_entry *entry = log_scan->entry;
    const bool identified =
        (entry->vin[0] || entry->file->values_only) && known(entry->odometer_km);
    (void)done;
    (void)total;
    return entry->start.us == NO_START ||
           (!identified && log_scan->pipeline.now.us - entry->start.us < INDEX_SPAN_US);
}

/* A pipe cannot be read twice, so it is not read here, and keeps NO_START. */
static void index_one_log(void *context, size_t task)
{
    const struct indexing *indexing = context;
    struct log_scan log_scan = {.entry = &indexing->entries[task]};
    const struct log_file *file = log_scan.entry->file;
    struct reading_job job = {.context = indexing->context,
                              .pipeline = &log_scan.pipeline,
                              .range_use = RANGE_IGNORED,
                              .owner = &log_scan,
                              .on_progress = wants_more};
    pipeline_init(&log_scan.pipeline, &indexing->context->pipeline);
    log_scan.pipeline.output = (struct pipeline_output){.context = &log_scan, .on_frame = on_frame};
    log_scan.pipeline.model->observer = (struct model_observer){&log_scan, on_tick, NULL};
    log_scan.entry->is_log = !file->regular || read_log(&job, file) != READ_NO_LOG;
    pipeline_finish(&log_scan.pipeline);
    note_start(&log_scan);
    pipeline_free(&log_scan.pipeline);
    if (file->values_only) /* OBDZero has already turned their miles into km. */
        log_scan.entry->odometer_km /= odometer_scale(indexing->context, file);
}

/* Sorts by car and then by time. Of two logs that start together, one with frames comes before one
 * with values, and then the larger comes first, since it holds more. */
static int by_car_and_time(const void *left, const void *right)
{
    const struct log_entry *a = left;
    const struct log_entry *b = right;
    if (a->car != b->car)
        return a->car < b->car ? -1 : 1;
    /* Times without a date count from whenever the logger started, and say nothing of the order.
     * Such logs are sorted by odometer, before the dated ones. */
    const double a_km = a->start.kind == STAMP_DATED ? HUGE_VAL : or_else(a->odometer_km, -1);
    const double b_km = b->start.kind == STAMP_DATED ? HUGE_VAL : or_else(b->odometer_km, -1);
    if (a_km != b_km)
        return a_km < b_km ? -1 : 1;
    if (a->start.us != b->start.us)
        return a->start.us < b->start.us ? -1 : 1;
    if (a->file->values_only != b->file->values_only)
        return a->file->values_only ? 1 : -1;
    if (a->file->size != b->file->size)
        return a->file->size > b->file->size ? -1 : 1;
    return strcmp(a->file->path, b->file->path);
}

/* A log's last readings up to some time. */
struct look_ahead {
    struct pipeline pipeline;
    int64_t until_us;
    double first_km;
    struct mark last;
};

static void note_readings(void *context, const struct model *model)
{
    struct look_ahead *look = context;
    if (model->tick.time.us > look->until_us)
        return;
    look->last = model->tick;
    look->first_km = or_else(look->first_km, model->tick.odometer_km);
}

static bool has_not_left(const struct look_ahead *look)
{
    return !(look->last.odometer_km - look->first_km > ODOMETER_ROUNDING_KM);
}

static bool looks_further(void *owner, uint64_t done, uint64_t total)
{
    const struct look_ahead *look = owner;
    (void)done;
    (void)total;
    return look->pipeline.now.us <= look->until_us && has_not_left(look);
}

/* Whether `other` shows that `entry`, which begins at its odometer with less charge, cannot follow
 * it: by then the car has driven off, or it has only just had more charge. */
static bool rules_out(const struct context *context, const struct log_entry *other,
                      const struct log_entry *entry)
{
    struct look_ahead look = {.until_us = entry->start.us,
                              .first_km = UNKNOWN,
                              .last = {.time = other->start, .soc1 = other->soc}};
    pipeline_init(&look.pipeline, &context->pipeline);
    look.pipeline.model->observer = (struct model_observer){&look, note_readings, NULL};
    read_log(&(struct reading_job){.context = context,
                                   .pipeline = &look.pipeline,
                                   .range_use = RANGE_IGNORED,
                                   .owner = &look,
                                   .on_progress = looks_further},
             other->file);
    pipeline_free(&look.pipeline);
    return !has_not_left(&look) || (entry->start.us - look.last.time.us < SAME_BOOT_US &&
                                    look.last.soc1 - entry->soc > STANDING_SOC);
}

/* Whether `entry` was recorded before `other`, although it is dated no earlier. An odometer that is
 * far lower is taken for another car's, unless both logs begin at one saved time. At the same
 * odometer, a charge comes before the drive that uses it. */
static bool was_recorded_before(const struct context *context, const struct log_entry *entry,
                                const struct log_entry *other)
{
    const bool same_boot = llabs(entry->start.us - other->start.us) < SAME_BOOT_US;
    const double fall_km = other->odometer_km - entry->odometer_km;
    if (fabs(fall_km) <= ODOMETER_ROUNDING_KM)
        return other->soc - entry->soc > STANDING_SOC &&
               (same_boot || rules_out(context, other, entry));
    return fall_km > 0 && (same_boot || fall_km <= SAME_CAR_KM);
}

static bool may_be_reordered(const struct log_entry *entry, const struct log_entry *other)
{
    return other->start.kind == STAMP_DATED && entry->start.kind == STAMP_DATED &&
           entry->car == other->car &&
           (!entry->vin[0] || !other->vin[0] || strcmp(entry->vin, other->vin) == 0);
}

/* An insertion sort of logs that are in time order. Those without an odometer keep their places
 * among the others. */
static void order_by_odometer(const struct context *context, struct log_entry *entries,
                              size_t count)
{
    for (size_t i = 1; i < count; i++) {
        const struct log_entry entry = entries[i];
        size_t place = i;
        for (size_t at = i; at-- > 0 && known(entry.odometer_km);) {
            if (!may_be_reordered(&entry, &entries[at]))
                break;
            if (!known(entries[at].odometer_km))
                continue;
            if (!was_recorded_before(context, &entry, &entries[at]))
                break;
            entries[at].is_misdated = true;
            place = at;
        }
        memmove(entries + place + 1, entries + place, (i - place) * sizeof entry);
        entries[place] = entry;
    }
}

/* Sorts members as their archive stores them, since going back in a compressed tar means reading it
 * again from its start. */
static int as_stored(const void *left, const void *right)
{
    const struct log_file *a = ((const struct log_entry *)left)->file;
    const struct log_file *b = ((const struct log_entry *)right)->file;
    if (a->cached != b->cached)
        return (uintptr_t)a->cached < (uintptr_t)b->cached ? -1 : 1;
    for (size_t i = 0; i < NESTING_LIMIT; i++)
        if (a->place.numbers[i] != b->place.numbers[i])
            return a->place.numbers[i] < b->place.numbers[i] ? -1 : 1;
    return 0;
}

static int as_listed(const void *left, const void *right)
{
    return (int)(((const struct log_entry *)left)->file - ((const struct log_entry *)right)->file);
}

struct known_car {
    size_t number;
    const char *vin;
    double odometer_km;
    struct stamp logged; /* When it had that odometer. */
    int chemistry;
};

/* NOT_FOUND if no OBDZero.ini tells. */
static int chemistry_of(const struct log_entry *entry)
{
    const struct folder_settings *folder = entry->file->folder;
    return folder && folder->has_ini ? (int)folder->variant.pipeline.model.chemistry : NOT_FOUND;
}

/* A car whose cells were changed to another type counts as another car, since nothing that was
 * measured on the old pack holds for the new one. */
static bool is_same_car(const struct known_car *car, const struct log_entry *entry)
{
    const int chemistry = chemistry_of(entry);
    if (chemistry != NOT_FOUND && car->chemistry != NOT_FOUND && chemistry != car->chemistry)
        return false;
    if (car->vin[0] && entry->vin[0])
        return strcmp(car->vin, entry->vin) == 0;
    const bool dated = entry->start.kind == STAMP_DATED && car->logged.kind == STAMP_DATED;
    /* The simulator's odometer does not advance between runs. */
    const bool ages = dated && !vin_is_simulated(car->vin) && !vin_is_simulated(entry->vin);
    const double days = ages ? (double)(entry->start.us - car->logged.us) / (double)DAY : 0;
    const double km = entry->odometer_km - car->odometer_km;
    return !(km < -SAME_CAR_KM || km > SAME_CAR_KM + KM_PER_DAY * fabs(days));
}

/* The real cars come first, and otherwise they keep their order. */
static void rank_cars(const struct known_car *cars, size_t count, size_t *ranks)
{
    size_t rank = 0;
    for (size_t i = 0; i < count; i++)
        if (!vin_is_simulated(cars[i].vin))
            ranks[cars[i].number] = rank++;
    for (size_t i = 0; i < count; i++)
        if (vin_is_simulated(cars[i].vin))
            ranks[cars[i].number] = rank++;
}

/* Numbers the cars. Each log moves its car to the front of `cars`, so the real car that was logged
 * last ends up as number 0. */
static void group_by_car(struct log_entry *entries, size_t count)
{
    struct known_car *cars = must_alloc(count, sizeof *cars);
    size_t *ranks = must_alloc(count, sizeof *ranks);
    size_t car_count = 0;
    for (struct log_entry *entry = entries; entry < entries + count; entry++) {
        size_t at = 0;
        while (at < car_count && !is_same_car(&cars[at], entry))
            at++;
        if (at == car_count)
            cars[car_count++] = (struct known_car){at, "", UNKNOWN, entry->start, NOT_FOUND};
        const struct known_car car = {cars[at].number, entry->vin[0] ? entry->vin : cars[at].vin,
                                      or_else(entry->odometer_km, cars[at].odometer_km),
                                      known(entry->odometer_km) ? entry->start : cars[at].logged,
                                      chemistry_of(entry) == NOT_FOUND ? cars[at].chemistry
                                                                       : chemistry_of(entry)};
        memmove(cars + 1, cars, at * sizeof *cars);
        cars[0] = car;
        entry->car = car.number;
    }
    rank_cars(cars, car_count, ranks);
    for (size_t i = 0; i < count; i++)
        entries[i].car = ranks[entries[i].car];
    free(ranks);
    free(cars);
}

struct log_entry *index_logs(const struct context *context, const struct log_list *list,
                             size_t *count, struct remarks *remarks)
{
    struct log_entry *entries = must_alloc(list->count, sizeof *entries);
    for (size_t i = 0; i < list->count; i++)
        entries[i] = (struct log_entry){.file = &list->files[i],
                                        .start = {.us = NO_START, .kind = STAMP_NONE},
                                        .odometer_km = UNKNOWN,
                                        .soc = UNKNOWN};
    qsort(entries, list->count, sizeof *entries, as_stored);
    parallel_for(context->settings, list->count, index_one_log,
                 &(struct indexing){context, entries});
    qsort(entries, list->count, sizeof *entries, as_listed);
    *count = 0;
    for (size_t i = 0; i < list->count; i++) {
        if (entries[i].is_log)
            entries[(*count)++] = entries[i];
        else
            remarks_add(remarks, 1U << REMARK_PASSED_OVER, entries[i].file->path);
    }
    qsort(entries, *count, sizeof *entries, by_car_and_time);
    order_by_odometer(context, entries, *count);
    group_by_car(entries, *count);
    for (size_t i = 0; i < *count; i++)
        entries[i].is_misdated = false;
    qsort(entries, *count, sizeof *entries, by_car_and_time);
    order_by_odometer(context, entries, *count);
    return entries;
}
