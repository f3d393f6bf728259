/* What a simulated device sends to the computer: bytes into its output buffer, and an ELM327's
 * reply lines, prompt and version banner. After a prompt or a reset, the dongle is idle. */
#include "dongle.h"

#include <string.h>

void serial_put(struct sim *sim, const char *bytes, size_t size)
{
    const size_t room = sizeof sim->buffer - sim->buffer_size;
    size = size < room ? size : room;
    memcpy(sim->buffer + sim->buffer_size, bytes, size);
    sim->buffer_size += size;
}

void serial_text(struct sim *sim, const char *text)
{
    serial_put(sim, text, strlen(text));
}

void dongle_reset(struct sim *sim)
{
    sim->settings = (struct chip_settings){.echo = true,
                                           .linefeeds = true,
                                           .spaces = true,
                                           .formatting = true,
                                           .flow_control = true,
                                           .header = 0x7DF};
    sim->mode = MODE_IDLE;
    sim->due_us = NEVER;
    sim->typed_size = 0;
    sim->frozen = sim->stopping = sim->prompt_due = false;
}

void dongle_say(struct sim *sim, const char *text)
{
    serial_text(sim, text);
    serial_text(sim, sim->settings.linefeeds ? "\r\n" : "\r");
}

void dongle_prompt(struct sim *sim)
{
    const bool *has = sim->config.has;
    dongle_say(sim, "");
    serial_text(sim, has[QUIRK_PROMPT_BITS]    ? "\xFE"
                     : has[QUIRK_PROMPT_LF]    ? ">\n"
                     : has[QUIRK_PROMPT_SPACE] ? "> "
                                               : ">");
    if (has[QUIRK_DOUBLE_PROMPT] && ++sim->prompts % 7 == 0)
        serial_text(sim, "\r>");
    sim->mode = MODE_IDLE;
    sim->due_us = NEVER;
    sim->stopping = sim->prompt_due = false;
}

void dongle_banner(struct sim *sim)
{
    const bool *has = sim->config.has;
    serial_text(sim, has[QUIRK_BANNER_FC]         ? "\xFC"
                     : has[QUIRK_BANNER_OK]       ? "OK"
                     : has[QUIRK_BANNER_QUESTION] ? "?\r"
                                                  : "");
    dongle_say(sim, has[QUIRK_OLD_CHIP]                   ? "ELM327 v1.2"
                    : has[QUIRK_VGATE]                    ? "ELM327 v2.3"
                    : has[QUIRK_NEW_CHIP]                 ? "ELM327 v2.1"
                    : has[QUIRK_NO_STI]                   ? "ELM327 v2.2"
                    : has[DONGLE_STN] || has[QUIRK_WICAN] ? "ELM327 v1.3a"
                                                          : "ELM327 v1.5");
}
