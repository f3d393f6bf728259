/* A file is written under a hidden name and renamed when whole, so that no crash or full disk
 * leaves one that looks complete. */
#include "mievlog/base/draft.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "mievlog/base/packer.h"

bool make_folder(const char *path, struct error *error)
{
    char *partial = must_format("%s/", path);
    struct stat status;
    int cause = 0;
    for (char *slash = partial; (slash = strchr(slash + 1, '/'));) {
        *slash = '\0';
        if (mkdir(partial, 0777) != 0 && errno != EEXIST)
            cause = errno;
        *slash = '/';
    }
    free(partial);
    if (stat(path, &status) == 0 && S_ISDIR(status.st_mode))
        return true;
    return fail(error, "cannot make the folder %s: %s", path, strerror(cause ? cause : ENOTDIR));
}

static bool fail_exists(struct error *error, const char *path)
{
    return fail(error, "%s already exists; give --force to overwrite it", path);
}

static void release(struct draft *draft)
{
    sink_free(&draft->sink);
    sink_free(&draft->file);
    packer_free(draft->packer);
    free(draft->path);
    free(draft->hidden_path);
    *draft = (struct draft){0};
}

bool draft_open(struct draft *draft, const char *path, bool overwrite, struct error *error)
{
    struct stat status;
    const char *slash = strrchr(path, '/');
    const int folder = slash ? (int)(slash + 1 - path) : 0;
    /* A device or a pipe, such as /dev/stdout, is written as it is. */
    const bool exists = stat(path, &status) == 0;
    const bool special = exists && !S_ISREG(status.st_mode);
    if (exists && !special && !overwrite)
        return fail_exists(error, path);
    *draft = (struct draft){.path = must_copy(path), .overwrite = overwrite};
    if (!special)
        draft->hidden_path =
            must_format("%.*s.%s.%d.part", folder, path, path + folder, (int)gettid());
    const int fd =
        open(special ? path : draft->hidden_path,
             O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC | (special ? 0 : O_NOFOLLOW), 0666);
    if (fd < 0) {
        fail(error, "cannot create %s: %s", path, strerror(errno));
        release(draft);
        return false;
    }
    sink_open_fd(&draft->sink, fd);
    return true;
}

static int pack(struct draft *draft, struct span bytes, enum packing packing)
{
    const struct span packed = packer_pack(draft->packer, bytes, packing);
    sink_write(&draft->file, packed.at, packed.size);
    sink_flush(&draft->file);
    return draft->file.error;
}

static int pack_on(void *context, const char *bytes, size_t size)
{
    return pack(context, (struct span){bytes, size}, PACK_ON);
}

void draft_compress(struct draft *draft)
{
    draft->packer = packer_new(false);
    sink_open_fd(&draft->file, draft->sink.fd);
    draft->sink.drain = pack_on;
    draft->sink.context = draft;
}

bool draft_complete(struct draft *draft, struct error *error)
{
    struct sink *sink = &draft->sink;
    if (sink->fd >= 0) {
        if (sink_flush(sink) && draft->packer)
            sink->error = pack(draft, span_of(""), PACK_END);
        if (close(sink->fd) != 0 && !sink->error)
            sink->error = errno;
        sink->fd = -1;
    }
    return !sink->error || fail(error, "cannot write %s: %s", draft->path, strerror(sink->error));
}

static bool give_name(const struct draft *draft, struct error *error)
{
    if (!draft->hidden_path || renameat2(AT_FDCWD, draft->hidden_path, AT_FDCWD, draft->path,
                                         draft->overwrite ? 0 : RENAME_NOREPLACE) == 0)
        return true;
    /* Some file systems cannot refuse to replace. */
    const bool unsupported = errno == EINVAL || errno == ENOSYS;
    if (errno == EEXIST || (unsupported && access(draft->path, F_OK) == 0))
        return fail_exists(error, draft->path);
    return (unsupported && rename(draft->hidden_path, draft->path) == 0) ||
           fail(error, "cannot create %s: %s", draft->path, strerror(errno));
}

bool draft_publish(struct draft *draft, struct error *error)
{
    const bool published = draft_complete(draft, error) && give_name(draft, error);
    (published ? release : draft_discard)(draft);
    return published;
}

void draft_discard(struct draft *draft)
{
    if (!draft->path)
        return;
    if (draft->sink.fd >= 0)
        close(draft->sink.fd);
    if (draft->hidden_path)
        unlink(draft->hidden_path);
    release(draft);
}
