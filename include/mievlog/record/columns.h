/* Every value that a record can hold: the table's signals, then what is computed from them. */
#ifndef MIEVLOG_RECORD_COLUMNS_H
#define MIEVLOG_RECORD_COLUMNS_H

#include "mievlog/health/health.h"

/* The computed columns; computed_columns.c names and describes them. After these come the items of
 * each ledger, then those of each cell. */
/* clang-format off */
enum quantity {
    Q_VERSION, Q_SPEED100, Q_MARGIN, Q_LOAD, Q_OCV_NEW, Q_RANGE_MILES, Q_ODO_MILES, Q_PID_COUNT,
    Q_MODEL_YEAR, Q_PACK_CELLS, Q_BATTERY_T, Q_SOC_MAX, Q_SOC_AVG, Q_SOC_MIN,
    Q_MAX_MODULE, Q_MAX_CELL, Q_MAX_VOLTS, Q_MAX_TEMP,
    Q_MIN_MODULE, Q_MIN_CELL, Q_MIN_VOLTS, Q_MIN_TEMP, Q_CELL_SUM,
    Q_SOH, Q_BMU_SOH, Q_SIMPLE_KWH, Q_SIMPLE_CAP_KWH, Q_PACK_RESISTANCE,
    Q_TRUE_SPEED, Q_DISTANCE, Q_NET_AH, Q_NET_WH, Q_REGEN_WH, Q_MODEL_NET_WH, Q_MODEL_ODOMETER,
    Q_CHARGER_KM, Q_NEEDED_KM, Q_RANGE_MARGIN, Q_SUGGESTED_SPEED, Q_FALLS_SHORT, Q_RANGE_SLOPE,
    Q_AVG_SHOWN, Q_AVG_SPEED, Q_AVG_SPEED_LONG,
    Q_AUX_W, Q_ACCELERATION_W, Q_REGEN_W, Q_WIND, Q_ROLL, Q_DRAG, Q_ERROR, Q_ERROR_N, Q_ERROR_W,
    Q_CAP_ESTIMATE, Q_ODOMETER_TEST, Q_DISTANCE_TEST, Q_RANGE_TEST,
    Q_REST_MINUTES, Q_CAP_TEMP, Q_CAP1_USED, Q_CAP1_MAX, Q_CAP1_AVG, Q_CAP1_MIN,
    Q_CAP2_CHARGED, Q_CAP2_MAX, Q_CAP2_AVG, Q_CAP2_MIN,
    Q_CAP_AH0, Q_REM_AH0, Q_VOLTS0, Q_SOC0, Q_BMU_CAP0, Q_BMU_REM0,
    Q_CAP_AH1, Q_REM_AH1, Q_VOLTS1, Q_SOC1, Q_BMU_CAP1, Q_BMU_REM1,
    Q_PAUSE1_MINUTES, Q_PAUSE1_VOLTS, Q_PAUSE1_AH, Q_PAUSE1_SOC,
    Q_PAUSE2_MINUTES, Q_PAUSE2_VOLTS, Q_PAUSE2_AH, Q_PAUSE2_SOC, Q_CHARGE_CAP,
    Q_LIMITING_CELL, Q_LIMITED_RANGE, Q_LIMITED_MARGIN, Q_LIMITED_SPEED, Q_LIMITED_SHORT,
    Q_MINUTES_TO_80, Q_MINUTES_TO_FULL,
    Q_LEDGERS
};
/* clang-format on */

enum cell_item {
    CELL_CELSIUS,
    CELL_SOC,
    CELL_CAP1,
    CELL_SOC_RISE,
    CELL_CAP2,
    CELL_MOHM,
    CELL_ITEMS
};

/* The columns of OBDZero's Cells_ file that follow the voltage. */
static const enum cell_item logged_cell_items[] = {CELL_CELSIUS, CELL_SOC, CELL_CAP1, CELL_SOC_RISE,
                                                   CELL_CAP2};

enum {
    Q_CELLS = Q_LEDGERS + LEDGERS * LEDGER_ITEMS,
    QUANTITIES = Q_CELLS + CELL_ITEMS * CELL_SLOTS
};

static inline size_t ledger_quantity(enum ledger_id id, enum ledger_item item)
{
    return Q_LEDGERS + (size_t)id * LEDGER_ITEMS + (size_t)item;
}

static inline size_t cell_quantity(enum cell_item item, size_t slot)
{
    return Q_CELLS + (size_t)item * CELL_SLOTS + slot;
}

struct column {
    char name[NAME_SIZE]; /* Empty for a place that holds nothing. */
    const char *unit, *description;
    uint8_t decimals;
    bool is_text;
    bool by_default, needs_health;
};

/* Start from zeros. */
struct columns {
    struct column *list;
    size_t count;
    /* The indexes of `list` in the order of output. */
    size_t *order;
    size_t computed; /* Where the quantities start; 0 without the model. */
    struct name_map names;
};

/* The columns point into the table. */
void columns_of_table(struct columns *columns, const struct table *table);
size_t columns_add(struct columns *columns, const struct column *column);
void columns_free(struct columns *columns);
/* Finds a column by name, in any letter case, or by its name in an older OBDZero. NOT_FOUND if
 * unknown. */
int columns_find(const struct columns *columns, struct span name);
/* Today's name for an old one, or NULL. */
const char *renamed_column(struct span name);
/* The name of one cell's column, such as "Temp1A". */
void cell_column_name(enum cell_item item, size_t slot, char name[NAME_SIZE]);

struct selection {
    size_t *indexes;
    size_t count;
};

/* Whether any selected column needs the battery's health to be followed. */
bool selection_needs_health(const struct columns *columns, const struct selection *selection);
/* `fields` is a comma-separated list of names and globs, or NULL for the default columns. */
bool columns_select(const struct columns *columns, const char *fields, struct selection *selection,
                    struct error *error);

#endif
