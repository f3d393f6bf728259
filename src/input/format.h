/* The interface between the reader and the text formats in format/, and the helpers for times and
 * columns that those formats share. */
#ifndef MIEVLOG_INPUT_FORMAT_H
#define MIEVLOG_INPUT_FORMAT_H

#include "mievlog/base/line_splitter.h"
#include "mievlog/input/elm_line.h"
#include "mievlog/input/reader.h"
#include "parse/scan.h"

enum { SHEET_COLUMNS = 24, PID_FIELDS = 2 + FRAME_BYTES, MOST_FRAMES_PER_LINE = 96 };

/* What the formats remember from line to line. */
struct parser {
    struct date_reader dates;
    struct error error; /* Set when a parser returns LINE_STOP. */
    const char *note;   /* What the user should know of this log, or NULL. */
    char decimal;       /* The file's decimal mark, once it is known. */
    bool has_header, has_rows;
    bool is_info;  /* It is OBDZero's Info_ file. */
    bool untimed;  /* The file says that its times are estimates. */
    bool repaired; /* Something that a spreadsheet did was undone. */
    /* The last line's time up to its decimal mark, as text and parsed. Most lines fall in the same
     * second as the one before, so only their fraction needs parsing. */
    struct second {
        char text[32], mask[32];
        size_t size;
        char follower; /* The character after the fraction. */
        struct stamp stamp;
    } second;
    /* The digits of this line's fraction of a second, for line_template.h. Empty unless the frame's
     * time is a whole second plus this fraction. */
    struct span fraction;
    struct sheet {
        char separator;
        size_t width;                     /* Columns in the header; 0 without one. */
        size_t count;                     /* The number of columns that the format knows. */
        uint8_t column_of[SHEET_COLUMNS]; /* For each of those; SHEET_COLUMNS - 1 if absent. */
        bool numeric_ids;                 /* A spreadsheet has read the ids as numbers. */
    } sheet;
    /* For formats whose times count from a start that the header gives, or wrap round. */
    struct {
        bool dated;  /* The header gave `start_us`, */
        bool local;  /* and it is a local time, not UTC. */
        bool deltas; /* Each time is the interval since the line before. */
        /* ASC: later trigger blocks keep the start. BusMaster: the times are not times of day. */
        bool start_fixed, elapsed;
        bool precise;    /* The times have been seen to have all their digits. */
        bool of_day;     /* ASC: the times count from midnight, */
        int64_t hour_us; /* in hours of this length; 0 until the first frame has shown it. */
        int64_t start_us, last_us, wraps_us, sum_us;
        unsigned second_wraps; /* slcan: how often in a row the stamps have wrapped at 1,000 ms. */
    } clock;
    bool in_decimal; /* Ids and bytes are decimal, not hex. */
    struct {
        enum radix { RADIX_UNKNOWN, RADIX_HEX, RADIX_DECIMAL } radix;
        bool zeros_kept, zeros_lost; /* Bytes like "07" have been seen; bytes like "7". */
        bool fast;                   /* The next row may go to pid_read_fast. */
    } pid;
    struct elm_style elm_style;
    bool timed; /* The last frame had a time. */
    struct {
        char columns[16];
        /* The header's $STARTTIME and its "Start time" remark, both as if in UTC; 0 if absent. */
        int64_t start_us, remark_us;
    } trc;
    enum logged_kind logged;
};

/* The result of parsing one line. On entry, `frame` and `bus` are empty and the frame has no
 * time. */
struct parsed {
    struct frame frame;
    struct span bus;
    int64_t other_us; /* The time as the format's `other_clock` would read it. */
    /* Further frames, if the line holds several. */
    size_t more_count;
    struct frame more[MOST_FRAMES_PER_LINE];
    struct logged_row row;
};

/* A frame that the reader holds back until it knows the bus and the meaning of the times. */
struct pending_frame {
    struct frame frame;
    int64_t other_us;
    uint64_t line;
    uint8_t bus;
    bool unfinished;
};

struct format {
    const char *name;
    enum log_kind kind;
    enum parse_status (*parse)(struct parser *parser, const struct line *line,
                               struct parsed *parsed);
    bool allows_nul, has_buses;
    /* Other text often looks like its lines, so detection ignores all but those that prove it. */
    bool needs_proof;
    /* line_template.h may bypass the parser, which keeps nothing from a frame's line that later
     * lines need. */
    bool fits_template;
    /* For a format whose times can be read in two ways. Given the first frames, returns NULL if
     * `frame.time` is right, or a note for the user if `other_us` is. */
    const char *(*other_clock)(const struct pending_frame *first, size_t count);
};

