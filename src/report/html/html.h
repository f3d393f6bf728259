/* What the files that write the HTML report call in each other. A function that draws writes
 * nothing if it has nothing to show. */
#ifndef MIEVLOG_REPORT_HTML_H
#define MIEVLOG_REPORT_HTML_H

#include "../internal.h"
#include "svg.h"

/* page.css */
extern const struct embedded_file report_style[];

/* html_tiles.c: how far, how worn, how fast it ages, and what to do. */
void write_tiles(struct sink *out, const struct car_report *car);

/* history_charts.c: capacity and resistance over the years. */
void draw_history(struct sink *out, const struct car_report *car);

/* range_charts.c: consumption and range against temperature. */
bool has_range_charts(const struct car_report *car);
void draw_range(struct sink *out, const struct car_report *car);

/* cell_charts.c */
void draw_pack_maps(struct sink *out, const struct battery *battery);
/* Each cell against the charge level and the current, then each suspect from log to log. */
void draw_deviations(struct sink *out, const struct battery *battery);

/* trip_charts.c. The summary must have its series. */
void draw_episode(struct sink *out, const struct episode_summary *summary, bool miles);

/* event_charts.c */
void draw_events(struct sink *out, const struct car_report *car);

#endif
