/* Cuts the stream of readings into outings, runs the tests on each, and adds the evidence to the
 * history. It also follows the battery unit's replies, which give the numbers of the highest and
 * the lowest cell. */
#include "mievlog/health/health.h"

#include <stdlib.h>

#include "accumulator.h"

#define PERIODIC_EVERY_US (2 * SECOND)
/* A reply counts as a vote for the lowest or highest cell only if that is this far from the mean.
 * Among closer cells, which one it names is chance. */
#define VOTE_V 0.02
/* If frame 373 has that cell this much further from the mean than twice what the reply says, a
 * bridge on the bus rewrites the frame. No change of load between the two explains so much in a
 * sound pack. */
#define REWRITTEN_V 0.08
/* How often the present outing is checked for new evidence. */
#define REVIEW_EVERY_US (30 * SECOND)
/* The limiting cell's charge is taken from the bands within this many Ah of the present. */
#define RECENT_AH 4.0
/* The fit is repeated after this many bands, about 10 km, since one band adds little. */
enum { BANDS_A_FIT = 4 };
enum { CELL_NUMBERS = 145, LEAST_VOTES = 2 };

/* How much evidence an outing has. The fit costs a few ms, and a hundred times that on a Pi Zero,
 * so it is repeated only when this changes. */
struct evidence_size {
    unsigned bands, faulty_readings, cap_results;
    int rest_steps; /* While the car stands, each fourfold number of readings counts. */
    unsigned has_resistance;
};

struct health {
    const struct model *model;
    uint8_t *slot_of_signal; /* The slot plus one; 0 for signals that are not cells. */
    /* Each pair is for the highest and the lowest cell: number, volts in 373, volts in the
     * reply. */
    int number_signals[2], volts_signals[2], reply_signals[2], reply_pack_signal;
    char log[LOG_NAME_SIZE];
    struct history history;
    struct usage usage;
    struct assessment assessment;
    bool keeps_assessing;
    struct evidence_size assessed; /* What the present outing had when it was last assessed. */
    int64_t reviewed_us;

    struct outing {
        bool open;
        struct origin origin;
        int64_t last_us, periodic_us;
        enum episode_kind episode;
        double car_ah, bmu_ah; /* As last known. */
        unsigned variants[PACK_VARIANTS];
        unsigned votes[2][CELL_NUMBERS];
    } outing;
    struct accumulator acc;
    int64_t measured_until_us; /* Measurements up to this time are already in the history. */
};

struct health *health_new(const struct model *model, bool keep_assessing)
{
    const struct table *table = model->car->table;
    struct health *health = must_alloc(1, sizeof *health);
    health->model = model;
    health->measured_until_us = NEVER;
    health->slot_of_signal = must_alloc(table->signal_count, 1);
    for (size_t slot = 0; slot < CELL_SLOTS; slot++)
        if (model->pack->cell_signals[slot] != NOT_FOUND)
            health->slot_of_signal[model->pack->cell_signals[slot]] = (uint8_t)(slot + 1);
    health->number_signals[0] = table_signal(table, "BMUHighestCell");
    health->number_signals[1] = table_signal(table, "BMULowestCell");
    health->volts_signals[0] = model->pack->highest;
    health->volts_signals[1] = model->pack->lowest;
    health->reply_signals[0] = table_signal(table, "BMUHighestV");
    health->reply_signals[1] = table_signal(table, "BMULowestV");
    health->reply_pack_signal = table_signal(table, "BMUBatteryV");
    accumulator_init(&health->acc, model);
    history_init(&health->history, &model->settings);
    usage_init(&health->usage);
    health->keeps_assessing = keep_assessing;
    health_assess(health);
    return health;
}

void health_free(struct health *health)
{
    if (!health)
        return;
    history_free(&health->history);
    history_free(&health->assessment.history);
    usage_free(&health->usage);
    accumulator_free(&health->acc);
    free(health->slot_of_signal);
    free(health);
}

void health_name_log(struct health *health, const char *name)
{
    text_sanitize(span_of(name), health->log, sizeof health->log);
}

