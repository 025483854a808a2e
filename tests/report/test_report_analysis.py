"""From runs to gaps, effects and findings, on studies small enough to work out by hand."""

import math

import attrs
import numpy as np
import pytest

from support.made_up_studies import (
    COST,
    FAILED,
    PROFIT,
    column,
    factorial_study,
    make_run,
    sentences,
    study_of,
)
from tsp4d_core.report import Goal, Reference
from tsp4d_core.report.analysis import analyse
from tsp4d_core.report.figures.curves import anytime_curves
from tsp4d_core.report.findings import Kind, find

TWO_BY_TWO = {"rule": ["old", "new"], "stay": ["slow", "quick"]}


def only_comparison(study):
    (comparison,) = analyse(study).comparisons
    return comparison


@pytest.mark.parametrize(
    ("reference", "gaps", "name"),
    [
        (None, [0, 50], "loss gap to the best seen"),
        ((900, True), [100, 200], "loss gap to the proven optimum"),
        ((950, False), [300, 500], "loss gap to the proven bound"),
        ((750, True), [0, 50], "loss gap to the best seen"),
    ],
)
def test_profit_gaps_are_loss_gaps_and_say_to_what(reference, gaps, name):
    references = []
    if reference:
        references = [
            Reference(instance="i0", goal=PROFIT, value=reference[0], optimal=reference[1])
        ]
    study = study_of({"a": [[800]], "b": [[700]]}, PROFIT, 1000, references=references)
    group = only_comparison(study).group
    assert group.medians[0] == pytest.approx(gaps)
    assert group.gap_name == name


@pytest.mark.parametrize(
    ("goal", "ceiling", "values", "gaps"),
    [
        (COST, 0, [200, 250, 300], [0, 25, 50]),
        (COST, 0, [-200, -100, 100], [0, 50, 150]),
        (COST, 0, [0, 5, 10], [0, 50, 100]),
        (COST, 0, [0, 0, 0], [0, 0, 0]),
        (PROFIT, 100, [-100, -200, None], [0, 50, math.inf]),
        (PROFIT, 100, [100, 90, 60], [0, 25, 100]),
        (PROFIT, None, [-50, -75, FAILED], [0, 50, math.inf]),
    ],
)
def test_gaps_keep_their_order_at_zero_and_negative_values(goal, ceiling, values, gaps):
    study = study_of({str(arm): [[value]] for arm, value in enumerate(values)}, goal, ceiling)
    assert only_comparison(study).group.medians[0] == pytest.approx(gaps)


def test_a_run_without_a_plan_counts_in_the_median():
    study = study_of({"a": [[100, 120, None]], "b": [[100, None, FAILED]]})
    assert only_comparison(study).group.medians[0].tolist() == [20, math.inf]


def test_rounding_noise_is_a_tie():
    study = study_of({"a": column([0.3] * 12), "b": column([0.1 + 0.2] * 12)})
    assert only_comparison(study).arm_effects[0].p == 1
    assert "They tie on every instance" in sentences(study)


def test_a12_is_taken_within_instances():
    study = study_of({"a": [[2, 4], [200, 400]], "b": [[1, 3], [100, 150]]})
    assert only_comparison(study).arm_effects[0].a12 == pytest.approx((0.75 + 1) / 2)


def test_arms_are_paired_by_key_not_by_row_order():
    rng = np.random.default_rng(0)
    study = factorial_study(TWO_BY_TWO, lambda i, r, _: 100 + i + rng.normal() + len(r), 9, 3)
    shuffled = attrs.evolve(study, runs=[study.runs[k] for k in rng.permutation(len(study.runs))])
    assert sentences(shuffled) == sentences(study)
    np.testing.assert_array_equal(
        only_comparison(shuffled).group.gaps, only_comparison(study).group.gaps
    )


def test_main_effects_and_interaction_match_a_worked_example():
    gaps = {("old", "slow"): 30, ("old", "quick"): 24, ("new", "slow"): 14, ("new", "quick"): 0}
    study = factorial_study(TWO_BY_TWO, lambda i, *levels: 100 + (i + 1) * gaps[levels], 9)
    analysis = analyse(study)
    (comparison,) = analysis.comparisons
    assert [each.size for each in comparison.arm_effects] == pytest.approx([-30, -80, -150])
    assert [each.size for each in comparison.main_effects] == pytest.approx([-100, -50])
    assert [each.size for each in comparison.interactions] == pytest.approx([-40])
    assert list(analysis.adjusted_p.values()) == pytest.approx([6 * 2 / 2**9] * 6)
    assert comparison.group.ranking.ranks == pytest.approx([4, 3, 2, 1])
    text = sentences(study)
    assert text.startswith("rule = “new” is better than “old”. It wins on 9 and loses on 0 of 9")
    assert "goes from 135% to 35.0%" in text
    assert "by −80.0 points with stay = “slow”, and by −120 with “quick”" in text


def test_one_factor_is_tested_once():
    study = factorial_study({"rule": ["a", "b", "c"]}, lambda i, rule: 9 + (rule == "b") * i, 9)
    assert len(analyse(study).adjusted_p) == 2
    assert "rule = “b” is worse than “a”" in sentences(study)
    assert "rule = “c” cannot be told apart from “a”" in sentences(study)


