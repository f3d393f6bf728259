"""The chosen situations of `bench`: a pack, a fault, and the use that gets logged.

A situation's seeds follow from its place in the list, so a new one goes at the end.
"""

from dataclasses import dataclass, field, replace
from functools import partial
from typing import Callable, Iterator, Optional

import numpy as np

from car import Car
from common import DAY, HOUR, MODULE_OF
from curves import rest_curve
from frames import Dongle
from pack import Wear

NMC_AH = 87
USUAL = Wear()


@dataclass(frozen=True)
class Use:
    name: str
    run: Callable[[Car], object]
    shows_range: bool = False
    is_deep: bool = False  # Then a figure for the range is due, and a repair's gain.


@dataclass(frozen=True)
class TrueRange:
    """From a full pack. `gain_ah` is what typical cells in place of the planted ones would add."""
    usable_ah: float
    gain_ah: float
    is_deep: bool


@dataclass(frozen=True)
class Truth:
    planted: dict[int, set[str]] = field(default_factory=dict)  # For each cell, the findings that are right.
    range: Optional[TrueRange] = None
    gets_worse: bool = False


@dataclass(frozen=True)
class Situation:
    """With no `ah`, the seed picks a capacity of 28 to 34 Ah."""
    name: str
    play: Callable[[Car], Truth]
    wear: Wear = USUAL
    ah: Optional[float] = None

    def new_car(self, seed: int) -> Car:
        return Car(seed, replace(self.wear, ah=self.ah or 28 + seed % 7))


def drive_between(start: float, end: float, car: Car) -> None:
    car.drive(to=start, log=False).sleep(2.5 * HOUR).drive(to=end).end_log()


def charge_between(start: float, end: float, car: Car) -> None:
    car.drive(to=start, log=False).sleep(HOUR).charge(to=end).end_log()


def commute(trips: int, floor: float, car: Car) -> Car:
    for _ in range(trips):
        if car.soc() < floor:
            car.charge(log=False).sleep(HOUR)
        car.drive(km=car.random.uniform(5, 8), to=car.soc() - 18).end_log().sleep(car.random.uniform(4, 30) * HOUR)
    return car


def park_at(levels: tuple[float, ...], car: Car) -> None:
    for level in levels:
        car.drive(to=level, log=False).sleep(HOUR).park(60).end_log().sleep(HOUR)


def drive_with(dongle: Dongle, car: Car) -> None:
    car.dongle = replace(dongle)
    car.drive(to=15).end_log()


DEEP_DRIVE = Use("drive", partial(drive_between, 100, 10), shows_range=True, is_deep=True)
FULL_CHARGE = Use("charge", partial(charge_between, 20, np.inf))
USES = (
    Use("drive 100-65", partial(drive_between, 100, 65), shows_range=True),
    Use("drive 70-40", partial(drive_between, 70, 40), shows_range=True),
    Use("drive 40-5", partial(drive_between, 40, 5), shows_range=True),
    replace(DEEP_DRIVE, name="drive 100-10"),
    replace(FULL_CHARGE, name="charge 20-full"),
    Use("charge 40-70", partial(charge_between, 40, 70)),
    Use("12 short trips down to 35", partial(commute, 12, 35), shows_range=True, is_deep=True),
    Use("12 short trips down to 65", partial(commute, 12, 65), shows_range=True),
    Use("4 short trips", partial(commute, 4, 0), shows_range=True),
    Use("parked at 100, 70, 45, 20", partial(park_at, (100, 70, 45, 20))),
    Use("parked at 100, 25", partial(park_at, (100, 25))),
    Use("dongle 6 s, cells 2 s late", partial(drive_with, Dongle(6, 2.4, cells_late_s=2)), shows_range=True),
    Use("dongle 8 s", partial(drive_with, Dongle(8, 2.4)), shows_range=True),
)
EVEN_WEAR = {
    "mild": Wear(ah_spread=.03, resistance_spread=.10, celsius_span=3, misread_mv=5, celsius=18),
    "harsh": Wear(ah_spread=.05, resistance_spread=.15, celsius_span=8, misread_mv=10),
    "winter": Wear(ah_spread=.04, resistance_spread=.12, celsius_span=10, misread_mv=7, celsius=2),
}


