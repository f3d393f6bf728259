/* A logger creates a set's files before the car speaks, so a power cut can leave them with no row,
 * or with part of their header. Such a file is empty, not damaged. */
#include "internal.h"

#include "mievlog/base/line_splitter.h"

/* Whether the file ends within the header or the first row of one of OBDZero's files, or within
 * gzip's magic number. */
static bool ends_before_first_row(const struct log_file *file)
{
    struct source *source = file->regular ? open_log(file) : NULL;
    struct span text = span_of("\n");
    struct span header;
    struct span row;
    if (source && source_read(source, &text))
        while (text.size && !text.at[text.size - 1])
            text.size--;
    const bool has_header = span_cut(text, "\n", &header, &row);
    const bool is_start = memcmp(header.at, "Time;", header.size < 5 ? header.size : 5) == 0;
    const bool ends = span_is(text, "\x1F") || (header.size && is_start && text.size < LINE_LIMIT &&
                                                (!has_header || !span_has(row, "\n")));
    close_log(file, source);
    return ends;
}

bool conclude_file(struct reader *reader, const struct source *source, const struct log_file *file,
                   struct reader_summary *summary, struct error *error)
{
    const bool done = reader_conclude(reader, source, error);
    *summary = *reader_summary(reader);
    if (!done && !summary->empty && !summary->tally.count[LINE_TAKEN])
        summary->empty = source_error(source)
                             ? source_is_cut(source) && tally_damaged(&summary->tally) <= 1
                             : ends_before_first_row(file);
    return done;
}
