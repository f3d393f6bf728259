/* What the reader knows of a log format. */
#ifndef MIEVLOG_INPUT_FORMAT_H
#define MIEVLOG_INPUT_FORMAT_H

#include "mievlog/base/lines.h"
#include "mievlog/input/elm_line.h"
#include "mievlog/input/reader.h"

enum { SHEET_COLUMNS = 24, PID_FIELDS = 2 + FRAME_BYTES, SECOND_TEXT_SIZE = 20 };

/* What the formats remember from line to line. */
struct parser {
    struct date_reader dates;
    struct error error; /* Set along with LINE_STOP. */
    char decimal;
    struct sheet {
        char separator;
        size_t width; /* Columns in the header; 0 without one. */
        uint8_t column_of[SHEET_COLUMNS];
    } sheet;
    struct {
        enum radix { RADIX_UNKNOWN, RADIX_HEX, RADIX_DECIMAL } radix;
        bool zeros_kept, zeros_lost;
        char second_text[SECOND_TEXT_SIZE]; /* "dd-MM-yyyy HH:mm:ss." of the last row. */
        struct stamp second;
    } pid;
    struct {
        struct elm_style style;
        bool timed;
    } elm;
    struct {
        bool decimal, deltas, dated;
        struct stamp start;
        int64_t last_us;
    } asc;
    enum logged_kind logged;
};

struct parsed {
    struct frame frame;
    struct logged_row row;
};

struct format {
    const char *name;
    enum log_kind kind;
    enum verdict (*parse)(struct parser *parser, const struct line *line, struct parsed *parsed);
    bool allows_nul;
};

extern const struct format format_pid, format_values, format_candump, format_elm, format_gvret,
    format_asc, format_crtd;

/* Takes one PID_ row in its usual spelling, line end included, straight from the buffer. Returns
 * its length, or 0 to leave the line to the format's parser. */
size_t pid_quick(const struct parser *parser, struct span text, struct frame *frame);

/* Reads the date at the start of `text`. DAMAGE_FOREIGN if there is none. */
enum verdict parser_read_date(struct parser *parser, struct span *text, struct stamp *stamp);
/* Blank-separated bytes, as far as they go. `count` may be more than a frame holds. */
size_t parse_byte_words(struct span *text, unsigned radix, size_t most, uint8_t data[FRAME_BYTES]);

/* Files with columns. Returns the number of fields, in the order of the last header's `names`. */
size_t sheet_split(struct parser *parser, struct span line, size_t usual_width,
                   struct span fields[SHEET_COLUMNS]);
/* Whether `line` is a header with at least the first `needed` of the names, in any order. */
bool sheet_header(struct parser *parser, struct span line, const char *const *names, size_t count,
                  size_t needed);
/* Also as "12.0", which is how some programs save a column that has gaps. */
bool sheet_whole_number(struct span field, uint64_t most, uint64_t *value);
/* A field that holds a date and nothing else. */
enum verdict sheet_time(struct parser *parser, struct span field, struct stamp *stamp);

#endif
