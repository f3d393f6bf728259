/* The computed columns: names, units and meanings. Scripts depend on the names. */
#include "internal.h"

/* A USUAL column is written by default, and the others on request. One of HEALTH needs the battery
 * to be assessed. */
enum { EXTRA, USUAL, HEALTH };

/* clang-format off */
static const struct column plain[Q_LEDGERS] = {
#define COLUMN(name, unit, decimals, shown, text) {name, unit, text, decimals, false, (shown) == USUAL, (shown) == HEALTH}
    [Q_VERSION] = COLUMN("Version", "", 0, EXTRA, "The OBDZero format that is followed"),
    [Q_SPEED100] = COLUMN("Speed100", "km/h", 0, EXTRA, "Setting: true speed at a shown 100 km/h"),
    [Q_MARGIN] = COLUMN("Margin", "km", 0, EXTRA, "Setting: range to have left at the charger"),
    [Q_LOAD] = COLUMN("Loadkg", "kg", 0, EXTRA, "Setting: passengers and luggage"),
    [Q_OCV_NEW] = COLUMN("OCVNew", "", 0, EXTRA, "Setting: 1 for the new LEV calibration"),
    [Q_RANGE_MILES] = COLUMN("RangeMiles", "", 0, EXTRA, "Setting: 1 if the range is in miles"),
    [Q_ODO_MILES] = COLUMN("OdoMiles", "", 0, EXTRA, "Setting: 1 if the odometer is in miles"),
    [Q_PID_COUNT] = COLUMN("PIDCount", "", 0, USUAL, "Ids and modules heard since the last record"),
    [Q_MODEL_YEAR] = COLUMN("ModelYear", "", 0, USUAL, "Model year, from the VIN"),
    [Q_PACK_CELLS] = COLUMN("PackCells", "", 0, USUAL, "Cells in the pack: 80 or 88; in rare packs 72, or 117 of titanate"),
    [Q_BATTERY_T] = COLUMN("BatteryT", "°C", 1, USUAL, "Mean temperature of the cells"),
    [Q_SOC_MAX] = COLUMN("BatSoCmax", "%", 1, USUAL, "Highest cell's charge by its voltage"),
    [Q_SOC_AVG] = COLUMN("BatSoCavg", "%", 1, USUAL, "Mean of the same; true only at rest"),
    [Q_SOC_MIN] = COLUMN("BatSoCmin", "%", 1, USUAL, "Lowest of the same"),
    [Q_MAX_MODULE] = COLUMN("CellVmaxMod", "", 0, USUAL, "Highest cell: its module"),
    [Q_MAX_CELL] = COLUMN("CellVmaxCell", "", 0, USUAL, "Highest cell: 1 to 8 for A to H"),
    [Q_MAX_VOLTS] = COLUMN("CellVmaxVolt", "V", 3, USUAL, "Highest cell: its voltage"),
    [Q_MAX_TEMP] = COLUMN("CellVmaxTemp", "°C", 1, USUAL, "Highest cell: its temperature"),
    [Q_MIN_MODULE] = COLUMN("CellVminMod", "", 0, USUAL, "Lowest cell: its module"),
    [Q_MIN_CELL] = COLUMN("CellVminCell", "", 0, USUAL, "Lowest cell: 1 to 8 for A to H"),
    [Q_MIN_VOLTS] = COLUMN("CellVminVolt", "V", 3, USUAL, "Lowest cell: its voltage"),
    [Q_MIN_TEMP] = COLUMN("CellVminTemp", "°C", 1, USUAL, "Lowest cell: its temperature"),
    [Q_CELL_SUM] = COLUMN("CellVsum", "V", 1, USUAL, "Sum of all cells"),
    [Q_SOH] = COLUMN("SoH", "%", 1, USUAL, "BatCapAh against 50 Ah"),
    [Q_BMU_SOH] = COLUMN("BMUSoH", "%", 1, USUAL, "BMUCapAh against 48 Ah"),
    [Q_SIMPLE_KWH] = COLUMN("SimplekWh", "kWh", 1, EXTRA, "Remaining Ah times 16/50"),
    [Q_SIMPLE_CAP_KWH] = COLUMN("SimpleCapkWh", "kWh", 1, EXTRA, "Capacity times 16/50"),
    [Q_PACK_RESISTANCE] = COLUMN("PackResistance", "mΩ", 1, USUAL, "Resistance of the pack"),
    [Q_TRUE_SPEED] = COLUMN("TrueSpeed", "km/h", 1, USUAL, "The best speed that the log has"),
    [Q_DISTANCE] = COLUMN("Distance", "km", 2, USUAL, "Driven since the start"),
    [Q_NET_AH] = COLUMN("NetAh", "Ah", 3, USUAL, "Charge out of the pack since the start"),
    [Q_NET_WH] = COLUMN("NetWh", "Wh", 0, USUAL, "Energy out of the pack since the start"),
    [Q_REGEN_WH] = COLUMN("RegenWh", "Wh", 0, USUAL, "Energy regenerated since the start"),
    [Q_MODEL_NET_WH] = COLUMN("ModelNetWh", "Wh", 0, EXTRA, "NetWh as the power model has it"),
    [Q_MODEL_ODOMETER] = COLUMN("ModelOdometer", "km", 1, EXTRA, "First odometer plus Distance"),
    [Q_CHARGER_KM] = COLUMN("ChargerDistance", "km", 1, USUAL, "Left to drive to the charger"),
    [Q_NEEDED_KM] = COLUMN("NeededRange", "km", 1, EXTRA, "That plus Margin, or the car's range"),
    [Q_RANGE_MARGIN] = COLUMN("RangeMargin", "km", 0, USUAL, "Range less ChargerDistance"),
    [Q_SUGGESTED_SPEED] = COLUMN("SuggestedSpeed", "km/h", 1, USUAL, "Fastest for NeededRange"),
    [Q_FALLS_SHORT] = COLUMN("RangeShort", "", 0, USUAL, "1 if no speed gives NeededRange"),
    [Q_RANGE_SLOPE] = COLUMN("RangeSlope", "km", 1, EXTRA, "Change of range for 1 km/h more"),
    [Q_AVG_SHOWN] = COLUMN("AvgSpeedShown", "km/h", 1, EXTRA, "Shown speed over 500 s"),
    [Q_AVG_SPEED] = COLUMN("AvgSpeed", "km/h", 1, USUAL, "True speed over 500 s"),
    [Q_AVG_SPEED_LONG] = COLUMN("AvgSpeedLong", "km/h", 1, EXTRA, "True speed over 5,000 s"),
    [Q_AUX_W] = COLUMN("AuxW", "W", 0, USUAL, "Heater, lights and other auxiliaries"),
    [Q_ACCELERATION_W] = COLUMN("AccelerationW", "W", 1, EXTRA, "Power that goes into speed"),
    [Q_REGEN_W] = COLUMN("RegenW", "W", 0, EXTRA, "Regeneration power, negative"),
    [Q_WIND] = COLUMN("Headwind", "m/s", 1, EXTRA, "The wind model's headwind"),
    [Q_ROLL] = COLUMN("RollForce", "N", 2, EXTRA, "Rolling resistance"),
    [Q_DRAG] = COLUMN("DragFactor", "kg/m", 2, EXTRA, "Air drag over speed squared"),
    [Q_ERROR] = COLUMN("ErrorTerm", "kg/s", 1, EXTRA, "The observer's term"),
    [Q_ERROR_N] = COLUMN("ErrorN", "N", 0, EXTRA, "Its force at AvgSpeed"),
    [Q_ERROR_W] = COLUMN("ErrorW", "W", 0, EXTRA, "Its power at AvgSpeed"),
    [Q_CAP_ESTIMATE] = COLUMN("CapEstimate", "Ah", 1, EXTRA, "Capacity times MeasuredAh/CarAh"),
    [Q_ODOMETER_TEST] = COLUMN("OdometerTest", "km", 1, EXTRA, "5 plus the km by odometer"),
    [Q_DISTANCE_TEST] = COLUMN("DistanceTest", "km", 1, EXTRA, "5 plus the km by speed"),
    [Q_RANGE_TEST] = COLUMN("RangeTest", "km", 1, EXTRA, "CarWh10 over MeasuredWhPerKmLong"),
    [Q_REST_MINUTES] = COLUMN("RestMinutes", "min", 1, USUAL, "Time under 1 A either way"),
    [Q_CAP_TEMP] = COLUMN("CapTemp", "°C", 1, EXTRA, "Pack temperature at the measurement"),
    [Q_CAP1_USED] = COLUMN("Cap1AhUsed", "Ah", 1, EXTRA, "Charge used since full"),
    [Q_CAP1_MAX] = COLUMN("Cap1Ahmax", "Ah", 1, USUAL, "CAP1: best cell"),
    [Q_CAP1_AVG] = COLUMN("Cap1Ahavg", "Ah", 1, USUAL, "CAP1: mean cell"),
    [Q_CAP1_MIN] = COLUMN("Cap1Ahmin", "Ah", 1, USUAL, "CAP1: worst cell"),
    [Q_CAP2_CHARGED] = COLUMN("Cap2Ahsum", "Ah", 1, EXTRA, "CAP2: charged since the low reading"),
    [Q_CAP2_MAX] = COLUMN("Cap2Ahmax", "Ah", 1, USUAL, "CAP2: best cell"),
    [Q_CAP2_AVG] = COLUMN("Cap2Ahavg", "Ah", 1, USUAL, "CAP2: mean cell"),
    [Q_CAP2_MIN] = COLUMN("Cap2Ahmin", "Ah", 1, USUAL, "CAP2: worst cell"),
    [Q_CAP_AH0] = COLUMN("CapAh0", "Ah", 1, EXTRA, "Slow charge, at its start: capacity"),
    [Q_REM_AH0] = COLUMN("RemAh0", "Ah", 1, EXTRA, "Slow charge, at its start: remaining"),
    [Q_VOLTS0] = COLUMN("BatteryV0", "V", 1, EXTRA, "Slow charge, at its start: voltage"),
    [Q_SOC0] = COLUMN("SoC10", "%", 1, EXTRA, "Slow charge, at its start: SoC1"),
    [Q_BMU_CAP0] = COLUMN("BMUCapAh0", "Ah", 1, EXTRA, "Slow charge, at its start: BMUCapAh"),
    [Q_BMU_REM0] = COLUMN("BMURemAh0", "Ah", 1, EXTRA, "Slow charge, at its start: BMURemAh"),
    [Q_CAP_AH1] = COLUMN("CapAh1", "Ah", 1, EXTRA, "Slow charge, at its end: capacity"),
    [Q_REM_AH1] = COLUMN("RemAh1", "Ah", 1, EXTRA, "Slow charge, at its end: remaining"),
    [Q_VOLTS1] = COLUMN("BatteryV1", "V", 1, EXTRA, "Slow charge, at its end: voltage"),
    [Q_SOC1] = COLUMN("SoC11", "%", 1, EXTRA, "Slow charge, at its end: SoC1"),
    [Q_BMU_CAP1] = COLUMN("BMUCapAh1", "Ah", 1, EXTRA, "Slow charge, at its end: BMUCapAh"),
    [Q_BMU_REM1] = COLUMN("BMURemAh1", "Ah", 1, EXTRA, "Slow charge, at its end: BMURemAh"),
    [Q_PAUSE1_MINUTES] = COLUMN("Pause1min", "min", 1, EXTRA, "Charger's first pause: length"),
    [Q_PAUSE1_VOLTS] = COLUMN("Pause1Volts", "V", 0, EXTRA, "Voltage just before it"),
    [Q_PAUSE1_AH] = COLUMN("Pause1Ah", "Ah", 1, EXTRA, "MeasuredAh just before it"),
    [Q_PAUSE1_SOC] = COLUMN("Pause1SoC", "%", 1, EXTRA, "SoC1 just before it"),
    [Q_PAUSE2_MINUTES] = COLUMN("Pause2min", "min", 1, EXTRA, "Charger's second pause: length"),
    [Q_PAUSE2_VOLTS] = COLUMN("Pause2Volts", "V", 0, EXTRA, "Voltage just before it"),
    [Q_PAUSE2_AH] = COLUMN("Pause2Ah", "Ah", 1, EXTRA, "MeasuredAh just before it"),
    [Q_PAUSE2_SOC] = COLUMN("Pause2SoC", "%", 1, EXTRA, "SoC1 just before it"),
    [Q_CHARGE_CAP] = COLUMN("ChargeCapAh", "Ah", 1, EXTRA, "Capacity from the two pauses"),
    [Q_LIMITING_CELL] = COLUMN("LimitingCell", "", 0, HEALTH, "Number of the cell that this run has found to limit the pack"),
    [Q_LIMITED_RANGE] = COLUMN("LimitedRange", "km", 0, HEALTH, "Range, allowing for that cell or for a gauge that reads too high"),
    [Q_LIMITED_MARGIN] = COLUMN("LimitedRangeMargin", "km", 0, HEALTH, "RangeMargin, allowing for the same"),
    [Q_LIMITED_SPEED] = COLUMN("LimitedSpeed", "km/h", 1, HEALTH, "SuggestedSpeed, allowing for the same"),
    [Q_LIMITED_SHORT] = COLUMN("LimitedRangeShort", "", 0, HEALTH, "RangeShort, allowing for the same"),
    [Q_MINUTES_TO_80] = COLUMN("MinutesTo80", "min", 1, EXTRA, "Forecast time until a charge reaches 80 %"),
    [Q_MINUTES_TO_FULL] = COLUMN("MinutesToFull", "min", 1, EXTRA, "Forecast time until it is full"),
};

