"""The server of the page for a phone: its settings, its key, its paths and its limits. test_phone.py has the page."""

import contextlib
import http.client
import json
import os
import re
import select
import socket
import subprocess
from pathlib import Path
from typing import Any

from support import BUILD, PATIENCE_S, Case, read_until, wait_until

CONFIG = ".config/mievlog/config.ini"
KEY_FILE = ".local/state/mievlog/http-key"
SECRET = "Tr0ub4dor-and_3"


def until_closed(client: socket.socket) -> bytes:
    received = b""
    with contextlib.suppress(ConnectionResetError):
        while chunk := client.recv(65536):
            received += chunk
    return received


def state_of(pid: int) -> list[str]:
    """The process's state, its parent and so on; empty if it is gone."""
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    except OSError:
        return []


class Settings(Case):
    def test_a_bad_address_or_key_is_explained_and_not_quoted(self):
        for value, message in (("65536", "port up to 65535"), ("127.0.0.1", "port up to 65535"), (":80", "in numbers"),
                               ("pi.local:80", "in numbers"), ("::1:80", "in [ ]"),
                               (f"http://127.0.0.1:80/{SECRET}/", "[ADDRESS:]PORT")):
            messages = self.mievlog("config", "--http", value, status=2)[1]
            self.assertIn(message, messages)
            self.assertNotIn(SECRET, messages)
        self.refuses("or set MIEVLOG_HTTP_KEY", "config", f"--http-key={SECRET}", status=2)
        for line in ("http-key = %s/", "http-key %s", "http-key: %s", "http-key-%s", "http-kye %s", "key %s",
                     "http key %s=1", "http-key =\n%s", "http-key = %s" + "x" * 64):
            self.write(CONFIG, f"units = km\n{line % SECRET}\n")
            self.assertNotIn(SECRET[:4], self.mievlog("config", status=1)[1], line)

    def test_the_key_is_saved_for_its_owner_alone_and_never_printed(self):
        other = self.write("other.ini", f"http-key = {SECRET}\n")
        self.assertNotIn(SECRET, "".join(self.mievlog("config", other)))
        self.mievlog("config", other, "--save")
        self.mievlog("config", "--config", "/dev/null", "--http", "[::1]:8080", "--save", "--force")
        self.assertRegex(self.read(CONFIG).decode(), f'\nhttp = "\\[::1]:8080"\n(?s:.*)\nhttp-key = "{SECRET}"\n')
        self.assertEqual((self.dir / CONFIG).stat().st_mode & 0o777, 0o600)


