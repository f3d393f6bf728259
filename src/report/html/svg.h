/* Charts as inline SVG. */
#ifndef MIEVLOG_REPORT_SVG_H
#define MIEVLOG_REPORT_SVG_H

#include "mievlog/base/sink.h"
#include "mievlog/base/stamp.h"

/* A chart on its own has the full width. Those of the page have the half, which a phone can show
 * at nearly its size. */
enum { FULL_WIDTH = 820, HALF_WIDTH = 404 };

static inline double days_of(struct stamp time)
{
    return seconds_of(time.us + time.utc_offset_s * SECOND) / seconds_of(DAY);
}

struct axis {
    const char *title; /* With its unit. */
    double low, high;  /* Start both as UNKNOWN and let axis_cover find them. */
    double least_span;
    bool dates; /* The values are days since 1970. */
    double step;
};

struct chart {
    struct sink *out;
    double width, height;
    struct axis x, y;
    bool pen_down;
    unsigned marks; /* How many have been drawn. */
};

void write_escaped(struct sink *out, const char *text);
/* An item of a legend, in HTML. */
void write_key(struct sink *out, const char *style, const char *name);

struct axis axis_of(const char *title, double least_span);
struct axis date_axis(void);
void axis_cover(struct axis *axis, double value);

/* A chart for the page. */
struct chart chart_of(struct sink *out, double height, struct axis x, struct axis y);
/* Draws the frame, the grid and the axes' labels. An x axis without a title gets numbers only. */
void chart_begin(struct chart *chart, const char *description);
void chart_end(struct chart *chart);

void path_begin(struct chart *chart, const char *style);
/* Extends the path to a point. An unknown value leaves a break in it. */
void path_to(struct chart *chart, double x, double y);
void path_end(struct chart *chart);
void chart_dot(struct chart *chart, const char *style, double x, double y);
void chart_note(struct chart *chart, const char *style, double x, double y, const char *text);
/* A dashed line across the chart at `x`, with a word beside it. */
void chart_mark(struct chart *chart, const char *style, double x, const char *text);

#endif
