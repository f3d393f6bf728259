"""Events: dips, dropouts, turtle mode and failed charges, in the report and while logging."""

import re
from datetime import timedelta

import plant
from plant import dip, edit, low, raw, reads, turtle
from support import Case

FORMS = ("captures/drive-20km-*", "obdzero-files/drive/PID_*")
CELL_IDS = range(0x6E1, 0x6E5)
ZERO_AMPS = 32700


def brief(report):
    return [(event["kind"], event["cell"]) for event in report["events"]]


def clocks(report):
    return [event["time"][11:19] for event in report["events"]]


def verdict(report):
    return " ".join(report["verdict"])


def setting(at, *values):
    def change(data):
        data[at:at + len(values)] = values
    return change


def shifted(frames, **later):
    return [(time + timedelta(**later), *rest) for time, *rest in frames]


def without(frames, *ids):
    return [frame for frame in frames if frame[1] not in ids]


def between(frames, from_s, to_s):
    return [frame for frame in frames if from_s <= (frame[0] - frames[0][0]).total_seconds() < to_s]


class Events(Case):
    def frames(self, words, seconds, cycle=1):
        """An 80-cell car's, since that is what plant assumes. The first are of 08:00:00."""
        options = ("--cycle", cycle) if cycle else ()
        return plant.load(self.dir / self.simulate(f"{words},80-cells", "--duration", seconds, *options))

    def judge(self, frames, *faults):
        return self.report(self.write("planted.txt", plant.as_log(plant.plant(frames, *faults))))

    def stalled(self, words, seconds, cycle=1):
        """A stay at a charger, in which no current flows and SoC stays at 20 %."""
        frames = edit(self.frames(words, seconds, cycle), 0x373, setting(2, *ZERO_AMPS.to_bytes(2, "big")))
        return edit(frames, 0x374, setting(0, 50, 50))


