/* Works out every column of a record from the car's state and the model. Throughout, `q` is the
 * record's computed columns, indexed by enum quantity. */
#include "mievlog/record/pipeline.h"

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

static double value_at(const double *values, int signal)
{
    return signal == NOT_FOUND ? UNKNOWN : values[signal];
}

static double soc_of(struct cached_soc *socs, const struct model *model, double volts,
                     double celsius)
{
    const uint64_t volt_bits = double_bits(volts);
    const uint64_t celsius_bits = double_bits(celsius);
    struct cached_soc *cached_soc = &socs[cache_index(volt_bits + celsius_bits, SOC_CACHE_BITS)];
    if (volt_bits != cached_soc->volt_bits || celsius_bits != cached_soc->celsius_bits)
        *cached_soc =
            (struct cached_soc){volt_bits, celsius_bits, ocv_soc(&model->ocv, volts, celsius)};
    return cached_soc->soc;
}

static void fill_soc_without_cells(double *q, const struct model *model)
{
    const struct pack *pack = model->pack;
    const double mean_v = ratio(car_read(model->car, pack->volts), pack->cells);
    q[Q_SOC_MAX] = ocv_soc(&model->ocv, car_read(model->car, pack->highest), q[Q_BATTERY_T]);
    q[Q_SOC_AVG] = ocv_soc(&model->ocv, mean_v, q[Q_BATTERY_T]);
    q[Q_SOC_MIN] = ocv_soc(&model->ocv, car_read(model->car, pack->lowest), q[Q_BATTERY_T]);
}

__attribute__((noinline)) static void fill_cells(double *q, const double *values,
                                                 const struct model *model, struct cached_soc *socs)
{
    const double usual_celsius = or_else(q[Q_BATTERY_T], 25);
    struct {
        double volts, soc;
        size_t slot;
    } high = {-HUGE_VAL, -HUGE_VAL, 0}, low = {HUGE_VAL, HUGE_VAL, 0}, sum = {0};
    size_t count = 0;
    for (size_t slot = 0; slot < CELL_SLOTS; slot++) {
        const double volts = value_at(values, model->pack->cell_signals[slot]);
        if (!known(volts))
            continue;
        const double soc = soc_of(socs, model, volts,
                                  or_else(q[cell_quantity(CELL_CELSIUS, slot)], usual_celsius));
        q[cell_quantity(CELL_SOC, slot)] = soc;
        if (volts > high.volts) {
            high.volts = volts;
            high.slot = slot;
        }
        if (volts < low.volts) {
            low.volts = volts;
            low.slot = slot;
        }
        high.soc = high.soc > soc ? high.soc : soc;
        low.soc = low.soc < soc ? low.soc : soc;
        sum.volts += volts;
        sum.soc += soc;
        count++;
    }
    if (!count) {
        fill_soc_without_cells(q, model);
        return;
    }
    q[Q_MAX_MODULE] = (double)module_number(high.slot);
    q[Q_MAX_CELL] = (double)(high.slot % MODULE_CELLS + 1);
    q[Q_MAX_VOLTS] = high.volts;
    q[Q_MAX_TEMP] = q[cell_quantity(CELL_CELSIUS, high.slot)];
    q[Q_MIN_MODULE] = (double)module_number(low.slot);
    q[Q_MIN_CELL] = (double)(low.slot % MODULE_CELLS + 1);
    q[Q_MIN_VOLTS] = low.volts;
    q[Q_MIN_TEMP] = q[cell_quantity(CELL_CELSIUS, low.slot)];
    q[Q_SOC_MAX] = high.soc;
    q[Q_SOC_MIN] = low.soc;
    q[Q_SOC_AVG] = sum.soc / (double)count;
    q[Q_CELL_SUM] = count == model->pack->cells ? sum.volts : UNKNOWN;
}

