/* Counts lines by what became of them, and reads CAN ids. A spreadsheet takes 6E1 for 6 times 10.
 */
#include "mievlog/base/frame.h"

#include <inttypes.h>

#include "mievlog/base/number.h"

const char *damage_name(enum verdict verdict)
{
    static const char *const names[VERDICTS] = {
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
    return names[verdict] ? names[verdict] : "not damaged";
}

void tally_note(struct tally *tally, enum verdict verdict, uint64_t line)
{
    if (tally->count[verdict]++ == 0)
        tally->first_line[verdict] = line;
}

void tally_add(struct tally *total, const struct tally *part)
{
    for (size_t i = 0; i < VERDICTS; i++)
        total->count[i] += part->count[i];
}

uint64_t tally_damaged(const struct tally *tally)
{
    uint64_t sum = 0;
    for (size_t i = DAMAGE_FOREIGN; i < VERDICTS; i++)
        sum += tally->count[i];
    return sum;
}

void tally_describe(const struct tally *tally, char *to, size_t size)
{
    to[0] = '\0';
    for (enum verdict reason = DAMAGE_FOREIGN; reason < VERDICTS; reason++) {
        if (!tally->count[reason])
            continue;
        text_append(to, size, "%s%" PRIu64 " %s", to[0] ? ", " : "", tally->count[reason],
                    damage_name(reason));
        if (tally->first_line[reason])
            text_append(to, size, " (%sline %" PRIu64 ")",
                        tally->count[reason] > 1 ? "first at " : "", tally->first_line[reason]);
    }
}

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
