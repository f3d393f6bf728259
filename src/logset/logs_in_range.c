/* Leaves the logs outside --from and --to unread. A log's start shows whether it begins too late.
 * Whether it ends too early shows in its last lines, but only a plain file gives those without
 * being read whole. */
#include "internal.h"

#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

/* A report takes a packed log to have ended if it began this long before the range, and the same
 * logger began another in between. */
#define LONGEST_OVERLAPPED_US (7 * DAY)
enum { TAIL_BYTES = 4096 };

struct extent {
    struct log_file *file;
    struct stamp first, last; /* STAMP_DATED if they are known. */
    bool is_outside;
};

struct time_search {
    struct stamp time;
    enum parse_status then;
};

static enum parse_status note_frame(void *context, const struct frame *frame)
{
    struct time_search *search = context;
    search->time = frame->time;
    return search->then;
}

static enum parse_status note_row(void *context, const struct logged_row *row)
{
    struct time_search *search = context;
    search->time = row->time;
    if (row->untimed)
        search->time.kind = STAMP_NONE;
    return search->then;
}

/* The time of the source's first frame or row, or without a source that of the last in `text`. */
static struct stamp find_time(const struct settings *settings, const struct log_file *file,
                              struct source *source, struct span text)
{
    struct time_search search = {.time.kind = STAMP_NONE, .then = source ? LINE_STOP : LINE_TAKEN};
    struct reader_options options = reading_options(settings, file);
    struct error ignored;
    options.strict = false;
    struct reader *reader = reader_new(
        &options,
        &(struct reader_output){.context = &search, .on_frame = note_frame, .on_row = note_row});
    reader_feed(reader, text);
    while (source && reader_step(reader, source)) {
    }
    reader_finish(reader, &ignored);
    reader_free(reader);
    correct_time(&(struct reading_job){.correction_us = file->clock.correction_us}, &search.time);
    return search.time;
}

/* The last whole lines are read as a log of their own. That gives no dated time if the file is
 * packed, or if its times depend on a header or on earlier lines. */
static struct stamp last_time(const struct settings *settings, const struct log_file *file)
{
    char tail[TAIL_BYTES];
    struct span text = {tail, 0};
    struct span cut_line;
    const off_t start = file->size > sizeof tail ? (off_t)(file->size - sizeof tail) : 0;
    const int fd = file->cached ? -1 : open(file->path, O_RDONLY | O_CLOEXEC);
    if (fd >= 0) {
        const ssize_t size = pread(fd, tail, sizeof tail, start);
        const char *end = size > 0 ? memrchr(tail, '\n', (size_t)size) : NULL;
        text.size = end ? (size_t)(end + 1 - tail) : 0;
        close(fd);
    }
    span_cut(text, "\n", &cut_line, &text);
    return find_time(settings, file, NULL, text);
}

/* A log that ends before it begins has had its clock set back, so its end says nothing. */
static struct extent extent_of(const struct settings *settings, struct log_file *file)
{
    struct extent extent = {.file = file, .first.kind = STAMP_NONE, .last.kind = STAMP_NONE};
    struct source *source = file->regular ? open_log(file) : NULL;
    if (source)
        extent.first = find_time(settings, file, source, span_of(""));
    close_log(file, source);
    if (extent.first.kind != STAMP_DATED)
        return extent;
    if (!is_before_range(&settings->range, &extent.first)) {
        extent.is_outside = is_after_range(&settings->range, &extent.first);
        return extent;
    }
    extent.last = last_time(settings, file);
    extent.is_outside = extent.last.kind == STAMP_DATED && extent.last.us >= extent.first.us &&
                        is_before_range(&settings->range, &extent.last);
    return extent;
}

static const char *after_digits(const char *text)
{
    return text + strspn(text, "0123456789");
}

/* One logger's files lie in one folder, and their names differ only in their numbers. */
static bool is_of_same_logger(const struct log_file *file, const struct log_file *other)
{
    const char *a = after_digits(basename(file->path));
    const char *b = after_digits(basename(other->path));
    while (*a && *a == *b) {
        a = after_digits(a + 1);
        b = after_digits(b + 1);
    }
    return *a == *b &&
           compare_folders(folder_of(span_of(file->path)), folder_of(span_of(other->path))) == 0;
}

static bool has_notes_in_range(const struct log_file *file, const struct time_range *range)
{
    struct stamp last = file->clock.last;
    correct_time(&(struct reading_job){.correction_us = file->clock.correction_us}, &last);
    return last.kind == STAMP_DATED && !is_before_range(range, &last);
}

static bool is_taken_as_ended(const struct extent *extent, const struct extent *all, size_t count,
                              const struct time_range *range)
{
    if (extent->first.kind != STAMP_DATED || extent->last.kind == STAMP_DATED ||
        has_notes_in_range(extent->file, range) ||
        local_us(&extent->first) > range->from_us - LONGEST_OVERLAPPED_US)
        return false;
    for (const struct extent *other = all; other < all + count; other++)
        if (other->first.kind == STAMP_DATED && other->first.us > extent->first.us + HOUR &&
            is_before_range(range, &other->first) && is_of_same_logger(extent->file, other->file))
            return true;
    return false;
}

void keep_logs_in_range(struct log_list *list, const struct settings *settings, bool for_report)
{
    struct extent *extents = must_alloc(list->count, sizeof *extents);
    const size_t count = list->count;
    for (size_t i = 0; i < count; i++)
        extents[i] = extent_of(settings, &list->files[i]);
    for (size_t i = 0; i < count && for_report; i++) {
        if (!is_taken_as_ended(&extents[i], extents, count, &settings->range))
            continue;
        extents[i].is_outside = true;
        remarks_add(&list->remarks, 1U << REMARK_TAKEN_AS_ENDED, extents[i].file->path);
    }
    list->count = 0;
    for (size_t i = 0; i < count; i++) {
        list->bytes -= extents[i].is_outside ? list->files[i].size : 0;
        if (extents[i].is_outside)
            log_file_free(&list->files[i]);
        else
            list->files[list->count++] = list->files[i];
    }
    free(extents);
}

enum status fail_no_logs(const struct settings *settings)
{
    const char *where = settings->operand_count ? settings->operands[0] : "standard input";
    if (!settings->range.is_set)
        return log_error(STATUS_FAILED, "no logs found in %s", where);
    return log_error(STATUS_FAILED, "nothing was logged%s%s%s%s in %s%s",
                     settings->from ? " from " : "", settings->from ? settings->from : "",
                     settings->to ? " up to " : "", settings->to ? settings->to : "", where,
                     settings->operand_count > 1 ? " and the rest" : "");
}
