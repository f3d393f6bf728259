/* The dashboard's Battery page (charge, voltages and the slow charge in progress) and Model page
 * (each ledger's figures, and the terms of the power model). Most of both are lists of a label and
 * the name of a column. */
#include "canvas.h"

/* clang-format off */
static const struct item charge[] = {
    {"Battery unit (BMU)", NULL},
    {"Capacity", "BMUCapAh"}, {"Remaining", "BMURemAh"}, {"Charge", "BMULedgerSoC"},
    {"Full", "SimpleCapkWh"}, {"Left", "SimplekWh"}, {"SoH of 48 Ah", "BMUSoH"},
    {"", NULL}, {"The car's figures", NULL},
    {"Capacity", "BatCapAh"}, {"Remaining", "CarAh"}, {"SoC1", "SoC1"}, {"SoC2", "SoC2"},
    {"SoH of 50 Ah", "SoH"},
    {"", NULL}, {"Temperature", NULL},
    {"Warmest", "BatteryTmax"}, {"Average", "BatteryT"}, {"Coldest", "BatteryTmin"},
    {0},
};

static const struct item electrical[] = {
    {"Pack", NULL},
    {"Voltage", "BatteryV"}, {"Current out", "BatACalOut"}, {"Highest cell", "BatteryVmax"},
    {"Lowest cell", "BatteryVmin"}, {"Resistance", "PackResistance"}, {"12 V supply", "Supply12V"},
    {"", NULL}, {"Charger", NULL},
    {"Mains", "ChargeVAC"}, {"Mains current", "ChargeAAC"}, {"Output", "ChargeVDC"},
    {"Output current", "ChargeADC"}, {"CHAdeMO", "QuickChargeA"},
    {"", NULL}, {"Since the start", NULL},
    {"Charge out", "NetAh"}, {"Energy out", "NetWh"}, {"Regenerated", "RegenWh"},
    {0},
};

static const struct item slow_charge[] = {
    {"Slow charge", NULL},
    {"SoC1 at start", "SoC10"}, {"      now", "SoC11"},
    {"Held at start", "RemAh0"}, {"      now", "RemAh1"},
    {"BMU at start", "BMURemAh0"}, {"      now", "BMURemAh1"},
    {"Volts at start", "BatteryV0"}, {"      now", "BatteryV1"},
    {"Capacity then", "CapAh0"}, {"      now", "CapAh1"},
    {"Pause 1", "Pause1min"}, {"      at", "Pause1SoC"}, {"      and", "Pause1Volts"},
    {"Pause 2", "Pause2min"}, {"      at", "Pause2SoC"}, {"      and", "Pause2Volts"},
    {"", NULL}, {"Gives capacity", "ChargeCapAh"},
    {0},
};

static const struct item forces[] = {
    {"Auxiliaries", "AuxW"}, {"Acceleration", "AccelerationW"}, {"Regeneration", "RegenW"},
    {"Rolling", "RollForce"}, {"Drag", "DragFactor"}, {"Load", "Loadkg"}, {0},
};

static const struct item observer[] = {
    {"Error term", "ErrorTerm"}, {"  as force", "ErrorN"}, {"  as power", "ErrorW"},
    {"Headwind", "Headwind"}, {"Capacity check", "CapEstimate"}, {"Odometer", "ModelOdometer"}, {0},
};

static const struct item speeds[] = {
    {"Speed, 500 s", "AvgSpeed"}, {"  5,000 s", "AvgSpeedLong"}, {"  as shown", "AvgSpeedShown"},
    {"Suggested", "SuggestedSpeed"}, {"Range needed", "NeededRange"}, {"Range slope", "RangeSlope"}, {0},
};
/* clang-format on */

void draw_battery(struct canvas *canvas)
{
    put_lists(canvas, 1, (const struct item *const[]){charge, electrical, slow_charge}, 3);
}

void draw_model(struct canvas *canvas)
{
    static const char *const ledgers[LEDGERS] = {"Car", "Measured", "Model", "Wind",
                                                 "BMU", "NMC",      "Target"};
    static const struct {
        const char *label;
        enum ledger_item item;
    } rows[] = {
        {"Capacity", ITEM_CAP_AH},   {"Left", ITEM_AH},      {"Charge", ITEM_SOC},
        {"Left", ITEM_WH},           {"Usable", ITEM_WH10},  {"Power", ITEM_WATTS},
        {"Average", ITEM_WATTS_AVG}, {"Recent", ITEM_WH_KM}, {"Long run", ITEM_WH_KM_LONG},
        {"Range", ITEM_RANGE},
    };
    const int pitch = (canvas->width - 17) / LEDGERS;
    const int first = (int)canvas->columns->computed;
    for (int row = 0; row < (int)COUNT_OF(rows); row++) {
        put(canvas, 2 + row, 1, STYLE_PLAIN, "%s %s", rows[row].label,
            show_column(canvas, first + (int)ledger_quantity(LEDGER_MEASURED, rows[row].item), 0)
                .unit);
        for (enum ledger_id id = 0; id < LEDGERS; id++) {
            const int column = first + (int)ledger_quantity(id, rows[row].item);
            const int end = 16 + ((int)id + 1) * pitch;
            put_right(canvas, 1, end, STYLE_TITLE, ledgers[id]);
            if (!canvas->columns->list[column].name[0] || (id == LEDGER_NMC && !canvas->view->nmc))
                continue;
            const struct shown shown = show_column(canvas, column, OWN_DECIMALS);
            put_right(canvas, 2 + row, end, shown.stale ? STYLE_DIM : STYLE_BOLD, shown.number);
        }
    }
    put_lists(canvas, 3 + (int)COUNT_OF(rows),
              (const struct item *const[]){forces, observer, speeds}, 3);
}