class Serving(Case):
    def setUp(self) -> None:
        super().setUp()
        if b"libmicrohttpd.so." not in (BUILD / "mievlog").read_bytes():
            self.lacks("libmicrohttpd-dev")

    def start_logger(self, device: str = "sim:town", *options: object, **streams: Any) -> Any:
        logger = self.start("log", device, "-o", "out", "--http", 0, *options,
                            **({"stdout": subprocess.DEVNULL} | streams))
        ((port, self.key),) = re.findall(r"http://127\.0\.0\.1:(\d+)/(\S+)/", read_until(logger.stderr, "/\n"))
        self.port = int(port)
        return logger

    def connect(self, source: int = 1) -> socket.socket:
        """Each source is another of the loopback addresses, as if it were another device."""
        return self.enterContext(
            socket.create_connection(("127.0.0.1", self.port), PATIENCE_S, (f"127.0.0.{source}", 0)))

    def ask(self, path: str, body: str | None = None, method: str = "") -> tuple[int, dict[str, str], str]:
        with contextlib.closing(http.client.HTTPConnection("127.0.0.1", self.port, PATIENCE_S)) as client:
            client.request(method or ("GET" if body is None else "POST"), path.replace("KEY", self.key), body)
            reply = client.getresponse()
            headers = {name: value for name, value in reply.getheaders() if name != "Date"}
            return reply.status, headers, reply.read().decode()

    def view_with(self, *names: str) -> Any:
        views = []
        wait_until(lambda: views.append(json.loads(self.ask("/KEY/view.json")[2])) or
                   views[-1]["state"] and set(names) <= set(views[-1]["values"]))
        return views[-1]

    def finished_report(self) -> tuple[int, dict[str, str], str]:
        wait_until(lambda: self.ask("/KEY/report")[0] != 202)
        return self.ask("/KEY/report")

    def test_the_view_has_the_values_of_json_lines_but_no_vin_and_no_key(self):
        logger = self.start_logger("sim:parked,soc=63", "--format", "jsonl", "--verbose", stdout=subprocess.PIPE)
        lines = read_until(logger.stdout, '"ModelYear"', 2).splitlines()
        row = json.loads(next(line for line in lines if "ModelYear" in line))
        view = self.view_with(*set(row) - {"Time", "VIN"})
        self.assertEqual((view["state"], view["warning"], view["values"]["SoC1"]), ("parked", None, 63))
        self.assertEqual(view["values"]["Odometer"], row["Odometer"])
        self.assertEqual(len([name for name in view["values"] if re.fullmatch(r"Cell\d+[A-H]", name)]), 88)
        self.assertTrue(view["verdict"] and view["age_s"] >= 0)
        self.assertNotIn(row["VIN"][-6:], json.dumps(view))
        self.stop(logger)
        for text in (json.dumps(view), *lines, *(path.read_text() for path in self.dir.glob("out/*"))):
            self.assertNotIn(self.key, text)

    def test_the_key_lasts_and_yields_to_the_setting_and_the_environment(self):
        def key() -> str:
            return re.findall(r"http://\S+/(\S+)/", self.log("parked", "--duration", 1, "--http", 0)[1])[0]

        made = key()
        self.assertRegex(made, "^[a-z0-9]{10}$")
        self.assertEqual((key(), (self.dir / KEY_FILE).stat().st_mode & 0o777), (made, 0o600))
        self.write(KEY_FILE, "")
        self.assertNotEqual(key(), made)
        self.write(CONFIG, f"http-key = {SECRET}\n")
        self.assertEqual(key(), SECRET)
        self.env["MIEVLOG_HTTP_KEY"] = "other"
        self.assertEqual(key(), "other")
        self.env["MIEVLOG_HTTP_KEY"] = "a/b"
        self.assertIn("no page is served: bad value for MIEVLOG_HTTP_KEY",
                      self.log("parked", "--duration", 1, "--http", 0)[1])

    def test_only_the_key_opens_the_four_paths_and_only_a_distance_is_taken(self):
        self.start_logger("sim:parked")
        refusal = self.ask("/")
        self.assertEqual(refusal[0], 404)
        for path in ("/view.json", "//view.json", "/KEY", "/KEYx/", f"/{self.key[:-1]}/", f"/{self.key[:-1]}!/",
                     f"/{self.key.upper()}A/", "/x/KEY/", "/KEY/x", "/KEY/../view.json", "/KEY/view.json/", "/report"):
            self.assertEqual(self.ask(path), refusal, path)
        self.assertEqual(self.ask("/wrong/distance", "5"), refusal)
        for _, headers, _ in (refusal, self.ask("/KEY/"), self.ask("/KEY/view.json"), self.ask("/KEY/report")):
            self.assertEqual((headers["Referrer-Policy"], headers["Cache-Control"]), ("no-referrer", "no-store"))
            self.assertNotIn("access-control", str(headers).lower())
        self.assertEqual([self.ask("/KEY/distance")[0], self.ask("/KEY/", "5")[0], self.ask("/KEY/", None, "HEAD")[0]],
                         [405, 405, 200])
        for bad in ("", "-1", "2001", "nan", "inf", "1e999", "5 km", "5\n6", "5\0"):
            self.assertEqual(self.ask("/KEY/distance", bad)[0], 400, bad)
        self.assertEqual(self.view_with("ChargerDistance")["values"]["ChargerDistance"], 0)
        self.assertEqual(self.ask("/KEY/distance", "42.5\n")[0], 200)
        wait_until(lambda: self.view_with()["values"]["ChargerDistance"] == 42.5)

    def test_oversized_requests_and_idle_connections_are_dropped_and_cost_no_frame(self):
        self.write("numbered", "".join(f"({1715932800 + n / 500:.6f}) can0 123#{n:04X}\n" for n in range(60000)))
        logger = self.start_logger("sim:parked", "--replay", "numbered", "--all-frames", "--listen-only")
        wait_until(lambda: json.loads(self.ask("/KEY/view.json")[2])["link"] == "Live")
        post = f"POST /{self.key}/distance HTTP/1.1\r\nHost: x\r\n"
        for request, statuses in ((f"GET /{'x' * 20000} HTTP/1.1\r\n\r\n", (b"414", b"")),
                                  (f"{post}Cookie: {'x' * 20000}\r\n\r\n", (b"431", b"")),
                                  (f"{post}Content-Length: 1000000000\r\n\r\n", (b"413",)),
                                  (f"{post}Transfer-Encoding: chunked\r\n\r\n" + "8\r\n00000000\r\n" * 5, (b"",))):
            client = self.connect()
            client.sendall(request.encode())
            self.assertIn(until_closed(client)[9:12], statuses, request[:60])

        # One device gets 12 connections, so another is still served, and sooner than they time out.
        idle = [self.connect(source=2) for _ in range(40)]
        self.assertEqual(self.ask("/KEY/view.json")[0], 200)
        wait_until(lambda: len(select.select(idle, [], [], 0)[0]) >= 40 - 12)
        self.assertEqual(len(select.select(idle, [], [], 0)[0]), 40 - 12)
        files = len(os.listdir(f"/proc/{logger.pid}/fd"))
        more = [self.connect(source) for source in range(3, 43)]
        self.assertEqual({until_closed(client) for client in idle}, {b""})
        self.assertLessEqual(len(os.listdir(f"/proc/{logger.pid}/fd")), files - 12 + 32 + 2)
        for client in more:
            client.close()
        self.assertEqual(self.ask("/KEY/view.json")[0], 200)

        self.stop(logger)
        numbers = [int("".join(line.split(";")[2:4]), 16) for line in self.read("out/PID_*").decode().splitlines()[1:]]
        self.assertEqual(numbers, list(range(len(numbers))))
        self.assertGreater(len(numbers), 4 * 500)

    def test_a_taken_port_gets_one_message_and_logging_goes_on(self):
        port = self.enterContext(socket.create_server(("127.0.0.1", 0))).getsockname()[1]
        rows, messages = self.log("town", "--duration", 10, "--http", port)
        self.assertEqual(re.findall(".*page.*", messages),
                         [f"mievlog: no page is served: cannot listen on {port}: Address already in use; stop the "
                          "program that has the port, or choose another"])
        self.assertGreater(len(rows), 5)
        self.refuses("Address already in use", "replay", next(self.dir.glob("out/PID_*")), "--http", port)

    def test_one_report_is_made_at_a_time_at_the_lowest_priority_and_ends_with_the_logger(self):
        # The child reads the configuration too, so as a pipe that holds it up.
        self.write("held.ini", "")
        logger = self.start_logger("sim:parked", "--config", "held.ini")
        (self.dir / "held.ini").unlink()
        os.mkfifo(self.dir / "held.ini")
        self.assertEqual([self.ask("/KEY/report")[0] for _ in range(3)], [202] * 3)
        (child,) = [int(path.parent.name) for path in Path("/proc").glob("[0-9]*/stat")
                    if state_of(int(path.parent.name))[1:2] == [str(logger.pid)]]
        wait_until(lambda: os.getpriority(os.PRIO_PROCESS, child) == 19)
        self.view_with("SoC1")
        self.stop(logger)
        wait_until(lambda: state_of(child)[:1] in ([], ["Z"]))

    def test_the_report_follows_the_command_line_or_says_why_there_is_none(self):
        self.keep_priority()
        logger = self.start_logger("sim:asleep")
        status, headers, text = self.finished_report()
        self.assertEqual((status, headers["Content-Type"]), (500, "text/plain; charset=utf-8"))
        self.assertRegex(text, "There is no report.\n\nmievlog: ")
        self.stop(logger)
        self.simulate("town", "--duration", 300, "--cycle", 2, name="out/drive")
        self.start_logger("sim:asleep", "--units", "miles")
        status, _, text = self.finished_report()
        self.assertEqual(status, 200)
        self.assertRegex(text, r"\d mi\b(?s:.*)</html>\n<a href=.*</a>\n$")

    def test_the_log_that_is_being_compressed_is_not_blamed_on_a_power_cut(self):
        self.simulate("town", "--duration", 60, "--cycle", 2, name="out/drive")
        self.keep_priority()
        self.start_logger("sim:town", "--compress")
        wait_until(lambda: any(path.stat().st_size > 2000 for path in self.dir.glob("out/PID_*")))
        status, _, text = self.finished_report()
        self.assertEqual(status, 200)
        self.assertNotIn("cut short", text)
