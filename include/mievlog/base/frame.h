/* A classic CAN frame with an 11-bit id, and the results of parsing a line that should hold one. */
#ifndef MIEVLOG_BASE_FRAME_H
#define MIEVLOG_BASE_FRAME_H

#include <stdbool.h>
#include <stdint.h>

#include "mievlog/base/stamp.h"
#include "mievlog/base/text.h"

enum { CAN_IDS = 0x800, ID_MASK = CAN_IDS - 1, FRAME_BYTES = 8 };

struct frame {
    struct stamp time;
    uint8_t data[FRAME_BYTES];
    uint16_t id;
    uint8_t length;
    bool padded; /* The source fills every frame up to 8 bytes, so `length` says nothing. */
};

enum parse_status {
    LINE_TAKEN,
    LINE_PASSED,    /* Understood, but it holds no data that we use. */
    LINE_HEADER,    /* Not data, but proof of the format. */
    LINE_UNSURE,    /* Could be this format; later lines must decide. */
    LINE_OVERFLOW,  /* The dongle or the kernel dropped frames here. */
    LINE_STOP,      /* Read no further. */
    DAMAGE_FOREIGN, /* Not of this format at all. */
    DAMAGE_TIME,
    DAMAGE_ID,
    DAMAGE_BYTE,
    DAMAGE_LENGTH,
    DAMAGE_CUT,
    DAMAGE_NUL,
    DAMAGE_TOO_LONG,
    DAMAGE_BUS,
    DAMAGE_VALUE,
    DAMAGE_SHORT_BLOCK,
    DAMAGE_OTHER_BLOCK,
    DAMAGE_PEC,
    DAMAGE_TIMEOUT,
    PARSE_STATUSES
};

/* In words; NULL for a status that is no damage. */
extern const char *const damage_names[PARSE_STATUSES];

static inline bool is_damage(enum parse_status status)
{
    return damage_names[status] != NULL;
}

/* The number of lines that had each status. */
struct tally {
    uint64_t count[PARSE_STATUSES];
    uint64_t first_line[PARSE_STATUSES]; /* 0 where lines have no numbers. */
};

void tally_note(struct tally *tally, enum parse_status status, uint64_t line);
void tally_add(struct tally *total, const struct tally *part);
uint64_t tally_damaged(const struct tally *tally);
/* Lists the damage: "2 bad id (first at line 7), 1 cut short". */
void tally_describe(const struct tally *tally, char *to, size_t size);
/* Writes "9 damaged lines skipped: ...; 3 overflows". Returns false, with `to` empty, if there was
 * neither damage nor an overflow. */
bool describe_damage(const struct tally *tally, char *to, size_t size);

/* Up to three hex digits, or the 6,00E+01 that a spreadsheet makes of 6E1. */
bool parse_can_id(struct span text, uint16_t *id);

#endif
