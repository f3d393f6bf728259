/* The battery over its life: dated findings, what has been tested, and what a repair is worth.
 * Its size does not depend on how many outings have gone into it. */
#ifndef MIEVLOG_HEALTH_HISTORY_H
#define MIEVLOG_HEALTH_HISTORY_H

#include "mievlog/health/evidence.h"

enum basis { BASIS_LOG, BASIS_CAP1, BASIS_CAP2, BASIS_RESTS, BASIS_CAR, BASIS_NONE };

struct finding {
    size_t subject;
    enum finding_kind kind;
    enum basis basis;
    double figure, error;
    unsigned number; /* For the highest or lowest cell: which it is, or 0. */
    unsigned times;  /* Outings and measurements that showed it. */
    struct stamp since;
    struct origin last;
    bool cleared;
    struct stamp cleared_on;
};

/* The figure that counts for a cell: the newest, unless a recent one was more exact. */
struct result {
    struct test test;
    struct stamp time;
};

enum { WEAKNESSES = FINDING_LOW - FINDING_RESISTANCE + 1, TREND_POINTS = 48 };

struct trend_point {
    struct stamp time;
    float figures[GAUGES][WEAKNESSES];
};

struct history {
    struct finding *findings;
    size_t finding_count;
    struct result results[GAUGES][WEAKNESSES];
    struct readout readout;
    struct profile by_soc, by_amps;
    struct trend_point trend[TREND_POINTS];
    size_t trend_count;
    struct measurement cap1, cap2, rests;
    enum oddity oddity;
    bool has_cells;
    struct stamp newest;
};

void history_init(struct history *history);
void history_free(struct history *history);
/* `to` must have been initialised. */
void history_copy(struct history *to, const struct history *from);
/* Oldest first. */
void history_add(struct history *history, const struct evidence *evidence);

static inline const struct result *history_result(const struct history *history, size_t gauge,
                                                  enum finding_kind kind)
{
    return &history->results[gauge][kind - FINDING_RESISTANCE];
}

/* Not cleared, nor set aside because the cell's reading is faulty. */
bool finding_stands(const struct history *history, const struct finding *finding);
/* A bit for each kind of finding that stands. */
unsigned history_kinds(const struct history *history, size_t subject);
bool history_believes(const struct history *history, size_t subject);
bool history_is_weak(const struct history *history, size_t subject);

#endif
