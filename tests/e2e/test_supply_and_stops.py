"""A failing 12 V supply, charges that keep stopping, and the charges of a pack outside a car."""

import re

from support import Case

START_S = 1715932800  # 08:00:00 UTC.
PARK, DRIVE = 0x50, 0x44


def pack(amps, soc=40, highest_v=3.9):
    cells = f"{round(highest_v * 100) - 210:02X}B3"
    gauge = f"{round(soc * 2) + 10:02X}"
    return [f"373#{cells}{round(32700 - amps * 100):04X}0D680006", f"374#{gauge}{gauge}0000433F3800"]


def body(kmh=0, lever=PARK, key=True, ready=True):
    return [f"412#{0xFE if key else 0:02X}{kmh:02X}015FA4002112", f"418#{lever:02X}000000000000",
            f"215#{kmh * 128:04X}000000000000", f"346#2C5300{0x20 if ready else 0:02X}00000029"]


def supply_reply(first_v, second_v):
    data = bytearray(48)
    data[:2] = b"\x61\x01"
    data[29:33] = (280).to_bytes(2, "big") + (112).to_bytes(2, "big")
    data[39:41] = round(first_v * 10), round(second_v * 10)
    return [f"762#102E{data[:6].hex()}", *(f"762#2{n + 1}{data[6 + 7 * n:13 + 7 * n].hex()}" for n in range(6))]


def plugged(amps, **state):
    return body(key=False, ready=False) + ["389#AAE6004646000000"] + pack(amps, **state)


def rapid(amps, **state):
    return body(key=False, ready=False) + ["697#0128000000000000"] + pack(amps, **state)


DRIVING = body(50, DRIVE) + pack(20)
UNPLUGGED = body(key=False, ready=False) + pack(0)


class Stories(Case):
    def tell(self, *parts):
        """Each part is a number of seconds, and the frames that come in each. No frames make a gap."""
        seconds = [frames for count, frames in parts for _ in range(count)]
        return self.report(self.write("story.log", "".join(
            f"({START_S + second}.0) can0 {frame}\n" for second, frames in enumerate(seconds) for frame in frames)))

    def kinds(self, *parts):
        return [event["kind"] for event in self.tell(*parts)["events"]]


def minutes(frames, *volts):
    """The battery unit is asked once a minute, or a little later. A pair gives its two supplies."""
    pairs = [value if isinstance(value, tuple) else (value, value) for value in volts]
    return [part for pair in pairs for part in ((1, frames + supply_reply(*pair)), (60, frames))]


