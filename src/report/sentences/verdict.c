/* Writes the verdict, which opens the report and fills the dashboard's Health page: the headline,
 * the worst concerns with what to do, and what was tested. */
#include "../internal.h"

#include "mievlog/report/fault_text.h"

#include <stdlib.h>

/* The report's verdict has at most this many words, and so shows fewer concerns if it must. */
enum { MOST_WORDS = 200, MOST_CONCERNS = 3 };
/* A test that is older than this is given with its date. */
#define RECENT_TEST_US (30 * DAY)

/* What the owner should know, the most urgent first. */
struct concerns {
    struct sentences sentences;
    size_t repairs_at; /* How many come before the advice on repairs. */
    size_t remarks_at; /* Those from here on have no table or list of their own. */
    bool of_cells;     /* There is a finding that is not a sensor's. */
};

static bool share_sentence(const struct finding *a, const struct finding *b)
{
    return a->kind == b->kind && is_sensor(a->subject) == is_sensor(b->subject) &&
           !module_of(a->subject) == !module_of(b->subject);
}

static void add_findings(struct concerns *concerns, const struct battery *battery)
{
    size_t count;
    struct group *groups = group_findings(battery, &count);
    concerns->repairs_at = concerns->sentences.count;
    for (size_t first = 0, end = 0; first < count; first = end) {
        const struct finding *finding = groups[first].first;
        char text[SENTENCE_SIZE];
        while (end < count && share_sentence(finding, groups[end].first))
            end++;
        state_groups(battery, groups + first, end - first, text, sizeof text);
        append_advice(finding, text, sizeof text);
        add_sentence(&concerns->sentences, "%s", text);
        concerns->repairs_at += finding_traits[finding->kind].costs_charge;
        concerns->of_cells |= !is_sensor(finding->subject);
    }
    free(groups);
}

/* An event that can stop the car though its pack is sound comes before the findings. The others
 * come after, since a finding may explain them. */
static void add_events(struct sentences *sentences, const struct battery *battery, bool stops_car)
{
    for (enum event_kind kind = 0; kind < EVENT_KINDS; kind++) {
        char text[SENTENCE_SIZE];
        sum_up_events(battery, kind, text, sizeof text);
        if (text[0] && (kind == EVENT_LOW_12V) == stops_car)
            add_sentence(sentences, "%s", text);
    }
}

static void add_fault_codes(struct sentences *sentences, const struct unit_answers *answers)
{
    const struct check_result result = {.answers = answers};
    const struct control_unit *unit;
    const struct unit_answer *list;
    struct stamp newest = {.us = NEVER};
    char text[SENTENCE_SIZE] = "";
    for (size_t at = 0; next_unit(&result, &at, &unit, &list);)
        newest = list->unit && list->time.us > newest.us ? list->time : newest;
    describe_check(&result, text, sizeof text);
    if (newest.us != NEVER)
        add_sentence(sentences, "Fault codes on %s: %s", date_label(newest).text, text);
}

static struct concerns concerns_of(const struct battery *battery)
{
    struct concerns concerns = {0};
    struct sentences *sentences = &concerns.sentences;
    add_events(sentences, battery, true);
    add_findings(&concerns, battery);
    add_events(sentences, battery, false);
    concerns.remarks_at = sentences->count;
    if (battery->answers.table)
        add_fault_codes(sentences, &battery->answers);
    if (battery->history->high_cells)
        add_sentence(
            sentences,
            "The pack is out of balance: %u cells are over 50 mV above the rest near full.",
            battery->history->high_cells);
    for (unsigned doubt = 1; doubt <= battery->unit_doubts; doubt <<= 1)
        if (battery->unit_doubts & doubt)
            add_sentence(sentences, "%s", unit_doubt_text((enum unit_doubt)doubt));
    return concerns;
}

static void append_repair(const struct battery *battery, const struct repair *repair, char *to,
                          size_t size)
{
    const size_t *cells = battery->summary->worst_first;
    unsigned found = 0;
    for (size_t i = 0; i < repair->count; i++)
        found |= history_kinds(battery->history, cells[i]) & ~(1U << FINDING_RESISTANCE);
    const char *verb = found == 1U << FINDING_LOW ? "Balancing" : "Repairing";
    text_append(to, size, "%s%s cell%s ", to[0] ? " " : "",
                found == 1U << FINDING_CAPACITY ? "Replacing" : verb, plural(repair->count));
    append_names(to, size, cells, repair->count);
    text_append(to, size, " would gain %s.", bounds_label(repair->gain_km, battery->miles).text);
}

/* Names the smallest repair that is worth doing and the one that gains most, or says why there is
 * none. */
static void add_repairs(struct sentences *verdict, const struct battery *battery, bool is_quiet,
                        bool briefly)
{
    const struct summary *summary = battery->summary;
    const bool worn =
        summary->worst != NOT_FOUND &&
        history_kinds(battery->history, (size_t)summary->worst) & 1U << FINDING_CAPACITY;
    char text[SENTENCE_SIZE] = "";
    if (summary->repair_count)
        append_repair(battery, summary->repairs, text, sizeof text);
    if (summary->repair_count > 1 && !briefly)
        append_repair(battery, &summary->repairs[summary->repair_count - 1], text, sizeof text);
    if (summary->repair_count)
        add_sentence(verdict, "%s", text);
    else if (worn && summary->gains_known)
        add_sentence(verdict, "No replacement is advised: it would gain under %s.",
                     distance_label(LEAST_GAIN_KM, 0, battery->miles).text);
    else if (worn)
        add_sentence(verdict, "Log a drive to learn what a replacement would gain.");
    else if (is_quiet && summary->cells_fully_judged && summary->pack.percent < GOOD_PERCENT)
        add_sentence(
            verdict,
            "As far as these logs show, no cell stands out, so no single repair would help.");
}

