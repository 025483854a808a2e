"""A report must not mislead: tied ranks, unequal seeds, beaten proofs and identical arms."""

import itertools
import math

import attrs
import numpy as np
import pytest
from scipy import stats

from support.made_up_studies import (
    COST,
    FAILED,
    PROFIT,
    column,
    factorial_study,
    sentences,
    study_of,
)
from tsp4d_core import Study, run_study
from tsp4d_core.report import CurvePoint, Reference, inference
from tsp4d_core.report.analysis import analyse
from tsp4d_core.report.figures.rows import cliques
from tsp4d_core.report.tables.instances import summary_table


def test_twelve_wins_and_four_losses_of_one_size_are_not_significant():
    study = study_of({"a": column([101] * 12 + [100] * 4), "b": column([100] * 12 + [101] * 4)})
    (comparison,) = analyse(study).comparisons
    assert comparison.arm_effects[0].p == pytest.approx(2 * 2517 / 2**16)
    assert "cannot be told apart" in sentences(study)
    assert cliques(comparison.group.ranking) == [(0, 1)]


@pytest.mark.parametrize("seed", range(4))
def test_tied_ranks_match_enumeration(seed):
    differences = np.random.default_rng(seed).choice([-2, -1, 1, 1, 2, 2, 3], 15).astype(float)
    ranks = stats.rankdata(np.abs(differences))
    sums = np.array(list(itertools.product((-1, 1), repeat=15))) @ ranks
    expected = np.mean(np.abs(sums) >= abs(np.sign(differences) @ ranks))
    assert inference.wilcoxon_p(differences) == pytest.approx(expected)


@pytest.mark.parametrize(("wins", "losses"), [(40, 24), (531, 469), (1045, 955)])
def test_equal_sizes_give_the_sign_test_however_many(wins, losses):
    p = inference.wilcoxon_p(np.repeat([-1.0, 1.0], [wins, losses]))
    assert p == pytest.approx(stats.binomtest(wins, wins + losses).pvalue, rel=1e-3)


@pytest.mark.parametrize("sizes", [[1], [0, 1, 1, 1, 2]])
def test_the_false_positive_rate_with_ties_is_at_most_five_percent(sizes):
    rng, studies = np.random.default_rng(0), 3000
    samples = rng.choice(sizes, (studies, 16)) * rng.choice([-1.0, 1.0], (studies, 16))
    assert np.mean([inference.wilcoxon_p(sample) <= 0.05 for sample in samples]) <= 0.05


def test_a_one_seed_arm_leaves_the_other_arms_whole():
    arms = {"a": [[100, 130, 140]] * 9, "b": [[110, 111, 112]] * 9}
    study = study_of(arms | {"c": [[105]] * 9})
    assert "“b” is better than “a”. It wins on 9" in sentences(study)
    assert "“c” is worse than “a”" in sentences(study)  # on seed 0, which they share
    rows = summary_table(analyse(study).comparisons[0].group).rows[:3]
    assert [row[2:5:2] for row in rows] == [
        ["3 of 3", "30.0"],
        ["3 of 3", "11.0"],
        ["1 of 1", "5.00"],
    ]


@pytest.mark.parametrize(
    ("goal", "value", "proof", "optimal", "words"),
    [
        (COST, 90, 100, True, "“a” has 90 on i0 (seed 0) against the proven optimum 100"),
        (PROFIT, 110, 100, False, "against the proven bound 100"),
        (COST, 23_260_727, 23_260_728, True, "1 run beats a proven reference"),
        (COST, 90, math.inf, True, "a proof that there is no plan"),
        (COST, 100 - 1e-8, 100, True, None),
        (PROFIT, 90, 100, True, None),
    ],
)
def test_a_run_that_beats_a_proof_is_flagged(goal, value, proof, optimal, words):
    references = [Reference(instance="i0", goal=goal, value=proof, optimal=optimal)]
    text = sentences(study_of({"a": [[value]]}, goal, references=references))
    assert words in text if words else "proven reference" not in text


