/* Writes the files of OBDZero 4.14. They have semicolons between columns, CR LF line ends and local
 * times, and an unknown value gets no row. This is a hot path, so rows are built directly in the
 * sink's buffer and text that repeats is kept. */
#include "mievlog/output/obdzero.h"

#include <stdlib.h>
#include <string.h>

#include "mievlog/input/reader.h"

enum { ROW_ROOM = 256, INFO_LIMIT = 5000000, DIALOGUE_LIMIT = 4000000 };

struct latest_frame {
    uint8_t data[FRAME_BYTES];
    uint16_t id;
    bool listed, is_new;
};

static const struct {
    const char *prefix, *header;
} kinds[FILE_KINDS] = {
    [FILE_PID] = {"PID", "Time;PID;hex0;hex1;hex2;hex3;hex4;hex5;hex6;hex7"},
    [FILE_PID_INT] = {"PIDInt", "Time;PID;int0;int1;int2;int3;int4;int5;int6;int7"},
    [FILE_OBD] = {"OBD", "Time;Parameter;Value"},
    [FILE_CALC] = {"Calc", "Time;Parameter;Value"},
    [FILE_CELLS] =
        {"Cells", "Time;Module;Cell;Volts;InterpolatedTemperature;SoC;Capacity1;SoCsum;Capacity2"},
    [FILE_TEMPERATURES] = {"CellTemperatures", "Time;Module;Sensor;Temperature"},
    [FILE_INFO] = {"Info", "Info Screen messages"},
    [FILE_VALUES] = {"Values", ""},
    [FILE_TRANSCRIPT] = {"Transcript", ""},
};

bool file_wanted(enum file_kind kind, const struct table *table, const struct columns *columns,
                 bool live)
{
    switch (kind) {
    case FILE_PID:
    case FILE_PID_INT:
        return table->transport == TRANSPORT_CAN;
    case FILE_INFO:
        return live;
    case FILE_VALUES:
        return !columns->computed || table->source_count > 1;
    case FILE_TRANSCRIPT:
        return live && table->transport != TRANSPORT_CAN;
    default:
        return columns->computed;
    }
}

const char *file_prefix(enum file_kind kind)
{
    return kinds[kind].prefix;
}

void file_name(enum file_kind kind, const char *stamp, bool compressed, char name[FILE_NAME_SIZE])
{
    text_format(name, FILE_NAME_SIZE, "%s_%s.%s%s", kinds[kind].prefix, stamp,
                kind == FILE_VALUES ? "csv" : "txt", compressed ? ".gz" : "");
}

void obdzero_open(struct obdzero *files, struct sink *const sinks[FILE_KINDS],
                  const struct table *table, const struct columns *columns, char decimal,
                  bool untimed)
{
    *files = (struct obdzero){
        .table = table,
        .columns = columns,
        .decimal = decimal,
        .time.stamp.us = NEVER,
        .latest = must_alloc(message_indexes(table), sizeof *files->latest),
        .order = must_alloc(message_indexes(table), sizeof *files->order),
    };
    for (size_t kind = 0; kind < FILE_KINDS; kind++) {
        files->sinks[kind] = sinks[kind];
        if (sinks[kind] && kinds[kind].header[0])
            sink_printf(sinks[kind], "%s%s\r\n", kinds[kind].header,
                        untimed ? ";" ESTIMATED_TIMES : "");
    }
    for (size_t byte = 0; byte < COUNT_OF(files->decimal_bytes); byte++) {
        char *text = files->decimal_bytes[byte].text;
        files->decimal_bytes[byte].size = (uint8_t)(put_unsigned(stpcpy(text, ";"), byte) - text);
    }
    obdzero_choose_rows(files);
}

void obdzero_free(struct obdzero *files)
{
    free(files->obd.list);
    free(files->calc.list);
    free(files->latest);
    free(files->order);
}

