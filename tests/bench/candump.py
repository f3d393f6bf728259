"""Frames as the text of a candump log. Whole columns are written at once, because a run writes gigabytes."""

from typing import Union

import numpy as np
from numpy.typing import NDArray

from common import Floats, Ints

Column = Union[float, Floats, Ints]
LINE = np.dtype([("time", "S19"), ("id", "S10"), ("data", "S16"), ("end", "S1")])
HEX = np.array([b"%02X" % byte for byte in range(256)]).view(np.uint16)


class Cycles:
    """A table with a row for each of the dongle's cycles, and a column for each frame that a cycle can hold."""

    def __init__(self, times_s: Floats) -> None:
        self.times_s = times_s
        self.ids: list[int] = []
        self.lengths: list[int] = []
        self.data: list[NDArray[np.uint8]] = []
        self.is_sent: list[NDArray[np.bool_]] = []

    def add(self, can_id: int, *values: Column, length: int = 8, when: Union[bool, NDArray[np.bool_]] = True) -> None:
        """A value is one byte, for all cycles or for each. Fractions are dropped, and missing bytes are 0."""
        data = np.zeros((len(self.times_s), 8), np.uint8)
        for index, value in enumerate(values):
            data[:, index] = value
        self.ids.append(can_id)
        self.lengths.append(length)
        self.data.append(data)
        self.is_sent.append(np.full(len(self.times_s), when))

    def count_frames(self) -> int:
        return int(np.count_nonzero(self.is_sent))

    def text(self) -> bytes:
        lines = np.empty((len(self.times_s), len(self.ids)), LINE)
        lines["time"], lines["end"] = time_texts(self.times_s)[:, None], b"\n"
        lines["id"] = [b" can0 %03X#" % can_id for can_id in self.ids]
        for column, (data, length) in enumerate(zip(self.data, self.lengths)):
            digits = HEX.take(data)
            digits[:, length:] = 0
            lines["data"][:, column] = digits.view("S16")[:, 0]
        sent = lines.view(f"V{LINE.itemsize}")[np.transpose(self.is_sent)]
        return sent.tobytes().replace(b"\0", b"")


def time_texts(times_s: Floats) -> NDArray[np.bytes_]:
    ms = np.round(times_s * 1000).astype(np.int64)
    return np.array([b"(%010d.%03d000)" % divmod(each, 1000) for each in ms.tolist()])


def word(value: Column) -> tuple[Ints, Ints]:
    """The high byte and the low byte."""
    whole = np.asarray(value).astype(np.int64)
    return whole >> 8 & 255, whole & 255
