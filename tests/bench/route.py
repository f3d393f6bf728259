"""The current and speed of the one drive from which every simulated trip is cut.

It is the real 20 km drive, if the test data has captures/drive*. Without it, a drive through town, country and motorway
is made up, and its current follows from round figures for the car's mass, drag and efficiency.
"""

import functools
import gzip
import re
from pathlib import Path
from typing import NamedTuple, Optional

import numpy as np

from common import HOUR, Floats, data_file

STEP_S = .5
STEPS_PER_HOUR = HOUR / STEP_S
TRUE_PER_SHOWN_KMH = .95

# Each leg of the made-up drive: the km/h that the driver aims at, and for how many seconds.
LEGS = ((0, 10), (30, 40), (50, 60), (0, 25), (50, 80), (20, 15), (80, 150), (50, 40), (90, 120), (40, 20), (105, 240),
        (80, 40), (110, 160), (60, 40), (0, 30), (70, 110), (30, 25), (50, 70), (0, 20), (30, 45), (0, 20))
MASS_KG, DRAG_AREA_M2, ROLLING_RESISTANCE, EFFICIENCY = 1200, .75, .012, .85
PACK_VOLTS, STANDING_AMPS, AMP_LIMITS = 330, 1, (-70, 165)
GRAVITY, AIR_KG_PER_M3 = 9.81, 1.2


class Route(NamedTuple):
    amps: Floats
    kmh: Floats


def capture_file() -> Optional[Path]:
    return data_file("captures/drive*")


def captured_route(path: Path) -> Route:
    """Without its first 25 s, and its last 40 s, in which the car shuts down."""
    frames = re.findall(r"(\d\d):(\d\d):(\S+) (373|412) 8((?: \w\w){8})", gzip.decompress(path.read_bytes()).decode())
    rows, speed_kmh = [], 0.
    for hours, minutes, seconds, can_id, text in frames:
        data = bytes.fromhex(text)
        if can_id == "412" and data[1] < 255:
            speed_kmh = data[1] * TRUE_PER_SHOWN_KMH
        if can_id == "373" and 2100 <= data[4] * 256 + data[5] <= 4200:
            time_s = int(hours) * HOUR + int(minutes) * 60 + float(seconds)
            rows.append((time_s, (32700 - data[2] * 256 - data[3]) / 100, speed_kmh))
    times_s, amps, kmh = np.array(rows).T
    steps_s = np.arange(times_s[0] + 25, times_s[-1] - 40, STEP_S)
    return Route(np.interp(steps_s, times_s, amps), np.interp(steps_s, times_s, kmh))


def wander(random: np.random.Generator, count: int, every_s: float, deviation: float) -> Floats:
    """Noise that takes a new value so often, and moves evenly in between."""
    at = np.arange(count) * STEP_S / every_s
    values = random.normal(0, deviation, int(at[-1]) + 2)
    return np.interp(at, np.arange(len(values)), values)


def follow(aims_m_s: Floats) -> Floats:
    """The driver closes a gap in about 3 s, within 2 m/s² of braking and 1.5 m/s² or 30 kW of acceleration."""
    speeds = [0.]
    for aim in aims_m_s:
        most = min(1.5, 30000 / MASS_KG / max(speeds[-1], 1))
        speeds.append(speeds[-1] + STEP_S * min(max((aim - speeds[-1]) / 3, -2), most))
    return np.array(speeds)


def made_up_route() -> Route:
    random = np.random.default_rng(0)
    aims_kmh = np.concatenate([np.full(int(seconds / STEP_S), kmh) for kmh, seconds in LEGS])
    speeds = follow(aims_kmh / 3.6 * (1 + wander(random, len(aims_kmh), 8, .04)))
    m_s, slope = speeds[1:], wander(random, len(aims_kmh), 40, .01)
    newtons = MASS_KG * (np.diff(speeds) / STEP_S + GRAVITY * (ROLLING_RESISTANCE + slope))
    watts = (newtons + AIR_KG_PER_M3 / 2 * DRAG_AREA_M2 * m_s ** 2) * m_s
    amps = np.where(watts > 0, watts / EFFICIENCY, watts * EFFICIENCY) / PACK_VOLTS + STANDING_AMPS
    return Route(amps.clip(*AMP_LIMITS), 3.6 * m_s)


@functools.cache
def route() -> Route:
    path = capture_file()
    return captured_route(path) if path else made_up_route()
