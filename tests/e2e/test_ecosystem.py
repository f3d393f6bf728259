"""Other people's tools on our output, the recipes in the manual, and the package."""

import json
import re
import sys

from support import BUILD, SANITIZED, ROOT, Case

# Prints what canmatrix makes of the last frame of each id and page.
CANMATRIX = """
import json, sys, canmatrix, canmatrix.formats
matrix = canmatrix.formats.loadp_flat("car.dbc")
values = {}
for line in sys.stdin.readlines()[-4000:]:
    name, data = line.split()[2].split("#")
    frame = matrix.frame_by_id(canmatrix.ArbitrationId(int(name, 16)))
    if frame and (not frame.is_multiplexed or 1 <= int(data[:2], 16) <= 12):
        values |= {key: float(signal.phys_value) for key, signal in frame.decode(bytes.fromhex(data)).items()}
print(json.dumps(values))
"""


def recipe(title, name="recipes"):
    page = (ROOT / f"docs/{name}.md").read_text()
    return re.search(f"## {title}\n.*?```\\w+\n(.*?)```", page, re.S)[1]


class Ecosystem(Case):
    def check_dbc(self, log):
        self.need_module("canmatrix")
        self.write("car.dbc", self.mievlog("signals", "--dbc")[0])
        frames = self.mievlog("decode", log, "--format", "candump")[0]
        frames = "".join(frames.splitlines(True)[:50000]).encode()
        theirs = json.loads(self.call(sys.executable, "-c", CANMATRIX, stdin=frames)[0])
        compared = 0
        for name, ours in self.rows(stdin=frames)[-1].items():
            name = name.replace("/", "_").replace("%", "Pct")
            if ours and name in theirs:
                self.assertAlmostEqual(theirs[name], float(ours), msg=name,
                                       delta=0.501 * 10 ** -len(ours.partition(".")[2]))
                compared += 1
        self.assertGreater(compared, 190)

    def test_canmatrix_decodes_a_simulation_to_our_values(self):
        self.check_dbc(self.simulate("town,heater", "--duration", 20))

    def test_canmatrix_decodes_the_captures_to_our_values(self):
        for pattern in ("parked-*", "drive-*", "pull-away-*"):
            self.check_dbc(self.data(f"captures/{pattern}"))

    def test_log2asc_takes_our_candump_and_we_take_its_asc(self):
        self.need("log2asc")
        self.simulate("town", "--duration", 10)
        self.write("a.log", self.mievlog("decode", "sim.txt", "--format", "candump")[0])
        self.call("log2asc", "-I", "a.log", "-O", "a.asc", "can0")
        self.assertEqual(self.rows("a.asc", "--strict"), self.rows("sim.txt"))

    def test_the_gnuplot_recipe(self):
        self.need("gnuplot")
        self.simulate("town", "--duration", 60, name="drive.txt")
        self.assertEqual(self.call("sh", "-ec", recipe("gnuplot"))[1], "")
        self.assertGreater(self.read("drive.svg").count(b" L"), 100)

    def test_the_pandas_recipe(self):
        self.need_module("pandas")
        self.simulate("town,weak-cell", "--duration", 120, name="drive.txt")
        self.assertRegex(self.call(sys.executable, "-c", recipe("pandas"))[0], "^Cell1G ")

    def test_the_shell_recipe_stops_a_charge_at_80_percent(self):
        # The plug does not respond at first, and must be tried again.
        self.write("bin/plug", '#!/bin/sh\necho "$@" >> calls\n[ "$(wc -l < calls)" -gt 1 ]\n')
        (self.dir / "bin/plug").chmod(0o755)
        self.env["PATH"] = f"{self.dir}/bin:{self.env['PATH']}"
        self.write(".config/mievlog/config.ini", "device = sim:slow-charge,soc=78.5\nduration = 600\ndecimal = ,\n")
        command = recipe("Without a broker", "mqtt").replace("mievlog log", "mievlog log --speed max")
        self.assertRegex(self.call("sh", "-ec", command)[0], r"^\S+: switched off at 80.0 %\n$")
        self.assertEqual(self.read("calls"), b"off\noff\n")
        rows = self.rows(".local/share/mievlog", "--fields", "SoC1", "--decimal", ".")
        levels = [float(row["SoC1"]) for row in rows if row["SoC1"]]
        self.assertTrue(levels[0] < 79 and levels[-1] > 80, levels)

    def test_the_package_works_away_from_the_source(self):
        self.need("dpkg-shlibdeps", "file")
        if SANITIZED:
            self.skipTest("only a release build is packaged")
        self.call("cpack", "--config", BUILD / "CPackConfig.cmake", "-B", self.dir)
        (package,) = self.dir.glob("*.deb")
        depends = self.call("dpkg-deb", "-f", package, "Depends")[0]
        self.assertIn("libbluetooth3", depends)
        # dpkg-shlibdeps cannot see the libraries that are loaded when needed.
        for library in ("libarchive", "libsystemd", "libmosquitto"):
            self.assertEqual(library in depends, f"{library}.so.".encode() in (BUILD / "mievlog").read_bytes(), library)
        self.call("dpkg-deb", "-x", package, "root")
        program = "root/usr/bin/mievlog"
        self.call(program, "log", "sim", "--speed", "max", "--duration", 5, "--config",
                  "root/usr/share/doc/mievlog/config.ini")
        self.assertIn(",90.0\n", self.call(program, "decode", ".local/share/mievlog", "--fields", "SoC1")[0])
        self.assertIn(b"ExecStart=/usr/bin/mievlog log --wait", self.read("root/**/mievlog.service"))
        self.assertIn("listen\\-only", self.call("zcat", "root/usr/share/man/man1/mievlog.1.gz")[0])
        words = self.call("bash", "-c", ". root/usr/share/bash-completion/completions/mievlog; "
                          "COMP_WORDS=(mievlog decode --str); COMP_CWORD=2; _mievlog; echo $COMPREPLY")[0]
        self.assertEqual(words, "--strict\n")
