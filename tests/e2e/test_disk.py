"""log on a disk that hangs or fails: the dongle is never held up, and every loss is told."""

import errno
import gzip
import re
import resource
import shutil
import zlib

from support import Case, Faults, read_until, wait_until

FRAME = " 373#"


def lines_told(messages, what):
    return sum(int(count) for count in re.findall(rf"(\d+) lines? {what}", messages))


class Disk(Case):
    def start_log(self, *words, device="sim:parked"):
        """Standard output gets the same frames as PID_, and so shows what that should hold."""
        self.logger, self.faults = self.start_with_faults("log", device, "-o", "out", "--files", "PID", "--format",
                                                          "candump", *words)
        self.shown = self.messages = ""

    def await_frames(self, count=10):
        self.shown += read_until(self.logger.stdout, FRAME, count)

    def await_message(self, text):
        if text not in self.messages:
            self.messages += read_until(self.logger.stderr, text)

    def await_sync(self):
        """Of something that was written after now."""
        syncs = self.faults.syncs
        while self.faults.syncs < syncs + 3:
            self.await_frames()

    def end(self, status):
        self.logger.terminate()
        out, err = self.logger.communicate(timeout=120)
        self.shown += out.decode()
        self.messages += err.decode()
        self.assertEqual(self.logger.returncode, status, self.messages)

    def stored(self):
        return [frame for path in sorted(self.dir.glob("out/PID_*"))
                for frame in self.mievlog("decode", path, "--format", "candump")[0].split()[2::3]]

    def check_whole(self):
        self.assertEqual(self.stored(), self.shown.split()[2::3])
        for path in self.dir.glob("out/*"):
            text = gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
            self.assertNotIn(b"\0", text)
            self.assertEqual(len(re.findall(rb"(?m)^[A-Z]", text)), 1, "one header")

    def wake_after_a_long_sleep(self):
        self.faults.suspended_s += 1000
        self.await_message("logging resumed")
        self.messages = self.messages.replace("logging resumed", "")

    def start_on_a_dongle(self):
        self.start_log("--split", "--compress", device=self.serve("parked,rate=9000", "--tcp", 0))
        self.await_frames()

    def test_the_state_is_saved_while_a_new_set_waits_for_room(self):
        self.start_on_a_dongle()
        self.faults.write_errno, self.faults.failing_writes = errno.ENOSPC, Faults.ALWAYS
        self.await_message("disk full")
        self.wake_after_a_long_sleep()
        for _ in range(2):
            saved = self.read(".local/state/mievlog/state.ini")
            self.faults.suspended_s += 60
            while self.read(".local/state/mievlog/state.ini") == saved:
                self.await_frames()
                self.assertLess(self.shown.count(FRAME), 1000)

    def test_a_hung_disk_holds_up_neither_frames_nor_a_new_set(self):
        self.start_on_a_dongle()
        self.faults.hold_disk = True
        wait_until(lambda: self.faults.held_calls)
        self.wake_after_a_long_sleep()
        self.await_frames(50)
        self.assertEqual(len(list(self.dir.glob("out/PID_*"))), 1)
        self.faults.hold_disk = False
        self.end(0)
        self.assertEqual(len(list(self.dir.glob("out/PID_*"))), 2)
        self.assertIn(max(self.dir.glob("out/PID_*")).name[3:-7], self.messages)
        self.check_whole()

    def test_a_hung_disk_does_not_hold_up_the_renaming_of_a_set(self):
        self.start_log("--wait", device="./tty")
        self.await_message("trying again")
        (early,) = self.dir.glob("out/PID_*")
        self.faults.hold_disk, self.faults.clock_step_s = True, 86400
        self.serve("parked", "--pty", "tty")
        self.await_frames()
        self.faults.hold_disk = False
        self.end(0)
        self.assertFalse(early.exists())
        self.check_whole()

    def test_a_sync_that_hangs_delays_the_writes_and_loses_nothing(self):
        self.start_log()
        self.await_frames()
        self.faults.hold_syncs = True
        wait_until(lambda: self.faults.held_calls)
        size = len(self.read("out/PID_*"))
        self.await_frames(100)
        self.faults.hold_syncs = False
        wait_until(lambda: len(self.read("out/PID_*")) > size)
        self.end(0)
        self.check_whole()

    def test_sets_that_pile_up_behind_a_hung_disk_are_all_written(self):
        self.start_on_a_dongle()
        self.faults.hold_disk = True
        wait_until(lambda: self.faults.held_calls)
        for _ in range(6):
            self.wake_after_a_long_sleep()
            self.await_frames()
        self.faults.hold_disk = False
        self.end(0)
        self.assertEqual(len(list(self.dir.glob("out/PID_*"))), 7)
        self.check_whole()

    def test_a_set_that_cannot_be_created_waits_until_it_can(self):
        self.start_on_a_dongle()
        self.faults.failing_creates = Faults.ALWAYS
        self.wake_after_a_long_sleep()
        self.await_message("disk error")
        self.await_frames()
        self.faults.failing_creates = 0
        self.await_message("writing resumed; 0 lines were lost")
        self.end(1)
        self.assertEqual(len(list(self.dir.glob("out/PID_*"))), 2)
        self.check_whole()

    def test_the_lines_of_a_set_that_is_never_created_are_counted(self):
        self.start_on_a_dongle()
        self.faults.failing_creates = Faults.ALWAYS
        self.wake_after_a_long_sleep()
        self.await_frames()
        self.end(1)
        missing = self.shown.count("\n") - len(self.stored())
        self.assertGreater(missing, 0)
        # The rest are the headers and the lines of Info_.
        self.assertIn(lines_told(self.messages, "could not be written") - missing, range(2, 20), self.messages)

    def check_goes_on_in_a_new_set(self):
        self.await_message("recording to")
        self.await_frames()
        self.end(1)
        self.assertIn("deleted", self.messages.splitlines()[-1])
        stored = self.stored()
        self.assertGreater(len(stored), 0)
        self.assertEqual(stored, self.shown.split()[2::3][-len(stored):])
        self.assertIn(b"deleted", max(self.dir.glob("out/Info_*")).read_bytes())

    def test_recording_goes_on_after_its_folder_is_deleted(self):
        self.start_log()
        self.await_sync()
        shutil.rmtree((self.dir / "out").rename(self.dir / "old"))
        self.check_goes_on_in_a_new_set()

    def test_a_deleted_set_is_replaced_even_if_that_fails_at_first(self):
        self.start_log()
        self.await_frames()
        self.faults.failing_creates = 6
        next(self.dir.glob("out/PID_*")).unlink()
        self.check_goes_on_in_a_new_set()

    def test_a_new_set_begins_before_a_file_reaches_the_file_systems_limit(self):
        self.start_log("--all-frames")
        self.await_frames()
        self.faults.file_size_bits = 20
        resource.prlimit(self.logger.pid, resource.RLIMIT_FSIZE, (2**20, 2**20))
        while len(list(self.dir.glob("out/PID_*"))) < 2:
            self.await_frames()
            self.assertLess(self.shown.count("\n"), 2**20 / 30)
        self.await_frames()
        self.end(0)
        self.assertIn("has grown very large", self.messages)
        self.check_whole()

    def test_what_a_failed_sync_dropped_is_written_again(self):
        for options in ((), ("--compress",)):
            self.start_log(*options)
            self.await_sync()
            self.faults.failing_syncs = 3
            self.await_message("written again")
            self.await_frames()
            self.end(1)
            self.assertRegex(self.messages, "(?s)disk error.*Input/output error.*check the disk")
            self.assertNotIn("0 lines were lost", self.messages)
            self.check_whole()
            (self.dir / "out").rename(self.dir / f"done{len(options)}")

    def test_every_kind_of_error_is_told_even_if_it_passes(self):
        for kind in ("writes", "syncs", "folder_syncs", "closes"):
            with self.subTest(kind):
                self.start_log("--compress", "--wait", device="./tty")
                self.await_message("trying again")
                self.faults.write_errno, self.faults.clock_step_s = errno.EIO, 86400
                setattr(self.faults, f"failing_{kind}", 1)
                self.serve("parked", "--pty", "tty")
                self.await_frames()
                self.end(1)
                self.assertIn("Input/output error", self.messages.splitlines()[-1])
                self.check_whole()
            (self.dir / "out").rename(self.dir / kind)
            (self.dir / "tty").unlink()

    def test_lines_that_no_sync_confirms_are_counted(self):
        self.start_log()
        self.await_sync()
        self.faults.failing_syncs = Faults.ALWAYS
        self.await_frames(50)
        self.end(1)
        self.check_count("may not have reached")

    def check_count(self, what):
        """The count takes in a few lines of Info_ too."""
        missing = self.shown.count("\n") - len(self.stored())
        self.assertGreater(missing, 0)
        self.assertIn(lines_told(self.messages, what) - missing, range(6), self.messages)

    def test_a_disk_that_stays_full_leaves_whole_lines_and_a_count(self):
        for options in ((), ("--compress",)):
            self.start_log(*options)
            self.await_sync()
            self.faults.write_errno, self.faults.failing_writes = errno.ENOSPC, Faults.ALWAYS
            self.await_frames(50)
            self.end(1)
            self.check_count("could not be written")
            content = self.read("out/PID_*")
            self.assertEqual((zlib.decompressobj(31).decompress(content) if options else content)[-2:], b"\r\n")
            (self.dir / "out").rename(self.dir / f"done{len(options)}")

    def test_beyond_the_backlog_lines_are_dropped_and_counted(self):
        self.start_log("--all-frames", "--compress", "--speed", 20)
        self.await_frames()
        self.faults.write_errno, self.faults.failing_writes = errno.ENOSPC, Faults.ALWAYS
        self.await_frames(5000)
        self.faults.failing_writes = 0
        self.await_sync()
        self.end(1)
        self.check_count("could not be written")
        self.assertEqual(lines_told(gzip.decompress(self.read("out/Info_*")).decode(), "were lost"),
                         lines_told(self.messages, "could not be written"))

    def test_a_disk_that_hangs_for_good_does_not_hang_the_exit(self):
        self.start_log()
        self.await_sync()
        self.faults.hold_disk = True
        self.await_frames(50)
        self.end(1)
        self.assertIn("does not respond", self.messages)
        self.assertGreaterEqual(lines_told(self.messages, "may not have reached"),
                                self.shown.count("\n") - len(self.stored()))

    def test_standard_output_to_a_failing_file_is_a_failure(self):
        with open(self.dir / "rows.csv", "wb") as rows:
            logger, faults = self.start_with_faults("log", "sim:parked", "-o", "out", folder="rows.csv", stdout=rows)
        read_until(logger.stderr, "recording")
        faults.write_errno, faults.failing_writes = errno.EIO, Faults.ALWAYS
        read_until(logger.stderr, "Input/output error")
        self.assertIn("cannot write to standard output", self.stop(logger, status=1))
