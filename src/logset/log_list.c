/* Expands a command's operands into a list of files, by searching folders and archives. Hidden
 * files and the output folder are left out. */
#include "internal.h"

#include "mievlog/base/file_id.h"

#include <fts.h>
#include <stdlib.h>
#include <sys/stat.h>

/* A file smaller than this, packed or not, has shown all that it holds in its first bytes. */
enum { LEAST_HEAD_BYTES = 128 };

/* A list in the making. Its files are candidates until the sets have been reduced. */
struct listing {
    struct log_list list;
    struct candidate *candidates;
    size_t count;
    bool for_report, strict;
    enum date_order date_order;
};

struct unpacking {
    struct listing *listing;
    const char *path;
    struct cached_archive *cached;
};

static struct reader_options sniffing_options(const struct listing *listing,
                                              const struct log_file *file)
{
    return (struct reader_options){.name = log_name(file), .date_order = listing->date_order};
}

/* Except by a report, a file that the user has named is read whatever it holds. */
static bool needs_sniffing(const struct listing *listing, const struct log_file *file)
{
    return listing->for_report || file->in_folder;
}

static void append(struct listing *listing, const struct log_file *file, struct span head)
{
    const struct reader_options options = sniffing_options(listing, file);
    const struct sniffed sniffed = needs_sniffing(listing, file)
                                       ? sniff_head(&options, head)
                                       : (struct sniffed){CONTENT_UNKNOWN, NEVER};
    listing->candidates =
        must_grow(listing->candidates, listing->count, sizeof *listing->candidates);
    listing->candidates[listing->count++] = (struct candidate){*file, sniffed};
}

static void add_member(void *context, const struct member_of_archive *member)
{
    const struct unpacking *unpacking = context;
    append(unpacking->listing,
           &(struct log_file){.path = must_format("%s%s", unpacking->path, member->name),
                              .size = member->size,
                              .regular = true,
                              .in_folder = true,
                              .cached = unpacking->cached,
                              .place = member->place},
           member->head);
}

/* Sorts an archive's members as a search of the unpacked folder would meet them: '/' sorts before
 * any other character. */
static int by_path(const void *left, const void *right)
{
    const struct log_file *files[] = {&((const struct candidate *)left)->file,
                                      &((const struct candidate *)right)->file};
    const unsigned char *a = (const unsigned char *)files[0]->path;
    const unsigned char *b = (const unsigned char *)files[1]->path;
    for (; *a && *a == *b; a++)
        b++;
    const int order = (*a == '/' ? 1 : *a) - (*b == '/' ? 1 : *b);
    return order ? order : (int)files[0]->place.numbers[0] - (int)files[1]->place.numbers[0];
}

static void add_archive(struct listing *listing, struct log_file *file, struct source *source)
{
    const size_t first = listing->count;
    input_files_add(&listing->list.inputs, file->path, INPUT_ALWAYS);
    const bool whole =
        source_list(source, add_member, &(struct unpacking){listing, log_name(file), file->cached});
    const bool usable = whole || (source_is_cut(source) && !listing->strict);
    while (!usable && listing->count > first)
        free(listing->candidates[--listing->count].file.path);
    if (listing->count > first)
        qsort(listing->candidates + first, listing->count - first, sizeof *listing->candidates,
              by_path);
    if (!whole && file->in_folder && strcmp(source_error(source), WORKBOOK_ERROR) == 0) {
        append(listing, &(struct log_file){.path = file->path, .regular = true, .in_folder = true},
               span_of(""));
        return;
    }
    if (!whole)
        log_info("%s: %s%s", log_name(file), source_error(source),
                 usable ? "; what it holds up to there is read" : "");
    if (!usable)
        listing->list.unreadable++;
    free(file->path);
}

/* A file that cannot be opened is listed too; the error is reported when it is read. */
static void add_file(struct listing *listing, const char *path, bool in_folder)
{
    struct log_list *list = &listing->list;
    struct stat status;
    if (!in_folder || !list->converting)
        input_files_add(&list->inputs, path, in_folder ? INPUT_IF_LOG : INPUT_ALWAYS);
    /* Skip the file that standard output goes to, or "decode DIR > DIR/all.log" would read its own
     * output. */
    if (in_folder && is_standard_output(path)) {
        input_files_add(&list->inputs, path, INPUT_IF_LOG);
        return;
    }
    struct log_file file = {.path = must_copy(path), .in_folder = in_folder};
    const bool named = strcmp(path, "-") != 0;
    file.regular = named && stat(path, &status) == 0 && S_ISREG(status.st_mode);
    file.size = file.regular ? (uint64_t)status.st_size : 0;
    struct source *source = source_open(path);
    const bool archive = source && source_is_archive(source);
    if (archive || (source && !file.regular))
        file.cached = archive_cache_add(list->cache, path, file.regular ? NULL : source);
    if (archive)
        add_archive(listing, &file, source);
    else
        append(listing, &file, source ? source_head(source) : span_of(""));
    if (file.regular) /* Any other source now belongs to the cache. */
        source_close(source);
}

/* One of a report's several operands is treated like a folder's file. Under --strict, that holds
 * only for OBDZero's files. */
