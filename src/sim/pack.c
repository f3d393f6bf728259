/* The simulated pack. Each cell has a rest voltage that depends on its charge, a resistance, and a
 * slow sag that builds up under load. The charger stops when the highest cell is full, and the
 * car's gauge follows the cell that is empty first.
 *
 * The sag is a least-squares fit to a real 20 km drive at 15 °C. The fit leaves 2.8 mV a cell
 * unexplained, where a resistance alone leaves 31 mV. */
#include "mievlog/sim/pack.h"

#include "mievlog/base/number.h"

#define FITTED_CELSIUS 15.0
#define CELL_OHM 0.00076
#define CELL_SLOW_OHM 0.00185
static const struct {
    double share, seconds;
} sag_terms[SAG_TERMS] = {{0.14, 5}, {0.86, 90}};

/* The most that a healthy cell of an old pack differs from the typical cell, either way. */
#define OLD_BALANCE_SHARE 0.02
#define OLD_RESISTANCE_SHARE 0.28
#define OLD_SLOW_SHARE 0.25 /* In addition to OLD_RESISTANCE_SHARE. */
#define OLD_BOARD_OFFSET_V 0.005
#define OLD_CELL_OFFSET_V 0.002

/* How far above a full cell's rest voltage the charger goes. That makes 4.108 V at 20 °C. */
#define CEILING_OVER_FULL_V 0.012
/* The car cuts its power to keep the cells above this. */
#define FLOOR_V 2.75
/* The gauge takes the end of a charge for 100 % if the worst cell holds more than this. */
#define NEARLY_FULL_SHARE 0.945
/* The usable charge ends here, where the car limits its power (turtle mode). */
#define TURTLE_SHARE 0.1
#define AIR_COLDER_BY 5.0
#define COOLING_W_PER_DEGREE 3.0
#define JOULES_PER_DEGREE 120000.0
enum { NMC_RATED_AH = 45 };

/* The rest voltage of an original LEV50 cell that holds the share `x` of its charge. */
static double lev_volts(double x, double celsius)
{
    return 4.284409 - 0.445338 * (0.898293 - 0.696993 * x) -
           0.0832 * pow(0.682268 * x + 0.0176541, -0.385) + 0.00063556 * (celsius - 25);
}

static double nmc_volts(double x)
{
    static const double curve[][2] = {{0, 2.75},      {0.01, 3.0},    {0.167, 3.468},
                                      {0.349, 3.606}, {0.56, 3.721},  {0.639, 3.809},
                                      {0.785, 3.921}, {0.861, 3.997}, {1, 4.099}};
    size_t i = 1;
    while (i + 1 < COUNT_OF(curve) && x > curve[i][0])
        i++;
    return curve[i - 1][1] + (curve[i][1] - curve[i - 1][1]) * (x - curve[i - 1][0]) /
                                 (curve[i][0] - curve[i - 1][0]);
}

static double rest_volts(const struct sim_pack *pack, double share, double colder_by)
{
    return pack->config->has[CAR_NMC] ? nmc_volts(share)
                                      : lev_volts(share, pack->celsius - colder_by);
}

void sim_pack_update_rest_volts(struct sim_pack *pack)
{
    pack->ceiling_v = rest_volts(pack, 1, 0) + CEILING_OVER_FULL_V;
    pack->rest_volts = 0;
    for (size_t i = 0; i < pack->cell_count; i++) {
        struct sim_cell *cell = &pack->cells[i];
        cell->rest_volts = rest_volts(pack, fmax(sim_cell_soc(pack, i) / 100, 0), cell->colder_by);
        pack->rest_volts += cell->rest_volts;
    }
}

/* A random number from -1 to 1. It is uniform, except that for an old pack most numbers are near 0
 * and a few are far out. */
static double random_deviation(const struct sim_config *config, uint32_t *random)
{
    const double first = sim_random(random);
    return first + (config->has[CAR_OLD] ? sim_random(random) : first) - 1;
}

