"""Sorts the lives' measurements of capacity by how many points of charge their logs cover."""

from statistics import median
from typing import NamedTuple, Optional

from life_marks import Judge

# Whether slow charges were logged too, and the least and the most points.
ROWS = ((True, 70, 100), (True, 50, 70), (False, 70, 100), (False, 50, 70), (False, 30, 50))


class Depth(NamedTuple):
    has_charges: bool
    points: float
    errors: Optional[tuple[float, float]]  # The printed and the true one, as shares. None without a measurement.


def depth_of(judge: Judge) -> Depth:
    ah, true_ah = judge.battery.get("typical_ah"), judge.pack.typical_ah()
    errors = (judge.battery["typical_error_ah"] / ah, abs(ah / true_ah - 1)) if ah else None
    return Depth(judge.story.logged == "trips and charges", min(judge.points, 99), errors)


def print_depths(depths: list[Depth]) -> None:
    for has_charges, least, most in ROWS:
        row = [depth for depth in depths if depth.has_charges == has_charges and least <= depth.points < most]
        errors = [depth.errors for depth in row if depth.errors]
        if errors:
            printed, true = map(median, zip(*errors))
            print(f"Trips {'and charges' if has_charges else 'alone'}, {least} to {most} points: {len(errors)} of "
                  f"{len(row)} measured; median error {printed:.0%} printed, {true:.0%} true")
