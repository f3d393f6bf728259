"""Other tools' logs. Each is spelt here from the simulator's frames, and must give them back."""

import base64
import json
import struct
import zlib
from datetime import datetime, timezone

from support import Case

START_S = 1715990398  # 23:59:58 UTC, so that every clock wraps.


def clock(us):
    return datetime.fromtimestamp(us / 1e6, timezone.utc).strftime("%H:%M:%S.%f")[:-3]


def spaced(data, between=" "):
    return data.hex(between).upper()


def gvret(us, id_, data, bus=0):
    return f"{us},{id_:08X},false,Rx,{bus},{len(data)},{spaced(data.ljust(8, bytes(1)), ',')},"


def busmaster_seconds(us, hour_s):
    hours, rest = divmod(us % (86400 * 10**6), 3600 * 10**6)
    return f"{hours * hour_s + rest / 1e6:.6f}"


def pcapng_block(kind, body):
    return struct.pack("<II", kind, len(body) + 12) + body + struct.pack("<I", len(body) + 12)


PCAPNG = pcapng_block(0x0A0D0D0A, struct.pack("<IHHq", 0x1A2B3C4D, 1, 0, -1))
GVRET = "Time Stamp,ID,Extended,Dir,Bus,LEN,D1,D2,D3,D4,D5,D6,D7,D8"
START_US = START_S * 10**6
DAYS = f";$STARTTIME={25569 + (START_S - 3598) / 86400 + 1e-12:.11f}"
# A header, and a row from the time, the gap before it, the id and the bytes.
SPELLINGS = {
    "gaps": ("", lambda t, gap, i, d: f" ({gap / 1e6:010.6f})  can0  {i:03X}   [{len(d)}]  {spaced(d)}"),
    "midnight": ("", lambda t, gap, i, d: f"{clock(t)} {i:03X} {spaced(d)} "),
    "seconds": ("", lambda t, gap, i, d: f"{(t - START_US) / 1e6 + 9:.3f} {i:03X} {spaced(d)}"),
    "negative": (GVRET, lambda t, gap, i, d: gvret(t - 2 * START_US, i, d)),
    "milliseconds": (GVRET, lambda t, gap, i, d: gvret((t - START_US) // 1000, i, d)),
    "whole floats": (GVRET, lambda t, gap, i, d: gvret(f"{t}.0", i, d)),
    "all digits": (GVRET, lambda t, gap, i, d: gvret(f"{t - START_US:.6E}", i, d)),
    "two columns": ("", lambda t, gap, i, d: f'"{clock(t)}", "{i:03X}{d.hex()}",'),
    "trc 1.0": (";##", lambda t, gap, i, d: f" 1) {(t - START_US) // 1000} {i:04X} {len(d)} {spaced(d)}"),
    "trc 1.3": (f";$FILEVERSION=1.3\n{DAYS}",
                lambda t, gap, i, d: f" 1) {(t - START_US) / 1000 + 3598e3:.3f} 2 Rx {i:04X} - {len(d)} {spaced(d)}"),
    "trc 2.1": (";$FILEVERSION=2.1\n;$COLUMNS=O,T,I,L,D",
                lambda t, gap, i, d: f"{(t - START_US) / 1000:.3f} DT {i:04X} {len(d)} {spaced(d)}\n1.0 RR 0373 8"),
    "busmaster": ("***BUSMASTER Ver 3***\n***START DATE AND TIME 17:5:2024 23:59:1:5***\n***SYSTEM MODE***",
                  lambda t, gap, i, d: f"{clock(t).replace('.', ':')}0 Rx 1 0x{i:X} s {len(d)} {spaced(d)}"),
    "busmaster gaps": ("***BUSMASTER Ver 3***\n***DEC***\n***RELATIVE MODE***",
                       lambda t, gap, i, d: f"0:0:0:{gap // 100:04} Rx 1 {i} s {len(d)} {' '.join(map(str, d))}"),
    "canhacker": ("Time ID DLC Data Comment", lambda t, gap, i, d: f"{clock(t)[6:]} {i:03X} {len(d)} {spaced(d)} A"),
    "carbus": ("@ TEXT @ 2 @", lambda t, gap, i, d:
               f"{clock(t)[6:].replace('.', ',')}\t1\t00000004\t{i:03X}\t{len(d)}\t{spaced(d):23}\t00000000\tAB"),
    "python-can": ("timestamp,arbitration_id,extended,remote,error,dlc,data",
                   lambda t, gap, i, d: f"{t / 1e6},{i:#x},0,0,0,{len(d)},{base64.b64encode(d).decode()}"),
    "slcan": ("S6\nO", lambda t, gap, i, d: f"t{i:03X}{len(d)}{d.hex()}{t // 1000 % 60000:04X}\rT0000037300000"),
    "ovms lawicel": ("", lambda t, gap, i, d: f"t{i:03x}{len(d)}{d.hex()}{t // 1000 % 1000:04x}\nT0000037300000"),
    "ovms gvret-a": ("", lambda t, gap, i, d:
                     f"{(t - START_US - 2 * 10**6) % 2**32} - {i:x} S 0 {len(d)} {d.hex(' ')}\n5 - 373 X 0 1 00"),
    "wican": ("", lambda t, gap, i, d: json.dumps({"bus": 0, "ts": t // 1000 % 60000, "frame": [
        {"id": 883, "dlc": 0, "rtr": True}, {"id": i, "dlc": len(d), "data": [*d, *bytes(8 - len(d))]}]})),
    "mcp_can": ("Started", lambda t, gap, i, d:
                f"{clock(t)} -> Standard ID: 0x{i:03X}  DLC: {len(d)}  Data: {' '.join(f'0x{b:02X}' for b in d)}"),
    "id-colon": ("", lambda t, gap, i, d:
                 f"{clock(t)} -> {i:X}: {' '.join(f'{b | 0xFFFFFF00 * (b > 127):X}' for b in d)}"),
    "asc": ("date Mon Dez 2 10:00:00 2024\nbase hex timestamps absolute\nBegin TriggerBlock Fre Mai 17 23:59:58.0 2024",
            lambda t, gap, i, d: f"{(t - START_US) / 1e6:.6f} 1 {i:X} Rx d {len(d)} {spaced(d)}"),
    "asc of a script that copies busmaster's header": (
        "date Fri May 17 11:59:58 pm 2024\nbase hex  no internal events logged",
        lambda t, gap, i, d: f"{(t - START_US) / 1e6:.6f} 1 {i:X} Rx d {len(d)} {spaced(d)}"),
    "asc with names on an FD channel": (
        "date Fri May 17 23:59:58.000 2024\nbase dec timestamps absolute\n0.0 CANFD 1 Rx ErrorFrame Not Acknowledge",
        lambda t, gap, i, d:
        f"{(t - START_US) / 1e6:.6f} CANFD 1 Rx {i} Name 0 0 {len(d)} {len(d)} {' '.join(map(str, d))} 9 9 200000 0"),
    "battery-emulator": ("Booting", lambda t, gap, i, d:
                         f"{(t - START_US) // 1000 + 70}  {i:X}  {len(d)}  {' '.join(f'{b:X}' for b in d)} \n"
                         "5  18DAF110  1  0 "),
    "python-can 3 print": ("Connected", lambda t, gap, i, d:
                           f"Timestamp: {t / 1e6:.6f}  ID: {i:04x}  S  DLC: {len(d):2}  {d.hex(' ')}  Channel: can0"),
}


class Formats(Case):
    def setUp(self):
        super().setUp()
        self.simulate("town", "--duration", 4, "--start", "2024-05-17T23:59:58")
        self.log_text = self.mievlog("decode", "sim.txt", "--format", "candump")[0]
        self.frames = [(round(float(time[1:-1]) * 1e6), int(frame[:3], 16), bytes.fromhex(frame[4:]))
                       for time, _, frame in map(str.split, self.log_text.splitlines())]

    def gives_the_frames(self, content, *options):
        out, messages = self.mievlog("decode", self.write("log", content), "--format", "candump", "--strict", *options)
        self.assertTrue(out == self.log_text, f"{out[:200]}\n{out[-200:]}")
        return messages

    def test_every_text_format(self):
        for name, (header, row) in SPELLINGS.items():
            with self.subTest(name):
                before = [START_US, *(frame[0] for frame in self.frames)]
                rows = (row(t, t - last, i, d) for (t, i, d), last in zip(self.frames, before))
                text = "\n".join((header, *rows, ""))
                pasted = text.replace(" ", "\xa0")
                for content in (text, pasted.encode(), pasted.encode("cp1252")):
                    self.gives_the_frames(content, "--start", "2024-05-17T23:59:58")

    def slcan_times(self, *stamps):
        """The frames' times in ms, and the messages."""
        log = self.write("log", "".join(f"t3738c8c77e060ccc0006{stamp:04x}\n" for stamp in stamps))
        out, messages = self.mievlog("decode", log, "--format", "candump")
        return [round(float(line.split()[0][1:-1]) * 1000) for line in out.splitlines()], messages

    def test_stamps_that_wrap_every_second_are_told_from_slcans(self):
        for stamps, times in (((700, 990, 5, 600, 200), [700, 990, 1005, 1600, 2200]),
                              ((900, 2, 999, 5), [900, 1002, 999, 1005])):
            found, messages = self.slcan_times(*stamps)
            self.assertEqual(found, times)
            self.assertRegex(messages, "wrap every second.*crtd")
        found, messages = self.slcan_times(5, 990, 1500, 59990, 20, 980, 970, 1200)
        self.assertEqual(found, [5, 990, 1500, 59990, 60020, 60980, 60970, 61200])
        self.assertNotIn("wrap", messages)
        found, messages = self.slcan_times(900, 100, 900, 100, 0x1234, 200)
        self.assertEqual(found, [900, 1100, 1900, 2100, 2200])
        self.assertIn("bad time", messages)

    def test_gvret_a_has_buses_and_no_damaged_line_is_decoded(self):
        self.assertIn("took 1", self.gives_the_frames("".join(
            f"{t - START_US} - 373 S 0 8 82 82 80 00 0b b8 00 00\n{t - START_US} - {i:x} S 1 {len(d)} {d.hex(' ')}\n"
            for t, i, d in self.frames), "--start", "2024-05-17T23:59:58"))
        line = "404655648 - 374 S 0 8 a0 a2 00 fe 43 3f 4e 14"
        for damaged in (line[:-1], line[:-3], line + " 00", line.replace("a2", "a"), line.replace("a2", "g2"),
                        line.replace("374", "874"), line.replace(" 8 ", " 9 ") + " 00", line.replace(" 0 ", " "),
                        "9" + line.replace("404", "4044"), line[:20] + line):
            self.refuses("log:2: damaged", "decode", self.write("log", f"{line}\n{damaged}\n{line}\n"), "--strict")

    def test_what_python_can_writes(self):
        self.need_module("can")
        self.write("in.log", self.log_text)
        for name in ("out.blf", "out.csv"):
            self.call("/usr/bin/python3", "-m", "can.logconvert", "in.log", name)
            self.gives_the_frames(self.read(name))
        self.assertIn("cut short", self.mievlog("decode", self.write("cut", self.read("out.blf")[:-900]))[1])

    def with_other_frames(self):
        """Writes the log with frames that must be passed over: FD, remote and extended."""
        others = ("373##0828280000BB80000", "373##1828280000BB80000", "373#R8", "00000373#828280000BB80000")
        return self.write("in.log", "".join(f"{line}\n{line.split()[0]} can0 {others[n % 4]}\n"
                                            for n, line in enumerate(self.log_text.splitlines())))

    def test_what_python_can_prints(self):
        self.need_module("can")
        self.gives_the_frames(self.call("/usr/bin/python3", "-c", "import can, sys\n"
                                        "print(*can.LogReader(sys.argv[1]), sep='\\n')", self.with_other_frames())[0])

    def test_what_log2asc_writes_for_an_fd_channel(self):
        self.need("log2asc")
        text = self.call("log2asc", "-f", "-I", self.with_other_frames(), "can0")[0]
        self.assertNotIn(" d 8 ", text)
        self.gives_the_frames(text)

    def test_classic_frames_in_blfs_fd_objects(self):
        def blf_object(kind, us, body):
            size = 32 + len(body)
            return struct.pack("<4sHHIIIHHQ", b"LOBJ", 32, 1, size, kind, 2, 0, 0, us * 1000) + body + bytes(size % 4)

        def small(us, id_, data, fd=0, remote=0):
            return blf_object(100, us, struct.pack("<HBBIIBBB5x64s", 1, remote << 7, len(data), id_, 0, 0, fd,
                                                   len(data), data))

        def large(us, id_, data, fd=0, remote=0):
            return blf_object(101, us, struct.pack("<4B3I24x", 1, len(data), len(data), 0, id_, 0,
                                                   fd << 12 | remote << 4) + data)
        for make in (small, large):
            objects = b"".join(make(t - START_US, i, d) + make(0, 0x373, bytes(8), fd=1) +
                               make(0, 0x373, bytes(8), remote=1) for t, i, d in self.frames)
            packed = zlib.compress(objects)
            self.gives_the_frames(struct.pack("<4sI32x8H88x", b"LOGG", 144, 2024, 5, 5, 17, 23, 59, 58, 0) +
                                  struct.pack("<4sHHIIH6xI4x", b"LOBJ", 16, 1, 32 + len(packed), 10, 2, len(objects)) +
                                  packed)

    def test_busmasters_asc_counts_from_midnight(self):
        self.env["TZ"] = "America/New_York"
        for hour_s, start in ((3660, "7:59:5"), (3600, "7:59:57")):
            self.gives_the_frames(f"date Fri May 17 {start} pm 2024\nbase hex  no internal events logged\n" + "".join(
                f"{busmaster_seconds(t - 4 * 3600 * 10**6, hour_s)} 1 {i:X} Rx d {len(d)} {spaced(d)} \n"
                for t, i, d in self.frames))
        self.env["TZ"] = "UTC"
        self.gives_the_frames("date Fri May 17 12:5:9 am 2024\nbase hex  no internal events logged\n" + "".join(
            f"{busmaster_seconds(t, 3660)} 1 {i:X} Rx d {len(d)} {spaced(d)} \n" for t, i, d in self.frames))

    def test_the_start_of_a_trc_file_follows_its_writer(self):
        def start(days, remark, writer="python-can TRCWriter"):
            text = (f";$FILEVERSION=2.1\n;$STARTTIME={days}\n;   Start time: {remark}\n;   Generated by {writer}\n"
                    "0 0.000 DT 1 0373 Rx - 8 C8 C7 7E 06 0C CC 00 06\n")
            return self.rows(self.write("log", text))[0]["Time"][:19]
        self.env["TZ"] = "Europe/Berlin"
        self.assertEqual(start(45429.75, "2024-05-17 18:00:00+00:00"), "2024-05-17T20:00:00")
        self.assertEqual(start(45429.75, "2024-05-17 18:00:00"), "2024-05-17T20:00:00")
        self.assertEqual(start(45429.75, "17.05.2024 18:00:00.000.0", "PCAN-View"), "2024-05-17T18:00:00")
        self.assertEqual(start("45429.64800000", "2024-05-17 18:00:00"), "2024-05-17T18:00:00")
        self.assertEqual(start("65289.64800000", "2078-10-01 18:00:00"), "1970-01-01T00:00:00")

    def test_savvycans_generic_csv(self):
        wanted = [line.split()[2] for line in self.log_text.splitlines()]
        rows = "".join(f"{i:08X},{spaced(d)} \n18DAF110,01 02 \n" for _, i, d in self.frames)
        saved = "".join(f"{i:X};{spaced(d)}\n".replace("6E1;", "6,00E+01;").replace("6E2;", "600;")
                        for _, i, d in self.frames)
        of_elm327 = "".join(f"{i:X} {spaced(d)}\n" for _, i, d in self.frames)
        for text in ("ID,Data Bytes\n" + rows, rows, "ID;Data Bytes;Remark\n" + saved,
                     "ID\tData Bytes\n" + rows.replace(",", "\t"), "ID,Data Bytes\n" + of_elm327,
                     "ID,Data Bytes\n" + "".join(f'"{i:X}","{spaced(d)}"\n' for _, i, d in self.frames)):
            out = self.mievlog("decode", self.write("log", text), "--format", "candump", "--strict")[0]
            self.assertEqual([line.split()[2] for line in out.splitlines()[1:]], wanted)

    def test_a_last_line_that_is_cut_is_never_decoded(self):
        for start, line in (("", "5120  374  8  A0 A2 0 0 43 3F 4E 14"), ("", "00000374,A0 A2 00 00 43 3F 4E 14"),
                            ("", "Timestamp: 1.000000  ID: 374  S Rx  DL:  8  a0 a2 00 00 43 3f 4e 14"),
                            ("base hex timestamps absolute\n",
                             "0.1 CANFD 1 Rx 373 0 0 8 8 C8 C7 7E 06 0C CC 00 06 9 9 0 0")):
            cut = line[:-3] + "100" if "CANFD" in line else line[:-1]
            self.mievlog("decode", self.write("log", f"{start}{line}\n{line}"), "--strict")
            self.refuses("cut short", "decode", self.write("log", f"{start}{line}\n{cut}"), "--strict")

    def test_pcap_in_either_byte_order_and_pcapng_with_two_interfaces(self):
        def packet(id_, data):
            return struct.pack(">IB3x8s", id_, len(data), data)

        for order in "<>":
            self.gives_the_frames(struct.pack(f"{order}IHH4I", 0xA1B23C4D, 2, 4, 0, 0, 99, 227) + b"".join(
                struct.pack(f"{order}4I", t // 10**6, t % 10**6 * 1000, 16, 16) + packet(i, d)
                for t, i, d in self.frames))
        blocks = [PCAPNG, 2 * pcapng_block(1, struct.pack("<II", 227, 0))]
        blocks += [pcapng_block(6, struct.pack("<5I", bus, t >> 32, t % 2**32, 16, 16) + packet(*frame))
                   for t, i, d in self.frames for bus, frame in enumerate(((0x373, bytes(8)), (i, d)))]
        self.assertIn("took 1", self.gives_the_frames(b"".join(blocks)))

    def test_pcapng_adds_its_interfaces_offset(self):
        for offset_s in (START_S, -1000):
            times = [t - offset_s * 10**6 for t, _, _ in self.frames]
            interface = pcapng_block(1, struct.pack("<IIHHqI", 227, 0, 14, 8, offset_s, 0))
            self.gives_the_frames(PCAPNG + interface + b"".join(
                pcapng_block(6, struct.pack("<5I", 0, *divmod(t, 2**32), 16, 16) + struct.pack(">IB3x8s", i, len(d), d))
                for t, (_, i, d) in zip(times, self.frames)))

    def test_a_frame_that_a_cooked_capture_has_twice_counts_once(self):
        incoming, outgoing = 1, 4
        headers = {113: lambda way: struct.pack(">HHH8xH", way, 280, 0, 12),
                   276: lambda way: struct.pack(">H2xIHB9x", 12, 3, 280, way)}
        first, rest = self.frames[:3], self.frames[3:]
        orders = [[(way, frame) for frame in self.frames for way in ways]
                  for ways in ((outgoing, incoming), (incoming, outgoing), (outgoing,), (incoming,))]
        orders.append([(outgoing, frame) for frame in first] + [(incoming, frame) for frame in first + rest])
        # A sender that has turned looping back off, among other nodes' frames.
        orders.append([(outgoing if frame[1] == 0x373 else incoming, frame) for frame in self.frames])
        for link, header in headers.items():
            for order in orders:
                packets = [(t, header(way) + struct.pack("<IB3x8s", i, len(d), d)) for way, (t, i, d) in order]
                self.gives_the_frames(struct.pack("<IHH4I", 0xA1B2C3D4, 2, 4, 0, 0, 99, link) + b"".join(
                    struct.pack("<4I", *divmod(t, 10**6), len(packet), len(packet)) + packet for t, packet in packets))

    def test_a_frame_that_is_passed_on_to_another_bus_is_no_copy(self):
        packets = [struct.pack(">H2xIHB9x", 12, bus, 280, way) + struct.pack("<IB11x", 0x373, 8)
                   for bus, way in ((3, 0), (4, 4))]
        capture = struct.pack("<IHH4I", 0xA1B2C3D4, 2, 4, 0, 0, 99, 276) + b"".join(
            struct.pack("<4I", START_S, 0, len(packet), len(packet)) + packet for packet in packets)
        out = self.mievlog("decode", self.write("log", capture), "--bus", "all", "--format", "candump")[0]
        self.assertEqual(out.count("373#"), 2)

    def test_the_cars_bus_is_taken_and_another_can_be(self):
        mixed = "".join(f"{line.split()[0]} body 373#828280000BB80000\n{line}\n" for line in self.log_text.splitlines())
        self.assertIn("took can0", self.gives_the_frames(mixed))
        self.assertEqual(self.rows("log", "--bus", "body", "--fields", "BatteryV")[-1]["BatteryV"], "300.0")
        self.refuses("only body, can0", "decode", "log", "--bus", "can7")
        late = "(1715990000.000000) body 373#828280000BB80000\n" * 5000 + mixed
        self.assertIn("give --bus can0", self.mievlog("decode", self.write("late", late))[1])

    def test_ids_that_a_spreadsheet_took_for_numbers(self):
        def shown(text):
            return f"{float(text):.0f}" if text.replace("E", "", 1).isdigit() and text[1:2] == "E" else text
        rows = (f"{t},{shown(f'{i:X}')},FALSE,Rx,0,{len(d)},{','.join(f'{b:X}' for b in d)}" for t, i, d in self.frames)
        self.assertIn("spreadsheet", self.gives_the_frames("\n".join((GVRET, *rows, ""))))

    def test_dates_and_digits_that_a_spreadsheet_changed(self):
        name = self.write("OBD_2024_05_31_23_59_59.csv",
                          "Time;Parameter;Value\n31-05-2024 23:59:59.000;Odometer;1.200\n"
                          "2024/01/06 00:00:01.000;CellVminVolt;3950\n")
        self.assertEqual(self.mievlog("decode", name)[0], "Time,Odometer,CellVminVolt\n"
                         "2024-05-31T23:59:59.000,1200,\n2024-06-01T00:00:01.000,,3.950\n")

    def test_estimated_times_never_pass_for_real_ones(self):
        self.simulate("motorway", "--duration", 40, "--format", "candump")
        self.write("bare", "".join(line.split(")")[1] + "\n" for line in self.read("sim.txt").decode().splitlines()))
        self.assertEqual(len(self.report("sim.txt")["trips"]), 1)
        self.write("again", self.mievlog("decode", "bare", "--format", "candump", "--start", "2024-05-17T08:00:00")[0])
        self.mievlog("decode", "bare", "-o", "set")
        self.mievlog("decode", "bare", "-o", "values", "--files", "OBD,Cells")
        for name in ("again", "set", "values"):
            self.assertEqual(self.report(name)["trips"], [], name)

    def test_what_is_refused_is_named(self):
        for content, message in (("MDF     4.10    ", "can.logconvert"), ("C8 C7 7E 06 0C CC 00 06\n" * 9, "ATH1"),
                                 (">2101\n00D\n0: 61 01 A0 A0 01 72\n1: 05 01 70 21 0D 2C 46\n>", "ATH1"),
                                 ("012\n0:6101A0A00172\n1:050170210D2C46\n2:02440C015E0000\n", "ATH1"),
                                 ("1 2 3 4 5 6\n20 30 1 5\n", "no CAN frames found"),
                                 ("1715990398 373 8 C8 C7 7E 06 0C CC 00 06\n", "no CAN frames found"),
                                 ("<frame 1>\n", "begins '<frame 1>'. The known formats are"),
                                 (f"{GVRET}\n1.71599E+15,373,FALSE,Rx,0,1,0\n", "spreadsheet has rounded"),
                                 (f"{GVRET}\n0.00E+00,373,FALSE,Rx,0,1,0\n1.23E+04,373,FALSE,Rx,0,1,0\n", "rounded"),
                                 (f'{GVRET}\n"13,000",373,FALSE,Rx,0,1,0\n', "'13,000' is no plain whole number")):
            self.refuses(message, "decode", self.write("bad", content))

    def test_an_older_or_negative_obdzero_ini(self):
        out, messages = self.mievlog("config", self.write("a.ini", "Load in the car kg:75\nNMC remaining Ah;-0,4;\n"))
        self.assertIn("\nload = 75\n", out)
        self.assertIn("NMC remaining Ah", messages)