static void scale_resistance(struct sim_cell *cell, double factor)
{
    cell->ohm *= factor;
    cell->slow_ohm *= factor;
}

static void init_cell(struct sim_cell *cell, const struct sim_config *config, uint32_t *random)
{
    const bool old = config->has[CAR_OLD];
    cell->capacity_ah =
        config->capacity_ah * (1 + config->spread_percent / 100 * random_deviation(config, random));
    cell->full_share = 1;
    cell->ohm = CELL_OHM;
    cell->slow_ohm = CELL_SLOW_OHM;
    scale_resistance(cell,
                     1 + (old ? OLD_RESISTANCE_SHARE : 0.05) * random_deviation(config, random));
    if (!old)
        return;
    cell->full_share += OLD_BALANCE_SHARE * random_deviation(config, random);
    cell->slow_ohm *= 1 + OLD_SLOW_SHARE * random_deviation(config, random);
    cell->offset_v += OLD_CELL_OFFSET_V * random_deviation(config, random);
}

static void init_module(struct sim_pack *pack, unsigned module, uint32_t *random)
{
    const struct sim_config *config = pack->config;
    const unsigned letters = module % 6 ? 8 : config->has[CAR_80_CELLS] ? 0 : 4;
    const double offset_v =
        config->has[CAR_OLD] ? OLD_BOARD_OFFSET_V * random_deviation(config, random) : 0;
    for (unsigned letter = 0; letter < letters; letter++) {
        struct sim_cell *cell = &pack->cells[pack->cell_count++];
        *cell = (struct sim_cell){
            .module = (uint8_t)module, .letter = (uint8_t)letter, .offset_v = offset_v};
        init_cell(cell, config, random);
    }
}

static double defect_of(const struct sim_config *config, enum defect_kind kind,
                        const struct sim_cell *cell)
{
    return sim_defect(config, kind, cell->module, cell->letter);
}

/* A defect that is given in % or points, as a share; 0 without it. */
static double share_of(const struct sim_config *config, enum defect_kind kind,
                       const struct sim_cell *cell)
{
    return or_else(defect_of(config, kind, cell), 0) / 100;
}

static void apply_charge_defects(const struct sim_config *config, struct sim_cell *cell)
{
    if (config->has[CAR_WEAK_CAPACITY] && cell->module == 9 && cell->letter == 2)
        cell->capacity_ah = 0.85 * config->capacity_ah;
    cell->capacity_ah = or_else(defect_of(config, DEFECT_NEW_CELL, cell), cell->capacity_ah) *
                        (1 - share_of(config, DEFECT_WORN, cell));
    cell->full_share += share_of(config, DEFECT_AHEAD, cell) - share_of(config, DEFECT_LOW, cell);
}

/* Resistance rises by 3 % for each degree colder, and a new cell has a third less. */
static void apply_resistance_defects(const struct sim_config *config, struct sim_cell *cell)
{
    if (config->has[CAR_WEAK_CELL] && cell->module == 1 && cell->letter == 6)
        scale_resistance(cell, 1.4 * CELL_OHM / cell->ohm);
    cell->colder_by = or_else(defect_of(config, DEFECT_COLD, cell), 0);
    scale_resistance(cell, pow(1.03, FITTED_CELSIUS - config->celsius + fmin(cell->colder_by, 40)));
    scale_resistance(cell, known(defect_of(config, DEFECT_NEW_CELL, cell)) ? 0.67 : 1);
    scale_resistance(cell, 1 + share_of(config, DEFECT_RESISTANCE, cell));
    cell->slow_ohm *= 1 + share_of(config, DEFECT_SAG, cell);
    cell->ohm += or_else(defect_of(config, DEFECT_JOINT, cell), 0) / 1000;
}

