/* Follows the battery's health as frames go by. The readings are cut into outings (a drive or a
 * charge, with the standing around it). Each outing gives evidence, the evidence goes into a
 * history of dated findings, and a summary turns that into capacity, range and repairs. */
#ifndef MIEVLOG_HEALTH_HEALTH_H
#define MIEVLOG_HEALTH_HEALTH_H

#include "mievlog/health/summary.h"
#include "mievlog/model/model.h"

/* A gap longer than this ends an outing. A stop at the shops belongs to the drive, but after a
 * longer one the pack is in another state. */
#define OUTING_GAP_US (30 * MINUTE)

struct health;

/* The one answer about the battery. The report, the screens and the columns only present it. */
struct assessment {
    int64_t time_us;
    struct pack pack;
    unsigned unit_doubts; /* The model's. */
    struct history history;
    struct summary summary;
    /* The model's count of Ah at which the cells will be empty, if the gauge cannot be relied on
     * for that; else UNKNOWN. It holds only while the model's total of gaps is `gap_s`. */
    double empty_ah, gap_s;
};

/* With `keep_assessing`, health_assessment is renewed whenever there is new evidence. */
struct health *health_new(const struct model *model, bool keep_assessing);
void health_free(struct health *health);
/* Names the log that the next frames come from, so that findings can cite it. */
void health_name_log(struct health *health, const char *name);

/* Whether health_hear wants the messages that carry this signal. */
bool health_reads(const struct health *health, int signal);
/* Call these as messages are decoded. */
void health_hear_current(struct health *health, struct stamp time);
void health_hear(struct health *health, const struct message *message, struct stamp time);
/* The same for a cell from one of OBDZero's files of values, which leave invalid readings out. */
void health_hear_logged_cell(struct health *health, size_t slot, struct stamp time);
/* Call this whenever the model has read its inputs. */
void health_tick(struct health *health);
/* Ends the outing, and assesses the battery. */
void health_finish(struct health *health);

/* Assesses the battery as if the outing ended now. */
const struct assessment *health_assess(struct health *health);
/* The last assessment. */
const struct assessment *health_assessment(const struct health *health);

#endif
