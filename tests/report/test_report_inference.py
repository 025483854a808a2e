"""The statistical procedures against published values and plain enumeration."""

import itertools
import math

import numpy as np
import pytest
from scipy import stats

from tsp4d_core.report import inference
from tsp4d_core.report.figures.rows import cliques
from tsp4d_core.report.groups import Ranking

# Darwin's differences in height between cross- and self-fertilised maize, as in scipy's manual.
MAIZE = np.array([6, 8, 14, 16, 23, 24, 28, 29, 41, -48, 49, 56, 60, -67, 75], dtype=float)


def enumerated_p(differences):
    nonzero = differences[differences != 0]
    ranks = stats.rankdata(np.abs(nonzero))
    sums = np.array(list(itertools.product((-1, 1), repeat=ranks.size))) @ ranks
    return np.mean(np.abs(sums) >= abs(np.sign(nonzero) @ ranks))


def test_wilcoxon_matches_the_maize_example():
    assert inference.wilcoxon_p(MAIZE) == pytest.approx(0.041259765625)
    assert inference.signed_rank_sum(MAIZE) == 96 - 24


@pytest.mark.parametrize(
    "differences",
    [[1, 2, 3, 4, 5, 6], [0, 0, 1, -2, 3, 4, 5], [1, 1, 1, -1, 2, 2, 3], [3], [*MAIZE, 0, 0]],
)
def test_wilcoxon_matches_enumeration(differences):
    differences = np.array(differences, dtype=float)
    assert inference.wilcoxon_p(differences) == pytest.approx(enumerated_p(differences))


def test_all_zero_differences_give_p_of_one():
    assert inference.wilcoxon_p(np.zeros(20)) == 1
    assert inference.friedman_p(np.full((20, 3), math.inf)) == 1


def test_holm_steps_down_and_never_falls():
    assert inference.holm([0.01, 0.04, 0.03, 0.005]) == pytest.approx([0.03, 0.06, 0.06, 0.02])
    assert inference.holm([0.6, 0.7]) == [1, 1]
    assert inference.holm([]) == []


@pytest.mark.parametrize("tests", [1, 2, 6, 52])
def test_instances_needed_is_the_least_that_can_pass(tests):
    needed = inference.instances_needed(tests)
    assert tests * inference.wilcoxon_p(np.arange(1.0, needed + 1)) <= 0.05
    assert tests * inference.wilcoxon_p(np.arange(1.0, needed)) > 0.05


def test_a12_is_the_mann_whitney_share():
    treated, control = np.array([1, 2, 3, math.inf]), np.array([2, 4, math.inf])
    assert inference.a12(treated, control) == pytest.approx((3 + 2.5 + 2 + 0.5) / 12)
    assert inference.a12(treated, control) == pytest.approx(
        stats.mannwhitneyu(control, treated).statistic / 12
    )
    assert inference.a12(np.array([1, math.nan]), np.array([math.nan, 2])) == 1


def test_friedman_matches_the_formula():
    table = np.array([[1, 2, 3], [1, 3, 2], [5, 6, math.inf], [2, 1, 3]])
    assert inference.mean_ranks(table) == pytest.approx([1.25, 2, 2.75])
    statistic = 12 / (4 * 3 * 4) * (5**2 + 8**2 + 11**2) - 3 * 4 * 4
    assert inference.friedman_p(table) == pytest.approx(math.exp(-statistic / 2))


@pytest.mark.parametrize(("arms", "quantile"), [(2, 1.960), (4, 2.569), (10, 3.164)])
def test_critical_difference_matches_nemenyis_table(arms, quantile):
    expected = quantile * math.sqrt(arms * (arms + 1) / (6 * 14))
    assert inference.critical_difference(arms, 14) == pytest.approx(expected, rel=1e-3)


def test_cliques_join_ranks_within_the_critical_difference():
    ranks = np.array([4.9, 1.0, 1.8, 2.5, 2.6])
    assert cliques(Ranking(ranks, 20, 0.001, 1.0)) == [(0, 1), (1, 3)]
    assert cliques(Ranking(ranks, 20, 0.2, 1.0)) == [(0, 4)]


def test_bootstrap_interval_is_near_the_normal_one():
    sample = np.random.default_rng(1).normal(10, 2, 200)
    half = 1.96 * sample.std() / math.sqrt(200)
    expected = (sample.mean() - half, sample.mean() + half)
    assert inference.bootstrap_interval(sample) == pytest.approx(expected, abs=0.02)
    assert inference.bootstrap_interval(np.ones(5)) == (1, 1)
    assert inference.bootstrap_interval(np.ones(2)) is None


def test_median_keeps_infinity_and_skips_nan():
    inf, nan = math.inf, math.nan
    rows = np.array([[1, 3, inf, nan], [1, 2, inf, inf], [4, 1, 2, inf], [nan] * 4])
    np.testing.assert_array_equal(inference.median_of_known(rows, axis=1), [3, inf, 3, nan])
