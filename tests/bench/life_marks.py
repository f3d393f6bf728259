"""Marks the report on the last day of a life, by the simulated car's truth and by what its logs could show.

Each `mark_` method says when its group is right, and returns None if the group does not apply.
"""

from datetime import datetime, timezone
from typing import Optional

import numpy as np

from car import Car, Trip
from common import CELLS, DAY, HOUR, NAMES, Floats
from life import Life
from scoring import (FAULTY_READINGS, LEAST_EXCESS_PERCENT, LEAST_LOSS_PERCENT, Json, Mark, findings_by_cell,
                     is_near_gain, is_near_range, mark_words)

SHARES = {"quiet": .97, "named": .95, "blame": .95, "trend": .9, "repair": .8, "capacity": .92, "gauge": .96,
          "grade": .9, "range": .9, "season": .9, "ageing": .7, "change": .9, "words": 1}
DEEP_POINTS = 55  # A run over this much SoC measures the capacity.


def charged(car: Car) -> Car:
    return car.twin().sleep(HOUR).charge(log=False)


def true_gauge(life: Life) -> Optional[str]:
    """None if it is off, but not clearly."""
    if life.car.gauge_ah > 1.2 * life.pack.typical_ah():
        return "too_high"
    if life.car.gauge_ah < .82 * life.pack.least_ah():
        return "too_low"
    return "agrees" if life.gauge_share == 1 else None


def total_km(trips: list[Trip]) -> float:
    return float(sum(trip.km for trip in trips))


def km_per_ah(trips: list[Trip]) -> float:
    return total_km(trips) / float(sum(trip.ah for trip in trips))


class Judge:
    def __init__(self, life: Life, answer: Json) -> None:
        self.life, self.story, self.car, self.pack = life, life.story, life.car, life.pack
        self.battery: Json = answer["battery"]
        self.range: Json = answer.get("range") or {}
        self.full, self.true_gauge = charged(life.car), true_gauge(life)
        self.usable_ah = self.full.pack.usable_ah()
        self.is_repaired = bool(life.new_cells or life.new_pack)
        since_s = max(self.car.time_s - 60 * DAY, life.new_pack.time_s if life.new_pack else 0)
        self.recent = [run for run in life.runs if run.end_s > since_s]
        self.points = max(run.points() for run in self.recent)
        went_low = min(run.lowest for run in self.recent) <= 40
        self.shows_gauge = self.points >= DEEP_POINTS or went_low and not self.story.gauge_sets_itself


