"""A car that drives, parks, sleeps and charges, and the logs that a dongle makes of it. All follows from its seed.

Assumed, not known: the gauge's SoC is its own count of charge since the last full charge.
"""

import copy
import math
from dataclasses import dataclass
from typing import NamedTuple, Optional

import numpy as np
from scipy.signal import lfilter  # type: ignore[import]

from candump import Cycles
from charger import MAINS_AMPS, Charger
from common import HOUR, MODULE_OF, Floats, Ints
from frames import Dongle, Samples, broadcast, cell_steps
from pack import QUICK_SAG_SHARE, Pack, Wear, empty_factor
from route import STEP_S, STEPS_PER_HOUR, Route, route

ROUTE_SHARE = .8  # Of the route's current.
STRANDED_SOC = 4


class Trip(NamedTuple):
    km: float
    ah: float
    heater_amps: float
    celsius: float


@dataclass(frozen=True)
class Load:
    """What the weather does to the current. The motor's limits apply before the heater, and the pack's after it."""
    effort: float = 1
    heater_amps: float = 0
    motor_limits: tuple[float, float] = (-math.inf, math.inf)
    pack_limits: tuple[float, float] = (-math.inf, math.inf)

    def amps(self, stretch: Route, hill_amps: float) -> Floats:
        motor_amps = (ROUTE_SHARE * self.effort * stretch.amps).clip(*self.motor_limits)
        amps: Floats = (motor_amps + self.heater_amps + hill_amps * stretch.kmh / 64).clip(*self.pack_limits)
        return amps


class Steps:
    """A stretch of time in equal steps. The totals are those at the end of each step."""

    def __init__(self, pack: Pack, step_s: float, amps: Floats, kmh: Optional[Floats] = None) -> None:
        self.step_s, self.amps, self.kmh = step_s, amps, np.zeros(len(amps)) if kmh is None else kmh
        self.seconds = step_s * np.arange(1, len(amps) + 1)
        self.ah, self.km = amps.cumsum() * step_s / HOUR, self.kmh.cumsum() * step_s / HOUR
        self.average_amps = [lfilter([1 - kept], [1, -kept], amps, zi=[kept * before])[0]
                             for kept, before in zip(np.exp(-step_s / pack.sag_s), pack.average_amps)]
        self.bled_ah: Optional[Floats] = None

    def soc_after(self, pack: Pack, rows: slice) -> Floats:
        ah = self.ah[rows, None] + pack.leak_amps * self.seconds[rows, None] / HOUR
        soc: Floats = pack.soc - 100 * (ah if self.bled_ah is None else ah + self.bled_ah[rows]) / pack.ah
        return soc