static void apply_reading_defects(const struct sim_config *config, struct sim_cell *cell)
{
    const double offset_mv =
        or_else(defect_of(config, DEFECT_HIGH, cell), 0) +
        or_else(defect_of(config, DEFECT_MISREAD, cell), 0) +
        or_else(defect_of(config, DEFECT_OPPOSITE, cell), 0) -
        or_else(sim_defect(config, DEFECT_OPPOSITE, cell->module, cell->letter - 1U), 0);
    cell->offset_v += offset_mv / 1000;
    cell->has_reading_defect = known(defect_of(config, DEFECT_INVALID, cell)) ||
                               known(defect_of(config, DEFECT_STUCK, cell)) ||
                               known(defect_of(config, DEFECT_JUMPING, cell));
}

/* Shifts all cells so that the highest is exactly full, as at the end of a charge. No cell is left
 * under a tenth of its capacity. */
static void align_at_full(struct sim_pack *pack)
{
    double highest = -HUGE_VAL;
    for (size_t i = 0; i < pack->cell_count; i++)
        highest = fmax(highest, pack->cells[i].full_share);
    for (size_t i = 0; i < pack->cell_count; i++)
        pack->cells[i].full_share = fmax(pack->cells[i].full_share - highest + 1, TURTLE_SHARE);
}

static double held_ah(const struct sim_cell *cell)
{
    return cell->capacity_ah * cell->full_share;
}

static void set_gauge(struct sim_pack *pack)
{
    const struct sim_cell *worst = &pack->cells[pack->worst];
    double rated_ah = held_ah(worst);
    pack->full_soc = 100;
    if (known(pack->config->gauge_ah)) {
        rated_ah = pack->config->gauge_ah;
    } else if (pack->config->has[CAR_NMC]) {
        rated_ah = NMC_RATED_AH;
    } else if (pack->config->has[CAR_STALE_GAUGE]) {
        rated_ah = sim_pack_typical_ah(pack) * sim_pack_typical_full_share(pack);
    } else if (worst->full_share < NEARLY_FULL_SHARE) {
        rated_ah = worst->capacity_ah;
        pack->full_soc = 100 * worst->full_share;
    }
    pack->rated_ah = fmax(floor(rated_ah * 10), 1) / 10;
}

void sim_pack_init(struct sim_pack *pack, const struct sim_config *config, uint32_t *random)
{
    *pack = (struct sim_pack){.config = config, .celsius = config->celsius};
    for (unsigned module = 1; module <= 12; module++)
        init_module(pack, module, random);
    for (size_t i = 0; i < pack->cell_count; i++) {
        apply_charge_defects(config, &pack->cells[i]);
        apply_resistance_defects(config, &pack->cells[i]);
        apply_reading_defects(config, &pack->cells[i]);
    }
    align_at_full(pack);
    for (size_t i = 0; i < pack->cell_count; i++) {
        pack->ohm += pack->cells[i].ohm;
        pack->slow_ohm += pack->cells[i].slow_ohm;
        if (held_ah(&pack->cells[i]) < held_ah(&pack->cells[pack->worst]))
            pack->worst = i;
    }
    set_gauge(pack);
    pack->used_ah = clamp(pack->rated_ah * (pack->full_soc - config->start_soc) / 100, 0,
                          held_ah(&pack->cells[pack->worst]));
    sim_pack_update_rest_volts(pack);
    pack->volts = pack->rest_volts;
}

double sim_pack_amps_for(const struct sim_pack *pack, double watts)
{
    const double source_v = pack->rest_volts - pack->slow_ohm * pack->slow_amps;
    const double amps =
        (source_v - sqrt(fmax(source_v * source_v - 4 * pack->ohm * watts, 0))) / (2 * pack->ohm);
    return fmin(amps, fmax(source_v - FLOOR_V * (double)pack->cell_count, 0) / pack->ohm);
}

static double limit_charging(const struct sim_pack *pack, double amps)
{
    for (size_t i = 0; i < pack->cell_count && amps < 0; i++) {
        const struct sim_cell *cell = &pack->cells[i];
        const double room_v = pack->ceiling_v - cell->rest_volts + cell->slow_ohm * pack->slow_amps;
        if (-amps * cell->ohm > room_v)
            amps = -fmax(room_v, 0) / cell->ohm;
    }
    return amps;
}

