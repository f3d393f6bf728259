/* Turns the bytes of a log into frames or rows. Text is converted to UTF-8, split into lines and
 * given to its format's parser; a binary format gets the bytes directly.
 *
 * Some formats can hold several buses, or times that can be read in two ways. Their first frames
 * are held back until there are enough to decide. After that, most lines bypass the parser, through
 * line_template.h or the fast path for PID_ files. */
#include "bus_choice.h"
#include "detect.h"
#include "line_template.h"
#include "parse/respell.h"

#include <inttypes.h>
#include <stdlib.h>

#include "mievlog/base/utf16.h"

/* At most PENDING_FRAMES are held back, which is over a second of the car's bus. A live pipe is
 * waited on for at most PENDING_MS, so that its output starts promptly. Format detection gives up
 * after UNPROVEN_BYTES_LIMIT. */
enum { PENDING_FRAMES = 2048, PENDING_MS = 300, UNPROVEN_BYTES_LIMIT = 4 * 1024 * 1024 };

struct reader {
    struct reader_options options;
    struct reader_output output;
    struct reader_summary summary;
    char magic[BINARY_MAGIC_SIZE];
    size_t magic_size;
    binary_parser *take_binary;
    struct binary binary;
    struct transcoder transcoder;
    struct lines lines;
    struct detector detector;
    const struct format *format;
    struct parser parser;
    struct bus_choice buses;
    struct line_template pattern;

    struct pending_frame *pending; /* NULL unless frames are being held. */
    size_t pending_count;
    const char *other_clock; /* The format's note, if its other reading of the times applies. */
    int timeout_ms;
    uint64_t unproven_bytes;
    /* There is one bus and the times stand as parsed, so frames need no further checks. */
    bool direct;
    bool past_title, stopped, failed;
    struct error error;
};

/* Stops with the message in `reader->error`, and puts the log's name and any line number in
 * front. */
static bool refuse(struct reader *reader, uint64_t line)
{
    const struct error raw = reader->error;
    text_sanitize(span_of(raw.text), reader->error.text, sizeof reader->error.text);
    reader->stopped = reader->failed = true;
    return line ? fail_at(&reader->error, "%s:%" PRIu64, reader->options.name, line)
                : fail_at(&reader->error, "%s", reader->options.name);
}

/* Counts a line, and under --strict stops at damage. Unreadable lines before the first header or
 * frame are taken for a title, and not counted. */
static void count_line(struct reader *reader, enum parse_status status, const struct line *line)
{
    if (status == DAMAGE_FOREIGN && !reader->past_title)
        return;
    if (status == DAMAGE_LENGTH && line->unfinished)
        status = DAMAGE_CUT;
    reader->past_title |= status == LINE_TAKEN || status == LINE_HEADER;
    reader->stopped |= status == LINE_STOP;
    tally_note(&reader->summary.tally, status, line->number);
    if (is_damage(status) && reader->options.strict) {
        fail(&reader->error, "damaged line (%s): %.*s", damage_names[status], SPAN_ARG(line->text));
        refuse(reader, line->number);
    }
}

static inline enum parse_status deliver(struct reader *reader, struct frame *frame,
                                        int64_t other_us, uint8_t bus)
{
    if (!bus_choice_take(&reader->buses, bus))
        return LINE_PASSED;
    if (reader->other_clock)
        frame->time = stamp_of_epoch(&reader->parser.dates.zone, other_us);
    if (reader->parser.untimed)
        frame->time.kind = STAMP_NONE;
    reader->summary.times = frame->time.kind;
    return reader->output.on_frame(reader->output.context, frame);
}

/* Decides how to read the times, and delivers the frames that were held back. */
static void release_pending(struct reader *reader)
{
    struct pending_frame *pending = reader->pending;
    if (!pending)
        return;
    reader->pending = NULL;
    if (reader->format && reader->format->other_clock)
        reader->other_clock = reader->format->other_clock(pending, reader->pending_count);
    for (size_t i = 0; i < reader->pending_count && !reader->stopped; i++) {
        struct pending_frame *held = &pending[i];
        char text[32] = "";
        const enum parse_status status = deliver(reader, &held->frame, held->other_us, held->bus);
        if (is_damage(status))
            text_format(text, sizeof text, "%03X with %u bytes", held->frame.id,
                        held->frame.length);
        count_line(reader, status,
                   &(struct line){span_of(text), held->line, .unfinished = held->unfinished});
    }
    free(pending);
}