class Car:
    """After a change to the pack's capacities, `set_gauge` tells the car."""

    def __init__(self, seed: int, wear: Wear) -> None:
        self.random = np.random.default_rng(seed)
        self.pack = Pack(self.random, seed, wear)
        self.dongle, self.load = Dongle(), Load()
        self.time_s, self.odometer_km, self.used_ah, self.offset_amps = 1.7e9, 90000., 0., 0.
        self.trips: list[Trip] = []  # Only those that were logged.
        self.logs: list[bytes] = []
        self.open_log: list[bytes] = []
        self.set_gauge()

    def set_gauge(self, ah: Optional[float] = None) -> "Car":
        """To that capacity, or to the worst cell's."""
        self.gauge_ah = round(2 * (ah or self.pack.least_ah())) / 2
        return self

    def soc_at(self, used_ah: float) -> float:
        return 100 - 100 * used_ah / self.gauge_ah

    def soc(self) -> float:
        return self.soc_at(self.used_ah)

    def usable_ah(self) -> float:
        """From now until the worst cell or the gauge is at 10 %."""
        return min(self.pack.least_usable_ah(), .9 * self.gauge_ah - self.used_ah)

    def drive(self, km: float = math.inf, to: float = 0, log: bool = True, hill_amps: float = 0) -> "Car":
        """From a random point of the route, until that distance, that SoC of the gauge, or the worst cell's end."""
        most_ah = min((self.pack.ah * (self.pack.soc - STRANDED_SOC) / 100).min(),
                      (self.soc() - to) * self.gauge_ah / 100)
        amps, kmh = self._cut_route(km, most_ah, hill_amps)
        if log:
            self.trips.append(Trip(kmh.sum() / STEPS_PER_HOUR, amps.sum() / STEPS_PER_HOUR, self.load.heater_amps,
                                   self.pack.celsius.mean()))
        return self._advance(Steps(self.pack, STEP_S, amps, kmh), "drive", log)

    def park(self, seconds: int) -> "Car":
        """With the key on, and logged."""
        return self._advance(Steps(self.pack, 2, np.full(seconds // 2, .5)), "park", True)

    def sleep(self, seconds: float) -> "Car":
        return self._advance(Steps(self.pack, seconds, np.zeros(1)), "park", False)

    def charge(self, to: float = math.inf, log: bool = True, amps: float = MAINS_AMPS) -> "Car":
        charger = Charger(self.pack, amps, log)
        charger.run(self.used_ah, self.soc_at, to)
        if charger.amps:
            steps = Steps(self.pack, charger.step_s, np.array(charger.amps))
            steps.bled_ah = charger.bled_ah()
            self._advance(steps, "chademo" if charger.is_rapid else "mains", log)
        if not charger.is_rapid and to == math.inf:
            self.used_ah = 0
        return self

    def end_log(self) -> "Car":
        self.logs.append(b"".join(self.open_log))
        self.open_log = []
        return self

    def twin(self) -> "Car":
        """A copy for unlogged use. It shares the pack's arrays, so replace them rather than write into them."""
        twin = copy.copy(self)
        twin.pack = copy.copy(self.pack)
        return twin

    def _cut_route(self, km: float, ah: float, hill_amps: float) -> Route:
        """The route goes round and round, so laps are added until one of the limits is passed."""
        start = self.random.integers(len(route().amps))
        lap = Route(*(np.roll(values, -start) for values in route()))
        amps, kmh = self.load.amps(lap, hill_amps), lap.kmh
        while not (is_past := (amps.cumsum() / STEPS_PER_HOUR > ah) | (kmh.cumsum() / STEPS_PER_HOUR > km)).any():
            amps, kmh = np.tile(amps, 2), np.tile(kmh, 2)
        count = max(2, int(is_past.argmax()))
        return Route(amps[:count], kmh[:count])

    def _advance(self, steps: Steps, activity: str, log: bool) -> "Car":
        if log:
            self.open_log.append(self._catch(self._sample(steps, activity)).text())
        self.pack.soc = steps.soc_after(self.pack, slice(-1, None))[0]
        self.pack.average_amps = [amps[-1] for amps in steps.average_amps]
        self.time_s += steps.seconds[-1]
        self.used_ah += float(steps.ah[-1])
        self.odometer_km += steps.km[-1]
        return self

    def _catch(self, samples: Samples) -> Cycles:
        return broadcast(samples, self.dongle)

    def _sample(self, steps: Steps, activity: str) -> Samples:
        rows = slice(None, None, max(1, round(self.dongle.cycle_s / steps.step_s)))
        cells, late_cells = self._read_cells(steps, rows)
        return Samples(
            activity, self.gauge_ah, self.pack.celsius, times_s=self.time_s + steps.seconds[rows],
            amps=steps.amps[rows] + self.offset_amps, noise_amps=.02 * self.random.standard_normal(len(cells)),
            kmh=steps.kmh[rows], odometer_km=self.odometer_km + steps.km[rows], used_ah=self.used_ah + steps.ah[rows],
            cells=cells, late_cells=late_cells)

    def _read_cells(self, steps: Steps, rows: slice) -> tuple[Ints, Ints]:
        """As the boards read them with the pack's current, and as they do when the dongle gets to them."""
        pack, (quick_amps, slow_amps) = self.pack, steps.average_amps
        soc = steps.soc_after(pack, rows)
        rest_volts, factor = pack.rest_volts(soc), pack.cold_factor() * empty_factor(soc)
        sag_volts = pack.sag_ohms * (QUICK_SAG_SHARE * quick_amps + pack.slow_sag_share * slow_amps)[rows, None]
        noise_volts = .001 * self.random.standard_normal(soc.shape)

        def read(lag_s: Floats) -> Ints:
            amps = np.interp(steps.seconds[rows, None] - lag_s, steps.seconds, steps.amps).take(MODULE_OF, 1)
            volts = rest_volts - factor * (pack.ohms * amps + sag_volts)
            return cell_steps(volts * pack.gain + pack.offset_volts + noise_volts)

        cells, late_s = read(pack.module_lag_s), self.dongle.cells_late_s
        return cells, read(pack.module_lag_s - late_s) if late_s else cells