class Supply(Stories):
    def test_a_sinking_supply_is_one_event_with_advice(self):
        report = self.tell(*minutes(DRIVING, 12.1, 11.5, 11.4, 11.2, 10.9, 11.0))
        (event,) = report["events"]
        self.assertEqual([event[key] for key in ("kind", "cell", "volts")], ["low_12v", None, 10.9])
        self.assertEqual((event["time"][11:19], event["until"][11:19]), ("08:02:02", "08:05:05"))
        for text in (event["text"], " ".join(report["verdict"])):
            self.assertRegex(text, r"12 V.*10\.9 V.*DC-DC converter.*not the traction battery")
        self.assertRegex(self.mievlog("report", "story.log")[0], r"08:02:02 +low_12v +10\.9")
        self.assertNotIn("around the event", self.mievlog("report", "story.log", "--html", "-")[0])

    def test_a_supply_that_is_sound_on_a_later_day_is_not_called_dead(self):
        for pause_s, is_dead in ((600, True), (86400, False)):
            report = self.tell(*minutes(DRIVING, 11, 11), (pause_s, []), *minutes(DRIVING, 14.2, 14.2))
            verdict, page = " ".join(report["verdict"]), self.mievlog("report", "story.log", "--html", "-")[0]
            self.assertEqual(("car may stop" in verdict, "Have the 12 V" in page, "14.2 V on 2024-05-18" in verdict),
                             (is_dead, is_dead, not is_dead))

    def test_a_dongle_shows_a_repair_only_if_the_battery_unit_is_silent(self):
        self.tell(*minutes(DRIVING, 11, 11))
        self.write("set/Info_2024_05_18_08_00_00.txt", "".join(
            f"18-05-2024 08:0{minute}:00,000 app:12 V supply: 13.6 V\r\n" for minute in range(3)))
        for replies_s in ((), (0, 60, 120), (30, 90)):
            self.write("set/PID_2024_05_18_08_00_00.txt", "".join(
                f"({START_S + 86400 + second}.0) can0 {frame}\n" for second in range(150)
                for frame in DRIVING + (supply_reply(12, 12) if second in replies_s else [])))
            verdict = " ".join(self.report("story.log", "set")["verdict"])
            self.assertEqual(("car may stop" in verdict, "13.6 V" in verdict), (bool(replies_s), not replies_s))

    def test_it_casts_no_doubt_on_the_cells(self):
        sound, dead = (self.report(self.simulate(f"commute,soc=70{words}", "--duration", 1500, "--cycle", 2))["verdict"]
                       for words in ("", ",dead-dc-dc,supply=11"))
        self.assertIn("No cell is weak.", " ".join(sound))
        self.assertEqual([line for line in dead if "DC-DC" not in line], sound)
        self.assertEqual(len(dead), len(sound) + 1)

    def test_it_takes_two_low_readings_in_a_row(self):
        for volts, count in (((11.4, 11.4), 1), ((11.5, 11.5, 11.5), 0), ((11, 14, 11, 14), 0), ((0, 0, 25.5, 25.5), 0),
                             (((9, 14), (9, 14), (14, 9), (14, 9)), 0), (((11, 0), (11, 0)), 1),
                             ((11, 11, 14, 14, 11, 11), 2)):
            self.assertEqual(self.kinds(*minutes(DRIVING, *volts)), ["low_12v"] * count, volts)
        self.assertEqual(self.kinds(*minutes(DRIVING, 11), (280, DRIVING)), [])
        self.assertEqual(self.kinds(*minutes(DRIVING, 11), (3600, []), *minutes(DRIVING, 11)), [])

    def test_a_car_that_is_not_driven_has_no_event(self):
        for frames in (body(ready=False), body(lever=DRIVE, ready=False), body(), body(key=False, ready=False), []):
            still = frames + pack(0)
            self.assertEqual(self.kinds((30, DRIVING), *minutes(still, 11, 11, 11), (90, DRIVING)), [], frames)

    def test_a_red_light_or_a_lost_reply_does_not_end_it(self):
        waiting = body(lever=DRIVE) + pack(1)
        self.assertEqual(self.kinds(*minutes(waiting, 11, 11)), ["low_12v"])
        self.assertEqual(self.kinds(*minutes(DRIVING, 11, 11), (61, DRIVING), *minutes(DRIVING, 11, 11)), ["low_12v"])

    def test_a_low_supply_is_told_once_while_logging(self):
        for words, options in (("", ()), (",elm327", ()), (",no-reply", ()), ("", ("--listen-only",)),
                               (",slow-clone", ())):
            messages = self.log(f"town,dead-dc-dc,supply=11{words}", "--duration", 280, *options)[1]
            for told in (messages, self.read("out/Info_*").decode()):
                (warning,) = re.findall(r"12 V battery at [^\r\n]*", told)
                self.assertRegex(warning, r"11\.0 V.*DC-DC")
                self.assertLessEqual(len(warning), 77)
            self.assertEqual([(event["kind"], event["volts"]) for event in self.report("out")["events"]],
                             [("low_12v", 11.0)], (words, options))

    def test_the_dongles_readings_are_found_in_every_form_of_a_set(self):
        self.log("town,dead-dc-dc,supply=11", "--duration", 200, "--listen-only")
        (wanted,) = self.report("out")["events"]
        self.call("tar", "czf", "out.tgz", "out")
        for words in (["out.tgz"], self.dir.glob("out/PID_*"), ["out", "--from", "2024-05-17"]):
            self.assertEqual([event["time"] for event in self.report(*words)["events"]], [wanted["time"]])
        self.assertEqual(self.report("out", "--to", "2024-05-17T08:01")["events"], [])
        with next(self.dir.glob("out/Info_*")).open("a") as info:
            # An editor may have dropped the last line end.
            info.write("17-05-2024 08:03:20.000 app:clock synchronised: add +86400.000 s to the times of this set")
        self.assertEqual(self.report("out")["events"][0]["time"], wanted["time"].replace("-17T", "-18T"))
        self.call("sh", "-c", "rm out/PID*")
        self.assertEqual([event["kind"] for event in self.report("out")["events"]], ["low_12v"])

    def test_a_reading_in_info_holds_only_while_the_dongle_was_asked(self):
        self.simulate("town,no-reply", "--duration", 1100, "--cycle", 2, name="set/PID_2024_05_17_08_00_00.txt")

        def spans(*lines, method="streaming through pass filters"):
            texts = [(0, f"connected to STN1130; {method}"), *((at, f"12 V supply: {text}") for at, text in lines)]
            self.write("set/Info_2024_05_17_08_00_00.txt",
                       "".join(f"17-05-2024 08:{minute:02}:00,000 app:{text}\r\n" for minute, text in texts))
            return [(int(event["time"][14:16]), int(event["until"][14:16])) for event in self.report("set")["events"]]

        self.assertEqual(spans((0, "14.1 V"), (2, "11.2 V"), (6, "14.0 V")), [(2, 5)])
        self.assertEqual(spans((2, "11.2 V")), [(2, 13)])
        self.assertEqual(spans((2, "11.2 V"), (3, "14.0 V")), [])
        self.assertEqual(spans((2, "11.2 V"), method="monitoring the whole bus"), [])
        self.assertEqual(spans((2, "11"), (5, "low V"), (8, "0.0 V")), [])

    def test_info_has_every_low_reading_of_a_drive(self):
        self.log("town,dead-dc-dc,supply=11", "--duration", 200, "--listen-only")
        self.assertEqual(self.read("out/Info_*").count(b"app:12 V supply: 11.0 V"), 4)

    def test_nothing_is_told_of_a_sound_or_a_parked_car(self):
        for words in ("town,supply=11", "parked,dead-dc-dc,supply=11"):
            self.assertNotIn("DC-DC", self.log(words, "--duration", 200)[1])
            self.assertEqual(self.report("out")["events"], [])


