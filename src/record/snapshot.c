/* Works out every column from the car's state and the model. */
#include "mievlog/record/pipeline.h"

#include <string.h>

enum { OBDZERO_VERSION = 414, RATED_AH = 50, DELIVERED_AH = 48, RATED_KWH = 16 };

static void fill_settings(double *q, const struct model_settings *settings)
{
    q[Q_VERSION] = OBDZERO_VERSION;
    q[Q_SPEED100] = settings->speed100_kmh;
    q[Q_MARGIN] = settings->margin_km;
    q[Q_LOAD] = settings->load_kg;
    q[Q_OCV_NEW] = settings->new_calibration;
    q[Q_RANGE_MILES] = settings->range_in_miles;
    q[Q_ODO_MILES] = settings->odometer_in_miles;
}

/* Neighbours mostly read the same, and then need not be worked out again. */
struct last_cell {
    double volts, celsius, soc;
};

static void fill_cell(double *q, const struct model *model, size_t slot, double volts,
                      struct last_cell *last)
{
    const double celsius = pack_cell_celsius(model->pack, model->car, slot);
    if (volts != last->volts || celsius != last->celsius)
        *last = (struct last_cell){volts, celsius,
                                   ocv_soc(&model->ocv, volts, or_else(celsius, q[Q_BATTERY_T]))};
    q[cell_quantity(CELL_CELSIUS, slot)] = celsius;
    q[cell_quantity(CELL_SOC, slot)] = last->soc;
    q[cell_quantity(CELL_CAP1, slot)] = model->capacity.cap1.ah[slot];
    q[cell_quantity(CELL_SOC_RISE, slot)] = model->capacity.soc_rise[slot];
    q[cell_quantity(CELL_CAP2, slot)] = model->capacity.cap2.ah[slot];
}

static void fill_extreme(double *q, enum quantity first, size_t slot, double volts)
{
    const size_t module = slot / MODULE_CELLS;
    q[first] = (double)(module + 1);
    q[first + 1] = (double)(slot % MODULE_CELLS + 1);
    q[first + 2] = volts;
    q[first + 3] = q[cell_quantity(CELL_CELSIUS, slot)];
}

static void fill_soc_without_cells(double *q, const struct model *model)
{
    const struct pack *pack = model->pack;
    const double mean_v = ratio(car_read(model->car, pack->volts), pack->cells);
    q[Q_SOC_MAX] = ocv_soc(&model->ocv, car_read(model->car, pack->highest), q[Q_BATTERY_T]);
    q[Q_SOC_AVG] = ocv_soc(&model->ocv, mean_v, q[Q_BATTERY_T]);
    q[Q_SOC_MIN] = ocv_soc(&model->ocv, car_read(model->car, pack->lowest), q[Q_BATTERY_T]);
}

static void fill_pack(double *q, const struct model *model)
{
    const struct pack *pack = model->pack;
    struct last_cell last = {UNKNOWN, UNKNOWN, UNKNOWN};
    double sum_v = 0;
    double sum_soc = 0;
    unsigned count = 0;
    q[Q_PACK_CELLS] = pack->cells ? (double)pack->cells : UNKNOWN;
    q[Q_BATTERY_T] = pack_mean_celsius(pack, model->car);
    for (size_t slot = 0; slot < CELL_SLOTS; slot++) {
        const double volts = pack_cell_volts(pack, model->car, slot);
        if (pack_has_cell(pack, slot))
            fill_cell(q, model, slot, volts, &last);
        if (!known(volts))
            continue;
        const double soc = q[cell_quantity(CELL_SOC, slot)];
        if (!(volts <= q[Q_MAX_VOLTS]))
            fill_extreme(q, Q_MAX_MODULE, slot, volts);
        if (!(volts >= q[Q_MIN_VOLTS]))
            fill_extreme(q, Q_MIN_MODULE, slot, volts);
        q[Q_SOC_MAX] = soc <= q[Q_SOC_MAX] ? q[Q_SOC_MAX] : soc;
        q[Q_SOC_MIN] = soc >= q[Q_SOC_MIN] ? q[Q_SOC_MIN] : soc;
        sum_v += volts;
        sum_soc += soc;
        count++;
    }
    q[Q_CELL_SUM] = count && count == pack->cells ? sum_v : UNKNOWN;
    q[Q_SOC_AVG] = ratio(sum_soc, count);
    if (!count)
        fill_soc_without_cells(q, model);
    q[Q_PACK_RESISTANCE] = model_pack_mohm(model);
}

static void fill_ledgers(double *q, const struct model *model, const struct inputs *now)
{
    const struct ledger_view view = model_ledger_view(model, now);
    struct ledgers ledgers;
    ledgers_evaluate(&ledgers, &view);
    memcpy(&q[Q_LEDGERS], ledgers.items, sizeof ledgers.items);
    const double *car = ledgers.items[LEDGER_CAR];
    const double *measured = ledgers.items[LEDGER_MEASURED];
    const bool nmc = model->settings.chemistry == CHEMISTRY_NMC;
    q[Q_SOH] = 100 * now->capacity_ah / RATED_AH;
    q[Q_BMU_SOH] = 100 * now->bmu_capacity_ah / DELIVERED_AH;
    q[Q_SIMPLE_KWH] = or_else(now->bmu_remaining_ah, car[ITEM_AH]) * RATED_KWH / RATED_AH;
    q[Q_SIMPLE_CAP_KWH] = or_else(now->bmu_capacity_ah, now->capacity_ah) * RATED_KWH / RATED_AH;
    q[Q_CHARGER_KM] = view.distance_km;
    q[Q_NEEDED_KM] = ledgers.needed_km;
    q[Q_RANGE_MARGIN] = ledgers.items[nmc ? LEDGER_NMC : LEDGER_CAR][ITEM_RANGE] - view.distance_km;
    q[Q_SUGGESTED_SPEED] = ledgers.advice.speed_kmh;
    q[Q_FALLS_SHORT] =
        known(ledgers.advice.speed_kmh) ? (double)ledgers.advice.falls_short : UNKNOWN;
    q[Q_RANGE_SLOPE] = ledgers.advice.slope;
    q[Q_CAP_ESTIMATE] = now->capacity_ah * ratio(measured[ITEM_AH], car[ITEM_AH]);
    q[Q_RANGE_TEST] = ratio(car[ITEM_WH10], measured[ITEM_WH_KM_LONG]);
}