class RealCaptures(Events):
    def test_the_captures_have_no_event_in_any_form(self):
        logs = [[path] for path in self.data("captures").iterdir()]
        for folder in self.data("obdzero-files").iterdir():
            logs += [[folder], [*folder.glob("PIDInt_*")], [*folder.glob("OBD_*"), *folder.glob("Cells_*")]]
        self.assertGreater(len(logs), 10)
        for paths in logs:
            self.assertEqual(self.report(*paths)["events"], [], paths)

    def test_events_planted_in_the_real_drive(self):
        for form in FORMS:
            frames = turtle(plant.load(self.data(form)), 612, 20)
            report = self.judge(frames, dip("3D", 400, 200, 10), reads("7C", 2.25, 602, 9))
            self.assertEqual(brief(report), [("dip", "3D"), ("dip", "7C"), ("turtle", "7C")], form)
            first, second, lamp = report["events"]
            self.assertAlmostEqual(first["median_volts"] - first["volts"], 0.4, delta=0.04)
            self.assertEqual((second["volts"], lamp["volts"], lamp["log"]), (2.25, 2.25, "planted.txt"))

    def test_a_turtle_blames_no_cell_of_the_sound_real_pack(self):
        for form in FORMS:
            frames = plant.load(self.data(form))
            for from_s in (293, 443, 1119):
                frames = turtle(frames, from_s, 5)
            self.assertEqual(brief(self.judge(frames)), [("turtle", None)] * 3, form)

    def test_every_single_frame_counts(self):
        for form in FORMS:
            frames = plant.load(self.data(form))
            places = [at for at, (_, can_id, data) in enumerate(frames)
                      if can_id == 0x6E2 and len(data) == 8 and data[0] == 7][3:-3]
            for at, word in ((places[0], 30), (places[len(places) // 2], 0), (places[-1], 250)):
                time, can_id, data = frames[at]
                frames[at] = (time, can_id, data[:4] + word.to_bytes(2, "big") + data[6:])
            self.assertEqual([(event["kind"], event["cell"], event["volts"]) for event in self.judge(frames)["events"]],
                             [("dip", "7C", 2.25), ("dropout", "7C", None), ("dip", "7C", 3.35)], form)


class Cells(Events):
    def test_a_dip_before_the_turtle_in_every_output(self):
        report = self.judge(turtle(self.frames("town,soc=50", 100), 62, 20), reads("7C", 2.25, 60, 1))
        self.assertEqual((brief(report), clocks(report)), ([("dip", "7C"), ("turtle", "7C")], ["08:01:00", "08:01:02"]))
        (of_trip,) = report["trips"][0]["turtle"]
        self.assertEqual([event["volts"] for event in report["events"]], [2.25, 2.25])
        self.assertEqual((of_trip["time"], of_trip["lowest_volts"], of_trip["lowest_cell"]),
                         (report["events"][1]["time"], 2.25, "7C"))
        (row,) = (row for row in self.rows("planted.txt", "--interval", 0) if row["Time"][11:19] == "08:01:00")
        self.assertAlmostEqual(report["events"][0]["amps"], float(row["BatACalOut"]), delta=0.051)
        self.assertEqual(report["events"][0]["soc"], float(row["SoC1"]))
        self.assertIn("fault of the cell or of its measurement", report["events"][0]["text"])
        self.assertRegex(verdict(report), r"Cell 7C dipped on 2024-05-17, to 2\.25 V.* Turtle mode came on")
        self.assertRegex(self.mievlog("report", "planted.txt")[0], r"08:01:00 +dip +7C +2\.250")
        self.assertIn("08:01:00 (planted.txt): Cell 7C", self.mievlog("report", "--full", "planted.txt")[0])
        page = self.mievlog("report", "planted.txt", "--html", "-")[0]
        (chart,) = re.findall(r'(?s)aria-label="Cell voltage around the event".*?</svg>', page)
        lines = re.findall(r'class="line (\w+)" d="([^"]*)', chart)
        self.assertEqual([(style, path.count("L") + 1) for style, path in lines], [("blue", 31), ("red", 31)])
        self.assertRegex(chart, "(?s)>turtle<.*>7C 2.25 V<")
        self.assertIn("Current around the event", page)

    def test_the_verdict_does_not_clear_the_cells_over_an_event(self):
        frames = self.frames("commute,soc=70", 1500, cycle=2)
        self.assertIn("No cell is weak.", verdict(self.judge(frames)))
        said = verdict(self.judge(frames, reads("1A", 2.1, 100, 1), reads("1A", 2.1, 700, 1)))
        self.assertIn("Cell 1A gave an invalid reading twice", said)
        self.assertIn("does not rule out", said)
        self.assertNotRegex(said, "No cell is weak|nothing wrong|no single repair|moderately worn")

    def test_repeats_within_a_minute_are_one_event(self):
        report = self.judge(self.frames("parked", 260), dip("7C", 400, 20, 1), dip("7C", 700, 70, 1),
                            dip("7C", 400, 120, 1), dip("2B", 400, 121, 1), dip("7C", 400, 200, 1))
        self.assertEqual(clocks(report), ["08:00:20", "08:02:01", "08:03:20"])
        first = report["events"][0]
        self.assertEqual((first["cell"], first["until"][11:19]), ("7C", "08:02:00"))
        self.assertAlmostEqual(first["median_volts"] - first["volts"], 0.7, delta=0.011)

    def test_the_limits_of_a_dip(self):
        frames = self.frames("parked", 30)
        for fault, count in ((dip("7C", 285, 10), 0), (dip("7C", 320, 10), 1), (dip("7C", 500, 0, 99), 0),
                             (reads("7C", 3.01, 0, 99), 0), (reads("7C", 2.99, 0, 99), 1)):
            self.assertEqual(brief(self.judge(frames, fault)), [("dip", "7C")] * count)
        both = self.judge(frames, dip("7C", 500, 10), dip("7D", 500, 10))
        self.assertEqual(brief(both), [("dip", "7C"), ("dip", "7D")])

    def test_load_explains_a_cold_old_cell(self):
        frames = self.frames("town", 400)
        peak_a = max((ZERO_AMPS - plant.word_at(data, 2)) / 100 for _, can_id, data in frames if can_id == 0x373)
        names = [f"{module}{letter}" for module in (1, 2, 3, 4, 5, 7, 8, 9, 10, 11) for letter in "ABCDEFGH"]
        # At the peak all cells sag by 0.45 V more, and 7C by another 0.35 V.
        report = self.judge(frames, *(plant.joint(name, 450 / peak_a) for name in names),
                            plant.joint("7C", 350 / peak_a))
        lowest_v = min(float(row["Cell7C"] or 9) for row in self.rows("planted.txt", "--fields", "Cell7C"))
        self.assertTrue(3 < lowest_v < 3.3, lowest_v)
        self.assertEqual(report["events"], [])

    def test_a_frame_that_was_read_at_another_load_is_no_dip(self):
        def sag(data):
            for at in (4, 6):
                plant.put_word(data, at, plant.word_at(data, at) - 80)
        self.assertEqual(self.judge(edit(self.frames("town", 40), 0x6E2, sag, 20, 1))["events"], [])

    def test_a_pack_that_is_low_as_a_whole_is_one_event(self):
        frames = edit(self.frames("parked", 30), 0x373, setting(0, 86, 84, 0x7F, 0xBC, 0x09, 0x38), 10, 5)
        for can_id in CELL_IDS:
            frames = edit(frames, can_id, setting(4, 0, 170, 0, 169), 10, 5)
        (event,) = self.judge(frames)["events"]
        self.assertEqual(event["volts"], 2.945)
        self.assertIn("others were low too", event["text"])

    def test_many_invalid_readings_are_a_finding_and_no_events(self):
        report = self.judge(self.frames("town", 300), raw("4B", 0, every_s=70), reads("9A", 2.1, 30, 1))
        self.assertEqual(brief(report), [("dropout", "9A")])
        self.assertEqual([(found["kind"], found["cells"]) for found in report["battery"]["findings"]],
                         [("invalid", ["4B"])])

    def test_junk_from_a_pack_that_wakes_or_shuts_down_is_no_event(self):
        frames = self.frames("parked", 8, cycle=0)
        for word in (0, 82, 0xFFFF):
            spoilt = frames
            for can_id in CELL_IDS:
                for from_s, for_s in ((0, 0.55), (6.95, 9)):
                    spoilt = edit(spoilt, can_id, setting(4, *word.to_bytes(2, "big") * 2), from_s, for_s)
            self.assertEqual(self.judge(spoilt)["events"], [], word)

    def test_the_modules_that_an_80_cell_car_lacks_have_no_events(self):
        self.assertEqual(self.judge(self.frames("town", 30))["events"], [])
        frames = edit(self.frames("town", 30), 0x6E1, lambda data: data[0] % 6 or setting(4, 0, 0, 0, 30)(data))
        self.assertEqual(self.judge(frames)["events"], [])

    def test_a_car_without_cell_frames(self):
        frames = without(self.frames("town", 200), *CELL_IDS)
        self.assertEqual(self.judge(frames, low("7C", 70))["events"], [])
        report = self.judge(turtle(frames, 22, 5), reads("7C", 2.5, 20, 1), reads("7C", 2.1, 150, 1))
        self.assertEqual([(event["kind"], event["cell"], event["volts"]) for event in report["events"]],
                         [("dip", None, 2.5), ("turtle", None, 2.5), ("dropout", None, None)])

    def test_frame_373_shows_what_a_slow_dongle_missed(self):
        planted = plant.plant(self.frames("town", 200), dip("3D", 400, 10, 1), reads("7C", 2.5, 100, 1),
                              reads("7C", 2.1, 180, 1))
        report = self.judge([frame for frame in planted if frame[1] != 0x6E2 or frame[2][0] != 7])
        self.assertEqual(brief(report), [("dip", "3D"), ("dip", None), ("dropout", None)])
        self.assertIn("Cell 3D and an unnamed cell dipped twice", verdict(report))

    def test_files_of_values_show_a_dip(self):
        self.judge(self.frames("town", 30), reads("7C", 2.8, 10, 1))
        self.mievlog("decode", "planted.txt", "--interval", 0, "-o", "values", "--files", "OBD,Cells")
        report = self.report("values")
        self.assertEqual((brief(report), clocks(report)), ([("dip", "7C")], ["08:00:10"]))

    def test_an_event_stands_next_to_its_modules_fault_code(self):
        self.judge(self.frames("parked", 100), dip("4C", 500, 10), dip("5C", 500, 80))
        self.mievlog("check", "sim:parked,80-cells,unit=761:P1A79", "--speed", "max", "--start", "2024-05-18T08:00:00",
                     "-o", "out")
        events = self.report("planted.txt", "out")["events"]
        self.assertEqual([(event["cell"], event["codes"]) for event in events], [("4C", ["P1A79"]), ("5C", [])])
        self.assertIn("had P1A79 active for module 4", events[0]["text"])
        self.assertRegex(self.mievlog("report", "planted.txt", "out")[0], r"dip +4C .* P1A79\n")

    def test_a_turtle_names_only_a_cell_that_was_clearly_the_lowest(self):
        frames = junk = turtle(self.frames("parked", 30), 13, 5)
        self.assertEqual(brief(self.judge(frames, plant.offset("7C", -40))), [("turtle", "7C")])
        for can_id in CELL_IDS:
            junk = edit(junk, can_id, setting(4, 0, 82, 0, 82), 10, 1)
        for planted in (frames, junk, plant.plant(frames, plant.offset("7C", -40), plant.offset("7D", -40))):
            (event,) = self.judge(planted)["events"]
            self.assertIsNone(event["cell"])
            self.assertGreater(event["volts"], 3.9)

    def undated(self, name, frames):
        return self.write(name, "".join(f"({(time - frames[0][0]).total_seconds():.3f}) can0 {i:03X}#{data.hex()}\n"
                                        for time, i, data in frames))

    def test_logs_without_dates_keep_their_events_apart(self):
        frames = self.frames("town", 60)
        first = self.undated("a.log", plant.plant(turtle(frames, 40, 5), reads("7C", 2.5, 10, 1)))
        report = self.report(first, self.undated("b.log", plant.plant(frames, reads("7C", 2.8, 20, 1))))
        self.assertEqual([(event["log"], event["volts"]) for event in report["events"] if event["kind"] == "dip"],
                         [("a.log", 2.5), ("b.log", 2.8)])
        self.assertEqual([len(trip["turtle"]) for trip in report["trips"]], [1, 0])
        self.assertIn("Cell 7C dipped twice", verdict(report))
        self.assertIn("Cell 7C dipped", verdict(self.report(first, self.write("dated.txt", plant.as_log(frames)))))

    def test_the_verdict_says_no_more_than_the_events(self):
        frames = self.frames("town", 200)
        for faults, said in (
                ([reads(f"7{letter}", 2.1, 50, 1) for letter in "ABCDEFGH"],
                 "8 cells of module 7 gave an invalid reading on 2024-05-17."),
                ([reads("2A", 2.5, 50, 1), *(reads(cell, 2.9, 150, 1) for cell in ("3A", "4A", "5A"))],
                 "4 cells dipped twice, last on 2024-05-17, to 2.50 V at worst (2A)"),
                ([plant.stuck("7C", 2.5)], "to 2.50 V; that fits a faulty reading."),
                ([dip("7C", 500, 50)], "The car itself rates the whole battery at")):
            self.assertIn(said, verdict(self.judge(frames, *faults)))
        self.assertIn("Turtle mode was on", verdict(self.judge(turtle(frames, 0, 30))))

    def test_a_lone_frame_may_have_been_garbled(self):
        frames = self.frames("town", 30)
        spliced = edit(frames, 0x6E2, lambda data: data[0] != 7 or setting(4, 0, 0, 0, 30)(data), 10, 1)
        for planted, doubted in ((spliced, [True, True]), (plant.plant(frames, reads("7C", 2.25, 10, 1)), [False])):
            self.assertEqual(["garbled" in event["text"] for event in self.judge(planted)["events"]], doubted)

    def test_years_of_events_are_bounded_and_fit_two_screens(self):
        frames = self.frames("town", 30, cycle=2)
        scare = plant.plant(turtle(frames, 12, 5), reads("7C", 2.5, 10, 1))
        for number in range(60):
            faults = [] if number else [reads("1A", 2.1, 4, 1)]
            self.write(f"logs/{number:02}", plant.as_log(plant.plant(scare, *faults), 25 * number))
        report = self.report("logs", "-j", 1)
        self.assertEqual(report, self.report("logs", "-j", 4))
        newest = [(kind, str(log)) for log in range(10, 60) for kind in ("dip", "turtle")]
        self.assertEqual([(event["kind"], event["log"]) for event in report["events"]], [("dropout", "00"), *newest])
        self.assertEqual([len(trip["turtle"]) for trip in report["trips"]], [1] * 60)
        self.assertIn("newest 50 of each kind", " ".join(report["could_not_tell"]))
        self.assertRegex(verdict(report), "7C dipped 3 times")
        self.assertNotIn("1A", verdict(report))
        self.assertLess(len(self.mievlog("report", "logs")[0].splitlines()), 100)
        self.assertEqual(self.mievlog("report", "logs", "--html", "-")[0].count("Current around the event"), 4)

    def test_a_titanate_pack_has_117_cells_and_no_dips(self):
        cells = [f"{can_id:X}#{module:02X}46464600480048" for module in range(1, 13) for can_id in CELL_IDS]
        frames = ["373#24247F830B3E0016", "374#BEBE000047455000", *cells]
        log = "".join(f"({1700000000 + second}.0) can0 {frame}\n" for second in range(9) for frame in frames)
        self.write("m.log", log + "(1700000009.0) can0 373#00007FBC00000000\n")
        report = self.report("m.log")
        self.assertEqual((report["car"]["cells"], report["battery"]["cells"], report["events"]), (117, [], []))
        for options in ((), ("--html", "-")):
            self.assertEqual(set(re.findall(r"(\d+) cells", self.mievlog("report", "m.log", *options)[0])), {"117"})
        self.assertEqual({row["PackCells"] for row in self.rows("m.log", "--fields", "PackCells")}, {"117"})


class Charges(Events):
    def test_ordinary_drives_and_charges_have_no_event(self):
        for words, options in (("slow-charge,old,soc=68", ("--cycle", 8, "--duration", 1200)),
                               ("chademo,nmc", ("--cycle", 4, "--duration", 200)),
                               ("motorway,old,celsius=-10", ("--cycle", 2, "--duration", 300))):
            self.assertEqual(self.report(self.simulate(words, *options))["events"], [], words)

    def test_a_charge_that_never_starts(self):
        for words, supply in (("slow-charge", "the mains"), ("chademo", "a rapid charger")):
            report = self.judge(self.stalled(words, 60))
            self.assertEqual((brief(report), report["charges"]), ([("charge_failed", None)], []))
            self.assertIn(supply, report["events"][0]["text"])
            self.assertEqual(report["events"][0]["soc"], 20)
            self.assertIn("plugged in without charging", verdict(report))
            self.assertNotIn("Charges: none\n", self.mievlog("report", "planted.txt")[0])

    def test_a_plug_that_is_pulled_within_20_s_is_no_event(self):
        frames = without(self.stalled("slow-charge", 90), 0x286)
        charger = [frame for frame in frames if frame[1] == 0x389]
        for seconds, count in ((18, 0), (23, 1)):
            pulled = sorted(without(frames, 0x389) + between(charger, 0, seconds), key=lambda frame: frame[0])
            self.assertEqual(len(self.judge(pulled)["events"]), count)

    def test_a_full_pack_or_a_heated_cabin_is_no_failed_charge(self):
        frames = self.stalled("slow-charge", 60)
        for can_id, change in ((0x374, setting(0, 210, 210)), (0x373, setting(0, 200)), (0x384, setting(4, 80))):
            self.assertEqual(self.judge(edit(frames, can_id, change))["events"], [], hex(can_id))

    def test_a_pause_or_a_timer_is_no_failed_charge(self):
        waiting, charging = self.stalled("slow-charge", 60), self.frames("slow-charge", 60)
        for name, frames in (("a pause", charging + shifted(waiting, seconds=60)),
                             ("a log that begins in one", waiting + shifted(charging, seconds=60)),
                             ("a timer", waiting + shifted(waiting, hours=2) + shifted(charging, hours=6)),
                             ("unlogged", waiting + shifted(self.frames("parked,soc=80", 9), hours=9))):
            self.assertEqual(self.judge(frames)["events"], [], name)

    def test_a_later_charge_does_not_hide_a_failed_one(self):
        waiting, charging = self.stalled("slow-charge", 60), self.frames("slow-charge", 60)
        unplugged = shifted(self.frames("parked,soc=20", 60), seconds=60)
        for name, frames in (("plugged in again", waiting + unplugged + shifted(charging, seconds=120)),
                             ("days later", waiting + shifted(charging, days=2)),
                             ("another charger", self.stalled("chademo", 60) + shifted(charging, minutes=5))):
            report = self.judge(frames)
            self.assertEqual((brief(report), len(report["charges"])), ([("charge_failed", None)], 1), name)


class Live(Events):
    def warnings(self, frames, *options):
        messages = self.log("stn", "--replay", self.write("played.txt", plant.as_log(frames)), "--listen-only",
                            *options)[1]
        return messages, self.read("out/Info_*").decode()

    def test_each_event_is_told_once_while_logging(self):
        frames = plant.plant(turtle(self.frames("town", 25, cycle=0), 12, 5), reads("7C", 2.25, 10, 1),
                             reads("2A", 2.9, 10, 1), reads("1A", 2.1, 18, 0.9))
        for told in self.warnings(frames, "--duration", 24):
            for text in ("Low cell 7C: 2.25 V", "Low cell 2A: 2.90 V", "Lowest cell just before: 7C 2.25 V",
                         "Cell 1A gave an invalid reading"):
                self.assertEqual(told.count(text), 1, told)
        told = brief(self.report("out"))
        # The two dips begin together, so either may be heard first.
        self.assertEqual(sorted(told[:2]) + told[2:],
                         [("dip", "2A"), ("dip", "7C"), ("turtle", "7C"), ("dropout", "1A")])

    def test_events_of_the_last_second_are_told(self):
        frames = plant.plant(self.frames("town", 9, cycle=0), *(reads(f"7{letter}", 2.5, 4, 9) for letter in "ABC"))
        messages, info = self.warnings(frames, "--duration", 5)
        self.assertEqual(brief(self.report("out")), [("dip", "7A"), ("dip", "7B"), ("dip", "7C")])
        for told in (messages, info):
            self.assertEqual(sorted(re.findall(r"Low cell (\w+)", told)), ["7A", "7B", "7C"])

    def test_a_failed_charge_is_told_while_logging(self):
        for told in self.warnings(self.stalled("slow-charge", 36, cycle=0), "--duration", 35):
            self.assertEqual(told.count("no charge is flowing"), 1, told)

    def test_a_dongle_that_damages_lines_gives_no_event(self):
        messages = self.log("town,elm327,damaged-lines,half-frame,rx-errors,key-cycle@100", "--duration", 300)[1]
        self.assertNotRegex(messages, "Low cell|invalid reading|Turtle")
        self.assertEqual(self.report("out")["events"], [])