bool health_reads(const struct health *health, int signal)
{
    return health->slot_of_signal[signal] || signal == health->number_signals[1];
}

/* The index from 1 up that has more than half of the votes, and at least `least`; or 0. */
static unsigned majority(const unsigned *votes, unsigned count, unsigned least)
{
    unsigned total = 0;
    unsigned best = 0;
    for (unsigned i = 1; i < count; i++) {
        total += votes[i];
        best = votes[i] > votes[best] || !best ? i : best;
    }
    return votes[best] >= least && 2 * votes[best] > total ? best : 0;
}

/* Free the result's evidence. */
static struct analysis begin_analysis(const struct health *health)
{
    const struct accumulator *acc = &health->acc;
    const struct outing *outing = &health->outing;
    struct evidence *evidence = must_alloc(1, sizeof *evidence);
    evidence->origin = outing->origin;
    evidence->had_load = acc->driven_s + acc->charged_s >= LEAST_DRIVE_S;
    evidence->variant = (enum pack_variant)majority(outing->variants, PACK_VARIANTS, 1);
    if (!evidence->variant && health->model->car->now_us - outing->last_us < PERIODIC_EVERY_US)
        evidence->variant = find_pack_variant(health->model);
    const struct pack *pack = health->model->pack;
    evidence->cells = cells_of_variant(pack, evidence->variant);
    evidence->car_ah = or_else(outing->car_ah, outing->bmu_ah);
    evidence->zero_amps = model_offset_amps(health->model);
    readout_init(&evidence->readout);
    for (size_t i = 0; i < COUNT_OF(evidence->numbers); i++)
        evidence->numbers[i] = majority(outing->votes[i], CELL_NUMBERS, LEAST_VOTES);
    for (size_t slot = 0; slot < CELL_SLOTS; slot++) {
        evidence->has_cells |= acc->cell_stats[slot].heard > 0 && evidence->cells == pack->cells;
        evidence->readout.last_v[slot] = acc->cell_stats[slot].volts;
    }
    for (size_t subject = 0; subject < SUBJECTS; subject++)
        for (size_t kind = 0; kind < FINDING_KINDS; kind++)
            evidence->tests[subject][kind] = untested;
    return (struct analysis){.acc = acc, .evidence = evidence};
}

static struct cap_result if_new(const struct health *health, const struct cap_result *cap)
{
    return cap->serial && cap->time.us > health->measured_until_us ? *cap : (struct cap_result){0};
}

static void judge_outing(const struct health *health, struct history *history)
{
    const struct capacity *capacity = &health->model->capacity;
    struct analysis analysis = begin_analysis(health);
    struct evidence *evidence = analysis.evidence;
    if (has_our_modules(evidence->variant)) {
        judge_readings(&analysis);
        measure_resistance(&analysis);
        judge_sensors(&analysis);
        measure_offsets(&analysis);
    }
    if (is_original(evidence->variant)) {
        evidence->cap1 = if_new(health, &capacity->cap1);
        evidence->cap2 = if_new(health, &capacity->cap2);
    }
    history_add(history, evidence);
    free(analysis.evidence);
}

static void end_outing(struct health *health)
{
    if (health->outing.open)
        judge_outing(health, &health->history);
    health->outing.open = false;
    health->measured_until_us = health->model->step.time.us;
}

/* The model's count of Ah at which the worst cell will be at 10 %. Each of the last few bands gives
 * that from the median cell's voltage. The car's SoC cannot, because it may not follow this cell.
 * Until the pack is measured, the same voltage shows whether the car's figure already allows for
 * the cell. */