def worn_cells(use: Use, count: int, loss: tuple[float, float], car: Car, more_ohms: float = .1) -> Truth:
    """The gauge has the worst cell's capacity, the typical cell's, or too little."""
    pack = car.pack
    cells = pack.pick(count, car.random.uniform(*loss, count), more_ohms) if count else []
    car.set_gauge((pack.least_ah(), pack.typical_ah(), .85 * pack.least_ah())[car.random.integers(3)])
    true_range = TrueRange(car.usable_ah(), pack.least_usable_ah(cells) - pack.least_usable_ah(), use.is_deep)
    use.run(car)
    return Truth({cell: {"capacity"} for cell in cells}, true_range if use.shows_range else None)


def better_module(use: Use, car: Car) -> Truth:
    cells = MODULE_OF == 3
    car.pack.ah[cells], car.pack.ohms[cells], car.pack.sag_ohms[cells] = 44, .7e-3, 1e-3
    use.run(car.set_gauge())
    return Truth()


def low_cell(use: Use, car: Car) -> Truth:
    cell, = car.pack.pick()
    car.pack.soc[cell] -= 15
    use.run(car.set_gauge(.85 * car.pack.ah[cell]))
    return Truth({cell: {"low"}})


def misread_cell(use: Use, mv: float, car: Car) -> Truth:
    cell, = car.pack.pick()
    car.pack.offset_volts[cell] += mv / 1000
    use.run(car.set_gauge())
    return Truth({cell: {"misread", "high"}})


def failed_cell(use: Use, points_high: float, car: Car) -> Truth:
    """The measured one holds 38.0 Ah where a healthy one holds 75.2."""
    cell, = car.pack.pick(loss=.495)
    car.pack.odd_curves[cell] = rest_curve("failed")
    car.pack.soc -= max(points_high, 0)
    car.pack.soc[cell] += points_high
    use.run(car.set_gauge())
    return Truth({cell: {"capacity"}})


def very_low_cell(use: Use, points: float, car: Car) -> Truth:
    cell, = car.pack.pick()
    car.pack.soc[cell] -= points
    car.used_ah = car.gauge_ah * points / 100
    use.run(car)
    return Truth({cell: {"low", "behind"}})


def leaking_cell(car: Car) -> Truth:
    cell, = car.pack.pick()
    car.pack.leak_amps[cell] = .012
    for _ in range(4):
        car.sleep(7 * DAY).charge(log=False).drive(to=45).end_log().sleep(HOUR).charge(log=False)
    return Truth({cell: {"low"}}, gets_worse=True)


def fading_cell(car: Car) -> Truth:
    cell, = car.pack.pick()
    typical_ah = car.pack.typical_ah()
    for loss in (.05, .15, .25, .38):
        car.pack.ah[cell] = typical_ah * (1 - loss)
        car.set_gauge().drive(to=30).end_log().sleep(HOUR).charge(log=False).sleep(60 * DAY)
    return Truth({cell: {"capacity"}}, gets_worse=True)


def replaced_cell(car: Car) -> Truth:
    cell, = car.pack.pick(loss=.3)
    commute(8, 35, car.set_gauge()).charge(log=False).sleep(7 * DAY)
    car.pack.ah[cell], car.pack.soc[cell] = 1.1 * car.pack.typical_ah(), np.median(car.pack.soc)
    commute(10, 35, car.set_gauge())
    return Truth()


def worn_cell_then_little_use(car: Car) -> Truth:
    cell, = car.pack.pick(loss=.3)
    car.set_gauge().drive(to=25).end_log().sleep(HOUR)
    for _ in range(3):
        car.charge(log=False).sleep(50 * DAY).park(60).drive(km=3).end_log()
    return Truth({cell: {"capacity"}})


