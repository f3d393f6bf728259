/* Compression and archives: every member that can be listed is entered and read. */
#include "fuzz.h"

#include "mievlog/input/source.h"

#include <sys/mman.h>
#include <unistd.h>

static void drain(struct source *source)
{
    struct span bytes;
    for (int chunks = 0; chunks < 16 && source_read(source, &bytes); chunks++) {
    }
}

static void read_member(void *context, const struct member_of_archive *member)
{
    source_enter(context, &member->place);
    drain(context);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    char path[32];
    const int fd = memfd_create("fuzz", 0);
    text_format(path, sizeof path, "/proc/self/fd/%d", fd);
    struct source *source = write(fd, data, size) == (ssize_t)size ? source_open(path) : NULL;
    if (!source)
        abort();
    struct source *second = source_again(source);
    if (source_is_archive(source))
        source_list(source, read_member, second);
    else
        drain(source);
    source_close(second);
    source_close(source);
    close(fd);
    return 0;
}
