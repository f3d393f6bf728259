/* The four answers that open the page. They repeat the verdict in a few words each, and say so if
 * the logs do not give one. */
#include "html.h"

#include <stdlib.h>

#include "mievlog/report/fault_text.h"

struct tile {
    bool in_words; /* The answer is no figure, and gets smaller type. */
    char answer[SENTENCE_SIZE], note[SENTENCE_SIZE];
};

static struct tile unanswered(const char *why)
{
    struct tile tile = {true, "Not known", ""};
    text_format(tile.note, sizeof tile.note, "%s", why);
    return tile;
}

static struct tile range_tile(const struct battery *battery)
{
    const struct range *range = &battery->summary->range;
    const double scale = per_km(battery->miles);
    struct tile tile = {0};
    if (!known(range->km.low))
        return unanswered("from these logs");
    if (known(range->km.value)) {
        text_format(tile.answer, sizeof tile.answer, "%s",
                    distance_label(range->km.value, 0, battery->miles).text);
        text_format(tile.note, sizeof tile.note, "%.0f to %.0f", scale * range->km.low,
                    scale * range->km.high);
    } else {
        text_format(tile.answer, sizeof tile.answer, "%.0f–%.0f %s", scale * range->km.low,
                    scale * range->km.high, distance_unit(battery->miles));
        text_format(tile.note, sizeof tile.note, "as driven");
    }
    if (known(range->celsius))
        text_append(tile.note, sizeof tile.note, ", at %s °C",
                    number_label(range->celsius, 0).text);
    if (known(range->cold_km + range->warm_km))
        text_append(tile.note, sizeof tile.note, "; %.0f when cold and %.0f when warm",
                    scale * range->cold_km, scale * range->warm_km);
    return tile;
}

static struct tile health_tile(const struct pack_capacity *pack)
{
    struct tile tile = {0};
    if (!known(pack->percent) || !is_original(pack->variant))
        return unanswered("the verdict says why");
    text_format(tile.answer, sizeof tile.answer, "%.0f %%", pack->percent);
    if (pack->measured)
        text_format(tile.note, sizeof tile.note, "of new: %.0f ± %.0f Ah, measured", pack->ah.value,
                    ceil(pack->ah.error));
    else
        text_format(tile.note, sizeof tile.note, "of new: %.1f Ah, by the car's own figure",
                    pack->ah.value);
    return tile;
}

/* The record starts again with another pack, and for the car's figure with a jump of it. */
static struct tile unknown_ageing_tile(const struct life *life)
{
    const struct change *last = NULL;
    struct tile tile = unanswered("that takes five slow charges over 15 months");
    for (size_t i = 0; i < life->change_count; i++)
        last = life->changes[i].kind == CHANGE_CELLS ? last : &life->changes[i];
    if (last)
        text_append(tile.note, sizeof tile.note, "; the %s in %s",
                    last->kind == CHANGE_PACK ? "pack was changed" : "car's own figure jumped",
                    time_label(last->first.time, MONTH_LENGTH).text);
    return tile;
}

static struct tile ageing_tile(const struct battery *battery)
{
    const struct ageing *ageing = &battery->summary->ageing;
    const struct figure *rate = &ageing->percent_per_year;
    struct tile tile = {true, "No clear fall", ""};
    if (ageing->basis == BASIS_NONE)
        return unknown_ageing_tile(&battery->history->life);
    if (rate->value > rate->error / 2) {
        tile.in_words = false;
        text_format(tile.answer, sizeof tile.answer, "%.1f %%", rate->value);
        text_format(tile.note, sizeof tile.note, "a year (± %.1f), ", rate->error);
    }
    text_append(tile.note, sizeof tile.note, "%s since %s",
                ageing->basis == BASIS_CAR ? "by the car's own figure" : "measured",
                time_label(ageing->since, MONTH_LENGTH).text);
    return tile;
}

