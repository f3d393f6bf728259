/* Handles replies to requests. It reassembles their ISO-TP frames, finds the layout that fits the
 * reply's size, tests the values against the broadcasts if the request has an `accept` option, and
 * decodes them. Replies that cannot be used are counted by reason. */
#include <stdarg.h>

#include "mievlog/car/car.h"

/* Counts an error, and keeps the text of the first of each kind. */
PRINTF_LIKE(3, 4)
static void note_reply_error(struct car *car, enum reply_error kind, const char *format, ...)
{
    if (car->reply_errors[kind]++)
        return;
    va_list arguments;
    va_start(arguments, format);
    text_vformat(car->reply_error_text[kind], sizeof car->reply_error_text[kind], format,
                 arguments);
    va_end(arguments);
}

/* Most invalid values in a reply that is still used. A faulty board spoils at most the eight cells
 * of its module, and the rest of the reply is still wanted. */
enum { MOST_INVALID = 8 };

static bool is_plausible(const struct car *car, const struct request *request,
                         const struct message *layout, const struct packet *packet)
{
    const double low = car_value(car, request->check_signals[0]);
    const double high = car_value(car, request->check_signals[1]);
    double sum = 0;
    double valid = 0;
    double invalid = 0;
    for (size_t i = 0; i < layout->rule_count; i++) {
        const double value = rule_value(car, &layout->rules[i], packet);
        if (car->absent[layout->rules[i].signal])
            continue;
        if (!known(value) && layout->most_size) {
            invalid++;
            continue;
        }
        if (request->check == CHECK_BETWEEN &&
            !(value >= low - request->tolerance && value <= high + request->tolerance))
            return false;
        sum += value;
        valid++;
    }
    const double slack = fabs(low) * request->tolerance / 100;
    /* Each invalid value may be anything from 0 to the mean of the valid ones. */
    const double invalid_sum = invalid > 0 ? invalid * ratio(sum, valid) : 0;
    return invalid <= MOST_INVALID && (request->check != CHECK_SUM ||
                                       (sum <= low + slack && sum + invalid_sum >= low - slack));
}

static bool has_layout(const struct message *layout, const struct packet *packet)
{
    return !layout->most_size || packet->first ||
           (packet->end >= layout->least_size && packet->end <= layout->most_size);
}

static const struct message *decode_reply(struct car *car, const struct request *request,
                                          const struct packet *packet)
{
    const struct table *table = car->table;
    bool tried = false;
    car->reply_size = packet->first ? 0 : packet->end;
    for (size_t i = 0; i < table->message_count; i++) {
        const struct message *layout = &table->messages[i];
        if (layout->kind != MESSAGE_REPLY || &table->requests[layout->request] != request ||
            !layout->rule_count || !has_layout(layout, packet))
            continue;
        tried = true;
        if (request->check != CHECK_NONE && !is_plausible(car, request, layout, packet))
            continue;
        if (request->check == CHECK_NONE && !packet->first && packet->end < layout->length)
            note_reply_error(car, REPLY_SHORT, "the reply to %s is short: %zu bytes, not %u",
                             request->label, packet->end, layout->length);
        car_decode(car, layout, packet);
        return layout;
    }
    if (request->check != CHECK_NONE && !tried)
        note_reply_error(car, REPLY_IMPLAUSIBLE,
                         "a reply to %s has %zu bytes, which fits no layout", request->label,
                         packet->end);
    else if (request->check != CHECK_NONE)
        note_reply_error(car, REPLY_IMPLAUSIBLE, "a reply to %s disagrees with %s and was not used",
                         request->label, table->signals[request->check_signals[0]].name);
    return NULL;
}

static const struct request *fragment_owner(const struct table *table, uint16_t reply_id)
{
    for (size_t i = 0; i < table->request_count; i++)
        if (table->requests[i].fragments && table->requests[i].reply_id == reply_id)
            return &table->requests[i];
    return NULL;
}

/* Decodes one consecutive frame on its own. OBDZero logs only some frames of a reply, but each
 * frame's sequence number still gives its position in the reply. */
static const struct message *decode_fragment(struct car *car, const struct reply_stream *stream,
                                             const struct frame *frame)
{
    const struct request *owner = fragment_owner(car->table, frame->id);
    const size_t sequence = frame->data[0] & 15U;
    if (!owner || !sequence || (stream->mixed && stream->answering != owner))
        return NULL;
    uint8_t bytes[ISOTP_FIRST_BYTES + 15 * ISOTP_NEXT_BYTES] = {0};
    const size_t first = ISOTP_FIRST_BYTES + (sequence - 1) * ISOTP_NEXT_BYTES;
    memcpy(bytes + first, frame->data + 1, frame->length - 1U);
    return decode_reply(
        car, owner,
        &(struct packet){.bytes = bytes, .first = first, .end = first + frame->length - 1U});
}

static const struct message *decode_whole_reply(struct car *car, struct reply_stream *stream,
                                                uint16_t id)
{
    const struct isotp *reply = &stream->isotp;
    const struct request *request = table_answered(car->table, id, reply->data, reply->size);
    stream->answering = NULL;
    if (request)
        return decode_reply(car, request,
                            &(struct packet){.bytes = reply->data, .end = reply->size});
    if (reply->size >= 3 && reply->data[0] == SERVICE_REFUSED && reply->data[2] != REFUSAL_PENDING)
        note_reply_error(car, REPLY_REFUSED,
                         "negative reply from %03X to service %02X: %s (code %02X)", id,
                         reply->data[1], refusal_name(reply->data[2]), reply->data[2]);
    return NULL;
}

const struct message *car_reply_frame(struct car *car, const struct frame *frame)
{
    struct reply_stream *stream = &car->reply_streams[car->table->reply_index_of_id[frame->id] - 1];
    const struct isotp *isotp = &stream->isotp;
    car_catch_up(car);
    if (frame->time.us - isotp->last_us > 5 * SECOND)
        stream->answering = NULL;
    switch (isotp_receive(&stream->isotp, frame)) {
    case ISOTP_STARTED:
        stream->answering = table_answered(car->table, frame->id, isotp->data, isotp->size);
        stream->mixed |= !stream->answering || !stream->answering->fragments;
        return NULL;
    case ISOTP_CONTINUED:
    case ISOTP_STRAY:
        return decode_fragment(car, stream, frame);
    case ISOTP_COMPLETE:
        return decode_whole_reply(car, stream, frame->id);
    default:
        return NULL;
    }
}
