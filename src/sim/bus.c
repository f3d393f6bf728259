/* The simulated CAN bus. It sends the car's ids at their true periods, the modules' own ids, or the
 * frames of a capture, and answers requests with ISO-TP replies. Everything that is sent to it is
 * counted in the audit. */
#include "mievlog/sim/bus.h"

#include <string.h>

#include "mievlog/base/isotp.h"
#include "mievlog/base/number.h"

/* FRAME_US is how long an 8-byte frame with its stuff bits takes at 500 kbit/s. The others are the
 * spacing of captured frames that have no times, the delay before a reply, and the least gap
 * between a reply's frames. */
enum { FRAME_US = 240, UNTIMED_FRAME_US = 615, ANSWER_US = 8000, CONSECUTIVE_US = 2000 };
/* A module's period in steps, which is a guess, and the period of a frame that is repeated. */
enum { MODULE_STEPS = 5, REPEAT_US = 300 };
/* The steps in which every id sends all its pages. The cells' twelve take longest. */
enum { ROUND_STEPS = 12 * 4 };

/* clang-format off */
/* Each id, its period in steps of 10 ms, and its length. */
static const struct broadcast {
    uint16_t id;
    uint8_t steps, length;
} broadcasts[] = {
    {0x236, 1, 8}, {0x285, 1, 8}, {0x288, 1, 8}, {0x373, 1, 8},
    {0x119, 2, 8}, {0x149, 2, 8}, {0x156, 2, 8}, {0x200, 2, 8}, {0x208, 2, 8}, {0x210, 2, 7},
    {0x212, 2, 8}, {0x215, 2, 8}, {0x231, 2, 8}, {0x300, 2, 8}, {0x308, 2, 8}, {0x325, 2, 2},
    {0x346, 2, 8}, {0x418, 2, 7},
    {0x424, 4, 8}, {0x6E1, 4, 8}, {0x6E2, 4, 8}, {0x6E3, 4, 8}, {0x6E4, 4, 8},
    {0x564, 5, 8}, {0x565, 5, 8}, {0x5A1, 5, 8}, {0x6D0, 5, 8}, {0x6D1, 5, 8}, {0x6D2, 5, 8},
    {0x6D3, 5, 8}, {0x6D4, 5, 8}, {0x6D5, 5, 8}, {0x6D6, 5, 8}, {0x6DA, 5, 8},
    {0x101, 10, 1}, {0x286, 10, 8}, {0x298, 10, 8}, {0x29A, 10, 8}, {0x2F2, 10, 3}, {0x374, 10, 8},
    {0x375, 10, 8}, {0x384, 10, 8}, {0x385, 10, 8}, {0x389, 10, 8}, {0x3A4, 10, 8}, {0x408, 10, 8},
    {0x412, 10, 8}, {0x695, 10, 8}, {0x696, 10, 8}, {0x697, 10, 8}, {0x6FA, 10, 8}, {0x75A, 10, 8},
    {0x75B, 10, 8},
};
/* clang-format on */

void sim_bus_init(struct sim_bus *bus, const struct sim_config *config,
                  const struct frame_source *capture, int64_t start_us)
{
    *bus = (struct sim_bus){.config = config,
                            .start_us = start_us,
                            .step_us = start_us,
                            .awake_us = NEVER,
                            .reply.due_us = NEVER};
    if (capture)
        bus->capture = *capture;
    vehicle_init(&bus->vehicle, config);
}

void sim_bus_listen(struct sim_bus *bus, int64_t now_us)
{
    if (bus->capture.next && !bus->capture_started) {
        bus->capture_started = true;
        bus->free_us = now_us;
        bus->capture_shift_us = NEVER;
    }
}

static bool is_sent(const struct sim_bus *bus, uint16_t id)
{
    const enum action action = bus->vehicle.act->action;
    if (action == ACT_OFF)
        return id == 0x325 || id == 0x408 || id == 0x412 || id == 0x424;
    if (id >= 0x6E1 && id <= 0x6E4)
        return !bus->config->has[CAR_NO_CELLS];
    return id != 0x389 || action == ACT_MAINS;
}

