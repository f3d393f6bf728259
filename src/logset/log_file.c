/* What all readers of a listed log share. archive_cache.c opens it. */
#include "internal.h"

#include <stdlib.h>

void log_file_free(struct log_file *file)
{
    for (size_t i = 0; i < COUNT_OF(file->companions); i++) {
        if (file->companions[i])
            free(file->companions[i]->path);
        free(file->companions[i]);
    }
    free(file->supply.list);
    free(file->path);
    *file = (struct log_file){0};
}

struct reader_options reading_options(const struct settings *settings, const struct log_file *file)
{
    return (struct reader_options){log_name(file), settings->strict, settings->date_order,
                                   settings->bus};
}

const char *log_name(const struct log_file *file)
{
    return strcmp(file->path, "-") == 0 ? "standard input" : file->path;
}
