"""The procedure of docs/buying.md, and telling the simulator's car from a real one."""

from support import Case
from test_clocks import BOOT_S, outing


class Buying(Case):
    def step(self, command, words, time, *options):
        self.mievlog(command, f"sim:{words},old,seed=3,soc=38", "-o", "car", "--speed", "max",
                     "--start", f"2024-05-17T{time}", *options)

    def parked(self, car):
        self.step("log", f"parked,{car}", "10:00:00", "--duration", 60)
        self.step("check", f"parked,{car}", "10:01:30")
        return self.answers()

    def driven(self, car):
        self.step("log", f"town,{car}", "10:04:00", "--duration", 900, "--truth", "truth.json")
        return self.answers()

    def answers(self):
        report = self.report("car")
        self.verdict = " ".join(report["verdict"])
        self.assertIn("No faults", self.verdict)
        self.doubts = " ".join(report["could_not_tell"])
        battery = report["battery"]
        return battery["gauge"], [(finding["kind"], *finding["cells"]) for finding in battery["findings"]]

    def test_a_sound_pack_gets_no_finding_and_no_more_praise_than_was_tested(self):
        self.assertEqual((self.parked("capacity=32"), self.driven("capacity=32")), ((None, []), (None, [])))
        self.assertRegex(self.verdict, r"if the car's gauge is right\. The car itself rates.*No cell is weak\. A cell")
        self.assertRegex(self.verdict, "As far as these logs show[^.]*no single repair")

    def test_a_worn_cell_is_named_before_and_after_the_drive(self):
        found = (None, [("behind", "7C")])
        self.assertEqual((self.parked("worn=7C:30"), self.driven("worn=7C:30")), (found, found))
        self.assertIn("limited by cell 7C", self.verdict)

    def test_a_reset_gauge_shows_before_the_drive_that_would_strand_the_car(self):
        self.assertEqual(self.parked("capacity=32,gauge=46"), ("too_high", []))
        self.assertRegex(self.verdict, r"holds 3[123] ± .*gauge is wrong.*charge the car, then log")
        self.assertIn("sound cells differ too", self.doubts)
        self.assertEqual(self.driven("capacity=32,gauge=46"), ("too_high", []))
        self.assertLess(self.truth()["km"], 2)

    def test_a_slow_charge_measures_the_pack_even_in_cycles_of_20_s(self):
        battery = self.report(self.simulate("slow-charge,capacity=15", "--cycle", 20))["battery"]
        self.near(battery["typical_ah"] or 0, 15, 8)

    def test_the_simulators_car_is_named_and_comes_after_real_ones(self):
        self.simulate("parked,serial=1", "--duration", 3, "--start", "2024-01-01T08:00:00", name="in/real")
        self.simulate("parked,80-cells", "--duration", 3, name="in/demo")
        report = self.report("in")
        self.assertEqual([(each["car"]["cells"], each["car"]["simulated"]) for each in (report, *report["other_cars"])],
                         [(88, False), (80, True)])
        for words, mark, next_car in (((), "simulator's car", "Car 2 of 2"),
                                      (("--html", "-"), "simulated car", "</article>")):
            real, _, demo = self.mievlog("report", "in", *words)[0].partition(next_car)
            self.assertEqual((mark in real, mark in demo), (False, True))
        self.assertIn("simulator's car", self.mievlog("report", "in/demo", "--list", "cells")[1])

    def test_an_old_log_without_a_vin_is_not_taken_for_the_simulators(self):
        self.write("in/real", outing(BOOT_S - 400 * 86400, 30000, 90, 1))
        self.simulate("parked", "--duration", 3, name="in/demo")
        report = self.report("in")
        self.assertEqual((report["car"]["odometer_km"], len(report["other_cars"])), (30001, 1))
