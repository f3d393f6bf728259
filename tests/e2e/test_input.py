"""Logs as people really have them."""

import gzip
import re

from support import Case

FIELDS = ("--interval", 0, "--fields", "BatteryV,BatteryA,SoC1,Cell*,Sensor*,Odometer,VIN,Gear418")


def as_spreadsheet(text):
    text = re.sub(r";6E(\d);", r";6,00E+0\1;", text)
    return re.sub(r";0(\d)(?=[;\r])", r";\1", text)


def dated(pattern):
    return lambda text: text.replace("17-05-2024 ", pattern)


class Input(Case):
    def setUp(self):
        super().setUp()
        self.clean = self.read(self.simulate("town", "--duration", 5, "--cycle", 1)).decode()
        self.header, self.body = self.clean.split("\n", 1)
        self.expected = self.mievlog("decode", "sim.txt", *FIELDS)[0]

    def check_same(self, content, *options):
        out, messages = self.mievlog("decode", self.write("variant", content), *FIELDS, *options)
        self.assertEqual(out, self.expected)
        return messages

    def frames(self):
        lines = self.mievlog("decode", "sim.txt", "--format", "candump")[0].splitlines()
        for time, name, data in re.findall(r"\((.*)\) can0 (.*)#(.*)", "\n".join(lines)):
            yield time, name, re.findall("..", data)

    def test_encodings_and_packing(self):
        for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"):
            self.assertEqual(self.check_same(self.clean.encode(encoding)), "")
        data = self.clean.encode()
        self.check_same(gzip.compress(data))
        self.check_same(gzip.compress(data[:999]) + gzip.compress(data[999:]))
        self.assertEqual(self.check_same(data + bytes(5000)), "")

    def test_layouts(self):
        for index, change in enumerate((
                lambda text: text.replace("\r\n", "\n"),
                lambda text: text.replace("\r\n", "\r"),
                lambda text: text.replace(";", "\t"),
                lambda text: text.replace(";", ","),
                lambda text: text.replace(".", ","),
                lambda text: text.replace(".", ",").replace(";", ","),
                lambda text: text.replace(";", " ; "),
                lambda text: re.sub(r"[^;\r\n]+", r'"\g<0>"', text),
                str.lower,
                str.upper,
                lambda text: "My drive\r\n\r\n" + text.replace("\r\n", "\r\n;;;\r\n\r\n", 9),
                lambda text: self.body,
                lambda text: text + self.header + "\n",
                str.rstrip,
                as_spreadsheet,
                dated("2024-05-17T"), dated("17.05.2024 "), dated("17/05/24 "), dated("5/17/2024 "),
                dated("17 May 2024 "))):
            with self.subTest(index):
                self.assertEqual(self.check_same(change(self.clean)), "")

    def test_day_and_month_are_never_guessed(self):
        self.write("a.txt", dated("03/04/2024 ")(self.clean))
        self.refuses("--date-order", "decode", "a.txt")
        self.assertIn("2024-03-04", self.rows("a.txt", "--date-order", "mdy")[0]["Time"])
        self.assertIn("2024-04-03", self.rows("a.txt", "--date-order", "dmy")[0]["Time"])

    def test_a_cut_last_line_is_never_decoded(self):
        last = "17-05-2024 08:00:09.000;373;C8;C7;7E;06;0C;CC;00;06"
        for size in range(1, len(last)):
            self.assertIn("1 damaged line", self.check_same(self.clean + last[:size]), size)

    def test_other_formats(self):
        frames = list(self.frames())
        for index, (header, line) in enumerate((
                ("", lambda t, i, d: f" ({t})  can0  {i}   [{len(d)}]  {' '.join(d)}"),
                ("", lambda t, i, d: f"{t} {i} {' '.join(d)} "),
                ("", lambda t, i, d: f"{t} {i}{len(d)}{''.join(d)}"),
                ("1.0 CXX OVMS CRTD\n", lambda t, i, d: f"{t} 1R11 {i} {' '.join(d).lower()}"),
                ("Time Stamp,ID,Extended,Dir,Bus,LEN,D1,D2,D3,D4,D5,D6,D7,D8\n",
                 lambda t, i, d: f"{t.replace('.', '')},00000{i},false,Rx,0,{len(d)},{','.join(d)},"),
                ("date Fri May 17 08:00:00 2024\nbase hex  timestamps absolute\n",
                 lambda t, i, d: f"  {float(t) - 1715932800:.6f} 1  {i}  Rx   d {len(d)} {' '.join(d)}"),
                ("Info Screen messages\n17-05-2024 08:00:00.000 app:Started\n",
                 lambda t, i, d: f"17-05-2024 08:00:0{t[9:14]} OBD:{i} {' '.join(d)}"))):
            with self.subTest(index):
                self.assertEqual(self.check_same(header + "".join(line(*f) + "\n" for f in frames)), "")

    def test_pid_int_files(self):
        self.mievlog("decode", "sim.txt", "--interval", 0, "-o", "out")
        text = self.read("out/PIDInt_*").decode()
        self.check_same(text)
        self.check_same(re.sub(r"(\d)\r", r"\1.0\r", text).replace("int7.0", "Int 7"))

    def test_monitor_text_without_times(self):
        for line in ("373 C8 C7 7E 06 0C CC 00 06 ", "373C8C77E060CCC0006", "3738C8C77E060CCC0006"):
            rows = self.rows(stdin=f">ATMA\r{line}\rBUFFER FULL\r".encode())
            self.assertEqual([(row["Time"], row["BatteryV"]) for row in rows], [("", "327.6")])

    def test_what_candump_adds_is_no_damage(self):
        log = self.mievlog("decode", "sim.txt", "--format", "candump")[0]
        extras = ("20000004#0004000000000000", "373#R", "00000373#C8C77E060CCC0006", "373##1C8C7")
        log += "".join(f"(1715932809.000000) can0 {extra}\n" for extra in extras)
        log += "DROPCOUNT: dropped 3 CAN frames on 'can0' socket (total drops 3)\n"
        self.assertNotIn("damaged", self.check_same(log, "--strict"))

    def test_what_cannot_be_read_says_why(self):
        for content, message in ((b"", "empty"), (b"Dear diary\n", "no CAN frames"),
                                 (self.header, "no frames"), (b"PK\3\4abc", "cut short"),
                                 (b"x" * 9_000_000, "no CAN frames"),
                                 (gzip.compress(self.clean.encode())[:-8] + b"wrongsum", "corrupt"),
                                 (re.sub(r":0\d\.000", "", self.clean), "no seconds")):
            self.refuses(message, "decode", self.write("bad", content))
        self.refuses("absent: No such file", "decode", "absent")
        self.assertIn("too long", self.check_same(self.clean + "7" * 5000 + "\n"))

    def test_strict_names_the_line_and_shows_no_escape(self):
        self.write("bad\033[2J", self.header + "\n\033]0;x\a;373\n" + self.body)
        messages = self.mievlog("decode", "--strict", "bad\033[2J", status=1)[1]
        self.assertIn("bad?[2J:2: damaged line", messages)
        self.assertNotIn("\033", messages)

    def test_decoded_files_become_one_row_for_each_time(self):
        self.mievlog("decode", "sim.txt", "--interval", 0, "--decimal", ",", "-o", "out")
        direct = self.rows("sim.txt", "--interval", 0)
        for kind, theirs, ours in (("OBD", "BatteryV", "BatteryV"), ("Cells", "Cell9C", "Cell9C"),
                                   ("Calc", "C Wh", "CarWh"), ("CellTemperatures",) + ("Sensor2_3",) * 2):
            rows = self.rows(next(self.dir.glob(f"out/{kind}_*")), "--fields", theirs)
            self.assertEqual([(row["Time"], row[theirs]) for row in rows if row[theirs]],
                             [(row["Time"], row[ours]) for row in direct if row[ours]])

    def test_marked_thousands_are_not_taken_for_decimals(self):
        self.write("OBD.txt", "Time;Parameter;Value\n17-05-2024 08:00:00.000;HeaterW;1,200\n"
                   "17-05-2024 08:00:00.000;SoC1;90.5\n")
        out, messages = self.mievlog("decode", "OBD.txt")
        self.assertEqual(out, "Time,SoC1\n2024-05-17T08:00:00.000,90.5\n")
        self.assertIn("1 bad value (line 2)", messages)

    def test_obdzero_keeps_one_frame_of_the_bmus_reply(self):
        (row,) = self.rows(stdin=b"17-05-2024 08:00:00.000;762;24;0F;0F;01;BF;01;2C;28\r\n")
        self.assertEqual((row["BMUCapAh"], row["BMURemAh"]), ("44.7", "30.0"))

    def test_names_from_a_file_never_become_formulas(self):
        self.write("OBD.txt", "Time;Parameter;Value\n17-05-2024 08:00:00.000;=cmd|x;1\n"
                   "17-05-2024 08:00:00.000;Break;2\n")
        self.assertEqual(self.mievlog("decode", "OBD.txt")[0].splitlines()[0], "Time,'=cmd|x,Brake")
