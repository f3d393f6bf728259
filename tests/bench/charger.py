"""The current of a charge: constant, and then held back by the highest cell's reading.

On the mains the charger pauses twice, and the balancers bleed each cell that reads over 4.0 V and 5 mV over the lowest.
Assumed, since no capture of a charge is known: a rapid charger too holds the highest cell at 4.105 V.
"""

from typing import Callable

import numpy as np

from common import CELLS, HOUR, Floats
from pack import QUICK_SAG_SHARE, Pack, empty_factor

MAINS_AMPS = 8.
TOP_VOLTS, PERCENT = np.full(CELLS, 4.105), np.full(CELLS, 100.)  # Arrays, for speed.
BLEED_AMPS, BLEED_OVER_VOLTS, BLEED_GAP_VOLTS = .1, 4.0, .005
PAUSES = ((0, 360), (35, 720))  # At which SoC of the gauge, and for how many seconds.
LONGEST_S = 12 * HOUR


class Charger:
    """Works a charge out, step by step, and leaves the pack as it is. `gauge_soc` turns the gauge's Ah into SoC."""

    def __init__(self, pack: Pack, most_amps: float, is_logged: bool) -> None:
        self.pack, self.most_amps, self.is_rapid = pack, most_amps, most_amps > 20
        self.step_s = 2 if self.is_rapid else 8 if is_logged else 60
        self.soc = pack.soc
        self.quick_amps, self.slow_amps = map(float, pack.average_amps)
        self.quick_weight, self.slow_weight = map(float, 1 - np.exp(-self.step_s / pack.sag_s))
        step_share = QUICK_SAG_SHARE * self.quick_weight + pack.slow_sag_share * self.slow_weight
        self.step_ohms = pack.ohms + step_share * pack.sag_ohms
        self.cold_factor = pack.cold_factor()
        self.full_step_ah = self._step_ah(most_amps)
        self.bleed_ah = np.full(CELLS, 0 if self.is_rapid else BLEED_AMPS * self.step_s / HOUR)
        self.pauses, self.wait_s = [] if self.is_rapid else list(PAUSES), 0
        self.amps: list[float] = []
        self.bleeds_ah: list[Floats] = []

    def run(self, used_ah: float, gauge_soc: Callable[[float], float], to_soc: float) -> None:
        while len(self.amps) * self.step_s < LONGEST_S:
            volts, amps = self._read()
            soc = gauge_soc(used_ah)
            if amps < (12 if self.is_rapid else .8) or soc >= to_soc:
                break
            if self._is_paused(soc):
                amps = 0
            self._step(amps, volts)
            used_ah -= amps * self.step_s / HOUR

    def bled_ah(self) -> Floats:
        """From each cell, by the end of each step."""
        return np.concatenate(self.bleeds_ah).reshape(-1, CELLS).cumsum(0)

    def _read(self) -> tuple[Floats, float]:
        """The cells' readings with the current off, and the most current that they allow."""
        pack, factor = self.pack, self.cold_factor * empty_factor(self.soc)
        sag_amps = QUICK_SAG_SHARE * self.quick_amps + pack.slow_sag_share * self.slow_amps
        volts = (pack.rest_volts(self.soc) - factor * pack.sag_ohms * sag_amps) * pack.gain + pack.offset_volts
        return volts, min(self.most_amps, least((TOP_VOLTS - volts) / (factor * self.step_ohms)))

    def _is_paused(self, gauge_soc: float) -> bool:
        if self.pauses and gauge_soc >= self.pauses[0][0] and len(self.amps) * self.step_s > 60:
            self.wait_s = self.pauses.pop(0)[1]
        is_paused = self.wait_s > 0
        self.wait_s -= self.step_s
        return is_paused

    def _step_ah(self, amps: float) -> Floats:
        return (amps - self.pack.leak_amps) * self.step_s / HOUR

    def _step(self, amps: float, volts: Floats) -> None:
        bleed_ah = (volts > max(least(volts) + BLEED_GAP_VOLTS, BLEED_OVER_VOLTS)) * self.bleed_ah
        step_ah = self.full_step_ah if amps == self.most_amps else self._step_ah(amps)
        self.soc = self.soc + PERCENT * (step_ah - bleed_ah) / self.pack.ah
        self.quick_amps += (-amps - self.quick_amps) * self.quick_weight
        self.slow_amps += (-amps - self.slow_amps) * self.slow_weight
        self.amps.append(-amps)
        self.bleeds_ah.append(bleed_ah)


def least(values: Floats) -> float:
    """As min(), which takes several times as long on so short an array."""
    return float(values[values.argmin()])