static void add_one_of_several(struct listing *listing, const char *path)
{
    const size_t first = listing->count;
    add_file(listing, path, !listing->strict || is_obdzero_file(path));
    if (listing->count > first && is_part_of_set(listing->candidates[first].sniffed.content))
        listing->candidates[first].file.in_folder = true;
}

static int by_name(const FTSENT **left, const FTSENT **right)
{
    return strcmp((*left)->fts_name, (*right)->fts_name);
}

static void search(struct listing *listing, char *folder, const struct stat *output)
{
    FTS *tree = fts_open((char *[]){folder, NULL}, FTS_LOGICAL | FTS_NOCHDIR, by_name);
    for (FTSENT *entry; tree && (entry = fts_read(tree));) {
        const struct stat *status = entry->fts_statp;
        const bool is_output = entry->fts_info == FTS_D && status->st_dev == output->st_dev &&
                               status->st_ino == output->st_ino;
        if (entry->fts_level > 0 && (entry->fts_name[0] == '.' || is_output)) {
            fts_set(tree, entry, FTS_SKIP);
        } else if (entry->fts_info == FTS_F) {
            add_file(listing, entry->fts_path, true);
        } else if (entry->fts_info == FTS_DNR || entry->fts_info == FTS_ERR ||
                   entry->fts_info == FTS_NS) {
            log_info("%s: %s", entry->fts_path, strerror(entry->fts_errno));
            listing->list.unreadable++;
        }
    }
    if (tree)
        fts_close(tree);
}

/* A long title can hide what a file is. That matters only if its name would make it part of a set,
 * so only then is it read further. */
static void look_further(const struct listing *listing, struct candidate *candidate)
{
    const struct log_file *file = &candidate->file;
    if (candidate->sniffed.content != CONTENT_UNKNOWN || !needs_sniffing(listing, file) ||
        !file->regular || file->size < LEAST_HEAD_BYTES || !is_obdzero_file(file->path))
        return;
    const struct reader_options options = sniffing_options(listing, file);
    struct source *source = open_log(file);
    if (source)
        candidate->sniffed = sniff_source(&options, source);
    close_log(file, source);
}

static struct log_list finish_list(struct listing *listing, const struct context *context)
{
    struct log_list *list = &listing->list;
    for (size_t i = 0; i < listing->count; i++)
        look_further(listing, &listing->candidates[i]);
    if (context && context->columns.computed)
        read_folder_settings(list, listing->candidates, listing->count, context);
    struct archived_infos infos = find_archived_infos(listing->candidates, listing->count);
    reduce_sets(listing->candidates, listing->count, listing->for_report);
    list->files = must_alloc(listing->count, sizeof *list->files);
    for (size_t i = 0; i < listing->count; i++) {
        struct log_file *file = &listing->candidates[i].file;
        if (!file->path)
            continue;
        read_info_notes(file, &infos, listing->for_report);
        list->files[list->count++] = *file;
        list->bytes += file->size;
        if (list->converting && !file->cached)
            input_files_add(&list->inputs, file->path, INPUT_IF_FRAMES);
    }
    archived_infos_free(&infos);
    free(listing->candidates);
    return *list;
}

struct log_list list_logs(const struct context *context, bool for_report)
{
    const struct settings *settings = context->settings;
    struct listing listing = {
        .list = {.cache = archive_cache_new(),
                 .converting = !for_report && option_given(settings, "output")},
        .for_report = for_report,
        .strict = settings->strict,
        .date_order = settings->date_order};
    struct stat output;
    if (!listing.list.converting || stat(settings->output, &output) != 0)
        output = (struct stat){0};
    for (size_t i = 0; i < settings->operand_count; i++) {
        char *operand = settings->operands[i];
        struct stat status;
        const bool exists = strcmp(operand, "-") != 0 && stat(operand, &status) == 0;
        if (exists && S_ISDIR(status.st_mode))
            search(&listing, operand, &output);
        else if (for_report && settings->operand_count > 1 && exists && S_ISREG(status.st_mode))
            add_one_of_several(&listing, operand);
        else
            add_file(&listing, operand, false);
    }
    if (!settings->operand_count)
        add_file(&listing, "-", false);
    struct log_list list = finish_list(&listing, context);
    if (settings->range.is_set)
        keep_logs_in_range(&list, settings, for_report);
    return list;
}

struct log_list list_one_log(const struct context *context, const char *path)
{
    struct listing listing = {.list.cache = archive_cache_new()};
    add_file(&listing, path, false);
    struct log_list list = finish_list(&listing, context);
    if (list.count > 1)
        log_info("%s holds %zu files; only %s is taken", path, list.count, list.files[0].path);
    if (list.count)
        list.files[0].in_folder = false;
    else if (!list.unreadable)
        log_info("no logs found in %s", path);
    return list;
}

void log_list_free(struct log_list *list)
{
    for (size_t i = 0; i < list->count; i++)
        log_file_free(&list->files[i]);
    free(list->files);
    input_files_free(&list->inputs);
    folder_settings_free(list->folders);
    if (list->cache)
        archive_cache_free(list->cache);
}
