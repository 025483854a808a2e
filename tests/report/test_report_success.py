"""Times to target, ECDFs, profiles and the usual table, against plain loops over the runs."""

import math

import attrs
import numpy as np
import pytest
from scipy import stats

from support.made_up_studies import COST, FAILED, PROFIT, factorial_study, study_of
from tsp4d_core.report import CurvePoint, Reference, write_report
from tsp4d_core.report.analysis import analyse
from tsp4d_core.report.figures.curves import anytime_curves, anytime_figures, recorded_curves
from tsp4d_core.report.figures.parameters import numeric_levels
from tsp4d_core.report.inference import ecdf, performance_ratios
from tsp4d_core.report.records import AblationStep, TuningRecord
from tsp4d_core.report.tables import Bold
from tsp4d_core.report.tables.arms import metric_tables
from tsp4d_core.report.tables.instances import summary_table, wide_tables

pytestmark = pytest.mark.usefixtures("unsaved_figures")


def only_group(study):
    (comparison,) = analyse(study).comparisons
    return comparison.group


@pytest.fixture(scope="module")
def study():
    """The optimum is 100, and a run succeeds at 105."""
    rng = np.random.default_rng(3)
    blank = study_of({arm: [[1] * 4] * 9 for arm in "abc"})
    runs = []
    for run in blank.runs:
        values = sorted(rng.integers(100, 130, 4).tolist(), reverse=True)
        curve = list(map(CurvePoint, range(1, 5), np.sort(rng.random(4)).tolist(), values))
        runs.append(attrs.evolve(run, value=values[-1], curve=curve))
    optima = [
        Reference(instance=name, goal=COST, value=100, optimal=True) for name in blank.instances
    ]
    return attrs.evolve(blank, runs=runs, references=optima, target_gap=5)


def first_hit(run):
    return next((point.seconds for point in run.curve if point.value <= 105), math.inf)


def test_the_ecdf_is_scipys(study):
    times = only_group(study).times_to_target
    for at, arm in enumerate("abc"):
        hits = [min(first_hit(run), 99) for run in study.runs if run.arm == arm]
        seconds, shares = ecdf(times[:, at].ravel())
        assert seconds.tolist() == sorted(hit for hit in hits if hit < 99)
        assert shares == pytest.approx(stats.ecdf(hits).cdf.evaluate(seconds))


def test_the_profile_follows_dolan_and_mores_definition(study):
    def cost(instance, arm):
        hits = [first_hit(run) for run in study.runs if (run.instance, run.arm) == (instance, arm)]
        successes = sum(hit < math.inf for hit in hits)
        return sum(min(hit, 1.0) for hit in hits) / successes if successes else math.inf

    ratios = performance_ratios(only_group(study).expected_times)
    for at, arm in enumerate("abc"):
        for tau, share in zip(*ecdf(ratios[:, at]), strict=True):
            within = [
                cost(name, arm) <= (tau + 1e-9) * min(cost(name, each) for each in "abc") < math.inf
                for name in study.instances
            ]
            assert share == pytest.approx(np.mean(within))


def test_an_instance_that_no_arm_solves_counts_against_all():
    ratios = performance_ratios(np.array([[2, 4], [math.inf, math.inf], [1, math.nan]]))
    assert [ecdf(column)[1].tolist() for column in ratios.T] == [[0.5], [0.5]]


@pytest.mark.parametrize(("goal", "worst", "gap"), [(COST, "16", "45.0"), (PROFIT, "10", "28.1")])
def test_the_table_of_success_matches_a_worked_example(goal, worst, gap):
    (row,) = summary_table(only_group(study_of({"a": [[10, 13, 16, None]]}, goal))).rows
    assert row[2:] == ["3 of 4", worst, gap, "25%", "0.500", "3.50"]


def marked(rows):
    return [" | ".join(f"*{c}" if isinstance(c, Bold) else c for c in row) for row in rows]


def test_the_wide_table_matches_a_worked_example():
    values = {"a": [[426, 430, 434], [7542] * 3], "b": [[427, 428, 429], [7542, 7542, None]]}
    optima = [
        Reference(instance=name, goal=COST, value=value, optimal=True)
        for name, value in (("i0", 426), ("i1", 7542))
    ]
    (table,) = wide_tables(only_group(study_of(values, references=optima)))
    assert table.headings == ["Instance", "Optimum", *["Best", "Mean", "SD", "Error %"] * 2]
    assert marked(table.rows) == [
        "i0 | 426 | *426 | 430 | 4 | 0.94 | 427 | *428 | 1 | *0.47",
        "i1 | 7542 | *7542 | *7542 | 0 | *0.00 | *7542 | 7542 (2 of 3) | 0 | 0.00",
        "Mean |  |  |  |  | 0.47 |  |  |  | *0.23",
    ]


def test_the_wide_table_of_a_profit_gives_its_plain_error_and_all_arms_in_parts():
    values = {name: [[800.126 - 40 * k, 700]] for k, name in enumerate("abcdef")}
    first, second = wide_tables(only_group(study_of(values, PROFIT, 1000)))
    assert marked(first.rows)[0].startswith("i0 | 800.13 | *800.13 | *750.06 | 70.80 | *6.26 | 760")
    assert [title for title, _ in second.spans] == ["", "d", "e", "f"]
    assert "*" not in marked(second.rows)[0]


