/* Follows a charge for the Charging screen: its totals, its curve of power against level, and its
 * times in words. */
#include "internal.h"

/* The car is still driving or charging this long after the last sign of it. A slow dongle hears
 * every signal within this time. */
#define ACTIVE_US (15 * SECOND)

static const char *const titles[] = {
    [EPISODE_AC] = "Mains charge",
    [EPISODE_CHADEMO] = "Rapid charge",
    [EPISODE_CHARGE] = "Charging",
};

/* A trip or a charge ends only many minutes after its last sign, so that sign's time counts. The
 * charger's pauses count as charging. */
enum activity activity_at_tick(const struct model *model, int64_t now_us)
{
    const struct episode *present = &model->journey.present;
    const struct inputs *now = &model->now;
    const bool recent = now_us - present->end.time.us < ACTIVE_US;
    if (!model->started || model->journey.gap_unjudged || now_us - model->tick.time.us >= ACTIVE_US)
        return ACTIVITIES;
    if (present->kind == EPISODE_TRIP && recent)
        return ACTIVITY_DRIVING;
    if (episode_is_charge(present) && (recent || now->on_mains || now->on_chademo))
        return ACTIVITY_CHARGING;
    return known(now->speed_kmh) || now->key_off || now->not_ready ? ACTIVITY_PARKED : ACTIVITIES;
}

void charge_view_init(struct charge_view *charge)
{
    *charge =
        (struct charge_view){.title = "", .start_us = NEVER, .kwh = UNKNOWN, .minutes = UNKNOWN};
    for (size_t i = 0; i < CURVE_LEVELS; i++)
        charge->curve_kw[i] = UNKNOWN;
}

/* Pauses are left out, so that the curve shows what the pack takes. */
static void add_to_curve(struct charge_view *charge, const struct model *model)
{
    const double level = model->charge_time.level;
    if (!known(level) || !(model->step.amps < CHARGING_A))
        return;
    const size_t point = (size_t)clamp(level, 0, CURVE_LEVELS - 1);
    const double mean_kw = or_else(charge->curve_kw[point], 0);
    const double kw = -model->step.amps * model->step.volts / 1000;
    charge->curve_kw[point] = mean_kw + (kw - mean_kw) / ++charge->curve_ticks[point];
}

void charge_view_follow(struct charge_view *charge, const struct model *model)
{
    const struct episode *present = &model->journey.present;
    const enum activity activity = activity_at_tick(model, model->tick.time.us);
    if (activity == ACTIVITY_CHARGING && present->start.time.us != charge->start_us)
        charge_view_init(charge);
    if (activity != ACTIVITIES)
        charge->shown = activity == ACTIVITY_CHARGING;
    if (activity != ACTIVITY_CHARGING)
        return;
    charge->title = titles[present->kind];
    charge->start_us = present->start.time.us;
    charge->kwh = (present->start.totals.wh - present->end.totals.wh) / 1000;
    /* The forecast outlasts the current only in what it takes for a pause. */
    charge->paused = model->tick.time.us - present->end.time.us >= ACTIVE_US &&
                     model->charge_time.to_full_min > 0;
    const int64_t until_us = charge->paused ? model->tick.time.us : present->end.time.us;
    charge->minutes = seconds_of(until_us - charge->start_us) / 60;
    add_to_curve(charge, model);
}

static void word_minutes(struct screen_figure *figure, const char *lead, long minutes)
{
    text_format(figure->words, sizeof figure->words, "%s", lead);
    if (minutes >= 60)
        text_append(figure->words, sizeof figure->words, "%ld h%s", minutes / 60,
                    minutes % 60 ? " " : "");
    if (minutes < 60 || minutes % 60)
        text_append(figure->words, sizeof figure->words, "%ld min", minutes % 60);
}

/* A forecast is rounded more as it grows, so that it looks no better than it is. */
static void word_forecast(struct screen_figure *figure)
{
    const double step = figure->value < 20 ? 1 : figure->value < 120 ? 5 : 15;
    if (figure->value > 0) {
        figure->value = fmax(step * round(figure->value / step), 1);
        word_minutes(figure, "about ", lround(figure->value));
    } else if (known(figure->value)) {
        text_format(figure->words, sizeof figure->words, "reached");
    }
}

void charge_view_describe(const struct charge_view *charge, struct screen_figure figures[FIGURES])
{
    /* Rounded up, the level would read 80 % beside a time to 80 %. */
    if (charge->shown)
        figures[FIGURE_LEVEL].value = floor(figures[FIGURE_LEVEL].value);
    if (charge->paused)
        figures[FIGURE_CHARGE_POWER].label = "Paused";
    figures[FIGURE_CHARGED].value = charge->kwh;
    figures[FIGURE_CHARGE_TIME].value = charge->minutes;
    if (known(charge->minutes))
        word_minutes(&figures[FIGURE_CHARGE_TIME], "", (long)charge->minutes);
    word_forecast(&figures[FIGURE_TO_80]);
    word_forecast(&figures[FIGURE_TO_FULL]);
}
