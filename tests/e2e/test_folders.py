"""Folders and archives as owners have them."""

import gzip
import io
import itertools
import tarfile
import zipfile

from support import Case, sweep


def zipped(members):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return stream.getvalue()


class Folders(Case):
    def record(self, day, words="town", seconds=3, *options):
        self.simulate(words, "--duration", seconds, "--start", f"2024-06-{day:02}T08:00:00", *options)
        self.mievlog("decode", "sim.txt", "-o", "in")

    def test_an_archive_is_read_as_its_folder(self):
        self.need("7z", "zstd")
        for day in (1, 2, 3):
            self.record(day)
        wanted = self.mievlog("decode", "in")[0], self.report("in")
        files = sorted(self.dir.glob("in/*"), reverse=True)
        self.write("a.zip", zipped({f"Bücher/{path.name}": path.read_bytes() for path in files}))
        self.write("inner.zip", zipped({"__MACOSX/._x": "junk", "a.zip": self.read("a.zip")}))
        for kind in ("", "gz", "xz", "bz2"):
            with tarfile.open(self.dir / f"a.tar{kind}", f"w:{kind}") as archive:
                for path in files:
                    archive.add(path, f"./{path.name}")
        self.call("zstd", "-q", "a.tar")
        self.call("7z", "a", "a.7z", "in")
        for name in ("a.zip", "inner.zip", "a.tar", "a.targz", "a.tarxz", "a.tarbz2", "a.tar.zst", "a.7z"):
            with self.subTest(name):
                self.assertEqual((self.mievlog("decode", name)[0], self.report(name)), wanted)
                self.assertEqual(self.mievlog("decode", stdin=self.read(name))[0], wanted[0])

    def test_a_cut_archive_gives_what_it_has(self):
        log = self.read(self.simulate("town", "--duration", 20))
        whole = self.mievlog("decode", "sim.txt", "--format", "candump")[0]
        for packed in (gzip.compress(log), zipped({"a.txt": log})):
            out, messages = self.mievlog("decode", self.write("cut", packed[:len(packed) // 2]), "--format", "candump")
            self.assertTrue(whole.startswith(out) and len(out) > 0.4 * len(whole))
            self.assertIn("cut short", messages)
            self.refuses("cut short", "decode", "cut", "--strict")

    def test_compressed_bytes_that_look_like_a_tar_are_none(self):
        log = self.read(self.simulate("town", "--duration", 3))
        with open(self.dir / "packed", "wb") as file, gzip.GzipFile("x" * 247 + "ustar", "wb", 9, file) as packed:
            packed.write(log)
        self.assertEqual(self.read("packed")[257:262], b"ustar")
        self.assertEqual(self.mievlog("decode", "packed")[0], self.mievlog("decode", "sim.txt")[0])

    def test_limits_and_workbooks(self):
        nested, packed = b"text", b"text"
        for _ in range(12):
            nested, packed = zipped({"a.zip": nested}), gzip.compress(packed)
        self.refuses("the limit is 3", "decode", self.write("nested", nested))
        self.refuses("too many times", "decode", self.write("packed", packed))
        self.write("many", zipped(dict.fromkeys(map(str, range(100001)), "")))
        self.refuses("the limit is 100000", "decode", "many")
        self.refuses("save it as CSV", "decode", self.write("book", zipped({"[Content_Types].xml": "<x/>"})))

    def test_all_the_files_of_a_folder_are_the_folder(self):
        self.record(1)
        self.write("in/PID_2024_06_02_08_00_00.txt", "Time;PID;hex0;hex1\r\n")
        self.write("in/notes.txt", "tyres\n")
        report = self.report("in")
        self.assertEqual(self.report(*sorted(self.dir.glob("in/*"))), report)
        self.assertEqual(report["input"]["logs"], 1)
        self.assertRegex(self.mievlog("decode", "in")[1], "passed over 2 other files.*notes.txt\n$")

    def test_a_log_may_be_named_like_any_of_obdzeros_files(self):
        self.record(1)
        self.simulate("town", "--duration", 3, "--format", "candump", "--start", "2024-06-02T08:00:00")
        self.write("in/log", self.read("sim.txt"))
        wanted = self.report("in")
        self.assertEqual(wanted["input"]["logs"], 2)
        (self.dir / "in/log").unlink()
        stamp = next(self.dir.glob("in/PID_*")).stem[4:]
        for kind in ("PID", "PIDInt", "obd", "Info", "Cells", "CellTemperatures", "Calc"):
            for title in (b"", b"# a long remark\n" * 400):
                name = self.write(f"in/{kind}_{stamp}.log", title + self.read("sim.txt"))
                self.assertEqual(self.report("in"), wanted, kind)
                self.assertEqual(self.report(name), self.report("sim.txt"), kind)
            (self.dir / name).unlink()

    def test_obdzeros_files_may_have_any_names(self):
        def report(*words):
            """Without the name of each trip's log."""
            whole = self.report(*words)
            return whole | {"trips": [trip | {"log": None} for trip in whole["trips"]]}
        for day in (1, 2):
            self.record(day, "town", 60)
        for gone in ("none", "PID_*", "PIDInt_*"):
            for path in self.dir.glob(f"in/{gone}"):
                path.unlink()
            wanted = report("in")
            self.assertEqual((wanted["input"]["logs"], len(wanted["trips"])), (2, 2))
            files = sorted(self.dir.glob("in/*"))
            plain = {f"{n * 7 % 31}.csv": path.read_bytes() for n, path in enumerate(files)}
            swapped = {other.name: path.read_bytes() for path, other in zip(files, files[3:] + files[:3])}
            one = {path.name.replace("OBD_", "Copy of OBD_"): path.read_bytes() for path in files}
            for n, members in enumerate((plain, swapped, one)):
                with self.subTest(gone=gone, names=n):
                    names = [self.write(f"{gone[:4]}{n}/{name}", content) for name, content in members.items()]
                    self.assertEqual(report(f"{gone[:4]}{n}"), wanted)
                    self.assertEqual(report(*names, "--strict"), wanted)
                    self.assertEqual(report(self.write("a.zip", zipped(members))), wanted)
        path = next(self.dir.glob("in/OBD_*"))
        self.assertEqual(report(self.write("drive", path.read_bytes())), report(path))

    def test_an_excerpt_of_frames_does_not_replace_a_sets_values(self):
        self.record(1, "town", 60)
        self.write("both/excerpt", b"".join(self.read("in/PID_*").splitlines(keepends=True)[:200]))
        self.write("both/values", self.read("in/OBD_*"))
        self.near(self.report("both")["trips"][0]["km"], self.truth()["km"], 5)

    def test_a_log_that_only_its_time_joins_to_a_set_is_named(self):
        self.record(1)
        self.assertEqual(self.mievlog("report", "in")[1], "")
        next(self.dir.glob("in/PIDInt_*")).rename(self.dir / "in/other-car")
        for command in ("report", "decode"):
            self.assertIn("other-car is not read: it begins when PID_2024", self.mievlog(command, "in")[1])

    def test_cells_may_begin_hours_after_the_rest_of_their_set(self):
        self.record(1, "town", 20)
        for path in self.dir.glob("in/PID*"):
            path.unlink()
        wanted = self.report("in")["battery"]
        path = next(self.dir.glob("in/OBD_*"))
        path.write_bytes(path.read_bytes().replace(b"\n", b"\n01-06-2024 06:00:00.000;KeyOn/Off;0\r\n", 1))
        self.assertEqual(self.report("in")["battery"], wanted)

    def test_strict_fails_on_a_named_file_that_is_no_log(self):
        self.record(1)
        self.assertEqual(self.report(*sorted(self.dir.glob("in/*")), "--strict")["input"]["logs"], 1)
        self.refuses("junk", "report", "sim.txt", self.write("junk", "tyres\n"), "--strict")

    def test_logs_in_the_gaps_of_others_count_once_and_in_order(self):
        day = {n: self.read(self.simulate(f"town,odometer={61000 + 10 * n}", "--duration", 90, "--cycle", 1,
                                          "--start", f"2024-06-{n:02}T08:00:00")) for n in range(1, 6)}

        def trips(*logs):
            report = self.report(*(self.write(f"log{i}", b"".join(day[n] for n in log)) for i, log in enumerate(logs)))
            return [(trip["start"], trip["km"]) for trip in report["trips"]], report["input"]["frames"]
        wanted, frames = trips(*([n] for n in day))
        self.assertEqual([start[:10] for start, _ in wanted], [f"2024-06-{n:02}" for n in day])
        for logs in (([1, 5], [2, 4], [3]), ([1, 3, 5], [2], [4]), ([1, 3, 5], [2, 4]), ([1, 4], [2, 5], [3]),
                     ([1, 2, 3, 4, 5], [1, 2, 3, 4, 5]), ([1, 2, 4], [2, 3], [4, 5], [1, 2, 3, 4, 5])):
            self.assertEqual(trips(*logs), (wanted, frames), logs)

    def test_logs_without_dates_go_in_the_order_of_their_odometers(self):
        def log(name, uptime, km):
            return self.write(name, "".join(f"({uptime}.0) can0 {frame}\n"
                                            for frame in (f"412#FE00{km:06X}002106", "373#C8C77FBC0CCC0006")))
        self.assertEqual(self.report(log("a", 500, 60000), log("b", 20, 60100))["car"]["odometer_km"], 60100)

    def test_a_long_pause_makes_no_second_car(self):
        def log(name, day, km):
            return self.write(name, "".join(f"({1700000000 + 86400 * day}.0) can0 {frame}\n"
                                            for frame in (f"412#FE00{km:06X}002106", "373#C8C77FBC0CCC0006")))

        def cars(days, km):
            return 1 + len(self.report(log("a", 0, 60000), log("b", days, 60000 + km))["other_cars"])
        self.assertEqual([cars(300, 20000), cars(3, 20000), cars(300, -20000)], [1, 2, 2])

    def test_values_alone_give_the_findings(self):
        self.record(1, "town,weak-cell", 1220, "--cycle", 2)
        for path in self.dir.glob("in/PID*"):
            path.unlink()
        report = self.report("in")
        self.assertEqual([(each["kind"], each["cells"]) for each in report["battery"]["findings"]],
                         [("resistance", ["1G"])])
        self.near(report["trips"][0]["km"], self.truth()["km"], 3)

    def test_obdzeros_own_values_of_the_real_drive(self):
        names = [self.data(f"obdzero-files/drive/{kind}_*") for kind in ("OBD", "Cells", "CellTemperatures")]
        for count in (1, 2, 3):
            report = self.report(*names[:count])
            self.assertEqual((report["battery"]["findings"], report["car"]["cells"]), ([], 80))
            self.near(report["trips"][0]["km"], 19.8, 2)
            self.near(report["trips"][0]["net_ah"], 10.17, 2)

    def test_records_that_lie_far_apart_blame_no_healthy_cell(self):
        for interval in (5, 10, 15, 20):
            self.mievlog("decode", self.data("captures/drive-20km*"), "-o", interval, "--interval", interval)
            for kinds in (("OBD", "Cells"), ("PIDInt",)):
                names = [path for kind in kinds for path in self.dir.glob(f"{interval}/{kind}_*")]
                self.assertEqual(self.report(*names)["battery"]["findings"], [], (interval, kinds))

    def test_a_module_that_is_read_a_moment_late_is_not_low(self):
        for every in sweep((12, 6, 3, 1)):
            self.mievlog("decode", self.data("captures/drive*"), "-o", every, "--interval", every, "--files", "PIDInt")
            head, *rows = next(self.dir.glob(f"{every}/PIDInt_*")).read_text().splitlines(keepends=True)
            for first, last in itertools.combinations((0, 2, 4, 7, 8, 11, 14), 2):
                self.write("piece", "".join([head, *rows[first * len(rows) // 14:last * len(rows) // 14]]))
                self.assertEqual(self.report("piece")["battery"]["findings"], [], (every, first, last))

    def test_any_number_of_cores_gives_one_result(self):
        for day in range(1, 29):
            words = f"town,soc={50 if day % 9 < 3 else 90 - day % 2 * 9},serial={day % 5 == 0:d}"
            self.simulate(words, "--duration", 30, "--cycle", 1, "--start", f"2024-06-{day:02}T08:00:00",
                          name=f"in/{day}")
        self.write("in/copy", self.read("in/12"))
        one = self.report("in", "--jobs", 1)
        self.assertEqual((len(one["trips"]), len(one["other_cars"][0]["trips"]), one["input"]["gaps"]), (23, 5, 26))
        for jobs in (2, 3, 8):
            self.assertEqual(self.report("in", "--jobs", jobs), one)
        for jobs in (1, 8):
            self.mievlog("decode", "in", "-o", f"out{jobs}", "--jobs", jobs, "--files", "PID")
        self.call("diff", "-r", "out1", "out8")

    def test_a_library_that_cannot_be_loaded_is_named_where_it_is_needed(self):
        log = self.read(self.simulate("town", "--duration", 3))
        for name in ("libarchive.so.13", "libsystemd.so.0"):
            self.write(name, "")
        self.env.update(LD_LIBRARY_PATH=str(self.dir), DBUS_SYSTEM_BUS_ADDRESS=f"unix:path={self.dir}/no-bus")
        self.assertEqual(self.report("sim.txt")["input"]["logs"], 1)
        self.refuses("install libarchive13", "decode", self.write("a.zip", zipped({"a": log})))
        self.refuses("install 'libsystemd0'", "log", "ble:00:00:00:00:00:01", "-o", "out")
