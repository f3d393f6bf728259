/* Finds the pack's cells and sensors among the signals, and works out whether the car has 80 or 88
 * cells. An 80-cell car sends plausible values for the two modules that it lacks, so the count has
 * to come from the voltages: the pack's voltage divided by 84 is above a typical cell's if there
 * are 88 cells, and below it if there are 80. */
#include "mievlog/car/pack.h"

#include <string.h>

/* The votes stop at MOST_VOTES either way, so that a wrong start is soon outvoted. */
enum { SMALL_PACK = 80, LARGE_PACK = 88, DIVIDING_COUNT = 84, MOST_VOTES = 20 };

static bool in_half_module(size_t module)
{
    return module % 6 == 5;
}

static void set_half_modules_present(const struct pack *pack, struct car *car, bool present)
{
    for (size_t slot = 0; slot < CELL_SLOTS; slot++)
        if (in_half_module(slot / MODULE_CELLS) && pack->cell_signals[slot] != NOT_FOUND)
            car->absent[pack->cell_signals[slot]] = !present;
    for (size_t slot = 0; slot < SENSOR_SLOTS; slot++)
        if (in_half_module(slot / MODULE_SENSORS) && pack->sensor_signals[slot] != NOT_FOUND)
            car->absent[pack->sensor_signals[slot]] = !present;
}

void cell_name(size_t slot, char name[CELL_NAME_SIZE])
{
    char *end = put_unsigned(name, module_number(slot));
    end[0] = (char)('A' + slot % MODULE_CELLS);
    end[1] = '\0';
}

int cell_signal(const struct table *table, const char *family, size_t slot)
{
    char name[NAME_SIZE];
    cell_name(slot, stpcpy(name, family));
    return table_signal(table, name);
}

int sensor_signal(const struct table *table, size_t slot)
{
    char name[NAME_SIZE];
    char *end = put_unsigned(stpcpy(name, "Sensor"), slot / MODULE_SENSORS + 1);
    *put_unsigned(stpcpy(end, "_"), slot % MODULE_SENSORS + 1) = '\0';
    return table_signal(table, name);
}

void pack_init(struct pack *pack, struct car *car)
{
    const struct table *table = car->table;
    *pack = (struct pack){
        .volts = table_signal(table, "BatteryV"),
        .highest = table_signal(table, "BatteryVmax"),
        .lowest = table_signal(table, "BatteryVmin"),
        .warmest = table_signal(table, "BatteryTmax"),
        .coldest = table_signal(table, "BatteryTmin"),
    };
    for (size_t slot = 0; slot < CELL_SLOTS; slot++)
        pack->cell_signals[slot] = cell_signal(table, "Cell", slot);
    for (size_t slot = 0; slot < SENSOR_SLOTS; slot++)
        pack->sensor_signals[slot] = sensor_signal(table, slot);
    /* The modules' own bus has no pack voltage, and nothing is sent there for a missing module. */
    set_half_modules_present(pack, car, pack->volts == NOT_FOUND);
}

static double typical_cell_volts(const struct pack *pack, const struct car *car)
{
    double volts[CELL_SLOTS];
    for (size_t slot = 0; slot < CELL_SLOTS; slot++)
        volts[slot] = pack_cell_volts(pack, car, slot);
    return median(volts, CELL_SLOTS);
}

void pack_count_cells(struct pack *pack, struct car *car)
{
    const double dividing_v = car_read(car, pack->volts) / DIVIDING_COUNT;
    const double highest_v = car_read(car, pack->highest);
    const double lowest_v = car_read(car, pack->lowest);
    if (!known(dividing_v + highest_v + lowest_v))
        return;
    /* If the dividing voltage lies between the lowest and the highest cell, the median cell
     * decides. The midpoint of those two would not do: one failing cell moves it far, and so does a
     * CAN bridge that raises the highest cell in a converted car. Without cell readings, the pack
     * is taken for 80 cells only if their mean would not exceed the highest cell. */
    const bool could_be_small =
        dividing_v * DIVIDING_COUNT / SMALL_PACK <= highest_v + EXTREMES_TOLERANCE_V;
    double cell_v = highest_v;
    if (lowest_v < dividing_v && dividing_v < highest_v)
        cell_v = or_else(typical_cell_volts(pack, car), could_be_small ? highest_v : lowest_v);
    const int vote = cell_v <= dividing_v ? 1 : -1;
    if (pack->votes * vote >= MOST_VOTES)
        return;
    pack->votes += vote;
    const unsigned cells = pack->votes > 0 ? LARGE_PACK : SMALL_PACK;
    if (pack->votes && cells != pack->cells) {
        pack->cells = cells;
        set_half_modules_present(pack, car, cells == LARGE_PACK);
    }
}

