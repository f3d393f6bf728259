"""Rest curves: a cell's voltage at rest against its charge.

"old" and "new" are OBDZero's formulas, and "spinel" and "nmc" are invented. "typical", "healthy" and "failed" were
measured on aged LEV50N cells, if the test data has battery/lev50n.csv. Without it, invented curves take their places.
"""

import csv
import functools
from pathlib import Path
from typing import NamedTuple, Optional

import numpy as np

from common import Floats, data_file

OBDZERO = {"old": (.445338, 4.284409, .0832, .385, .0176541), "new": (.364505, 4.2593, .08, .539616, .00679834)}
FULL_VOLTS = 4.1
DEAD_SOC, DEAD_VOLTS = -5, 2.2


class Curve(NamedTuple):
    soc: Floats
    volts: Floats


SPINEL = Curve(
    np.array([-5, 0, 3, 6, 10, 15, 20, 30, 40, 50, 60, 70, 80, 90, 95, 102, 115]) / 1.02,
    np.array([2.2, 2.9, 3.38, 3.56, 3.66, 3.725, 3.765, 3.835, 3.89, 3.93, 3.96, 3.985, 4.015, 4.052, 4.072, 4.102,
              4.2]))
NMC = Curve(
    np.array([-5, 0, 3, 6, 11, 22, 33, 44, 55, 66, 77, 88, 100, 112.]),
    np.array([2.5, 3.0, 3.36, 3.44, 3.49, 3.58, 3.63, 3.67, 3.73, 3.83, 3.91, 4.0, 4.10, 4.21]))


def measured_file() -> Optional[Path]:
    return data_file("battery/lev50n.csv")


def from_dead(soc: Floats, volts: Floats) -> Curve:
    return Curve(np.r_[DEAD_SOC, soc], np.r_[DEAD_VOLTS, volts])


def obdzero_curve(name: str) -> Curve:
    a, b, c, power, d = OBDZERO[name]
    x = np.linspace(0, 1.2, 241)
    return from_dead(100 * x, b - a * (.898293 - .696993 * x) - c * (.682268 * x + d) ** -power)


def invented_curve(name: str) -> Curve:
    """A slope with two plateaus, and a knee near empty. A failed cell has no plateaus, and a wider knee."""
    plateau_volts, knee = (0, .05) if name == "failed" else (.012, .04)
    x = np.linspace(0, 1.3, 131)
    return from_dead(100 * x, 3.7 + .4 * x + plateau_volts * np.sin(4 * np.pi * x) - np.exp(-x / knee))


def measured_curve(path: Path, name: str) -> Curve:
    """The measurements stop short of full, so a straight line through 4.1 V at 100 % extends them."""
    soc, volts = np.array([row[1:] for row in csv.reader(path.read_text().splitlines()) if row[:1] == [name]], float).T
    if name == "healthy":  # It was measured only from 48 % up, so the typical curve supplies the rest.
        typical = measured_curve(path, "typical")
        below = (typical.soc > DEAD_SOC) & (typical.soc < soc[0] - 2)
        soc, volts = np.r_[typical.soc[below], soc], np.r_[typical.volts[below], volts]
    top_volts = volts[-1] + (130 - soc[-1]) * (FULL_VOLTS - volts[-1]) / (100 - soc[-1])
    return from_dead(np.r_[soc, 130], np.r_[volts, top_volts])


@functools.cache
def rest_curve(name: str) -> Curve:
    if name in OBDZERO:
        return obdzero_curve(name)
    if name in ("typical", "healthy", "failed"):
        path = measured_file()
        return measured_curve(path, name) if path else invented_curve(name)
    return {"spinel": SPINEL, "nmc": NMC}[name]
