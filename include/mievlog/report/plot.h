/* Chosen columns against time, as an SVG picture with one chart for each. */
#ifndef MIEVLOG_REPORT_PLOT_H
#define MIEVLOG_REPORT_PLOT_H

#include "mievlog/base/sink.h"
#include "mievlog/record/pipeline.h"

/* Both arguments must outlive the plot. Columns of text are not drawn. */
struct plot *plot_new(const struct columns *columns, const struct selection *selection);
/* The records may come in any order. */
void plot_add(struct plot *plot, const struct record *record);
/* Why the chosen column of this index has no line, or NULL if it has. */
const char *plot_empty_reason(const struct plot *plot, size_t index);
/* Writes nothing if no record was added. */
void plot_write(const struct plot *plot, struct sink *out);
void plot_free(struct plot *plot);

#endif
