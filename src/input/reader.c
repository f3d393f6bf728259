/* Bytes are unpacked, transcoded and split into lines. Lines are held back until one of them
 * proves the format, and from then on go straight to its parser. */
#include "format.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "gunzip.h"

enum { HELD_LIMIT = 1000, UNPROVEN_BYTES_LIMIT = 4 * 1024 * 1024, READ_SIZE = 64 * 1024 };

#define KNOWN_FORMATS                                                                              \
    "OBDZero's files, candump, ELM327 monitor text, GVRET CSV, Vector ASC and CRTD"

static const struct format *const formats[] = {
    &format_values, &format_pid, &format_gvret, &format_candump,
    &format_crtd,   &format_asc, &format_elm,
};

struct held_line {
    struct line line;
    char *copy;
};

struct reader {
    struct reader_options options;
    struct reader_output output;
    struct gunzip gunzip;
    struct transcoder transcoder;
    struct lines lines;
    const struct format *format;
    struct parser parser;
    struct reader_summary summary;

    struct held_line *held;
    size_t held_count;
    uint64_t unproven_bytes;
    const struct format *likely;
    bool past_title, stopped, failed;
    struct error error;
};

static bool refuse(struct reader *reader, uint64_t line)
{
    char plain[MESSAGE_SIZE];
    text_sanitize(span_of(reader->error.text), plain, sizeof plain);
    fail(&reader->error, "%s", plain);
    reader->stopped = reader->failed = true;
    return line ? fail_at(&reader->error, "%s:%" PRIu64, reader->options.name, line)
                : fail_at(&reader->error, "%s", reader->options.name);
}

static void account(struct reader *reader, enum verdict verdict, const struct line *line)
{
    if (verdict == DAMAGE_FOREIGN && !reader->past_title)
        return;
    reader->past_title |= verdict == LINE_TAKEN || verdict == LINE_HEADER;
    reader->stopped |= verdict == LINE_STOP;
    tally_note(&reader->summary.tally, verdict, line->number);
    if (is_damage(verdict) && reader->options.strict) {
        fail(&reader->error, "damaged line (%s): %.*s", damage_name(verdict), SPAN_ARG(line->text));
        refuse(reader, line->number);
    }
}

static enum verdict deliver(struct reader *reader, const struct parsed *parsed)
{
    const struct reader_output *output = &reader->output;
    if (reader->format->kind == LOG_VALUES && output->on_row)
        return output->on_row(output->context, &parsed->row);
    if (reader->format->kind == LOG_VALUES) {
        fail(&reader->error,
             "this file holds decoded values, not frames; use the PID_ file of the same set");
        refuse(reader, 0);
        return LINE_STOP;
    }
    reader->summary.decimal = reader->parser.decimal;
    reader->summary.times = parsed->frame.time.kind;
    return output->on_frame(output->context, &parsed->frame);
}

static enum verdict parse_with(const struct format *format, struct parser *parser,
                               const struct line *line, struct parsed *parsed)
{
    if (line->too_long)
        return DAMAGE_TOO_LONG;
    if (line->had_nul && !format->allows_nul)
        return DAMAGE_NUL;
    const enum verdict verdict =
        line->text.at[0] == '#' ? LINE_PASSED : format->parse(parser, line, parsed);
    return line->had_nul && is_damage(verdict) ? DAMAGE_NUL : verdict;
}

static void take_line(struct reader *reader, const struct line *line)
{
    struct parsed parsed = {0};
    enum verdict verdict = parse_with(reader->format, &reader->parser, line, &parsed);
    if (verdict == LINE_STOP) {
        reader->error = reader->parser.error;
        refuse(reader, line->number);
        return;
    }
    if (verdict == LINE_TAKEN || (verdict == LINE_UNSURE && parsed.frame.length))
        verdict = deliver(reader, &parsed);
    if (verdict == DAMAGE_LENGTH && line->unfinished)
        verdict = DAMAGE_CUT;
    account(reader, verdict, line);
}

static void adopt(struct reader *reader, const struct format *format)
{
    reader->format = format;
    reader->summary.kind = format->kind;
    reader->summary.format = format->name;
    for (size_t i = 0; i < reader->held_count && !reader->stopped; i++)
        take_line(reader, &reader->held[i].line);
}

