/* A byte stream over Bluetooth LE: GATT notifications in, GATT writes out.
 *
 * Notifications arrive as D-Bus signals, which queue up while we are busy. BlueZ also offers
 * sockets for them, but those drop data silently. The radio connection outlives the process and
 * would shut the owner's phone out, so closing disconnects it.
 *
 * A write takes a round trip on the radio, and the session would take that wait for a stall. So
 * writes are queued, and one that fails is reported by the next read or write. */
#include "bluez.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

/* Time allowed to connect. With a dongle that is out of reach, that fails only after 41 s. */
#define CONNECT_LIMIT_US (45 * SECOND)
/* Time allowed for one write: many times the slowest round trip. */
#define WRITE_LIMIT_US (3 * SECOND)
/* Time allowed to disconnect, which takes 2 to 3 s. */
#define DISCONNECT_LIMIT_US (6 * SECOND)
#define POLL_EVERY_US (200 * MILLISECOND)
/* Polls to wait for a dongle's list of services, which takes dozens of exchanges. */
enum { RESOLVE_POLLS = 100 };
/* A write fits the smallest LE packet. The inbox holds seconds of the fastest dongle's output. */
enum { PACKET_BYTES = 20, INBOX_SIZE = 128 * 1024, OUTBOX_SIZE = 1024 };

struct le {
    struct bluez bluez;
    char device[PATH_SIZE], notify[PATH_SIZE], write[PATH_SIZE]; /* D-Bus paths. */
    const char *write_type;
    sd_bus_slot *match;
    bool lost, has_written, write_failed;
    struct clock clock;
    sd_bus_slot *writing; /* The write in progress, or NULL. BlueZ takes one at a time. */
    int64_t write_due_us;
    size_t unsent; /* Bytes in the outbox. */
    char outbox[OUTBOX_SIZE];
    size_t taken, size; /* Bytes of the inbox that have been read, and that it holds. */
    char inbox[INBOX_SIZE];
};

static void read_change(struct le *le, sd_bus_message *signal, const char *key)
{
    const char *path = sd.bus_message_get_path(signal);
    const void *bytes;
    size_t size;
    int connected;
    if (strcmp(key, "Connected") == 0 && sd.bus_message_read(signal, "v", "b", &connected) > 0) {
        le->lost |= !connected;
    } else if (strcmp(key, "Value") == 0 && strcmp(path, le->notify) == 0 &&
               sd.bus_message_enter_container(signal, 'v', "ay") > 0) {
        if (sd.bus_message_read_array(signal, 'y', &bytes, &size) > 0 &&
            size <= INBOX_SIZE - le->size) {
            memcpy(le->inbox + le->size, bytes, size);
            le->size += size;
        }
        sd.bus_message_exit_container(signal);
    } else {
        sd.bus_message_skip(signal, "v");
    }
}

static int on_change(sd_bus_message *signal, void *context, sd_bus_error *error)
{
    (void)error;
    sd.bus_message_skip(signal, "s");
    sd.bus_message_enter_container(signal, 'a', "{sv}");
    for (const char *key; sd.bus_message_enter_container(signal, 'e', "sv") > 0 &&
                          sd.bus_message_read(signal, "s", &key) > 0;
         sd.bus_message_exit_container(signal))
        read_change(context, signal, key);
    return 0;
}

/* False if another mievlog uses the dongle. BlueZ would let both connect, and then give each every
 * notification twice. The lock is an abstract socket, which ends with the process. */
static bool lock_dongle(struct link *link, const struct object *device)
{
    struct sockaddr_un name = {.sun_family = AF_UNIX};
    text_format(name.sun_path + 1, sizeof name.sun_path - 1, "mievlog-%s", device->address);
    link->fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
    return bind(link->fd, (const struct sockaddr *)&name, sizeof name) == 0 || errno != EADDRINUSE;
}

/* Looks the device up by its path, because pairing may change its address. */
static const struct object *refresh_device(struct le *le)
{
    struct bluez *bluez = &le->bluez;
    if (!bluez_refresh(bluez))
        return NULL;
    for (size_t i = 0; i < bluez->count; i++)
        if (strcmp(bluez->objects[i].path, le->device) == 0)
            return &bluez->objects[i];
    bluez_fail(bluez, "UnknownObject", "BlueZ has forgotten it");
    return NULL;
}

static bool connect_device(struct le *le, struct link *link)
{
    struct bluez *bluez = &le->bluez;
    const struct object *device = refresh_device(le);
    if (!device || (!device->connected &&
                    !bluez_call(bluez, le->device, DEVICE, "Connect", CONNECT_LIMIT_US, "") &&
                    !bluez_error_has(bluez, "AlreadyConnected")))
        return false;
    for (int polls = 0; (device = refresh_device(le)) && !device->resolved; polls++)
        if (!device->connected || polls == RESOLVE_POLLS || !bluez_pause(bluez, POLL_EVERY_US))
            return bluez_fail(bluez, "Timeout", "its services could not be listed");
    if (device)
        text_format(link->device.address, sizeof link->device.address, "%s", device->address);
    return device;
}