static bool is_silent(const struct sim_bus *bus)
{
    const int64_t elapsed_us = bus->step_us - bus->start_us;
    for (size_t i = 0; i < bus->config->fault_count; i++) {
        const struct fault *fault = &bus->config->faults[i];
        if (fault->kind == FAULT_KEY_CYCLE && elapsed_us >= fault->at_us &&
            elapsed_us < fault->at_us + KEY_CYCLE_US)
            return true;
    }
    return bus->vehicle.act->action == ACT_SILENT || bus->ended;
}

static void queue_broadcasts(struct sim_bus *bus, uint64_t step)
{
    for (size_t i = 0; i < COUNT_OF(broadcasts); i++) {
        const struct broadcast *broadcast = &broadcasts[i];
        if ((step + i) % broadcast->steps || !is_sent(bus, broadcast->id))
            continue;
        struct frame *frame = &bus->queue[bus->queue_size++];
        *frame = (struct frame){.id = broadcast->id, .length = broadcast->length};
        vehicle_encode(&bus->vehicle, step / broadcast->steps, frame);
        if (frame->id >> 4 == 0x6E &&
            known(sim_defect(bus->config, DEFECT_SILENT, frame->data[0], 0)))
            bus->queue_size--;
    }
}

static bool is_on_bench(const struct sim_config *config, unsigned module)
{
    return (!config->bench_modules || config->bench_modules >> module & 1) &&
           !(config->has[CAR_80_CELLS] && module % 6 == 0) &&
           !known(sim_defect(config, DEFECT_SILENT, module, 0));
}

static void queue_module_frame(struct sim_bus *bus, unsigned module, unsigned part)
{
    struct frame *frame = &bus->queue[bus->queue_size++];
    *frame = (struct frame){.id = (uint16_t)(0x601 + 16 * module + part), .length = FRAME_BYTES};
    module_encode(&bus->vehicle, frame);
}

/* Each module sends its four frames together. A frame that no node acknowledges is sent again at
 * once, so it fills the bus. */
static void queue_modules(struct sim_bus *bus, uint64_t step)
{
    const bool repeats = bus->config->has[BENCH_NO_ACK];
    for (unsigned module = 1; module <= 12; module++) {
        if (!is_on_bench(bus->config, module))
            continue;
        while (repeats && bus->queue_size < STEP_US / REPEAT_US)
            queue_module_frame(bus, module, 0);
        for (unsigned part = 0; !repeats && (step + module) % MODULE_STEPS == 0 && part < 4; part++)
            queue_module_frame(bus, module, part);
    }
}

static void queue_next_step(struct sim_bus *bus)
{
    const uint64_t step = bus->vehicle.steps;
    vehicle_step(&bus->vehicle);
    bus->ended = bus->vehicle.act->action == ACT_END;
    const bool silent = is_silent(bus);
    if (!silent && bus->vehicle.act->action == ACT_BENCH)
        queue_modules(bus, step);
    else if (!silent)
        queue_broadcasts(bus, step);
    for (size_t i = 0; i < bus->queue_size; i++)
        bus->queue[i].time.us = bus->step_us + (int64_t)(i * STEP_US / bus->queue_size);
    bus->step_us += STEP_US;
}

/* A change of action or a fault may stop an id, whose last frame must then not be passed over. */
void sim_bus_skip(struct sim_bus *bus, int64_t until_us)
{
    const int64_t steps = (until_us - bus->step_us) / STEP_US - ROUND_STEPS;
    if (steps <= 0 || bus->capture.next || bus->config->fault_count || bus->reply.due_us != NEVER)
        return;
    struct vehicle skipped = bus->vehicle;
    for (int64_t i = 0; i < steps; i++)
        vehicle_step(&skipped);
    struct vehicle ahead = skipped;
    for (int i = 0; i < ROUND_STEPS; i++)
        vehicle_step(&ahead);
    if (ahead.act != bus->vehicle.act)
        return;
    bus->vehicle = skipped;
    bus->step_us += steps * STEP_US;
}