static void hold(struct reader *reader, const struct line *line)
{
    reader->held = must_grow(reader->held, reader->held_count, sizeof *reader->held);
    struct held_line *held = &reader->held[reader->held_count++];
    held->copy = must_alloc(line->text.size + 1, 1);
    span_copy(line->text, held->copy, line->text.size + 1);
    held->line = *line;
    held->line.text.at = held->copy;
}

static void give_up(struct reader *reader)
{
    if (reader->likely == &format_elm) {
        adopt(reader, reader->likely);
        return;
    }
    if (reader->likely == &format_pid)
        fail(&reader->error,
             "cannot tell whether the bytes are hex or decimal; put the header line back");
    else if (reader->held_count && span_starts(reader->held[0].line.text, "PK\3\4"))
        fail(&reader->error, "this is a zip archive or a workbook; unpack it, or save it as CSV");
    else
        fail(&reader->error, "no CAN frames found; the known formats are " KNOWN_FORMATS);
    refuse(reader, 0);
}

static void detect(struct reader *reader, const struct line *line)
{
    bool understood = false;
    for (size_t i = 0; i < COUNT_OF(formats); i++) {
        struct parser trial = reader->parser;
        struct parsed parsed;
        const enum verdict verdict = parse_with(formats[i], &trial, line, &parsed);
        if (verdict == LINE_TAKEN || verdict == LINE_HEADER || verdict == LINE_STOP) {
            /* The lines before this one are to be read as it has shown. */
            reader->parser.pid.radix = trial.pid.radix;
            reader->parser.dates.order = trial.dates.order;
            adopt(reader, formats[i]);
            if (!reader->stopped)
                take_line(reader, line);
            return;
        }
        if (verdict == LINE_UNSURE && (!reader->likely || formats[i] == &format_pid))
            reader->likely = formats[i];
        understood |= verdict == LINE_PASSED;
    }
    if (understood)
        return;
    hold(reader, line);
    if (reader->held_count == HELD_LIMIT)
        give_up(reader);
}

static void take_text(struct reader *reader, const struct line *line)
{
    struct span rest = line->text;
    struct stamp time = {.kind = STAMP_NONE};
    enum verdict verdict = line->too_long ? DAMAGE_TOO_LONG : DAMAGE_NUL;
    if (!line->too_long && !line->had_nul) {
        date_read(&reader->parser.dates, &rest, &time);
        verdict =
            reader->output.on_text(reader->output.context, time, span_trim(rest), line->unfinished);
    }
    if (verdict == LINE_TAKEN || verdict == LINE_STOP) {
        reader->summary.kind = LOG_FRAMES;
        reader->summary.times = time.kind;
    }
    account(reader, verdict, line);
}

static void route(struct reader *reader, const struct line *line)
{
    if (!line->text.size)
        return;
    if (reader->output.on_text)
        take_text(reader, line);
    else if (reader->format)
        take_line(reader, line);
    else
        detect(reader, line);
}

static struct span take_quickly(struct reader *reader, struct span text)
{
    struct frame frame = {0};
    if (reader->lines.after_cr && span_eat(&text, "\n"))
        reader->lines.after_cr = false;
    enum verdict verdict = LINE_TAKEN;
    uint64_t count = 0;
    size_t size = 0;
    while (verdict == LINE_TAKEN && (size = pid_quick(&reader->parser, text, &frame))) {
        verdict = reader->output.on_frame(reader->output.context, &frame);
        text = (struct span){text.at + size, text.size - size};
        count++;
    }
    reader->lines.count += count;
    reader->lines.after_cr &= !count;
    reader->summary.tally.count[LINE_TAKEN] += count - (verdict != LINE_TAKEN);
    if (verdict != LINE_TAKEN)
        account(reader, verdict,
                &(struct line){{text.at - size, size - 1 - (text.at[-2] == '\r')},
                               .number = reader->lines.count});
    return text;
}

