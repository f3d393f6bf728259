/* A table says which messages exist and how each is decoded into signals. It is loaded from text
 * files such as pidtables/imiev.table (see docs/tables.md), and is read-only from then on.
 *
 * A message is a CAN frame, one page of a frame, a reply to a request, an I2C block or a line of
 * text. A signal is a named value. A rule reads one signal from one message, with an offset and a
 * scale. */
#ifndef MIEVLOG_TABLE_TABLE_H
#define MIEVLOG_TABLE_TABLE_H

#include "mievlog/base/embedded_file.h"
#include "mievlog/base/error.h"
#include "mievlog/base/frame.h"
#include "mievlog/base/name_map.h"

enum {
    SIGNAL_LIMIT = 4096,
    MESSAGE_LIMIT = 2048,
    RULE_LIMIT = 16384,
    REQUEST_LIMIT = 256,
    REPLY_ID_LIMIT = 8,
    TEXT_SIGNAL_LIMIT = 4,
    TEXT_SIZE = 32,
    CONDITION_LIMIT = 3,
    CELL_FAMILY_LIMIT = 8,
    FOREIGN_LIMIT = 8,
    LINE_FIELD_LIMIT = 256,
    BLOCK_LIMIT = 250,
    AUTO_DECIMALS = 255,
    TOP_PRIORITY = 1,
    /* Requests are sent only to ids from here on, because lower ids carry the frames that control
     * the car. */
    FIRST_REQUEST_ID = 0x700,
};

/* The place of a raw number in a message. For a line of text, `at` is the index of a value on the
 * line, `bytes` is 1, and the rest is unused. */
struct field {
    uint16_t at;
    uint8_t bytes; /* With 0 bytes, the raw number is always 0. */
    uint8_t shift;
    uint8_t word_shift; /* The shift when a frame's 8 bytes are read as one big-endian word. */
    bool little_endian, is_signed;
    uint32_t mask;
};

/* A rule applies only if this field's raw number is from `low` to `high`. */
struct condition {
    struct field field;
    int64_t low, high;
    /* For a frame, the same test as one comparison: (word & word_mask) - word_low <= word_span. */
    uint64_t word_mask, word_low, word_span;
};

/* One way to get one signal out of one message. */
struct rule {
    uint16_t signal;
    uint16_t first, end; /* The range of bytes that it and its conditions read. */
    uint8_t condition_count;
    bool is_text;
    struct field field;
    double offset, scale;
    /* NOT_FOUND, or a signal that counts cells or the like. A signal whose `number` is above that
     * count is unknown. */
    int upto_signal;
    struct condition conditions[CONDITION_LIMIT];
};

/* SUPPLY is the 12 V supply as the dongle measures it. PRODUCT and SUM are computed from two other
 * signals. */
enum signal_kind { SIGNAL_NUMBER, SIGNAL_TEXT, SIGNAL_SUPPLY, SIGNAL_PRODUCT, SIGNAL_SUM };

struct signal {
    char name[NAME_SIZE];
    char unit[16];
    char *description;
    enum signal_kind kind;
    uint8_t decimals;
    uint8_t text_index, text_length;
    uint16_t origin;  /* Which table defined it. */
    bool replaceable; /* Another table may take its name. */
    /* A row such as Cell{1..12}{A..H} defines a family of signals whose names start alike. `family`
     * is the index of its first signal, `number` and `letter` are this signal's values from the
     * braces, and `family_length` is the length of the shared start (0 without braces). */
    uint16_t family, number, letter;
    uint8_t family_length;
    uint16_t series_number; /* `number` if its source is a series of ids, else 0. */
    uint16_t operands[2];
    double offset, scale;
};

/* Another device's layout on an id that the table decodes. A frame has it if it meets the
 * conditions of `test`. */
struct foreign_layout {
    struct rule test;
    char whose[64];
};

enum message_kind { MESSAGE_FRAME, MESSAGE_PAGE, MESSAGE_REPLY, MESSAGE_BLOCK, MESSAGE_LINE };

struct message {
    enum message_kind kind;
    char label[NAME_SIZE];
    uint16_t id;      /* A CAN id, or a block's command. */
    uint16_t length;  /* For a reply or a line, as far as its rules reach. */
    uint8_t priority; /* TOP_PRIORITY is the highest; 0 means that it is not listened for. */
    int64_t period_us, refresh_us;
    int64_t life_us; /* How long its values stay known. */
    struct rule *rules;
    size_t rule_count;
    /* It has foreign layouts, or some rule is not a plain unsigned big-endian number. The frame
     * then cannot be decoded as one 64-bit word. */
    bool irregular;
    /* While the frame has one of these layouts, the signals with its `series_number` are unknown.
     * That is its id's place in the series of the `foreign` row, from 1. */
    uint8_t foreign_count;
    uint16_t series_number;
    struct foreign_layout *foreign;

    /* In a paged frame, byte `page_at` says which page it carries. The pages are the next `pages`
     * messages in the table, and page_of_byte maps that byte to a page from 1, or to 0. */
    uint8_t page_at, pages;
    uint8_t *page_of_byte;
    uint8_t parts; /* How many frames it takes to receive all of its content. */

    uint16_t request; /* For a reply: the index of its request. */
    /* For a reply: the sizes that have this layout, or 0 for any size. */
    uint16_t least_size, most_size;
    uint8_t address, register_id; /* For a block. */
    char ask[NAME_SIZE];          /* The command that fetches a line. */
    bool is_event;                /* Each such line is a record of its own. */
};

