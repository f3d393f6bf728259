/* Counts lines by their parse status, and parses CAN ids. */
#include "mievlog/base/frame.h"

#include <inttypes.h>

#include "mievlog/base/number.h"

const char *const damage_names[PARSE_STATUSES] = {
    [DAMAGE_FOREIGN] = "unreadable",
    [DAMAGE_TIME] = "bad time",
    [DAMAGE_ID] = "bad id",
    [DAMAGE_BYTE] = "bad byte",
    [DAMAGE_LENGTH] = "wrong length",
    [DAMAGE_CUT] = "cut short",
    [DAMAGE_NUL] = "NUL in the line",
    [DAMAGE_TOO_LONG] = "line too long (over 4096 bytes)",
    [DAMAGE_BUS] = "bit errors on the bus (RX ERROR)",
    [DAMAGE_VALUE] = "bad value",
    [DAMAGE_SHORT_BLOCK] = "short block",
    [DAMAGE_OTHER_BLOCK] = "block of another command",
    [DAMAGE_PEC] = "bad PEC (checksum)",
    [DAMAGE_TIMEOUT] = "time-out reported by the tool",
};

void tally_note(struct tally *tally, enum parse_status status, uint64_t line)
{
    if (tally->count[status]++ == 0)
        tally->first_line[status] = line;
}

void tally_add(struct tally *total, const struct tally *part)
{
    for (size_t i = 0; i < PARSE_STATUSES; i++)
        total->count[i] += part->count[i];
}

uint64_t tally_damaged(const struct tally *tally)
{
    uint64_t sum = 0;
    for (enum parse_status status = 0; status < PARSE_STATUSES; status++)
        sum += is_damage(status) ? tally->count[status] : 0;
    return sum;
}

void tally_describe(const struct tally *tally, char *to, size_t size)
{
    to[0] = '\0';
    for (enum parse_status reason = 0; reason < PARSE_STATUSES; reason++) {
        if (!is_damage(reason) || !tally->count[reason])
            continue;
        text_append(to, size, "%s%" PRIu64 " %s", to[0] ? ", " : "", tally->count[reason],
                    damage_names[reason]);
        if (tally->first_line[reason])
            text_append(to, size, " (%sline %" PRIu64 ")",
                        tally->count[reason] > 1 ? "first at " : "", tally->first_line[reason]);
    }
}

bool describe_damage(const struct tally *tally, char *to, size_t size)
{
    const uint64_t damaged = tally_damaged(tally);
    const uint64_t overflows = tally->count[LINE_OVERFLOW];
    char reasons[MESSAGE_SIZE];
    to[0] = '\0';
    tally_describe(tally, reasons, sizeof reasons);
    if (damaged)
        text_format(to, size, "%" PRIu64 " damaged line%s skipped: %s", damaged, plural(damaged),
                    reasons);
    if (overflows)
        text_append(to, size,
                    "%s%" PRIu64 " overflow%s, where the dongle or the kernel dropped frames",
                    damaged ? "; " : "", overflows, plural(overflows));
    return damaged || overflows;
}

/* A spreadsheet takes the id 6E1 for the number 6 * 10^1 and saves it as "6,00E+01". This gets the
 * id back. */
static bool parse_exponent_id(struct span text, uint32_t *id)
{
    double value;
    if (!span_has(text, "E+") || !parse_number(text, &value))
        return false;
    uint32_t exponent = 0;
    for (; value >= 10 && exponent < 9; exponent++)
        value /= 10;
    if (value < 1 || value > 7 || fabs(value - round(value)) > 1e-9)
        return false;
    *id = (uint32_t)lround(value) << 8 | 0xE0 | exponent;
    return true;
}

bool parse_can_id(struct span text, uint16_t *id)
{
    uint32_t value;
    if (!(text.size <= 3 && parse_hex(text, &value)) && !parse_exponent_id(text, &value))
        return false;
    *id = (uint16_t)value;
    return value < CAN_IDS;
}
