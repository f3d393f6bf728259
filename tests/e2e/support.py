"""Runs the real binary, in a folder and with a home of its own."""

import csv
import ctypes
import importlib.util
import io
import json
import mmap
import os
import select
import shutil
import subprocess
import tempfile
import time
import unittest
from pathlib import Path
from typing import IO, Any, Callable, Sequence

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("MIEVLOG_BUILD", ROOT / "build"))
PATIENCE_S = int(os.environ.get("MIEVLOG_PATIENCE", 120))
SANITIZED = "MIEVLOG_SANITIZE:BOOL=ON" in (BUILD / "CMakeCache.txt").read_text()
START = "2024-05-17T08:00:00"
HARMLESS = ("other_frames", "frames_while_asleep", "stored_settings", "protocol_searches")


def sweep(cases: Sequence[Any]) -> Sequence[Any]:
    """A sanitizer is several times slower, and needs to see each code path, not each case."""
    return cases[::4] if SANITIZED else cases


def rows_of(text: str) -> list[dict[str, str]]:
    return list(csv.DictReader(io.StringIO(text)))


def read_until(stream: IO[bytes], wanted: str, count: int = 1) -> str:
    """What the stream gives until `wanted` has come `count` times."""
    seen = b""
    deadline = time.monotonic() + PATIENCE_S
    while seen.count(wanted.encode()) < count:
        ready = select.select([stream], [], [], max(deadline - time.monotonic(), 0))[0]
        chunk = os.read(stream.fileno(), 65536) if ready else b""
        if not chunk:
            raise AssertionError(f"{wanted!r} did not come; got {seen[-2000:]!r}")
        seen += chunk
    return seen.decode(errors="replace")


def wait_until(condition: Callable[[], object], describe: Callable[[], str] = str) -> None:
    """For what gives no event to wait on: a file's size, a terminal's screen."""
    deadline = time.monotonic() + PATIENCE_S
    while not condition():
        if time.monotonic() > deadline:
            raise AssertionError(f"gave up waiting\n{describe()}")
        select.select([], [], [], 0.02)


class Faults(ctypes.Structure):
    """Shared with a running mievlog. tests/shim/faults.c says what each field does."""

    ALWAYS = 2**30
    _fields_ = [(name, ctypes.c_int) for name in """
        hold_disk hold_syncs sync_ms write_errno failing_writes failing_syncs failing_folder_syncs failing_closes
        failing_creates stall_at_call stall_ms hold_polls skip_polls clock_step_s suspended_s unsynchronised free_mb
        file_size_bits slowdown hold_semaphores keep_priority syncs held_calls failed_calls stalls""".split()]


def preload_faults(control: Path, folder: Path) -> tuple[Faults, dict[str, str]]:
    """The faults, and the environment that subjects a program to them. Only calls in `folder` fail."""
    control.write_bytes(bytes(ctypes.sizeof(Faults)))
    with control.open("r+b") as file:
        faults = Faults.from_buffer(mmap.mmap(file.fileno(), 0))
    return faults, {"LD_PRELOAD": str(BUILD / "tests/libfaults.so"), "FAULTS_FILE": str(control),
                    "FAULTS_FOLDER": str(folder.resolve())}


