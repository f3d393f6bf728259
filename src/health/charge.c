/* Capacity and balance, from how a cell's state of charge falls behind the median cell's.
 *
 * Against the depth of discharge that shortfall is a line. With slope k the cell holds k/(1 + k)
 * less than the median cell; the intercept is how low it is when the pack is full. */
#include "survey.h"

/* Below this the voltage curve bends too sharply to be trusted. */
#define LOWEST_SOC 20.0
/* Over a short span, the curve's own error passes for a loss of up to this much. */
#define SHORT_SPAN_POINTS 20.0
#define SHORT_SPAN_LOSS_PERCENT 18.0
#define WIDE_SPAN_POINTS 35.0
/* A cell that starts high comes down faster for no fault of its capacity. */
#define MOST_HIGH_POINTS 3.0
/* A test that could miss more than this is no test. */
#define COARSEST_PERCENT 40.0
/* Without a span, a cell is low only if even half its capacity gone would not explain it. */
#define STEEPEST_SLOPE 1.0
/* Near empty a few points are many millivolts, and below the curve's end there are only those. */
#define UNMISTAKABLE_V 0.5
/* The lowest cell is always the unluckiest of 88, and 373 rounds it to 10 mV. */
#define GAUGE_ALLOWANCE_POINTS 4.0
#define GAUGE_ALLOWANCE_PERCENT 5.0
/* A car whose worst cell held less than this would not be driven. */
#define LEAST_SCALE 0.4
enum { LEAST_BANDS = 4, STANDARD_ERRORS = 3 };

struct point {
    double depth, shortfall, error;
    double lower_soc; /* Of the cell and the median cell. */
};

struct line {
    double slope, slope_error, intercept, intercept_error;
};

static struct point point_of(const struct inquiry *inquiry, size_t band, size_t gauge)
{
    const struct model *model = inquiry->survey->model;
    const struct offset *offset = &inquiry->offsets[band][gauge];
    const double rest_v = inquiry->levels[band].rest_v;
    const double celsius = or_else(model->celsius, 25);
    const double own_celsius = celsius - survey_colder_by(inquiry->survey, gauge / MODULE_CELLS);
    const double middle = ocv_soc(&model->ocv, rest_v, celsius);
    const double own = ocv_soc(&model->ocv, rest_v + offset->volts, own_celsius);
    const double above =
        ocv_soc(&model->ocv, rest_v + offset->volts + offset->error_v, own_celsius);
    return (struct point){(100 - inquiry->levels[band].soc) * inquiry->depth_scale, middle - own,
                          above - own, fmin(middle, own)};
}

/* Weighted least squares. The errors grow if the points scatter more than their own explain. */
static struct line fit_line(const struct point *points, size_t count)
{
    double weight = 0;
    double depth = 0;
    double shortfall = 0;
    for (size_t i = 0; i < count; i++) {
        const double w = pow(points[i].error, -2);
        weight += w;
        depth += w * points[i].depth;
        shortfall += w * points[i].shortfall;
    }
    depth /= weight;
    shortfall /= weight;
    double xx = 0;
    double xy = 0;
    double yy = 0;
    for (size_t i = 0; i < count; i++) {
        const double x = (points[i].depth - depth) / points[i].error;
        const double y = (points[i].shortfall - shortfall) / points[i].error;
        xx += x * x;
        xy += x * y;
        yy += y * y;
    }
    const double slope = ratio(xy, xx);
    const double scatter = fmax((yy - slope * xy) / ((double)count - 2), 1);
    return (struct line){slope, sqrt(scatter / xx), shortfall - slope * depth,
                         sqrt(scatter * (1 / weight + depth * depth / xx))};
}

static double span_of_bands(const struct inquiry *inquiry, size_t gauge)
{
    double lowest = UNKNOWN;
    double highest = UNKNOWN;
    for (size_t band = 0; band < SOC_BANDS; band++) {
        const struct level *level = &inquiry->levels[band];
        if (inquiry->offsets[band][gauge].count > 0 && level->soc >= LOWEST_SOC) {
            lowest = fmin(lowest, level->lowest_soc);
            highest = fmax(highest, level->highest_soc);
        }
    }
    return highest - lowest;
}

