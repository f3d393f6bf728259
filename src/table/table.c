/* Look-ups in a loaded table, and the fixed lists of the services, I2C blocks and text commands
 * that only read. No table can make mievlog send anything else while logging. */
#include "mievlog/table/table.h"

#include <stdlib.h>
#include <string.h>

#include "mievlog/base/isotp.h"
#include "mievlog/table/diagnostics.h"

void table_free(struct table *table)
{
    if (!table)
        return;
    for (size_t i = 0; i < table->signal_count; i++)
        free(table->signals[i].description);
    for (size_t i = 0; i < table->message_count; i++) {
        free(table->messages[i].rules);
        free(table->messages[i].foreign);
        free(table->messages[i].page_of_byte);
    }
    free(table->diagnostics->codes);
    free(table->diagnostics->versions);
    free(table->diagnostics->items);
    free(table->diagnostics);
    name_map_free(&table->names);
    free(table->signals);
    free(table->order);
    free(table->messages);
    free(table->requests);
    free(table);
}

int table_signal(const struct table *table, const char *name)
{
    return name_map_find(&table->names, span_of(name));
}

const struct rule *message_rule(const struct message *message, int signal)
{
    for (size_t i = 0; i < message->rule_count; i++)
        if (message->rules[i].signal == signal)
            return &message->rules[i];
    return NULL;
}

const struct request *table_answered(const struct table *table, uint16_t reply_id,
                                     const uint8_t *reply, size_t size)
{
    for (size_t i = 0; i < table->request_count; i++) {
        const struct request *request = &table->requests[i];
        if (request->reply_id == reply_id && size >= request->size &&
            reply[0] == request->bytes[0] + SERVICE_ANSWERED &&
            memcmp(reply + 1, request->bytes + 1, request->size - 1U) == 0)
            return request;
    }
    return NULL;
}

const char *table_bars_id(const struct table *table, uint16_t id)
{
    return id < FIRST_REQUEST_ID || id >= CAN_IDS ? "requests go only to 700 to 7FF"
           : table->use_of_id[id] == ID_BROADCAST ? "a table declares it as a broadcast"
           : table->use_of_id[id] == ID_REPLY     ? "a table declares it as a reply id"
                                                  : NULL;
}

bool service_reads(uint8_t service)
{
    /* 01 and 09 are OBD's current data and vehicle information. 21 and 22 read data by a one-byte
     * and a two-byte identifier. */
    return service == 0x01 || service == 0x09 || service == 0x21 || service == 0x22;
}

bool block_reads(uint8_t register_id, uint16_t command)
{
    /* Register 44 is the BQ41Z50's ManufacturerBlockAccess. Only this command is allowed, because
     * some others reset, seal or shut down the fuel gauge. */
    return register_id == 0x44 && command == 0x0074;
}

bool line_reads(const char *command)
{
    /* For EMO's OBD tool, AT+CONF=2 reads the settings and AT+DATA= downloads the SD card. */
    struct span rest = span_of(command);
    if (span_is(rest, "AT+CONF=2"))
        return true;
    return span_eat(&rest, "AT+DATA=") && strspn(rest.at, "0123456789,") == rest.size;
}
