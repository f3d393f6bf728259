/* The words that describe a simulation, their parser, and `mievlog sim --list`. The words must not
 * change, since users' scripts and the tests depend on them. */
#include "mievlog/sim/config.h"

#include <stddef.h>

#include "mievlog/base/frame.h"
#include "mievlog/base/number.h"

/* clang-format off */
static const struct script scripts[] = {
    {"town", "20 minutes of stop-and-go driving (the default)", 90, 0,
     {{ACT_PARK, 2, 0}, {ACT_TOWN, 1200, 0}, {ACT_PARK, 10, 0}, {ACT_OFF, 10, 0}}},
    {"commute", "an hour of town and country roads", 95, 0,
     {{ACT_PARK, 2, 0}, {ACT_MIXED, 3600, 0}, {ACT_PARK, 10, 0}, {ACT_OFF, 10, 0}}},
    {"motorway", "20 minutes at about 95 km/h into a headwind", 95, 6,
     {{ACT_PARK, 2, 0}, {ACT_MOTORWAY, 1200, 0}, {ACT_PARK, 10, 0}, {ACT_OFF, 10, 0}}},
    {"slow-charge", "a charge from 20 % to full on the mains, with two pauses", 20, 0,
     {{ACT_PARK, 10, 0}, {ACT_MAINS, 36000, 100}, {ACT_OFF, 10, 0}}},
    {"chademo", "a quick charge from 20 to 80 %", 20, 0,
     {{ACT_PARK, 10, 0}, {ACT_CHADEMO, 3600, 80}, {ACT_OFF, 10, 0}}},
    {"cap2", "a whole CAP2 capacity measurement, which takes 6 hours", 20, 0,
     {{ACT_PARK, 2, 0}, {ACT_MIXED, 7200, 12}, {ACT_PARK, 1920, 0}, {ACT_MAINS, 36000, 100},
      {ACT_SILENT, 2100, 0}, {ACT_AWAKE, 25, 0}, {ACT_PARK, 60, 0}, {ACT_OFF, 10, 0}}},
    {"day", "a drive, a charge, then parked: over 8 hours in all", 95, 0,
     {{ACT_PARK, 2, 0}, {ACT_MIXED, 3600, 0}, {ACT_MAINS, 36000, 100}, {ACT_PARK, 21600, 0}}},
    {"parked", "an hour with the key on", 80, 0, {{ACT_PARK, 3600, 0}}},
    {"drive-off", "5 seconds in P, then a minute in town", 80, 0, {{ACT_PARK, 5, 0}, {ACT_TOWN, 60, 0}}},
    {"asleep", "an hour in which the car sends nothing", 80, 0, {{ACT_SILENT, 3600, 0}}},
    {"bench", "an hour on the modules' own bus, for --table cmu", 80, 0, {{ACT_BENCH, 3600, 0}}},
};

