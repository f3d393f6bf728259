"""Logs whose clock was wrong, copies of logs, and sets that a power cut has left unfinished."""

import gzip
import random
import zlib

from support import Case, sweep
from test_folders import zipped

BOOT_S = 1715933840  # 2024-05-17T08:17:20 UTC
STAMP = "2024_05_17_08_17_20"
UNSYNCHRONISED = "clock not synchronised: the times of this set may be wrong"
CORRECTED = "clock synchronised: add +259200.000 s to the times of this set"


def outing(start_s, km, soc, drive_km=0, seconds=None, charge=0, every=1):
    """A candump log. The car stands, or drives at 60 km/h on 1.5 points of charge a km."""
    seconds = seconds or 60 * drive_km
    speed, amps = (60, 30) if drive_km else (0, -8 if charge else 0)
    lines = []
    for at in range(0, seconds + 1, every):
        level = round(2 * (soc + (charge - 1.5 * drive_km) * at / seconds)) + 10
        for frame in (f"374#{level:02X}{level:02X}0000433F3E00",
                      f"412#FE{speed:02X}{km + drive_km * at // seconds:06X}002106",
                      f"215#{speed * 128:04X}000000000000", f"373#C8C7{32700 - 100 * amps:04X}0CCC0006"):
            lines.append(f"({start_s + at}.000000) can0 {frame}\n")
    return "".join(lines)


def frames_in(*logs):
    return sum(log.count("\n") for log in logs)


def cut_gzip(content):
    """As the logger leaves a file: flushed, but without gzip's trailer."""
    packer = zlib.compressobj(wbits=31)
    return packer.compress(content) + packer.flush(zlib.Z_SYNC_FLUSH)


