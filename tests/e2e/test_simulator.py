"""The simulated pack and gauge, as the bus shows them."""

from datetime import datetime
from math import exp
from statistics import median, pstdev

from support import Case


def named(truth, name):
    return next(cell for cell in truth["cells"] if cell["name"] == name)


def sag_mohm(rows, cells):
    """Fits volts to the current, its average over 70 s and the charge drawn; gives the first two slopes."""
    columns, lagged, drawn, last = [[], [], [], [], []], 0, 0, None
    for row in (row for row in rows if row["BatteryV"]):
        time, amps = datetime.fromisoformat(row["Time"]).timestamp(), float(row["BatACalOut"])
        step, last = time - (last or time), time
        lagged += (amps - lagged) * (1 - exp(-step / 70))
        drawn += amps * step
        for column, value in zip(columns, (1, drawn, amps, lagged, -1000 * float(row["BatteryV"]) / cells)):
            column.append(value)
    matrix = [[sum(a * b for a, b in zip(left, right)) for right in columns] for left in columns[:4]]
    for pivot in range(4):
        unit = [value / matrix[pivot][pivot] for value in matrix[pivot]]
        matrix = [unit if at == pivot else [value - row[pivot] * one for value, one in zip(row, unit)]
                  for at, row in enumerate(matrix)]
    return matrix[2][4], matrix[3][4]


class Pack(Case):
    simulator = "mievlog"

    def last_row(self, words, *options, cycle=2):
        return self.rows(self.simulate(words, "--cycle", cycle, *options), "--fields", "*")[-1]

    def snapshot(self, words):
        return self.last_row(f"parked,{words}", "--duration", 6, cycle=1), self.truth()

    def sag(self, log, cells):
        return sag_mohm(self.rows(log, "--interval", 0.5, "--fields", "BatteryV,BatACalOut"), cells)

    def test_passing_over_unwritten_frames_changes_no_log(self):
        # With a table named, every frame is made.
        for words, cycle in (("day,old,km=1,soc=99", 4), ("chademo,soc=76", 2.5), ("drive-off", 30), ("bench", 1)):
            options = (words, "--cycle", cycle, "--duration", 900.3)
            whole = self.read(self.simulate(*options, "--table", "imiev")), self.truth()
            self.assertTrue((self.read(self.simulate(*options)), self.truth()) == whole, words)

    def test_the_sag_is_the_real_drives(self):
        real = self.sag(self.data("captures/drive-20km-*"), 80)
        simulated = self.sag(self.simulate("commute,celsius=15,km=15", "--cycle", 0.5), 88)
        for ours, theirs, published in zip(simulated, real, (0.8, 1.7)):
            self.near(theirs, published, 15)
            self.near(ours, theirs, 10)

    def test_a_cell_with_more_slow_sag_reads_low_only_after_load(self):
        def deficit_mv(*options):
            row = self.last_row("motorway,celsius=15,spread=0,sag=7C:100", *options)
            return 1000 * (float(row["Cell7B"]) - float(row["Cell7C"]))
        self.assertAlmostEqual(deficit_mv("--duration", 2), 0, delta=5.1)
        self.assertGreater(deficit_mv("--duration", 300), 80)  # 1.85 milliohms at 50 A or more.

    def test_an_old_packs_cells_differ_as_its_seed_says(self):
        row, truth = self.snapshot("old,seed=1")
        cells = truth["cells"]
        for name, values, low, high in (
                ("capacity", [cell["capacity_ah"] / 32 for cell in cells], 0.02, 0.04),
                ("balance", [cell["low_points"] for cell in cells], 0.5, 1.2),
                ("resistance", [cell["resistance_mohm"] / 0.66 for cell in cells], 0.09, 0.15),
                ("slow sag", [cell["slow_mohm"] / cell["resistance_mohm"] / 2.43 for cell in cells], 0.07, 0.13),
                ("offset", [cell["offset_mv"] for cell in cells], 1, 4)):
            self.assertTrue(low < pstdev(values) < high, (name, pstdev(values)))
        for cell in cells:
            self.assertAlmostEqual(1000 * float(row[f"Cell{cell['name']}"]),
                                   1000 * cell["volts"] + cell["offset_mv"], delta=2.8)
        self.assertEqual(self.snapshot("old,seed=1,route=5")[1]["cells"], cells)
        self.assertNotEqual(self.snapshot("old,seed=2")[1]["cells"], cells)

    def test_a_very_low_cell_charges_to_three_bars(self):
        row = self.last_row("slow-charge,low=7C:77,soc=18")
        self.assertEqual((row["SoC1"], self.truth()["worst_cell"]), ("23.0", "7C"))
        self.assertAlmostEqual(float(row["Cell7C"]), 3.79, delta=0.011)
        self.assertAlmostEqual(float(row["Cell7B"]), 4.1, delta=0.011)
        self.near(self.truth()["charged_ah"], 0.05 * 40, 3)
        self.near(self.truth()["usable_ah"], 0.13 * 40, 3)
        self.assertEqual(self.snapshot("low=7C:77,soc=100")[0]["SoC1"], "23.0")

    def test_the_gauge_follows_a_worn_cell_unless_it_is_stale(self):
        for words, rated_ah, own_soc in (("", 28, 58), ("stale-gauge", 40, 40)):
            row, truth = self.snapshot(f"spread=0,worn=7C:30,soc=58,{words}")
            self.assertEqual((float(row["SoC1"]), float(row["BatCapAh"])), (58, rated_ah))
            self.near(named(truth, "7C")["soc"], own_soc, 0.1)
            self.near(truth["usable_ah"], 0.9 * 28, 0.1)

    def test_a_drive_ends_before_the_worst_cell_is_empty(self):
        self.simulate("town,worn=7C:50,stale-gauge,soc=53", "--cycle", 4)
        self.assertAlmostEqual(named(self.truth(), "7C")["soc"], 2, delta=1)

    def test_a_worn_cell_ends_a_charge_level_or_high(self):
        for words, others in (("", 100), ("ahead=7C:3", 97)):
            self.simulate(f"slow-charge,soc=96,worn=7C:50,{words}", "--cycle", 4)
            truth = self.truth()
            self.near(named(truth, "7C")["soc"], 100, 0.1)
            self.near(median(cell["soc"] for cell in truth["cells"]), others, 0.1)
            self.assertEqual(named(truth, "7C")["low_points"], others - 100)

    def test_a_charger_holds_the_highest_cell(self):
        rows = self.rows(self.simulate("chademo,joint=7C", "--cycle", 2, "--duration", 200), "--fields", "BatteryVmax")
        self.assertEqual({row["BatteryVmax"] for row in rows[-30:]}, {"4.11"})

    def test_a_misread_cell_is_off_by_a_constant(self):
        for soc in (30, 90):
            row, truth = self.snapshot(f"soc={soc},misread=7C,misread=2A:35")
            for name, offset_mv in (("7C", -60), ("2A", 35)):
                self.assertAlmostEqual(1000 * (float(row[f"Cell{name}"]) - named(truth, name)["volts"]), offset_mv,
                                       delta=2.8)
        self.refuses("like worn=7C:30", "sim", "worn=7C:-5", "--write", "-", status=2)

    def test_a_short_trip(self):
        used = set()
        for route in (1, 2):
            row = self.last_row(f"town,km=3,soc=60,odometer=90000,route={route}")
            self.assertAlmostEqual(self.truth()["km"], 3.1, delta=0.2)
            self.assertEqual((int(row["Odometer"]), int(self.truth()["odometer_km"])), (90003, 90003))
            used.add(self.truth()["driven_ah"])
        self.assertEqual(len(used), 2)
