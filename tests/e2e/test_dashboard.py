"""The dashboard in a real terminal."""

import gzip
import itertools
import re
import subprocess
from datetime import datetime

import plant
from support import Case, wait_until

# What the car sends as it shuts down: no volts, no charge, no range.
SHUTDOWN = ("373#0000000000000000", "374#0000000000000000", "346#FFFF0000000000FF")


class Dashboard(Case):
    def tmux(self, *words):
        return self.call("tmux", "-u", "-S", self.dir / "socket", "-f", "/dev/null", *words)[0]

    def open(self, command, width=80, height=24):
        self.need("tmux")
        self.addCleanup(subprocess.run, ["tmux", "-S", self.dir / "socket", "kill-server"], check=False)
        self.tmux("new", "-d", "-x", width, "-y", height,
                  f"trap : INT; stty -g >before; {command}; echo status $?; stty -g >after; cat")

    def resize(self, width, height):
        self.tmux("resize-window", "-x", width, "-y", height)

    def screen(self, *options):
        return self.tmux("capture-pane", "-p", *options)

    def see(self, keys, *patterns):
        if keys:
            self.tmux("send", *keys.split())
        seen = ""

        def shown():
            nonlocal seen
            seen = self.screen()
            return all(re.search(pattern, seen) for pattern in patterns)
        wait_until(shown, lambda: f"{patterns}\n{seen}")
        return seen

    def leave(self, key, status=0):
        screen = self.see(key, f"status {status}")
        wait_until(lambda: (self.dir / "after").exists() and self.read("after"))
        self.assertEqual(self.read("before"), self.read("after"))
        self.assertEqual(self.tmux("display", "-p", "#{alternate_on} #{cursor_flag}"), "0 1\n")
        return screen

    def parked_then(self, *later, seconds=2):
        """A log of a parked car, followed by frames at times counted from its end."""
        log = self.read(self.simulate("parked,low=7C:8,soc=80", "--duration", seconds, "--format", "candump")).decode()
        end = float(log.splitlines()[-1].split()[0].strip("()"))
        return self.write("car.log", log + "".join(f"({end + at:.6f}) can0 {frame}\n" for at, frame in later))

    def check_last_values(self, state):
        self.see("", state, r"Charge \(80\) %", r"Range \(\d+\) km", r"Suggested \(\d+\) km/h", r"Power \(0\.2\) kW",
                 "░░░░░░", r"Old values, in brackets: the car was last heard at \d\d:\d\d:\d\d")
        self.see("2", r"\n +6( +\(4\.0\d\d\)▲?){4}\n", r"\(4\.0\d\d\)▼", r"Lowest \(4\.0\d\d\) V in 7C",
                 r"spread \(\d\d\) mV")
        self.see("3", r"Voltage +\(35\d\.\d\) V", r"SoC2 +\(80\.0\) %")
        self.see("4", r"SoC1 +\(80\.0\) %", r"Rested \(\d:\d\d\) of")
        self.see("5", r"BatteryV +\(35\d\.\d\) V")
        self.assertNotRegex(self.see("6", r"373 .*\(old\)"), r"[0-9A-F]\*")
        self.see("7", r"Charge % +\(80\.0\)")

    def test_the_last_values_stay_when_a_replay_ends(self):
        log = self.parked_then(*((0.1, frame) for frame in SHUTDOWN), (100, "412#FFFF00EF10000000"))
        self.open(f"mievlog replay {log} --speed max; TERM=vt100 LANG=C mievlog replay {log} --speed max")
        self.check_last_values("Ended")
        self.see("1", "Charge")
        self.assertRegex(self.screen("-e"), "\033\\[(\\d+;)*2m(\033\\[\\d+m| )*Charge \\(80\\)")
        self.see("q", "::::::", r"Charge \(80\) %", "Old values")  # A VT100 cannot dim.

    def test_the_last_values_stay_when_the_car_sleeps_but_not_in_the_files(self):
        log = self.parked_then(*((tenth / 10, frame) for tenth in range(1, 30) for frame in SHUTDOWN),
                               (3000, "412#FFFF00EF10000000"))
        self.open(f"mievlog log sim --replay {log} --wait --speed 4 -o out")
        self.check_last_values("Car asleep")
        self.leave("q")
        self.assertEqual(self.rows("out", "--fields", "SoC1")[-1]["SoC1"], "")
        written = [line.split(";")[2] for line in self.read("out/OBD_*").decode().splitlines() if ";SoC1;" in line]
        self.assertEqual(written[0], "80.0")
        self.assertLess(len(written), self.read("out/OBD_*").count(b";Odometer;"))

    def test_a_value_that_a_waking_car_lacks_is_not_kept(self):
        awake = ((second, "373#C1C17FBC0DD00006") for second in range(1, 70))
        self.open(f"mievlog replay {self.parked_then((0.1, SHUTDOWN[1]), *awake)} --speed max")
        self.see("3", "Ended", r"Voltage +\(353\.6\) V")
        self.assertNotIn("SoC1", self.screen())
        self.see("5", "SoC1 +- ")

    def test_the_real_drive_ends_with_its_last_values(self):
        self.open(f"mievlog replay {self.data('captures/drive-20km-*')} --speed max")
        self.see("", "Ended", r"Charge \(80\) %", r"Range \(66\) km", "last heard at 19:41:05")  # Its last valid 373.

    def test_no_charge_from_voltage_under_load_and_no_stale_extreme(self):
        lines = self.read(self.simulate("motorway,high=3A:200", "--duration", 45)).splitlines(keepends=True)
        kept = [line for n, line in enumerate(lines) if n < 3000 or b";6E1;03;" not in line]
        self.open(f"mievlog replay {self.write('drive', b''.join(kept))} --speed max")
        self.see("2", "Ended", "Highest .* in (?!3A)")
        self.assertNotRegex(self.see("4", "Highest cell's charge"), r"cell's charge +\(?\d")

    def test_modules_on_the_bench(self):
        self.open("mievlog log sim:bench,module=3,module=6,low=3F:30,balancing=3C,balancing=6A,bad-sensor=3:57 "
                  "--table cmu -o out; mievlog replay out/PID_* --table cmu --speed max")
        self.see("", "Live", "Cell voltage", r"\n +2( +-){8}\n", r"\n +3( +4\.\d+▲?){2} +\*4\.\d+▲?( +\d\.\d+\S?){5}\n",
                 r"\n +6 +\*4\.\d+▲?( +4\.\d+▲?){3}\n", r"Lowest \S+ V in 3F\n", "Being balanced: 3C 6A\n")
        self.see("t", "Temperature sensors", r"\n +6( +\d\d▼?){3}\n", "Highest 57 °C in module 3, sensor 2")
        self.see("q", "Ended", r"\*\(4\.\d+\)", r"Lowest \(\S+\) V in 3F\n", "Being balanced: 3C 6A\n")

    def test_the_wrong_table_for_a_modules_bus_is_on_the_warning_line(self):
        log = self.simulate("bench,outlander", "--duration", 1)
        self.open(f"mievlog replay {log} --speed max; mievlog replay {log} --speed max --table cmu")
        self.see("", "Ended", "! This looks like the modules' bus inside the pack; use --table cmu")
        self.see("q", "Ended", "! Id 6.. is from an Outlander's module", "No readings yet")

    def test_every_page_of_a_live_car(self):
        self.open("mievlog log sim:parked -o out")
        self.see("", "Charge 80 %", r"Range \d+ km", r"Suggested \d+ km/h", "██████", r"Power 0\.2 kW",
                 r"Live +\d{3,4} frames/s +Recording to out")
        self.see("d 4 5 Enter", r"To the charger +45\.0 km", r"Range on arrival +\d+ km",
                 r"Lowest cell +4\.0\d\d V in \d+[A-H]", "Pack temperature +20 °C")
        self.see("u", r"28\.0 mi", "mph", "mi/kWh")
        self.see("u 2", "Cell voltage", r"A +B +C +D +E +F +G +H", r"\n +6( +4\.0\d\d){4}\n",
                 r"\n +11( +4\.0\d\d){8}\n")
        self.see("t", "Cell temperature", r"21\.0▲", r"19\.0▼")
        battery = self.see("3", r"By the BMU +39\.4 Ah", r"Energy +12\.6 kWh", r"of 50 Ah new +79\.0 %",
                           r"Warmest +21 °C", r"12 V supply +14\.3 V")
        self.assertNotRegex(battery, r"Slow charge| -( |\n)")
        self.see("4", "CAP1", "▶ 1 Drive to under 15 %", r"Rested \d+:\d\d of 30:00")
        self.see("5", r"SoC1 +80\.0 %", r"Odometer +61200 km", "1 to 36 of")
        self.see("NPage", "37 to 72 of")
        self.see("6", r"412  FE 00 00 EF 10", r"373 .*\*")
        self.see("7", "Car +Measured +Model", r"Charge % +80\.0", r"Rolling +251\.21 N")
        self.see("8", "> STM")
        self.assertIn("recorded", self.leave("q"))
        self.assertIn(b"distance to the charger set to 45.0 km", self.read("out/Info_*"))

    def test_a_weak_cell_is_marked_by_more_than_colour(self):
        self.simulate("town,weak-cell,invalid=2A", "--cycle", 1, "--duration", 400)
        self.open("mievlog replay sim.txt --speed max")
        self.see("2 t t", "Ended", "Cell resistance", r"!\(\d\.\d\d\)▲", "Highest .* in 1G", "Weak: 1G, no. 7",
                 "Faulty reading: 2A, no. 9")
        told = [finding["text"].split(" Seen once")[0] for finding in self.report("sim.txt")["battery"]["findings"]]
        self.see("9", "9 Health", *(r"\s+".join(map(re.escape, text.split())) for text in told))

    def test_the_health_page_does_not_clear_the_cells_after_a_dip(self):
        frames = plant.load(self.dir / self.simulate("commute,soc=70,80-cells", "--cycle", 2, "--duration", 1500))
        self.write("dip.txt", plant.as_log(plant.plant(frames, plant.reads("7C", 2.25, 1400, 1))))
        self.open("mievlog replay dip.txt --speed max")
        self.assertNotIn("No cell is weak", self.see("9", "Ended", r"rule\s+out\s+a\s+passing\s+fault"))
        self.see("NPage", r"08:23:2\d Low cell")  # 1400 s after the start.

    def test_range_allows_for_a_limiting_cell(self):
        self.simulate("commute,worn=7C:35,stale-gauge,km=30", "--cycle", 2)
        last = self.rows("sim.txt", "--fields", "RestRange,LimitedRange")[-1]
        self.assertLess(int(last["LimitedRange"]), float(last["RestRange"]) - 15)
        self.open("mievlog replay sim.txt --speed max")
        self.see("", "Ended", "Range and speed allow for cell 7C", rf"Range \({last['LimitedRange']}\) km",
                 rf"by the gauge \({float(last['RestRange']):.0f}\) km")

    def test_a_charge_takes_the_drive_pages_place(self):
        self.open(f"mievlog replay {self.simulate('slow-charge', '--duration', 90, '--cycle', 1)} --speed max")
        # 60 % of 39.4 Ah at 8.4 A takes 2 h 50 min, and the pauses a quarter of an hour.
        charge = ("1 ?Charging", r"\(2\.9\) kW", r"\(about 3 h\)", r"To full +\(about 4 h",
                  r"Time so far +\(1 min\)", r"Charged +\(0\.1\) kWh", r"Highest cell +\(3\.\d{3}\) V",
                  r"temperature +\(20\) °C", "3 kW│ +[▅▆▇█]\n")
        self.assertNotIn("km", self.see("", "Ended", "Mains charge", "9 ?Health", *charge))
        self.see("3", r"Mains +\(230\) V", r"SoC1 at start +\(20\.0\) %")
        self.resize(40, 20)
        self.see("1", *charge)

    def test_the_drive_page_returns_after_a_charge(self):
        charge = self.read(self.simulate("chademo", "--duration", 60, "--cycle", 1))
        later = ("--start", "2024-05-17T08:01:00")
        drive = self.read(self.simulate("town,soc=23", "--duration", 30, "--cycle", 1, *later))
        self.open(f"mievlog replay {self.write('both', charge + drive)} --speed max")
        self.see("", "Ended", "1 Drive", "Suggested", "08:01:(29|30)")

    def test_a_phones_terminal(self):
        self.open("mievlog log sim:parked,low=7C:15 -o out", 40, 20)
        self.see("d 9 9 Enter", "1 Drive +2 +3", r"\n +80 % +\d+ km +\d+ km/h\n", "███", r"To the charger +99\.0 km",
                 r"Range on arrival +-\d+ km", r"Lowest cell +\S+ V in 7C", "Pack temperature +20 °C", "q quit")
        # Only one bar goes down, in the second column of module 7.
        self.see("2", r"spread \d\d mV", r"median 1─── 2─── 3─── 4─── 5─── 6─\n\n", r"median 7.*\n {9}▌\n", "in 7C")
        self.see("NPage NPage", r"\n12A( +4\.0\d\d▲?){4}\n")
        self.see("3", "too small")

    def test_the_screens_agree_with_the_report(self):
        self.simulate("chademo,worn=7C:30,soc=40", "--cycle", 1)
        report = self.report("sim.txt")
        (charge,) = report["charges"]
        minutes = (datetime.fromisoformat(charge["end"]) - datetime.fromisoformat(charge["start"])).seconds // 60
        self.open("mievlog replay sim.txt --speed max", 120, 50)
        self.see("", "Ended", "Rapid charge", rf"Charge \({charge['soc_end']:.0f}\) %",
                 rf"Charged +\({charge['wh'] / 1000:.1f}\) kWh", rf"Time so far +\({minutes} min\)")
        self.see("2", "Weak: 7C")
        self.see("3", rf"By the car +\({report['battery']['capacity_ah']:.1f}\) Ah")
        self.see("9", *(r"\s+".join(map(re.escape, text.split())) for text in report["verdict"]))

    def test_the_cells_of_the_real_drive_are_compared_at_equal_load(self):
        # It is cut where the raw readings, which are seconds apart, differ most.
        drive = self.data("captures/drive-20km-*")
        rows = self.rows(drive, "--fields", "CellVminVolt,CellVmaxVolt")
        row = max((row for row in rows if all(row.values())),
                  key=lambda row: float(row["CellVmaxVolt"]) - float(row["CellVminVolt"]))
        raw_mv = 1000 * (float(row["CellVmaxVolt"]) - float(row["CellVminVolt"]))
        lines = gzip.decompress(drive.read_bytes()).decode().splitlines(keepends=True)
        until = row["Time"].replace("T", " ")
        self.write("cut", "".join(itertools.takewhile(lambda line: line[:23] <= until, lines)))
        self.open("mievlog replay cut --speed max")
        spread_mv = int(re.search(r"spread \((\d+)", self.see("2", "Ended", "spread"))[1])
        self.assertLess(spread_mv, raw_mv / 2)

    def test_a_lost_link_is_told_and_values_look_stale(self):
        simulator = self.start("sim", "parked", "--pty", "tty")
        self.open("mievlog log ./tty --wait -o out")
        self.see("", "Charge 80 %")
        self.stop(simulator)
        self.see("", "Link lost", r"Charge \(80\) %", "░░░", r" ! (Link lost|Cannot open)", " 0 frames/s")
        self.leave("C-c")

    def test_a_full_disk_is_told(self):
        self.open("ulimit -f 10; mievlog log sim:parked -o out")
        self.see("", " ! Disk full", "NOT RECORDING", "Charge 80 %")
        self.see("9", r"\d\d:\d\d Disk full")
        self.assertIn("could not be written", self.leave("q", 1))

    def test_a_low_cell_and_a_hot_pack_are_told(self):
        for frame in ("373#C8507E060CCC0006", "374#D6D64CFE643F5B14"):
            self.write(f"{frame[:3]}.log", f"(1700000000.0) can0 {frame}\n")
        self.open("mievlog replay 373.log; mievlog replay 374.log")
        self.see("", r" ! Low cell: 2\.90 V")
        self.see("9", r"the latest first\n 22:13:20 Low cell: 2\.90 V")
        self.see("q", " ! Hot pack: 50 °C")

    def test_replay_pauses_and_changes_speed(self):
        self.open(f"mievlog replay {self.simulate('town', '--cycle', 1)} --speed 2")
        self.see("", "Replay x2", "Not recording", "08:0")
        self.see("Space", "Paused x2")
        self.assertNotIn("Ended", self.see(" ".join("+" * 9), "Paused x1024"))
        self.see("Space", "Ended", "08:20:")
        self.leave("q")

    def test_every_page_is_drawn_in_any_window_before_anything_is_known(self):
        self.open(f"mievlog replay {self.write('quiet.log', '(1700000000.0) can0 111#00')}")
        self.see("", "1 Drive")
        for width, height in ((40, 12), (60, 12), (66, 20), (250, 70)):
            self.resize(width, height)
            for key, name in enumerate("Drive Cells Battery Capacity Values Frames Model Dongle Health".split(), 1):
                self.tmux("send", key)
                wait_until(lambda: re.search(f"7m{key} {name}", self.screen("-e")), self.screen)
        self.see("3", "Nothing has been heard")

    def test_resizing(self):
        self.open("mievlog log sim:parked -o out")
        self.see("", "Charge 80 %")
        for width, height, pattern in ((160, 48, "█{12}"), (30, 8, "too small"), (1, 1, ""), (80, 24, "Charge 80 %")):
            self.resize(width, height)
            self.see("", pattern)
        self.leave("q")

    def test_plain_terminals(self):
        self.open("NO_COLOR=1 LANG=C mievlog log sim:parked -o out")
        self.assertTrue(self.see("", "Charge 80 %", "######").isascii())
        self.assertTrue(self.see("2 t", r"21\.0\^", r"19\.0v").isascii())
        self.assertNotRegex(self.screen("-e"), "\033\\[(\\d+;)*3[0-8]m")

    def test_a_failure_restores_the_terminal_and_stays_on_it(self):
        self.open("mievlog log sim:wican -o out")
        self.assertIn("cannot monitor", self.leave("", 1))

    def test_other_battery_systems(self):
        self.open("mievlog log sim:orion-cells=30 --table orion -o out; mievlog log sim --table emo -o out")
        self.see("", r"OrionPackV +357\.5 V")
        self.see("2", r"\n +21( +3\.71\d\d▲?){10}", r"3\.7005▼")
        self.see("q", "EmoPackV +7221")
        self.see("2", "3601▼", "3620▲")

    def test_a_narrow_grid_brackets_whole_rows(self):
        self.log("orion-cells=30", "--table", "orion", "--duration", 5)
        self.open("mievlog replay out/PID_* --table orion --speed max")
        self.see("2", "Ended", r"\n +1\( 3\.7005▼3\.7010( 3\.70\d\d){8} \)\n", "the battery was last heard")
