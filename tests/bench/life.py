"""The random life of a car, from a test drive to two years, made from a seed.

The pack, gauge, habits, logger, span, fault and repair are drawn independently, so there is no list of cases to tune
to. A life is a series of logged spells, with unlogged use between them.
"""

from dataclasses import dataclass
from typing import NamedTuple, Optional

import numpy as np

from common import DAY, HOUR, MODULE_OF, MODULES, YEAR_DAYS
from pack import Wear
from seasons import NEW_YEAR_S, OutdoorCar

SPELL_DAYS = {"a test drive": range(1), "two weeks": range(0, 13, 6), "three months": range(0, 91, 15),
              "two years": range(0, 731, 52)}
# The spreads of capacity, of resistance, and of the modules' capacity. Real old LEV50N cells differ by module.
SPREADS = {"mild": (.03, .10, 0), "harsh": (.045, .14, 0), "by module": (.007, .04, .035)}
NEW_PACK_AH = 45.5


@dataclass(frozen=True)
class Story:
    span: str
    spread: str
    gauge: str
    gauge_sets_itself: bool
    floor_soc: int
    logged: str
    late_share: float  # Of logs that open in mid-drive.
    cycle_s: int
    fault: str
    repair: str
    ageing_percent: float  # Each year.


@dataclass
class Run:
    """The median cell's SoC over logs that have no unlogged use and no jump of the gauge between them."""
    end_s: float
    highest: float
    lowest: float

    def points(self) -> float:
        return self.highest - self.lowest


class Repair(NamedTuple):
    last_log_s: float
    time_s: float
    cells: list[int]  # None of them, for a change of the whole pack.


def draw_story(random: np.random.Generator) -> Story:
    def draw(odds: dict[str, int]) -> str:
        return str(random.choice(list(odds), p=np.array(list(odds.values())) / sum(odds.values())))

    return Story(
        span=draw({"a test drive": 3, "two weeks": 6, "three months": 7, "two years": 4}),
        spread=draw({"mild": 2, "harsh": 1, "by module": 2}),
        gauge=draw({"right": 5, "high": 2, "low": 1, "reset": 2}),
        gauge_sets_itself=random.random() < .25,
        floor_soc=int(random.choice((20, 35, 55))),
        logged=draw({"every trip": 2, "some trips": 1, "trips and charges": 1}),
        late_share=float(random.choice((0, 0, .6))),
        cycle_s=int(random.choice((2, 2, 4))),
        fault=draw({"none": 8, "worn": 4, "fails": 2, "low": 2, "leaks": 1, "worn module": 1}),
        repair=draw({"none": 6, "cells": 2, "pack": 2}),
        ageing_percent=round(random.uniform(1, 8), 1))


def draw_car(random: np.random.Generator, seed: int, story: Story) -> OutdoorCar:
    ah_spread, resistance_spread, module_spread = SPREADS[story.spread]
    car = OutdoorCar(seed, Wear(ah=random.uniform(26, 36), ah_spread=ah_spread, resistance_scale=random.uniform(1, 2),
                                resistance_spread=resistance_spread, misread_mv=random.uniform(3, 8)))
    car.pack.ah *= 1 + module_spread * random.standard_normal(MODULES).clip(-2, 2)[MODULE_OF]
    car.time_s = NEW_YEAR_S + random.uniform(0, 365) * DAY
    car.offset_amps = random.normal(0, .08)
    car.dongle.cycle_s, car.gauge_sets_itself = story.cycle_s, story.gauge_sets_itself
    return car


