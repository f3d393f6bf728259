/* The table of all options. The command-line parser, the configuration file and --help are all made
 * from it. A SETTING may also stand in the configuration file, a label is its name in OBDZero.ini,
 * and IN names its heading in --help. The help texts have no final full stop, since cli/help.c and
 * cli/config.c each add their own ending. */
#include "mievlog/settings/http.h"
#include "mievlog/settings/mqtt.h"
#include "mievlog/settings/settings.h"

#include <stddef.h>

/* Groups of commands that share options. */
enum {
    MONITORING = FOR_LOG | FOR_PROBE,
    LIVE = MONITORING | FOR_CHECK,
    ROWS = FOR_LOG | FOR_DECODE,
    READING = FOR_DECODE | FOR_REPORT | FOR_REPLAY,
    MODEL = FOR_LOG | READING,
    SIMULATING = LIVE | FOR_SIM,
    TABLES = MODEL | LIVE | FOR_SIGNALS,
    EVERY = 2 * FOR_CONFIG - 1,
};

#define AT(field) .offset = offsetof(struct settings, field)
#define FLAG(field) AT(field), .kind = OPTION_FLAG
#define TEXT(field, what) AT(field), .kind = OPTION_TEXT, .argument = (what)
#define PATH(field, what) TEXT(field, what), .is_path = true
#define NUMBER(field, what, from, to)                                                              \
    AT(field), .kind = OPTION_NUMBER, .argument = (what), .low = (from), .high = (to)
#define CHOICE(field, choices) AT(field), .kind = OPTION_CHOICE, .argument = (choices)
#define CHARACTER(field) AT(field), .kind = OPTION_CHARACTER, .argument = "C"
#define IN(name) .group = GROUP_##name
#define SETTING(where) .commands = (where), .is_setting = true