static void append_least_faults(const struct battery *battery, char *to, size_t size)
{
    const struct coverage *capacity = &battery->summary->capacity;
    const struct coverage *resistance = &battery->summary->resistance;
    const bool both = known(capacity->least_percent + resistance->least_percent);
    struct stamp oldest = known(capacity->least_percent) ? capacity->time : resistance->time;
    oldest = both && resistance->time.us < oldest.us ? resistance->time : oldest;
    if (!known(or_else(capacity->least_percent, resistance->least_percent)))
        return;
    text_append(to, size, " A cell with");
    if (known(capacity->least_percent))
        text_append(to, size, " %.0f %% less capacity%s", ceil(capacity->least_percent),
                    both ? " or" : "");
    if (known(resistance->least_percent))
        text_append(to, size, " %.0f %% more resistance", ceil(resistance->least_percent));
    text_append(to, size, " would have shown");
    if (battery->history->newest.time.us - oldest.us > RECENT_TEST_US)
        text_append(to, size, ", as of %s", date_label(oldest).text);
    text_append(to, size, ".");
}

static void append_missing_tests(const struct summary *summary, char *to, size_t size)
{
    /* Behind a gauge that reads too high, the cells may be nearly empty. */
    if (!summary->resistance.cells)
        text_append(to, size, " To test the cells' resistance, %slog ten minutes of brisk driving.",
                    reads_too_high(&summary->pack) ? "charge the car, then " : "");
    if (!summary->capacity.cells)
        text_append(to, size,
                    " To test %s capacity, log a slow charge, or trips down to half charge.",
                    summary->resistance.cells ? "each cell's" : "their");
}

static void add_coverage(struct sentences *verdict, const struct battery *battery, bool is_quiet)
{
    const struct summary *summary = battery->summary;
    const unsigned both = summary->cells_fully_judged;
    char text[SENTENCE_SIZE];
    if (!summary->resistance.cells && !summary->capacity.cells)
        text_format(text, sizeof text, "These logs cannot tell whether %s cell is weak.",
                    failing_cell(battery) != NOT_FOUND ? "another" : "a");
    else if (!battery->history->has_cells)
        text_format(text, sizeof text,
                    "The logs hold no cell voltages, only the pack's highest and lowest%s.",
                    is_quiet ? ", which show nothing wrong so far" : "");
    else if (!both)
        text_format(text, sizeof text, "The cells are only partly tested%s.",
                    is_quiet ? ", and show nothing wrong so far" : "");
    else if (both < battery->pack->cells || (!is_quiet && !summary->weak_count))
        text_format(text, sizeof text, "Of the %u cells that could be fully tested, %s is weak.",
                    both, summary->weak_count ? "no other" : "none");
    else
        text_format(text, sizeof text, "No %scell is weak.", summary->weak_count ? "other " : "");
    if (both && battery->event_casts_doubt && !summary->weak_count)
        text_append(text, sizeof text, " That does not rule out a passing fault.");
    append_least_faults(battery, text, sizeof text);
    append_missing_tests(summary, text, sizeof text);
    add_sentence(verdict, "%s", text);
}

static struct sentences compose(const struct battery *battery, const struct concerns *concerns,
                                size_t shown, bool briefly)
{
    const bool is_quiet = !concerns->of_cells && !battery->event_casts_doubt;
    struct sentences verdict = {0};
    char headline[SENTENCE_SIZE];
    size_t at = 0;
    write_headline(battery, briefly, headline, sizeof headline);
    add_sentence(&verdict, "%s", headline);
    for (; at < shown && at < concerns->repairs_at; at++)
        add_sentence(&verdict, "%s", concerns->sentences.list[at]);
    add_repairs(&verdict, battery, is_quiet, briefly);
    for (; at < shown && at < concerns->sentences.count; at++)
        add_sentence(&verdict, "%s", concerns->sentences.list[at]);
    if (at < concerns->sentences.count)
        add_sentence(&verdict, "%zu more %s listed below.", concerns->sentences.count - at,
                     concerns->sentences.count - at > 1 ? "concerns are" : "concern is");
    if (has_our_modules(battery->history->variant))
        add_coverage(&verdict, battery, is_quiet);
    return verdict;
}

struct sentences whole_verdict(const struct battery *battery)
{
    const struct concerns concerns = concerns_of(battery);
    const struct sentences verdict = compose(battery, &concerns, SIZE_MAX, false);
    free(concerns.sentences.list);
    return verdict;
}

static size_t count_words(const struct sentences *sentences)
{
    size_t count = 0;
    for (size_t i = 0; i < sentences->count; i++)
        for (struct span rest = span_of(sentences->list[i]); span_word(&rest).size;)
            count++;
    return count;
}

void write_verdict(struct car_report *car)
{
    struct concerns concerns = concerns_of(&car->battery);
    size_t shown = MOST_CONCERNS;
    car->verdict = compose(&car->battery, &concerns, shown, false);
    for (bool briefly = false; count_words(&car->verdict) > MOST_WORDS && shown; briefly = true) {
        shown -= briefly;
        free(car->verdict.list);
        car->verdict = compose(&car->battery, &concerns, shown, true);
    }
    for (size_t i = shown; i < concerns.sentences.count; i++)
        if (i >= concerns.remarks_at)
            add_sentence(&car->evidence, "%s", concerns.sentences.list[i]);
    free(concerns.sentences.list);
}
