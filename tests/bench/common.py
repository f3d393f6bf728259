"""What all of the benches' files share: the cells' names, units of time, array types, and the outside data."""

import os
from pathlib import Path
from typing import Optional

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]

HOUR = 3600
DAY = 24 * HOUR
YEAR_DAYS = 365.25

MODULES = 12
NAMES = [f"{module}{letter}" for module in range(1, MODULES + 1) for letter in ("ABCDEFGH" if module % 6 else "ABCD")]
CELLS = len(NAMES)
MODULE_OF: Ints = np.array([int(name[:-1]) - 1 for name in NAMES])


def data_file(pattern: str) -> Optional[Path]:
    """The first match under MIEVLOG_TEST_DATA, if there is one."""
    folder = os.environ.get("MIEVLOG_TEST_DATA")
    return min(Path(folder).glob(pattern), default=None) if folder else None
