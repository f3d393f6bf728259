/* Wraps sentences for a terminal. */
#include "../internal.h"

#include "mievlog/base/text.h"

enum { PAGE_WIDTH = 79 };

void write_wrapped(struct sink *out, const char *bullet, const char *text)
{
    const int indent = text_width(bullet);
    int width = indent;
    sink_text(out, bullet);
    for (struct span rest = span_of(text), word; (word = span_word(&rest)).size;) {
        /* "1G, no. 7" and a number with its unit stay on one line. */
        for (struct span ahead = rest, next; (next = span_word(&ahead)).size; rest = ahead) {
            const bool after_digit = is_digit(word.at[word.size - 1]);
            if (!span_is(next, "no.") && !span_is(span_from(word, word.size - 3), "no.") &&
                !(after_digit && (next.size <= 2 || span_starts(next, "mΩ"))))
                break;
            word.size = (size_t)(next.at + next.size - word.at);
        }
        if (width > indent && width + 1 + (int)word.size > PAGE_WIDTH) {
            sink_printf(out, "\n%*s", indent, "");
            width = indent;
        }
        sink_printf(out, "%s%.*s", width > indent ? " " : "", (int)word.size, word.at);
        width += (int)word.size + (width > indent);
    }
    sink_text(out, "\n");
}
