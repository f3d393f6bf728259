/* Recognises packs other than the original one of 80 or 88 cells. Their frames decode plausibly,
 * but our voltage curve and our capacity for a new cell do not fit them. Owners who fit larger
 * cells put a bridge in the bus, which rewrites some frames. */
#include "outing/accumulator.h"

/* The pack's voltage over a cell's gives the cells in series: 72, 80, 88 or 117. These limits
 * enclose the usual two. */
#define FEWEST_USUAL_CELLS 76.0
#define MOST_USUAL_CELLS 100.0
/* More than this is no count of cells, but a failed reading of the highest. */
#define MOST_TITANATE_CELLS 125.0
/* Further apart than this, the highest and lowest cell say little of the mean. */
#define MOST_SPREAD_V 0.1
/* The battery unit's firmware stops at this; only a bridge broadcasts more. */
#define MOST_ORIGINAL_AH 60.0
/* A bridge rewrites the broadcast capacity but not the one in the battery unit's replies. Without a
 * bridge the two agree to 1 Ah, so a difference over this shows one. */
#define BRIDGED_AH 8.0
/* At rest, an Outlander's frame 288 decodes as 800 Nm by our table. This car's motor has 196. */
#define OUTLANDER_TORQUE_NM 500.0
enum { OUTLANDER_REPLY_BYTES = 55, VIN_MODEL_AT = 5, TITANATE_CELLS = 117, FEW_CELLS = 72 };

unsigned cells_of_variant(const struct pack *pack, enum pack_variant variant)
{
    if (variant == PACK_TITANATE)
        return TITANATE_CELLS;
    return variant == PACK_72_CELLS ? FEW_CELLS : pack->cells;
}

/* The mean cell lies between the lowest and the highest, however far apart they are. */
unsigned cells_in_series(const struct pack *pack, const struct car *car)
{
    const double volts = car_read(car, pack->volts);
    const double highest_v = car_read(car, pack->highest);
    if (!known(volts))
        return 0;
    if (volts > MOST_USUAL_CELLS * highest_v && volts < MOST_TITANATE_CELLS * highest_v)
        return TITANATE_CELLS;
    return volts < FEWEST_USUAL_CELLS * car_read(car, pack->lowest) ? FEW_CELLS : pack->cells;
}

static double value_of(const struct car *car, const char *name)
{
    return car_read(car, table_signal(car->table, name));
}

static bool is_outlander(const struct car *car)
{
    const char *vin = car_text(car, table_signal(car->table, "VIN"));
    if (vin && strlen(vin) > VIN_MODEL_AT)
        return span_starts(span_of(vin + VIN_MODEL_AT), "GG2W");
    return (known(value_of(car, "BMUCapAh")) && car->reply_size == OUTLANDER_REPLY_BYTES) ||
           value_of(car, "MotorTorque") > OUTLANDER_TORQUE_NM;
}

enum pack_variant find_pack_variant(const struct model *model)
{
    const struct car *car = model->car;
    const struct inputs *now = &model->now;
    const double highest_v = car_read(car, model->pack->highest);
    const double lowest_v = car_read(car, model->pack->lowest);
    const double cells = highest_v - lowest_v < MOST_SPREAD_V
                             ? 2 * car_read(car, model->pack->volts) / (highest_v + lowest_v)
                             : UNKNOWN;
    const double bmu_cells = value_of(car, "BMUCells");
    if (is_outlander(car))
        return PACK_OUTLANDER;
    if (cells > MOST_USUAL_CELLS || bmu_cells == TITANATE_CELLS)
        return PACK_TITANATE;
    if (cells < FEWEST_USUAL_CELLS || bmu_cells == FEW_CELLS)
        return PACK_72_CELLS;
    if (model->settings.chemistry != CHEMISTRY_NMC &&
        (now->capacity_ah > MOST_ORIGINAL_AH ||
         fabs(now->capacity_ah - now->bmu_capacity_ah) > BRIDGED_AH))
        return PACK_REPLACED;
    return known(now->capacity_ah) ? PACK_USUAL : PACK_UNSEEN;
}
