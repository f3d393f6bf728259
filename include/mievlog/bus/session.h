/* A session is a live connection to a car. It runs a driver over a link, reconnects when the link
 * fails, and hands frames and notes to a listener for as long as the listener wants them. */
#ifndef MIEVLOG_BUS_SESSION_H
#define MIEVLOG_BUS_SESSION_H

#include "mievlog/base/isotp.h"
#include "mievlog/base/line_splitter.h"
#include "mievlog/bus/gate.h"
#include "mievlog/link/link.h"

enum link_state { STATE_CONNECTING, STATE_LISTENING, STATE_LIVE, STATE_ASLEEP, STATE_LOST };

enum note_kind {
    NOTE_INFO,
    NOTE_WARNING,
    NOTE_DIALOGUE, /* A line of the dialogue with the dongle. What was sent begins with "> ". */
    NOTE_ROUTINE,  /* Dialogue that repeats all day. */
    NOTE_FOR_FILE, /* Only for the Info_ file. */
};

static inline bool is_dialogue(enum note_kind kind)
{
    return kind == NOTE_DIALOGUE || kind == NOTE_ROUTINE;
}

/* What a session has heard, or has to say. */
struct session_event {
    enum {
        SESSION_FRAME,
        SESSION_LINE, /* From a device that is not on CAN. */
        SESSION_NOTE,
        SESSION_SUPPLY, /* The 12 V supply, as the dongle reads it. Its text is fit for a note. */
    } kind;
    union {
        struct frame frame; /* For SESSION_FRAME. */
        struct {
            struct stamp time;
            enum note_kind note_kind; /* For a note and the supply. */
            double volts;             /* For the supply. */
        };
    };
};

/* A line from a device, with room for its time in front, fits a line of a log. */
enum { EVENT_TEXT_SIZE = LINE_LIMIT - STAMP_TEXT_SIZE - 1 };

/* The session's callbacks. They run on its thread, and none of them may block. */
struct listener {
    void *context;
    /* `text` is the line or the note, and is empty for a frame. */
    void (*on_event)(void *context, const struct session_event *event, const char *text);
    double (*value_of)(void *context, int signal); /* For a request that depends on a signal. */
    /* Called about ten times a second or more. False ends the session. */
    bool (*go_on)(void *context, int64_t now_us);
    /* These two are set only by a check, which chooses its own requests. The first returns the next
     * request or NULL. The second is called for each request that is sent. */
    const struct request *(*next_request)(void *context);
    void (*on_request)(void *context, const struct request *request);
};

struct session_options {
    bool listen_only, all_frames, all_units;
    bool wait;          /* Keep trying even if the very first connection fails. */
    bool configure_can; /* Set 500 kbit/s and listen-only. */
    bool pec;           /* Use SMBus's packet error code. */
    bool read_settings;
    const char *download; /* What follows AT+DATA=, or NULL. */
};

/* Why a driver's run has ended. */
enum outcome {
    OUTCOME_RUNNING,
    OUTCOME_DONE,
    OUTCOME_RESET, /* Set the device up again over the same link. */
    OUTCOME_LOST,
    OUTCOME_UNREACHABLE,
    OUTCOME_BUSY, /* Unreachable, but worth a few more tries. */
    OUTCOME_NOT_ELM,
    OUTCOME_CANNOT_MONITOR,
    OUTCOME_FAILED, /* Trying again is pointless. */
};

enum exchange_state {
    EXCHANGE_NONE,
    EXCHANGE_WAITING,
    EXCHANGE_NEEDS_FLOW,
    EXCHANGE_ANSWERED,
    EXCHANGE_REFUSED
};

