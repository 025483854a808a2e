"""A study that stays open while a program tries components."""

import importlib
import math
import runpy
import sys

import pytest

from support import ROOT
from tsp4d_core import InputError, OpenStudy, Solver, Tours, load_runs, solve

HEAD = 'instances = ["paper-9-s1"]\nobjective = "cost"\nsolver = "plugin.py:Shuffle"\n'
SOURCE = """
from tsp4d_core import Solver, Tours

class Mine(Solver):
    def solve(self, run):
        run.score(Tours([run.rng.permutation(9) for _ in range({count})]))
"""
LOOP = """
from tsp4d_core import Solver, Tours

class Mine(Solver):
    def solve(self, run):
        for _ in range({count}):
            run.score(Tours([run.rng.permutation(9)]))
"""


class Straight(Solver):
    def solve(self, run):
        run.score(Tours([range(run.instance.size)]))


def test_candidates_get_their_gap_or_their_error_and_none_ends_the_study(lab):
    lab.write("time_limit = 1\nevaluations = 500", seeds=2, head=HEAD)
    with OpenStudy(lab.file, lab.out) as study:
        best = min(run.value for run in study.baseline.runs)
        straight = solve("paper-9-s1", objective="cost", solver=Straight).value
        assert study.evaluate(Straight()).mean_gap == pytest.approx(100 * (straight / best - 1))
        sys.path.append(str(lab.folder))
        for count in (1, 20):  # a module that the program rewrites
            (lab.folder / "rewritten.py").write_text(SOURCE.format(count=count))
            module = importlib.reload(importlib.import_module("rewritten"))
            assert study.evaluate(module.Mine).runs[0].tours == count
        good = study.evaluate(SOURCE.format(count=500), name="many")
        assert good.mean_gap < 0 < study.baseline.mean_gap
        for source, cause in [
            (SOURCE.format(count="1 // 0"), "ZeroDivisionError"),
            ("def (", "SyntaxError"),
            ("x = 1", "defines no component"),
            ("from tsp4d_core import Objective\nclass O(Objective): pass", "keep the problem"),
            ("import os; os._exit(7)", "exit status 7"),
            ("while True: pass", "time limit"),
        ]:
            verdict = study.evaluate(source)
            assert (verdict.mean_gap, cause in verdict.error, len(verdict.runs)) == (math.inf, 1, 1)
        assert "range(1 // 0)" in study.evaluate(SOURCE.format(count="1 // 0")).traceback
        assert study.evaluate(SOURCE.format(count=499)).error == ""
    with pytest.raises(InputError, match="closed"):
        study.evaluate(Straight)

    stored = load_runs(lab.out, everything=True)
    assert {run.config["candidate"] for run in stored if run.arm == "many"} == {
        SOURCE.format(count=500)
    }
    with OpenStudy(lab.file, lab.out) as study:
        assert study.evaluate(SOURCE.format(count=500)).mean_gap == good.mean_gap
    assert len(load_runs(lab.out, everything=True)) == len(stored) == 18


def test_a_candidate_cannot_win_by_ignoring_the_budget(lab):
    lab.write("evaluations = 6", seeds=1, head=HEAD)
    with OpenStudy(lab.file, lab.out) as study:
        assert study.evaluate(LOOP.format(count=7)).error == ""
        greedy = study.evaluate(LOOP.format(count=50))
    assert greedy.mean_gap == math.inf
    assert "used 50 evaluations, but the budget is 6" in greedy.error


def test_a_candidate_cannot_win_by_doing_more_in_an_iteration(lab):
    lab.write(seeds=1, head=HEAD)
    with OpenStudy(lab.file, lab.out) as study:
        usual = study.baseline.runs[0].evaluations
        assert study.evaluate(SOURCE.format(count=usual)).error == ""
        greedy = study.evaluate(SOURCE.format(count=3 * usual))
    assert greedy.mean_gap == math.inf
    assert f"used {3 * usual} evaluations, but the first arm {usual}" in greedy.error


def test_the_example_finds_a_formula_that_beats_its_first(tmp_path):
    example = runpy.run_path(str(ROOT / "examples/evolve/evolve.py"))
    example["SETTINGS"]["iterations"] = 3
    assert example["evolve"](tmp_path, 4) != "weight ** -1"