def burst(at=plugged, seconds=60, amps=-8, **state):
    return [(5, at(0, **state)), (seconds, at(amps, **state)), (30, at(0, **state))]


class Stops(Stories):
    def test_three_short_charges_are_one_event(self):
        for between in ([], plugged(0)):
            report = self.tell(*(burst() + [(600, between)]) * 3)
            (event,) = report["events"]
            self.assertEqual([event[key] for key in ("kind", "cell", "soc")], ["charge_stopped", None, 40])
            self.assertEqual((event["time"][11:19], event["until"][11:19]), ("08:01:05", "08:24:15"))
            self.assertIn("the mains stopped 3 times", event["text"])
            self.assertIn("Charging kept stopping on 2024-05-17.", " ".join(report["verdict"]))
        self.assertIn("a rapid charger stopped twice", self.tell(*burst(rapid, amps=-90) * 2)["events"][0]["text"])

    def test_the_page_explains_them_and_a_low_supply(self):
        self.tell(*burst(soc=30.5) * 3, *minutes(DRIVING, 11, 11))
        page = self.mievlog("report", "story.log", "--html", "-")[0]
        self.assertIn("measure that battery with the car in READY", page)
        soc = re.search(r"stopped 3 times at (\d+) %.*Try another cable", page)[1]
        self.assertRegex(page, f"<td>charge_stopped</td>.*<td>{soc}</td>")

    def test_the_limits_of_a_stop(self):
        heating = ["384#0000000050000000"]
        for name, parts, count in (
                ("twice", burst() * 2, 1), ("once", burst(), 0),
                ("under five minutes", burst(seconds=295) * 2, 1), ("over", burst(seconds=305) * 2, 0),
                ("noise", [(9, plugged(-8))] + burst(seconds=2) * 4, 0),
                ("full", burst(soc=97) * 3, 0), ("a full cell", burst(highest_v=4.1) * 3, 0),
                ("where a rapid charge ends", burst(rapid, soc=82) * 3, 0),
                ("a heated cabin", [(count, frames + heating) for count, frames in burst() * 3], 0),
                ("unplugged each time", (burst()[:2] + [(3, plugged(0)), (20, UNPLUGGED)]) * 3, 0),
                ("asleep within seconds", (burst()[:2] + [(4, plugged(0)), (600, [])]) * 3, 1),
                ("asleep for days", (burst()[:2] + [(4, plugged(0)), (90000, [])]) * 3, 0),
                ("unplugged, then asleep", (burst()[:2] + [(3, plugged(0)), (4, UNPLUGGED), (600, [])]) * 3, 0),
                ("back within seconds", burst()[:2] * 3, 1),
                ("a blink", [(60, plugged(-8)), (1, plugged(0))] * 4, 0),
                ("two stays", burst() + [(120, UNPLUGGED)] + burst(), 0),
                ("two days", burst() + [(90000, [])] + burst(), 0),
                ("twice in each of two stays", (burst() * 2 + [(120, UNPLUGGED)]) * 2, 2),
                ("a good charge at last", burst() * 2 + burst(seconds=900), 1),
                ("a logger that wakes late", burst() + [(600, [])] + burst()[1:], 1)):
            self.assertEqual(self.kinds(*parts), ["charge_stopped"] * count, name)

    def test_the_cars_own_pauses_are_no_event(self):
        first, second = burst(soc=30) + [(570, plugged(0, soc=30))], burst(soc=70) + [(330, plugged(0, soc=70))]
        for name, parts in (
                ("logged only around them", first + [(7200, [])] + second[1:]),
                ("a timer ends the charge just after one", first + burst(seconds=900) + [(330, plugged(0))] + burst())):
            self.assertEqual(self.kinds(*parts), [], name)
        report = self.report(self.simulate("slow-charge,soc=29.5,capacity=15", "--cycle", 8))
        self.assertEqual((report["events"], len(report["charges"])), ([], 1))

    def test_stops_are_told_once_while_logging(self):
        self.tell(*burst(seconds=20) * 3)
        messages = self.log("stn", "--replay", "story.log", "--listen-only", "--duration", 160)[1]
        for told in (messages, self.read("out/Info_*").decode()):
            self.assertEqual(told.count("Charging keeps stopping"), 1, told)


