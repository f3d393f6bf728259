"""Marks the report on one of the situations of `bench`, by the simulated pack's truth alone.

Each `mark_` method says when its group is right, and returns None if the group does not apply.
"""

from typing import Iterable, Optional

from car import Car
from common import MODULE_OF, NAMES
from scoring import (FAULTY_READINGS, LEAST_EXCESS_PERCENT, LEAST_LOSS_PERCENT, Json, Mark, findings_by_cell,
                     is_near_gain, is_near_range, mark_words)
from situations import Truth

SHARES = {"quiet": .96, "named": .95, "cause": .88, "errors": .85, "least": .97, "range": .9, "repair": .75,
          "trend": .75, "words": 1}


class Judge:
    def __init__(self, car: Car, truth: Truth, answer: Json) -> None:
        self.car, self.truth, self.planted = car, truth, truth.planted
        self.answer, self.battery = answer, answer["battery"]
        self.found = findings_by_cell(self.battery)
        self.loss, self.excess = car.pack.loss_percent(), car.pack.excess_percent()
        self.planted_names = [NAMES[cell] for cell in self.planted]

    def marks(self) -> dict[str, Optional[Mark]]:
        return {"quiet": self.mark_quiet(), "named": self.mark_named(), "cause": self.mark_cause(),
                "errors": self.mark_errors(), "least": self.mark_least(), "range": self.mark_range(),
                "repair": self.mark_repair(), "trend": self.mark_trend(), "words": mark_words(self.answer)}

    def describe(self, cells: Iterable[int]) -> str:
        return "; ".join(f"{NAMES[cell]} has {sorted(self.found.get(cell, ())) or 'no finding'}, truly "
                         f"{self.loss[cell]:.0f} % less capacity and {self.excess[cell]:.0f} % more resistance"
                         for cell in cells)

    def km_of(self, ah: float) -> float:
        return ah * sum(trip.km for trip in self.car.trips) / sum(trip.ah for trip in self.car.trips)

    def is_borne_out(self, cell: int, kind: str) -> bool:
        if kind in ("capacity", "behind"):
            return bool(self.loss[cell] >= LEAST_LOSS_PERCENT)
        return kind == "resistance" and bool(self.excess[cell] >= LEAST_EXCESS_PERCENT)

    def mark_quiet(self) -> Mark:
        """There is no finding that the truth does not bear out."""
        cells = [cell for cell, kinds in self.found.items()
                 if cell not in self.planted and not all(self.is_borne_out(cell, kind) for kind in kinds)]
        modules = [finding["module"] for finding in self.battery["findings"] if finding["kind"] == "module_resistance"
                   and self.excess[MODULE_OF == finding["module"] - 1].mean() < LEAST_EXCESS_PERCENT]
        return Mark(not cells and not modules, self.describe(cells) or f"modules {modules} are not resistive")

    def mark_found(self, due: Iterable[int]) -> Mark:
        missed = [cell for cell in due if cell not in self.found]
        return Mark(not missed, self.describe(missed))

    def mark_named(self) -> Optional[Mark]:
        """Each planted cell has a finding."""
        return self.mark_found(self.planted) if self.planted else None

    def mark_cause(self) -> Optional[Mark]:
        """Each has one of the right kind, and a fault of the cell is not put down to its reading."""
        def is_right(found: set[str], right: set[str]) -> bool:
            return bool(found & right and (right & FAULTY_READINGS or not found & FAULTY_READINGS))

        wrong = [cell for cell, kinds in self.planted.items() if not is_right(self.found.get(cell, set()), kinds)]
        return Mark(not wrong, self.describe(wrong)) if self.planted else None

    def mark_errors(self) -> Optional[Mark]:
        """A single cell's true loss is within twice the printed error, which is at most 8 %."""
        findings = [finding for finding in self.battery["findings"]
                    if finding["kind"] == "capacity" and finding["cells"] == self.planted_names]
        if len(self.planted) != 1 or not findings:
            return None
        loss, told, error = float(self.loss[min(self.planted)]), findings[-1]["figure"], findings[-1]["error"]
        return Mark(abs(told - loss) <= 2 * error <= 16, f"{told} ± {error} % less, truly {loss:.1f}")

    def mark_least(self) -> Optional[Mark]:
        """A loss is found if it is over the least that the report says it could have found."""
        least = self.battery["tested"]["capacity_percent"]
        due = [cell for cell in self.planted if least and self.loss[cell] >= least]
        return self.mark_found(due) if due else None

    def mark_range(self) -> Optional[Mark]:
        """The truth is within the bounds and near the figure. An even pack whose gauge is too high is not asked."""
        true = self.truth.range
        if not true or not self.planted and self.car.gauge_ah > 1.05 * self.car.pack.least_ah():
            return None
        km, told = self.km_of(true.usable_ah), self.answer.get("range") or {}
        is_bounded = bool(told.get("low_km")) and told["low_km"] <= km <= told["high_km"]
        is_right = is_bounded and (is_near_range(told["km"], km) if told["km"] else not true.is_deep)
        return Mark(is_right, f"{told.get('km')} km ({told.get('low_km')} to {told.get('high_km')}), truly {km:.0f}")

    def mark_repair(self) -> Optional[Mark]:
        """The gain from replacing the one worn cell is near the truth."""
        true = self.truth.range
        if not true or not true.is_deep or len(self.planted) != 1:
            return None
        gains = (repair["gain_km"] for repair in self.battery["repairs"] if repair["cells"] == self.planted_names)
        told_km, true_km = next(gains, 0), self.km_of(true.gain_ah)
        return Mark(is_near_gain(told_km, true_km), f"{told_km} km, truly {true_km:.0f}")

    def mark_trend(self) -> Optional[Mark]:
        """A leaking or fading cell is said to get worse."""
        trends = [finding.get("trend") for finding in self.battery["findings"]]
        return Mark("worse" in trends, f"the trends are {trends}") if self.truth.gets_worse else None
