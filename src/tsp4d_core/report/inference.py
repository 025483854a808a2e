"""The statistical procedures, on plain arrays in which lower is better."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import stats

from tsp4d_core.model import FloatArray

ALPHA = 0.05
RESAMPLES = 9999
FEWEST_FOR_INTERVAL = 3
FEWEST_FOR_CHI_SQUARE = 3
_LEAST_COST = 1e-6
MOST_FOR_EXACT = 1000  # 2^-1000 is near the smallest float


def wilcoxon_p(differences: FloatArray) -> float:
    """Two-sided p of Wilcoxon's signed-rank test, given the ties; 1 if every difference is zero.

    scipy's `wilcoxon` approximates without a correction where there are ties, and is too bold.
    """
    ranks = _signed_ranks(differences)
    if ranks.size <= 1:
        return 1.0
    if ranks.size > MOST_FOR_EXACT:
        # The continuity correction is half the step that the commonest rank makes in the sum.
        sizes, counts = np.unique(np.abs(ranks), return_counts=True)
        excess = max(abs(ranks.sum()) - sizes[counts.argmax()], 0.0)
        return float(2 * stats.norm.sf(excess / np.linalg.norm(ranks)))
    whole = np.rint(2 * ranks).astype(np.int64)  # tied ranks end in a half
    whole //= np.gcd.reduce(whole)
    smaller_sum = int(min(whole[whole > 0].sum(), -whole[whole < 0].sum()))
    return min(1.0, 2 * _share_of_subsets(np.sort(np.abs(whole)).tolist(), smaller_sum))


def _share_of_subsets(ranks: Sequence[int], most: int) -> float:
    """The share of all subsets of `ranks` whose sum is at most `most`."""
    subsets = np.zeros(most + 1)
    subsets[0], reach = 1.0, 0
    for rank in ranks:
        reach = min(reach + rank, most)
        if rank <= reach:
            subsets[rank : reach + 1] += subsets[: reach + 1 - rank].copy()
    return math.ldexp(subsets.sum(), -len(ranks))


def signed_rank_sum(differences: FloatArray) -> float:
    """The side that Wilcoxon's test leans to: negative if the negative differences outrank."""
    return float(_signed_ranks(differences).sum())


def _signed_ranks(differences: FloatArray) -> FloatArray:
    nonzero = differences[differences != 0]
    return np.asarray(np.sign(nonzero) * stats.rankdata(np.abs(nonzero)), dtype=np.float64)


def holm(p_values: Sequence[float]) -> list[float]:
    """Holm's step-down adjustment, in the order given."""
    order = np.argsort(p_values, kind="stable")
    scaled = np.asarray(p_values, dtype=float)[order] * np.arange(len(order), 0, -1)
    adjusted = np.empty(len(order))
    adjusted[order] = np.minimum(np.maximum.accumulate(scaled), 1.0)
    return [float(p) for p in adjusted]


def instances_needed(tests: int) -> int:
    """The fewest instances n on which one of so many tests can pass: its least p is 2 / 2^n."""
    return math.ceil(math.log2(2 * max(tests, 1) / ALPHA))


def bootstrap_interval(sample: FloatArray) -> tuple[float, float] | None:
    """The 95% percentile interval of the mean; seeded, so a rebuilt report is the same."""
    if sample.size < FEWEST_FOR_INTERVAL:
        return None
    rng = np.random.default_rng(0)
    low, high = stats.bootstrap(
        (sample,), np.mean, n_resamples=RESAMPLES, batch=1000, method="percentile", rng=rng
    ).confidence_interval
    return float(low), float(high)


def a12(treated: FloatArray, control: FloatArray) -> float:
    """Vargha and Delaney's chance that a treated run beats a control run; a tie counts half.

    NaN entries are runs that were not made, and the answer is NaN if a side has no other.
    """
    treated, control = treated[~np.isnan(treated)], np.sort(control[~np.isnan(control)])
    if not (treated.size and control.size):
        return math.nan
    ahead = np.searchsorted(control, treated, "left") + np.searchsorted(control, treated, "right")
    return float(1 - ahead.mean() / (2 * control.size))


def mean_ranks(table: FloatArray) -> FloatArray:
    """Each column's mean rank within the rows; 1 is best and ties share their ranks."""
    return np.asarray(stats.rankdata(table, axis=1).mean(axis=0), dtype=np.float64)


def friedman_p(table: FloatArray) -> float | None:
    """p of Friedman's test on instances by arms; None with one arm or one instance."""
    instances, arms = table.shape
    if arms == 1 or instances <= 1:
        return None
    if arms < FEWEST_FOR_CHI_SQUARE:  # it is the sign test then, which is exact
        return wilcoxon_p(np.diff(stats.rankdata(table, axis=1)).ravel())
    if (table == table[:, :1]).all():
        return 1.0
    return float(stats.friedmanchisquare(*stats.rankdata(table, axis=1).T).pvalue)


def critical_difference(arms: int, instances: int) -> float:
    """Nemenyi's least difference between two mean ranks that is significant."""
    quantile = float(stats.studentized_range.ppf(1 - ALPHA, arms, math.inf)) / math.sqrt(2)
    return quantile * math.sqrt(arms * (arms + 1) / (6 * instances))


def median_of_known(values: FloatArray, axis: int) -> FloatArray:
    """The median that skips NaN and keeps infinity; NaN where nothing is known."""
    ordered = np.sort(values, axis=axis)
    known = np.sum(~np.isnan(values), axis=axis, keepdims=True)
    low = np.take_along_axis(ordered, np.maximum(known - 1, 0) // 2, axis)
    high = np.take_along_axis(ordered, known // 2, axis)
    return np.squeeze(low / 2 + high / 2, axis)


def mean_of_known(values: FloatArray, axis: int) -> FloatArray:
    """The mean that skips NaN; NaN where nothing is known."""
    counts = np.sum(~np.isnan(values), axis=axis)
    return np.where(counts > 0, np.nansum(values, axis=axis) / np.maximum(counts, 1), math.nan)


def ecdf(sample: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The finite values in order, and the share of the sample up to each. NaN is left out."""
    values, counts = np.unique(sample[np.isfinite(sample)], return_counts=True)
    return values, np.cumsum(counts) / max(int(np.sum(~np.isnan(sample))), 1)


def performance_ratios(costs: FloatArray) -> FloatArray:
    """Dolan and Moré's ratios of (instances, arms) costs, where every arm has been run."""
    complete = np.maximum(costs[~np.isnan(costs).any(axis=1)], _LEAST_COST)
    least = complete.min(axis=1, keepdims=True)
    return np.asarray(complete / np.where(np.isfinite(least), least, 1.0))
