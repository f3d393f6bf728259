"""Options, settings, output formats and pipes."""

import json
import os
import pty
import random
import signal
import time

from support import Case, ROOT, read_until, sweep

# 373: 0x0CCC is 327.6 V, 0x7E06 is 4.38 A out. 374: 0xD6 is 102 %.
VOLTS = "373#C8C77E060CCC0006"
CHARGE = "374#D6D64CFE413F5B14"


def candump(*frames):
    return "".join(f"({1700000000 + time:.6f}) can0 {frame}\n" for time, frame in frames).encode()


LOG = candump((0, VOLTS), (0.5, CHARGE), (1.2, VOLTS), (2.4, VOLTS))
CONFIG = ".config/mievlog/config.ini"
COMMANDS = ("log", "decode", "report", "check", "replay", "scan", "probe", "signals", "sim", "config")


class CommandLine(Case):
    def test_csv_and_json_lines(self):
        self.write("a.log", LOG)
        fields = ("--fields", "soc1,batteryv,SpdShown")
        self.assertEqual(self.mievlog("decode", "a.log", *fields)[0].splitlines()[:2],
                         ["Time,SoC1,BatteryV,SpeedShown", "2023-11-14T22:13:20.500,102.0,327.6,"])
        self.assertIn("\n2023-11-14T22:13:20.500;102,0;327,6;\n",
                      self.mievlog("decode", "a.log", *fields, "--decimal", ",")[0])
        self.assertIn(',"102,0",', self.mievlog("decode", "a.log", *fields, "--decimal=,", "--sep=,")[0])
        line = self.mievlog("decode", "a.log", *fields, "--format", "jsonl")[0].splitlines()[0]
        self.assertEqual(json.loads(line),
                         {"Time": "2023-11-14T22:13:20.500", "SoC1": 102, "BatteryV": 327.6})
        self.assertEqual(self.mievlog("decode", "a.log", "--format", "candump")[0].encode(), LOG)

    def test_each_timestamp_is_a_record_and_old_values_are_empty(self):
        log = candump((0, CHARGE), (0, VOLTS), (59, VOLTS), (61, VOLTS))
        rows = self.rows("--interval", 0, stdin=log)
        self.assertEqual([row["SoC1"] for row in rows], ["102.0", "102.0", ""])
        self.assertEqual(rows[0]["BatACalOut"], "4.38")

    def test_miles(self):
        log = candump((0, "412#FE00000064002112"), (0, "346#2710572000000032"))
        (row,) = self.rows("--odometer-units=miles", "--range-units=miles", stdin=log)
        self.assertEqual((row["Odometer"], row["RestRange"], row["RangeShown"]), ("161", "80.5", "50"))

    def test_rows_come_out_as_frames_come_in(self):
        process = self.start("decode", "--fields", "BatteryV")
        process.stdin.write(LOG)
        self.assertIn("Time,BatteryV", read_until(process.stdout, "327.6\n"))
        self.assertEqual(self.stop(process, signal.SIGINT), "")

    def test_a_closed_pipe_ends_decode_quietly(self):
        process = self.start("decode", self.simulate("town", "--duration", 30), "--interval", 0)
        read_until(process.stdout, "\n")
        process.stdout.close()
        self.assertEqual((process.stderr.read(), process.wait()), (b"", 0))

    def test_a_failed_write_is_a_failure(self):
        self.write("a.log", LOG)
        for command in ("decode a.log", "report a.log", "signals", "--help"):
            messages = self.call("sh", "-c", f"mievlog {command} >/dev/full", status=1)[1]
            self.assertIn("No space left", messages)

    def test_wrong_usage_is_status_2_with_a_hint(self):
        self.write("a.log", LOG)
        for message, *words in (
                ("did you mean decode", "decod"),
                ("did you mean --interval", "decode", "--intervall=1"),
                ("from 0 to 60", "decode", "--interval", 61),
                ("needs a value", "decode", "--fields"),
                ("csv|jsonl|candump", "decode", "--format", "xml"),
                ("did you mean BatteryV", "decode", "a.log", "--fields", "BatteryVolt"),
                ("another command", "decode", "--json"),
                ("needs FILE", "replay"),
                ("is no device", "log", "dongle"),
                ("mievlog scan", "log"),
                ("did you mean motorway", "log", "sim:motorwy"),
                ("one of --pty", "sim"),
                ("are for the device sim", "log", "--replay", "x"),
                ("Usage",)):
            self.refuses(message, *words, status=2)

    def test_every_help_has_examples(self):
        for command in COMMANDS:
            self.assertIn(f"Examples:\n  mievlog {command}", self.mievlog(command, "--help")[0])
            self.assertIn(f"\n  {command} ", self.mievlog("--help")[0])

    def test_help_and_configuration_fit_a_terminal_of_80_columns(self):
        for words in (["--help"], ["sim", "--list"], ["config"], *([command, "--help"] for command in COMMANDS)):
            self.assertEqual([line for line in self.mievlog(*words)[0].splitlines() if len(line) > 80], [])

    def setting(self, name, *words):
        return self.rows("--fields", name, *words, stdin=LOG)[0][name]

    def test_options_win_over_the_configuration(self):
        self.write(".config/mievlog/config.ini", "[model]\nmargin = 15 ; km\nLoad = 80\n")
        self.assertEqual(self.setting("Margin"), "15")
        self.assertEqual(self.setting("Margin", "--margin", 20), "20")
        self.assertEqual(self.setting("Loadkg", "--margin", 20), "80")

    def test_a_configuration_as_people_save_it(self):
        for text in ("margin = 15", "\ufeffMARGIN=15\r", 'My car\n\n margin = "15"\r\n',
                     "margin\t15\n", "margin;15,0;\n", '"margin","15"\n', "margin=15\n\0\0\0"):
            for encoding in ("utf-8", "utf-16"):
                name = self.write("c.ini", text.encode(encoding))
                self.assertEqual(self.setting("Margin", "--config", name), "15", repr(text))

    def test_mistakes_in_a_configuration_are_named(self):
        for text, message in (("\nmargn = 1", "c.ini:2: unknown setting 'margn'; did you mean margin"),
                              ("load = 5000", "c.ini:1: bad value '5000' for load"),
                              ("listen-only", "c.ini:1: expected 'name = value'"),
                              ("x" * 5000, "too long")):
            self.refuses(message, "signals", "--config", self.write("c.ini", text))
        self.refuses("No such file", "signals", "--config", "absent.ini")

    def test_obdzeros_initial_values_are_imported(self):
        self.write("OBDZero.ini", "Number of initial values;11;\r\nStored at time;17-05-2024 08:00:00;\r\n"
                   "True speed at 100 km/h;93,0;\r\nRemaining km at charging station;12;\r\n"
                   "Load in the car kg;200;\r\nCell chemistry;NMC;\r\nNMC capacity Ah;90,5;\r\n"
                   "Range units;miles;\r\nOdometer units;km;\r\nOCV calibration;new;\r\n"
                   "Record minimum sec;5;\r\nDongle in use;none;\r\nNMC remaining Ah;40,5;\r\n")
        self.mievlog("config", "OBDZero.ini", "--save", "--sep", ";", "--sep=,")
        expected = {"Speed100": "93", "Margin": "12", "Loadkg": "200", "NMCCapAh": "90.5",
                    "RangeMiles": "1", "OdoMiles": "0", "OCVNew": "1"}
        self.assertEqual({name: self.setting(name) for name in expected}, expected)
        self.assertEqual(self.mievlog("config")[0].encode(), self.read(".config/mievlog/config.ini"))
        self.refuses("--force", "config", "--save")

    def test_an_import_for_the_original_cells_gives_no_advice_on_nmc(self):
        self.write("OBDZero.ini", "Cell chemistry;LEV;\r\nNMC remaining Ah;0,0;\r\n")
        self.assertEqual(self.mievlog("config", "OBDZero.ini")[1], "")
        self.assertIn("left out", self.mievlog("config", "--nmc-remaining", 40)[1])

    def test_the_charge_in_nmc_cells_is_never_saved_as_a_setting(self):
        self.write("OBDZero.ini", "Cell chemistry;NMC;\r\nNMC remaining Ah;40,5;\r\n")
        self.assertIn("--nmc-remaining 40.5", self.mievlog("config", "OBDZero.ini", "--save")[1])
        self.assertEqual(self.setting("NMCAh"), self.setting("NMCAh", "--config", "/dev/null"))
        self.assertNotRegex(self.mievlog("config", "OBDZero.ini", "--nmc-soc", 3)[0], "\nnmc-(remaining|soc)")
        self.write(CONFIG, "chemistry = nmc\nnmc-remaining = 40.5\n")
        out, messages = self.mievlog("decode", "--fields", "NMCAh", stdin=LOG)
        self.assertIn(",40.5", out)
        self.assertIn("remove that line", messages)

    def test_a_saved_value_comes_back_whole_or_is_refused(self):
        for value in ('say "hi"', '"', "Bob's", 'a" ; b', "a;b #c", " edge ", "back\\", "[x] = 'y'", "Ø" * 400):
            self.mievlog("config", "--save", "--force", "-o", value, "--config", "/dev/null")
            if len(value) < 100:
                self.mievlog("log", "sim", "--speed", "max", "--duration", 3)
                self.assertTrue(list((self.dir / value).iterdir()), value)
            self.assertIn(f"{self.dir}/{value}", self.mievlog("config")[0])
        saved = self.read(CONFIG)
        for value in ("two\nlines", "x" * 1000, "\x01", "a\" ; b' ; c"):
            self.refuses("bus cannot be kept in a configuration", "config", "--save", "--force", "--bus", value)
            self.assertEqual(self.read(CONFIG), saved)
        released = self.write("c.ini", 'output = "/a "b" c" ; "d"\nfields = "SoC1", "SoC2"\n')
        self.assertRegex(self.mievlog("config", released, "--pin", 'a"b')[0],
                         """(?s)\noutput = "/a "b" c"\n.*\nfields = "SoC1"\n.*\npin = 'a"b'\n""")
        self.mievlog("config", "--save", "--force", "--sep", " ", "--load", "80.0000000001")
        self.assertRegex(self.mievlog("config")[0], '(?s)\nsep = " "\n.*\nload = 80.0000000001\n')

    def test_paths_are_saved_whole(self):
        self.write("my.table", "include; imiev\n")
        self.write("orion", "not this\n")
        for device, saved in (("./tty@9600", f"{self.dir}/tty@9600"), ("i2c:bus", f"i2c:{self.dir}/bus"),
                              ("can0", "can0"), ("sim:town", "sim:town"), ("/dev/x", "/dev/x")):
            self.mievlog("config", "--save", "--force", "-o", "logs", "--device", device, "--table", "my.table")
            self.assertIn(f'\ndevice = "{saved}"\n', self.read(CONFIG).decode())
        self.assertIn(f'\noutput = "{self.dir}/logs"\n', self.read(CONFIG).decode())
        self.assertIn("BatteryV", self.call("sh", "-c", "cd / && mievlog signals")[0])
        self.assertIn('\ntable = "orion"\n', self.mievlog("config", "--table", "orion")[0])

    def test_a_tilde_is_the_home_folder(self):
        self.env["HOME"] = str(self.dir / "home")
        self.write("home/my.table", "include; imiev\n")
        self.write("home/my.ini", "output = ~/logs\ntable = ~/my.table\ndevice = ~/tty@9600\n")
        self.mievlog("sim", "town", "--duration", 5, "--write=~/a.log")
        self.mievlog("log", "sim", "--config=~/my.ini", "--speed=max", "--duration=3", "--truth=~/truth.json",
                     "--replay=~/a.log")
        self.mievlog("report", "--config=~/my.ini", "--html=~/page.html")
        self.assertEqual(os.listdir(self.dir), ["home"])
        self.assertLessEqual({"a.log", "logs", "page.html", "truth.json"}, set(os.listdir(self.dir / "home")))
        self.assertIn(f'"{self.dir}/home/tty@9600"', self.mievlog("config", "--config=~/my.ini")[0])
        del self.env["HOME"]
        self.refuses("HOME is not set", "config", "-o", "~", status=2)

    def test_variables_in_the_configurations_paths_are_expanded(self):
        self.env.update(HOME=str(self.dir / "home"), USER="ann")
        for written, meant in (("$HOME/logs", f"{self.dir}/home/logs"), ('"${HOME}/a b"', f"{self.dir}/home/a b"),
                               ("/media/$USER/x", "/media/ann/x"), ("/a/$HOME/b", "/a/$HOME/b"),
                               ("/a/$HOMELY/$/${", "/a/$HOMELY/$/${")):
            self.assertIn(f'\noutput = "{meant}"\n',
                          self.mievlog("config", "--config", self.write("c.ini", f"output = {written}\n"))[0])
        log = ("log", "sim", "--speed", "max", "--duration", 3, "--config", "c.ini")
        self.write("c.ini", "output = $HOME/logs\n")
        self.assertNotIn("$HOME", self.mievlog(*log)[1])
        self.assertEqual((len(list(self.dir.glob("home/logs/PID_*"))), (self.dir / "$HOME").exists()), (1, False))
        for old in ("home/$HOME/logs", "$HOME/logs"):
            self.write(f"{old}/PID_2024_05_17_08_00_00.txt", "")
            for words in (log, ("report", "--config", "c.ini")):
                self.assertIn(f"{self.dir}/{old}", self.mievlog(*words)[1])
        self.write("c.ini", f"output = {self.dir}/saved/$HOME/logs\n")
        self.assertEqual(self.mievlog(*log)[1].count(f"set output to {self.dir}/home/logs"), 1)
        self.assertEqual(len(list(self.dir.glob("saved/$HOME/logs/PID_*"))), 1)
        self.write("c.ini", "output = $XDG_DATA_HOME/logs\n")
        self.assertIn("XDG_DATA_HOME is not set", self.mievlog(*log)[1])

    def test_saving_changes_only_the_lines_that_must_change(self):
        old = ("# My car\n[mine]\n\noutput = ~/logs ; the big disk\nmargin = 15  # winter\n#load = 300\n"
               "fields = 'a;b' ; odd\nnmc-soc = 50 ; stale\ninterval = 1\n\n; the end\n")
        self.write(CONFIG, old)
        self.mievlog("config", "--save", "--force", "--margin", 20, "--load", 80, "--fields", "SoC1", "--split")
        self.assertEqual(self.read(CONFIG).decode(), old.replace("= 15", "= 20").replace("300\n", "300\nload = 80\n")
                         .replace("'a;b'", '"SoC1"').replace("nmc-soc", "#nmc-soc") + "split = yes\n")

    def test_a_saved_configuration_means_what_the_printed_one_does(self):
        lines = ["My title", "margin = 15", "margin = 16 ; twice", "Load in the car kg;200;", "table = imiev # a",
                 "table = orion", "; note", "sep = ;", "#margin = 9", "compress = no", "", "pin =", "[x]"]
        options = ["--margin=3", "--table=cmu", "--compress", "--sep=,", "--load=150", "--config=/dev/null", "-oa"]
        for seed in sweep(range(40)):
            chance = random.Random(seed)
            text = "\r\n".join(lines[:seed % 2] + chance.sample(lines[1:], 7))
            self.write(CONFIG, text.encode(chance.choice(("utf-8", "utf-16"))))
            given = chance.sample(options, seed % 4)
            wanted = self.mievlog("config", *given)[0]
            self.mievlog("config", "--save", "--force", *given)
            self.assertEqual(self.mievlog("config")[0], wanted, (text, given))
            for comment in ("My title", "; twice", "# a", "; note", "#margin = 9"):
                self.assertEqual(comment in text, comment in self.read(CONFIG).decode(), (text, given))

    def test_saving_writes_through_a_symbolic_link(self):
        (self.dir / CONFIG).parent.mkdir(parents=True)
        (self.dir / "dotfiles").mkdir()
        (self.dir / CONFIG).symlink_to("../../dotfiles/car.ini")
        for margin in (15, 20):
            self.mievlog("config", "--save", "--force", "--margin", margin)
            self.assertTrue((self.dir / CONFIG).is_symlink())
            self.assertIn(f"\nmargin = {margin}\n".encode(), self.read("dotfiles/*"))

    def test_replay_keeps_pace_however_far_apart_the_cycles_are(self):
        """Each log takes a second to play; a loaded machine can only make that longer."""
        self.env["TERM"] = "xterm"
        for speed, times in ((40, range(0, 41, 10)), (20, range(0, 241, 60)), (4, (600, 601, 0, 1, 2, 3))):
            self.write("a.log", candump(*((at, VOLTS) for at in times)))
            ours, theirs = pty.openpty()
            with open(ours, "rb", 0) as screen, open(theirs, "wb", 0):
                began = time.monotonic()
                process = self.start("replay", "a.log", "--speed", speed, stdin=theirs, stdout=theirs)
                read_until(screen, "Ended")
                self.assertGreater(time.monotonic() - began, 0.9, times)
                process.kill()

    def test_an_owner_adds_a_signal_without_a_compiler(self):
        for text in ("include; imiev\nMine; 373; b7; 0; 2; ; V; 0; Twice six\n",
                     "\ufeffMy table\r\nINCLUDE\timiev\r\n\r\n\"Mine\"\t373\tB7\t0\t2,0\t\tV\t0\r\n"):
            self.assertEqual(self.setting("Mine", "--table", self.write("my.table", text)), "12")
        self.assertRegex(self.mievlog("signals", "--table", "my.table")[0], r"\nMine +V +373")
        self.refuses("my.table:1: unknown source", "signals", "--table", self.write("my.table", "A;1;b0"))

    def test_the_signal_reference_is_up_to_date(self):
        page = (ROOT / "docs/signals.md").read_text()
        self.assertIn(self.mievlog("signals", "--markdown")[0], page)

    def test_a_log_for_another_table_is_pointed_out(self):
        self.assertIn("see --table", self.mievlog("decode", "--table", "orion", stdin=LOG)[1])
