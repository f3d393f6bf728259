/* Slices of text. Whatever comes from a log or a dongle is untrusted: it may be in any encoding,
 * and may hold escape sequences for a terminal or formulas for a spreadsheet. */
#include "mievlog/base/text.h"

#include <stdio.h>

#define NO_BREAK_SPACE "\xC2\xA0"

/* Trims no-break spaces too. For speed, they are looked for only if an end is not ASCII. */
struct span span_trim(struct span span)
{
    do {
        const char *end = span.at + span.size;
        while (span.at != end && is_blank(*span.at))
            span.at++;
        while (span.at != end && is_blank(end[-1]))
            end--;
        span.size = (size_t)(end - span.at);
    } while (span.size && ((span.at[0] | span.at[span.size - 1]) & 0x80) &&
             (span_eat(&span, NO_BREAK_SPACE) || span_eat_end(&span, NO_BREAK_SPACE)));
    return span;
}

bool span_eat_end(struct span *span, const char *suffix)
{
    const size_t size = strlen(suffix);
    if (size > span->size || !span_starts(span_from(*span, span->size - size), suffix))
        return false;
    span->size -= size;
    return true;
}

size_t span_find(struct span span, const char *word)
{
    const char first = to_lower(word[0]);
    for (size_t at = 0; at < span.size; at++)
        if (to_lower(span.at[at]) == first && span_starts(span_from(span, at), word))
            return at;
    return span.size;
}

bool span_has(struct span span, const char *word)
{
    return span_find(span, word) < span.size;
}

bool span_cut(struct span span, const char *mark, struct span *before, struct span *after)
{
    const size_t at = span_find(span, mark);
    *before = (struct span){span.at, at};
    *after = span_from(span, at + strlen(mark));
    return at < span.size;
}

bool span_copy(struct span span, char *to, size_t size)
{
    if (span.size >= size)
        return false;
    if (span.size)
        memcpy(to, span.at, span.size);
    to[span.size] = '\0';
    return true;
}

char fields_separator(struct span line)
{
    bool quoted = false;
    char found = '\0';
    line = span_trim(line);
    for (size_t i = 0; i < line.size; i++) {
        const char c = line.at[i];
        if (c == '"')
            quoted = !quoted;
        else if (!quoted && (c == ';' || c == '|'))
            return c;
        else if (!quoted && (c == '\t' || (c == ',' && !found)))
            found = c;
    }
    return found;
}

static struct span unquoted(struct span field)
{
    field = span_trim(field);
    if (field.size >= 3 && field.at[0] == '=' && field.at[1] == '"')
        field = span_from(field, 1); /* A spreadsheet's way to keep "07" as text. */
    if (field.size >= 2 && (field.at[0] == '"' || field.at[0] == '\'') &&
        field.at[field.size - 1] == field.at[0])
        return span_trim((struct span){field.at + 1, field.size - 2});
    return field;
}

/* The first separator outside quotes, or `end`. */
static const char *field_end(const char *at, const char *end, char separator)
{
    const char *next = memchr(at, separator, (size_t)(end - at));
    next = next ? next : end;
    if (!memchr(at, '"', (size_t)(next - at)))
        return next;
    for (bool quoted = false; at < end && (quoted || *at != separator); at++)
        if (*at == '"')
            quoted = !quoted;
    return at;
}

size_t fields_split(struct span line, char separator, struct span *fields, size_t most)
{
    const char *const end = line.at + line.size;
    size_t seen = 0;
    size_t count = 0;
    for (const char *at = line.at;; at++) {
        const char *const start = at;
        /* The fast path: a field with no quote, blank or non-ASCII byte needs no trimming or
         * unquoting. As signed chars, all of those are at most '\''. */
        while (at < end && (signed char)*at > '\'' && *at != separator)
            at++;
        struct span field = {start, (size_t)(at - start)};
        if (at < end && *at != separator) {
            at = field_end(at, end, separator);
            field = unquoted((struct span){start, (size_t)(at - start)});
        }
        if (seen < most)
            fields[seen] = field;
        seen++;
        count = field.size ? seen : count;
        if (at == end)
            break;
    }
    for (; seen < most; seen++)
        fields[seen] = (struct span){"", 0};
    return count;
}

void text_vformat(char *to, size_t size, const char *format, va_list arguments)
{
    if (vsnprintf(to, size, format, arguments) < 0)
        to[0] = '\0';
}

