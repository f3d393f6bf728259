/* Builds JSON in which whatever is unknown is null. */
#ifndef MIEVLOG_REPORT_JSON_H
#define MIEVLOG_REPORT_JSON_H

#include <jansson.h>

#include "mievlog/base/sink.h"
#include "mievlog/base/stamp.h"

struct member {
    const char *key;
    json_t *value; /* NULL for null. */
};

/* Adds the members to the object, and returns it. The list ends with a NULL key. */
json_t *extend_object(json_t *object, const struct member *members);

#define EXTEND(object, ...)                                                                        \
    extend_object(object, (const struct member[]){__VA_ARGS__, {NULL, NULL}})
#define OBJECT(...) EXTEND(json_object(), __VA_ARGS__)

json_t *as_number(double value, int decimals);
json_t *as_count(uint64_t count);
/* Null if it is NULL or empty. */
json_t *as_text(const char *text);
json_t *as_time(struct stamp time);
struct report;
json_t *report_json(const struct report *report);
/* Writes `root`, and releases it. */
void write_json(struct sink *out, json_t *root);

#endif
