/* The dialogue with an ELM327: commands go out, and lines and prompts ('>') come in.
 *
 * One surplus prompt would put every later answer out of step. A true prompt follows a text answer
 * from the chip, or an interruption from us. Any other is believed only if the chip then stays
 * quiet. */
#include "elm.h"

#include <string.h>

/* The wait for an answer. A reset takes 0.8 s, and a radio link can stall for a second more. */
#define ANSWER_US (3 * SECOND)
/* The wait for a monitor to stop: twice what a full buffer takes to drain over the slowest link. */
#define STOP_US (4 * SECOND)
/* The stop is repeated after this long, besides the latency, and then at doubling intervals. */
#define REPEAT_STOP_US (20 * MILLISECOND)
/* The chip counts as quiet after this, which is longer than any pause within one answer. */
#define QUIET_US (60 * MILLISECOND)
/* The longest wait for a device that never falls quiet. */
#define DRAIN_US (3 * SECOND)
/* An unexpected prompt is believed after this much quiet, which is longer than a reset takes or a
 * control unit needs to answer. */
#define UNEXPECTED_PROMPT_US (1200 * MILLISECOND)

static void note_dialogue(const struct elm *elm, const char *prefix, struct span text)
{
    session_note(elm->session, elm->routine ? NOTE_ROUTINE : NOTE_DIALOGUE, "%s%.*s", prefix,
                 SPAN_ARG(text));
}

bool elm_write(struct elm *elm, const char *bytes)
{
    struct span shown = span_of(bytes[0] == ' ' ? "(space)" : bytes);
    span_eat_end(&shown, "\r");
    if (!elm_running(elm) || !gate_pass_elm(&elm->session->gate, bytes, session_now(elm->session)))
        return false;
    /* Nothing that could stall comes between the gate and the write. */
    const bool written = session_write(elm->session, bytes);
    note_dialogue(elm, "> ", shown);
    return written;
}

bool elm_send(struct elm *elm, const char *command)
{
    char line[sizeof elm->command + 1];
    /* A busy chip swallows the first character, and the rest could be a different request. So the
     * chip is stopped first. */
    elm_interrupt(elm);
    text_format(elm->command, sizeof elm->command, "%s", command);
    text_format(line, sizeof line, "%s\r", elm->command);
    elm->answer = (struct answer){0};
    elm->sent_us = session_active(elm->session);
    if (!elm->at_prompt || !elm_write(elm, line))
        return false;
    elm->at_prompt = elm->prompt_is_due = false;
    elm->unexpected_prompt_us = 0;
    return true;
}

/* Takes a line that is not a frame, and notices whether the dongle has reset itself. */
static void take_text(struct elm *elm, struct span text)
{
    const enum elm_word word = elm_word_of(text);
    elm->answer.words |= 1U << word;
    if (word != ELM_STOPPED)
        text_sanitize(text, elm->answer.text, sizeof elm->answer.text);
    note_dialogue(elm, "", text);
    /* An unexpected banner means a reset too, but some clones answer a setting with their banner.
     * The gate forgets the settings in either case. The driver starts over only if the banner came
     * during a monitor or at the prompt. */
    const bool monitoring = strcmp(elm->command, "ATMA") == 0 || strcmp(elm->command, "STM") == 0;
    const bool banner = word == ELM_BANNER && elm->set_up;
    /* During set-up, a clone's ERROR is only its answer to a command that it lacks. */
    const bool reset =
        word == ELM_RESET && (elm->set_up || (elm->has_settings && !span_starts(text, "ERROR")));
    if (reset || (banner && strcmp(elm->command, "ATI") != 0))
        gate_elm_forget(&elm->session->gate);
    if (reset || (banner && (monitoring || elm->at_prompt)))
        session_end(elm->session, OUTCOME_RESET, "the dongle reset itself (%s)", elm->answer.text);
}

static void take_line(struct elm *elm)
{
    const struct span text = span_trim((struct span){elm->line, elm->line_size});
    struct frame frame = {.time = elm->input_time};
    elm->line_size = 0;
    if (!text.size || span_is(text, elm->command))
        return;
    elm->answer.lines++;
    const enum parse_status status = elm_parse_line(&elm->style, text, &frame);
    elm->unexpected_prompt_us = 0;
    elm->prompt_is_due |= !elm->set_up || (status != LINE_TAKEN && !is_damage(status));
    if (status != LINE_TAKEN)
        take_text(elm, text);
    if (!elm->set_up)
        return;
    if (status != LINE_TAKEN) {
        tally_note(&elm->session->tally, status, 0);
        if (is_damage(status)) {
            elm->answer.damaged++;
            splice_filter_note_damage(&elm->splices, frame.time.us);
        }
        return;
    }
    if (elm->session->poller.state != EXCHANGE_NONE)
        note_dialogue(elm, "", text);
    if (elm->always_formats && span_has(text, "<DATA ERROR"))
        gate_elm_shows_formatting(&elm->session->gate);
    elm->answer.frames++;
    splice_filter_take(&elm->splices, &frame);
}

static enum elm_event take_prompt(struct elm *elm)
{
    splice_filter_flush(&elm->splices);
    elm->at_prompt = true;
    elm->unexpected_prompt_us = 0;
    return EVENT_PROMPT;
}

/* Some clones set the top two bits of the prompt. */
static bool is_prompt(const struct elm *elm, uint8_t byte)
{
    return byte == '>' || ((byte & 0x3F) == '>' && !elm->line_size);
}

