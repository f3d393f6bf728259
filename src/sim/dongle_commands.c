/* The AT commands of the simulated ELM327, the ST commands of an STN chip, and requests to the car.
 * A command that is unknown, or that a quirk refuses, is answered with "?". */
#include "dongle.h"

#include <stddef.h>
#include <string.h>

#include "mievlog/base/isotp.h"
#include "mievlog/base/number.h"

/* The unit of ATST's time-out. */
#define TIMER_STEP_US INT64_C(4096)

/* What is left to do after a command: say "?", say "OK", only prompt because the answer has been
 * said, or nothing because the command is still running. */
enum response { RESPONSE_UNKNOWN, RESPONSE_OK, RESPONSE_SAID, RESPONSE_RUNNING };

int64_t dongle_reply_wait_us(const struct sim *sim)
{
    const struct chip_settings *settings = &sim->settings;
    const int64_t usual_steps = sim->config.has[DONGLE_STN] ? 0x19 : 0x32; /* 102 and 205 ms. */
    const int64_t usual_us =
        (sim->config.has[QUIRK_SLOW_CLONE] ? 0xFF : usual_steps) * TIMER_STEP_US;
    return (settings->timeout_us ? settings->timeout_us : usual_us) *
           (settings->slow_timer ? 5 : 1);
}

static bool is_refused(const struct sim *sim, struct span command)
{
    static const struct {
        enum feature feature;
        const char *starts;
    } refusals[] = {
        {QUIRK_NO_CSM, "ATCSM"},
        {QUIRK_NO_FCSH, "ATFCSH"},
        {QUIRK_NO_PROTOCOL, "ATSP ATTP"},
        {QUIRK_NO_CAF, "ATCAF"},
        {QUIRK_NO_CAF1, "ATCAF1"},
        {QUIRK_NO_CRA, "ATCRA"},
        {QUIRK_OLD_CHIP, "ATS0 ATS1 ATD0 ATD1 ATCRA ATCSM"},
        {QUIRK_WICAN, "ATCAF ATCFC ATAR"},
        {QUIRK_OLD_NAMES, "STFPA STFPC STFAC STCFCPA STCMM STPTO"},
        {QUIRK_NO_STI, "STI"},
        {QUIRK_NO_MA, "ATMA"},
    };
    for (size_t i = 0; i < COUNT_OF(refusals); i++)
        for (struct span rest = span_of(refusals[i].starts), start;
             sim->config.has[refusals[i].feature] && (start = span_word(&rest)).size;)
            if (command.size >= start.size && memcmp(command.at, start.at, start.size) == 0)
                return true;
    return span_starts(command, "ST") && !sim->config.has[DONGLE_STN];
}

static bool set_switch(struct sim *sim, struct span command)
{
    static const struct {
        const char *name;
        size_t offset;
    } switches[] = {
        {"ATE", offsetof(struct chip_settings, echo)},
        {"ATL", offsetof(struct chip_settings, linefeeds)},
        {"ATS", offsetof(struct chip_settings, spaces)},
        {"ATH", offsetof(struct chip_settings, headers)},
        {"ATD", offsetof(struct chip_settings, length_digit)},
        {"ATCAF", offsetof(struct chip_settings, formatting)},
        {"ATCFC", offsetof(struct chip_settings, flow_control)},
    };
    const bool on = span_eat_end(&command, "1");
    if (!on && !span_eat_end(&command, "0"))
        return false;
    for (size_t i = 0; i < COUNT_OF(switches); i++) {
        if (span_is(command, switches[i].name)) {
            memcpy((char *)&sim->settings + switches[i].offset, &on, sizeof on);
            sim->settings.echo |= sim->config.has[QUIRK_STICKY_ECHO];
            return true;
        }
    }
    return span_is(command, "ATM") || span_is(command, "ATCSM") || span_is(command, "ATAT") ||
           span_is(command, "STCMM");
}

static bool with_id(struct span command, const char *name, uint16_t *id)
{
    return span_eat(&command, name) && command.size == 3 && parse_can_id(command, id);
}