static void judge_line(const struct line *line, double span, bool of_gauge, struct test *tests)
{
    struct test *capacity = &tests[FINDING_CAPACITY];
    struct test *low = &tests[FINDING_LOW];
    const double held = fmax(1 + line->slope, 0.25);
    const double loss_percent =
        (span >= WIDE_SPAN_POINTS ? CAPACITY_LOSS_PERCENT : SHORT_SPAN_LOSS_PERCENT) +
        (of_gauge ? GAUGE_ALLOWANCE_PERCENT : 0);
    const double low_points = LOW_POINTS + (of_gauge ? GAUGE_ALLOWANCE_POINTS : 0);
    *capacity = (struct test){100 - 100 / held, 100 * line->slope_error / (held * held), 0, false};
    *low = (struct test){line->intercept, line->intercept_error, 0, false};
    const double threshold =
        fmax(loss_percent, loss_percent / 2 + STANDARD_ERRORS * capacity->error);
    const double low_threshold = fmax(low_points, low_points / 2 + STANDARD_ERRORS * low->error);
    const bool worn = capacity->figure > threshold;
    capacity->found = worn && line->intercept > -MOST_HIGH_POINTS - low->error;
    capacity->least = threshold + 2 * capacity->error;
    if (!capacity->found && (worn || capacity->least > COARSEST_PERCENT))
        capacity->least = UNKNOWN;
    low->found = low->figure > low_threshold && !worn && !tests[FINDING_RESISTANCE].found;
    low->least = low_threshold + 2 * low->error;
}

/* This can find a cell low, but never clear one. */
static void judge_without_span(const struct inquiry *inquiry, size_t gauge, struct test *tests)
{
    const double low_points = LOW_POINTS + (gauge == GAUGE_LOWEST ? GAUGE_ALLOWANCE_POINTS : 0);
    for (size_t band = 0; band < SOC_BANDS && !tests[FINDING_RESISTANCE].found; band++) {
        const struct offset *offset = &inquiry->offsets[band][gauge];
        const struct point point = point_of(inquiry, band, gauge);
        const double sure = point.shortfall - STANDARD_ERRORS * point.error;
        if (sure - STEEPEST_SLOPE * fmax(point.depth, 0) > low_points ||
            -offset->volts - STANDARD_ERRORS * offset->error_v > UNMISTAKABLE_V)
            tests[FINDING_LOW] = (struct test){point.shortfall, point.error, UNKNOWN, true};
    }
}

static void judge_cell(struct inquiry *inquiry, size_t gauge)
{
    struct test *tests = inquiry->evidence->tests[gauge];
    struct point points[SOC_BANDS];
    size_t count = 0;
    for (size_t band = 0; band < SOC_BANDS; band++) {
        if (inquiry->offsets[band][gauge].count == 0)
            continue;
        const struct point point = point_of(inquiry, band, gauge);
        if (point.lower_soc > LOWEST_SOC && point.error > 0)
            points[count++] = point;
    }
    const double span = span_of_bands(inquiry, gauge);
    if (count >= LEAST_BANDS && span >= SHORT_SPAN_POINTS) {
        const struct line line = fit_line(points, count);
        judge_line(&line, span, gauge == GAUGE_LOWEST, tests);
    } else {
        judge_without_span(inquiry, gauge, tests);
    }
    /* A module that is always read a moment late has a steady offset, just as a low cell has. */
    if (gauge < CELL_SLOTS && inquiry->survey->loosely_paired > inquiry->survey->paired / 2)
        tests[FINDING_LOW] = (struct test){UNKNOWN, UNKNOWN, UNKNOWN, false};
}

/* The car counts against its worst cell, so the typical cell may move less than SoC1 says, and its
 * voltage shows that. Where the voltage moves more, that is polarisation. */
static double scale_of_depth(const struct inquiry *inquiry)
{
    const struct model *model = inquiry->survey->model;
    struct point points[SOC_BANDS];
    size_t count = 0;
    for (const struct level *level = inquiry->levels; level < inquiry->levels + SOC_BANDS; level++)
        if (level->soc >= LOWEST_SOC && known(level->rest_v))
            points[count++] = (struct point){
                level->soc, ocv_soc(&model->ocv, level->rest_v, model->celsius), 1, 0};
    return count < LEAST_BANDS ? 1
                               : clamp(or_else(fit_line(points, count).slope, 1), LEAST_SCALE, 1);
}

void judge_charge(struct inquiry *inquiry)
{
    inquiry->depth_scale = scale_of_depth(inquiry);
    for (size_t gauge = 0; gauge < GAUGES; gauge++)
        if (inquiry->believed[gauge] && gauge != GAUGE_HIGHEST)
            judge_cell(inquiry, gauge);
}
