"""report --list, decode --format svg, and text in a spreadsheet."""

import csv
import io
import itertools
import json
import re
from xml.etree import ElementTree

from support import Case, rows_of
from test_cli import VOLTS, candump
from test_clocks import BOOT_S, outing

TABLES = {"trips": (), "charges": (), "months": (), "events": (), "cells": ("battery",), "findings": ("battery",),
          "history": ("battery",)}
SVG = "{http://www.w3.org/2000/svg}"


def dip():
    """A parked car whose cell 1A reads 2.6 V for a moment."""
    log = ""
    for at, line in enumerate(outing(BOOT_S + 9000, 61300, 50, seconds=40).splitlines(keepends=True)):
        log += line
        for module, n in itertools.product(range(1, 13), range(1, 5)) if " 373#" in line else ():
            raw = 0x64 if (at, module, n) == (83, 1, 1) else 0x168
            log += f"{line[:25]}6E{n}#{module:02X}434343{raw:04X}0168\n"
    return log


class Lists(Case):
    def test_each_table_has_the_jsons_rows_and_keys_and_keeps_its_header_when_empty(self):
        self.simulate("town,weak-cell", "--duration", 1220, "--cycle", 2, name="in/drive")
        self.write("in/dip", dip())
        self.write("in/charge", outing(BOOT_S + 20000, 61300, 50, seconds=600, charge=3))
        self.write("little", candump((0, VOLTS)))
        report = self.report("in")
        for name, within in TABLES.items():
            with self.subTest(name):
                wanted = (report[within[0]] if within else report)[name]
                self.assertTrue(wanted)
                lines = self.mievlog("report", "in", "--list", name, "--format", "jsonl")[0].splitlines()
                self.assertEqual([json.loads(line) for line in lines], wanted)
                text = self.mievlog("report", "in", "--list", name)[0]
                self.assertEqual(len(rows_of(text)), len(wanted))
                for row, values in zip(rows_of(text), wanted):
                    for key, value in values.items():
                        self.check_field(row[key], value)
                self.assertEqual(self.mievlog("report", "little", "--list", name)[0], text.splitlines(True)[0])

    def check_field(self, field, value):
        if value is None or value == []:
            self.assertEqual(field, "")
        elif isinstance(value, str):
            self.assertEqual(field, value)
        elif isinstance(value, list) and isinstance(value[0], str):
            self.assertEqual(field.split(" "), value)
        else:
            self.assertEqual(json.loads(field), value)

    def test_separator_and_decimal_mark(self):
        self.write("a", outing(BOOT_S, 90000, 90, 3))
        for words, separator, soc in (([], ",", "85.5"), (["--decimal", ","], ";", "85,5"),
                                      (["--sep", "tab"], "\t", "85.5"),
                                      (["--decimal", ",", "--sep", ","], ",", "85,5")):
            text = self.mievlog("report", "a", "--list", "trips", "--units", "miles", *words)[0]
            (row,) = csv.DictReader(io.StringIO(text), delimiter=separator)
            self.assertEqual((row["start"], row["soc_end"], row["km"][0]), ("2024-05-17T08:17:20.000", soc, "3"))

    def test_what_a_table_cannot_hold_goes_to_standard_error(self):
        self.write("in/a", outing(BOOT_S, 90000, 90, 3))
        self.write("in/b", outing(BOOT_S, 90003, 80, 3))
        self.write("in/c", outing(BOOT_S - 9000, 20000, 80, 3))
        out, messages = self.mievlog("report", "in", "--list", "trips")
        self.assertEqual(len(rows_of(out)), 2)
        self.assertRegex(messages, "(?s)clock was wrong.*1 other car")
        for message, *words in (("trips|charges", "--list", "trip"), ("--json", "--list", "trips", "--json"),
                                ("csv or jsonl", "--list", "trips", "--format", "svg")):
            self.refuses(message, "report", "in", *words, status=2)

    def test_text_from_a_file_name_or_a_log_stays_text(self):
        for number, (name, wanted) in enumerate((("=1+1", "'=1+1"), ("@a", "'@a"), (" -2", "' -2"), ("a;=b", "a;'=b"),
                                                 ('a,"+b', 'a,"\'+b'), ("a-b, c", "a-b, c"))):
            self.write(f"{number}/{name}", dip())
            (row,) = rows_of(self.mievlog("report", number, "--list", "events")[0])
            self.assertEqual((row["log"], row["amps"][0] != "'"), (wanted, True))
        self.write("values", 'Time;Parameter;Value\n17-05-2024 08:00:00.000;=1,+2;-3\n')
        self.assertEqual(self.mievlog("decode", "values")[0], 'Time,"\'=1,\'+2"\n2024-05-17T08:00:00.000,-3\n')

    def test_a_field_that_cannot_be_drawn_gets_a_message(self):
        messages = self.mievlog("decode", self.write("a", dip()), "--format=svg", "--fields=SoC1,LimitedRange,VIN")[1]
        self.assertEqual(re.findall(r": (\w+) is (never|text)", messages), [("LimitedRange", "never"), ("VIN", "text")])

    def charts(self, *words):
        """For each chart, its title and its lines as lists of (x, value), read off its own axis."""
        found = {}
        picture = ElementTree.fromstring(self.mievlog("decode", "--format", "svg", *words)[0])
        for chart in picture.findall(f"{SVG}svg/{SVG}svg"):
            ticks = [(float(text.get("y")) - 4, float(text.text.replace("−", "-")))
                     for text in chart.findall(f"{SVG}text[@text-anchor='end']")]
            (y0, v0), (y1, v1) = ticks[0], ticks[-1]
            (path,) = (path for path in chart.findall(f"{SVG}path") if "line" in path.get("class"))
            found[chart.find(f"{SVG}text[@class='axis']").text] = [
                [(float(x), v0 + (float(y) - y0) * (v1 - v0) / (y1 - y0))
                 for x, y in re.findall(r"([\d.]+) ([\d.]+)", line)]
                for line in path.get("d").split("M")[1:]]
        return found

    def test_a_chart_loses_no_peak_and_bridges_no_gap(self):
        def volts(at):
            return f"373#C8C77E06{3900 if at == 70001 else 2500 if at == 120003 else 3276:04X}0006"
        self.write("a", candump(*((at / 100 + 600 * (at > 150000), volts(at)) for at in range(200000))))
        charts = self.charts("a", "--fields", "BatteryV,BatACalOut,SoC1")
        self.assertEqual(list(charts), ["BatteryV (V)", "BatACalOut (A)", "SoC1 (%)"])
        first, second = charts["BatteryV (V)"]
        high, low = max(first, key=lambda point: point[1]), min(first, key=lambda point: point[1])
        self.near(high[1], 390, 0.1)
        self.near(low[1], 250, 0.1)
        self.near((high[0] - first[0][0]) / (second[-1][0] - first[0][0]), 700 / 2600, 2)
        self.assertEqual({round(value, 2) for _, value in charts["BatACalOut (A)"][0]}, {4.38})
        self.assertEqual(charts["SoC1 (%)"], [])
        self.assertLess(len(first + second), 2100)

    def test_charts_of_logs_in_any_order_of_a_span_and_of_values(self):
        for name, day in (("a", 40), ("b", 0), ("c", 20)):
            self.write(f"in/{name}", outing(BOOT_S + 86400 * day, 90000, 90 - day, 2))
        lines = self.charts("in", "--fields", "SoC1")["SoC1 (%)"]
        self.assertEqual([round(max(value for _, value in line)) for line in lines], [90, 70, 50])
        (line,) = self.charts("in", "--fields", "SoC1", "--from", "2024-06-20")["SoC1 (%)"]
        self.assertEqual((round(line[0][1]), round(line[-1][1])), (50, 47))
        self.write("values", "Time;Parameter;Value\n17-05-2024 08:00:00.000;a<&b;3\n17-05-2024 08:00:01.000;a<&b;5\n")
        self.assertEqual([round(value) for _, value in self.charts("values", "--fields", "a*")["a<&b"][0]], [3, 5])

    def test_charts_need_numbers_and_standard_output(self):
        self.write("a", candump((0, VOLTS)))
        for message, *words in (("--fields", "decode", "a"), ("numbers", "decode", "a", "--fields", "VIN"),
                                ("-o", "decode", "a", "--fields", "SoC1", "-o", "out"), ("only decode", "log", "sim"),
                                ("only decode", "sim", "--write", "b")):
            self.refuses(message, *words, "--format", "svg", status=2)

    def test_only_gaps_within_a_log_are_worth_a_word(self):
        for day in range(4):
            self.write(f"in/{day}", outing(BOOT_S + 86400 * day, 90000 + day, 90, 1))
        self.assertNotIn("gaps", self.mievlog("report", "in")[0])
        self.write("in/4", outing(BOOT_S + 400000, 90004, 90, 1) + outing(BOOT_S + 400100, 90005, 88, 1))
        self.write("in/copy", self.read("in/4"))
        self.assertIn("gaps over 30 s within a log: 1.", " ".join(self.mievlog("report", "in")[0].split()))
        self.assertEqual([self.report("in")["input"][key] for key in ("gaps", "gaps_in_logs")], [5, 1])
        self.write("undated", outing(5, 90004, 90, 1) + outing(105, 90005, 88, 1))
        self.assertEqual(self.report("undated")["input"]["gaps_in_logs"], 1)