static void fill_motion(double *q, const struct model *model, const struct inputs *now)
{
    const struct power *power = &model->power;
    const double mean_ms = power->recent.speed_kmh / 3.6;
    q[Q_DISTANCE] = model->totals.km;
    q[Q_NET_AH] = model->totals.ah;
    q[Q_NET_WH] = model->totals.wh;
    q[Q_REGEN_WH] = model->totals.regen_wh;
    q[Q_MODEL_NET_WH] = model->totals.model_wh;
    q[Q_MODEL_ODOMETER] = model->odometer_base_km + model->totals.km;
    q[Q_ODOMETER_TEST] = 5 + now->odometer_km - model->first_odometer_km;
    q[Q_DISTANCE_TEST] = 5 + model->totals.km;
    q[Q_AVG_SHOWN] = power->shown_kmh;
    q[Q_AVG_SPEED] = power->recent.speed_kmh;
    q[Q_AVG_SPEED_LONG] = power->long_run.speed_kmh;
    q[Q_AUX_W] = known(now->volts) ? now->aux_w : UNKNOWN;
    q[Q_ACCELERATION_W] = known(now->speed_kmh) ? power->acceleration_w : UNKNOWN;
    q[Q_WIND] = power->wind_ms;
    q[Q_ROLL] = power->roll_n;
    q[Q_DRAG] = power->drag;
    q[Q_ERROR] = power->error;
    q[Q_ERROR_N] = power->error * mean_ms;
    q[Q_ERROR_W] = power->error * mean_ms * mean_ms;
    q[Q_REST_MINUTES] = seconds_of(model->rest.length_us) / 60;
}

static void fill_spread(double *q, const struct measurement *measurement)
{
    const struct spread spread = measurement_spread(measurement);
    q[0] = spread.highest;
    q[1] = spread.mean;
    q[2] = spread.lowest;
}

static void fill_charge_end(double *q, const struct charge_end *end)
{
    const double values[] = {end->capacity_ah, end->remaining_ah,    end->volts,
                             end->soc1,        end->bmu_capacity_ah, end->bmu_remaining_ah};
    memcpy(q, values, sizeof values);
}

static void fill_pause(double *q, const struct pause *pause)
{
    const double values[] = {pause->minutes, pause->volts, pause->ah, pause->soc1};
    memcpy(q, values, sizeof values);
}

static void fill_charging(double *q, const struct model *model, const struct inputs *now)
{
    const struct capacity *capacity = &model->capacity;
    const struct slow_charge *slow = &model->journey.slow;
    q[Q_CAP_TEMP] =
        (capacity->cap2.time.us > capacity->cap1.time.us ? &capacity->cap2 : &capacity->cap1)
            ->celsius;
    q[Q_CAP1_USED] = inputs_used_ah(now);
    q[Q_CAP2_CHARGED] = capacity->charged_ah;
    fill_spread(&q[Q_CAP1_MAX], &capacity->cap1);
    fill_spread(&q[Q_CAP2_MAX], &capacity->cap2);
    fill_charge_end(&q[Q_CAP_AH0], &slow->start);
    fill_charge_end(&q[Q_CAP_AH1], &slow->latest);
    fill_pause(&q[Q_PAUSE1_MINUTES], &slow->pauses[0]);
    fill_pause(&q[Q_PAUSE2_MINUTES], &slow->pauses[1]);
    q[Q_CHARGE_CAP] = slow_charge_capacity_ah(slow);
}

void pipeline_snapshot(struct pipeline *pipeline, double *values)
{
    const struct model *model = pipeline->model;
    car_catch_up(&pipeline->car);
    car_values(&pipeline->car, values);
    if (!model)
        return;
    double *q = values + pipeline->options.columns->computed;
    const struct inputs now = inputs_read(&model->map, model->car);
    for (size_t i = 0; i < QUANTITIES; i++)
        q[i] = UNKNOWN;
    fill_settings(q, &model->settings);
    q[Q_PID_COUNT] = pipeline->slots_heard;
    q[Q_MODEL_YEAR] = vin_model_year(car_text(model->car, pipeline->vin));
    q[Q_TRUE_SPEED] = now.speed_kmh;
    q[Q_REGEN_W] = now.regen_w;
    fill_pack(q, model);
    if (pipeline->health)
        health_cell_mohm(pipeline->health, &q[cell_quantity(CELL_MOHM, 0)]);
    fill_ledgers(q, model, &now);
    fill_charging(q, model, &now);
    if (model->started)
        fill_motion(q, model, &now);
}
