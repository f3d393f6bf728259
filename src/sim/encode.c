/* Encodes the simulated car's state as the bytes of its broadcasts, of its modules' own frames,
 * and of the replies of its battery unit and of an Orion BMS. The formulas are the inverses of
 * those in pidtables/, but are written out here so that they can catch a mistake in the tables. */
#include <string.h>

#include "mievlog/base/number.h"
#include "mievlog/sim/vehicle.h"

static uint8_t byte_of(double value)
{
    return (uint8_t)clamp(value + 0.5, 0, 254);
}

static void put_word(uint8_t *at, double value)
{
    const unsigned word = (unsigned)clamp(value + 0.5, 0, UINT16_MAX);
    at[0] = (uint8_t)(word >> 8);
    at[1] = (uint8_t)word;
}

static double distance_unit_km(const struct vehicle *vehicle)
{
    return vehicle->config->has[CAR_MILES] ? KM_PER_MILE : 1;
}

static double cell_reading(const struct vehicle *vehicle, size_t index)
{
    return sim_cell_reading(&vehicle->pack, index, (int64_t)vehicle->steps * STEP_US);
}

/* The battery unit works from the boards' readings, not from the true voltages. Only an impossible
 * reading, of 5 V or more, is replaced by the true voltage. */
struct cell_extremes {
    double sum, highest, lowest;
    size_t highest_at, lowest_at;
};

static struct cell_extremes find_cell_extremes(const struct vehicle *vehicle)
{
    struct cell_extremes extremes = {.lowest = HUGE_VAL};
    for (size_t i = 0; i < vehicle->pack.cell_count; i++) {
        const double reading = cell_reading(vehicle, i);
        const double volts = reading < 5 ? reading : sim_cell_volts(&vehicle->pack, i);
        extremes.sum += volts;
        if (volts > extremes.highest) {
            extremes.highest = volts;
            extremes.highest_at = i;
        }
        if (volts < extremes.lowest) {
            extremes.lowest = volts;
            extremes.lowest_at = i;
        }
    }
    return extremes;
}

static void encode_current(const struct vehicle *vehicle, uint64_t round, uint8_t *data)
{
    const struct cell_extremes cells = find_cell_extremes(vehicle);
    const double amps = vehicle->pack.amps + vehicle->config->zero_amps;
    data[0] = byte_of(cells.highest * 100 - 210);
    data[1] = byte_of(cells.lowest * 100 - 210);
    /* The last digit varies by 1 either way, as a real sensor's does. */
    put_word(data + 2, 32700 - amps * 100 + (double)(round / 2 % 3) - 1);
    put_word(data + 4, cells.sum * 10);
    data[7] = 0x16;
}

static void encode_charge_state(const struct vehicle *vehicle, uint8_t *data)
{
    data[0] = data[1] = byte_of(fmax(sim_pack_soc(&vehicle->pack), 0) * 2 + 10);
    data[4] = byte_of(vehicle->pack.celsius + 0.9 + 50);
    data[5] = byte_of(vehicle->pack.celsius - 0.9 + 50);
    data[6] = byte_of(vehicle->pack.rated_ah * 2);
}

/* An 80-cell car sends plausible values for the modules that it lacks. */
static double module_cell_volts(const struct vehicle *vehicle, unsigned module, unsigned letter)
{
    const bool is_80_cells = vehicle->config->has[CAR_80_CELLS];
    if (is_80_cells && module % 6 == 0)
        return sim_cell_volts(&vehicle->pack, letter);
    return cell_reading(vehicle,
                        (module - 1) * 8 - (module > 6 ? (is_80_cells ? 8U : 4U) : 0) + letter);
}

static void encode_cells(const struct vehicle *vehicle, unsigned pair, unsigned module,
                         uint8_t *data)
{
    static const uint8_t sensors[4][3] = {{0, 1, 2}, {3, 4, 0}, {5, 6, 0}, {0, 0, 0}};
    const bool half = module % 6 == 0;
    data[0] = (uint8_t)module;
    if (half && pair >= 2)
        return;
    for (unsigned i = 0; i < 3; i++)
        if (sensors[pair][i] && !(half && sensors[pair][i] == 4))
            data[1 + i] =
                byte_of(sim_sensor_celsius(&vehicle->pack, module, sensors[pair][i]) + 50);
    put_word(data + 4, (module_cell_volts(vehicle, module, 2 * pair) - 2.1) * 200);
    put_word(data + 6, (module_cell_volts(vehicle, module, 2 * pair + 1) - 2.1) * 200);
}

static uint8_t balancing_bits(const struct vehicle *vehicle, unsigned module)
{
    unsigned bits = 0;
    for (unsigned letter = 0; letter < 8; letter++)
        if (known(sim_defect(vehicle->config, DEFECT_BALANCING, module, letter)))
            bits |= 1U << letter;
    return (uint8_t)bits;
}