class Heating(Stories):
    def test_its_sums_say_what_they_cover_and_are_never_over_the_whole(self):
        heater, mains = ["384#0000000050000000"], body(key=False, ready=False) + ["389#AAE6004646008700"]
        totals = self.tell((300, DRIVING + heater), (330, body(50, DRIVE) + pack(-16) + heater), (600, []),
                           (600, mains + pack(-8)), (600, mains + pack(0) + heater))["totals"]
        self.assertGreater(totals["climate_wh"], totals["net_wh"])
        self.assertIsNone(totals["climate_percent"])
        self.assertRegex(" ".join(self.mievlog("report", "story.log")[0].split()),
                         r"kWh while driving\..*from the mains while charging")


class HomeBattery(Stories):
    """Such a pack sends the battery unit's frames alone."""

    def charges(self, *parts):
        return [(charge["start"][11:16], round(charge["ah"], 1)) for charge in self.tell(*parts)["charges"]]

    def test_a_charge_counts_from_its_start(self):
        self.assertEqual(self.charges((90, pack(2)), (1800, pack(-6)), (60, pack(0))), [("08:01", 3)])
        self.assertEqual(self.charges((3600, pack(-1.5))), [("08:00", 1.5)])

    def test_a_cloud_does_not_end_a_charge_but_the_houses_use_does(self):
        sun = (900, pack(-8))
        self.assertEqual(self.charges(sun, (600, pack(0)), (90, pack(-8)), (600, pack(0))), [("08:00", 2.2)])
        self.assertEqual(self.charges(sun, (930, pack(6)), sun), [("08:00", 2), ("08:30", 2)])

    def test_a_blink_of_the_current_is_no_break_unless_it_is_a_discharge(self):
        for seconds, amps, wanted in ((2, -0.5, [("08:00", 2)]), (20, -0.5, []), (2, 20, [])):
            self.assertEqual(self.charges(*[(240, pack(-10)), (seconds, pack(amps))] * 3), wanted)

    def test_a_sensors_offset_or_a_gap_is_no_charge(self):
        self.assertEqual(self.charges((3600, pack(-0.7))), [])
        self.assertEqual(self.charges((30, pack(-8)), (600, []), (30, pack(-8))), [])

    def test_regeneration_is_no_charge_in_a_log_without_speed(self):
        self.assertEqual(self.charges((60, pack(70)), (480, pack(-20)), (60, pack(30))), [])
        self.assertEqual(self.charges(*[(20, pack(25)), (100, pack(-20))] * 9), [])

    def test_the_real_drive_has_no_charge_without_its_speed(self):
        log = self.mievlog("decode", self.data("captures/drive-20km-*"), "--format", "candump")[0]
        report = self.report(self.write("bare.log", "".join(re.findall(r".* (?:37[34]|6E.)#.*\n", log))))
        self.assertGreater(report["input"]["frames"], 10000)
        self.assertEqual(report["charges"], [])
