/* Says what each finding is, how sure, since when, and what to do. An owner spends money on these
 * sentences, so none claims more than its test showed. */
#include <stdlib.h>

#include "../internal.h"

/* One owner reports that a cell reads exactly this when its measurement has failed. */
#define FAILED_READING_V 2.51
/* The most imbalance that the car can be left to correct. Its balancers draw 0.1 A, and in one
 * owner's car they took 40 charges for about this much. */
#define BALANCES_POINTS 10.0
enum { MOST_CODES = 2 };

#define CHECK_BOARD                                                                                \
    "Have the module's monitoring board (CMU) checked; nothing speaks against the cell."

static const struct {
    const char *name, *unit, *noun, *advice;
} kinds[FINDING_KINDS] = {
    [FINDING_INVALID] = {"invalid", "readings", "invalid readings", CHECK_BOARD},
    [FINDING_SILENT] = {"silent", "readings", "no readings",
                        "Have the module's monitoring board (CMU) and its plugs checked."},
    [FINDING_STUCK] = {"stuck", "readings", "a stuck reading", CHECK_BOARD},
    [FINDING_JUMPING] = {"jumping", "jumps", "a jumping reading", CHECK_BOARD},
    [FINDING_OPPOSITE] =
        {"opposite", "mV", "an offset reading",
         "Have the sense wire between them checked; nothing speaks against the cells."},
    [FINDING_HIGH] =
        {"high", "mV", "a high reading",
         "It ends each charge early. Have the cell measured with a meter: if that "
         "disagrees, the monitoring board (CMU) is at fault, and if not, its balancer."},
    [FINDING_MISREAD] =
        {"misread", "mV", "an offset reading",
         "Have the cell measured with a meter first: if that disagrees, the "
         "monitoring board (CMU) is at fault, and if not, the cell is out of balance."},
    [FINDING_RESISTANCE] = {"resistance", "%", "high resistance",
                            "That brings turtle mode early under load. Have the terminals checked "
                            "first: a bad joint looks the same."},
    [FINDING_CAPACITY] = {"capacity", "%", "less capacity", "Balancing cannot bring that back."},
    [FINDING_LOW] = {"low", "points", "a low charge",
                     "Charge to full often, so that the car can balance it; that can take 40 "
                     "charges. If it stays low, have it measured with a meter."},
    [FINDING_BEHIND] =
        {"behind", "points", "too little charge",
         "It may be worn, out of balance or misread. Have it measured with a meter, and "
         "log a slow charge from nearly empty to full."},
    [FINDING_OUTLIER] =
        {"outlier", "°C", "a wrong temperature",
         "It is left out of the pack's temperature. Have it checked: if it is right, "
         "something there is hot."},
    [FINDING_COLD_MODULE] =
        {"cold_module", "%", "high resistance from cold",
         "Its sensors read colder too, so nothing needs repair. Log a drive with "
         "the pack evenly warm to test these cells."},
    [FINDING_MODULE_RESISTANCE] = {"module_resistance", "%", "high resistance",
                                   "Its sensors do not read colder. Have the module's connections "
                                   "checked before blaming any one cell."},
};

const char *finding_name(enum finding_kind kind)
{
    return kinds[kind].name;
}

const char *finding_unit(enum finding_kind kind)
{
    return kinds[kind].unit;
}

const char *finding_unit_in_words(enum finding_kind kind)
{
    return kind == FINDING_LOW || kind == FINDING_BEHIND ? "% of a charge" : kinds[kind].unit;
}

const char *trend_name(enum trend trend)
{
    static const char *const names[] = {
        [TREND_STEADY] = "steady", [TREND_WORSE] = "worse", [TREND_BETTER] = "better"};
    return names[trend];
}

static bool shares_cause(const struct finding *a, const struct finding *b)
{
    const bool alike = finding_traits[a->kind].is_count || a->kind == FINDING_OPPOSITE ||
                       (a->of_module && b->of_module) ||
                       ((a->kind == FINDING_MISREAD || a->kind == FINDING_OUTLIER) &&
                        fabs(a->figure - b->figure) < fabs(a->figure) / 4);
    return a->kind == b->kind && alike && module_of(a->subject) &&
           module_of(a->subject) == module_of(b->subject) &&
           is_sensor(a->subject) == is_sensor(b->subject) &&
           (a->of_module || a->last.outing == b->last.outing);
}