@pytest.mark.parametrize("claim", [{"status": "optimal"}, {"bound": 95}])
def test_a_proof_by_another_arm_counts_unless_its_choice_was_narrower(claim):
    study = study_of({"a": [[90]], "b": [[100]]})

    def text(**more):
        runs = [study.runs[0], attrs.evolve(study.runs[1], **claim, **more)]
        return sentences(attrs.evolve(study, runs=runs))

    assert "from “b”" in text()
    assert "proven reference" not in text(only={"route": "1"})


def test_identical_arms_are_said_to_be_so():
    factors = {"rule": ["x", "y", "z"], "stay": ["p", "q"]}
    text = sentences(factorial_study(factors, lambda i, _, stay: 100 + i * (stay == "p"), 12))
    assert "“x/p”, “y/p” and “z/p” gave identical runs throughout. So did “x/q” = " in text
    assert "on average. Their runs are identical." in text


def test_equal_values_by_different_courses_or_failures_are_not_identical_runs():
    study = study_of({"a": [[100]], "b": [[100]], "c": [[FAILED]], "d": [[FAILED]]})
    late = attrs.evolve(study.runs[1], curve=study.runs[1].curve[1:])
    assert "identical" not in sentences(
        attrs.evolve(study, runs=[study.runs[0], late, *study.runs[2:]])
    )


@pytest.mark.parametrize(
    ("budget", "tours", "last", "is_same"),
    [
        ({"seconds": 1}, 120, CurvePoint(110, 0.9, 90), True),
        ({"seconds": 1}, 120, CurvePoint(80, 0.9, 90), False),
        ({"seconds": 1}, 900, CurvePoint(110, 0.9, 90), False),
        ({"seconds": 1}, 80, CurvePoint(80, 0.9, 90), False),
        ({"stagnation": 5}, 120, CurvePoint(110, 0.9, 90), False),
    ],
)
def test_under_seconds_a_run_that_only_got_further_is_identical(budget, tours, last, is_same):
    study = study_of({"a": [[100]], "b": [[100]]}, budget=budget)
    first, second = study.runs
    second = attrs.evolve(second, tours=tours, value=last.value, curve=[*second.curve, last])
    assert ("identical runs" in sentences(attrs.evolve(study, runs=[first, second]))) == is_same


@pytest.mark.parametrize(("seeds", "is_same"), [(1, False), (2, True)])
def test_a_run_that_ran_out_of_time_at_once_is_no_evidence_either_way(seeds, is_same):
    study = study_of({"a": [[None, 100][:seeds]], "b": [[100] * seeds]}, budget={"seconds": 1})
    runs = [attrs.evolve(study.runs[0], tours=10), *study.runs[1:]]
    assert ("identical runs" in sentences(attrs.evolve(study, runs=runs))) == is_same


@pytest.mark.usefixtures("unsaved_figures")
def test_a_real_study_tells_of_identical_runs_and_trusts_a_narrowed_proof(tmp_path):
    arms = {"a": {"threads": 1}, "b": {"threads": 2}, "c": {"preset": "exact", "route": "1"}}
    study = Study(["paper-6-s1"], budget={"iterations": 20}, arms=arms, preset="mmas")
    text = " ".join(run_study(study, tmp_path).findings)
    assert "“a” and “b” gave identical runs throughout" in text
    assert "proven reference" not in text


@pytest.mark.parametrize(
    ("both", "second"),
    [({}, {"evaluations": 9}), ({"bound": 80}, {"bound": 90}), ({"status": "optimal"}, {})],
)
def test_equal_values_from_other_work_or_from_proofs_are_not_called_identical(both, second):
    study = study_of({"a": column([100, 200]), "b": column([100, 200])})
    assert "identical" in sentences(study)
    runs = [attrs.evolve(run, **both | (second if run.arm == "b" else {})) for run in study.runs]
    assert "identical" not in sentences(attrs.evolve(study, runs=runs))
