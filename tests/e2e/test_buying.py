"""The procedure of docs/buying.md, and telling the simulator's car from a real one."""

from support import Case
from test_clocks import BOOT_S, outing


class Buying(Case):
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
