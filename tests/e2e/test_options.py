"""Options that do nothing, suggestions, and the help."""

import gzip
import re

from support import Case, ROOT, sweep
from test_cli import COMMANDS, CONFIG, LOG

# The first release's options: its settings, which every command accepts, and each command's own.
SETTINGS = """device output files compress split changes mask-vin interval format fields sep decimal mqtt mqtt-ca
    listen-only all-frames wait pin adapter configure-can verbose strict bus date-order jobs full show-vin charts units
    distance margin speed100 load chemistry nmc-capacity nmc-remaining nmc-soc nmc-odometer ocv-calibration range-units
    duration odometer-units current-zero table orion-id pec config help"""
OWN = {"log": "force pair-again start read-settings download replay truth speed", "decode": "force start",
       "report": "force start json html", "check": "all-units pair-again start json replay truth speed",
       "replay": "start speed", "scan": "", "probe": "pair-again replay truth speed", "signals": "dbc markdown",
       "sim": "force start pty tcp rfcomm can write cycle replay truth speed list", "config": "force save"}


class Options(Case):
    def setUp(self):
        super().setUp()
        self.write("a.log", LOG)

    def test_an_option_without_effect_gets_a_message_and_changes_nothing(self):
        for command, *options in (
                ("decode a.log", "--duration=60", "--force", "--compress", "--files=PID", "--jobs=2", "--units=miles",
                 "--orion-id=7E0", "--start=2020-01-01T00:00:00"),
                ("decode a.log --format=jsonl", "--sep=;", "--decimal=,"),
                ("decode a.log --format=candump", "--fields=SoC1", "--changes", "--interval=5"),
                ("decode a.log --format=svg --fields=SoC1", "--changes", "--sep=;"),
                ("decode a.log -o out --force", "--fields=SoC1", "--format=jsonl", "--changes", "--sep=;"),
                ("report a.log", "--format=csv", "--sep=;", "--decimal=,", "--charts=1", "--force", "--output=x",
                 "--fields=SoC1", "--interval=5", "--start=2020-01-01T00:00:00"),
                ("report a.log --json --html page --force", "--units=miles"),
                ("log sim --speed=max --duration=2 --start=2024-05-17T08:00:00 --format=jsonl", "--sep=;"),
                ("log sim --speed=max --duration=2 --start=2024-05-17T08:00:00 --format=candump", "--sep=;",
                 "--fields=SoC1"),
                ("report a.log --json", "--full", "--show-vin", "--units=miles"),
                ("report a.log --list=trips --format=jsonl", "--full", "--sep=;"),
                ("log sim --speed=max --duration=2 --start=2024-05-17T08:00:00", "--force", "--mask-vin", "--strict",
                 "--mqtt-ca=x", "--device=sim"),
                ("sim --write=- --duration=1 --start=2024-05-17T08:00:00", "--speed=2", "--load=80"),
                ("signals --dbc", "--markdown", "--wait"),
                ("config", "--force")):
            wanted, messages = self.mievlog(*command.split())
            self.assertNotIn("no effect", messages, command)
            for option in options:
                with self.subTest(command=command, option=option):
                    out, messages = self.mievlog(*command.split(), option)
                    self.assertEqual((out, messages.count(f"{option.split('=')[0]} has no effect")), (wanted, 1))

    def test_the_configuration_and_options_that_work_get_no_message(self):
        self.write(CONFIG, "duration = 60\nformat = jsonl\ncharts = 3\n")
        self.mievlog("decode", "a.log", "-o", "set")
        for command in ("decode a.log", "report a.log", "config --duration 5 --save --force",
                        "decode a.log -o out --force --compress --files OBD -j 1 --decimal , --interval 2",
                        f"decode {next(self.dir.glob('set/OBD_*'))} -o out --format csv --fields SoC1 --sep ;",
                        "report a.log --json --html page --force --charts 1 --show-vin", "report -o set --full",
                        "sim --replay a.log --strict --write b --force --cycle 1 --decimal ,",
                        "check sim:parked --decimal , --listen-only=no", "signals --dbc --odometer-units miles"):
            self.assertNotIn("no effect", self.mievlog(*command.split())[1], command)

    def test_a_name_is_suggested_only_if_it_is_close(self):
        for meant, *words in (("report", "reprot"), (None, "battery"), ("--load", "decode", "--laod=1"),
                              (None, "decode", "--quiet"), (None, "decode", "a.log", "--fields", "Power"),
                              ("SoC1", "decode", "a.log", "--fields", "SOC_1"),
                              ("Odometer", "decode", "a.log", "--fields", "odo"), (None, "log", "sim:blizzard"),
                              (None, "log", "sim", "--files", "raw"), ("Cells", "log", "sim", "--files", "cell")):
            message = self.mievlog(*words, status=2)[1]
            self.assertEqual(re.findall(r"did you mean (\S+)\?", message), [meant] if meant else [], message)
        self.assertTrue(self.mievlog("signals", "--config", self.write("c", "colour = 1\n"), status=1)[1]
                        .endswith("unknown setting 'colour'\n"))

    def test_an_abbreviation_keeps_the_meaning_that_it_had_in_the_release(self):
        for command in sweep(COMMANDS):
            released = f"{SETTINGS} {OWN[command]}".split()
            newer = {word[2:] for word in self.options_in(command, "--help-all")} - set(released)
            shared = {name[:size] for name in newer for size in range(1, len(name))} - set(released) - newer
            for short in shared:
                meant = [name for name in released if name.startswith(short)]
                # An empty value is refused in the option's full name, or else the next word is.
                said = [self.mievlog(command, "a.log", f"--{name}=", "--no-such", status=2)[1]
                        for name in (short, *meant[:1])]
                if len(meant) == 1:
                    self.assertEqual(said[0], said[1], (command, short))
                elif meant:
                    self.assertIn(f"--{short} is ambiguous", said[0])
        self.assertEqual(self.mievlog("decode", "a.log", "--t", "orion", "--fi=Time", status=2)[1].count("--fields"), 1)
        self.assertEqual(self.mievlog("decode", "a.log", "--t", "imiev", "a.log", "--fie", "SoC1"),
                         self.mievlog("decode", "a.log", "a.log", "--fields", "SoC1"))
        self.assertEqual(self.mievlog("log", "--hel"), self.mievlog("log", "--help"))

    def test_an_option_for_another_kind_of_device_gets_a_message(self):
        def unused(*words, status=0):
            return re.findall(r"--(\S+) has no effect", self.mievlog(*words, status=status)[1])

        radio = ("--pin=1234", "--pair-again", "--adapter=hci1")
        self.assertEqual(unused("probe", self.dir / "no-tty", *radio, "--configure-can", "-v", status=1),
                         ["pin", "pair-again", "adapter", "configure-can"])
        self.assertEqual(unused("check", "sim:parked", "--pin=1"), ["pin"])
        self.assertEqual(unused("log", "sim", "--speed=max", "--duration=1", "--pec", "--all-frames", "-v"), ["pec"])
        self.assertEqual(unused("log", "sim", "--speed=max", "--duration=1", "--table=emo", "--all-frames"),
                         ["all-frames"])
        self.assertEqual(unused("log", f"i2c:{self.dir}/no-bus", "--table=bq41z50", "--pec", "-v", status=1),
                         ["verbose"])
        self.write(CONFIG, f"device = {self.dir}/no-tty\npin = 1234\n")
        self.assertEqual(unused("log", "--adapter=hci1", status=1), ["adapter"])

    def test_a_settings_name_may_have_no_break_spaces(self):
        for encoding in ("utf-8", "cp1252"):
            self.write("in/OBDZero.ini", "Load\xa0in\xa0the\xa0car\xa0kg;91;\n".encode(encoding))
            self.assertIn("\nload = 91\n", self.mievlog("config", "in/OBDZero.ini")[0])

    def options_in(self, *words):
        return set(re.findall(r"--[a-z][a-z0-9-]*", self.mievlog(*words)[0].partition("\nOptions:")[2]))

    def explained_in(self, *words):
        return set(re.findall(r"^  (?:-., )?(--[a-z0-9-]+)", self.mievlog(*words)[0], re.M))

    def test_the_help_is_short_and_names_what_the_command_uses(self):
        for command in COMMANDS:
            self.assertLess(self.mievlog(command, "--help")[0].count("\n"), 64, command)
            self.assertLessEqual(self.explained_in(command, "--help-all"), self.options_in(command, "--help"))
            self.assertLessEqual(max(map(len, self.mievlog(command, "--help-all")[0].splitlines())), 80)
        self.assertNotIn("--duration", self.options_in("decode", "--help"))
        self.assertNotIn("svg", self.mievlog("log", "--help-all")[0])

    def test_the_whole_help_lists_exactly_what_is_accepted(self):
        every = set().union(*(self.explained_in(command, "--help-all") for command in COMMANDS))
        self.assertGreater(len(every), 60)
        for command in COMMANDS:
            ignored = self.mievlog(command, "--help-all")[0].partition("\nAccepted")[2]
            listed = self.explained_in(command, "--help-all") | set(re.findall(r"--[\w-]+", ignored))
            for option in sweep(sorted(every)):
                process = self.start(command, f"{option}=", "--no-such-option")
                refusal = process.communicate()[1].decode()
                accepted = re.search(f"no-such-option|for {option}:", refusal)
                self.assertEqual(bool(accepted), option in listed, (command, option, refusal))

    def test_completion_and_the_manual_page_have_the_rarer_options(self):
        def complete(line):
            script = (f'. "$0"; COMP_WORDS=({line}); COMP_CWORD={len(line.split()) - 1}; _mievlog;'
                      'echo "${COMPREPLY[@]}"')
            return self.call("bash", "-c", script, ROOT / "packaging/completion.bash")[0].split()
        self.assertEqual(sorted(complete("mievlog decode --d")), ["--date-order", "--decimal", "--distance"])
        self.assertEqual(complete("mievlog report --list c"), ["charges", "cells"])
        self.assertEqual(complete("mievlog report --format ''"), ["csv", "jsonl"])
        self.call(ROOT / "packaging/make-man-page", "mievlog", "page.gz")
        page = gzip.decompress(self.read("page.gz")).decode()
        self.assertIn(".B \\-\\-current\\-zero RAW\n", page)
        self.assertNotIn("Accepted", page)
