"""Commands on a terminal that is stopped with Ctrl-S, or that nobody reads."""

import fcntl
import gzip
import os
import select
import termios

from support import PATIENCE_S, Case, read_until, wait_until

LEAVE_ALTERNATE_SCREEN = "\x1b[?1049l"


class Terminal(Case):
    def open_terminal(self):
        master, self.tty = os.openpty()
        self.screen = self.enterContext(open(master, "r+b", buffering=0))
        self.addCleanup(os.close, self.tty)
        self.modes = termios.tcgetattr(self.tty)
        self.env["TERM"] = "xterm"

    def start_on_terminal(self, *words):
        return self.start(*words, stdin=self.tty, stdout=self.tty, stderr=self.tty, start_new_session=True,
                          preexec_fn=lambda: fcntl.ioctl(0, termios.TIOCSCTTY, 0))

    def start_log(self, *words):
        return self.start_on_terminal("log", "sim:town", "-o", "out", "--compress", *words)

    def press_ctrl_s(self):
        self.screen.write(b"\x13")
        wait_until(lambda: not select.select([], [self.tty], [], 0)[1])

    def check_records_and_ends(self, logger):
        wait_until(lambda: list(self.dir.glob("out/PID_*")))
        size = len(self.read("out/PID_*"))
        wait_until(lambda: len(self.read("out/PID_*")) > size + 3000)
        logger.terminate()
        self.assertEqual(logger.wait(PATIENCE_S), 0)
        texts = [gzip.decompress(path.read_bytes()) for path in self.dir.glob("out/*")]
        self.assertEqual(sum(b"app:recorded " in text for text in texts), 1)
        self.assertEqual(termios.tcgetattr(self.tty), self.modes)

    def test_a_run_ends_with_its_verdict_on_a_terminal_only(self):
        self.open_terminal()
        words = ("log", "sim:town,old,resistance=3B:120", "--speed", "max", "--duration", 900, "--files", "PID")
        for folder, options in (("dashboard", ()), ("rows", ("--fields", "SoC1", "--interval", 60))):
            logger = self.start_on_terminal(*words, "-o", folder, *options)
            shown = read_until(self.screen, "From this run alone").split("From this run alone")[1]
            self.assertEqual(logger.wait(PATIENCE_S), 0)
            os.write(self.tty, b"END")
            shown += read_until(self.screen, "END")
            verdict = self.report(folder)["verdict"]
            self.assertIn("3B", " ".join(verdict))
            for sentence in ("the simulator's car", *verdict):
                self.assertIn(sentence, " ".join(shown.split()))
        self.assertNotIn("3B,", self.mievlog(*words, "-o", "piped", "--fields", "SoC1")[1])

    def test_ctrl_s_under_the_dashboard(self):
        self.open_terminal()
        logger = self.start_log()
        read_until(self.screen, "Live")
        self.press_ctrl_s()
        self.check_records_and_ends(logger)
        self.assertIn(LEAVE_ALTERNATE_SCREEN, read_until(self.screen, "recorded"))

    def test_the_duration_ends_under_ctrl_s(self):
        self.open_terminal()
        logger = self.start_log("--duration", 3)
        read_until(self.screen, "Recording")
        self.press_ctrl_s()
        self.assertIn(LEAVE_ALTERNATE_SCREEN, read_until(self.screen, "recorded"))
        self.assertEqual(logger.wait(PATIENCE_S), 0)

    def test_a_signal_ends_a_replay_under_ctrl_s(self):
        self.open_terminal()
        replay = self.start_on_terminal("replay", self.simulate("town", "--duration", 60, "--cycle", 1))
        read_until(self.screen, "Replay")
        self.press_ctrl_s()
        replay.terminate()
        read_until(self.screen, LEAVE_ALTERNATE_SCREEN)
        self.assertEqual(replay.wait(PATIENCE_S), 0)

    def test_a_signal_ends_a_check_under_ctrl_s(self):
        self.open_terminal()
        check = self.start_on_terminal("check", "sim:parked,no-reply", "--speed", 1, "-o", "out", "--compress")
        read_until(self.screen, "Battery unit")
        self.press_ctrl_s()
        check.terminate()
        self.assertEqual(check.wait(PATIENCE_S), 1)
        self.assertIn(b"OBD:", gzip.decompress(self.read("out/Info_*")))

    def test_a_dashboard_that_nobody_reads(self):
        self.open_terminal()
        logger = self.start_log()
        read_until(self.screen, "Live")
        filler = os.open(os.ttyname(self.tty), os.O_WRONLY | os.O_NOCTTY | os.O_NONBLOCK)
        self.addCleanup(os.close, filler)

        def is_full():
            try:
                return not os.write(filler, bytes(4096))
            except BlockingIOError:
                return not select.select([], [filler], [], 0.5)[1]
        wait_until(is_full)
        self.check_records_and_ends(logger)

    def test_ctrl_s_under_rows(self):
        """So many that a write is under way, since a terminal takes less than poll promises."""
        self.open_terminal()
        logger = self.start_log("--fields", "*", "--interval", 0, "--verbose")
        read_until(self.screen, "\n", 100)
        wait_until(lambda: not select.select([], [self.tty], [], 0.5)[1])
        self.press_ctrl_s()
        self.check_records_and_ends(logger)

    def test_ctrl_s_before_the_start(self):
        self.open_terminal()
        self.press_ctrl_s()
        self.check_records_and_ends(self.start_log())
