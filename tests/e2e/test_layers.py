"""Dependencies run one way: between the source folders, and between their files."""

import collections
import graphlib
import re

from support import BUILD, ROOT, Case


def read_manual():
    """The folders that each folder may use, from the last column of the table in docs/development.md."""
    may_use = {}
    manual = (ROOT / "docs/development.md").read_text()
    table = re.search(r"^\| Folder.*?\n\n", manual, re.M | re.S)[0]
    for folder, cell in re.findall(r"^\| `(\w+)` \|.*\|(.*)\|$", table, re.M):
        others = {"base"} - {folder}
        for item in filter(None, map(str.strip, cell.split(","))):
            if item == "all above":
                others |= set(may_use)
            elif inherited := re.fullmatch(r"and what (\w+) may use", item):
                others |= may_use[inherited[1]]
            else:
                others.add(item)
        may_use[folder] = others
    return may_use


MAY_USE = read_manual()
# The compiler and the libraries have these names too.
NOT_OURS = {"__attribute__", ".key", ".message", ".next"}
COMMENT_OR_TEXT = re.compile(r'''/\*.*?\*/|"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*\'''', re.S)
BODY = re.compile(r"\b(struct|union|enum)(?: (\w+))? \{([^{}]*)\}")


def sources():
    for top in (ROOT / "src", ROOT / "include/mievlog"):
        for path in top.rglob("*.[ch]"):
            yield path.relative_to(top).parts[0], path


def declared(code):
    """Functions, macros, constants and variables by name; 'struct tag'; and members as '.name'."""
    names = set(re.findall(r"^#define (\w+)", code, re.M))
    names |= set(re.findall(r"^\w[^(={\n]*?(\w+)(?:\(|\[|;| =)", code, re.M))

    def take_body(match):
        kind, tag, body = match.groups()
        names.add(f"{kind} {tag}")
        if kind == "enum":
            names.update(re.findall(r"(?:^|,)\s*(\w+)", body))
        else:
            names.update(f".{name}" for name in re.findall(r"(\w+)(?=\)[(\[]|\[| : \d|[,;])", body))
        return "int"

    while BODY.search(code):
        code = BODY.sub(take_body, code)
    return names


def used(code):
    return {*re.findall(r"(?<![.>\w])(\w+(?=\()|[A-Z][A-Z_0-9]+\b)", code),
            *re.findall(r"\b(?:struct|union|enum) \w+", code),
            *(f".{name}" for name in re.findall(r"(?:\.|->)([a-z_]\w*)", code))}


class Layers(Case):
    def test_folders_use_only_the_symbols_that_the_manual_allows(self):
        # A member's name is allowed if any allowed folder has a member of that name.
        self.assertEqual({path.name for path in (ROOT / "src").iterdir()}, set(MAY_USE))
        self.assertLessEqual(set().union(*MAY_USE.values()), set(MAY_USE))
        code = {(folder, path): COMMENT_OR_TEXT.sub("", re.sub("#include.*", "", path.read_text()))
                for folder, path in sources()}
        owners = collections.defaultdict(set)
        for (folder, path), text in code.items():
            if path.suffix == ".h":
                for name in declared(text):
                    owners[name].add(folder)
        self.assertEqual([owners[name] for name in (".journey", "struct frame", "pipeline_frame", "CAN_IDS")],
                         [{"model"}, {"base"}, {"record"}, {"base"}])
        forbidden = [f"{path.relative_to(ROOT)} uses {name} of {'/'.join(sorted(owners[name]))}"
                     for (folder, path), text in code.items() for name in sorted(used(text) - declared(text) - NOT_OURS)
                     if owners[name] and not owners[name] & {folder, *MAY_USE[folder]}]
        self.assertFalse(forbidden, "\n".join(["", *forbidden]))

    def test_files_say_what_they_are_for_and_include_only_what_the_manual_allows(self):
        for folder, path in sources():
            self.assertTrue(path.read_text().startswith("/* "), path)
            self.assertLessEqual(set(re.findall(r'#include "mievlog/(\w+)/', path.read_text())),
                                 {folder, *MAY_USE[folder]}, path)

    def test_no_folders_or_files_use_each_other_in_a_circle(self):
        graphlib.TopologicalSorter(MAY_USE).prepare()
        defined, wanted = {}, {}
        for source in ROOT.glob("src/**/*.c"):
            (unit,) = BUILD.glob(f"CMakeFiles/mievlog*.dir/{source.relative_to(ROOT)}.o")
            symbols = [line.split()[-2:] for line in self.call("gcc-nm", "-g", unit)[0].splitlines()]
            defined |= {name: source for kind, name in symbols if kind != "U"}
            wanted[source] = [name for kind, name in symbols if kind == "U"]
        uses = {source: {defined[name] for name in names if name in defined} for source, names in wanted.items()}
        self.assertIn(ROOT / "src/base/text.c", uses[ROOT / "src/base/error.c"])
        graphlib.TopologicalSorter(uses).prepare()