static bool set_addressing(struct sim *sim, struct span command)
{
    struct chip_settings *settings = &sim->settings;
    if (with_id(command, "ATCRA", &settings->filter)) {
        settings->mask = ID_MASK;
    } else if (span_is(command, "ATAR") || span_is(command, "ATCRA")) {
        if (!sim->config.has[QUIRK_IGNORES_AR])
            settings->filter = settings->mask = 0;
        settings->custom_filters = false;
        settings->pass_count = 0;
    } else if (with_id(command, "ATFCSH", &settings->flow_header)) {
        settings->has_flow_header = true;
    } else if (span_starts(command, "ATFCSD3000") &&
               parse_hex(span_from(command, strlen("ATFCSD3000")), &settings->flow_gap_ms)) {
        settings->has_flow_data = true;
    } else if (span_is(command, "ATFCSM1")) {
        settings->own_flow_control = settings->has_flow_header && settings->has_flow_data;
        return settings->own_flow_control;
    } else {
        return with_id(command, "ATCF", &settings->filter) ||
               with_id(command, "ATCM", &settings->mask) ||
               with_id(command, "ATSH", &settings->header) || span_starts(command, "STCFCPA") ||
               span_starts(command, "STCAFCP");
    }
    return true;
}

static enum response set_protocol(struct sim *sim, struct span command)
{
    const bool stored = span_starts(command, "ATSP") || span_starts(command, "ATPP") ||
                        span_starts(command, "STWBR");
    sim->bus.audit.stored_settings += stored;
    if (!span_is(command, "ATSP6") && !span_is(command, "ATTP6"))
        return stored ? RESPONSE_OK : RESPONSE_UNKNOWN;
    sim->settings.protocol_chosen = true;
    if (sim->config.has[QUIRK_PROTOCOL_RESETS])
        sim->settings.echo = sim->settings.spaces = sim->settings.formatting = true;
    return RESPONSE_OK;
}

static enum response set_timeout(struct sim *sim, struct span command)
{
    uint32_t steps;
    uint64_t ms;
    if (span_is(command, "ATCTM5") && sim->config.has[QUIRK_NEW_CHIP])
        sim->settings.slow_timer = true;
    else if (span_eat(&command, "ATST") && parse_hex(command, &steps))
        sim->settings.timeout_us = steps * TIMER_STEP_US;
    else if (span_eat(&command, "STPTO") && parse_unsigned(command, &ms) && ms && ms <= UINT16_MAX)
        sim->settings.timeout_us = (int64_t)ms * MILLISECOND;
    else
        return RESPONSE_UNKNOWN;
    return RESPONSE_OK;
}

static enum response set_pass_filter(struct sim *sim, struct span command)
{
    struct chip_settings *settings = &sim->settings;
    struct span pattern;
    struct span mask;
    uint32_t values[2];
    if (span_is(command, "STFAC") || span_is(command, "STFPC") || span_is(command, "STFCP")) {
        settings->custom_filters = true;
        settings->pass_count = 0;
        return RESPONSE_OK;
    }
    if ((!span_eat(&command, "STFPA") && !span_eat(&command, "STFAP")) ||
        !span_cut(command, ",", &pattern, &mask) || !parse_hex(pattern, &values[0]) ||
        !parse_hex(mask, &values[1]))
        return RESPONSE_UNKNOWN;
    if (settings->pass_count == (sim->config.has[QUIRK_FEW_FILTERS] ? 5 : PASS_FILTER_LIMIT)) {
        dongle_say(sim, "OUT OF MEMORY");
        return RESPONSE_SAID;
    }
    settings->custom_filters = true;
    settings->pass[settings->pass_count].pattern = (uint16_t)values[0];
    settings->pass[settings->pass_count++].mask = (uint16_t)(values[1] & ID_MASK);
    return RESPONSE_OK;
}

static enum response answer_query(struct sim *sim, struct span command)
{
    const bool awake = sim->now_us - sim->bus.awake_us < SECOND;
    char volts[16];
    text_format(volts, sizeof volts, "%.1fV",
                (awake && !sim->config.has[CAR_DEAD_DC_DC] ? 14.3 : sim->config.supply_v) +
                    (sim->config.has[QUIRK_SLOW_CLONE] ? 1.6 : 0));
    const char *const answers[][2] = {
        {"ATRV", volts},
        {"STI", "STN1130 v4.0.1"},
        {"STDI", "Simulated OBDLink"},
        {"ATDPN", sim->settings.protocol_chosen ? "6" : "A0"},
    };
    if (span_is(command, "ATWS") || span_is(command, "ATZ")) {
        dongle_reset(sim);
        dongle_say(sim, "\r");
    }
    if (span_is(command, "ATWS") || span_is(command, "ATZ") || span_is(command, "ATI") ||
        (sim->config.has[QUIRK_BANNER_REPLY] &&
         (span_starts(command, "ATCSM") || span_is(command, "ATM0")))) {
        dongle_banner(sim);
        return RESPONSE_SAID;
    }
    for (size_t i = 0; i < COUNT_OF(answers); i++) {
        if (span_is(command, answers[i][0])) {
            dongle_say(sim, answers[i][1]);
            return RESPONSE_SAID;
        }
    }
    return RESPONSE_UNKNOWN;
}

