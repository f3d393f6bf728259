/* The dashboard's Battery page (those of its values that are known) and Model page
 * (each ledger's figures, and the terms of the power model). Most of both are lists of a label and
 * the name of a column. */
#include "canvas.h"

/* clang-format off */
static const struct item charge[] = {
    {"Charge", NULL},
    {"SoC1", "SoC1"}, {"SoC2", "SoC2"}, {"By the car", "CarAh"}, {"By the BMU", "BMURemAh"},
    {"Energy", "SimplekWh"},
    {"Capacity", NULL},
    {"By the car", "BatCapAh"}, {"  of 50 Ah new", "SoH"}, {"By the BMU", "BMUCapAh"},
    {"Energy", "SimpleCapkWh"},
    {"Temperature", NULL},
    {"Warmest", "BatteryTmax"}, {"Average", "BatteryT"}, {"Coldest", "BatteryTmin"},
    {0},
};

static const struct item electrical[] = {
    {"Pack", NULL},
    {"Voltage", "BatteryV"}, {"Current out", "BatACalOut"}, {"Highest cell", "BatteryVmax"},
    {"Lowest cell", "BatteryVmin"}, {"Resistance", "PackResistance"}, {"12 V supply", "Supply12V"},
    {"Since the start", NULL},
    {"Charge out", "NetAh"}, {"Energy out", "NetWh"}, {"Regenerated", "RegenWh"},
    {"Charger", NULL},
    {"Mains", "ChargeVAC"}, {"Mains current", "ChargeAAC"}, {"Output", "ChargeVDC"},
    {"Output current", "ChargeADC"}, {"CHAdeMO", "QuickChargeA"},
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
    {"Gives capacity", "ChargeCapAh"},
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

enum { MOST_ITEMS = 24 };

/* Copies the items that have a value, each group under its heading and after a blank row. Returns
 * whether there are any. */
static bool keep_known(const struct canvas *canvas, const struct item *item,
                       struct item kept[MOST_ITEMS])
{
    const struct item *heading = NULL;
    size_t count = 0;
    for (; item->label; item++) {
        if (!item->column)
            heading = item;
        if (!item->column || !known(show_named(canvas, item->column, 0).value))
            continue;
        if (heading && count)
            kept[count++] = (struct item){"", NULL};
        if (heading)
            kept[count++] = *heading;
        heading = NULL;
        kept[count++] = *item;
    }
    kept[count] = (struct item){0};
    return count;
}

void draw_battery(struct canvas *canvas)
{
    const struct item *const all[] = {charge, electrical, slow_charge};
    struct item kept[COUNT_OF(all)][MOST_ITEMS];
    int count = 0;
    for (size_t i = 0; i < COUNT_OF(all); i++)
        count += keep_known(canvas, all[i], kept[count]);
    if (count)
        put_lists(canvas, 1, (const struct item *const[]){kept[0], kept[1], kept[2]}, count);
    else
        put(canvas, 1, 1, STYLE_PLAIN, "Nothing has been heard from the battery yet.");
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
