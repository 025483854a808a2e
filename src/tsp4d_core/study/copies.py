"""Which instances are copies of each other, and so are no further evidence."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator, Sequence

import numpy as np

from tsp4d_core.model import Instance
from tsp4d_core.solving import Setup
from tsp4d_core.study.program_files import sum_of_legs

_MOST_CITIES = 2_000


def data_that_count(setup: Setup) -> Instance:
    """For a plain TSP, the weights alone: other columns and the horizon do not change it."""
    is_simple = setup.source.size <= _MOST_CITIES and "axes" not in setup.options
    if not is_simple or (weights := sum_of_legs(setup)) is None:
        return setup.source
    least = np.asarray(weights).min(axis=(2, 3))
    return Instance(least, cities=setup.instance.cities)


def data_hashes(instances: Sequence[Instance]) -> list[object]:
    """Hashes, one of which copies share, also with new names or a new order for their cities.

    The horizon is no part of any but the first.
    """
    return list(zip(*map(_hashes, instances), strict=True))


def _hashes(instance: Instance) -> Iterator[str]:
    yield instance.digest
    if instance.size > _MOST_CITIES:
        return
    costs = np.sort(instance.cost.reshape(instance.size, -1), axis=1)
    by_costs = costs.sum(axis=1, where=costs < np.inf).argsort(kind="stable")
    columns = {name: np.array(texts) for name, texts in instance.city_texts.items()}
    for order in (np.arange(instance.size), np.argsort(instance.cities), by_costs):
        digest = hashlib.sha256()
        for _, legs in sorted(instance.leg_arrays().items()):
            digest.update(legs[np.ix_(order, order)].tobytes())
        for _, column in sorted((columns | dict(instance.city_attributes.items())).items()):
            digest.update(column[order].tobytes())
        if instance.departures is not None:
            digest.update(instance.departures.times.tobytes())
        yield digest.hexdigest()
