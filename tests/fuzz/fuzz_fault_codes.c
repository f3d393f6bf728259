/* The control units' replies, from frames to words and JSON. */
#include "fuzz.h"

#include "mievlog/report/fault_text.h"

#include <string.h>

/* The input is a series of messages, each a byte that picks the id, a length, and the data. If the
 * first byte's top bit is set, the data is sent as raw frames, without ISO-TP headers. */
static void hear_message(struct unit_answers *answers, uint8_t kind, const uint8_t *bytes,
                         size_t size)
{
    const struct control_unit *unit = &answers->table->units[kind % 4];
    struct frame frame = {.id = kind & 4 ? unit->id : unit->reply_id, .length = FRAME_BYTES};
    const bool raw = kind & 0x80;
    frame.data[0] = (uint8_t)(size < FRAME_BYTES ? size : 0x10);
    frame.data[1] = (uint8_t)size;
    for (size_t at = 0, header = raw ? 0 : 1 + (size >= FRAME_BYTES), turn = 1; at < size; turn++) {
        const size_t count = size - at < FRAME_BYTES - header ? size - at : FRAME_BYTES - header;
        memcpy(frame.data + header, bytes + at, count);
        answers_hear(answers, &frame);
        at += count;
        header = !raw;
        frame.data[0] = (uint8_t)(0x20 | turn % 16);
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static struct table *table;
    struct unit_answers answers = {.table = load_once(&table, "imiev")->diagnostics};
    const struct check_result result = {.answers = &answers};
    struct sink out;
    for (size_t at = 0; at + 2 <= size && at + 2 + data[at + 1] <= size; at += 2U + data[at + 1])
        hear_message(&answers, data[at], data + at + 2, data[at + 1]);
    sink_open(&out, check_output, NULL);
    write_check_text(&out, &result);
    write_json(&out, check_result_json(&result));
    sink_flush(&out);
    sink_free(&out);
    answers_free(&answers);
    return 0;
}
