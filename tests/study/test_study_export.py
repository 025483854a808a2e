"""An exported study is whole, holds no path of its author, and can be repeated elsewhere."""

import importlib.metadata
import os
import re
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
import xlsxwriter

from support import ROOT
from tsp4d_core import (
    InputError,
    Study,
    export_study,
    generate,
    load_runs,
    load_study,
    report_study,
    run_study,
    save,
)
from tsp4d_core.cli import main
from tsp4d_core.study.archive_paths import ArchivePaths
from tsp4d_core.study.planning import Design

pytestmark = [
    pytest.mark.filterwarnings("ignore:.*not used"),
    pytest.mark.usefixtures("unsaved_figures"),
]

PLUGIN = """
import os
from pathlib import Path

from helper_of_export import Shuffle

if "CANARY" in os.environ:
    Path(os.environ["CANARY"]).touch()


class Tabled(Shuffle):
    def solve(self, run):
        self.extra = int(Path(__file__).parents[1].joinpath("data/batch.txt").read_text())
        if run.seed == 1 and run.instance.size == 5:
            open(Path(__file__).with_name("absent.txt"))
        super().solve(run)
"""


def values(folder):
    return {(run.instance, run.arm, run.seed): run.value for run in load_runs(folder)}


@pytest.fixture(scope="module")
def exported(tmp_path_factory, unsaved_figures):
    """The archive, once the folders that it was made from are gone."""
    home = tmp_path_factory.mktemp("author") / "Jane Doe sécret"
    for folder in ("study/data", "far away/code", "far away/data", "far"):
        (home / folder).mkdir(parents=True)
    shutil.copy(
        Path(__file__).with_name("sample_plugin.py"), home / "far away/code/helper_of_export.py"
    )
    (home / "far away/code/mine.py").write_text(PLUGIN)
    (home / "far away/data/batch.txt").write_text("3")
    save(generate("paper-5-s1"), home / "study/data/x.csv")
    save(generate("paper-6-s2"), home / "far/x.json")
    (home / "study/places.csv").write_text("city,x,y\nA,0,0\nB,3,0\nC,3,4\n")
    (home / "study/places.modes.csv").write_text("vehicle,cost_per_distance\nvan,10\n")
    with xlsxwriter.Workbook(home / "study/book.xlsx") as book:
        legs, pay = book.add_worksheet("legs"), book.add_worksheet("Salaries")
        for at, row in enumerate([["from", "to", "cost"], ["A", "B", 1], ["B", "A", 2]]):
            legs.write_row(at, 0, row)
        pay.write_row(0, 0, ["Salaries", 99])
        pay.hide()
    (home / "far/known.csv").write_text("name,best\nx,1\nroad-6-s1,1\nplaces,1\nbook,1\n")
    (home / "study/study.toml").write_text(
        f"instances = ['data/*.csv', '{home}/far/x.json', 'road-6-s1', 'places.csv', 'book.xlsx']\n"
        "seeds = 2\nobjective = 'cost'\nreference = '../far/known.csv'\n"
        "[budget]\niterations = 3\n[factors]\n"
        f"solver = ['{home}/far away/code/mine.py:Tabled', "
        "'../far away/code/helper_of_export.py:Shuffle:extra=1']\n",
        encoding="utf-8",
    )
    archive, path = home.parent / "study.zip", list(sys.path)
    assert run_study(home / "study/study.toml", home / "out", report=False).failed == 1
    assert main(["study", "export", str(home / "out"), "--out", str(archive)]) == 0
    (home / "far away/data/batch.txt").write_text("4")
    with pytest.raises(InputError, match=r"batch\.txt has changed"):
        export_study(home / "out", home / "again.zip")
    assert sorted(map(str, values(archive).values())) == sorted(
        map(str, values(home / "out").values())
    )
    shutil.rmtree(home)
    sys.path[:] = path
    return archive


def test_the_archive_is_whole_and_names_no_folder_of_this_machine(exported):
    with zipfile.ZipFile(exported) as archive:
        contents = {name: archive.read(name) for name in archive.namelist()}
    assert {Path(name).name for name in contents} >= {
        *("study.toml", "study.sqlite", "report.html", "runs.csv", "requirements.txt"),
        *("x.csv", "x.cities.csv", "x.json", "known.csv", "places.modes.csv"),
        *("mine.py", "helper_of_export.py", "batch.txt"),
    }
    required = contents["requirements.txt"].decode().splitlines()
    [own] = [line for line in required if "tsp4d" in line]
    assert own.removeprefix("./") in contents
    assert any(line.startswith("numpy==") for line in required)
    assert not [name for name in contents if name.endswith(".xlsx")]
    for private in (
        "cret",
        "Jane",
        "far away",
        "Salaries",
        str(exported.parent),
        str(ROOT),
        sys.prefix,
    ):
        assert [name for name, content in contents.items() if private.encode() in content] == []


def test_unpacked_elsewhere_the_study_gives_the_same_values(exported, tmp_path):
    shutil.unpack_archive(exported, tmp_path / "theirs")
    code = "import sys, tsp4d_core; tsp4d_core.run_study(*sys.argv[1:], report=False)"
    subprocess.run(
        [sys.executable, "-c", code, "theirs/study.toml", "new"], cwd=tmp_path, check=True
    )
    assert values(tmp_path / "new") == values(tmp_path / "theirs")
    assert len(values(tmp_path / "new")) == 20