static const char *const features[FEATURES][2] = {
    [CAR_HEATER] = {"heater", "the heater is on"},
    [CAR_WEAK_CELL] = {"weak-cell", "cell 1G has 40 % more resistance"},
    [CAR_WEAK_CAPACITY] = {"weak-capacity", "cell 9C has 15 % less capacity"},
    [CAR_80_CELLS] = {"80-cells", "a later car: 80 cells, and dummy values in modules 6 and 12"},
    [CAR_NO_CELLS] = {"no-cells", "cell voltages are not broadcast, and must be requested"},
    [CAR_PACKED_CELLS] = {"packed-cells", "requested cell voltages come in steps of 5 mV, not 1 mV"},
    [CAR_OLD] = {"old", "an aged 32 Ah pack whose healthy cells all differ; see seed"},
    [CAR_CHANGED_PACK] = {"changed-pack", "another pack in the same car: other cells, of 42 Ah"},
    [CAR_STALE_GAUGE] = {"stale-gauge", "the charge gauge follows the typical cell, not the worst"},
    [CAR_NMC] = {"nmc", "84 Ah NMC cells, which the car believes to hold 45 Ah"},
    [CAR_MILES] = {"miles", "odometer, range and speedometer are in miles"},
    [CAR_NO_REPLY] = {"no-reply", "requests go unanswered"},
    [CAR_REFUSES] = {"refuses", "requests get a negative reply"},
    [CAR_SHORT_REPLY] = {"short-reply", "replies are cut short"},
    [CAR_LEAK] = {"leak", "the battery unit finds a high-voltage leak"},
    [CAR_DEAD_DC_DC] = {"dead-dc-dc", "nothing charges the 12 V battery; see supply"},
    [BENCH_OUTLANDER] = {"outlander", "the modules are an Outlander's, with another layout"},
    [BENCH_NO_ACK] = {"no-ack", "nothing acknowledges, so the first frame repeats for ever"},
    [DONGLE_ELM327] = {"elm327", "a plain ELM327 at 38,400 baud"},
    [DONGLE_STN] = {"stn", "an OBDLink at 45 kB/s (the default)"},
    [DEVICE_EMO] = {"emo", "EMO's OBD tool instead of a dongle"},
    [QUIRK_LEFT_MONITORING] = {"left-monitoring", "it is already streaming frames when mievlog connects"},
    [QUIRK_NO_STOPPED] = {"no-stopped", "it never says STOPPED"},
    [QUIRK_HALF_FRAME] = {"half-frame", "it cuts a frame in half before it says BUFFER FULL"},
    [QUIRK_OLD_CHIP] = {"old-chip", "v1.2: a 256-byte buffer; no ATS0, ATD1 or ATCRA"},
    [QUIRK_STRAY_NUL] = {"stray-nul", "it sends stray NUL bytes"},
    [QUIRK_DAMAGED_LINES] = {"damaged-lines", "it loses characters, and joins parts of two frames"},
    [QUIRK_RX_ERRORS] = {"rx-errors", "it shows garbled frames, marked <RX ERROR"},
    [QUIRK_REMOTE_FRAMES] = {"remote-frames", "it shows remote frames (RTR) and flow control lines (FC:)"},
    [QUIRK_SEARCHES] = {"searches", "it says SEARCHING... before each reply"},
    [QUIRK_BANNER_FC] = {"banner-fc", "it sends the byte FC before its version banner"},
    [QUIRK_BANNER_OK] = {"banner-ok", "it sends OK just before its version banner"},
    [QUIRK_BANNER_QUESTION] = {"banner-question", "it sends ? before its version banner"},
    [QUIRK_BANNER_REPLY] = {"banner-reply", "it answers some settings with its version banner"},
    [QUIRK_SPLIT_OK] = {"split-ok", "its prompt comes 5 ms after its OK"},
    [QUIRK_STICKY_ECHO] = {"sticky-echo", "its echo cannot be turned off"},
    [QUIRK_PROTOCOL_RESETS] = {"protocol-resets", "choosing a protocol resets the format"},
    [QUIRK_NO_CSM] = {"no-csm", "refuses ATCSM"},
    [QUIRK_NO_FCSH] = {"no-fcsh", "refuses ATFCSH and ATFCSM1"},
    [QUIRK_NO_PROTOCOL] = {"no-protocol", "refuses ATSP and ATTP"},
    [QUIRK_NO_CAF] = {"no-caf", "refuses ATCAF, so frames are marked <DATA ERROR"},
    [QUIRK_NO_CAF1] = {"no-caf1", "takes ATCAF0, but refuses ATCAF1"},
    [QUIRK_NEW_CHIP] = {"new-chip", "v2.1: knows ATCTM5, which makes time-outs longer"},
    [QUIRK_NO_CRA] = {"no-cra", "refuses ATCRA"},
    [QUIRK_IGNORES_FILTER] = {"ignores-filter", "says OK to filters and ignores them"},
    [QUIRK_IGNORES_AR] = {"ignores-ar", "says OK to ATAR and keeps its filter"},
    [QUIRK_DEAF_STM] = {"deaf-stm", "an STN whose pass filters pass nothing"},
    [QUIRK_DEAF_FILTER] = {"deaf-filter", "it monitors nothing while any filter is set"},
    [QUIRK_LOSES_STOP] = {"loses-stop", "it misses the first character that should stop a monitor"},
    [QUIRK_NO_MA] = {"no-ma", "refuses ATMA"},
    [QUIRK_TWO_BYTES] = {"two-bytes", "it sends only the first two bytes of a request"},
    [QUIRK_VGATE] = {"vgate", "with elm327: says v2.3 like a vLinker, but is no STN"},
    [QUIRK_PROMPT_LF] = {"prompt-lf", "it sends a line feed after the prompt"},
    [QUIRK_PROMPT_SPACE] = {"prompt-space", "it sends a space after the prompt"},
    [QUIRK_PROMPT_BITS] = {"prompt-bits", "the prompt's top two bits are set"},
    [QUIRK_REQUEST_HANGS] = {"request-hangs", "a request gets no prompt"},
    [QUIRK_SLOW_CLONE] = {"slow-clone", "65 ms per command, long time-outs, reads 1.6 V too high"},
    [QUIRK_WICAN] = {"wican", "a WiCAN: streams nothing, passes unknown lines to the car"},
    [QUIRK_OLD_NAMES] = {"old-names", "an STN with only the 2009 command names"},
    [QUIRK_NO_STI] = {"no-sti", "an STN that refuses the command STI"},
    [QUIRK_FEW_FILTERS] = {"few-filters", "an STN with memory for 5 filters"},
    [QUIRK_NOT_ELM] = {"not-elm", "a GPS receiver instead of a dongle"},
    [QUIRK_MUTE] = {"mute", "it never sends anything"},
    [QUIRK_EMO_TIMEOUT] = {"emo-timeout", "the BMS behind EMO's tool stops answering"},
    [QUIRK_LE] = {"le", "Bluetooth LE: 20-byte packets, 60 ms, 400 bytes a second"},
    [QUIRK_LOSSY] = {"lossy", "the link loses pieces of the stream of frames"},
    [QUIRK_DOUBLE_PROMPT] = {"double-prompt", "every seventh prompt comes twice"},
};