/* Schedules the requests, and follows the one exchange that is in progress. */
struct poller {
    struct poll_state {
        int64_t due_us;
        uint8_t failures;
        bool refusal_warned;
    } requests[REQUEST_LIMIT]; /* By the table's requests. */
    bool silence_warned[REPLY_ID_LIMIT];
    const struct request *asking;
    struct request chosen; /* A copy of a check's request, while it is being asked. */
    unsigned deferrals;    /* How often the unit has said "response pending". */
    bool deferred;         /* It has said so, and has not yet begun its answer. */
    bool started;          /* The answer's first frame has come. */
    /* In active time: when the request went out, and when the present wait began. A deferral and
     * the first frame each begin a new wait. */
    int64_t asked_us, waiting_us;
    enum exchange_state state;
    struct isotp reply;
    uint64_t asked, answered;
    int64_t not_before_us; /* No request is due before this time of the clock. */
};

/* What has been found out about the device. */
struct dongle_info {
    char identity[128];
    char method[160];
    const char *no_requests; /* Why no request can be sent, or NULL. */
    bool too_slow, is_stn;
    double bytes_per_s; /* The link's measured rate; 0 until the link has been overrun. */
};

/* A parsed line from a device that is not on CAN. */
struct parsed_text {
    const struct message *message;
    uint8_t bytes[BLOCK_LIMIT + 4];
    double numbers[LINE_FIELD_LIMIT];
    size_t count;
};

struct session;

struct driver {
    enum transport transport;
    unsigned devices; /* A bit for each enum device_kind that it takes. */
    /* Runs one connection, until the session has an outcome. */
    void (*run)(struct session *session);
    /* Parses one of the device's lines. NULL for a driver that gives frames. */
    enum parse_status (*parse)(const struct table *table, struct span text, bool unfinished,
                               struct parsed_text *parsed);
};

struct session {
    const struct table *table;
    struct session_options options;
    struct listener listener;
    struct clock *clock;
    struct link *link;
    const struct driver *driver;

    enum link_state state;
    enum outcome outcome;
    struct error error;
    struct dongle_info dongle_info;
    struct gate gate;
    struct poller poller;
    struct tally tally;
    struct zone zone;

    bool has_worked;     /* The device has been set up at least once. */
    int64_t silence_us;  /* Without a frame for this long, the bus is silent. */
    int64_t checked_us;  /* The clock at the last session_alive. */
    int64_t frame_us;    /* The time of the last frame. */
    int64_t unbroken_us; /* Since then, the bus has not been silent nor the thread stalled. */
    /* The next four are in active time. */
    int64_t active_us; /* At the last session_alive. */
    int64_t stall_us;  /* The end of the last stall. */
    int64_t heard_us;  /* Silence is counted from here. */
    int64_t read_us;   /* The link has been read up to here. */
    char gap_reason[MESSAGE_SIZE], last_warning[MESSAGE_SIZE];
    uint32_t frames_of_id[CAN_IDS]; /* How many have been heard. */
    /* When each message was last heard, and its longest interval so far. */
    struct refresh {
        int64_t heard_us, longest_us;
    } * refresh; /* Indexed like the table's messages. */
    unsigned late_refreshes;
    bool warned_of_layout; /* A frame with a foreign layout has been reported. */
};

static inline int64_t session_now(const struct session *session)
{
    return session->clock->now_us(session->clock);
}

void session_init(struct session *session, const struct table *table,
                  const struct session_options *options, const struct listener *listener,
                  struct clock *clock, struct link *link);
/* Active time is the clock less the time for which the thread was stalled, by a loaded computer or
 * by SIGSTOP. Every timeout runs on it, because what a device sent during a stall is still waiting
 * to be read. Timestamps, --duration and the gate go by the clock itself. */
int64_t session_active(const struct session *session);
/* The stamp for a time of the clock. It is in whole milliseconds, which is all that PID_ files
 * keep, and is never earlier than the last frame. */
struct stamp session_stamp(struct session *session, int64_t us);
/* Advice on what would log faster than this dongle on this link. */
const char *session_remedy(const struct session *session);
void session_free(struct session *session);
/* Returns true when the listener or the device is done, and false when going on is pointless.
 * The session's `error` then says why. */
bool session_run(struct session *session, const struct driver *driver);

#endif
