"""decode -o"""

import os
import pty
import resource
import signal

from support import Case, read_until, wait_until

KINDS = ["Calc", "CellTemperatures", "Cells", "OBD", "PID", "PIDInt"]

HINT = r" \(to apply other settings, give --force\)"


class Batch(Case):
    def names(self, folder="out"):
        return sorted(path.name for path in self.dir.glob(f"{folder}/[!.]*"))

    def test_a_folder_is_converted_past_a_bad_file(self):
        for day in (1, 2, 3):
            self.simulate("town", "--duration", 3, name=f"in/PID_2024_06_0{day}_08_00_00.txt")
        self.write("in/deeper/PID_2024_06_04_08_00_00.txt", "shopping list\n")
        self.write("in/notes.txt", "shopping list\n")
        messages = self.mievlog("decode", "in", "-o", "out", status=1)[1]
        self.assertIn("PID_2024_06_04_08_00_00.txt: ", messages)
        self.assertRegex(messages, "(?s)passed over 1 other file.*notes.txt.*converted 3 logs .* 1 failed")
        self.assertEqual(self.names(), sorted(f"{kind}_2024_06_0{day}_08_00_00.txt"
                                              for kind in KINDS for day in (1, 2, 3)))
        self.mievlog("decode", "out", "-o", "again", "--jobs", 1)
        for name in self.names():
            self.assertEqual(self.read(f"out/{name}"), self.read(f"again/{name}"))

    def test_nothing_is_overwritten_without_force_and_the_input_never(self):
        name = self.simulate("town", "--duration", 2, name="out/PID_2024_05_17_08_00_00.txt")
        inode = (self.dir / name).stat().st_ino
        self.write("out/OBD_2024_05_17_08_00_00.txt", "precious")
        self.refuses("--force", "decode", name, "-o", "out")
        self.assertEqual((self.read("out/OBD_*"), len(os.listdir(self.dir / "out"))), (b"precious", 2))
        self.mievlog("decode", name, "-o", "out", "--force")
        self.assertIn(b";BatteryV;", self.read("out/OBD_*"))
        self.assertEqual((self.dir / name).stat().st_ino, inode)

    def stamps(self):
        return {path.name: path.stat().st_ino for path in self.dir.glob("out/*")}

    def test_a_repeated_run_converts_the_new_logs_and_names_those_that_have_grown(self):
        logs = [self.read(self.simulate("town", "--duration", 9, "--start", f"2024-06-0{day}T08:00:00"))
                for day in (1, 2, 3)]
        for options in ([], ["--compress"], ["--files", "OBD,Cells"], ["--mask-vin"]):
            self.call("rm", "-rf", "in", "out", "whole")
            self.write("in/done", logs[0])
            self.write("in/growing", logs[1][:logs[1].index(b"\n", len(logs[1]) // 2) + 1])
            self.mievlog("decode", "in", "-o", "out", *options)
            before = self.stamps()
            self.assertRegex(self.mievlog("decode", "in", "-o", "out", *options)[1],
                             rf"^mievlog: converted 0 logs .*; 2 had been converted before{HINT}\n$")
            self.write("in/growing", logs[1])
            self.write("in/new", logs[2])
            messages = self.mievlog("decode", "in", "-o", "out", *options)[1]
            self.assertRegex(messages, "in/growing has grown.*--force.*\n.*converted 1 log ")
            self.assertNotIn("in/done", messages)
            self.assertLessEqual(before.items(), self.stamps().items())
            self.assertEqual(len(self.stamps()), len(before) * 3 // 2)
            self.mievlog("decode", "in", "-o", "out", "--force", *options)
            self.mievlog("decode", "in", "-o", "whole", *options)
            self.call("diff", "-r", "out", "whole")

    def test_a_folder_is_converted_in_place_twice(self):
        self.simulate("town", "--duration", 3, name="out/PID_2024_05_17_08_00_00.txt")
        self.mievlog("decode", "out", "-o", "out")
        self.assertIn("1 had been converted", self.mievlog("decode", "out", "-o", "out")[1])

    def test_a_set_with_other_settings_is_not_taken_for_done(self):
        self.simulate("town", "--duration", 3)
        for files, option in (("all", "--decimal=,"), ("OBD", "--decimal=,"), ("PID", "--mask-vin")):
            convert = ("decode", "sim.txt", "-o", files, "--files", files)
            self.mievlog(*convert)
            names = self.names(files)
            for words in ((*convert, option), convert):
                self.refuses("--force", *words)
                self.mievlog(*words, "--force")
            self.assertEqual(self.names(files), names)

    def test_a_new_log_leaves_the_set_of_another_log_of_its_second_alone(self):
        for files, status, summary in (("all", 0, f"converted 1 log .*; 1 had been converted before{HINT}\n"),
                                       ("OBD", 1, "--force.*\n.*converted 0 logs .*; 1 had been .*; 1 failed")):
            self.call("rm", "-rf", "in", "out")
            self.simulate("town", "--duration", 3, name="in/m")
            self.mievlog("decode", "in", "-o", "out", "--files", files)
            before = self.stamps()
            self.simulate("town,soc=50", "--duration", 3, name="in/a")
            self.assertRegex(self.mievlog("decode", "in", "-o", "out", "--files", files, status=status)[1], summary)
            self.assertLessEqual(before.items(), self.stamps().items())
            self.assertEqual(len(self.stamps()), len(before) * (2 - status))

    def test_force_redoes_the_logs_own_set(self):
        self.simulate("town", "--duration", 3, name="in/m")
        whole = self.read(self.simulate("town,soc=50", "--duration", 9))
        for options in ([], ["--compress"], ["--files", "OBD"]):
            self.call("rm", "-rf", "out", "whole")
            self.write("in/z", whole[:whole.index(b"\n", len(whole) // 2) + 1])
            self.mievlog("decode", "in", "-o", "out", *options)
            self.write("in/z", whole)
            self.mievlog("decode", "in/z", "-o", "out", "--force", *options)
            self.mievlog("decode", "in", "-o", "whole", *options)
            self.call("diff", "-r", "out", "whole")

    def test_a_grown_log_is_named_although_its_set_is_newer(self):
        whole = self.read(self.simulate("town", "--duration", 60))
        os.utime(self.dir / self.write("log", whole[:whole.rindex(b"\n", 0, -1) + 1]), (1e9, 1e9))
        self.mievlog("decode", "log", "-o", "out")
        self.assertNotIn("has grown", self.mievlog("decode", "log", "-o", "out")[1])
        self.refuses("--force", "decode", "log", "-o", "out", "--decimal", ",")
        os.utime(self.dir / self.write("log", whole), (1e9 + 60, 1e9 + 60))
        self.call("cp", "-r", "out", "copy")
        for path in self.dir.glob("copy/*"):
            os.utime(path, (path.stat().st_mtime + 60,) * 2)
        for folder in ("out", "copy"):
            self.assertIn("has grown", self.mievlog("decode", "log", "-o", folder)[1])

    def test_two_logs_of_one_second_get_two_sets(self):
        for name in ("in/a", "in/b"):
            self.simulate("town", "--duration", 2, name=name)
        self.mievlog("decode", "in", "-o", "out", "--force")
        self.assertEqual(len(self.names()), 2 * len(KINDS))

    def test_an_interrupted_run_leaves_nothing_that_looks_complete(self):
        log = self.read(self.simulate("town", "--duration", 5))
        for number, status in ((signal.SIGTERM, 1), (signal.SIGKILL, -9)):
            process = self.start("decode", "-o", "out")
            process.stdin.write(log[:60000])
            wait_until(lambda: list(self.dir.glob("out/.PID_*")))
            self.stop(process, number, status)
            self.assertEqual(self.names(), [])

    def test_a_full_disk_leaves_nothing(self):
        process = self.start("decode", self.simulate("town", "--duration", 5), "-o", "out",
                             preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (9999, 9999)))
        self.assertIn(b"cannot write out/PID_", process.communicate()[1])
        self.assertEqual((process.returncode, os.listdir(self.dir / "out")), (1, []))

    def test_progress_shows_on_a_terminal(self):
        log = self.read(self.simulate("town", "--duration", 1))
        os.mkfifo(self.dir / "slow")
        ours, theirs = pty.openpty()
        self.start("decode", "sim.txt", "slow", "-o", "out", "-j1", stderr=theirs)
        with open(self.dir / "slow", "wb", 0) as slow, open(ours, "rb", 0) as screen:
            os.set_blocking(ours, False)
            wait_until(lambda: slow.write(log) and b"% converted, file 2 of 2" in (screen.read() or b""))
            slow.close()
            self.assertIn("converted 2 logs", read_until(screen, "into out"))
        os.close(theirs)

    def test_the_decimal_mark_follows_the_input(self):
        self.simulate("town", "--duration", 2, "--decimal", ",")
        self.mievlog("decode", "sim.txt", "-o", "comma")
        self.mievlog("decode", "sim.txt", "-o", "point", "--decimal", ".")
        self.assertRegex(self.read("comma/OBD_*"), rb":\d\d,\d{3};SoC1;90,0\r\n")
        self.assertRegex(self.read("point/OBD_*"), rb":\d\d\.\d{3};SoC1;90\.0\r\n")
