/* Detects compression and archives from their first bytes, and stacks layers on a file until the
 * top one gives a log. */
#include "layers.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "mievlog/base/clock.h"
#include "mievlog/base/sink.h"

/* tar's signature, "ustar", stands furthest into the file, so MAGIC_BYTES covers them all. */
enum { TAR_MAGIC_AT = 257, MAGIC_BYTES = TAR_MAGIC_AT + 5, PEEK_SIZE = 4096 };

static struct layer *top_of(const struct source *source)
{
    return source->layers[source->count - 1];
}

static size_t fill_from_file(struct layer *file, char *to, size_t size)
{
    struct source *source = file->source;
    ssize_t count;
    do
        count = source->seekable ? pread(source->fd, to, size, (off_t)file->done)
                                 : read(source->fd, to, size);
    while (count < 0 && errno == EINTR && source->seekable);
    /* EINTR on a pipe is a normal end, since Ctrl-C is how the user ends a live one. */
    if (count < 0 && errno != EINTR)
        source_fail(source, false, "%s", strerror(errno));
    if (count < 0)
        return 0;
    if (source->keeping && count) {
        source->kept = must_resize(source->kept, source->kept_size + (size_t)count, 1);
        memcpy(source->kept + source->kept_size, to, (size_t)count);
        source->kept_size += (size_t)count;
    }
    return (size_t)count;
}

static struct layer *push(struct source *source)
{
    struct layer *layer = must_alloc(1, sizeof *layer);
    layer->source = source;
    layer->below = source->count ? top_of(source) : NULL;
    return source->layers[source->count++] = layer;
}

static void pop_to(struct source *source, size_t count)
{
    for (; source->count > count; source->count--) {
        struct layer *layer = top_of(source);
        if (layer->release)
            layer->release(layer);
        free(layer);
    }
}

static void start_over(struct source *source)
{
    struct stat status;
    pop_to(source, 0);
    source->seekable = fstat(source->fd, &status) == 0 && S_ISREG(status.st_mode);
    source->keeping = !source->seekable;
    source->error.text[0] = '\0';
    struct layer *file = push(source);
    file->fill = fill_from_file;
    file->size = source->seekable ? (uint64_t)status.st_size : 0;
}

static struct source *source_of(int fd)
{
    if (fd < 0)
        return NULL;
    struct source *source = must_alloc(1, sizeof *source);
    source->fd = fd;
    start_over(source);
    return source;
}

struct source *source_open(const char *path)
{
    const bool standard = strcmp(path, "-") == 0;
    struct source *source = source_of(standard ? fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 0)
                                               : open(path, O_RDONLY | O_CLOEXEC | O_NOCTTY));
    if (source && standard && source->seekable)
        top_of(source)->done = (uint64_t)lseek(source->fd, 0, SEEK_CUR);
    return source;
}

struct source *source_again(const struct source *source)
{
    return source_of(fcntl(source->fd, F_DUPFD_CLOEXEC, 0));
}

void source_close(struct source *source)
{
    if (!source)
        return;
    pop_to(source, 0);
    close(source->fd);
    free(source->kept);
    free(source);
}

/* Reads enough to recognise any signature, without consuming it. From a pipe, eight bytes without a
 * NUL are enough, so that live text is not delayed. */
static struct span peek(struct layer *layer)
{
    const bool live = !layer->source->seekable;
    while (layer->peeked < MAGIC_BYTES &&
           !(live && layer->peeked >= 8 && !memchr(layer->buffer, '\0', layer->peeked))) {
        const size_t count = layer_fill(layer, layer->buffer + layer->peeked, PEEK_SIZE);
        if (!count)
            break;
        layer->peeked += count;
    }
    return (struct span){layer->buffer, layer->peeked};
}

static bool has_magic(struct span bytes, size_t at, const char *magic)
{
    return bytes.size >= at + strlen(magic) && memcmp(bytes.at + at, magic, strlen(magic)) == 0;
}

