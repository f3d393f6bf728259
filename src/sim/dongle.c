/* How a simulated ELM327 or STN chip behaves between commands. It collects typed characters, stops
 * what it is doing when one arrives, prints the frames that pass its filters, overflows its buffer,
 * and suffers faults. dongle_commands.c carries out the commands. */
#include "dongle.h"

#include <string.h>

#include "mievlog/base/isotp.h"
#include "mievlog/base/number.h"

static int64_t after_latency(const struct sim *sim, size_t bytes)
{
    return sim->now_us +
           us_of(sim->config.latency_ms / 1000 + (double)bytes / sim->config.bytes_per_s);
}

static void take_character(struct sim *sim, char byte)
{
    if (sim->settings.echo)
        serial_put(sim, &byte, 1);
    if (byte == '\r') {
        sim->mode = MODE_BUSY;
        sim->due_us = after_latency(sim, sim->typed_size + 1);
        /* A bare CR repeats the last command. */
        if (sim->typed_size)
            span_copy((struct span){sim->typed, sim->typed_size}, sim->last_command,
                      sizeof sim->last_command);
        sim->typed_size = 0;
    } else if (byte > ' ' && sim->typed_size + 1 < sizeof sim->typed) {
        sim->typed[sim->typed_size++] =
            (char)(byte >= 'a' && byte <= 'z' ? byte - 'a' + 'A' : byte);
    }
}

void dongle_receive(struct sim *sim, char byte)
{
    if (sim->mode == MODE_IDLE) {
        take_character(sim, byte);
    } else if (sim->mode == MODE_ASLEEP) {
        dongle_reset(sim);
        dongle_execute(sim, "ATWS");
    } else if (sim->mode == MODE_BUSY) {
        /* The command under way is finished, but this character is lost. */
        dongle_due(sim);
        if (sim->mode == MODE_IDLE) {
            dongle_say(sim, "STOPPED");
            dongle_prompt(sim);
        } else if (sim->mode != MODE_BUSY) {
            sim->stopping = true;
            sim->due_us = sim->now_us;
        }
    } else if (sim->mode == MODE_MONITOR && sim->config.has[QUIRK_LOSES_STOP] &&
               !sim->missed_stop) {
        sim->missed_stop = true;
    } else if (sim->mode != MODE_HUNG && !sim->stopping) {
        sim->stopping = true;
        sim->due_us = after_latency(sim, 1);
    }
}

void dongle_due(struct sim *sim)
{
    if (sim->mode == MODE_BUSY && !sim->prompt_due) {
        sim->due_us = NEVER;
        dongle_execute(sim, sim->last_command);
        return;
    }
    if (sim->stopping && !sim->config.has[QUIRK_NO_STOPPED] && !sim->config.has[QUIRK_OLD_CHIP])
        dongle_say(sim, "STOPPED");
    else if (!sim->stopping && sim->mode == MODE_REQUEST && !sim->got_reply)
        dongle_say(sim, "NO DATA");
    dongle_prompt(sim);
}

static bool passes_filters(const struct sim *sim, uint16_t id)
{
    const struct chip_settings *settings = &sim->settings;
    if (sim->config.has[QUIRK_IGNORES_FILTER])
        return true;
    if (sim->mode == MODE_MONITOR && sim->config.has[QUIRK_DEAF_FILTER] &&
        (settings->mask || sim->uses_pass_filters))
        return false;
    if (sim->uses_pass_filters && sim->config.has[QUIRK_DEAF_STM])
        return false;
    if ((id ^ settings->filter) & settings->mask)
        return false;
    for (size_t i = 0; sim->uses_pass_filters && i < settings->pass_count; i++)
        if (!((id ^ settings->pass[i].pattern) & settings->pass[i].mask))
            return true;
    return !sim->uses_pass_filters;
}

static char *put_hex_field(char *to, uint32_t value, unsigned digits, bool spaces)
{
    to = put_hex(to, value, digits);
    *to = ' ';
    return spaces ? to + 1 : to;
}

static size_t format_frame(const struct sim *sim, const struct frame *frame, char *text)
{
    const struct chip_settings *settings = &sim->settings;
    const bool formatted =
        settings->formatting && (sim->mode == MODE_REQUEST || !sim->uses_pass_filters);
    const bool single = frame->data[0] >= 1 && frame->data[0] < frame->length;
    const size_t shown =
        formatted && single && sim->mode == MODE_REQUEST ? frame->data[0] + 1U : frame->length;
    char *to = text;
    if (settings->headers)
        to = put_hex_field(to, frame->id, 3, settings->spaces);
    if (settings->headers && settings->length_digit)
        to = put_hex_field(to, frame->length, 1, settings->spaces);
    for (size_t i = 0; i < shown; i++)
        to = put_hex_field(to, frame->data[i], 2, settings->spaces);
    if (formatted && !single &&
        (frame->length < FRAME_BYTES || frame->data[0] < 0x10 || frame->data[0] > 0x2F))
        to = stpcpy(to, "<DATA ERROR");
    return (size_t)(stpcpy(to, settings->linefeeds ? "\r\n" : "\r") - text);
}