void sim_pack_pass(struct sim_pack *pack, double amps, double seconds)
{
    pack->amps = limit_charging(pack, amps);
    pack->used_ah += pack->amps * seconds / 3600;
    pack->slow_amps = 0;
    for (size_t i = 0; i < SAG_TERMS; i++) {
        pack->lagged_amps[i] +=
            (pack->amps - pack->lagged_amps[i]) * seconds / sag_terms[i].seconds;
        pack->slow_amps += sag_terms[i].share * pack->lagged_amps[i];
    }
    const double sag_v = pack->ohm * pack->amps + pack->slow_ohm * pack->slow_amps;
    const double warmer_by = pack->celsius - pack->config->celsius + AIR_COLDER_BY;
    pack->volts = pack->rest_volts - sag_v;
    pack->celsius +=
        (pack->amps * sag_v - COOLING_W_PER_DEGREE * warmer_by) * seconds / JOULES_PER_DEGREE;
}

double sim_pack_soc(const struct sim_pack *pack)
{
    return pack->full_soc - 100 * pack->used_ah / pack->rated_ah;
}

double sim_pack_usable_ah(const struct sim_pack *pack)
{
    double ah = pack->rated_ah * (pack->full_soc / 100 - TURTLE_SHARE);
    for (size_t i = 0; i < pack->cell_count; i++)
        ah = fmin(ah, held_ah(&pack->cells[i]) - TURTLE_SHARE * pack->cells[i].capacity_ah);
    return ah;
}

double sim_pack_typical_ah(const struct sim_pack *pack)
{
    double values[SIM_CELLS] = {0};
    for (size_t i = 0; i < pack->cell_count; i++)
        values[i] = pack->cells[i].capacity_ah;
    return median(values, pack->cell_count);
}

double sim_pack_typical_full_share(const struct sim_pack *pack)
{
    double values[SIM_CELLS] = {0};
    for (size_t i = 0; i < pack->cell_count; i++)
        values[i] = pack->cells[i].full_share;
    return median(values, pack->cell_count);
}

double sim_cell_soc(const struct sim_pack *pack, size_t index)
{
    const struct sim_cell *cell = &pack->cells[index];
    return 100 * (cell->full_share - pack->used_ah / cell->capacity_ah);
}

double sim_cell_volts(const struct sim_pack *pack, size_t index)
{
    const struct sim_cell *cell = &pack->cells[index];
    return cell->rest_volts - cell->ohm * pack->amps - cell->slow_ohm * pack->slow_amps;
}

double sim_cell_reading(const struct sim_pack *pack, size_t index, int64_t elapsed_us)
{
    const struct sim_config *config = pack->config;
    const struct sim_cell *cell = &pack->cells[index];
    const double volts = sim_cell_volts(pack, index) + cell->offset_v;
    if (!cell->has_reading_defect)
        return volts;
    const bool dropped = elapsed_us % (47 * SECOND) > 42 * SECOND;
    const double drop_mv = dropped ? or_else(defect_of(config, DEFECT_JUMPING, cell), 0) : 0;
    return or_else(2.1 + defect_of(config, DEFECT_INVALID, cell) / 200,
                   or_else(defect_of(config, DEFECT_STUCK, cell) / 1000, volts - drop_mv / 1000));
}

double sim_sensor_celsius(const struct sim_pack *pack, unsigned module, unsigned sensor)
{
    const double celsius = pack->celsius + 0.3 * ((module * 5 + sensor * 3) % 7) - 0.9 -
                           or_else(sim_defect(pack->config, DEFECT_COLD, module, 0), 0);
    return sensor == 2 ? or_else(sim_defect(pack->config, DEFECT_SENSOR, module, 0), celsius)
                       : celsius;
}
