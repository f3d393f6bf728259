/* Looks for Bluetooth devices of both kinds. */
#include "bluez.h"

/* BlueZ scans LE first; a classic device takes 6 s to appear, and its name longer. */
enum { DISCOVERY_LOOKS = 28, NO_RSSI = 127 };
#define LOOK_EVERY_US (500 * MILLISECOND)

bool bluez_discover(struct bluez *bluez, const char *address, bool le_will_do)
{
    bool well = bluez_call(bluez, bluez->adapter, ADAPTER, "SetDiscoveryFilter", 0, "a{sv}", 1,
                           "Transport", "s", "auto") &&
                bluez_call(bluez, bluez->adapter, ADAPTER, "StartDiscovery", 0, "");
    if (!well)
        return false;
    for (int looks = 0; well && looks < DISCOVERY_LOOKS; looks++) {
        well = bluez_pause(bluez, LOOK_EVERY_US) && bluez_refresh(bluez);
        const struct object *device = well ? bluez_device(bluez, address) : NULL;
        if (device && device->rssi && (device->classic || le_will_do))
            break;
    }
    /* The objects stay as they were: stopping wipes the signal strengths. */
    return well && bluez_call(bluez, bluez->adapter, ADAPTER, "StopDiscovery", 0, "");
}

static void report(const struct object *device, device_found *found, void *context)
{
    char name[32];
    char text[160];
    text_format(name, sizeof name, "%s%s", device->classic ? "" : "ble:", device->address);
    text_format(text, sizeof text, "%s, %s, ", device->name[0] ? device->name : "(no name)",
                device->classic ? "classic" : "LE");
    if (device->rssi)
        text_append(text, sizeof text, device->rssi == NO_RSSI ? "heard" : "%d dBm", device->rssi);
    else
        text_append(text, sizeof text, "%s", device->connected ? "connected" : "not heard now");
    text_append(text, sizeof text, ", %spaired", device->paired ? "" : "not ");
    found(context, &(struct sighting){name, text, names_a_dongle(device->name)});
}

bool scan_bluetooth(const struct radio_options *radio, const struct patience *patience,
                    device_found *found, void *context, struct error *error)
{
    struct bluez bluez;
    bool well = bluez_open(&bluez, radio, NULL, patience);
    if (well)
        bluez_tell(&bluez, "looking for Bluetooth devices, which takes 15 s. If the dongle has a "
                           "button, press it now");
    well = well && bluez_discover(&bluez, NULL, false);
    if (!well)
        bluez_explain(&bluez, "no Bluetooth scan", error);
    /* Classic first: of a dongle's two radios it is the faster. */
    for (size_t i = 0; well && i < 2 * bluez.count; i++) {
        const struct object *each = &bluez.objects[i % bluez.count];
        if (each->kind == OBJECT_DEVICE && object_is_under(each, bluez.adapter) &&
            each->classic == (i < bluez.count) && (each->rssi || each->paired || each->connected))
            report(each, found, context);
    }
    bluez_close(&bluez);
    return well;
}
