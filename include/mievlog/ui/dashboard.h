/* The full-screen dashboard of `log` and `replay`. */
#ifndef MIEVLOG_UI_DASHBOARD_H
#define MIEVLOG_UI_DASHBOARD_H

#include "mievlog/view/output.h"

extern const struct output dashboard_output;

#endif