/* Adds layers until the top one gives a log (returns false) or is an archive in which no member has
 * been chosen yet (returns true). */
static bool unwrap(struct source *source)
{
    for (;;) {
        const struct span first = peek(top_of(source));
        const bool gzip = has_magic(first, 0, "\x1F\x8B");
        /* The others are xz, zstd and bzip2. */
        const bool compressed = gzip || has_magic(first, 0, "\3757zXZ") ||
                                has_magic(first, 0, "\x28\xB5\x2F\xFD") ||
                                (has_magic(first, 0, "BZh") && has_magic(first, 4, "1AY&SY"));
        /* zip, empty zip, 7z and tar. Compressed data can have "ustar" at tar's offset by chance,
         * so compression is tested first. */
        const bool archive =
            !compressed && (has_magic(first, 0, "PK\3\4") || has_magic(first, 0, "PK\5\6") ||
                            has_magic(first, 0, "7z\xBC\xAF") ||
                            (has_magic(first, TAR_MAGIC_AT, "ustar") && memchr(first.at, 0, 257)));
        if (!compressed && !archive)
            return false;
        if (source->count == LAYER_LIMIT) {
            top_of(source)->peeked = 0;
            top_of(source)->fill = NULL;
            return source_fail(source, false, "it is packed too many times over");
        }
        struct layer *layer = push(source);
        layer->is_archive = archive;
        if (archive && source->keeping)
            return true;
        const bool begun = gzip ? begin_gzip(layer) : begin_libarchive(layer);
        if (!begun) {
            layer->fill = NULL;
            return false;
        }
        if (archive)
            return true;
    }
}

/* Copies the whole pipe to a temporary file, and makes the source read that instead. */
static bool copy_pipe_to_file(struct source *source)
{
    const char *folder = getenv("TMPDIR");
    int fd = open(folder ? folder : "/tmp", O_TMPFILE | O_RDWR | O_CLOEXEC, 0600);
    struct sink copy;
    struct span bytes;
    fd = fd < 0 ? memfd_create("archive", MFD_CLOEXEC) : fd;
    pop_to(source, 1);
    source->keeping = false;
    top_of(source)->peeked = 0;
    sink_open_fd(&copy, fd);
    sink_write(&copy, source->kept, source->kept_size);
    while (!copy.error && layer_read(top_of(source), &bytes))
        sink_write(&copy, bytes.at, bytes.size);
    const bool kept = sink_flush(&copy);
    sink_free(&copy);
    close(source->fd);
    source->fd = fd;
    start_over(source);
    if (!kept)
        top_of(source)->fill = NULL;
    return kept || source_fail(source, false, "cannot keep the archive in a temporary file: %s",
                               strerror(copy.error));
}

bool source_is_archive(struct source *source)
{
    const bool archive = unwrap(source);
    if (archive && source->keeping)
        return copy_pipe_to_file(source) && unwrap(source);
    source->keeping = false;
    return archive;
}

struct span source_head(const struct source *source)
{
    return (struct span){top_of(source)->buffer, top_of(source)->peeked};
}

struct listing {
    void (*visit)(void *context, const struct member_of_archive *member);
    void *context;
    struct member_place place;
    size_t count;
};

static bool is_hidden(const char *name)
{
    return name[0] == '.' || strstr(name, "/.") || strstr(name, "__MACOSX/");
}

