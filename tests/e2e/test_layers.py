"""Dependencies run one way: between the source folders, and between their files."""

import graphlib
import re

from support import BUILD, ROOT, Case

MAY_USE = {
    "base": "",
    "link": "base",
    "table": "base",
    "input": "base",
    "settings": "base",
    "sim": "base link",
    "bus": "base link table",
    "driver": "base table bus input",
    "car": "base table",
    "model": "base car",
    "health": "base table model",
    "record": "base table health",
    "output": "base input record",
    "report": "base health record",
    "ui": "base record report",
    "run": "base link input settings sim driver record output report ui",
    "cli": "base link output report run",
}


class Layers(Case):
    def test_folders_use_only_what_the_manual_allows(self):
        self.assertEqual({path.name for path in (ROOT / "src").iterdir()}, set(MAY_USE))
        for top in (ROOT / "src", ROOT / "include/mievlog"):
            for path in top.rglob("*.[ch]"):
                used = set(re.findall(r'#include "(?:mievlog|\.\.)/(\w+)/', path.read_text()))
                folder = path.relative_to(top).parts[0]
                self.assertLessEqual(used, {folder, *MAY_USE[folder].split()}, path)
                self.assertTrue(path.read_text().startswith("/* "), f"{path} does not say what it is for")

    def test_no_files_call_each_other_in_a_circle(self):
        """The simulated dongle's parts do, as the parts of one chip."""
        defined, wanted = {}, {}
        for source in set(ROOT.glob("src/**/*.c")) - set(ROOT.glob("src/sim/*")):
            (unit,) = BUILD.glob(f"CMakeFiles/mievlog*.dir/{source.relative_to(ROOT)}.o")
            symbols = [line.split()[-2:] for line in self.call("gcc-nm", "-g", unit)[0].splitlines()]
            defined |= {name: source for kind, name in symbols if kind != "U"}
            wanted[source] = [name for kind, name in symbols if kind == "U"]
        uses = {source: {defined[name] for name in names if name in defined} for source, names in wanted.items()}
        self.assertIn(ROOT / "src/base/text.c", uses[ROOT / "src/base/error.c"])
        graphlib.TopologicalSorter(uses).prepare()
