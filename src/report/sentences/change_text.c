/* Says what each repair did, and which findings newer logs have cleared. */
#include "../internal.h"

enum { MOST_CLEARED = 4 };

size_t changed_cells(const struct change *change, size_t slots[CELL_SLOTS])
{
    size_t count = 0;
    for (size_t slot = 0; slot < CELL_SLOTS; slot++)
        if (change->cells[slot])
            slots[count++] = slot;
    return count;
}

void describe_change(const struct change *change, bool miles, char *to, size_t size)
{
    size_t slots[CELL_SLOTS];
    const size_t count = changed_cells(change, slots);
    text_format(to, size, "By %s, ", date_label(change->first.time).text);
    if (change->kind == CHANGE_PACK) {
        text_append(to, size,
                    "the pack had been changed, so earlier logs say nothing of its health.");
    } else if (change->kind == CHANGE_GAUGE) {
        text_append(to, size, "the car's capacity figure had jumped");
        if (known(change->before.car_ah + change->after.car_ah))
            text_append(to, size, " from %.1f to %.1f Ah", change->before.car_ah,
                        change->after.car_ah);
        text_append(to, size,
                    ", as after a reset or a recalibration. A change of pack could also do that.");
    } else {
        text_append(to, size, "cell%s ", plural(count));
        append_names(to, size, slots, count);
        text_append(to, size, " had recovered. If nothing was replaced or balanced, log again.");
    }
    if (change->kind != CHANGE_GAUGE &&
        known(change->before.standard_km + change->after.standard_km))
        text_append(to, size, " The standard range was %s before, and %s after.",
                    distance_label(change->before.standard_km, 0, miles).text,
                    distance_label(change->after.standard_km, 0, miles).text);
}

/* Cells that were worn or low are among the changes. A cold module has only warmed up, and a silent
 * sensor goes with its board. */
static bool is_worth_telling(const struct finding *finding)
{
    return finding->cleared && module_of(finding->subject) &&
           !finding_traits[finding->kind].costs_charge && finding->kind != FINDING_COLD_MODULE &&
           !(is_sensor(finding->subject) && finding->kind == FINDING_SILENT);
}

bool is_before_change_of_pack(const struct battery *battery, struct stamp time)
{
    const struct life *life = &battery->history->life;
    for (size_t i = 0; i < life->change_count; i++)
        if (life->changes[i].kind == CHANGE_PACK && time.us < life->changes[i].first.time.us)
            return true;
    return false;
}

void add_changes(struct sentences *sentences, const struct battery *battery)
{
    const struct history *history = battery->history;
    char text[SENTENCE_SIZE];
    for (size_t i = history->life.change_count; i-- > 0;) {
        describe_change(&history->life.changes[i], battery->miles, text, sizeof text);
        add_sentence(sentences, "%s", text);
    }
    for (size_t i = 0, listed = 0; i < history->finding_count && listed < MOST_CLEARED; i++) {
        if (!is_worth_telling(&history->findings[i]))
            continue;
        describe_cleared(battery, &history->findings[i], text, sizeof text);
        add_sentence(sentences, "%s", text);
        listed++;
    }
}