class PackJudge(Judge):
    """The groups that are about the pack as a whole."""

    def marks(self) -> dict[str, Optional[Mark]]:
        return {"capacity": self.mark_capacity(), "gauge": self.mark_gauge(), "grade": self.mark_grade(),
                "range": self.mark_range(), "season": self.mark_season(), "ageing": self.mark_ageing(),
                "change": self.mark_change()}

    def mark_capacity(self) -> Optional[Mark]:
        """It is within two errors of the truth. After a deep run it is stated, to 12 %."""
        ah, error = self.battery.get("typical_ah"), self.battery.get("typical_error_ah")
        true_ah = self.pack.typical_ah()
        is_honest = bool(ah and error and abs(ah - true_ah) <= 2 * error <= .31 * ah)
        is_right = bool(is_honest and error and error <= .12 * true_ah)
        if self.points < DEEP_POINTS and (not ah or is_honest and not is_right):
            return None  # A vague figure that was not due earns nothing.
        return Mark(is_right, f"{ah} ± {error} Ah, truly {true_ah:.1f}, over {self.points:.0f} points")

    def mark_gauge(self) -> Optional[Mark]:
        """It is never misjudged, and a wrong one is told if the logs can show it."""
        if not self.true_gauge:
            return None
        told, is_due = self.battery.get("gauge"), self.shows_gauge and self.true_gauge != "agrees"
        return Mark(told == self.true_gauge or not (told or is_due),
                    f"{told}: it says {self.car.gauge_ah} of {self.pack.least_ah():.1f} to "
                    f"{self.pack.typical_ah():.1f} Ah")

    def mark_grade(self) -> Optional[Mark]:
        """It is within 15 % of the weakest cell. A grade of 100 % is 50 Ah."""
        ah, basis, true_ah = (self.battery["soh_percent"] or 0) / 2, self.battery.get("soh_basis"), self.pack.least_ah()
        if not (self.shows_gauge or ah and basis != "car"):
            return None
        return Mark(abs(ah / true_ah - 1) <= .15, f"{ah:.1f} Ah by {basis}, truly {true_ah:.1f}")

    def can_show_range(self) -> bool:
        is_overstated = self.car.gauge_ah > 1.05 * self.usable_ah.min() / .9
        is_hidden = is_overstated and not self.shows_gauge and self.battery.get("gauge") != "too_high"
        corrects_itself = self.story.gauge_sets_itself and self.true_gauge == "too_low"
        return total_km(self.car.trips) >= 6 and not is_hidden and not corrects_itself

    def mark_range(self) -> Optional[Mark]:
        """The truth is within bounds that are not vast, and near the figure."""
        if not self.can_show_range():
            return None
        true_km = self.full.usable_ah() * self.car.km_per_ah()
        km, low, high = (self.range.get(key) or 0 for key in ("km", "low_km", "high_km"))
        is_bounded = low and low <= true_km <= high <= low + max(.8 * true_km, 25)
        is_near = is_near_range(km, true_km) if km else self.range.get("limited_by") and not self.shows_gauge
        return Mark(bool(is_bounded and is_near), f"{km or 'no'} km ({low} to {high}), truly {true_km:.0f}")

    def mark_season(self) -> Optional[Mark]:
        """The cold range over the warm range is within 10 %, given 50 km of each."""
        cold = [trip for trip in self.car.trips if trip.celsius < 8]
        warm = [trip for trip in self.car.trips if trip.celsius > 16]
        if min(total_km(cold), total_km(warm)) < 50 or not self.range.get("km"):
            return None
        cold_km, warm_km = self.range.get("cold_km"), self.range.get("warm_km")
        told, true = cold_km / warm_km if cold_km and warm_km else 0, km_per_ah(cold) / km_per_ah(warm)
        return Mark(abs(told / true - 1) <= .1, f"{cold_km} km cold and {warm_km} warm, truly {true:.2f} to 1")

    def mark_ageing(self) -> Optional[Mark]:
        """It is within two errors and 2 points. After two years of deep runs it is stated, to 3.5 points."""
        told, story = self.battery.get("ageing"), self.story
        is_deep = np.median([run.points() for run in self.life.runs]) >= DEEP_POINTS
        is_due = story.span == "two years" and not self.is_repaired and is_deep
        detail = f"{told}, truly {story.ageing_percent}"
        if not told:
            return Mark(False, detail) if is_due else None
        gauge_follows = self.life.gauge_share == 1 and not self.is_repaired and story.fault != "fails"
        off = abs(told["percent_per_year"] - story.ageing_percent)
        is_honest, is_vague = off <= 2 * told["error"], told["error"] > 3.5
        if not is_due and (told["basis"] == "car" and not gauge_follows or is_honest and is_vague):
            return None
        return Mark(is_honest and off <= 2 and not is_vague, detail)

    def mark_change(self) -> Optional[Mark]:
        """A change of pack is dated, and none is invented."""
        dates = [change["date"] for change in self.battery.get("changes") or () if change["kind"] == "pack"]
        times_s = [datetime.fromisoformat(date).replace(tzinfo=timezone.utc).timestamp() for date in dates]
        true = self.life.new_pack
        if not true:
            return Mark(False, f"{dates}, but the pack was never changed") if dates else None
        is_right = len(dates) == 1 and true.last_log_s - DAY <= times_s[0] <= true.time_s + 7 * DAY
        return Mark(bool(is_right), f"{dates}, truly {datetime.fromtimestamp(true.time_s, timezone.utc).date()}")


