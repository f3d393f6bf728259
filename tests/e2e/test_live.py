"""log in real time: real ports, signals, and disks that misbehave."""

import gzip
import re
import resource
import signal
import socket
import subprocess
from datetime import datetime

from support import Case, Faults, read_until, wait_until

ROW = ",80.0\n"
FIELDS = ("--fields", "SoC1")


class Live(Case):
    def start_log(self, device="sim:parked", *words, **options):
        return self.start("log", device, "-o", "out", *FIELDS, *words, **options)

    def check_unbroken(self):
        times = [datetime.fromisoformat(row["Time"]) for row in self.rows("out", "--strict", *FIELDS)]
        self.assertGreater(len(times), 1)
        self.assertLess(max((b - a).total_seconds() for a, b in zip(times, times[1:])), 2.5)

    def test_tcp_with_a_reconnection_and_the_device_is_remembered(self):
        device = self.serve("parked,link-lost@3", "--tcp", 0)
        process = self.start("log", device, *FIELDS)
        self.assertIn(f"to {self.dir}/.local/share/mievlog", read_until(process.stderr, "resumed"))
        self.stop(process)
        again = self.start("log", *FIELDS)
        read_until(again.stdout, ROW)
        self.assertIn(f"recording {device}", self.stop(again))

    def test_a_serial_ports_baud_rate_is_found(self):
        device = self.serve("parked,baud=115200", "--pty", self.dir / "tty")
        process = self.start_log(device)
        read_until(process.stderr, "at 115200 baud")
        read_until(process.stdout, ROW)
        self.refuses("Another program", "log", device, "-o", "other")
        self.stop(process)

    def test_a_first_connection_that_fails_says_what_to_do(self):
        with socket.socket() as unused:
            unused.bind(("127.0.0.1", 0))
            self.refuses("check the port", "log", f"tcp:127.0.0.1:{unused.getsockname()[1]}")
        self.refuses("plugged in", "log", self.dir / "absent")
        self.refuses("not a serial port", "log", self.dir / self.write("file", "x"))
        self.refuses("cannot make the folder", "log", "sim", "-o", "file/out")

    def test_wait_outlasts_a_missing_dongle(self):
        process = self.start_log(self.dir / "tty", "--wait")
        read_until(process.stderr, "trying again")
        self.serve("parked", "--pty", self.dir / "tty")
        read_until(process.stdout, ROW)
        self.stop(process)

    def test_signals_close_cleanly(self):
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            process = self.start_log("sim:parked", "--speed", 5)
            read_until(process.stdout, ROW, 2)
            self.assertIn("recorded", self.stop(process, number))
        for path in self.dir.glob("out/*"):
            self.assertTrue(path.read_bytes().endswith(b"\r\n"), path)

    def test_the_files_open_after_a_kill(self):
        process = self.start_log()
        seen = read_until(process.stdout, ROW, 3)
        self.stop(process, signal.SIGKILL, -9)
        out = self.mievlog("decode", "out", *FIELDS)[0]
        self.assertEqual(out.splitlines()[:3], seen.splitlines()[:3])

    def test_two_loggers_never_share_a_file(self):
        both = [self.start_log("sim:parked", "--start", "2024-05-17T08:00:00", "--duration", 3,
                               "--speed", "max") for _ in range(2)]
        self.assertEqual([process.wait() for process in both], [0, 0])
        first, second = self.dir.glob("out/PID_*")
        self.assertEqual(first.read_bytes(), second.read_bytes())

    def test_a_full_disk_is_told_and_logging_resumes(self):
        unlimited = resource.RLIM_INFINITY
        process = self.start_log(preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (9000, unlimited)))
        read_until(process.stderr, "disk full")
        resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (unlimited, unlimited))
        self.assertIn("0 lines were lost", read_until(process.stderr, "were lost"))
        read_until(process.stdout, ROW, 3)
        self.stop(process)
        self.check_unbroken()

    def test_a_stalled_or_closed_reader_never_stalls_the_dongle(self):
        process = self.start("log", "sim:parked", "-o", "out", "--interval", 0, "--fields", "*")
        read_until(process.stderr, "standard output is not being read")
        size = len(self.read("out/PID_*"))
        wait_until(lambda: len(self.read("out/PID_*")) > size + 20000)
        process.terminate()
        self.assertRegex(read_until(process.stderr, "recorded"), r"\d+ rows were left out of standard output")
        self.assertEqual(process.wait(), 0)

        process = self.start("log", "sim:parked", "-o", "closed", "--duration", 3)
        process.stdout.close()
        self.assertIn(b"standard output is closed", process.stderr.read())
        self.assertEqual(process.wait(), 0)
        self.assertGreaterEqual(len(self.rows("closed")), 2)

    def test_no_file_takes_the_place_of_a_closed_descriptor(self):
        self.call("sh", "-c", "mievlog log sim:parked --speed max --duration 5 -o out --compress <&- >&- 2>&-",
                  status=1)
        for path in self.dir.glob("out/*"):
            self.assertNotIn(b"mievlog:", gzip.decompress(path.read_bytes()))
        self.check_unbroken()

    def start_on_nmc_cells(self, *words):
        return self.start_with_faults("log", self.serve("motorway,nmc", "--tcp", 0), "-o", "out", "--chemistry", "nmc",
                                      "--fields", "NMCAh", *words, folder=".local", stdin=subprocess.DEVNULL)

    def saved_ah(self):
        path = self.dir / ".local/state/mievlog/state.ini"
        found = re.search(r"nmc-remaining = (.*)", path.read_text() if path.exists() else "")
        return found and float(found[1])

    def test_the_nmc_ledger_outlasts_a_power_cut(self):
        logger, _ = self.start_on_nmc_cells("--nmc-remaining", 33)
        wait_until(lambda: (self.saved_ah() or 33) < 33)
        self.stop(logger, signal.SIGKILL, -9)
        self.near(self.saved_ah(), 33, 3)
        self.assertIn(b"nmc-odometer = 6120", self.read(".local/state/mievlog/state.ini"))

    def test_a_state_that_cannot_be_saved_holds_nothing_up_and_spoils_nothing(self):
        logger, faults = self.start_on_nmc_cells("--nmc-remaining", 33)
        wait_until(lambda: list(self.dir.glob(".local/state/mievlog/state.ini")))
        read_until(logger.stdout, "\n", 3)
        faults.failing_syncs = Faults.ALWAYS
        messages = read_until(logger.stderr, "will not be remembered")
        before = self.read(".local/state/mievlog/state.ini")
        size = len(self.read("out/PID_*"))
        wait_until(lambda: len(self.read("out/PID_*")) > size + 10000)
        self.assertEqual((messages + self.stop(logger)).count("NMC ledger will not be remembered"), 1)
        self.assertEqual(self.read(".local/state/mievlog/*state*"), before)

    def test_the_nmc_ledger_is_remembered_between_runs(self):
        device = self.serve("parked,nmc", "--tcp", 0)
        for options in (["--nmc-remaining", 33], []):
            process = self.start("log", device, "--chemistry", "nmc", "--fields", "NMCAh", *options,
                                 stdin=subprocess.DEVNULL)
            read_until(process.stdout, ",33.0\n")
            self.assertIn("recorded", self.stop(process))