static bool take_chunk(void *context, struct span text)
{
    struct reader *reader = context;
    struct line line;
    while (!reader->stopped && text.size) {
        if (reader->format == &format_pid && reader->past_title && lines_between(&reader->lines))
            text = take_quickly(reader, text);
        const size_t before = text.size;
        if (!reader->stopped && lines_next(&reader->lines, &text, &line))
            route(reader, &line);
        reader->unproven_bytes += before - text.size;
        if (!reader->summary.kind && !reader->stopped &&
            reader->unproven_bytes > UNPROVEN_BYTES_LIMIT)
            give_up(reader);
    }
    return !reader->stopped;
}

static bool take_unpacked(void *context, struct span bytes)
{
    return transcode(&((struct reader *)context)->transcoder, bytes);
}

struct reader *reader_new(const struct reader_options *options, const struct reader_output *output)
{
    struct reader *reader = must_alloc(1, sizeof *reader);
    reader->options = *options;
    reader->output = *output;
    reader->gunzip = (struct gunzip){.consume = take_unpacked, .context = reader};
    reader->transcoder = (struct transcoder){.consume = take_chunk, .context = reader};
    reader->parser.dates.order = options->date_order;
    date_in_name(options->name, &reader->parser.dates.hint);
    return reader;
}

void reader_free(struct reader *reader)
{
    for (size_t i = 0; i < reader->held_count; i++)
        free(reader->held[i].copy);
    free(reader->held);
    gunzip_free(&reader->gunzip);
    transcode_abandon(&reader->transcoder);
    free(reader);
}

bool reader_feed(struct reader *reader, struct span bytes)
{
    return !reader->stopped && !reader->gunzip.trouble && gunzip_feed(&reader->gunzip, bytes);
}

static void explain_emptiness(struct reader *reader)
{
    char damage[MESSAGE_SIZE / 2];
    tally_describe(&reader->summary.tally, damage, sizeof damage);
    if (!reader->lines.count)
        fail(&reader->error, "no frames: the input is empty");
    else if (damage[0])
        fail(&reader->error, "no usable data; damaged lines: %s", damage);
    else if (reader->format)
        fail(&reader->error, "no frames in this %s log", reader->format->name);
    else
        fail(&reader->error, "no line here belongs to the loaded table");
    refuse(reader, 0);
}

bool reader_finish(struct reader *reader, struct error *error)
{
    struct line line;
    if (!reader->stopped && transcode_finish(&reader->transcoder) &&
        lines_finish(&reader->lines, &line))
        route(reader, &line);
    if (!reader->stopped && !gunzip_finish(&reader->gunzip)) {
        fail(&reader->error, "%s after line %" PRIu64, reader->gunzip.trouble, reader->lines.count);
        refuse(reader, 0);
    }
    if (!reader->stopped && !reader->format && !reader->output.on_text && reader->lines.count)
        give_up(reader);
    if (!reader->stopped && !reader->summary.tally.count[LINE_TAKEN])
        explain_emptiness(reader);
    *error = reader->error;
    return !reader->failed;
}

const struct reader_summary *reader_summary(const struct reader *reader)
{
    return &reader->summary;
}

static bool read_fd(struct reader *reader, int fd, char *buffer)
{
    const struct reader_output *output = &reader->output;
    struct stat status;
    const uint64_t total =
        fstat(fd, &status) == 0 && S_ISREG(status.st_mode) ? (uint64_t)status.st_size : 0;
    for (uint64_t done = 0;;) {
        reader->stopped |=
            output->on_progress && !output->on_progress(output->context, done, total);
        const ssize_t size = reader->stopped ? 0 : read(fd, buffer, READ_SIZE);
        if (size < 0 && errno != EINTR)
            return false;
        if (size == 0 || (size > 0 && !reader_feed(reader, (struct span){buffer, (size_t)size})))
            return true;
        done += size > 0 ? (uint64_t)size : 0;
    }
}

bool reader_read_file(struct reader *reader, const char *path, struct error *error)
{
    const bool standard = strcmp(path, "-") == 0;
    const int fd = standard ? STDIN_FILENO : open(path, O_RDONLY | O_CLOEXEC | O_NOCTTY);
    char *buffer = must_resize(NULL, READ_SIZE, 1);
    const bool read_all = (fd >= 0 && read_fd(reader, fd, buffer)) ||
                          fail(error, "%s: %s", reader->options.name, strerror(errno));
    free(buffer);
    if (fd >= 0 && !standard)
        close(fd);
    return read_all && reader_finish(reader, error);
}