class Clocks(Case):
    def report_on(self, *logs, folder="in"):
        for number, log in enumerate(logs):
            self.write(f"{folder}/{number}.log", log)
        return self.report(folder)

    def remarks(self, report, word):
        return [remark for remark in report["input"]["remarks"] if word in remark]

    def test_trips_that_begin_at_one_saved_time_all_count_in_the_odometers_order(self):
        for seed in sweep(range(12)):
            chance = random.Random(seed)
            lengths = [chance.randint(2, 5) for _ in range(12)]
            logs = [outing(BOOT_S + chance.randrange(30), 90000 + sum(lengths[:n]), 100 - 1.5 * sum(lengths[:n]), km)
                    for n, km in enumerate(lengths)]
            given = logs + chance.sample(logs, seed % 4)
            chance.shuffle(given)
            report = self.report_on(*given, folder=f"in{seed}")
            self.assertEqual([round(trip["km"]) for trip in report["trips"]], lengths, seed)
            self.assertEqual((report["car"]["odometer_km"], report["input"]["frames"]),
                             (90000 + sum(lengths), frames_in(*logs)), seed)
            self.assertEqual(len(self.remarks(report, "clock was wrong")), 1)

    def test_a_drive_is_no_copy_of_the_wait_before_it(self):
        logs = outing(BOOT_S, 90000, 80, seconds=300), outing(BOOT_S + 2, 90000, 80, 6)
        report = self.report_on(*logs)
        self.assertEqual(([round(trip["km"]) for trip in report["trips"]], report["input"]["frames"]),
                         ([6], frames_in(*logs)))

    def test_a_charge_goes_between_its_drives(self):
        logs = (outing(BOOT_S + 4, 90000, 60, 6), outing(BOOT_S + 2, 90006, 51, seconds=3000, charge=15),
                outing(BOOT_S, 90006, 66, 4))
        report = self.report_on(*logs)
        self.assertEqual([(each["soc_start"], each["soc_end"]) for each in report["trips"] + report["charges"]],
                         [(60, 51), (66, 60), (51, 66)])
        self.assertEqual((report["car"]["odometer_km"], report["input"]["frames"]), (90010, frames_in(*logs)))

    def test_a_charge_goes_before_a_drive_that_had_left_by_its_time(self):
        for start_s in (130, 260, 3000):
            report = self.report_on(outing(BOOT_S, 90000, 63, 6), outing(BOOT_S + 1, 90006, 69, 4),
                                    outing(BOOT_S + start_s, 90006, 54, seconds=1500, charge=15), folder=f"in{start_s}")
            self.assertEqual([(each["soc_start"], each["soc_end"]) for each in report["trips"] + report["charges"]],
                             [(63, 54), (69, 63), (54, 69)], start_s)

    def test_charges_go_between_their_drives_however_far_apart_the_saved_times_are(self):
        for seed in sweep(range(12)):
            chance = random.Random(seed)
            km, soc, logs, charges = 90000, 70, [], []
            while len(logs) < 8:
                start_s = BOOT_S + chance.randrange((600, 10800)[seed % 2])
                if soc < 60:
                    logs.append(outing(start_s, km, soc, seconds=1500, charge=15, every=2))
                    charges.append((soc, soc + 15))
                    soc += 15
                else:
                    length = chance.choice((2, 4, 6, 10))
                    logs.append(outing(start_s, km, soc, length))
                    km, soc = km + length, soc - 1.5 * length
            report = self.report_on(*logs, folder=f"in{seed}")
            self.assertEqual(([(each["soc_start"], each["soc_end"]) for each in report["charges"]],
                              report["input"]["frames"]), (charges, frames_in(*logs)), seed)
            self.near(sum(trip["km"] for trip in report["trips"]), km - 90000, 2)

    def test_a_car_that_loses_charge_while_it_stands_is_no_sign_of_a_wrong_clock(self):
        for start_s in (1210, 9000):
            report = self.report_on(outing(BOOT_S, 90000, 80, seconds=1200, charge=-8),
                                    outing(BOOT_S + start_s, 90000, 72 if start_s < 2000 else 60, 4),
                                    folder=f"in{start_s}")
            self.assertEqual(self.remarks(report, "clock"), [])

    def test_a_log_with_an_old_saved_time_goes_after_those_with_the_true_time(self):
        report = self.report_on(outing(BOOT_S - 200, 90000, 90, 5), outing(BOOT_S + 86400, 90005, 80, 3),
                                outing(BOOT_S, 90008, 70, 4))
        self.assertEqual([round(trip["km"]) for trip in report["trips"]], [5, 3, 4])

    def test_a_log_in_the_gap_of_another_does_not_hide_its_rest(self):
        first = outing(BOOT_S, 90000, 90, 2) + outing(BOOT_S + 200, 90002, 87, 5)
        for start_s in (3, 160):
            second = outing(BOOT_S + start_s, 90007, 79.5, 9)
            report = self.report_on(first, second, folder=f"in{start_s}")
            self.assertEqual(report["input"]["frames"], frames_in(first, second))
            self.near(sum(trip["km"] for trip in report["trips"]), 16, 1)

    def test_years_on_one_saved_time_are_one_car(self):
        logs = [outing(BOOT_S + n * 7 % 11, 50000 + 700 * n, 80, 2) for n in range(11)]
        report = self.report_on(*logs)
        self.assertEqual((len(report["trips"]), report["other_cars"]), (11, []))

    def test_one_drive_from_two_loggers_is_one_trip(self):
        for ahead_s in (-45, -3, 0, 3, 45):
            report = self.report_on(outing(BOOT_S, 90000, 90, 20), outing(BOOT_S + ahead_s, 90000, 90, 20, every=4),
                                    folder=f"in{ahead_s}")
            self.assertEqual((len(report["trips"]), self.remarks(report, "clock")), (1, []), ahead_s)
            self.near(report["trips"][0]["km"], 20, 4)

    def test_the_real_drive_in_several_forms_and_pieces_is_one_trip(self):
        drive = self.data("captures/drive-20km*")
        lines = self.mievlog("decode", drive, "--format", "candump")[0].splitlines(keepends=True)
        self.write("in/middle", "".join(lines[30000:70000]))
        self.write("in/end", "".join(lines[60000:]))
        self.mievlog("decode", drive, "-o", "in/values", "--files", "OBD", "--interval", 5)
        report = self.report("in", drive, self.data("obdzero-files/drive/PID_*"))
        self.assertEqual((len(report["trips"]), self.remarks(report, "clock")), (1, []))
        self.near(report["trips"][0]["km"], 19.8, 2)

    def test_a_copy_of_a_parked_log_counts_once(self):
        drive, parked = outing(BOOT_S, 90000, 90, 4), outing(BOOT_S + 7200, 90004, 84, seconds=120)
        self.assertEqual(self.report_on(drive, parked, parked)["input"]["frames"], frames_in(drive, parked))

    def record(self, log, *info, folder="in"):
        """Makes a set with these lines in its Info_ file."""
        before = set(self.dir.glob(f"{folder}/PID_*"))
        self.mievlog("decode", "-o", folder, stdin=log.encode())
        (path,) = set(self.dir.glob(f"{folder}/PID_*")) - before
        self.write(f"{folder}/Info_{path.name[4:]}",
                   "".join(f"17-05-2024 08:17:20.000 app:{line}\r\n" for line in info))

    def test_sets_of_an_unsynchronised_clock_are_not_joined_into_one_trip(self):
        for folder, line, trips in (("a", "clock not synchronised: the times of this set may be wrong", [3, 4]),
                                    ("b", "clock synchronised", [7])):
            self.record(outing(BOOT_S, 90000, 90, 3), line, folder=folder)
            self.record(outing(BOOT_S + 185, 90003, 85.5, 4), line, folder=folder)
            report = self.report(folder)
            self.assertEqual([round(trip["km"]) for trip in report["trips"]], trips)
            self.assertEqual(len(self.remarks(report, "not synchronised")), len(trips) - 1)

    def test_a_clock_that_was_corrected_in_mid_set_gives_the_true_time(self):
        self.record(outing(BOOT_S, 90000, 90, 3), "clock not synchronised: add -3600.000 s to the times of this set",
                    *["filler"] * 9000, "clock synchronised: add +259200.500 s to the times of this set", "stopped")
        true, files = "2024-05-20T08:17:20.500", {path.name: path.read_bytes() for path in self.dir.glob("in/*")}
        self.write(f"cut/Info_{STAMP}.txt.gz", cut_gzip(files[f"Info_{STAMP}.txt"]))
        self.write(f"cut/OBD_{STAMP}.txt", files[f"OBD_{STAMP}.txt"])
        self.mievlog("decode", "in", "-o", "converted")
        for name in ("in", f"in/PID_{STAMP}.txt", self.write("a.zip", zipped(files)), "converted", "cut"):
            self.assertEqual(self.report(name)["trips"][0]["start"], true, name)
        for name in ("in", f"in/OBD_{STAMP}.txt"):
            self.assertEqual(self.rows(name)[0]["Time"], true)
        self.assertIn("corrected", self.mievlog("decode", "in")[1])
        self.assertTrue(self.read("converted/PID_2024_05_20_08_17_20.txt"))
        self.mievlog("decode", "in", "-o", "in", "--force")
        self.assertEqual({path.name: path.read_bytes() for path in self.dir.glob("in/*")}, files)

    def test_a_set_that_is_cut_before_its_first_frame_is_no_failure(self):
        self.write("in/good.log", outing(BOOT_S - 9000, 90000, 90, 2))
        self.mievlog("decode", "-o", "set", stdin=outing(BOOT_S, 90002, 87, 1).encode())
        header, row = self.read("set/PID_*").splitlines(keepends=True)[:2]
        packed = cut_gzip(header)
        cuts = [packed[:size] for size in range(len(packed) + 1)]
        for size in range(len(header + row) - 4):
            cuts += [(header + row)[:size], cut_gzip((header + row)[:size])]
        for number, content in enumerate(cuts):
            self.write(f"in/PID_2024_06_01_08_{number // 60:02}_{number % 60:02}.txt.gz", content)
        for path in self.dir.glob("set/*"):
            for day in ("01", "02")[:1 if path.name.startswith("PID") else 2]:
                self.write(f"in/{path.name.split('_')[0]}_2024_07_{day}_08_00_00.txt.gz",
                           cut_gzip(path.read_bytes().splitlines(keepends=True)[0]))
        self.assertEqual(self.report("in")["input"]["logs"], 1)
        self.assertIn("converted 1 log ", self.mievlog("decode", "in", "-o", "out")[1])
        self.mievlog("decode", "in")
        self.refuses("no frames", "decode", self.write("alone.gz", packed))

    def test_a_tail_of_nuls_is_a_cut_and_gives_no_frame(self):
        self.mievlog("decode", "-o", "set", stdin=outing(BOOT_S, 90000, 90, 2).encode())
        text = self.read("set/PID_*")
        packed, header = gzip.compress(text), cut_gzip(text.splitlines(keepends=True)[0])
        cuts = [header[:size] for size in range(len(header) + 1)] + [cut_gzip(text), text[:-9]]
        cuts += [packed[:size] for size in (*range(90, len(packed), 37), *range(len(packed) - 12, len(packed) + 1))]
        for number, content in enumerate(cuts):
            name = f"PID_2024_06_01_08_{number // 60:02}_{number % 60:02}.txt.gz"
            self.write(f"cut/{name}", content.rstrip(b"\0"))
            self.write(f"nuls/{name}", content + bytes(70000 if number % 2 else 3000))
        frames = [self.mievlog("decode", folder, "--format", "candump")[0] for folder in ("cut", "nuls")]
        self.assertTrue(frames[0] and frames[0] == frames[1])
        self.assertEqual(len(self.remarks(self.report("nuls"), "cut short")), 1)
        self.mievlog("decode", "nuls", "-o", "out", "--files", "PID")

    def test_nuls_within_gzip_data_are_kept(self):
        log = outing(BOOT_S, 90000, 90, 2).encode()
        stored = gzip.compress(log[:log.index(b"\n") + 1] + bytes(200000) + b"\n", 0)
        self.write("log.gz", stored + gzip.compress(b"") + bytes(9) + gzip.compress(log) + gzip.compress(b""))
        out, messages = self.mievlog("decode", "log.gz", "--format", "candump")
        self.assertEqual((out.count("\n"), "gzip" in messages), (log.count(b"\n") + 1, False))

    def test_a_clock_line_that_is_appended_to_a_closed_set_counts(self):
        self.record(outing(BOOT_S, 90000, 90, 3), UNSYNCHRONISED, "stopped")
        later = f"17-05-2024 09:00:00.000 app:{CORRECTED}\r\n".encode()
        info = self.read("in/Info_*")
        (self.dir / f"in/Info_{STAMP}.txt").unlink()
        for tail, day in ((gzip.compress(later), 20), (cut_gzip(later) + bytes(99), 20), (cut_gzip(later[:-30]), 17)):
            self.write(f"in/Info_{STAMP}.txt.gz", gzip.compress(info) + tail)
            self.assertEqual(self.report("in")["trips"][0]["start"], f"2024-05-{day}T08:17:20.000")

    def test_converted_sets_keep_the_note_of_an_unsynchronised_clock(self):
        self.record(outing(BOOT_S, 90000, 90, 3), UNSYNCHRONISED)
        self.record(outing(BOOT_S + 185, 90003, 85.5, 4), "clock not synchronised: add +2.000 s")
        for folder, options in (("a", []), ("b", ["--compress"]), ("c", ["--files", "OBD"])):
            self.mievlog("decode", "in", "-o", folder, *options)
            self.assertRegex(self.mievlog("decode", "in", "-o", folder, *options)[1], "^[^\n]*2 had been converted")
            report = self.report(folder)
            self.assertEqual([(trip["start"][11:19], round(trip["km"])) for trip in report["trips"]],
                             [("08:17:20", 3), ("08:20:27", 4)])
            self.assertEqual(len(self.remarks(report, "not synchronised in 2 logs")), 1)
        self.assertIn("not synchronised in 2 logs", self.mievlog("decode", "in")[1])

    def test_a_set_that_was_converted_before_its_clock_was_set_is_named_and_redone(self):
        self.record(outing(BOOT_S, 90000, 90, 3))
        for folder, line, day, options in (("a", CORRECTED, 20, []), ("b", CORRECTED, 20, ["--compress"]),
                                           ("c", "clock synchronised", 17, [])):
            convert = ("decode", "in", "-o", folder, *options)
            self.write(f"in/Info_{STAMP}.txt", f"17-05-2024 08:17:20.000 app:{UNSYNCHRONISED}\r\n")
            self.mievlog(*convert)
            self.write(f"in/Info_{STAMP}.txt", f"17-05-2024 08:17:20.000 app:{line}\r\n")
            self.assertRegex(self.mievlog(*convert)[1], "clock.*--force.*\n.*converted 0 logs")
            self.mievlog(*convert, "--force")
            self.assertRegex(self.mievlog(*convert)[1], "^[^\n]*1 had been converted")
            report = self.report(folder)
            self.assertEqual(([trip["start"] for trip in report["trips"]], self.remarks(report, "not synchronised")),
                             ([f"2024-05-{day}T08:17:20.000"], []))
            self.assertEqual(len(self.remarks(report, "clock")), line == CORRECTED)

    def test_values_are_read_beside_cells_that_were_cut_before_their_first_row(self):
        self.mievlog("decode", "-o", "in", "--files", "OBD,Cells", stdin=outing(BOOT_S, 90000, 90, 2).encode())
        self.write(f"in/Cells_{STAMP}.txt", cut_gzip(self.read("in/Cells_*")))
        self.assertEqual(len(self.report("in")["trips"]), 1)

    def test_sets_that_were_cut_short_share_one_remark(self):
        for day in range(5):
            log = outing(BOOT_S + 86400 * day, 90000 + 2 * day, 90, 2).encode()
            self.write(f"in/{day}.log", (cut_gzip(log), cut_gzip(log[:-9]), log[:-9], log, gzip.compress(log))[day])
        (remark,) = self.report("in")["input"]["remarks"]
        self.assertRegex(remark, "^3 logs .*cut short.*0.log, 1.log, 2.log")
        for words in ([], ["-o", "out"]):
            self.assertEqual(self.mievlog("decode", "in", *words)[1].count("cut short"), 1)
        self.refuses("cut short", "report", "in", "--strict")
