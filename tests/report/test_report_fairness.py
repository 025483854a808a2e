"""Unequal effort, groups of instances, baselines, all pairs, known values and machines."""

import math

import attrs
import numpy as np
import pytest

from support.made_up_studies import COST, column, factorial_study, renamed, sentences, study_of
from tsp4d_core.report import ArmRecord, CurvePoint, Reference, inference
from tsp4d_core.report.analysis import analyse, make_subsets
from tsp4d_core.report.findings import Kind, find
from tsp4d_core.report.tables.arms import subset_table
from tsp4d_core.report.tables.effects import effect_tables, subset_effect_table


def slow_winner(**changes):
    """At equal tours GA wins on all 8. After MMAS's one second it is behind on 7, and ties on 1."""
    study = study_of({"MMAS": column([110] * 8), "GA": column(range(100, 108))})
    runs = list(study.runs)
    for at, run in enumerate(runs[8:], 8):
        curve = [CurvePoint(5, 0.9, 110 + at - 8), CurvePoint(90, 9.0, run.value)]
        runs[at] = attrs.evolve(run, **{"seconds": 10.0, "curve": curve, **changes})
    return attrs.evolve(study, runs=runs)


def rows_of(analysis, name):
    return next(t for t in effect_tables(analysis, analysis.comparisons[0]) if t.name == name).rows


def test_a_win_bought_with_ten_times_the_seconds_opens_with_its_loss_at_equal_seconds():
    analysis = analyse(slow_winner())
    (finding,) = find(analysis)
    assert finding.claim == "At equal seconds, “GA” is worse than “MMAS”."
    assert finding.evidence.startswith("It wins on 0 and loses on 7 of 8")
    assert "“GA” used 10 times the seconds of “MMAS”. As run, “GA” wins on 8" in finding.evidence
    (row,) = rows_of(analysis, "effort")
    assert (row[3], row[7], row[-1]) == ("better", "0 / 1 / 7", "worse (equal seconds)")
    assert rows_of(analysis, "baseline")[0][-1] == "better (unequal effort)"


def test_an_arm_that_ends_early_does_not_cut_short_one_that_uses_the_seconds_of_both():
    text = sentences(attrs.evolve(slow_winner(), budget={"seconds": 10}))
    assert text.startswith("“GA” is better than “MMAS”. It wins on 8")
    text = sentences(attrs.evolve(slow_winner(), budget={"seconds": 1}))
    assert text.startswith("At equal seconds, “GA” is worse")


def test_a_main_effect_and_an_interaction_that_only_effort_explains_are_not_called():
    factors = {"ants": ["few", "many"], "rule": ["x", "y"]}
    grid = factorial_study(
        factors, lambda i, ants, rule: 200 - (ants == "many") * (i + ord(rule)), 9
    )
    early = CurvePoint(1, 0.5, 200)
    runs = [attrs.evolve(r, curve=[early], seconds=9 if "many" in r.arm else 1) for r in grid.runs]
    assert "depends on" in sentences(grid)
    findings = find(analyse(attrs.evolve(grid, runs=runs)))
    assert not [
        each for each in findings if each.kind is Kind.DIFFERENCE and "rule" not in each.claim
    ]
    assert "depends on" not in " ".join(map(str, findings))


def test_a_few_milliseconds_of_noise_do_not_turn_a_verdict():
    study = slow_winner()
    runs = [
        attrs.evolve(
            run,
            seconds=run.seconds / 500,
            curve=[point._replace(seconds=point.seconds / 500) for point in run.curve],
        )
        for run in study.runs
    ]
    text = sentences(attrs.evolve(study, runs=runs))
    assert text.startswith("“GA” is better than “MMAS”. It wins on 8")


def test_twofold_is_fair():
    assert "effort" not in sentences(slow_winner(seconds=2.0))


def test_a_slower_arm_with_no_curve_has_no_verdict_unless_it_loses_all_the_same():
    assert sentences(slow_winner(curve=())).startswith(
        "“GA” cannot be compared with “MMAS” at equal"
    )
    assert sentences(slow_winner(curve=(), value=150)).startswith("“GA” is worse than “MMAS”")


def test_unequal_evaluations_are_told_even_where_arms_cannot_be_told_apart():
    study = study_of({"a": column([1, 2] * 4), "b": column([2, 1] * 4)})
    runs = [attrs.evolve(run, evaluations=900 if run.arm == "a" else 300) for run in study.runs]
    text = sentences(attrs.evolve(study, runs=runs))
    assert text.startswith("At equal seconds, “b” cannot be told apart from “a”.")
    assert "“a” used 3.0 times the evaluations of “b”" in text


def two_families(count):
    return [f"{name}-{20 + k % 2}-s{k}" for name in ("paper", "road") for k in range(count)]


def test_an_effect_that_changes_sign_between_families_is_reported_unasked():
    count, seeds = 8, 1
    old = [[200] * seeds] * 2 * count
    new = [[100 + k] * seeds for k in range(count)] + [[400 - k] * seeds for k in range(count)]
    analysis = analyse(renamed(study_of({"old": old, "new": new}), two_families(count)))
    text = " ".join(map(str, find(analysis)))
    assert "changes sign with the family: “new” is better than “old” on “paper”, and worse" in text
    assert "cannot be told apart" not in text
    rows = subset_effect_table(analysis, analysis.comparisons[0]).rows
    assert [(row[1], row[5], row[-1]) for row in rows] == [
        ("family paper", f"{count} / 0 / 0", "better"),
        ("family road", f"0 / 0 / {count}", "worse"),
    ]


