"""Loggers on ptys, in real time, through several outings, while threads stall and the disk lags and fails.

MIEVLOG_SOAK_SEED chooses the outings and the faults, and MIEVLOG_SOAK_SECONDS how long they go on."""

import errno
import gzip
import json
import os
import random
import re
import signal
import socket
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path

from support import HARMLESS, START, Case, Faults, preload_faults, wait_until

SEED = int(os.environ.get("MIEVLOG_SOAK_SEED", 1))
SECONDS = int(os.environ.get("MIEVLOG_SOAK_SECONDS", 50))
# A stall, and the syncs of the last files, their folder and the state, some of them failing.
LATEST_EXIT_S = 15
WATCHDOG_S = 12
CONNECT_S = 4
# A set ends after 15 minutes of silence, or after 10 s (here with room for a stall) if the clock has stepped.
SLEEP_S, NAP_S, SUSPEND_S = 905, 14, 1000
FIRST_KM = 50000
UNIT = ("--files", "PID", "--compress")


@dataclass
class Profile:
    name: str
    dongle: str
    method: str
    options: tuple[str, ...] = UNIT
    errors: bool = True  # Other than of a full disk.
    shortest_outing_s: int = 8
    long_full_disk: bool = False
    dies: bool = False  # The disk fails for good, and SIGTERM ends the run.
    sleeps: bool = False


PROFILES = [
    Profile("streaming", "stn", "streaming"),
    Profile("rotating", "elm327", "rotating", errors=False),
    Profile("all-files", "elm327", "rotating", options=(), dies=True),
    Profile("whole-bus", "stn", "whole bus", (*UNIT, "--all-frames"), shortest_outing_s=23, long_full_disk=True),
    *[Profile("sleeping", "stn", "streaming", errors=False, sleeps=True)] * (SECONDS > SLEEP_S + 200),
]