static const char *const faults[FAULT_KINDS][2] = {
    [FAULT_LINK_LOST] = {"link-lost", "the link drops for 4 s"},
    [FAULT_FREEZE] = {"freeze", "frames stop until the dongle is reset"},
    [FAULT_HANG] = {"hang", "the dongle is dead until the next connection"},
    [FAULT_LV_RESET] = {"lv-reset", "the dongle resets because its supply voltage dips"},
    [FAULT_ERR94] = {"err94", "the dongle resets after a fatal CAN error"},
    [FAULT_LP_ALERT] = {"lp-alert", "the dongle goes to sleep"},
    [FAULT_ACT_ALERT] = {"act-alert", "the dongle warns that it has been idle"},
    [FAULT_CAN_ERROR] = {"can-error", "CAN ERROR ends the stream of frames"},
    [FAULT_BUS_ERROR] = {"bus-error", "BUS BUSY, BUS ERROR and FB ERROR end the stream of frames"},
    [FAULT_KEY_CYCLE] = {"key-cycle", "the bus is silent for 90 s"},
    [FAULT_SUSPEND] = {"suspend", "the computer sleeps for 2 minutes (only with DEVICE sim)"},
    [FAULT_STALL] = {"stall", "mievlog is held up for 2 s (only with DEVICE sim)"},
    [FAULT_SURPLUS_PROMPT] = {"surplus-prompt", "the dongle sends a prompt unasked"},
    [FAULT_SURPLUS_OK] = {"surplus-ok", "the dongle sends OK and a prompt unasked"},
};

static const struct {
    const char *name, *description;
    double default_amount, low, high;
    bool of_module;
} defects[DEFECT_KINDS] = {
    [DEFECT_RESISTANCE] = {"resistance", "N % more resistance (50)", 50, 0, UINT16_MAX, false},
    [DEFECT_SAG] = {"sag", "N % more slow voltage sag under load (50)", 50, 0, 1000, false},
    [DEFECT_JOINT] = {"joint", "a bad joint of N milliohms (1)", 1, 0, UINT16_MAX, false},
    [DEFECT_WORN] = {"worn", "N % less capacity (30)", 30, 0, 90, false},
    [DEFECT_LOW] = {"low", "N percentage points less charge than the other cells (10)", 10, 0, UINT16_MAX, false},
    [DEFECT_AHEAD] = {"ahead", "N points more charge, so that it ends each charge early (2)", 2, 0, 50, false},
    [DEFECT_NEW_CELL] = {"new-cell", "a new cell of N Ah among the old (50)", 50, 1, UINT16_MAX, false},
    [DEFECT_INVALID] = {"invalid", "its reading is the raw number N (0)", 0, 0, UINT16_MAX, false},
    [DEFECT_STUCK] = {"stuck", "its reading stays at N mV (4000)", 4000, 0, UINT16_MAX, false},
    [DEFECT_JUMPING] = {"jumping", "its reading drops by N mV now and then (300)", 300, 0, UINT16_MAX, false},
    [DEFECT_OPPOSITE] = {"opposite", "it reads N mV too high, and the next cell N mV too low (40)", 40, 0, UINT16_MAX, false},
    [DEFECT_HIGH] = {"high", "it reads N mV too high (70)", 70, 0, UINT16_MAX, false},
    [DEFECT_MISREAD] = {"misread", "its reading is off by N mV, up or down (-60)", -60, -1000, 1000, false},
    [DEFECT_SILENT] = {"silent", "the module sends nothing", 0, 0, UINT16_MAX, true},
    [DEFECT_COLD] = {"cold", "the module is N degrees colder (12)", 12, 0, UINT16_MAX, true},
    [DEFECT_SENSOR] = {"bad-sensor", "the module's second sensor reads N degrees (80)", 80, 0, UINT16_MAX, true},
    [DEFECT_BALANCING] = {"balancing", "on the bench, its module says that it is being balanced", 0, 0, 0, false},
};