static const struct column ledger_items[LEDGER_ITEMS] = {
    [ITEM_CAP_AH] = COLUMN("CapAh", "Ah", 1, EXTRA, "Ledger: capacity"),
    [ITEM_AH] = COLUMN("Ah", "Ah", 1, USUAL, "Ledger: remaining charge"),
    [ITEM_SOC] = COLUMN("SoC", "%", 1, EXTRA, "Ledger: state of charge"),
    [ITEM_WH] = COLUMN("Wh", "Wh", 0, USUAL, "Ledger: remaining energy"),
    [ITEM_WH10] = COLUMN("Wh10", "Wh", 0, EXTRA, "Ledger: energy above turtle mode"),
    [ITEM_CAP_WH] = COLUMN("CapWh", "Wh", 0, EXTRA, "Ledger: energy when full"),
    [ITEM_WH_KM] = COLUMN("WhPerKm", "Wh/km", 0, USUAL, "Ledger: consumption over 500 s"),
    [ITEM_WH_KM_LONG] = COLUMN("WhPerKmLong", "Wh/km", 0, EXTRA, "Ledger: consumption for range"),
    [ITEM_RANGE] = COLUMN("Range", "km", 1, USUAL, "Ledger: range"),
    [ITEM_AMPS] = COLUMN("A", "A", 2, EXTRA, "Ledger: present current"),
    [ITEM_WATTS] = COLUMN("W", "W", 0, EXTRA, "Ledger: present power"),
    [ITEM_WATTS_AVG] = COLUMN("WAvg", "W", 0, EXTRA, "Ledger: power over 500 s"),
};

