/* The driver for a SocketCAN interface. The kernel filters and stamps the frames. Unlike with a
 * dongle, we send the flow control for a reply ourselves. */
#include "mievlog/bus/driver.h"

#include <errno.h>
#include <inttypes.h>
#include <libsocketcan.h>
#include <linux/can.h>
#include <linux/can/raw.h>
#include <net/if.h>
#include <poll.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/time.h>
#include <unistd.h>

#include "mievlog/table/diagnostics.h"
#include "mievlog/table/module_bus.h"

/* The bus counts as silent after this long. Even with the key off, several ids come each second. */
#define SILENCE_US (3 * SECOND)
/* The wait for a reply: as long as other tools wait for a control unit. */
#define REPLY_US SECOND
/* The pause between two batches of frames. It saves wake-ups and costs no accuracy, because the
 * kernel stamps each frame. */
#define GATHER_US (10 * MILLISECOND)
/* How often the controller's state is read, which costs a netlink exchange. */
#define STATE_EVERY_US (5 * SECOND)
enum { BIT_RATE = 500000, RECEIVE_BUFFER = 1024 * 1024, LONGEST_BATCH = 4096 };

struct port {
    struct session *session;
    const char *name;
    int fd;
    uint32_t drops;
    int64_t state_due_us;
    enum link_state seen_state; /* The session's state when last looked at. */
    int64_t seen_since_us;      /* When it changed to that, in active time. */
    int64_t emptied_us;         /* When the socket was last empty. No frame in it is older. */
};

/* Virtual and slcan interfaces have no controller, and libsocketcan prints an error for every call
 * about one. */
static bool has_controller(const char *name)
{
    char path[64];
    text_format(path, sizeof path, "/sys/class/net/%.16s/device", name);
    return access(path, F_OK) == 0;
}

static bool is_listen_only(const char *name)
{
    struct can_ctrlmode mode;
    return can_get_ctrlmode(name, &mode) == 0 && (mode.flags & CAN_CTRLMODE_LISTENONLY);
}

static bool is_configured(const char *name)
{
    struct can_bittiming timing;
    int state;
    return can_get_state(name, &state) == 0 && state < CAN_STATE_BUS_OFF && is_listen_only(name) &&
           can_get_bittiming(name, &timing) == 0 && timing.bitrate == BIT_RATE;
}

/* Returns why it failed, or NULL. The cause is inferred from the step that fails, because
 * libsocketcan loses errno. An interface that cannot be made listen-only is left as it was. */
static const char *reconfigure(const char *name)
{
    struct can_ctrlmode mode = {.mask = CAN_CTRLMODE_LISTENONLY, .flags = CAN_CTRLMODE_LISTENONLY};
    const bool was_up = can_is_up(name);
    if (can_do_stop(name) != 0)
        return "that takes root";
    const char *cause = NULL;
    if (can_set_ctrlmode(name, &mode) != 0)
        cause = "its controller has no such mode";
    else if (can_set_bitrate(name, BIT_RATE) != 0)
        cause = "its controller refuses that bit rate";
    if ((was_up || !cause) && can_do_start(name) != 0 && !cause)
        cause = "it does not come up; 'dmesg' may say why";
    return cause;
}

/* Must run before the socket is bound, because taking the interface down leaves an error on each of
 * its sockets. That includes other programs' sockets, so an interface that is already right is not
 * touched. */
static bool configure(struct session *session, const char *name)
{
    if (!if_nametoindex(name))
        return true; /* open_can reports the missing interface. */
    const char *cause = "it has no CAN controller of its own";
    if (has_controller(name))
        cause = is_configured(name) ? NULL : reconfigure(name);
    if (cause)
        session_end(session, OUTCOME_UNREACHABLE, "cannot set %s to 500 kbit/s and listen-only: %s",
                    name, cause);
    return !cause;
}

static void check_settings(struct session *session, const char *name)
{
    struct can_bittiming timing;
    if (!has_controller(name))
        return;
    if (session->table->awake_id != NOT_FOUND && can_get_bittiming(name, &timing) == 0 &&
        timing.bitrate != BIT_RATE)
        session_end(session, OUTCOME_UNREACHABLE,
                    "%s runs at %" PRIu32 " bit/s, but the car at 500000. Use --configure-can, or "
                    "'sudo ip link set %s down && sudo ip link set %s up type can bitrate 500000'",
                    name, timing.bitrate, name, name);
    if (!session->dongle_info.no_requests && is_listen_only(name))
        session->dongle_info.no_requests = "the interface is listen-only";
}

