"""The pack's own capacity and the car's gauge, through seasons, ageing and repairs."""

import random
import re
import shutil
import subprocess
from datetime import datetime, timedelta

import plant
from support import Case, sweep, wait_until


class Life(Case):
    """Logs of one car, which pile up in the folder `logs`."""

    def setUp(self):
        super().setUp()
        self.time, self.odometer, self.count = datetime(2023, 1, 2, 8), 90000, 0

    def add(self, words, *options, days=1, cycle=4):
        self.count += 1
        name = self.simulate(f"route={self.count},odometer={self.odometer},{words}", "--cycle", cycle, *options,
                             "--start", self.time.isoformat(), name=f"logs/{self.count:03}")
        self.time += timedelta(days=days)
        self.odometer = self.truth()["odometer_km"]
        return name

    def start_again(self):
        shutil.rmtree(self.dir / "logs", ignore_errors=True)

    def trips(self, pack, *kms, skipped=None):
        """Trips from a full pack, each with a stop before it. One of them may go unlogged."""
        soc = 100
        for at, km in enumerate(kms):
            self.add(f"parked,{pack},soc={soc}", "--duration", 20, days=0.001)
            name = self.add(f"commute,{pack},km={km},soc={soc}", days=0.3)
            soc = self.truth()["soc"]
            if at == skipped:
                (self.dir / name).unlink()
        self.add(f"parked,{pack},soc={soc}", "--duration", 20)

    def battery(self, *options):
        report = self.report("logs", *options)
        self.verdict = " ".join(report["verdict"])
        self.assertLessEqual(len(self.verdict.split()), 200)
        return report["battery"]

    def findings(self, *logs):
        found = self.report(*logs or ["logs"])["battery"]["findings"]
        return {(each["kind"], cell) for each in found for cell in each["cells"]}

    def check_measured(self, battery):
        self.assertAlmostEqual(battery["typical_ah"], self.truth()["typical_ah"], delta=2 * battery["typical_error_ah"])
        self.assertLess(battery["typical_error_ah"], 0.12 * battery["typical_ah"])