/* Damages every 97th line of a stream of frames, as the quirks say. Returns the line's new size. */
static size_t damage_line(struct sim *sim, char *text, size_t size)
{
    const bool *has = sim->config.has;
    if (++sim->lines % 97 || sim->mode != MODE_MONITOR || size < 12)
        return size;
    if (has[QUIRK_STRAY_NUL])
        serial_put(sim, "", 1);
    if (has[QUIRK_RX_ERRORS])
        dongle_say(sim, "3738FFFF00000FA00000<RX ERROR");
    if (has[QUIRK_REMOTE_FRAMES])
        dongle_say(sim, sim->lines % 2 ? "3738 RTR" : "FC: 7E08300000AAAAAAAAAA");
    if (has[QUIRK_DAMAGED_LINES] && sim->lines % 2)
        text[9] = '\0';
    return has[QUIRK_DAMAGED_LINES] && sim->lines % 2 == 0 ? 9 : size;
}

static void send_flow_control(struct sim *sim, const struct frame *first)
{
    const struct chip_settings *settings = &sim->settings;
    struct frame frame = isotp_flow_control(settings->own_flow_control ? settings->flow_header
                                                                       : (uint16_t)(first->id - 8));
    frame.time.us = sim->now_us;
    frame.data[2] = (uint8_t)settings->flow_gap_ms;
    if (settings->flow_control && !settings->custom_filters)
        sim_bus_send(&sim->bus, &frame);
}

void dongle_hear(struct sim *sim, const struct frame *frame)
{
    const bool *has = sim->config.has;
    char text[64];
    if ((sim->mode != MODE_MONITOR && sim->mode != MODE_REQUEST) || sim->frozen ||
        sim->now_us < sim->hears_from_us || !passes_filters(sim, frame->id))
        return;
    if (sim->mode == MODE_REQUEST && has[QUIRK_REQUEST_HANGS])
        return;
    const size_t size = damage_line(sim, text, format_frame(sim, frame, text));
    if (sim->buffer_size + size > (has[QUIRK_OLD_CHIP] ? CHIP_BUFFER / 2 : CHIP_BUFFER)) {
        serial_put(sim, text, has[QUIRK_HALF_FRAME] ? size / 2 : 0);
        dongle_say(sim, "BUFFER FULL");
        dongle_prompt(sim);
        return;
    }
    serial_put(sim, text, size);
    if (sim->mode != MODE_REQUEST)
        return;
    sim->got_reply = true;
    if (!sim->stopping)
        sim->due_us = sim->now_us + dongle_reply_wait_us(sim);
    if (frame->data[0] >> 4 == 1 && frame->id == sim->bus.reply.id)
        send_flow_control(sim, frame);
}

void dongle_fault(struct sim *sim, enum fault_kind kind)
{
    static const char *const words[FAULT_KINDS] = {
        [FAULT_LV_RESET] = "LV RESET",   [FAULT_ERR94] = "ERR94",
        [FAULT_LP_ALERT] = "!LP ALERT",  [FAULT_ACT_ALERT] = "!ACT ALERT",
        [FAULT_CAN_ERROR] = "CAN ERROR", [FAULT_BUS_ERROR] = "BUS BUSY\rBUS ERROR\rFB ERROR",
    };
    if (kind == FAULT_SURPLUS_PROMPT || kind == FAULT_SURPLUS_OK)
        serial_text(sim, kind == FAULT_SURPLUS_OK ? "OK\r\r>" : ">");
    if (words[kind])
        dongle_say(sim, words[kind]);
    sim->frozen |= kind == FAULT_FREEZE;
    if (kind == FAULT_LV_RESET || kind == FAULT_ERR94)
        dongle_reset(sim);
    if (kind == FAULT_HANG || kind == FAULT_LP_ALERT) {
        sim->mode = kind == FAULT_HANG ? MODE_HUNG : MODE_ASLEEP;
        sim->due_us = NEVER;
    } else if (words[kind] && kind != FAULT_ACT_ALERT) {
        dongle_prompt(sim);
    }
}
