/* Says what each finding is, how sure, since when, and what to do. An owner spends money on these
 * sentences, so none claims more than its test showed. */
#include <stdlib.h>
#include <string.h>

#include "words.h"

/* One owner reports this as the stand-in for a failed measurement. */
#define STAND_IN_V 2.51
/* More than this many findings are a list to look through, and the table has it. */
enum { MOST_TOLD = 12, MOST_CODES = 2 };

#define BOARD "Have the module's monitoring board (CMU) checked; nothing speaks against the cell."

static const struct {
    const char *name, *unit, *noun, *advice;
} kinds[FINDING_KINDS] = {
    [FINDING_INVALID] = {"invalid", "readings", "invalid readings", BOARD},
    [FINDING_SILENT] = {"silent", "readings", "no readings",
                        "Have the module's monitoring board (CMU) and its plugs checked."},
    [FINDING_STUCK] = {"stuck", "readings", "a stuck reading", BOARD},
    [FINDING_JUMPING] = {"jumping", "jumps", "a jumping reading", BOARD},
    [FINDING_OPPOSITE] =
        {"opposite", "mV", "an offset reading",
         "Have the sense wire between them checked; nothing speaks against the cells."},
    [FINDING_HIGH] =
        {"high", "mV", "a high reading",
         "It ends each charge early. Have the cell measured with a meter: if that "
         "disagrees, the monitoring board (CMU) is at fault, and if not, its balancer."},
    [FINDING_RESISTANCE] = {"resistance", "%", "high resistance",
                            "It costs power, and brings turtle mode early under load. Have its "
                            "terminals checked before replacing it: a bad joint looks the same."},
    [FINDING_CAPACITY] = {"capacity", "%", "less capacity",
                          "It ends the pack's range early; the repair is to replace it."},
    [FINDING_LOW] = {"low", "points", "a low charge",
                     "Charge to full several times, so that the car can balance it. If it stays "
                     "low, have it measured with a meter before replacing anything."},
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

static bool is_sensor(size_t subject)
{
    return subject >= FIRST_SENSOR && subject < FIRST_MODULE;
}

static bool shares_cause(const struct finding *a, const struct finding *b)
{
    return a->kind == b->kind && a->kind <= FINDING_OPPOSITE && module_of(a->subject) &&
           module_of(a->subject) == module_of(b->subject) &&
           is_sensor(a->subject) == is_sensor(b->subject) && a->last.time.us == b->last.time.us;
}

static int by_gravity(const void *left, const void *right)
{
    const struct finding *a = ((const struct group *)left)->first;
    const struct finding *b = ((const struct group *)right)->first;
    const int order[] = {
        (a->subject >= GAUGES) - (b->subject >= GAUGES),
        is_faulty_reading(a->kind) - is_faulty_reading(b->kind),
        (int)a->kind - (int)b->kind,
        (a->figure < b->figure) - (a->figure > b->figure),
    };
    for (size_t i = 0; i < COUNT_OF(order); i++)
        if (order[i])
            return order[i];
    return (int)a->subject - (int)b->subject;
}

struct group *group_findings(const struct battery *battery, size_t *count)
{
    const struct history *history = &battery->history;
    struct group *groups = must_alloc(history->finding_count, sizeof *groups);
    *count = 0;
    for (size_t i = 0; i < history->finding_count; i++) {
        const struct finding *finding = &history->findings[i];
        size_t at = 0;
        /* A silent board's sensors are silent with it. */
        if (!finding_stands(history, finding) ||
            (is_sensor(finding->subject) && finding->kind == FINDING_SILENT &&
             history_kinds(history, (module_of(finding->subject) - 1) * MODULE_CELLS) &
                 1U << FINDING_SILENT))
            continue;
        while (at < *count && !shares_cause(groups[at].first, finding))
            at++;
        if (at == *count)
            groups[(*count)++].first = finding;
        groups[at].subjects[groups[at].count++] = finding->subject;
    }
    qsort(groups, *count, sizeof *groups, by_gravity);
    return groups;
}

static void append_names(char *to, size_t size, const size_t *subjects, size_t count)
{
    for (size_t i = 0; i < count; i++)
        text_append(to, size, "%s%s",
                    !i              ? ""
                    : i + 1 < count ? ", "
                                    : " and ",
                    subject_name(subjects[i]).text);
}

static void name_group(const struct battery *battery, const struct group *group, char *to,
                       size_t size)
{
    const size_t subject = group->subjects[0];
    const unsigned number = group->first->number;
    const int slot = slot_of_number(&battery->pack, number);
    if (subject >= FIRST_MODULE) {
        text_format(to, size, "Module %s", subject_name(subject).text);
    } else if (is_sensor(subject) || group->count > 1) {
        text_format(to, size, "%s%s ", is_sensor(subject) ? "Temperature sensor" : "Cell",
                    group->count > 1 ? "s" : "");
        append_names(to, size, group->subjects, group->count);
    } else if (subject < CELL_SLOTS) {
        text_format(to, size, "Cell %s", cell_label(&battery->pack, subject).text);
    } else {
        text_format(to, size, "The pack's %s cell", subject_name(subject).text);
        if (number && slot == NOT_FOUND)
            text_append(to, size, " (no. %u by the battery unit's count)", number);
        else if (number)
            text_append(to, size, " (%s by the battery unit)",
                        cell_label(&battery->pack, (size_t)slot).text);
    }
}

static void append_low(const struct battery *battery, const struct finding *finding, char *to,
                       size_t size)
{
    const struct history *history = &battery->history;
    if (known(history_result(history, finding->subject, FINDING_LOW)->test.least))
        text_append(to, size,
                    " is low, but shows no wear: it is %.0f ± %.0f points of charge under the "
                    "others when the pack is full",
                    finding->figure, ceil(finding->error));
    else
        text_append(to, size,
                    " is low: it is %.0f points of charge under the others. No log tells yet "
                    "whether it is out of balance, worn or misread",
                    finding->figure);
    if (finding->subject < CELL_SLOTS &&
        fabs(history->readout.last_v[finding->subject] - STAND_IN_V) < 0.001)
        text_append(to, size, "; exactly %.2f V may stand for a failed measurement (unconfirmed)",
                    STAND_IN_V);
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
        append_low(battery, finding, to, size);
        break;
    case FINDING_OUTLIER:
        text_append(to, size, " reads %.0f °C %s the others in its module", fabs(figure),
                    figure > 0 ? "above" : "below");
        break;
    default:
        text_append(to, size,
                    ": several of its cells together have %.0f %% more resistance than the rest",
                    figure);
    }
}

