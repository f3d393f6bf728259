"""An aged pack whose truth is known. It shares nothing with mievlog's own simulator.

A cell sags as those of the real drive do, times `resistance_scale`: 0.8 mΩ at once, 0.7 more within 20 s and 1.4 more
within minutes. Resistance rises by 3 % for each degree colder, and near empty. Each module has its own temperature,
error of reading, and moment of sampling.
"""

from dataclasses import dataclass
from typing import Sequence, Union

import numpy as np

from common import CELLS, MODULE_OF, MODULES, Floats
from curves import FULL_VOLTS, Curve, rest_curve

CURVES = ("spinel", "old", "new", "typical")
QUICK_SAG_SHARE, QUICK_SAG_S = .61, 20
EMPTY_SOC = 10
# Arrays, because numpy takes twice as long with a plain number, and a charge uses these in each of its steps.
ZERO, ONE, EMPTY_RISE, EMPTY_DECAY_POINTS = (np.full(CELLS, value) for value in (0., 1., .6, -12.))


@dataclass(frozen=True)
class Wear:
    """The spreads are standard deviations, as shares. With no `curve`, the seed picks one of CURVES."""
    ah: float = 30
    ah_spread: float = .03
    resistance_scale: float = 1.3
    resistance_spread: float = .1
    celsius: float = 15
    celsius_span: float = 4
    misread_mv: float = 5
    curve: str = ""


class Pack:
    """Each array has a value for each cell. `ohms` act at once, and `sag_ohms` on the current's moving averages."""

    def __init__(self, random: np.random.Generator, seed: int, wear: Wear) -> None:
        self.random = random
        self.curve = rest_curve(wear.curve or CURVES[seed % len(CURVES)])
        self.odd_curves: dict[int, Curve] = {}
        z = random.standard_normal((4, CELLS)).clip(-2.5, 2.5)
        worn = -.5 * z[0] + .866 * z[1]  # Less capacity goes with more resistance.
        self.ah: Floats = wear.ah * (1 + wear.ah_spread * z[0])
        self.ohms: Floats = .7e-3 * wear.resistance_scale * (1 + wear.resistance_spread * worn)
        self.sag_ohms: Floats = 1e-3 * wear.resistance_scale * (1 + wear.resistance_spread * (.7 * worn + .714 * z[2]))
        self.slow_sag_share = 1.24 * random.uniform(.7, 1.3)
        self.sag_s = np.array([QUICK_SAG_S, random.uniform(90, 350)])
        self.average_amps = [0., 0.]
        self.celsius: Floats = wear.celsius + wear.celsius_span * (random.permutation(MODULES) / 11 - .5)[MODULE_OF]
        self.rise_per_degree = np.full(CELLS, .03)
        self.leak_amps = np.zeros(CELLS)
        self._fit_boards(wear.misread_mv, z[3])

    def _fit_boards(self, misread_mv: float, cell_errors_mv: Floats) -> None:
        """The pack starts full, and balanced by what the boards read."""
        error_volts = self.random.uniform(-misread_mv, misread_mv, MODULES)[MODULE_OF] / 1000
        self.offset_volts: Floats = error_volts / 2 + .001 * cell_errors_mv
        self.gain: Floats = 1 + error_volts / 8
        self.module_lag_s = self.random.uniform(0, .48, MODULES)
        balanced = np.interp((FULL_VOLTS - self.offset_volts) / self.gain, self.curve.volts, self.curve.soc)
        self.soc: Floats = balanced - abs(.5 * self.random.standard_normal(CELLS))

    def pick(self, count: int = 1, loss: Union[float, Floats] = 0, more_ohms: float = 0) -> list[int]:
        """Picks cells, and gives them the median capacity and resistance, changed by those shares."""
        cells = self.random.choice(CELLS, count, replace=False)
        self.ah[cells] = self.typical_ah() * (1 - loss)
        for ohms in (self.ohms, self.sag_ohms):
            ohms[cells] = np.median(ohms) * (1 + more_ohms)
        return [int(cell) for cell in cells]

    def replace(self, cells: list[int], ah: float) -> None:
        """Puts better cells into a full pack."""
        self.ah[cells] = ah * (1 + .015 * self.random.standard_normal(len(cells)))
        for ohms, usual in ((self.ohms, .91e-3), (self.sag_ohms, 1.3e-3)):
            ohms[cells] = usual * .75 * (1 + .05 * self.random.standard_normal(len(cells)))
        self.soc[cells], self.leak_amps[cells] = np.median(self.soc), 0

    def take_modules(self, other: "Pack") -> None:
        """Takes its cells and their boards. Temperatures and timing stay as they were."""
        self.ah, self.soc, self.leak_amps, self.curve = other.ah, other.soc, other.leak_amps, other.curve
        self.ohms, self.sag_ohms, self.rise_per_degree = other.ohms, other.sag_ohms, other.rise_per_degree
        self.offset_volts, self.gain = other.offset_volts, other.gain

    def rest_volts(self, soc: Floats) -> Floats:
        volts = np.interp(soc, *self.curve)
        for cell, curve in self.odd_curves.items():
            volts[..., cell] = np.interp(soc[..., cell], *curve)
        return volts

    def cold_factor(self) -> Floats:
        factor: Floats = np.exp(-self.rise_per_degree * (self.celsius - 20))
        return factor

    def typical_ah(self) -> float:
        return float(np.median(self.ah))

    def least_ah(self) -> float:
        return float(self.ah.min())

    def loss_percent(self) -> Floats:
        return 100 - 100 * self.ah / self.typical_ah()

    def excess_percent(self, factor: Union[float, Floats] = 1) -> Floats:
        """Of resistance, over the median cell's."""
        ohms = (self.ohms + .5 * self.sag_ohms) * factor
        return 100 * ohms / float(np.median(ohms)) - 100

    def usable_ah(self) -> Floats:
        return self.ah * (self.soc - EMPTY_SOC) / 100

    def least_usable_ah(self, replaced: Sequence[int] = ()) -> float:
        """From now until the worst cell is empty, with median cells in place of those."""
        usable = self.usable_ah()
        usable[list(replaced)] = np.median(usable)
        return float(usable.min())


def empty_factor(soc: Floats) -> Floats:
    """How much resistance has risen towards empty."""
    factor: Floats = ONE + EMPTY_RISE * np.exp(np.maximum(soc, ZERO) / EMPTY_DECAY_POINTS)
    return factor
