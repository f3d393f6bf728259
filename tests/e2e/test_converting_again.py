"""How `decode -o` treats the sets that its folder already has."""

import random
import shutil
import time
from dataclasses import dataclass, field, replace

from support import Case, sweep
from test_clocks import BOOT_S, STAMP, outing
from test_spans import DAY_S, iso

HEADING = "Info Screen messages\r\n"


@dataclass
class Recording:
    rows: list
    size: int
    corrections: list = field(default_factory=list)


class ConvertingAgain(Case):
    def recording(self, km=90000, soc=90, start_s=BOOT_S):
        """A drive of 3 km in 725 rows."""
        self.mievlog("decode", "-o", "new", "--files", "PID", stdin=outing(start_s, km, soc, 3).encode())
        rows = self.read("new/*").splitlines(keepends=True)
        shutil.rmtree(self.dir / "new")
        return Recording(rows, len(rows))

    def put(self, folder, recording, stamp=STAMP):
        notes = ["not synchronised: the times of this set may be wrong"]
        notes += [f"synchronised: add {seconds:+}.000 s to the times of this set" for seconds in recording.corrections]
        self.write(f"{folder}/PID_{stamp}.txt", b"".join(recording.rows[:recording.size]))
        self.write(f"{folder}/Info_{stamp}.txt",
                   HEADING + "".join(f"17-05-2024 08:17:20.000 app:clock {note}\r\n" for note in notes))

    def contents(self, pattern="out/*"):
        return {path.name: path.read_bytes() for path in self.dir.glob(pattern)}

    def starts(self, *words):
        return [trip["start"] for trip in self.report("out", *words)["trips"]]

    def test_a_correction_holds_for_the_files_that_are_not_made_again(self):
        log = self.recording()
        for options in (["--files", "OBD"], ["--compress"]):
            self.call("rm", "-rf", "out")
            self.put("in", log)
            self.mievlog("decode", "in", "-o", "out")
            self.put("in", replace(log, corrections=[3 * DAY_S]))
            self.mievlog("decode", "in", "-o", "out", "--force", *options)
            self.assertEqual(self.starts(), [iso(BOOT_S + 3 * DAY_S)])
            self.assertEqual(self.read("out/Info_*").count(HEADING.encode()), 1)

    def test_a_copy_of_the_recording_keeps_its_correction(self):
        log = self.recording()
        self.put("out", replace(log, corrections=[DAY_S]))
        before = self.contents()
        for corrections in ([DAY_S], []):
            self.put("in", replace(log, corrections=corrections))
            self.mievlog("decode", "in", "-o", "out", "--force", "--files", "OBD")
            self.assertLessEqual(before.items(), self.contents().items())
            self.assertEqual(self.starts(), [iso(BOOT_S + DAY_S)])

    def test_a_piped_copy_keeps_the_correction_too(self):
        self.put("out", replace(self.recording(), corrections=[DAY_S]))
        self.mievlog("decode", "-o", "out", "--force", "--files", "OBD", stdin=self.read("out/PID_*"))
        self.assertEqual(self.starts(), [iso(BOOT_S + DAY_S)])

    def test_force_repairs_a_set_that_was_cut_short(self):
        self.put("in", self.recording())
        self.mievlog("decode", "in", "-o", "out")
        whole = self.contents()
        for tail in (b"", bytes(3000)):
            self.write(f"out/PID_{STAMP}.txt", whole[f"PID_{STAMP}.txt"][:5011] + tail)
            self.mievlog("decode", "in", "-o", "out", "--force")
            self.assertTrue(self.contents() == whole)

    def test_a_file_that_keeps_its_vin_is_named(self):
        self.put("in", self.recording())
        self.assertNotIn("VIN", self.mievlog("decode", "in", "-o", "out", "--mask-vin", "--compress")[1])
        for options, kept in (((), f"PID_{STAMP}.txt.gz"), (("--compress", "--files", "OBD"), f"PID_{STAMP}.txt")):
            messages = self.mievlog("decode", "in", "-o", "out", "--force", "--mask-vin", *options)[1]
            self.assertIn(f"{kept} was not written again", messages)

    def test_a_correction_may_swap_day_and_month(self):
        start_s = 1709539200  # 4 March
        log = self.recording(start_s=start_s)
        for corrections in ([], [30 * DAY_S]):
            self.put("in", replace(log, corrections=corrections), "2024_03_04_08_00_00")
            self.mievlog("decode", "in", "-o", "out", "--force")
        self.assertEqual(self.starts("--from", "2024-04-01"), ["2024-04-03T08:00:00.000"])

    def test_a_set_is_found_after_a_second_correction(self):
        self.env["TZ"] = "CET-1CEST,M3.5.0,M10.5.0/3"
        log = self.recording()
        for corrections in ([180 * DAY_S], [180 * DAY_S, 3600]):
            self.put("in", replace(log, corrections=corrections), "2024_05_17_10_17_20")
            messages = self.mievlog("decode", "in", "-o", "out")[1]
        self.assertRegex(messages, "clock.*--force.*\n.*converted 0 logs")
        self.mievlog("decode", "in", "-o", "out", "--force")
        self.assertEqual(self.starts(), ["2024-05-17T11:17:20.000"])

    def test_a_part_of_a_log_never_shortens_its_set(self):
        whole = outing(BOOT_S, 90000, 90, 12)
        self.write("in/whole", whole)
        for files in ("PID", "OBD"):
            self.call("rm", "-rf", "out")
            convert = ("decode", "-o", "out", "--files", files)
            self.mievlog(*convert, "in/whole")
            before = self.contents()
            for size in (len(whole) // 3, len(whole) - 999):
                self.write("in/part", whole[:size])
                for words in (["in"], ["in", "--force"], ["in/part", "--force"]):
                    self.assertRegex(self.mievlog(*convert, *words)[1], "in/part: .* holds more")
                    self.assertEqual(self.contents(), before)
                for words in ([], ["--compress"], ["--files", "all", "--interval", 5], ["--mask-vin"]):
                    piped = self.mievlog(*convert, "--force", *words, stdin=self.read("in/part"), status=1)
                    self.assertIn("holds more", piped[1])
                    self.assertEqual(self.contents(), before)
            self.refuses("holds more", *convert, "in/part", "--force", "--mask-vin")
            self.assertIn("converted 1 log", self.mievlog(*convert, "--force", "--interval", 7,
                                                          stdin=whole.encode())[1])

    def test_a_piped_part_shortens_no_file_of_a_set_whose_files_end_apart(self):
        whole = outing(BOOT_S, 90000, 90, 3).encode()
        convert = ("decode", "-o", "out", "--force")
        self.mievlog(*convert, stdin=whole[:len(whole) // 2])
        self.mievlog(*convert, "--compress", stdin=whole)
        self.assertIn("holds more", self.mievlog(*convert, "--compress", stdin=whole[:len(whole) // 2], status=1)[1])

    def test_force_replaces_the_set_of_a_longer_log_without_times(self):
        for count in (900, 300):
            self.mievlog("decode", "-o", "out", "--force", stdin=b"can0 373#C8C77E060CCC0006\n" * count)
            self.assertEqual(self.read("out/PID_*").count(b";373;"), count)

    def test_the_frames_of_one_drive_do_not_join_the_values_of_another(self):
        self.mievlog("decode", self.write("a", outing(BOOT_S, 90000, 90, 3)), "-o", "out", "--files", "OBD")
        self.mievlog("decode", self.write("b", outing(BOOT_S, 91000, 60, 5)), "-o", "out", "--files", "PID")
        self.assertEqual(len({name[4:] for name in self.contents()}), 2)
        self.mievlog("decode", "a", "-o", "out", "--files", "PID")
        self.assertEqual((len(self.contents()), len({name[4:] for name in self.contents()})), (3, 2))

    def test_a_damaged_log_does_not_pass_for_a_part_of_its_set(self):
        self.write("log", outing(BOOT_S, 90000, 90, 12) + "damage\n" + outing(BOOT_S + 721, 90012, 72, 1))
        self.mievlog("decode", "log", "-o", "out")
        self.call("touch", "-d", "2020-01-01", "log")
        self.assertNotIn("holds more", self.mievlog("decode", "log", "-o", "out", "--strict", status=1)[1])

    def test_force_spares_the_set_of_a_log_that_only_begins_alike(self):
        start = outing(BOOT_S, 90000, 90, 12)
        for soc in (72, 71):
            self.write("log", start + outing(BOOT_S + 721, 90012, soc, 1))
            self.mievlog("decode", "log", "-o", "out", "--force", "--files", "PID")
        self.assertEqual(len(self.contents()), 2)

    def test_a_set_is_found_beyond_a_deleted_one(self):
        for name, soc in (("a", 90), ("b", 80), ("c", 70)):
            self.write(name, outing(5, 90000, soc, 1))
        self.mievlog("decode", "a", "b", "c", "-o", "out")
        self.call("sh", "-c", "rm out/*_05.txt")
        self.assertIn("converted 0 logs", self.mievlog("decode", "b", "c", "-o", "out")[1])

    def test_files_have_the_time_of_writing_for_a_backup_to_see(self):
        self.call("touch", "-d", "2020-01-01", self.write("log", outing(BOOT_S, 90000, 90, 1)))
        for options in ([], ["--force", "--mask-vin"]):
            began_s = time.time()
            self.mievlog("decode", "log", "-o", "out", *options)
            self.assertGreater(min(path.stat().st_mtime for path in self.dir.glob("out/*")), began_s - 2)

    def rows_by_drive(self):
        """The drives begin at different levels of charge, which their first rows hold."""
        files = [content.splitlines() for content in self.contents("out/PID_*").values()]
        sizes = {rows[1].partition(b";")[2]: len(rows) for rows in files}
        self.assertEqual(len(sizes), len(files), "a drive has two sets")
        return sizes

    def test_no_sequence_of_changes_loses_rows_or_doubles_a_drive(self):
        drives = [self.recording(90000 + 10 * number, 90 - 10 * number) for number in range(3)]
        for seed in sweep(range(8)):
            with self.subTest(seed):
                self.call("rm", "-rf", "in", "copy", "out")
                self.check_sequence(random.Random(seed), [replace(log, size=300, corrections=[]) for log in drives])

    def check_sequence(self, chance, logs):
        for _ in range(30):
            number = chance.randrange(len(logs))
            log, before = logs[number], self.rows_by_drive()
            step = chance.choice(("convert", "convert", "convert", "grow", "correct", "copy", "delete"))
            if step == "grow":
                log.size = min(log.size + chance.randrange(300), len(log.rows))
            elif step == "correct":
                log.corrections.append(chance.choice((1, 3600, DAY_S, -DAY_S, 30 * DAY_S)))
            elif step == "delete" and before:
                self.call("sh", "-c", f"rm out/*_{chance.choice(sorted(self.contents('out/PID_*')))[4:]}")
            elif step != "delete":
                folder = f"copy/{number}" if step == "copy" else f"in/{number}"
                self.put(folder, replace(log, size=chance.randint(20, log.size)) if step == "copy" else log)
                force, files = chance.random() < 0.5, self.contents()
                self.mievlog("decode", folder, "-o", "out", *["--force"] * force)
                after = self.rows_by_drive()
                self.assertTrue(all(after[drive] >= size for drive, size in before.items()))
                self.assertTrue(force or files.items() <= self.contents().items())
        for number, log in enumerate(logs):
            log.size = len(log.rows)
            self.put(f"in/{number}", log)
        self.mievlog("decode", "in", "-o", "out", "--force")
        self.assertEqual(list(self.rows_by_drive().values()), [log.size for log in logs])
        self.assertEqual(sorted(self.starts()), sorted(iso(BOOT_S + sum(log.corrections[-1:])) for log in logs))