class Life:
    """`gauge_share` is the gauge's figure over the truth, or None if it was reset to that of a new pack."""

    def __init__(self, seed: int) -> None:
        self.random = random = np.random.default_rng([seed, 1])
        self.story = draw_story(random)
        self.car = draw_car(random, seed, self.story)
        self.pack = self.car.pack
        shares = {"right": 1, "high": random.uniform(1.25, 1.4), "low": random.uniform(.7, .78), "reset": None}
        self.gauge_share: Optional[float] = shares[self.story.gauge]
        self.planted: list[int] = []
        self.runs: list[Run] = []
        self.new_cells: Optional[Repair] = None
        self.new_pack: Optional[Repair] = None
        self.changed_s = 0.  # When a cell last failed or was replaced.
        self.spell_start_s = self.car.time_s
        self._live()

    def _live(self) -> None:
        days = SPELL_DAYS[self.story.span]
        turning_spell = self.random.integers(1, len(days)) if len(days) > 1 else None
        if self.story.fault not in ("none", "fails"):
            self._plant(self.story.fault)
        for spell in range(len(days)):
            self._live_unlogged(days.step if spell else 0)
            if spell == turning_spell:
                self._repair_or_fail()
            self._set_gauge()
            self.car.set_weather(self.random.normal(0, 3))
            if len(days) > 1:
                self._spell()
            else:
                self._test_drive()

    def _plant(self, fault: str) -> None:
        pack, random = self.pack, self.random
        if fault == "worn module":
            self.planted = np.flatnonzero(MODULE_OF == random.choice((0, 2, 3, 7, 9))).tolist()
            pack.ah[self.planted] = pack.typical_ah() * random.normal(.8, .01, len(self.planted))
            return
        self.planted = pack.pick(1, random.uniform(.26, .42), random.uniform(0, .3)) if fault == "worn" else pack.pick()
        low_points, leak_amps = random.uniform(8, 14), random.uniform(.004, .012)
        if fault == "low":
            pack.soc[self.planted] -= low_points
        if fault == "leaks" and self.story.span != "two years":
            pack.leak_amps[self.planted] = leak_amps

    def _repair_or_fail(self) -> None:
        story, now_s = self.story, self.car.time_s
        if story.repair == "pack":
            self._change_pack()
            self.new_pack, self.planted = Repair(self.runs[-1].end_s, now_s, []), []
        elif story.repair == "cells" and story.fault in ("worn", "worn module"):
            self.pack.replace(self.planted, 1.1 * self.pack.typical_ah())
            self.new_cells, self.planted = Repair(self.runs[-1].end_s, now_s, self.planted), []
        elif story.fault == "fails":
            self._plant("worn")
        else:
            return
        self.changed_s = now_s

    def _change_pack(self) -> None:
        """For a second-hand one. The gauge is set to match, or keeps the old pack's figure."""
        random = self.random
        seed = int(random.integers(1 << 30))
        wear = Wear(ah=random.uniform(37, 42), ah_spread=.02, resistance_scale=random.uniform(.9, 1.3),
                    resistance_spread=.07)
        self.pack.take_modules(OutdoorCar(seed, wear).pack)
        self.gauge_share = 1 if random.random() < .6 else min(self.car.gauge_ah / self.pack.least_ah(), .78)

    def _set_gauge(self) -> None:
        share = self.gauge_share
        if share is None:
            self.car.set_gauge(NEW_PACK_AH)
        else:
            self.car.set_gauge(share * (self.pack.typical_ah() if share > 1 else self.pack.least_ah()))

    def _live_unlogged(self, days: int) -> None:
        """Ends with a full pack. A few of the charges on the way are simulated, so that the balancers work."""
        car, pack, ageing = self.car, self.pack, self.story.ageing_percent / 100
        pack.ah *= (1 - ageing) ** (days / YEAR_DAYS)
        pack.ohms *= (1 + ageing) ** (days / YEAR_DAYS)
        pack.sag_ohms *= (1 + ageing) ** (days / YEAR_DAYS)
        end_s, charges = self.spell_start_s + days * DAY, min(days // 2, 5)
        for left in range(charges, 0, -1):
            car.charge(log=False)
            car.odometer_km += 20 * days / charges
            wait_days = max(end_s - car.time_s, 0) / DAY / (left + .5)
            car.sleep(wait_days * DAY).drive(to=50, log=False).sleep(HOUR)
        car.charge(log=False).sleep(max(end_s - car.time_s, 6 * HOUR))
        self.spell_start_s = car.time_s

    def _note_run(self, is_new: bool) -> None:
        soc = float(np.median(self.pack.soc))
        if is_new:
            self.runs.append(Run(self.car.time_s, soc, soc))
        run = self.runs[-1]
        run.end_s, run.highest, run.lowest = self.car.time_s, max(run.highest, soc), min(run.lowest, soc)

    def _can_drive(self) -> bool:
        return self.car.soc() > self.story.floor_soc + 3 and bool(self.pack.soc.min() > 14)

    def _lowest_soc(self, floor_soc: float) -> float:
        """What the gauge shows at that floor, or when the worst cell is empty if that comes first."""
        return max(floor_soc, self.car.soc() - 100 * self.pack.least_usable_ah() / self.car.gauge_ah)

    def _test_drive(self) -> None:
        car, random, empty_soc = self.car, self.random, self._lowest_soc(0)
        car.drive(to=empty_soc + (100 - empty_soc) * random.choice((.4, .55, .8, 1)), log=False)
        car.sleep(random.choice((.2, 1, 12)) * HOUR)
        self._note_run(True)
        car.park(120).drive(km=random.uniform(8, 15), to=self._lowest_soc(5)).park(60).end_log()
        self._note_run(False)

    def _spell(self) -> None:
        """Trips from a full pack down to the owner's floor, over a few days."""
        car, random, story = self.car, self.random, self.story
        earlier_logs, has_gap = len(car.logs), True
        while self._can_drive():
            km, to = random.uniform(7, 18), self._lowest_soc(story.floor_soc)
            is_unlogged = story.logged == "some trips" and len(car.logs) > earlier_logs and random.random() < .4
            if is_unlogged:
                car.drive(km, to, log=False)
            else:
                self._log_trip(km, to, has_gap)
            shown_soc = car.soc()
            car.sleep(random.uniform(4, 16) * HOUR if self._can_drive() else 300)
            has_gap = is_unlogged or abs(car.soc() - shown_soc) > .5
        if story.logged == "trips and charges":
            self._log_charge(has_gap)

    def _log_trip(self, km: float, to: float, has_gap: bool) -> None:
        car, random = self.car, self.random
        is_late = random.random() < self.story.late_share and car.soc() > to + 15
        if is_late:
            car.drive(km=random.uniform(.3, 3), hill_amps=random.uniform(0, 25), log=False)
        else:
            car.park(8)
        self._note_run(has_gap or is_late)
        car.drive(km, to).park(8).end_log()
        self._note_run(False)

    def _log_charge(self, has_gap: bool) -> None:
        self._note_run(has_gap)
        self.car.dongle.cycle_s = 8
        self.car.charge().end_log()
        self.car.dongle.cycle_s = self.story.cycle_s
        self._note_run(False)