static enum response start_monitor(struct sim *sim, struct span command)
{
    if (!span_is(command, "ATMA") && !span_is(command, "STM"))
        return RESPONSE_UNKNOWN;
    if (sim->config.has[QUIRK_WICAN])
        return RESPONSE_OK;
    /* A filter for id 7FF, which no frame has, does not start a capture. */
    if ((sim->settings.filter & sim->settings.mask) != ID_MASK)
        sim_bus_listen(&sim->bus, sim->now_us);
    sim->hears_from_us = sim->now_us + us_of(sim->config.late_ms / 1000);
    sim->uses_pass_filters = span_is(command, "STM");
    sim->missed_stop = false;
    sim->mode = MODE_MONITOR;
    return RESPONSE_RUNNING;
}

static enum response send_request(struct sim *sim, struct span command)
{
    struct frame frame = {.id = sim->settings.header, .length = FRAME_BYTES};
    uint8_t bytes[FRAME_BYTES];
    size_t size;
    /* An odd last digit is the number of reply lines to wait for. Like a clone, the simulator
     * ignores it. */
    command.size &= ~(size_t)1;
    if (!parse_hex_bytes(command, bytes, FRAME_BYTES - (size_t)sim->settings.formatting, &size) ||
        !size)
        return RESPONSE_UNKNOWN;
    if (sim->config.has[QUIRK_TWO_BYTES] && size > 2)
        size = 2;
    if (sim->settings.formatting)
        frame = isotp_single(frame.id, bytes, size);
    else
        memcpy(frame.data, bytes, size);
    frame.time.us = sim->now_us;
    if (!sim->settings.protocol_chosen || sim->config.has[QUIRK_SEARCHES])
        dongle_say(sim, "SEARCHING...");
    sim->bus.audit.protocol_searches += !sim->settings.protocol_chosen;
    sim_bus_send(&sim->bus, &frame);
    if (frame.id != sim->config.orion_id && sim->now_us - sim->bus.awake_us > SECOND) {
        dongle_say(sim, sim->settings.protocol_chosen ? "CAN ERROR" : "UNABLE TO CONNECT");
        return RESPONSE_SAID;
    }
    sim->mode = MODE_REQUEST;
    sim->got_reply = false;
    sim->uses_pass_filters = sim->settings.custom_filters;
    sim->due_us =
        sim->config.has[QUIRK_REQUEST_HANGS] ? NEVER : sim->now_us + dongle_reply_wait_us(sim);
    return RESPONSE_RUNNING;
}

static enum response respond(struct sim *sim, struct span command)
{
    static enum response (*const handlers[])(struct sim *, struct span) = {
        answer_query, start_monitor, set_protocol, set_timeout, set_pass_filter, send_request};
    uint32_t hex;
    if (sim->config.has[QUIRK_WICAN] && !span_starts(command, "AT") &&
        !span_starts(command, "STI") && !parse_hex(command, &hex))
        sim_bus_send(&sim->bus,
                     &(struct frame){.time.us = sim->now_us, .id = 0x7DF, .length = FRAME_BYTES});
    if (is_refused(sim, command))
        return RESPONSE_UNKNOWN;
    for (size_t i = 0; i < COUNT_OF(handlers); i++) {
        const enum response response = handlers[i](sim, command);
        if (response != RESPONSE_UNKNOWN)
            return response;
    }
    return set_addressing(sim, command) || set_switch(sim, command) ? RESPONSE_OK
                                                                    : RESPONSE_UNKNOWN;
}

void dongle_execute(struct sim *sim, const char *command)
{
    const enum response response = respond(sim, span_of(command));
    if (response == RESPONSE_RUNNING)
        return;
    if (response == RESPONSE_OK && sim->config.has[QUIRK_SPLIT_OK]) {
        serial_text(sim, "OK");
        sim->mode = MODE_BUSY;
        sim->prompt_due = true;
        sim->due_us = sim->now_us + 5 * MILLISECOND;
        return;
    }
    if (response != RESPONSE_SAID)
        dongle_say(sim, response == RESPONSE_OK ? "OK" : "?");
    dongle_prompt(sim);
}
