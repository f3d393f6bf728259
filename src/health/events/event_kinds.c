/* The properties of each kind of event. Its words are in record/event_words.c. */
#include "mievlog/health/events.h"

const struct event_traits event_traits[EVENT_KINDS] = {
    [EVENT_LOW_12V] = {.urgency = 6, .lasts = true},
    [EVENT_DIP] = {.urgency = 5, .is_of_cell = true, .doubts_pack = true, .lasts = true},
    [EVENT_DROPOUT] = {.urgency = 4, .is_of_cell = true, .doubts_pack = true},
    [EVENT_TURTLE] = {.urgency = 3, .doubts_pack = true},
    [EVENT_CHARGE_STOPPED] = {.urgency = 2, .doubts_pack = true, .lasts = true},
    [EVENT_CHARGE_FAILED] = {.urgency = 1, .doubts_pack = true, .lasts = true},
};

/* An Outlander's frames only look like ours, and other packs' cells have other limits. */
bool event_applies(enum event_kind kind, enum pack_variant variant)
{
    return event_traits[kind].is_of_cell ? has_our_modules(variant) : variant != PACK_OUTLANDER;
}