def test_convergence_is_drawn_for_each_instance_against_the_budgets_evaluations():
    study = study_of({"a": [[100], [200]]}, budget={"evaluations": 900})
    runs = [
        attrs.evolve(
            run,
            evaluations=900,
            curve=[CurvePoint(1, 0.1, 300, 9), CurvePoint(5, 0.5, run.value, 450)],
        )
        for run in study.runs
    ]
    group = only_group(attrs.evolve(study, runs=runs))
    for instance, first in (("i0", 200), ("i1", 50)):
        spent, (gaps,) = anytime_curves(group, "evaluations", instance)
        np.testing.assert_array_equal(gaps, np.where(spent < 450, first, 0))
    pictures = {each.name: each.figure for each in anytime_figures(group)}
    assert "anytime-evaluations" in pictures
    panels = [(axes.get_title(), axes.get_xlabel()) for axes in pictures["convergence"].axes]
    assert panels == [("i0", "Evaluations"), ("i1", "Evaluations")]


def test_an_arm_that_counts_no_tours_has_no_curve_against_tours():
    study = study_of({"ours": [[10]], "theirs": [[9]]})
    runs = [study.runs[0], attrs.evolve(study.runs[1], tours=0, curve=())]
    group = only_group(attrs.evolve(study, runs=runs))
    tours, gaps = anytime_curves(group, "tours")
    assert (tours[0], np.isnan(gaps[1]).all()) == (10, True)
    assert anytime_curves(group, "seconds")[1][1, -2:].tolist() == [math.inf, 0]


def test_a_target_in_the_budget_decides_success():
    study = study_of({"a": [[10, 13, 16, FAILED]]}, budget={"target": 15})
    assert only_group(study).times_to_target.tolist() == [[[0.1, 0.5, math.inf, math.inf]]]


@pytest.mark.parametrize(
    ("factor", "levels", "expected"),
    [
        ("ants", ["5", "10", "2e1"], ("ants", [5, 10, 20])),
        ("rule", ["m:a=1,rho=0.1", "m:a=1,rho=.5"], ("rule.rho", [0.1, 0.5])),
        ("rule", ["m:rho=0.1", "n:rho=0.2"], None),
        ("search", ["2opt", "3opt"], None),
        ("route", ["1", "2"], None),
    ],
)
def test_which_factors_are_numeric(factor, levels, expected):
    found = numeric_levels(factor, levels)
    assert (found and (found[0], found[1].tolist())) == expected


def test_a_tuning_gets_its_figures_and_names_what_mattered(tmp_path):
    steps = [
        AblationStep(key="", before="", after="", gap=30),
        AblationStep(key="rho", before="0.02", after="0.3", gap=3),
        AblationStep(key="ants", before="5", after="9", gap=0),
    ]
    tuning = TuningRecord(
        arm="a",
        instances=["t"],
        seed=0,
        candidates=3,
        ranges={"ants": "5 to 9", "rho": "0 to 1"},
        tuned={"ants": "9", "rho": "0.3"},
        importance={"ants": 0.2, "rho": 0.8},
        run_gaps=[30, None, 0],
        leaders=[(3, 0)],
        default_gap=30,
        is_default=False,
        ablation=steps,
    )
    text = " ".join(write_report(study_of({"a": [[None]]}, tunings=[tuning]), tmp_path))
    assert "rho mattered most" in text
    assert r"rho & 0.02 & 0.3 & 3.00 & 0 & 90\%" in (tmp_path / "tables/ablation.tex").read_text()
    assert {path.stem for path in tmp_path.glob("figures/*")} == {"progress", "ablation"}


def test_metrics_recorded_curves_and_numeric_factors_get_their_files(tmp_path):
    study = factorial_study({"rho": ["0.1", "0.5", "0.9"]}, lambda _, rho: 9 + float(rho), 1, 3)
    runs = [
        attrs.evolve(
            run,
            tours=100 + run.seed,
            metrics={"CO2 kg": [2, 4, None][run.seed], "seed": 1},
            recorded={"diversity": [(0, run.seed), (100, 0)], "idle": [(0, 0)]},
        )
        for run in study.runs
    ]
    study = attrs.evolve(study, runs=runs)
    group = only_group(study)
    assert next(metric_tables(group)).rows[0][1:5] == ["2", "2.000", "3.000", "3.000"]
    ((name, curves),) = recorded_curves(group).items()
    assert name == "diversity"
    assert curves[0][1] == pytest.approx(1 - curves[0][0] / 100)
    write_report(study, tmp_path)
    written = {path.stem for path in tmp_path.glob("*/*")}
    assert {"sensitivity", "recorded", "metric-co2-kg", "time-to-target-ecdf"} <= written
    assert not {"performance-profiles", "interactions", "groups", "pairs", "effort"} & written
    assert (tmp_path / "runs.csv").read_text().splitlines()[0].endswith(",CO2 kg,metric:seed")
