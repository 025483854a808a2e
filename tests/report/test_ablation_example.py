"""The ablation in examples/ is too long for a test, so run all its arms on a sliver of it."""

import re
from pathlib import Path

from tsp4d_core.report.runs_csv import run_rows
from tsp4d_core.study import load_runs, load_study, run_study
from tsp4d_core.study.reading import study_data

EXAMPLE = Path(__file__).parents[2] / "examples" / "ablation" / "study.toml"


def test_every_arm_of_the_example_runs_and_is_measured_to_the_optimum(tmp_path):
    text = re.sub(
        r"instances = \[.*?\]", 'instances = ["paper-6-s1"]', EXAMPLE.read_text(), flags=re.S
    )
    text = text.replace("seeds = 3", "seeds = 1").replace("tours = 2000", "tours = 40")
    (tmp_path / "study.toml").write_text(text)
    run_study(load_study(tmp_path / "study.toml"), tmp_path / "out", report=False)
    header, *cells = run_rows(study_data(tmp_path / "out"))
    rows = [dict(zip(header, row, strict=True)) for row in cells]
    assert len(rows) == 40
    assert {(row["status"], row["gap_to"]) for row in rows} == {("feasible", "proven optimum")}


def test_every_arm_of_the_ablation_of_eax_runs(tmp_path):
    text = (EXAMPLE.parents[1] / "eax" / "study.toml").read_text()
    text = re.sub(r"instances = \[.*?\]", 'instances = ["road-9-s1"]', text, flags=re.S)
    (tmp_path / "study.toml").write_text(text.replace("evaluations = 15000", "evaluations = 100"))
    run_study(load_study(tmp_path / "study.toml"), tmp_path / "out", report=False)
    outcomes = [(run.status, run.evaluations) for run in load_runs(tmp_path / "out")]
    assert outcomes == [("feasible", 100)] * 11