static void fill_pack(double *q, const double *values, const struct model *model,
                      struct cached_soc *socs)
{
    const struct pack *pack = model->pack;
    const struct capacity *capacity = &model->capacity;
    q[Q_PACK_CELLS] = pack->cells ? (double)pack->cells : UNKNOWN;
    q[Q_BATTERY_T] = pack_cells_celsius(pack, model->car, &q[cell_quantity(CELL_CELSIUS, 0)]);
    q[Q_PACK_RESISTANCE] = model_pack_mohm(model);
    fill_cells(q, values, model, socs);
    memcpy(&q[cell_quantity(CELL_CAP1, 0)], capacity->cap1.ah, CELL_SLOTS * sizeof *q);
    memcpy(&q[cell_quantity(CELL_SOC_RISE, 0)], capacity->soc_rise, CELL_SLOTS * sizeof *q);
    memcpy(&q[cell_quantity(CELL_CAP2, 0)], capacity->cap2.ah, CELL_SLOTS * sizeof *q);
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

/* Fills in the range and speed that allow for a limiting cell or a gauge that reads too high. They
 * are the gauge's, scaled by the charge left in the cells over the gauge's. */
static void fill_limit(double *q, const struct model *model, const struct assessment *assessment,
                       const struct inputs *now)
{
    const struct finding *limit = assessment->summary.pack.limit;
    if (limit && (limit->subject < CELL_SLOTS || limit->number))
        q[Q_LIMITING_CELL] = limit->subject < CELL_SLOTS
                                 ? pack_cell_number(model->pack, limit->subject)
                                 : limit->number;
    if (!known(assessment->empty_ah) || assessment->gap_s != model->totals.gap_s)
        return;
    const double *gauge = &q[ledger_quantity(LEDGER_TARGET, 0)];
    const double gauge_ah = gauge[ITEM_AH] - gauge[ITEM_CAP_AH] * TURTLE_SOC / 100;
    const double share =
        clamp((assessment->empty_ah - model->totals.ah) / fmax(gauge_ah, 0.01), 0, 1);
    const double gauge_km = or_else(q[Q_RANGE_MARGIN] + q[Q_CHARGER_KM],
                                    q[ledger_quantity(LEDGER_MEASURED, ITEM_RANGE)]);
    const double range_km = known(gauge_ah) ? share * gauge_km : UNKNOWN;
    const struct advice advice = power_advise(&model->power, now->aux_w, share * gauge[ITEM_WH10],
                                              q[Q_CHARGER_KM] > 0 ? q[Q_NEEDED_KM] : range_km);
    q[Q_LIMITED_RANGE] = range_km;
    q[Q_LIMITED_MARGIN] = range_km - q[Q_CHARGER_KM];
    q[Q_LIMITED_SPEED] = advice.speed_kmh;
    q[Q_LIMITED_SHORT] = known(advice.speed_kmh) ? (double)advice.falls_short : UNKNOWN;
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

static void fill_slow_charge(double *q, const struct slow_charge *slow)
{
    q[Q_CAP_AH0] = slow->start.capacity_ah;
    q[Q_REM_AH0] = slow->start.remaining_ah;
    q[Q_VOLTS0] = slow->start.volts;
    q[Q_SOC0] = slow->start.soc1;
    q[Q_BMU_CAP0] = slow->start.bmu_capacity_ah;
    q[Q_BMU_REM0] = slow->start.bmu_remaining_ah;
    q[Q_CAP_AH1] = slow->latest.capacity_ah;
    q[Q_REM_AH1] = slow->latest.remaining_ah;
    q[Q_VOLTS1] = slow->latest.volts;
    q[Q_SOC1] = slow->latest.soc1;
    q[Q_BMU_CAP1] = slow->latest.bmu_capacity_ah;
    q[Q_BMU_REM1] = slow->latest.bmu_remaining_ah;
    q[Q_PAUSE1_MINUTES] = slow->pauses[0].minutes;
    q[Q_PAUSE1_VOLTS] = slow->pauses[0].volts;
    q[Q_PAUSE1_AH] = slow->pauses[0].ah;
    q[Q_PAUSE1_SOC] = slow->pauses[0].soc1;
    q[Q_PAUSE2_MINUTES] = slow->pauses[1].minutes;
    q[Q_PAUSE2_VOLTS] = slow->pauses[1].volts;
    q[Q_PAUSE2_AH] = slow->pauses[1].ah;
    q[Q_PAUSE2_SOC] = slow->pauses[1].soc1;
    q[Q_CHARGE_CAP] = slow_charge_capacity_ah(slow);
}

static void fill_charging(double *q, const struct model *model, const struct inputs *now)
{
    const struct capacity *capacity = &model->capacity;
    const struct spread cap1 = cap_spread(&capacity->cap1), cap2 = cap_spread(&capacity->cap2);
    const bool cap2_is_newer = capacity->cap2.time.us > capacity->cap1.time.us;
    q[Q_CAP_TEMP] = cap2_is_newer ? capacity->cap2.celsius : capacity->cap1.celsius;
    q[Q_CAP1_USED] = inputs_used_ah(now);
    q[Q_CAP2_CHARGED] = capacity->charged_ah;
    q[Q_CAP1_MAX] = cap1.highest;
    q[Q_CAP1_AVG] = cap1.mean;
    q[Q_CAP1_MIN] = cap1.lowest;
    q[Q_CAP2_MAX] = cap2.highest;
    q[Q_CAP2_AVG] = cap2.mean;
    q[Q_CAP2_MIN] = cap2.lowest;
    fill_slow_charge(q, &model->journey.slow);
    if (!known(now->amps))
        return;
    q[Q_MINUTES_TO_80] = model->charge_time.to_80_min;
    q[Q_MINUTES_TO_FULL] = model->charge_time.to_full_min;
}

void pipeline_snapshot(struct pipeline *pipeline, double *values)
{
    const struct model *model = pipeline->model;
    car_catch_up(&pipeline->car);
    car_values(&pipeline->car, values);
    if (!model)
        return;
    double *q = values + pipeline->options.columns->computed;
    const bool up_to_date = pipeline->inputs_up_to_date && !pipeline->instant_open;
    const struct inputs now = up_to_date ? model->now : inputs_read(&model->map, model->car);
    /* Sets the columns to UNKNOWN quickly: a double with all bits set is a NaN. The cells' other
     * items are always overwritten. */
    memset(q, 0xFF, cell_quantity(0, 0) * sizeof *q);
    memset(&q[cell_quantity(CELL_SOC, 0)], 0xFF, CELL_SLOTS * sizeof *q);
    memset(&q[cell_quantity(CELL_MOHM, 0)], 0xFF, CELL_SLOTS * sizeof *q);
    fill_settings(q, &model->settings);
    q[Q_PID_COUNT] = pipeline->messages_heard;
    q[Q_MODEL_YEAR] = vin_model_year(car_text(model->car, pipeline->vin));
    q[Q_TRUE_SPEED] = now.speed_kmh;
    q[Q_REGEN_W] = now.regen_w;
    fill_pack(q, values, model, pipeline->socs);
    if (pipeline->unusual_cells)
        q[Q_PACK_CELLS] = pipeline->unusual_cells;
    fill_ledgers(q, model, &now);
    if (pipeline->health) {
        const struct assessment *assessment = health_assessment(pipeline->health);
        memcpy(&q[cell_quantity(CELL_MOHM, 0)], assessment->history.readout.mohm,
               CELL_SLOTS * sizeof *q);
        fill_limit(q, model, assessment, &now);
    }
    fill_charging(q, model, &now);
    if (model->started)
        fill_motion(q, model, &now);
}
