/* Slices of text, and the few things that every parser does with them. All comparisons and searches
 * here ignore letter case. */
#ifndef MIEVLOG_BASE_TEXT_H
#define MIEVLOG_BASE_TEXT_H

#include <stdarg.h>
#include <stdint.h>
#include <string.h>

#include "mievlog/base/basics.h"

struct span {
    const char *at;
    size_t size;
};

/* For printing a span with "%.*s"; long ones are cut so that a message keeps its ending. */
#define SPAN_ARG(span) (int)((span).size < 80 ? (span).size : 80), (span).at

struct span span_trim(struct span span);

/* Removes the suffix if it is there. */
bool span_eat_end(struct span *span, const char *suffix);
/* Returns span.size if `word` is not there. */
size_t span_find(struct span span, const char *word);
bool span_has(struct span span, const char *word);
/* Splits at the first `mark`. Without one, `before` is all of it and the result is false. */
bool span_cut(struct span span, const char *mark, struct span *before, struct span *after);
/* False if it does not fit. */
bool span_copy(struct span span, char *to, size_t size);

/* Guesses a line's field separator from what stands outside quotes: the first ; or |, else a tab,
 * else a comma, else NUL. */
char fields_separator(struct span line);
/* Splits into trimmed, unquoted fields, drops empty ones at the end, and returns their number,
 * which may be more than the `most` that were stored. */
size_t fields_split(struct span line, char separator, struct span *fields, size_t most);

/* These cut the result to fit. */
void text_format(char *to, size_t size, const char *format, ...) PRINTF_LIKE(3, 4);
void text_vformat(char *to, size_t size, const char *format, va_list arguments) PRINTF_LIKE(3, 0);
void text_append(char *to, size_t size, const char *format, ...) PRINTF_LIKE(3, 4);

/* Copies as valid UTF-8 with control characters replaced, so that the text cannot send escape
 * sequences to a terminal. */
void text_sanitize(struct span span, char *to, size_t size);

/* Formats, then applies text_sanitize. */
void text_vformat_sanitized(char *to, size_t size, const char *format, va_list arguments)
    PRINTF_LIKE(3, 0);
/* Replaces with a space each ; or , that is followed by = + - @ or ", since a spreadsheet could run
 * the field after it as a formula. */
void text_defuse(char *text);
/* Spells units in ASCII, with `degree` for the degree sign; other characters become '?'. */
void text_to_ascii(const char *text, const char *degree, char *to, size_t size);
/* Respells in ASCII the numbers and dates that a phone has written in its locale: digits of other
 * scripts, minus signs and the Arabic decimal mark. Direction marks are dropped, and all else is
 * kept. Writes at most `text.size` bytes and no terminator to `to`, which may be `text.at`. */
struct span text_delocalize(struct span text, char *to);
/* The length of UTF-8 text in characters. */
int text_width(const char *text);

/* Finds the candidate nearest to a misspelt word: offer each, then read `best`, which is NULL
 * if none was close. */
struct nearest {
    struct span word;
    const char *best;
    size_t distance;
};
void nearest_offer(struct nearest *nearest, const char *candidate);

struct suggestion {
    char text[80];
};
/* "; did you mean NAME?", with `prefix` before the name. Without a name, it is `otherwise`. */
struct suggestion did_you_mean(struct nearest nearest, const char *prefix, const char *otherwise);

static inline const char *plural(uint64_t count)
{
    return count == 1 ? "" : "s";
}

static inline bool is_digit(char c)
{
    return c >= '0' && c <= '9';
}

static inline bool is_letter(char c)
{
    return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z');
}

static inline bool is_blank(char c)
{
    return c == ' ' || c == '\t';
}

static inline char to_lower(char c)
{
    return (char)(c >= 'A' && c <= 'Z' ? c + ('a' - 'A') : c);
}

static inline struct span span_of(const char *text)
{
    return (struct span){text, strlen(text)};
}

static inline struct span span_from(struct span span, size_t start)
{
    if (start > span.size)
        start = span.size;
    return (struct span){span.at + start, span.size - start};
}

static inline bool span_starts(struct span span, const char *prefix)
{
    for (size_t i = 0; prefix[i]; i++)
        if (i == span.size ||
            (span.at[i] != prefix[i] && to_lower(span.at[i]) != to_lower(prefix[i])))
            return false;
    return true;
}

static inline bool span_is(struct span span, const char *word)
{
    return strlen(word) == span.size && span_starts(span, word);
}

/* Removes the prefix if it is there. */
static inline bool span_eat(struct span *span, const char *prefix)
{
    if (!span_starts(*span, prefix))
        return false;
    *span = span_from(*span, strlen(prefix));
    return true;
}

/* Takes the next blank-separated word; empty at the end. */
static inline struct span span_word(struct span *rest)
{
    const char *start = rest->at;
    const char *const last = start + rest->size;
    /* This runs for every frame. Padded columns are skipped four spaces at a time, and below, one
     * comparison with ' ' settles most characters. */
    while (last - start >= 4 && memcmp(start, "    ", 4) == 0)
        start += 4;
    while (start < last && is_blank(*start))
        start++;
    const char *end = start;
    while (end < last && ((uint8_t)*end > ' ' || !is_blank(*end)))
        end++;
    *rest = (struct span){end, (size_t)(last - end)};
    return (struct span){start, (size_t)(end - start)};
}

#endif
