"""Range and findings for the simulator's old packs, on the logs that owners have."""

import re
from datetime import datetime, timedelta

from support import BUILD, ROOT, Case, rows_of


class OldPacks(Case):
    def setUp(self):
        super().setUp()
        self.time, self.odometer, self.count = datetime(2023, 1, 2, 8), 90000, 0

    def add(self, words, *options, days=1):
        """One more log, of the same car."""
        self.count += 1
        self.simulate(f"{words},route={self.count},odometer={self.odometer}", "--cycle", 2, *options,
                      "--start", self.time.isoformat(), name=f"logs/{self.count:03}")
        self.time += timedelta(days=days)
        self.odometer = self.truth()["odometer_km"]

    def trips(self, pack, count, km=5):
        """Short trips from a full pack, which is charged below 35 %. Gives their Ah for each km."""
        soc, ah, driven = 100, 0, 0
        for _ in range(count):
            self.add(f"town,{pack},km={km},soc={soc}")
            truth = self.truth()
            soc, ah, driven = truth["soc"] if truth["soc"] > 35 else 100, ah + truth["driven_ah"], driven + truth["km"]
        return ah / driven

    def findings(self, report=None):
        report = report or self.report("logs")
        self.assertLessEqual(len(" ".join(report["verdict"]).split()), 200)
        return sorted((finding["kind"], *finding["cells"]) for finding in report["battery"]["findings"])

    def test_short_trips_blame_no_sound_cell(self):
        for seed, celsius in ((1, 2), (2, 25)):
            ah_per_km = self.trips(f"old,seed={seed},celsius={celsius}", 10)
            report = self.report("logs")
            self.assertEqual((self.findings(report), report["range"]["limited_by"]), ([], None))
            self.near(report["range"]["km"], self.truth()["usable_ah"] / ah_per_km, 10)
            self.assertRegex(" ".join(report["verdict"]), "no single repair would help.*No cell is weak")
            self.call("rm", "-r", "logs")

    def test_cells_that_always_stand_above_the_others_are_not_called_worn(self):
        # In this life, two sound cells of one frame have a quarter less resistance than the rest.
        self.need_module("scipy")
        self.env["PYTHONDONTWRITEBYTECODE"] = "1"
        out = self.call(ROOT / "tests/bench/lives", BUILD / "mievlog", "--first", 21, "--count", 1)[0]
        self.assertIn("quiet 1/1; blame 1/1", out)

    def test_short_trips_add_up_to_a_worn_cell_its_range_and_its_repair(self):
        self.simulate("parked,old,seed=3", "--duration", 1)
        sound_ah = self.truth()["usable_ah"]
        ah_per_km = self.trips("old,seed=3,worn=7C:30,stale-gauge", 10, km=5)
        usable_ah, report = self.truth()["usable_ah"], self.report("logs")
        self.assertEqual((self.findings(report), report["range"]["limited_by"]), ([("capacity", "7C")], "7C"))
        self.near(report["range"]["km"], usable_ah / ah_per_km, 20)
        self.assertTrue(report["range"]["low_km"] < usable_ah / ah_per_km < report["range"]["high_km"])
        self.near(report["battery"]["repairs"][0]["gain_km"], (sound_ah - usable_ah) / ah_per_km, 30)

    def test_trips_too_short_to_test_resistance_do_so_together(self):
        self.trips("old,seed=4,resistance=3B:90", 1, km=1.5)
        self.assertIsNone(self.report("logs")["battery"]["tested"]["resistance_percent"])
        self.trips("old,seed=4,resistance=3B:90", 4, km=1.5)
        self.assertEqual(self.findings(), [("resistance", "3B")])

    def test_parked_snapshots_add_up(self):
        for soc, expected in ((100, []), (20, [("capacity", "7C")])):
            self.add(f"parked,old,seed=5,worn=7C:30,soc={soc}", "--duration", 40)
            self.assertEqual(self.findings(), expected)
        self.assertIsNone(self.report("logs")["range"])

    def test_a_car_that_charges_to_three_bars(self):
        self.add("parked,old,low=7C:77", "--duration", 40)
        report = self.report("logs")
        self.assertEqual(self.findings(report), [("behind", "7C")])
        self.assertEqual([(cell["name"], cell["weak_in"]) for cell in report["battery"]["cells"] if cell["weak"]],
                         [("7C", ["voltage"])])
        self.assertNotRegex(report["verdict"][0], "good health|worn")
        self.add("slow-charge,old,low=7C:77,soc=5")
        report = self.report("logs")
        self.assertEqual(self.findings(report), [("low", "7C")])
        self.assertIn("too much for the car to balance", report["verdict"][1])
        self.add("parked,old", "--duration", 40)
        self.assertEqual(self.findings(), [])

    def test_a_worn_cell_that_ends_the_charge_high_or_is_also_resistive(self):
        self.add("commute,old,seed=6,worn=2A:50,ahead=2A:4,worn=9D:40,resistance=9D:80")
        self.assertEqual(self.findings(), [("capacity", "2A"), ("capacity", "9D"), ("resistance", "9D")])

    def test_more_slow_sag_is_neither_wear_nor_imbalance(self):
        self.add("commute,old,seed=7,celsius=5,sag=5E:60")
        self.assertEqual([finding for finding in self.findings() if finding[0] != "resistance"], [])

    def test_a_misread_cell_is_not_weak(self):
        self.add("slow-charge,old,seed=8,soc=10,misread=4F:-80")
        report = self.report("logs")
        self.assertEqual(self.findings(report), [("misread", "4F")])
        self.assertAlmostEqual(report["battery"]["findings"][0]["figure"], -80, delta=10)
        self.assertFalse(any(cell["weak"] for cell in report["battery"]["cells"]))

    def test_a_resistive_cell_in_a_rapid_charge(self):
        self.add("chademo,old,seed=9,resistance=4C:100")
        self.assertEqual(self.findings(), [("resistance", "4C")])
        lines = self.read("logs/001").splitlines(keepends=True)
        self.write("logs/001", b"".join([lines[0], *lines[len(lines) // 30:]]))
        report = self.report("logs")
        self.assertEqual((self.findings(report), report["battery"]["tested"]["resistance_percent"]), ([], None))

    def test_trends_and_what_clears_a_finding(self):
        def trend():
            return [(finding["kind"], finding["trend"]) for finding in self.report("logs")["battery"]["findings"]]
        for loss, expected in ((22, None), (22, "steady"), (45, "worse")):
            self.add(f"commute,old,seed=10,worn=7C:{loss}", days=70)
            self.assertEqual(trend(), [("capacity", expected)])
        self.add("town,old,seed=10,km=2")
        self.assertEqual(trend(), [("capacity", "worse")])
        self.add("commute,old,seed=10")
        self.assertEqual(trend(), [])

    def test_a_leaking_cell_is_low_and_sinking_but_not_worn(self):
        for points in (9, 14, 19, 24):
            self.add(f"commute,old,seed=11,low=7C:{points},stale-gauge", days=7)
        report = self.report("logs")
        (finding,) = report["battery"]["findings"]
        self.assertEqual((finding["kind"], finding["trend"]), ("low", "worse"))
        self.assertAlmostEqual(finding["figure"], 24, delta=2 * finding["error"])
        self.assertIn("leaks", report["verdict"][1])

    def test_a_new_cell_of_low_resistance_clears_the_worn_one(self):
        self.add("commute,old,seed=12,worn=7C:35", days=7)
        self.assertEqual(self.findings(), [("capacity", "7C")])
        self.add("commute,old,seed=12,new-cell=7C")
        report = self.report("logs")
        self.assertEqual(self.findings(report), [])
        self.assertIn("No cell is weak", " ".join(report["verdict"]))

    def test_a_short_trip_clears_a_low_cell_that_has_been_balanced(self):
        self.add("commute,old,seed=13,low=7C:25,stale-gauge", days=7)
        self.assertEqual(self.findings(), [("low", "7C")])
        self.add("town,old,seed=13,km=4")
        self.assertEqual(self.findings(), [])

    def test_a_cell_that_ends_each_charge_early(self):
        self.add("commute,old,ahead=7C:25")
        report = self.report("logs")
        self.assertIn(self.findings(report), ([("high", "7C")], [("misread", "7C")]))
        self.assertNotIn("no single repair", " ".join(report["verdict"]))

    def test_a_measurement_outranks_a_gauge_that_it_belies_and_keeps_its_date(self):
        self.add("town,capacity=26,km=6")
        self.add("cap2,capacity=26", days=30)
        night = self.report("logs")
        self.add(f"parked,capacity=26,soc={self.truth()['soc']}", "--duration", 60)
        self.assertEqual(self.report("logs")["battery"]["cap2"], night["battery"]["cap2"])
        stale = "(1675500000.0) can0 373#C8C77FBC0E060006\n(1675500000.0) can0 374#D2D24CFE413F5414\n"
        self.write("logs/reset", stale)
        report = self.report("logs")
        self.assertEqual(report["battery"]["capacity_ah"], 42)
        self.near(report["range"]["km"], night["range"]["km"], 5)

    def test_a_repair_that_gains_little_is_not_advised(self):
        self.add("slow-charge,capacity=15,soc=5,worn=7C:17,worn=3C:12")
        self.add("motorway,capacity=15,worn=7C:17,worn=3C:12,km=10")
        report = self.report("logs")
        self.assertEqual((report["range"]["limited_by"], report["battery"]["repairs"]), ("7C", []))
        self.assertIn("No replacement is advised", " ".join(report["verdict"]))

    def test_the_verdict_stays_short_whatever_is_wrong(self):
        faults = [f"worn={module}C:{24 + module}" for module in range(1, 13)]
        self.add(f"commute,old,{','.join(faults)},low=1A:20,resistance=2A:90,invalid=3G,stuck=4G,jumping=5G,"
                 "opposite=7G,misread=8G:120,bad-sensor=9,cold=10")
        report = self.report("logs")
        self.assertGreaterEqual(len(self.findings(report)), 18)
        self.assertRegex(" ".join(report["verdict"]), r"are weak: they have less capacity.*\d more concerns")

    def test_the_text_fits_two_screens_for_years_of_logs(self):
        for _ in range(60):
            self.add("town,old,km=1", days=25)
        text, full = (self.mievlog("report", "logs", *options)[0] for options in ((), ("--full",)))
        self.assertLess(len(text.splitlines()), 100)
        rows = re.search(r"(?s)\n  2023 +(\d+) .*\n  2026-06 +(\d+) .*and 55 earlier", text)
        for km, trips in zip(rows.groups(), (15, 2)):
            self.assertAlmostEqual(int(km), trips * self.truth()["km"], delta=0.5 + 0.1 * trips)
        self.assertEqual(full.count(" 08:00 "), 60)

    def test_live_range_allows_for_the_limiting_cell(self):
        fields = "NetAh,RestRange,SuggestedSpeed,LimitingCell,LimitedRange,LimitedSpeed"
        words = ("log", "sim:commute,old,seed=3,worn=7C:35,stale-gauge", "--speed", "max", "--distance", 70,
                 "--interval", 30, "--truth", "truth.json", "--files", "PID", "--compress")
        rows = rows_of(self.mievlog(*words, "-o", "out", "--fields", fields)[0])
        truth, found = self.truth(), [row for row in rows if row["LimitingCell"]]
        self.assertEqual((rows[0]["LimitedRange"], {row["LimitingCell"] for row in found}), ("", {"47"}))
        row = found[len(found) // 2]
        left_km = (truth["usable_ah"] - float(row["NetAh"])) * truth["km"] / truth["driven_ah"]
        self.assertAlmostEqual(float(row["LimitedRange"]), left_km, delta=8)
        self.assertGreater(float(row["RestRange"]), left_km + 16)
        self.assertTrue(all(float(row["LimitedSpeed"]) <= float(row["SuggestedSpeed"]) for row in found
                            if row["LimitedSpeed"]))
        plain = self.rows("out", "--interval", 30, "--fields", "NetAh,RestRange,SuggestedSpeed")
        self.assertEqual(plain, [{name: row[name] for name in plain[0]}
                                 for row in self.rows("out", "--interval", 30, "--fields", fields)])

    def test_live_range_does_not_count_a_cell_twice_that_the_gauge_follows(self):
        self.add("commute,old,worn=7C:35,km=35")
        rows = [row for row in self.rows("logs", "--interval", 60, "--fields", "RestRange,LimitedRange")
                if row["LimitedRange"]]
        self.assertGreater(len(rows), 10)
        for row in rows:
            self.assertAlmostEqual(float(row["LimitedRange"]), float(row["RestRange"]), delta=8)

    def test_a_stale_row_makes_no_measurement(self):
        def piece(words, start, seconds):
            return self.read(self.simulate(f"parked,{words}", "--cycle", 4, "--duration", seconds, "--start",
                                           f"2021-01-01T{start}"))
        low, full = piece("soc=12", "08:00:00", 1900), piece("soc=100", "20:00:08", 1900)
        stale = piece("soc=12", "20:00:00", 8)
        battery = self.report(self.write("log", low + stale + full))["battery"]
        self.assertEqual((battery["cap2"], battery["soh_basis"]), (None, "cap1"))
        self.near(battery["measured_ah"], min(cell["capacity_ah"] for cell in self.truth()["cells"]), 5)

    def test_a_bridge_that_raises_the_highest_cell(self):
        log = self.read(self.simulate("town,no-cells", "--cycle", 2, "--format", "candump")).decode().splitlines()
        for at, line in enumerate(log):
            if (start := line.find(" 373#") + 5) > 4:
                log[at] = f"{line[:start]}{int(line[start:start + 2], 16) + 20:02X}{line[start + 2:]}"
        report = self.report(self.write("bridged", "\n".join(log) + "\n"))
        self.assertEqual((self.findings(report), report["car"]["cells"]), ([], 88))

    def test_a_whole_module_that_reads_hot(self):
        log = self.read(self.simulate("parked", "--duration", 60, "--cycle", 2, "--format", "candump")).decode()
        lines = [line[:-12] + "6B6B" + line[-8:] if " 6E1#03" in line else
                 line[:-14] + "6B6B" + line[-10:] if " 6E2#03" in line or " 6E3#03" in line else line
                 for line in log.splitlines()]
        report = self.report(self.write("hot", "\n".join(lines) + "\n"))
        self.assertEqual([(each["kind"], each["sensors"]) for each in report["battery"]["findings"]],
                         [("outlier", [f"3_{place}" for place in range(1, 7)])])