static void check_state(struct port *port)
{
    int state;
    port->state_due_us = port->session->checked_us + STATE_EVERY_US;
    if (has_controller(port->name) && can_get_state(port->name, &state) == 0 &&
        (state == CAN_STATE_BUS_OFF || state == CAN_STATE_ERROR_PASSIVE))
        session_note(
            port->session, NOTE_WARNING,
            "%s is %s: check the wiring and the bit rate, and give the interface a restart-ms",
            port->name, state == CAN_STATE_BUS_OFF ? "bus-off" : "error-passive");
}

static bool set_filters(const struct port *port)
{
    const struct table *table = port->session->table;
    struct can_filter filters[CAN_RAW_FILTER_MAX];
    size_t count = 0;
    for (int id = 0; id < CAN_IDS; id++) {
        const struct message *message = table_frame(table, (uint16_t)id);
        const bool checked =
            session_is_check(port->session) && unit_at(table->diagnostics, (uint16_t)id);
        /* The gate must hear whether a request's id is in use. */
        const bool asked =
            id >= FIRST_REQUEST_ID && gate_asks_on(&port->session->gate, (uint16_t)id);
        const bool hints =
            session_may_be_on_module_bus(port->session) && is_module_id((unsigned)id);
        if (!table->reply_index_of_id[id] && !(message && message->priority) &&
            id != table->awake_id && !checked && !asked && !hints)
            continue;
        if (count == COUNT_OF(filters))
            return true; /* Too many ids for the kernel, so every frame passes. */
        filters[count++] =
            (struct can_filter){(canid_t)id, CAN_SFF_MASK | CAN_EFF_FLAG | CAN_RTR_FLAG};
    }
    return setsockopt(port->fd, SOL_CAN_RAW, CAN_RAW_FILTER, filters,
                      (socklen_t)(count * sizeof *filters)) == 0;
}

static bool prepare(const struct port *port)
{
    const int on = 1;
    const int size = RECEIVE_BUFFER;
    if (setsockopt(port->fd, SOL_SOCKET, SO_TIMESTAMP, &on, sizeof on) != 0 ||
        setsockopt(port->fd, SOL_SOCKET, SO_RXQ_OVFL, &on, sizeof on) != 0 ||
        setsockopt(port->fd, SOL_SOCKET, SO_RCVBUF, &size, sizeof size) != 0 ||
        (!port->session->options.all_frames && !set_filters(port)))
        session_end(port->session, OUTCOME_UNREACHABLE, "cannot set up %s: %s", port->name,
                    strerror(errno));
    else if (!can_is_up(port->name))
        session_end(
            port->session, OUTCOME_UNREACHABLE,
            "%s is down. Use --configure-can, or 'sudo ip link set %s up type can bitrate 500000'",
            port->name, port->name);
    check_settings(port->session, port->name);
    return port->session->outcome == OUTCOME_RUNNING;
}

static void count_drops(struct port *port, uint32_t drops)
{
    if (drops == port->drops)
        return;
    port->session->tally.count[LINE_OVERFLOW] += drops - port->drops;
    port->drops = drops;
    session_note(port->session, NOTE_WARNING,
                 "the kernel dropped frames on %s; the computer may be overloaded", port->name);
}

/* The kernel stamps frames by the settable clock, so only a frame's age is taken from its stamp.
 * Our clock is read first. A stall between the two readings then makes this frame early, but no
 * earlier than the frame before. A late time would be worse, since it would make all the waiting
 * frames late too. */
static int64_t arrival_us(const struct port *port, struct timeval stamp)
{
    const int64_t now_us = session_now(port->session);
    const int64_t age_us = wall_clock_us() - (stamp.tv_sec * SECOND + stamp.tv_usec);
    /* A time in the future, or before the socket was last empty, means that the clock was set. */
    if (age_us < 0)
        return now_us;
    return now_us - age_us < port->emptied_us ? port->emptied_us : now_us - age_us;
}

/* Reads a frame's control messages: counts dropped frames, and returns when the frame came. */
static int64_t read_control(struct port *port, struct msghdr *header)
{
    int64_t time_us = port->session->checked_us;
    for (struct cmsghdr *item = CMSG_FIRSTHDR(header); item; item = CMSG_NXTHDR(header, item)) {
        struct timeval stamp;
        uint32_t drops;
        if (item->cmsg_level == SOL_SOCKET && item->cmsg_type == SO_TIMESTAMP) {
            memcpy(&stamp, CMSG_DATA(item), sizeof stamp);
            time_us = arrival_us(port, stamp);
        } else if (item->cmsg_level == SOL_SOCKET && item->cmsg_type == SO_RXQ_OVFL) {
            memcpy(&drops, CMSG_DATA(item), sizeof drops);
            count_drops(port, drops);
        }
    }
    return time_us;
}

