"""The files of a report, for ordinary, degenerate and hostile studies."""

import base64
import csv
import shutil
import subprocess
import sys
from html.parser import HTMLParser
from xml.etree import ElementTree

import attrs
import pytest

from support import ROOT
from support.made_up_studies import FAILED, column, factorial_study, study_of
from tsp4d_core.errors import InputError
from tsp4d_core.report import _POSSIBLE_FILE, latex, write_report, writing
from tsp4d_core.report.tables import TextTable

HOSTILE = [
    "<script>alert(1)</script>",
    '=HYPERLINK("x")',
    r"\input{x} $\frac$ 5% a_b & #1 ~^",
    "[1] *São* ρ 東京 \x00\x1b\u202e\udc80",
    "_" + "long" * 60,
]


class Page(HTMLParser):
    def __init__(self, folder):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed((folder / "report.html").read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data

    @property
    def pictures(self):
        encoded = [link.partition(",")[2] for link in self.links if link.startswith("data:")]
        return [ElementTree.fromstring(base64.b64decode(each)) for each in encoded]


def read_rows(folder):
    with (folder / "runs.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


@pytest.fixture(scope="module")
def hostile(tmp_path_factory):
    def value(instance, first, second):
        if (instance, first) == (0, HOSTILE[0]):
            return FAILED if second == "+1" else None
        return -100 + (instance + 1) * len(first + second)

    study = factorial_study({HOSTILE[0]: HOSTILE, HOSTILE[2]: ["+1", "@x"]}, value, 2, seeds=5)
    runs = [attrs.evolve(run, error=run.error and HOSTILE[1]) for run in study.runs]
    folder = tmp_path_factory.mktemp("hostile")
    write_report(attrs.evolve(study, title=HOSTILE[0], runs=runs), folder)
    return folder


def test_every_file_is_written_and_foreseen(hostile):
    names = [path.relative_to(hostile).as_posix() for path in hostile.glob("*/*")]
    assert all(map(_POSSIBLE_FILE.fullmatch, names))
    figures = {path.stem for path in hostile.glob("figures/*.pdf")}
    assert figures == {
        *("effects", "interactions", "critical-difference", "distributions"),
        *("anytime-tours", "anytime-seconds", "time-to-target-ecdf", "performance-profiles"),
        "convergence",
    }
    assert all(path.read_bytes().startswith(b"%PDF") for path in hostile.glob("figures/*"))
    assert {path.stem for path in hostile.glob("tables/*.tex")} == {
        *("all", "arms", "baseline", "main-effects", "interactions"),
        *("instances", "targets", "outcomes", "failures", "summary"),
        *("ranks", "instances-part2"),
    }


def test_the_page_is_self_contained_and_names_stay_text(hostile):
    page = Page(hostile)
    assert all(link.startswith(("data:", "#")) for link in page.links)
    assert not page.tags & {"script", "link", "iframe"}
    assert all(name in page.text for name in HOSTILE[:3])
    assert len(page.pictures) == 9
    assert HOSTILE[2] in "".join(page.pictures[1].itertext())


def test_csv_has_every_run_and_no_formula(hostile):
    rows = read_rows(hostile)
    assert len(rows) == 100
    assert list(rows[0])[:7] == ["instance", "arm", "seed", "status", "value", "seconds", "tours"]
    assert [row["status"] for row in rows[:15:5]] == ["failed", "unknown", "feasible"]
    assert rows[0]["error"] == f"'{HOSTILE[1]}"
    assert float(rows[10]["value"]) == -100 + len(HOSTILE[1]) + 2
    texts = [cell for row in rows for key, cell in row.items() if key not in ("value", "target")]
    assert not any(cell.startswith(("=", "+", "-", "@")) for cell in texts)


def test_latex_escapes():
    assert latex.escape(r"\x{a_b} 5% [é]--ρ") == (
        r"\textbackslash{}x\{a\_b\} 5\% {[}é{]}-{}-$\rho$"
    )


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_latex_compiles(hostile, tmp_path):
    every_letter = "".join(map(chr, [*range(1, 0x600), *range(0x1E00, 0x2300), 0x1F600]))
    tables = shutil.copytree(hostile / "tables", tmp_path / "tables")
    with (tables / "arms.tex").open("a", encoding="utf-8") as file:
        file.write(latex.escape(every_letter, 10_000))
        long = TextTable("long", "x" * 9000, ["[a]", "b"], [["*" + "W" * 9000, "1"]] * 900)
        file.write("\n" + latex.table_source(long, "long", ""))
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "-draftmode", "all.tex"]
    done = subprocess.run(command, cwd=tables, capture_output=True, timeout=120)
    assert done.returncode == 0, done.stdout[-1500:]


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_the_manuals_paper_compiles(hostile, tmp_path):
    page = (ROOT / "docs" / "reports.md").read_text(encoding="utf-8")
    (tmp_path / "paper.tex").write_text(page.split("```latex")[1].split("```")[0])
    shutil.copytree(hostile, tmp_path / "results")
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "-draftmode", "paper.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, timeout=120)
    assert done.returncode == 0, done.stdout[-1500:]


def without_goals(study):
    return attrs.evolve(study, runs=[attrs.evolve(run, goal=None) for run in study.runs])


@pytest.mark.parametrize(
    ("study", "expected"),
    [
        (study_of({"a": [[0]]}), "no other arm"),
        (study_of({"a": [[FAILED]], "b": [[FAILED]]}), "2 of 2 runs failed"),
        (without_goals(study_of({"a": [[FAILED]]})), "ValueError: broken"),
        (study_of({"a": [[None]], "b": [[None]]}), "No run found a plan"),
        (attrs.evolve(study_of({"a": [[1]], "b": [[1]]}), runs=[]), "unfinished: 2 of 2"),
        (study_of({"a": column([None] * 7), "b": column([5] * 7)}), "On none do both"),
        (study_of({"a": [[1], []], "b": [[], [1]], "c": [[], []]}), "unfinished: 4 of 6"),
    ],
)
def test_degenerate_studies_have_a_report(study, expected, tmp_path, monkeypatch):
    monkeypatch.setattr(writing, "figure_bytes", lambda *_: b"")
    write_report(study, tmp_path)
    text = Page(tmp_path).text
    assert expected in text
    assert not {"nan", "inf", "None"} & set(text.split())
    assert len(read_rows(tmp_path)) == len(study.runs)


def test_rebuilding_gives_the_same_bytes_and_removes_only_its_own_stale_files(tmp_path):
    study = study_of({"a": [[3]]})
    write_report(study, tmp_path)
    first = {path: path.read_bytes() for path in tmp_path.rglob("[a-z]*.*")}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(writing, "figure_bytes", lambda *_: b"")
        write_report(study_of({"a": [[3]], "b": [[None]]}), tmp_path)
    assert (tmp_path / "tables/baseline.tex").exists()
    (tmp_path / "figures/mine.pdf").touch()
    write_report(study, tmp_path)
    second = {path: path.read_bytes() for path in tmp_path.rglob("[a-z]*.*")}
    assert second == {**first, tmp_path / "figures/mine.pdf": b""}


def test_importing_the_records_loads_nothing_heavy():
    code = "import sys, tsp4d_core.report; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"scipy", "matplotlib", "jinja2", "numba"} & set(loaded)


def test_records_that_do_not_fit_the_study_are_refused():
    study = study_of({"a": [[1]]})
    with pytest.raises(InputError, match=r"\('i0', 'a', 0\) is listed 2 times"):
        attrs.evolve(study, runs=[*study.runs] * 2)
    with pytest.raises(InputError, match="unlisted seed 0"):
        attrs.evolve(study, seeds=[1])
    with pytest.raises(InputError, match="no goal"):
        without_goals(study)


def test_a_folder_that_cannot_be_made_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(writing, "figure_bytes", lambda *_: b"")
    (tmp_path / "taken").touch()
    with pytest.raises(InputError, match="taken: cannot write"):
        write_report(study_of({"a": [[1]]}), tmp_path / "taken")