/* NOLINTNEXTLINE(misc-no-recursion): no deeper than NESTING_LIMIT */
static bool list_members(struct source *source, struct listing *listing, const char *prefix)
{
    struct layer *archive = top_of(source);
    const size_t count = source->count;
    const size_t depth = listing->place.depth;
    bool ok = depth < NESTING_LIMIT ||
              source_fail(source, false, "its archives are nested too deeply (the limit is %d)",
                          NESTING_LIMIT);
    for (const char *name; ok && (name = next_member(archive)); pop_to(source, count)) {
        while (strncmp(name, "./", 2) == 0 || strncmp(name, "../", 3) == 0)
            name = strchr(name, '/') + 1;
        if (++listing->count > MEMBER_LIMIT)
            return source_fail(source, false, "it has too many members (the limit is %d)",
                               MEMBER_LIMIT);
        /* Excel and OpenDocument workbooks are zip files with these members. */
        if (!depth && (strcmp(name, "[Content_Types].xml") == 0 || strcmp(name, "mimetype") == 0 ||
                       strcmp(name, "xl/workbook.xml") == 0))
            return source_fail(source, false, WORKBOOK_ERROR);
        if (is_hidden(name))
            continue;
        char *path = must_format("%s/%s", prefix, name);
        listing->place.numbers[depth] = archive->members;
        listing->place.depth = depth + 1;
        const bool inner = unwrap(source);
        if (inner)
            ok = list_members(source, listing, path) || source->cut;
        else
            listing->visit(listing->context,
                           &(struct member_of_archive){path, archive->size, listing->place,
                                                       source_head(source)});
        /* An error within a member is dropped here; it is reported when that member is read. */
        if (!inner && source->count < LAYER_LIMIT && !source->cut)
            source->error.text[0] = '\0';
        free(path);
    }
    return ok && !source->error.text[0];
}

bool source_list(struct source *source,
                 void (*visit)(void *context, const struct member_of_archive *member),
                 void *context)
{
    return list_members(source, &(struct listing){.visit = visit, .context = context}, "");
}

/* How many of the present layers can be reused to reach that member; 0 if the file must be read
 * from its start. */
static size_t reusable_layers(const struct source *source, const struct member_place *place,
                              size_t *depth)
{
    *depth = 0;
    for (size_t i = 0; i < source->count && *depth < place->depth && !source->error.text[0]; i++) {
        const struct layer *layer = source->layers[i];
        if (layer->is_archive && layer->members != place->numbers[*depth])
            return layer->members < place->numbers[*depth] ? i + 1 : 0;
        *depth += layer->is_archive;
    }
    return 0;
}

bool source_is_before(const struct source *source, const struct member_place *place)
{
    size_t depth;
    return reusable_layers(source, place, &depth) > 0;
}

void source_enter(struct source *source, const struct member_place *place)
{
    size_t depth;
    const size_t kept = reusable_layers(source, place, &depth);
    bool ok = true;
    if (kept) {
        pop_to(source, kept);
    } else {
        start_over(source);
        ok = unwrap(source) || !place->depth;
        depth = 0;
    }
    for (; ok && depth < place->depth; depth++) {
        struct layer *archive = top_of(source);
        while (ok && archive->members < place->numbers[depth])
            ok = next_member(archive);
        ok = ok && unwrap(source) == (depth + 1 < place->depth);
    }
    if (ok && (place->depth || !top_of(source)->is_archive))
        return;
    top_of(source)->fill = NULL;
    source_fail(source, false, "this archive holds no log here");
}

bool source_read(struct source *source, struct span *bytes)
{
    return layer_read(top_of(source), bytes);
}

bool source_is_ready(const struct source *source, int *timeout_ms)
{
    if (source->seekable || source->count > 1 || top_of(source)->peeked)
        return true;
    const int64_t start_us = monotonic_us();
    const int ready = poll(&(struct pollfd){.fd = source->fd, .events = POLLIN}, 1, *timeout_ms);
    *timeout_ms -= (int)((monotonic_us() - start_us) / 1000);
    return ready > 0 && *timeout_ms > 0;
}

/* The innermost archive, or else the file. */
static const struct layer *stored_layer(const struct source *source)
{
    const struct layer *layer = top_of(source);
    while (layer->below && !layer->is_archive)
        layer = layer->below;
    return layer;
}

uint64_t source_done(const struct source *source)
{
    return stored_layer(source)->done;
}

uint64_t source_size(const struct source *source)
{
    return stored_layer(source)->size;
}

const char *source_error(const struct source *source)
{
    return source->error.text[0] ? source->error.text : NULL;
}

bool source_is_cut(const struct source *source)
{
    return source->cut;
}