void text_format(char *to, size_t size, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    text_vformat(to, size, format, arguments);
    va_end(arguments);
}

void text_append(char *to, size_t size, const char *format, ...)
{
    const size_t used = strlen(to);
    va_list arguments;
    va_start(arguments, format);
    text_vformat(to + used, size - used, format, arguments);
    va_end(arguments);
}

/* The length of the well-formed multi-byte character at the start of `span`, or 0. */
static size_t decode_utf8(struct span span, uint32_t *code)
{
    static const uint32_t least[] = {0, 0, 0x80, 0x800, 0x10000};
    const uint8_t lead = (uint8_t)span.at[0];
    const size_t size = lead >= 0xF0 ? 4 : lead >= 0xE0 ? 3 : 2;
    if (lead < 0xC2 || lead > 0xF4 || size > span.size)
        return 0;
    *code = lead & (0x7FU >> size);
    for (size_t i = 1; i < size; i++) {
        if (((uint8_t)span.at[i] & 0xC0) != 0x80)
            return 0;
        *code = *code << 6 | ((uint8_t)span.at[i] & 0x3FU);
    }
    const bool surrogate = *code >= 0xD800 && *code <= 0xDFFF;
    return *code < least[size] || *code > 0x10FFFF || surrogate ? 0 : size;
}

static bool is_control(uint32_t code)
{
    /* Unicode's line separators and its controls of the writing direction. */
    const bool reorders = (code >= 0x2028 && code <= 0x202E) || (code >= 0x2066 && code <= 0x2069);
    return code < 0x20 || (code >= 0x7F && code < 0xA0) || reorders;
}

void text_sanitize(struct span span, char *to, size_t size)
{
    size_t used = 0;
    while (span.size) {
        uint32_t code = (uint8_t)span.at[0];
        if (code >= ' ' && code < 0x7F && used + 1 < size) {
            to[used++] = (char)code;
            span = span_from(span, 1);
            continue;
        }
        const size_t length = code < 0x80 ? 1 : decode_utf8(span, &code);
        if (!length)
            code = (uint8_t)span.at[0];
        /* A byte that is not UTF-8 is most likely Latin-1: a degree sign saved on Windows. */
        const char latin[] = {(char)(0xC0 | code >> 6), (char)(0x80 | (code & 0x3F))};
        struct span piece = length ? (struct span){span.at, length} : (struct span){latin, 2};
        if (is_control(code))
            piece = span_of(code == '\t' ? " " : "?");
        if (used + piece.size >= size)
            break;
        memcpy(to + used, piece.at, piece.size);
        used += piece.size;
        span = span_from(span, length ? length : 1);
    }
    to[used] = '\0';
}

void text_vformat_sanitized(char *to, size_t size, const char *format, va_list arguments)
{
    char raw[4 * MESSAGE_SIZE];
    text_vformat(raw, sizeof raw, format, arguments);
    text_sanitize(span_of(raw), to, size);
}

void text_defuse(char *text)
{
    for (; *text; text++)
        if ((text[0] == ';' || text[0] == ',') && text[1] && strchr("=+-@\"", text[1]))
            text[0] = ' ';
}

static bool continues_character(char byte)
{
    return ((uint8_t)byte & 0xC0) == 0x80;
}

void text_to_ascii(const char *text, const char *degree, char *to, size_t size)
{
    const char *const spellings[][2] = {{"°", degree}, {"Ω", "Ohm"}, {"²", "2"}};
    to[0] = '\0';
    for (struct span rest = span_of(text); rest.size;) {
        size_t i = 0;
        while (i < COUNT_OF(spellings) && !span_eat(&rest, spellings[i][0]))
            i++;
        if (i < COUNT_OF(spellings)) {
            text_append(to, size, "%s", spellings[i][1]);
            continue;
        }
        if (!continues_character(rest.at[0]))
            text_append(to, size, "%c", rest.at[0] & 0x80 ? '?' : rest.at[0]);
        rest = span_from(rest, 1);
    }
}

enum { DROPPED = -1 };

