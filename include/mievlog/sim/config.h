/* What to simulate, from a list of words such as "motorway,weak-cell,elm327,link-lost@30". */
#ifndef MIEVLOG_SIM_CONFIG_H
#define MIEVLOG_SIM_CONFIG_H

#include "mievlog/base/sink.h"
#include "mievlog/base/stamp.h"
#include "mievlog/base/text.h"

enum action {
    ACT_END,
    ACT_PARK,
    ACT_TOWN,
    ACT_MIXED,
    ACT_MOTORWAY,
    ACT_MAINS,
    ACT_CHADEMO,
    ACT_AWAKE, /* The key is on, but the car is not ready and its contactors are open. */
    ACT_OFF,
    ACT_SILENT,
    ACT_BENCH /* The pack is out of the car, and the bus is that of its modules. */
};

/* One step of a scenario. */
struct act {
    enum action action;
    double seconds;   /* The longest that it lasts. */
    double until_soc; /* It also ends at this charge, in %, unless this is 0. */
};

/* A scenario: what the car does, step by step. */
struct script {
    const char *name, *description;
    double start_soc, headwind_ms;
    struct act acts[10];
};

/* clang-format off */
/* Things that are simply on or off. The tables in config.c say what each of these and of the faults
 * and defects below means. */
enum feature {
    /* The car. */
    CAR_HEATER, CAR_CHANGED_PACK, CAR_WEAK_CELL, CAR_WEAK_CAPACITY, CAR_80_CELLS, CAR_NO_CELLS,
    CAR_PACKED_CELLS,
    CAR_OLD, CAR_STALE_GAUGE, CAR_NMC, CAR_MILES, CAR_NO_REPLY, CAR_REFUSES,
    CAR_SHORT_REPLY, CAR_LEAK, CAR_DEAD_DC_DC,
    /* The bench. */
    BENCH_OUTLANDER, BENCH_NO_ACK,
    /* The device. */
    DONGLE_ELM327, DONGLE_STN, DEVICE_EMO,
    QUIRK_LEFT_MONITORING, QUIRK_NO_STOPPED, QUIRK_HALF_FRAME, QUIRK_OLD_CHIP, QUIRK_STRAY_NUL,
    QUIRK_DAMAGED_LINES, QUIRK_RX_ERRORS, QUIRK_REMOTE_FRAMES, QUIRK_SEARCHES, QUIRK_BANNER_FC,
    QUIRK_BANNER_OK, QUIRK_BANNER_QUESTION, QUIRK_BANNER_REPLY, QUIRK_SPLIT_OK, QUIRK_STICKY_ECHO,
    QUIRK_PROTOCOL_RESETS, QUIRK_NO_CSM, QUIRK_NO_FCSH, QUIRK_NO_PROTOCOL, QUIRK_NO_CAF,
    QUIRK_NO_CRA, QUIRK_IGNORES_FILTER, QUIRK_PROMPT_LF, QUIRK_PROMPT_SPACE, QUIRK_PROMPT_BITS,
    QUIRK_REQUEST_HANGS, QUIRK_SLOW_CLONE, QUIRK_WICAN, QUIRK_OLD_NAMES, QUIRK_NO_STI,
    QUIRK_FEW_FILTERS, QUIRK_NOT_ELM, QUIRK_MUTE, QUIRK_EMO_TIMEOUT, QUIRK_LE, QUIRK_LOSSY, QUIRK_DOUBLE_PROMPT,
    QUIRK_IGNORES_AR, QUIRK_DEAF_STM, QUIRK_DEAF_FILTER, QUIRK_LOSES_STOP, QUIRK_NO_MA, QUIRK_TWO_BYTES, QUIRK_VGATE,
    QUIRK_NO_CAF1, QUIRK_NEW_CHIP, FEATURES
};

enum fault_kind {
    FAULT_LINK_LOST, FAULT_FREEZE, FAULT_HANG, FAULT_LV_RESET, FAULT_ERR94, FAULT_LP_ALERT,
    FAULT_ACT_ALERT, FAULT_CAN_ERROR, FAULT_BUS_ERROR, FAULT_KEY_CYCLE, FAULT_SUSPEND,
    FAULT_STALL, FAULT_SURPLUS_PROMPT, FAULT_SURPLUS_OK, FAULT_KINDS
};

enum defect_kind {
    DEFECT_RESISTANCE, DEFECT_SAG, DEFECT_JOINT, DEFECT_WORN, DEFECT_LOW, DEFECT_AHEAD,
    DEFECT_NEW_CELL, DEFECT_INVALID, DEFECT_STUCK, DEFECT_JUMPING, DEFECT_OPPOSITE, DEFECT_HIGH,
    DEFECT_MISREAD, DEFECT_SILENT, DEFECT_COLD, DEFECT_SENSOR, DEFECT_BALANCING,
    DEFECT_KINDS
};
/* clang-format on */

enum { FAULT_LIMIT = 32, SIM_UNITS = 9 };

/* How a control unit misbehaves. It says "response pending" before it answers, says that and never
 * answers, says nothing, refuses, cuts a long reply short, or counts one fault code too many. */
enum unit_quirk {
    UNIT_WAITS,
    UNIT_STALLS,
    UNIT_SILENT,
    UNIT_REFUSES,
    UNIT_CUTS,
    UNIT_MISCOUNTS,
    UNIT_QUIRKS
};

struct sim_unit {
    uint16_t id;
    bool has[UNIT_QUIRKS];
    struct sim_code {
        uint16_t code;
        bool stored;
    } codes[40];
    size_t code_count;
};

#define KEY_CYCLE_US (90 * SECOND)
#define SUSPEND_FOR_US (2 * MINUTE)
#define STALL_FOR_US (2 * SECOND)
#define LINK_DOWN_US (4 * SECOND)

struct sim_config {
    const struct script *script;
    bool has[FEATURES];
    double bytes_per_s, latency_ms, baud, late_ms, connect_s, wait_s;
    double start_soc, capacity_ah, odometer_km, serial_number, orion_cells;
    double celsius, spread_percent, zero_amps, full_soc, supply_v;
    double gauge_ah;    /* If known, the capacity that the car believes in. */
    double trip_km;     /* If known, it ends a drive instead of the script's time. */
    double seed, route; /* `seed` chooses the cells and the speeds, `route` only the speeds. */
    uint16_t orion_id;
    uint16_t bench_modules; /* A bit for each module that is on the bench, or 0 for all. */
    uint32_t bmu_version;
    struct sim_unit units[SIM_UNITS];
    struct defect {
        enum defect_kind kind;
        unsigned module, letter; /* Modules count from 1, and letters from 0. */
        double amount;
    } defects[FAULT_LIMIT];
    size_t defect_count;
    struct fault {
        enum fault_kind kind;
        int64_t at_us; /* From the start. */
    } faults[FAULT_LIMIT];
    size_t fault_count;
};

/* The amount of that defect in that place, or UNKNOWN. */
double sim_defect(const struct sim_config *config, enum defect_kind kind, unsigned module,
                  unsigned letter);
/* Applies a description of one control unit, such as "761:waits" or "751:P1A15-stored". */
bool sim_describe_unit(struct sim_config *config, struct span text);
bool sim_configure(struct sim_config *config, const char *words, struct error *error);
void sim_list_words(struct sink *out);

#endif
