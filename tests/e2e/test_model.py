"""The model and the report against the simulator's ground truth."""

import json
import re
from datetime import datetime, timedelta

from support import START, Case


def shifted(line, delta):
    time = datetime.strptime(line[:23].decode(), "%d-%m-%Y %H:%M:%S.%f") + delta
    return time.strftime("%d-%m-%Y %H:%M:%S.%f")[:23].encode() + line[23:]


class Model(Case):
    def check_cells(self, report, key, truth_key, percent):
        cells, truth = report["battery"]["cells"], self.truth()["cells"]
        self.assertEqual([cell["name"] for cell in cells], [cell["name"] for cell in truth])
        for cell, true in zip(cells, truth):
            self.near(cell[key], true[truth_key], percent)

    def check_resistances(self, report):
        """A drive sees the instant sag and a share of the slow one, the same share in every cell."""
        cells, truth = report["battery"]["cells"], self.truth()["cells"]
        share = ((sum(cell["resistance_mohm"] for cell in cells) - sum(true["resistance_mohm"] for true in truth))
                 / sum(true["slow_mohm"] for true in truth))
        self.assertTrue(-0.02 < share < 0.5, share)
        self.assertEqual([cell["name"] for cell in cells], [true["name"] for true in truth])
        for cell, true in zip(cells, truth):
            self.near(cell["resistance_mohm"], true["resistance_mohm"] + share * true["slow_mohm"], 5)

    def weak(self, report):
        return [(cell["name"], cell["number"]) for cell in report["battery"]["cells"] if cell["weak"]]

    def check_trip(self, report, percent):
        (trip,) = report["trips"]
        self.assertEqual(report["charges"], [])
        self.near(trip["km"], self.truth()["km"], percent)
        self.near(trip["net_wh"], self.truth()["driven_wh"], percent)
        return trip

    def test_drives_and_the_cell_with_more_resistance(self):
        for words, weak in (("town,weak-cell", [("1G", 7)]), ("town,weak-cell,elm327", [("1G", 7)]),
                            ("town,weak-cell,no-cells", [("1G", 7)]), ("motorway,elm327", []),
                            ("town,heater,80-cells,elm327", [])):
            with self.subTest(words):
                self.log(words, "--interval", 60)
                report = self.report("out")
                self.check_trip(report, 0.5)
                self.check_resistances(report)
                self.assertEqual(self.weak(report), weak)
                if weak:
                    self.assertIn("Cell 1G, no. 7 is weak", self.mievlog("report", "out")[0].split("\n\n")[0])

    def test_cap2_across_several_files_finds_the_cell_with_less_capacity(self):
        lines = self.read(self.simulate("cap2,weak-capacity", "--cycle", 4)).splitlines(True)
        for part in range(4):
            self.write(f"logs/{9 - part}.txt", b"".join(lines[part * len(lines) // 4:(part + 1) * len(lines) // 4]))
        report = self.report("logs")
        self.check_cells(report, "cap2_ah", "capacity_ah", 2)
        self.check_cells(report, "cap1_ah", "capacity_ah", 5)
        self.assertEqual(self.weak(report), [("9C", 63)])
        self.mievlog("decode", "sim.txt", "--interval", 60, "-o", "out")
        last = self.read("out/Cells_*").splitlines()[-1].split(b";")
        self.near(last[8].decode(), self.truth()["cells"][-1]["capacity_ah"], 2)

        (self.dir / "logs/7.txt").unlink()
        report = self.report("logs")
        self.assertIsNone(report["battery"]["cap2"])
        self.assertIn("part of the charge was not logged", " ".join(report["could_not_tell"]))

    def test_capacity_of_nmc_cells(self):
        report = self.report(self.simulate("cap2,nmc", "--cycle", 4), "--chemistry", "nmc")
        self.check_cells(report, "cap2_ah", "capacity_ah", 2)

    def test_capacity_without_cell_data(self):
        report = self.report(self.simulate("cap2,no-cells", "--cycle", 4))
        capacities = [cell["capacity_ah"] for cell in self.truth()["cells"]]
        self.near(report["battery"]["cap2"]["mean_ah"], sum(capacities) / 88, 2)
        self.assertIn("no cell voltages", report["verdict"][1])

    def test_charges(self):
        for words, kind in (("chademo", "CHAdeMO"), ("slow-charge", "AC")):
            report = self.report(self.simulate(words, "--cycle", 4))
            (charge,) = report["charges"]
            self.assertEqual((charge["kind"], charge["soc_start"], report["trips"]), (kind, 20, []))
            self.near(charge["ah"], self.truth()["charged_ah"], 1)
            self.near(charge["wh"], self.truth()["charged_wh"], 1)
        last = self.rows("sim.txt", "--interval", 60, "--fields", "Pause*,ChargeCapAh,SoC1?")[-1]
        for name, expected in (("Pause1min", 10), ("Pause2min", 6), ("Pause1SoC", 30), ("Pause2SoC", 70),
                               ("SoC10", 20), ("SoC11", 100), ("ChargeCapAh", self.truth()["rated_ah"])):
            self.near(last[name], expected, 2)

    def test_an_hour_at_full_rate_and_in_cycles_of_four_seconds(self):
        source = self.start("sim", "commute", "--write", "-")
        reader = self.start("report", "--json", "-", stdin=source.stdout)
        full = json.load(reader.stdout)["trips"][0]
        cycled = self.check_trip(self.report(self.simulate("commute", "--cycle", 4)), 2)
        for key, truth_key in (("km", "km"), ("net_wh", "driven_wh")):
            self.near(full[key], self.truth()[truth_key], 0.1)
            self.near(cycled[key], full[key], 2)

    def test_results_do_not_change_with_the_interval(self):
        self.simulate("town", "--duration", 100)
        results = [self.rows("sim.txt", "--interval", interval)[-1] for interval in (0.1, 1, 60)]
        for result in results:
            del result["PIDCount"]
            self.assertEqual(result, results[0])

    def test_gaps_and_a_clock_going_back_give_no_false_energy(self):
        lines = self.read(self.simulate("motorway", "--cycle", 1, "--duration", 600)).splitlines(True)
        half = len(lines) // 2
        for name, content, share, gaps in (
                ("ahead", lines[:half] + [shifted(x, timedelta(hours=1)) for x in lines[half:]], 1, 1),
                ("back", lines[:half] + [shifted(x, timedelta(hours=-1)) for x in lines[half:]], 1, 1),
                ("hole", lines[:half // 2] + lines[-half // 2:], 0.5, 1),
                ("midway", lines[half:], 0.5, 0)):
            with self.subTest(name):
                report = self.report(self.write(name, b"".join(content)))
                self.assertEqual((report["input"]["gaps"], report["charges"]), (gaps, []))
                self.near(sum(trip["net_wh"] for trip in report["trips"]),
                          share * self.truth()["driven_wh"], 1 if share == 1 else 10)
                out = self.mievlog("decode", name, "--fields", "*")[0]
                self.assertIsNone(re.search("nan|inf|e\\+", out.split("\n", 1)[1]))

    def part(self, words, start_s, seconds):
        """A simulated log's rows, from `start_s` after 08:00."""
        start = datetime.fromisoformat(START) + timedelta(seconds=start_s)
        self.simulate(words, "--cycle", 2, "--duration", seconds, "--start", start.isoformat())
        return self.read("sim.txt").split(b"\n", 1)[1]

    def nmc_ah(self, log, *options):
        rows = self.rows("--chemistry", "nmc", "--fields", "NMCAh", *options, stdin=log)
        return [float(row["NMCAh"]) for row in rows if row["NMCAh"]]

    def test_the_nmc_ledger_is_carried_across_a_gap(self):
        rows, _ = self.log("motorway,nmc,suspend@300", "--chemistry", "nmc", "--nmc-remaining", 40,
                           "--duration", 500, "--fields", "NMCAh,SoC1")
        first, *_, last = (row for row in rows if row["NMCAh"])
        used_ah = (float(first["SoC1"]) - float(last["SoC1"])) / 100 * self.truth()["rated_ah"]
        self.assertGreater(used_ah, 4)
        self.assertAlmostEqual(float(last["NMCAh"]), 40 - used_ah, delta=0.4)

    def test_the_nmc_ledger_follows_the_car_unless_it_may_have_been_full(self):
        """The car counts against 45 Ah, and by its figures 84 Ah less what it has used are left."""
        for soc, km, expected in ((60, 0, 40), (20, 60, 22), (80, 0, 49), (40, 0, 31), (70, 12, 44.5),
                                  (100, 0, 84), (60, 2800, 66), (60, 100, 66), (60, -500, 66)):
            with self.subTest(soc=soc, km=km):
                before = self.part("parked,nmc,soc=60,odometer=5000", 0, 6)
                after = self.part(f"parked,nmc,soc={soc},odometer={5000 + km}", 300, 6)
                self.assertAlmostEqual(self.nmc_ah(before + after, "--nmc-remaining", 40)[-1], expected, delta=0.3)
                for ah in self.nmc_ah(after, "--nmc-remaining", 40, "--nmc-soc", 60, "--nmc-odometer", 5000):
                    self.assertAlmostEqual(ah, expected, delta=0.3)

    def test_a_saved_nmc_ledger_waits_for_the_odometer(self):
        early = b"".join(row for row in self.part("parked,nmc,soc=60", 0, 6).splitlines(True) if b";412;" not in row)
        log = early + self.part("parked,nmc,soc=60,odometer=7800", 6, 6)
        saved = ("--nmc-remaining", 40, "--nmc-soc", 60)
        self.assertEqual({round(ah) for ah in self.nmc_ah(log, *saved, "--nmc-odometer", 5000)}, {66})
        self.assertEqual({round(ah) for ah in self.nmc_ah(log, *saved, "--nmc-odometer", 7800)}, {40})
        self.assertEqual({round(ah) for ah in self.nmc_ah(log, *saved)}, {40})
        self.assertEqual({round(ah) for ah in self.nmc_ah(log, *saved[:3], 70)}, {66})

    def test_a_heater_in_the_first_seconds_does_not_stretch_the_range(self):
        drive = self.part("town", 4, 1100)
        cold = self.part("parked,soc=90", 0, 4)
        ranges = {}
        for name, start in (("cold", cold),
                            ("counted by the car", self.part("parked,soc=90,heater", 0, 4)),
                            ("not yet counted", re.sub(rb"(;384(;..){4});..", rb"\1;96", cold))):
            rows = self.rows("--interval", 60, "--fields", "MeasuredRange", stdin=start + drive)
            ranges[name] = [float(row["MeasuredRange"]) for row in rows[1:]]
            for km, without_heater in zip(ranges[name], ranges["cold"], strict=True):
                self.near(km, without_heater, 5)

    def test_a_gap_that_contradicts_a_trip_or_a_charge_ends_it(self):
        for kind, scenario, soc, km, count in (
                ("charges", "slow-charge", 43, 25, 2), ("charges", "slow-charge", 62, 2, 2),
                ("charges", "slow-charge", 55, 0, 2), ("charges", "slow-charge", 62, 0, 1),
                ("trips", "town", 80, 1, 2), ("trips", "town", 58, -300, 2), ("trips", "town", 58, 300, 2),
                ("trips", "town", 56, 6, 1)):
            before = self.part(f"{scenario},soc=60,odometer=5000", 0, 120)
            after = self.part(f"{scenario},soc={soc},odometer={5000 + km}", 500, 120)
            late = re.sub(rb".*;412;.*\n", b"", after, count=3)
            for log in (before + after, before + late):
                with self.subTest(kind=kind, soc=soc, km=km, late=log.endswith(late)):
                    found = self.report(self.write("both.txt", log))[kind]
                    self.assertEqual([round(each["soc_start"]) for each in found], [60, soc][:count])
                    self.assertAlmostEqual(found[0]["soc_end"], (soc, 60)[count - 1], delta=1.5)
                    self.assertEqual([each["unlogged_s"] > 0 for each in found], [count == 1] * count)

    def test_miles_are_noticed(self):
        self.simulate("commute,miles", "--cycle", 2, "--duration", 2400)
        self.assertIn("--odometer-units miles", " ".join(self.report("sim.txt")["verdict"]))
        report = self.report("sim.txt", "--odometer-units=miles", "--range-units=miles")
        self.assertNotIn("seems", " ".join(report["verdict"]))
        self.near(report["car"]["odometer_km"], 61200 + self.truth()["km"], 0.01)

    def test_years_of_logs_of_two_cars(self):
        for name, words, start in (("c", "capacity=44", "2021"), ("b", "capacity=41", "2022"),
                                   ("a", "capacity=37", "2024"), ("d", "serial=2,80-cells", "2023")):
            self.simulate(f"town,serial=1,{words}", "--duration", 60, "--cycle", 1, "--start",
                          f"{start}-05-01T08:00:00", name=f"logs/{name}")
        self.write("logs/copy", self.read("logs/a"))
        report = self.report("logs")
        history = report["battery"]["history"]
        self.assertEqual([day["date"][:4] for day in history], ["2021", "2022", "2024"])
        for day, capacity in zip(history, (44, 41, 37)):
            self.near(day["bmu_capacity_ah"], capacity, 2)
        self.assertEqual(len(report["trips"]), 3)
        self.assertEqual([other["car"]["cells"] for other in report["other_cars"]], [80])
        self.assertIn("counted once", report["input"]["remarks"][0])
