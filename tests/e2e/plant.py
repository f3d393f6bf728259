"""Plants faults in the recording of a real drive, so that the verdict is tried on real noise.

Usage: plant.py LOG [FAULT]... writes the result as a PID_ file, with the log's own times or cycles.
A FAULT is a Python call, like 'worn("7C", 30)'. The pack's voltage and extremes in 373 follow.
"""

import gzip
import re
import sys
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path
from typing import Callable, Iterable, Optional

Frame = tuple[datetime, int, bytes]
TYPICAL_MOHM = 1.53
SENSOR_BYTES: dict[int, dict[int, int]] = {0x6E1: {2: 1, 3: 2}, 0x6E2: {1: 3, 2: 4}, 0x6E3: {1: 5, 2: 6}, 0x6E4: {}}


@dataclass
class Moment:
    seconds: float = 0
    amps: float = 0
    soc: float = 100
    mean_volts: float = 4.1


Change = Callable[[float, Moment], float]


@dataclass
class Fault:
    """Each function gives the new reading, from the true one."""
    cells: dict[str, Change]
    sensors: Optional[dict[str, Callable[[int], int]]] = None
    silent_module: int = 0


def rest_volts(soc: float) -> float:
    x = max(soc, 0) / 100
    return float(4.284409 - 0.445338 * (0.898293 - 0.696993 * x) - 0.0832 * (0.682268 * x + 0.0176541) ** -0.385)


def joint(cell: str, mohm: float) -> Fault:
    return Fault({cell: lambda volts, now: volts - mohm / 1000 * now.amps})


def resistance(cell: str, percent: float) -> Fault:
    return joint(cell, TYPICAL_MOHM * percent / 100)


def behind(cell: str, points: Callable[[float], float]) -> Fault:
    return Fault({cell: lambda volts, now: volts + rest_volts(now.soc - points(now.soc)) - rest_volts(now.soc)})


def worn(cell: str, percent: float) -> Fault:
    return behind(cell, lambda soc: (102 - soc) * percent / (100 - percent))


def low(cell: str, points: float) -> Fault:
    return behind(cell, lambda soc: points)


def raw(cell: str, word: int, every_s: int = 1) -> Fault:
    return Fault({cell: lambda volts, now: volts if int(now.seconds) % every_s else 2.1 + word / 200})


def stuck(cell: str, at: float, from_s: float = 0) -> Fault:
    return Fault({cell: lambda volts, now: at if now.seconds >= from_s else volts})


def jumping(cell: str, mv: float, every_s: float = 90) -> Fault:
    return Fault({cell: lambda volts, now: volts - (mv / 1000 if now.seconds % every_s > every_s - 9 else 0)})


def dip(cell: str, mv: float, from_s: float, for_s: float = 3) -> Fault:
    return Fault({cell: lambda volts, now: volts - (mv / 1000 if 0 <= now.seconds - from_s < for_s else 0)})


def reads(cell: str, at: float, from_s: float, for_s: float = 3) -> Fault:
    return Fault({cell: lambda volts, now: at if 0 <= now.seconds - from_s < for_s else volts})


def offset(cell: str, mv: float) -> Fault:
    return Fault({cell: lambda volts, now: volts + mv / 1000})


def late(cell: str, cycles: int) -> Fault:
    """The reading has the sag of so many cycles before."""
    amps: dict[float, float] = {}

    def change(volts: float, now: Moment) -> float:
        amps[now.seconds] = now.amps
        return volts + TYPICAL_MOHM / 1000 * (now.amps - list(amps.values())[-1 - cycles:][0])
    return Fault({cell: change})


def silent(module: int) -> Fault:
    return Fault({}, silent_module=module)


def sensor(name: str, byte: int) -> Fault:
    return Fault({}, {name: lambda _: byte})


def module(number: int, percent: float, colder_by: int = 0) -> Fault:
    cells = {name: change for letter in "ABCDEFGH"
             for name, change in resistance(f"{number}{letter}", percent).cells.items()}
    return Fault(cells, {f"{number}_{place}": lambda byte: byte - colder_by for place in range(1, 7)})


def load(path: Path) -> list[Frame]:
    """Reads a dongle's monitor text with times, or a PID_ file."""
    content = path.read_bytes()
    frames = []
    times: dict[str, datetime] = {}
    for line in (gzip.decompress(content) if path.suffix == ".gz" else content).decode().splitlines():
        if match := re.fullmatch(r"(.{23})[ ;]([0-9A-F]{3})(?: \d)?((?:[ ;][0-9A-F]{2})+);*", line.strip()):
            text = match[1].replace(",", ".")
            if text not in times:
                times[text] = datetime.fromisoformat(re.sub(r"^(\d\d)-(\d\d)-(\d{4})", r"\3-\2-\1", text))
            frames.append((times[text], int(match[2], 16), bytes.fromhex(match[3].replace(";", " "))))
    return frames


