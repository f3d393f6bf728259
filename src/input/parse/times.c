/* Reads the times in text logs: dates, times of day, and seconds. */
#include "../format.h"

/* The smallest step back that counts as a wrap of the clock. A smaller one is frames out of order,
 * or the end of summer time. */
static int64_t least_wrap_us(int64_t period_us)
{
    if (period_us == DAY)
        return 3 * HOUR;
    return period_us == SECOND ? LATE_FRAME_US : SECOND;
}

int64_t unwrap_time(struct parser *parser, int64_t us, int64_t period_us)
{
    const int64_t step_us = parser->clock.wraps_us + us - parser->clock.last_us;
    if (step_us < -least_wrap_us(period_us))
        parser->clock.wraps_us += period_us;
    else if (step_us > period_us - LATE_FRAME_US && parser->clock.wraps_us)
        parser->clock.wraps_us -= period_us; /* A late frame from just before the wrap. */
    parser->clock.last_us = parser->clock.wraps_us + us;
    return parser->clock.last_us;
}

struct stamp time_from_start(struct parser *parser, int64_t us)
{
    if (parser->clock.deltas) {
        parser->fraction.size = 0; /* A line template cannot add up intervals. */
        /* The limit of ten years keeps a damaged log from overflowing the sum. */
        us = parser->clock.sum_us = (parser->clock.sum_us + us) % (3650 * DAY);
    }
    if (!parser->clock.dated)
        return (struct stamp){.us = us, .kind = STAMP_RELATIVE};
    us += parser->clock.start_us;
    return parser->clock.local ? zone_from_local(&parser->dates.zone, us)
                               : zone_from_utc(&parser->dates.zone, us);
}

static bool scan_mark(struct span *text)
{
    return text->size > 1 && is_digit(text->at[1]) &&
           (scan_char(text, '.') || scan_char(text, ','));
}

/* "19:21:34.780" or "12.5". */
static bool scan_undated(struct parser *parser, struct span *text, unsigned forms,
                         struct stamp *stamp)
{
    uint64_t parts[3];
    const size_t digits = scan_decimal(text, &parts[0]);
    if (digits && digits <= 11 && (forms & TIME_SECONDS) && scan_mark(text)) {
        *stamp = stamp_of_epoch(&parser->dates.zone,
                                (int64_t)parts[0] * SECOND + scan_fraction_us(text));
        return at_word_end(*text) || strchr(")]", text->at[0]);
    }
    if (!digits || digits > 2 || !(forms & TIME_CLOCK) || !scan_char(text, ':') ||
        scan_decimal(text, &parts[1]) != 2 || !scan_char(text, ':') ||
        scan_decimal(text, &parts[2]) != 2 || parts[0] > 23 || parts[1] > 59 || parts[2] > 59)
        return false;
    const int64_t us = (int64_t)((parts[0] * 60 + parts[1]) * 60 + parts[2]) * SECOND +
                       (scan_mark(text) ? scan_fraction_us(text) : 0);
    *stamp = (struct stamp){.us = unwrap_time(parser, us, DAY), .kind = STAMP_RELATIVE};
    return true;
}

/* Remembers a time up to its decimal mark, for scan_time's fast path. A time that does not end in a
 * fraction is not remembered. `before` and `after` are the text before and after scanning it. */
static void remember_second(struct second *second, struct span before, struct span after,
                            struct stamp stamp)
{
    size_t size = before.size - after.size;
    while (size && is_digit(before.at[size - 1]))
        size--;
    if (!size || size > sizeof second->text || !strchr(".,", before.at[size - 1]))
        return;
    struct span fraction = span_from(before, size);
    stamp.us -= scan_fraction_us(&fraction);
    *second = (struct second){
        .size = size, .follower = (char)(after.size ? after.at[0] : '\0'), .stamp = stamp};
    memcpy(second->text, before.at, size);
    memset(second->mask, 0xFF, size);
}

enum parse_status scan_new_second(struct parser *parser, struct span *text, unsigned forms,
                                  struct stamp *stamp)
{
    struct span rest = *text;
    struct stamp time;
    parser->second.size = 0;
    if (!scan_undated(parser, &rest, forms, &time)) {
        rest = *text;
        const enum date_result result =
            forms & TIME_DATE ? date_read(&parser->dates, &rest, &time) : DATE_NONE;
        if (result == DATE_AMBIGUOUS) {
            fail(&parser->error,
                 "cannot tell day from month in '%.10s'; give --date-order dmy or --date-order mdy",
                 text->size >= 10 ? text->at : "the date");
            return LINE_STOP;
        }
        if (result != DATE_OK)
            return result == DATE_NONE ? DAMAGE_FOREIGN : DAMAGE_TIME;
    }
    remember_second(&parser->second, *text, rest, time);
    *stamp = time;
    *text = rest;
    return LINE_TAKEN;
}