def test_reporting_on_an_archive_runs_none_of_its_code(exported, tmp_path, monkeypatch):
    monkeypatch.setenv("CANARY", str(tmp_path / "ran"))
    for name in [name for name in sys.modules if name.startswith("_tsp4d_file_")]:
        monkeypatch.delitem(sys.modules, name)
    assert "1 of 20 runs failed" in " ".join(report_study(exported, tmp_path / "report"))
    assert [path.name for path in tmp_path.iterdir()] == ["report"]
    assert not list(tmp_path.rglob("*.py"))


def test_a_store_of_an_earlier_release_is_exported_if_it_lists_its_files(exported, tmp_path):
    for name, folder in (("1.0", "stored/1"), ("1.1", "releases/1.1/tuned")):
        shutil.copytree(ROOT / "tests/promises" / folder, tmp_path / name)
    assert values(export_study(tmp_path / "1.1", tmp_path / "a.zip")) == values(tmp_path / "1.1")
    with pytest.raises(InputError, match="does not list its files; run it again"):
        export_study(tmp_path / "1.0", tmp_path / "b.zip")
    with pytest.raises(InputError, match="comes from an archive"):
        export_study(exported, tmp_path / "c.zip")


def test_a_plugin_package_travels_as_a_wheel_and_is_named_where_it_is_missing(lab):
    site, archive = lab.folder / "site-packages", lab.folder / "study.zip"
    for name in ("used", "private"):
        (about := site / f"tsp4d_{name}-1.dist-info").mkdir(parents=True)
        (about / "METADATA").write_text(f"Name: tsp4d-{name}\nVersion: 1\n")
        (about / "entry_points.txt").write_text(f"[tsp4d]\n{name} = tsp4d_{name}\n")
        (site / f"tsp4d_{name}.py").write_text(
            f"{lab.plugin.read_text()}\nfrom tsp4d_core import hookimpl\n@hookimpl\n"
            f"def register_components(register): register('solver', '{name}', Shuffle)"
        )
    lab.write(seeds=1, head='instances = ["paper-5-s1"]\nobjective = "cost"\nsolver = "used"\n')
    program = (
        "import sys, tsp4d_core as t, tsp4d_core.study.export as e; e.report_study = print;"
        "t.run_study(*sys.argv[1:3], report=False); t.export_study(*sys.argv[2:])"
    )
    path = {"PYTHONPATH": os.pathsep.join([str(site), *sys.path])}
    assert (
        lab.spawn("-c", program, lab.file, lab.out, archive, env=os.environ | path).communicate()[1]
        == ""
    )
    shutil.unpack_archive(archive, theirs := lab.folder / "theirs")
    required = (theirs / "requirements.txt").read_text()
    assert re.findall(".*tsp4d.[a-z].*", required) == ["./wheels/tsp4d_used-1-py3-none-any.whl"]
    [wheel] = importlib.metadata.distributions(path=[str(next(theirs.glob("wheels/*used*")))])
    assert (wheel.requires, wheel.entry_points["used"].module) == (None, "tsp4d_used")
    assert [file.name for file in (theirs / "packages").iterdir()] == ["tsp4d_used.py"]
    assert str(lab.folder) not in (theirs / "study.toml").read_text()
    with pytest.raises(InputError, match="plugin package tsp4d-used is not installed"):
        load_study(theirs / "study.toml")


@pytest.mark.parametrize(
    ("text", "cleaned"),
    [
        ('File "/home/Jane Doe/my code/a.py", line 3', 'File "a.py", line 3'),
        ("cannot open '/srv/O'Neil, Pat/x y.txt' at 3/4", "cannot open 'x y.txt' at 3/4"),
        (r"log=C:\Users\Jane Doe\log.txt", "log=log.txt"),
        ("../Secret Client/x.json", "x.json"),
        ("km/h, Rio / Niterói, data/x.csv, {scratch}/a/b", None),
    ],
)
def test_the_folders_of_any_path_are_dropped(tmp_path, text, cleaned):
    assert ArchivePaths([], {}, [tmp_path], []).cleaned(text) == (cleaned or text)


def test_what_cannot_be_exported_or_opened_is_named(tmp_path, lab):
    study = Study(
        [generate("paper-5-s1")], objective="cost", solver="plugin.py:Timed", folder=lab.folder
    )
    run_study(study, lab.out, report=False)
    with pytest.raises(InputError, match="'paper-5-s1' is an object; save it to a file"):
        export_study(lab.out, tmp_path / "out.zip")
    assert not (tmp_path / "out.zip").exists()
    (tmp_path / "out.zip").write_text("no archive")
    with pytest.raises(InputError, match=r"out\.zip: cut off, damaged"):
        report_study(tmp_path / "out.zip")


def test_a_configuration_from_elsewhere_still_finds_its_plugin(tmp_path, lab):
    for folder in ("study", "tuned/deep"):
        (tmp_path / folder).mkdir(parents=True)
    (tmp_path / "tuned/deep/best.toml").write_text(f"solver = '{lab.plugin}:Shuffle'\n")
    options = {"config": "../tuned/deep/best.toml", "folder": tmp_path / "study"}
    study = Study(["paper-5-s1"], objective="cost", budget={"iterations": 2}, **options)
    run_study(study, lab.out, report=False)
    theirs = tmp_path / "theirs"
    shutil.unpack_archive(export_study(lab.out, tmp_path / "study.zip"), theirs)
    keys = [task.key for task in Design(study).tasks]
    lab.plugin.unlink()
    assert [task.key for task in Design(load_study(theirs / "study.toml")).tasks] == keys
    assert str(tmp_path) not in next(theirs.rglob("best.toml")).read_text()