/* The ASCII character that `code` stands for in a number, or DROPPED, or 0 if there is none. */
static int ascii_in_number(uint32_t code)
{
    /* The zero of each script that a phone's locale can count in. The other digits follow it. */
    static const uint32_t zeros[] = {
        0x0660, 0x06F0, 0x07C0, 0x0966, 0x09E6, 0x0A66, 0x0AE6, 0x0B66, 0x0BE6, 0x0C66,  0x0CE6,
        0x0D66, 0x0E50, 0x0ED0, 0x0F20, 0x1040, 0x17E0, 0x1C50, 0xABF0, 0xFF10, 0x11136, 0x1E950};
    static const struct {
        uint32_t first, last;
        int ascii;
    } signs[] = {
        {0x061C, 0x061C, DROPPED}, /* The Arabic letter mark. */
        {0x066B, 0x066B, '.'},     /* The Arabic decimal mark, */
        {0x066C, 0x066C, DROPPED}, /* and thousands mark. */
        {0x200E, 0x200F, DROPPED}, /* Left-to-right and right-to-left marks, */
        {0x202A, 0x202E, DROPPED}, /* embeddings, */
        {0x2066, 0x2069, DROPPED}, /* and isolates. */
        {0x2212, 0x2212, '-'},     /* The minus sign. */
    };
    for (size_t i = 0; i < COUNT_OF(zeros); i++)
        if (code - zeros[i] < 10)
            return '0' + (int)(code - zeros[i]);
    for (size_t i = 0; i < COUNT_OF(signs); i++)
        if (code >= signs[i].first && code <= signs[i].last)
            return signs[i].ascii;
    return 0;
}

struct span text_delocalize(struct span text, char *to)
{
    size_t used = 0;
    while (text.size) {
        uint32_t code = 0;
        const size_t length = text.at[0] & 0x80 ? decode_utf8(text, &code) : 0;
        const int ascii = length ? ascii_in_number(code) : 0;
        if (ascii != DROPPED)
            to[used++] = (char)(ascii ? ascii : text.at[0]);
        text = span_from(text, ascii ? length : 1);
    }
    return (struct span){to, used};
}

int text_width(const char *text)
{
    int width = 0;
    for (; *text; text++)
        width += !continues_character(*text);
    return width;
}

static size_t smaller(size_t a, size_t b)
{
    return a < b ? a : b;
}

enum { LONGEST_COMPARED = 40, SHORTEST_PREFIX = 3 };

static bool same_letter(char a, char b)
{
    return to_lower(a) == to_lower(b);
}

/* Two letters that have changed places count as one edit. */
static size_t edit_distance(struct span a, struct span b)
{
    size_t table[LONGEST_COMPARED + 1][LONGEST_COMPARED + 1];
    a.size = smaller(a.size, LONGEST_COMPARED);
    b.size = smaller(b.size, LONGEST_COMPARED);
    for (size_t i = 0; i <= a.size; i++) {
        for (size_t j = 0; j <= b.size; j++) {
            size_t least = i + j;
            if (i && j)
                least = smaller(table[i - 1][j - 1] + !same_letter(a.at[i - 1], b.at[j - 1]),
                                smaller(table[i - 1][j], table[i][j - 1]) + 1);
            if (i > 1 && j > 1 && same_letter(a.at[i - 1], b.at[j - 2]) &&
                same_letter(a.at[i - 2], b.at[j - 1]))
                least = smaller(least, table[i - 2][j - 2] + 1);
            table[i][j] = least;
        }
    }
    return table[a.size][b.size];
}

/* A name is close if at most a third of the word is wrong, or if one of them begins the other. */
void nearest_offer(struct nearest *nearest, const char *candidate)
{
    const struct span word = nearest->word;
    const struct span other = span_of(candidate);
    const size_t edits = edit_distance(word, other);
    const size_t shared = smaller(word.size, other.size);
    const bool is_prefix =
        shared >= SHORTEST_PREFIX && strncasecmp(word.at, candidate, shared) == 0;
    /* Of two equally distant names, prefer a prefix: BatteryV for BatteryVolt. */
    const size_t distance = 2 * edits + !is_prefix;
    if ((is_prefix || 3 * edits <= word.size) && (!nearest->best || distance < nearest->distance)) {
        nearest->best = candidate;
        nearest->distance = distance;
    }
}

struct suggestion did_you_mean(struct nearest nearest, const char *prefix, const char *otherwise)
{
    struct suggestion suggestion = {""};
    if (nearest.best)
        text_format(suggestion.text, sizeof suggestion.text, "; did you mean %s%s?", prefix,
                    nearest.best);
    else
        text_format(suggestion.text, sizeof suggestion.text, "%s", otherwise);
    return suggestion;
}
