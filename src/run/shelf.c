/* A packed tar can only be read from its start, so a reader that has done with one member is kept
 * for a later one. */
#include "shelf.h"

#include <stdlib.h>
#include <string.h>

/* Enough for a set's three files of values; each may hold a large dictionary. */
enum { IDLE_LIMIT = 4 };

struct bundle {
    struct shelf *shelf;
    struct bundle *next;
    char *path;
    struct source *kept;
};

struct shelf {
    pthread_mutex_t lock;
    struct bundle *bundles;
    struct idle {
        const struct bundle *bundle;
        struct source *source;
        uint32_t member; /* The number of the last that it read. */
    } idle[IDLE_LIMIT];  /* The last used comes first. */
};

struct shelf *shelf_new(void)
{
    struct shelf *shelf = must_alloc(1, sizeof *shelf);
    pthread_mutex_init(&shelf->lock, NULL);
    return shelf;
}

void shelf_free(struct shelf *shelf)
{
    for (size_t i = 0; i < IDLE_LIMIT; i++)
        source_close(shelf->idle[i].source);
    for (struct bundle *bundle; (bundle = shelf->bundles);) {
        shelf->bundles = bundle->next;
        source_close(bundle->kept);
        free(bundle->path);
        free(bundle);
    }
    free(shelf);
}

struct bundle *shelf_add(struct shelf *shelf, const char *path, struct source *kept)
{
    struct bundle *bundle = must_alloc(1, sizeof *bundle);
    *bundle = (struct bundle){shelf, shelf->bundles, must_copy(path), kept};
    return shelf->bundles = bundle;
}

/* The one with the least to skip. */
static struct source *take_idle(const struct log_file *file)
{
    struct shelf *shelf = file->bundle->shelf;
    struct idle none = {0};
    struct idle *nearest = &none;
    pthread_mutex_lock(&shelf->lock);
    for (struct idle *idle = shelf->idle; idle < shelf->idle + IDLE_LIMIT; idle++)
        if (idle->bundle == file->bundle && idle->member > nearest->member &&
            source_is_before(idle->source, &file->place))
            nearest = idle;
    struct source *source = nearest->source;
    *nearest = (struct idle){0};
    pthread_mutex_unlock(&shelf->lock);
    return source;
}

struct source *open_log(const struct log_file *file)
{
    const struct bundle *bundle = file->bundle;
    if (bundle && !file->place.depth)
        return bundle->kept;
    struct source *source = bundle ? take_idle(file) : NULL;
    if (!source)
        source = bundle && bundle->kept ? source_again(bundle->kept)
                                        : source_open(bundle ? bundle->path : file->path);
    if (source)
        source_enter(source, &file->place);
    return source;
}

void close_log(const struct log_file *file, struct source *source)
{
    if (!source || (file->bundle && !file->place.depth))
        return;
    if (file->bundle) {
        struct shelf *shelf = file->bundle->shelf;
        size_t place = 0;
        pthread_mutex_lock(&shelf->lock);
        while (place + 1 < IDLE_LIMIT && shelf->idle[place].source)
            place++;
        struct source *oldest = shelf->idle[place].source;
        memmove(shelf->idle + 1, shelf->idle, place * sizeof *shelf->idle);
        shelf->idle[0] = (struct idle){file->bundle, source, file->place.numbers[0]};
        pthread_mutex_unlock(&shelf->lock);
        source = oldest;
    }
    source_close(source);
}
