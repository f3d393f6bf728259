/* The findings in words, for the report and the dashboard alike. */
#ifndef MIEVLOG_REPORT_FINDING_TEXT_H
#define MIEVLOG_REPORT_FINDING_TEXT_H

#include "mievlog/health/events.h"
#include "mievlog/health/fault_codes.h"
#include "mievlog/health/health.h"
#include "mievlog/record/columns.h"

enum { SENTENCE_SIZE = 1024 };

struct sentences {
    char (*list)[SENTENCE_SIZE];
    size_t count;
};

/* Appends a sentence to the list. */
void add_sentence(struct sentences *sentences, const char *format, ...) PRINTF_LIKE(2, 3);

/* All that the sentences about a battery are made from. It points into the pipeline. */
struct battery {
    const struct pack *pack;
    const struct history *history;
    const struct summary *summary;
    const struct event *shown_events[MOST_EVENTS]; /* Those that no finding explains, by time. */
    size_t event_count;
    struct observation sound_supply; /* As in struct event_list. */
    int64_t now_us;
    unsigned unit_doubts;   /* Bits of enum unit_doubt. */
    bool miles;             /* In words and tables. */
    bool event_casts_doubt; /* A recent event casts doubt on the pack, whatever the tests say. */
    struct unit_answers answers; /* Its table is NULL where replies are not followed. */
};

/* Fills in all but `miles` and `answers`. `events` may be NULL. */
void battery_take(struct battery *battery, const struct assessment *assessment,
                  const struct event_list *events);

/* Findings that have one cause: the cells or sensors of one board, or else a single subject. */
struct group {
    const struct finding *first;
    size_t subjects[MODULE_CELLS];
    size_t count;
};

/* Groups the findings that stand, the most serious first. Free the result. */
struct group *group_findings(const struct battery *battery, size_t *count);
/* The names that the JSON uses. */
const char *finding_name(enum finding_kind kind);
const char *finding_unit(enum finding_kind kind);
const char *finding_unit_in_words(enum finding_kind kind);
const char *trend_name(enum trend trend); /* NULL if it is unknown. */
/* What it is, how sure, since when, and what to do. */
void describe_group(const struct battery *battery, const struct group *group, char *to,
                    size_t size);
/* describe_group for every group. Free the list. */
struct sentences describe_findings(const struct battery *battery);
/* Iterates over the battery unit's fault codes for a module, from 1. False after the last. */
bool next_module_code(const struct battery *battery, size_t module, size_t *at,
                      struct fault_code *fault);

#endif
