"""What the car broadcasts, as a dongle catches it: the car's own frames in each cycle, and a few modules in turn.

The frames are encoded without mievlog's tables, so that a mistake there cannot cancel out.
"""

import math
from dataclasses import dataclass

import numpy as np

from candump import Column, Cycles, word
from common import CELLS, MODULE_OF, MODULES, Floats, Ints
from route import TRUE_PER_SHOWN_KMH

FIRST_CELLS = np.searchsorted(MODULE_OF, np.arange(MODULES))
CHARGER_EFFICIENCY = .88


@dataclass
class Dongle:
    cycle_s: float = 1
    modules_per_cycle: float = 4
    cells_late_s: float = 0  # After the pack's current.
    modules_caught: int = 0


@dataclass
class Samples:
    """Arrays have a row for each cycle. Cells are in the bus's steps, and `late_cells` are as the dongle gets them."""
    activity: str  # "drive", "park", "mains" or "chademo".
    gauge_ah: float
    celsius: Floats
    times_s: Floats
    amps: Floats
    noise_amps: Floats
    kmh: Floats
    odometer_km: Floats
    used_ah: Floats
    cells: Ints
    late_cells: Ints


def cell_steps(volts: Floats) -> Ints:
    steps: Ints = np.round((volts - 2.1) * 200).clip(1, 500).astype(np.int64)
    return steps


def broadcast(samples: Samples, dongle: Dongle) -> Cycles:
    cycles = Cycles(samples.times_s)
    soc_steps = np.round(210 - 200 * samples.used_ah / samples.gauge_ah).clip(10, 255)
    degrees = np.round(samples.celsius).astype(np.int64) + 50
    volts = (samples.cells / 200 + 2.1).sum(1)
    cycles.add(0x374, soc_steps, soc_steps, 0, 0, degrees.max(), degrees.min(), int(samples.gauge_ah * 2))
    add_motion(cycles, samples)
    add_activity(cycles, samples, soc_steps, volts)
    cycles.add(0x373, samples.cells.max(1) // 2, samples.cells.min(1) // 2,
               *word(np.round(32700 - 100 * (samples.amps + samples.noise_amps))), *word(np.round(volts * 10)), 0, 6)
    add_modules(cycles, samples.late_cells, degrees, dongle)
    return cycles


def add_motion(cycles: Cycles, samples: Samples) -> None:
    key = 254 if samples.activity in ("drive", "park") else 0
    km = samples.odometer_km.astype(np.int64)
    cycles.add(0x412, key, samples.kmh / TRUE_PER_SHOWN_KMH, km >> 16, *word(km), 0, 0x21, 0x12)
    cycles.add(0x418, ord("D" if samples.activity == "drive" else "P"), length=7)
    cycles.add(0x215, *word(samples.kmh * 128))


def add_activity(cycles: Cycles, samples: Samples, soc_steps: Floats, volts: Floats) -> None:
    amps = samples.amps
    if samples.activity == "drive":
        range_km = ((.9 * samples.gauge_ah - samples.used_ah) / .4).clip(0, 250)
        cycles.add(0x346, *word(10000 + amps * 33), 0, 32, 0, 0, 0, range_km)
    elif samples.activity == "mains":
        mains_deciamps = np.round(-amps * volts / CHARGER_EFFICIENCY / 23).clip(0, 255)
        cycles.add(0x389, 170, 230, (-amps * 10).clip(0, 255), 70, 70, 0, mains_deciamps)
    elif samples.activity == "chademo":
        cycles.add(0x697, 1, (soc_steps - 10) // 2, (-amps).clip(0, 255))


def add_modules(cycles: Cycles, cells: Ints, degrees: Ints, dongle: Dongle) -> None:
    """A module sends two cells in each of 6E1 to 6E4. Modules 6 and 12 have four cells, so they send two frames."""
    rows = np.arange(len(cells))
    caught = np.floor(dongle.modules_caught + dongle.modules_per_cycle * np.arange(len(cells) + 1)).astype(np.int64)
    dongle.modules_caught = int(caught[-1])
    for place in range(math.ceil(dongle.modules_per_cycle)):
        turn = caught[:-1] + place
        module, fits = turn % MODULES, turn < caught[1:]
        first, is_long = FIRST_CELLS[module], module % 6 != 5
        heat = degrees[first]
        sensors: list[tuple[Column, ...]] = [(0, heat, heat), (heat, heat, 0), (heat, heat, 0), (0, 0, 0)]
        for pair, three in enumerate(sensors):
            cell = np.minimum(first + 2 * pair, CELLS - 2)
            cycles.add(0x6E1 + pair, module + 1, *three, *word(cells[rows, cell]), *word(cells[rows, cell + 1]),
                       when=fits if pair < 2 else fits & is_long)
