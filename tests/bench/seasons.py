"""A car that lives outdoors through the year, and has a heater.

Assumed, not known: cold costs resistance and consumption but no capacity, and some gauges set themselves by the worst
cell's voltage after a long rest. Owners have seen one do so in the pause of a slow charge.
"""

import numpy as np

from candump import Cycles
from car import Car, Load
from common import CELLS, DAY, HOUR, MODULE_OF, YEAR_DAYS
from frames import Samples
from pack import Wear

NEW_YEAR_S = 1672560000  # 2023-01-01 08:00 UTC
EXPOSURE = np.isin(MODULE_OF, (0, 1, 10, 11)) + .4 * np.isin(MODULE_OF, (2, 9))  # The pack's ends are colder.


class OutdoorCar(Car):
    def __init__(self, seed: int, wear: Wear) -> None:
        super().__init__(seed, wear)
        self.pack.rise_per_degree = .03 + .002 * self.random.standard_normal(CELLS)
        self.over_mean_celsius = self.pack.celsius - self.pack.celsius.mean()
        self.gauge_sets_itself = False

    def set_weather(self, warmer_celsius: float) -> None:
        """That much warmer than is usual on this day. The heater takes up to 3.3 kW, and frost limits the current."""
        air = warmer_celsius + 9 - 14 * np.cos(2 * np.pi * ((self.time_s - NEW_YEAR_S) / DAY - 15) / YEAR_DAYS)
        self.pack.celsius = air + 4 + self.over_mean_celsius - 2 * (EXPOSURE - .5)
        self.load = Load(effort=1 + .004 * (20 - air), heater_amps=np.clip(.45 * (12 - air), 0, 10),
                         motor_limits=(-20, 80) if air < 0 else Load.motor_limits, pack_limits=(-60, 165))

    def sleep(self, seconds: float) -> Car:
        if self.gauge_sets_itself and seconds >= 2 * HOUR and self.used_ah:
            self.used_ah = (100 - min(self.pack.soc.min(), 100)) * self.gauge_ah / 100
        return super().sleep(seconds)

    def km_per_ah(self) -> float:
        """Over the last 300 logged km in weather like today's."""
        alike = [trip for trip in reversed(self.trips) if abs(trip.heater_amps - self.load.heater_amps) <= 1.5]
        km, ah = np.array([(trip.km, trip.ah) for trip in alike]).T
        count = 1 + int(np.searchsorted(km.cumsum(), 300))
        return float(km[:count].sum() / ah[:count].sum())

    def _catch(self, samples: Samples) -> Cycles:
        cycles = super()._catch(samples)
        # These numbers are not used. Without the draw each seed would give another life than in the manual's figures.
        self.random.random(cycles.count_frames())
        if samples.activity == "drive" and self.load.heater_amps:
            cycles.add(0x384, 0, 0, 0, 30, 10 * self.load.heater_amps, when=np.arange(len(samples.times_s)) % 2 == 0)
        return cycles
