/* What the files of report/ call in each other. */
#ifndef MIEVLOG_REPORT_INTERNAL_H
#define MIEVLOG_REPORT_INTERNAL_H

#include "labels.h"
#include "mievlog/record/event_words.h"

/* The least share of new for each grade. */
#define GOOD_PERCENT 85.0
#define MODERATELY_WORN_PERCENT 70.0
#define WELL_WORN_PERCENT 55.0

/* finding_text.c. The functions that do not append replace the text in `to`. */

/* What was found, and its trend: of groups of one kind, which come with the most serious first. */
void state_groups(const struct battery *battery, const struct group *groups, size_t count, char *to,
                  size_t size);
void describe_cleared(const struct battery *battery, const struct finding *finding, char *to,
                      size_t size);
void append_advice(const struct finding *finding, char *to, size_t size);
/* The battery unit's fault codes for a module, from 1. */
void append_module_codes(const struct battery *battery, size_t module, char *to, size_t size);

#define SIMULATED_CAR "This is the simulator's car, not a real one.\n"

/* event_text.c */

struct label event_time_label(const struct event *event);
/* What was read, what that can mean, and the fault codes of the cell's module. */
void describe_event(const struct battery *battery, const struct event *event, char *to,
                    size_t size);
/* describe_event for every event, with its time and log. Free the list. */
struct sentences describe_events(const struct battery *battery);
bool has_recent_event(const struct battery *battery, enum event_kind kind);
/* Whether the 12 V supply was low recently, and has not been seen sound on a later day. */
bool has_low_supply(const struct battery *battery);
/* One sentence on the recent events of a kind, for the verdict. Empty if there are none. */
void sum_up_events(const struct battery *battery, enum event_kind kind, char *to, size_t size);

/* change_text.c */

/* Returns how many cells there are. */
size_t changed_cells(const struct change *change, size_t slots[CELL_SLOTS]);
void describe_change(const struct change *change, bool miles, char *to, size_t size);
bool is_before_change_of_pack(const struct battery *battery, struct stamp time);
/* The changes, the newest first, and then the findings that have been cleared. */
void add_changes(struct sentences *sentences, const struct battery *battery);

/* energy.c */

struct energy energy_of(const struct episode_summary *summary);
/* "2024-05", or "no date". */
struct label month_label(const struct month *month);
/* Fills in the car's months and energy. */
void sum_months(struct car_report *car);
/* The energy of all the logs. Free the list. */
struct sentences describe_energy(const struct car_report *car);

/* headline.c */

/* `briefly` leaves out the other seasons and the ageing. */
void write_headline(const struct battery *battery, bool briefly, char *to, size_t size);
/* Says why the live range is not the gauge's. Empty if it is. */
void describe_limit(const struct battery *battery, char *to, size_t size);
/* Whether the gauge will show charge left when a cell is empty. */
bool reads_too_high(const struct pack_capacity *pack);
/* The cell that limits or weakens the pack, or NOT_FOUND. */
int failing_cell(const struct battery *battery);

/* verdict.c: the verdict with all of its findings, for a screen. Free the list. */
struct sentences whole_verdict(const struct battery *battery);
/* verdict.c: fills in the car's verdict, after its details. */
void write_verdict(struct car_report *car);
/* details.c: fills in the car's evidence and limits. */
void write_details(struct car_report *car);

/* wrap.c: wraps sentences for a terminal. Later lines are indented by the bullet's width. */
void write_wrapped(struct sink *out, const char *bullet, const char *text);

#endif
