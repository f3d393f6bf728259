/* The table of commands, with their help. The options' texts are in settings/options.c. */
#include "cli.h"

#define DEVICES                                                                                    \
    "\nDEVICE is a Bluetooth address (AA:BB:CC:DD:EE:FF[@CHANNEL], or ble:ADDRESS for\n"           \
    "Bluetooth LE), a serial port (/dev/ttyUSB0[@BAUD]), a Wi-Fi dongle\n"                         \
    "(tcp:HOST[:PORT]), a CAN interface (can0), an I2C bus (i2c:/dev/i2c-N) or the\n"              \
    "simulator (sim[:SCENARIO]). If you name none, mievlog uses the one in your\n"                 \
    "settings, or else the last one that worked, or else looks for a dongle and asks\n"            \
    "you. It pairs with a Bluetooth dongle by itself.\n"

const struct command commands[] = {
    {.name = "log",
     .operands = "[DEVICE]",
     .run = run_log,
     .bit = FOR_LOG,
     .common = "output duration wait listen-only distance fields format mqtt http",
     .most_operands = 1,
     .summary = "Record a car through a dongle, and save the data as OBDZero's files",
     .details = "On a terminal, log shows a dashboard. With --format or --fields, or when its\n"
                "output goes to a pipe or a file, it writes rows of values there instead. If the\n"
                "connection is lost it reconnects, until you stop it with q or Ctrl-C.\n" DEVICES,
     .examples = "  mievlog log\n"
                 "  mievlog log 00:04:3E:12:34:56 --distance 60\n"
                 "  mievlog log /dev/ttyUSB0 --wait -o charges >/dev/null\n"
                 "  mievlog log can0 --format jsonl --fields SoC1,BatteryV\n"
                 "  mievlog log --wait --mqtt mqtt://car@homeassistant.local\n"
                 "  mievlog log sim:town,weak-cell --speed 10\n"},
    {.name = "decode",
     .operands = "[FILE|DIR|-]...",
     .run = run_decode,
     .bit = FOR_DECODE,
     .common = "output fields format from to interval decimal force",
     .most_operands = SIZE_MAX,
     .summary = "Turn logs into CSV, JSON lines or OBDZero's files",
     .details = "decode writes rows of values to standard output, or with -o files to a folder.\n"
                "It recognises a log's format by its content: OBDZero's files, candump, ELM327\n"
                "text, GVRET, ASC, BLF, TRC, pcap and more, also compressed or in a zip, tar or\n"
                "7z archive. OBDZero's OBD_, Calc_ and Cells_ files, which have a line for each\n"
                "value, become a table with a row for each time.\n",
     .examples = "  mievlog decode PID_2024_05_01_08_00_00.txt --fields SoC1,BatteryV | head\n"
                 "  mievlog decode OBDZero/ -o decoded/\n"
                 "  mievlog decode drive.txt --fields SoC1,BatWCalOut --format svg > drive.svg\n"
                 "  candump -L can0 | mievlog decode --format jsonl\n"
                 "  mievlog decode OBD_2024_05_01_08_00_00.txt --decimal , > sheet.csv\n"},
    {.name = "report",
     .operands = "[FILE|DIR]...",
     .run = run_report,
     .bit = FOR_REPORT,
     .common = "html json list from to full units",
     .most_operands = SIZE_MAX,
     .summary = "Report on the battery's health, its cells, and trips and charges",
     .details = "report reads the logs in time order and reports on each car separately. If you\n"
                "name no file or folder, it reads the folder that 'mievlog log' records to.\n",
     .examples = "  mievlog report\n"
                 "  mievlog report OBDZero/ --html battery.html\n"
                 "  mievlog report drive.log.gz --json\n"
                 "  mievlog report --list trips --from 2024-05-01 --to 2024-05-31 > may.csv\n"},
    {.name = "check",
     .operands = "[DEVICE]",
     .run = run_check,
     .bit = FOR_CHECK,
     .common = "json all-units output units",
     .most_operands = 1,
     .summary = "Read a parked car's fault codes and its battery unit's records",
     .details =
         "The car must be switched on and standing in P. check only reads: it never clears\n"
         "a code or opens a diagnostic session (service 10). The replies are saved beside\n"
         "your logs, where report finds them. Fault codes do not change the exit status.\n" DEVICES,
     .examples = "  mievlog check\n"
                 "  mievlog check can0 --all-units --json\n"
                 "  mievlog check sim:parked,unit=761:P1A79\n"},
    {.name = "replay",
     .operands = "FILE",
     .run = run_replay,
     .bit = FOR_REPLAY,
     .common = "speed from to units http",
     .least_operands = 1,
     .most_operands = 1,
     .summary = "Play a recorded log on the dashboard",
     .details = "Press Space to pause, + or - to change the speed, and q to quit.\n",
     .examples = "  mievlog replay PID_2024_05_01_08_00_00.txt --speed 10\n"},
    {.name = "scan",
     .operands = "",
     .run = run_scan,
     .bit = FOR_SCAN,
     .common = "adapter",
     .summary = "List Bluetooth dongles, serial ports and CAN interfaces",
     .details = "Each line starts with the name to give to log, check or probe as DEVICE. The\n"
                "Bluetooth scan takes about 15 seconds, and finds only dongles that are awake\n"
                "and not connected to a phone.\n",
     .examples = "  mievlog scan\n"},
    {.name = "probe",
     .operands = "[DEVICE]",
     .run = run_probe,
     .bit = FOR_PROBE,
     .common = "duration verbose listen-only pin",
     .most_operands = 1,
     .summary = "Identify a dongle and test how well it will log",
     .details = "The exit status is 0 only if the test ends with the result 'good'.\n" DEVICES,
     .examples = "  mievlog probe 00:04:3E:12:34:56\n"
                 "  mievlog probe /dev/ttyUSB0 --verbose\n"},
    {.name = "signals",
     .operands = "",
     .run = run_signals,
     .bit = FOR_SIGNALS,
     .common = "table dbc markdown",
     .summary = "List every column with its unit, source and meaning",
     .details = "These are the names that the option --fields of log and decode accepts.\n",
     .examples = "  mievlog signals | grep -i temp\n"
                 "  mievlog signals --dbc > imiev.dbc\n"
                 "  mievlog signals --table orion\n"},
    {.name = "sim",
     .operands = "[SCENARIO]",
     .run = run_sim,
     .bit = FOR_SIM,
     .common = "list write duration start cycle pty tcp rfcomm can replay",
     .most_operands = 1,
     .summary = "Simulate a car and a dongle for another program, or write a log",
     .details = "Give exactly one of --pty, --tcp, --rfcomm, --can and --write. SCENARIO is a\n"
                "list of words with commas between them, and --list explains them all. To try\n"
                "mievlog itself without a car, simply run 'mievlog log sim'.\n",
     .examples = "  mievlog sim motorway,elm327 --pty /tmp/dongle\n"
                 "  mievlog sim --replay drive.log.gz --tcp 35000\n"
                 "  mievlog sim cap2,weak-capacity --cycle 2 --write cap2.txt\n"},
    {.name = "config",
     .operands = "[OBDZero.ini]",
     .run = run_config,
     .bit = FOR_CONFIG,
     .common = "save force config",
     .most_operands = 1,
     .summary = "Print or save the settings, or import those of OBDZero",
     .details = "config combines your present configuration, the file that you name and any\n"
                "options that you give, and prints the result as a configuration file. With\n"
                "--save it writes that to $XDG_CONFIG_HOME/mievlog/config.ini (in ~/.config).\n",
     .examples = "  mievlog config\n"
                 "  mievlog config OBDZero.ini --save\n"
                 "  mievlog config --margin 15 --save --force\n"},
    {0},
};
