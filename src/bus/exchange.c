/* Follows the reply to one request. The session hands it every frame. */
#include "mievlog/bus/driver.h"

void poller_hear(struct poller *poller, const struct frame *frame)
{
    if (poller->state != EXCHANGE_WAITING || frame->id != poller->asking->reply_id)
        return;
    const struct isotp *reply = &poller->reply;
    const enum isotp_step step = isotp_receive(&poller->reply, frame);
    const bool ours = reply->size >= 2 &&
                      reply->data[0] == poller->asking->bytes[0] + SERVICE_ANSWERED &&
                      reply->data[1] == poller->asking->bytes[1];
    if (step == ISOTP_STARTED && ours)
        poller->state = EXCHANGE_NEEDS_FLOW;
    else if (step == ISOTP_COMPLETE && ours)
        poller->state = EXCHANGE_ANSWERED;
    else if (step == ISOTP_COMPLETE && reply->size >= 3 && reply->data[0] == SERVICE_REFUSED &&
             reply->data[2] != REFUSAL_PENDING)
        poller->state = EXCHANGE_REFUSED;
}