/* Works through the input up to the next event. EVENT_TIMEOUT means that it is used up. */
static enum elm_event scan_input(struct elm *elm)
{
    while (elm->input_at < elm->input_size) {
        const uint8_t byte = (uint8_t)elm->input[elm->input_at++];
        if (is_prompt(elm, byte)) {
            take_line(elm);
            /* The answer to a request ends with its last frame, and has no closing text. */
            if (elm->prompt_is_due || (elm->requesting && elm->answer.frames))
                return take_prompt(elm);
            elm->unexpected_prompt_us = elm->session->active_us;
            continue;
        }
        if (byte == '\r' || byte == '\n') {
            take_line(elm);
            return EVENT_LINE;
        }
        if (byte && elm->line_size < sizeof elm->line)
            elm->line[elm->line_size++] = (char)byte;
    }
    return EVENT_TIMEOUT;
}

enum elm_event elm_next(struct elm *elm, int64_t deadline_us)
{
    struct session *session = elm->session;
    while (elm_running(elm)) {
        const enum elm_event event = scan_input(elm);
        if (event == EVENT_TIMEOUT && elm->unexpected_prompt_us &&
            session->read_us - elm->unexpected_prompt_us > UNEXPECTED_PROMPT_US)
            return take_prompt(elm);
        if (event != EVENT_TIMEOUT || session->read_us >= deadline_us)
            return event;
        elm->input_at = 0;
        elm->input_size = session_read(session, elm->input, sizeof elm->input, deadline_us);
        elm->input_time = session_stamp(session, session->checked_us);
        elm->bytes_heard += elm->input_size;
        elm->answer.bytes += elm->input_size;
    }
    return EVENT_TIMEOUT;
}

bool elm_await_prompt(struct elm *elm, int64_t wait_us)
{
    const int64_t deadline_us = session_active(elm->session) + wait_us;
    while (!elm->at_prompt && elm_next(elm, deadline_us) != EVENT_TIMEOUT) {
    }
    return elm->at_prompt && elm_running(elm);
}

void elm_drain(struct elm *elm)
{
    const int64_t limit_us = session_active(elm->session) + DRAIN_US;
    for (uint64_t before = UINT64_MAX;
         before != elm->bytes_heard && session_active(elm->session) < limit_us;) {
        const int64_t quiet_us = session_active(elm->session) + QUIET_US + 2 * elm->latency_us;
        before = elm->bytes_heard;
        while (elm_next(elm, quiet_us) != EVENT_TIMEOUT) {
        }
    }
}

void elm_interrupt(struct elm *elm)
{
    const int64_t start_us = session_active(elm->session);
    /* A space stops a busy chip and means nothing to an idle one; a CR would repeat the command. So
     * it is safe to repeat, and a lost one need not be told from a backlog. */
    for (int64_t wait_us = REPEAT_STOP_US + 2 * elm->latency_us, left_us = STOP_US;
         left_us > 0 && !elm->at_prompt; left_us -= wait_us, wait_us *= 2) {
        elm->prompt_is_due = true;
        if (elm_write(elm, " "))
            elm_await_prompt(elm, wait_us < left_us ? wait_us : left_us);
    }
    elm->stopping_us = session_active(elm->session) - start_us;
    /* The prompt may only have been lost on the way. Setting the dongle up again will show. */
    if (!elm->at_prompt)
        session_end(elm->session, OUTCOME_RESET, "the dongle gave no prompt");
}

void elm_out_of_step(struct elm *elm)
{
    session_end(elm->session, OUTCOME_RESET, "the dongle's answers were out of step");
}

bool elm_ask(struct elm *elm, const char *question)
{
    if (!elm_send(elm, question))
        return false;
    const int64_t silent_us = session_silent_us(elm->session);
    const bool in_time = elm_await_prompt(elm, ANSWER_US);
    /* The bus cannot be heard during a command, and on a slow link a dozen take seconds. */
    session_limit_silence(elm->session, silent_us);
    if (!in_time)
        elm_interrupt(elm);
    else if (elm_said(elm, ELM_STOPPED))
        elm_out_of_step(elm);
    const bool accepted = elm_running(elm) && elm_said(elm, ELM_OK) && !elm_said(elm, ELM_QUESTION);
    if (in_time && elm_running(elm) && !elm_said(elm, ELM_QUESTION))
        gate_elm_answered(&elm->session->gate, accepted ? "OK" : elm->answer.text);
    /* The latency is a moving average. */
    if (accepted && !session_stalled_since(elm->session, elm->sent_us))
        elm->latency_us += (session_active(elm->session) - elm->sent_us - elm->latency_us) / 4;
    return accepted;
}

bool elm_command(struct elm *elm, const char *format, ...)
{
    char command[sizeof elm->command];
    va_list arguments;
    va_start(arguments, format);
    text_vformat(command, sizeof command, format, arguments);
    va_end(arguments);
    if (elm_ask(elm, command))
        return true;
    elm_drain(elm);
    if (elm_ask(elm, command))
        elm_out_of_step(elm);
    return false;
}

bool elm_set_filter(struct elm *elm, uint16_t filter, uint16_t mask)
{
    if (elm->filter != filter)
        elm->filter = elm_command(elm, "ATCF%03X", filter) ? filter : NOT_FOUND;
    if (elm->mask != mask)
        elm->mask = elm_command(elm, "ATCM%03X", mask) ? mask : NOT_FOUND;
    return elm->filter == filter && elm->mask == mask;
}