/* An Outlander's module sends its balancing bits and three temperatures in 0.001 °C, then its cells
 * in mV, and then a frame of FF. */
static void encode_outlander(const struct vehicle *vehicle, unsigned part, unsigned module,
                             uint8_t *data)
{
    if (part == 0)
        data[0] = balancing_bits(vehicle, module);
    for (unsigned i = 1; part == 0 && i < 4; i++)
        put_word(data + 2 * (size_t)i, 1000 * sim_sensor_celsius(&vehicle->pack, module, i));
    for (unsigned i = 0; (part == 1 || part == 2) && i < 4; i++)
        put_word(data + 2 * (size_t)i,
                 1000 * module_cell_volts(vehicle, module, part == 2 && module % 6 ? i + 4 : i));
    if (part == 3)
        memset(data, 0xFF, FRAME_BYTES);
}

void module_encode(const struct vehicle *vehicle, struct frame *frame)
{
    const unsigned module = frame->id / 16U % 16;
    const unsigned part = frame->id % 16U - 1;
    uint8_t *data = memset(frame->data, 0, FRAME_BYTES);
    if (vehicle->config->has[BENCH_OUTLANDER]) {
        encode_outlander(vehicle, part, module, data);
        return;
    }
    encode_cells(vehicle, part, module, data);
    if (part == 0)
        data[1] = balancing_bits(vehicle, module);
    if (module % 6 == 0 && part >= 2)
        memset(data + 1, 0xFF, FRAME_BYTES - 1);
}

static void encode_vin(const struct vehicle *vehicle, unsigned part, uint8_t *data)
{
    char vin[22] = "";
    text_format(vin, sizeof vin, "JMBLDHA3W%cU%06.0f",
                vehicle->config->has[CAR_80_CELLS] ? 'E' : 'B', vehicle->config->serial_number);
    data[0] = (uint8_t)part;
    memcpy(data + 1, vin + 7 * (size_t)part, 7);
}

static void encode_panel(const struct vehicle *vehicle, bool key_on, uint8_t *data)
{
    const unsigned odometer =
        (unsigned)((vehicle->config->odometer_km + vehicle->truth.km) / distance_unit_km(vehicle));
    data[0] = key_on ? 0xFE : 0xFF;
    data[1] = key_on ? byte_of(vehicle->speed_ms * 3.6 / 0.95 / distance_unit_km(vehicle)) : 0xFF;
    data[2] = (uint8_t)(odometer >> 16);
    data[3] = (uint8_t)(odometer >> 8);
    data[4] = (uint8_t)odometer;
}

static void encode_range(const struct vehicle *vehicle, uint8_t *data)
{
    const double usable_wh = (sim_pack_soc(&vehicle->pack) - 10) / 100 * vehicle->pack.rated_ah *
                             3.85 * (double)vehicle->pack.cell_count;
    const double wh_per_km = (vehicle->act->action == ACT_MOTORWAY ? 190 : 115) +
                             (vehicle->config->has[CAR_HEATER] ? 90 : 0);
    put_word(data,
             10000 + (vehicle_drives(vehicle) ? vehicle->pack.amps * vehicle->pack.volts / 10 : 0));
    data[3] = vehicle_drives(vehicle) || vehicle->act->action == ACT_PARK ? 0x20 : 0;
    data[7] = byte_of(usable_wh / wh_per_km / distance_unit_km(vehicle));
}

static void encode_charger(const struct vehicle *vehicle, uint8_t *data)
{
    data[0] = byte_of((vehicle->pack.volts - 1) / 2);
    data[1] = 230;
    data[2] = byte_of(-vehicle->pack.amps * 10);
    data[3] = data[4] = 50 + 38;
    data[6] = byte_of(-vehicle->pack.amps * vehicle->pack.volts / CHARGER_EFFICIENCY / 230 * 10);
}

