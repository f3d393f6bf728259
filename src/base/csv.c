/* A spreadsheet runs a cell that begins with = + - or @, even after blanks or in quotes, unless an
 * apostrophe stands in front. A cell may also begin within the text, if the file is opened with
 * another separator than it was written with. */
#include "mievlog/base/csv.h"

#include <stdbool.h>
#include <string.h>

static bool begins_formula(const char *text, const char *ignored)
{
    text += strspn(text, ignored);
    return *text && strchr("=+-@", *text);
}

char *put_csv_text(char *to, const char *text, char separator)
{
    const bool quoted = strchr(text, separator) || strpbrk(text, "\"\r\n");
    if (quoted)
        *to++ = '"';
    if (begins_formula(text, " \t\r\n"))
        *to++ = '\'';
    for (bool after_separator = false; *text; text++) {
        if (after_separator && begins_formula(text, ""))
            *to++ = '\'';
        if (*text == '"')
            *to++ = '"';
        else
            after_separator = strchr(",;|\t\r\n", *text);
        *to++ = *text;
    }
    if (quoted)
        *to++ = '"';
    return to;
}