class Measuring(Life):
    def test_everyday_trips_measure_any_pack(self):
        draw = random.Random(1)
        for seed in sweep(range(5)):
            ah = draw.randrange(24, 44)
            with self.subTest(seed=seed):
                self.start_again()
                self.trips(f"old,seed={seed},capacity={ah},celsius={draw.randrange(0, 30)}", *[ah * 0.55] * 3)
                battery = self.battery()
                self.check_measured(battery)
                self.assertEqual(battery["soh_basis"], "rests")
                self.assertIn(battery["gauge"], ("agrees", None))
                self.near(battery["measured_ah"], min(cell["capacity_ah"] for cell in self.truth()["cells"]), 12)

    def test_a_slow_charge_confirms_the_gauge_in_any_format_and_cycle(self):
        found = []
        for options in (("--cycle", 8), ("--cycle", 2, "--format", "candump")):
            self.simulate("slow-charge,old,soc=15", *options, name="logs/charge")
            battery = self.battery()
            self.check_measured(battery)
            self.assertEqual(battery["gauge"], "agrees")
            found.append(battery["typical_ah"])
        self.assertLess(max(found) - min(found), 0.5)
        self.assertRegex(self.verdict, r"The battery is well worn: it holds \d+ ± \d Ah, as measured on 2024.*agrees")

    def test_a_trip_that_was_not_logged_ends_the_run(self):
        self.trips("old", 8, 34, 8, skipped=1)
        battery = self.battery()
        self.assertEqual((battery["typical_ah"], battery["gauge"], battery["soh_basis"]), (None, None, "car"))

    def test_a_reset_gauge_is_told_before_any_finding(self):
        self.add("commute,old,capacity=26,gauge=45.5,soc=100,resistance=3B:90", cycle=2)
        truth, report, battery = self.truth(), self.report("logs"), self.battery()
        self.check_measured(battery)
        self.assertEqual((battery["gauge"], battery["capacity_ah"]), ("too_high", 45.5))
        self.assertRegex(report["verdict"][0], "badly worn.*gauge is wrong: it assumes 45.5 Ah")
        true_km = truth["usable_ah"] * truth["km"] / truth["driven_ah"]
        self.assertTrue(report["range"]["low_km"] < true_km < report["range"]["high_km"])
        self.near(battery["standard_km"], truth["usable_ah"] * 88 * 3.85 / 125, 15)

    def test_a_minute_parked_shows_a_reset_gauge_but_never_confirms_one(self):
        for words, gauge in (("gauge=45.5,soc=62", "too_high"), ("soc=30", None), ("gauge=45.5,soc=97", None)):
            self.start_again()
            self.add(f"parked,old,capacity=26,{words}", "--duration", 60)
            battery = self.battery()
            self.assertEqual((battery["gauge"], battery["soh_basis"]), (gauge, "rests" if gauge else "car"))
            if gauge:
                self.check_measured(battery)
            else:
                self.assertNotRegex(self.verdict, "good health|worn")
                self.assertIn("The car may be wrong: to test it", self.verdict)

    def test_a_log_that_begins_just_after_a_drive_shows_no_wrong_gauge(self):
        # The drive before the charge in `day` is cut off, so the log opens with its sag still there.
        for seed, celsius in ((1, 0), (2, 15)):
            log = self.read(self.simulate(f"day,old,seed={seed},celsius={celsius},km=25,heater", "--cycle", 2,
                                          "--duration", 3600, "--format", "candump")).splitlines(keepends=True)
            parked = max(at for at, line in enumerate(log) if b" 418#44" in line) + 30
            for lines in (1500, len(log)):
                self.write("logs/late", b"".join(log[parked:parked + lines]))
                battery = self.battery()
                self.assertEqual((battery["gauge"], battery["findings"]), (None, []))

    def test_a_gauge_that_has_missed_a_worn_cell_is_not_said_to_agree(self):
        self.add("slow-charge,old,worn=7C:35,stale-gauge,soc=40")
        self.assertNotEqual(self.battery()["gauge"], "too_high")
        self.assertNotIn("agrees", self.verdict)
        self.assertIn("limited by cell 7C, which empties first. The car's gauge has not noticed", self.verdict)

    def test_a_gauge_that_reads_too_low_still_sets_the_range(self):
        self.trips("old,capacity=36,gauge=23", 22, 22)
        truth, battery = self.truth(), self.battery()
        self.assertEqual(battery["gauge"], "too_low")
        self.assertIn("would give range back", self.verdict)
        self.near(battery["standard_km"], truth["usable_ah"] * 88 * 3.85 / 125, 2)

    def test_the_gauge_of_nmc_cells_is_not_judged(self):
        self.add("slow-charge,nmc,soc=10")
        self.assertIsNone(self.battery("--chemistry", "nmc")["gauge"])

    def test_the_live_range_goes_by_the_cells_once_the_gauge_is_shown_too_high(self):
        self.trips("old,capacity=26,gauge=45.5", 25, 20)
        usable_ah = self.truth()["usable_ah"]
        self.write("run", b"".join(path.read_bytes() for path in sorted(self.dir.glob("logs/*"))))
        rows = self.rows("run", "--interval", 60, "--fields", "NetAh,Distance,RestRange,LimitedRange,LimitingCell")
        limited = [row for row in rows if row["LimitedRange"]]
        self.assertEqual((rows[0]["LimitedRange"], {row["LimitingCell"] for row in rows}), ("", {""}))
        self.assertGreater(len(limited), len(rows) / 3)
        for row in limited:
            left_km = (usable_ah - float(row["NetAh"])) * float(rows[-1]["Distance"]) / float(rows[-1]["NetAh"])
            self.assertAlmostEqual(float(row["LimitedRange"]), left_km, delta=10)
            self.assertGreater(float(row["RestRange"]), left_km + 25)

    def test_the_real_cars_gauges_are_not_called_wrong(self):
        for pattern in ("captures/drive-20km-*", "captures/parked-88-*", "obdzero-files/drive/PID_*"):
            report = self.report(self.data(pattern))
            self.assertEqual([report["battery"][key] for key in ("gauge", "typical_ah", "changes")], [None, None, []])

    def test_the_parts_of_the_real_drive_are_of_one_pack(self):
        frames = plant.load(self.data("obdzero-files/drive/PID_*"))
        for day in range(6):
            self.write(f"logs/{day}", plant.as_log(frames[day % 3 * len(frames) // 3:][:len(frames) // 3], day))
        self.assertEqual(self.battery()["changes"], [])


class Years(Life):
    def test_the_range_is_for_the_weather_of_the_last_trip(self):
        true_km = {}
        for name, words in (("warm", "celsius=22"), ("cold", "celsius=0,heater")):
            self.add(f"commute,old,{words}", days=150)
            truth = self.truth()
            true_km[name] = truth["usable_ah"] * truth["km"] / truth["driven_ah"]
        report = self.report("logs")
        self.assertLess(true_km["cold"], 0.85 * true_km["warm"])
        for key, name in (("km", "cold"), ("cold_km", "cold"), ("warm_km", "warm")):
            self.near(report["range"][key], true_km[name], 8)
        self.assertRegex(report["verdict"][0], r"^In cold weather.*When warm it goes about \d+ km")

    def test_a_short_drive_has_wider_bounds(self):
        widths = []
        for km in (6, 45):
            self.start_again()
            self.add(f"commute,km={km}")
            told = self.report("logs")["range"]
            widths.append((told["high_km"] - told["low_km"]) / told["km"])
        self.assertGreater(widths[0], 1.4 * widths[1])

    def test_ageing_is_measured_whatever_the_gauge_says(self):
        for step in range(5):
            if step == 4:
                self.assertIsNone(self.battery()["ageing"])
            self.add(f"slow-charge,old,soc=70,gauge=40,capacity={17 * 0.95 ** (step * 0.35)}", days=0.35 * 365, cycle=8)
        ageing = self.battery()["ageing"]
        self.assertEqual((ageing["basis"], ageing["since"]), ("measured", "2023-01-02"))
        self.assertAlmostEqual(ageing["percent_per_year"], 5, delta=ageing["error"])
        self.assertIn("the measured capacity has fallen", self.verdict)

    def test_without_measurements_ageing_is_the_cars_since_its_reset(self):
        for ah in (31, 30, *(45 * 0.97 ** (step * 0.4) for step in range(5))):
            self.add(f"parked,old,soc=100,gauge={ah}", "--duration", 10, days=0.4 * 365)
        battery = self.battery()
        self.assertEqual([(each["kind"], each["date"]) for each in battery["changes"]], [("gauge", "2023-10-21")])
        self.assertEqual((battery["ageing"]["basis"], battery["ageing"]["since"]), ("car", "2023-10-21"))
        self.assertAlmostEqual(battery["ageing"]["percent_per_year"], 3, delta=1)
        self.assertIn("the car's own figure has fallen", self.verdict)

    def test_resistance_in_the_history_is_corrected_for_the_cold(self):
        for celsius in (0, 25):
            self.add(f"town,old,celsius={celsius},route=1", cycle=2)
        cold, warm = self.battery()["history"]
        self.assertGreater(cold["resistance_mohm"], 1.8 * warm["resistance_mohm"])
        self.near(cold["resistance_20c_mohm"], warm["resistance_20c_mohm"], 10)


class Repairs(Life):
    def test_a_changed_pack_starts_a_new_history(self):
        for seed, gauge in ((1, ""), (2, ",gauge=22"), (3, ",gauge=45.5")):
            with self.subTest(seed=seed):
                self.start_again()
                self.trips(f"old,seed={seed},worn=7C:30", 18, 18)
                before_km, date = self.battery()["standard_km"], self.time.date().isoformat()
                self.assertEqual(self.findings(), {("capacity", "7C")})
                self.trips(f"old,seed={seed},changed-pack{gauge}", 22, 22)
                battery = self.battery()
                self.check_measured(battery)
                (change,) = battery["changes"]
                self.assertEqual((change["kind"], change["date"], battery["findings"]), ("pack", date, []))
                self.assertEqual((change["before_km"], change["after_km"]), (before_km, battery["standard_km"]))
                self.assertEqual(len(self.report("logs")["trips"]), 4)

    def test_a_changed_pack_shows_without_cell_voltages_by_its_capacity(self):
        self.add("slow-charge,old,no-cells,capacity=25,gauge=25,soc=15", days=30, cycle=8)
        self.add("slow-charge,old,no-cells,changed-pack,gauge=25,soc=5", cycle=8)
        battery = self.battery()
        self.check_measured(battery)
        self.assertEqual([(each["kind"], each["date"]) for each in battery["changes"]], [("pack", "2023-02-01")])

    def test_an_old_measurement_does_not_judge_what_came_after(self):
        for then, now, gauge in (("capacity=24", "parked,changed-pack,soc=100", None),
                                 ("capacity=36", "parked,capacity=36,worn=7C:40,soc=100", None),
                                 ("gauge=36,capacity=38", "parked,changed-pack,capacity=24,gauge=36,soc=55",
                                  "too_high")):
            self.start_again()
            self.add(f"slow-charge,old,soc=20,{then}", days=200, cycle=8)
            self.add(f"old,{now}", "--duration", 60)
            battery = self.battery()
            self.assertEqual((battery["gauge"], battery["typical_ah"] is None), (gauge, not gauge))

    def test_a_parked_log_after_a_change_of_pack_outvotes_a_recent_measurement(self):
        for then, now, gauge, said in (("capacity=38,gauge=36", "capacity=24,gauge=36,soc=55", "too_high", "is wrong"),
                                       ("capacity=24", "soc=30", None, "The car itself rates"),
                                       ("capacity=24", "soc=100", "too_high", "If the pack was changed, log a drive")):
            self.start_again()
            self.trips(f"old,{then}", *(20, 20, 12) if "24" in then else (30, 30, 15))
            self.time += timedelta(days=20)
            self.add(f"parked,old,changed-pack,{now}", "--duration", 120)
            self.assertEqual(self.battery()["gauge"], gauge)
            self.assertIn(said, self.verdict)

    def test_a_collapsed_cell_shows_in_a_minute_parked_straight_after_a_drive(self):
        log = self.read(self.simulate("day,old,low=7C:45,gauge=30,km=22", "--cycle", 2, "--duration", 2400, "--format",
                                      "candump")).splitlines(keepends=True)
        parked = max(at for at, line in enumerate(log) if b" 418#44" in line) + 30
        self.write("logs/late", b"".join(log[parked:parked + 1500]))
        self.assertEqual(self.findings(), {("behind", "7C")})

    def test_a_smaller_pack_shows_by_its_capacity(self):
        self.add("slow-charge,old,capacity=40,soc=20", days=30, cycle=8)
        self.add("slow-charge,old,changed-pack,capacity=26,soc=20", cycle=8)
        battery = self.battery()
        self.check_measured(battery)
        self.assertEqual(([each["kind"] for each in battery["changes"]], battery["findings"]), (["pack"], []))

    def test_a_changed_pack_shows_though_every_log_has_the_same_time(self):
        for words in ("capacity=24", "capacity=24", "changed-pack", "changed-pack"):
            self.add(f"commute,old,soc=100,{words}", days=0)
        battery = self.battery()
        self.check_measured(battery)
        self.assertEqual([each["kind"] for each in battery["changes"]], ["pack"])

    def test_seasons_and_a_few_bad_cells_make_no_new_pack(self):
        for words in ("celsius=25", "celsius=-5", "resistance=1A:200,resistance=5B:90,new-cell=7C,cold=3"):
            self.add(f"town,old,seed=4,gauge=30,{words}", days=100)
        self.assertEqual(self.battery()["changes"], [])

    def test_a_replaced_cell_is_a_repair_with_its_gain(self):
        self.trips("old,seed=5,worn=7C:35", 16, 16)
        (repair,), before_ah = self.battery()["repairs"], self.truth()["usable_ah"]
        per_ah = self.report("logs")["range"]["km"] / before_ah
        self.trips("old,seed=5,new-cell=7C:45,low=7C:6", 24, 24)
        after_ah, battery = self.truth()["usable_ah"], self.battery()
        self.assertTrue(repair["low_km"] < (after_ah - before_ah) * per_ah < repair["high_km"])
        (change,) = (each for each in battery["changes"] if each["kind"] == "cells")
        self.assertEqual(change["cells"], ["7C"])
        self.near(change["after_km"] / change["before_km"], after_ah / before_ah, 12)
        self.assertEqual((self.report("logs")["range"]["limited_by"], battery["repairs"]), (None, []))

    def test_a_cell_that_is_balanced_little_by_little_is_never_called_worn(self):
        for seed in (6, 7):
            self.start_again()
            self.add(f"commute,old,seed={seed},low=7C:12,soc=100,gauge=27", days=3)
            for points in range(11, -3, -1):
                self.add(f"town,old,seed={seed},low=7C:{max(points, 0)},soc=100,gauge=27,km=7", days=3)
                self.assertNotIn(("capacity", "7C"), self.findings())
            self.assertEqual(self.findings(), set())

    def test_a_module_that_is_worn_or_misread_is_told_as_one(self):
        for fault, kinds, said in (("worn={}:15", ("capacity",), "module 4 is weak"),
                                   ("misread={}:-30", ("misread", "low", "behind"), "points to their monitoring")):
            self.start_again()
            self.add(f"commute,soc=100,capacity=30,{','.join(fault.format(f'4{each}') for each in 'ABCDEFGH')}")
            (finding,) = self.battery()["findings"]
            self.assertEqual((len(finding["cells"]), finding["module"]), (8, 4))
            self.assertIn(finding["kind"], kinds)
            self.assertIn(said, self.verdict)

    def test_one_drives_resistance_does_not_hide_a_cell_that_has_long_been_low(self):
        for words in ("", "", ",resistance=5H:80"):
            self.add(f"commute,old,seed=8,low=5H:12,soc=100{words}", days=10)
        self.assertEqual(self.findings(), {("low", "5H"), ("resistance", "5H")})

    def test_logs_that_open_in_mid_drive_in_the_cold_blame_no_sound_cell(self):
        draw = random.Random(2)
        for seed in range(6):
            self.start_again()
            for soc in (100, 75, 50):
                lines = self.read(name := self.add(f"motorway,old,seed={seed},celsius=-3,heater,soc={soc},km=14",
                                                   cycle=2)).splitlines(keepends=True)
                self.write(name, b"".join([lines[0], *lines[int(len(lines) * draw.uniform(0.1, 0.5)):]]))
            self.assertEqual({kind for kind, _ in self.findings()} - {"resistance"}, set(), seed)

    def test_older_logs_never_add_a_finding_that_newer_ones_contradict(self):
        draw = random.Random(3)
        faults = ("worn={}:35", "low={}:15", "resistance={}:90", "misread={}:-70", "stuck={}", "high={}")
        uses = ("commute,soc=100", "commute,soc=70,km=25", "town,soc=100,km=8", "slow-charge,soc=20")
        for seed in sweep(range(6)):
            then, now = (draw.choice(faults).format(cell) for cell in ("3B", "9F"))
            pack = f"old,seed={seed},celsius={draw.randrange(0, 28)}"
            with self.subTest(then=then, now=now, pack=pack):
                self.start_again()
                for _ in range(draw.randrange(1, 4)):
                    self.add(f"{draw.choice(uses)},{pack},{then}", days=draw.choice((1, 7, 40)), cycle=6)
                # The newer logs test every cell in every way, so they contradict whatever they do not show.
                pack += f",{now}{draw.choice(('', ',changed-pack'))}"
                newer = self.add(f"commute,soc=100,{pack}"), self.add(f"slow-charge,soc=20,{pack}", cycle=8)
                self.assertEqual({cell for _, cell in self.findings(*newer)}, {"9F"})
                self.assertEqual(self.findings(), self.findings(*newer))


class OneAnswer(Life):
    def test_the_health_page_shows_the_reports_verdict(self):
        self.need("tmux")
        tmux = ("tmux", "-u", "-S", self.dir / "socket", "-f", "/dev/null")
        self.addCleanup(subprocess.run, [*tmux, "kill-server"], check=False)
        draw = random.Random(4)
        cases = ["day,old,seed=3,worn=7C:30,soc=100"] + [
            f"{draw.choice(('commute', 'town', 'slow-charge'))},old,seed={seed},celsius={draw.randrange(30)},"
            f"{draw.choice(('worn=2A:35', 'low=5E:15', 'gauge=45.5', 'resistance=8H:90'))}" for seed in range(3)]
        for at, words in sweep(list(enumerate(cases))):
            units = ("km", "miles")[at % 2]
            log = self.simulate(words, "--cycle", 4, name=f"{at}.txt")
            verdict = "".join(self.mievlog("report", log, "--units", units)[0].split("\n\n")[0].split())
            verdict = verdict.removeprefix("Thisisthesimulator'scar,notarealone.")
            self.call(*tmux, "new", "-d", "-s", at, "-x", 120, "-y", 50,
                      f"mievlog replay {log} --speed max --units {units}")

            def screen():
                self.call(*tmux, "send", "-t", f"{at}:", "9")
                return self.call(*tmux, "capture-pane", "-p", "-t", f"{at}:")[0]
            wait_until(lambda: "Ended" in (seen := screen()) and verdict in re.sub(r"\s", "", seen),
                       lambda: f"{words}\n{verdict}\n{screen()}")