static const struct number {
    const char *name, *description;
    size_t offset;
    double low, high;
} numbers[] = {
    {"rate", "bytes per second that the link carries", offsetof(struct sim_config, bytes_per_s), 100, 1e6},
    {"latency", "milliseconds before the dongle answers", offsetof(struct sim_config, latency_ms), 0, 1000},
    {"late", "extra milliseconds before frames start to stream", offsetof(struct sim_config, late_ms), 0, 1000},
    {"wait", "seconds that a control unit takes after it says wait", offsetof(struct sim_config, wait_s), 0, 60},
    {"connect", "seconds before the dongle hears anything", offsetof(struct sim_config, connect_s), 0, 60},
    {"baud", "the only baud rate that works with --pty", offsetof(struct sim_config, baud), 9600, 2e6},
    {"soc", "the charge shown at the start, in %; at most a full charge", offsetof(struct sim_config, start_soc), 5, 100},
    {"capacity", "the capacity of a typical cell, in Ah", offsetof(struct sim_config, capacity_ah), 15, 120},
    {"gauge", "the capacity that the car believes in, in Ah, right or wrong", offsetof(struct sim_config, gauge_ah), 5, 120},
    {"celsius", "the pack's temperature", offsetof(struct sim_config, celsius), -20, 50},
    {"spread", "how far the cells' capacities differ either way, in %", offsetof(struct sim_config, spread_percent), 0, 20},
    {"zero", "the current sensor's error, in A", offsetof(struct sim_config, zero_amps), -1, 1},
    {"full", "the charge, in %, at which charging stops", offsetof(struct sim_config, full_soc), 30, 100},
    {"supply", "volts of the 12 V battery while the car sleeps", offsetof(struct sim_config, supply_v), 8, 14},
    {"odometer", "the odometer at the start, in km", offsetof(struct sim_config, odometer_km), 0, 999999},
    {"km", "a drive ends after this distance", offsetof(struct sim_config, trip_km), 0, 500},
    {"seed", "each number gives another pack of the same kind", offsetof(struct sim_config, seed), 0, 999999},
    {"route", "each number gives another drive with the same pack", offsetof(struct sim_config, route), 0, 999999},
    {"serial", "the VIN's serial number", offsetof(struct sim_config, serial_number), 0, 999999},
    {"orion-cells", "the number of cells of the Orion BMS", offsetof(struct sim_config, orion_cells), 1, 180},
};
/* clang-format on */

static bool set_number(struct sim_config *config, const struct number *number, struct span text,
                       struct error *error)
{
    double *value = (void *)((char *)config + number->offset);
    return (parse_number(text, value) && *value >= number->low && *value <= number->high) ||
           fail(error, "the simulator's %s must be from %.0f to %.0f", number->name, number->low,
                number->high);
}

static bool add_fault(struct sim_config *config, size_t kind, struct span time, struct error *error)
{
    int64_t at_us;
    if (!parse_seconds(time, &at_us) || config->fault_count == FAULT_LIMIT)
        return fail(error, "give a fault its time in seconds, like %s@30; at most %d faults",
                    faults[kind][0], FAULT_LIMIT);
    config->faults[config->fault_count++] = (struct fault){(enum fault_kind)kind, at_us};
    return true;
}