static const struct column cell_items[CELL_ITEMS] = {
    [CELL_CELSIUS] = COLUMN("Temp", "°C", 1, EXTRA, "Cell temperature, between its sensors"),
    [CELL_SOC] = COLUMN("RestSoC", "%", 1, EXTRA, "Cell's charge by voltage; true only at rest"),
    [CELL_CAP1] = COLUMN("Cap1_", "Ah", 1, EXTRA, "Cell capacity by CAP1"),
    [CELL_SOC_RISE] = COLUMN("Rise", "%", 1, EXTRA, "Rise of the cell's charge during CAP2"),
    [CELL_CAP2] = COLUMN("Cap2_", "Ah", 1, EXTRA, "Cell capacity by CAP2"),
    [CELL_MOHM] = COLUMN("Resistance", "mΩ", 2, HEALTH, "Cell resistance"),
};
/* clang-format on */

/* Sets of ledger items, with a bit for each. */
enum {
    CHARGE = 1 << ITEM_CAP_AH | 1 << ITEM_AH | 1 << ITEM_SOC | 1 << ITEM_WH | 1 << ITEM_WH10 |
             1 << ITEM_CAP_WH,
    RANGE = 1 << ITEM_WH_KM | 1 << ITEM_WH_KM_LONG | 1 << ITEM_RANGE,
    FLOW = 1 << ITEM_AMPS | 1 << ITEM_WATTS | 1 << ITEM_WATTS_AVG,
};

