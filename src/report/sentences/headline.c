/* The verdict's first paragraph: how far a full charge goes, what the battery holds, whether the
 * car's gauge is right, and how fast the battery ages. */
#include "../internal.h"

static const char *const variants[] = {
    [PACK_REPLACED] =
        "its cells seem to have been replaced by larger ones, which the car's own figures do not "
        "describe. Set --chemistry nmc and --nmc-capacity",
    [PACK_TITANATE] = "it seems to be the titanate pack of 117 cells. No setting covers that",
    [PACK_72_CELLS] = "it seems to have 72 cells. No setting covers that",
    [PACK_OUTLANDER] = "the car seems to be an Outlander PHEV, whose frames only look like ours. "
                       "No setting covers that",
};

static const char *grade_of(double percent)
{
    if (percent >= MODERATELY_WORN_PERCENT)
        return percent >= GOOD_PERCENT ? "in good health" : "moderately worn";
    return percent >= WELL_WORN_PERCENT ? "well worn" : "badly worn";
}

static struct label cell_phrase(size_t subject)
{
    struct label label = {"its lowest cell"};
    if (subject < CELL_SLOTS)
        text_format(label.text, sizeof label.text, "cell %s", subject_name(subject).text);
    return label;
}

void describe_limit(const struct battery *battery, char *to, size_t size)
{
    const struct pack_capacity *pack = &battery->summary->pack;
    to[0] = '\0';
    if (pack->limit)
        text_format(to, size, "Range and speed allow for %s, which empties first",
                    pack->limit->subject < CELL_SLOTS ? cell_phrase(pack->limit->subject).text
                                                      : "the lowest cell");
    else if (pack->gauge == GAUGE_TOO_HIGH)
        text_format(to, size, "Range and speed go by the cells: the car's gauge reads too high");
}

bool reads_too_high(const struct pack_capacity *pack)
{
    return pack->gauge == GAUGE_TOO_HIGH || pack->gauge_misses_cell;
}

int failing_cell(const struct battery *battery)
{
    const struct summary *summary = battery->summary;
    if (summary->pack.limit)
        return (int)summary->pack.limit->subject;
    if (summary->weak_count)
        return summary->worst;
    return history_is_weak(battery->history, CHANNEL_LOWEST) ? CHANNEL_LOWEST : NOT_FOUND;
}

static void append_range(const struct battery *battery, char *to, size_t size)
{
    const struct range *range = &battery->summary->range;
    const char *weather = range->celsius > WARM_CELSIUS ? "warm" : "mild";
    if (!known(range->km.low))
        return;
    if (known(range->celsius))
        text_append(to, size, "In %s weather,%s", range->celsius < COLD_CELSIUS ? "cold" : weather,
                    range->as_last_trip ? " as on your last trip," : "");
    else
        text_append(to, size, "As you drive,");
    text_append(to, size, " a full charge goes %s%s. ",
                bounds_label(range->km, battery->miles).text,
                battery->summary->pack.basis == BASIS_CAR ? ", if the car's gauge is right" : "");
}

/* The weather of the last trip has its figure already. */
static void append_seasons(const struct battery *battery, char *to, size_t size)
{
    const struct range *range = &battery->summary->range;
    const bool cold = known(range->cold_km) && range->celsius >= COLD_CELSIUS;
    const bool warm = known(range->warm_km) && range->celsius <= WARM_CELSIUS;
    if (cold)
        text_append(to, size, "In the cold it goes about %s%s",
                    distance_label(range->cold_km, 0, battery->miles).text, warm ? "" : ". ");
    if (warm)
        text_append(to, size, "%s %s. ", cold ? ", and when warm" : "When warm it goes about",
                    distance_label(range->warm_km, 0, battery->miles).text);
}

/* With a failing cell or a recent event, the battery is never said to be in good health. The car's
 * own figure gets no grade at all. */
