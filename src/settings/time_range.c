/* Only ISO 8601 is read, so that no date can be taken in two ways. */
#include "mievlog/settings/time_range.h"

#include "mievlog/base/text.h"

/* Takes `mark` and then exactly so many digits. */
static bool take_number(struct span *text, const char *mark, size_t digits, int *number)
{
    struct span rest = *text;
    int value = 0;
    if (!span_eat(&rest, mark) || rest.size < digits)
        return false;
    for (size_t i = 0; i < digits; i++) {
        if (!is_digit(rest.at[i]))
            return false;
        value = 10 * value + (rest.at[i] - '0');
    }
    *number = value;
    *text = span_from(rest, digits);
    return true;
}

static bool take_time_of_day(struct span *text, struct civil *civil)
{
    int ms = 0;
    if (!(take_number(text, "T", 2, &civil->hour) || take_number(text, " ", 2, &civil->hour)) ||
        !take_number(text, ":", 2, &civil->minute))
        return false;
    if (take_number(text, ":", 2, &civil->second))
        take_number(text, ".", 3, &ms);
    civil->us = ms * (int)MILLISECOND;
    return true;
}

/* Gives the first and the last microsecond that the text stands for: a whole day for a date, and
 * otherwise one millisecond, since rows show their times in those. */
static bool parse_time(const char *option, const char *value, int64_t *first_us, int64_t *last_us,
                       struct error *error)
{
    struct span text = span_of(value);
    struct civil civil = {0};
    const bool has_date = take_number(&text, "", 4, &civil.year) &&
                          take_number(&text, "-", 2, &civil.month) &&
                          take_number(&text, "-", 2, &civil.day);
    const bool has_time = text.size;
    if (!has_date || (has_time && !take_time_of_day(&text, &civil)) || text.size ||
        !civil_valid(&civil))
        return fail(error,
                    "bad value '%.80s' for --%s: expected a date like 2024-05-01, or a time like "
                    "2024-05-01T08:00:00",
                    value, option);
    *first_us = civil_to_us(&civil);
    *last_us = *first_us + (has_time ? MILLISECOND : DAY) - 1;
    return true;
}

bool time_range_parse(const char *from, const char *to, struct time_range *range,
                      struct error *error)
{
    int64_t unused_us;
    *range = (struct time_range){from || to, NEVER, -NEVER};
    return (!from || parse_time("from", from, &range->from_us, &unused_us, error)) &&
           (!to || parse_time("to", to, &unused_us, &range->to_us, error)) &&
           (range->from_us <= range->to_us || fail(error, "--from is later than --to"));
}
