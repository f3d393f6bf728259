"""Runs `mievlog report` on simulated logs, and counts the marks that it earns.

A case earns a mark in each group that applies to it. A run passes if each group has its share of right marks.
"""

import argparse
import json
import multiprocessing
import os
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Callable, Iterable, NamedTuple, Optional, Sequence, TypeVar

from common import NAMES
from curves import measured_file
from route import capture_file, route

Json = dict[str, Any]
Case = TypeVar("Case")
Score = TypeVar("Score")
FAULTY_READINGS = frozenset({"invalid", "silent", "stuck", "jumping", "opposite", "high", "misread"})
LEAST_LOSS_PERCENT, LEAST_EXCESS_PERCENT = 6, 15  # Under these, a finding of capacity or of resistance is false.


class Mark(NamedTuple):
    is_right: bool
    detail: str  # What was told and what is true, for --verbose.


Marks = dict[str, Mark]


@dataclass(frozen=True)
class Scorer:
    program: str
    keep: Optional[Path]
    is_verbose: bool

    def score(self, name: str, logs: list[bytes], judge: Callable[[Json], dict[str, Optional[Mark]]],
              options: Sequence[str] = (), story: str = "") -> tuple[Marks, Json]:
        """The marks, and the report that earned them."""
        with tempfile.TemporaryDirectory() as folder:
            answer = json.loads(self._report(logs, Path(folder), [*options, "--json"]))
        marks = {group: mark for group, mark in judge(answer).items() if mark is not None}
        wrong = "".join(f"\n    {group}: {mark.detail}" for group, mark in marks.items() if not mark.is_right)
        if wrong and self.is_verbose:
            print(f"{name}: {story}".rstrip() + wrong, flush=True)
        if wrong and self.keep:
            (self.keep / name).mkdir(parents=True, exist_ok=True)
            (self.keep / f"{name}.txt").write_bytes(self._report(logs, self.keep / name, options))
        return marks, answer

    def _report(self, logs: list[bytes], folder: Path, options: Sequence[str]) -> bytes:
        for number, log in enumerate(logs):
            (folder / f"{number:03}.log").write_bytes(log)
        command = [self.program, "report", "--config", "/dev/null", "-j", "1", *options, str(folder)]
        done = subprocess.run(command, env=dict(os.environ, TZ="UTC"), capture_output=True)
        if done.returncode:
            raise RuntimeError(f"{' '.join(command)} ended with {done.returncode}: {done.stderr.decode()}")
        return done.stdout


def positive(text: str) -> int:
    if int(text) < 1:
        raise argparse.ArgumentTypeError("must be at least 1")
    return int(text)


def argument_parser(description: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("program", help="the mievlog to score")
    parser.add_argument("--first", type=int, default=0, metavar="SEED", help="the first seed (0)")
    parser.add_argument("--jobs", type=positive, default=os.cpu_count(), metavar="N", help="processes (one a core)")
    parser.add_argument("--keep", type=Path, metavar="DIR", help="save the logs and the report of each case that fails")
    parser.add_argument("--verbose", action="store_true", help="say what is wrong in each case that fails")
    return parser


def score_all(score: Callable[[Case], Score], cases: Iterable[Case], jobs: int) -> list[Score]:
    if jobs == 1:
        return [score(case) for case in cases]
    route()  # It is read once, and the workers inherit it.
    with multiprocessing.get_context("fork").Pool(jobs) as pool:
        return pool.map(score, cases, 1)


def print_totals(scores: list[Marks], shares: dict[str, float]) -> bool:
    """Whether each group has its share. One that falls short is printed with "!"."""
    totals, has_passed = [], True
    for group, share in shares.items():
        results = [marks[group].is_right for marks in scores if group in marks]
        is_short = sum(results) < share * len(results)
        has_passed &= not is_short
        if results:
            totals.append(f"{group} {sum(results)}/{len(results)}{'!' if is_short else ''}")
    right = sum(all(mark.is_right for mark in marks.values()) for marks in scores)
    print(f"On the {'real' if capture_file() else 'made-up'} drive, with",
          "the measured curves:" if measured_file() else "no measured curves:", f"{right} of {len(scores)} right")
    print("; ".join(totals))
    return has_passed


def findings_by_cell(battery: Json) -> dict[int, set[str]]:
    return {NAMES.index(cell["name"]): set(cell["findings"]) for cell in battery["cells"] if cell["findings"]}


def is_near_range(told_km: float, true_km: float) -> bool:
    return abs(told_km - true_km) <= max(.15 * true_km, 5)


def is_near_gain(told_km: float, true_km: float) -> bool:
    return abs(told_km - true_km) <= max(.25 * true_km, 6)


def mark_words(answer: Json) -> Mark:
    """The verdict has at most 200 words."""
    count = len(" ".join(answer["verdict"]).split())
    return Mark(count <= 200, f"{count} words")
