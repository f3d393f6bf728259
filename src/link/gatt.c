/* Finds the two characteristics that carry an LE dongle's bytes. No standard names them, and a
 * wrong guess could write to a service that updates firmware or sets up the radio. */
#include "bluez.h"

/* The starts of the UUIDs of service, notify and write, in the order in which they are tried. */
static const char *const known[][3] = {
    {"0000fff0", "0000fff1", "0000fff2"}, /* OBDLink CX, Veepeak, most clones */
    {"000018f0", "00002af0", "00002af1"}, /* Vgate */
    {"e7810a71", "bef8d6c9", "bef8d6c9"}, /* Vgate */
    {"0000ffe0", "0000ffe1", "0000ffe1"}, /* LELink, HM-10 */
    {"0000ffe0", "0000ffe1", "0000ffe2"},
    {"0000fee0", "0000fee1", "0000fee1"},                /* WiCAN */
    {"6e400001", "6e400003", "6e400002"},                /* Nordic UART */
    {"49535343-fe7d", "49535343-1e4d", "49535343-8841"}, /* Microchip */
};

/* The standard services, and the firmware updates of Dialog, Nordic, TI, Silicon Labs and Telink.
 */
static const char *const shunned[] = {"0000180",  "0000181",  "0000fef5", "0000fe59",
                                      "00001530", "f000ffc0", "1d14d6ee", "00010203"};

static bool has_uuid(const struct object *object, const char *start)
{
    return span_starts(span_of(object->uuid), start);
}

/* NULL unless exactly one fits. */
static const struct object *only(const struct bluez *bluez, const struct object *service,
                                 const char *uuid, bool writable)
{
    const struct object *found = NULL;
    for (const struct object *each = bluez->objects; each != END_OF(bluez->objects, bluez->count);
         each++) {
        if (each->kind != OBJECT_CHARACTERISTIC || !object_is_under(each, service->path) ||
            !has_uuid(each, uuid) ||
            !(writable ? each->writes || each->writes_blind : each->notifies))
            continue;
        if (found)
            return NULL;
        found = each;
    }
    return found;
}

static bool is_shunned(const struct object *service)
{
    for (size_t i = 0; i < COUNT_OF(shunned); i++)
        if (has_uuid(service, shunned[i]))
            return true;
    return false;
}

bool choose_characteristics(const struct bluez *bluez, const char *device,
                            const struct object **notify, const struct object **write)
{
    static const char *const any[] = {"", "", ""};
    for (size_t row = 0; row <= COUNT_OF(known); row++) {
        const char *const *uuids = row < COUNT_OF(known) ? known[row] : any;
        for (const struct object *each = bluez->objects;
             each != END_OF(bluez->objects, bluez->count); each++) {
            if (each->kind != OBJECT_SERVICE || !object_is_under(each, device) ||
                !has_uuid(each, uuids[0]) || is_shunned(each))
                continue;
            *notify = only(bluez, each, uuids[1], false);
            *write = only(bluez, each, uuids[2], true);
            if (*notify && *write)
                return true;
        }
    }
    return false;
}