bool pack_has_cell(const struct pack *pack, size_t slot)
{
    return pack->cell_signals[slot] != NOT_FOUND &&
           (pack->cells == LARGE_PACK || !in_half_module(slot / MODULE_CELLS));
}

unsigned pack_cell_number(const struct pack *pack, size_t slot)
{
    unsigned number = 0;
    for (size_t i = 0; i <= slot; i++)
        number += pack_has_cell(pack, i);
    return number;
}

bool pack_has_sensor(const struct pack *pack, size_t slot)
{
    return pack->sensor_signals[slot] != NOT_FOUND &&
           (pack->cells == LARGE_PACK || !in_half_module(slot / MODULE_SENSORS));
}

double pack_module_celsius(const struct pack *pack, const struct car *car, size_t module)
{
    double celsius[MODULE_SENSORS];
    for (size_t i = 0; i < MODULE_SENSORS; i++)
        celsius[i] = car_read(car, pack->sensor_signals[module * MODULE_SENSORS + i]);
    return median(celsius, MODULE_SENSORS);
}

double pack_celsius(const struct pack *pack, const struct car *car)
{
    /* Sensors give whole degrees, so counting finds the median without sorting. */
    enum { COLDEST = -50, DEGREES = 256 };
    uint8_t counts[DEGREES] = {0};
    int sensors = 0;
    for (size_t slot = 0; slot < SENSOR_SLOTS; slot++) {
        const double celsius = car_read(car, pack->sensor_signals[slot]);
        if (known(celsius)) {
            counts[(size_t)clamp(celsius - COLDEST, 0, DEGREES - 1)]++;
            sensors++;
        }
    }
    if (sensors <= MODULE_SENSORS)
        return (car_read(car, pack->warmest) + car_read(car, pack->coldest)) / 2;
    int degree = 0;
    for (int up_to = counts[0]; 2 * up_to < sensors; up_to += counts[degree])
        degree++;
    return degree + COLDEST;
}

static bool sensors_agree(double a, double b, double c)
{
    return fabs(a - b) <= SENSOR_OFF_CELSIUS && fabs(b - c) <= SENSOR_OFF_CELSIUS;
}

double pack_cells_celsius(const struct pack *pack, const struct car *car, double cells[CELL_SLOTS])
{
    const int *sensors = pack->sensor_signals;
    double sum = 0;
    double count = 0;
    /* Each group of four cells has three sensors between them. */
    for (size_t slot = 0; slot < CELL_SLOTS; slot += 4, sensors += 3) {
        const double first = car_read(car, sensors[0]);
        const double middle = car_read(car, sensors[1]);
        const double last = car_read(car, sensors[2]);
        cells[slot] = first;
        cells[slot + 1] = (first + middle) / 2;
        cells[slot + 2] = (middle + last) / 2;
        cells[slot + 3] = last;
        if (!pack_has_cell(pack, slot))
            continue;
        sum += sensors_agree(first, middle, last) ? 1.5 * (first + last) + middle : UNKNOWN;
        count += 4;
    }
    const double mean = ratio(sum, count);
    return known(mean) ? mean : pack_celsius(pack, car);
}

double vin_model_year(const char *vin)
{
    static const char years[] = "9ABCDEFGHJKLMN";
    const char *found = vin && strlen(vin) >= 10 ? strchr(years, vin[9]) : NULL;
    return found ? 2009 + (double)(found - years) : UNKNOWN;
}

bool vin_is_simulated(const char *vin)
{
    return strcmp(vin, "JMBLDHA3WBU004711") == 0 || strcmp(vin, "JMBLDHA3WEU004711") == 0;
}

void mask_serial_number(const struct table *table, int vin, struct frame *frame)
{
    enum { SERIAL_AT = 11 };
    const struct message *message = table_frame(table, frame->id);
    for (size_t i = 0; message && i < message->rule_count; i++) {
        const struct rule *rule = &message->rules[i];
        const struct condition *part = &rule->conditions[0];
        if (rule->signal != vin ||
            (rule->condition_count && field_read(&part->field, frame->data) != part->low))
            continue;
        for (size_t at = 0; at < rule->field.bytes; at++)
            if ((double)at + rule->offset >= SERIAL_AT)
                frame->data[rule->field.at + at] = '0';
    }
}
