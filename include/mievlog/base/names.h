/* Finds the number that goes with a name, in any letter case. */
#ifndef MIEVLOG_BASE_NAMES_H
#define MIEVLOG_BASE_NAMES_H

#include <stdint.h>

#include "mievlog/base/text.h"

enum { NAME_SIZE = 32, NOT_FOUND = -1 };

/* Start from zeros. */
struct names {
    struct name_entry *entries;
    size_t count, capacity;
    char *text;
    size_t text_size, text_room;
};

/* False if the name is taken, in which case it keeps its number. */
bool names_add(struct names *names, const char *name, int number);
int names_find(const struct names *names, struct span name);
void names_free(struct names *names);

#endif