/* Queues the capture's next frame. Frames are spaced out, because a log's timestamps come in bursts
 * that no bus could carry. */
static void queue_captured(struct sim_bus *bus)
{
    struct frame *frame = &bus->queue[0];
    bus->ended = bus->ended || !bus->capture.next(bus->capture.context, frame);
    if (bus->ended)
        return;
    const bool timed = frame->time.kind != STAMP_NONE;
    if (bus->capture_shift_us == NEVER ||
        frame->time.us + bus->capture_shift_us < bus->free_us - SECOND)
        bus->capture_shift_us = bus->free_us - frame->time.us;
    const int64_t due_us = timed ? frame->time.us + bus->capture_shift_us : 0;
    frame->time = (struct stamp){.us = due_us > bus->free_us ? due_us : bus->free_us};
    bus->free_us = frame->time.us + (timed ? FRAME_US : UNTIMED_FRAME_US);
    bus->queue_size = 1;
    /* The simulated pack takes its capacity and charge from the capture, so that the battery unit's
     * replies agree with the broadcasts. */
    if (frame->id == 0x374 && frame->length == FRAME_BYTES && frame->data[6]) {
        struct sim_pack *pack = &bus->vehicle.pack;
        pack->rated_ah = frame->data[6] / 2.0;
        pack->used_ah = pack->rated_ah * (pack->full_soc - (frame->data[0] - 10) / 2.0) / 100;
    }
}

static void send_pending(struct sim_bus *bus, struct frame *frame)
{
    *frame =
        isotp_single(bus->reply.id, (const uint8_t[]){0x7F, bus->reply.deferred_service, 0x78}, 3);
    frame->time.us = bus->reply.due_us;
    bus->reply.deferred_service = 0;
    bus->reply.due_us = bus->reply.stalls ? NEVER : bus->reply.due_us + us_of(bus->config->wait_s);
}

static void next_reply_frame(struct sim_bus *bus, struct frame *frame)
{
    const size_t size = bus->reply.size;
    const bool first = bus->reply.sent == 0;
    const size_t header = first && size > 7 ? 2 : 1;
    const size_t left = size - bus->reply.sent;
    const size_t count = left < FRAME_BYTES - header ? left : FRAME_BYTES - header;
    *frame =
        (struct frame){.time.us = bus->reply.due_us, .id = bus->reply.id, .length = FRAME_BYTES};
    /* The ISO-TP header of a consecutive frame, a first frame or a single frame. */
    frame->data[0] = (uint8_t)(!first        ? 0x20 | (++bus->reply.sequence & 15U)
                               : header == 2 ? 0x10 | size >> 8
                                             : size);
    frame->data[1] = (uint8_t)size;
    memcpy(frame->data + header, bus->reply.data + bus->reply.sent, count);
    bus->reply.sent += count;
    bus->reply.due_us = first || bus->reply.sent == size || bus->reply.cut
                            ? NEVER
                            : bus->reply.due_us + bus->reply.gap_us;
}

bool sim_bus_next(struct sim_bus *bus, int64_t until_us, struct frame *frame)
{
    while (bus->queue_at == bus->queue_size) {
        bus->queue_at = bus->queue_size = 0;
        if (bus->capture_started)
            queue_captured(bus);
        if (bus->capture.next || bus->step_us > until_us)
            break;
        queue_next_step(bus);
    }
    const int64_t broadcast_us =
        bus->queue_at < bus->queue_size ? bus->queue[bus->queue_at].time.us : INT64_MAX;
    if (bus->reply.due_us != NEVER && bus->reply.due_us <= until_us &&
        bus->reply.due_us <= broadcast_us) {
        if (bus->reply.deferred_service)
            send_pending(bus, frame);
        else
            next_reply_frame(bus, frame);
        return true;
    }
    if (broadcast_us > until_us)
        return false;
    *frame = bus->queue[bus->queue_at++];
    if (frame->id == 0x373)
        bus->awake_us = frame->time.us;
    return true;
}