def cell_that_fails(car: Car) -> Truth:
    commute(8, 35, car).charge(log=False).sleep(3 * DAY)
    cell, = car.pack.pick(loss=.35)
    commute(5, 35, car.set_gauge())
    return Truth({cell: {"capacity"}})


def cap1(car: Car) -> Truth:
    car.drive(to=12, log=False).park(1900).end_log()
    return Truth()


def rapid_charge(car: Car) -> Truth:
    car.drive(to=20, log=False).sleep(300).charge(to=80, amps=110).end_log()
    return Truth()


def resistive_cell(car: Car) -> Truth:
    cell, = car.pack.pick(more_ohms=1)
    car.set_gauge().drive(to=25).end_log().sleep(300).charge(to=80, amps=110).end_log()
    return Truth({cell: {"resistance"}})


def worn_nmc_cell(start: float, km: float, car: Car) -> Truth:
    cell, = car.pack.pick(loss=.25)
    car.set_gauge(NMC_AH).drive(to=start, log=False).sleep(2.5 * HOUR).drive(km=km).end_log()
    return Truth({cell: {"capacity"}})


def plain_wear(use: Use) -> Iterator[Situation]:
    for name, wear in EVEN_WEAR.items():
        yield Situation(f"evenly worn, {name}, {use.name}", partial(worn_cells, use, 0, (0, 0)), wear)
    yield Situation(f"one cell 25 to 35 % less, {use.name}", partial(worn_cells, use, 1, (.25, .35)))


def faults(use: Use) -> Iterator[Situation]:
    yield Situation(f"one cell 40 to 55 % less and resistive, {use.name}",
                    partial(worn_cells, use, 1, (.4, .55), more_ohms=.6))
    yield Situation(f"one cell 16 % less, {use.name}", partial(worn_cells, use, 1, (.16, .16)), Wear(ah_spread=.02))
    yield Situation(f"12 worn cells, {use.name}", partial(worn_cells, use, 12, (.2, .35)))
    yield Situation(f"a better module, {use.name}", partial(better_module, use))
    yield Situation(f"one cell 15 points low, {use.name}", partial(low_cell, use))
    for mv in (-150, -40, 40):
        yield Situation(f"one cell misread by {mv} mV, {use.name}", partial(misread_cell, use, mv))
    for points in (-6, 0, 4, 8):
        yield Situation(f"a failed cell, {points} points high, {use.name}", partial(failed_cell, use, points),
                        Wear(curve="healthy"), ah=37)


NMC_WEAR = Wear(ah_spread=.01, resistance_spread=.04, resistance_scale=.7, curve="nmc")
SITUATIONS = (
    *(situation for use in USES for situation in plain_wear(use)),
    *faults(DEEP_DRIVE),
    *faults(FULL_CHARGE),
    *(Situation(f"charges to a few bars: one cell {points} points low, {use.name}", partial(very_low_cell, use, points))
      for use in (Use("parked", lambda car: car.park(120).end_log()), Use("charge", partial(charge_between, 5, np.inf)))
      for points in (45, 75)),
    Situation("a cell that leaks a point a day", leaking_cell),
    Situation("a cell that fades over eight months", fading_cell),
    Situation("a worn cell, replaced between short trips", replaced_cell),
    Situation("a worn cell, then months of parking and shallow trips", worn_cell_then_little_use),
    Situation("a cell that fails between short trips", cell_that_fails),
    Situation("CAP1 of an evenly worn pack", cap1),
    Situation("a rapid charge of an evenly worn pack", rapid_charge,
              Wear(ah_spread=.04, resistance_spread=.12, celsius=25)),
    Situation("a resistive cell, a drive and then a rapid charge", resistive_cell, Wear(celsius=25)),
    *(Situation(f"NMC cells, one 25 % less, from {start} %", partial(worn_nmc_cell, start, km), NMC_WEAR, NMC_AH)
      for start, km in ((100, 120), (70, 80))),
)
