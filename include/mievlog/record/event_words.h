/* All that is said of each kind of event, live and in the report. */
#ifndef MIEVLOG_RECORD_EVENT_WORDS_H
#define MIEVLOG_RECORD_EVENT_WORDS_H

#include "mievlog/health/events.h"

struct event_words {
    const char *name; /* As in the JSON. */
    /* Both replace the text in `to`. The warning is for a driver, and fits the dashboard's line.
     * The description says what was read and what that can mean; `cell` is how to name its cell. */
    void (*warn)(const struct event *event, char *to, size_t size);
    void (*describe)(const struct event *event, const char *cell, char *to, size_t size);
    /* What happened, for the verdict. For a cell's event, it follows the cells' names. */
    const char *summary;
    const char *summary_if_under_way; /* Where the log does not show it begin. */
    int volts_decimals; /* Of the lowest reading; 0 if the summary does not give it. */
    const char *advice; /* Sentences that follow the summary, or NULL. */
    const char *mark;   /* Its label on a chart; NULL if it gets no chart. */
};

extern const struct event_words event_words[EVENT_KINDS];

/* What the recent dips can mean, as a clause for the verdict. `is_believed` is false if all the
 * cells are known to give faulty readings. */
const char *dips_meaning(bool is_believed, bool any_stands_out);

#endif
