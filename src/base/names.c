/* A hash table with open addressing, kept under half full. */
#include "mievlog/base/names.h"

#include <stdlib.h>

#include "mievlog/base/error.h"

struct name_entry {
    char *name;
    uint32_t hash;
    int number;
};

/* FNV-1a; the OR folds letter case well enough for a hash. */
static uint32_t hash_of(struct span name)
{
    uint32_t hash = 2166136261U;
    for (size_t i = 0; i < name.size; i++)
        hash = (hash ^ ((uint8_t)name.at[i] | 0x20U)) * 16777619U;
    return hash;
}

static void place(struct names *names, struct name_entry entry)
{
    size_t at = entry.hash & (names->capacity - 1);
    while (names->entries[at].name)
        at = (at + 1) & (names->capacity - 1);
    names->entries[at] = entry;
}

static void enlarge(struct names *names)
{
    const struct names old = *names;
    names->capacity = old.capacity ? 4 * old.capacity : 512;
    names->entries = must_alloc(names->capacity, sizeof *names->entries);
    for (size_t i = 0; i < old.capacity; i++)
        if (old.entries[i].name)
            place(names, old.entries[i]);
    free(old.entries);
}

void names_add(struct names *names, const char *name, int number)
{
    if (2 * names->count >= names->capacity)
        enlarge(names);
    place(names, (struct name_entry){must_copy(name), hash_of(span_of(name)), number});
    names->count++;
}

int names_find(const struct names *names, struct span name)
{
    if (!names->count)
        return NOT_FOUND;
    const uint32_t hash = hash_of(name);
    for (size_t at = hash;; at++) {
        const struct name_entry *entry = &names->entries[at & (names->capacity - 1)];
        if (!entry->name)
            return NOT_FOUND;
        if (entry->hash == hash && span_is(name, entry->name))
            return entry->number;
    }
}

void names_free(struct names *names)
{
    for (size_t i = 0; i < names->capacity; i++)
        free(names->entries[i].name);
    free(names->entries);
    *names = (struct names){0};
}