def test_losing_the_plan_outweighs_any_gain():
    study = study_of({"a": column([900] * 20), "b": column([None] * 17 + [100, 200, 300])})
    (effect,) = only_comparison(study).arm_effects
    assert (effect.tally, effect.means.shape) == ((3, 0, 17), (2, 3))
    assert "“b” is worse than “a”" in sentences(study)
    assert "On the 3 where both have a plan" in sentences(study)


def test_one_flaky_combination_does_not_hide_a_main_effect():
    def value(instance, rule, stay):
        if rule == "e" and (stay == "quick") == (instance % 2 == 0):
            return None
        return 100 + instance + 50 * (stay == "slow")

    study = factorial_study({"rule": list("abcde"), "stay": ["slow", "quick"]}, value, 14)
    assert "stay = “quick” is better than “slow”. It wins on 14" in sentences(study)


@pytest.mark.parametrize(("instances", "too_few"), [(1, True), (5, True), (6, False)])
def test_too_few_instances_are_said_to_be_so_however_many_seeds(instances, too_few):
    study = study_of({"a": [[200] * 30] * instances, "b": [[100] * 30] * instances})
    assert ("too few instances to reach significance" in sentences(study)) == too_few
    assert ("is better than" in sentences(study)) != too_few


@pytest.mark.parametrize("other", [PROFIT, Goal(label="cost, horizon 9", maximize=False)])
def test_different_objectives_are_not_ranked_together(other):
    study = study_of({name: column([100 + k] * 8) for k, name in enumerate("abcd")})
    runs = [attrs.evolve(run, goal=other) if run.arm in "bd" else run for run in study.runs]
    study = attrs.evolve(study, runs=runs)
    groups = [[arm.name for arm in each.group.arms] for each in analyse(study).comparisons]
    assert groups == [["a", "c"], ["b", "d"]]
    assert "not ranked against each other" in sentences(study)


def test_an_objective_may_differ_between_instances():
    study = study_of({"a": [[100], [100]], "b": [[110], [110]]})
    runs = [attrs.evolve(run, goal=PROFIT) if run.instance == "i1" else run for run in study.runs]
    (effect,) = only_comparison(attrs.evolve(study, runs=runs)).arm_effects
    assert effect.tally == (1, 0, 1)


def test_an_unfinished_study_is_compared_on_shared_seeds():
    study = study_of({"a": [[100, 500, 900], [100] * 3], "b": [[110], []]})
    comparison = only_comparison(study)
    np.testing.assert_array_equal(comparison.group.medians, [[400, 10], [0, math.nan]])
    assert comparison.arm_effects[0].differences.tolist() == [10]
    assert "unfinished: 5 of 12 runs" in sentences(study)


def test_anytime_curves_step_at_improvements_and_wait_for_the_median_run():
    study = study_of({"a": [[100, 100, None]], "b": [[100, None, None]]})
    late = attrs.evolve(make_run("i0", "a", 1, 100), curve=(), tours=80)
    study = attrs.evolve(study, runs=[study.runs[0], late, *study.runs[2:]])
    tours, (a, b) = anytime_curves(only_comparison(study).group, "tours")
    assert (tours[0], tours[-1]) == pytest.approx((10, 100))
    np.testing.assert_array_equal(a, np.where(tours < 80, math.inf, 0))
    assert np.isinf(b).all()
    tours, (steps,) = anytime_curves(only_comparison(study_of({"a": [[100]]})).group, "tours")
    np.testing.assert_array_equal(steps, np.where(tours < 50, 50, 0))


@pytest.mark.parametrize(
    ("factors", "instances", "no_plan"),
    [({"rule": ["a", "b"]}, 15, 0.0), ({"rule": list("abc"), "stay": list("xy")}, 20, 0.1)],
)
def test_identical_arms_are_called_different_in_about_one_study_in_twenty(
    factors, instances, no_plan, monkeypatch
):
    monkeypatch.setattr("tsp4d_core.report.inference.bootstrap_interval", lambda _: None)
    rng, studies = np.random.default_rng(5), 250

    def draw(instance, *_):
        return None if rng.random() < no_plan else (instance + 1) * (5 + rng.lognormal())

    called = 0
    for _ in range(studies):
        analysis = analyse(factorial_study(factors, draw, instances, seeds=3))
        called += any(each.kind is Kind.DIFFERENCE for each in find(analysis))
    assert called / studies <= 0.05 + 2 * math.sqrt(0.05 * 0.95 / studies)


def test_an_undecided_arm_that_never_has_a_plan_is_said_to_have_none():
    study = study_of({"a": [[100]], "b": [[110]], "c": [[FAILED]]})
    assert "+10.0 points with “b”" in sentences(study)
    assert "With “c”, on no instance do both have a plan." in sentences(study)


def test_no_finding_names_a_leader_that_no_test_supports():
    study = study_of({"a": column([20, 21]), "b": column([10, 11]), "c": column([30, 31])})
    assert [each.kind for each in find(analyse(study))] == [Kind.CAUTION, Kind.UNDECIDED]


def test_copies_of_an_instance_count_once():
    study = study_of({"a": column([200] * 6), "b": column([100] * 6)})
    assert "is better" in sentences(study)
    study = attrs.evolve(study, digests=dict.fromkeys(study.instances, "same"))
    assert "is better" not in sentences(study)
    assert "count once. i1 is i0, i2 is i0" in sentences(study)
    assert only_comparison(study).arm_effects[0].tally == (1, 0, 0)
    assert "unfinished" not in sentences(study)
