/* Writes the set of files that the Android app OBDZero writes: raw frames (PID_ in hex, PIDInt_ in
 * decimal), decoded values (OBD_), computed values (Calc_), cells, temperatures and messages
 * (Info_). docs/outputs.md describes them. */
#ifndef MIEVLOG_OUTPUT_OBDZERO_H
#define MIEVLOG_OUTPUT_OBDZERO_H

#include "mievlog/base/sink.h"
#include "mievlog/record/pipeline.h"

enum file_kind {
    FILE_PID,
    FILE_PID_INT,
    FILE_OBD,
    FILE_CALC,
    FILE_CELLS,
    FILE_TEMPERATURES,
    FILE_INFO,
    FILE_VALUES,     /* Not OBDZero's: a CSV file, for tables other than the car's. */
    FILE_TRANSCRIPT, /* Not OBDZero's: the lines from a device that is not on CAN. */
    FILE_KINDS
};

enum { FILE_NAME_SIZE = 64 };

/* Which files a recording or a conversion with these tables consists of. */
bool file_wanted(enum file_kind kind, const struct table *table, const struct columns *columns,
                 bool live);
const char *file_prefix(enum file_kind kind);
/* "PID_2017_04_15_19_21_38.txt" */
void file_name(enum file_kind kind, const char *stamp, bool compressed, char name[FILE_NAME_SIZE]);

/* One row of OBD_ or Calc_. */
struct parameter {
    /* "Name;value\r\n" as last written. It is kept because most values repeat. */
    char text[NAME_SIZE + NUMBER_SIZE];
    double value;
    uint8_t label_size, size, decimals;
    size_t column;
};

struct parameters {
    struct parameter *list;
    size_t count;
};

/* The text of the last time written, since most rows repeat it. */
struct time_text {
    struct stamp stamp;
    char text[STAMP_TEXT_SIZE + 1];
};

struct obdzero {
    struct sink *sinks[FILE_KINDS]; /* NULL for files that are not written. */
    const struct table *table;
    const struct columns *columns;
    char decimal;
    struct parameters obd, calc;
    struct time_text time;
    struct latest_frame *latest; /* By message index, for PIDInt_. */
    uint16_t *order;
    size_t listed_count;
    size_t info_size;
    struct byte_text {
        char text[7];
        uint8_t size;
    } decimal_bytes[256]; /* ";0" to ";255" */
};

/* Writes the headers. If `untimed`, they say that the times are only estimates. */
void obdzero_open(struct obdzero *files, struct sink *const sinks[FILE_KINDS],
                  const struct table *table, const struct columns *columns, char decimal,
                  bool untimed);
/* Fills in `obd` and `calc`. Only obdzero_open calls it. */
void obdzero_choose_rows(struct obdzero *files);
void obdzero_free(struct obdzero *files);
void obdzero_write_frame(struct obdzero *files, const struct frame *frame, size_t message_index);
void obdzero_write_record(struct obdzero *files, const struct record *record);
/* Writes a line to Info_, which is limited to 5 MB. Lines of `dialogue` with the dongle already
 * stop at 4 MB, to leave room for messages. */
void obdzero_write_info(struct obdzero *files, struct stamp time, bool dialogue, const char *text);
/* The line for Info_ that says how far a set's times can be trusted. logset/info_notes.c reads it.
 */
void describe_clock(bool synchronised, int64_t correction_us, char text[MESSAGE_SIZE]);

/* These write a PID_ file on its own, without a set. */
void write_pid_header(struct sink *sink);
void write_pid_row(struct sink *sink, struct time_text *time, const struct frame *frame,
                   char decimal);

#endif
