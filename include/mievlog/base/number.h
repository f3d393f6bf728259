/* Numbers to and from text, the same in every locale. An unknown value is NAN throughout. */
#ifndef MIEVLOG_BASE_NUMBER_H
#define MIEVLOG_BASE_NUMBER_H

#include <math.h>
#include <stdint.h>

#include "mievlog/base/text.h"

enum { NUMBER_SIZE = 32, MOST_DECIMALS = 6 };

#define UNKNOWN ((double)NAN)
#define TYPESET_MINUS "\xE2\x88\x92"
#define KM_PER_MILE 1.609344
/* Multiplying a byte by this repeats it in all eight bytes of a word. */
#define EVERY_BYTE UINT64_C(0x0101010101010101)

static const uint32_t powers_of_ten[] = {1,      10,      100,      1000,     10000,
                                         100000, 1000000, 10000000, 100000000};

static inline bool known(double value)
{
    return isfinite(value);
}

static inline uint64_t double_bits(double value)
{
    uint64_t bits;
    memcpy(&bits, &value, sizeof bits);
    return bits;
}

/* Fibonacci hashing, for a cache of 1 << bits entries. */
static inline size_t cache_index(uint64_t key, unsigned bits)
{
    return (size_t)(key * UINT64_C(0x9E3779B97F4A7C15) >> (64 - bits));
}

static inline double or_else(double value, double fallback)
{
    return known(value) ? value : fallback;
}

static inline double clamp(double value, double low, double high)
{
    return value < low ? low : value > high ? high : value;
}

/* UNKNOWN, not infinity, unless `bottom` is positive. */
static inline double ratio(double top, double bottom)
{
    return bottom > 0 ? top / bottom : UNKNOWN;
}

/* The sums that a straight line is fitted from. Start from zeros. */
struct line_sums {
    double count, x, y, x_x, x_y, y_y;
};

static inline void line_add(struct line_sums *sums, double x, double y)
{
    sums->count++;
    sums->x += x;
    sums->y += y;
    sums->x_x += x * x;
    sums->x_y += x * y;
    sums->y_y += y * y;
}

/* The median of the known values; reorders them. */
double median(double *values, size_t count);

/* The put_ functions write no terminator and return the end of what they wrote. */
char *put_unsigned(char *to, uint64_t value);
char *put_padded(char *to, uint32_t value, unsigned digits);
char *put_hex(char *to, uint32_t value, unsigned digits);
/* Writes `value` with `mark` as the decimal mark, and never as "-0". `to` needs room for
 * NUMBER_SIZE characters, since those after the result may be overwritten. */
char *put_fixed(char *to, double value, unsigned decimals, char mark);
/* The fewest decimals that show `value` in full, up to MOST_DECIMALS. */
unsigned decimals_needed(double value);

/* Each hex digit's value plus HEX_VALID, and 0 for other characters. ANDing several entries thus
 * checks them all at once. */
extern const uint8_t hex_digits[256];
enum { HEX_VALID = 0x10 };

static inline bool is_hex(char c)
{
    return hex_digits[(uint8_t)c] != 0;
}

/* The parse_ functions accept the whole span or nothing. */
bool parse_hex(struct span text, uint32_t *value);
bool parse_unsigned(struct span text, uint64_t *value);
/* Pairs of hex digits, without spaces. */
bool parse_hex_bytes(struct span text, uint8_t *bytes, size_t most, size_t *count);
/* Accepts a decimal point or comma, an exponent, and 0x for hex. */
bool parse_number(struct span text, double *value);
/* Converts decimal seconds to microseconds without floating-point rounding. */
bool parse_seconds(struct span text, int64_t *us);

#endif
