"""Dependencies between the source folders run one way."""

import re

from support import ROOT, Case

MAY_USE = {
    "base": "",
    "link": "base",
    "table": "base",
    "input": "base",
    "sim": "base link",
    "bus": "base link table input",
    "car": "base table",
    "model": "base car",
    "health": "base model",
    "record": "base table health",
    "output": "base input record",
    "report": "base record",
    "ui": "base record report",
    "cli": "base link input sim bus model record output report ui",
}


class Layers(Case):
    def test_folders_use_only_what_the_manual_allows(self):
        self.assertEqual({path.name for path in (ROOT / "src").iterdir()}, set(MAY_USE))
        for path in [*ROOT.glob("src/*/*"), *ROOT.glob("include/mievlog/*/*")]:
            used = set(re.findall(r'#include "(?:mievlog|\.\.)/(\w+)/', path.read_text()))
            folder = path.parent.name
            self.assertLessEqual(used, {folder, *MAY_USE[folder].split()}, path)