/* The order of findings: those that cost range, then those that cost power, then faulty cell
 * readings, and last sensors and cold modules. */
static int rank_of(const struct finding *finding)
{
    if (is_sensor(finding->subject) || finding->kind == FINDING_COLD_MODULE)
        return 3;
    if (is_faulty_reading(finding->kind))
        return 2;
    return is_from_fit(finding->kind) ? 0 : 1;
}

static int by_urgency(const void *left, const void *right)
{
    const struct finding *a = ((const struct group *)left)->first;
    const struct finding *b = ((const struct group *)right)->first;
    const int order[] = {
        rank_of(a) - rank_of(b),
        (int)a->kind - (int)b->kind,
        (fabs(a->figure) < fabs(b->figure)) - (fabs(a->figure) > fabs(b->figure)),
    };
    for (size_t i = 0; i < COUNT_OF(order); i++)
        if (order[i])
            return order[i];
    return (int)a->subject - (int)b->subject;
}

struct group *group_findings(const struct battery *battery, size_t *count)
{
    const struct history *history = battery->history;
    struct group *groups = must_alloc(history->finding_count, sizeof *groups);
    *count = 0;
    for (size_t i = 0; i < history->finding_count; i++) {
        const struct finding *finding = &history->findings[i];
        size_t at = 0;
        /* A silent sensor is left out if its module's first cell is silent too: the whole board is
         * then the cause. */
        if (!finding_stands(history, finding) ||
            (is_sensor(finding->subject) && finding->kind == FINDING_SILENT &&
             history_kinds(history, (module_of(finding->subject) - 1) * MODULE_CELLS) &
                 1U << FINDING_SILENT))
            continue;
        while (at < *count && !shares_cause(groups[at].first, finding))
            at++;
        if (at == *count)
            groups[(*count)++].first = finding;
        size_t *subjects = groups[at].subjects;
        size_t place = groups[at].count++;
        for (; place && subjects[place - 1] > finding->subject; place--)
            subjects[place] = subjects[place - 1];
        subjects[place] = finding->subject;
    }
    qsort(groups, *count, sizeof *groups, by_urgency);
    return groups;
}

static void name_group(const struct battery *battery, const struct group *group, char *to,
                       size_t size)
{
    const size_t subject = group->subjects[0];
    const unsigned number = group->first->number;
    const int slot = slot_of_number(battery->pack, number);
    if (subject >= FIRST_MODULE) {
        text_format(to, size, "Module %s", subject_name(subject).text);
    } else if (group->first->of_module && group->count > 1) {
        text_format(to, size, "Each of %zu cells in module %zu", group->count, module_of(subject));
    } else if (is_sensor(subject) || group->count > 1) {
        text_format(to, size, "%s%s ", is_sensor(subject) ? "Temperature sensor" : "Cell",
                    group->count > 1 ? "s" : "");
        append_names(to, size, group->subjects, group->count);
    } else if (subject < CELL_SLOTS) {
        text_format(to, size, "Cell %s", cell_label(battery->pack, subject).text);
    } else {
        text_format(to, size, "The pack's %s cell", subject_name(subject).text);
        if (number && slot == NOT_FOUND)
            text_append(to, size, " (no. %u by the battery unit's count)", number);
        else if (number)
            text_append(to, size, " (%s by the battery unit)",
                        cell_label(battery->pack, (size_t)slot).text);
    }
}

static void append_behind(const struct battery *battery, const struct finding *finding, char *to,
                          size_t size)
{
    const double soc = fmin(finding->furthest_soc, 100);
    text_append(
        to, size,
        " is %.0f mV under the others: with them at %.0f %% charge, it seems to be at %.0f %%",
        -1000 * finding->furthest_v, soc, fmax(soc - finding->figure, 0));
    if (finding->subject < CELL_SLOTS &&
        fabs(battery->history->readout.last_v[finding->subject] - FAILED_READING_V) < 0.001)
        text_append(to, size, "; exactly %.2f V may stand for a failed measurement (unconfirmed)",
                    FAILED_READING_V);
}