static void add_cell_step(struct sentences *steps, const struct car_report *car)
{
    const struct battery *battery = &car->battery;
    const struct summary *summary = battery->summary;
    const int failing = failing_cell(battery);
    if (summary->repair_count) {
        char names[SENTENCE_SIZE] = "";
        append_names(names, sizeof names, summary->worst_first, summary->repairs[0].count);
        add_sentence(steps, "Look into cell%s %s", plural(summary->repairs[0].count), names);
        add_sentence(steps, "A repair would gain %s",
                     bounds_label(summary->repairs[0].gain_km, battery->miles).text);
    } else if (failing != NOT_FOUND && failing < CELL_SLOTS) {
        add_sentence(steps, "Look into cell %s", subject_name((size_t)failing).text);
    } else if (car->group_count || battery->history->high_cells) {
        add_sentence(steps, "Look into the finding%s below", plural(car->group_count));
    }
}

/* The most urgent first: what can strand the car, what is at fault, and what is still untested. A
 * step may be followed by its reason. Free the list. */
static struct sentences steps_of(const struct car_report *car)
{
    const struct battery *battery = &car->battery;
    const struct summary *summary = battery->summary;
    const enum urgency urgency = worst_urgency(&battery->answers);
    struct sentences steps = {0};
    if (urgency == URGENCY_STOP)
        add_sentence(&steps, "Do not drive or charge");
    if (has_low_supply(battery))
        add_sentence(&steps, "Have the 12 V supply checked");
    if (urgency == URGENCY_STOP || urgency == URGENCY_SEE)
        add_sentence(&steps, "Have the fault codes seen to");
    if (reads_too_high(&summary->pack)) {
        add_sentence(&steps, "Do not trust the gauge");
        add_sentence(&steps, "It reads too high");
    }
    add_cell_step(&steps, car);
    if (battery->event_casts_doubt || has_recent_event(battery, EVENT_CHARGE_FAILED) ||
        has_recent_event(battery, EVENT_CHARGE_STOPPED))
        add_sentence(&steps, "Look into the events below");
    if (summary->pack.gauge == GAUGE_TOO_LOW)
        add_sentence(&steps, "Have the gauge recalibrated");
    if (summary->pack.variant == PACK_REPLACED)
        add_sentence(&steps, "Set --chemistry nmc");
    if ((is_original(summary->pack.variant) && !summary->pack.measured) ||
        (has_our_modules(battery->history->variant) && !summary->capacity.cells))
        add_sentence(&steps, "Log a slow charge");
    if (has_our_modules(battery->history->variant) && !summary->resistance.cells)
        add_sentence(&steps, "%s a brisk drive",
                     reads_too_high(&summary->pack) ? "Charge, then log" : "Log");
    return steps;
}

static struct tile action_tile(const struct car_report *car)
{
    const struct sentences steps = steps_of(car);
    struct tile tile = {true, "No repair", "the logs show no faulty cell"};
    if (!steps.count)
        return car->battery.summary->cells_fully_judged
                   ? tile
                   : unanswered("no cell could be fully tested");
    text_format(tile.answer, sizeof tile.answer, "%s", steps.list[0]);
    tile.note[0] = '\0';
    for (size_t i = 1; i < steps.count; i++)
        text_append(tile.note, sizeof tile.note, "%s. ", steps.list[i]);
    free(steps.list);
    return tile;
}

static void write_tile(struct sink *out, const char *question, struct tile tile)
{
    sink_printf(out, "<div class=\"tile%s\">%s<b>%s</b>%s</div>\n", tile.in_words ? " words" : "",
                question, tile.answer, tile.note);
}

void write_tiles(struct sink *out, const struct car_report *car)
{
    const struct summary *summary = car->battery.summary;
    sink_text(out, "<div class=\"tiles\">");
    write_tile(out, "Full range", range_tile(&car->battery));
    write_tile(out, "Capacity", health_tile(&summary->pack));
    write_tile(out, "Ageing", ageing_tile(&car->battery));
    write_tile(out, "What to do", action_tile(car));
    sink_text(out, "</div>\n");
}
