"""log on a computer without a clock, which boots with an old time and learns the true one late or never."""

import gzip
import re
import resource
import signal
import time

from support import Case, preload_faults, read_until, wait_until

DAY_S = 86400
UNSURE = "clock not synchronised: the times of this set may be wrong"


class Clock(Case):
    def boot(self, behind_s, device, *words, synchronised=False):
        self.faults, variables = preload_faults(self.dir / f"faults{time.monotonic_ns()}", self.dir / "out")
        self.faults.clock_step_s, self.faults.unsynchronised = -behind_s, not synchronised
        return self.start("log", device, "-o", "out", "--files", "PID", "--fields", "SoC1", *words,
                          env=self.env | variables)

    def correct_clock(self):
        self.faults.clock_step_s, self.faults.unsynchronised = 0, False

    def drive(self, behind_s, number=signal.SIGTERM, **options):
        logger = self.boot(behind_s, self.serve("parked", "--tcp", 0), **options)
        read_until(logger.stdout, "80.0", 3)
        return self.stop(logger, number, 0 if number == signal.SIGTERM else -number)

    def sets(self):
        """The first and last time of each, and its lines about the clock, in the order of their names."""
        found = []
        for path in sorted(self.dir.glob("out/PID_*")):
            # Through a pipe, since decode would correct the times by the Info_ file beside it.
            frames = self.mievlog("decode", "-", "--format", "candump", stdin=path.read_bytes())[0]
            times = re.findall(r"\(([\d.]+)\)", frames)
            info = path.with_name(path.name.replace("PID", "Info")).read_text()
            found.append((float(times[0]), float(times[-1]), re.findall(r"app:(clock .*)", info)))
        return found

    def test_no_set_begins_before_the_last_one_ended(self):
        self.drive(DAY_S, signal.SIGKILL)
        self.assertIn("behind the end of the last set", self.drive(DAY_S + 100))
        self.drive(DAY_S + 200)
        first, after_cut, after_exit = self.sets()
        self.assertAlmostEqual(first[0], time.time() - DAY_S, delta=90)
        self.assertTrue(first[1] < after_cut[0] < first[1] + 60)
        self.assertTrue(after_cut[1] < after_exit[0] < after_cut[1] + 20)
        self.assertEqual([notes for _, _, notes in self.sets()], [[UNSURE]] * 3)

    def test_a_synchronised_clock_is_believed_even_if_the_last_set_is_later(self):
        self.drive(-DAY_S)
        self.drive(0, synchronised=True)
        self.drive(100)
        true, following, _ = self.sets()
        self.assertAlmostEqual(true[0], time.time(), delta=90)
        self.assertEqual(true[2], ["clock synchronised"])
        self.assertTrue(true[1] < following[0] < true[1] + 20)

    def test_neither_the_simulator_nor_a_set_without_frames_counts_as_the_last(self):
        self.mievlog("log", "sim", "--start", "2090-01-01T00:00:00", "--speed", "max", "--duration", 5, "-o", "other")
        logger = self.boot(-DAY_S, self.serve("asleep", "--tcp", 0))
        read_until(logger.stderr, "car asleep")
        self.stop(logger)
        self.drive(0)
        self.assertAlmostEqual(self.sets()[0][0], time.time(), delta=90)

    def test_a_correction_in_mid_set_gives_the_true_time(self):
        self.drive(DAY_S)
        before_s = time.time()
        logger = self.boot(3 * DAY_S, self.serve("parked", "--tcp", 0))
        read_until(logger.stdout, "80.0")
        self.correct_clock()
        read_until(logger.stdout, "80.0", 3)
        self.stop(logger, signal.SIGKILL, -9)
        after_s = time.time()
        start_s, end_s, notes = self.sets()[1]
        self.assertEqual(notes[0], UNSURE)
        add_s = float(re.fullmatch(r"clock synchronised: add (\+\d+\.\d{3}) s to the times of this set", notes[-1])[1])
        self.assertTrue(before_s < start_s + add_s < end_s + add_s < after_s)
        self.drive(3 * DAY_S)
        self.assertGreater(self.sets()[2][0], end_s + add_s)

    def test_a_correction_reaches_the_earlier_sets_of_the_run(self):
        self.drive(DAY_S)
        logger = self.boot(DAY_S, self.serve("parked", "--tcp", 0), "--split", "--compress")
        for count in (1, 2):
            read_until(logger.stdout, "80.0", 2)
            self.faults.suspended_s += 1000
            wait_until(lambda: len(list(self.dir.glob("out/PID_*.gz"))) > count)
        self.correct_clock()
        read_until(logger.stdout, "80.0", 3)
        self.stop(logger)
        texts = [gzip.decompress(path.read_bytes()).decode() for path in self.dir.glob("out/Info_*.gz")]
        notes = [re.findall(r"app:(clock .*)\r", text)[-1] for text in texts]
        self.assertEqual(notes, notes[:1] * 3)
        self.assertRegex(notes[0], r"^clock synchronised: add \+8\d{4}\.")
        self.assertNotIn(b": add", self.read("out/Info_*.txt"))
        first = min(self.dir.glob("out/PID_*.gz"))
        self.assertAlmostEqual(float(self.mievlog("decode", first, "--format", "candump")[0][1:18]), time.time(),
                               delta=200)

    def test_a_full_disk_leaves_no_half_of_a_correction_in_an_earlier_set(self):
        self.check_failed_correction(
            lambda pid, size: resource.prlimit(pid, resource.RLIMIT_FSIZE, (size + 20, resource.RLIM_INFINITY)))

    def test_a_failed_sync_of_a_correction_leaves_no_hole_in_an_earlier_set(self):
        self.check_failed_correction(lambda pid, size: setattr(self.faults, "failing_syncs", self.faults.ALWAYS))

    def check_failed_correction(self, spoil_disk):
        logger = self.boot(DAY_S, self.serve("parked", "--tcp", 0), "--split")
        read_until(logger.stdout, "80.0", 2)
        (earlier,) = self.dir.glob("out/Info_*")
        self.faults.suspended_s += 1000
        read_until(logger.stderr, "/*_")
        before = earlier.read_bytes()
        spoil_disk(logger.pid, len(before))
        self.correct_clock()
        read_until(logger.stderr, "cannot be told the true time")
        self.assertEqual(earlier.read_bytes(), before)

    def test_a_correction_before_the_first_frame_leaves_nothing_to_add(self):
        logger = self.boot(DAY_S, "./tty", "--wait")
        read_until(logger.stderr, "trying again")
        self.correct_clock()
        wait_until(lambda: b"synchronised: add" in self.read("out/Info_*"))
        self.serve("parked", "--pty", "tty")
        read_until(logger.stdout, "80.0")
        self.stop(logger)
        ((start_s, _, notes),) = self.sets()
        self.assertAlmostEqual(start_s, time.time(), delta=90)
        self.assertEqual(notes[-1], "clock synchronised")