static void append_what(const struct battery *battery, const struct finding *finding, char *to,
                        size_t size)
{
    const double figure = finding->figure;
    const double error = ceil(finding->error);
    const char *verb = finding->subject < CELL_SLOTS ? "is" : "looks";
    switch (finding->kind) {
    case FINDING_INVALID:
        text_append(to, size, ": faulty reading. %.0f readings were outside what can be measured",
                    figure);
        break;
    case FINDING_SILENT:
        text_append(to, size, ": not heard while the others were heard %.0f times", figure);
        break;
    case FINDING_STUCK:
        text_append(to, size,
                    ": faulty reading. It stood still for %.0f readings while the pack moved",
                    figure);
        break;
    case FINDING_JUMPING:
        text_append(to, size,
                    ": faulty reading. It jumped %.0f times by over 80 mV, which no cell can",
                    figure);
        break;
    case FINDING_OPPOSITE:
        text_append(to, size,
                    ": faulty readings. One is %.0f mV high and its neighbour as much low",
                    fabs(figure));
        break;
    case FINDING_HIGH:
        text_append(to, size, " reads %.0f ± %.0f mV above the others near full charge", figure,
                    error);
        break;
    case FINDING_RESISTANCE:
        text_append(to, size, " %s weak: its resistance is %.0f ± %.0f %% above the typical cell's",
                    verb, figure, error);
        break;
    case FINDING_CAPACITY:
        text_append(to, size, " %s weak: it holds %.0f ± %.0f %% less than the typical cell", verb,
                    figure, error);
        break;
    case FINDING_LOW:
        text_append(to, size,
                    " is out of balance: when the others are full, it is only %.0f ± %.0f %% full",
                    fmax(100 - figure, 0), error);
        break;
    case FINDING_BEHIND:
        append_behind(battery, finding, to, size);
        break;
    case FINDING_MISREAD:
        text_append(to, size, ": probably misread, by a steady %.0f ± %.0f mV too %s", fabs(figure),
                    error, figure > 0 ? "high" : "low");
        break;
    case FINDING_OUTLIER:
        text_append(to, size, ": %.0f °C %s the sensors nearby", fabs(figure),
                    figure > 0 ? "above" : "below");
        break;
    default:
        text_append(to, size, ": its cells together have %.0f %% more resistance than the rest",
                    figure);
    }
}

static const struct unit_answer *battery_faults(const struct unit_answers *answers)
{
    return answer_to(answers, answers->table ? battery_unit(answers->table) : NULL, ASK_FAULTS);
}

bool next_module_code(const struct battery *battery, size_t module, size_t *at,
                      struct fault_code *fault)
{
    const struct unit_answer *list = battery_faults(&battery->answers);
    while (*at < fault_count(list)) {
        *fault = fault_at(&battery->answers, list, (*at)++);
        if (fault->module && fault->module == module)
            return true;
    }
    return false;
}

void append_module_codes(const struct battery *battery, size_t module, char *to, size_t size)
{
    struct fault_code fault;
    char code[CODE_TEXT_SIZE];
    for (size_t at = 0, listed = 0;
         next_module_code(battery, module, &at, &fault) && listed < MOST_CODES; listed++) {
        spell_code(fault.code, code);
        text_append(to, size, " On %s the battery unit had %s %s for module %u: %c%s.",
                    date_label(battery_faults(&battery->answers)->time).text, code,
                    fault.active ? "active" : "stored", fault.module,
                    to_lower(fault.range->meaning[0]), fault.range->meaning + 1);
    }
}

static void state_group(const struct battery *battery, const struct group *group, char *to,
                        size_t size)
{
    static const char *const trends[] = {[TREND_UNKNOWN] = "",
                                         [TREND_STEADY] = ", and has been steady since ",
                                         [TREND_WORSE] = ", and has got worse since ",
                                         [TREND_BETTER] = ", and has got better since "};
    const enum trend trend = finding_trend(group->first);
    name_group(battery, group, to, size);
    append_what(battery, group->first, to, size);
    text_append(to, size, "%s%s.", trends[trend],
                trend ? date_label(group->first->trend_since).text : "");
}

/* "by 7 %", or "by 7 to 12 %". */
static void append_sizes(const struct finding *least, const struct finding *most, char *to,
                         size_t size)
{
    text_append(to, size, ", by ");
    if (round(fabs(least->figure)) != round(fabs(most->figure)))
        text_append(to, size, "%.0f to ", fabs(least->figure));
    text_append(to, size, "%.0f %s", fabs(most->figure), finding_unit_in_words(most->kind));
}