static bool encode_motion(const struct vehicle *vehicle, uint16_t id, uint8_t *data)
{
    const double kmh = vehicle->speed_ms * 3.6;
    const bool braking = vehicle->acceleration < -0.6;
    const double motor_a = vehicle_drives(vehicle) ? vehicle->pack.amps : 0;
    switch (id) {
    case 0x149:
        data[4] = 32934 & 0xFF;
        data[5] = 32934 >> 8;
        return true;
    case 0x200:
    case 0x208:
        put_word(data + 2, id == 0x200 ? 49152 + kmh * 19 : 0x6000 + (braking ? 20 : 0));
        put_word(data + 4, 49152 + kmh * 19);
        put_word(data + 6, 49152 + kmh * 19);
        return true;
    case 0x210:
        data[2] = byte_of(motor_a * 1.5);
        return true;
    case 0x215:
        put_word(data, kmh * 128);
        return true;
    case 0x231:
        data[4] = braking ? 2 : 0;
        return true;
    case 0x236:
        put_word(data, 4096 + 40 * sin(vehicle->truth.km * 9));
        return true;
    case 0x285:
        put_word(data, 2000 + vehicle->acceleration * 400);
        data[6] = vehicle_drives(vehicle) ? 14 : 12;
        data[7] = 16;
        return true;
    case 0x288:
        put_word(data, 2000 + (kmh > 0 ? (1270 * vehicle->acceleration + 170) * 0.4 : 0));
        return true;
    case 0x298:
        memset(data, byte_of(50 + 20 + fmin(vehicle->truth.km, 30)), 4);
        put_word(data + 6, 10000 + kmh * 66);
        return true;
    case 0x418:
        data[0] = vehicle_drives(vehicle) ? 'D' : 'P';
        return true;
    case 0x696:
        put_word(data + 2, 500 + fmax(motor_a, 0) * 20);
        put_word(data + 6, 10000 + fmin(motor_a, 0) * 5);
        return true;
    default:
        return false;
    }
}

static void encode_other(const struct vehicle *vehicle, uint16_t id, bool key_on, uint8_t *data)
{
    const bool heating = key_on && vehicle->config->has[CAR_HEATER];
    if (id == 0x286) {
        data[1] = vehicle->act->action == ACT_MAINS ? 0x20 : 0;
        data[3] = 50 + 15;
    } else if (id == 0x384) {
        data[3] = 30;
        data[4] = heating ? byte_of(HEATER_W / vehicle->pack.volts * 10) : 0;
    } else if (id == 0x3A4) {
        data[0] = heating ? 13 : 7;
        data[1] = heating ? 0x24 : 0x20;
    } else if (id == 0x697 && vehicle->act->action == ACT_CHADEMO) {
        data[0] = 1;
        data[1] = byte_of(sim_pack_soc(&vehicle->pack));
        data[2] = byte_of(-vehicle->pack.amps);
    }
}

void vehicle_encode(const struct vehicle *vehicle, uint64_t round, struct frame *frame)
{
    const bool key_on = vehicle->act->action == ACT_PARK || vehicle->act->action == ACT_AWAKE ||
                        vehicle_drives(vehicle);
    const uint16_t id = frame->id;
    uint8_t *data = memset(frame->data, 0, FRAME_BYTES);
    if (id == 0x373)
        encode_current(vehicle, round, data);
    else if (id == 0x374)
        encode_charge_state(vehicle, data);
    else if (id >= 0x6E1 && id <= 0x6E4)
        encode_cells(vehicle, id - 0x6E1U, (unsigned)(round % 12) + 1, data);
    else if (id == 0x29A || id == 0x6FA)
        encode_vin(vehicle, (unsigned)(round % 3), data);
    else if (id == 0x412)
        encode_panel(vehicle, key_on, data);
    else if (id == 0x346)
        encode_range(vehicle, data);
    else if (id == 0x389)
        encode_charger(vehicle, data);
    else if (!encode_motion(vehicle, id, data))
        encode_other(vehicle, id, key_on, data);
}

/* There are two layouts. The one in steps of 5 mV has 88 places, even for 80 cells. The one in
 * steps of 1 mV has 12 places for each module. */
static size_t reply_with_cells(const struct vehicle *vehicle, uint8_t *reply)
{
    const bool packed = vehicle->config->has[CAR_PACKED_CELLS];
    for (size_t place = 0; packed && place < SIM_CELLS; place++)
        put_word(reply + 2 + 2 * place, 0xFFFE);
    for (size_t i = 0; i < vehicle->pack.cell_count; i++) {
        const struct sim_cell *cell = &vehicle->pack.cells[i];
        const size_t module = cell->module - (size_t)1;
        const size_t place =
            cell->letter + (packed ? 8 * module - (module > 5 ? 4 : 0) : 12 * module);
        const double volts = cell_reading(vehicle, i);
        put_word(reply + 2 + 2 * place, packed ? (volts - 2.1) * 200 : volts * 1000);
    }
    return packed ? 178 : 290;
}

static size_t reply_with_sensors(const struct vehicle *vehicle, uint8_t *reply)
{
    const bool *has = vehicle->config->has;
    size_t size = 2;
    for (unsigned module = 1; module <= 12; module++) {
        for (unsigned sensor = 1; sensor <= (module % 6 || !has[CAR_PACKED_CELLS] ? 6U : 3U);
             sensor++) {
            const bool absent = module % 6 == 0 && (has[CAR_80_CELLS] || sensor > 3);
            reply[size++] =
                absent ? 0xFE : byte_of(sim_sensor_celsius(&vehicle->pack, module, sensor) + 50);
        }
    }
    return size;
}

