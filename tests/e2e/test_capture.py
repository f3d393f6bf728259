"""The ring between the dongle and the recorder: a slow recorder costs no frame, and an overflow is told."""

import os
import re
from pathlib import Path

from support import BUILD, Case, read_until, wait_until


def frames_of(candump):
    return candump.split()[2::3]


class Capture(Case):
    def start_log(self, seconds, **options):
        """Logs a known bus whole, through a streaming dongle on a pty."""
        self.simulate("town", "--duration", seconds, "--format", "candump")
        self.bus = frames_of(self.read("sim.txt").decode())
        device = self.serve("stn", "--replay", "sim.txt", "--pty", "./tty")
        self.logger, self.faults = self.start_with_faults("log", device, "--all-frames", "--listen-only", "-o", "out",
                                                          **options)

    def finish(self, status):
        messages = read_until(self.logger.stderr, "car asleep") + self.stop(self.logger, status=status)
        return frames_of(self.mievlog("decode", "out", "--format", "candump")[0]), messages

    def hold_recorder_for(self, frames):
        """A frame is at most 21 bytes on the link."""
        def bytes_read():
            return int(re.search(r"rchar: (\d+)", Path(f"/proc/{self.logger.pid}/io").read_text())[1])
        read_until(self.logger.stdout, "\n", 2)
        self.faults.hold_semaphores = True
        wait_until(lambda: self.faults.held_calls)
        start = bytes_read()
        wait_until(lambda: bytes_read() > start + 21 * frames)
        self.faults.hold_semaphores = False

    def check_nothing_lost(self):
        """The bus plays from the moment at which the dongle is first tried, so its start is not recorded."""
        stored, messages = self.finish(0)
        self.assertGreater(len(stored), 0.8 * len(self.bus))
        self.assertTrue(stored == self.bus[-len(stored):], messages)

    def test_a_fit_that_is_a_hundred_times_slower_costs_no_frame(self):
        # Only a dashboard has the battery assessed every second.
        screen, terminal = os.openpty()
        self.addCleanup(os.close, screen)
        self.addCleanup(os.close, terminal)
        self.env["TERM"] = "xterm"
        self.start_log(20, stdin=terminal, stdout=terminal)
        read_until(self.logger.stderr, "connected")
        # A sanitizer has slowed it about five times already.
        self.faults.slowdown = 20 if b"__asan_init" in (BUILD / "mievlog").read_bytes() else 100
        self.check_nothing_lost()
        self.assertGreater(self.faults.stalls, 10)

    def test_the_ring_holds_five_seconds_of_the_whole_bus(self):
        self.start_log(12)
        self.hold_recorder_for(len(self.bus) * 5 // 12)
        self.check_nothing_lost()

    def test_an_overflow_is_counted_and_told(self):
        self.start_log(18)
        self.hold_recorder_for(15000)
        stored, messages = self.finish(1)
        lost = sum(map(int, re.findall(r"fell behind the dongle, and lost (\d+) frames", messages)))
        self.assertGreater(lost, 0)
        self.assertIn(f"(of {len(stored) + lost} heard)", messages)
        self.assertEqual(stored[-1000:], self.bus[-1000:])
        self.assertIn(b"fell behind", self.read("out/Info_*"))
