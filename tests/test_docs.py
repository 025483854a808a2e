"""The code in the README, the manual and the notebook runs, page by page, in an empty folder.

A `python` block runs, and so does each `tsp4d` line of an `sh` block. A block with
title="name" is saved as that file. A block marked `skip` is left alone.
"""

import json
import re
import runpy
import shlex
import shutil
import subprocess
import sys

import pytest

from support import ROOT

NOTEBOOK = ROOT / "examples" / "operator_to_report.ipynb"
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")), NOTEBOOK]
BLOCK = re.compile(r"^```(\w*)([^\n]*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
LINK = re.compile(r"\]\((?!https?:)([^)#\s]*)(?:#([^)]*))?\)")

# One process for a whole page, since starting one for each command would take most of the time.
RUNNER = """
import atexit, gc, pathlib, sys
gc.set_threshold(50_000)
atexit.register(gc.freeze)
def save(name, text):
    pathlib.Path(name).parent.mkdir(parents=True, exist_ok=True)
    pathlib.Path(name).write_text(text, encoding="utf-8")
def command(words):
    from tsp4d_core.cli import main
    sys.argv = words
    try:
        status = main()
    except SystemExit as stop:
        status = stop.code
    assert not status, f"{words} ended with status {status}"
"""
# Saving a report's figures takes most of its time. The notebook's page does that for all.
UNSAVED_FIGURES = """
from tsp4d_core.report import writing
writing.figure_bytes = lambda *_: b""
"""


def text_of(page):
    """The page as Markdown. A notebook's code cells become blocks."""
    text = page.read_text(encoding="utf-8")
    if page != NOTEBOOK:
        return text
    forms = {"code": "```python\n{}\n```", "markdown": "{}"}
    cells = json.loads(text)["cells"]
    assert not any(cell.get("outputs") for cell in cells), "store the notebook without outputs"
    return "\n".join(forms[cell["cell_type"]].format("".join(cell["source"])) for cell in cells)


def steps(page):
    for language, marks, body in BLOCK.findall(text_of(page)):
        if title := re.search(r'title="([^"]+)"', marks):
            yield f"save({title[1]!r}, {body!r})"
        elif language == "python" and "skip" not in marks:
            yield f"exec(compile({body!r}, {page.name!r}, 'exec'), vars(sys.modules['__main__']))"
        elif language == "sh" and "skip" not in marks:
            for line in body.replace("\\\n", " ").splitlines():
                if line.startswith("tsp4d "):
                    yield f"command({shlex.split(line, comments=True)!r})"


@pytest.mark.parametrize("page", [p for p in PAGES if any(steps(p))], ids=lambda page: page.name)
def test_the_code_of_a_page_runs(page, tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    program = "\n".join(steps(page))
    if page != NOTEBOOK and re.search("study|tune", program):
        program = UNSAVED_FIGURES + program
    (tmp_path / "page.py").write_text(RUNNER + program, encoding="utf-8")
    done = subprocess.run([sys.executable, "page.py"], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    if page == NOTEBOOK:
        report = (tmp_path / "comparison" / "report.html").read_text(encoding="utf-8")
        assert "SegmentFirst, tuned" in report


def anchors(page):
    headings = re.findall(r"^#+ (.*)", BLOCK.sub("", text_of(page)), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize(
    "page",
    [*PAGES, *sorted(ROOT.glob("examples/*/README.md"))],
    ids=lambda page: str(page.relative_to(ROOT)),
)
def test_the_links_of_a_page_lead_somewhere(page):
    for path, anchor in LINK.findall(BLOCK.sub("", text_of(page))):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def test_the_reference_has_every_module_that_the_manual_imports():
    listed = re.findall(r"`(tsp4d[\w.]+)`", text_of(ROOT / "docs" / "api.md"))
    imported = re.findall(r"from (tsp4d_(?:core|plugins)\S*) import", "".join(map(text_of, PAGES)))
    assert set(imported) <= set(listed)


def test_the_generated_reference_is_current():
    script = runpy.run_path(str(ROOT / "docs" / "reference.py"))
    assert text_of(script["PAGE"]) == script["text"](), "run: python docs/reference.py"
