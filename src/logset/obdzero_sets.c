/* Picks one file from each of OBDZero's sets. A file's content says which part of a set it is. The
 * files of a set lie in one folder, and have names that differ only in their prefix and extension,
 * such as PID_2017_04_15_19_21_38.txt and OBD_2017_04_15_19_21_38.txt. A file that has been renamed
 * joins the set that begins when it does. */
#include "internal.h"

#include <stdlib.h>

#include "mievlog/output/obdzero.h"

/* A file of up to this size holds only a header, whether it is compressed or not. */
enum { EMPTY_BYTES = 110 };
/* The files of a set begin within one of the app's cycles, which last up to this long. */
#define LONGEST_CYCLE_US (30 * SECOND)

/* The parts of a set. The lower the rank, the more a part tells. */
static const struct {
    enum file_kind kind;
    int rank;
    bool is_log;      /* It holds frames, or the values that stand in for them. */
    bool starts_late; /* It stays empty until the car is switched on. */
} parts[] = {
    [CONTENT_PID] = {FILE_PID, 1, .is_log = true},
    [CONTENT_PID_INT] = {FILE_PID_INT, 2, .is_log = true},
    [CONTENT_OBD] = {FILE_OBD, 3, .is_log = true},
    [CONTENT_INFO] = {FILE_INFO, 4, .is_log = false},
    [CONTENT_CELLS] = {FILE_CELLS, 5, .starts_late = true},
    [CONTENT_TEMPERATURES] = {FILE_TEMPERATURES, 6, .starts_late = true},
    [CONTENT_CALC] = {FILE_CALC, 7, .starts_late = true},
};

struct member_of_set {
    struct log_file *file;
    enum content part;
    int64_t start_us;
    char *key; /* What the files of a set share: the path without prefix and extension. */
};

/* The members that have one key. */
struct set {
    struct member_of_set *members;
    size_t count;
    const struct member_of_set *best; /* The most informative. */
    struct span folder;
    unsigned parts;   /* A bit for each. */
    int64_t start_us; /* NEVER if unknown. */
    int64_t stamp_us; /* The time in its names, or NEVER. */
};

/* The part that a name's prefix stands for, or CONTENT_UNKNOWN. `rest` is the name after the
 * prefix. */
static enum content part_of(const char *name, struct span *rest)
{
    for (size_t part = 0; part < COUNT_OF(parts); part++) {
        *rest = span_of(name);
        if (span_eat(rest, file_prefix(parts[part].kind)) && span_eat(rest, "_"))
            return (enum content)part;
    }
    return CONTENT_UNKNOWN;
}

bool is_obdzero_file(const char *path)
{
    struct span rest;
    return part_of(basename(path), &rest) != CONTENT_UNKNOWN || is_obdzero_ini(path);
}

/* A key that no other file has, since no name holds a '/'. */
static char *own_key(const struct log_file *file)
{
    return must_format("%s/", file->path);
}

/* Returns false for a file that is no part of a set. The name decides only where the content does
 * not, as in a file that is empty or damaged. */
static bool make_member(struct candidate *candidate, struct member_of_set *member)
{
    const char *path = candidate->file.path;
    const char *name = basename(path);
    const struct sniffed sniffed = candidate->sniffed;
    struct span rest;
    const enum content named = part_of(name, &rest);
    const enum content part = sniffed.content == CONTENT_UNKNOWN ? named : sniffed.content;
    if (!is_part_of_set(part))
        return false;
    char *key = named == CONTENT_UNKNOWN ? own_key(&candidate->file)
                                         : must_format("%.*s%.*s", (int)(name - path), path,
                                                       (int)span_find(rest, "."), rest.at);
    *member = (struct member_of_set){&candidate->file, part, sniffed.start_us, key};
    return true;
}

static int by_part(const void *left, const void *right)
{
    const struct member_of_set *a = left;
    const struct member_of_set *b = right;
    if (a->part != b->part)
        return parts[a->part].rank - parts[b->part].rank;
    return (a->file > b->file) - (a->file < b->file);
}

static const struct member_of_set *better_of(const struct member_of_set *a,
                                             const struct member_of_set *b)
{
    return parts[b->part].rank < parts[a->part].rank ? b : a;
}

static bool is_usable_log(const struct member_of_set *member, bool accept_values)
{
    return parts[member->part].is_log && (member->part != CONTENT_OBD || accept_values);
}

static int by_key(const void *left, const void *right)
{
    return strcmp(((const struct member_of_set *)left)->key,
                  ((const struct member_of_set *)right)->key);
}

/* The first usable file of a sorted set. One that holds only a header gives way to a later one,
 * other than Info_, that is over four times its size. */
static const struct member_of_set *best_of(const struct member_of_set *set, size_t count,
                                           bool accept_values)
{
    const struct member_of_set *best = NULL;
    for (const struct member_of_set *each = set; each < set + count; each++) {
        const bool replaces = best && best->file->size && best->file->size <= EMPTY_BYTES &&
                              each->file->size > 4 * best->file->size;
        if (is_usable_log(each, accept_values) ? !best || replaces
                                               : !best && each->part == CONTENT_INFO)
            best = each;
    }
    return best;
}

/* Frees the files that are not needed, which leaves their paths NULL. A file that the user named is
 * always kept. */