static bool add_defect(struct sim_config *config, size_t kind, struct span text,
                       struct error *error)
{
    struct defect defect = {.kind = (enum defect_kind)kind, .amount = defects[kind].default_amount};
    struct span place;
    struct span amount;
    uint64_t module = 0;
    bool valid = !span_cut(text, ":", &place, &amount) || parse_number(amount, &defect.amount);
    if (!defects[kind].of_module && place.size)
        defect.letter = (unsigned)(to_lower(place.at[--place.size]) - 'a');
    valid = valid && parse_unsigned(place, &module) && module >= 1 && module <= 12 &&
            defect.letter < (module % 6 ? 8U : 4U) && defect.amount >= defects[kind].low &&
            defect.amount <= defects[kind].high;
    if (!valid || config->defect_count == FAULT_LIMIT)
        return fail(
            error,
            "give a defect its place and perhaps an amount, like %s=%s:%.0f; at most %d defects",
            defects[kind].name, defects[kind].of_module ? "7" : "7C", defects[kind].default_amount,
            FAULT_LIMIT);
    defect.module = (unsigned)module;
    config->defects[config->defect_count++] = defect;
    return true;
}

double sim_defect(const struct sim_config *config, enum defect_kind kind, unsigned module,
                  unsigned letter)
{
    for (const struct defect *at = config->defects; at < config->defects + config->defect_count;
         at++)
        if (at->kind == kind && at->module == module &&
            (defects[kind].of_module || at->letter == letter))
            return at->amount;
    return UNKNOWN;
}

static bool add_bench_module(struct sim_config *config, struct span text, struct error *error)
{
    uint64_t module;
    if (!parse_unsigned(text, &module) || module < 1 || module > 12)
        return fail(error, "the simulator's module must be from 1 to 12");
    config->bench_modules |= (uint16_t)(1U << module);
    return true;
}

/* Compares the word with a candidate, and remembers the nearest one for "did you mean". */
static bool word_is(struct nearest *nearest, const char *candidate)
{
    nearest_offer(nearest, candidate);
    return span_is(nearest->word, candidate);
}

static bool take_word(struct sim_config *config, struct span word, struct error *error)
{
    struct nearest nearest = {0};
    struct span value;
    if (!span_cut(word, "=", &nearest.word, &value))
        span_cut(word, "@", &nearest.word, &value);
    for (size_t i = 0; i < COUNT_OF(scripts); i++) {
        if (word_is(&nearest, scripts[i].name)) {
            config->script = &scripts[i];
            return true;
        }
    }
    for (size_t i = 0; i < FEATURES; i++) {
        if (word_is(&nearest, features[i][0])) {
            config->has[i] = true;
            return true;
        }
    }
    for (size_t i = 0; i < FAULT_KINDS; i++)
        if (word_is(&nearest, faults[i][0]))
            return add_fault(config, i, value, error);
    for (size_t i = 0; i < DEFECT_KINDS; i++)
        if (word_is(&nearest, defects[i].name))
            return add_defect(config, i, value, error);
    for (size_t i = 0; i < COUNT_OF(numbers); i++)
        if (word_is(&nearest, numbers[i].name))
            return set_number(config, &numbers[i], value, error);
    if (word_is(&nearest, "unit"))
        return sim_describe_unit(config, value) ||
               fail(error, "describe a unit like unit=761:P1A79 or unit=765:silent");
    if (word_is(&nearest, "module"))
        return add_bench_module(config, value, error);
    if (word_is(&nearest, "bmu-version"))
        return (value.size == 4 && parse_hex(value, &config->bmu_version)) ||
               fail(error, "bmu-version must be four hex digits");
    if (word_is(&nearest, "orion-id"))
        return parse_can_id(value, &config->orion_id) ||
               fail(error, "orion-id must be a CAN id in hex");
    return fail(error, "the simulator does not know '%.*s'%s 'mievlog sim --list' shows all",
                SPAN_ARG(word), did_you_mean(nearest, "", ";").text);
}

