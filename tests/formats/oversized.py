"""Small inputs that ask for far too much, and a capped process to load them in."""

import io
import os
import subprocess
import sys
import zipfile

import numpy as np
from formats.workbooks import LEGS, SHEET, edited, with_rows, workbook

MEMORY_CAP = 2_000_000_000
STRINGS = "xl/sharedStrings.xml"
_CHILD = f"""
import resource, sys
resource.setrlimit(resource.RLIMIT_AS, ({MEMORY_CAP}, {MEMORY_CAP}))
from tsp4d_core import InputError, load
for source in sys.argv[1:]:
    try:
        print("loaded", load(source))
    except InputError as error:
        print(error)
"""


def load_under_memory_cap(sources):
    """One line for each source: the error, or what was loaded."""
    command = [sys.executable, "-c", _CHILD, *map(str, sources)]
    env = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    done = subprocess.run(command, capture_output=True, text=True, check=True, env=env, timeout=120)
    return done.stdout.splitlines()


def _text(name, content):
    def make(folder):
        (folder / name).write_text(content)
        return folder / name

    return make


def _npz(name, **headers):
    """Each array claims this shape and type, and so does the archive's directory."""

    def make(folder):
        with zipfile.ZipFile(folder / name, "w") as archive:
            for key, (shape, kind) in headers.items():
                data = io.BytesIO()
                header = {"shape": shape, "descr": kind, "fortran_order": False}
                np.lib.format.write_array_header_1_0(data, header)
                archive.writestr(f"{key}.npy", data.getvalue() + bytes(10_000))
                archive.getinfo(f"{key}.npy").file_size = 2**45
        return folder / name

    return make


def _xlsx(name, changes):
    return lambda folder: edited(workbook(folder / name, legs=LEGS), changes)


def _workbook_of_gigabytes(folder):
    path = workbook(folder / "gigabytes.xlsx", legs=LEGS)
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("xl/worksheets/sheet2.xml", b" ")
        archive.getinfo("xl/worksheets/sheet2.xml").file_size = 4_000_000_000
    return path


def _rows(template, count):
    return "".join(template.format(at, at + 1) for at in range(count))


_FAR = b'<row r="1048576"><c r="XFD1048576"><v>1</v></c></row>'
_FAR_UNPLACED = b'<row r="1048576">' + b"<c/>" * 16000 + b"<c><v>1</v></c></row>"
_REPEATS = (b"<row>" + b'<c t="s"><v>0</v></c>' * 100 + b"</row>") * 50
_SMALL = ((2, 2), "<f8")

OVERSIZED = {
    "DIMENSION": _text("a.tsp", "DIMENSION: 2000000000\nEDGE_WEIGHT_TYPE: EUC_2D\n"),
    "generated name": lambda _: "paper-5300-s1",
    "generated name with variants": lambda _: "road-5000-s1-fuzzy",
    ".npz cost header": _npz("a.npz", cost=((100_000, 100_000, 3, 3), "<f8")),
    ".npz other array": _npz("b.npz", cost=_SMALL, time=((40_000, 40_000), "<f8")),
    ".npz names": _npz("c.npz", cost=_SMALL, cities=((2,), "<U500000000")),
    ".npz many arrays": _npz("d.npz", **dict.fromkeys(["cost", *"fghij"], ((15_000,) * 2, "|u1"))),
    "workbook of gigabytes": _workbook_of_gigabytes,
    "far-away cell": _xlsx("a.xlsx", {SHEET: with_rows(_FAR)}),
    "far-away cell with no address": _xlsx("b.xlsx", {SHEET: with_rows(_FAR_UNPLACED)}),
    "count of shared texts": _xlsx(
        "c.xlsx", {STRINGS: lambda xml: xml.replace(b'uniqueCount="', b'uniqueCount="999999999')}
    ),
    "one long text in many cells": _xlsx(
        "d.xlsx",
        {STRINGS: lambda xml: xml.replace(b"from", b"x" * 1_000_000), SHEET: with_rows(_REPEATS)},
    ),
    "nested JSON": _text("a.json", '{"cities": ' + "[" * 1_000_000),
    "many cities": _text("a.csv", "from,to,cost\n" + _rows("{},{},1\n", 20_000)),
    "many vehicles": _text("b.csv", "from,to,vehicle,cost\n" + _rows("{0},{1},v{0},1\n", 1000)),
    "many routes on one pair": _text(
        "c.csv", "from,to,route,cost\n" + _rows("{},{},r,1\n", 1000) + _rows("0,1,{},1\n", 1000)
    ),
    "one long row above many short": _text("d.csv", "1," * 16_000 + "\n" + "1\n" * 100_000),
}