void state_groups(const struct battery *battery, const struct group *groups, size_t count, char *to,
                  size_t size)
{
    const struct finding *first = groups->first;
    size_t subjects[SUBJECTS];
    size_t worse[SUBJECTS];
    size_t subject_count = 0;
    size_t worse_count = 0;
    if (count == 1) {
        state_group(battery, groups, to, size);
        return;
    }
    for (const struct group *group = groups; group < groups + count; group++) {
        for (size_t i = 0; i < group->count; i++)
            subjects[subject_count++] = group->subjects[i];
        if (finding_trend(group->first) == TREND_WORSE)
            worse[worse_count++] = group->first->subject;
    }
    const char *noun = is_sensor(first->subject) ? "Temperature sensors" : "Cells";
    text_format(to, size, "%s ", first->subject >= FIRST_MODULE ? "Modules" : noun);
    append_names(to, size, subjects, subject_count);
    const bool weak = first->kind == FINDING_CAPACITY || first->kind == FINDING_RESISTANCE;
    text_append(to, size, " %shave %s", weak ? "are weak: they " : "", kinds[first->kind].noun);
    if (!finding_traits[first->kind].is_count)
        append_sizes(groups[count - 1].first, first, to, size);
    text_append(to, size, "%s", worse_count ? ". Getting worse: " : "");
    append_names(to, size, worse, worse_count);
    text_append(to, size, ".");
}

static const char *advice_for(const struct finding *finding)
{
    const bool sinks = finding_trend(finding) == TREND_WORSE;
    if (is_sensor(finding->subject) && finding->kind != FINDING_OUTLIER)
        return "It is left out of the pack's temperature. Have the sensor and its board checked.";
    if (finding->of_module && finding->kind != FINDING_CAPACITY)
        return "They read alike, which points to their monitoring board (CMU): have one measured "
               "with a meter.";
    if (finding->kind == FINDING_LOW && sinks)
        return "A cell that keeps sinking leaks: have a workshop test it.";
    if (finding->kind == FINDING_LOW && finding->figure > BALANCES_POINTS)
        return "That is too much for the car to balance: have a workshop measure it and charge it.";
    if (finding->kind == FINDING_CAPACITY && finding->times == 1 && finding->basis == BASIS_LOG)
        return "Before any repair, confirm it with another log, ideally of a slow charge.";
    return kinds[finding->kind].advice;
}

void append_advice(const struct finding *finding, char *to, size_t size)
{
    text_append(to, size, " %s", advice_for(finding));
    if (!module_of(finding->subject))
        text_append(
            to, size,
            " Without each cell's voltage, a faulty or rewritten reading cannot be ruled out.");
    else if (finding->times == 1 && finding->kind == FINDING_RESISTANCE)
        text_append(to, size, " Confirm it with a second drive.");
}

void describe_group(const struct battery *battery, const struct group *group, char *to, size_t size)
{
    const struct finding *finding = group->first;
    state_group(battery, group, to, size);
    if (finding->times > 1)
        text_append(to, size, " Seen %u times since %s, last", finding->times,
                    date_label(finding->since).text);
    else
        text_append(to, size, " Seen once,");
    text_append(to, size, " on %s%s", date_label(finding->last.time).text,
                finding->basis == BASIS_CAP2 ? " by CAP2" : "");
    if (finding->last.log[0])
        text_append(to, size, " (%s)", finding->last.log);
    text_append(to, size, ".");
    append_advice(finding, to, size);
    append_module_codes(battery, module_of(finding->subject), to, size);
}

struct sentences describe_findings(const struct battery *battery)
{
    struct sentences sentences = {0};
    size_t count;
    struct group *groups = group_findings(battery, &count);
    for (size_t i = 0; i < count; i++) {
        char text[SENTENCE_SIZE];
        describe_group(battery, &groups[i], text, sizeof text);
        add_sentence(&sentences, "%s", text);
    }
    free(groups);
    return sentences;
}

void describe_cleared(const struct battery *battery, const struct finding *finding, char *to,
                      size_t size)
{
    name_group(battery, &(struct group){finding, {finding->subject}, 1}, to, size);
    text_append(to, size,
                " has changed: it had %s on %s, and was ordinary on %s. If nothing was repaired or "
                "replaced in between, log again.",
                kinds[finding->kind].noun, date_label(finding->last.time).text,
                date_label(finding->cleared_on).text);
}
