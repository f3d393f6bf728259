/* Brings a dongle from any state to a known one, and finds out what it is.
 *
 * A WiCAN puts every line that does not begin with AT on the car's bus. So no such line is sent
 * until the dongle has run a monitor, which a WiCAN cannot do. STI then comes first, and other ST
 * commands only once the dongle is known to be an STN or a vLinker. */
#include "elm.h"

#include <string.h>

/* The wait for a prompt at each baud rate. A wired chip answers in a tenth of it. */
#define PROBE_US (400 * MILLISECOND)
/* The 12 V supply is read only this often, because that interrupts the monitor. */
#define SUPPLY_EVERY_US MINUTE
/* A monitor that runs this long is real. A dongle that only pretends has said OK long before. */
#define MONITOR_PROOF_US (100 * MILLISECOND)

/* These are sent after the protocol is chosen, because that resets them on some clones. */
static const char *const settings[] = {
    "ATE0",   /* No echo. */
    "ATL0",   /* CR alone ends a line. */
    "ATS0",   /* No spaces: a third fewer bytes. */
    "ATCSM1", /* Do not acknowledge frames while monitoring. Chips that lack this never do. */
    "ATCFC0", /* No flow control but for our own requests. */
};

/* Sends ATI in two pieces, and waits for the prompt. A monitoring or sleeping chip swallows the A.
 * The TI that is left is harmless: it is neither a request nor an empty line, which would repeat
 * the last request. */
static bool find_prompt(struct elm *elm, int64_t wait_us)
{
    elm->answer = (struct answer){0};
    elm->prompt_is_due = true;
    elm_write(elm, "A");
    elm_drain(elm);
    elm->at_prompt = false;
    elm->line_size = 0;
    elm_write(elm, "TI\r");
    const bool found = elm_await_prompt(elm, wait_us);
    elm_drain(elm);
    /* Noise from a wrong baud rate can hold a prompt, but hardly an answer as well. */
    return found && ((elm->answer.words & ~(1U << ELM_OTHER)) ||
                     (elm->answer.lines && !elm->session->link->baud));
}

/* Finds the prompt, trying each baud rate if it is a serial port whose rate was not given. */
static bool synchronise(struct elm *elm)
{
    struct link *link = elm->session->link;
    const bool tries_rates = link->ops->next_rate && link->baud && !link->device.number;
    const int64_t connected_us = session_active(elm->session) + link->connecting_us;
    for (int tries = 0;
         (tries < 2 || session_active(elm->session) < connected_us) && elm_running(elm); tries++)
        if (find_prompt(elm, tries ? 2 * SECOND : SECOND))
            return true;
    while (tries_rates && elm_running(elm) && link->ops->next_rate(link)) {
        session_note(elm->session, NOTE_DIALOGUE, "(trying %u baud)", link->baud);
        if (find_prompt(elm, PROBE_US))
            return true;
    }
    session_end(
        elm->session, OUTCOME_NOT_ELM,
        "not an ELM327: %s%s. Check that this is the dongle, and unplug it and plug it in again",
        elm->bytes_heard ? "the device talks, but gives no prompt" : "the device does not answer",
        tries_rates ? " at any baud rate" : "");
    return false;
}

static void reset(struct elm *elm)
{
    struct dongle_info *dongle_info = &elm->session->dongle_info;
    /* The warm start is quicker and keeps the baud rate. */
    elm_ask(elm, "ATWS");
    if (!elm_said(elm, ELM_BANNER))
        elm_ask(elm, "ATZ");
    elm_drain(elm); /* Some clones prompt twice. */
    const struct span banner = span_of(elm->answer.text);
    const struct span name = span_from(banner, span_find(banner, "ELM327"));
    text_format(dongle_info->identity, sizeof dongle_info->identity, "%s",
                name.size ? name.at : "a dongle without a banner");
}

static void choose_protocol(struct elm *elm)
{
    elm_command(elm, "ATM0"); /* Memory off, or the chip would store a protocol that works. */
    elm->protocol_known = elm_command(elm, "ATTP6");
    if (elm->protocol_known)
        return;
    elm_ask(elm, "ATDPN");
    elm->protocol_known = strcmp(elm->answer.text, "6") == 0;
    if (elm->protocol_known || elm->session->dongle_info.no_requests || !elm_running(elm))
        return;
    elm->session->dongle_info.no_requests =
        "the dongle refuses ATTP6, so a request could start a protocol search";
    session_note(elm->session, NOTE_WARNING,
                 "the dongle cannot send requests (it refuses ATTP6); logging goes on without the "
                 "BMU's capacity and other requested values");
}