class Run:
    def __init__(self, case, profile):
        self.case, self.profile = case, profile
        self.dir = case.dir / profile.name
        self.dir.mkdir()
        self.random = random.Random(f"{SEED} {profile.name}")
        self.faults, self.variables = preload_faults(self.dir / "faults", self.dir / "out")
        self.events, self.outings, self.figures = [], [], Counter()
        self.plan_outings()
        self.plan_faults()

    def at(self, time_s, **fields):
        self.events.append((time_s, lambda: [setattr(self.faults, *field) for field in fields.items()]))

    def plan_outings(self):
        """Each ends in a way that must begin a new set: a nap with a step of the clock, a suspend, or a long sleep."""
        now_s = step_s = self.suspended_s = 0
        gaps = ["sleep"] * self.profile.sleeps
        while True:
            length_s = self.profile.shortest_outing_s + self.random.randint(0, min(SECONDS // 60, 30))
            self.outings.append((now_s, length_s))
            if self.profile.long_full_disk and len(self.outings) % 3 == 1:
                self.at(now_s + 3, write_errno=errno.ENOSPC, failing_writes=Faults.ALWAYS)
                self.at(now_s + length_s - 2, failing_writes=0)
            now_s += length_s
            if now_s > SECONDS - self.profile.shortest_outing_s // 2:
                break
            gaps = gaps or self.random.sample(["nap", "suspend", "suspend"], 3)
            gap = "suspend" if self.profile.long_full_disk and len(self.outings) == 1 else gaps.pop()
            if gap == "suspend":
                self.suspended_s += SUSPEND_S
                self.at(now_s + 0.5, suspended_s=self.suspended_s)
            elif gap == "nap":
                step_s += self.random.choice((-1, 1)) * self.random.randint(3600, 3 * 86400)
                self.at(now_s + NAP_S / 2, clock_step_s=step_s)
            now_s += {"suspend": 2, "nap": NAP_S, "sleep": SLEEP_S}[gap]
        self.end_s = now_s

    def fail_writes(self, number, count):
        if not self.faults.failing_writes:
            self.faults.write_errno, self.faults.failing_writes = number, count

    def plan_disk_fault(self, time_s):
        kind = self.random.choice(("full", "writes", "syncs", "syncs", "folder_syncs", "closes", "creates")
                                  if self.profile.errors else ("full",))
        count = self.random.randint(1, 8)
        if kind in ("full", "writes"):
            self.events.append((time_s, lambda: self.fail_writes(errno.ENOSPC if kind == "full" else errno.EIO, count)))
        else:
            self.at(time_s, **{f"failing_{kind}": 1})

    def plan_faults(self):
        now_s = 1.0
        while now_s < self.end_s:
            stall_s = self.random.choice((0.2, 2)) * self.random.random() if self.random.random() < 0.8 else 2
            if self.random.random() < 0.5:
                self.at(now_s, stall_ms=int(stall_s * 1000), stall_at_call=self.random.randint(1, 100))
            else:
                self.events += [(now_s, self.freeze),
                                (now_s + stall_s, lambda: self.logger.send_signal(signal.SIGCONT))]
            self.at(now_s, sync_ms=self.random.choice((0, 30, self.random.randint(0, 1000), 1000)))
            if now_s < self.end_s - 8:
                self.plan_disk_fault(now_s + self.random.random())
            now_s += stall_s + self.random.uniform(1, 4)
        if self.profile.errors:
            self.at(self.end_s / 2, failing_syncs=2)
        if self.profile.dies:
            self.at(self.end_s - 3, write_errno=errno.EIO, failing_writes=Faults.ALWAYS, failing_syncs=Faults.ALWAYS)
            self.events.append((self.end_s, lambda: self.logger.terminate()))

    def freeze(self):
        self.figures["stalls"] += 1
        self.logger.send_signal(signal.SIGSTOP)

    def write_bus(self):
        """The odometer tells the outings apart. Recorded replies are left out: the dongle would answer
        one with flow control, which the simulated battery unit would count as a stray frame."""
        with open(self.dir / "bus", "wb") as bus:
            for number, (start_s, length_s) in enumerate(self.outings):
                start = datetime.fromisoformat(START) + timedelta(seconds=start_s)
                self.case.mievlog("sim", f"town,odometer={FIRST_KM + 10 * number}", "--write", self.dir / "part",
                                  "--force", "--format", "candump", "--start", start.isoformat(), "--duration",
                                  length_s + 30 * (number == len(self.outings) - 1))
                bus.write(re.sub(rb"(?m)^\S+ can0 762#.*\n", b"", (self.dir / "part").read_bytes()))

    def start(self):
        self.notify = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        self.case.addCleanup(self.notify.close)
        self.notify.bind(str(self.dir / "notify"))
        self.sim = self.case.start("sim", self.profile.dongle, "--replay", self.dir / "bus", "--pty", self.dir / "tty",
                                   "--truth", self.dir / "truth.json")
        self.case.assertIn(b"simulating on", self.sim.stderr.readline())
        duration_s = CONNECT_S + self.end_s
        self.due_s = time.monotonic() + duration_s
        env = self.case.env | self.variables | {"HOME": str(self.dir), "NOTIFY_SOCKET": str(self.dir / "notify"),
                                                "WATCHDOG_USEC": str(WATCHDOG_S * 10**6)}
        end = () if self.profile.dies else ("--duration", duration_s + self.suspended_s)
        with open(self.dir / "frames", "wb") as out, open(self.dir / "messages", "wb") as err:
            self.logger = self.case.start("log", self.dir / "tty", "--wait", "--split", "-o", self.dir / "out",
                                          "--format", "candump", *self.profile.options, *end, env=env, stdout=out,
                                          stderr=err)
        # The simulator plays the bus from the moment at which it is first monitored.
        wait_until(lambda: (self.dir / "frames").stat().st_size)
        self.start_s = self.alive_s = time.monotonic()
        if self.profile.dies:
            self.due_s = self.start_s + self.end_s

    def keep_most(self, figure, value):
        self.figures[figure] = max(self.figures[figure], round(value, 1))

    def watch_until(self, time_s):
        while (left_s := time_s - time.monotonic()) > 0 and self.logger.poll() is None:
            self.notify.settimeout(min(left_s, 0.1))
            try:
                self.notify.recv(100)
                self.alive_s = time.monotonic()
                peak = re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{self.logger.pid}/status").read_text())
                self.keep_most("peak MB", int(peak[1]) / 1024 if peak else 0)
            except TimeoutError:
                pass
            self.keep_most("s without a keep-alive", min(time.monotonic(), self.due_s) - self.alive_s)

    def run(self):
        self.start()
        for time_s, action in sorted(self.events, key=lambda event: event[0]):
            self.watch_until(self.start_s + time_s)
            action()
        self.watch_until(self.due_s + LATEST_EXIT_S)
        self.figures["s late"] = round(time.monotonic() - self.due_s, 1)
        self.status = self.logger.poll()
        self.case.stop(self.sim)
        self.messages = (self.dir / "messages").read_text()


def outings_in(frames):
    return Counter((int(km, 16) - FIRST_KM) // 10 for km in re.findall(r" 412#....(.{6})", "\n".join(frames)))


class Soak(Case):
    def check_end(self, run):
        self.assertEqual(run.status, int(run.profile.errors), "None: it has not ended in time")
        self.assertGreater(run.figures["s late"], -0.1)
        self.assertLess(run.figures["s without a keep-alive"], WATCHDOG_S)
        self.assertIn(run.profile.method, run.messages)
        truth = json.loads((run.dir / "truth.json").read_text())
        self.assertEqual([truth[key] for key in HARMLESS], [0] * len(HARMLESS), truth.get("last_other_frame"))

    def check_files(self, run):
        """A disk that dies may leave a file empty, or a hole where its last sync failed, but only at the end."""
        for path in run.dir.glob("out/*"):
            text = gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
            if run.profile.dies and text[-1:] in (b"", b"\0"):
                text = b"".join(text.rpartition(b"\n")[:2])
                path.write_bytes(text)
            else:
                self.assertEqual(text[-2:], b"\r\n", path)
            self.assertNotIn(b"\0", text, path)

    def check_outings(self, run):
        """A disk that dies may take the last outing with it."""
        paths = list(run.dir.glob("out/PID_*"))
        self.assertEqual(len(paths), len(run.outings))
        # Through a pipe, the times are those that were recorded, without the correction in Info_.
        sets = [self.mievlog("decode", "-", "--format", "candump", stdin=path.read_bytes())[0].splitlines()
                for path in paths if not run.profile.dies or path.read_bytes().count(b"\n") > 1]
        found = sorted(max(outings, key=outings.get) for outings in map(outings_in, sets) if outings)
        everything = list(range(len(run.outings)))
        self.assertIn(found, [everything, everything[:-1]] if run.profile.dies else [everything])
        run.figures["sets"] = len(paths)
        return Counter(frame for frames in sets for frame in frames)

    def check_losses(self, run, stored):
        """Standard output gets the same frames as PID_, and no error. The count includes the other files' lines."""
        shown = (run.dir / "frames").read_text().splitlines()
        self.assertEqual(len(shown), int(re.search(r"recorded (\d+) frames", run.messages)[1]))
        self.assertFalse(stored - Counter(shown), "frames were made up or doubled")
        missing = len(shown) - stored.total()
        told = sum(map(int, re.findall(r"(\d+) lines? (?:could not be written|may not have reached)", run.messages)))
        self.assertGreaterEqual(told, missing)
        if run.profile.dies:
            self.assertGreater(told, 0)
        else:
            self.assertEqual(told, missing if run.profile.long_full_disk else 0)
        times = [float(frame[1:frame.index(")")]) for frame in shown]
        gaps = sum(abs(after - before) > 1.5 for before, after in zip(times, times[1:]))
        self.assertGreaterEqual(len(re.findall("was held up for|resumed after a gap", run.messages)), gaps)
        run.figures.update({"frames": len(shown), "frames missing": missing, "lines told lost": told, "gaps": gaps})

    def test_every_outing_is_recorded_and_every_loss_is_told(self):
        runs = [Run(self, profile) for profile in PROFILES]
        for run in runs:
            run.write_bus()
        with ThreadPoolExecutor(len(runs)) as pool:
            list(pool.map(Run.run, runs))
        for run in runs:
            with self.subTest(run.profile.name, seed=SEED):
                try:
                    self.check_end(run)
                    self.check_files(run)
                    self.check_losses(run, self.check_outings(run))
                except AssertionError as failure:
                    raise AssertionError(f"{failure}\n{run.messages[-6000:]}") from failure
            run.figures.update({"stalls": run.faults.stalls, "failed calls": run.faults.failed_calls})
            print(f"{run.profile.name}, {run.end_s} s:", ", ".join(f"{n} {what}" for what, n in run.figures.items()))