static void append_capacity(const struct battery *battery, char *to, size_t size)
{
    const struct pack_capacity *pack = &battery->summary->pack;
    const bool in_doubt = failing_cell(battery) != NOT_FOUND || battery->event_casts_doubt;
    const char *method = pack->basis == BASIS_CAP1 ? " by CAP1" : " by CAP2";
    if (!pack->measured)
        text_append(to, size, "The car itself rates the whole battery at %.1f Ah.", pack->ah.value);
    else if (in_doubt && pack->percent >= GOOD_PERCENT)
        text_append(to, size, "The whole battery holds");
    else
        text_append(to, size, "The battery is %s: it holds", grade_of(pack->percent));
    if (pack->measured)
        text_append(to, size, " %.0f ± %.0f Ah, as measured%s on %s.", pack->ah.value,
                    ceil(pack->ah.error),
                    pack->basis == BASIS_CAP1 || pack->basis == BASIS_CAP2 ? method : "",
                    date_label(pack->typical.time).text);
    text_append(to, size, " That is %.0f %% of new (%.0f Ah%s).", pack->percent, pack->new_ah,
                battery->history->chemistry == CHEMISTRY_NMC ? ""
                                                             : ", though new cars show about 46");
}

static void append_gauge(const struct pack_capacity *pack, char *to, size_t size)
{
    if (pack->gauge == GAUGE_TOO_HIGH && pack->may_be_new)
        text_append(to, size,
                    " The car's own figure has since jumped to %.1f Ah. If the pack was changed, "
                    "log a drive; if not, that figure is wrong.",
                    pack->car_ah);
    else if (pack->gauge == GAUGE_TOO_HIGH)
        text_append(to, size,
                    " The car's gauge is wrong: it assumes %.1f Ah, and will show charge left when "
                    "the cells are empty. (For NMC cells, report with --chemistry nmc.)",
                    pack->car_ah);
    else if (pack->gauge == GAUGE_TOO_LOW)
        text_append(to, size,
                    " The car's gauge is wrong: it assumes only %.1f Ah. A recalibration, or slow "
                    "charges from under 24 %%, would give range back.",
                    pack->car_ah);
    else if (pack->gauge == GAUGE_AGREES && !pack->gauge_misses_cell)
        text_append(to, size, " The car's gauge agrees.");
    else if (!pack->measured)
        text_append(to, size,
                    " The car may be wrong: to test it, log a slow charge from a quarter to full.");
}

static void append_ageing(const struct battery *battery, char *to, size_t size)
{
    const struct ageing *ageing = &battery->summary->ageing;
    const struct figure *rate = &ageing->percent_per_year;
    if (ageing->basis == BASIS_NONE)
        return;
    text_append(to, size, " Since %s, %s has ", time_label(ageing->since, MONTH_LENGTH).text,
                ageing->basis == BASIS_CAR ? "the car's own figure" : "the measured capacity");
    if (rate->value > rate->error / 2)
        text_append(to, size, "fallen by %.1f ± %.1f %% a year.", rate->value, rate->error);
    else
        text_append(to, size, "shown no clear fall.");
}

void write_headline(const struct battery *battery, bool briefly, char *to, size_t size)
{
    const struct pack_capacity *pack = &battery->summary->pack;
    const int failing = failing_cell(battery);
    to[0] = '\0';
    append_range(battery, to, size);
    if (!briefly)
        append_seasons(battery, to, size);
    if (!is_original(pack->variant)) {
        text_append(to, size, "The battery gets no grade: %s.", variants[pack->variant]);
    } else if (known(pack->percent)) {
        append_capacity(battery, to, size);
        append_gauge(pack, to, size);
    } else {
        text_append(to, size, "The battery's health cannot be told: %s.",
                    battery->history->chemistry == CHEMISTRY_NMC
                        ? "the car's own figures are wrong for NMC cells, and no log holds a CAP2 "
                          "measurement"
                        : "the car did not send its capacity. Log with the key on");
    }
    if (!briefly)
        append_ageing(battery, to, size);
    if (failing != NOT_FOUND)
        text_append(to, size, " The battery is %s by %s%s.", pack->limit ? "limited" : "weakened",
                    cell_phrase((size_t)failing).text, pack->limit ? ", which empties first" : "");
    if (pack->gauge_misses_cell)
        text_append(to, size, " The car's gauge has not noticed, and will still show charge left.");
}