def word_at(data: bytearray, at: int) -> int:
    return data[at] << 8 | data[at + 1]


def put_word(data: bytearray, at: int, value: float) -> None:
    data[at:at + 2] = min(max(round(value), 0), 0xFFFF).to_bytes(2, "big")


def spoil_current(data: bytearray, now: Moment, fault: Fault) -> None:
    now.amps, now.mean_volts = (32700 - word_at(data, 2)) / 100, word_at(data, 4) / 10 / 80
    readings = [volts for change in fault.cells.values() if (volts := change(now.mean_volts, now)) < 4.65]
    put_word(data, 4, word_at(data, 4) + 10 * sum(volts - now.mean_volts for volts in readings))
    steps = [max(round(volts * 100 - 210), 0) for volts in readings]
    data[0], data[1] = max([data[0], *steps]), min([data[1], *steps])


def spoil_cells(can_id: int, data: bytearray, now: Moment, fault: Fault) -> None:
    for i, at in enumerate((4, 6)):
        if change := fault.cells.get(f"{data[0]}{'ABCDEFGH'[2 * (can_id - 0x6E1) + i]}"):
            # The fraction that rounding took off the real reading is unknown, so one is made up.
            dither = (now.seconds * 7.3) % 1 - 0.5
            volts = 2.1 + (word_at(data, at) + dither) / 200
            put_word(data, at, (change(volts, now) - 2.1) * 200)
    for at, place in SENSOR_BYTES[can_id].items():
        if recode := (fault.sensors or {}).get(f"{data[0]}_{place}"):
            data[at] = recode(data[at])


def both(first: Change, second: Change) -> Change:
    return lambda volts, now: second(first(volts, now), now)


def plant(frames: list[Frame], *faults: Fault) -> list[Frame]:
    fault = Fault({}, {name: change for each in faults for name, change in (each.sensors or {}).items()})
    for name, change in (item for each in faults for item in each.cells.items()):
        fault.cells[name] = both(fault.cells[name], change) if name in fault.cells else change
    now, planted = Moment(), []
    for time, can_id, content in frames:
        if len(content) == 8 and can_id in (0x373, 0x374, *SENSOR_BYTES):
            data = bytearray(content)
            now.seconds = (time - frames[0][0]).total_seconds()
            if can_id == 0x374 and data[6]:
                now.soc = (data[0] - 10) / 2
            elif can_id == 0x373 and word_at(data, 4) >= 2100:
                spoil_current(data, now, fault)
            elif can_id in SENSOR_BYTES:
                if any(data[0] == each.silent_module > 0 for each in faults):
                    continue
                spoil_cells(can_id, data, now, fault)
            content = bytes(data)
        planted.append((time, can_id, content))
    return planted


def edit(frames: list[Frame], wanted_id: int, change: Callable[[bytearray], object], from_s: float = 0,
         for_s: float = 1e9) -> list[Frame]:
    """Lets `change` alter the frames of one id for a time."""
    edited = []
    for time, can_id, content in frames:
        if can_id == wanted_id and 0 <= (time - frames[0][0]).total_seconds() - from_s < for_s:
            data = bytearray(content)
            change(data)
            content = bytes(data)
        edited.append((time, can_id, content))
    return edited


def turtle(frames: list[Frame], from_s: float, for_s: float) -> list[Frame]:
    def light(data: bytearray) -> None:
        data[3] |= 16
    return edit(frames, 0x346, light, from_s, for_s)


def as_log(frames: Iterable[Frame], days_later: float = 0) -> str:
    lines = ["Time;PID;" + ";".join(f"hex{i}" for i in range(8))]
    last, text = None, ""
    for time, can_id, data in frames:
        if time != last:
            iso = (time + timedelta(days=days_later)).isoformat(" ", "milliseconds")
            last, text = time, f"{iso[8:10]}-{iso[5:7]}-{iso[:4]}{iso[10:]}"
        lines.append(f"{text};{can_id:03X};{data.hex(';').upper()}{';' * (8 - len(data))}")
    return "\r\n".join(lines) + "\r\n"


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    sys.stdout.write(as_log(plant(load(Path(sys.argv[1])), *map(eval, sys.argv[2:]))))