static bool subscribe(struct le *le)
{
    const struct object *notify;
    const struct object *write;
    char rule[3 * PATH_SIZE];
    if (!choose_characteristics(&le->bluez, le->device, &notify, &write))
        return bluez_fail(&le->bluez, "NoSerialService", "no characteristics to read and write");
    memcpy(le->notify, notify->path, PATH_SIZE);
    memcpy(le->write, write->path, PATH_SIZE);
    /* A write request reports failure, while a rejected write command is lost silently. */
    le->write_type = write->writes ? "request" : "command";
    text_format(rule, sizeof rule,
                "type='signal',sender='org.bluez',member='PropertiesChanged',path_namespace='%s'",
                le->device);
    le->lost = false;
    return (le->match || sd.bus_add_match(le->bluez.bus, &le->match, rule, on_change, le) >= 0) &&
           bluez_call(&le->bluez, le->notify, CHARACTERISTIC, "StartNotify", CONNECT_LIMIT_US, "");
}

/* 0x0e is the ATT error with which some dongles refuse a client that is not paired. */
static bool wants_bond(const struct bluez *bluez)
{
    return bluez_error_has(bluez, "Not paired|NotAuthorized|0x0e");
}

/* Pairs unless the device is paired. Asked to pair again, BlueZ would try classic, fail, and delete
 * the bond. */
static bool bond(struct le *le, struct agent *agent)
{
    const struct object *device = refresh_device(le);
    return device && (device->paired || bluez_pair(&le->bluez, agent, NULL));
}

/* Names the likely cause of a failure to connect. BlueZ uses classic for any dongle that claims to
 * have it, unless its only bond is on LE. An LE attempt fails by itself before our time limit, so
 * running into that limit also suggests that BlueZ used classic. */
static void name_connect_failure(struct bluez *bluez, const struct object *device)
{
    const bool has_le_bond = device->paired && !device->classic;
    const bool timed_out =
        !bluez_error_has(bluez, "Authentication") && bluez_error_has(bluez, "NoReply|Timeout");
    if (bluez_error_has(bluez, "page-timeout") || (timed_out && !has_le_bond))
        bluez_rename_error(bluez, "MaybeClassic");
    else if (bluez_error_has(bluez, "br-connection-"))
        bluez_rename_error(bluez, "WentClassic");
    else if (timed_out || bluez_error_has(bluez, "abort-by-local|key-missing"))
        bluez_rename_error(bluez, device->paired ? "StaleBond" : "NoAnswer");
}

enum link_result le_open(struct link *link, struct bluez *bluez, struct agent *agent,
                         const struct object *device, struct error *error)
{
    const bool was_paired = device->paired;
    char what[64];
    text_format(what, sizeof what, "cannot connect to %s", device->address);
    if (!lock_dongle(link, device)) {
        fail(error, "%s: %s", what, bluez_advice("acquired", ""));
        return LINK_FAILED;
    }
    struct le *le = link->le = must_alloc(1, sizeof *le);
    /* Some dongles cannot pair at all, so only those known to need it are paired at once. */
    link->needs_bond |=
        span_starts(span_of(device->name), "OBDLink") || span_starts(span_of(device->name), "WiC_");
    link->lossy = true;
    le->clock = system_clock();
    memcpy(le->device, device->path, PATH_SIZE);
    le->bluez = *bluez;
    *bluez = (struct bluez){0};
    bool ok = (!link->needs_bond || bond(le, agent)) && connect_device(le, link) && subscribe(le);
    if (!ok && wants_bond(&le->bluez) && !was_paired)
        ok = bond(le, agent) && connect_device(le, link) && subscribe(le);
    /* BlueZ forgets an unpaired device after 30 s unless it is trusted. */
    if (ok)
        (void)bluez_set(&le->bluez, le->device, DEVICE, "Trusted");
    le->bluez.hooks = NULL;
    if (ok)
        return LINK_OK;
    link->needs_bond = false; /* The need to pair may have been a wrong guess. */
    name_connect_failure(&le->bluez, device);
    link->stale_bond =
        (was_paired && wants_bond(&le->bluez)) || bluez_error_has(&le->bluez, "StaleBond");
    bluez_explain(&le->bluez, what, error);
    return bluez_error_has(&le->bluez, "WrongPin|NoSerialService|profile-unavailable") ? LINK_FAILED
                                                                                       : LINK_RETRY;
}

static void fail_write(struct le *le, const char *name, const char *text)
{
    le->write_failed = true;
    bluez_fail(&le->bluez, name, text);
}

