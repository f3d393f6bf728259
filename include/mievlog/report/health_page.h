/* The battery's assessment in words, as a screen shows it. It is plain data, so that it can be
 * copied between threads. */
#ifndef MIEVLOG_REPORT_HEALTH_PAGE_H
#define MIEVLOG_REPORT_HEALTH_PAGE_H

#include "mievlog/base/sink.h"
#include "mievlog/record/pipeline.h"
#include "mievlog/report/finding_text.h"

enum { PAGE_SENTENCES = 20, LIMIT_TEXT_SIZE = 240 };

struct health_page {
    bool weak[CELL_SLOTS], misread[CELL_SLOTS];
    char limit[LIMIT_TEXT_SIZE]; /* Says which cell limits the range; empty if none does. */
    char sentences[PAGE_SENTENCES][SENTENCE_SIZE];
    size_t sentence_count;
};

/* The pipeline must follow the battery's health. This takes about a millisecond. */
void health_page_fill(struct health_page *page, const struct pipeline *pipeline, bool miles);
/* Writes the same sentences, wrapped for a terminal. */
void health_page_print(struct sink *out, const struct pipeline *pipeline, bool miles);

#endif