/* clang-format off */
const struct option_spec option_specs[] = {
    {"device", TEXT(device, "DEVICE"), SETTING(LIVE), .label = "Dongle in use",
     .help = "Use this device when the command line names none"},
    {"output", PATH(output, "DIR"), SETTING(ROWS | FOR_CHECK | FOR_REPORT), .letter = 'o',
     .help = "Write OBDZero's files to this folder. log and check use ~/.local/share/mievlog by "
             "default. decode writes files only if this option is on its command line"},
    {"force", FLAG(force), .commands = FOR_DECODE | FOR_REPORT | FOR_SIM | FOR_CONFIG,
     .tolerated = FOR_LOG, IN(OUTPUT), .help = "Overwrite existing files"},
    {"files", TEXT(files, "PID,Cells"), SETTING(ROWS), IN(OUTPUT),
     .help = "Write only these of OBDZero's files, out of PID, PIDInt, OBD, Calc, Cells and "
             "CellTemperatures. log always writes its messages to the Info file as well"},
    {"compress", FLAG(compress), SETTING(ROWS | FOR_CHECK), IN(OUTPUT),
     .help = "Compress the files with gzip, so that their names end in .gz"},
    {"split", FLAG(split), SETTING(FOR_LOG), IN(OUTPUT),
     .help = "Begin a new set of files when the car wakes after sleeping 15 minutes or more"},
    {"max-folder-size", NUMBER(max_folder_mb, "MB", 1, 1e8), SETTING(FOR_LOG), IN(OUTPUT),
     .is_whole = true,
     .help = "Keep the folder under this size by deleting the oldest sets that this logger has "
             "recorded. Nothing is deleted unless this is set"},
    {"last-set-end", NUMBER(last_set_end_s, "SEC", 0, 1e11), SETTING(FOR_CONFIG), .is_state = true,
     IN(OUTPUT),
     .help = "When the last recording ended, in seconds since 1970. log keeps it in state.ini"},
    {"changes", FLAG(changes), SETTING(ROWS), IN(OUTPUT),
     .help = "Write a row only if one of its columns differs from the row before"},
    {"mask-vin", FLAG(mask_vin), SETTING(FOR_DECODE), IN(OUTPUT),
     .help = "Make decode replace the last six characters of the VIN with zeros, also in the raw "
             "frames. log and check always record the whole VIN"},
    {"interval", NUMBER(interval_s, "SEC", 0, 60), SETTING(ROWS), .label = "Record minimum sec",
     IN(OUTPUT), .help = "Leave at least this many seconds between two rows of values"},
    {"format", CHOICE(format, "csv|jsonl|candump|svg"), SETTING(ROWS | FOR_REPORT | FOR_SIM),
     IN(OUTPUT),
     .help = "Write CSV, JSON lines, raw frames in the log format of candump, or with decode a "
             "chart of each of the --fields"},
    {"fields", TEXT(fields, "A,B,Cell*"), SETTING(ROWS), IN(OUTPUT),
     .help = "Write only these columns; * is a wildcard. 'mievlog signals' lists the names"},
    {"sep", CHARACTER(separator), SETTING(ROWS | FOR_REPORT), IN(OUTPUT),
     .help = "Separate the columns of CSV with a comma, a semicolon, | or 'tab'"},
    {"decimal", CHARACTER(decimal), SETTING(ROWS | FOR_REPORT | FOR_CHECK | FOR_SIM),
     IN(OUTPUT),
     .help = "Use . or , as the decimal mark. A comma makes ; the default separator of CSV"},
    {"mqtt", TEXT(mqtt, "URL"), SETTING(FOR_LOG), IN(OUTPUT),
     .help = "Also publish values for Home Assistant and evcc to the MQTT broker at "
             "mqtt://[USER@]HOST[:PORT][/PREFIX], or mqtts:// for TLS. USER's password is "
             "mqtt-password in the configuration, or " MQTT_PASSWORD_VARIABLE " in the environment"},
    {"mqtt-password", TEXT(mqtt_password, "PASSWORD"), SETTING(0), .is_secret = true,
     .variable = MQTT_PASSWORD_VARIABLE,
     .help = "The password for the MQTT broker, in quotes if it holds # or ;. This setting is not "
             "an option, and is never printed"},
    {"mqtt-ca", PATH(mqtt_ca, "FILE"), SETTING(FOR_LOG), IN(OUTPUT),
     .help = "With mqtts://, trust the certificates in this PEM file instead of the system's"},
    {"http", TEXT(http, "[ADDRESS:]PORT"), SETTING(FOR_LOG | FOR_REPLAY), IN(OUTPUT),
     .help = "Also serve the screens as a web page. 0.0.0.0:8080 lets a phone on any of this "
             "computer's networks open it; a port alone serves only this computer"},
    {"http-key", TEXT(http_key, "KEY"), SETTING(0), .is_secret = true,
     .variable = HTTP_KEY_VARIABLE,
     .help = "The secret part of the page's address. Without it, a random one is made and kept. "
             "This setting is not an option, and is printed only in that address"},
    {"duration", NUMBER(duration_s, "SEC", 0.001, 1e8), SETTING(MONITORING | FOR_SIM),
     .help = "Stop after this many seconds"},
    {"listen-only", FLAG(listen_only), SETTING(LIVE),
     .help = "Send nothing to the car. Values that have to be requested then stay empty"},
    {"all-frames", FLAG(all_frames), SETTING(MONITORING), IN(INPUT),
     .help = "Listen to every CAN id and record every frame, even those that only repeat"},
    {"all-units", FLAG(all_units), .commands = FOR_CHECK,
     .help = "Also ask the brake, steering, body and remote control units (untried on a car)"},
    {"wait", FLAG(wait), SETTING(FOR_LOG),
     .help = "Keep trying if the first connection fails, instead of giving up"},
    {"pin", TEXT(pin, "PIN"), SETTING(LIVE),
     .help = "Pair with this Bluetooth PIN or passkey. If you give none, the usual ones are tried"},
    {"pair-again", FLAG(pair_again), .commands = LIVE, IN(INPUT),
     .help = "Forget the Bluetooth pairing with this dongle and pair with it again"},
    {"adapter", TEXT(adapter, "hciN"), SETTING(LIVE | FOR_SCAN), IN(INPUT),
     .help = "Use this Bluetooth adapter of the computer, for example hci1"},
    {"configure-can", FLAG(configure_can), SETTING(LIVE), IN(INPUT),
     .help = "Set the CAN interface to 500 kbit/s and listen-only first. Changing its settings "
             "needs root"},
    {"verbose", FLAG(verbose), SETTING(LIVE), .letter = 'v', IN(INPUT),
     .help = "Show the commands that are sent to the dongle, and its replies"},
    {"strict", FLAG(strict), SETTING(READING | SIMULATING), IN(INPUT),
     .help = "Stop with an error at the first damaged line of a log, instead of skipping it"},
    {"bus", TEXT(bus, "NAME|all"), SETTING(READING | SIMULATING), IN(INPUT),
     .help = "From a log of several CAN buses, read this bus or all, instead of the car's"},
    {"date-order", CHOICE(date_order, "auto|dmy|mdy"), SETTING(READING | SIMULATING), IN(INPUT),
     .help = "Read a date like 03/04/2021 as day first (dmy) or as month first (mdy)"},
    {"start", TEXT(start, "TIME"), .commands = MODEL | FOR_CHECK | FOR_SIM, IN(INPUT),
     .help = "Start a log without dates, or a simulation, at a time like 2024-05-01T08:00:00"},
    {"from", TEXT(from, "TIME"), .commands = READING, IN(INPUT),
     .help = "Begin at a date or time in the logs, like 2024-05-01 or 2024-05-01T08:00"},
    {"to", TEXT(to, "TIME"), .commands = READING, IN(INPUT),
     .help = "End at this time, or with the end of this day"},
    {"jobs", NUMBER(jobs, "N", 1, 256), SETTING(FOR_DECODE | FOR_REPORT), .letter = 'j', IN(INPUT),
     .help = "Use this many threads: decode -o converts that many logs at once, and report looks "
             "at their starts. The default is one for each processor core"},
    {"json", FLAG(json), .commands = FOR_REPORT | FOR_CHECK,
     .help = "Write JSON instead of text"},
    {"html", PATH(html, "FILE"), .commands = FOR_REPORT,
     .help = "Write the report as one web page with charts. The name - means standard output"},
    {"list", CHOICE(listed_table, "trips|charges|months|cells|findings|events|history"),
     .commands = FOR_REPORT, .help = "Write only this table, as CSV or with --format jsonl"},
    {"full", FLAG(full), SETTING(FOR_REPORT), IN(OUTPUT),
     .help = "List every trip, charge and finding, instead of only the latest"},
    {"show-vin", FLAG(show_vin), SETTING(FOR_REPORT), IN(OUTPUT),
     .help = "Show the whole VIN, instead of hiding its serial number"},
    {"charts", NUMBER(charts, "N", 0, 1000), SETTING(FOR_REPORT), IN(OUTPUT),
     .help = "With --html, draw charts of this many of the latest trips and charges"},
    {"units", CHOICE(units, "km|miles"), SETTING(FOR_LOG | FOR_REPLAY | FOR_REPORT | FOR_CHECK),
     .help = "Show distances in this unit on the dashboard and in reports. Data files use km"},
    {"distance", NUMBER(distance_km, "KM", 0, 2000), SETTING(ROWS | FOR_REPLAY),
     .help = "The distance to the next charger when the log starts, for the suggested speed; "
             "0 means that none is set"},
    {"margin", NUMBER(margin_km, "KM", 0, 200), SETTING(ROWS | FOR_REPLAY),
     .label = "Remaining km at charging station",
     .help = "The range that you want to have left when you reach the charger"},
    {"speed100", NUMBER(speed100_kmh, "KM/H", 50, 150), SETTING(MODEL), IN(CAR),
     .label = "True speed at 100 km/h",
     .help = "The car's true speed when its speedometer shows 100 km/h"},
    {"load", NUMBER(load_kg, "KG", 0, 1000), SETTING(MODEL), IN(CAR), .label = "Load in the car kg",
     .help = "The weight of the people and the luggage in the car"},
    {"chemistry", CHOICE(chemistry, "lev|nmc"), SETTING(MODEL), .label = "Cell chemistry", IN(CAR),
     .help = "The type of the cells: lev for the original ones, nmc for NMC replacements"},
    {"nmc-capacity", NUMBER(nmc_capacity_ah, "AH", 10, 300), SETTING(MODEL), IN(CAR),
     .label = "NMC capacity Ah", .help = "The capacity of the NMC cells, in amp-hours"},
    {"nmc-remaining", NUMBER(nmc_remaining_ah, "AH", 0, 300), SETTING(MODEL), .is_state = true,
     IN(CAR), .label = "NMC remaining Ah",
     .help = "The charge in the NMC cells at the start. log keeps count of it from then on"},
    {"nmc-soc", NUMBER(nmc_soc, "PERCENT", -5, 125), SETTING(FOR_CONFIG), .is_state = true, IN(CAR),
     .help = "The charge that the car reported (SoC1) when nmc-remaining was noted"},
    {"nmc-odometer", NUMBER(nmc_odometer_km, "KM", 0, 1e8), SETTING(FOR_CONFIG), .is_state = true,
     IN(CAR),
     .help = "The odometer reading when nmc-remaining was noted. Without it, nmc-remaining is "
             "used only if SoC1 is still within 2 percentage points of nmc-soc"},
    {"ocv-calibration", CHOICE(calibration, "old|new"), SETTING(MODEL), .label = "OCV calibration",
     IN(CAR),
     .help = "Which of OBDZero's two curves gives an original cell's charge from its voltage"},
    {"range-units", CHOICE(range_units, "km|miles"), SETTING(MODEL | FOR_SIGNALS),
     .label = "Range units", IN(CAR),
     .help = "The unit in which your car reports its remaining range"},
    {"odometer-units", CHOICE(odometer_units, "km|miles"),
     SETTING(MODEL | FOR_CHECK | FOR_SIGNALS),
     .label = "Odometer units", IN(CAR), .help = "The unit in which your car's odometer counts"},
    {"current-zero", NUMBER(current_zero, "RAW", 32000, 33500), SETTING(MODEL | FOR_SIGNALS),
     IN(CAR),
     .help = "The current sensor's raw reading at 0 A, normally 32700. One step is 0.01 A"},
    {"table", AT(tables), .kind = OPTION_TABLE, .argument = "NAME|FILE", .is_path = true,
     SETTING(TABLES), IN(OTHER_BATTERIES),
     .help = "Decode with this table of signals: imiev (the default), cmu, orion, bq41z50, emo "
             "or a file of your own. Repeat the option to combine tables"},
    {"orion-id", TEXT(orion_id, "ID"), SETTING(TABLES), IN(OTHER_BATTERIES),
     .help = "The CAN id, in hex, on which an Orion BMS takes requests. It is normally 7E3"},
    {"pec", FLAG(pec), SETTING(FOR_LOG), IN(OTHER_BATTERIES),
     .help = "Verify the SMBus checksum (PEC) of each reading from a BQ41Z50 fuel gauge"},
    {"read-settings", FLAG(read_settings), .commands = FOR_LOG, IN(OTHER_BATTERIES),
     .help = "Also read the settings of an EMO BMS"},
    {"download", TEXT(download, "all|FROM..TO"), .commands = FOR_LOG, IN(OTHER_BATTERIES),
     .help = "Download all the records on an EMO BMS's SD card, or those of some days such as "
             "2024-05-01..2024-05-17, and then stop"},
    {"dbc", FLAG(dbc), .commands = FOR_SIGNALS,
     .help = "Write the broadcast signals as a DBC file, for other CAN tools"},
    {"markdown", FLAG(markdown), .commands = FOR_SIGNALS,
     .help = "Write the list as a Markdown table"},
    {"pty", PATH(pty, "LINK"), .commands = FOR_SIM,
     .help = "Act as a serial dongle on a pseudo-terminal, and make this symbolic link to it"},
    {"tcp", NUMBER(tcp_port, "PORT", 0, 65535), .commands = FOR_SIM,
     .help = "Act as a Wi-Fi dongle on this port of 127.0.0.1. Port 0 picks a free one"},
    {"rfcomm", TEXT(rfcomm, "ADDRESS[@CHANNEL]"), .commands = FOR_SIM,
     .help = "Act as a Bluetooth dongle on this computer's adapter with this address"},
    {"can", TEXT(can, "INTERFACE"), .commands = FOR_SIM,
     .help = "Act as the car itself on this virtual CAN interface, for example vcan0"},
    {"write", PATH(write, "FILE"), .commands = FOR_SIM,
     .help = "Write all frames to a PID_ file at once. The name - means standard output"},
    {"cycle", NUMBER(cycle_s, "SEC", 0.01, 30), .commands = FOR_SIM,
     .help = "With --write, keep only one frame of each id every SEC seconds, as OBDZero does"},
    {"replay", PATH(replay, "FILE"), .commands = SIMULATING, IN(SIMULATOR),
     .help = "Make the simulated car send the frames of this log instead of its own"},
    {"truth", PATH(truth, "FILE"), .commands = SIMULATING, IN(SIMULATOR),
     .help = "Write the true state of the simulated car and its cells to this file, as JSON"},
    {"speed", NUMBER(speed, "X|max", 0.01, 1e4), .commands = LIVE | FOR_REPLAY | FOR_SIM,
     IN(SIMULATOR), .help = "Run a replay or a simulation this many times as fast as real time"},
    {"list", FLAG(list), .commands = FOR_SIM,
     .help = "List all the words that can be used in SCENARIO"},
    {"save", FLAG(save), .commands = FOR_CONFIG,
     .help = "Save the settings to the default configuration file instead of printing them"},
    {"config", PATH(config, "FILE"), .commands = EVERY, IN(GENERAL),
     .help = "Read the settings from this file instead of ~/.config/mievlog/config.ini"},
    {"help", FLAG(help), .commands = EVERY, .letter = 'h', IN(GENERAL),
     .help = "Show the help on the common options"},
    {"help-all", FLAG(help_all), .commands = EVERY, IN(GENERAL),
     .help = "Show the help on every option"},
    {0},
};
/* clang-format on */

_Static_assert(COUNT_OF(option_specs) <= OPTION_LIMIT, "struct settings is too small");