static const struct unit_answer *battery_faults(const struct diagnosis *diagnosis)
{
    return diagnosis_answer(diagnosis, diagnosis->table ? battery_unit(diagnosis->table) : NULL,
                            ASK_FAULTS);
}

bool next_module_code(const struct battery *battery, const struct group *group, size_t *at,
                      struct fault_code *fault)
{
    const struct unit_answer *list = battery_faults(&battery->diagnosis);
    while (*at < fault_count(list)) {
        *fault = fault_at(&battery->diagnosis, list, (*at)++);
        if (fault->module && fault->module == module_of(group->first->subject))
            return true;
    }
    return false;
}

static void append_module_codes(const struct battery *battery, const struct group *group, char *to,
                                size_t size)
{
    struct fault_code fault;
    char code[CODE_TEXT_SIZE];
    for (size_t at = 0, told = 0;
         next_module_code(battery, group, &at, &fault) && told < MOST_CODES; told++) {
        spell_code(fault.code, code);
        text_append(to, size, " On %s the battery unit had %s %s for module %u: %c%s.",
                    date_label(battery_faults(&battery->diagnosis)->time).text, code,
                    fault.active ? "active" : "stored", fault.module,
                    to_lower(fault.range->meaning[0]), fault.range->meaning + 1);
    }
}

void describe_group(const struct battery *battery, const struct group *group, char *to, size_t size)
{
    const struct finding *finding = group->first;
    const bool by_cap1 = finding->basis == BASIS_CAP1;
    name_group(battery, group, to, size);
    append_what(battery, finding, to, size);
    if (finding->times > 1)
        text_append(to, size, ". Seen %u times since %s, last", finding->times,
                    date_label(finding->since).text);
    else
        text_append(to, size, ". Seen once,");
    text_append(to, size, " on %s", date_label(finding->last.time).text);
    if (finding->basis != BASIS_LOG)
        text_append(to, size, " by %s", by_cap1 ? "CAP1" : "CAP2");
    if (finding->last.log[0])
        text_append(to, size, " (%s)", finding->last.log);
    text_append(
        to, size, ". %s",
        is_sensor(finding->subject) && finding->kind != FINDING_OUTLIER
            ? "It is left out of the pack's temperature. Have the sensor and its board checked."
            : kinds[finding->kind].advice);
    if (!module_of(finding->subject))
        text_append(to, size,
                    " Without each cell's voltage, a faulty reading cannot be ruled out.");
    else if (by_cap1)
        text_append(to, size, " CAP1 takes an imbalance for wear, so log a whole charge first.");
    else if (finding->times == 1 && finding->basis == BASIS_LOG &&
             (finding->kind == FINDING_RESISTANCE || finding->kind == FINDING_CAPACITY))
        text_append(to, size, " Confirm it with a second %s first.",
                    finding->kind == FINDING_CAPACITY ? "log, best a slow charge," : "drive");
    append_module_codes(battery, group, to, size);
}

