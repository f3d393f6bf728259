"""mievlog check against simulated control units, and report over what it or another tool left."""

import json
import os
import pty
import re
import shutil

from support import Case, HARMLESS, START, read_until, sweep

DONGLES = ("stn", "elm327")
FULL = [f"P{0x1A52 + i:04X}" for i in range(40)]
HISTORY = [{"odometer_km": 19200 + 6400 * i, "capacity_ah": 46 - i} for i in range(7)]


def exchange(unit, request, reply, at=0):
    """As candump would log it, with padding of 55."""
    data = bytes.fromhex(reply)
    frames = [bytes([len(data)]) + data] if len(data) < 8 else [bytes([0x10, len(data)]) + data[:6]]
    frames += [bytes([0x20 + (n + 1) % 16]) + data[i:i + 7]
               for n, i in enumerate(range(6, len(data), 7)) if len(data) > 7]
    lines = [(unit, bytes([len(request) // 2]) + bytes.fromhex(request))] if request else []
    lines += [(unit + 1, frame) for frame in frames]
    return "".join(f"({1700000000 + at + n / 100:.3f}) can0 {id_:03X}#{frame.ljust(8, b'U').hex()}\n"
                   for n, (id_, frame) in enumerate(lines))


class Check(Case):
    def run_check(self, words, *options, status=0):
        shutil.rmtree(self.dir / "out", ignore_errors=True)
        result = self.mievlog("check", f"sim:{words}", "-o", "out", "--truth", "truth.json", *options, status=status)
        self.assertEqual([self.truth()[key] for key in HARMLESS], [0] * len(HARMLESS), words)
        return result

    def check(self, words, *options, status=0):
        result = json.loads(self.run_check(f"parked,{words}", "--json", *options, status=status)[0])
        return result | {unit["id"]: unit for unit in result["units"]}

    def test_a_sound_car_and_the_battery_units_records(self):
        for dongle in (*DONGLES, "slow-clone", "old-chip", "le", "double-prompt", "elm327,surplus-ok@2"):
            with self.subTest(dongle):
                result = self.check(dongle)
                self.assertEqual({unit["id"]: unit["codes"] for unit in result["units"]},
                                 dict.fromkeys(("761", "751", "765", "771", "782"), []))
                self.assertEqual(result["car"], {"vin": "JMBLDHA3WBU004711", "odometer_km": 61200})
                self.assertEqual(result["751"]["part_number"], "9499B751")
                wanted = {"capacity_ah": 39.4, "cells": 88, "leak": False, "age_days": 3650, "mains_ah": 24000,
                          "chademo_ah": 1500, "capacity_history": HISTORY, "balancing": ["3A", "3C"]}
                self.assertEqual({key: result["bmu"][key] for key in wanted}, wanted)
                self.assertEqual(self.report("out")["check"]["bmu"], result["bmu"])

    def test_eighty_codes_are_all_read_in_half_a_minute(self):
        for dongle in DONGLES:
            result = self.check(f"{dongle},unit=761:full,unit=751:full")
            self.assertLess(self.truth()["last_request_s"], 30)
            for unit in ("761", "751"):
                codes = result[unit]["codes"]
                self.assertEqual([(code["code"], code["active"], code["odometer_km"]) for code in codes],
                                 [(name, i % 2 == 0, 57600 - 64 * i) for i, name in enumerate(FULL)])
            self.assertEqual([code["module"] for code in result["761"]["codes"]], [i % 12 + 1 for i in range(40)])

    def test_a_unit_that_says_wait_is_waited_for_and_not_asked_again(self):
        for dongle in DONGLES:
            result = self.check(f"{dongle},unit=761:full,unit=761:waits")
            self.assertEqual([code["odometer_km"] for code in result["761"]["codes"]], list(range(57600, 55040, -64)))
            self.assertEqual(self.truth()["requests"], 5 * 2 + 6 + 40)
            self.assertLess(self.truth()["last_request_s"], 30)

    def test_a_unit_that_says_wait_gets_five_seconds_through_any_dongle(self):
        """A list of one code fits one frame. The code's record does not, so it needs flow control."""
        for dongle, takes_long_answers in (("stn", True), ("new-chip", True), ("elm327", False), ("old-names", False)):
            with self.subTest(dongle):
                words = f"parked,{dongle},unit=761:P1A79,unit=761:waits,unit=751:U1802"
                out, messages = self.run_check(f"{words},wait=4.9", "--json")
                battery, vehicle = json.loads(out)["units"][:2]
                self.assertEqual([(code["code"], code["odometer_km"]) for code in battery["codes"]],
                                 [("P1A79", 57600 if takes_long_answers else None)])
                self.assertEqual(vehicle["codes"][0]["odometer_km"], 57600)
                self.assertEqual("cannot take a long answer" in messages, not takes_long_answers)
                self.assertEqual(len(messages.splitlines()), 1 if takes_long_answers else 2, messages)
                self.assertIn("said to wait", self.check(f"{words},wait=5.5")["761"]["why_not"])

    def test_a_unit_on_a_broadcasts_id_is_not_asked(self):
        table = self.write("mine.table", "include; imiev\nframe; 751\n")
        out, messages = self.run_check("parked", "--json", "--table", table)
        self.assertIn("no request is sent to id 751: a table declares it as a broadcast", messages)
        self.assertEqual([unit["why_not"] for unit in json.loads(out)["units"]],
                         [None, "it was not asked", None, None, None])

    def test_a_stall_at_any_moment_costs_no_answer(self):
        for dongle in DONGLES:
            for ms in sweep(range(100, 3000, 130)):
                with self.subTest(dongle=dongle, ms=ms):
                    stalls = ",".join(f"stall@{ms / 1000 + 4.3 * (i // 2):.3f}" for i in range(8))
                    result = self.check(f"{dongle},unit=751:U1802,{stalls}")
                    self.assertEqual([len(unit["codes"]) for unit in result["units"]], [0, 1, 0, 0, 0])
                    self.assertEqual(self.truth()["requests"], 5 * 2 + 6 + 1)

    def test_what_was_not_read_is_never_no_faults(self):
        for habit, reason in (("silent", "did not answer"), ("refuses", "code 80"), ("cuts", "cut short"),
                              ("miscounts", "as many codes"), ("stalls", "said to wait")):
            for dongle in DONGLES:
                with self.subTest(habit=habit, dongle=dongle):
                    result = self.check(f"{dongle},unit=761:full,unit=761:{habit},unit=751:U1802")
                    self.assertIsNone(result["761"]["codes"])
                    self.assertIn(reason, result["761"]["why_not"])
                    self.assertIn("Not read: Battery unit", result["verdict"])
                    self.assertEqual([code["code"] for code in result["751"]["codes"]], ["U1802"])
        short = self.check("short-reply,unit=761:full")
        self.assertEqual((short["761"]["codes"], short["bmu"]["capacity_history"], short["bmu"]["age_days"]),
                         (None, None, None))
        self.assertIn("No unit's", self.check("elm327,no-reply", "--all-units", status=1)["verdict"])
        self.assertLess(self.truth()["last_request_s"], 30)

    def test_the_first_words_say_what_to_do(self):
        for words, start in (("leak", "Do not drive or charge"), ("unit=751:P0AA1", "Do not drive or charge"),
                             ("unit=761:P1A44-stored", "Have it seen"), ("unit=782:B3FFF", "Have it seen. A code"),
                             ("unit=751:P1A15-stored", "Old news"), ("unit=782:U1113", "Nothing that matters"),
                             ("stn", "No faults in the 5 units")):
            self.assertTrue(self.run_check(f"parked,{words}")[0].startswith(start), words)

    def test_codes_from_owners_posts_say_so(self):
        for unit, code, meaning, advice in (("751", "U1116", "keyless.*other models", None),
                                            ("782", "U1111", "unknown.*harmless", None),
                                            ("761", "U1161", "battery unit and the vehicle unit", "see"),
                                            ("761", "P1AC5-stored", "battery unit and the motor unit", "old")):
            result = self.check(f"unit={unit}:{code}")
            self.assertEqual(result["advice"], advice, code)
            self.assertRegex(result[unit]["codes"][0]["meaning"], rf"{meaning}.*\(unconfirmed\)$")
            self.assertIn("owner", result[unit]["codes"][0]["meaning"])

    def test_versions_decide_the_layout(self):
        early = self.check("80-cells,bmu-version=0101")["bmu"]
        self.assertEqual((early["cells"], early["capacity_history"]), (72, HISTORY))
        self.assertEqual(self.check("80-cells")["bmu"]["cells"], 80)
        unlisted = self.check("bmu-version=0777")["bmu"]
        self.assertEqual([unlisted[key] for key in ("capacity_ah", "leak", "age_days", "capacity_history")], [None] * 4)
        self.assertRegex(self.run_check("parked,bmu-version=0777")[0], r"Raw\s+bytes:\s+61\s+11\s+00\s+50\s+33")

    def test_all_units_adds_the_untried(self):
        result = self.check("unit=784:C1234", "--all-units")
        self.assertEqual((result["784"]["codes"][0]["code"], result["73A"]["codes"]), ("C1234", None))

    def test_nothing_is_sent_unless_the_car_stands_in_p(self):
        off = self.write("off.log", "".join(f"({i / 10}) can0 412#00FF00EF10000000\n" for i in range(200)))
        moving = self.simulate("motorway", "--duration", 30, "--format", "candump")
        self.write("moving.log", self.read(moving).split(b"\n", 16000)[-1])
        for dongle in DONGLES:
            for words, options, reason in (("asleep", (), "asleep"), ("parked", ("--replay", off), "switched off"),
                                           ("parked", ("--replay", "moving.log"), "not in P|moving")):
                out, messages = self.run_check(f"{words},{dongle}", *options, status=1)
                self.assertRegex(messages, f"({reason}).*nothing was sent")
                self.assertEqual((out, self.truth()["requests"], list(self.dir.glob("out/PID_*"))), ("", 0, []))
            self.assertIn("left P", self.run_check(f"drive-off,{dongle},unit=761:full,unit=761:waits", status=1)[1])
            self.assertLess(self.truth()["last_request_s"], 5 + 2)
        self.refuses("forbids", "check", "sim", "--listen-only", status=2)

    def test_real_cars_parked_and_driving(self):
        result = self.check("stn", "--replay", self.data("captures/parked-88*"))
        self.assertEqual(result["761"]["codes"], [])
        self.run_check("parked", "--replay", self.data("captures/drive-20km*"), status=1)
        self.assertEqual(self.truth()["requests"], 0)

    def test_the_real_reply(self):
        reply = "".join(f"({1700000001 + n / 100}) can0 {line[:3]}#{''.join(line.split()[-8:])}\n"
                        for n, line in enumerate(re.findall(r"762[ \w]+", self.data("captures/bmu-2101*").read_text())))
        bmu = self.report(self.write("real.log", exchange(0x761, "1800FF00", "5800") + reply))["check"]["bmu"]
        wanted = {"capacity_ah": 44.7, "cells": 80, "leak": False, "highest_v": 4.1, "highest_cell": 1,
                  "lowest_v": 4.095, "lowest_cell": 75}
        self.assertEqual({key: bmu[key] for key in wanted}, wanted)

    def test_progress_shows_on_a_terminal(self):
        ours, theirs = pty.openpty()
        self.addCleanup(os.close, theirs)
        with open(ours, "rb", 0) as terminal:
            self.start("check", "sim:parked,elm327", "--speed", 1, "-o", "out", stderr=theirs)
            self.assertRegex(read_until(terminal, "(BMU)"), r"\d+ % Battery unit")

    def test_an_owner_can_add_a_code_but_no_request(self):
        self.write("mine.table", "include; imiev\nfault-code; 782; B2222; stop; Mine; all mine\n")
        code = self.check("unit=782:B2222", "--table", "mine.table")["782"]["codes"][0]
        self.assertEqual((code["meaning"], code["advice"]), ("Mine; all mine", "stop"))
        for row in ("control-unit; 01C; 01D; ; Boot", "record-item; x; 1085; any; 3; b2; 0; 1",
                    "record-item; x; 2111; any; 3; w2; 0; 1", "fault-code; 761; P1A00..P1A03; see modules; Few"):
            self.refuses("bad.table:2", "check", "sim", "--table", self.write("bad.table", f"include; imiev\n{row}\n"))

    def test_report_puts_a_code_beside_its_finding_and_draws_the_history(self):
        self.run_check("parked,unit=761:P1A79,unit=761:P1A52", "--start", START.replace("-17", "-18"))
        self.simulate("town,invalid=4C", "--duration", 300, name="out/drive.txt")
        (finding,) = self.report("out")["battery"]["findings"]
        self.assertEqual((finding["cells"], finding["codes"]), (["4C"], ["P1A79"]))
        self.assertIn("had P1A79 active for module 4", finding["text"])
        self.assertIn("Odometer (km)", self.mievlog("report", "out", "--html", "-")[0])

    def test_report_reads_another_tools_dialogue(self):
        def codes(*exchanges):
            log = self.write("tool.log", "".join(exchange(0x751, *each, at) for at, each in enumerate(exchanges)))
            return (self.report(log)["check"] or {"units": [None, {"codes": None}]})["units"][1]["codes"]

        faults = ("1800FF00", "5801D802E0")
        record = ("17D802", "5701D802E037A5" + "00" * 30)
        self.assertEqual([(code["code"], code["active"], code["odometer_km"]) for code in codes(faults, record)],
                         [("U1802", True, 91168)])
        self.assertEqual(len(codes(("", faults[1]))), 1)
        self.assertIsNone(codes(("1801FF00", "58021A1520" + "1A1620")))
        self.assertIsNone(codes(("", "58021A1500" + "1A1600")))
        self.assertIsNone(codes(faults, ("14FF00", "54FF00")))
