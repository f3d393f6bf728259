/* Text as a field of CSV. */
#ifndef MIEVLOG_BASE_CSV_H
#define MIEVLOG_BASE_CSV_H

#include <stddef.h>

static inline size_t csv_text_room(size_t size)
{
    return 2 * size + sizeof "\"'\"";
}

/* Quotes the text as RFC 4180 asks, and keeps a spreadsheet from running any part of it as a
 * formula. Writes less than csv_text_room bytes, and returns their end. */
char *put_csv_text(char *to, const char *text, char separator);

#endif
