"""The real driver against each of the simulated dongle's quirks and faults."""

import re
from datetime import datetime

from support import Case, sweep

FIELDS = ("--fields", "BatteryV,BMUCapAh,SoC1,Cell9C,Supply12V")
HARMLESS_QUIRKS = """left-monitoring no-stopped half-frame old-chip stray-nul remote-frames searches
    banner-fc banner-ok banner-question banner-reply split-ok sticky-echo protocol-resets no-csm
    no-cra prompt-lf prompt-space prompt-bits slow-clone old-names no-sti act-alert@5
    double-prompt late=45 ignores-ar loses-stop two-bytes""".split()


class Dongles(Case):
    def check_data(self, rows, with_capacity=True):
        truth = self.truth()
        volts = {cell["name"]: cell["volts"] for cell in truth["cells"]}
        self.assertAlmostEqual(float(rows[-1]["Cell9C"]), volts["9C"], delta=0.005)
        self.assertAlmostEqual(float(rows[-1]["SoC1"]), truth["soc"], delta=0.5)
        self.assertEqual(rows[-1]["BMUCapAh"], f"{truth['rated_ah']:.1f}" if with_capacity else "")
        for row in rows:
            if row["BatteryV"]:
                self.assertAlmostEqual(float(row["BatteryV"]), sum(volts.values()), delta=0.3)

    def check(self, word, message, with_capacity=True, seconds=15, dongles=("stn", "elm327")):
        for dongle in dongles:
            with self.subTest(word=word, dongle=dongle):
                rows, messages = self.log(f"parked,{dongle},{word}", "--duration", seconds, *FIELDS)
                self.check_data(rows, with_capacity)
                if message:
                    self.assertRegex(messages, message)
                else:
                    self.assertEqual(len(messages.splitlines()), 3, messages)
        return rows

    def test_quirks_that_make_no_difference(self):
        for quirk in HARMLESS_QUIRKS:
            self.check(quirk, "")
        self.check("no-caf", "")

    def test_a_dongle_that_always_formats_polls_for_a_table_without_broadcasts(self):
        for dongle in ("stn", "elm327"):
            rows = [self.log(f"parked,{words}", "--table", "orion", "--duration", 20, "--fields", "OrionCell1")[0]
                    for words in (dongle, f"{dongle},no-caf")]
            self.assertRegex(rows[0][-1]["OrionCell1"], r"^3\.\d+$")
            self.assertEqual(rows[1][-1]["OrionCell1"], rows[0][-1]["OrionCell1"])

    def test_damage_on_the_line_is_counted(self):
        self.check("damaged-lines", r"\d+ damaged lines skipped")
        self.check("rx-errors", "RX ERROR")
        self.check("half-frame,rate=9000", "overflow", dongles=["stn"])

    def test_a_dongle_that_cannot_make_the_request_still_logs(self):
        self.check("no-fcsh", "cannot send requests .it refuses ATFCSH", False)
        self.check("no-caf1", "cannot send requests .it refuses ATCAF1", False)
        self.check("no-protocol", "cannot send requests .it refuses ATTP6", False)
        self.check("request-hangs", "request 2101 to 761 timed out", False)
        self.check("no-reply", "request 2101 to 761 timed out", False)
        self.check("refuses", "negative reply to request 2101", False)
        self.check("short-reply", "reply to 2101 is short", False)

    def test_a_slip_at_any_moment_costs_neither_the_recording_nor_the_requests(self):
        for dongle in ("stn", "elm327"):
            for fault in ("surplus-prompt", "surplus-ok"):
                # Set-up, the first request and monitoring all fall within these times.
                for ms in sweep(range(400, 3000, 37)):
                    with self.subTest(dongle=dongle, fault=fault, ms=ms):
                        words = f"parked,{dongle},{fault}@{ms / 1000},{fault}@{ms / 1000 + 0.3:.3f}"
                        rows, messages = self.log(words, "--duration", 68, "--interval", 10, *FIELDS)
                        self.check_data(rows)
                        self.assertNotRegex(messages, "another dongle|cannot send")

    def test_a_wican_gets_only_at_lines(self):
        for options in ((), ("--listen-only",)):
            messages = self.log("asleep,wican", "--verbose", *options, status=1)[1]
            sent = re.findall(r"> (.*)", messages.replace("> A\n", "> ATI\n").replace("> TI\n", ""))
            self.assertEqual([line for line in sent if not line.startswith("AT")], [])

    def test_a_request_leaves_a_short_gap_at_an_obdlinks_latency(self):
        out = self.mievlog("probe", "sim:stn,latency=23", "--duration", 200)[0]
        self.assertLess(float(re.search(r"current ([\d.]+) s", out)[1]), 0.7)

    def test_time_spent_on_slow_commands_is_not_taken_for_a_silent_bus(self):
        for dongle in ("stn", "elm327"):
            for latency in range(180, 400, 50):
                with self.subTest(dongle=dongle, latency=latency):
                    rows, messages = self.log(f"parked,{dongle},latency={latency}", "--duration", 90,
                                              "--fields", "SoC1")
                    self.assertNotRegex(messages, "froze|asleep")
                    self.assertEqual(rows[-1]["SoC1"], "80.0")

    def test_probe_passes_only_what_it_measured(self):
        self.assertRegex(self.mievlog("probe", "sim:elm327,rate=1000", status=1)[0], "too slow|not measured")
        self.assertIn("not measured", self.mievlog("probe", "sim:elm327", "--duration", 1, status=1)[0])
        self.assertIn("good", self.mievlog("probe", "sim:no-cells")[0])
        self.assertNotIn("OBDLink", self.mievlog("probe", "sim:stn,latency=400", status=1)[0].splitlines()[-1])

    def test_probe_does_not_blame_the_dongle_for_a_stall(self):
        for dongle in ("stn", "elm327"):
            for ms in sweep(range(100, 14000, 450)):
                out = self.mievlog("probe", f"sim:{dongle},stall@{ms / 1000},stall@{ms / 1000}")[0]
                self.assertRegex(out, r"(?s)current 0\..*Verdict: +good")

    def test_a_slow_le_line_gives_current_and_every_cell(self):
        for dongle in ("stn", "elm327", "elm327,lossy"):
            rows, messages = self.log(f"town,le,{dongle}", "--duration", 300, "--interval", 20)
            self.assertRegex(messages, r"too slow: .* about (3[6-9]|4[0-2])0 bytes a second.*Bluetooth LE is the limit")
            for name in ("BatteryA", "SoC1", *(f"Cell{cell['name']}" for cell in self.truth()["cells"])):
                self.assertTrue(rows[-1][name], name)

    def test_a_splice_that_leaves_no_gap_gives_no_false_dip(self):
        for latency in sweep(range(1, 40, 6)):
            rows, _ = self.log(f"parked,soc=30,stn,lossy,latency={latency}", "--duration", 30, "--interval", 0.1,
                               "--fields", "Cell[1-9]*", "--files", "PID")
            volts = [float(value) for row in rows for name, value in row.items() if value and name != "Time"]
            self.assertLess(max(volts) - min(volts), 0.5, latency)

    def test_no_spliced_line_becomes_a_reading(self):
        """Parked, each signal has one true value, and the cells differ widely."""
        car = "parked,soc=30,spread=20"
        fields = ("--fields", "Cell[1-9]*,Sensor*,SoC?,Odometer,BatteryV,Gear418,Speed,RestRange,VIN,BMUCapAh")
        true = self.log(car, "--duration", 20, *fields)[0][-1]
        for words in ("stn,lossy", "elm327,lossy", "le,lossy", "le,lossy,rate=20000"):
            rows, messages = self.log(f"{car},{words}", "--duration", 100, "--interval", 0.1, *fields)
            self.assertIn("damaged lines", messages)
            for name, value in {item for row in rows for item in row.items() if item[1] and item[0] != "Time"}:
                if name != "VIN":
                    self.assertAlmostEqual(float(value), float(true[name]), msg=f"{words} {name}",
                                           delta=0.0051 if name.startswith("Cell") else 1)

    def test_a_bound_rfcomm_port_is_waited_for_and_has_no_baud_rate(self):
        self.serve("parked,connect=5", "--pty", "rfcomm0")
        out, messages = self.mievlog("probe", "./rfcomm0", "--verbose")
        self.assertNotIn("baud", out + messages)

    def test_a_lost_stop_character_costs_a_moment(self):
        for dongle in ("stn", "elm327"):
            usual, lossy = (float(re.search(r"current ([\d.]+) s", self.mievlog("probe", f"sim:{words}")[0])[1])
                            for words in (dongle, f"{dongle},loses-stop"))
            self.assertLess(lossy, usual + 0.4)

    def test_filters_that_pass_nothing_are_not_taken_for_a_sleeping_car(self):
        for words in ("stn,deaf-stm", "stn,deaf-filter", "elm327,deaf-filter"):
            with self.subTest(words=words):
                rows, messages = self.log(f"parked,{words}", "--duration", 90, "--interval", 10, "--fields", "SoC1")
                self.assertIn("filters pass nothing", messages)
                self.assertNotRegex(messages, "asleep|froze")
                self.assertGreaterEqual([row["SoC1"] for row in rows].count("80.0"), 5)

    def test_a_car_that_wakes_at_any_moment_is_not_taken_for_bad_filters(self):
        for dongle in ("stn", "elm327"):
            for tenths in sweep(range(0, 300, 7)):
                messages = self.log(f"parked,{dongle},key-cycle@0,lv-reset@{60 + tenths / 10}", "--wait", "--duration",
                                    110, "--fields", "SoC1")[1]
                self.assertNotIn("filters pass nothing", messages)

    def test_a_banner_of_a_vlinker_does_not_make_an_stn(self):
        self.check("vgate", "", dongles=["elm327"])
        self.assertRegex(self.mievlog("probe", "sim:elm327,vgate")[0], r"ELM327 v2\.3\nMethod: +rotating")

    def test_a_clone_that_refuses_to_monitor_is_told_so(self):
        self.assertIn("answers ATMA with '?'", self.log("parked,elm327,no-ma", "--duration", 30, status=1)[1])

    def test_too_few_filters(self):
        self.check("few-filters", "least important are given up:.* 236", dongles=["stn"])

    def check_gap(self, fault, message, least_s, most_s):
        for dongle in ("stn", "elm327"):
            rows = self.check(f"{fault}@10", message, seconds=30 + most_s, dongles=[dongle])
            gap = re.search(r"resumed after a gap of ([\d.]+) s", self.read("out/Info_*").decode())
            self.assertTrue(least_s <= float(gap[1]) <= most_s, gap[0])
            last = datetime.fromisoformat(rows[-1]["Time"])
            self.assertGreaterEqual(last.minute * 60 + last.second, 28 + most_s)

    def test_logging_resumes_and_the_gap_is_recorded(self):
        self.check_gap("link-lost", "link lost: Connection reset", 4, 12)
        self.check_gap("freeze", "the stream froze", 1, 10)
        self.check_gap("hang", "froze and no longer answers", 1, 15)
        self.check_gap("lv-reset", r"reset itself \(LV RESET\)", 0, 2)
        self.check_gap("err94", r"reset itself \(ERR94\)", 0, 2)
        self.check_gap("lp-alert", "LP ALERT", 0, 2)
        self.check_gap("key-cycle", "car asleep", 89, 93)
        self.check_gap("suspend", "suspended for 120 s", 120, 123)

    def test_a_short_sleep_of_the_car_is_not_blamed_on_the_dongle(self):
        for dongle, gaps in (("stn", (5, 6, 14)), ("elm327", (11, 14, 17, 25))):
            for gap in gaps:
                with self.subTest(dongle=dongle, gap=gap):
                    outings = [self.mievlog("sim", "parked", "--duration", 5, "--format", "candump", "--write", "-",
                                            "--start", f"2024-05-17T08:00:{second:02}")[0] for second in (0, 5 + gap)]
                    messages = self.log(dongle, "--replay", self.write("two.log", "".join(outings)),
                                        "--duration", 9 + gap, "--listen-only")[1]
                    self.assertRegex(messages, r"resumed after a gap of [\d.]+ s \(the car was asleep\)")

    def test_a_brown_out_during_set_up_is_not_taken_for_a_sleeping_car(self):
        for ms in sweep(range(500, 860, 20)):
            with self.subTest(ms=ms):
                self.check(f"lv-reset@{ms / 1000}", "^(?s:(?!.*(asleep|froze|damaged|given up)))", seconds=8)

    def test_bus_errors_are_told(self):
        self.check("can-error@5", "reports CAN ERROR")
        self.check("bus-error@5", "reports FB ERROR")

    def test_there_is_no_limit_on_tries(self):
        faults = ",".join(f"link-lost@{3 * i}" for i in range(1, 33))
        self.check(faults, r"resumed after a gap of (9[7-9]|10\d)\.", seconds=120)

    def test_verdicts_are_told_apart_by_log_and_probe_alike(self):
        for words, verdict, status in (("not-elm", "not an ELM327", 1), ("mute", "not an ELM327", 1),
                                       ("wican", "cannot monitor", 1), ("asleep", "car asleep", 1),
                                       ("elm327,latency=400", "too slow", 0),
                                       ("elm327,ignores-filter", "too slow", 0)):
            with self.subTest(words):
                self.assertIn(verdict, self.log(words, "--duration", 120, status=status)[1])
                self.assertRegex(self.mievlog("probe", f"sim:{words}", status=1)[0], f"Verdict: .*{verdict}")

    def test_probe_describes_a_good_dongle(self):
        out, messages = self.mievlog("probe", "sim", "--verbose")
        self.assertRegex(out, r"(?s)STN1130.*14.3 V.*\d{3} frames/s.*1 of 1 answered.*Verdict: +good")
        self.assertIn("> ATTP6\n", messages)
        self.assertRegex(self.mievlog("probe", "sim:elm327")[0], "(?s)rotating.*Verdict: +good")

    def test_nothing_is_sent_to_a_silent_bus_or_when_only_listening(self):
        self.log("asleep", "--duration", 300, status=1)
        self.assertEqual(self.truth()["requests"], 0)
        self.check_data(self.log("parked", "--duration", 70, "--listen-only", *FIELDS)[0], False)
        self.assertEqual(self.truth()["requests"], 0)

    def test_a_table_cannot_have_fault_codes_cleared_by_a_dongle_without_formatting(self):
        table = self.write("load.table", "request; 0104; 7E0; 7E8; 1\nLoad; 0104; b2\n")
        for dongle in ("stn", "elm327"):
            messages = self.log(f"parked,{dongle},no-caf1", "--table", table, "--duration", 10, status=1)[1]
            self.assertRegex(messages, "(?s)refuses ATCAF1.*needs requests")

    def test_nothing_is_sent_on_a_broadcasts_id(self):
        """The simulator counts any frame that is no known read, and self.log wants none."""
        car = "awake; 373\nframe; 373; 8; 10; 1; 1\nVolts; 373; w4\n"
        for rows, id_, status, message in (
                ("include; imiev\n", "285", 0, "never sent to id 285: requests go only to 700 to 7FF"),
                ("include; imiev\n", "75A", 0, "never sent to id 75A: a table declares it as a broadcast"),
                ("", "285", 1, "needs requests, which cannot be sent"),
                (car, "75A", 0, "no request is sent to id 75A: it is heard as a broadcast"),
                ("", "75A", 1, "no request is sent to id 75A: it is heard as a broadcast")):
            table = self.write("my.table", f"{rows}request; 22FFFFFFFFFFFF; {id_}; 7F0; 0.5\nX; 22FFFFFFFFFFFF; b7\n")
            for dongle in ("stn", "elm327"):
                with self.subTest(rows=rows, id=id_, dongle=dongle):
                    messages = self.log(f"parked,{dongle}", "--table", table, "--duration", 20, status=status)[1]
                    self.assertEqual(messages.count(message), 1, messages)
                    self.assertEqual(self.truth()["requests"], "imiev" in rows)

    def test_an_id_is_listened_to_in_full_even_if_the_monitor_ends_early(self):
        table = self.write("my.table", "request; 22FFFFFFFFFFFF; 75A; 7F0; 0.5\nX; 22FFFFFFFFFFFF; b7\n")
        faults = [f"can-error@{ms / 1000}" for ms in sweep(range(600, 1100, 20))]
        for words in (*faults, *(f"ignores-filter,latency={ms}" for ms in sweep(range(5, 60, 6)))):
            with self.subTest(words):
                messages = self.log(f"parked,elm327,{words}", "--table", table, "--duration", 20, status=1)[1]
                self.assertIn("no request is sent to id 75A: it is heard as a broadcast", messages)

    def test_the_request_is_made_once_a_minute_and_the_supply_is_logged(self):
        rows = self.log("parked", "--duration", 200, *FIELDS)[0]
        self.assertEqual((self.truth()["requests"], rows[-1]["Supply12V"]), (4, "14.3"))
        self.assertIn(b" app:12 V supply: 14.3 V\r\n", self.read("out/Info_*"))

    def test_cells_are_asked_for_where_they_are_not_broadcast(self):
        for words in ("no-cells", "no-cells,packed-cells", "no-cells,packed-cells,80-cells"):
            self.check(words, "", seconds=40)

    def test_the_pid_file_gives_the_live_files_again(self):
        for words in ("town", "town,elm327,80-cells,key-cycle@20", "chademo,no-cells,link-lost@30"):
            live = self.log(words, "--duration", 150)[0]
            self.call("rm", "-rf", "again")
            self.mievlog("decode", "out", "-o", "again")
            for kind in ("OBD", "Cells", "Calc", "CellTemperatures", "PIDInt"):
                self.assertTrue(self.read(f"out/{kind}_*") == self.read(f"again/{kind}_*"), kind)
            self.assertEqual(live, self.rows("out"))
