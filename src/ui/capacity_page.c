/* The dashboard's Capacity page, which guides the owner through the two capacity measurements. CAP1
 * needs a rest at a low charge. CAP2 goes on from there with a full charge and a second rest. The
 * page shows the present step of each, its results, and what to do next. */
#include "canvas.h"

struct procedure {
    const char *title;
    enum capacity_step step;
    const struct cap_result *result;
    const char *steps[STEP_DONE];
};

static void draw_steps(const struct canvas *canvas, int x, const struct procedure *procedure)
{
    int y = 2;
    put(canvas, 1, x, STYLE_TITLE, "%s", procedure->title);
    for (enum capacity_step step = 0; step < STEP_DONE && procedure->steps[step]; step++) {
        const bool present = step == procedure->step;
        put(canvas, y++, x, present ? STYLE_SELECTED : STYLE_PLAIN, "%s %d %s ",
            present                  ? glyph(canvas, "▶", ">")
            : step < procedure->step ? glyph(canvas, "✓", "x")
                                     : " ",
            step + 1, procedure->steps[step]);
    }
    if (procedure->result->serial)
        put(canvas, 6, x, STYLE_GOOD, "%s",
            procedure->result->provisional ? "Provisional result; keep resting"
            : procedure->step == STEP_DONE ? "Done"
                                           : "Result of an earlier measurement");
}

static const char *advice(const struct view *view)
{
    switch (view->capacity.cap2_step) {
    case STEP_DISCHARGE:
        return "Drive until SoC1 and SoC2 are both under 15 %, which is about 5 km of range.";
    case STEP_REST_LOW:
        return "Park with the key on, and switch off the heater, fan and lights: under 1 A counts "
               "as rest.";
    case STEP_CHARGE:
        return "CAP1 is done. For CAP2, switch off, plug in, and keep logging until the car has "
               "charged to full.";
    case STEP_REST_HIGH:
        return "Leave the car for 30 minutes after the charge, then turn the key on so that the "
               "cells can be read.";
    default:
        return "Both are done. Page 2 shows each cell's capacity (press t), and 'mievlog report' "
               "names the weakest.";
    }
}

static void draw_rest(const struct canvas *canvas, int y, int x)
{
    const int rest_s = (int)(canvas->view->rest_us / SECOND);
    const bool stale = canvas->view->last.all_stale;
    put(canvas, y, x, stale ? STYLE_DIM : STYLE_TITLE, "Rested %s%d:%02d%s of 30:00",
        stale ? "(" : "", rest_s / 60, rest_s % 60, stale ? ")" : "");
}

void draw_capacity(struct canvas *canvas)
{
    static const struct item cap1[] = {{"Best cell", "Cap1Ahmax"},
                                       {"Average", "Cap1Ahavg"},
                                       {"Worst cell", "Cap1Ahmin"},
                                       {"Used since full", "Cap1AhUsed"},
                                       {"", NULL},
                                       {"SoC1", "SoC1"},
                                       {"SoC2", "SoC2"},
                                       {"Current out", "BatACalOut"},
                                       {0}};
    /* A cell's charge is shown only at rest, because its voltage under load says little about
     * it. */
    const bool resting = canvas->view->rest_us > 0;
    const struct item cap2[] = {{"Best cell", "Cap2Ahmax"},
                                {"Average", "Cap2Ahavg"},
                                {"Worst cell", "Cap2Ahmin"},
                                {"Charged", "Cap2Ahsum"},
                                {"", NULL},
                                {"Highest cell's charge", resting ? "BatSoCmax" : ""},
                                {"Lowest cell's charge", resting ? "BatSoCmin" : ""},
                                {"Temperature", "BatteryT"},
                                {0}};
    const struct view *view = canvas->view;
    const struct procedure procedures[] = {
        {"CAP1: from a low rest",
         view->capacity.cap1_step,
         &view->capacity.cap1,
         {"Drive to under 15 %", "Rest for 30 minutes"}},
        {"CAP2: from a full charge",
         view->capacity.cap2_step,
         &view->capacity.cap2,
         {"Drive to under 15 %", "Rest for 30 minutes", "Charge to over 98 %",
          "Rest for 30 minutes, key on"}},
    };
    for (int i = 0; i < 2; i++)
        draw_steps(canvas, list_left(canvas, i, 2), &procedures[i]);
    put_lists(canvas, 7, (const struct item *const[]){cap1, cap2}, 2);
    const int x = list_left(canvas, 0, 2);
    draw_rest(canvas, 16, x);
    const int y = put_wrapped(canvas, 17, x, canvas->width - 2 * x, STYLE_BOLD, advice(view));
    if (view->capacity.abandoned)
        put(canvas, y, x, STYLE_CAUTION, "CAP2 gave up: %s.", view->capacity.abandoned);
}