class Case(unittest.TestCase):
    maxDiff = 2000
    # Writing a test's logs takes most of its time under a sanitizer, so a quicker build may do that.
    simulator = os.environ.get("MIEVLOG_SIMULATOR", "mievlog")

    def setUp(self) -> None:
        self.dir = Path(tempfile.mkdtemp(prefix="mievlog-"))
        self.addCleanup(shutil.rmtree, self.dir)
        self.env = {
            "PATH": f"{BUILD}:{os.environ['PATH']}",
            "HOME": str(self.dir),
            "DBUS_SYSTEM_BUS_ADDRESS": f"unix:path={self.dir}/no-bus",
            "TZ": "UTC",
            "LANG": "C.UTF-8",
            "ASAN_OPTIONS": "exitcode=99:verify_asan_link_order=0",
            "UBSAN_OPTIONS": "exitcode=99",
            "TSAN_OPTIONS": "exitcode=99:halt_on_error=1",
        }

    def lacks(self, name: str) -> None:
        """CI installs everything, so there a missing tool is a failure."""
        self.assertFalse(os.environ.get("MIEVLOG_TEST_ALL"), f"{name} is missing")
        self.skipTest(f"{name} is not installed")

    def need(self, *programs: str) -> None:
        for program in programs:
            if not shutil.which(program, path=self.env["PATH"]):
                self.lacks(program)

    def need_module(self, name: str) -> None:
        if not importlib.util.find_spec(name):
            self.lacks(name)

    def data(self, pattern: str) -> Path:
        if not os.environ.get("MIEVLOG_TEST_DATA"):
            self.skipTest("MIEVLOG_TEST_DATA is not set")
        return sorted(Path(os.environ["MIEVLOG_TEST_DATA"]).resolve().glob(pattern))[0]

    def call(self, *command: object, status: int = 0, stdin: bytes = b"") -> tuple[str, str]:
        done = subprocess.run([str(word) for word in command], cwd=self.dir, env=self.env,
                              input=stdin, capture_output=True, timeout=500, check=False)
        out, err = done.stdout.decode(), done.stderr.decode(errors="replace")
        self.assertEqual(done.returncode, status, f"{command}\n{err[-3000:]}")
        return out, err

    def mievlog(self, *words: object, status: int = 0, stdin: bytes = b"") -> tuple[str, str]:
        return self.call("mievlog", *words, status=status, stdin=stdin)

    def refuses(self, message: str, *words: object, status: int = 1) -> None:
        self.assertIn(message, self.mievlog(*words, status=status)[1])

    def start(self, *words: object, program: str = "mievlog", **options: Any) -> Any:
        usual: dict[str, Any] = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        usual["env"] = self.env
        process = subprocess.Popen([program, *map(str, words)], cwd=self.dir, bufsize=0, **(usual | options))
        self.addCleanup(process.__exit__, None, None, None)
        self.addCleanup(process.kill)
        return process

    def start_with_faults(self, *words: object, folder: str = "out", **options: Any) -> tuple[Any, Faults]:
        faults, variables = preload_faults(self.dir / "faults", self.dir / folder)
        return self.start(*words, env=self.env | variables, **options), faults

    def keep_priority(self) -> None:
        """For a test that waits for the page's report. At the lowest priority, other tests would starve it."""
        faults, variables = preload_faults(self.dir / "faults", self.dir)
        faults.keep_priority = 1
        self.env |= variables

    def stop(self, process: Any, signal: int = 15, status: int = 0) -> str:
        process.send_signal(signal)
        messages: str = process.communicate(timeout=PATIENCE_S)[1].decode()
        self.assertEqual(process.returncode, status, messages)
        return messages

    def serve(self, *words: object) -> str:
        """Starts a simulator, and returns the device to give to log."""
        line = read_until(self.start("sim", *words).stderr, "\n")
        self.assertIn("simulating on", line)
        return line.split()[-1]

    def write(self, name: str, content: str | bytes) -> str:
        path = self.dir / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return name

    def read(self, pattern: str) -> bytes:
        (path,) = self.dir.glob(pattern)
        return path.read_bytes()

    def rows(self, *words: object, stdin: bytes = b"") -> list[dict[str, str]]:
        return rows_of(self.mievlog("decode", *words, stdin=stdin)[0])

    def report(self, *words: object) -> Any:
        return json.loads(self.mievlog("report", "--json", *words)[0])

    def truth(self) -> Any:
        return json.loads(self.read("truth.json"))

    def simulate(self, words: str, *options: object, name: str = "sim.txt") -> str:
        (self.dir / name).parent.mkdir(exist_ok=True)
        self.call(self.simulator, "sim", words, "--write", name, "--force", "--start", START, "--truth",
                  "truth.json", *options)
        return name

    def log(self, words: str, *options: object, status: int = 0) -> tuple[Any, str]:
        """Logs the simulator into out/, and checks that no harm was done to car or dongle."""
        shutil.rmtree(self.dir / "out", ignore_errors=True)
        out, err = self.mievlog("log", f"sim:{words}", "--speed", "max", "--start", START, "-o",
                                "out", "--truth", "truth.json", *options, status=status)
        self.assertEqual([self.truth()[key] for key in HARMLESS], [0] * len(HARMLESS), words)
        self.assertEqual(self.truth()["check_requests"], 0)
        return rows_of(out), err

    def near(self, actual: float | str, expected: float, percent: float) -> None:
        self.assertAlmostEqual(float(actual), expected, delta=abs(expected) * percent / 100)
