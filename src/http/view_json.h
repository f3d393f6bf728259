/* The view as JSON, for the page and for scripts. */
#ifndef MIEVLOG_HTTP_VIEW_JSON_H
#define MIEVLOG_HTTP_VIEW_JSON_H

#include "mievlog/view/output.h"

/* To be freed; NULL if memory has run out. `age_s` is the time since the car was heard. */
char *view_json(const struct view *view, const struct outputs *outputs, double age_s);

#endif
