"""The range and the suggested speed must be the car's, not the dongle's or the log's."""

import random

from support import Case

NMC = ("--chemistry", "nmc", "--nmc-capacity", 84)
FIELDS = ("MeasuredRange", "ModelRange", "NMCRange", "SuggestedSpeed")
OPTIONS = (*NMC, "--fields", ",".join((*FIELDS, "RestRange")))


class Range(Case):
    def check_alike(self, rows: dict[object, dict[str, str]], percent: float) -> None:
        for field in FIELDS:
            values = {name: float(row[field]) for name, row in rows.items()}
            self.assertLessEqual(max(values.values()), min(values.values()) * (1 + percent / 100), f"{field} {values}")

    def cars(self, seed: int, count: int) -> list[str]:
        choose = random.Random(seed)
        return [f"{choose.choice(('town', 'motorway', 'commute'))},nmc,soc={choose.randrange(50, 100)},"
                f"route={choose.randrange(1000)}{',heater' * (number % 2)}" for number in range(count)]

    def cut(self, lines: list[str], first: int, end: int) -> list[dict[str, str]]:
        return self.rows(*OPTIONS, stdin="".join(lines[first:end]).encode())

    def test_they_hardly_depend_on_the_dongle(self):
        for car in self.cars(1, 6):
            with self.subTest(car=car):
                self.check_alike({dongle: self.log(f"{car},{dongle}", "--duration", 150, *OPTIONS)[0][-1]
                                  for dongle in ("stn", "elm327", "elm327,slow-clone", "stn,rate=11520")}, 4)

    def test_the_first_suggested_speed_is_as_good_as_the_later_ones(self):
        for dongle in ("stn", "stn,le", "elm327", "elm327,slow-clone", "stn,rate=11520"):
            rows = self.log(f"motorway,nmc,heater,{dongle}", "--duration", 30, "--distance", 90, *OPTIONS)[0]
            speeds = [float(row["SuggestedSpeed"]) for row in rows if row["SuggestedSpeed"]]
            self.assertLess(max(speeds), min(speeds) * 1.04, dongle)

    def test_they_hardly_depend_on_the_format(self):
        for car in self.cars(2, 6):
            with self.subTest(car=car):
                self.check_alike({form: self.rows(self.simulate(car, "--duration", 150, *form), *OPTIONS)[-1]
                                  for form in (("--format", "candump"), (), ("--cycle", 1), ("--cycle", 2))}, 4)

    def test_they_hardly_depend_on_the_first_frame(self):
        choose = random.Random(3)
        for car in self.cars(3, 4):
            lines = self.read(self.simulate(car, "--duration", 130, "--format", "candump")).decode().splitlines(True)
            start = choose.randrange(len(lines) // 4, len(lines) // 3)
            with self.subTest(car=car):
                self.check_alike({first: self.cut(lines, first, len(lines))[-1]
                                  for first in choose.sample(range(start, start + 500), 8)}, 2)

    def test_a_real_drive_starts_from_the_cars_range_wherever_it_is_cut(self):
        lines = self.mievlog("decode", self.data("captures/drive-20km*"), "--format", "candump")[0].splitlines(True)
        choose = random.Random(4)
        for start in (40029, *choose.sample(range(5000, 105000), 5)):
            with self.subTest(start=start):
                cuts = {first: self.cut(lines, first, start + 9000)
                        for first in (start, start + 10, *choose.sample(range(start, start + 300), 8))}
                self.check_alike({first: rows[-1] for first, rows in cuts.items()}, 2)
                for rows in cuts.values():
                    row = next(row for row in rows if row["MeasuredRange"])
                    self.near(row["MeasuredRange"], float(row["RestRange"]), 10)

    def test_a_nearly_empty_car_does_not_set_the_consumption(self):
        """The car then shows a range of 0 to 4 km, which says nothing of its Wh/km. NMC cells still have charge."""
        full = self.log("town,soc=80", "--duration", 60, "--fields", "MeasuredWhPerKmLong")[0][-1]
        for soc in (8, 11, 12, 14):
            row = self.log(f"town,soc={soc}", "--duration", 60, "--fields", "MeasuredWhPerKmLong")[0][-1]
            self.near(row["MeasuredWhPerKmLong"], float(full["MeasuredWhPerKmLong"]), 10)