class CellJudge(Judge):
    """The groups that are about single cells."""

    def __init__(self, life: Life, answer: Json) -> None:
        super().__init__(life, answer)
        self.found, self.loss = findings_by_cell(self.battery), self.pack.loss_percent()
        self.points_low = np.median(self.full.pack.soc) - self.full.pack.soc
        self.excess = np.maximum(self.pack.excess_percent(), self.pack.excess_percent(self.pack.cold_factor()))
        fresh = [run for run in self.recent if run.end_s > life.changed_s]
        highest, lowest = max(run.highest for run in fresh), min(run.lowest for run in fresh)
        # Shallow logs need not clear the findings of cells that have since been replaced.
        self.excused = life.new_cells.cells if life.new_cells and lowest > 50 else []
        due = [cell for cell in life.planted
               if self.loss[cell] >= 25 or self.points_low[cell] >= 12 or self.story.fault == "worn module"]
        self.clear_faults = due if highest >= 90 and lowest <= 45 else []
        is_weak = self.usable_ah.min() < .8 * np.median(self.usable_ah)
        self.clearly_limits = self.clear_faults and is_weak and self.true_gauge != "too_low"

    def marks(self) -> dict[str, Optional[Mark]]:
        return {"quiet": self.mark_quiet(), "named": self.mark_named(), "blame": self.mark_blame(),
                "trend": self.mark_trend(), "repair": self.mark_repair()}

    def is_borne_out(self, cell: int, kind: str) -> bool:
        is_worn = self.loss[cell] >= LEAST_LOSS_PERCENT
        is_low = self.points_low[cell] >= 2 or cell in self.life.planted
        truths = {"capacity": is_worn, "low": is_low, "behind": is_worn or is_low, "high": self.points_low[cell] <= -6,
                  "resistance": self.excess[cell] >= LEAST_EXCESS_PERCENT}
        return bool(truths.get(kind))

    def mark_quiet(self) -> Mark:
        """There is no finding that the truth does not bear out."""
        false = [f"{NAMES[cell]} {kind} (truly {self.loss[cell]:.0f} % less, {self.points_low[cell]:.0f} points low)"
                 for cell, kinds in self.found.items() for kind in sorted(kinds)
                 if not self.is_borne_out(cell, kind) and cell not in self.excused]
        return Mark(not false, f"{len(false)} false, such as {', '.join(false[:2])}")

    def mark_named(self) -> Optional[Mark]:
        """A clear fault, or all of a worn module, has a finding, which does not blame the reading."""
        missed = [NAMES[cell] for cell in self.clear_faults
                  if cell not in self.found or self.found[cell] & FAULTY_READINGS]
        return Mark(not missed, f"missed {missed}") if self.clear_faults else None

    def mark_blame(self) -> Optional[Mark]:
        """A cell is said to limit the range only if it does, and whenever it clearly does."""
        name = self.range.get("limited_by", "")
        if name in NAMES and not self.excused:
            share = float(self.usable_ah[NAMES.index(name)] / np.median(self.usable_ah))
            return Mark(share <= .97, f"{name} has {100 * share:.0f} % of the typical cell's usable charge")
        return Mark(False, "no cell is said to limit") if self.clearly_limits else None

    def mark_trend(self) -> Optional[Mark]:
        """A cell that has not changed is steady."""
        trends = {finding["trend"] for finding in self.battery["findings"]
                  if finding["trend"] and finding["kind"] in ("capacity", "resistance")}
        is_due = self.clear_faults and self.story.fault == "worn" and self.story.span in ("three months", "two years")
        if not (trends or is_due) or self.story.fault not in ("none", "worn", "worn module") or self.is_repaired:
            return None
        return Mark(trends == {"steady"}, f"unchanged cells are {sorted(trends) or 'given no trend'}")

    def gain_km(self, cells: list[int]) -> float:
        """With typical cells in their place, after the next charge, once the gauge has learnt."""
        def with_typical(values: Floats) -> Floats:
            return np.where(np.isin(np.arange(CELLS), cells), np.median(values), values)

        mended = self.full.twin()
        pack = mended.pack
        pack.ah, pack.soc, pack.ohms, pack.sag_ohms = map(with_typical, (pack.ah, pack.soc, pack.ohms, pack.sag_ohms))
        gain_ah = charged(mended).pack.least_usable_ah() - charged(self.full).pack.least_usable_ah()
        return gain_ah * self.car.km_per_ah()

    def mark_repair(self) -> Optional[Mark]:
        """The first repair's gain is near the truth, and a repair that clearly gains 11 km is advised."""
        if self.battery["repairs"] and not self.excused:
            told = self.battery["repairs"][0]
            true_km = self.gain_km([NAMES.index(name) for name in told["cells"]])
            is_useless = true_km < 1.5
            if not (self.shows_gauge or self.true_gauge == "agrees" or is_useless):
                return None  # The gain is no better known than the capacity.
            return Mark(is_near_gain(told["gain_km"], true_km) and not is_useless, f"{told}, truly {true_km:.0f} km")
        if self.clearly_limits and (true_km := self.gain_km(self.life.planted)) >= 11:
            return Mark(False, f"none is advised, truly {true_km:.0f} km")
        return None


def judge(life: Life, answer: Json) -> dict[str, Optional[Mark]]:
    return {**CellJudge(life, answer).marks(), **PackJudge(life, answer).marks(), "words": mark_words(answer)}
