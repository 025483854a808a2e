"""How much each dimension matters, according to a Gaussian process fitted to the candidates.

A tuner samples unevenly, so plain averages would credit one dimension with another's effect.
Optuna's PED-ANOVA overlooks a decisive choice once the tuner has settled on its best value.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from tsp4d_core.interfaces import Range
from tsp4d_core.model import FloatArray, IntArray
from tsp4d_core.tuning.dimensions import Dimension
from tsp4d_core.tuning.standings import Candidate

# Priors, as the mean and deviation of a logarithm. Scores are scaled to a variance of 1.
_RELEVANCE, _SIGNAL, _UNEXPLAINED = (-2.0, 2.5), (0.0, 1.0), (-3.0, 1.0)
_MOST_CANDIDATES = 250  # a fit takes cubic time
_FITTING_STEPS = 30
_DRAWS = 4


def importance(
    dimensions: Sequence[Dimension], candidates: Sequence[Candidate]
) -> dict[str, float]:
    """Each dimension's share of the squared change in prediction when its value is drawn anew."""
    tried = [one for one in candidates if not one.is_default]  # it may lie outside the space
    if len(tried) > _MOST_CANDIDATES:  # the early ones are spread the widest, so take more of them
        places = np.linspace(0, 1, _MOST_CANDIDATES) ** 2 * (len(tried) - 1)
        tried = [tried[place] for place in np.unique(places.astype(int))]
    scores = np.array([one.mean for one in tried])
    if len(tried) < 2 or not scores.std():
        return {one.name: 0.0 for one in dimensions}
    values = [[one.setting.get(dimension.name) for one in tried] for dimension in dimensions]
    columns = [_encoded(*pair) for pair in zip(dimensions, values, strict=True)]
    owners = np.repeat(np.arange(len(dimensions)), [each.shape[1] for each in columns])
    noise = np.array([one.variance for one in tried]) / scores.var()
    process = _Process(np.hstack(columns), owners, (scores - scores.mean()) / scores.std(), noise)
    usual, rng = process.predict(np.hstack(columns)), np.random.default_rng(0)
    effects = np.zeros(len(dimensions))
    for number, dimension in list(enumerate(dimensions)) * _DRAWS:
        drawn = [None if old is None else dimension.at(rng.random()) for old in values[number]]
        changed = [*columns[:number], _encoded(dimension, drawn), *columns[number + 1 :]]
        effects[number] += ((process.predict(np.hstack(changed)) - usual) ** 2).mean()
    shares = (effects / (effects.sum() or 1)).round(4)
    return {one.name: float(share) for one, share in zip(dimensions, shares, strict=True)}


def _encoded(dimension: Dimension, values: Sequence[float | None]) -> FloatArray:
    """One column for a range, and one per choice. Where it is inactive, it takes a middle value."""
    if isinstance(dimension.values, Range):
        return np.array([[0.5 if one is None else dimension.position(one)] for one in values])
    choices = range(len(dimension.values))
    return np.array([[0.5 * (one == choice) for choice in choices] for one in values])


class _Process:
    """Matérn's kernel 5/2, with one relevance (an inverse squared length) per dimension."""

    def __init__(
        self, points: FloatArray, owners: IntArray, scores: FloatArray, noise: FloatArray
    ) -> None:
        from scipy.optimize import minimize

        self._points, self._owners, self._scores, self._noise = points, owners, scores, noise
        priors = [*[_RELEVANCE] * (owners[-1] + 1), _SIGNAL, _UNEXPLAINED]
        self._prior_means, self._prior_deviations = np.array(priors).T
        self._logs = minimize(
            self._loss,
            self._prior_means,
            jac=True,
            method="L-BFGS-B",
            bounds=[(-9, 6)] * len(priors),
            options={"maxfun": _FITTING_STEPS},
        ).x
        covariances = self._with_noise(self._kernel(points, self._logs)[0], self._logs)
        self._weights = np.linalg.solve(covariances, scores)

    def predict(self, points: FloatArray) -> FloatArray:
        return np.asarray(self._kernel(points, self._logs)[0] @ self._weights)

    def _kernel(self, points: FloatArray, logs: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Covariances with the known points, and their slopes by the squared distance."""
        from scipy.spatial.distance import cdist

        stretch = np.exp(logs[self._owners] / 2)
        distances = np.sqrt(5) * cdist(points * stretch, self._points * stretch)
        decay = np.exp(logs[-2] - distances)
        return (1 + distances + distances**2 / 3) * decay, -5 / 6 * (1 + distances) * decay

    def _with_noise(self, covariances: FloatArray, logs: FloatArray) -> FloatArray:
        return np.asarray(covariances + np.diag(self._noise + np.exp(logs[-1])))

    def _loss(self, logs: FloatArray) -> tuple[float, FloatArray]:
        """The negative log of the posterior density, and its gradient."""
        points, (covariances, slopes) = self._points, self._kernel(self._points, logs)
        whole = self._with_noise(covariances, logs)
        inverse = np.linalg.inv(whole)
        weights = inverse @ self._scores
        by_entry = (inverse - np.outer(weights, weights)) / 2
        by_distance = by_entry * slopes
        by_column = 2 * (
            by_distance.sum(axis=0) @ points**2 - (points * (by_distance @ points)).sum(axis=0)
        )
        gradient = [
            *np.bincount(self._owners, by_column) * np.exp(logs[:-2]),
            (by_entry * covariances).sum(),
            np.trace(by_entry) * np.exp(logs[-1]),
        ]
        deviations = (logs - self._prior_means) / self._prior_deviations
        total = self._scores @ weights + np.linalg.slogdet(whole)[1] + deviations @ deviations
        return float(total) / 2, gradient + deviations / self._prior_deviations
