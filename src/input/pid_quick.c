/* The usual row of a PID_ file, when it falls in the same second as the row before it:
 *
 *     15-04-2017 19:21:38,102;373;C8;C7;7E;06;0C;CC;00;06\r\n
 */
#include "format.h"

#include <string.h>

enum {
    AT_ID = STAMP_TEXT_SIZE + 1,
    AT_BYTES = AT_ID + 3,
    LONGEST_ROW = AT_BYTES + 3 * FRAME_BYTES + 2,
    VALID = 0x100
};

/* Any two characters index this. A pair of hex digits gives its byte plus VALID, the rest 0. */
#define DIGIT(value) ('0' + (value) + (value) / 10 * ('A' - '9' - 1))
#define PAIR(byte) [DIGIT((byte) >> 4) | DIGIT((byte)&15) << 8] = (VALID | (byte))
#define PAIRS_4(from) PAIR(from), PAIR((from) + 1), PAIR((from) + 2), PAIR((from) + 3)
#define PAIRS_16(from) PAIRS_4(from), PAIRS_4((from) + 4), PAIRS_4((from) + 8), PAIRS_4((from) + 12)
#define PAIRS_64(from)                                                                             \
    PAIRS_16(from), PAIRS_16((from) + 16), PAIRS_16((from) + 32), PAIRS_16((from) + 48)
static const uint16_t pairs[UINT16_MAX + 1] = {PAIRS_64(0), PAIRS_64(64), PAIRS_64(128),
                                               PAIRS_64(192)};

static inline unsigned pair_at(const char *text)
{
    return pairs[(uint8_t)text[0] | (uint8_t)text[1] << 8];
}

static inline uint64_t word_at(const char *text)
{
    uint64_t word;
    memcpy(&word, text, sizeof word);
    return word;
}

/* Whether there is a separator at 0, 3 and 6. */
static inline bool three_separators(const char *text)
{
    return (word_at(text) & word_at("\377\0\0\377\0\0\377")) == word_at(";\0\0;\0\0;");
}

/* Both return the end of the last field, or NULL. */
static inline const char *read_full_frame(const char *at, struct frame *frame)
{
    unsigned valid = VALID;
    if (!three_separators(at + 15) || !three_separators(at + 9) || !three_separators(at))
        return NULL;
#pragma GCC unroll 8
    for (size_t i = 0; i < FRAME_BYTES; i++, at += 3) {
        const unsigned pair = pair_at(at + 1);
        frame->data[i] = (uint8_t)pair;
        valid &= pair;
    }
    frame->length = FRAME_BYTES;
    return valid ? at : NULL;
}

static const char *read_short_frame(const char *at, struct frame *frame)
{
    size_t length = 0;
    for (unsigned pair; length < FRAME_BYTES && *at == ';' && (pair = pair_at(at + 1)); at += 3)
        frame->data[length++] = (uint8_t)pair;
    for (size_t empty = length; empty < FRAME_BYTES && *at == ';'; empty++)
        at++;
    frame->length = (uint8_t)length;
    return length ? at : NULL;
}

size_t pid_quick(const struct parser *parser, struct span text, struct frame *frame)
{
    const char *row = text.at;
    if (text.size < LONGEST_ROW || !row[0] ||
        memcmp(row, parser->pid.second_text, SECOND_TEXT_SIZE) != 0)
        return 0;
    const uint64_t hundreds = (uint8_t)row[SECOND_TEXT_SIZE] - (uint64_t)'0';
    const uint64_t tens = (uint8_t)row[SECOND_TEXT_SIZE + 1] - (uint64_t)'0';
    const uint64_t ones = (uint8_t)row[SECOND_TEXT_SIZE + 2] - (uint64_t)'0';
    if (hundreds > 9 || tens > 9 || ones > 9)
        return 0;
    frame->time = parser->pid.second;
    frame->time.us += (int64_t)((hundreds * 10 + tens) * 10 + ones) * MILLISECOND;

    const unsigned id_top = (uint8_t)row[AT_ID] - (unsigned)'0';
    const unsigned id_rest = pair_at(row + AT_ID + 1);
    if (row[AT_ID - 1] != ';' || id_top > 7 || !id_rest)
        return 0;
    frame->id = (uint16_t)((id_top << 8) + id_rest - VALID);

    const char *end = read_full_frame(row + AT_BYTES, frame);
    if (!end && !(end = read_short_frame(row + AT_BYTES, frame)))
        return 0;
    end += *end == '\r';
    return *end == '\n' ? (size_t)(end + 1 - row) : 0;
}