static double find_empty_ah(const struct health *health)
{
    const struct pack_capacity *pack = &health->assessment.summary.pack;
    const struct band_table *table = &health->assessment.history.bands;
    const struct totals *totals = &health->model->totals;
    if (!pack->limit && pack->gauge != GAUGE_TOO_HIGH)
        return UNKNOWN;
    const double loss = pack->limit ? pack->limit->loss : 1 - pack->worst_share;
    double sum_ah = 0;
    double count = 0;
    for (const struct band *band = table->bands; band < table->bands + table->count; band++) {
        if (band->origin.outing != health->outing.origin.outing || band->gap_s != totals->gap_s ||
            fabs(band->count_ah - totals->ah) > RECENT_AH)
            continue;
        const double drawn_since_ah = totals->ah - band->count_ah;
        const double by_car_ah =
            ratio(100 * (inputs_used_ah(&health->model->now) - drawn_since_ah), 100 - band->soc);
        const double cell_ah =
            (1 - loss) * or_else(pack->typical_ah.value,
                                 fmax(pack->car_ah, clamp(by_car_ah, 0, pack->typical_ah.high)));
        const double soc = own_soc(band->soc, loss, pack->limit ? pack->limit->low : 0);
        sum_ah += band->count_ah + cell_ah * (soc - TURTLE_SOC) / 100;
        count++;
    }
    return ratio(sum_ah, count);
}

/* Renews the part of the assessment that needs no fit. */
static void sum_up(struct health *health)
{
    struct assessment *assessment = &health->assessment;
    assessment->time_us = health->model->car->now_us;
    assessment->pack = *health->model->pack;
    assessment->unit_doubts = health->model->units.doubts;
    summarise(&assessment->summary, &assessment->history, &health->usage);
}

const struct assessment *health_assess(struct health *health)
{
    struct assessment *assessment = &health->assessment;
    history_copy(&assessment->history, &health->history);
    if (health->outing.open)
        judge_outing(health, &assessment->history);
    history_conclude(&assessment->history);
    sum_up(health);
    assessment->empty_ah = find_empty_ah(health);
    assessment->gap_s = health->model->totals.gap_s;
    return assessment;
}

const struct assessment *health_assessment(const struct health *health)
{
    return &health->assessment;
}

void health_finish(struct health *health)
{
    end_outing(health);
    health_assess(health);
}

/* Starts a new outing after a long gap, when time runs back, when the bands are full, and between a
 * drive and a charge. Balancing runs during a charge, so the cells' offsets differ between those
 * two. */
__attribute__((noinline)) static void move_on(struct health *health, struct stamp time)
{
    struct outing *outing = &health->outing;
    const enum episode_kind episode = health->model->journey.present.kind;
    const bool kind_changed = episode != EPISODE_NONE && outing->episode != EPISODE_NONE &&
                              (episode == EPISODE_TRIP) != (outing->episode == EPISODE_TRIP);
    const bool went_back = time.us < outing->last_us;
    const bool full = health->acc.band_count == MOST_BANDS;
    if (outing->open &&
        (kind_changed || went_back || full || time.us - outing->last_us > OUTING_GAP_US)) {
        end_outing(health);
        health->assessed = (struct evidence_size){0};
        health->measured_until_us = went_back ? NEVER : health->measured_until_us;
    }
    if (!outing->open) {
        *outing = (struct outing){.open = true,
                                  .origin = {.time = time, .outing = outing->origin.outing + 1},
                                  .periodic_us = time.us,
                                  .car_ah = UNKNOWN,
                                  .bmu_ah = UNKNOWN};
        memcpy(outing->origin.log, health->log, sizeof health->log);
        accumulator_begin_outing(&health->acc);
    }
    outing->last_us = time.us;
    /* Until its first step after a gap, the model still has the episode from before it. */
    if (episode != EPISODE_NONE && health->model->step.time.us >= outing->origin.time.us)
        outing->episode = episode;
}

/* Many frames can share a time, and then only the bands can have filled up between them. */
static inline void move_to(struct health *health, struct stamp time)
{
    if (time.us != health->outing.last_us || !health->outing.open ||
        health->acc.band_count == MOST_BANDS)
        move_on(health, time);
}

static inline bool periodic_tasks_due(const struct health *health)
{
    return health->outing.last_us - health->outing.periodic_us >= PERIODIC_EVERY_US;
}

static unsigned count_faulty_readings(const struct health *health)
{
    struct analysis analysis = begin_analysis(health);
    unsigned count = 0;
    judge_readings(&analysis);
    judge_sensors(&analysis);
    for (size_t subject = 0; subject < SUBJECTS; subject++)
        for (size_t kind = 0; kind < FINDING_KINDS; kind++)
            count += analysis.evidence->tests[subject][kind].found;
    free(analysis.evidence);
    return count;
}

