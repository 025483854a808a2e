"""Whole tunings of problems whose answer is known."""

import json
import shutil
import tomllib

import pytest

from tsp4d_core import export_study, load_runs, load_study, report_study, solve, tune
from tsp4d_core.cli import main
from tsp4d_core.study.planning import Design

pytestmark = pytest.mark.usefixtures("unsaved_figures")


def logged(folder):
    return [line.split() for line in (folder / "log").read_text().splitlines()]


def test_it_finds_the_planted_setting_and_names_the_one_parameter_that_matters(write, tmp_path):
    out = tmp_path / "out"
    result = tune(write("seed = 3", runs=150), out)
    record = result.records["Needle"]
    assert result.changes["solver.width"] == pytest.approx(0.03, rel=0.15)
    assert max(record.importance, key=record.importance.get) == "solver.width"
    default, first, *others = record.ablation
    assert first.key == "solver.width"
    assert all(abs(step.gap - first.gap) < 0.02 * default.gap for step in others)
    assert any("AssertionError" in error for error in result.status.errors)

    # The budget holds, the seeds are shared, and the test instances come only after the choice.
    runs = logged(tmp_path)
    training = [run for run in runs if run[0].startswith("train")]
    assert runs[: len(training)] == training
    assert 140 <= len(record.run_gaps) <= 147
    assert len({tuple(run) for run in training}) < len(training) / 3
    assert record.candidates > 45

    stored = {(run.instance, run.arm, run.seed): run.value for run in load_runs(out)}
    again = solve(tmp_path / "test2.npz", config=result.config, seed=1)
    assert again.value == stored["test2", "tuned", 1] < stored["test2", "default", 1]
    assert report_study(out, tmp_path / "again") == result.findings
    page = (tmp_path / "again" / "report.html").read_text()
    assert all(word in page for word in ("solver.width mattered most", "Ablation:", "progress"))


def test_a_stopped_tuning_resumes_to_the_answer_of_any_number_of_jobs(write, tmp_path):
    def stop_early(status):
        if status.made >= 25:
            raise KeyboardInterrupt

    file = write('ablation = false\n[space]\n"solver.width" = { low = 0.01, high = 1 }')
    whole = tune(file, tmp_path / "whole", jobs=2, report=False)
    with pytest.raises(KeyboardInterrupt):
        tune(file, tmp_path / "out", report=False, progress=stop_early)
    assert not (tmp_path / "out" / "best.toml").exists()
    resumed = tune(file, tmp_path / "out", report=False)
    assert 25 <= resumed.status.reused == whole.status.made - resumed.status.made <= 30
    assert resumed.config.read_text() == whole.config.read_text()
    assert resumed.records == whole.records


def test_it_chooses_a_component_with_that_components_parameters_alone(write, tmp_path):
    space = '[space]\nsolver = ["planted.py:Blunt", "planted.py:Needle"]'
    file = write(space, runs=100, solver='solver = "planted.py:Picking"')
    result = tune(file, tmp_path / "out", report=False)
    assert result.changes["solver"].endswith("Needle")
    assert "solver.weight" not in result.changes
    assert [step.key for step in result.records["Picking"].ablation[1:3]] == [
        "solver",
        "solver.width",
    ]
    assert 'solver = "../planted.py:Needle"' in result.config.read_text()


def test_one_study_file_tunes_several_arms_equally_and_compares_them(write, tmp_path, capsys):
    arms = """
        ablation = false
        [arms.blunt]
        solver = "planted.py:Blunt"
        [arms.needle]
        solver = "planted.py:Needle"
        space."solver.width" = [0.5, 0.1, 0.03]
        [arms.plain]
        solver = "planted.py:Picking"
        tune = false
    """
    out = tmp_path / "out"
    assert main(["study", "run", str(write(arms, runs=20, solver="")), "--out", str(out)]) == 0
    names = ["blunt, default", "blunt, tuned", "needle, default", "needle, tuned", "plain"]
    assert list(dict.fromkeys(run.arm for run in load_runs(out))) == names
    assert (out / "best.toml").read_text() == (out / "best-needle.toml").read_text()

    capsys.readouterr()
    words = ["solve", str(tmp_path / "test1.npz"), "--config", str(out / "best.toml"), "--json"]
    assert main(words) == 0
    assert json.loads(capsys.readouterr().out)["config"]["solver"]["parameters"]["width"] == 0.03

    study = tmp_path / "study.toml"
    study.write_text('instances = ["test1.npz"]\npreset = "mmas"\narms.a.config = "out/best.toml"')
    [task] = Design(load_study(study)).tasks
    assert task.config["solver"]["parameters"]["width"] == 0.03


def test_a_tuned_parameter_leaves_the_spec_that_gave_its_default(write, tmp_path):
    space = 'ablation = false\n[space]\n"solver.width" = { low = 0.01, high = 0.1 }'
    file = write(space, runs=20, solver='solver = "planted.py:Needle:width=0.9"')
    result = tune(file, tmp_path / "out", report=False)
    assert "0.9" not in tomllib.loads(result.config.read_text())["solver"]
    shutil.unpack_archive(export_study(tmp_path / "out", tmp_path / "a.zip"), tmp_path / "theirs")
    assert [arm.name for arm in load_study(tmp_path / "theirs/study.toml").arms] == [
        "default",
        "tuned",
    ]


@pytest.mark.filterwarnings("ignore:the arms .* resolve to the same")
def test_under_iterations_no_candidate_does_more_work_than_the_default(write, tmp_path):
    file = write("ablation = false", runs=20, solver='solver = "planted.py:Sampler"')
    result = tune(file, tmp_path / "out", report=False)
    assert {run.evaluations for run in load_runs(tmp_path / "out")} == {10}
    assert len(result.records["Sampler"].run_gaps) + 3 <= 20
    assert solve(tmp_path / "test1.npz", config=result.config).evaluations == 10
