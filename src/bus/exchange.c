/* Follows the reply to one request. The session hands it every frame. */
#include "mievlog/bus/driver.h"

#include <string.h>

#include "mievlog/table/diagnostics.h"

/* A unit that only ever says to wait is given up. */
enum { MOST_DEFERRALS = 4 };

/* Not a late reply to an earlier request. */
static bool answers(const struct isotp *reply, const struct request *request)
{
    const uint8_t service = request->bytes[0];
    if (reply->size < 2 || reply->data[0] != service + SERVICE_ANSWERED)
        return false;
    if (service == SERVICE_FAULT_RECORD)
        return reply->size < 4 || memcmp(reply->data + 2, request->bytes + 1, 2) == 0;
    return service == SERVICE_FAULT_LIST || reply->data[1] == request->bytes[1];
}

void poller_hear(struct poller *poller, const struct frame *frame)
{
    if (poller->state != EXCHANGE_WAITING || frame->id != poller->asking->reply_id)
        return;
    const struct isotp *reply = &poller->reply;
    const enum isotp_step step = isotp_receive(&poller->reply, frame);
    if (step != ISOTP_STARTED && step != ISOTP_COMPLETE)
        return;
    if (answers(reply, poller->asking)) {
        poller->state = step == ISOTP_STARTED ? EXCHANGE_NEEDS_FLOW : EXCHANGE_ANSWERED;
    } else if (reply->size >= 3 && reply->data[0] == SERVICE_REFUSED &&
               reply->data[1] == poller->asking->bytes[0]) {
        if (reply->data[2] != REFUSAL_PENDING)
            poller->state = EXCHANGE_REFUSED;
        else if (poller->deferrals++ < MOST_DEFERRALS)
            poller->waiting_us = frame->time.us;
    }
}