@pytest.mark.parametrize("group_by", [[], ["family"]])
def test_no_change_of_sign_is_claimed_from_groups_too_small_to_test(group_by):
    study = study_of({"old": [[200] * 9] * 8, "new": [[150] * 9] * 4 + [[250] * 9] * 4})
    text = sentences(renamed(study, two_families(4), group_by=group_by))
    assert text.startswith("“new” cannot be told apart from “old”.")
    assert "changes sign" not in text


def test_an_effect_on_one_label_alone_is_found_and_is_no_change_of_sign():
    new = column([*range(190, 198), *(200 + (-1) ** k * (30 + k) for k in range(12))])
    labels = {f"i{k}": {"terrain": "flat" if k < 8 else "hilly"} for k in range(20)}
    study = study_of({"old": column([200] * 20), "new": new}, labels=labels, group_by=["terrain"])
    assert "On the terrain “flat”, “new” is better than “old”" in sentences(study)
    assert "changes sign" not in sentences(study)
    analysis = analyse(study)
    rows = subset_table(analysis, analysis.comparisons[0]).rows
    assert [row[2] for row in rows] == ["2.00", "1.00", "1.50", "1.50"]


def test_groups_too_small_to_pass_do_not_weaken_the_other_tests():
    study = study_of({"old": column([200] * 12), "new": column(range(100, 112))})
    study = renamed(study, two_families(6), group_by=["family", "size"])
    assert list(analyse(study).adjusted_p.values()) == [2 / 2**12]


def test_many_sizes_form_ranges_and_files_are_grouped_by_their_first_letters():
    names = ["kroA", "kroB", "pr1", "pr2", "pr3", "pr4", "pr5"]
    labels = {name: {"size": str(100 - 15 * k)} for k, name in enumerate(names)}
    found = make_subsets(renamed(study_of({"a": column([1] * 7)}), names, labels=labels))
    assert [(each.label, len(each.instances)) for each in found] == [
        *(("kro", 2), ("pr", 5), ("10 to 40", 3), ("55 to 70", 2), ("85 to 100", 2))
    ]


@pytest.mark.parametrize(("count", "group_by"), [(4, []), (10, ["family", "size"])])
def test_identical_arms_are_rarely_called_different_with_groups_on(count, group_by, monkeypatch):
    monkeypatch.setattr(inference, "bootstrap_interval", lambda _: None)  # no test rests on it
    rng, studies, called = np.random.default_rng(1), 250, 0
    for _ in range(studies):
        values = {arm: rng.integers(100, 104, (2 * count, 3)).tolist() for arm in "ab"}
        study = renamed(study_of(values), two_families(count), group_by=group_by)
        called += any(each.kind is Kind.DIFFERENCE for each in find(analyse(study)))
    assert called / studies <= 0.05


@pytest.mark.parametrize("stays", [["p"], ["p", "q"]])
def test_a_baseline_beside_a_grid_is_compared_and_leaves_the_effects_alone(stays):
    factors = {"rule": ["x", "y"], "stay": stays}
    grid = factorial_study(factors, lambda i, rule, stay: 110 + i + ord(rule) + ord(stay), 10)
    other = study_of({"MMAS": column([100] * 10)})
    study = attrs.evolve(grid, arms=[ArmRecord(name="MMAS"), *grid.arms])
    study = attrs.evolve(study, runs=[*grid.runs, *other.runs])
    (comparison,) = analyse(study).comparisons
    assert comparison.choices[0].size == pytest.approx(1)
    assert [each.tally[2] for each in comparison.outside_effects] == [10] * len(grid.arms)
    expected = "“rule=y” is worse than “MMAS”", "“MMAS”. Of these, 0 did better and 4 worse"
    assert expected[len(stays) - 1] in sentences(study)


def test_all_pairs_are_tested_once_each_under_one_correction():
    arms = {name: column(np.arange(10) * step + 100) for step, name in enumerate("abcd")}
    analysis = analyse(study_of(arms, all_pairs=True))
    rows = rows_of(analysis, "pairs")
    assert " ".join(sorted(row[1] + row[0] for row in rows)) == "ab ac ad bc bd cd"
    assert list(analysis.adjusted_p.values()) == pytest.approx(inference.holm([2 / 2**9] * 6))
    assert "“d” is worse than “c”" in " ".join(map(str, find(analysis)))


@pytest.mark.parametrize(
    ("known", "rounding", "gap", "name"),
    [(100, 0, 13, "best known"), (120, 0, 0, "best seen"), (113.04, 0.05, 0, "best known")],
)
def test_gaps_are_to_a_best_known_value_and_beating_it_is_announced(known, rounding, gap, name):
    reference = Reference(
        instance="i0", goal=COST, value=known, optimal=True, proven=False, rounding=rounding
    )
    study = study_of({"a": [[113]]}, references=[reference])
    group = analyse(study).comparisons[0].group
    assert math.isclose(group.medians[0, 0], gap)
    assert group.gap_name == f"gap to the {name}"
    assert ("beats the best-known value" in sentences(study)) == (name == "best seen")
    assert "proven" not in sentences(study)


@pytest.mark.parametrize(("budget", "warned"), [({"seconds": 1}, True), ({"tours": 100}, False)])
def test_timed_runs_from_two_machines_get_a_warning(budget, warned):
    study = study_of({"a": [[1]], "b": [[2]]}, budget=budget)
    runs = [attrs.evolve(run, machine=f"CPU {run.arm}") for run in study.runs]
    assert ("different machines" in sentences(attrs.evolve(study, runs=runs))) == warned
    assert "different machines" not in sentences(study)