static void choose(struct member_of_set *set, size_t count, bool accept_values)
{
    qsort(set, count, sizeof *set, by_part);
    const struct member_of_set *best = best_of(set, count, accept_values);
    for (const struct member_of_set *each = set; best && each < set + count; each++) {
        struct log_file *file = each->file;
        struct log_file **companion =
            &best->file->companions[each->part == CONTENT_TEMPERATURES ? 1 : 0];
        file->values_only = each->part == CONTENT_OBD && best->part == CONTENT_OBD;
        if (each->part == best->part || !file->in_folder)
            continue;
        /* Only their times join files of different names, and two loggers can start together. */
        if (is_usable_log(each, accept_values) && by_key(each, best))
            log_info(
                "%s is not read: it begins when %s does, and so is taken for the same recording. "
                "If it is another, move it to another folder",
                file->path, basename(best->file->path));
        if (best->part == CONTENT_OBD &&
            (each->part == CONTENT_CELLS || each->part == CONTENT_TEMPERATURES) && !*companion) {
            *companion = must_alloc(1, sizeof **companion);
            **companion = *file;
            file->path = NULL;
        }
        log_file_free(file);
    }
}

/* The set of those members, from `first` on, that have its key. */
static struct set set_at(struct member_of_set *first, const struct member_of_set *end)
{
    const char *path = first->file->path;
    struct civil stamp;
    struct set set = {.members = first,
                      .best = first,
                      .folder = {first->key, (size_t)(basename(path) - path)},
                      .start_us = NEVER,
                      .stamp_us = date_in_name(path, &stamp) ? civil_to_us(&stamp) : NEVER};
    for (const struct member_of_set *each = first; each < end && by_key(each, first) == 0; each++) {
        set.count++;
        set.best = better_of(set.best, each);
        set.parts |= 1U << each->part;
        if (each->start_us != NEVER && (set.start_us == NEVER || each->start_us < set.start_us))
            set.start_us = each->start_us;
    }
    return set;
}

/* A file that begins long after the others of its name is of another recording. */
static bool is_foreign_log(const struct member_of_set *member, const struct set *set)
{
    struct span rest;
    const bool may_be_late = parts[member->part].starts_late &&
                             member->part == part_of(basename(member->file->path), &rest);
    return !may_be_late && member->start_us - set->start_us > HOUR;
}

static void set_foreign_logs_apart(struct member_of_set *members, size_t count)
{
    qsort(members, count, sizeof *members, by_key);
    for (struct member_of_set *each = members; each < members + count;) {
        const struct set set = set_at(each, members + count);
        for (; each < set.members + set.count; each++) {
            if (!is_foreign_log(each, &set))
                continue;
            free(each->key);
            each->key = own_key(each->file);
        }
    }
}

static int by_folder_and_start(const void *left, const void *right)
{
    const struct set *a = left;
    const struct set *b = right;
    const int order = compare_folders(a->folder, b->folder);
    if (order)
        return order;
    if (a->start_us != b->start_us)
        return a->start_us < b->start_us ? -1 : 1;
    return by_key(a->members, b->members);
}

/* Whether one of two logs would replace the other, although it is so much smaller that it can only
 * be an excerpt. */
static bool is_excerpt(const struct member_of_set *a, const struct member_of_set *b)
{
    const struct member_of_set *kept = better_of(b, a);
    const struct member_of_set *replaced = kept == a ? b : a;
    return parts[replaced->part].is_log && replaced->file->size > 4 * kept->file->size;
}

/* Whether `next`, which begins no earlier, holds other parts of the same recording. */
static bool completes(const struct set *set, const struct set *next)
{
    return compare_folders(set->folder, next->folder) == 0 && set->start_us != NEVER &&
           next->start_us - set->start_us <= LONGEST_CYCLE_US && !(set->parts & next->parts) &&
           !is_excerpt(set->best, next->best) &&
           (set->stamp_us == NEVER || next->stamp_us == NEVER || set->stamp_us == next->stamp_us);
}

static void choose_in_each(struct set *sets, size_t count, size_t member_count, bool accept_values)
{
    struct member_of_set *members = must_alloc(member_count, sizeof *members);
    qsort(sets, count, sizeof *sets, by_folder_and_start);
    for (const struct set *next = sets; next < sets + count;) {
        struct set whole = *next;
        whole.count = 0;
        do {
            memcpy(members + whole.count, next->members, next->count * sizeof *members);
            whole.count += next->count;
            whole.parts |= next->parts;
            whole.best = better_of(whole.best, next->best);
            whole.stamp_us = whole.stamp_us == NEVER ? next->stamp_us : whole.stamp_us;
        } while (++next < sets + count && completes(&whole, next));
        choose(members, whole.count, accept_values);
    }
    free(members);
}

void reduce_sets(struct candidate *candidates, size_t count, bool accept_values)
{
    struct member_of_set *members = must_alloc(count, sizeof *members);
    struct set *sets = must_alloc(count, sizeof *sets);
    size_t member_count = 0;
    size_t set_count = 0;
    for (size_t i = 0; i < count; i++)
        member_count += make_member(&candidates[i], &members[member_count]);
    set_foreign_logs_apart(members, member_count);
    qsort(members, member_count, sizeof *members, by_key);
    for (size_t at = 0; at < member_count; at += sets[set_count++].count)
        sets[set_count] = set_at(members + at, members + member_count);
    choose_in_each(sets, set_count, member_count, accept_values);
    while (member_count)
        free(members[--member_count].key);
    free(sets);
    free(members);
}
