/* The dashboard on the terminal, as dashboard_output.c drives it. */
#ifndef MIEVLOG_UI_SCREEN_H
#define MIEVLOG_UI_SCREEN_H

#include "mievlog/view/output.h"

/* Takes over the terminal. NULL, with `error` set, if it cannot. */
struct dashboard *dashboard_open(struct outputs *outputs, struct error *error);
/* Copies the view for drawing, unless a page is being drawn just then. It never waits, and any
 * thread may call it. */
void dashboard_show(struct dashboard *dashboard, const struct view *view);
/* Draws, and handles keys for up to a tenth of a second. */
void dashboard_step(struct dashboard *dashboard);
void dashboard_close(struct dashboard *dashboard);

#endif
