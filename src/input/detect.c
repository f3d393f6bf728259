/* Every format's parser tries each line, on a copy of the parser's state, until a line proves one
 * format. */
#include "detect.h"

#include <stdlib.h>

static const struct format *const formats[] = {
    &format_values,      &format_pid,
    &format_gvret,       &format_python_can,
    &format_candump,     &format_crtd,
    &format_asc,         &format_trc,
    &format_busmaster,   &format_canhacker,
    &format_carbus,      &format_slcan,
    &format_wican,       &format_arduino,
    &format_elm,         &format_python_can_print,
    &format_generic_csv, &format_battery_emulator,
    &format_gvret_text,
};

static void hold(struct detector *detector, const struct line *line)
{
    detector->held = must_grow(detector->held, detector->held_count, sizeof *detector->held);
    struct held_line *held = &detector->held[detector->held_count++];
    held->copy = must_alloc(line->text.size + 1, 1);
    span_copy(line->text, held->copy, line->text.size + 1);
    held->line = *line;
    held->line.text.at = held->copy;
}

const struct format *detect_format(struct detector *detector, struct parser *parser,
                                   const struct line *line)
{
    bool understood = false;
    bool needed_later = false;
    for (size_t i = 0; i < COUNT_OF(formats); i++) {
        struct parser trial = *parser;
        struct parsed parsed;
        const enum parse_status status = parse_with(formats[i], &trial, line, &parsed);
        if (status == LINE_TAKEN || status == LINE_HEADER || status == LINE_STOP) {
            /* Keep what this line has shown, since the held lines before it are parsed next. */
            parser->pid.radix = trial.pid.radix;
            parser->dates.order = trial.dates.order;
            hold(detector, line);
            return formats[i];
        }
        if (status == LINE_UNSURE && parsed.frame.length && !formats[i]->needs_proof &&
            (!detector->likely || formats[i] == &format_pid))
            detector->likely = formats[i];
        understood |= status == LINE_PASSED && !formats[i]->needs_proof;
        /* ASC's "date" line does not prove the format, but is needed later for the start time. */
        needed_later |= status == LINE_UNSURE && formats[i] == &format_asc;
    }
    if (!understood || needed_later)
        hold(detector, line);
    return NULL;
}

/* Whether a line has data bytes but no id, which is how an ELM327 prints a frame without ATH1. It
 * numbers the frames of a long reply, as in "1: 05 01 70 21 0D 2C 46". */
static bool is_bare_data(struct span text)
{
    uint8_t data[FRAME_BYTES];
    const bool numbered = text.size > 2 && is_hex(text.at[0]) && text.at[1] == ':';
    struct span spaced = numbered ? span_trim(span_from(text, 2)) : text;
    struct span packed = spaced;
    const size_t count = scan_bytes(&spaced, 16, FRAME_BYTES, data);
    return (count > 4 && !spaced.size && packed.size == 3 * count - 1) ||
           (scan_packed_bytes(&packed, FRAME_BYTES, data) > (numbered ? 4 : FRAME_BYTES - 1) &&
            !packed.size);
}

static bool lacks_ids(const struct detector *detector)
{
    size_t bare = 0;
    for (size_t i = 0; i < detector->held_count; i++)
        bare += is_bare_data(detector->held[i].line.text);
    return 2 * bare > detector->held_count;
}

const struct format *guess_format(const struct detector *detector, struct error *error)
{
    if (lacks_ids(detector)) {
        fail(error, "these lines have bytes but no ids, so they cannot be decoded. The dongle's "
                    "headers were off: give it ATH1, or record with 'mievlog log'");
    } else if (detector->likely == &format_pid) {
        fail(error, "cannot tell whether the bytes are hex or decimal; put the header line back");
    } else if (detector->likely == &format_elm || detector->likely == &format_slcan) {
        return detector->likely;
    } else {
        fail(error, "no CAN frames found");
        if (detector->held_count)
            text_append(error->text, sizeof error->text, "; it begins '%.*s'",
                        SPAN_ARG(detector->held[0].line.text));
        text_append(error->text, sizeof error->text, ". The known formats are");
        for (size_t i = 0; i < COUNT_OF(formats); i++)
            text_append(error->text, sizeof error->text, " %s,", formats[i]->name);
        text_append(error->text, sizeof error->text, " BLF, pcap and pcapng");
    }
    return NULL;
}

void detector_free(struct detector *detector)
{
    for (size_t i = 0; i < detector->held_count; i++)
        free(detector->held[i].copy);
    free(detector->held);
}

const struct binary_format *detect_binary(const char magic[BINARY_MAGIC_SIZE])
{
    static const struct binary_format kinds[] = {
        {"LOGG", "BLF", take_blf},
        {"\xD4\xC3\xB2\xA1", "pcap", take_pcap},
        {"\xA1\xB2\xC3\xD4", "pcap", take_pcap},
        {"\x4D\x3C\xB2\xA1", "pcap", take_pcap},
        {"\xA1\xB2\x3C\x4D", "pcap", take_pcap},
        {"\n\r\r\n", "pcapng", take_pcapng},
    };
    /* Text can begin with the same four bytes, but has no NUL in the next four. */
    for (size_t i = 0; i < COUNT_OF(kinds); i++)
        if (memcmp(magic, kinds[i].magic, 4) == 0 && memchr(magic + 4, '\0', 4))
            return &kinds[i];
    return NULL;
}
