/* The state and the parts of the driver for ELM327 and STN dongles.
 *
 * The chip takes one command at each prompt. A "monitor" is a command (ATMA or STM) that prints
 * frames until any character interrupts it. An STN, the chip of an OBDLink, is an ELM327 with
 * further ST commands, many pass filters and a larger buffer. Every wait here has a time limit, and
 * all times are active time (see session.h). */
#ifndef MIEVLOG_DRIVER_ELM_ELM_H
#define MIEVLOG_DRIVER_ELM_ELM_H

#include "splice_filter.h"

#include "mievlog/base/number.h"
#include "mievlog/bus/filter_schedule.h"
#include "mievlog/input/elm_line.h"

enum elm_event { EVENT_LINE, EVENT_PROMPT, EVENT_TIMEOUT };

/* All that has come since the last command. */
struct answer {
    unsigned words; /* A bit for each enum elm_word. */
    unsigned frames, lines, damaged;
    uint64_t bytes;
    double bytes_per_s; /* The rate of a monitor that ran long enough to be measured; else 0. */
    char text[64];      /* The last line that was neither a frame nor an echo. */
};

struct elm {
    struct session *session;

    char input[2048];
    size_t input_at, input_size;
    struct stamp input_time;
    char line[128];
    size_t line_size;
    char command[32];
    struct answer answer;
    /* When an unexpected prompt came, if nothing has come since; else 0. */
    int64_t unexpected_prompt_us;
    int64_t sent_us, stopping_us; /* When the command went out; how long its interruption took. */
    uint64_t bytes_heard;
    struct splice_filter splices;
    int64_t latency_us, set_up_us, supply_due_us;

    /* The link's measured rate, or UNKNOWN. */
    double link_bytes_per_s;
    /* The count of monitors that found the link full but have not yet set its rate, and the rate of
     * the fastest of them. */
    unsigned full_count;
    double full_bytes_per_s;
    int64_t measured_us;       /* When such monitors last set the link's rate. */
    double budget_bytes_per_s; /* The most that a stream's filters may pass. */
    size_t filter_limit;       /* The most pass filters that the chip has room for. */

    struct elm_style style;
    int filter, mask, header;  /* As last set, or NOT_FOUND. */
    unsigned refusals;         /* Monitors in a row that the dongle has refused. */
    unsigned request_failures; /* Failures in a row to set the dongle up for a request. */
    bool at_prompt;
    bool prompt_is_due; /* Something has come, or has been sent, that a prompt follows. */
    /* Until it is set up, lines are in an unknown format and are not taken as frames. */
    bool set_up;
    bool has_settings; /* Set-up is past its own reset, so another reset would undo settings. */
    bool routine;      /* The present dialogue is noted as NOTE_ROUTINE. */
    bool is_stn, old_stn_names, shows_length, protocol_known, must_rotate;
    bool always_formats; /* It has refused ATCAF0. */
    bool requesting;     /* It is in request mode: formatting and flow control are on. */
    bool in_step;        /* In this request mode, its answers were shown to match the commands. */
    bool has_streamed, has_long_timeout;
    bool tried_module_bus; /* It has listened for the ids of the modules' own bus. */
    /* Filters are in doubt until a monitor has shown a frame through them. `filter_misses` counts
     * the silences behind them in which the car was heard without them. */
    bool filters_work, tried_unfiltered, filters_failed, lacks_filter;
    unsigned filter_misses;
    bool paced; /* Flow control asks for 6 ms between frames. */
};

static inline bool elm_running(const struct elm *elm)
{
    return elm->session->outcome == OUTCOME_RUNNING;
}

static inline bool elm_said(const struct elm *elm, enum elm_word word)
{
    return elm->answer.words >> word & 1;
}

/* dialogue.c */
/* The first writes bytes through the gate. The second sends a command at the prompt. Neither waits
 * for an answer. */
bool elm_write(struct elm *elm, const char *bytes);
bool elm_send(struct elm *elm, const char *command);
/* Reads up to the next line or prompt, and delivers any frame. */
enum elm_event elm_next(struct elm *elm, int64_t deadline_us);
bool elm_await_prompt(struct elm *elm, int64_t wait_us);
/* Brings a monitor or a request to its end. */
void elm_interrupt(struct elm *elm);
/* Waits until the dongle has fallen quiet. */
void elm_drain(struct elm *elm);
/* Ends the run with OUTCOME_RESET. An answer was meant for another command, so any setting may have
 * been missed. */
void elm_out_of_step(struct elm *elm);
/* Both send a command, and return true if the dongle said OK. elm_command tries again after any
 * other answer: an OK the second time shows that the answers were out of step, and no OK that the
 * dongle refuses the command. */
bool elm_ask(struct elm *elm, const char *question);
bool elm_command(struct elm *elm, const char *format, ...) PRINTF_LIKE(2, 3);
bool elm_set_filter(struct elm *elm, uint16_t filter, uint16_t mask);

/* setup.c */
bool elm_set_up(struct elm *elm);
void elm_read_supply(struct elm *elm);

/* request.c. Sends the requests that are due. With `briefly`, it then leaves request mode and holds
 * further requests back, so that most of the time goes to monitoring. */
void elm_poll(struct elm *elm, bool briefly);

/* monitor.c, for both streaming and rotating. */
/* Both return whether the link could not carry the last monitor. The second also measures the
 * link's rate, and does not count an overrun during a stall of this thread. */
bool elm_is_overrun(const struct elm *elm);
bool elm_measure_link(struct elm *elm);
/* Forgets the link's rate, so that a faster one is tried. One monitor that finds the link full is
 * then enough to set the rate again. */
void elm_forget_link_rate(struct elm *elm);
/* Acts on how the last monitor ended: refused, out of step, or with a bus error. */
void elm_check_monitor(struct elm *elm);
/* Behind the car's filters, the modules' own bus looks like a sleeping car. So if nothing has ever
 * been heard, the caller passes the ids from 600 to 6FF and runs one short monitor. The dongle is
 * not reset for it, because a car that woke meanwhile would lose seconds. */
enum { MODULE_FILTER = 0x600, MODULE_MASK = 0x700 };
bool elm_should_try_module_bus(const struct elm *elm);
void elm_try_module_bus(struct elm *elm, const char *monitor);
/* Filters that pass nothing look like a sleeping car too. So before the car is said to sleep, one
 * short monitor runs without any. The second returns true if the present filters are to blame. */
bool elm_should_try_unfiltered(const struct elm *elm);
bool elm_try_unfiltered(struct elm *elm);
/* Has the dongle set up again when a silence may mean that it has frozen. */
void elm_check_silence(struct elm *elm);
void elm_warn_of_dropped_ids(struct elm *elm, const struct message *const *messages, size_t count);

/* stream.c and rotate.c. Each runs until the session has an outcome. Streaming also ends when
 * rotating would be better. */
void elm_stream(struct elm *elm);
void elm_rotate(struct elm *elm);

#endif
