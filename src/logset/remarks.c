/* Each remark counts its files, and names the first few. */
#include "mievlog/logset/remarks.h"

#include "internal.h"

enum { MOST_NAMED = 3 };

/* The words before and after "3 logs". */
static const struct wording {
    const char *before, *noun, *after;
} wordings[REMARK_KINDS] = {
    [REMARK_CLOCK_WRONG] = {"the logger's clock was wrong in at least ", "log",
                            ", so the logs are taken in the order of the odometer"},
    [REMARK_CLOCK_UNSYNCHRONISED] = {"the logger's clock was not synchronised in ", "log",
                                     ", whose times may be wrong"},
    [REMARK_CLOCK_CORRECTED] = {"the logger's clock was set while it recorded ", "log",
                                ", whose times are corrected as the Info_ file says"},
    [REMARK_CUT_SHORT] = {"", "log", " cut short, as by a power cut, and read as far as possible"},
    [REMARK_PASSED_OVER] = {"passed over ", "other file", ", empty or no log of frames"},
    [REMARK_TAKEN_AS_ENDED] = {"did not read ", "packed log",
                               " from over a week before --from, taken to have ended by then"},
    [REMARK_UNDATED] = {"left out ", "log",
                        " without dates, which only --start can put in the span"},
};

void remarks_add(struct remarks *remarks, unsigned kinds, const char *path)
{
    if (is_obdzero_ini(path))
        return;
    for (enum remark kind = 0; kind < REMARK_KINDS; kind++)
        if (kinds >> kind & 1 && remarks->counts[kind]++ < MOST_NAMED)
            text_append(remarks->names[kind], sizeof remarks->names[kind], "%s%.100s",
                        remarks->counts[kind] > 1 ? ", " : "", basename(path));
}

bool describe_remark(const struct remarks *remarks, enum remark kind, char *to, size_t size)
{
    const struct wording *wording = &wordings[kind];
    const size_t count = remarks->counts[kind];
    text_format(to, size, "%s%zu %s%s%s: %s%s", wording->before, count, wording->noun,
                plural(count), wording->after, remarks->names[kind],
                count > MOST_NAMED ? " and more" : "");
    return count > 0;
}

void print_remarks(const struct remarks *remarks)
{
    char text[MESSAGE_SIZE];
    for (enum remark kind = 0; kind < REMARK_KINDS; kind++)
        if (describe_remark(remarks, kind, text, sizeof text))
            log_info("%s", text);
}