static void say_repairs(struct sentences *sentences, const struct battery *battery)
{
    const struct summary *summary = &battery->summary;
    for (size_t i = 0; i < summary->repair_count; i++) {
        const struct repair *repair = &summary->repairs[i];
        char names[SENTENCE_SIZE / 2] = "";
        unsigned found = 0;
        for (size_t j = 0; j < repair->count; j++)
            found |= history_kinds(&battery->history, summary->worst_first[j]);
        append_names(names, sizeof names, summary->worst_first, repair->count);
        say(sentences, "%s cell%s %s would gain about %s of range.",
            !(found & 1U << FINDING_LOW)     ? "Replacing"
            : found & 1U << FINDING_CAPACITY ? "Repairing"
                                             : "Balancing",
            repair->count > 1 ? "s" : "", names,
            distance_label(repair->gain_km, 0, battery->miles).text);
    }
}

static void append_coverage(char *to, size_t size, const struct coverage *coverage,
                            bool of_capacity)
{
    text_append(to, size, " %s was ", of_capacity ? "Capacity" : "Resistance");
    if (!coverage->cells)
        text_append(to, size, "not tested: log %s.",
                    of_capacity ? "a slow charge, or a drive that uses 20 points of charge or more"
                                : "ten minutes of driving with some brisk acceleration");
    else
        text_append(to, size, "tested on %s, down to %.0f %% %s.", date_label(coverage->time).text,
                    ceil(or_else(coverage->least_percent, 0)), of_capacity ? "less" : "more");
}

static void say_coverage(struct sentences *sentences, const struct battery *battery, bool troubled)
{
    const struct summary *summary = &battery->summary;
    const unsigned both = summary->resistance.cells < summary->capacity.cells
                              ? summary->resistance.cells
                              : summary->capacity.cells;
    char text[SENTENCE_SIZE];
    if (!summary->resistance.cells && !summary->capacity.cells)
        text_format(text, sizeof text, "These logs cannot tell whether %s cell is weak.",
                    summary->weak_count ? "another" : "a");
    else if (!battery->history.has_cells)
        text_format(text, sizeof text,
                    "The logs hold no cell voltages, only the pack's highest and lowest%s.",
                    troubled ? "" : ", which show nothing wrong so far");
    else if (!both)
        text_format(text, sizeof text, "The cells are only partly tested%s.",
                    troubled ? "" : ", and show nothing wrong so far");
    else if (both < battery->pack.cells || (troubled && !summary->weak_count))
        text_format(text, sizeof text, "Of the %u cells that could be fully tested, no%s is weak.",
                    both, summary->weak_count ? " other" : "ne");
    else
        text_format(text, sizeof text, "No %scell is weak.", summary->weak_count ? "other " : "");
    append_coverage(text, sizeof text, &summary->resistance, false);
    append_coverage(text, sizeof text, &summary->capacity, true);
    say(sentences, "%s", text);
}

void say_findings(struct sentences *sentences, const struct battery *battery)
{
    size_t count;
    struct group *groups = group_findings(battery, &count);
    bool troubled = false;
    for (size_t i = 0; i < count; i++) {
        char text[SENTENCE_SIZE];
        troubled |= !is_sensor(groups[i].first->subject);
        describe_group(battery, &groups[i], text, sizeof text);
        if (i < MOST_TOLD)
            say(sentences, "%s", text);
    }
    if (count > MOST_TOLD)
        say(sentences, "There are %zu more findings; 'mievlog report --json' lists them all.",
            count - MOST_TOLD);
    free(groups);
    say_repairs(sentences, battery);
    if (battery->history.oddity <= PACK_REPLACED)
        say_coverage(sentences, battery, troubled);
}

void say_changes(struct sentences *sentences, const struct battery *battery)
{
    const struct history *history = &battery->history;
    for (size_t i = 0, told = 0; i < history->finding_count && told < MOST_TOLD; i++) {
        const struct finding *finding = &history->findings[i];
        char name[SENTENCE_SIZE / 2];
        if (!finding->cleared || finding->kind == FINDING_COLD_MODULE ||
            !module_of(finding->subject) ||
            (is_sensor(finding->subject) && finding->kind == FINDING_SILENT))
            continue;
        name_group(battery, &(struct group){finding, {finding->subject}, 1}, name, sizeof name);
        say(sentences,
            "%s has changed: it had %s on %s, and was ordinary on %s. If nothing was repaired or "
            "replaced in between, log again.",
            name, kinds[finding->kind].noun, date_label(finding->last.time).text,
            date_label(finding->cleared_on).text);
        told++;
    }
}