static struct evidence_size size_of_evidence(const struct health *health)
{
    const struct accumulator *acc = &health->acc;
    const struct capacity *capacity = &health->model->capacity;
    const struct band_sums *rest = acc->open_bands[LOAD_REST];
    return (struct evidence_size){
        .bands = (unsigned)(acc->band_count + BANDS_A_FIT - 1) / BANDS_A_FIT,
        .faulty_readings = count_faulty_readings(health),
        .cap_results =
            capacity->cap1.serial + cap_is_proper(&capacity->cap1) + capacity->cap2.serial,
        .rest_steps = rest ? ilogb(rest->count) / 2 : 0,
        .has_resistance = slopes_suffice(acc->slopes),
    };
}

/* The summary is renewed even without new evidence, since it follows the consumption. */
static void review(struct health *health)
{
    const struct evidence_size evidence_size = size_of_evidence(health);
    if (memcmp(&evidence_size, &health->assessed, sizeof evidence_size) != 0)
        health_assess(health);
    else
        sum_up(health);
    health->assessed = evidence_size;
    health->reviewed_us = health->outing.last_us;
}

static void run_periodic_tasks(struct health *health)
{
    struct outing *outing = &health->outing;
    outing->periodic_us = outing->last_us;
    outing->variants[find_pack_variant(health->model)]++;
    accumulator_add_sensors(&health->acc);
    const int64_t waited_us = llabs(outing->last_us - health->reviewed_us);
    if (health->keeps_assessing &&
        (waited_us >= REVIEW_EVERY_US || 2 * waited_us >= outing->last_us - outing->origin.time.us))
        review(health);
}

void health_hear_current(struct health *health, struct stamp time)
{
    move_to(health, time);
    accumulator_add_current(&health->acc);
    if (periodic_tasks_due(health))
        run_periodic_tasks(health);
}

void health_tick(struct health *health)
{
    const struct inputs *now = &health->model->now;
    health->outing.car_ah = or_else(now->capacity_ah, health->outing.car_ah);
    health->outing.bmu_ah = or_else(now->bmu_capacity_ah, health->outing.bmu_ah);
    accumulator_add_tick(&health->acc);
    usage_follow(&health->usage, health->model);
}

static void hear_reply(struct health *health)
{
    const struct car *car = health->model->car;
    const double reply_mean_v =
        ratio(car_read(car, health->reply_pack_signal), health->model->pack->cells);
    for (size_t i = 0; i < COUNT_OF(health->number_signals); i++) {
        const double number = car_read(car, health->number_signals[i]);
        const double broadcast_v = car_read(car, health->volts_signals[i]) - health->acc.now.mean_v;
        if (fabs(broadcast_v) > VOTE_V && number >= 1 && number < CELL_NUMBERS)
            health->outing.votes[i][(size_t)number]++;
        const double replied_v = car_read(car, health->reply_signals[i]) - reply_mean_v;
        if (known(broadcast_v + replied_v))
            health->acc.rewritten[i ? CHANNEL_LOWEST : CHANNEL_HIGHEST] +=
                fabs(broadcast_v) > REWRITTEN_V + 2 * fabs(replied_v) ? 1 : -1;
    }
}

void health_hear(struct health *health, const struct message *message, struct stamp time)
{
    const struct car *car = health->model->car;
    move_to(health, time);
    for (size_t i = 0; i < message->rule_count; i++) {
        const uint16_t signal = message->rules[i].signal;
        if (health->slot_of_signal[signal] && !car->absent[signal])
            accumulator_add_cell(&health->acc, health->slot_of_signal[signal] - 1U);
        else if (signal == health->number_signals[1] && car->reply_size &&
                 (!i || message->rules[i - 1].signal != signal))
            hear_reply(health);
    }
    if (periodic_tasks_due(health))
        run_periodic_tasks(health);
}

void health_hear_logged_cell(struct health *health, size_t slot, struct stamp time)
{
    move_to(health, time);
    health->acc.from_values = true;
    accumulator_add_cell(&health->acc, slot);
}
