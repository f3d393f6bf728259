"""Room for the recording: the warning before the disk is full, and max-folder-size."""

import re
import shutil

from support import Case, read_until, wait_until

SETTING = ("--max-folder-size", 2)


class FolderSize(Case):
    def record(self, day, *options, seconds=25):
        """A set of about 0.6 MB."""
        return self.mievlog("log", "sim:town", "--speed", "max", "--duration", seconds, "--start",
                            f"2024-05-{day}T08:00:00", "-o", "out", *options)[1]

    def days(self, kind="PID"):
        return sorted(int(path.name[-15:-13]) for path in self.dir.glob(f"out/{kind}_2024*.txt"))

    def contents(self):
        return {path: path.read_bytes() for path in self.dir.glob("out/*")}

    def test_nothing_is_deleted_unless_it_is_set(self):
        for day in range(11, 17):
            self.record(day)
        self.assertEqual(self.days(), list(range(11, 17)))

    def test_whole_sets_go_in_the_order_of_recording_and_each_is_noted(self):
        order = [15, 19, 11, 13, 12]
        for day in order:
            self.record(day)
        set_size = sum(map(len, self.contents().values())) / len(order)
        messages = self.record(14, *SETTING)
        self.assertTrue(2e6 - 1.1 * set_size < sum(map(len, self.contents().values())) < 2e6)
        gone = order[:len(order) + 1 - len(self.days())]
        for kind in ("PID", "Info", "Cells"):
            self.assertEqual(self.days(kind), sorted({14, *order} - set(gone)))
        for text in (messages, self.read("out/Info_2024_05_14*").decode()):
            self.assertEqual([int(day) for day in re.findall(r"deleted the set 2024_05_(\d\d)", text)], gone)

    def test_only_this_loggers_own_sets_are_deleted(self):
        # Another logger's set, and a check's log that has the name of a set that the owner has removed.
        self.record(11)
        shutil.rmtree(self.dir / ".local/state")
        self.record(12)
        for path in self.dir.glob("out/*_05_12_*"):
            path.unlink()
        self.mievlog("check", "sim:parked", "--start", "2024-05-12T08:00:00", "-o", "out")
        self.write("out/notes.txt", "x" * 1000000)
        self.assertEqual(self.days(), [11, 12])
        foreign = self.contents()
        self.record(13)
        messages = self.record(14, *SETTING)
        self.assertEqual(self.days(), [11, 12, 14])
        self.assertLessEqual(foreign.items(), self.contents().items())
        self.assertEqual(messages.count("larger than max-folder-size"), 1)

    def test_nothing_is_deleted_if_other_files_alone_are_over_the_limit(self):
        self.write("out/PID_of_an_old_version.txt", "x" * 2010000)
        self.record(11)
        self.assertEqual(self.record(12, *SETTING).count("larger than max-folder-size"), 1)
        self.assertEqual(self.days(), [11, 12])

    def test_a_simulation_deletes_nothing_for_the_configured_limit(self):
        self.record(11)
        self.write(".config/mievlog/config.ini", "max-folder-size = 1\n")
        self.record(12)
        self.assertEqual(self.days(), [11, 12])

    def test_a_thousands_separator_is_not_taken_for_a_decimal_mark(self):
        for size in ("8,000", "8.000"):
            self.refuses("expected a whole number", "log", "sim", "--duration", 1, "--max-folder-size", size, status=2)

    def test_no_open_set_is_deleted(self):
        other = self.start("log", "sim:parked", "--start", "2024-05-11T08:00:00", "-o", "out", "--fields", "SoC1")
        read_until(other.stdout, "80.0", 2)
        self.assertIn("larger than max-folder-size", self.record(12, *SETTING, seconds=200))
        self.stop(other)
        self.assertEqual(self.days(), [11, 12])

    def test_a_long_run_deletes_its_own_earlier_sets(self):
        parts = [self.read(self.simulate("town", "--duration", 25, "--start", f"2024-05-17T{hour:02}:00:00"))
                 for hour in range(8, 14)]
        self.log("parked", "--replay", self.write("outings", b"".join(parts)), "--wait", "--split", *SETTING,
                 "--fields", "SoC1")
        self.assertLess(sum(map(len, self.contents().values())), 2e6)
        self.assertEqual(sorted(path.name[15:17] for path in self.dir.glob("out/PID_*"))[-2:], ["12", "13"])

    def test_a_disk_that_is_filling_is_warned_of_before_a_line_is_lost(self):
        logger, faults = self.start_with_faults("log", "sim:parked", "-o", "out", "--fields", "SoC1")
        for free_mb in (600, 400, 300, 150):
            faults.free_mb = free_mb
            read_until(logger.stdout, "80.0", 2)
        for text in (self.stop(logger), self.read("out/Info_*").decode()):
            self.assertEqual(re.findall(r"nearly full: about (\d+) MB", text), ["400", "150"])

    def test_info_gets_the_notes_of_a_disk_that_catches_up_only_at_the_exit(self):
        logger, faults = self.start_with_faults("log", "sim:asleep", "-o", "out")
        read_until(logger.stderr, "recording")
        faults.hold_disk = 1
        wait_until(lambda: faults.held_calls)
        logger.terminate()
        read_until(logger.stderr, "nothing was recorded")
        faults.free_mb, faults.hold_disk = 400, 0
        self.assertIn("nearly full", self.stop(logger))
        self.assertIn(b"nearly full", self.read("out/Info_*"))
