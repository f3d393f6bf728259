/* Pairs with a dongle, which has no keyboard: a fixed PIN, a fixed passkey, or Just Works. An
 * OBDLink refuses until its button has been pressed. */
#include "bluez.h"

#include <string.h>

#include "mievlog/base/number.h"

#define AGENT_PATH "/mievlog/agent"
/* Time allowed to pair. With an LE dongle that is out of reach, that fails only after 41 s. */
#define PAIR_LIMIT_US (50 * SECOND)
/* How long pairing is retried: time enough to walk to the car and find the button. */
#define BUTTON_US (2 * MINUTE)
#define BETWEEN_TRIES_US (2 * SECOND)
/* The passkey of the OBDLink CX and the WiCAN. */
#define USUAL_PASSKEY "123456"

static int on_agent_call(sd_bus_message *call, void *context, sd_bus_error *error)
{
    struct agent *agent = context;
    const char *method = sd.bus_message_get_member(call);
    const char *device = "";
    uint64_t passkey;
    (void)error;
    if (!sd.bus_message_is_method_call(call, "org.bluez.Agent1", NULL))
        return 0;
    if (strcmp(method, "Release") == 0 || strcmp(method, "Cancel") == 0)
        return sd.bus_reply_method_return(call, "");
    if (sd.bus_message_read(call, "o", &device) < 0 || strcmp(device, agent->device) != 0)
        return sd.bus_reply_method_errorf(call, "org.bluez.Error.Rejected",
                                          "not the chosen dongle");
    if (strcmp(method, "RequestPinCode") == 0) {
        agent->asked_pin = true;
        return sd.bus_reply_method_return(call, "s", agent->pin ? agent->pin : "1234");
    }
    if (strcmp(method, "RequestPasskey") != 0)
        return sd.bus_reply_method_return(call, "");
    agent->asked_passkey = true;
    if (!parse_unsigned(span_of(agent->pin ? agent->pin : USUAL_PASSKEY), &passkey))
        return sd.bus_reply_method_errorf(call, "org.bluez.Error.Rejected",
                                          "a passkey is a number");
    return sd.bus_reply_method_return(call, "u", (uint32_t)passkey);
}

bool agent_start(struct agent *agent, struct bluez *bluez, const char *device, const char *pin)
{
    *agent = (struct agent){.pin = pin};
    text_format(agent->device, sizeof agent->device, "%s", device);
    return sd.bus_add_object(bluez->bus, &agent->slot, AGENT_PATH, on_agent_call, agent) >= 0 &&
           bluez_call(bluez, "/org/bluez", "org.bluez.AgentManager1", "RegisterAgent", 0, "os",
                      AGENT_PATH, "KeyboardDisplay");
}

void agent_stop(struct agent *agent)
{
    if (agent->slot)
        agent->slot = sd.bus_slot_unref(agent->slot);
}

static bool pair_once(struct bluez *bluez, struct agent *agent)
{
    agent->asked_pin = agent->asked_passkey = false;
    return bluez_call(bluez, agent->device, DEVICE, "Pair", PAIR_LIMIT_US, "") ||
           bluez_error_has(bluez, "AlreadyExists");
}

/* BlueZ pairs on the radio on which it last heard the device, and any program's search can make
 * that LE. So a classic device is searched for on classic before the next try. */
static bool wait_for_next_try(struct bluez *bluez, const char *classic)
{
    return bluez_pause(bluez, BETWEEN_TRIES_US) &&
           (!classic || bluez_search(bluez, RADIO_CLASSIC, classic) ||
            bluez_error_has(bluez, "InProgress"));
}

bool bluez_pair(struct bluez *bluez, struct agent *agent, const char *classic)
{
    static const char *const further_pins[] = {"0000", "6789", "1111"};
    const struct clock clock = system_clock();
    const int64_t end_us = clock.now_us(&clock) + BUTTON_US;
    size_t next_pin = agent->pin ? COUNT_OF(further_pins) : 0;
    for (bool prompted = false; !pair_once(bluez, agent);) {
        const bool refused = bluez_error_has(bluez, "Authentication");
        if (refused && agent->asked_pin && next_pin < COUNT_OF(further_pins)) {
            agent->pin = further_pins[next_pin++];
            continue;
        }
        if (refused && (agent->asked_pin || agent->asked_passkey))
            return bluez_fail(bluez, "WrongPin", "pairing failed");
        if (!(bluez_error_has(bluez, "InProgress") || (refused && classic)) ||
            clock.now_us(&clock) > end_us)
            return false;
        if (refused && !prompted)
            bluez_notify(bluez,
                         "press the button on the dongle, so that it can be paired; still trying");
        prompted |= refused;
        if (!wait_for_next_try(bluez, classic))
            return false;
    }
    return true;
}
