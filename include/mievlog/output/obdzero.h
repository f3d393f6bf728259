/* OBDZero's set of files. */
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
    FILE_VALUES,     /* Ours: CSV, for tables other than the car's. */
    FILE_TRANSCRIPT, /* Ours: the lines of a device that is not on CAN. */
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
    char text[NAME_SIZE +
              NUMBER_SIZE]; /* "Name;value\r\n" as last written, since most values repeat. */
    double value;
    uint8_t label_size, size, decimals;
    size_t column;
};

struct parameters {
    struct parameter *list;
    size_t count;
};

void obd_parameters(struct parameters *parameters, const struct columns *columns);
void calc_parameters(struct parameters *parameters, const struct columns *columns);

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
    struct latest_frame *latest; /* By slot. */
    uint16_t *slot_order;
    size_t slot_count;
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
void obdzero_free(struct obdzero *files);
void obdzero_write_frame(struct obdzero *files, const struct frame *frame, size_t slot);
void obdzero_write_record(struct obdzero *files, const struct record *record);
/* `dialogue` marks the dongle's words, which are the first to go as Info_ nears its 5 MB. */
void obdzero_write_info(struct obdzero *files, struct stamp time, bool dialogue, const char *text);

/* One row of a PID_ file. */
void write_pid_header(struct sink *sink);
void write_pid_row(struct sink *sink, struct time_text *time, const struct frame *frame,
                   char decimal);

#endif