static void write_next(struct le *le);

static int on_written(sd_bus_message *reply, void *context, sd_bus_error *unused)
{
    struct le *le = context;
    const sd_bus_error *error = sd.bus_message_get_error(reply);
    (void)unused;
    le->writing = sd.bus_slot_unref(le->writing);
    le->has_written |= !error;
    if (error)
        fail_write(le, error->name, error->message);
    write_next(le);
    return 1;
}

static void write_next(struct le *le)
{
    const size_t size = le->unsent < PACKET_BYTES ? le->unsent : PACKET_BYTES;
    sd_bus_message *call = NULL;
    if (!le->unsent || le->writing || le->write_failed)
        return;
    if (sd.bus_message_new_method_call(le->bluez.bus, &call, BLUEZ, le->write, CHARACTERISTIC,
                                       "WriteValue") < 0 ||
        sd.bus_message_append_array(call, 'y', le->outbox, size) < 0 ||
        sd.bus_message_append(call, "a{sv}", 1, "type", "s", le->write_type) < 0 ||
        sd.bus_call_async(le->bluez.bus, &le->writing, call, on_written, le, UINT64_MAX) < 0)
        fail_write(le, "NoBus", "no connection to D-Bus");
    sd.bus_message_unref(call);
    le->unsent -= size;
    memmove(le->outbox, le->outbox + size, le->unsent);
    le->write_due_us = le->clock.now_us(&le->clock) + WRITE_LIMIT_US;
}

static enum link_result explain_failed_write(struct link *link, struct error *error)
{
    /* A link that drops under a write gives the same error as a missing bond. */
    if (link->le->has_written && bluez_error_has(&link->le->bluez, "0x0e"))
        bluez_rename_error(&link->le->bluez, "NotConnected");
    link->needs_bond |= !link->le->has_written && wants_bond(&link->le->bluez);
    bluez_explain(&link->le->bluez, "cannot write to the dongle", error);
    return LINK_RETRY;
}

/* Handles D-Bus messages until there is data or a failure to report, waiting at most once. Returns
 * a negative errno if D-Bus fails. */
static int serve_dbus(struct le *le, int64_t timeout_us)
{
    const int64_t start_us = le->clock.now_us(&le->clock);
    int result = 1;
    for (bool waited = false;
         result >= 0 && !le->size && !le->lost && !le->write_failed && (result > 0 || !waited);) {
        if (result == 0) {
            (void)sd.bus_wait(le->bluez.bus, (uint64_t)timeout_us);
            waited = true;
        }
        result = sd.bus_process(le->bluez.bus, NULL);
    }
    /* A write times out only once all waiting messages have been read, because after a stall its
     * reply may be among them. */
    if (result == 0 && le->writing && start_us > le->write_due_us)
        fail_write(le, "NoReply", "timed out");
    return result;
}

enum link_result le_read(struct link *link, char *buffer, size_t *size, int64_t timeout_us,
                         struct error *error)
{
    struct le *le = link->le;
    const int result = serve_dbus(le, timeout_us);
    *size = *size < le->size - le->taken ? *size : le->size - le->taken;
    memcpy(buffer, le->inbox + le->taken, *size);
    le->taken += *size;
    if (le->taken == le->size)
        le->taken = le->size = 0;
    if (*size || (result >= 0 && !le->lost && !le->write_failed))
        return LINK_OK;
    if (le->write_failed)
        return explain_failed_write(link, error);
    fail(error, "%s", result < 0 ? strerror(-result) : "the radio link was lost");
    return LINK_RETRY;
}

enum link_result le_write(struct link *link, const char *bytes, size_t size, struct error *error)
{
    struct le *le = link->le;
    if (size > OUTBOX_SIZE - le->unsent) {
        fail_write(le, "NoReply", "timed out");
    } else {
        memcpy(le->outbox + le->unsent, bytes, size);
        le->unsent += size;
        write_next(le);
    }
    return le->write_failed ? explain_failed_write(link, error) : LINK_OK;
}

/* Sends what is still queued, because the last write may be the one that stops the dongle's
 * monitor. Input is discarded meanwhile. */
static void finish_writes(struct le *le)
{
    le->size = 0;
    while (le->writing && !le->lost && !le->write_failed && serve_dbus(le, POLL_EVERY_US) >= 0)
        le->size = 0;
    sd.bus_slot_unref(le->writing);
}

void le_close(struct link *link)
{
    struct le *le = link->le;
    finish_writes(le);
    sd.bus_slot_unref(le->match);
    (void)bluez_call(&le->bluez, le->device, DEVICE, "Disconnect", DISCONNECT_LIMIT_US, "");
    bluez_close(&le->bluez);
    free(le);
    link->le = NULL;
}
