/* The screens as a web page, for a phone. */
#ifndef MIEVLOG_HTTP_HTTP_OUTPUT_H
#define MIEVLOG_HTTP_HTTP_OUTPUT_H

#include "mievlog/view/output.h"

/* Close it after the dashboard, which shows its addresses. */
extern const struct output http_output;

#endif
