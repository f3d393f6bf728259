"""The battery's findings: faults planted in the real drive, simulated packs, and logs years apart."""

import html
import re

import plant
from plant import joint, jumping, low, module, offset, raw, resistance, sensor, silent, stuck, worn
from support import Case

FORMS = ("captures/drive-20km-*", "obdzero-files/drive/PID_*")


def of_cells(report):
    return {cell["name"]: cell["findings"] for cell in report["battery"]["cells"] if cell["findings"]}


def kinds(report):
    return sorted((finding["kind"], *finding["cells"], *finding["sensors"])
                  for finding in report["battery"]["findings"])


def cell(report, name):
    return next(cell for cell in report["battery"]["cells"] if cell["name"] == name)


def whole(number):
    return [f"{number}{letter}" for letter in "ABCDEFGH"]


class Planted(Case):
    def judge(self, frames, *faults):
        return self.report(self.write("planted.txt", plant.as_log(plant.plant(frames, *faults))))

    def check(self, cases):
        for form in FORMS:
            frames = plant.load(self.data(form))
            for faults, expected in cases:
                with self.subTest(form=form, expected=expected):
                    report = self.judge(frames, *faults)
                    self.assertEqual(of_cells(report), {name: [kind] for name, kind in expected.items()})
                    self.assertNotIn("No cell is weak", " ".join(report["verdict"]))
                    yield report, expected

    def test_resistive_cells(self):
        figures = {"7C": 150, "1A": 165, "2E": 360}
        for report, (name,) in self.check((([resistance("7C", 50)], {"7C": "resistance"}),
                                           ([joint("1A", 1)], {"1A": "resistance"}),
                                           ([joint("2E", 4)], {"2E": "resistance"}))):
            self.near(cell(report, name)["resistance_percent"], figures[name], 7)
            self.assertEqual((cell(report, name)["weak_in"], report["battery"]["worst_cell"]), (["resistance"], name))
            self.assertNotIn("good health", report["verdict"][0])
            self.assertIsNone(report["range"]["limited_by"])

    def test_worn_and_low_cells(self):
        three = ("2A", "5B", "11H")
        for report, expected in self.check((([low("3D", 10)], {"3D": "low"}), ([worn("9H", 30)], {"9H": "capacity"}),
                                            ([worn(name, 30) for name in three], dict.fromkeys(three, "capacity")))):
            for finding in report["battery"]["findings"]:
                is_low = finding["kind"] == "low"
                self.assertAlmostEqual(finding["figure"], 10 if is_low else 30, delta=2 * finding["error"])
                self.assertLess(finding["error"], 8)
                self.assertEqual(cell(report, finding["cells"][0])["weak_in"], ["voltage" if is_low else "capacity"])
            self.assertIn(report["battery"]["worst_cell"], expected)
            self.assertEqual(report["range"]["limited_by"], report["battery"]["worst_cell"])
            self.assertNotIn("good health", report["verdict"][0])
            # The sound pack goes 80 km, of which 10 points are a ninth.
            true_km = 80 * (8 / 9 if "low" in expected.values() else 0.7)
            self.assertTrue(report["range"]["low_km"] < true_km < report["range"]["high_km"])
            (repair,) = report["battery"]["repairs"]
            self.assertEqual(sorted(repair["cells"]), sorted(expected))
            self.assertAlmostEqual(repair["gain_km"], 80 - true_km, delta=max(4, (80 - true_km) / 4))

    def test_the_drive_cut_into_four_trips_on_four_days(self):
        for form in FORMS:
            for faults, expected in (([], []), ([worn("9H", 30)], [("capacity", "9H")])):
                frames = plant.plant(plant.load(self.data(form)), *faults)
                for day in range(4):
                    self.write(f"logs/{day}", plant.as_log(frames[day * len(frames) // 4:][:len(frames) // 4], day))
                report = self.report("logs")
                self.assertEqual((kinds(report), len(report["trips"])), (expected, 4))
                if not faults:
                    # 0.9 of 45.5 Ah, at 10.17 Ah for 19.8 km.
                    self.near(report["range"]["km"], 79.7, 2)

    def test_a_log_that_begins_with_regeneration_tests_resistance(self):
        frames = plant.load(self.data(FORMS[0]))
        start = next(at for at, (_, can_id, data) in enumerate(frames)
                     if can_id == 0x373 and len(data) == 8 and 35700 < data[2] * 256 + data[3] < 45000)
        self.assertEqual(kinds(self.judge(frames[start:], resistance("7C", 60))), [("resistance", "7C")])

    def test_a_resistive_cell_can_be_worn_or_far_too_low_as_well(self):
        frames = plant.load(self.data(FORMS[1]))
        for fault, kind in ((worn("7C", 35), "capacity"), (low("7C", 40), "low")):
            report = self.judge(frames, fault, resistance("7C", 50))
            self.assertEqual((of_cells(report), report["range"]["limited_by"]), ({"7C": ["resistance", kind]}, "7C"))

    def test_the_neighbour_of_an_invalid_reading_is_not_called_weak(self):
        report = self.judge(plant.load(self.data(FORMS[1])), raw("4B", 0), worn("4C", 30))
        self.assertEqual(kinds(report), [("invalid", "4B")])

    def test_many_high_cells_blame_no_board(self):
        report = self.judge(plant.load(self.data(FORMS[1])), *(low(f"{module}A", -17) for module in range(1, 6)))
        self.assertEqual(kinds(report), [])
        self.assertIn("out of balance: 5 cells", " ".join(report["verdict"]))

    def test_faulty_readings(self):
        for report, expected in self.check((
                ([raw("4B", 0)], {"4B": "invalid"}), ([raw("4C", 0xFFFF, every_s=20)], {"4C": "invalid"}),
                ([raw("10H", 18946)], {"10H": "invalid"}), ([stuck("5E", 4.0)], {"5E": "stuck"}),
                ([stuck("1B", 2.51, from_s=400)], {"1B": "stuck"}), ([jumping("8F", 150, 300)], {"8F": "jumping"}),
                ([offset("9B", 40), offset("9C", -40)], {"9B": "opposite", "9C": "opposite"}),
                ([offset("10G", 60)], {"10G": "high"}), ([silent(4)], dict.fromkeys(whole(4), "silent")))):
            self.assertFalse(any(cell["weak"] for cell in report["battery"]["cells"]))
            self.assertEqual(report["battery"]["tested"]["cells_judged"], 80 - len(expected))
            self.assertEqual(len(report["battery"]["findings"]), 1)

    def test_a_weak_cell_is_found_beside_a_faulty_board(self):
        faults = [silent(4), raw("2A", 0), jumping("8F", 400), resistance("7C", 50), worn("9H", 30)]
        expected = {"2A": "invalid", "8F": "jumping", "7C": "resistance", "9H": "capacity"}
        self.assertEqual(len(list(self.check([(faults, expected | dict.fromkeys(whole(4), "silent"))]))), 2)

    def test_modules_and_sensors(self):
        for form in FORMS:
            frames = plant.load(self.data(form))
            for fault, kind in ((module(3, 34, colder_by=10), "cold_module"), (module(3, 40), "module_resistance")):
                report = self.judge(frames, fault)
                self.assertEqual((kinds(report), of_cells(report)), ([(kind, *whole(3))], {}))
            report = self.judge(frames, sensor("2_3", 0), sensor("5_1", 250))
            self.assertEqual(kinds(report), [("invalid", "2_3"), ("outlier", "5_1")])
            self.assertEqual({each["name"]: each["findings"] for each in report["battery"]["sensors"]
                              if each["findings"]}, {"2_3": ["invalid"], "5_1": ["outlier"]})
            self.assertAlmostEqual(report["trips"][0]["battery_celsius"], 15, delta=1)
            self.assertAlmostEqual(float(self.rows("planted.txt", "--fields", "BatteryT")[-9]["BatteryT"]), 16, delta=1)

    def test_the_highest_and_lowest_cell_alone(self):
        frames = [frame for frame in plant.load(self.data(FORMS[1])) if frame[1] >> 4 != 0x6E]
        for fault, kind in ((joint("7C", 1), "resistance"), (worn("7C", 40), "capacity"), (low("7C", 30), "low"),
                            (raw("7C", 0), "invalid"), (offset("7C", 90), "high")):
            report = self.judge(frames, fault)
            self.assertEqual((kinds(report), report["battery"]["cells"]), ([(kind,)], []))
            self.assertIn("cannot be ruled out", report["battery"]["findings"][0]["text"])

    def test_cells_that_are_read_late_in_a_sparse_log_get_no_resistance(self):
        frames = plant.plant(plant.load(self.data(FORMS[1])), plant.late("7C", 2), plant.late("7D", 2))
        kept = set(sorted({time for time, _, _ in frames})[::3])
        report = self.judge([frame for frame in frames if frame[0] in kept])
        for key in ("resistance_mohm", "resistance_percent"):
            self.assertEqual([cell["name"] for cell in report["battery"]["cells"] if cell[key] is None], ["7C", "7D"])
        self.assertEqual((report["battery"]["tested"]["cells_judged"], of_cells(report)), (78, {}))

    def test_what_was_tested_is_said(self):
        frames = plant.load(self.data(FORMS[1]))
        report = self.judge(frames)
        self.assertIn("No cell is weak. A cell with", report["verdict"][1])
        self.assertRegex(report["verdict"][0],
                         "^In mild weather, as on your last trip, a full charge goes about (79|80) km")
        self.assertIn("The car itself rates the whole battery at 45.5 Ah", report["verdict"][0])
        self.assertNotIn("good health", report["verdict"][0])
        tested = report["battery"]["tested"]
        for name, fault, kind in (("8A", resistance, "resistance"), ("2D", worn, "capacity")):
            self.assertEqual(of_cells(self.judge(frames, fault(name, tested[f"{kind}_percent"]))), {name: [kind]})
        half = self.judge(frames[:len(frames) // 2])
        self.assertEqual((half["battery"]["tested"]["capacity_percent"], of_cells(half)), (None, {}))
        self.assertRegex(half["verdict"][1], "only partly tested.*To test each cell's capacity, log a slow charge")
        parked = self.report(self.data("captures/parked-88-*"))
        self.assertEqual(parked["battery"]["tested"],
                         {"cells_judged": 0, "resistance_percent": None, "capacity_percent": None})
        self.assertIn("cannot tell whether a cell is weak", parked["verdict"][1])

    def test_findings_over_time(self):
        frames = plant.load(self.data(FORMS[1]))
        faults = (resistance("7C", 50), worn("9H", 30), stuck("5E", 4.0))
        bad, expected = plant.plant(frames, *faults), {"7C": ["resistance"], "9H": ["capacity"], "5E": ["stuck"]}

        def after(name, content, days):
            self.write(f"logs/{name}", plant.as_log(content, days))
            return self.report("logs")

        after("healthy", frames, 0)
        after("healthy again", frames, 1)
        self.assertEqual(of_cells(after("first", bad, 2)), expected)
        report = after("second", bad, 3 * 365)
        for finding in report["battery"]["findings"]:
            self.assertEqual([finding[key] for key in ("since", "date", "log", "times")],
                             ["2017-04-17", "2020-04-14", "second", 2])
        page = self.mievlog("report", "logs", "--html", "-")[0]
        for text in (*(finding["text"] for finding in report["battery"]["findings"]), "against charge level",
                     "against current", "Resistance above the typical cell", "Capacity below the typical cell"):
            self.assertIn(text, html.unescape(page))
        self.assertEqual(of_cells(after("standing", frames[:1000], 3 * 365 + 1)), expected)
        self.assertEqual(of_cells(after("short", frames[:len(frames) // 2], 3 * 365 + 2)), {"9H": ["capacity"]})
        report = after("long", frames, 5 * 365)
        self.assertEqual(kinds(report), [])
        self.assertIn("cell 9H had recovered", re.sub(r"\s+", " ", self.mievlog("report", "logs")[0]))


class Simulated(Case):
    def judge(self, words, *options, cycle=2):
        return self.report(self.simulate(words, "--cycle", cycle, *options))

    def add(self, words, date, *options):
        self.simulate(words, "--cycle", 4, "--start", f"{date}T08:00:00", *options, name=f"logs/{date}")
        return self.report("logs")

    def test_healthy_packs_have_no_finding(self):
        for words in ("commute,celsius=5,capacity=28", "commute,celsius=30,80-cells", "town,celsius=5,soc=45",
                      "motorway,celsius=18,capacity=25", "chademo,celsius=30", "slow-charge,celsius=5,capacity=28"):
            with self.subTest(words):
                self.assertEqual(kinds(self.judge(f"{words},spread=2,new-cell=3C")), [])

    def test_each_defect(self):
        report = self.judge("commute,resistance=1A,joint=2B,worn=3C:20,low=4D:15,invalid=5E,invalid=5G:65535,stuck=7F,"
                            "jumping=8G,opposite=9A,misread=10H:90,silent=6,cold=11,bad-sensor=12")
        self.assertEqual(kinds(report), sorted([
            ("resistance", "1A"), ("resistance", "2B"), ("capacity", "3C"), ("low", "4D"), ("invalid", "5E", "5G"),
            ("stuck", "7F"), ("jumping", "8G"), ("opposite", "9A", "9B"), ("misread", "10H"),
            ("silent", *whole(6)[:4]), ("cold_module", *whole(11)), ("outlier", "12_2")]))
        self.near(cell(report, "3C")["capacity_percent"], 80, 4)

    def test_a_slow_charge_shows_the_least_faults(self):
        report = self.judge("slow-charge,worn=7C:17,low=2A:8", cycle=4)
        self.assertEqual(kinds(report), [("capacity", "7C"), ("low", "2A")])
        self.assertIsNone(report["battery"]["tested"]["resistance_percent"])

    def test_a_parked_car_with_a_collapsed_cell(self):
        report = self.judge("parked,stuck=7C:2510", "--duration", 30, cycle=1)
        self.assertEqual(kinds(report), [("behind", "7C")])
        self.assertRegex(report["verdict"][1], "failed measurement.* log a slow charge")

    def test_cells_by_request_and_by_the_battery_units_numbers(self):
        self.log("town,no-cells,packed-cells,80-cells,invalid=2A:65535,joint=7C", "--interval", 60)
        self.assertEqual(kinds(self.report("out")), [("invalid", "2A"), ("resistance", "7C")])
        self.assertEqual(kinds(self.judge("town,no-cells,joint=7C:1.5")), [("resistance", "7C")])

    def test_a_measurement_leads_until_the_cell_is_replaced_or_a_year_has_passed(self):
        report = self.add("cap2,capacity=30,worn=9C:15,full=92,zero=0.2", "2020-01-01")
        battery = report["battery"]
        self.assertEqual((kinds(report), battery["soh_basis"]), ([("capacity", "9C")], "cap2"))
        self.assertRegex(report["verdict"][0],
                         r"badly worn.* measured by CAP2 on 2020-01-01.*limited by cell 9C")
        self.near(battery["measured_ah"], min(each["capacity_ah"] for each in self.truth()["cells"]), 3)
        self.near(battery["current_zero_a"], 0.2, 5)
        for words, date in (("parked", "2020-01-05"), ("town", "2020-01-09")):
            report = self.add(words, date, "--duration", 900)
            self.assertEqual(kinds(report), [("capacity", "9C")])
        report = self.add("commute,capacity=30", "2020-02-01")
        self.assertEqual((kinds(report), cell(report, "9C")["cap2_ah"]), ([], None))
        self.near(report["battery"]["measured_ah"], 29.5, 2)
        report = self.add(f"parked,odometer={self.truth()['odometer_km']}", "2023-01-01", "--duration", 30)
        self.assertEqual(report["battery"]["soh_basis"], "car")

    def test_a_lesser_cap1_never_replaces_a_proper_one(self):
        shallow = self.add("parked,soc=45", "2021-01-01", "--duration", 2000)["battery"]
        self.assertEqual((shallow["cap1"]["shallow"], shallow["soh_basis"]), (True, "car"))
        proper = self.add("parked,soc=14", "2021-02-01", "--duration", 2000)["battery"]
        self.assertEqual((proper["cap1"]["shallow"], proper["soh_basis"]), (False, "cap1"))
        self.assertEqual(self.add("parked,soc=45", "2021-02-03", "--duration", 2000)["battery"]["cap1"], proper["cap1"])
        self.assertEqual(self.add("parked,soc=14", "2022-06-01", "--duration", 1000)["battery"]["cap1"], proper["cap1"])

    def test_three_logs_of_one_run_measure_the_pack(self):
        soc = 95
        for words, start, seconds in (("parked", "06:00", 1900), ("commute", "06:32", 3620), ("parked", "08:10", 30)):
            km = 61200 + (self.truth()["km"] if start == "08:10" else 0)
            self.simulate(f"{words},soc={soc},capacity=26,odometer={km}", "--cycle", 4, "--duration", seconds,
                          "--start", f"2021-01-01T{start}:00", name=f"logs/{start}")
            soc = self.truth()["soc"]
        battery = self.report("logs")["battery"]
        self.assertEqual(battery["soh_basis"], "rests")
        self.near(battery["measured_ah"], 26, 5)

    def test_a_rest_between_two_logs_counts(self):
        def piece(words, day, start, seconds):
            return self.read(self.simulate(f"{words},capacity=26", "--cycle", 4, "--duration", seconds,
                                           "--start", f"2021-01-{day:02}T{start}:00"))
        # The odometer turns in this log's last cycle.
        evening = piece("parked,soc=94.5,odometer=61199", 9, "20:00", 60) + piece("parked,soc=94.5", 9, "20:01", 4)
        woken, outing = piece("parked,soc=95", 10, "06:30", 60), piece("commute,soc=95", 10, "06:32", 3620)
        soc, km = self.truth()["soc"], 61200 + self.truth()["km"]
        outing += piece(f"parked,soc={soc},odometer={km}", 10, "08:10", 30)
        for name, content in (("evening", evening), ("woken", woken), ("outing", outing)):
            self.write(f"logs/{name}", content)
        battery = self.report("logs")["battery"]
        self.assertEqual(battery["soh_basis"], "rests")
        self.near(battery["measured_ah"], 26, 5)

    def test_other_packs_get_no_grade(self):
        usual = "373#C8C77FBC0CCC0006 374#D6D64CFE413F5B14"
        vin = "29A#004A4D4258444747 29A#0132574B5A303030 29A#02303031FFFFFFFF"
        for frames, pack, said in (("373#15147FBC0A8C0006 374#D6D64CFE413F5014", "titanate", "117 cells"),
                                   ("373#C8C77FBC0B840006 374#D6D64CFE413F5B14", "72-cells", "72 cells"),
                                   ("373#C8C77FBC0CCC0006 374#D6D64CFE413FB414", "replaced", "--chemistry nmc"),
                                   (f"{usual} 288#27104E2000000000", "outlander", "Outlander"),
                                   (f"{usual} {vin}", "outlander", "Outlander"), (usual, "usual", "91 % of new")):
            for seconds in (1, 9):
                log = "".join(f"({1700000000 + tenth / 10:.1f}) can0 {frame}\n"
                              for tenth in range(10 * seconds) for frame in frames.split())
                report = self.report(self.write("other.log", log))
                self.assertEqual((report["battery"]["pack"], report["battery"]["soh_percent"] is None),
                                 (pack, pack != "usual"))
                self.assertIn(said, report["verdict"][0])