static const struct {
    const char *prefix;
    unsigned items;
    bool by_default;
} ledger_columns[LEDGERS] = {
    [LEDGER_CAR] = {"Car", CHARGE | RANGE, true},
    [LEDGER_MEASURED] = {"Measured", CHARGE | RANGE | FLOW, true},
    [LEDGER_MODEL] = {"Model", CHARGE | RANGE | FLOW, true},
    [LEDGER_WIND] = {"Wind", CHARGE, false},
    [LEDGER_BMU] = {"BMULedger", CHARGE | RANGE, false},
    [LEDGER_NMC] = {"NMC", CHARGE | RANGE, false},
    [LEDGER_TARGET] = {"Target", CHARGE | RANGE | 1 << ITEM_WATTS, true},
};

void cell_column_name(enum cell_item item, size_t slot, char name[NAME_SIZE])
{
    cell_name(slot, stpcpy(name, cell_items[item].name));
}

static bool describe_ledger(size_t id, size_t item, struct column *column)
{
    *column = ledger_items[item];
    stpcpy(stpcpy(column->name, ledger_columns[id].prefix), ledger_items[item].name);
    column->by_default &= ledger_columns[id].by_default;
    return ledger_columns[id].items >> item & 1;
}

bool describe_quantity(size_t quantity, const struct table *table, struct column *column)
{
    if (quantity < Q_LEDGERS) {
        *column = plain[quantity];
        return true;
    }
    if (quantity < Q_CELLS)
        return describe_ledger((quantity - Q_LEDGERS) / LEDGER_ITEMS,
                               (quantity - Q_LEDGERS) % LEDGER_ITEMS, column);
    const enum cell_item item = (enum cell_item)((quantity - Q_CELLS) / CELL_SLOTS);
    const size_t slot = (quantity - Q_CELLS) % CELL_SLOTS;
    char volts[NAME_SIZE];
    cell_name(slot, stpcpy(volts, "Cell"));
    *column = cell_items[item];
    cell_column_name(item, slot, column->name);
    return table_signal(table, volts) != NOT_FOUND;
}
