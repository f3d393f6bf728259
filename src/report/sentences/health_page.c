/* Puts the assessment of this run into the report's words. */
#include "mievlog/report/health_page.h"

#include "../internal.h"

#include <stdlib.h>
#include <string.h>

void health_page_fill(struct health_page *page, const struct pipeline *pipeline, bool miles)
{
    struct battery *battery = must_alloc(1, sizeof *battery);
    battery_take(battery, health_assessment(pipeline->health),
                 pipeline->detector ? events_so_far(pipeline->detector) : NULL);
    battery->miles = miles;
    for (size_t slot = 0; slot < CELL_SLOTS; slot++) {
        page->weak[slot] = history_is_weak(battery->history, slot);
        page->misread[slot] = !history_believes(battery->history, slot);
    }
    describe_limit(battery, page->limit, sizeof page->limit);
    const struct sentences sentences = whole_verdict(battery);
    page->sentence_count = sentences.count < PAGE_SENTENCES ? sentences.count : PAGE_SENTENCES;
    for (size_t i = 0; i < page->sentence_count; i++)
        memcpy(page->sentences[i], sentences.list[i], SENTENCE_SIZE);
    free(sentences.list);
    free(battery);
}

void health_page_print(struct sink *out, const struct pipeline *pipeline, bool miles)
{
    const char *vin = car_text(&pipeline->car, pipeline->vin);
    struct health_page page;
    health_page_fill(&page, pipeline, miles);
    sink_text(out, "\nFrom this run alone ('mievlog report' weighs all your logs):\n");
    if (vin && vin_is_simulated(vin))
        sink_text(out, SIMULATED_CAR);
    for (size_t i = 0; i < page.sentence_count; i++)
        write_wrapped(out, "", page.sentences[i]);
}