/* The filter keeps the monitor quiet. A dongle may ignore ATAR, so whatever listens next sets the
 * mask itself. */
static bool can_monitor(struct elm *elm)
{
    const bool quiet = elm_ask(elm, "ATCRA7FF");
    elm_send(elm, "ATMA");
    elm_await_prompt(elm, MONITOR_PROOF_US + 2 * elm->latency_us);
    elm_interrupt(elm);
    const bool runs = !elm_said(elm, ELM_OK) && !elm_said(elm, ELM_QUESTION);
    if (!runs)
        elm_drain(elm);
    if (quiet)
        elm_ask(elm, "ATAR");
    return runs;
}

static void identify_stn(struct elm *elm)
{
    struct dongle_info *dongle_info = &elm->session->dongle_info;
    /* One vLinker has no STI, so vLinkers are recognised by their banners, whose versions are later
     * than any that a clone copies. */
    const bool vlinker =
        strstr(dongle_info->identity, "v2.2") || strstr(dongle_info->identity, "v2.3");
    elm->is_stn = false;
    if (!can_monitor(elm))
        return;
    elm_ask(elm, "STI");
    const struct answer firmware = elm->answer;
    const bool named = span_starts(span_of(firmware.text), "STN");
    elm->session->gate.dongle.speaks_st = named || vlinker;
    /* It counts as an STN only if a command that clears the pass filters works. */
    elm->is_stn = dongle_info->is_stn =
        (named || vlinker) &&
        (elm_ask(elm, "STFAC") || elm_ask(elm, "STFPC") || elm_ask(elm, "STFCP"));
    if (!elm->is_stn)
        return;
    elm_command(elm, "STCMM0");
    elm_ask(elm, "STDI");
    if (named)
        text_format(dongle_info->identity, sizeof dongle_info->identity, "%s (%s)",
                    elm_said(elm, ELM_QUESTION) ? "an STN" : elm->answer.text, firmware.text);
}

void elm_read_supply(struct elm *elm)
{
    double volts;
    elm->supply_due_us = session_active(elm->session) + SUPPLY_EVERY_US;
    elm_ask(elm, "ATRV");
    struct span text = span_of(elm->answer.text);
    if (elm_running(elm) && span_eat_end(&text, "V") && parse_number(text, &volts) && volts >= 0 &&
        volts < 100)
        session_supply(elm->session, volts);
}

bool elm_set_up(struct elm *elm)
{
    struct session *session = elm->session;
    bool accepts_any = false;
    elm->set_up = elm->has_settings = elm->at_prompt = elm->requesting = false;
    /* A dongle that has answered requests gets another try. Its refusal may only have been an
     * answer out of step. */
    if (session->gate.table && session->poller.answered) {
        session->dongle_info.no_requests = NULL;
        session_review_ids(session);
    }
    elm->routine = session->state == STATE_ASLEEP;
    elm->filter = elm->mask = elm->header = NOT_FOUND;
    elm->has_long_timeout = elm->tried_unfiltered = false;
    elm->style = (struct elm_style){0};
    elm->bytes_heard = 0;
    if (!synchronise(elm))
        return false;
    reset(elm);
    elm->has_settings = true;
    choose_protocol(elm);
    for (size_t i = 0; i < COUNT_OF(settings); i++)
        accepts_any |= elm_command(elm, "%s", settings[i]);
    /* Formatting off: show frames as they are, not as ISO-TP. */
    elm->always_formats = !elm_command(elm, "ATCAF0");
    if (!accepts_any && elm->always_formats)
        session_end(session, OUTCOME_NOT_ELM,
                    "not an ELM327: the device prompts, but accepts none of its commands. Check "
                    "that this is the dongle");
    if (!elm_command(elm, "ATH1") && elm_said(elm, ELM_QUESTION))
        session_end(session, OUTCOME_CANNOT_MONITOR,
                    "the dongle cannot monitor: it refuses to show ids (ATH1). Use another dongle");
    /* With the length digit shown, a line that has lost characters can be recognised. */
    elm->shows_length = elm_command(elm, "ATD1");
    identify_stn(elm);
    elm_read_supply(elm);
    if (session->link->baud)
        text_append(session->dongle_info.identity, sizeof session->dongle_info.identity,
                    " at %u baud", session->link->baud);
    if (session->link->channel)
        text_append(session->dongle_info.identity, sizeof session->dongle_info.identity,
                    " on channel %u", session->link->channel);
    elm->set_up = elm->routine = true;
    elm->set_up_us = session_active(session);
    return elm_running(elm);
}
