/* The car's battery pack. It has twelve modules of eight cells (A to H) and six temperature
 * sensors, except that modules 6 and 12 are half that size, which makes 88 cells. Later cars have
 * 80 cells and lack those two modules. A cell or sensor is addressed by its slot, counted module by
 * module. */
#ifndef MIEVLOG_CAR_PACK_H
#define MIEVLOG_CAR_PACK_H

#include "mievlog/car/car.h"

enum {
    MODULES = 12,
    MODULE_CELLS = 8,
    MODULE_SENSORS = 6,
    CELL_SLOTS = MODULES * MODULE_CELLS, /* Some slots hold no cell. */
    SENSOR_SLOTS = MODULES * MODULE_SENSORS,
    CELL_NAME_SIZE = 4,
};

/* A cell reading under this has failed: it is 2.1 V, the lowest that a frame can carry. */
#define FLOOR_V 2.105
/* How far frame 373's highest and lowest cell may be off. They come in steps of 10 mV, and are not
 * measured at quite the same moment as the pack's voltage. */
#define EXTREMES_TOLERANCE_V 0.03
/* A sensor that differs from its neighbour by more than this is faulty. It is twice the difference
 * of the healthy sensor that differs most, number 64. */
#define SENSOR_OFF_CELSIUS 10.0

struct pack {
    int cell_signals[CELL_SLOTS];
    int sensor_signals[SENSOR_SLOTS];
    int volts, highest, lowest, warmest, coldest; /* Indexes of signals. */
    int votes;                                    /* Above 0 for 88 cells, below for 80. */
    unsigned cells;                               /* 80, 88, or 0 until known. */
};

/* If the table has the pack's voltage, the signals of modules 6 and 12 read as unknown until the
 * car is known to have 88 cells. */
void pack_init(struct pack *pack, struct car *car);
/* The signal whose name is the family's and then the cell's, such as Balancing1G, or NOT_FOUND. */
int cell_signal(const struct table *table, const char *family, size_t slot);
int sensor_signal(const struct table *table, size_t slot);
/* Adds one vote for 80 or 88 cells. Call it when the pack's voltage has just been decoded. */
void pack_count_cells(struct pack *pack, struct car *car);

/* The cell's module, from 1. */
static inline size_t module_number(size_t slot)
{
    return slot / MODULE_CELLS + 1;
}

bool pack_has_cell(const struct pack *pack, size_t slot);
/* The cell's number from 1 to 80 or 88, as other tools count. */
unsigned pack_cell_number(const struct pack *pack, size_t slot);
/* Writes a name such as "1G", for module 1, cell G. */
void cell_name(size_t slot, char name[CELL_NAME_SIZE]);

static inline double pack_cell_volts(const struct pack *pack, const struct car *car, size_t slot)
{
    return car_read(car, pack->cell_signals[slot]);
}

bool pack_has_sensor(const struct pack *pack, size_t slot);
/* The median of the sensors, so that a failed one has no effect. With six or fewer sensors known,
 * pack_celsius is midway between the warmest and coldest that the car reports. */
double pack_module_celsius(const struct pack *pack, const struct car *car, size_t module);
double pack_celsius(const struct pack *pack, const struct car *car);
/* Fills in each cell's temperature from the sensors beside it. Returns their mean, as OBDZero does,
 * or pack_celsius while a sensor is unknown or faulty. */
double pack_cells_celsius(const struct pack *pack, const struct car *car, double cells[CELL_SLOTS]);

/* Puts zeros for the VIN's last six characters, if the frame carries any. */
void mask_serial_number(const struct table *table, int vin, struct frame *frame);
/* The model year, from the VIN's tenth character; UNKNOWN if that is no year from 2009 to 2022. */
double vin_model_year(const char *vin);
/* Whether it is a VIN that the simulator sends, unless it is given another serial number. */
bool vin_is_simulated(const char *vin);

#endif