/* Updates the text of the time. Within the same second, only the milliseconds are rewritten. */
static inline void set_time(struct time_text *time, struct stamp stamp, char decimal)
{
    if (stamp.us == time->stamp.us && stamp.utc_offset_s == time->stamp.utc_offset_s)
        return;
    const bool same_second = stamp.us >= 0 && stamp.us / SECOND == time->stamp.us / SECOND &&
                             stamp.utc_offset_s == time->stamp.utc_offset_s;
    if (!same_second)
        *put_obdzero_time(time->text, stamp, decimal) = ';';
    else
        put_padded(time->text + STAMP_TEXT_SIZE - 3, (uint32_t)(stamp.us % SECOND / MILLISECOND),
                   3);
    time->stamp = stamp;
}

static char *start_row(struct sink *sink, const struct time_text *time)
{
    return mempcpy(sink_room(sink, ROW_ROOM), time->text, sizeof time->text);
}

static void end_row(struct sink *sink, char *to)
{
    sink_commit(sink, mempcpy(to, "\r\n", 2));
}

void write_pid_header(struct sink *sink)
{
    sink_printf(sink, "%s\r\n", kinds[FILE_PID].header);
}

void write_pid_row(struct sink *sink, struct time_text *time, const struct frame *frame,
                   char decimal)
{
    set_time(time, frame->time, decimal);
    char *to = put_hex(start_row(sink, time), frame->id, 3);
    const size_t length = frame->length;
    for (size_t i = 0; i < length; i++) {
        *to++ = ';';
        to = put_hex(to, frame->data[i], 2);
    }
    memset(to, ';', FRAME_BYTES);
    end_row(sink, to + FRAME_BYTES - length);
}

/* PIDInt_ lists the frames without pages in order of id, and then the pages. */
static size_t sort_key(const struct obdzero *files, size_t message_index)
{
    const bool page = message_index < files->table->message_count &&
                      files->table->messages[message_index].kind == MESSAGE_PAGE;
    return page ? CAN_IDS + message_index : files->latest[message_index].id;
}

static void list_message(struct obdzero *files, size_t message_index)
{
    size_t at = files->listed_count++;
    for (; at > 0 && sort_key(files, files->order[at - 1]) > sort_key(files, message_index); at--)
        files->order[at] = files->order[at - 1];
    files->order[at] = (uint16_t)message_index;
    files->latest[message_index].listed = true;
}

void obdzero_write_frame(struct obdzero *files, const struct frame *frame, size_t message_index)
{
    if (files->sinks[FILE_PID])
        write_pid_row(files->sinks[FILE_PID], &files->time, frame, files->decimal);
    /* A paged frame has its id's own index only if its page byte is invalid. PIDInt_ leaves it
     * out. */
    if (message_index < files->table->message_count && files->table->messages[message_index].pages)
        return;
    struct latest_frame *latest = &files->latest[message_index];
    memcpy(latest->data, frame->data, FRAME_BYTES);
    for (size_t i = frame->length; i < FRAME_BYTES; i++)
        latest->data[i] = 0;
    latest->id = frame->id;
    latest->is_new = true;
    if (!latest->listed)
        list_message(files, message_index);
}

static void write_pid_int(struct obdzero *files, struct sink *sink)
{
    for (size_t i = 0; i < files->listed_count; i++) {
        struct latest_frame *latest = &files->latest[files->order[i]];
        if (!latest->is_new)
            continue;
        latest->is_new = false;
        char *to = put_hex(start_row(sink, &files->time), latest->id, 3);
        for (size_t j = 0; j < FRAME_BYTES; j++) {
            const struct byte_text *byte = &files->decimal_bytes[latest->data[j]];
            memcpy(to, byte, sizeof *byte); /* A fixed size copies fastest. */
            to += byte->size;
        }
        end_row(sink, to);
    }
}

static void write_parameters(const struct obdzero *files, struct sink *sink,
                             const struct parameters *parameters, const double *values)
{
    struct parameter *const end = END_OF(parameters->list, parameters->count);
    for (struct parameter *parameter = parameters->list; parameter != end; parameter++) {
        const double value = values[parameter->column];
        if (value != parameter->value) {
            if (!known(value))
                continue;
            char *text = put_fixed(parameter->text + parameter->label_size, value,
                                   parameter->decimals, files->decimal);
            parameter->size = (uint8_t)((char *)mempcpy(text, "\r\n", 2) - parameter->text);
            parameter->value = value;
        }
        char *to = start_row(sink, &files->time);
        memcpy(to, parameter->text, sizeof parameter->text);
        sink_commit(sink, to + parameter->size);
    }
}