/* Takes one frame. False if there is none, or if flow control must be sent first. */
static bool receive(struct port *port)
{
    struct session *session = port->session;
    struct can_frame raw;
    _Alignas(struct cmsghdr) char
        control[CMSG_SPACE(sizeof(struct timeval)) + CMSG_SPACE(sizeof(uint32_t))];
    struct iovec part = {&raw, sizeof raw};
    struct msghdr header = {.msg_iov = &part,
                            .msg_iovlen = 1,
                            .msg_control = control,
                            .msg_controllen = sizeof control};
    const ssize_t size = recvmsg(port->fd, &header, 0);
    if (size < 0 && errno == EAGAIN)
        port->emptied_us = session->checked_us;
    else if (size < 0 && errno != EINTR)
        session_end(session, OUTCOME_LOST, "%s went down (%s)", port->name, strerror(errno));
    if (size != (ssize_t)sizeof raw)
        return false;
    const int64_t time_us = read_control(port, &header);
    if (raw.can_id < CAN_IDS && raw.can_dlc <= FRAME_BYTES) {
        struct frame frame = {.time = session_stamp(session, time_us),
                              .id = (uint16_t)raw.can_id,
                              .length = raw.can_dlc};
        memcpy(frame.data, raw.data, raw.can_dlc);
        session_frame(session, &frame);
    }
    return session->poller.state != EXCHANGE_NEEDS_FLOW;
}

/* False if the gate refuses the frame. */
static bool transmit(struct port *port, struct frame frame)
{
    struct session *session = port->session;
    struct can_frame raw = {.can_id = frame.id, .can_dlc = frame.length};
    if (!gate_pass_frame(&session->gate, &frame, session_now(session)))
        return false;
    memcpy(raw.data, frame.data, FRAME_BYTES);
    if (write(port->fd, &raw, sizeof raw) != (ssize_t)sizeof raw)
        session_note(session, NOTE_WARNING, "cannot send on %s: %s", port->name, strerror(errno));
    return true;
}

static void follow_state(struct port *port)
{
    if (port->session->state != port->seen_state)
        port->seen_since_us = port->session->active_us;
    port->seen_state = port->session->state;
}

static void advance_requests(struct port *port)
{
    struct session *session = port->session;
    struct poller *poller = &session->poller;
    if (poller->state == EXCHANGE_NEEDS_FLOW) {
        transmit(port, isotp_flow_control(poller->asking->id));
        poller->state = EXCHANGE_WAITING;
    }
    if (poller->state != EXCHANGE_NONE &&
        (poller->state != EXCHANGE_WAITING ||
         session->active_us > poller_deadline_us(poller, REPLY_US)))
        poller_end(session, "");
    const struct request *request = poller->state == EXCHANGE_NONE ? poller_due(session) : NULL;
    /* The socket always listens, but a bus that has only just woken has not yet shown every id. */
    if (request && session->active_us - port->seen_since_us > LISTEN_FIRST_US)
        gate_listened(&session->gate, request->id, session->checked_us);
    if (request && transmit(port, isotp_single(request->id, request->bytes, request->size)))
        poller_begin(session, request);
}

static void serve(struct port *port)
{
    struct session *session = port->session;
    text_format(session->dongle_info.identity, sizeof session->dongle_info.identity, "%s",
                port->name);
    session_listening(session, session->table->awake_id == NOT_FOUND ? 4 * SILENCE_US : SILENCE_US,
                      "SocketCAN");
    while (session_alive(session)) {
        for (int count = 0; count < LONGEST_BATCH && receive(port); count++) {
        }
        follow_state(port);
        advance_requests(port);
        if (session->checked_us >= port->state_due_us)
            check_state(port);
        if (session->poller.state == EXCHANGE_NONE)
            session->clock->sleep(session->clock, GATHER_US);
        (void)poll(&(struct pollfd){.fd = port->fd, .events = POLLIN}, 1,
                   (int)(SLICE_US / MILLISECOND));
    }
    session->poller.state = EXCHANGE_NONE;
}

static void run(struct session *session)
{
    struct error error;
    struct port port = {.session = session, .name = session->link->device.address};
    if (session->options.configure_can && !configure(session, port.name))
        return;
    port.emptied_us = session_now(session);
    port.fd = open_can(port.name, &error);
    if (port.fd < 0) {
        session_end(session, OUTCOME_UNREACHABLE, "%s", error.text);
        return;
    }
    if (prepare(&port))
        serve(&port);
    close(port.fd);
}

const struct driver socketcan_driver = {
    .transport = TRANSPORT_CAN, .devices = 1U << DEVICE_CAN, .run = run};
