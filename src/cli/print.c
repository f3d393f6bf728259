/* Helpers for the commands that print plain text: --help, --version and `mievlog config`. */
#include "cli.h"

#include <unistd.h>

void append_wrapped(char *to, size_t size, const char *text, const char *indent)
{
    const size_t width = PAGE_WIDTH - strlen(indent);
    for (const char *blank; strlen(text) > width && (blank = memrchr(text, ' ', width + 1));
         text = blank + 1)
        text_append(to, size, "%.*s\n%s", (int)(blank - text), text, indent);
    text_append(to, size, "%s\n", text);
}

bool is_among(const char *name, const char *words)
{
    for (struct span rest = span_of(words); rest.size;)
        if (span_is(span_word(&rest), name))
            return true;
    return false;
}

enum status print_text(const char *text)
{
    struct sink out;
    sink_open_fd(&out, STDOUT_FILENO);
    sink_text(&out, text);
    return close_output(&out, STATUS_DONE);
}
