/* Which files the operands stand for. */
#include "mievlog/run/logs.h"

#include <errno.h>
#include <fts.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static void add(struct log_list *list, const char *path, const struct stat *status, bool in_folder)
{
    const bool regular = S_ISREG(status->st_mode);
    list->files = must_grow(list->files, list->count, sizeof *list->files);
    list->files[list->count] = (struct log_file){
        must_copy(path), regular ? (uint64_t)status->st_size : 0, regular, in_folder};
    list->bytes += list->files[list->count++].size;
}

/* PIDInt_ and Info_ hold some of the frames of their set's PID_ over again. */
static bool repeats_its_set(const FTSENT *entry)
{
    struct span rest = span_of(entry->fts_name);
    bool found = false;
    if (!span_eat(&rest, "PIDInt_") && !span_eat(&rest, "Info_"))
        return false;
    span_eat_end(&rest, ".gz");
    for (int packed = 0; packed < 2 && !found; packed++) {
        char *path = must_format("%.*sPID_%.*s%s", entry->fts_pathlen - entry->fts_namelen,
                                 entry->fts_path, (int)rest.size, rest.at, packed ? ".gz" : "");
        found = access(path, F_OK) == 0;
        free(path);
    }
    return found;
}

static int by_name(const FTSENT **left, const FTSENT **right)
{
    return strcmp((*left)->fts_name, (*right)->fts_name);
}

static void search(struct log_list *list, char *folder, const struct stat *output)
{
    FTS *tree = fts_open((char *[]){folder, NULL}, FTS_LOGICAL | FTS_NOCHDIR, by_name);
    for (FTSENT *entry; tree && (entry = fts_read(tree));) {
        const struct stat *status = entry->fts_statp;
        const bool is_output = entry->fts_info == FTS_D && status->st_dev == output->st_dev &&
                               status->st_ino == output->st_ino;
        if (entry->fts_level > 0 && (entry->fts_name[0] == '.' || is_output)) {
            fts_set(tree, entry, FTS_SKIP);
        } else if (entry->fts_info == FTS_F && !repeats_its_set(entry)) {
            add(list, entry->fts_path, status, true);
        } else if (entry->fts_info == FTS_DNR || entry->fts_info == FTS_ERR ||
                   entry->fts_info == FTS_NS) {
            tell("%s: %s", entry->fts_path, strerror(entry->fts_errno));
            list->unreadable++;
        }
    }
    if (tree)
        fts_close(tree);
}

struct log_list list_logs(const struct settings *settings)
{
    struct log_list list = {0};
    struct stat output;
    if (!option_given(settings, "output") || stat(settings->output, &output) != 0)
        output = (struct stat){0};
    for (size_t i = 0; i < settings->operand_count; i++) {
        struct stat status;
        /* Reading it will tell what is wrong. */
        if (strcmp(settings->operands[i], "-") == 0 || stat(settings->operands[i], &status) != 0)
            status = (struct stat){0};
        if (S_ISDIR(status.st_mode))
            search(&list, settings->operands[i], &output);
        else
            add(&list, settings->operands[i], &status, false);
    }
    if (!settings->operand_count)
        add(&list, "-", &(struct stat){0}, false);
    return list;
}

void log_list_free(struct log_list *list)
{
    for (size_t i = 0; i < list->count; i++)
        free(list->files[i].path);
    free(list->files);
}

const char *log_name(const struct log_file *file)
{
    return strcmp(file->path, "-") == 0 ? "standard input" : file->path;
}