/* How a reply is tested before it is used: its values must add up to check_signals[0] within
 * `tolerance` percent, or each must lie between the two check_signals within `tolerance`. */
enum check_kind { CHECK_NONE, CHECK_SUM, CHECK_BETWEEN };

struct request {
    char label[NAME_SIZE];
    uint8_t bytes[FRAME_BYTES - 1];
    uint8_t size;
    uint16_t id, reply_id;
    int64_t every_us;
    int unless_id; /* Not sent while this id is broadcast. NOT_FOUND: always. */
    int if_signal; /* Sent only while this signal is above `if_above`. NOT_FOUND: always. */
    double if_above;
    bool fragments; /* A consecutive frame without a first frame is taken as part of this reply. */
    enum check_kind check;
    int check_signals[2];
    double tolerance;
};

enum transport { TRANSPORT_CAN, TRANSPORT_I2C, TRANSPORT_LINES };

/* What the table says that the car itself sends on an id. */
enum id_use { ID_UNUSED, ID_BROADCAST, ID_REPLY };

struct table {
    enum transport transport;
    struct signal *signals;
    size_t signal_count;
    uint16_t *order; /* Signal indexes in the order for display, with each family together. */
    struct message *messages;
    size_t message_count;
    struct request *requests;
    size_t request_count;
    size_t reply_id_count, text_count, source_count;
    struct diagnostics *diagnostics;
    /* Requests are sent only while this id is broadcast. NOT_FOUND means at any time. */
    int awake_id;
    uint16_t cell_families[CELL_FAMILY_LIMIT];
    size_t cell_family_count;
    struct name_map names;
    /* Indexed by CAN id. The first two hold an index plus one, and 0 for none. */
    uint16_t message_of_id[CAN_IDS];
    uint8_t reply_index_of_id[CAN_IDS];
    uint8_t use_of_id[CAN_IDS]; /* An enum id_use. */
    /* A warning about requests that were loaded but will never be sent, or empty. */
    char warning[MESSAGE_SIZE];
};

/* Overrides a table's `setting` row. */
struct table_setting {
    const char *name;
    char value[NAME_SIZE];
};

struct table_choice {
    /* Built-in names or paths. Without any, the car's table is loaded. */
    const char *const *sources;
    size_t source_count;
    const struct table_setting *settings;
    size_t setting_count;
};

/* Made from pidtables/ by the build. */
extern const struct embedded_file builtin_tables[];

struct table *table_load(const struct table_choice *choice, struct error *error);
struct table *table_from_text(const char *name, struct span text, struct error *error);
void table_free(struct table *table);

static inline bool is_formula(const struct signal *signal)
{
    return signal->kind == SIGNAL_PRODUCT || signal->kind == SIGNAL_SUM;
}

/* NOT_FOUND if there is no such signal. */
int table_signal(const struct table *table, const char *name);
/* The message's first rule for the signal, or NULL. */
const struct rule *message_rule(const struct message *message, int signal);
/* The request that an ISO-TP message on `reply_id` answers, or NULL. */
const struct request *table_answered(const struct table *table, uint16_t reply_id,
                                     const uint8_t *reply, size_t size);

/* The foreign layout that a frame of this message has, or NULL. */
const struct foreign_layout *foreign_layout_of(const struct message *message,
                                               const uint8_t data[FRAME_BYTES]);
void describe_foreign(const struct message *message, const struct foreign_layout *layout, char *to,
                      size_t size);

/* Returns the reason why nothing may be sent on that id, or NULL if requests are allowed. */
const char *table_bars_id(const struct table *table, uint16_t id);

/* Whether a CAN service, an I2C block or a text command is known to only read. A table that asks
 * for anything else is refused. */
bool service_reads(uint8_t service);
bool block_reads(uint8_t register_id, uint16_t command);
bool line_reads(const char *command);

static inline const struct message *table_frame(const struct table *table, uint16_t id)
{
    const size_t index = table->message_of_id[id];
    return index ? &table->messages[index - 1] : NULL;
}

/* A message index stands for one CAN id, or for one page of a paged id. This returns how many there
 * are. */
static inline size_t message_indexes(const struct table *table)
{
    return table->message_count + CAN_IDS;
}

/* If the table knows the id, this is an index in `messages`. Other ids come after those. */
static inline size_t message_index_of(const struct table *table, const struct frame *frame)
{
    const struct message *message = table_frame(table, frame->id);
    if (!message)
        return table->message_count + frame->id;
    return table->message_of_id[frame->id] - 1U +
           (message->pages ? message->page_of_byte[frame->data[message->page_at]] : 0);
}

static inline int64_t field_read(const struct field *field, const uint8_t *bytes)
{
    const uint8_t *at = bytes + field->at;
    uint32_t bits = 0;
    if (field->bytes == 1)
        bits = at[0];
    else if (field->bytes == 2 && !field->little_endian)
        bits = (uint32_t)at[0] << 8 | at[1];
    else
        for (unsigned i = 0; i < field->bytes; i++)
            bits = bits << 8 | at[field->little_endian ? field->bytes - 1 - i : i];
    bits = bits >> field->shift & field->mask;
    if (field->is_signed && bits > field->mask >> 1)
        return (int64_t)bits - field->mask - 1;
    return bits;
}

static inline bool conditions_hold(const struct rule *rule, const uint8_t *bytes)
{
    for (size_t i = 0; i < rule->condition_count; i++) {
        const struct condition *condition = &rule->conditions[i];
        const int64_t raw = field_read(&condition->field, bytes);
        if (raw < condition->low || raw > condition->high)
            return false;
    }
    return true;
}

#endif