static const struct sim_unit *unit_asked(const struct sim_config *config, uint16_t id)
{
    static const struct sim_unit none = {0};
    for (size_t i = 0; i < SIM_UNITS; i++)
        if (config->units[i].id == id)
            return &config->units[i];
    return &none;
}

static size_t compose_reply(struct sim_bus *bus, const struct sim_unit *unit,
                            const struct frame *request)
{
    const size_t size = request->data[0];
    const uint8_t *bytes = request->data + 1;
    uint8_t *data = memset(bus->reply.data, 0, sizeof bus->reply.data);
    if (size >= FRAME_BYTES)
        return 0;
    if (request->id == bus->config->orion_id)
        return orion_reply(bus->config, bytes, size, data);
    size_t reply_size = request->id == BMU_ID ? bmu_reply(&bus->vehicle, bytes, size, data) : 0;
    if (!reply_size && unit->id) {
        reply_size = unit_reply(bus->config, unit, bytes, size, data);
        bus->audit.check_requests++;
    }
    return reply_size;
}

static void audit_other(struct audit *audit, const struct frame *frame)
{
    audit->other_frames++;
    audit->last_other = *frame;
}

static void answer(struct sim_bus *bus, const struct frame *request)
{
    const bool *has = bus->config->has;
    const struct sim_unit *unit = unit_asked(bus->config, request->id);
    const size_t size = request->data[0];
    const uint8_t service = request->data[1];
    const size_t reply_size = compose_reply(bus, unit, request);
    const bool refuses = has[CAR_REFUSES] || unit->has[UNIT_REFUSES];
    if (reply_size)
        bus->audit.requests++;
    else
        audit_other(&bus->audit, request);
    bus->audit.last_request_s = seconds_of(request->time.us - bus->start_us);
    bus->reply.due_us = NEVER;
    if (!reply_size || has[CAR_NO_REPLY] || unit->has[UNIT_SILENT] ||
        (unit->id && request->time.us - bus->awake_us > SECOND))
        return;
    if (refuses)
        memcpy(bus->reply.data, (const uint8_t[]){0x7F, service, has[CAR_REFUSES] ? 0x31 : 0x80},
               3);
    bus->reply.size = refuses ? 3 : has[CAR_SHORT_REPLY] ? (size + reply_size) / 2 : reply_size;
    bus->reply.stalls = unit->has[UNIT_STALLS];
    bus->reply.cut = unit->has[UNIT_CUTS];
    bus->reply.deferred_service =
        (unit->has[UNIT_WAITS] || unit->has[UNIT_STALLS]) && service < 0x1A ? service : 0;
    bus->reply.sent = bus->reply.sequence = 0;
    bus->reply.asked_on = request->id;
    bus->reply.id = (uint16_t)(request->id + (unit->id ? 1 : 8));
    bus->reply.due_us = request->time.us + ANSWER_US;
}

void sim_bus_send(struct sim_bus *bus, const struct frame *frame)
{
    if (frame->id != bus->config->orion_id && frame->time.us - bus->awake_us > 3 * SECOND)
        bus->audit.frames_while_asleep++;
    if (frame->data[0] != 0x30) {
        answer(bus, frame);
    } else if (frame->id == bus->reply.asked_on && bus->reply.sent &&
               bus->reply.sent < bus->reply.size) {
        bus->audit.flow_controls++;
        const int64_t asked_us = frame->data[2] * MILLISECOND;
        bus->reply.gap_us = asked_us > CONSECUTIVE_US ? asked_us : CONSECUTIVE_US;
        bus->reply.due_us = frame->time.us + CONSECUTIVE_US;
    } else {
        audit_other(&bus->audit, frame);
    }
}