__attribute__((noinline)) static void take_frame_slowly(struct reader *reader, struct frame *frame,
                                                        int64_t other_us, uint8_t bus,
                                                        const struct line *line)
{
    if (reader->pending || reader->buses.count > 1)
        bus_choice_weigh(&reader->buses, bus, frame, !reader->pending);
    if (reader->pending) {
        reader->past_title = true;
        reader->pending[reader->pending_count++] =
            (struct pending_frame){*frame, other_us, line->number, bus, line->unfinished};
        if (reader->pending_count == PENDING_FRAMES)
            release_pending(reader);
        return;
    }
    const enum parse_status status = deliver(reader, frame, other_us, bus);
    count_line(reader, status, line);
    reader->direct = status == LINE_TAKEN && reader->buses.count == 1 && !reader->other_clock;
}

SCANNER void take_frame(struct reader *reader, struct frame *frame, int64_t other_us,
                        struct span bus_name, const struct line *line)
{
    const uint8_t bus = bus_choice_find(&reader->buses, bus_name);
    if (!reader->direct || bus || reader->parser.untimed) {
        take_frame_slowly(reader, frame, other_us, bus, line);
        return;
    }
    const enum parse_status status = reader->output.on_frame(reader->output.context, frame);
    reader->buses.list[0].taken++;
    if (status == LINE_TAKEN)
        reader->summary.tally.count[LINE_TAKEN]++;
    else
        count_line(reader, status, line);
}

static enum parse_status take_row(struct reader *reader, struct logged_row *row)
{
    row->untimed = reader->parser.untimed;
    if (reader->output.on_row)
        return reader->output.on_row(reader->output.context, row);
    fail(&reader->error,
         "this file holds decoded values, not frames; use the PID_ file of the same set");
    refuse(reader, 0);
    return LINE_STOP;
}

__attribute__((noinline)) static void
take_line_without_data(struct reader *reader, enum parse_status status, const struct line *line)
{
    /* Deliver the held frames before refusing the log, since they are good. */
    if (status == LINE_STOP || (is_damage(status) && reader->options.strict && reader->past_title))
        release_pending(reader);
    if (reader->stopped)
        return;
    if (status == LINE_STOP) {
        reader->error = reader->parser.error;
        refuse(reader, line->number);
    } else {
        count_line(reader, status, line);
    }
}

/* `raw` is the line as it stands in the input, or empty. */
static void take_line(struct reader *reader, const struct line *line, struct span raw)
{
    struct parsed parsed;
    const enum parse_status status = parse_with(reader->format, &reader->parser, line, &parsed);
    if (status != LINE_TAKEN && (status != LINE_UNSURE || !parsed.frame.length)) {
        reader->pattern.size = 0;
        take_line_without_data(reader, status, line);
        return;
    }
    reader->parser.has_rows = true;
    reader->summary.decimal = reader->parser.decimal;
    if (reader->format->kind == LOG_VALUES) {
        count_line(reader, take_row(reader, &parsed.row), line);
        return;
    }
    take_frame(reader, &parsed.frame, parsed.other_us, parsed.bus, line);
    if (reader->buses.count > 1)
        reader->pattern.size = 0;
    else if (reader->format->fits_template && reader->direct && !reader->parser.untimed &&
             parsed.frame.length == FRAME_BYTES)
        template_learn(&reader->pattern, raw, reader->parser.fraction, &parsed.frame);
    for (size_t i = 0; i < parsed.more_count && !reader->stopped; i++)
        take_frame(reader, &parsed.more[i], 0, parsed.bus, line);
}

