/* Sums trips and charges up by month, for every form of the report. Each counts in the month in
 * which it began, by its log's clock. */
#include "internal.h"

/* The least heating and cooling that is mentioned. Less is the noise of their sensors. */
#define LEAST_TOLD_WH 10.0

static struct month empty_month(int year, int month)
{
    const struct energy nothing = {.climate.wh = UNKNOWN, .mains.wh = UNKNOWN};
    return (struct month){year, month, nothing, UNKNOWN, UNKNOWN, UNKNOWN};
}

/* Downhill, regeneration can leave less net energy than the heater took. That gives no share. */
double climate_percent(const struct energy *energy)
{
    const struct partial_sum *climate = &energy->climate;
    return climate->pack_wh > 0 && climate->wh <= climate->pack_wh
               ? 100 * climate->wh / climate->pack_wh
               : UNKNOWN;
}

double efficiency_percent(const struct energy *energy)
{
    return 100 * ratio(energy->mains.pack_wh, energy->mains.wh);
}

static struct partial_sum part_of(double wh, double pack_wh)
{
    return known(wh) ? (struct partial_sum){wh, pack_wh, 0} : (struct partial_sum){UNKNOWN, 0, 1};
}

struct energy energy_of(const struct episode_summary *summary)
{
    struct energy energy = empty_month(0, 0).energy;
    if (summary->episode.kind == EPISODE_TRIP) {
        energy.trips = 1;
        energy.km = summary->km;
        energy.net_wh = summary->wh;
        energy.climate = part_of(summary->climate_wh, summary->wh);
        return energy;
    }
    energy.charges = 1;
    energy.charged_wh = summary->wh;
    if (summary->episode.kind != EPISODE_CHADEMO)
        energy.mains = part_of(summary->mains_wh, summary->wh);
    return energy;
}

static void add_part(struct partial_sum *sum, const struct partial_sum *more)
{
    if (known(more->wh))
        sum->wh = or_else(sum->wh, 0) + more->wh;
    sum->pack_wh += more->pack_wh;
    sum->missing += more->missing;
}

static void add_energy(struct energy *sum, struct energy more)
{
    sum->trips += more.trips;
    sum->charges += more.charges;
    sum->km += more.km;
    sum->net_wh += more.net_wh;
    sum->charged_wh += more.charged_wh;
    add_part(&sum->climate, &more.climate);
    add_part(&sum->mains, &more.mains);
}

void month_add(struct month *sum, const struct month *later)
{
    add_energy(&sum->energy, later->energy);
    sum->car_ah = or_else(later->car_ah, sum->car_ah);
    sum->measured_ah = or_else(later->measured_ah, sum->measured_ah);
    sum->mohm_at_20c = or_else(later->mohm_at_20c, sum->mohm_at_20c);
}

static int month_number(const struct month *month)
{
    return 12 * month->year + month->month;
}

/* Finds the month, or inserts it in order. A clock that runs back can give an earlier one. */
static struct month *month_of(struct car_report *car, struct stamp time)
{
    const struct civil date = time.kind == STAMP_DATED ? stamp_to_civil(time) : (struct civil){0};
    const struct month wanted = empty_month(date.year, date.month);
    size_t at = car->month_count;
    while (at && month_number(&car->months[at - 1]) > month_number(&wanted))
        at--;
    if (at && month_number(&car->months[at - 1]) == month_number(&wanted))
        return &car->months[at - 1];
    car->months = must_grow(car->months, car->month_count, sizeof *car->months);
    memmove(&car->months[at + 1], &car->months[at], (car->month_count++ - at) * sizeof wanted);
    car->months[at] = wanted;
    return &car->months[at];
}

void sum_months(struct car_report *car)
{
    car->energy = empty_month(0, 0).energy;
    for (size_t i = 0; i < car->episode_count; i++) {
        const struct episode_summary *summary = &car->episodes[i];
        add_energy(&month_of(car, summary->episode.start.time)->energy, energy_of(summary));
        add_energy(&car->energy, energy_of(summary));
    }
    for (const struct day *day = car->days; day != END_OF(car->days, car->day_count); day++) {
        struct month figures = empty_month(0, 0);
        figures.car_ah = or_else(day->capacity_ah, day->bmu_capacity_ah);
        figures.measured_ah = day->typical_ah;
        figures.mohm_at_20c = day->mohm_at_20c;
        month_add(month_of(car, day->time), &figures);
    }
}

struct label month_label(const struct month *month)
{
    struct label label = {"no date"};
    if (month->month)
        text_format(label.text, sizeof label.text, "%04d-%02d", month->year, month->month);
    return label;
}

static struct label kwh_label(double wh)
{
    const double kwh = wh / 1000;
    if (fabs(kwh) < 10)
        return number_label(kwh, 2);
    return number_label(kwh, fabs(kwh) < 100 ? 1 : 0);
}

static void describe_trips(const struct energy *energy, bool miles, struct sentences *sentences)
{
    char text[SENTENCE_SIZE];
    text_format(text, sizeof text, "The logged trips took %s kWh for %s, which is %s Wh/%s.",
                kwh_label(energy->net_wh).text,
                distance_label(energy->km, energy->km < 10, miles).text,
                number_label(ratio(energy->net_wh, energy->km * per_km(miles)), 0).text,
                distance_unit(miles));
    if (energy->climate.wh >= LEAST_TOLD_WH) {
        text_append(text, sizeof text, " Heating and cooling took %s kWh while driving",
                    kwh_label(energy->climate.wh).text);
        if (known(climate_percent(energy)))
            text_append(text, sizeof text, ", or %.0f %%", climate_percent(energy));
        if (energy->climate.missing)
            text_append(text, sizeof text, ", in the %zu of %zu trips that logged them",
                        energy->trips - energy->climate.missing, energy->trips);
        text_append(text, sizeof text, ".");
    }
    add_sentence(sentences, "%s", text);
}

static void describe_charges(const struct energy *energy, struct sentences *sentences)
{
    char text[SENTENCE_SIZE];
    text_format(text, sizeof text, "The logged charges put %s kWh into the pack.",
                kwh_label(energy->charged_wh).text);
    if (known(energy->mains.wh))
        text_append(text, sizeof text,
                    " Of %s kWh from the mains while charging, %.0f %% reached it.",
                    kwh_label(energy->mains.wh).text, efficiency_percent(energy));
    if (known(energy->mains.wh) && energy->mains.missing)
        text_append(text, sizeof text, " That leaves out %zu whose mains power was not logged.",
                    energy->mains.missing);
    add_sentence(sentences, "%s", text);
}

struct sentences describe_energy(const struct car_report *car)
{
    struct sentences sentences = {0};
    if (car->energy.trips)
        describe_trips(&car->energy, car->battery.miles, &sentences);
    if (car->energy.charges)
        describe_charges(&car->energy, &sentences);
    return sentences;
}