static bool is_new(const struct record *record, int signal)
{
    return signal != NOT_FOUND && known(record->values[signal]) &&
           record->car->readings[signal].time_us > record->since_us;
}

static char *put_field(char *to, double value, unsigned decimals, char mark)
{
    *to++ = ';';
    return known(value) ? put_fixed(to, value, decimals, mark) : to;
}

static void write_cells(const struct obdzero *files, struct sink *sink, const struct record *record)
{
    const double *computed = record->values + files->columns->computed;
    for (size_t slot = 0; slot < CELL_SLOTS; slot++) {
        const int signal = record->pack->cell_signals[slot];
        if (!is_new(record, signal))
            continue;
        char *to = put_unsigned(start_row(sink, &files->time), module_number(slot));
        *to++ = ';';
        *to++ = (char)('A' + slot % MODULE_CELLS);
        to = put_field(to, record->values[signal], 3, files->decimal);
        for (size_t i = 0; i < COUNT_OF(logged_cell_items); i++)
            to = put_field(to, computed[cell_quantity(logged_cell_items[i], slot)], 1,
                           files->decimal);
        end_row(sink, to);
    }
}

static void write_temperatures(const struct obdzero *files, struct sink *sink,
                               const struct record *record)
{
    for (size_t slot = 0; slot < SENSOR_SLOTS; slot++) {
        const int signal = record->pack->sensor_signals[slot];
        if (!is_new(record, signal))
            continue;
        char *to = put_unsigned(start_row(sink, &files->time), slot / MODULE_SENSORS + 1);
        *to++ = ';';
        *to++ = (char)('1' + slot % MODULE_SENSORS);
        end_row(sink, put_field(to, record->values[signal], 0, files->decimal));
    }
}

void obdzero_write_record(struct obdzero *files, const struct record *record)
{
    struct sink *const *sinks = files->sinks;
    set_time(&files->time, record->time, files->decimal);
    if (sinks[FILE_PID_INT])
        write_pid_int(files, sinks[FILE_PID_INT]);
    if (sinks[FILE_OBD])
        write_parameters(files, sinks[FILE_OBD], &files->obd, record->values);
    if (sinks[FILE_CALC])
        write_parameters(files, sinks[FILE_CALC], &files->calc, record->values);
    if (sinks[FILE_CELLS])
        write_cells(files, sinks[FILE_CELLS], record);
    if (sinks[FILE_TEMPERATURES])
        write_temperatures(files, sinks[FILE_TEMPERATURES], record);
}

void obdzero_write_info(struct obdzero *files, struct stamp time, bool dialogue, const char *text)
{
    char line[MESSAGE_SIZE + 64];
    char *to = stpcpy(put_obdzero_time(line, time, files->decimal), dialogue ? " OBD:" : " app:");
    text_sanitize(span_of(text), to, MESSAGE_SIZE);
    text_defuse(to);
    const size_t size = (size_t)(stpcpy(to + strlen(to), "\r\n") - line);
    if (!files->sinks[FILE_INFO] ||
        files->info_size + size + ROW_ROOM > (dialogue ? DIALOGUE_LIMIT : INFO_LIMIT))
        return;
    files->info_size += size;
    sink_write(files->sinks[FILE_INFO], line, size);
}

void describe_clock(bool synchronised, int64_t correction_us, char text[MESSAGE_SIZE])
{
    text_format(text, MESSAGE_SIZE, "clock %ssynchronised", synchronised ? "" : "not ");
    if (correction_us)
        text_append(text, MESSAGE_SIZE, ": add %+.3f s to the times of this set",
                    seconds_of(correction_us));
    else if (!synchronised)
        text_append(text, MESSAGE_SIZE, ": the times of this set may be wrong");
}