static void begin_format(struct reader *reader, const char *name, enum log_kind kind,
                         bool hold_back)
{
    reader->summary.kind = kind;
    reader->summary.format = name;
    if (hold_back)
        reader->pending = must_resize(NULL, PENDING_FRAMES, sizeof *reader->pending);
}

__attribute__((noinline)) static void set_format(struct reader *reader, const struct format *format)
{
    if (!format) {
        refuse(reader, 0);
        return;
    }
    reader->format = format;
    begin_format(reader, format->name, format->kind, format->has_buses || format->other_clock);
    for (size_t i = 0; i < reader->detector.held_count && !reader->stopped; i++)
        take_line(reader, &reader->detector.held[i].line, span_of(""));
    reader->summary.is_info = reader->parser.is_info;
}

static void take_text(struct reader *reader, const struct line *line)
{
    struct span rest = line->text;
    struct stamp time = {.kind = STAMP_NONE};
    enum parse_status status = line->too_long ? DAMAGE_TOO_LONG : DAMAGE_NUL;
    if (!line->too_long && !line->had_nul) {
        date_read(&reader->parser.dates, &rest, &time);
        status =
            reader->output.on_text(reader->output.context, time, span_trim(rest), line->unfinished);
    }
    if (status == LINE_TAKEN || status == LINE_STOP) {
        reader->summary.kind = LOG_FRAMES;
        reader->summary.times = time.kind;
    }
    count_line(reader, status, line);
}

/* Takes the uncommon lines: empty ones, comments, those for on_text, and those before the format is
 * known. */
__attribute__((noinline)) static void take_uncommon_line(struct reader *reader,
                                                         const struct line *line)
{
    if (!line->text.size)
        return;
    if (reader->output.on_text) {
        take_text(reader, line);
    } else if (line->text.at[0] == '#') {
        reader->pattern.size = 0;
        reader->parser.untimed |= span_has(line->text, ESTIMATED_TIMES);
    } else if (reader->format) {
        take_line(reader, line, span_of(""));
    } else {
        const struct format *format = detect_format(&reader->detector, &reader->parser, line);
        if (format || reader->detector.held_count == HELD_LIMIT)
            set_format(reader, format ? format : guess_format(&reader->detector, &reader->error));
    }
}

/* Returns the line's size, or 0 if it needs the parser. */
SCANNER size_t read_line_fast(struct reader *reader, struct span text, bool of_pid,
                              size_t last_size, struct frame *frame)
{
    if (of_pid)
        return pid_read_fast(&reader->parser, text, last_size, frame);
    return text.size >= TEMPLATE_SIZE + 8 ? template_read(&reader->pattern, text.at, frame) : 0;
}

/* The hot loop. Takes lines for as long as they match the template or are usual PID_ rows, and
 * returns the rest of the text. The counts are updated once, afterwards. */
SCANNER struct span take_lines_fast(struct reader *reader, struct span text, bool of_pid)
{
    struct frame frame = {0};
    if (reader->lines.after_cr && scan_char(&text, '\n'))
        reader->lines.after_cr = false;
    enum parse_status status = LINE_TAKEN;
    uint64_t count = 0;
    size_t size = 0;
    while (status == LINE_TAKEN &&
           (size = read_line_fast(reader, text, of_pid, size, &frame)) > 0) {
        status = reader->output.on_frame(reader->output.context, &frame);
        scan_skip(&text, size);
        count++;
    }
    reader->lines.count += count;
    reader->buses.list[0].taken += count;
    reader->lines.after_cr = count ? text.at[-1] == '\r' : reader->lines.after_cr;
    /* If on_frame did not take the last line, that one is counted apart, without its line end. */
    reader->summary.tally.count[LINE_TAKEN] += count - (status != LINE_TAKEN);
    if (status != LINE_TAKEN)
        count_line(reader, status,
                   &(struct line){{text.at - size, size - 1 - (text.at[-2] == '\r')},
                                  .number = reader->lines.count});
    return text;
}

