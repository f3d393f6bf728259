"""What heating took and what came from the mains: by trip, charge and month, and in all."""

import re

from support import Case


class Energy(Case):
    def logged(self, name, words, start, seconds=400, without=None, until=1.0):
        """Returns the ground truth. The frame `without` is left out of the log's first part."""
        self.simulate(words, "--start", start, "--duration", seconds, "--cycle", 1, name=f"in/{name}")
        lines = self.read(f"in/{name}").decode().splitlines(True)
        kept = [line for at, line in enumerate(lines)
                if at >= until * len(lines) or f";{without};" not in line]
        self.assertEqual(len(kept) < len(lines), bool(without))
        self.write(f"in/{name}", "".join(kept))
        return self.truth()

    def test_trips_charges_and_months_agree_with_the_simulator(self):
        cold = self.logged("a", "town,heater", "2024-01-31T23:58:00")
        slow = self.logged("b", "slow-charge", "2024-02-01T10:00:00", 900)
        mild = self.logged("c", "town", "2024-02-02T10:00:00")
        rapid = self.logged("d", "chademo", "2024-04-03T10:00:00")
        report = self.report("in")
        trips, charges, months, total = (report[key] for key in ("trips", "charges", "months", "totals"))
        self.assertEqual([each["log"] for each in trips + charges], ["a", "c", "b", "d"])
        self.near(trips[0]["climate_wh"], cold["climate_wh"], 2)
        self.assertEqual(trips[1]["climate_wh"], 0)
        self.near(charges[0]["mains_wh"], slow["mains_wh"], 1)
        self.assertEqual((charges[1]["mains_wh"], charges[1]["efficiency_percent"]), (None, None))
        self.assertEqual([(month["month"], month["trips"], month["charges"]) for month in months],
                         [("2024-01", 1, 0), ("2024-02", 1, 1), ("2024-04", 0, 1)])
        self.near(months[0]["wh_per_km"], cold["driven_wh"] / cold["km"], 2)
        self.assertEqual([months[2][key] for key in ("wh_per_km", "climate_wh", "mains_wh")], [None] * 3)
        for key, value in {"km": cold["km"] + mild["km"], "net_wh": cold["driven_wh"] + mild["driven_wh"],
                           "climate_wh": cold["climate_wh"], "mains_wh": slow["mains_wh"],
                           "charged_wh": slow["charged_wh"] + rapid["charged_wh"]}.items():
            self.near(total[key], value, 2)
            self.near(sum(month[key] or 0 for month in months), value, 2)
        for each in (charges[0], months[1], total):
            self.near(each["efficiency_percent"], 100 * slow["charged_wh"] / slow["mains_wh"], 1)
        for form in ((), ("--html", "-")):
            text = " ".join(self.mievlog("report", "in", *form)[0].split())
            self.near(re.search(r"Heating and cooling took ([\d.]+) kWh", text)[1], cold["climate_wh"] / 1000, 4)
            self.near(re.search(r"Of ([\d.]+) kWh from the mains", text)[1], slow["mains_wh"] / 1000, 2)

    def test_what_was_not_logged_is_null_and_left_out_of_the_shares(self):
        trip = self.logged("a", "town,heater", "2024-01-01T10:00:00")
        self.logged("b", "town,heater", "2024-01-02T10:00:00", without="384")
        charge = self.logged("c", "slow-charge", "2024-01-03T10:00:00")
        self.logged("d", "slow-charge", "2024-01-04T10:00:00", without="389", until=0.5)
        report = self.report("in")
        self.assertIsNone(report["trips"][1]["climate_wh"])
        self.assertEqual([report["charges"][1][key] for key in ("mains_wh", "efficiency_percent")], [None] * 2)
        for sums in (report["months"][0], report["totals"]):
            self.assertEqual((sums["trips_without_climate"], sums["charges_without_mains"]), (1, 1))
            self.near(sums["climate_percent"], 100 * trip["climate_wh"] / trip["driven_wh"], 3)
            self.near(sums["efficiency_percent"], 100 * charge["charged_wh"] / charge["mains_wh"], 1)
        text = " ".join(self.mievlog("report", "in", "--full")[0].split())
        self.assertIn("in the 1 of 2 trips that logged them", text)
        self.assertIn("leaves out 1 whose mains power was not logged", text)
        self.assertEqual(self.mievlog("report", "in", "--html", "-")[0].count("<td>≥"), 2)

    def test_a_power_that_is_heard_a_little_late_does_not_flatter_the_charger(self):
        truth = self.logged("a", "slow-charge", "2024-01-03T10:00:00", without="389", until=0.08)
        self.near(self.report("in")["charges"][0]["mains_wh"], truth["mains_wh"], 1)

    def test_less_from_the_mains_than_reached_the_pack_is_no_reading(self):
        self.logged("a", "slow-charge", "2024-01-03T10:00:00")
        log, count = re.subn(r"(;389;(?:\w+;){6})\w+", r"\g<1>01", self.read("in/a").decode())
        self.assertTrue(count)
        self.write("in/a", log)
        (charge,) = self.report("in")["charges"]
        self.assertEqual((charge["kind"], charge["mains_wh"], charge["efficiency_percent"]), ("AC", None, None))