bool sim_configure(struct sim_config *config, const char *words, struct error *error)
{
    *config = (struct sim_config){
        .script = &scripts[0],
        .bytes_per_s = UNKNOWN,
        .latency_ms = UNKNOWN,
        .start_soc = UNKNOWN,
        .capacity_ah = UNKNOWN,
        .gauge_ah = UNKNOWN,
        .celsius = 20,
        .spread_percent = UNKNOWN,
        .trip_km = UNKNOWN,
        .full_soc = 100,
        .supply_v = 12.6,
        .odometer_km = 61200,
        .serial_number = 4711,
        .wait_s = 0.3, /* Longer than a dongle's default time-out. */
        .orion_cells = 96,
        .orion_id = 0x7E3,
        .bmu_version = 2,
        .units = {{.id = 0x761},
                  {.id = 0x751},
                  {.id = 0x765},
                  {.id = 0x771},
                  {.id = 0x782},
                  {.id = 0x784},
                  {.id = 0x796},
                  {.id = 0x7A0},
                  {.id = 0x73A, .has[UNIT_SILENT] = true}},
    };
    for (struct span rest = span_of(words), word; rest.size;) {
        span_cut(rest, ",", &word, &rest);
        if (word.size && !take_word(config, span_trim(word), error))
            return false;
    }
    bool *has = config->has;
    has[DONGLE_STN] |= !has[DONGLE_ELM327] && !has[QUIRK_OLD_CHIP] && !has[QUIRK_NEW_CHIP] &&
                       !has[QUIRK_SLOW_CLONE] && !has[QUIRK_WICAN];
    config->bytes_per_s = or_else(config->bytes_per_s, has[DEVICE_EMO]   ? 960
                                                       : has[QUIRK_LE]   ? 400
                                                       : has[DONGLE_STN] ? 45000
                                                                         : 3840);
    config->latency_ms = or_else(config->latency_ms, has[QUIRK_SLOW_CLONE] ? 65
                                                     : has[QUIRK_LE]       ? 60
                                                                           : 10);
    config->start_soc = or_else(config->start_soc, config->script->start_soc);
    const double lev_ah = has[CAR_CHANGED_PACK] ? 42 : has[CAR_OLD] ? 32 : 40;
    config->capacity_ah = or_else(config->capacity_ah, has[CAR_NMC] ? 84 : lev_ah);
    config->spread_percent = or_else(config->spread_percent, has[CAR_OLD] ? 7 : 1.5);
    return true;
}

static void list_word(struct sink *out, const char *name, const char *suffix,
                      const char *description)
{
    char word[32];
    text_format(word, sizeof word, "%s%s", name, suffix);
    sink_printf(out, "  %-17s %s\n", word, description);
}

void sim_list_words(struct sink *out)
{
    static const char *const headings[FEATURES] = {[CAR_HEATER] = "The car",
                                                   [BENCH_OUTLANDER] = "The bench",
                                                   [DONGLE_ELM327] = "The device",
                                                   [QUIRK_LEFT_MONITORING] =
                                                       "Quirks of the device"};
    sink_text(out, "Describe a simulation with any of these words, joined by commas. For example:\n"
                   "  mievlog log sim:motorway,weak-cell,elm327,link-lost@30\n\nScenarios (what "
                   "the car does):\n");
    for (size_t i = 0; i < COUNT_OF(scripts); i++)
        list_word(out, scripts[i].name, "", scripts[i].description);
    for (size_t i = 0; i < FEATURES; i++) {
        if (headings[i])
            sink_printf(out, "\n%s:\n", headings[i]);
        list_word(out, features[i][0], "", features[i][1]);
    }
    sink_text(out, "\nFaults that happen SEC seconds after the start:\n");
    for (size_t i = 0; i < FAULT_KINDS; i++)
        list_word(out, faults[i][0], "@SEC", faults[i][1]);
    sink_text(out,
              "\nDefects, such as worn=7C, or worn=7C:20 to set N (its default is in brackets):\n");
    for (size_t i = 0; i < DEFECT_KINDS; i++)
        list_word(out, defects[i].name, defects[i].of_module ? "=MODULE" : "=CELL",
                  defects[i].description);
    sink_text(out, "\nNumbers:\n");
    for (size_t i = 0; i < COUNT_OF(numbers); i++)
        list_word(out, numbers[i].name, "=N", numbers[i].description);
    list_word(out, "module", "=N", "only this module is on the bench; may be repeated");
    list_word(out, "orion-id", "=ID", "the CAN id of the Orion BMS's requests (7E3)");
    list_word(out, "bmu-version", "=HEX", "the battery unit's version (0002)");
    sink_text(out, "\nControl units, named by their request id, such as unit=761:waits:\n");
    list_word(out, "unit", "=ID:CODE", "it has a fault code: P1A79, P1A79-stored, or full for 40");
    list_word(out, "unit", "=ID:QUIRK", "it waits, stalls, refuses, cuts, miscounts or is silent");
}