static bool take_chunk(void *context, struct span text)
{
    struct reader *reader = context;
    struct line line;
    reader->unproven_bytes += text.size;
    while (!reader->stopped && text.size) {
        const bool whole = lines_at_start(&reader->lines);
        if (whole && reader->parser.pid.fast)
            text = take_lines_fast(reader, text, true);
        else if (whole && reader->pattern.size)
            text = take_lines_fast(reader, text, false);
        const char *const start = text.at;
        if (reader->stopped || !lines_next(&reader->lines, &text, &line))
            break;
        respell_line(&reader->lines, &line);
        if (reader->format && line.text.size && line.text.at[0] != '#')
            take_line(reader, &line,
                      (struct span){start, line.in_place ? (size_t)(text.at - start) : 0});
        else
            take_uncommon_line(reader, &line);
    }
    if (!reader->summary.kind && !reader->stopped && reader->unproven_bytes > UNPROVEN_BYTES_LIMIT)
        set_format(reader, guess_format(&reader->detector, &reader->error));
    return !reader->stopped;
}

static bool take_binary_frame(void *context, const struct frame *found, unsigned bus)
{
    struct reader *reader = context;
    struct frame frame = *found;
    char name[NUMBER_SIZE];
    take_frame(reader, &frame, 0, (struct span){name, (size_t)(put_unsigned(name, bus) - name)},
               &(struct line){span_of("a frame"), .number = ++reader->lines.count});
    return !reader->stopped;
}

static void read_magic(struct reader *reader)
{
    const char *magic = reader->magic;
    const struct binary_format *format = reader->output.on_text ? NULL : detect_binary(magic);
    if (format) {
        reader->take_binary = format->take;
        begin_format(reader, format->name, LOG_FRAMES, true);
    }
    if (memcmp(magic, "MDF     ", 8) == 0 || memcmp(magic, "UnFinMF ", 8) == 0) {
        fail(&reader->error, "MF4 (ASAM MDF) is not read. python-can converts it: "
                             "'python3 -m can.logconvert FILE.mf4 FILE.log'");
        refuse(reader, 0);
    }
}

static bool take_bytes(struct reader *reader, struct span bytes)
{
    return !reader->stopped && !reader->binary.error &&
           (reader->take_binary ? reader->take_binary(&reader->binary, bytes)
                                : transcode(&reader->transcoder, bytes));
}

struct reader *reader_new(const struct reader_options *options, const struct reader_output *output)
{
    struct reader *reader = must_alloc(1, sizeof *reader);
    reader->options = *options;
    reader->output = *output;
    reader->timeout_ms = PENDING_MS;
    reader->binary.on_frame = take_binary_frame;
    reader->binary.context = reader;
    reader->buses.wanted = options->bus;
    reader->buses.recognises = output->recognises;
    reader->buses.context = output->context;
    reader->transcoder = (struct transcoder){.consume = take_chunk, .context = reader};
    reader->parser.dates.order = options->date_order;
    reader->parser.dates.order_given = options->date_order != ORDER_UNKNOWN;
    date_in_name(options->name, &reader->parser.dates.hint);
    return reader;
}

void reader_free(struct reader *reader)
{
    if (!reader)
        return;
    detector_free(&reader->detector);
    binary_free(&reader->binary);
    transcode_abandon(&reader->transcoder);
    free(reader->pending);
    free(reader);
}

bool reader_feed(struct reader *reader, struct span bytes)
{
    while (reader->magic_size < BINARY_MAGIC_SIZE && bytes.size) {
        reader->magic[reader->magic_size++] = bytes.at[0];
        bytes = span_from(bytes, 1);
        if (reader->magic_size < BINARY_MAGIC_SIZE)
            continue;
        read_magic(reader);
        take_bytes(reader, (struct span){reader->magic, BINARY_MAGIC_SIZE});
    }
    return take_bytes(reader, bytes);
}

static void add_note(struct reader *reader, const char *note)
{
    char *notes = reader->summary.notes;
    const size_t used = strlen(notes);
    if (!note || !note[0] || used + 3 > sizeof reader->summary.notes)
        return;
    char *to = used ? stpcpy(notes + used, "; ") : notes;
    text_sanitize(span_of(note), to, sizeof reader->summary.notes - (size_t)(to - notes));
}