static size_t reply_with_status(const struct vehicle *vehicle, uint8_t *reply)
{
    const struct cell_extremes cells = find_cell_extremes(vehicle);
    reply[2] = reply[3] = byte_of(sim_pack_soc(&vehicle->pack) * 2 + 10);
    put_word(reply + 4, (cells.highest - 2.1) * 200);
    reply[6] = (uint8_t)cells.highest_at;
    put_word(reply + 7, (cells.lowest - 2.1) * 200);
    reply[9] = (uint8_t)cells.lowest_at;
    put_word(reply + 10, vehicle->pack.volts * 10);
    reply[26] = (uint8_t)(vehicle->config->has[CAR_80_CELLS] << 4 | vehicle->config->has[CAR_LEAK]);
    put_word(reply + 29, vehicle->pack.rated_ah * 10);
    put_word(reply + 31, vehicle->pack.rated_ah * sim_pack_soc(&vehicle->pack) / 10);
    reply[33] = 40;
    reply[34] = 254;
    reply[39] = reply[40] =
        byte_of(10 * (vehicle->config->has[CAR_DEAD_DC_DC] ? vehicle->config->supply_v : 14.3));
    return 46;
}

size_t bmu_reply(const struct vehicle *vehicle, const uint8_t *request, size_t size, uint8_t *reply)
{
    if (size != 2 || request[0] != 0x21 || request[1] < 1 || request[1] > 3)
        return 0;
    reply[0] = 0x61;
    reply[1] = request[1];
    return request[1] == 1   ? reply_with_status(vehicle, reply)
           : request[1] == 2 ? reply_with_cells(vehicle, reply)
                             : reply_with_sensors(vehicle, reply);
}

/* Cell n has 3.7 V + n * 0.5 mV under load, 10 mV more without load, and a resistance of 0.5 + n *
 * 0.01 mOhm. Every seventh cell is being balanced. */
static size_t orion_cells(const struct sim_config *config, unsigned pid, uint8_t *data)
{
    for (unsigned i = 0; i < 12; i++) {
        const unsigned number = (pid & 0xFF) * 12 + i + 1;
        const unsigned resistance = 50 + number + (number % 7 ? 0 : 0x8000);
        if (number <= config->orion_cells)
            put_word(data + 2 * (size_t)i, pid >> 8 == 0xF2
                                               ? resistance
                                               : 37000 + 5 * number + (pid >> 8 == 0xF3 ? 100 : 0));
    }
    return 24;
}

size_t orion_reply(const struct sim_config *config, const uint8_t *request, size_t size,
                   uint8_t *reply)
{
    static const struct {
        uint16_t pid, size, value;
    } values[] = {
        {0xF004, 2, 0x0043}, {0xF006, 1, 180},    {0xF007, 1, 0},     {0xF00A, 2, 100},
        {0xF00B, 2, 250},    {0xF00C, 2, 0xFF83}, {0xF00D, 2, 3575},  {0xF00E, 2, 3585},
        {0xF00F, 1, 141},    {0xF010, 2, 635},    {0xF011, 2, 95},    {0xF012, 1, 59},
        {0xF013, 1, 97},     {0xF014, 2, 35750},  {0xF015, 2, 32642}, {0xF018, 2, 312},
        {0xF01E, 1, 120},    {0xF01F, 1, 0},      {0xF020, 1, 0},     {0xF028, 1, 4},
        {0xF029, 1, 0xFD},   {0xF02A, 1, 1},      {0xF02B, 1, 0},     {0xF02C, 1, 0},
        {0xF02D, 1, 18},     {0xF032, 2, 37005},  {0xF033, 2, 37480}, {0xF034, 2, 37242},
        {0xF035, 2, 37105},  {0xF036, 2, 37580},  {0xF037, 2, 37342}, {0xF038, 2, 51},
        {0xF039, 2, 146},    {0xF03A, 2, 98},     {0xF046, 2, 138},   {0xF049, 2, 0},
    };
    if (size != 3 || request[0] != 0x22)
        return 0;
    const unsigned pid = (unsigned)request[1] << 8 | request[2];
    reply[0] = 0x62;
    memcpy(reply + 1, request + 1, 2);
    if (request[1] >= 0xF1 && request[1] <= 0xF3 && request[2] < 15)
        return 3 + orion_cells(config, pid, reply + 3);
    for (size_t i = 0; i < COUNT_OF(values); i++) {
        const unsigned value = pid == 0xF007 ? (unsigned)config->orion_cells : values[i].value;
        if (values[i].pid != pid)
            continue;
        reply[3] = (uint8_t)(value >> 8);
        reply[2 + values[i].size] = (uint8_t)value;
        return 3U + values[i].size;
    }
    return 0;
}
