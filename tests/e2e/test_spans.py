"""--from and --to"""

import datetime
import gzip
import pty
import random
import time

from support import Case, read_until, wait_until
from test_clocks import BOOT_S, frames_in, outing

DAY_S = 86400


def iso(seconds):
    return datetime.datetime.fromtimestamp(seconds, datetime.timezone.utc).isoformat(timespec="milliseconds")[:23]


def on_day(day, km=3):
    """Day 0 is 2024-05-17."""
    return outing(BOOT_S + day * DAY_S, 90000 + 10 * day, 90, km)


class Spans(Case):
    def test_rows_and_frames_are_those_of_a_whole_run(self):
        start = datetime.datetime(2024, 5, 17, 8, tzinfo=datetime.timezone.utc).timestamp()
        self.simulate("town", "--duration", 30)
        self.mievlog("decode", "sim.txt", "-o", "set")
        self.write("undated", outing(5, 90000, 90, 1))
        chance = random.Random(1)
        for words in (["sim.txt"], ["sim.txt", "--interval", 7], [next(self.dir.glob("set/OBD_*"))],
                      ["undated", "--start", iso(start)]):
            whole = self.rows(*words)
            for _ in range(4):
                first, last = iso(start + chance.uniform(0, 10)), iso(start + chance.uniform(18, 35))
                self.assertEqual(self.rows(*words, "--from", first, "--to", last),
                                 [row for row in whole if first <= row["Time"] <= last], (words, first, last))
        frames = self.mievlog("decode", "sim.txt", "--format", "candump")[0].splitlines()
        self.assertEqual(self.mievlog("decode", "sim.txt", "--format", "candump", "--from", "2024-05-17 08:00:10",
                                      "--to", "2024-05-17T08:00:12")[0].splitlines(),
                         [line for line in frames if start + 10 <= float(line[1:18]) <= start + 12])

    def test_a_date_is_a_whole_day_on_the_logs_own_clock(self):
        self.env["TZ"] = "XXX-2"
        self.write("a", outing(BOOT_S + 13 * 3600 + 2550, 90000, 90, 1))  # From 23:59:50 local time.
        times = [[row["Time"][8:19] for row in self.rows("a", "--interval", 0, *words)]
                 for words in (["--to", "2024-05-17"], ["--from", "2024-05-18"])]
        self.assertEqual((times[0][-1], times[1][0]), ("17T23:59:59", "18T00:00:00"))

    def test_only_the_span_is_converted(self):
        for day in range(3):
            self.write(f"in/{day}", on_day(day))
        self.mievlog("decode", "in", "-o", "out", "--files", "PID", "--from", "2024-05-18T08:18", "--to", "2024-05-18")
        self.assertEqual(self.read("out/PID_2024_05_18_08_18_00.txt").count(b"\n"), 1 + 4 * 141)
        self.assertEqual(len(list(self.dir.glob("out/*"))), 1)

    def test_a_set_that_was_cut_does_not_pass_for_the_whole_log(self):
        changed_s = (self.dir / self.write("a", on_day(0, 20))).stat().st_ctime
        wait_until(lambda: time.time() > changed_s + 3.1)  # Only an older log is compared by its start alone.
        cut = ("--to", "2024-05-17T08:27:19")
        self.assertIn("(2400 frames)", self.mievlog("decode", "a", "-o", "cut", *cut)[1])
        self.assertIn("--force converts it again", self.mievlog("decode", "a", "-o", "cut")[1])
        self.assertEqual(self.mievlog("decode", "a", "-o", "cut", *cut)[1],
                         "mievlog: converted 0 logs (0 frames) into cut; 1 had been converted before "
                         "(to apply other settings, give --force)\n")
        self.mievlog("decode", "a", "-o", "whole")
        self.refuses("other settings", "decode", "a", "-o", "whole", *cut)

    def test_a_report_is_that_of_the_logs_in_the_span(self):
        for folder, pack in (("plain", bytes), ("packed", gzip.compress)):
            for name, days in (("a", [0]), ("b", [1, 4, 9]), ("c", [2]), ("d", [3]), ("e", [5]), ("f", [6])):
                self.write(f"{folder}/{name}", pack("".join(on_day(day, day + 1) for day in days).encode()))
            self.write(f"{folder}/other-car", pack(outing(BOOT_S + 20 * DAY_S, 20000, 90, 2).encode()))
            report = self.report(folder, "--from", "2024-05-21", "--to", "2024-05-22")
            self.assertEqual([round(trip["km"]) for trip in report["trips"]], [5, 6])
            self.assertEqual((report["input"]["logs"], report["input"]["frames"], report["other_cars"]),
                             (2, frames_in(on_day(4, 5), on_day(5, 6)), []))
            self.assertEqual(report["input"]["remarks"], [])

    def test_a_span_may_cut_a_trip_even_in_a_log_without_dates(self):
        for words in ([self.write("a", on_day(0, 9))], [self.write("b", outing(5, 1, 90, 9)), "--start", iso(BOOT_S)]):
            (trip,) = self.report(*words, "--from", iso(BOOT_S + 60), "--to", iso(BOOT_S + 300))["trips"]
            self.near(trip["km"], 4, 1)

    def test_logs_outside_the_span_are_not_read(self):
        """Each has damage in its middle, which --strict finds if it reads that far."""
        def damaged(day):
            return (outing(BOOT_S + day * DAY_S, 90000, 90, seconds=3000) + "(1) can0 373#ZZ\n"
                    + outing(BOOT_S + day * DAY_S + 3001, 90000, 90, seconds=3000)).encode()
        self.write("in/yesterday", damaged(-1))
        self.write("in/log-1.gz", gzip.compress(damaged(-30)))
        self.write("in/log-2.gz", gzip.compress(on_day(-2).encode()))
        self.write("in/tomorrow.gz", gzip.compress(damaged(1)))
        self.write("in/today", on_day(0).encode() + damaged(2))
        report = self.report("in", "--strict", "--from", "2024-05-17", "--to", "2024-05-17")
        self.assertEqual(report["input"]["frames"], frames_in(on_day(0)))
        self.assertRegex(*report["input"]["remarks"], "Did not read 1 packed log.*log-1.gz")
        for day in ("04-17", "05-16", "05-18", "05-19"):
            self.refuses("damaged line", "report", "in", "--strict", "--from", f"2024-{day}", "--to", f"2024-{day}")

    def test_a_long_packed_log_is_read_though_a_short_one_lies_beside_it(self):
        for folder, name in (("other", "pi.log.gz"), ("set", "PID_2024_05_17_08_17_20.txt.gz")):
            self.write(f"{folder}/{name}", gzip.compress((on_day(0) + on_day(19)).encode()))
            self.write(f"{folder}/PID_2024_05_21_08_17_20.txt.gz", gzip.compress(on_day(4).encode()))
            self.write("set/Info_2024_05_17_08_17_20.txt", "05-06-2024 08:20:20.000 app:recorded 1448 frames\r\n")
            self.assertEqual([trip["start"][:10] for trip in self.report(folder, "--from", "2024-06-01")["trips"]],
                             ["2024-06-05"])

    def test_a_log_without_dates_is_not_left_out_in_silence(self):
        self.write("in/dated", on_day(0))
        self.write("in/undated", outing(5, 90000, 90, 1))
        self.assertRegex(*self.report("in", "--from", "2024-05-17")["input"]["remarks"], "--start.*: undated")
        self.refuses("--start", "report", "in/undated", "--from", "2024-05-17")

    def test_a_report_names_its_span(self):
        self.write("a", on_day(0))
        for form in ((), ("--html", "-")):
            self.assertIn("Only what was logged up to 2024-05-20 counts",
                          self.mievlog("report", "a", "--to", "2024-05-20", *form)[0])
            self.assertNotIn("Only what", self.mievlog("report", "a", *form)[0])
        read = self.report("a", "--from", "2024-05-01")["input"]
        self.assertEqual((read["from"], read["to"]), ("2024-05-01", None))

    def test_an_empty_span_and_a_bad_time_are_explained(self):
        self.write("in/a", on_day(0) + on_day(2))
        for span in (["--from", "2025-01-01"], ["--to", "2020-01-01"], ["--from", "2024-05-18", "--to", "2024-05-18"]):
            for words in (["report", "in"], ["decode", "in"], ["decode", "in/a"], ["decode", "in", "-o", "out"]):
                self.refuses("nothing was logged", *words, *span)
        self.assertFalse((self.dir / "out").exists())
        for bad in ("yesterday", "2024-02-30", "17-05-2024", "2024-05-17T25:00", "2024-05-17T08", "2024-05-17T08:00Z"):
            self.refuses("like 2024-05-01", "report", "in", "--from", bad, status=2)
        self.refuses("--from is later than --to", "decode", "in", "--from=2024-05-18", "--to=2024-05-17", status=2)

    def test_replay_plays_only_the_span(self):
        """The whole log would take 20 minutes, and ends with another charge level."""
        self.env.update(TERM="xterm", COLUMNS="100", LINES="30")
        self.write("a", on_day(0, 20))
        ours, theirs = pty.openpty()
        with open(ours, "rb", 0) as screen, open(theirs, "wb", 0):
            self.start("replay", "a", "--from", iso(BOOT_S + 600), "--to", iso(BOOT_S + 601), stdin=theirs,
                       stdout=theirs)
            shown = read_until(screen, "Ended")
        self.assertIn("08:27:2", shown)
        self.assertNotRegex(shown, r"08:(1\d|2[0-689]|3\d):")