static void explain_emptiness(struct reader *reader)
{
    char damage[MESSAGE_SIZE / 2];
    tally_describe(&reader->summary.tally, damage, sizeof damage);
    reader->summary.empty = !damage[0] && !reader->summary.notes[0];
    if (reader->summary.notes[0])
        fail(&reader->error, "no frames: %s", reader->summary.notes);
    else if (!reader->magic_size)
        fail(&reader->error, "no frames: the input is empty");
    else if (damage[0])
        fail(&reader->error, "no usable data; damaged lines: %s", damage);
    else if (reader->summary.format)
        fail(&reader->error, "no frames in this %s log", reader->summary.format);
    else
        fail(&reader->error, "no line here belongs to the loaded table");
    refuse(reader, 0);
}

/* Data that is only cut short gets a note. Corrupt data is a failure, and so is cut data under
 * --strict. Either way, the frames before the fault have been delivered. */
static void take_source_error(struct reader *reader, const char *problem, bool only_cut)
{
    char text[MESSAGE_SIZE];
    if (reader->stopped || !problem)
        return;
    text_format(text, sizeof text, "%s after %s %" PRIu64, problem,
                reader->take_binary ? "frame" : "line", reader->lines.count);
    if (only_cut && !reader->options.strict) {
        add_note(reader, text);
        return;
    }
    fail(&reader->error, "%s", text);
    refuse(reader, 0);
}

static bool finish(struct reader *reader, const char *problem, bool only_cut, struct error *error)
{
    struct line line;
    char buses[MESSAGE_SIZE];
    if (reader->magic_size < BINARY_MAGIC_SIZE)
        take_bytes(reader, (struct span){reader->magic, reader->magic_size});
    if (!reader->stopped && transcode_finish(&reader->transcoder) &&
        lines_finish(&reader->lines, &line)) {
        respell_line(&reader->lines, &line);
        take_uncommon_line(reader, &line);
    }
    if (!reader->stopped && !reader->summary.kind && !reader->output.on_text &&
        reader->lines.count && !problem)
        set_format(reader, guess_format(&reader->detector, &reader->error));
    release_pending(reader);
    take_source_error(reader, problem, only_cut);
    take_source_error(reader, reader->binary.error, false);
    take_source_error(reader, !problem && binary_is_cut(&reader->binary) ? "it is cut short" : NULL,
                      true);
    bus_choice_describe(&reader->buses, buses, sizeof buses);
    add_note(reader, buses);
    add_note(reader, reader->other_clock);
    add_note(reader, reader->parser.note);
    if (reader->parser.dates.zone.missed_change)
        add_note(reader, "its clock jumps as when summer time begins or ends, but the time "
                         "zone in use has no change that night. Set TZ to the zone where it was "
                         "recorded, as in TZ=Europe/Copenhagen");
    if (reader->parser.repaired || reader->parser.dates.swapped)
        add_note(reader,
                 "a spreadsheet has changed ids, dates or digits in it, which were put right");
    if (!reader->stopped && !reader->summary.tally.count[LINE_TAKEN])
        explain_emptiness(reader);
    *error = reader->error;
    return !reader->failed;
}

bool reader_finish(struct reader *reader, struct error *error)
{
    return finish(reader, NULL, false, error);
}

const struct reader_summary *reader_summary(const struct reader *reader)
{
    return &reader->summary;
}

bool reader_step(struct reader *reader, struct source *source)
{
    const struct reader_output *output = &reader->output;
    struct span bytes;
    if (reader->pending && reader->pending_count && !source_is_ready(source, &reader->timeout_ms))
        release_pending(reader);
    reader->stopped |=
        output->on_progress &&
        !output->on_progress(output->context, source_done(source), source_size(source));
    return !reader->stopped && source_read(source, &bytes) && reader_feed(reader, bytes);
}

bool reader_conclude(struct reader *reader, const struct source *source, struct error *error)
{
    return finish(reader, source_error(source), source_is_cut(source), error);
}