extern const struct format format_pid, format_values, format_candump, format_elm, format_gvret,
    format_asc, format_crtd, format_trc, format_busmaster, format_canhacker, format_carbus,
    format_python_can, format_slcan, format_wican, format_arduino, format_python_can_print,
    format_generic_csv, format_battery_emulator, format_gvret_text;

/* Parses one PID_ row in its usual spelling, line end included, straight from the buffer. Returns
 * its length, or 0 to leave the line to the format's parser. If `last_size` is not 0, a row of that
 * size stands just before `text`, and `frame` still holds that row's frame. */
size_t pid_read_fast(struct parser *parser, struct span text, size_t last_size,
                     struct frame *frame);

/* parse/times.c */
enum time_form {
    TIME_DATE = 1,    /* A date and a time of day. */
    TIME_CLOCK = 2,   /* A time of day alone; it wraps at midnight. */
    TIME_SECONDS = 4, /* Seconds, with a fraction. */
};

/* The slow path of scan_time: parses a whole time, and remembers its second. */
enum parse_status scan_new_second(struct parser *parser, struct span *text, unsigned forms,
                                  struct stamp *stamp);

/* Whether `text` begins with the remembered second. For speed, it compares three masked words when
 * it can. */
static inline bool is_same_second(const struct second *second, struct span text)
{
    if (second->size > 24 || text.size < 24)
        return memcmp(text.at, second->text, second->size) == 0;
    return !(((word_at(text.at) ^ word_at(second->text)) & word_at(second->mask)) |
             ((word_at(text.at + 8) ^ word_at(second->text + 8)) & word_at(second->mask + 8)) |
             ((word_at(text.at + 16) ^ word_at(second->text + 16)) & word_at(second->mask + 16)));
}

/* Reads a time in one of `forms`. Returns DAMAGE_FOREIGN, and leaves `text` alone, if there is
 * none. */
SCANNER enum parse_status scan_time(struct parser *parser, struct span *text, unsigned forms,
                                    struct stamp *stamp)
{
    const struct second *second = &parser->second;
    if (second->size && text->size > second->size && is_digit(text->at[second->size]) &&
        is_same_second(second, *text)) {
        struct span rest = span_from(*text, second->size);
        const int64_t us = scan_fraction_us(&rest);
        if ((rest.size ? rest.at[0] : '\0') == second->follower) {
            parser->fraction =
                (struct span){text->at + second->size, text->size - second->size - rest.size};
            *stamp = second->stamp;
            stamp->us += us;
            *text = rest;
            return LINE_TAKEN;
        }
    }
    /* Pass a copy, so that the compiler can keep the caller's span in registers. */
    struct span copy = *text;
    const enum parse_status status = scan_new_second(parser, &copy, forms, stamp);
    *text = copy;
    return status;
}

/* Once a log has had times, a line without one is damaged. */
static inline enum parse_status keep_timing(struct parser *parser, const struct frame *frame)
{
    if (parser->timed && frame->time.kind == STAMP_NONE)
        return DAMAGE_TIME;
    parser->timed = frame->time.kind != STAMP_NONE;
    return LINE_TAKEN;
}

/* A frame may be logged this much out of order. */
#define LATE_FRAME_US (100 * MILLISECOND)

/* Makes the times of a clock that wraps after `period_us` keep rising. */
int64_t unwrap_time(struct parser *parser, int64_t us, int64_t period_us);
/* Adds `us`, an offset or with `clock.deltas` an interval, to the header's start time if there is
 * one. */
struct stamp time_from_start(struct parser *parser, int64_t us);

/* parse/spreadsheet.c: files with columns.
 *
 * Splits a row into `fields`, ordered like the names given to sheet_header, and returns their
 * number. A row that is wider than the header gives SHEET_COLUMNS. */
size_t sheet_split(struct parser *parser, struct span line, size_t usual_width,
                   struct span fields[SHEET_COLUMNS]);
/* Whether `line` is a header that has, in any order, each name whose bit is set in `needed`. If so,
 * its layout is remembered. A name may have a second spelling after a '|'. */
bool sheet_header(struct parser *parser, struct span line, const char *const *names, size_t count,
                  unsigned needed);
/* Also accepts "12.0", which is how some programs save a column that has empty fields. */
bool sheet_whole_number(struct span field, uint64_t most, uint64_t *value);
/* Reads a field that holds only a date and time. Returns LINE_STOP if a spreadsheet has cut off the
 * seconds or the date. */
enum parse_status sheet_time(struct parser *parser, const struct line *line, struct span field,
                             struct stamp *stamp);
/* Restores an id that a spreadsheet has read as a number. The frame's data must have been
 * parsed. */
bool sheet_repair_id(struct parser *parser, struct span field, struct frame *frame);

#endif
